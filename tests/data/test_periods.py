import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mile_core import MileError
from mile_core.data.panels.periods import follows_directly, place_in_time


def gaps(labels, dates=None):
    """The positions after which a gap opens, for labels given from first to last."""
    times = place_in_time(labels, dates)
    assert (np.diff(times) > 0).all()
    return np.flatnonzero(~follows_directly(times)).tolist()


@pytest.mark.parametrize(
    "labels",
    [
        "1999|2000.0|2001",
        "-1|0|1",
        "98|99|00|01",
        "1,999|2,000|2,001",
        "2001.917|2002|2002.083|2002.167",
        "2001Q3|2001-q4|2002 Q1",
        "Q4 2001|Q1 2002|Q2 2002",
        "2001:3|2001:4|2002:1",
        "2001-3|2001-4|2002-1",
        "2001 3|2001 4|2002 1",
        "3/2001|4/2001|1/2002",
        "3Q99|4Q99|1Q00",
        "Q3-01|Q4-01|Q1-02",
        "2001P12|2001P13|2002P1",
        "2004|2005 (p)|2006*|2007e|2008¹",
        "2004w51|2004w52|2005w1",
        "2001-12-17|2001-12-24|2002-01-01|2002-01-08",
        "2021-02-01|2021-03-01|2021-03-31 23:00|2021-04-30 23:00",
        "2021-03-26 23:00Z|2021-03-27 23:00Z|2021-03-28 22:00Z",
        "2021-03-28T01:00+01:00|2021-03-28T03:00+02:00|2021-03-28T04:00+02:00",
        "2001H2|2002H1|2002H2",
        "200111|200112|200201",
        "2001-11|2001-12|2002-01",
        "Nov-99|Dec-99|Jan-00",
        "January|February|March",
        "2020W52|2020W53|2021W01",
        "1998-99|1999-00|2000-01",
        "1990-1994|1995-1999|2000-2004",
        "wave9|Wave 10|wave_11",
        "t-1|t0|t1",
        "1st|2nd|3rd",
        "1999 [YR1999]|2000 [YR2000]|2001 [YR2001]",
        "31jan2001|28feb2001|30mar2001",
        "Jan 31, 2001|Feb 28, 2001|Mar 31, 2001",
        "20010131|20010228|20010331",
        "2001-02-27|2001-02-28|2001-03-01",
        "2001-01-01 23:00|2001-01-02|2001-01-02T01:00:00",
        "01/02/2024|01/03/2024|01/04/2024",
    ],
)
def test_consecutive_periods_are_in_order_without_a_gap(labels):
    assert gaps(labels.split("|")) == []


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    st.sampled_from(
        [
            ("YS", "%Y"),
            ("YE", "%d/%m/%Y"),
            ("QE", "%m/%d/%y"),
            ("MS", "%Y-%m-%d"),
            ("BME", "%d %b %Y"),
            ("MS", "%Y%m"),
            ("W", "%Y/%m/%d"),
            ("28D", "%Y-%m-%d"),
        ]
    ),
    st.dates(pd.Timestamp("1985").date(), pd.Timestamp("2005").date()),
    st.integers(1, 12),
)
def test_a_period_removed_from_a_calendar_is_the_only_gap(calendar, start, removed):
    frequency, spelling = calendar
    labels = list(pd.date_range(start, periods=14, freq=frequency).strftime(spelling))
    assert gaps(labels) == []
    assert gaps(labels[:removed] + labels[removed + 1 :]) == [removed - 1]


@pytest.mark.parametrize(
    "labels",
    [
        "2004-W51|2004-W52|2005-W01",  # 2004 has a 53rd week.
        "2001-03|2001-04|2002-01",
        "2001-12-10|2001-12-17|2002-01-01",
        "2021-03-25 23:00Z|2021-03-26 23:00Z|2021-03-28 22:00Z",
    ],
)
def test_a_true_gap_at_new_year_or_summer_time_stays(labels):
    assert gaps(labels.split("|")) == [1]


def test_dates_that_could_be_read_both_ways_need_a_choice():
    labels = ["01/11/2023", "01/12/2023", "01/01/2024"]
    with pytest.raises(MileError, match=r"“01/11/2023” .* Set dates= to day-first or month-first"):
        place_in_time(labels)
    assert gaps(labels, "day-first") == []
    assert gaps(labels, "month-first") == [1]


@pytest.mark.parametrize("labels", [["before", "after"], ["a1", "b2"], ["2001", "Total"]])
def test_other_labels_have_no_natural_order(labels):
    assert place_in_time(labels) is None
