"""Columns as regression terms: numbers, their logarithms and lags, and dummies for categories."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mile_core.data import columns
from mile_core.data.doubts import suspected_codes
from mile_core.data.labels import lookalike_notes
from mile_core.data.messages import Suggestion, counted, in_rows, listing, quoted
from mile_core.data.numerals import MISSING_MARKS
from mile_core.data.table import Table, find_column, has_column, tidy_name
from mile_core.errors import MileError

Term = tuple[str, NDArray[np.float64]]

# "None" and "Missing" are ordinary answers in a survey.
_NO_CATEGORY = [mark for mark in MISSING_MARKS if mark.casefold() not in ("none", "missing")]


@dataclass(frozen=True)
class Form:
    """What a name such as lag(log(wage)) asks of a column. It is matched, never evaluated."""

    column: str
    logged: bool = False
    lags: int = 0
    nested: bool = field(default=False, compare=False)  # Spelled lag(lag(x)), and not lag(x, 2).

    @property
    def name(self) -> str:
        """The form as the user would write it."""
        inner = f"log({self.column})" if self.logged else self.column
        if self.lags > 1 and not self.nested:
            return f"lag({inner}, {self.lags})"
        return "lag(" * self.lags + inner + ")" * self.lags


@dataclass(frozen=True, eq=False)
class Variable:
    """A column's numbers, or its positions in ``categories``; NaN where it is missing."""

    form: Form
    values: NDArray[np.float64]
    categories: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()
    without_logarithm: int = 0

    @property
    def name(self) -> str:
        """The column's name, inside any log( ) and lag( )."""
        return self.form.name

    def with_values(self, values: NDArray[np.float64]) -> "Variable":
        """The variable in a part of the data, without the categories that vanish."""
        if self.categories is None:
            return replace(self, values=values)
        present = np.unique(values[~np.isnan(values)])
        codes = np.where(np.isnan(values), np.nan, np.searchsorted(present, values))
        categories = tuple(self.categories[int(code)] for code in present)
        return replace(self, values=codes, categories=categories)

    def width(self, baseline: bool) -> int:
        """How many terms it makes, with or without a ``baseline`` category."""
        return 1 if self.categories is None else len(self.categories) - baseline

    def terms(self, baseline: bool) -> list[Term]:
        """With a ``baseline``, the first category has no dummy: the constant stands for it."""
        if self.categories is None:
            return [(self.name, self.values)]
        return [
            (f"{self.name}={category}", (self.values == code) + 0 * self.values)  # NaN stays NaN.
            for code, category in list(enumerate(self.categories))[baseline:]
        ]

    def dummies_note(self, baseline: bool) -> str:
        """A sentence on the dummies that a categorical variable becomes."""
        count, first = self.width(baseline), quoted((self.categories or ("",))[0])
        if not count:
            return f"{quoted(self.name)} is always {first}, so the constant stands for it."
        dummies = "1 dummy" if count == 1 else f"{count} dummies"
        against = f", with {first} as the baseline" if baseline else ""
        return f"{quoted(self.name)} enters as {dummies}{against}."


def parse_form(name: str, exists: Callable[[str], bool]) -> Form:
    """``name`` without its log( ) and lag( ), unless something of that very name ``exists``."""
    form = Form(tidy_name(name))
    while match := re.fullmatch(r"(log|lag) ?\((.*)\)", form.column, re.IGNORECASE):
        is_log = match[1].lower() == "log"
        if exists(form.column) or (is_log and form.logged):
            break
        inner = match[2].strip()
        counts = re.fullmatch(r"(.+?) ?, ?([0-9]{1,3})", inner)
        if is_log:
            form = replace(form, column=inner, logged=True)
        elif counts and not exists(inner):
            form = replace(form, column=counts[1], lags=form.lags + int(counts[2]))
        else:
            nested = form.nested or form.lags == 1
            form = replace(form, column=inner, lags=form.lags + 1, nested=nested)
    return form


