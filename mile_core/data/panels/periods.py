"""What a period's label means: a date, a part of a year or a number."""

import calendar
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from mile_core.data.messages import ChoiceError, quoted

Times = list[float]
Moments = list[datetime]
Days = tuple[date, date]  # A period's first and last.

DATE_ORDERS = ("day-first", "month-first")

_YEAR = r"(?P<year>[12][0-9]{3})"
_ANY_YEAR = r"'?(?P<year>[12][0-9]{3}|[0-9]{2})"
_GLUE = r"[ \-_/:.]?"
_PARTS_OF_A_YEAR = (
    (4, rf"(fy ?)?{_ANY_YEAR}{_GLUE}(q|qtr ?|quarter ?)(?P<part>[1-4])"),
    (4, rf"{_YEAR}{_GLUE}[tk](?P<part>[1-4])"),
    (4, rf"[qtk](?P<part>[1-4]){_GLUE}{_YEAR}"),
    (4, rf"q(?P<part>[1-4])[ \-_/](fy ?)?{_ANY_YEAR}"),
    (4, rf"(?P<part>[1-4])[qt]{_GLUE}{_ANY_YEAR}"),
    (2, rf"{_YEAR}{_GLUE}[hs](?P<part>[12])"),
    (2, rf"[hs](?P<part>[12]){_GLUE}{_YEAR}"),
    (2, rf"(?P<part>[12])h{_GLUE}{_ANY_YEAR}"),
    (12, rf"{_YEAR}({_GLUE}m|[-/_ ])(?P<part>0?[1-9]|1[0-2])"),
    (12, r"(?P<year>(19|20)[0-9]{2})[.:]?(?P<part>0[1-9]|1[0-2])"),
    (12, rf"(?P<part>0?[1-9]|1[0-2])[-/]{_YEAR}"),
)
_BARE_QUARTERS = (rf"(?=19|20){_YEAR}{_GLUE}(?P<part>[1-4])", rf"(?P<part>[1-4])[-/]{_YEAR}")
_NUMBERED_NOTE = r"[(\[⁽][a-z ]*[0-9¹²³⁰⁴-⁹]{1,3}[a-z]?(?:, ?[0-9]{1,3})*[)\]⁾]"
# 2006*, 2006 (p), 2006e, 2006¹, 2006 (38), 2006 1/, the World Bank's 2006 [YR2006] and R's
# spelling of it.
_FLAG = re.compile(
    r"(?<=[0-9])((\s*([*†‡¹²³⁰⁴-⁹]|\([^()0-9]*\)|\[(yr[0-9]+|[^\[\]0-9]*)\]|\.\.yr[0-9]+\."
    rf"|(?![(\[][hmqtw][0-9]){_NUMBERED_NOTE})|\s[0-9]{{1,2}}[/)])+"
    r"|(?<=[0-9]{4})\s?([epfr]|est\.?|prov\.?))$",
    re.IGNORECASE,
)
_MONTH_NAMES = {
    spelling: number
    for number, name in enumerate(calendar.month_name[1:], start=1)
    for spelling in (name.lower(), name[:3].lower(), name[:4].lower())
}
_CLOCK = r"(?:[ t]([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?(?:\.0+)?(?:z| ?utc|([+-][0-9:]{2,5}))?)?"
_DATE = re.compile(
    rf"([0-9]+|[a-z]+)[-/., ]*([a-z]+|(?<![0-9])[0-9]+)[-/., ]*((?<![0-9])[0-9]+){_CLOCK}"
)
_SERIAL_ORIGINS = (datetime(1899, 12, 30), datetime(1960, 1, 1))  # Excel's and Stata's
_SHORTEST_MONTH = timedelta(days=25)  # from one last working day to the next
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


def place_in_time(labels: Sequence[str], dates: str | None = None) -> NDArray[np.float64] | None:
    """A time for each label, on a scale where equal intervals are equal; None if there is none."""
    if dates not in (None, *DATE_ORDERS):
        raise date_order_error(f"{quoted(dates)} is no date order.")
    plain = [unflagged(label) for label in labels]
    numbered = {unflagged(one): one for one in labels if re.search(f"{_NUMBERED_NOTE}$", one)}
    if len(numbered) == len(set(plain)) < len(set(labels)) / 1.5:
        return None  # 2001 (1), 2001 (2), … are parts of a year, and no footnotes.
    text = [label.casefold() for label in plain]
    times = spans_of_years(text) or _weeks(plain)
    if times is None and (moments := _moments(text, dates)):
        times = _calendar_times(moments)
    times = times or _numbers(text) or _numbered_parts(text) or _numbered_words(text)
    return None if times is None else np.array(times, dtype=float)


