from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mile_core import MileError
from mile_core.data import read_panel
from tests.data.forms import ROLES, as_csv, as_excel, as_stata, long_frame, reasons


@pytest.mark.parametrize("save", [as_csv, as_stata, lambda frame: as_excel(data=frame)])
def test_unit_labels_are_text(save):
    panel = read_panel(save(long_frame(["1", "01", "NA", "1.0"], [1, 2, 3])), **ROLES)
    assert dict(zip(panel.units, panel.y[:, 0], strict=True)) == {
        "1": 0,
        "01": 100,
        "NA": 200,
        "1.0": 300,
    }


def test_a_year_that_every_unit_lacks_is_not_bridged():
    frame = long_frame("ab", [1980, 1981, 1983, 1984, 1985])
    panel = read_panel(frame, **ROLES)
    assert panel.periods == ("1983", "1984", "1985")
    assert reasons(panel)["1980"] == "beyond the gap between “1981” and “1983”"
    for window in [(1980, 1985), (1981, 1983)]:
        with pytest.raises(MileError, match="gap between “1981” and “1983”"):
            read_panel(frame, **ROLES, window=window)


def test_a_survey_that_turns_biennial_can_be_used_on_either_side():
    frame = long_frame("ab", [1995, 1996, 1997, 1999, 2001])
    assert read_panel(frame, **ROLES).periods == ("1995", "1996", "1997")
    later = read_panel(frame, **ROLES, window=(1997, 2001))
    assert later.y.tolist() == [[2, 3, 4], [102, 103, 104]]
    assert "one step is 2 years" in later.notes[1]


def test_every_unit_and_period_left_out_has_its_reason():
    frame = long_frame("abcdefgh", range(2000, 2005))
    frame = frame[(frame["t"] > 2000) | (frame["id"] == "a")]
    frame = frame[(frame["id"] != "b") | ~frame["t"].isin([2002, 2003])]
    frame.loc[(frame["id"] == "c") & (frame["t"] == 2003), "y"] = np.nan
    panel = read_panel(frame, **ROLES)
    assert reasons(panel) == {
        "2000": "outside the balanced window that keeps the most observations",
        "b": "no row for 2002 and 2003",
        "c": "“y” is missing in 2003",
    }
    assert "Left out 1 unit (“b”): no row for 2002 and 2003." in panel.notes
    assert len(read_panel(frame, **ROLES, window=(2001, 2002)).units) == 7


@settings(max_examples=60, deadline=None, derandomize=True)
@given(arrays(bool, (5, 7), elements=st.sampled_from([True, True, True, False]), fill=st.nothing()))
def test_the_window_keeps_as_much_as_a_search_of_every_window(observed):
    observed[:2, :2] = True
    frame = long_frame("abcde", range(7))[observed.ravel()].sample(frac=1, random_state=0)
    panel = read_panel(frame, **ROLES, min_periods=2)
    blocks = [observed[:, first : last + 1] for first, last in combinations(range(7), 2)]
    sizes = [block[block.all(axis=1)].shape for block in blocks]
    assert panel.y.size == max(units * periods for units, periods in sizes if units > 1)
    expected = [[100 * "abcde".index(u) + int(t) for t in panel.periods] for u in panel.units]
    assert panel.y.tolist() == expected
    assert (np.diff(panel.y) == 1).all()
    assert {*panel.units, *panel.periods, *reasons(panel)} == {*frame["id"], *map(str, frame["t"])}


def test_a_window_long_enough_for_the_model_is_preferred():
    frame = long_frame("abcdef", [1, 2, 3]).query("t < 3 or id < 'c'")
    assert read_panel(frame, **ROLES).y.shape == (2, 3)
    assert read_panel(frame, **ROLES, min_periods=2).y.shape == (6, 2)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,2.0,9", r"duplicate .* unit “a” in “2” \(rows 3 and 8\)"),
        (",2,9", r"unit label \(“id”\) is missing in row 8"),
        ("c,NA,9", r"period label \(“t”\) is missing in row 8"),
        ("c,,9", r"period label \(“t”\) is missing in row 8"),
        ("c,Total,9", "“Total” in row 8"),
        ("c,1,high", "“high” in row 8"),
    ],
)
def test_a_faulty_row_is_reported(row, message):
    with pytest.raises(MileError, match=message):
        read_panel(as_csv(long_frame("ab", [1, 2, 3])) + row.encode(), **ROLES)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"y": "t"}, "both as the period and as the outcome"),
        ({"x": ["Y"]}, "both as the outcome and as a regressor"),
        ({"y": "yy"}, "no column “yy”. Did you mean “y”"),
        ({"time": None}, "name its period column"),
        ({"window": (1, 9)}, "no period “9”"),
        ({"window": (3, 1)}, "must end after it starts"),
    ],
)
def test_a_wrong_choice_is_explained(roles, message):
    with pytest.raises(MileError, match=message):
        read_panel(long_frame("ab", [1, 2, 3]), **ROLES | roles)


