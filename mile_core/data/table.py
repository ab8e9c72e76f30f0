"""A file's cells under their column names, before any column has been given a meaning."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time

import numpy as np
import pandas as pd

from mile_core.data.messages import listing, quoted
from mile_core.errors import MileError


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """What :func:`read_table` returns, and what ``read_panel`` and ``read_iv`` accept.

    Attributes:
        cells: The cells, indexed by their row number in the file. Text stays text until a role is
            known, because 01 is a number in one column and a label in another.
        notes: What was skipped or assumed while reading.
    """

    cells: pd.DataFrame
    notes: tuple[str, ...] = ()
    _decimal: str | None = None
    _comma_separated: bool = False
    # The value labels of Stata and SPSS, by code. A column with a label for every value shows
    # the labels, as categories in the order of their codes.
    _value_labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    _missing: tuple[str, ...] = ()  # The user's own codes for a missing value.
    _index: tuple[str, ...] = ()  # The columns that were the levels of a DataFrame's MultiIndex.

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns' names, in order."""
        return tuple(self.cells.columns)

    def __repr__(self) -> str:
        return f"<Table of {len(self.cells):,} rows: {listing(self.columns)}>"


def has_column(table: Table, name: str) -> bool:
    """Whether a column is called ``name``, in any letter case."""
    return name.casefold() in map(str.casefold, table.columns)


def is_code(column: str) -> bool:
    """Whether a column is named like "Area Code (ISO3)" or "indicatorCode"."""
    return re.search(r"(?i:\bcode\b|_code\b)|[a-z]Code\b", column) is not None


def find_column(table: Table, name: object) -> str:
    """The column called ``name``, whatever its letter case and spacing."""
    wanted = tidy_name(name)
    if wanted in table.cells.columns:
        return wanted
    alike = [column for column in table.columns if column.casefold() == wanted.casefold()]
    if len(alike) == 1:
        return alike[0]
    alike += [column for column in table.columns if column.startswith(f"{wanted} (column ")]
    if alike:
        raise MileError(
            f"{quoted(name)} could be {listing(alike, quote=True)}. Give one of these exactly."
        )
    close = difflib.get_close_matches(wanted, table.columns, n=1)
    hint = f" Did you mean {quoted(close[0])}?" if close else ""
    raise MileError(
        f"There is no column {quoted(name)}.{hint} "
        f"The columns are {listing(table.columns, 20, quote=True)}."
    )


def find_columns(table: Table, names: object) -> list[str]:
    """The distinct columns for None, one name or several."""
    return list(dict.fromkeys(find_column(table, name) for name in as_names(names)))


def as_names(names: object) -> list[str]:
    """None, one name or several, as a list."""
    if names is None:
        return []
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [cell_text(names)]
    return [cell_text(name) for name in names]


def refuse_two_roles(roles: Mapping[str, Sequence[str]]) -> None:
    """Raise if a column is listed under two roles. The roles are words for the message."""
    taken: dict[str, str] = {}
    for role, names in roles.items():
        for name in names:
            if taken.setdefault(name, role) != role:
                raise MileError(
                    f"Column {quoted(name)} is chosen both as {taken[name]} and as {role}. "
                    "Give it one role."
                )


def column_names(header: Sequence[object]) -> list[str]:
    """Distinct, tidy names. A blank or repeated name is told apart by its position."""
    names = [tidy_name(cell) for cell in header]
    while True:
        uses = Counter(names)
        if "" not in uses and len(uses) == len(names):
            return names
        for position, name in enumerate(names):
            place = f"column {position + 1}"
            if not name or uses[name] > 1:
                names[position] = f"{name} ({place})" if name else place


def tidy_name(cell: object) -> str:
    """A cell as a name: on one line, with single spaces."""
    return " ".join(cell_text(cell).replace("\ufeff", "").split())


def cell_text(cell: object) -> str:
    """A cell as a person would type it: 13 for 13.0, and a date without its midnight."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip())
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    if isinstance(cell, datetime):
        local = cell.replace(tzinfo=None)
        return local.date().isoformat() if local.time() == time() else local.isoformat(" ")
    return cell.isoformat() if isinstance(cell, date) else str(cell)
