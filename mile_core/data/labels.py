"""Cells as labels: of units, periods, series and categories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pandas.api.types import is_hashable

from mile_core.data.messages import listing, quoted
from mile_core.data.table import cell_text

ROWS_OF_EVIDENCE = 2_000
_CASES_SHOWN = 4
_MOST_DIGITS = 18
_LEAST_OF_LENGTH = np.array([0, 0, *(10**power for power in range(1, _MOST_DIGITS))])
_SPARSEST_LOOKUP = 4
_MOST_LABELS_TO_SORT = 20_000


@dataclass(frozen=True, eq=False)
class Labels:
    """Each row's position in ``names``, or −1 where the cell is empty."""

    codes: NDArray[np.intp]
    names: pd.Index

    def rows_of(self, chosen: NDArray[np.bool_], empty: bool = False) -> NDArray[np.bool_]:
        """Which rows have one of the ``chosen`` names or, if ``empty``, none at all."""
        return np.append(chosen, empty)[self.codes]

    def in_rows(self, kept: NDArray[np.bool_]) -> "Labels":
        """The labels of the rows that are kept, without the names that vanish."""
        codes = self.codes[kept]
        used = np.bincount(codes + 1, minlength=len(self.names) + 1)[1:] > 0
        return Labels(np.append(used.cumsum() - 1, -1)[codes], self.names[used])

    def without(self, emptied: NDArray[np.bool_]) -> "Labels":
        """The labels with some rows ``emptied``."""
        return Labels(np.where(emptied, -1, self.codes), self.names).in_rows(np.ones_like(emptied))

    def spelled(self, label: str) -> NDArray[np.bool_]:
        """Which names are ``label``: as it stands or, failing that, in another letter case."""
        exact = np.asarray(self.names == label)
        return exact if exact.any() else np.asarray(self.names.str.lower() == label.lower())


def read_labels(cells: pd.Series) -> Labels:
    """The cells as text. "NA" is a label, and 01 is not 1."""
    integers = _plain_integers(cells)
    return _text_labels(cells) if integers is None else _integer_labels(integers)


def joined(parts: Sequence[Labels], joint: str) -> Labels:
    """The labels that several columns make together. A row needs every part."""
    found, *others = parts
    for part in others:
        filled = (found.codes >= 0) & (part.codes >= 0)
        codes = np.full(len(filled), -1)
        pairs = (found.codes * len(part.names) + part.codes)[filled]
        codes[filled], distinct = pd.factorize(pairs, sort=True)
        first, second = np.divmod(distinct, max(len(part.names), 1))
        found = Labels(codes, found.names[first] + joint + part.names[second])
    return found


def lookalike_notes(names: pd.Index, things: str) -> list[str]:
    """A word on labels that differ only in case or typography, which are seldom meant to differ."""
    text = pa.array(names)
    # Labels that all keep to one style cannot collide, and that is far quicker to see.
    styles = (pc.ascii_lower, pc.ascii_upper, pc.ascii_title)
    is_plain = _is_ascii(text) and not pc.any(pc.ends_with(text, ".")).as_py()
    if is_plain and any(style(text).equals(text) for style in styles):
        return []
    folded = names.str.normalize("NFKC") if not _is_ascii(text) else names
    folded = folded.str.lower().str.rstrip(".").str.replace("’", "'").str.replace("–", "-")
    groups = folded[folded.duplicated()].unique()
    shown = [" or ".join(map(quoted, names[folded == name])) for name in groups[:_CASES_SHOWN]]
    examples = listing([*shown, *groups[len(shown) :]], len(shown))
    note = f"Labels that differ only in letter case or punctuation count as different {things}"
    return [f"{note}: {examples}."] if shown else []


def _is_ascii(text: pa.Array) -> bool:
    return bool(pc.all(pc.string_is_ascii(text), min_count=0).as_py())


