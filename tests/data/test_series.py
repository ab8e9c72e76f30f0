"""Stacked series give what the same numbers give side by side."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mile_core import MileError
from mile_core.data import read_iv, read_panel, read_table
from mile_core.data.messages import ChoiceError
from mile_core.data.panels.panel import list_periods
from mile_core.data.series import side_by_side
from tests.data.forms import as_csv, as_excel

GDP, PRICES, AID = "GDP per head (constant US$)", "Inflation, annual %", "Aid"
SERIES = [GDP, PRICES, AID]
MODEL = {"y": f"log({GDP})", "x": [PRICES, f"lag({PRICES})", f"lag(log({AID}), 2)"]}


def plain(seed=0, holes=0.0):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [list("ABCDEFGH"), range(2001, 2009)], names=["Area", "Year"]
    )
    values = rng.lognormal(size=(len(index), 3)).round(4)
    values[rng.random(values.shape) < holes] = np.nan
    return pd.DataFrame(values, index, SERIES).reset_index()


def stacked(frame):
    """As FAOSTAT writes it, without the rows of missing values."""
    long = frame.melt(["Area", "Year"], var_name="Element", value_name="Value").dropna()
    codes = {"Element Code": pd.factorize(long["Element"])[0] + 5110, "Year Code": long["Year"]}
    return long.assign(**codes).sample(frac=1, random_state=0)


def spread(frame, index, columns, spelling):
    wide = stacked(frame).pivot(index=[index, "Element"], columns=columns, values="Value")
    return wide.rename(columns=spelling.format).reset_index()


def faostat_bulk(frame):
    wide = spread(frame, "Area", "Year", "Y{}")
    return as_csv(wide.assign(**{f"Y{year}{s}": "E" for year in range(2001, 2009) for s in "FN"}))


LONG = {"unit": "Area", "time": "Year", "series": "Element"}
WIDE = {"unit": "Area", "series": "Element"}
FORMS = {
    "long": (lambda frame: as_csv(stacked(frame)), LONG),
    "long, by elimination": (lambda frame: stacked(frame).rename(columns={"Value": "n"}), LONG),
    "workbook": (lambda frame: as_excel(data=stacked(frame)), LONG),
    "DataBank": (lambda f: as_csv(spread(f, "Area", "Year", "{0} [YR{0}]"), na_rep=".."), WIDE),
    "FAOSTAT's bulk files": (faostat_bulk, WIDE),
    "units in columns": (
        lambda frame: as_csv(spread(frame, "Year", "Area", "{}")),
        {"time": "Year", "series": "Element", "units_in_columns": True},
    ),
}


def assert_same(panel, expected):
    np.testing.assert_array_equal(panel.y, expected.y)
    np.testing.assert_array_equal(panel.x, expected.x)
    assert (panel.outcome, panel.regressors) == (expected.outcome, expected.regressors)
    assert list(panel.units) == list(expected.units) and panel.share == expected.share


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("unbalanced", [False, True])
def test_each_layout_gives_the_panel_of_plain_columns(form, unbalanced):
    (write, roles), frame = FORMS[form], plain(holes=0.04)
    model = MODEL | {"unbalanced": unbalanced, "dynamic": True}
    expected = read_panel(frame, unit="Area", time="Year", **model)
    assert_same(read_panel(write(frame), **roles, **model), expected)
    assert len(list_periods(write(frame), **roles, **model)) == 8


@given(st.integers(0, 10_000))
def test_series_are_matched_by_label_whatever_rows_they_lack(seed):
    frame = plain(seed, holes=0.1)
    model = {"y": GDP, "x": [PRICES, f"lag({AID})"], "unbalanced": True, "drop_units": "C"}
    expected = read_panel(frame, unit="Area", time="Year", **model)
    assert_same(read_panel(stacked(frame), **LONG, **model), expected)


def test_a_regressor_may_still_be_a_column():
    model = {"y": GDP.upper(), "x": ["Year", AID]}
    expected = read_panel(plain(), unit="Area", time="Year", **model)
    assert_same(read_panel(stacked(plain()), **LONG, **model), expected)


def test_each_series_has_its_own_unit_and_a_fault_names_its_row():
    long = stacked(plain()).astype({"Value": str}).reset_index(drop=True)
    long.loc[long["Element"] == PRICES, "Value"] += "%"
    expected = read_panel(plain(), unit="Area", time="Year", **MODEL)
    assert_same(read_panel(long, **LONG, **MODEL), expected)
    row = long.index[long["Element"] == AID][5]
    long.loc[row, "Value"] = "see 4b"
    assert read_panel(long, **LONG, y=GDP).y.shape == (8, 8)
    with pytest.raises(MileError, match=f"“see 4b” in row {row + 2}"):
        read_panel(as_csv(long), **LONG, **MODEL)


def test_a_misspelled_series_is_pointed_out():
    long = stacked(plain()).reset_index(drop=True)
    long.loc[long.index[long["Element"] == AID][0], "Element"] = AID.upper()
    notes = read_panel(long, **LONG, y=GDP, x=AID).notes
    assert any("different series: “AID” or “Aid”" in note for note in notes)


def test_the_point_in_a_code_settles_no_decimal_mark():
    long = stacked(plain()).assign(**{"Item Code": "0111.01", "Value": "1.250"})
    assert refusal(as_csv(long, sep=";"), **LONG, y=GDP).option == "decimal"


def refusal(source, **roles):
    with pytest.raises(ChoiceError) as raised:
        read_panel(source, **roles)
    return pickle.loads(pickle.dumps(raised.value))


def test_the_way_to_series_is_shown():
    long = stacked(plain())
    for form in ("long", "DataBank"):
        write, roles = FORMS[form]
        error = refusal(write(plain()), **roles | {"series": None}, **MODEL)
        assert error.suggestion.settings == {"series": "Element"}
    error = refusal(long.iloc[:, ::-1], unit="Area", time="Year", y="Value")
    assert error.column == "Element" and error.worded("command").endswith("--series Element.")


def test_what_the_file_leaves_open_is_asked():
    long = stacked(plain()).rename(columns={"Value": "mean"})
    long["error"] = long["mean"] / 3
    error = refusal(long, **LONG, y=GDP)
    assert (error.option, error.values) == ("value", ("mean", "error"))
    ratio = read_panel(long, **LONG, y=GDP, value="mean").y
    assert ratio / read_panel(long, **LONG, y=GDP, value="error").y == pytest.approx(3)

    crops = pd.concat(
        [stacked(plain(seed)).assign(Item=c) for seed, c in enumerate(["Rye", "Oats"])]
    )
    error = refusal(crops, **LONG, **MODEL)
    assert error.column == "Item" and error.alternative is None
    expected = read_panel(plain(1), unit="Area", time="Year", **MODEL)
    assert_same(read_panel(crops, **LONG, **MODEL, where={"Item": "Oats"}), expected)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"y": "Inflation"}, "no series “Inflation” in column “Element”. Did you mean “Infl"),
        ({"y": "Value"}, "no series “Value”"),
        ({"y": None}, "Name one series"),
        ({"y": GDP, "x": GDP}, "both as the outcome and as a regressor"),
        ({"y": GDP, "x": f"lag({GDP}, 2)", "dynamic": True}, "lags=2"),
        ({"y": GDP, "series": "Area"}, "both as the unit and"),
        ({"y": GDP, "value": "Year"}, "both as a label and"),
        ({"y": "Value", "series": None, "value": "Value"}, "Set series="),
    ],
)
def test_a_wrong_role_is_explained(roles, message):
    with pytest.raises(MileError, match=message):
        read_panel(stacked(plain()), **LONG | roles)


def test_a_repeated_row_of_a_regressor_is_refused():
    long = stacked(plain())
    twice = pd.concat([long, long[long["Element"] == AID].head(1)])
    with pytest.raises(MileError, match="duplicate rows for 1 unit-period pair"):
        read_panel(twice, **LONG, y=GDP, x=AID)


@pytest.mark.parametrize("write", [as_csv, pd.DataFrame.copy])
def test_a_cross_section_is_set_side_by_side(write):
    frame = plain(holes=0.1)
    long = stacked(frame).iloc[:, ::-1].reset_index(drop=True).reset_index()
    table = side_by_side(read_table(write(long)), "Element", None, [GDP, f"log({AID})", "Area"])
    model = {"unit": "Area", "time": "Year", "y": GDP, "x": AID, "unbalanced": True}
    assert_same(read_panel(table, **model), read_panel(frame, **model))


def test_instrumental_variables_take_series_too():
    frame, roles = plain(holes=0.05), {"y": f"log({GDP})", "x": PRICES, "instruments": AID}
    expected = read_iv(frame, **roles, cluster="Area")
    sample = read_iv(
        stacked(frame).sort_values(["Area", "Year"]), **roles, cluster="Area", series="Element"
    )
    for name in ("y1", "y2", "z", "clusters"):
        np.testing.assert_array_equal(getattr(sample, name), getattr(expected, name))
