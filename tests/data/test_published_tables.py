"""Tables as agencies publish them: footnoted years, captions, aggregates and sample flags."""

import numpy as np
import pandas as pd
import pytest

from mile_core import MileError
from mile_core.data import read_panel, read_table
from mile_core.data.guesses import PanelGuess, guess_iv, guess_panel
from mile_core.data.messages import ChoiceError
from tests.data.forms import ROLES, as_csv, long_frame, saved

YEARS = range(2011, 2017)
LONG = long_frame("abcde", YEARS).assign(y=lambda frame: frame["y"] + 500.5)
WIDE = LONG.pivot(index="id", columns="t", values="y").rename(columns=str)
Y = WIDE.to_numpy().tolist()


def said(panel, text):
    return any(text in note for note in panel.notes)


def wide_panel(frame, stem=""):
    return read_panel(as_csv(frame.add_prefix(stem).reset_index()), unit="id", y=stem)


@pytest.mark.parametrize(
    "mark", [" (38)", "[12]", " (1)(2)", " (3, 4)", " 1/", "⁵", "*†", " (note 2)"]
)
@pytest.mark.parametrize("year", [2011, 2013, 2016])
def test_a_footnoted_year_is_that_year(mark, year):
    names = {str(year): f"{year}{mark}"}
    for stem in ("", "rate_"):
        assert wide_panel(WIDE.rename(columns=names), stem).y.tolist() == Y
    long = LONG.astype({"t": str}).replace({"t": names})
    assert read_panel(long, **ROLES, window=(2011, 2016)).y.tolist() == Y


@pytest.mark.parametrize("name", ["2013 prelim.", "2013_v2", "2013 (rev. 2, see p. 14)"])
@pytest.mark.parametrize("stem", ["", "rate"])
def test_a_year_with_other_words_is_read_with_a_note(name, stem):
    panel = wide_panel(WIDE.rename(columns={"2013": name}), stem)
    assert panel.y.tolist() == Y and said(panel, f"“{stem}{name}” is read as 2013")


@pytest.mark.parametrize("name", ["2O13", "Census", "2012 rank", "2011-2016 change"])
def test_a_column_among_the_periods_is_never_dropped_in_silence(name):
    frame = WIDE.copy()
    frame.insert(2, name, 7.5)
    panel = wide_panel(frame)
    assert panel.y.tolist() == Y and said(panel, f"among the periods (“{name}”)")


def test_other_variables_and_labels_raise_no_note():
    frame = pd.concat([WIDE.add_prefix(stem) for stem in ("x", "x2_", "xsq")], axis=1)
    frame = frame[sorted(frame, key=lambda name: name[-4:])].assign(region="North")
    assert read_panel(frame.reset_index(), unit="id", y="x", x="x2").notes == ()
    assert wide_panel(WIDE.assign(region="North")).notes == ()


def test_numbers_in_brackets_that_part_every_year_are_no_footnotes():
    labels = [f"{year} ({half})" for year in (2001, 2002, 2003) for half in (1, 2)]
    frame = LONG.assign(t=np.resize(labels, len(LONG)))
    assert read_panel(frame, **ROLES, order=labels).y.tolist() == Y


def workbook(rows):
    frame = pd.DataFrame(dict(enumerate(row)) for row in rows)
    return saved(lambda file: frame.to_excel(file, header=False, index=False))


def test_eurostats_captions_are_skipped_either_way_round():
    title = [["Dataset:", "Rates"], []]
    rows = [["GEO (Labels)", *WIDE.index], ["TIME"], *WIDE.T.reset_index().to_numpy().tolist()]
    table = read_table(workbook(title + rows))
    assert guess_panel(table) == PanelGuess(None, "GEO (Labels)", None, (), True)
    assert read_panel(table, time="GEO (Labels)", units_in_columns=True).y.tolist() == Y

    rows = [["TIME", *WIDE], ["GEO (Labels)"], *WIDE.reset_index().to_numpy().tolist()]
    table = read_table(workbook(title + rows))
    assert guess_panel(table) == PanelGuess("TIME", None, "", ())
    panel = read_panel(table, unit="TIME")
    assert panel.y.tolist() == Y and panel.left_out.empty and said(panel, "only “GEO (Labels)”")


