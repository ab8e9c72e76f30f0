"""A file's periods in order: what one step is, where the gaps are, and which are asked for."""

import statistics
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import limits
from mile_core.data.messages import ChoiceError, Suggestion, counted, in_rows, listing, quoted
from mile_core.data.panels.observations import Observations
from mile_core.data.panels.periods import (
    are_bare_quarters,
    are_calendar_periods,
    as_dates,
    follows_directly,
    place_in_time,
)
from mile_core.data.panels.spellings import periods_meant
from mile_core.data.table import as_names, cell_text
from mile_core.errors import MileError

_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
_STEPS = (*_MONTHS_IN, "row")
_MOST_STRAY_LABELS = 3
_UNITS_TO_TRY = 500
_YEARS = np.arange(1000, 3000)
_WEEK = timedelta(weeks=1)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Distinct periods in order, with their times and the time that one step takes."""

    labels: tuple[str, ...]
    times: NDArray[np.float64]
    step: float
    notes: tuple[str, ...] = ()

    @property
    def continues(self) -> NDArray[np.bool_]:
        """Whether each period but the first is one step after the one before."""
        return np.asarray(self.steps(np.diff(self.times)) == 1)

    @property
    def slack(self) -> float:
        """Months written as 2001.083 and 2001.167 are rounded; whole numbers are exact."""
        return 0.0 if np.array_equal(self.times, np.round(self.times)) else 0.02

    def gap_after(self, period: int, article: str) -> str:
        """Words for the gap that follows the period at this position."""
        return f"{article} gap between {listing(self.labels[period : period + 2], quote=True)}"

    def steps(self, intervals: NDArray[np.float64]) -> NDArray[np.float64]:
        """Intervals in steps, where the part of a step counts as one."""
        return np.ceil(intervals / self.step * (1 - self.slack))

    def part(self, span: slice, own_step: bool = False) -> "Timeline":
        """Two periods alone always look even, so they never have a step of their own."""
        times = self.times[span]
        step = _shortest(times) if own_step and len(times) > 2 else self.step
        return Timeline(self.labels[span], times, step)


def build_timeline(
    found: Observations, dates: str | None, order: object, step: object, window: object = None
) -> tuple[Timeline, NDArray[np.intp]]:
    """The time line, and each label's place on it; −1 for one that falls between two steps."""
    advice = "Check which column names the period."
    limits.check_count(
        len(found.periods.names), limits.MAX_PERIODS_BEFORE_WINDOW, "periods", advice
    )
    labels = list(found.periods.names)
    step = _checked_step(step)
    if step in _MONTHS_IN and (moments := as_dates(labels, dates)):
        labels, times, notes = _calendar_periods(moments, str(step))
    else:
        times, notes = _times(found, dates, as_names(order))
        if step in _MONTHS_IN and not (step == "year" and np.isin(times, _YEARS).all()):
            raise _step_error(f"Periods such as {quoted(labels[0])} belong to no {step}.")
    distinct, first, places = np.unique(times, return_index=True, return_inverse=True)
    labels = [labels[position] for position in first]
    if step == "row":
        distinct = np.arange(len(distinct), dtype=float)
    if isinstance(step, int):
        starts = [_positions(labels, label, dates)[0] for label in as_names(window)[:1]]
        kept = _every_nth(distinct, step, starts, places[found.periods.codes])
        labels, distinct = [labels[at] for at in np.flatnonzero(kept)], distinct[kept]
        places = np.where(kept, kept.cumsum() - 1, -1)[places]
    length = _shortest(distinct) if step is None else step if isinstance(step, int) else 1
    return Timeline(tuple(labels), distinct, length, tuple(notes)), places


def chosen_span(timeline: Timeline, window: object, dates: str | None) -> slice:
    """The positions on the time line from a window's first period to its last."""
    ends = [] if isinstance(window, str) else as_names(window)
    if len(ends) != 2:
        raise MileError("A window is a pair: its first and its last period.")
    opening, closing = (_positions(timeline.labels, label, dates) for label in ends)
    first, last = opening[0], closing[-1]
    if last <= first:
        raise MileError("The window must end after it starts. Give the earlier period first.")
    return slice(first, last + 1)


def with_gaps_filled(timeline: Timeline) -> tuple[Timeline, NDArray[np.intp]]:
    """A time line with a period for every step, and where the given periods are on it."""
    places = np.append(0, timeline.steps(np.diff(timeline.times)).cumsum()).astype(np.intp)
    check_length(timeline, int(places[-1]) + 1)
    labels = []
    for label, time, length in zip(timeline.labels, timeline.times, np.diff(places), strict=False):
        is_number = label.removesuffix(".0") == cell_text(time)
        gap = [
            cell_text(time + steps * timeline.step) if is_number else f"{label} +{steps}"
            for steps in range(1, length)
        ]
        labels += [label, *gap]
    return Timeline((*labels, timeline.labels[-1]), np.arange(len(labels) + 1.0), 1), places


