"""Which units and periods a balanced panel leaves out, and why."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data.messages import LISTED, counted, listing, quoted
from mile_core.data.panels.grid import Grid
from mile_core.data.panels.periods import follows_directly

_PRESENT, _NO_ROW, _FIRST_VARIABLE = 0, 1, 2


def left_out_table(
    grid: Grid,
    window: slice,
    complete: NDArray[np.bool_],
    incomplete: NDArray[np.bool_],
    tied: NDArray[np.bool_],
    window_was_chosen: bool,
) -> pd.DataFrame:
    """A row for each period and unit that is not used: its kind, label and reason."""
    parts = [
        ("period", *_period_reasons(grid, window, complete, window_was_chosen)),
        ("unit", grid.units[incomplete], _unit_reasons(grid, window, incomplete)),
        ("unit", grid.units[tied], "the outcome has tied values, which cannot be ranked"),
    ]
    frames = [
        pd.DataFrame({"kind": kind, "label": labels, "reason": reasons}, dtype="str")
        for kind, labels, reasons in parts
    ]
    return pd.concat(frames, ignore_index=True)


def left_out_notes(left_out: pd.DataFrame, limit: int | None = LISTED) -> list[str]:
    """A sentence for each reason. With no ``limit``, every reason and label is spelled out."""
    notes = []
    for kind, rows in left_out.groupby("kind", sort=False):
        reasons = rows["reason"].unique()[:limit]
        shown = rows[rows["reason"].isin(reasons)]
        for reason, group in shown.groupby("reason", sort=False):
            labels = listing(group["label"].array, limit, quote=True)
            notes.append(f"Left out {counted(len(group), kind)} ({labels}): {reason}.")
        if len(shown) < len(rows):
            more = counted(len(rows) - len(shown), f"more {kind}")
            notes.append(f"Left out {more} for similar reasons.")
    return notes


def _period_reasons(
    grid: Grid, window: slice, complete: NDArray[np.bool_], window_was_chosen: bool
) -> tuple[list[str], list[str]]:
    labels = grid.timeline.labels
    gaps = np.flatnonzero(~follows_directly(grid.timeline.times))
    outside = [*range(window.start), *range(window.stop, len(labels))]

    def reason(period: int) -> str:
        if window_was_chosen:
            return "outside the chosen window"
        if not complete[:, period].any():
            return "no unit has all its values there"
        before = gaps[(period <= gaps) & (gaps < window.start)][-1:]
        after = gaps[(window.stop - 1 <= gaps) & (gaps < period)][:1]
        for gap in (*before, *after):
            return f"beyond the gap between {quoted(labels[gap])} and {quoted(labels[gap + 1])}"
        return "outside the balanced window that keeps the most observations"

    return [labels[period] for period in outside], [reason(period) for period in outside]


def _unit_reasons(grid: Grid, window: slice, incomplete: NDArray[np.bool_]) -> NDArray[np.object_]:
    """Units with the same holes share one sentence, so a large panel needs few of them."""
    states = np.where(grid.has_row[incomplete, window], _PRESENT, _NO_ROW).astype(np.int16)
    for state, values in enumerate(grid.values.values(), start=_FIRST_VARIABLE):
        states[(states == _PRESENT) & np.isnan(values[incomplete, window])] = state
    rows = np.ascontiguousarray(states).view(f"V{states.itemsize * states.shape[1]}").ravel()
    _, examples, pattern_of_unit = np.unique(rows, return_index=True, return_inverse=True)
    faults = ["", "no row for", *(f"{quoted(name)} is missing in" for name in grid.values)]
    periods = grid.timeline.labels[window]
    sentences = [_sentence(states[unit].tolist(), faults, periods) for unit in examples]
    return np.array(sentences, dtype=object)[pattern_of_unit]


def _sentence(states: list[int], faults: list[str], periods: tuple[str, ...]) -> str:
    holes: dict[int, list[str]] = {}
    for state, period in zip(states, periods, strict=True):
        if state != _PRESENT:
            holes.setdefault(state, []).append(period)
    return "; ".join(f"{faults[state]} {listing(holes[state], None)}" for state in sorted(holes))
