"""The part of the grid that is used, and why each other unit and period is left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data.messages import LISTED, counted, listing, quoted
from mile_core.data.panels.grid import UnitsByPeriods
from mile_core.data.panels.timeline import Timeline
from mile_core.errors import MileError

FEWEST_UNITS = 2
FEWEST_PERIODS = 2

_PRESENT, _NO_ROW, _FIRST_VARIABLE = 0, 1, 2
_REASONS_SHOWN = 3
_RUNS_SHOWN = 4

# A kind, labels, and one reason for all of them or one for each.
LeftOut = tuple[str, Sequence[str], str | Sequence[str]]


@dataclass(frozen=True, eq=False)
class Window:
    """The periods and units of a grid that are used, and the reasons for the rest."""

    span: slice
    kept: NDArray[np.bool_]  # For each unit.
    left_out: list[LeftOut]


def balanced_window(
    grid: UnitsByPeriods, lengths: tuple[int, int | None] | None, initial: int, drop_ties: bool
) -> Window:
    """The units that have every period: of the best window of these ``lengths``, or of the grid.

    The first ``initial`` periods need the outcome alone.
    """
    if lengths is None:
        _refuse_gaps(grid.timeline)
    span = slice(0, grid.y.shape[1]) if lengths is None else _best_span(grid, *lengths, initial)
    opens = grid.has_outcome[:, span][:, :initial].all(axis=1)
    balanced = np.asarray(opens & grid.complete[:, span][:, initial:].all(axis=1))
    tied = balanced & _has_ties(grid.y[:, span]) if drop_ties else np.zeros_like(balanced)
    _require_units(grid.timeline.labels[span], balanced & ~tied, tied)
    left_out = [
        _periods_outside(grid, span, lengths and lengths[1]),
        ("unit", grid.units[~balanced], _unit_reasons(grid, span, ~balanced, initial)),
        ("unit", grid.units[tied], "the outcome has tied values, which cannot be ranked"),
    ]
    return Window(span, balanced & ~tied, left_out)


def unbalanced_window(grid: UnitsByPeriods, dynamic: bool, drop_ties: bool) -> Window:
    """Every unit that has an observation, from the first period with an outcome to the last."""
    follows = (grid.has_outcome if dynamic else grid.complete)[:, :-1] & grid.complete[:, 1:]
    if follows.any(axis=1).sum() < FEWEST_UNITS:
        raise _no_window_error(grid.timeline)
    observed = grid.complete.any(axis=1)
    tied = observed & _has_ties(grid.y) if drop_ties else np.zeros_like(observed)
    _require_units(grid.timeline.labels, observed & ~tied, tied)
    first, last = np.flatnonzero(grid.has_outcome[observed & ~tied].any(axis=0))[[0, -1]]
    span = slice(int(first), int(last) + 1)
    labels = grid.timeline.labels
    outside = [at for at in np.flatnonzero(grid.has_row.any(axis=0)) if not first <= at <= last]
    left_out: list[LeftOut] = [
        ("period", [labels[at] for at in outside], "no unit has all its values there"),
        ("unit", grid.units[~observed], "no period has all the values"),
        ("unit", grid.units[tied], "the outcome has tied values, which cannot be ranked"),
    ]
    return Window(span, observed & ~tied, left_out)


def require_dynamic_periods(periods: Sequence[str], left_out: pd.DataFrame, lags: int) -> None:
    """Raise unless two periods follow the initial values, one for each lag."""
    if len(periods) < lags + FEWEST_PERIODS:
        model = "The dynamic panel" if lags == 1 else f"With {lags} lags the dynamic panel"
        why = "".join(f" {note}" for note in left_out_notes(left_out[left_out["kind"] == "period"]))
        raise MileError(
            f"{model} needs {lags + FEWEST_PERIODS} consecutive periods, and only "
            f"{listing(periods, quote=True)} can be used.{why}"
        )


def left_out_table(parts: Sequence[LeftOut]) -> pd.DataFrame:
    """A row for each period and unit that is not used: its kind, label and reason."""
    table: dict[str, list[str]] = {"kind": [], "label": [], "reason": []}
    for kind, labels, reasons in sorted(parts, key=lambda part: part[0]):
        table["kind"] += [kind] * len(labels)
        table["label"] += labels.tolist() if isinstance(labels, pd.Index) else labels
        table["reason"] += [reasons] * len(labels) if isinstance(reasons, str) else reasons
    return pd.DataFrame(table, dtype="str")


def left_out_notes(left_out: pd.DataFrame) -> list[str]:
    """A sentence for each of the commonest reasons."""
    notes = []
    for kind, rows in left_out.groupby("kind", sort=False) if len(left_out) else ():
        counts = rows["reason"].value_counts()
        shown = counts if len(counts) <= _REASONS_SHOWN + 1 else counts.head(_REASONS_SHOWN)
        for reason, count in shown.items():
            labels = listing(rows["label"][rows["reason"] == reason].array, LISTED, quote=True)
            notes.append(f"Left out {counted(count, kind)} ({labels}): {reason}.")
        if more := len(rows) - shown.sum():
            notes.append(f"Left out {counted(more, f'more {kind}')} for similar reasons.")
    return notes


def _best_span(grid: UnitsByPeriods, shortest: int, longest: int | None, initial: int) -> slice:
    """The gapless window that keeps the most observations.

    Windows under ``shortest`` count only if there is no other. A tie goes to the longer window
    and then to the earlier one.
    """
    continues = np.append(False, grid.timeline.continues)
    streaks = outcomes = np.zeros(len(grid.units), dtype=np.intp)
    candidates = []
    for last, observed in enumerate(grid.complete.T):
        streaks = (streaks * continues[last] + 1) * observed
        if initial and len(grid.variables) > 1:
            outcomes = (outcomes * continues[last] + 1) * grid.has_outcome[:, last]
            streaks = np.maximum(streaks, np.minimum(outcomes, initial))
        units_by_length = np.bincount(streaks)[::-1].cumsum()[::-1].tolist()
        candidates += [
            (length >= shortest, units * length, length, -last)
            for length, units in enumerate(units_by_length)
            if FEWEST_PERIODS <= length <= (longest or length) and units >= FEWEST_UNITS
        ]
    if not candidates:
        raise _no_window_error(grid.timeline)
    *_, length, negative_last = max(candidates)
    return slice(1 - negative_last - length, 1 - negative_last)


def _no_window_error(timeline: Timeline) -> MileError:
    return MileError(
        f"No {FEWEST_UNITS} units have values in the same {FEWEST_PERIODS} consecutive periods "
        f"(the periods are {listing(timeline.labels, 4, quote=True)}). Check the unit, the period "
        "and the chosen variables. Gaps are never bridged."
    )


def _refuse_gaps(timeline: Timeline) -> None:
    if not timeline.continues.all():
        raise MileError(
            f"The window has {timeline.gap_after(int(timeline.continues.argmin()), 'a')}, and gaps "
            "are never bridged. Choose periods on one side of it."
        )


def _has_ties(y: NDArray[np.float64]) -> NDArray[np.bool_]:
    ranked = np.sort(y, axis=1)
    return np.asarray((ranked[:, 1:] == ranked[:, :-1]).any(axis=1))


def _require_units(
    periods: Sequence[str], kept: NDArray[np.bool_], tied: NDArray[np.bool_]
) -> None:
    if kept.sum() >= FEWEST_UNITS:
        return
    cause = "outcomes without ties" if tied.any() else "all their values"
    remedy = "Choose a continuous outcome or a" if tied.any() else "Choose a"
    raise MileError(
        f"Fewer than {FEWEST_UNITS} units have {cause} from {quoted(periods[0])} to "
        f"{quoted(periods[-1])}. {remedy} shorter window."
    )


def _periods_outside(grid: UnitsByPeriods, span: slice, longest: int | None) -> LeftOut:
    labels = grid.timeline.labels
    gaps = np.flatnonzero(~grid.timeline.continues)
    outside = [*range(span.start), *range(span.stop, len(labels))]
    limit = f" in at most {longest} periods" if span.stop - span.start == longest else ""

    def reason(period: int) -> str:
        if not grid.complete[:, period].any():
            return "no unit has all its values there"
        before = gaps[(period <= gaps) & (gaps < span.start)][-1:]
        after = gaps[(span.stop - 1 <= gaps) & (gaps < period)][:1]
        for gap in (*before, *after):
            return f"beyond {grid.timeline.gap_after(gap, 'the')}"
        return f"outside the balanced window that keeps the most observations{limit}"

    return "period", [labels[period] for period in outside], [reason(period) for period in outside]


def _unit_reasons(
    grid: UnitsByPeriods, span: slice, incomplete: NDArray[np.bool_], initial: int
) -> Sequence[str]:
    """Units with the same holes share one sentence, so a large panel needs few of them."""
    states = np.where(grid.has_row[incomplete, span], _PRESENT, _NO_ROW).astype(np.int16)
    for state, variable in enumerate(grid.variables, start=_FIRST_VARIABLE):
        lacking = (states == _PRESENT) & np.isnan(variable.values[incomplete, span])
        lacking[:, :initial] &= state == _FIRST_VARIABLE
        states[lacking] = state
    rows = np.ascontiguousarray(states).view(f"V{states.itemsize * states.shape[1]}").ravel()
    _, examples, pattern_of_unit = np.unique(rows, return_index=True, return_inverse=True)
    faults = ["", "no row for", *(f"{quoted(one.name)} is missing in" for one in grid.variables)]
    periods = grid.timeline.labels[span]
    sentences = [_sentence(states[unit].tolist(), faults, periods) for unit in examples]
    return np.array(sentences, dtype=object)[pattern_of_unit].tolist()


def _sentence(states: list[int], faults: list[str], periods: Sequence[str]) -> str:
    holes: dict[int, list[str]] = {}
    for state, run in groupby(zip(states, periods, strict=True), key=lambda pair: pair[0]):
        if state != _PRESENT:
            labels = [label for _, label in run]
            shown = labels if len(labels) < 3 else [f"{labels[0]} to {labels[-1]}"]
            holes.setdefault(state, []).extend(shown)
    return "; ".join(f"{faults[at]} {listing(holes[at], _RUNS_SHOWN)}" for at in sorted(holes))