def test_a_heading_between_periods_is_skipped_and_an_empty_period_is_not():
    rows = WIDE.T.reset_index().to_numpy().tolist()
    rows = [["t", *WIDE.index], ["Actual"], *rows[:4], ["Projected"], *rows[4:], ["2017"]]
    panel = read_panel(workbook(rows), time="t", units_in_columns=True)
    assert panel.y.tolist() == Y and said(panel, "Skipped rows 2 and 7")
    assert panel.all_periods[-1] == "2017"


def countries(**columns):
    frame = long_frame(["AT", "BE", "EU", "FR", "XK", "1W", "XC", "Z9"], YEARS)
    frame["y"] = np.random.default_rng(0).normal(size=len(frame))
    return frame.assign(**{name: np.repeat(values, len(YEARS)) for name, values in columns.items()})


@pytest.mark.parametrize(
    ("columns", "totals"),
    [
        ({"name": [*"abcde", "World", "Euro area", "South Asia"]}, {"1W", "XC", "Z9"}),
        ({"region": ["Europe"] * 5 + ["Aggregates"] * 3}, {"1W", "XC", "Z9"}),
        ({"income": ["High income"] * 4 + ["Low income"] * 4}, {"1W", "XC", "EU", "Z9"}),
    ],
)
def test_aggregates_are_found_behind_their_codes(columns, totals):
    frame = countries(**columns)
    numbered = frame.assign(id=pd.factorize(frame["id"])[0])
    for table in (
        frame,
        frame.pivot(index=["id", *columns], columns="t", values="y").reset_index(),
    ):
        roles = ROLES if "t" in table else {"unit": "id"}
        [doubt] = read_panel(as_csv(table), **roles).suggestions
        assert set(doubt.settings["drop_units"]) == totals
        assert not read_panel(as_csv(table), **roles | doubt.settings).suggestions
    doubts = read_panel(numbered, **ROLES).suggestions
    expected = [] if "income" in columns else [["5", "6", "7"]]
    assert [doubt.settings["drop_units"] for doubt in doubts] == expected


MONTHS = pd.date_range("2020-01-01", periods=6, freq="MS")
QUARTERS = [f"{year}Q{quarter}" for year in (2019, 2020) for quarter in (1, 2, 3, 4)][1:7]


@pytest.mark.parametrize(
    ("labels", "windows"),
    [
        *(
            (
                labels,
                [
                    ("2020-02", "2020-04"),
                    ("2020-2", "2020-4"),
                    ("2020m2", "2020M04"),
                    ("Feb 2020", "202004"),
                    ("2020-02-01", "30.04.2020"),
                ],
            )
            for labels in (
                [f"2020m{month}" for month in range(1, 7)],
                MONTHS.strftime("%b-%y"),
                MONTHS.strftime("%Y%m"),
            )
        ),
        (MONTHS, [("2020m2", "April 2020"), ("1.2.2020", "01apr2020")]),
        (MONTHS + pd.offsets.MonthEnd(), [("2020-02", "2020m4")]),
        (QUARTERS, [("3Q19", "Q1 2020"), ("2019-3", "2020:1"), ("2019-07-01", "2020-03-31")]),
        ([f"{year}-12-31" for year in YEARS], [(2012, 2014), ("2012-12", "2014Q4")]),
        ([f"{year}/{year - 1999}" for year in YEARS], [(2012, "2014-2015")]),
        ([f"FY{year}" for year in YEARS], [(2012, 2014.0)]),
        ([f"2020-W{week:02}" for week in range(1, 7)], [("2020w2", "2020W4")]),
        ([f"wave{wave:02}" for wave in range(1, 7)], [(2, "Wave 4")]),
        (YEARS, [("2012-01-01", "2014*")]),
    ],
)
def test_a_window_takes_any_spelling_of_its_periods(labels, windows):
    frame = LONG.assign(t=np.resize(list(labels), len(LONG)))
    for window in windows:
        assert read_panel(frame, **ROLES, window=window).y.tolist() == [row[1:4] for row in Y]