def as_text(cells: pd.Series) -> pa.Array:
    """Cells of any type as trimmed text in one Unicode form."""
    if pd.api.types.is_integer_dtype(cells):
        return pc.cast(_arrow(cells), pa.large_string())
    if isinstance(cells.dtype, pd.StringDtype):
        text = _arrow(cells)
        if _is_ascii(text):
            return pc.utf8_trim_whitespace(text)
    return pa.array([cell_text(cell) for cell in cells.to_numpy(dtype=object)], pa.large_string())


def _arrow(cells: pd.Series) -> pa.Array:
    array = pa.array(cells)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _plain_integers(cells: pd.Series) -> NDArray[np.int64] | None:
    """The labels as integers, which are far quicker to match, if none has a second spelling."""
    if not isinstance(cells.dtype, pd.StringDtype) or cells.hasnans:
        return None
    text = pa.array(cells)
    if not all(pc.all(pc.ascii_is_decimal(part)).as_py() for part in (text[:1], text)):
        return None
    lengths = pc.binary_length(text)
    shortest, longest = pc.min_max(lengths).as_py().values()
    if longest > _MOST_DIGITS:
        return None
    integers = np.asarray(pc.cast(text, pa.int64()))
    least = _LEAST_OF_LENGTH[longest if shortest == longest else np.asarray(lengths)]
    return None if (integers < least).any() else integers


def _integer_labels(integers: NDArray[np.int64]) -> Labels:
    if integers.max() > _SPARSEST_LOOKUP * len(integers):
        codes, distinct = pd.factorize(integers, sort=True)
    else:
        used = np.zeros(integers.max() + 1, dtype=bool)
        used[integers] = True
        codes, distinct = (used.cumsum() - 1)[integers], np.flatnonzero(used)
    return Labels(codes, _index(pc.cast(pa.array(distinct), pa.large_string())))


def _factorize(cells: pd.Series) -> tuple[NDArray[np.intp], pd.Index]:
    """A unit's rows usually come together, and then only the first of each run is matched."""
    if cells.dtype == object:  # Its cells may be lists, which cannot be matched.
        return pd.factorize(cells.map(lambda cell: cell if is_hashable(cell) else str(cell)))
    head = cells.iloc[:ROWS_OF_EVIDENCE]
    if (
        not isinstance(cells.dtype, pd.StringDtype)
        or cells.hasnans
        or 2 * head.nunique() > len(head)
    ):
        return pd.factorize(cells)
    text = pa.array(cells)
    starts = np.flatnonzero(np.append(True, pc.not_equal(text[1:], text[:-1])))
    codes, distinct = pd.factorize(cells.take(starts))
    return np.repeat(codes, np.diff(starts, append=len(cells))), distinct


def _text_labels(cells: pd.Series) -> Labels:
    codes, distinct = _factorize(cells)
    text = as_text(pd.Series(distinct))
    # Sorting makes results independent of the row order down to the last digit. For very many
    # labels that is not worth its time, unless it is needed to merge them.
    if len(text) > _MOST_LABELS_TO_SORT and pd.Series(distinct).equals(text.to_pandas()):
        order = np.arange(len(text))
    else:
        keys = pa.table({"length": pc.utf8_length(text), "text": text})
        order = pc.sort_indices(keys, [("length", "ascending"), ("text", "ascending")]).to_numpy()
    text = text.take(order)
    # Tidying can make two spellings equal, and sorting has made those neighbours.
    filled = ~np.asarray(pc.is_in(text, pa.array(["", "."])))
    first = filled & np.append(True, pc.not_equal(text[1:], text[:-1]))[: len(text)].astype(bool)
    recoded = np.full(len(text) + 1, -1)  # The extra entry serves the code −1 of a null.
    recoded[order] = np.where(filled, first.cumsum() - 1, -1)
    return Labels(recoded[codes], _index(text.filter(first)))


def _index(text: pa.Array) -> pd.Index:
    return pd.Index(text.to_pandas(), dtype="str")
