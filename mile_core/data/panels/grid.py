"""A panel as units × periods, holes included: the form that every layout shares."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import limits
from mile_core.data.messages import counted, in_rows, listing, quoted
from mile_core.data.panels.observations import Observations
from mile_core.data.panels.timeline import Timeline, check_length, with_gaps_filled
from mile_core.data.selection import Where, series_question, with_rows
from mile_core.data.variables import Variable
from mile_core.errors import MileError

_DUPLICATES_SHOWN = 3


@dataclass(frozen=True, eq=False)
class UnitsByPeriods:
    """``variables`` holds the outcome and then the regressors, each with NaN in its holes."""

    units: pd.Index
    timeline: Timeline
    variables: list[Variable]
    has_row: NDArray[np.bool_]

    @property
    def y(self) -> NDArray[np.float64]:
        """The outcome's values."""
        return self.variables[0].values

    @cached_property
    def has_outcome(self) -> NDArray[np.bool_]:
        """Where the outcome is observed."""
        return ~np.isnan(self.y)

    @cached_property
    def complete(self) -> NDArray[np.bool_]:
        """Where the outcome and every regressor are observed."""
        present = (~np.isnan(regressor.values) for regressor in self.variables[1:])
        return reduce(np.logical_and, present, self.has_outcome)


def build_grid(
    found: Observations,
    timeline: Timeline,
    places: NDArray[np.intp],
    part: Timeline,
    fill_gaps: bool,
    where: Where | None,
) -> UnitsByPeriods:
    """The grid over ``part`` of the time line. A lag may reach back before it."""
    check_length(part, len(part.labels))
    laid_out, positions = (
        with_gaps_filled(part) if fill_gaps else (part, np.arange(len(part.labels)))
    )
    units, periods = len(found.units.names), len(laid_out.labels)
    limits.check_panel(units, periods, len(found.variables))
    # One spare column takes the observations that are not wanted.
    shape = (units, periods + 1)
    cells, has_row = {}, {}
    # Variables share their cells, unless they differ in their lags or in their series.
    keys = [(one.form.lags, one.form.column if found.rows else "") for one in found.variables]
    for key in sorted(set(keys)):
        lags, series = key
        later = _nearest(part, timeline.times + lags * part.step)
        columns = np.append(np.append(positions, periods)[later], periods)[places]
        # Stored period by period: with many units and few periods, every later sum is quicker.
        cells[key] = _add((columns * units)[found.periods.codes], found.units.codes)
        if series:
            cells[key][..., ~found.rows[series]] = units * periods
        has_row[key] = _spread(True, cells[key], shape, False)
        wanted = cells[key].size
        if series or (columns == periods).any():
            wanted = int(np.count_nonzero(cells[key] < units * periods))
        if np.count_nonzero(has_row[key]) < wanted:
            raise _duplicates_error(found, cells[key], units * periods, where, series)
    variables = [
        replace(one, values=_spread(one.values, cells[key], shape, np.nan))
        for one, key in zip(found.variables, keys, strict=True)
    ]
    return UnitsByPeriods(found.units.names, laid_out, variables, has_row[keys[0]])


def _nearest(timeline: Timeline, times: NDArray[np.float64]) -> NDArray[np.intp]:
    """The period at each of ``times``, or −1."""
    margin = timeline.slack * timeline.step
    after = np.searchsorted(timeline.times, times - margin).clip(max=len(timeline.times) - 1)
    return np.where(np.abs(timeline.times[after] - times) <= margin, after, -1)


def _add(cells: NDArray[np.intp], units: NDArray[np.intp]) -> NDArray[np.intp]:
    return np.add(cells, units, out=cells if cells.shape == units.shape else None)


def _spread(
    values: object, cells: NDArray[np.intp], shape: tuple[int, int], hole: float
) -> NDArray:
    spread = np.full(shape, hole, order="F")
    spread.ravel("F")[cells] = values
    return spread[:, :-1]


def _duplicates_error(
    found: Observations, cells: NDArray[np.intp], wanted: int, where: Where | None, series: str
) -> MileError:
    table = found.table
    units, periods, rows = np.broadcast_arrays(
        found.units.codes, found.periods.codes, table.cells.index.to_numpy()
    )
    keys = (periods * len(found.units.names) + units).reshape(-1, len(table.cells))[0]
    taken = [*found.unit, *found.time, *found.sources]
    own = found.rows.get(series, np.ones(len(keys), dtype=bool))
    if question := series_question(with_rows(table, own), keys[own], taken, where, bool(series)):
        return question
    inside = cells[cells < wanted]
    repeated = pd.unique(inside[pd.Index(inside).duplicated()])
    examples = []
    for cell in repeated[: _DUPLICATES_SHOWN if found.time else 1]:
        same = cells == cell
        unit = quoted(found.units.names[units[same][0]])
        first, *others = found.periods.names[pd.unique(periods[same])]
        also = f", which is one period with {listing(others, 2, quote=True)}" if others else ""
        examples.append(f"unit {unit} in {quoted(first)} ({in_rows(pd.unique(rows[same]))}){also}")
    remedy = "check which columns name the unit and the period"
    return MileError(
        f"Found duplicate rows for {counted(len(repeated), 'unit-period pair')}: "
        f"{'; '.join(examples)}{'; …' if len(repeated) > len(examples) else ''}. Keep one row for "
        f"each, or {remedy if found.time else 'name the period column if the panel is long'}."
    )
