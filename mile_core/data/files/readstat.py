"""A script that calls one of its functions on the file on standard input, and pickles the result.

It has a process of its own because ReadStat, which is written in C, can crash on a damaged file,
and would take the server with it. It imports nothing of this package, so that it starts quickly.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

import pyreadstat


def table(content: bytes, extension: str, most_rows: str, most_bytes: str) -> tuple[Any, dict, int]:
    """An SPSS or SAS file's DataFrame, its value labels by column, and how many rows would fit."""
    read = getattr(pyreadstat, f"read_{extension}")
    about = read(io.BytesIO(content), metadataonly=True)[1]
    row_size = sum(max(width, 8) for width in about.variable_storage_width.values())
    # Not every file states its length, so one row more than fits must show that it is too long.
    fitting = min(int(most_rows), int(most_bytes) // max(row_size, 1))
    frame, about = read(io.BytesIO(content), row_limit=fitting + 1)
    return frame, about.variable_value_labels, fitting


def label_set_names(content: bytes) -> list[str]:
    """The name of each column's set of value labels in a Stata file, or "" where it has none."""
    # Latin-1 takes any bytes, so a stray one in a variable's description costs no labels.
    about = pyreadstat.read_dta(io.BytesIO(content), metadataonly=True, encoding="ISO-8859-1")[1]
    names = [about.variable_to_label.get(column, "") for column in about.column_names]
    return [_as_pandas_reads(name, content) for name in names]


def _as_pandas_reads(name: str, content: bytes) -> str:
    """From format 118, which states its number in its first line, names are in UTF-8."""
    if content.startswith(b"<stata_dta>") and b"<release>117" not in content[:40]:
        with suppress(UnicodeDecodeError):
            return name.encode("latin-1").decode()
    return name


if __name__ == "__main__":
    function: Any = {"table": table, "label_set_names": label_set_names}[sys.argv[1]]
    pickle.dump(function(sys.stdin.buffer.read(), *sys.argv[2:]), sys.stdout.buffer)
