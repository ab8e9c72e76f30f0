"""Suffixes, flags and missing marks; logarithms, lags and dummies."""

import numpy as np
import pandas as pd
import pytest

from mile_core import MileError
from mile_core.data import columns, read_iv, read_panel, read_table
from tests.data.forms import ROLES, as_csv, as_excel, long_frame

NAN = np.nan
Z = np.arange(1, 31) / 4


def instrument(cells, save=as_csv, **options):
    frame = pd.DataFrame({"y": Z, "x": Z**2, "z": cells})
    return read_iv(save(frame), y="y", x="x", instruments="z", **options)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["3.2%", "-1 %", "0", ":"], [3.2, -1, 0, NAN]),
        (["9300", "10.2k", "1.5M", "$2 bn"], [9300, 10200, 1.5e6, 2e9]),
        (["1,5k", "2,25"], [1500, 2.25]),
        (["18.2 p", "7 be", "3.5*", "4 (e)", "2.5r", "6[1]"], [18.2, 7, 3.5, 4, 2.5, 6]),
        (["1.5", ":", ": c", "--", "#DIV/0!", "…", "–"], [1.5, *[NAN] * 6]),
        (["1.5 kg", "2 kg"], [1.5, 2]),
    ],
)
def test_suffixes_flags_and_marks(cells, expected):
    table = read_table(as_csv(pd.DataFrame({"id": "a", "y": cells}), sep=";"))
    np.testing.assert_array_equal(columns.numbers(table, "y"), expected)


@pytest.mark.parametrize("save", [as_csv, lambda frame: as_excel(data=frame)])
def test_a_percentage_among_plain_numbers_is_not_guessed_at(save):
    with pytest.raises(MileError, match="“12%” in row 2"):
        instrument(["12%", *Z[1:]], save)


@pytest.mark.parametrize(
    ("spell", "rows"),
    [
        ("{}%".format, 30),
        ("{} p".format, 30),
        (lambda z: f"{z / 1000}k", 30),
        (lambda z: z if z > 5 else ":", 10),
    ],
)
def test_an_instrument_with_suffixes_or_marks_stays_one_column(spell, rows):
    sample = instrument([spell(z) for z in Z])
    assert sample.z["z"].tolist() == Z[-rows:].tolist()


@pytest.mark.parametrize("spell", [lambda z: f"{z} {'kg' if z > 3 else 'lb'}", "<{}".format])
def test_numbers_that_cannot_be_read_do_not_become_dummies(spell):
    with pytest.raises(MileError, match=r"should hold numbers.*mark it as categorical"):
        instrument([spell(z) for z in Z])


@pytest.mark.parametrize("names", ["1a 1b 2b", "+ - 0+", "Yes No None", "18-24 25-34 35+"])
def test_categories_stay_categories(names):
    assert instrument(names.split() * 10).z.shape == (30, 2)


def test_a_dash_is_read_as_missing_aloud():
    assert "“-” is read as missing, not as zero" in " ".join(instrument(["-", *Z[1:]]).notes)


@pytest.fixture
def frame():
    frame = long_frame("abc", [2001, 2002, 2003, 2005, 2006])
    return frame.assign(y=frame["y"] + 1, k=np.arange(1.0, 16), job=list("uvwvu" * 3))


def widened(frame):
    wide = frame.pivot(index="id", columns="t")
    return wide.set_axis([f"{name}_{period}" for name, period in wide], axis="columns")


def turned(frame):
    wide = frame.pivot(index="t", columns="id")
    return wide.set_axis([f"{name}_{unit}" for name, unit in wide], axis="columns")


@pytest.mark.parametrize(
    ("shape", "roles"),
    [
        (lambda frame: frame, {"unit": "id", "time": "t"}),
        (widened, {"unit": "id"}),
        (turned, {"time": "t", "units_in_columns": True}),
    ],
)
def test_logs_lags_and_dummies_in_every_layout(frame, shape, roles):
    x = ["lag(log(k))", "k", "job"]
    panel = read_panel(shape(frame), **roles, y="log(y)", x=x, unbalanced=True)
    full = frame.set_index(["id", "t"]).reindex(
        pd.MultiIndex.from_product([list("abc"), range(2001, 2007)])
    )
    dummies = [(full["job"] == job).where(full["job"].notna()).astype(float) for job in "vw"]
    expected = np.column_stack([np.log(full["k"]).groupby(level=0).shift(), full["k"], *dummies])
    expected[full["y"].isna()] = NAN
    assert (panel.outcome, *panel.regressors) == ("log(y)", *x[:2], "job=v", "job=w")
    np.testing.assert_array_equal(panel.y.ravel(), np.log(full["y"]))
    np.testing.assert_array_equal(panel.x.reshape(-1, 4), expected)


def test_a_lag_reaches_back_before_the_window(frame):
    panel = read_panel(frame, **ROLES, x="lag(k)", window=(2002, 2003))
    assert panel.x[0, :, 0].tolist() == [1, 2]


def test_a_lag_costs_the_dynamic_panel_no_period(frame):
    assert read_panel(frame, **ROLES, x="lag(k)").periods == ("2002", "2003")
    panel = read_panel(frame, **ROLES, x="lag(k)", dynamic=True)
    np.testing.assert_array_equal(panel.x[1, :, 0], [NAN, 6, 7])
    assert panel.share == 9 / 15


def test_a_real_column_wins_over_a_form(frame):
    panel = read_panel(frame.assign(**{"log(k)": -frame["k"]}), **ROLES, x="LOG(k)")
    assert panel.x[0, :, 0].tolist() == [-1, -2, -3]


def test_values_without_a_logarithm_are_reported(frame):
    frame.loc[[0, 1], "y"] = [0, -0.5]
    panel = read_panel(as_csv(frame), **ROLES | {"y": "log(y)"}, unbalanced=True)
    assert "zero or negative in 2 cells (rows 2 and 3)" in panel.notes[1]
    assert panel.share == 13 / 15


def test_the_logarithm_of_an_outcome_without_a_name(frame):
    wide = frame.pivot(index="id", columns="t", values="y")
    assert read_panel(wide, unit="id", y="log(y)").y[0].tolist() == np.log([1, 2, 3]).tolist()


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"x": "lag(y)"}, "is the outcome 1 period earlier"),
        ({"x": "lag(log(y))"}, "both as the outcome and as a regressor"),
        ({"y": "lag(y)"}, "only a panel's regressor can be lagged"),
        ({"x": "log(k + 1)"}, r"no column “k \+ 1”"),
        ({"x": "log(job)"}, "“job” should hold numbers"),
    ],
)
def test_a_wrong_form_is_explained(frame, roles, message):
    with pytest.raises(MileError, match=message):
        read_panel(frame, **ROLES | roles)