def as_dates(labels: Sequence[str], dates: str | None) -> Moments | None:
    """The labels as days, if they are dates, months or quarters."""
    text = [unflagged(label).casefold() for label in labels]
    return None if spans_of_years(text) else _moments(text, dates)


def days_covered(
    text: list[str], dates: str, bare_quarters: bool | None = None
) -> list[Days] | None:
    """The first and last day of each year, part of a year or date; None for other labels.

    ``bare_quarters`` says whether 2001-3 is a quarter; by default the labels themselves do.
    """
    if _all_match(_YEAR, text):
        return [(date(int(year), 1, 1), date(int(year), 12, 31)) for year in text]
    if bare_quarters is None and spans_of_years(text):
        return None
    months = 1
    if found := _parts_of_years(text, bare_quarters):
        months = found[0]
    if ends := found[1] if found else _named_months(text):
        lasts = (
            end.date().replace(day=calendar.monthrange(end.year, end.month)[1]) for end in ends
        )
        return [(last.replace(month=last.month - months + 1, day=1), last) for last in lasts]
    return [(moment.date(), moment.date()) for moment in _dates(text, dates) or ()] or None


def are_periods(labels: Sequence[str]) -> bool:
    """Whether the labels have an order in time, whichever comes first in a date."""
    return place_in_time(list(labels), DATE_ORDERS[0]) is not None


def are_calendar_periods(labels: Sequence[str]) -> bool:
    """Whether the labels are years, dates or the like, and not mere numbers or names."""
    plain = [unflagged(label) for label in labels]
    years = _all_match(r"(fy ?|yr)?(1[89]|20)[0-9]{2}(\.0|[-–/][0-9]{2,4})?", map(str.lower, plain))
    return bool(years or _weeks(plain) or as_dates(plain, DATE_ORDERS[0]))


def are_bare_quarters(labels: Sequence[str]) -> bool:
    """Whether the labels are quarters that do not say so, such as 2001-3."""
    return bool(_bare_quarters([unflagged(label) for label in labels]))


def unflagged(label: str) -> str:
    """A period's label without its flags and footnote marks."""
    return _FLAG.sub("", label)


