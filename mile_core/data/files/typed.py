"""Sources whose columns already have names and types: DataFrames, Stata and Parquet files."""

import io
import warnings
from dataclasses import replace

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from mile_core.data import limits
from mile_core.data.table import Table, cell_text, column_names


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
    return Table(cells.dropna(how="all"))


def read_parquet(content: bytes) -> Table:
    footer = parquet.read_metadata(pa.BufferReader(content))
    limits.check_shape(footer.num_rows, footer.num_columns)
    groups = map(footer.row_group, range(footer.num_row_groups))
    limits.check_unpacked_size(sum(group.total_byte_size for group in groups))
    # Repeated text stays a dictionary; spelled out, it could far exceed the stated size.
    file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=footer.schema.names)
    return read_frame(file.read().to_pandas())


def read_stata(content: bytes) -> Table:
    """Columns with a label for every value are categories; their numbers are kept as well."""
    with warnings.catch_warnings():
        # pandas warns when it falls back to Latin-1, which affects only labels.
        warnings.simplefilter("ignore", UnicodeWarning)
        with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
            limits.check_shape(0, len(reader.variable_labels()))
            frame = reader.read(limits.MAX_ROWS + 1, convert_categoricals=False)
            value_labels = reader.value_labels()
            # pandas has no public way to ask which set of labels a column uses.
            label_sets = [value_labels.get(name, {}) for name in reader._lbllist]
    table = read_frame(frame.reset_index(drop=True))
    cells, codes = table.cells.copy(), {}
    for column, names in zip(table.columns, label_sets, strict=True):
        if _labels_every_value(cells[column], names):
            codes[column] = cells[column].to_numpy(dtype=float)
            order = [names[code] for code in sorted(names)]
            cells[column] = pd.Categorical(cells[column].map(names), order, ordered=True)
    return replace(table, cells=cells, _codes=codes)


def _labels_every_value(cells: pd.Series, names: dict[int, str]) -> bool:
    distinct = bool(names) and len(set(names.values())) == len(names)
    return distinct and bool(cells.dropna().isin(list(names)).all())