def find_form(table: Table, name: str) -> Form:
    """What ``name`` asks of which column, spelled as in the table."""
    form = parse_form(name, partial(has_column, table))
    return replace(form, column=find_column(table, form.column))


def refuse_lags(forms: Sequence[Form]) -> None:
    """Raise if any of these forms is a lag."""
    for form in forms:
        if form.lags:
            raise MileError(f"{quoted(form.name)}: only a panel's regressor can be lagged.")


def advice_on_size(variables: Sequence[Variable]) -> str:
    """The remedy for too many terms, which names the variable with the most categories."""
    widest = max(variables, key=lambda variable: variable.width(baseline=False), default=None)
    if widest is None or widest.categories is None:
        return "Choose fewer."
    return f"{quoted(widest.name)} has {len(widest.categories):,} categories: use fewer."


def read_numeric(table: Table, form: Form, sources: Sequence[str], advice: str = "") -> Variable:
    """The numbers in the columns ``sources``, one after another. Lags are left to the panel."""
    parsed = columns.read_numbers(table, sources, advice)
    values, name = parsed.values, quoted(form.column)
    notes = [f"In {name}, {'; '.join(parsed.liberties)}."] if parsed.liberties else []
    named = table._value_labels.get(sources[0], {})
    if columns.shows_labels(table, sources[0]):
        meanings = [f"{code:g} for {quoted(named[code])}" for code in sorted(named)]
        notes.append(f"{name} enters by its codes: {listing(meanings, 3)}.")
    suggestions = suspected_codes(form.column, values, named, table._missing)
    if not form.logged:
        return Variable(form, values, None, tuple(notes), tuple(suggestions))
    lost = values <= 0
    if count := int(lost.sum()):
        rows = table.cells.index[lost.reshape(len(sources), -1).any(axis=0)]
        notes.append(
            f"{name} is zero or negative in {counted(count, 'cell')} ({in_rows(rows)}), "
            "where its logarithm is missing."
        )
        if not (values > 0).any():
            raise MileError(f"{name} is never positive, so it has no logarithm.")
    logs = np.log(np.where(lost, np.nan, values))
    return Variable(form, logs, None, tuple(notes), tuple(suggestions), count)


def read_categories(table: Table, form: Form, sources: Sequence[str]) -> Variable:
    """The labels in the columns ``sources``, one after another, as codes of categories."""
    found, name = columns.labels(table, *sources), quoted(form.column)
    marks, notes = list(found.names[found.names.isin(_NO_CATEGORY)]), []
    suggestions = []
    if columns.shows_labels(table, sources[0]):
        # A labelled value is never missing, whatever its label says, unless the user says so.
        codes, named = columns.read_numbers(table, sources).values, table._value_labels[sources[0]]
        marks, is_coded = [], np.isnan(codes)
        suggestions = suspected_codes(form.column, codes, named, table._missing, by_value=False)
    else:
        as_numbers = found.names.isin([f"{code:g}" for code in columns.missing_numbers(table)])
        is_coded = found.rows_of(as_numbers | found.names.isin(table._missing), empty=True)
    truth = columns.truth_values(found.without(is_coded), marks)
    if truth is not None:
        return Variable(form, truth, ("false", "true"), (), tuple(suggestions))
    if "NA" in marks and found.names.drop(marks).str.fullmatch("[A-Z]{2,5}").all():
        marks.remove("NA")
        notes.append(f"In {name}, “NA” is read as a category, like the other codes.")
    found = found.without(is_coded | found.rows_of(found.names.isin(marks)))
    if marks:
        notes.append(f"In {name}, {listing(marks, quote=True)} is read as missing.")
    notes += lookalike_notes(found.names, f"categories of {name}")
    values = np.where(found.codes < 0, np.nan, found.codes)
    return Variable(form, values, tuple(found.names), tuple(notes), tuple(suggestions))
