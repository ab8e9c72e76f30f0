"""Sources whose columns already have names and types: DataFrames, Parquet, Stata, SPSS and SAS."""

import io
import pickle
import subprocess
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from mile_core.data import limits
from mile_core.data.messages import listing
from mile_core.data.table import Table, cell_text, column_names
from mile_core.errors import MileError

_SECONDS_TO_READ = 300


def read_frame(frame: pd.DataFrame) -> Table:
    """Named index levels become columns, and rows are numbered from 1."""
    limits.check_shape(*frame.shape)
    if isinstance(frame.columns, pd.MultiIndex):
        names = [" ".join(map(cell_text, parts)) for parts in frame.columns]
        frame = frame.set_axis(names, axis="columns")
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    if levels:
        frame = frame.reset_index(levels)
    cells = frame.set_axis(column_names(list(frame.columns)), axis="columns")
    cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    for name in cells.select_dtypes("datetimetz"):
        # On local clocks, summer time would skip one hour and repeat another.
        if cells[name].dt.hour.nunique() > 2:
            cells[name] = _in_standard_time(cells[name])
    return Table(cells.dropna(how="all"))


def _in_standard_time(moments: pd.Series) -> pd.Series:
    universal = moments.dt.tz_convert(None)
    return universal + (moments.dt.tz_localize(None) - universal).min()


def read_parquet(content: bytes) -> Table:
    """The table in a Parquet file, less any columns of lists or records."""
    footer = parquet.read_metadata(pa.BufferReader(content))
    limits.check_shape(footer.num_rows, footer.num_columns)
    groups = map(footer.row_group, range(footer.num_row_groups))
    limits.check_unpacked_size(sum(group.total_byte_size for group in groups))
    # Repeated text stays a dictionary; spelled out, it could far exceed the stated size.
    schema = footer.schema.to_arrow_schema()
    nested = [field.name for field in schema if pa.types.is_nested(field.type)]
    flat = [name for name in schema.names if name not in nested]
    file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=flat)
    table = read_frame(file.read(flat if nested else None).to_pandas())
    note = f"Skipped the columns of lists or records: {listing(nested, quote=True)}."
    return replace(table, notes=(note,)) if nested else table


def read_stata(content: bytes) -> Table:
    """The table in a Stata file, with its value labels."""
    with warnings.catch_warnings():
        # pandas warns when it falls back to Latin-1, which affects only labels.
        warnings.simplefilter("ignore", UnicodeWarning)
        with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
            limits.check_shape(0, len(reader.variable_labels()))
            frame = reader.read(limits.MAX_ROWS + 1, convert_categoricals=False)
            value_labels = reader.value_labels()
    frame = frame.reset_index(drop=True)
    if not value_labels:
        return read_frame(frame)
    # pandas reads the sets of labels, but does not say which of them a column uses.
    try:
        set_names = _run_readstat(content, "label_set_names")
    except subprocess.SubprocessError:
        note = "The file's value labels cannot be read, so its columns show their codes."
        return replace(read_frame(frame), notes=(note,))
    return _labelled(frame, [value_labels.get(name, {}) for name in set_names])


def read_spss_or_sas(content: bytes, extension: str) -> Table:
    """The table in an SPSS or SAS file. Values that an SPSS file declares missing are missing."""
    most_bytes = min(limits.MAX_UNPACKED_BYTES, 8 * limits.MAX_CELLS)
    arguments = (extension, str(limits.MAX_ROWS), str(most_bytes))
    frame, value_labels, fitting = _run_readstat(content, "table", *arguments)
    limits.check_count(len(frame), fitting, "or more rows", "Save only what you need.")
    return _labelled(frame, [value_labels.get(name, {}) for name in frame])


def _run_readstat(content: bytes, function: str, *arguments: str) -> Any:
    """Call a function of readstat.py on the file, in a process of its own."""
    script = Path(__file__).with_name("readstat.py")
    command = [sys.executable, "-P", str(script), function, *arguments]
    run = subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS_TO_READ)
    if b"ModuleNotFoundError" in run.stderr:
        raise MileError("This file needs the package pyreadstat. Install it with pip.")
    run.check_returncode()
    return pickle.loads(run.stdout)


def _labelled(frame: pd.DataFrame, label_sets: Sequence[Mapping]) -> Table:
    """Columns with a label for every value show their labels, and the codes are kept apart."""
    table = read_frame(frame)
    cells, value_labels = table.cells.copy(), {}
    for column, given in zip(table.columns, label_sets, strict=True):
        if not given or not pd.api.types.is_numeric_dtype(cells[column]):
            continue
        named = {float(code): cell_text(given[code]) or cell_text(code) for code in sorted(given)}
        value_labels[column], codes = named, cells[column].astype(float)
        if len(set(named.values())) == len(named) and codes.dropna().isin(list(named)).all():
            cells[column] = pd.Categorical(codes.map(named), list(named.values()), ordered=True)
    return replace(table, cells=cells, _value_labels=value_labels)