def test_a_longer_period_stands_for_all_its_parts_and_a_wrong_one_for_none():
    frame = LONG.assign(t=np.resize(QUARTERS, len(LONG)))
    for rows in ({"window": (2020, 2020)}, {"where": {"t": 2020}}):
        assert read_panel(frame, **ROLES, **rows).periods == ("2020Q1", "2020Q2", "2020Q3")
    for wrong in ("2019-08", "2018Q4", "2019w3", "3"):
        with pytest.raises(MileError, match="There is no period"):
            read_panel(frame, **ROLES, window=(wrong, 2020))
    daily = long_frame("ab", pd.date_range("2020-01-01", periods=70))
    with pytest.raises(ChoiceError, match="order of dates"):
        read_panel(daily, **ROLES, window=("01/02/2020", "2020-03"))
    panel = read_panel(daily, **ROLES, window=("01/02/2020", "2020-02"), dates="day-first")
    assert len(panel.periods) == 29


FLAGGED = LONG.assign(x=LONG["y"] % 7, sample=(LONG["t"] > 2012).astype(int), zone=LONG["id"] < "c")
HOLED = FLAGGED.assign(sample=(FLAGGED.index != 8).astype(int))


@pytest.mark.parametrize(
    ("frame", "options", "count"),
    [
        (FLAGGED, {"dynamic": True}, 5),
        (FLAGGED, {"dynamic": True, "lags": 2}, 10),
        (FLAGGED, {"x": "lag(x, 2)"}, 10),
        (FLAGGED, {"x": "x"}, 0),
        (FLAGGED, {"dynamic": True, "window": (2013, 2016)}, 0),
        (FLAGGED, {"dynamic": True, "where": {"sample": 1, "zone": True}}, 2),
        (FLAGGED, {"dynamic": True, "where": {"zone": True}}, 0),
        (FLAGGED, {"dynamic": True, "where": {"t": [2014, 2015, 2016]}}, 5),
        (FLAGGED, {"dynamic": True, "where": {"t": [2012, 2014, 2016]}}, 0),
        (HOLED, {"dynamic": True, "unbalanced": True}, 1),
        (pd.concat([FLAGGED.query("sample == 1"), LONG.assign(sample=0)]), {"dynamic": True}, 0),
    ],
)
def test_rows_whose_lags_are_not_chosen_are_counted(frame, options, count):
    panel = read_panel(frame, **ROLES, **{"where": {"sample": 1}} | options)
    assert said(panel, f"loses {count} chosen") if count else not said(panel, "loses")
    assert (f"{count} of them without their lags" in panel.describe(5, None)) == bool(count)


def test_constant_columns_and_codes_get_no_role():
    rows = pd.concat(
        [LONG.assign(Element=name, code=at) for at, name in enumerate(["Yield", "Sown"])]
    )
    frame = pd.DataFrame(
        {
            **{"Domain Code": "QCL", "Area Code (M49)": rows["id"].map(ord), "Area": rows["id"]},
            **{"Element Code": rows["code"], "Element": rows["Element"], "Item Code": "0111.01"},
            **{
                "Year Code": rows["t"],
                "Year": rows["t"],
                "Unit": rows["code"].map("ht".__getitem__),
            },
            "Value": rows["y"].astype(int),
        }
    )
    assert guess_panel(read_table(as_csv(frame))) == PanelGuess("Area", "Year", "Value", ())
    constant = read_table(LONG.assign(version=1.5, rate=LONG["y"]).drop(columns="y"))
    assert guess_panel(constant).y == guess_iv(constant).y == "rate"