def test_periods_without_a_natural_order_take_the_one_given():
    order = ["before", "during", "after"]
    frame = long_frame("ab", order)
    with pytest.raises(MileError, match=r"no natural order\. Set order="):
        read_panel(frame, **ROLES)
    assert read_panel(frame, **ROLES, order=order).y[0].tolist() == [0, 1, 2]
    frame["t"] = pd.Categorical(frame["t"], order, ordered=True)
    assert read_panel(as_stata(frame), **ROLES).periods == tuple(order)


def test_a_stated_order_cannot_hide_a_gap():
    panel = read_panel(long_frame("ab", [1, 2, 3, 5]), **ROLES, order=[1, 2, 3, 5])
    assert panel.periods == ("1", "2", "3")


@pytest.mark.parametrize(
    "periods",
    [
        pd.date_range("2001-11-30", periods=4, freq="ME"),
        pd.date_range("2001-03-31", periods=4, freq="D", tz="America/New_York"),
        pd.date_range("2021-10-31", periods=4, freq="h", tz="Europe/London"),
        pd.date_range("2021-02-01", periods=4, freq="MS", tz="Europe/London").tz_convert("UTC"),
        pd.period_range("2001Q3", periods=4, freq="Q"),
    ],
)
def test_typed_periods_in_an_index(periods):
    frame = long_frame("ab", periods).set_index(["id", "t"]).iloc[::-1]
    assert read_panel(frame, **ROLES).y.tolist() == [[0, 1, 2, 3], [100, 101, 102, 103]]


@pytest.mark.parametrize(
    ("names", "y"),
    [
        (["wage10", "wage8", "Wage9"], "wage"),
        (["y_2002q1", "y_2001q3", "y_2001q4"], "y"),
        (["pay wave10", "pay wave8", "pay wave9"], "pay"),
        (["2002", "2000", "2001"], None),
        (["2002*", "2000", "2001 (p)"], None),
        (["X2002..YR2002.", "X2000..YR2000.", "X2001..YR2001."], "X"),
        (["2002 wage", "2000 wage", "2001_wage"], "wage"),
        (["w10", "w8", "w9"], ["w10", "w8", "w9"]),
        (["end", "start", "middle"], ["start", "middle", "end"]),
    ],
)
def test_wide_columns_are_put_in_order(names, y):
    frame = pd.DataFrame([[2.5, 0.5, 1.5], [12.5, 10.5, 11.5]], columns=names)
    frame = frame.assign(id=["b", "a"], wagesq8=1.0, young=0)
    panel = read_panel(as_csv(frame), unit="id", y=y)
    assert panel.y.tolist() == [[10.5, 11.5, 12.5], [0.5, 1.5, 2.5]]


def test_wide_and_long_files_give_the_same_regressors():
    frame = long_frame("abc", [1, 2, 3, 5]).assign(x1=np.arange(12.0), x10=np.arange(12.0) ** 2)
    wide = frame.pivot(index="id", columns="t")
    wide.columns = [f"{name}_{period}" for name, period in wide.columns]
    from_wide = read_panel(wide, unit="id", y="y", x=["x1", "x10"])
    assert from_wide.periods == ("1", "2", "3")
    assert from_wide.x[1, 2].tolist() == [6, 36]
    np.testing.assert_array_equal(from_wide.x, read_panel(frame, **ROLES, x=["x1", "x10"]).x)


def test_tied_units_are_left_out_by_name():
    frame = long_frame("abc", [1, 2, 3]).replace({"y": {102.0: 100.0}})
    panel = read_panel(frame, **ROLES, drop_ties=True)
    assert list(panel.units) == ["a", "c"]
    assert "tied" in reasons(panel)["b"]


