"""Where the table lies in a sheet or a text file: below a title, and above footnotes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from mile_core.data.messages import counted, in_rows, quoted
from mile_core.data.numerals import MISSING_MARKS, looks_like_figure, looks_like_number
from mile_core.data.table import cell_text, column_names
from mile_core.errors import MileError

ROWS_TO_INSPECT = 200

# Eurostat names what the rows are in a row of its own, below the header.
_CAPTION = re.compile(r"TIME(_PERIOD)?|[A-Z][A-Z0-9_]* \((Codes|Labels)\)")

Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    """The cells that name the columns, and how many rows come before the data."""

    cells: Row
    rows_before_data: int
    notes: tuple[str, ...] = ()


def find_header(top: Sequence[Row], header_row: int | None) -> Header:
    """The header among the ``top`` rows. ``header_row`` counts from 1, and 0 means none."""
    if not any(map(_filled, top)):
        raise MileError("The file holds no table: its first rows are empty.")
    if header_row == 0:
        return Header((), 0)
    if header_row is not None:
        if not 0 < header_row <= len(top) or not _filled(top[header_row - 1]):
            raise MileError(f"Row {header_row} holds no column names. Choose another header row.")
        return Header(top[header_row - 1], header_row)
    candidates = top[: _first_full_data_row(top) + 1]
    position = max(range(len(candidates)), key=lambda at: _header_score(candidates[at]))
    if not can_be_header(top[position]):
        return Header((), 0, ("No row of column names was found, so the columns are numbered.",))
    return _header_at(top, position)


def named_cells(body: pd.DataFrame, header: Header) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The data rows under their names, without empty rows, unused columns and footnotes."""
    given = [*header.cells, *[""] * (body.shape[1] - len(header.cells))][: body.shape[1]]
    body = body.set_axis(column_names(given), axis="columns")
    unnamed = [name for name, cell in zip(body.columns, given, strict=True) if not cell.strip()]
    body = body.drop(columns=[name for name in unnamed if _blank(body[name]).all()])
    if body.empty:
        return body, header.notes
    body = _without_empty_rows(body)
    footer = _footer_length(body)
    if not footer:
        return _with_key_split(body), header.notes
    note = f"Skipped {in_rows(body.index[-footer:])} below the table as a footnote."
    return _with_key_split(body.iloc[:-footer]), (*header.notes, note)


def is_remark(row: Row) -> bool:
    """Whether a row is a sentence or a code fence and not an observation."""
    filled = _filled(row)
    if len(filled) != 1 or looks_like_number(filled[0]):
        return False
    return " " in filled[0] or ":" in filled[0] or not filled[0][0].isalnum()


def _header_at(top: Sequence[Row], position: int) -> Header:
    notes = []
    if above := sum(bool(_filled(row)) for row in top[:position]):
        notes.append(
            f"The column names are in row {position + 1}; skipped {counted(above, 'row')} above."
        )
    below = _filled(top[position + 1]) if position + 1 < len(top) else []
    if below and all(map(_CAPTION.fullmatch, below)):
        notes.append(f"Skipped row {position + 2}, which holds only {quoted(below[0])}.")
        return Header(top[position], position + 2, tuple(notes))
    if not _describes_columns(top[position + 1 :]):
        return Header(top[position], position + 1, tuple(notes))
    example = quoted(below[-1])
    notes.append(f"Skipped row {position + 2}: it holds text such as {example} and no numbers.")
    return Header(top[position], position + 2, tuple(notes))


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _is_word(cell: str) -> bool:
    return cell.strip() not in MISSING_MARKS and not looks_like_number(cell)


def _first_full_data_row(top: Sequence[Row]) -> int:
    widths = [len(_filled(row)) for row in top]
    usual = np.quantile([width for width in widths if width], 0.75, method="higher")
    for position, row in enumerate(top):
        if widths[position] >= usual and any(map(looks_like_figure, row)):
            return position
    return len(top) - 1


def _numbers_are_periods(row: Row) -> bool:
    """Whether a row's numbers run like the 1980, 1981, … above a wide panel."""
    cells = [cell.strip() for cell in row if looks_like_number(cell)]
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return False
    if len(set(cells)) == len(cells) and all(1700 < int(cell) < 2200 for cell in cells):
        return True
    steps = [int(later) - int(earlier) for earlier, later in pairwise(cells)]
    return all(0 < step <= 10 for step in steps) or all(-10 <= step < 0 for step in steps)


def _header_score(row: Row) -> int:
    # The first cell is not counted: a title fills it, and a row index leaves it empty.
    if _numbers_are_periods(row):
        return len(set(_filled(row[1:])))
    return len({cell.strip() for cell in row[1:] if _is_word(cell)})


def can_be_header(row: Row) -> bool:
    """Whether a row could name columns: its numbers, if any, are periods or few and whole."""
    figures = [cell.strip() for cell in row if looks_like_number(cell)]
    if _numbers_are_periods(row) or not figures:
        return bool(_filled(row))
    return all(map(str.isdecimal, figures)) and 2 * len(figures) <= len(_filled(row))


def _describes_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row gives units or descriptions for the numbers in the second."""
    if len(rows) < 2 or any(map(looks_like_figure, rows[0])):
        return False
    pairs = zip(rows[0], rows[1], strict=False)
    return sum(_is_word(above) and looks_like_number(below) for above, below in pairs) >= 2


def _blank(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.StringDtype):
        return cells.eq("") | cells.str.isspace()
    return cells.map(lambda cell: isinstance(cell, str) and not cell.strip()).astype(bool)


def _without_empty_rows(body: pd.DataFrame) -> pd.DataFrame:
    first = body.iloc[:, 0]
    # Empty and blank text sorts before every visible character, and comparing is quick.
    is_text = isinstance(first.dtype, pd.StringDtype)
    if is_text and not (first < "!").any():
        return body
    empty = body
    for name in body:
        empty = empty[_blank(empty[name])]
        if empty.empty:
            return body
    return body.drop(index=empty.index)


def _footer_length(body: pd.DataFrame) -> int:
    """Below the last number, a remark or an empty row starts the footnotes and the legend."""
    length = remarks = 0
    for height in range(1, min(len(body), ROWS_TO_INSPECT)):
        row = [cell_text(cell) for cell in body.iloc[-height]]
        if any(map(looks_like_figure, row)) and not is_remark(row):
            return length
        remarks += is_remark(row) and remarks == height - 1
        if is_remark(row) or body.index[-height] > body.index[-height - 1] + 1:
            length = height
    first = [cell_text(cell) for cell in body.iloc[0]] if len(body) else []
    return (
        length if len(body) <= ROWS_TO_INSPECT and any(map(looks_like_figure, first)) else remarks
    )


def _with_key_split(body: pd.DataFrame) -> pd.DataFrame:
    """Eurostat packs a row's labels into one cell, under "freq,unit,geo\\TIME_PERIOD"."""
    key = re.fullmatch(r"(\w+(?:,\w+)+)\\\w+", body.columns[0])
    if key is None or not isinstance(body.dtypes.iloc[0], pd.StringDtype):
        return body
    names, parts = key[1].split(","), body.iloc[:, 0].str.split(",", expand=True)
    if len({*names, *body.columns}) < len(names) + body.shape[1] or parts.shape[1] != len(names):
        return body
    parts = parts.set_axis(names, axis="columns").fillna("")
    return pd.concat([body.iloc[:, :1], parts, body.iloc[:, 1:]], axis="columns")
