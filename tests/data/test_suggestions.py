"""Questions and suggestions. Each carries the keywords that answer it, and these are applied."""

import pickle

import numpy as np
import pandas as pd
import pytest

from mile_core import MileError
from mile_core.data import example, read_iv, read_panel, read_table
from mile_core.data.messages import ChoiceError, Suggestion, notes_for
from mile_core.data.panels.panel import list_periods
from tests.data.forms import ROLES, as_csv, as_stata, long_frame, reasons

YEARS = range(2001, 2007)
CLEAN = long_frame("abcde", YEARS).assign(y=lambda frame: frame["y"] + 500)
Y = CLEAN["y"].to_numpy().reshape(5, 6).tolist()


def suggested(source, roles):
    """The one suggestion, whether it comes as a note or as an error."""
    try:
        [suggestion] = read_panel(source, **roles).suggestions
    except ChoiceError as error:
        return error.suggestion
    return suggestion


def followed(source, roles=ROLES):
    panel = read_panel(source, **roles | suggested(source, roles).settings)
    assert not panel.suggestions
    return panel


def dated(*dates):
    return CLEAN.assign(t=np.resize(dates, len(CLEAN)))


def with_unit(label, y):
    return pd.concat([CLEAN, pd.DataFrame({"id": label, "t": YEARS, "y": y})])


def widened(frame, index, columns):
    return frame.pivot(index=index, columns=columns, values="y").reset_index()


YEARLY = dated(*(f"{year}-01-01" for year in YEARS))
JUNE = CLEAN["t"].astype(str) + np.where(CLEAN["id"] < "c", "-06-30", "-12-31")
CASES = {
    "world": (with_unit("World", 3.5), ROLES),
    "sum": (with_unit("Kingdom", np.sum(Y, axis=0)), ROLES),
    "blank unit": (with_unit("", 3.5), ROLES),
    "row of totals": (pd.concat([CLEAN, pd.DataFrame({"id": ["Sum"], "y": 7.5})]), ROLES),
    "code": (with_unit("f", -99), ROLES),
    "word": (with_unit("f", "n.r."), ROLES),
    "series": (pd.concat([CLEAN.assign(s="GDP"), CLEAN.assign(s="CPI", y=1)]), ROLES),
    "swapped": (CLEAN, ROLES | {"unit": "t", "time": "id"}),
    "turned": (widened(YEARLY, "t", "id"), {"unit": "t"}),
    "turned, listed": (widened(YEARLY, "t", "id"), {"unit": "t", "y": list("abcde")}),
    "turned, no unit": (widened(YEARLY, "t", "id"), {"time": "t"}),
    "year ends": (CLEAN.assign(t=JUNE), ROLES),
    "52 weeks": (
        dated("2000-12-30", "2001-12-29", "2002-12-28", "2004-01-03", "2005-01-01", "2005-12-31"),
        ROLES,
    ),
    "13 weeks": (
        dated("2022-03-26", "2022-06-25", "2022-09-24", "2022-12-31", "2023-04-01", "2023-07-01"),
        ROLES,
    ),
    "five years": (
        pd.concat([dated(*range(1995, 2025, 5)), long_frame("abcde", [2021, 2022])]),
        ROLES,
    ),
    "trading days": (dated(*pd.bdate_range("2024-01-03", periods=6).astype(str)), ROLES),
}


@pytest.mark.parametrize("case", CASES)
def test_following_the_suggestion_gives_the_clean_panel(case):
    frame, roles = CASES[case]
    assert followed(as_csv(frame), roles).y.tolist() == Y


def test_nothing_is_removed_on_a_guess():
    panel = read_panel(with_unit("World", -99), **ROLES)
    assert panel.y[list(panel.units).index("World")].tolist() == [-99] * 6
    assert [next(iter(doubt.settings)) for doubt in panel.suggestions] == ["missing", "drop_units"]
    assert reasons(read_panel(with_unit("World", 1), **ROLES, drop_units="world")) == {
        "World": "as asked"
    }


def test_real_data_raise_no_doubts():
    wages, card = read_table(example("wagepan")), read_table(example("card"))
    others = [name for name in wages.columns if name not in ("nr", "year", "lwage")]
    assert not read_panel(wages, unit="nr", time="year", y="lwage", x=others).suggestions
    others = [name for name in card.columns if name not in ("lwage", "educ")]
    assert not read_iv(card, y="lwage", x="educ", instruments=others).suggestions
    assert not read_panel(CLEAN.query("t != 2004"), **ROLES).suggestions


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4, 5, 9], ["9"]),
        ([18, 45, 70, 998, 999], ["998", "999"]),
        ([0, 1200, 56000, -1, -2], ["-2", "-1"]),
        (np.float32([-3.5, 2.5, 8.5, -99.9]), ["-99.9"]),
        ([-1, 0, 1, 2], []),
        ([3, 60, 97, 98, 99], []),
        ([-99, -60.5, 12, 80], []),
        ([0, 5, 6, 7, 8, 9], []),
    ],
)
def test_a_code_is_suspected_only_far_from_the_other_values(values, codes):
    frame = pd.DataFrame({"y": values, "x": 1.5, "z": np.arange(len(values)) + 0.5})
    roles = {"y": "y", "x": "x", "instruments": "z"}
    doubts = read_iv(frame, **roles).suggestions
    assert [code for doubt in doubts for code in doubt.settings["missing"]] == codes
    assert len(read_iv(frame, **roles, missing=codes).y1) == len(values) - len(codes)


