"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from mile_core.data import limits
from mile_core.data.files.encoding import as_utf8
from mile_core.data.files.header import (
    ROWS_TO_INSPECT,
    Header,
    can_be_header,
    find_header,
    is_remark,
    named_cells,
)
from mile_core.data.messages import ChoiceError, counted
from mile_core.data.numerals import looks_like_figure, looks_like_number
from mile_core.data.table import Table
from mile_core.errors import MileError

# Commas also appear inside numbers and titles, so they lose a tie.
_DELIMITERS = ("\t", ";", "|", ",")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_DELIMITER_CHOICES = "the character between fields: “,”, “;”, “|”, tab or space"
_BYTES_TO_INSPECT = 256 * 1024
_ROWS_PER_BATCH = 20_000


def read_delimited(
    content: bytes, encoding: str | None, delimiter: str | None, header_row: int | None
) -> Table:
    """The table in a text file. Each option that is None is detected."""
    text, notes = as_utf8(content, encoding)
    text = _with_plain_line_ends(text)
    lines = _line_count(text)
    limits.check_shape(lines - 1, 1)
    delimiter = _checked(delimiter) if delimiter else _guess_delimiter(text)
    top, line_counts = _top_rows(text, delimiter, header_row or 0)
    limits.check_shape(0, max(map(len, top), default=0))
    header, width = _aligned(find_header(top, header_row), top)
    limits.check_shape(lines - 1, width)
    skipped = line_counts[header.rows_before_data]
    body = _quick_body(text, delimiter, width, skipped, lines - skipped)
    if body is None:
        body = _careful_body(text, delimiter, width, header.rows_before_data)
    cells = body.to_pandas()
    cells.index += header.rows_before_data + 1
    cells, layout_notes = named_cells(cells, header)
    return Table(cells, notes + layout_notes, _comma_separated=delimiter == ",")


def _line_count(text: bytes) -> int:
    """In blocks that fit a cache, this is several times quicker than `bytes.count`."""
    codes = np.frombuffer(text, np.uint8)
    blocks = np.split(codes, range(_BYTES_TO_INSPECT, len(codes), _BYTES_TO_INSPECT))
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)


def _with_plain_line_ends(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in text:
        text = text.replace(b"\0", b"")  # the padding of fixed-width exports
    text = text.removesuffix(b"\x1a")  # the end-of-file mark of DOS programs
    return text if text.endswith(b"\n") else text + b"\n"


def _checked(delimiter: str) -> str:
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise ChoiceError(f"{delimiter!r} cannot separate fields.", "delimiter", _DELIMITER_CHOICES)
    return delimiter


def _lines(text: bytes, delimiter: str) -> Iterator[str]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", errors="replace", newline="")
    return (line.strip() + "\n" for line in lines) if delimiter == " " else lines


def _records(text: bytes, delimiter: str) -> Iterator[tuple[list[str], int]]:
    """Each row's fields, and the number of lines read so far."""
    reader = csv.reader(
        _lines(text, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    lines_read = 0
    try:
        for row in reader:
            lines_read = reader.line_num
            yield row, lines_read
    except csv.Error:
        raise MileError(
            f"Line {lines_read + 1} has a quotation mark that is not closed where its field ends, "
            f"or a field of more than {csv.field_size_limit():,} characters. Correct that line."
        ) from None


def _top_rows(text: bytes, delimiter: str, extra: int) -> tuple[list[list[str]], list[int]]:
    """The first rows, and how many lines precede each."""
    records = list(islice(_records(text, delimiter), ROWS_TO_INSPECT + max(extra, 0)))
    return [row for row, _ in records], [0, *(lines for _, lines in records)]


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if "".join(row).strip())
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _guess_delimiter(text: bytes) -> str:
    if declared := re.match(rb'"?sep=([ -~\t])"?\n', text):
        return _checked(declared[1].decode())
    lines = text[:_BYTES_TO_INSPECT].decode(errors="ignore").split("\n")[:ROWS_TO_INSPECT]
    # Line by line, so that one open quotation mark cannot swallow the sample.
    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)] or [","]
    splits = {delimiter: [_split(line, delimiter) for line in lines] for delimiter in present}
    best = max(splits, key=lambda delimiter: _likeness_to_table(splits[delimiter]))
    if _usual_width(splits[best]) > 1:
        return best
    spaced = any(looks_like_number(cell) for line in lines for cell in line.split()[1:])
    return " " if spaced else ","


