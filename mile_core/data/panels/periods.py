"""Period labels placed on a time line, so that their order and their gaps are known."""

import calendar
import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mile_core.data.messages import ChoiceError, quoted

Times = list[float]

DATE_ORDERS = ("day-first", "month-first")

_YEAR = r"(?P<year>[12][0-9]{3})"
_GLUE = r"[ \-_/:.]?"
_PARTS_OF_A_YEAR = (
    (4, rf"{_YEAR}{_GLUE}[qt](?P<part>[1-4])"),
    (4, rf"[qt](?P<part>[1-4]){_GLUE}{_YEAR}"),
    (4, rf"(?P<part>[1-4])q{_GLUE}{_YEAR}"),
    (2, rf"{_YEAR}{_GLUE}[hs](?P<part>[12])"),
    (2, rf"[hs](?P<part>[12]){_GLUE}{_YEAR}"),
    (12, rf"{_YEAR}({_GLUE}m|[-/_])(?P<part>0?[1-9]|1[0-2])"),
    (12, r"(?P<year>(19|20)[0-9]{2})[.:]?(?P<part>0[1-9]|1[0-2])"),
    (12, rf"(?P<part>0?[1-9]|1[0-2])[-/]{_YEAR}"),
)
_MONTH_NAMES = {
    spelling: number
    for number, name in enumerate(calendar.month_name[1:], start=1)
    for spelling in (name.lower(), name[:3].lower(), name[:4].lower())
}
_CLOCK = r"(?:[ t]([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?(?:\.0+)?(?:z|[+-][0-9:]{2,5})?)?"
_DATE = re.compile(
    rf"([0-9]+|[a-z]+)[-/., ]*([a-z]+|(?<![0-9])[0-9]+)[-/., ]*((?<![0-9])[0-9]+){_CLOCK}"
)
_SERIAL_ORIGINS = (datetime(1899, 12, 30), datetime(1960, 1, 1))  # Excel's and Stata's
_SHORTEST_MONTH = timedelta(days=25)  # from one last working day to the next


def place_in_time(labels: Sequence[str], dates: str | None = None) -> NDArray[np.float64] | None:
    """A time for each label, on a scale where equal intervals are equal; None if there is none."""
    if dates not in (None, *DATE_ORDERS):
        raise ChoiceError(f"{quoted(dates)} is no date order.", "dates", " or ".join(DATE_ORDERS))
    text = [label.casefold() for label in labels]
    readers: tuple[Callable[[list[str]], Times | None], ...] = (
        _spans_of_years,
        _parts_of_years,
        _weeks,
        _named_months,
        lambda text: _dates(text, dates),
        _numbers,
        _numbered_words,
    )
    for reader in readers:
        if (times := reader(text)) is not None:
            return np.array(times, dtype=float)
    return None


