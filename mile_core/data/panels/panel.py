"""A panel from a table of any layout, with an account of what was left out."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.core import checks
from mile_core.core.regressors import slope_names
from mile_core.data import limits
from mile_core.data.files.reader import Source, read_table
from mile_core.data.messages import (
    Suggestion,
    counted,
    printable,
    quoted,
    share_kept,
    with_suggestion,
)
from mile_core.data.panels.account import (
    kept_cells,
    observed_cells,
    set_aside,
    suggest_dropping_totals,
    unit_notes,
    variable_notes,
)
from mile_core.data.panels.grid import build_grid
from mile_core.data.panels.lags import (
    MOST_LAGS,
    not_exogenous,
    outcome_lags,
    refuse_written_lags,
    suggest_lags,
)
from mile_core.data.panels.layouts import (
    read_observations,
    suggest_plain_unit,
    suggest_turning,
)
from mile_core.data.panels.observations import Observations
from mile_core.data.panels.timeline import (
    Timeline,
    build_timeline,
    chosen_span,
    spacing_notes,
    suggest_step,
)
from mile_core.data.panels.unused_lags import count_without_lags, without_lags_note
from mile_core.data.panels.window import (
    Window,
    balanced_window,
    left_out_notes,
    left_out_table,
    require_dynamic_periods,
    unbalanced_window,
)
from mile_core.data.selection import Where, select
from mile_core.data.series import read_stack
from mile_core.data.table import Table, as_names, has_column
from mile_core.data.variables import Term, Variable, advice_on_size
from mile_core.errors import MileError

Names = str | Sequence[str]


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """A panel, in the shapes that the models' ``fit`` functions take.

    Attributes:
        y: The outcome, units × periods. The dynamic panel takes column 0 as the initial value.
            An unbalanced panel has NaN where there is no observation.
        x: The regressors, units × periods × regressors, or None.
        outcome: The name of ``y``.
        regressors: The names along the last axis of ``x``.
        units: The labels of the rows of ``y``.
        periods: The labels of its columns.
        all_periods: Every period in the file, in order.
        left_out: The ``kind``, ``label`` and ``reason`` of each unit and period that is not used.
        notes: What was skipped, assumed or left out, in sentences.
        observations: How many values the outcome has in the file.
        share: The part of them that is kept, from 0 to 1.
        suggestions: The doubts among the notes, each with the keywords that act on it.
        lags: How many lags of the outcome the panel was read for.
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
    observations: int = 0
    share: float = 1.0
    suggestions: tuple[Suggestion, ...] = ()
    lags: int = 1
    _without_lags: int = 0  # Observations whose lags are in rows that ``where`` leaves out.

    @property
    def variables(self) -> dict[str, str]:
        """The column behind each slope: ``{"beta_1": "union", …}``."""
        return dict(zip(slope_names(len(self.regressors)), self.regressors, strict=True))

    @property
    def column_names(self) -> dict[str, str]:
        """The column behind each symbol by which the models' messages name their arguments."""
        regressors = {f"Regressor {j}": name for j, name in enumerate(self.regressors, 1)}
        return regressors | {"y": self.outcome}

    def describe(self, units: int, values_used: float | None) -> str:
        """The outcome, the sample's size, and how much of the file it is.

        Args:
            units: How many units a fit used.
            values_used: How many values of the outcome it used; None for all that were read.
        """
        span = printable(f"{self.periods[0]} to {self.periods[-1]}")
        size = f"{counted(units, 'unit')}, {len(self.periods)} periods ({span})"
        share = values_used / self.observations if values_used else self.share
        part = "all" if share >= 1 else f"{math.floor(1000 * share) / 10:g}%"
        whole = "the data"
        if self._without_lags:
            whole = f"the chosen rows, {self._without_lags:,} of them without their lags"
        return f"{quoted(self.outcome)} for {size}: {part} of {whole}"

    def __repr__(self) -> str:
        return f"<Panel of {len(self.units):,} units, {self.periods[0]} to {self.periods[-1]}>"


