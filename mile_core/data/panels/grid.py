"""A panel as units × periods, holes included: the form that long and wide files share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import limits
from mile_core.data.messages import ChoiceError, listing, quoted
from mile_core.data.numerals import MISSING_MARKS
from mile_core.data.panels.periods import place_in_time
from mile_core.data.table import cell_text
from mile_core.errors import MileError


@dataclass(frozen=True, eq=False)
class Timeline:
    """The distinct periods in order, with their times."""

    labels: tuple[str, ...]
    times: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Grid:
    """``values`` holds the outcome and then the regressors, each with NaN in its holes."""

    units: pd.Index
    timeline: Timeline
    values: dict[str, NDArray[np.float64]]
    has_row: NDArray[np.bool_]


class OrderChoiceError(ChoiceError):
    """The period labels have no order of their own."""

    def __init__(self, cause: str, labels: Sequence[str]) -> None:
        super().__init__(cause, "order", "every period, from first to last")
        self.labels = tuple(labels)


def build_timeline(
    labels: Sequence[str], dates: str | None, order: Sequence[object] | None
) -> tuple[Timeline, NDArray[np.intp]]:
    """The time line of distinct ``labels``, and each label's place on it.

    ``order`` counts only for labels without an order of their own, so it cannot hide a gap.
    """
    times = place_in_time(labels, dates)
    if times is None:
        times = _times_from_order(labels, order)
    distinct, first, places = np.unique(times, return_index=True, return_inverse=True)
    return Timeline(tuple(labels[position] for position in first), distinct), places


def check_grid_size(units: int, periods: int, variables: int) -> None:
    advice = "Check which columns name the unit and the period, or keep fewer periods."
    limits.check_count(periods, limits.MAX_PERIODS, "periods", advice)
    cells = "values in units × periods × variables"
    limits.check_count(units * periods * variables, limits.MAX_CELLS, cells, advice)


def unit_notes(units: pd.Index) -> tuple[str, ...]:
    """A word on labels that another program may have written for a missing one."""
    doubtful = units[units.isin(MISSING_MARKS)]
    if doubtful.empty:
        return ()
    return (f"Unit labels are text: {listing(doubtful, quote=True)} names a unit like any other.",)


def _times_from_order(labels: Sequence[str], order: Sequence[object] | None) -> NDArray[np.float64]:
    if not order:
        raise OrderChoiceError(
            f"The periods {listing(labels, quote=True)} have no natural order.", labels
        )
    places = {cell_text(label).casefold(): place for place, label in enumerate(order)}
    if len(places) < len(order):
        raise MileError("The order of the periods names one of them twice. List each once.")
    for label in labels:
        if label.casefold() not in places:
            raise OrderChoiceError(f"The order of the periods leaves out {quoted(label)}.", labels)
    return np.array([places[label.casefold()] for label in labels], dtype=float)
