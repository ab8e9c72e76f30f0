"""One column of a table, read as numbers or as labels."""

from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mile_core.data import numerals
from mile_core.data.messages import LISTED, ChoiceError, cells_in_rows, in_rows, quoted
from mile_core.data.table import Table, cell_text
from mile_core.errors import MileError

_TRUTH = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "wahr": 1.0, "vrai": 1.0}
_TRUTH |= {"false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0, "falsch": 0.0, "faux": 0.0}
_ROWS_OF_EVIDENCE = 2_000
_MOST_DIGITS = 18
_LEAST_OF_LENGTH = np.array([0, 0, *(10**power for power in range(1, _MOST_DIGITS))])
_SPARSEST_LOOKUP = 4
_MOST_LABELS_TO_SORT = 20_000


@dataclass(frozen=True, eq=False)
class Labels:
    """Each row's position in ``names``, or −1 where the cell is empty."""

    codes: NDArray[np.intp]
    names: pd.Index


def numbers(table: Table, column: str) -> NDArray[np.float64]:
    """The column as numbers, with NaN for missing values. True and false are 1 and 0."""
    values, is_text = _read_numbers(table, column)
    if is_text.any():
        stand_ins = truth_values(table, column)
        stand_ins = table._codes.get(column) if stand_ins is None else stand_ins
        if stand_ins is None:
            raise _cells_error(table, column, is_text, "text")
        values = stand_ins
    if np.isinf(values).any():
        raise _cells_error(table, column, np.isinf(values), "an infinite value")
    return values


def is_numeric(table: Table, column: str) -> bool:
    """Whether most filled cells are numbers, so that any text among them is a mistake."""
    cells = table.cells[column]
    if _holds_numbers(cells):
        return True
    text = numerals.without_missing(_text(cells))
    return 2 * int(numerals.spelled_as_numbers(text).sum()) >= len(text) - text.null_count


def labels(table: Table, column: str) -> Labels:
    """The column as text labels. "NA" is a label, and 01 is not 1."""
    cells = table.cells[column]
    integers = _plain_integers(cells)
    return _text_labels(cells) if integers is None else _integer_labels(integers)


def required_labels(table: Table, column: str, role: str) -> Labels:
    found = labels(table, column)
    require_filled(table, column, role, found.codes < 0)
    return found


def require_filled(table: Table, column: str, role: str, empty: NDArray[np.bool_]) -> None:
    if empty.any():
        raise MileError(
            f"The {role} label ({quoted(column)}) is missing in "
            f"{in_rows(table.cells.index[empty])}. Fill it in or delete the row."
        )


def _plain_integers(cells: pd.Series) -> NDArray[np.int64] | None:
    """The labels as integers, which are far quicker to match, if none has a second spelling."""
    if not isinstance(cells.dtype, pd.StringDtype) or cells.hasnans:
        return None
    text = pa.array(cells)
    if not all(pc.all(pc.ascii_is_decimal(part)).as_py() for part in (text[:1], text)):
        return None
    lengths = pc.binary_length(text)
    shortest, longest = pc.min_max(lengths).as_py().values()
    if longest > _MOST_DIGITS:
        return None
    integers = np.asarray(pc.cast(text, pa.int64()))
    least = _LEAST_OF_LENGTH[longest if shortest == longest else np.asarray(lengths)]
    return None if (integers < least).any() else integers


def _integer_labels(integers: NDArray[np.int64]) -> Labels:
    if integers.max() > _SPARSEST_LOOKUP * len(integers):
        codes, distinct = pd.factorize(integers, sort=True)
    else:
        used = np.zeros(integers.max() + 1, dtype=bool)
        used[integers] = True
        codes, distinct = (used.cumsum() - 1)[integers], np.flatnonzero(used)
    return Labels(codes, _index(pc.cast(pa.array(distinct), pa.large_string())))


def _factorize(cells: pd.Series) -> tuple[NDArray[np.intp], pd.Index]:
    """A unit's rows usually come together, and then only the first of each run is matched."""
    head = cells.iloc[:_ROWS_OF_EVIDENCE]
    if (
        not isinstance(cells.dtype, pd.StringDtype)
        or cells.hasnans
        or 2 * head.nunique() > len(head)
    ):
        return pd.factorize(cells)
    text = pa.array(cells)
    starts = np.flatnonzero(np.append(True, pc.not_equal(text[1:], text[:-1])))
    codes, distinct = pd.factorize(cells.take(starts))
    return np.repeat(codes, np.diff(starts, append=len(cells))), distinct


def _text_labels(cells: pd.Series) -> Labels:
    codes, distinct = _factorize(cells)
    text = _text(pd.Series(distinct))
    # Sorting makes results independent of the row order down to the last digit. For very many
    # labels that is not worth its time, unless it is needed to merge them.
    if len(text) > _MOST_LABELS_TO_SORT and pd.Series(distinct).equals(text.to_pandas()):
        order = np.arange(len(text))
    else:
        keys = pa.table({"length": pc.utf8_length(text), "text": text})
        order = pc.sort_indices(keys, [("length", "ascending"), ("text", "ascending")]).to_numpy()
    text = text.take(order)
    # Tidying can make two spellings equal, and sorting has made those neighbours.
    filled = ~np.asarray(pc.is_in(text, pa.array(["", "."])))
    first = filled & np.append(True, pc.not_equal(text[1:], text[:-1]))[: len(text)].astype(bool)
    recoded = np.full(len(text) + 1, -1)  # The extra entry serves the code −1 of a null.
    recoded[order] = np.where(filled, first.cumsum() - 1, -1)
    return Labels(recoded[codes], _index(text.filter(first)))


def _index(text: pa.Array) -> pd.Index:
    return pd.Index(text.to_pandas(), dtype="str")


def _holds_numbers(cells: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells))