def check_length(timeline: Timeline, periods: int) -> None:
    """Ask for a window if this many periods of the time line pass the limit."""
    if periods > limits.MAX_PERIODS:
        cause = f"There are {periods:,} periods, and the limit is {limits.MAX_PERIODS:,}."
        ends = f"{quoted(timeline.labels[0])} and {quoted(timeline.labels[-1])}"
        choices = f"a first and a last period between {ends}, or check the period's column"
        raise ChoiceError(cause, "window", choices, timeline.labels)


def suggest_step(
    found: Observations, timeline: Timeline, places: NDArray[np.intp], dates: str | None
) -> list[Suggestion]:
    """A step under which more observations directly follow another of their unit."""
    units, periods = np.broadcast_arrays(found.units.codes, found.periods.codes)
    has_gap = not timeline.continues.all()
    if not has_gap and units.size >= 0.6 * len(found.units.names) * len(timeline.labels):
        return []
    tried = (units < _UNITS_TO_TRY) & ~np.isnan(found.outcome.values)
    rows = pd.DataFrame({"unit": units[tried], "period": places[periods[tried]]}).drop_duplicates()

    def links(times: NDArray[np.float64], step: float) -> int:
        placed = rows.assign(period=times[rows["period"]]).dropna()
        pairs = placed.drop_duplicates()
        if len(pairs) < 0.95 * len(placed):
            return 0
        return len(pairs.merge(pairs.assign(period=pairs["period"] + step)))

    merits: dict[object, int] = {}
    if moments := as_dates(timeline.labels, dates):
        merits = {name: links(_calendar_periods(moments, name)[1], 1) for name in _MONTHS_IN}
    usual = statistics.mode(np.diff(timeline.times).tolist() or [1.0])
    if usual.is_integer():
        kept = _every_nth(timeline.times, usual, [], rows["period"].to_numpy())
        merits[int(usual)] = links(np.where(kept, timeline.times, np.nan), usual)
    present = links(np.append(0, timeline.steps(np.diff(timeline.times)).cumsum()), 1)
    best = max(merits, key=merits.__getitem__, default=None)
    if best is None or merits[best] <= present:
        if not (has_gap and usual == 1 and moments and _are_working_days(moments)):
            return []
        best = "row"
    cause = "The units are observed at different dates."
    if has_gap:
        gap = timeline.gap_after(int(timeline.continues.argmin()), "a")
        cause = f"The periods are uneven: there is {gap}."
    action = f"Take each {'date in turn' if best == 'row' else best} as a period"
    action = f"Use periods {best} apart" if isinstance(best, int) else action
    return [Suggestion(cause, action, {"step": best})]


def spacing_notes(timeline: Timeline, used: Timeline, labels: Sequence[str]) -> list[str]:
    """A word on the step between the periods ``labels``, if it is longer than one would think."""
    in_years = all(len(label) == 4 and label.isdecimal() for label in labels)
    if (
        in_years
        and len(steps := set(np.diff([*map(int, labels)]).tolist())) == 1
        and 1 not in steps
    ):
        return [f"The periods are evenly spaced, and one step is {counted(steps.pop(), 'year')}."]
    if used.step > timeline.step * 1.02:
        return [f"One step is the time from {quoted(labels[0])} to {quoted(labels[1])}."]
    return []


def _are_working_days(moments: Sequence[datetime]) -> bool:
    return moments[1] - moments[0] < _WEEK and all(moment.weekday() < 5 for moment in moments)


def _shortest(times: NDArray[np.float64]) -> float:
    return float(np.diff(times).min()) if len(times) > 1 else 1.0


def _checked_step(step: object) -> int | str | None:
    text = cell_text(step).casefold()
    if step is None or text in _STEPS:
        return text or None
    with suppress(ValueError):
        if 0 < int(text) < 10**9:
            return int(text)
    raise _step_error(f"{quoted(step)} is not a step.")


def _step_error(cause: str) -> ChoiceError:
    return ChoiceError(cause, "step", "a whole number, year, quarter, month or row", _STEPS)


