"""The values in a panel's columns, each with the labels of its unit and its period."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns, limits
from mile_core.data.labels import Labels, joined
from mile_core.data.messages import Suggestion, asking, in_rows, listing, quoted
from mile_core.data.numerals import MISSING_MARKS
from mile_core.data.panels.periods import are_periods
from mile_core.data.panels.wide import Families
from mile_core.data.selection import BLANK, with_rows
from mile_core.data.series import (
    read_stack,
)
from mile_core.data.table import (
    Table,
    cell_text,
)
from mile_core.data.variables import (
    Form,
    Variable,
    read_categories,
    read_numeric,
)
from mile_core.errors import MileError

_PARTS_BY_NAME = {"q(tr|uarter)?|.*quarter.*|trim.*": "Q", "m|.*month.*|mo": "m", ".*week.*": "W"}
_PARTS_BY_COUNT = {4: "Q", 12: "m"}


@dataclass(frozen=True, eq=False)
class Observations:
    """Values with their units and periods. The last axis of each array is the table's row.

    Labels that stand in the header have codes of shape columns × 1, so that all broadcast.
    """

    table: Table
    unit: list[str]
    time: list[str]
    units: Labels
    periods: Labels
    variables: list[Variable]  # The outcome, and then the regressors.
    sources: list[str]  # Their columns.
    order: Sequence[str] = ()  # For periods that turn out to have none of their own.
    period_codes: NDArray[np.float64] | None = None  # The numbers behind value labels.
    dropped: Sequence[str] = ()  # The units that the user left out.
    series: str | None = None  # The column that says which variable a row holds.
    # Of stacked series, the rows that hold each variable, by its form's column.
    rows: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)

    @property
    def outcome(self) -> Variable:
        """The first of the variables."""
        return self.variables[0]


def observations_in(
    table: Table, unit: list[str], time: list[str], families: Families, dropped: list[str]
) -> Observations:
    """The variables of ``families``, without the rows that are only headings or remarks.

    ``dropped`` are the units that the user has left out, to which a suggestion may add.
    """
    found = _without_headings(_read(table, unit, time, families))
    return replace(_with_every_label(found, families, dropped), dropped=dropped)


def _read(table: Table, unit: list[str], time: list[str], families: Families) -> Observations:
    header = Labels(
        np.arange(len(families.labels))[:, None], pd.Index(families.labels, dtype="str")
    )
    rows = {}
    if families.series:
        stack, names = (
            read_stack(table, families.series),
            [form.column for form in families.columns],
        )
        # A regressor that is a column is read from the outcome's rows.
        rows = {name: stack.rows_of(name if stack.has(name) else names[0]) for name in names}
    # Columns are parsed outside the GIL, so they can be parsed side by side.
    with ThreadPoolExecutor(max_workers=2) as workers:
        matching = workers.submit(unit_labels, table, unit) if unit or not time else None
        dating = workers.submit(_period_labels, table, time) if time else None
        variables = [
            _variable(table, form, families, rows.get(form.column)) for form in families.columns
        ]
        units, periods = (job.result() if job else header for job in (matching, dating))
    sources = [name for family in families.columns.values() for name in family.values()]
    codes = _period_codes(table, time[0], periods) if len(time) == 1 else None
    table = replace(table, notes=(*families.notes, *table.notes))
    return Observations(
        table,
        unit,
        time,
        units,
        periods,
        variables,
        sources,
        families.order,
        codes,
        series=families.series,
        rows=rows,
    )


def _variable(
    table: Table, form: Form, families: Families, rows: NDArray[np.bool_] | None
) -> Variable:
    """A variable over all of the table's rows, with NaN outside ``rows`` if these are given."""
    if rows is not None:
        part = _variable(with_rows(table, rows), form, families, None)
        spread = np.full((*part.values.shape[:-1], len(rows)), np.nan)
        spread[..., rows] = part.values
        return replace(part, values=spread)
    family = families.columns[form]
    sources = list(family.values())
    is_outcome = form == next(iter(families.columns))
    if is_outcome or form.logged or _is_number(table, sources):
        variable = read_numeric(table, form, sources)
    else:
        variable = read_categories(table, form, sources)
        if variable.categories == ("false", "true"):
            variable = replace(variable, categories=None)
    if np.isnan(variable.values).all():
        raise MileError(f"{quoted(form.column)} has no values at all. Choose another column.")
    if not families.labels:
        return variable
    values = np.full((len(families.labels), len(table.cells)), np.nan)
    values[list(family)] = variable.values.reshape(len(family), -1)
    return replace(variable, values=values)