def _text(cells: pd.Series) -> pa.Array:
    """Cells of any type as trimmed text in one Unicode form."""
    if pd.api.types.is_integer_dtype(cells):
        return pc.cast(_arrow(cells), pa.large_string())
    if isinstance(cells.dtype, pd.StringDtype):
        text = _arrow(cells)
        if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
            return pc.utf8_trim_whitespace(text)
    return pa.array([cell_text(cell) for cell in cells.to_numpy(dtype=object)], pa.large_string())


def _arrow(cells: pd.Series) -> pa.Array:
    array = pa.array(cells)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _read_numbers(table: Table, column: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    cells = table.cells[column]
    if _holds_numbers(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(cells), dtype=bool)

    def settle(position: int) -> str:
        return _decimal_mark_of_file(table, column, position)

    if isinstance(cells.dtype, pd.StringDtype):
        return numerals.parse_numbers(pa.array(cells), table._decimal, settle)
    # A spreadsheet mixes true numbers with text, and only the text has a decimal mark to doubt.
    objects = cells.astype(object)
    is_number = np.array([isinstance(cell, Real | Decimal) for cell in objects], dtype=bool)
    text = _text(objects.mask(is_number))
    values, is_text = numerals.parse_numbers(text, table._decimal, settle)
    return np.where(is_number, objects.where(is_number, 0).to_numpy(dtype=float), values), is_text


def _decimal_mark_of_file(table: Table, column: str, position: int) -> str:
    """The mark that the other columns use, for a column of numbers such as 1.234."""
    head = table.cells.head(_ROWS_OF_EVIDENCE).select_dtypes(include=["string", "str"])
    shown = numerals.marks_shown(_text(head[name]) for name in head)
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
    )


def truth_values(table: Table, column: str) -> NDArray[np.float64] | None:
    found = labels(table, column)
    meanings = [
        np.nan if name in numerals.MISSING_MARKS else _TRUTH.get(name.casefold())
        for name in found.names
    ]
    return None if None in meanings else np.array([*meanings, np.nan])[found.codes]


def _cells_error(table: Table, column: str, wrong: NDArray[np.bool_], what: str) -> MileError:
    cells = table.cells[column][wrong]
    shown = cells_in_rows([cell_text(cell) for cell in cells.head(LISTED)], cells.index)
    return MileError(
        f"Column {quoted(column)} should hold numbers but has {what}: {shown}. "
        "Correct these cells, or leave them empty if the value is missing."
    )