def test_the_limit_on_periods_applies_after_the_window():
    frame = long_frame("ab", range(501))
    with pytest.raises(MileError, match=r"501 periods, and the limit is 500\. Set window="):
        read_panel(frame, **ROLES)
    assert read_panel(frame, **ROLES, window=(7, 9)).y.tolist() == [[7, 8, 9], [107, 108, 109]]


def test_the_default_window_can_be_kept_short():
    frame = long_frame("abc", range(9)).query("t > 3 or id < 'c'")
    assert read_panel(frame, **ROLES).y.shape == (2, 9)
    assert read_panel(frame, **ROLES, max_periods=4).periods == ("4", "5", "6", "7")


def test_a_dynamic_panel_of_two_periods_is_refused_with_the_cause():
    frame = long_frame("ab", [1, 2, 3]).replace({"y": {2: np.nan, 102: np.nan}})
    with pytest.raises(MileError, match=r"needs 3 .* \(“3”\): no unit has all its values"):
        read_panel(frame, **ROLES, dynamic=True)


def test_notes_lead_with_the_share_kept_and_stay_short():
    frame = long_frame(range(300), range(100))
    frame = frame[(frame["id"] < 50) | ((frame["id"] + frame["t"]) % (frame["id"] // 5 + 2) > 0)]
    panel, total = read_panel(frame, **ROLES, window=(0, 99)), len(frame)
    assert panel.share == 5000 / total
    assert panel.notes[0].startswith(f"Kept 5,000 of {total:,} observations")
    assert len("".join(panel.notes)) < 800
    assert len(panel.left_out) == 250


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(arrays(bool, (4, 7), elements=st.booleans(), fill=st.nothing()), st.booleans())
def test_an_unbalanced_panel_is_the_file_on_a_regular_grid(observed, wide):
    observed[:2, :2] = observed[0, -1] = True
    frame = long_frame("abcd", range(1990, 2004, 2))[observed.ravel()]
    table = frame.pivot(index="id", columns="t", values="y")
    source, roles = (table, {"unit": "id"}) if wide else (frame, ROLES)
    panel = read_panel(as_csv(source.reset_index()), **roles, unbalanced=True)
    expected = table.reindex(columns=range(1990, 2004, 2))
    np.testing.assert_array_equal(panel.y, expected)
    assert (list(panel.units), panel.periods) == (list(table.index), tuple(map(str, expected)))
    assert panel.share == 1


def test_an_unbalanced_panel_keeps_an_outcome_whose_regressor_is_missing():
    frame = long_frame("ab", ["2001Q1", "2001Q2", "2001Q3", "2002Q1"]).assign(x=np.arange(8.0))
    panel = read_panel(frame.replace({"x": {2: np.nan}}), **ROLES, x="x", unbalanced=True)
    np.testing.assert_array_equal(panel.y[0], [0, 1, 2, np.nan, 3])
    np.testing.assert_array_equal(panel.x[0, :, 0], [0, 1, np.nan, np.nan, 3])
    assert panel.share == 7 / 8
    assert "“x” is missing in 1 observation of the outcome." in panel.notes


@pytest.mark.parametrize("spell", [str, "{:04}".format, "firm {}".format])
def test_grouped_and_shuffled_rows_give_the_same_panel(wagepan, spell):
    frame = wagepan.assign(nr=wagepan["nr"].map(spell))
    expected = frame.pivot(index="nr", columns="year", values="lwage")
    for rows in (frame, frame.sample(frac=1, random_state=0)):
        panel = read_panel(as_csv(rows), unit="nr", time="year", y="lwage")
        assert np.array_equal(panel.y, expected.loc[panel.units])
        assert len(panel.units) == 545


@pytest.mark.parametrize("names", [["id", "t"], [None, None]])
def test_a_frame_indexed_by_unit_and_period_needs_neither_named(names):
    frame = long_frame("abc", range(2001, 2005))
    expected = read_panel(frame, **ROLES)
    indexed = frame.set_index(["id", "t"]).rename_axis(names).sample(frac=1, random_state=0)
    for roles in ({}, {"unit": names[0]}, {"time": names[1]}):
        panel = read_panel(indexed, y="y", **roles)
        assert panel.y.tolist() == expected.y.tolist() and panel.periods == expected.periods
        assert list(panel.units) == ["a", "b", "c"]
    with pytest.raises(MileError, match="Swap the two"):
        read_panel(indexed.swaplevel(), y="y")