def _likeness_to_table(rows: list[list[str]]) -> tuple[bool, int, int]:
    """Whether numbers stand below a header of the same width, how many, and how wide."""
    width = _usual_width(rows)
    full_rows = [row for row in rows if len(row) == width > 1]
    figures = sum(looks_like_figure(cell) for row in full_rows for cell in row)
    return bool(figures) and any(map(can_be_header, full_rows)), figures, width


def _split(line: str, delimiter: str) -> list[str]:
    shortened = line[: csv.field_size_limit()]
    return next(csv.reader([shortened], delimiter=delimiter, skipinitialspace=True), [])


def _aligned(header: Header, top: list[list[str]]) -> tuple[Header, int]:
    """The header over the right columns, and the number of fields in a row."""
    rows = top[header.rows_before_data :]
    width = _usual_width(rows)
    named = len(header.cells)
    while named and not header.cells[named - 1].strip():
        named -= 1
    if not named or width <= len(header.cells):
        return header, max(width, named)
    full_rows = [row for row in rows if len(row) == width]
    if not any("".join(row[len(header.cells) :]).strip() for row in full_rows):
        return header, width
    if width == named + 1 and _start_with_row_names(full_rows):
        return replace(header, cells=["", *header.cells]), width
    return header, len(header.cells)


def _start_with_row_names(rows: list[list[str]]) -> bool:
    """R's write.table numbers the rows in a first column that has no header cell."""
    return [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]


def _quick_body(
    text: bytes, delimiter: str, width: int, skipped_lines: int, lines: int
) -> pa.Table | None:
    """The data rows, if each is one line with the right number of fields."""
    if delimiter == " " or (b'"' in text and f'{delimiter} "'.encode() in text):
        return None
    names = [str(position) for position in range(width)]
    try:
        body = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names, skip_rows=skipped_lines),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    return body if len(body) == lines else None


def _careful_body(text: bytes, delimiter: str, width: int, skipped_rows: int) -> pa.Table:
    """The data rows, read one by one so that a fault is reported with its row."""
    schema = pa.schema([(str(position), pa.large_string()) for position in range(width)])
    records = islice(enumerate(_records(text, delimiter), start=1), skipped_rows, None)
    rows = _fitted_rows(((number, row) for number, (row, _) in records), width, delimiter)
    batches = []
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        batches.append(pa.record_batch(list(zip(*batch, strict=True)), schema=schema))
    return pa.Table.from_batches(batches, schema)


def _fitted_rows(
    rows: Iterator[tuple[int, list[str]]], width: int, delimiter: str
) -> Iterator[list[str]]:
    """Rows of one width. Notes and legends, which need not have it, become a single cell."""
    in_notes = False
    for number, row in rows:
        if len(row) >= width and not "".join(row[width:]).strip():
            in_notes = not any(row) or (in_notes and not any(map(looks_like_figure, row)))
            yield row[:width]
            continue
        sentence = delimiter.join(row) if "".join(row).strip() else ""
        starts_notes = not sentence or (
            is_remark([sentence]) and is_remark(row[:1]) and len(row) < width
        )
        if not starts_notes and not (in_notes and not any(map(looks_like_figure, row))):
            raise _width_error(row, number, width)
        in_notes = True
        yield [sentence, *[""] * (width - 1)]


def _width_error(row: list[str], number: int, width: int) -> MileError:
    advice = (
        "Put quotation marks around a value that contains the separator"
        if len(row) > width
        else "Complete the row (the file may have been cut short)"
    )
    return MileError(
        f"Row {number} has {counted(len(row), 'field')} where the table has {width}. "
        f"{advice}, or set the delimiter or the header row."
    )