def follows_directly(times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For sorted, distinct times: whether each is one step, the shortest, after the one before."""
    steps = np.diff(times)
    if not steps.size:
        return np.zeros(0, dtype=bool)
    # Months written as 2001.083 and 2001.167 are rounded; whole numbers are exact.
    slack = 0.0 if np.array_equal(times, np.round(times)) else 0.02
    return np.asarray(steps <= steps.min() * (1 + slack))


def _all_match(pattern: str | re.Pattern[str], text: list[str]) -> list[re.Match[str]]:
    matches = [match for label in text if (match := re.fullmatch(pattern, label))]
    return matches if len(matches) == len(text) else []


def _spans_of_years(text: list[str]) -> Times | None:
    """2001/02 and 1990-1994, by their first year."""
    matches = _all_match(rf"(?:fy ?)?{_YEAR} ?[-–/] ?(?P<end>[0-9]{{2}}|[0-9]{{4}})", text)
    lengths = {(int(match["end"]) - int(match["year"])) % 100 for match in matches}
    return [int(match["year"]) for match in matches] if len(lengths) == 1 else None


def _parts_of_years(text: list[str]) -> Times | None:
    for parts, pattern in _PARTS_OF_A_YEAR:
        if matches := _all_match(pattern, text):
            return [parts * int(match["year"]) + int(match["part"]) for match in matches]
    # 2001:3, 2001.3 and 20013 are quarters only if a fourth one shows where the year ends.
    matches = _all_match(r"((?:19|20)[0-9]{2})[:.]?([1-4])", text)
    if any(match[2] == "4" for match in matches):
        return [4 * int(match[1]) + int(match[2]) for match in matches]
    return None


def _weeks(text: list[str]) -> Times | None:
    matches = _all_match(rf"{_YEAR}{_GLUE}w(?P<week>[0-9]{{1,2}})", text)
    return [
        date.fromisocalendar(int(match["year"]), 1, 1).toordinal() + 7 * int(match["week"])
        for match in matches
    ] or None


def _named_months(text: list[str]) -> Times | None:
    """March, Mar 2001, 2001 Mar and Mar-01."""
    for pattern in (
        r"(?P<month>[a-z]+)[-/., ]*(?P<year>[0-9]{4}|[0-9]{2}|)",
        rf"{_YEAR}{_GLUE}(?P<month>[a-z]+)",
    ):
        matches = _all_match(pattern, text)
        if matches and all(match["month"] in _MONTH_NAMES for match in matches):
            years = _full_years([match["year"] or "0" for match in matches])
            months = [_MONTH_NAMES[match["month"]] for match in matches]
            return [12 * year + month for year, month in zip(years, months, strict=True)]
    return None


def _full_years(digits: list[str]) -> list[int]:
    """Years that keep their order when 98, 99 is followed by 00, 01."""
    years = [int(year) for year in digits]
    if any(len(year) != 2 for year in digits):
        return years
    if max(years) >= 90 and min(years) <= 10:
        turn = next((low for low, high in pairwise(sorted(years)) if high - low > 30), -1)
        return [year + (2000 if year <= turn else 1900) for year in years]
    return [year + 2000 for year in years]


def _dates(text: list[str], order: str | None) -> Times | None:
    compact = r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])" + _CLOCK
    matches = _all_match(compact, text) or _all_match(_DATE, text)
    if not matches:
        return None
    if all(len(match[1]) == 4 and match[1].isdecimal() for match in matches):
        return _dates_read_as(matches, year=1, month=2, day=3)
    day_first = _dates_read_as(matches, year=3, month=2, day=1)
    month_first = _dates_read_as(matches, year=3, month=1, day=2)
    if day_first is None or month_first is None:
        return day_first or month_first
    if order is None and _layout(day_first) != _layout(month_first):
        example = next(match[0] for match in matches if int(match[1]) != int(match[2]))
        cause = f"Dates such as {quoted(example)} may have the day or the month first."
        raise ChoiceError(cause, "dates", " or ".join(DATE_ORDERS))
    return month_first if order == "month-first" else day_first


def _layout(times: Times) -> tuple[list[int], list[bool]]:
    """All that a panel takes from its times: their order and their gaps."""
    distinct, ranks = np.unique(times, return_inverse=True)
    return ranks.tolist(), follows_directly(distinct).tolist()


def _dates_read_as(matches: list[re.Match[str]], year: int, month: int, day: int) -> Times | None:
    try:
        moments = [
            datetime(
                full_year,
                _MONTH_NAMES.get(match[month]) or int(match[month]),
                int(match[day]),
                *(int(match[group] or 0) for group in (4, 5, 6)),  # type: ignore[arg-type]
            )
            for match, full_year in zip(
                matches, _full_years([match[year] for match in matches]), strict=True
            )
        ]
    except (ValueError, OverflowError):
        return None
    return _calendar_times(moments)


def _calendar_times(moments: list[datetime]) -> Times:
    """Months for monthly, quarterly and yearly dates, whose days are uneven; else seconds."""
    distinct = sorted(set(moments))
    steps = [later - earlier for earlier, later in pairwise(distinct)]
    one_a_month = len({(moment.year, moment.month) for moment in distinct}) == len(distinct)
    four_weekly = all(not step % timedelta(weeks=4) for step in steps)
    if one_a_month and not four_weekly and min(steps) >= _SHORTEST_MONTH:
        return [12 * moment.year + moment.month for moment in moments]
    return [(moment - distinct[0]).total_seconds() for moment in moments]


def _numbers(text: list[str]) -> Times | None:
    if _all_match("[0-9]{2}", text):
        return list(_full_years(text))
    # Spreadsheets put a thousands separator even into years.
    if _all_match("[12][, \u00a0][0-9]{3}", text):
        return [int(label[0] + label[2:]) for label in text]
    if not _all_match(r"[+-]?[0-9]{1,15}([.,][0-9]*)?(e[+-]?[0-9]{1,2})?", text):
        return None
    times = [float(label.replace(",", ".")) for label in text]
    return _serial_dates(times) or times


def _serial_dates(times: Times) -> Times | None:
    """Day counts that all fall on the same day of a month, or on its last, are dates."""
    if not all(time.is_integer() and abs(time) < 80_000 for time in times):
        return None
    for origin in _SERIAL_ORIGINS:
        moments = [origin + timedelta(days=time) for time in times]
        days = {moment.day for moment in moments}
        next_days = {(moment + timedelta(days=1)).day for moment in moments}
        if len(days) == 1 or next_days == {1}:
            return _calendar_times(moments)
    return None


def _numbered_words(text: list[str]) -> Times | None:
    """wave1 … wave10, FY2001, 1st and the World Bank's 1990 [YR1990]."""
    text = [re.sub(r"(?<=[0-9])(st|nd|rd|th)\b| ?\[yr[0-9]+\]", "", label) for label in text]
    matches = _all_match(r"([^0-9]*)([0-9]{1,15})([^0-9]*)", text)
    words = {(match[1].strip(" _-"), match[3].strip()) for match in matches}
    if len(words) != 1:
        return None
    # A dash that only some labels have is a minus sign, as in t-1, t0, t1.
    signed = not all(match[1].endswith("-") for match in matches)
    signs = [-1 if signed and match[1].endswith("-") else 1 for match in matches]
    numbers = _full_years([match[2] for match in matches])
    return [sign * number for sign, number in zip(signs, numbers, strict=True)]
