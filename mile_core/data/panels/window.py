"""The balanced window: evenly spaced periods, and the units that have every one of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mile_core.data.messages import listing, quoted
from mile_core.data.panels.grid import Timeline
from mile_core.data.panels.periods import follows_directly
from mile_core.data.table import cell_text
from mile_core.errors import MileError

FEWEST_UNITS = 2
FEWEST_PERIODS = 2


def best_window(complete: NDArray[np.bool_], timeline: Timeline, min_periods: int) -> slice:
    """The gapless window that keeps the most observations.

    Windows shorter than ``min_periods`` count only if there is no other. A tie goes to the longer
    window and then to the earlier one.
    """
    continues = np.append(False, follows_directly(timeline.times))
    streaks = np.zeros(len(complete), dtype=np.intp)
    candidates = []
    for last, observed in enumerate(complete.T):
        streaks = (streaks * continues[last] + 1) * observed
        units_by_length = np.bincount(streaks)[::-1].cumsum()[::-1].tolist()
        candidates += [
            (length >= min_periods, units * length, length, -last)
            for length, units in enumerate(units_by_length)
            if length >= FEWEST_PERIODS and units >= FEWEST_UNITS
        ]
    if not candidates:
        raise MileError(
            f"No {FEWEST_UNITS} units have values in the same {FEWEST_PERIODS} consecutive periods "
            f"(the periods are {listing(timeline.labels, quote=True)}). Check the unit, the period "
            "and the chosen variables. Gaps are never bridged."
        )
    *_, length, negative_last = max(candidates)
    return slice(1 - negative_last - length, 1 - negative_last)


def chosen_window(timeline: Timeline, window: Sequence[object]) -> slice:
    """The periods from ``window[0]`` to ``window[1]``, which must be evenly spaced."""
    if isinstance(window, str) or len(window) != 2:
        raise MileError("A window is a pair: its first and its last period.")
    first, last = (_position(timeline, label) for label in window)
    if last <= first:
        raise MileError("The window must end after it starts. Give the earlier period first.")
    # Two periods alone always look even, so they are judged by the step of the whole file.
    even = (
        follows_directly(timeline.times[first : last + 1])
        if last - first > 1
        else follows_directly(timeline.times)[first:last]
    )
    if not even.all():
        before = first + int(even.argmin())
        raise MileError(
            f"The window has a gap between {quoted(timeline.labels[before])} and "
            f"{quoted(timeline.labels[before + 1])}, and gaps are never bridged. "
            "Choose periods on one side of it."
        )
    return slice(first, last + 1)


def _position(timeline: Timeline, label: object) -> int:
    spellings = [known.casefold() for known in timeline.labels]
    wanted = cell_text(label).casefold()
    if wanted not in spellings:
        raise MileError(
            f"There is no period {quoted(label)}. The periods run from "
            f"{quoted(timeline.labels[0])} to {quoted(timeline.labels[-1])}."
        )
    return spellings.index(wanted)
