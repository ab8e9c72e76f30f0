"""The one way in: any supported file, or a DataFrame, becomes a Table."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, TypeAlias, TypeVar

import pandas as pd

from mile_core.data import limits
from mile_core.data.files import formats
from mile_core.data.files.delimited import read_delimited
from mile_core.data.files.excel import open_workbook, read_excel
from mile_core.data.files.typed import read_frame, read_parquet, read_spss_or_sas, read_stata
from mile_core.data.messages import ChoiceError, printable, quoted
from mile_core.data.table import Table, tidy_name
from mile_core.errors import MileError

Source: TypeAlias = str | os.PathLike[str] | bytes | IO[bytes] | IO[str] | pd.DataFrame | Table
Result = TypeVar("Result")

_TYPED: dict[str, Callable[[bytes], Table]] = {
    "Parquet": read_parquet,
    "Stata": read_stata,
    "SPSS": partial(read_spss_or_sas, extension="sav"),
    "SAS": partial(read_spss_or_sas, extension="sas7bdat"),
    "SAS transport": partial(read_spss_or_sas, extension="xport"),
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
    """Read CSV, TSV, Excel, Stata, SPSS, SAS or Parquet, also compressed, or take a DataFrame.

    The format is recognised by content, and every option is detected when it is left out. Where
    the file does not settle one, the :class:`MileError` names it.

    Args:
        source: A path, the file's bytes, an open file or a DataFrame. Addresses are not fetched.
        sheet: The name of an Excel sheet, or of a file in a zip archive.
        header_row: The row with the column names, counted from 1; 0 if there is none.
        delimiter: The character between the fields of a text file.
        decimal: ``"."`` or ``","``, for numbers that are stored as text.
        encoding: The encoding of a text file, such as ``"cp1250"``.

    Example:
        >>> from mile_core import data
        >>> data.read_table(b"Wages\\nid;wage\\n1;9,50\\n2;12,25\\n")
        <Table of 2 rows: id and wage>
    """
    if decimal not in (None, ".", ","):
        cause = f"{quoted(decimal)} is not a decimal mark."
        raise ChoiceError(cause, "decimal", "“.” or “,”", (".", ","))
    if header_row is not None and not (isinstance(header_row, int) and header_row >= 0):
        cause = f"{quoted(header_row)} is not a row number."
        raise ChoiceError(cause, "header_row", "a row counted from 1, or to 0 if there is none")
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame):
        table = _read_indexed(source)
    else:
        table = _read_content(_content(source), sheet, header_row, delimiter, encoding)
    if table.cells.empty:
        raise MileError("The table has no rows of data. Check that the export was complete.")
    limits.check_shape(*table.cells.shape)
    return replace(table, _decimal=decimal) if decimal else table


def sheet_names(content: bytes) -> tuple[str, ...]:
    """The sheets of a workbook or the data files of a zip archive, and none for any other file."""
    kind = _kind(content)
    if kind == "zip":
        files = _unless_damaged(kind, lambda: formats.data_files(content))
        if len(files) != 1 or not files[0].lower().endswith((".xlsx", ".xlsm", ".xls")):
            return files
        content, kind = _unpacked(content, kind, None)[:2]
    return _unless_damaged(kind, lambda: open_workbook(content)[1]) if kind == "Excel" else ()


def _read_indexed(frame: pd.DataFrame) -> Table:
    """A MultiIndex is remembered, since it names a panel's units and periods."""
    if frame.index.nlevels == 1:
        return read_frame(frame)
    levels = [f"level_{at}" if name is None else name for at, name in enumerate(frame.index.names)]
    return replace(read_frame(frame.rename_axis(levels)), _index=tuple(map(tidy_name, levels)))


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
    kind = _kind(content)
    notes: tuple[str, ...] = ()
    if kind in formats.PACKED:
        content, kind, sheet, notes = _unpacked(content, kind, sheet)
    if not content:
        raise MileError("The file is empty. Export the data again.")
    if kind == "text":
        table = read_delimited(content, encoding, delimiter, header_row)
    elif kind == "Excel":
        table = _unless_damaged(kind, lambda: read_excel(content, sheet, header_row))
    else:
        table = _unless_damaged(kind, lambda: _TYPED[kind](content))
    return replace(table, notes=(*notes, *table.notes))


def _kind(content: bytes) -> str:
    kind = formats.kind_of(content)
    if kind == "zip" and _unless_damaged("zip or Excel", lambda: formats.is_workbook(content)):
        return "Excel"
    return kind


def _unpacked(
    content: bytes, kind: str, sheet: str | None
) -> tuple[bytes, str, str | None, tuple[str, ...]]:
    """The file inside, its kind, ``sheet`` unless it has chosen that file, and a note."""
    name = None
    if kind == "zip":
        files = formats.data_files(content)
        name, sheet = formats.chosen_file(files, sheet), sheet if len(files) == 1 else None
    inside = _unless_damaged(kind, lambda: formats.unpack(content, kind, name))
    if (inner_kind := _kind(inside)) in formats.PACKED:
        raise MileError("The file is an archive inside an archive. Unpack it first.")
    return inside, inner_kind, sheet, (f"Read {quoted(name)} from the archive.",) if name else ()


def _unless_damaged(kind: str, read: Callable[[], Result]) -> Result:
    try:
        return read()
    except (MileError, KeyboardInterrupt, SystemExit):
        raise
    # The format libraries raise errors of every type, and a panic in Rust is not even an Exception.
    except BaseException as error:
        cause = "it is damaged, cut short, protected by a password or holds no rows"
        if not isinstance(error, Exception):
            cause = "a cell holds an impossible value, such as a huge number formatted as a date"
        raise MileError(
            f"The {kind} file cannot be read: {cause}. Save it again, or export it as CSV."
        ) from error
