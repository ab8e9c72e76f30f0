"""The columns of a table, read as numbers or as labels."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from mile_core.data import numerals
from mile_core.data.labels import ROWS_OF_EVIDENCE, Labels, as_text, read_labels
from mile_core.data.messages import (
    LISTED,
    ChoiceError,
    Suggestion,
    asking,
    cells_in_rows,
    listing,
    quoted,
)
from mile_core.data.numerals import Parsed
from mile_core.data.table import Table, cell_text, is_code
from mile_core.errors import MileError

_TRUTH = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "wahr": 1.0, "vrai": 1.0}
_TRUTH |= {"false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0, "falsch": 0.0, "faux": 0.0}
_MOST_UNKNOWN_MARKS = 3


def labels(table: Table, *columns: str) -> Labels:
    """The columns' cells as labels, one column after another."""
    return read_labels(_stacked([table.cells[column] for column in columns]))


def numbers(table: Table, column: str) -> NDArray[np.float64]:
    """One column's numbers, with NaN where they are missing."""
    return read_numbers(table, [column]).values


def read_numbers(table: Table, columns: Sequence[str], advice: str = "") -> Parsed:
    """The numbers of one column after another, with NaN where they are missing.

    True and false are 1 and 0, and a value label stands for its code.
    """
    cells = _stacked([_coded(table, column) for column in columns])
    parsed = _parsed(table, columns, cells)
    if parsed.is_text.any():
        truth = truth_values(read_labels(cells), [*numerals.MISSING_MARKS, *table._missing])
        if truth is None:
            raise _text_error(table, columns, cells, parsed.is_text, advice)
        return Parsed(truth, np.zeros(len(truth), dtype=bool))
    if codes := missing_numbers(table):
        # Stata stores -99.9 in single precision.
        is_missing = np.isin(parsed.values, np.append(codes, np.array(codes, np.float32)))
        parsed = replace(parsed, values=np.where(is_missing, np.nan, parsed.values))
    if np.isinf(parsed.values).any():
        fault = _fault(table, columns, np.isinf(parsed.values), "an infinite value")
        raise MileError(f"{fault} Correct these cells, or leave them empty.")
    return parsed