def test_a_value_labelled_as_missing_is_suspected():
    frame = with_unit("f", 650).astype({"y": int})
    content = as_stata(frame, value_labels={"y": {650: "Refused"}})
    assert "650 (“Refused”)" in suggested(content, ROLES).cause
    assert followed(content).y.tolist() == Y


@pytest.mark.parametrize("pair", [("ELM", "Elm"), ("Elm", "Elm."), ("d'Or", "d’Or")])
def test_labels_that_look_alike_are_named(pair):
    notes = read_panel(long_frame([*pair, "Oak"], YEARS), **ROLES).notes
    assert "“{}” or “{}”".format(*pair) in notes[0]


def test_series_are_chosen_one_column_at_a_time():
    parts = [
        CLEAN.assign(y=CLEAN["y"] + shift, subject=subject, measure=measure)
        for shift, (subject, measure) in enumerate(["Ax", "Ay", "Bx", "By", "Cx", "Cy"])
    ]
    frame = pd.concat(parts).assign(other=np.arange(180) / 7)
    wide = widened(frame, ["id", "subject", "measure"], "t")
    for source, roles in ((frame, ROLES), (wide, {"unit": "id"})):
        where = {}
        for column, values in {"subject": ("A", "B", "C"), "measure": ("x", "y")}.items():
            with pytest.raises(ChoiceError, match=f"column “{column}”") as asked:
                read_panel(source, **roles, where=where)
            assert (asked.value.option, asked.value.values) == ("where", values)
            where[asked.value.column] = values[1]
        assert (read_panel(source, **roles, where=where).y - 3).tolist() == Y
    with pytest.raises(ChoiceError, match="No row has “D”") as asked:
        read_panel(frame, **ROLES, where={"subject": "D"})
    assert pickle.loads(pickle.dumps(asked.value)).values == ("A", "B", "C")


def test_units_and_periods_named_by_two_columns():
    frame = CLEAN.assign(
        state=CLEAN["id"].map(dict(zip("abcde", "XXXYY", strict=True))),
        county=CLEAN["id"].map(dict(zip("abcde", "12312", strict=True))),
    )
    parts = {
        "quarter": ([2001, 2001, 2002, 2002, 2002, 2002], [3, 4, 1, 2, 3, 4]),
        "month": ([2001, 2001, 2002, 2002, 2002, 2002], [11, 12, 1, 2, 3, 4]),
        "name": ([2001, 2001, 2002, 2002, 2002, 2002], ["Nov", "Dec", "Jan", "Feb", "Mar", "Apr"]),
        "term": ([2001, 2001, 2001, 2002, 2002, 2002], [1, 2, 3, 1, 2, 3]),
    }
    for name, (years, numbers) in parts.items():
        source = as_csv(frame.assign(year=years * 5, **{name: numbers * 5}).iloc[::-1])
        panel = read_panel(source, unit=["state", "county"], time=[name, "year"], y="y")
        assert (panel.y.tolist(), panel.units[0]) == (Y, "X / 1")
    spring = frame.assign(
        year=[2001, 2001, 2001, 2001, 2002, 2002] * 5, month=[1, 2, 3, 4, 1, 2] * 5
    )
    assert len(read_panel(spring, unit="id", time=["year", "month"], y="y").periods) == 4


def test_a_step_never_bridges_a_gap():
    frame = long_frame("ab", [f"{year}-12-31" for year in (2001, 2002, 2003, 2005)])
    assert read_panel(frame, **ROLES, step="year").periods == ("2001", "2002", "2003")
    assert read_panel(frame, **ROLES, step=2).y[0].tolist() == [0, 2, 3]
    assert list_periods(frame, **ROLES, step="quarter") == ("2001Q4", "2002Q4", "2003Q4", "2005Q4")
    assert read_panel(CLEAN, **ROLES, step="2", window=(2002, 2006)).y[0].tolist() == [
        501,
        503,
        505,
    ]


@pytest.mark.parametrize(
    ("frame", "choices", "message"),
    [
        (CLEAN, {"step": 0}, "“0” is not a step"),
        (CLEAN, {"step": "month"}, "belong to no month"),
        (long_frame("ab", ["2001Q1", "2001Q2"]), {"step": "year"}, "one period with “2001Q2”"),
        (CLEAN, {"drop_units": ["z"]}, "no unit “z” to leave out"),
        (CLEAN, {"drop_units": list("abcde")}, "Every unit is left out"),
        (CLEAN, {"where": "id=a"}, "a column and its value"),
        (CLEAN, {"units_in_columns": True}, "no unit column"),
    ],
)
def test_a_wrong_option_is_explained(frame, choices, message):
    with pytest.raises(MileError, match=message):
        read_panel(frame, **ROLES, **choices)


def test_each_caller_has_its_own_words():
    settings = {"drop_units": ["World", "Euro area"], "units_in_columns": True, "unit": None}
    assert Suggestion("Odd.", "Mend it", settings).worded("command") == (
        'Odd. Mend it with --drop-units World "Euro area" --units-in-columns, without --unit.'
    )
    panel = read_panel(with_unit("f", -99), **ROLES)
    assert panel.notes[0].endswith("with missing=['-99'].")
    assert notes_for(panel, "command")[0].endswith("with --missing -99.")
    assert notes_for(panel, "page") == []
