"""Rows that `where` keeps, while it leaves out the rows that hold their lags."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from mile_core.data import columns
from mile_core.data.labels import joined
from mile_core.data.messages import counted
from mile_core.data.panels.observations import Observations
from mile_core.data.panels.timeline import Timeline
from mile_core.data.selection import Where, select
from mile_core.data.table import Table, find_column
from mile_core.errors import MileError

# For a table: its observations, their time line and each period label's place on it.
Reader = Callable[[Table], tuple[Observations, Timeline, np.ndarray]]


def count_without_lags(
    whole: Table, where: Where, found: Observations, read: Reader, periods: Sequence[str], lags: int
) -> int:
    """How many observations of ``found`` in ``periods`` lack a lag that ``whole`` has.

    Args:
        whole: The table before ``where`` chose its rows.
        where: The choice.
        found: The chosen observations.
        read: Reads other rows as these were read.
        periods: The labels of the periods whose observations count.
        lags: How many periods back the model looks.
    """
    if not (found.time and where and lags) or len(found.table.cells) == len(whole.cells):
        return 0
    fixed = {name: where[name] for name in where if not _samples_periods(whole, where, name, found)}
    if len(fixed) == len(where):
        return 0
    try:
        wider, timeline, places = read(select(whole, fixed, found.table._missing))
    except MileError:  # The rows may have been left out because they cannot be read.
        return 0
    is_chosen = wider.table.cells.index.isin(found.table.cells.index)
    units, at, is_chosen = np.broadcast_arrays(
        wider.units.codes, places[wider.periods.codes], is_chosen
    )
    seen = ~np.isnan(wider.outcome.values) & (at >= 0)
    steps = np.append(0, timeline.steps(np.diff(timeline.times)).cumsum()).astype(np.intp)
    # Every second year may have been chosen, and then that is the step.
    step = int(min(np.diff(steps[np.unique(at[seen & is_chosen])]), default=1))
    cells = units * (steps[-1] + 1 + lags * step) + steps[at]
    counts = np.asarray(pd.Index(timeline.labels).isin(periods))[at]
    chosen, others = cells[seen & is_chosen & counts], cells[seen & ~is_chosen]
    earlier = chosen[:, None] - step * np.arange(1, lags + 1)
    return int(np.isin(earlier, others).any(axis=1).sum())


def without_lags_note(count: int) -> str:
    """What became of those observations, and the remedy."""
    return (
        f"The fit loses {counted(count, 'chosen observation')} for want of a lag that the file "
        "holds, since lags come only from the chosen rows. To keep such an observation, also "
        "choose the rows before it, or use a window of periods that starts earlier."
    )


def _samples_periods(whole: Table, where: Where, name: str, found: Observations) -> bool:
    """Whether the rows that this condition alone removes are other periods, and no other series."""
    others = {column: value for column, value in where.items() if column != name}
    wider = select(whole, others, ())
    keys = [*found.unit, *found.time, *filter(None, [found.series])]
    if find_column(whole, name) in keys:
        return find_column(whole, name) in found.time
    codes = joined([columns.labels(wider, column) for column in keys], "").codes
    return not pd.Index(codes[codes >= 0]).has_duplicates