def is_numeric(table: Table, *columns: str) -> bool:
    """Whether the columns are meant as numbers, so that any text among them is a mistake."""
    if any(shows_labels(table, column) for column in columns):
        return False
    cells = _stacked([table.cells[column] for column in columns])
    if _holds_numbers(cells):
        return True
    # Rows from all over the table settle nearly every column, and far more quickly.
    for part in (cells.iloc[:: 1 + len(cells) // ROWS_OF_EVIDENCE], cells):
        text = numerals.without_missing(as_text(part), table._missing).drop_null()
        if 10 * len(text) > len(part):
            break
    return numerals.are_measurements(text)


def shows_labels(table: Table, column: str) -> bool:
    """Whether the column's cells are value labels, each of which stands for a code."""
    is_categorical = isinstance(table.cells[column].dtype, pd.CategoricalDtype)
    return is_categorical and column in table._value_labels


def missing_numbers(table: Table) -> list[float]:
    """Those of the user's codes for a missing value that are numbers."""
    codes = []
    for code in table._missing:
        with suppress(ValueError):
            codes.append(float(code.replace("−", "-").replace(",", ".")))
    return codes


def truth_values(found: Labels, missing: Sequence[str]) -> NDArray[np.float64] | None:
    """1 and 0, if every label is a word for true, for false or for missing."""
    said = found.names[~found.names.isin(missing)].str.casefold()
    if not said.isin(list(_TRUTH)).all():
        return None
    meanings = [np.nan if name in missing else _TRUTH[name.casefold()] for name in found.names]
    return np.array([*meanings, np.nan])[found.codes]


def _stacked(columns: Sequence[pd.Series]) -> pd.Series:
    return columns[0] if len(columns) == 1 else pd.concat(columns)


def _coded(table: Table, column: str) -> pd.Series:
    cells = table.cells[column]
    if not shows_labels(table, column):
        return cells
    named = table._value_labels[column]
    codes = [np.nan if named[code] in table._missing else code for code in sorted(named)]
    return pd.Series(np.append(codes, np.nan)[cells.cat.codes], cells.index)


def _holds_numbers(cells: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells))


def _parsed(table: Table, columns: Sequence[str], cells: pd.Series) -> Parsed:
    if _holds_numbers(cells):
        return Parsed(cells.to_numpy(float, na_value=np.nan), np.zeros(len(cells), dtype=bool))

    def settle(position: int) -> str:
        column, row = divmod(position, len(table.cells))
        return _decimal_mark_of_file(table, columns[column], row)

    if isinstance(cells.dtype, pd.StringDtype):
        return numerals.parse_numbers(pa.array(cells), table._decimal, settle, table._missing)
    # A spreadsheet mixes true numbers with text, and only the text has a decimal mark to doubt.
    objects = cells.to_numpy(dtype=object)
    is_number = np.array([isinstance(cell, Real | Decimal) for cell in objects], dtype=bool)
    values = np.where(is_number, objects, np.nan).astype(float)
    is_filled = ~is_number | ~np.isnan(values)
    # A 1 stands in for the true numbers, so that 12% among them is not taken for the column's unit.
    text = as_text(pd.Series(np.where(is_number, np.where(is_filled, "1", ""), objects)))
    parsed = numerals.parse_numbers(text, table._decimal, settle, _words(table._missing))
    return replace(parsed, values=np.where(is_number, values, parsed.values))


def _words(codes: Sequence[str]) -> list[str]:
    return [code for code in codes if not numerals.looks_like_number(code)]


def _decimal_mark_of_file(table: Table, column: str, position: int) -> str:
    """The mark that the other columns use, for a column of numbers such as 1.234."""
    head = table.cells.head(ROWS_OF_EVIDENCE).select_dtypes(include=["string", "str"])
    # The point in a code such as 0111.01 is no decimal mark.
    shown = numerals.marks_shown(as_text(head[name]) for name in head if not is_code(name))
    cell = cell_text(table.cells[column].iloc[position])
    if table._comma_separated and "." in cell:
        # Such a file seldom has decimal commas, and a cell like "1,2" may be a list.
        if shown != {","}:
            return "."
    elif len(shown) == 1:
        return shown.pop()
    raise ChoiceError(
        f"{quoted(cell)} in row {table.cells.index[position]} of column {quoted(column)} may have "
        "three decimals or a thousands separator, and the rest of the file does not settle which.",
        "decimal",
        "the file's decimal mark, “.” or “,”",
        (".", ","),
    )


def _text_error(
    table: Table, columns: Sequence[str], cells: pd.Series, wrong: NDArray[np.bool_], advice: str
) -> MileError:
    fault = f"{_fault(table, columns, wrong, 'text')} Correct these cells."
    words = read_labels(cells[wrong]).names
    if wrong.all() or len(words) > _MOST_UNKNOWN_MARKS or any(map(str.isdigit, "".join(words))):
        return MileError(f"{fault}{advice}")
    action = f"Or read {listing(words, quote=True)} as missing"
    return asking(Suggestion(f"{fault}{advice}", action, {"missing": [*table._missing, *words]}))


def _fault(table: Table, columns: Sequence[str], wrong: NDArray[np.bool_], what: str) -> str:
    by_column = wrong.reshape(len(columns), -1)
    first = int(by_column.any(axis=1).argmax())
    cells = table.cells[columns[first]][by_column[first]]
    shown = cells_in_rows([cell_text(cell) for cell in cells.head(LISTED // 2)], cells.index)
    return f"Column {quoted(columns[first])} should hold numbers but has {what}: {shown}."
