"""Columns as regression terms: numbers stand for themselves, and categories become dummies."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mile_core.data import columns
from mile_core.data.messages import ChoiceError, listing, quoted
from mile_core.data.numerals import MISSING_MARKS
from mile_core.data.table import Table
from mile_core.errors import MileError

Term = tuple[str, NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Variable:
    """A column's numbers, or its positions in ``categories``; NaN where it is missing."""

    name: str
    values: NDArray[np.float64]
    categories: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()

    def in_rows(self, kept: NDArray[np.bool_]) -> "Variable":
        """The variable in the rows that are kept, without the categories that vanish."""
        if self.categories is None:
            return Variable(self.name, self.values[kept])
        present, values = np.unique(self.values[kept], return_inverse=True)
        categories = tuple(self.categories[int(code)] for code in present)
        return Variable(self.name, values.astype(float), categories)

    def width(self, baseline: bool) -> int:
        return 1 if self.categories is None else len(self.categories) - baseline

    def terms(self, baseline: bool) -> list[Term]:
        """With a ``baseline``, the first category has no dummy: the constant stands for it."""
        if self.categories is None:
            return [(self.name, self.values)]
        return [
            (f"{self.name}={category}", (self.values == code).astype(float))
            for code, category in list(enumerate(self.categories))[baseline:]
        ]


def read_variable(table: Table, column: str, categorical: bool) -> Variable:
    if categorical or not columns.is_numeric(table, column):
        return _read_categories(table, column)
    try:
        return Variable(column, columns.numbers(table, column))
    except ChoiceError:
        raise
    except MileError as error:
        raise MileError(f"{error} If it holds categories, mark it as categorical.") from None


def _read_categories(table: Table, column: str) -> Variable:
    truth = columns.truth_values(table, column)
    if truth is not None:
        return Variable(column, truth, ("false", "true"))
    found = columns.labels(table, column)
    marks = [name for name in found.names[found.names.isin(MISSING_MARKS)] if _means_missing(name)]
    notes = []
    if "NA" in marks and _are_country_codes([name for name in found.names if name not in marks]):
        marks.remove("NA")
        notes.append(f"In {quoted(column)}, “NA” is read as a category, like the other codes.")
    if marks:
        notes.append(f"In {quoted(column)}, {listing(marks, quote=True)} is read as missing.")
    is_missing = np.append(found.names.isin(marks), True)[found.codes]
    values = np.where(is_missing, np.nan, found.codes)
    return Variable(column, values, tuple(found.names), tuple(notes))


def _means_missing(mark: str) -> bool:
    # "None" and "Missing" are ordinary answers in a survey.
    return mark.casefold() not in ("none", "missing")


def _are_country_codes(names: list[str]) -> bool:
    return all(re.fullmatch("[A-Z]{2,5}", name) for name in names)
