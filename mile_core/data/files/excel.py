"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from mile_core.data import limits
from mile_core.data.files.header import ROWS_TO_INSPECT, find_header, named_cells
from mile_core.data.messages import ChoiceError, listing, quoted
from mile_core.data.numerals import looks_like_number
from mile_core.data.table import Table, cell_text

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)([0-9]+)["'][^<>]*(?<!/)>""")
_BYTES_PER_READ = 4 * limits.MEGABYTE
_LONGEST_TAG = 256


def read_excel(content: bytes, sheet: str | None, header_row: int | None) -> Table:
    """The table in a workbook's ``sheet``, or in its only sheet of data."""
    workbook, sheets = open_workbook(content)
    chosen = _only_table(workbook, sheets) if sheet is None else _named(workbook, sheets, sheet)
    rows = chosen.to_python(skip_empty_area=False)
    header = find_header(_as_text(rows[: ROWS_TO_INSPECT + (header_row or 0)]), header_row)
    _fill_merged_cells(rows, chosen, header.rows_before_data)
    body = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)
    cells, notes = named_cells(body.iloc[header.rows_before_data :], header)
    if len(sheets) > 1:
        notes = (f"Read sheet {quoted(chosen.name)} of {len(sheets)}.", *notes)
    return Table(cells.infer_objects(), notes)


def open_workbook(content: bytes) -> tuple[CalamineWorkbook, tuple[str, ...]]:
    """The workbook, once it is known to be within the limits, and the names of its sheets."""
    if content.startswith(b"PK"):
        _check_archive(content)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = (entry for entry in workbook.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet)
    return workbook, tuple(entry.name for entry in sheets)


def _fill_merged_cells(rows: list[list], sheet: CalamineSheet, first_data_row: int) -> None:
    """A cell that is merged downwards holds its value in each of its rows."""
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if first_data_row <= top < len(rows) and left == right < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def _sheet_error(cause: str, sheets: tuple[str, ...]) -> ChoiceError:
    return ChoiceError(cause, "sheet", f"one of {listing(sheets, 20, quote=True)}", sheets)


def _as_text(rows: list) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in rows]


def _named(workbook: CalamineWorkbook, sheets: tuple[str, ...], sheet: str) -> CalamineSheet:
    for name in sheets:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return workbook.get_sheet_by_name(name)
    raise _sheet_error(f"The workbook has no sheet {quoted(sheet)}.", sheets)


def _only_table(workbook: CalamineWorkbook, sheets: tuple[str, ...]) -> CalamineSheet:
    """The one sheet that holds data, beside any number of sheets of notes."""
    if len(sheets) == 1:
        return workbook.get_sheet_by_name(sheets[0])
    tables = filter(_holds_data, map(workbook.get_sheet_by_name, sheets))
    first, second = next(tables, None), next(tables, None)
    if first is None or second is not None:
        amount = "No" if first is None else "More than one"
        raise _sheet_error(f"{amount} sheet of the workbook looks like data.", sheets)
    return first


def _holds_data(sheet: CalamineSheet) -> bool:
    rows = _as_text(sheet.to_python(nrows=ROWS_TO_INSPECT))
    return sheet.width > 1 and sum(any(map(looks_like_number, row)) for row in rows) >= 3


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked_size(sum(entry.file_size for entry in archive.infolist()))
        for name in archive.namelist():
            if name.endswith(".xml"):
                _check_extent(archive, name)


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray far cell could exhaust the memory."""
    rows = columns = 0
    for block in _overlapping_blocks(archive, name):
        cells = _FILLED_CELL.findall(block)
        rows = max([rows, *map(int, {row for _, row in cells})])
        columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
        limits.check_count(
            rows * columns,
            limits.MAX_SHEET_CELLS,
            "or more cells between a sheet's corner and its last filled row and column",
            "Delete stray cells, or save the data as CSV.",
        )


def _overlapping_blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    tail = b""
    with archive.open(name) as member:
        while block := member.read(_BYTES_PER_READ):
            yield tail + block
            tail = block[-_LONGEST_TAG:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))
