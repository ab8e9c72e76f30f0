"""A balanced panel from a long or wide table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data.files.reader import Source, read_table
from mile_core.data.messages import counted, quoted
from mile_core.data.panels.grid import Grid, unit_notes
from mile_core.data.panels.left_out import left_out_notes, left_out_table
from mile_core.data.panels.long import long_grid
from mile_core.data.panels.periods import follows_directly
from mile_core.data.panels.wide import wide_grid
from mile_core.data.panels.window import FEWEST_UNITS, best_window, chosen_window
from mile_core.data.roles import as_names, refuse_two_roles
from mile_core.data.table import Table, find_column, tidy_name
from mile_core.errors import MileError


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """A balanced panel, in the shapes that the models' ``fit`` functions take.

    Attributes:
        y: The outcome, units × periods. The dynamic panel takes column 0 as the initial value.
        x: The regressors, units × periods × regressors, or None.
        outcome: The name of ``y``.
        regressors: The names along the last axis of ``x``.
        units: The labels of the rows of ``y``.
        periods: The labels of its columns.
        all_periods: Every period in the file, in order.
        left_out: The ``kind``, ``label`` and ``reason`` of each unit and period that is not used.
        notes: What was skipped, assumed or left out, in sentences.
    """

    y: NDArray[np.float64]
    x: NDArray[np.float64] | None
    outcome: str
    regressors: tuple[str, ...]
    units: pd.Index
    periods: tuple[str, ...]
    all_periods: tuple[str, ...]
    left_out: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Panel of {len(self.units):,} units, {self.periods[0]} to {self.periods[-1]}>"


def read_panel(
    source: Source,
    *,
    unit: str | None = None,
    time: str | None = None,
    y: str | Sequence[str] | None = None,
    x: str | Sequence[str] = (),
    window: Sequence[object] | None = None,
    min_periods: int = 3,
    drop_ties: bool = False,
    dates: str | None = None,
    order: Sequence[object] | None = None,
) -> Panel:
    """The balanced panel in ``source``. Gaps in time are never bridged.

    Args:
        source: Anything that :func:`read_table` accepts, or its result.
        unit: The column of unit labels. A wide panel may do without.
        time: The column of periods. Leave it out for a wide panel.
        y: The outcome's column. In a wide panel: the stem of its columns (``"wage"`` for wage1980,
            wage1981, …), a list of them, or None if they are named by the period alone.
        x: The regressors' columns, or their stems in a wide panel.
        window: The first and last period to use. By default, the balanced window that keeps the
            most observations.
        min_periods: The default window is at least this long whenever the data allow it.
        drop_ties: Leave out units with tied outcomes, as the transformation model requires.
        dates: ``"day-first"`` or ``"month-first"``, for dates such as 01/02/2024.
        order: Every period from first to last, for labels that have no order of their own.
    """
    table = read_table(source)
    grid = read_grid(table, unit=unit, time=time, y=y, x=x, dates=dates, order=order)
    complete = ~reduce(np.logical_or, map(np.isnan, grid.values.values()))
    if window is None:
        span = best_window(complete, grid.timeline, min_periods)
    else:
        span = chosen_window(grid.timeline, window)
    balanced = np.asarray(complete[:, span].all(axis=1))
    tied = balanced & _has_ties(grid, span) if drop_ties else np.zeros_like(balanced)
    kept = balanced & ~tied
    _require_units(grid, span, kept, tied)
    left_out = left_out_table(grid, span, complete, ~balanced, tied, window is not None)
    notes = (*table.notes, *unit_notes(grid.units), *_spacing_notes(grid, span))
    return _panel(grid, span, kept, left_out, (*notes, *left_out_notes(left_out)))


def read_grid(
    table: Table,
    *,
    unit: str | None,
    time: str | None,
    y: str | Sequence[str] | None,
    x: str | Sequence[str],
    dates: str | None,
    order: Sequence[object] | None,
) -> Grid:
    unit = None if unit is None else find_column(table, unit)
    order = None if order is None else as_names(order)
    outcomes = as_names(() if y is None else y)
    if time is None:
        stems = list(dict.fromkeys(map(tidy_name, as_names(x))))
        stem_or_columns = outcomes if len(outcomes) > 1 else tidy_name("".join(outcomes))
        return _with_values(wide_grid(table, unit, stem_or_columns, stems, dates, order))
    if unit is None or len(outcomes) != 1:
        raise MileError("A long panel needs one column each for the unit, period and outcome.")
    time, outcome = find_column(table, time), find_column(table, outcomes[0])
    regressors = list(dict.fromkeys(find_column(table, name) for name in as_names(x)))
    # The period may also be a regressor: that is a time trend.
    refuse_two_roles({"the unit": [unit], "the period": [time], "the outcome": [outcome]})
    refuse_two_roles({"the unit": [unit], "the outcome": [outcome], "a regressor": regressors})
    return _with_values(long_grid(table, unit, time, [outcome, *regressors], dates, order))


def _with_values(grid: Grid) -> Grid:
    for name, values in grid.values.items():
        if np.isnan(values).all():
            raise MileError(f"{quoted(name)} has no values at all. Choose another column.")
    return grid


def _has_ties(grid: Grid, span: slice) -> NDArray[np.bool_]:
    ranked = np.sort(next(iter(grid.values.values()))[:, span], axis=1)
    return np.asarray((ranked[:, 1:] == ranked[:, :-1]).any(axis=1))


def _require_units(
    grid: Grid, span: slice, kept: NDArray[np.bool_], tied: NDArray[np.bool_]
) -> None:
    if kept.sum() >= FEWEST_UNITS:
        return
    periods = grid.timeline.labels[span]
    cause = "outcomes without ties" if tied.any() else "all their values"
    remedy = "Choose a continuous outcome or a" if tied.any() else "Choose a"
    raise MileError(
        f"Fewer than {FEWEST_UNITS} units have {cause} from {quoted(periods[0])} to "
        f"{quoted(periods[-1])}. {remedy} shorter window."
    )


def _spacing_notes(grid: Grid, span: slice) -> tuple[str, ...]:
    periods = grid.timeline.labels[span]
    in_years = all(len(label) == 4 and label.isdecimal() for label in periods)
    if in_years and (years := int(periods[1]) - int(periods[0])) > 1:
        return (f"The periods are evenly spaced, and one step is {counted(years, 'year')}.",)
    if not follows_directly(grid.timeline.times)[span.start]:
        return (f"One step is the time from {quoted(periods[0])} to {quoted(periods[1])}.",)
    return ()


def _panel(
    grid: Grid,
    span: slice,
    kept: NDArray[np.bool_],
    left_out: pd.DataFrame,
    notes: tuple[str, ...],
) -> Panel:
    outcome, *regressors = grid.values
    y, *x = (values.T[span].compress(kept, axis=1).T for values in grid.values.values())
    return Panel(
        y=y,
        x=np.stack(x, axis=-1) if x else None,
        outcome=outcome,
        regressors=tuple(regressors),
        units=grid.units[kept],
        periods=grid.timeline.labels[span],
        all_periods=grid.timeline.labels,
        left_out=left_out,
        notes=notes,
    )