def _is_number(table: Table, sources: list[str]) -> bool:
    return columns.shows_labels(table, sources[0]) or columns.is_numeric(table, *sources)


def unit_labels(table: Table, unit: list[str]) -> Labels:
    """Each row's unit: its labels in the columns ``unit``, or its number if there are none."""
    if not unit:
        return Labels(np.arange(len(table.cells)), "row " + table.cells.index.astype("str"))
    return joined([columns.labels(table, column) for column in unit], " / ")


def _period_labels(table: Table, time: list[str]) -> Labels:
    """A year and its part are spelled as one column would spell them."""
    parts = {}
    for column in time:
        found = columns.labels(table, column)
        is_mark = found.names.isin(MISSING_MARKS) & (not columns.shows_labels(table, column))
        parts[column] = found.without(found.rows_of(is_mark)) if is_mark.any() else found
    if len(parts) == 1:
        return parts[time[0]]
    whole = {
        name: replace(part, names=part.names.str.removesuffix(".0")) for name, part in parts.items()
    }
    time = sorted(time, key=lambda name: not whole[name].names.str.fullmatch("[0-9]{4}").all())
    joint = "-" if len(time) > 2 else _joint(time[1], whole[time[1]].names)
    return joined([whole[name] for name in time], joint)


def _joint(column: str, parts: pd.Index) -> str:
    if parts.empty or not parts.str.fullmatch("[0-9]{1,3}").all():
        return " "
    named = (mark for name, mark in _PARTS_BY_NAME.items() if re.fullmatch(name, column.lower()))
    return next(named, _PARTS_BY_COUNT.get(max(map(int, parts)), "P"))


def _period_codes(table: Table, column: str, periods: Labels) -> NDArray[np.float64] | None:
    kind = table.cells[column].dtype
    if not (isinstance(kind, pd.CategoricalDtype) and kind.ordered):
        return None
    codes = sorted(table._value_labels.get(column, range(len(kind.categories))))
    code_of = dict(zip(map(cell_text, kind.categories), codes, strict=True))
    return np.array([code_of[name] for name in periods.names], dtype=float)


def _without_headings(found: Observations) -> Observations:
    """Among periods, a label such as "Annual data" in rows without any value is no period."""
    if not found.time:
        return found
    is_empty = np.logical_and.reduce(
        [
            np.isnan(one.values).reshape(-1, len(found.table.cells)).all(axis=0)
            for one in found.variables
        ]
    )
    if not is_empty.any():
        return found
    periods = found.periods
    filled = periods.in_rows(~is_empty).names
    unfilled = periods.names.difference(filled)
    if unfilled.empty or len(unfilled) > limits.MAX_PERIODS or not are_periods(filled):
        return found
    usual = list(filled[:2])
    headings = [label for label in unfilled if not are_periods([*usual, label])]
    if not headings or are_periods(periods.names):
        return found
    return replace(found, periods=periods.without(periods.rows_of(periods.names.isin(headings))))


def _with_every_label(found: Observations, families: Families, dropped: list[str]) -> Observations:
    """Rows without a label are skipped if they have no outcome, as under a header or a table."""
    table, roles = found.table, {"unit": found.units.codes, "period": found.periods.codes}
    lacking = {role: codes < 0 for role, codes in roles.items() if codes.min(initial=0) < 0}
    if not lacking:
        return found
    has_outcome = ~np.isnan(found.outcome.values).reshape(-1, len(table.cells)).all(axis=0)
    for role, empty in lacking.items():
        if (empty & has_outcome).any():
            raise _label_error(found, role, empty & has_outcome, dropped)
    skipped = np.logical_or.reduce(list(lacking.values()))
    note = f"Skipped {in_rows(table.cells.index[skipped])}, with no outcome and no unit or period."
    table = replace(with_rows(table, ~skipped), notes=(*table.notes, note))
    return _read(table, found.unit, found.time, replace(families, notes=()))


def _label_error(
    found: Observations, role: str, empty: NDArray[np.bool_], dropped: list[str]
) -> MileError:
    names = listing(found.unit if role == "unit" else found.time, quote=True)
    cause = f"The {role} label ({names}) is missing in {in_rows(found.table.cells.index[empty])}."
    units = [BLANK]
    if role == "period":  # A row of totals has a name of its own, and no period.
        codes = found.units.codes
        is_apart = found.unit and not np.isin(codes[~empty], codes[empty]).any()
        units = list(found.units.in_rows(empty).names) if is_apart else []
    if empty.all() or not units:
        return MileError(f"{cause} Fill it in or delete the row.")
    action = "Fill it in, or leave such rows out"
    return asking(Suggestion(cause, action, {"drop_units": [*dropped, *units]}))
