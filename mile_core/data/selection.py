"""The part of a table that the user asks for: one series of several, and their missing codes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns
from mile_core.data.labels import read_labels
from mile_core.data.messages import ChoiceError, Suggestion, listing, quoted
from mile_core.data.numerals import looks_like_number
from mile_core.data.panels.periods import are_calendar_periods
from mile_core.data.panels.spellings import periods_meant
from mile_core.data.table import Table, as_names, cell_text, find_column, is_code
from mile_core.errors import MileError

Where = Mapping[str, object]

BLANK = "(blank)"  # Stands for an empty label, which some shells cannot pass.
_KEYS_TO_TRY = 300
_LEAST_SHARE_REPEATED = 0.1


def select(table: Table, where: Where | None, missing: object) -> Table:
    """The rows in which each column of ``where`` has its value, or one of its values."""
    if not isinstance(where, Mapping | None):
        raise MileError('Give where as a column and its value, such as {"series": "GDP"}.')
    table = replace(table, _missing=tuple(as_names(missing)))
    for name, values in (where or {}).items():
        column = find_column(table, name)
        table = with_rows(table, _rows_with(table, column, as_names(values) or [""]))
    return table


def with_rows(table: Table, kept: NDArray[np.bool_]) -> Table:
    """The table with only the rows that are ``kept``, under their old numbers."""
    return replace(table, cells=table.cells[kept])


def series_question(
    table: Table,
    keys: NDArray[np.intp],
    taken: Sequence[str],
    where: Where | None,
    has_series: bool,
) -> ChoiceError | None:
    """Where many rows share their ``keys``: the column that best tells those rows apart.

    The columns ``taken`` have a role. Unless the user ``has_series`` already, that is offered too.
    """
    is_repeat = pd.Index(keys).duplicated()
    if is_repeat.mean() < _LEAST_SHARE_REPEATED:
        return None
    repeated = pd.unique(keys[is_repeat])
    rows = np.isin(keys, repeated[:: -(-len(repeated) // _KEYS_TO_TRY)])
    groups, sample = pd.factorize(keys[rows])[0], table.cells[rows]
    count, largest = groups.max() + 1, np.bincount(groups).max()
    merits = {}
    for name in (name for name in table.columns if name not in taken):
        found = read_labels(sample[name])
        size = len(found.names)
        parts = len(np.unique(groups * (size + 1) + found.codes + 1))
        # A measurement also differs from row to row, but its values do not come back.
        if parts >= 1.5 * count and size <= min(3 * largest, len(sample) / 2):
            # Of a name and its code, people know the name.
            words = sum(len(label) for label in found.names if not looks_like_number(label))
            merits[name] = (parts, -size, not is_code(name), words)
    if not merits:
        return None
    column = max(merits, key=merits.__getitem__)
    values = _values(table, column)
    cause = (
        f"The file holds several series: column {quoted(column)} tells apart the rows of one unit "
        f"and period, with {listing(values, quote=True)}. (If it is a part of the unit's or the "
        "period's name, give both columns for that.)"
    )
    example = Suggestion(cause, "Choose one, as", {"where": {**(where or {}), column: values[0]}})
    regress = Suggestion(
        "The outcome and the regressors can also be series.", "Name them so", {"series": column}
    )
    return ChoiceError(
        cause, "where", "one of these", values, column, example, None if has_series else regress
    )


def _values(table: Table, column: str) -> list[str]:
    found = columns.labels(table, column)
    in_file_order = pd.unique(found.codes)
    return [found.names[code] if code >= 0 else BLANK for code in in_file_order]


def _rows_with(table: Table, column: str, values: Sequence[str]) -> NDArray[np.bool_]:
    found = columns.labels(table, column)
    by_code = {cell_text(code): name for code, name in table._value_labels.get(column, {}).items()}
    kept = np.zeros(len(table.cells), dtype=bool)
    for value in values:
        rows = found.rows_of(found.spelled(value), empty=value in ("", BLANK))
        if not rows.any():
            rows = found.rows_of(found.spelled(by_code.get(value, f"{value}.0")))
        if not rows.any() and are_calendar_periods(found.names):
            rows = np.isin(found.codes, periods_meant(found.names, value))
        if not rows.any():
            known = _values(table, column)
            cause = f"No row has {quoted(value)} in column {quoted(column)}."
            choices = f"one of its values: {listing(known, quote=True)}"
            raise ChoiceError(cause, "where", choices, known, column)
        kept |= rows
    return kept
