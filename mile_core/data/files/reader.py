"""The one way in: any supported file, or a DataFrame, becomes a Table."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeAlias, TypeVar

import pandas as pd

from mile_core.data import limits
from mile_core.data.files.delimited import read_delimited
from mile_core.data.files.excel import open_workbook, read_excel
from mile_core.data.files.typed import read_frame, read_parquet, read_stata
from mile_core.data.messages import ChoiceError, printable, quoted
from mile_core.data.table import Table
from mile_core.errors import MileError

Source: TypeAlias = str | os.PathLike[str] | bytes | IO[bytes] | IO[str] | pd.DataFrame | Table
Result = TypeVar("Result")

_EXCEL_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OLD_STATA_SIGNATURES = tuple(
    bytes([release, byte_order, 1]) for release in range(102, 116) for byte_order in (0, 1, 2)
)
_OTHER_SIGNATURES = {
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"%PDF": "a PDF document",
    b"$FL2": "an SPSS file",
    b"<!DOCTYPE html": "a web page",
    b"<!doctype html": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
    b'{"': "JSON",
    b"[{": "JSON",
}


def read_table(
    source: Source,
    *,
    sheet: str | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read CSV, TSV, Excel, Stata or Parquet, recognised by content, or take a DataFrame.

    Every option is detected when it is left out. Where the file does not settle one, the
    :class:`MileError` names it.

    Args:
        source: A path, the file's bytes, an open file or a DataFrame. Addresses are not fetched.
        sheet: The name of an Excel sheet.
        header_row: The row with the column names, counted from 1; 0 if there is none.
        delimiter: The character between the fields of a text file.
        decimal: ``"."`` or ``","``, for numbers that are stored as text.
        encoding: The encoding of a text file, such as ``"cp1250"``.
    """
    if decimal not in (None, ".", ","):
        raise ChoiceError(f"{quoted(decimal)} is not a decimal mark.", "decimal", "“.” or “,”")
    if header_row is not None and not (isinstance(header_row, int) and header_row >= 0):
        cause = f"{quoted(header_row)} is not a row number."
        raise ChoiceError(cause, "header_row", "a row counted from 1, or to 0 if there is none")
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame):
        table = read_frame(source)
    else:
        table = _read_content(_content(source), sheet, header_row, delimiter, encoding)
    if table.cells.empty:
        raise MileError("The table has no rows of data. Check that the export was complete.")
    limits.check_shape(*table.cells.shape)
    return replace(table, _decimal=decimal) if decimal else table


def sheet_names(content: bytes) -> tuple[str, ...]:
    """The sheets of a workbook, and none for any other file."""
    if not content.startswith(_EXCEL_SIGNATURES):
        return ()
    return _unless_damaged("Excel", lambda: open_workbook(content)[1])


def _content(source: object) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            limits.check_file_size(size := Path(source).stat().st_size)
            with Path(source).open("rb") as file:
                # A pipe has no size, so it is read up to the limit, which is slower.
                return _content(file.read() if size else file)
        except OSError as error:
            raise MileError(f"Cannot open “{printable(source)}”: {error.strerror}.") from None
    if hasattr(source, "read"):
        source = source.read(limits.MAX_FILE_BYTES + 1)
        source = source.encode(errors="replace") if isinstance(source, str) else source
    if not isinstance(source, bytes):
        raise MileError(
            f"Cannot read a {type(source).__name__}. "
            "Pass a path, bytes, an open file or a DataFrame."
        )
    limits.check_file_size(len(source))
    return source


def _read_content(
    content: bytes,
    sheet: str | None,
    header_row: int | None,
    delimiter: str | None,
    encoding: str | None,
) -> Table:
    if not content:
        raise MileError("The file is empty. Export the data again.")
    if content.startswith(_EXCEL_SIGNATURES):
        return _unless_damaged("Excel", lambda: read_excel(content, sheet, header_row))
    if content.startswith(b"PAR1\x15"):
        return _unless_damaged("Parquet", lambda: read_parquet(content))
    if content.startswith((b"<stata_dta>", *_OLD_STATA_SIGNATURES)):
        return _unless_damaged("Stata", lambda: read_stata(content))
    for signature, kind in _OTHER_SIGNATURES.items():
        if content.startswith(signature):
            raise MileError(
                f"The file is {kind}. Save it as plain CSV, Excel (.xlsx), Stata (.dta) or Parquet."
            )
    return read_delimited(content, encoding, delimiter, header_row)


def _unless_damaged(kind: str, read: Callable[[], Result]) -> Result:
    try:
        return read()
    except MileError:
        raise
    # The format libraries raise errors of every type on a damaged file.
    except Exception as error:
        raise MileError(
            f"The {kind} file cannot be read: it is damaged, cut short, protected by a password "
            "or holds no rows. Save it again, or export it as CSV."
        ) from error