def read_panel(
    source: Source,
    *,
    unit: Names | None = None,
    time: Names | None = None,
    y: Names | None = None,
    x: Names = (),
    window: Sequence[object] | None = None,
    min_periods: int = 3,
    drop_ties: bool = False,
    dates: str | None = None,
    order: Sequence[object] | None = None,
    unbalanced: bool = False,
    where: Where | None = None,
    drop_units: object = (),
    missing: object = (),
    step: int | str | None = None,
    units_in_columns: bool = False,
    max_periods: int | None = None,
    dynamic: bool = False,
    lags: int = 1,
    series: str | None = None,
    value: str | None = None,
) -> Panel:
    """The panel in ``source``, balanced unless told otherwise. Gaps in time are never bridged.

    ``log(COL)`` names a column's logarithm, ``lag(COL)`` a regressor's previous value, and
    ``lag(COL, 2)`` the one before that.

    Args:
        source: Anything that :func:`read_table` accepts, or its result.
        unit: The column of unit labels, or several. A wide panel may do without, and so may a
            DataFrame that is indexed by unit and period.
        time: The column of periods, or a year's and its part's. Leave it out for a wide panel.
        y: The outcome's column. In a wide panel: the stem of its columns (``"wage"`` for wage1980,
            wage1981, …), a list of them, or None if they are named by the period alone.
        x: The regressors' columns, or their stems in a wide panel. Text becomes dummies.
        window: The first and last period to use. By default, the balanced window that keeps the
            most observations.
        min_periods: The default window is at least this long whenever the data allow it.
        drop_ties: Leave out units with tied outcomes, as the transformation model requires.
        dates: ``"day-first"`` or ``"month-first"``, for dates such as 01/02/2024.
        order: Every period from first to last, for labels that have no order of their own.
        unbalanced: Keep every observation, with NaN for those that are absent.
        where: ``{column: value}``, to use only the rows with that value, or with one of a list.
        drop_units: The labels of units to leave out; ``""`` for rows without one.
        missing: Codes that stand for a missing value, such as -99.
        step: What one period is: every Nth; the ``"year"``, ``"quarter"`` or ``"month"`` of a
            date; or ``"row"`` for each label in turn. By default, the shortest interval.
        units_in_columns: The table has a row for each period and a column for each unit.
        max_periods: The default balanced window is at most this long.
        dynamic: Read for the dynamic panel, which needs three periods, and no regressors in the
            first.
        lags: The dynamic panel's lags of the outcome. Each takes one period for an initial value.
        series: In a file of stacked series, the column that names them. ``y`` and ``x`` are then
            values of that column.
        value: The column of those series' numbers, or its stem in a wide file. By default, the
            one called "Value" or the like, or the only one that can be.

    Example:
        >>> from mile_core import data
        >>> wages = data.example("wagepan")
        >>> data.read_panel(wages, unit="nr", time="year", y="lwage", x=["lag(log(hours))"])
        <Panel of 545 units, 1981 to 1987>
    """
    lags = checks.whole("lags", lags, 1, MOST_LAGS)
    initial = lags if dynamic else 0
    whole = read_table(source)
    table = select(whole, where, missing)
    exists = partial(has_column, table) if series is None else read_stack(table, series).has
    refuse_written_lags(as_names(y), as_names(x), exists, lags, dynamic)
    observe = partial(
        read_observations,
        unit=unit,
        time=time,
        y=y,
        dates=dates,
        units_in_columns=units_in_columns,
        drop_units=drop_units,
        series=series,
        value=value,
    )
    found = observe(table, x=x)
    doubts = suggest_turning(found) + suggest_plain_unit(found)
    with _explained_by(doubts):
        timeline, places = build_timeline(found, dates, order, step, window)
        span = slice(None) if window is None else chosen_span(timeline, window, dates)
        part = timeline.part(span, own_step=step is None)
        if step is None and (window is None or not part.continues.all()):
            doubts += suggest_step(found, timeline, places, dates)
        grid = build_grid(found, timeline, places, part, unbalanced, where)
        if unbalanced:
            used = unbalanced_window(grid, dynamic, drop_ties)
        else:
            lengths = (min_periods + lags - 1, max_periods) if window is None else None
            used = balanced_window(grid, lengths, initial, drop_ties)
        periods = grid.timeline.labels[used.span]
        left_out = left_out_table([*set_aside(found, timeline, places, part), *used.left_out])
        if dynamic:
            require_dynamic_periods(periods, left_out, lags)

    def outcome_in(rows: Table) -> tuple[Observations, Timeline, NDArray[np.intp]]:
        other = observe(rows, x=())
        return other, *build_timeline(other, dates, order, step)

    # The periods that open a chosen window are meant to be initial values.
    explained = part.labels[0 if window is None else initial :]
    depth = max(initial, *(variable.form.lags for variable in found.variables))
    without_lags = count_without_lags(whole, where or {}, found, outcome_in, explained, depth)
    units, variables = grid.units[used.kept], [_inside(one, used) for one in grid.variables]
    outcome, terms = variables[0], _regressor_terms(variables[1:])
    kept, total = kept_cells(grid, used, initial), observed_cells(found.outcome)
    doubts += [doubt for variable in variables for doubt in variable.suggestions]
    doubts += suggest_dropping_totals(found, units, outcome)
    lagged = outcome_lags(outcome, variables[1:])
    if lagged and dynamic:
        doubts.append(suggest_lags(lagged, [one.name for one in variables[1:]], lags))
    notes = [share_kept(kept, total, "observation")] if kept < total else []
    notes += map(str, doubts)
    if without_lags:
        notes.append(without_lags_note(without_lags))
    if lagged and not dynamic:
        notes.append(not_exogenous(lagged))
    notes += [
        *unit_notes(grid.units),
        *variable_notes(variables, initial),
        *timeline.notes,
        *spacing_notes(timeline, part, periods),
        *left_out_notes(left_out),
        *found.table.notes,
    ]
    return Panel(
        y=outcome.values,
        x=np.stack([values for _, values in terms], axis=-1) if terms else None,
        outcome=outcome.name,
        regressors=tuple(name for name, _ in terms),
        units=units,
        periods=periods,
        all_periods=timeline.labels,
        left_out=left_out,
        notes=tuple(dict.fromkeys(notes)),
        observations=total,
        share=kept / total,
        suggestions=tuple({str(doubt): doubt for doubt in doubts}.values()),
        lags=lags,
        _without_lags=without_lags,
    )


