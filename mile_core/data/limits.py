"""How much data is accepted. Each limit is checked before the work that it protects."""

from mile_core.errors import MileError

MEGABYTE = 1024 * 1024

MAX_FILE_BYTES = 100 * MEGABYTE
MAX_UNPACKED_BYTES = 500 * MEGABYTE
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
# A spreadsheet cell passes through a Python object, which costs several times more memory.
MAX_SHEET_CELLS = 10_000_000
MAX_PERIODS = 500
MAX_PERIODS_BEFORE_WINDOW = 50_000
MAX_INSTRUMENTS = 500
MAX_CONTROLS = 500


def check_file_size(size: int) -> None:
    """Raise if a file of ``size`` bytes is too large."""
    if size > MAX_FILE_BYTES:
        raise MileError(
            f"The file is larger than the limit of {MAX_FILE_BYTES // MEGABYTE} MB. "
            "Save only the columns that you need."
        )


def check_unpacked_size(size: int, or_more: str = "") -> None:
    """Raise if an archive unpacks to too many bytes; ``or_more`` qualifies the size."""
    if size > MAX_UNPACKED_BYTES:
        raise MileError(
            f"The file unpacks to {size // MEGABYTE:,} MB{or_more}, and the limit is "
            f"{MAX_UNPACKED_BYTES // MEGABYTE} MB. Save only the columns that you need."
        )


def check_count(count: int, limit: int, things: str, remedy: str) -> None:
    """Raise if there are more ``things`` than the ``limit``, with a sentence of ``remedy``."""
    if count > limit:
        raise MileError(f"There are {count:,} {things}, and the limit is {limit:,}. {remedy}")


def check_shape(rows: int, columns: int) -> None:
    """Raise if a table has too many rows, columns or cells."""
    check_count(rows, MAX_ROWS, "rows", "Use a sample of the units.")
    check_count(columns, MAX_COLUMNS, "columns", "Save only the columns that you need.")
    check_count(rows * columns, MAX_CELLS, "cells", "Save only the columns that you need.")


def check_panel(units: int, periods: int, variables: int) -> None:
    """Raise if a panel of this size would hold too many values."""
    advice = "Check which columns name the unit and the period, or keep fewer periods."
    check_count(
        units * periods * variables, MAX_CELLS, "values in units × periods × variables", advice
    )
