"""Long panels: one row for each unit and period."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns
from mile_core.data.columns import Labels
from mile_core.data.messages import counted, in_rows, listing, quoted
from mile_core.data.numerals import MISSING_MARKS
from mile_core.data.panels.grid import (
    Grid,
    OrderChoiceError,
    Timeline,
    build_timeline,
    check_grid_size,
)
from mile_core.data.panels.periods import place_in_time
from mile_core.data.table import Table
from mile_core.errors import MileError

_DUPLICATES_SHOWN = 3
_MOST_STRAY_LABELS = 3


def long_grid(
    table: Table,
    unit: str,
    time: str,
    variables: Sequence[str],
    dates: str | None,
    order: Sequence[object] | None,
) -> Grid:
    # Columns are parsed outside the GIL, so they can be parsed side by side.
    with ThreadPoolExecutor(max_workers=2) as workers:
        matching = workers.submit(columns.required_labels, table, unit, "unit")
        dating = workers.submit(columns.labels, table, time)
        numbers = {name: columns.numbers(table, name) for name in variables}
        units, periods = matching.result(), dating.result()
    check_grid_size(len(units.names), len(periods.names), len(variables))
    is_missing = np.append(periods.names.isin(MISSING_MARKS), True)
    columns.require_filled(table, time, "period", is_missing[periods.codes])
    timeline, places = _timeline(table, time, periods, dates, order)
    shape = (len(units.names), len(timeline.labels))
    # Stored period by period: with many units and few periods, every later sum is then quicker.
    cells = (places * shape[0])[periods.codes]
    cells += units.codes
    has_row = np.zeros(shape, dtype=bool, order="F")
    has_row.ravel("F")[cells] = True
    if np.count_nonzero(has_row) < len(cells):
        raise _duplicates_error(table, cells, units.names, timeline)
    values = {name: _spread(column, cells, shape) for name, column in numbers.items()}
    return Grid(units.names, timeline, values, has_row)


def _timeline(
    table: Table, time: str, periods: Labels, dates: str | None, order: Sequence[object] | None
) -> tuple[Timeline, NDArray[np.intp]]:
    kind = table.cells[time].dtype
    if not order and isinstance(kind, pd.CategoricalDtype) and kind.ordered:
        order = list(kind.categories)
    if not order:
        _refuse_stray_labels(table, time, periods)
    return build_timeline(list(periods.names), dates, order)


def _refuse_stray_labels(table: Table, time: str, periods: Labels) -> None:
    """A "Total" or a mistyped year among good periods is a fault in its rows."""
    shapes = periods.names.str.replace("[0-9]+", "0", regex=True).str.casefold()
    is_stray = np.asarray(shapes != shapes.value_counts().index[0])
    usual, stray = periods.names[~is_stray], periods.names[is_stray]
    if not 0 < len(stray) <= min(_MOST_STRAY_LABELS, len(usual) - 1):
        return
    ordered = [place_in_time(list(names), "day-first") for names in (usual, periods.names)]
    if ordered[0] is not None and ordered[1] is None:
        rows = table.cells.index[is_stray[periods.codes]]
        raise OrderChoiceError(
            f"Column {quoted(time)} has periods such as {quoted(usual[0])}, but "
            f"{listing(stray, quote=True)} in {in_rows(rows)}. "
            "Correct or delete these rows; if they are right, the periods have no natural order.",
            list(periods.names),
        )


def _spread(
    column: NDArray[np.float64], cells: NDArray[np.intp], shape: tuple[int, int]
) -> NDArray[np.float64]:
    values = np.full(shape, np.nan, order="F")
    values.ravel("F")[cells] = column
    return values


def _duplicates_error(
    table: Table, cells: NDArray[np.intp], units: pd.Index, timeline: Timeline
) -> MileError:
    repeated = pd.unique(cells[pd.Index(cells).duplicated()])
    examples = []
    for cell in repeated[:_DUPLICATES_SHOWN]:
        period, unit = divmod(int(cell), len(units))
        rows = in_rows(table.cells.index[cells == cell])
        examples.append(f"unit {quoted(units[unit])} in {quoted(timeline.labels[period])} ({rows})")
    return MileError(
        f"Found duplicate rows for {counted(len(repeated), 'unit-period pair')}: "
        f"{'; '.join(examples)}{'; …' if len(repeated) > len(examples) else ''}. "
        "Keep one row for each, or check which columns name the unit and the period."
    )
