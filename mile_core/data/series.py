"""Files of stacked series, in which a column says which variable each row holds."""

import difflib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns
from mile_core.data.labels import Labels, lookalike_notes, read_labels
from mile_core.data.messages import ChoiceError, Suggestion, asking, in_rows, listing, quoted
from mile_core.data.selection import with_rows
from mile_core.data.table import Table, find_column, has_column, tidy_name
from mile_core.data.variables import Form, parse_form
from mile_core.errors import MileError

VALUE_NAMES = r"(obs[ _]?)?value|estimate|valeur|valor|wert"
_ROWS_TO_TRY = 20_000
_COLUMNS_TO_TRY = 40


@dataclass(frozen=True, eq=False)
class Stack:
    """A table's series: the column that names them, and each row's label in it."""

    table: Table
    column: str
    labels: Labels

    def has(self, name: str) -> bool:
        """Whether a series is called ``name``, in any letter case."""
        return bool(self.labels.spelled(name).any())

    def form(self, name: str, or_column: bool = False) -> Form:
        """What ``name`` asks of which series or, failing that and if allowed, of which column."""
        form = parse_form(name, self.has)
        if self.has(form.column):
            return replace(form, column=self.labels.names[self.labels.spelled(form.column)][0])
        if or_column and has_column(self.table, form.column):
            return replace(form, column=find_column(self.table, form.column))
        names = self.labels.names
        close = difflib.get_close_matches(form.column, names, n=1)
        close = close or [one for one in names if form.column.casefold() in one.casefold()]
        hint = f" Did you mean {quoted(close[0])}?" if close else ""
        raise MileError(
            f"There is no series {quoted(form.column)} in column {quoted(self.column)}.{hint} "
            f"The series are {listing(names, 20, quote=True)}."
        )

    def rows_of(self, *names: str) -> NDArray[np.bool_]:
        """Which rows hold one of these series."""
        return self.labels.rows_of(self.labels.names.isin(names))

    def only(self, names: Sequence[str]) -> "Stack":
        """The stack without the rows of other series."""
        kept = self.rows_of(*names)
        notes = (*lookalike_notes(self.labels.names, "series"), *self.table.notes)
        table = replace(with_rows(self.table, kept), notes=notes)
        return Stack(table, self.column, self.labels.in_rows(kept))


def read_stack(table: Table, series: str) -> Stack:
    """The series that column ``series`` names. Their names are tidied as columns' names are."""
    column = find_column(table, series)
    found = columns.labels(table, column)
    codes, names = pd.factorize(found.names.map(tidy_name))
    return Stack(table, column, Labels(np.append(codes, -1)[found.codes], names))


def value_column(stack: Stack, value: str | None, keys: Sequence[str]) -> str:
    """The column of the series' numbers: ``value``, or else the one that the file points to.

    Args:
        stack: The series.
        value: The user's choice, or None.
        keys: The columns that tell the rows of one series apart, as far as they are known.
    """
    table, taken = stack.table, [stack.column, *keys]
    if value is not None:
        return find_column(table, value)
    others = [name for name in table.columns if name not in taken]
    named = [name for name in others if re.fullmatch(VALUE_NAMES, name, re.IGNORECASE)]
    if len(named) == 1:
        return named[0]
    numeric = [name for name in others if columns.is_numeric(table, name)]
    found = [name for name in numeric if not any(_follows(table, name, key) for key in taken)]
    if len(found) == 1:
        return found[0]
    if not numeric:
        raise MileError(f"No column holds numbers for the series in {quoted(stack.column)}.")
    cause = f"More than one column could hold the numbers of the series in {quoted(stack.column)}."
    found = found or numeric
    raise ChoiceError(cause, "value", f"one of {listing(found, quote=True)}", found)


def refuse_value_alone(series: str | None, value: str | None) -> None:
    """Raise if the column of the series' numbers is named, and that of their names is not."""
    if series is None and value is not None:
        cause = f"{quoted(value)} is to hold the numbers of several series."
        raise ChoiceError(cause, "series", "the column that names them")


@contextmanager
def suggesting_series(table: Table, name: str) -> Iterator[None]:
    """If reading fails and ``name`` is a value in some column, the error offers that column."""
    try:
        yield
    except MileError:
        wanted = parse_form(name, lambda text: has_column(table, text)).column
        if wanted and not has_column(table, wanted):
            for column in table.columns[:_COLUMNS_TO_TRY]:
                if not columns.is_numeric(table, column) and read_stack(table, column).has(wanted):
                    cause = f"{quoted(wanted)} is no column, but a value in {quoted(column)}."
                    action = "Take that column's values as the variables"
                    raise asking(Suggestion(cause, action, {"series": column})) from None
        raise


def side_by_side(table: Table, series: str | None, value: str | None, names: list[str]) -> Table:
    """A cross-section of stacked series, with a column for each of them that ``names`` asks for.

    An observation keeps the row number and the other columns of its first row. Without ``series``
    the table is returned as it is.
    """
    refuse_value_alone(series, value)
    if series is None:
        return table
    stack = read_stack(table, series)
    wanted = [stack.form(name, or_column=at > 0).column for at, name in enumerate(names)]
    stack = stack.only(wanted)
    value = value_column(stack, value, ())
    observations, keys = _observations(stack, value)
    first = np.unique(observations, return_index=True)[1]
    cells = stack.table.cells.iloc[first].drop(columns=[stack.column, value])
    for name in stack.labels.names:
        rows = stack.rows_of(name)
        numbers = stack.table.cells[value][rows].set_axis(cells.index[observations[rows]])
        cells[name] = numbers.reindex(
            cells.index, fill_value="" if numbers.dtype == "str" else None
        )
    note = (
        f"The series' numbers are those in {quoted(value)}, matched by {listing(keys, quote=True)}."
    )
    return replace(table, cells=cells, notes=(note, *table.notes))


def _observations(stack: Stack, value: str) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's observation, and the first columns that together tell a series' rows apart."""
    table, count = stack.table, len(stack.labels.names)
    codes, told_apart = np.zeros(len(table.cells), dtype=np.intp), count
    keys: list[str] = []
    for name in (name for name in table.columns if name not in (stack.column, value)):
        found = columns.labels(table, name)
        finer = pd.factorize(codes * (len(found.names) + 1) + found.codes + 1)[0]
        distinct = len(np.unique(finer * count + stack.labels.codes))
        # A row number also tells the rows apart, but joins none of them.
        if distinct > told_apart and (count == 1 or finer.max() + 1 < len(finer)):
            codes, keys, told_apart = finer, [*keys, name], distinct
        if keys and told_apart == len(codes):
            return codes, keys
    repeated = table.cells.index[pd.Index(codes * count + stack.labels.codes).duplicated()]
    raise MileError(
        f"No columns tell which rows of the series in {quoted(stack.column)} belong together "
        f"(see {in_rows(repeated)}). Keep one row for each observation and series."
    )


def _follows(table: Table, name: str, key: str) -> bool:
    """Whether column ``name`` has one value for each of ``key``, as a code has for its name."""
    rows = table.cells.iloc[:: 1 + len(table.cells) // _ROWS_TO_TRY]
    values, keys = read_labels(rows[name]), read_labels(rows[key])
    pairs = (keys.codes + 1) * (len(values.names) + 1) + values.codes + 1
    return len(np.unique(pairs)) == len(np.unique(keys.codes))