def follows_directly(times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For sorted, distinct times: whether each is one step, the shortest, after the one before."""
    steps = np.diff(times)
    if not steps.size:
        return np.zeros(0, dtype=bool)
    # Months written as 2001.083 and 2001.167 are rounded; whole numbers are exact.
    slack = 0.0 if np.array_equal(times, np.round(times)) else 0.02
    return np.asarray(steps <= steps.min() * (1 + slack))


def _all_match(pattern: str | re.Pattern[str], text: Iterable[str]) -> list[re.Match[str]]:
    matches = []
    for label in text:
        if (match := re.fullmatch(pattern, label)) is None:
            return []
        matches.append(match)
    return matches


def date_order_error(cause: str) -> ChoiceError:
    """The question whether the day or the month comes first."""
    return ChoiceError(cause, "dates", " or ".join(DATE_ORDERS), DATE_ORDERS)


def _moments(text: list[str], dates: str | None) -> Moments | None:
    if found := _parts_of_years(text):
        return found[1]
    return _named_months(text) or _dates(text, dates)


def spans_of_years(text: list[str]) -> Times | None:
    """2001/02 and 1990-1994, by their first year."""
    matches = _all_match(rf"(?:fy ?)?{_YEAR} ?[-–/] ?(?P<end>[0-9]{{2}}|[0-9]{{4}})", text)
    lengths = {(int(match["end"]) - int(match["year"])) % 100 for match in matches}
    return [int(match["year"]) for match in matches] if len(lengths) == 1 else None


def _parts_of_years(text: list[str], bare: bool | None = None) -> tuple[int, Moments] | None:
    """The months in one part, and a day in the last month of each."""
    quarters = [] if bare is False else _bare_quarters(text, needs_fourth=not bare)
    readings = ((parts, _all_match(pattern, text)) for parts, pattern in _PARTS_OF_A_YEAR)
    for parts, matches in chain([(4, quarters)], readings):
        if matches:
            months = 12 // parts
            return months, _months(matches, [int(match["part"]) * months for match in matches])
    return None


def _bare_quarters(text: list[str], needs_fourth: bool = True) -> list[re.Match[str]]:
    """2001:3, 2001-3 and 20013 are quarters only if a fourth one shows where the year ends."""
    matches = _all_match(_BARE_QUARTERS[0], text) or _all_match(_BARE_QUARTERS[1], text)
    return matches if not needs_fourth or any(match["part"] == "4" for match in matches) else []


def _months(matches: list[re.Match[str]], months: list[int]) -> Moments:
    years = _full_years([match["year"] or "1" for match in matches])
    return [datetime(year or 1, month, 15) for year, month in zip(years, months, strict=True)]


def _numbered_parts(text: list[str]) -> Times | None:
    """2001P1, 2001P2, …: the highest number ends a year."""
    matches = _all_match(rf"{_YEAR}{_GLUE}p(?P<part>[0-9]{{1,3}})", text)
    parts = [int(match["part"]) for match in matches]
    length = max(parts, default=0) + (0 in parts)
    return [length * int(match["year"]) + int(match["part"]) for match in matches] or None


def _weeks(labels: list[str]) -> Times | None:
    """Stata's 2001w5, of which every year has 52, or else the ISO calendar's."""
    matches = _all_match(rf"{_YEAR}{_GLUE}[wW](?P<week>[0-9]{{1,2}})", labels)
    weeks = [(int(match["year"]), int(match["week"])) for match in matches]
    if _all_match("[0-9]{4}w([1-4]?[0-9]|5[0-2])", labels):
        return [52 * year + week for year, week in weeks]
    return [
        date.fromisocalendar(year, 1, 1).toordinal() // 7 + week for year, week in weeks
    ] or None


def _named_months(text: list[str]) -> Moments | None:
    """March, Mar 2001, 2001 Mar and Mar-01."""
    for pattern in (
        r"(?P<month>[a-z]+)[-/., ]*(?P<year>[0-9]{4}|[0-9]{2}|)",
        rf"{_YEAR}{_GLUE}(?P<month>[a-z]+)",
    ):
        matches = _all_match(pattern, text)
        if matches and all(match["month"] in _MONTH_NAMES for match in matches):
            return _months(matches, [_MONTH_NAMES[match["month"]] for match in matches])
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


def _dates(text: list[str], order: str | None) -> Moments | None:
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
        raise date_order_error(
            f"Dates such as {quoted(example)} may have the day or the month first."
        )
    return month_first if order == "month-first" else day_first


def _layout(moments: Moments) -> tuple[list[int], list[bool]]:
    """All that a panel takes from its dates: their order and their gaps."""
    distinct, ranks = np.unique(_calendar_times(moments), return_inverse=True)
    return ranks.tolist(), follows_directly(distinct).tolist()


def _dates_read_as(matches: list[re.Match[str]], year: int, month: int, day: int) -> Moments | None:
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
        return _without_summer_time(moments, [match[7] or "+00" for match in matches])
    except (ValueError, OverflowError):
        return None


def _without_summer_time(moments: Moments, offsets: list[str]) -> Moments:
    """Hours are counted in universal time, and days at one time of day."""
    if any(later - earlier < _DAY - _HOUR for earlier, later in pairwise(sorted(set(moments)))):
        shifts = [timedelta(hours=int(offset[:3])) for offset in offsets]
        return [moment - shift + shifts[0] for moment, shift in zip(moments, shifts, strict=True)]
    clocks = {moment.time() for moment in moments}
    return [
        moment + _HOUR if len(clocks) == 2 and (moment + _HOUR).time() in clocks else moment
        for moment in moments
    ]


def _calendar_times(moments: Moments) -> Times:
    """Counts of years, quarters or months, whose days are uneven; else of days or seconds."""
    distinct = sorted(set(moments))
    steps = [later - earlier for earlier, later in pairwise(distinct)]
    one_a_month = len({(moment.year, moment.month) for moment in distinct}) == len(distinct)
    four_weekly = all(not step % timedelta(weeks=4) for step in steps)
    if one_a_month and not four_weekly and min(steps) >= _SHORTEST_MONTH:
        months = [12 * moment.year + moment.month - 1 for moment in moments]
        size = next(size for size in (12, 6, 3, 1) if len({month % size for month in months}) == 1)
        return [month // size for month in months]
    # Stata's weeks start afresh on 1 January, so the 52nd has eight or nine days.
    weeks = [divmod(moment.timetuple().tm_yday - 1, 7) for moment in moments]
    if all(week < 52 and not day for week, day in weeks) and len({m.time() for m in moments}) == 1:
        return [52 * moment.year + week for moment, (week, _) in zip(moments, weeks, strict=True)]
    tick = timedelta(seconds=1) if any(step % _DAY for step in steps) else _DAY
    return [(moment - distinct[0]) / tick for moment in moments]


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
    """wave1 … wave10, FY2001 and 1st."""
    text = [re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", label) for label in text]
    matches = _all_match(r"([^0-9]*)([0-9]{1,15})([^0-9]*)", text)
    words = {(match[1].strip(" _-"), match[3].strip()) for match in matches}
    if len(words) != 1:
        return None
    # A dash that only some labels have is a minus sign, as in t-1, t0, t1.
    signed = not all(match[1].endswith("-") for match in matches)
    signs = [-1 if signed and match[1].endswith("-") else 1 for match in matches]
    numbers = _full_years([match[2] for match in matches])
    return [sign * number for sign, number in zip(signs, numbers, strict=True)]