def list_periods(source: Source, **choices: Any) -> tuple[str, ...]:
    """The periods from which a window can be chosen, for the keywords of :func:`read_panel`."""
    table = select(read_table(source), choices.get("where"), choices.get("missing"))
    names = ("unit", "time", "y", "x", "dates", "units_in_columns", "drop_units", "series", "value")
    layout: dict[str, Any] = {name: choices.get(name) for name in names}
    found = read_observations(table, **layout)
    with _explained_by(suggest_turning(found)):
        return build_timeline(found, *map(choices.get, ("dates", "order", "step")))[0].labels


@contextmanager
def _explained_by(doubts: list[Suggestion]) -> Iterator[None]:
    """An error takes along the first doubt raised so far, which is often its true cause."""
    try:
        yield
    except MileError as error:
        raise (with_suggestion(error, doubts[0]) if doubts else error) from None


def _inside(variable: Variable, window: Window) -> Variable:
    return variable.with_values(variable.values.T[window.span].compress(window.kept, axis=1).T)


def _regressor_terms(regressors: list[Variable]) -> list[Term]:
    """The dummies are counted before any is built. A category that never varies stays, as zeros."""
    if regressors:
        count, advice = sum(one.width(True) for one in regressors), advice_on_size(regressors)
        limits.check_count(count, limits.MAX_CONTROLS, "regressors", advice)
        size, cells = count * regressors[0].values.size, "values in units × periods × regressors"
        limits.check_count(size, limits.MAX_CELLS, cells, advice)
    return [term for one in regressors for term in one.terms(True) or [(one.name, one.values)]]