def _every_nth(
    times: NDArray[np.float64], step: float, starts: Sequence[int], places: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """The times that are whole steps from the window's start, or from most observations."""
    phases = np.unique(times % step, return_inverse=True)[1]
    chosen = (
        phases[starts[0]] if starts else np.bincount(phases[places].ravel(), minlength=1).argmax()
    )
    return np.asarray(phases == chosen)


def _calendar_periods(
    moments: list[datetime], step: str
) -> tuple[list[str], NDArray[np.float64], list[str]]:
    """The label and the count of the year, quarter or month of each date."""
    size = _MONTHS_IN[step]

    def counts(shift: timedelta) -> NDArray[np.intp]:
        days = np.array(moments, "datetime64[D]") + np.timedelta64(shift.days, "D")
        return (days.astype("datetime64[M]").astype(np.intp) + 12 * 1970) // size

    found, earlier, notes = counts(timedelta()), counts(-_WEEK), []
    # Years of 52 or 53 weeks end within days of New Year, on either side.
    in_second_week = (earlier == found) & (counts(-2 * _WEEK) != found)
    if (earlier != found).any() and (counts(_WEEK) != found).any() and not in_second_week.any():
        example = quoted(moments[int((earlier != found).argmax())].date())
        notes.append(f"A date such as {example} is taken to end the {step} before it.")
        found = earlier
    spelling = {"year": "{0}", "quarter": "{0}Q{1}", "month": "{0}-{1:02}"}[step]
    parts = (divmod(int(count), 12 // size) for count in found)
    return [spelling.format(year, part + 1) for year, part in parts], found.astype(float), notes


def _positions(labels: Sequence[str], label: str, dates: str | None) -> list[int]:
    if meant := periods_meant(labels, label, dates):
        return meant
    ends = f"from {quoted(labels[0])} to {quoted(labels[-1])}"
    raise MileError(f"There is no period {quoted(label)}. The periods run {ends}.")


def _times(
    found: Observations, dates: str | None, order: list[str]
) -> tuple[NDArray[np.float64], list[str]]:
    """``order`` counts only for labels without an order of their own, so it cannot hide a gap."""
    labels = list(found.periods.names)
    times = place_in_time(labels, dates)
    if found.period_codes is not None and not order:
        return _times_of_coded(labels, found.period_codes, times)
    if times is None:
        return _times_from_order(found, order or found.order), []
    if are_bare_quarters(labels):
        return times, [f"Periods such as {quoted(labels[0])} are read as quarters."]
    return times, []


def _times_of_coded(
    labels: list[str], codes: NDArray[np.float64], named: NDArray[np.float64] | None
) -> tuple[NDArray[np.float64], list[str]]:
    """Labelled periods follow their codes, except where the labels know better."""
    if named is None:
        return codes, []
    in_order = [labels[at] for at in codes.argsort()]
    if (np.diff(named[codes.argsort()]) > 0).all():
        trusted = are_calendar_periods(labels) or follows_directly(np.sort(codes)).all()
        return (named if trusted else codes), []
    # Stata's encode numbers labels by the alphabet, which says nothing about time.
    if in_order == sorted(labels):
        return named, ["The periods follow their labels, since their codes follow the alphabet."]
    return codes, [f"The periods follow their codes: {listing(in_order, 3, quote=True)}."]


def _times_from_order(found: Observations, order: Sequence[str]) -> NDArray[np.float64]:
    labels = list(found.periods.names)
    places = {label.casefold(): place for place, label in enumerate(order)}
    if len(places) < len(order):
        raise MileError("The order of the periods names one of them twice. List each once.")
    unplaced = [label for label in labels if label.casefold() not in places]
    if not unplaced:
        return np.array([places[label.casefold()] for label in labels], dtype=float)
    cause = f"The order of the periods leaves out {quoted(unplaced[0])}."
    if not order:
        cause = (
            _stray_labels(found)
            or f"The periods {listing(labels, quote=True)} have no natural order."
        )
    raise ChoiceError(cause, "order", "every period, from first to last", labels)


def _stray_labels(found: Observations) -> str | None:
    """A "Total" or a mistyped year among good periods is a fault in its rows."""
    names = found.periods.names
    shapes = names.str.replace("[0-9]+", "0", regex=True).str.casefold()
    is_stray = np.asarray(shapes != shapes.value_counts().index[0])
    usual, stray = names[~is_stray], names[is_stray]
    if not found.time or not 0 < len(stray) <= min(_MOST_STRAY_LABELS, len(usual) - 1):
        return None
    if place_in_time(list(usual), "day-first") is None:
        return None
    rows = found.table.cells.index[found.periods.rows_of(is_stray)]
    return (
        f"Column {listing(found.time, quote=True)} has periods such as {quoted(usual[0])}, but "
        f"{listing(stray, quote=True)} in {in_rows(rows)}. "
        "Correct or delete these rows; if they are right, the periods have no natural order."
    )
