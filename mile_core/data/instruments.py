"""The outcome, regressor, instruments and controls of an instrumental-variables regression."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mile_core.data import columns, limits
from mile_core.data.files.reader import Source, read_table
from mile_core.data.messages import Suggestion, counted, in_rows, listing, quoted, share_kept
from mile_core.data.selection import Where, select
from mile_core.data.series import side_by_side
from mile_core.data.table import (
    Table,
    as_names,
    column_names,
    find_columns,
    refuse_two_roles,
)
from mile_core.data.variables import (
    Form,
    Term,
    Variable,
    advice_on_size,
    find_form,
    read_categories,
    read_numeric,
    refuse_lags,
)
from mile_core.errors import MileError
from mile_core.numerics.arrays import Mask

Names = str | Sequence[str]

_UNTREATED = re.compile(r"(?i)control|placebo|untreated|non|false|not?\b|never|before|pre\b")


@dataclass(frozen=True, eq=False, repr=False)
class IVSample:
    """The arguments of ``iv.fit``, each indexed by the row number in the file.

    Attributes:
        y1: The outcome.
        y2: The endogenous regressor.
        z: The instruments, with their dummies and interactions. Where dummies would pass the limits
            on size, each set of categories is instead one column of the dtype "category".
        controls: The constant and the controls, likewise, or None if there are none.
        left_out: The ``kind``, ``label`` and ``reason`` of each row that is not used.
        notes: What was skipped, assumed or left out, in sentences.
        clusters: Each row's cluster, or None.
        absorb: Each row's group, for fixed effects that the fit takes out; a DataFrame if there
            are several sets of them, or None.
        suggestions: The doubts among the notes, each with the keywords that act on it.
        weights: Each row's weight, or None.
    """

    y1: pd.Series
    y2: pd.Series
    z: pd.DataFrame
    controls: pd.DataFrame | None
    left_out: pd.DataFrame
    notes: tuple[str, ...]
    clusters: pd.Series | None = None
    absorb: pd.Series | pd.DataFrame | None = None
    suggestions: tuple[Suggestion, ...] = ()
    weights: pd.Series | None = None

    @property
    def variables(self) -> dict[str, str]:
        """The column behind each slope."""
        return {"beta": str(self.y2.name)}

    @property
    def column_names(self) -> dict[str, str]:
        """The column behind each symbol that a note may use."""
        return {"y1": str(self.y1.name), "y2": str(self.y2.name)}

    def describe(self, units: int, values_used: float | None = None) -> str:
        """The outcome, the sample's size, and how much of the file it is.

        Args:
            units: The rows that were fitted.
            values_used: How many of them the headline uses, if not all.
        """
        size = f"{counted(units, 'observation')}, {self._instruments}"
        share = (values_used or units) / (len(self.y1) + len(self.left_out))
        used = "all" if share >= 1 else f"{math.floor(1000 * share) / 10:g}%"
        return f"{quoted(self.y1.name)} in {size}: {used} of the data"

    periods: ClassVar[tuple[str, ...]] = ()  # Its rows have no order in time.

    def __repr__(self) -> str:
        return f"<IVSample of {len(self.z):,} rows, {self._instruments}>"

    @property
    def _instruments(self) -> str:
        sets = [len(kind.categories) for kind in self.z.dtypes if kind == "category"]
        return counted(self.z.shape[1] - len(sets) + sum(sets), "instrument")


def read_iv(
    source: Source,
    *,
    y: str,
    x: str,
    instruments: Names,
    controls: Names = (),
    categorical: Names = (),
    interact: Names = (),
    constant: bool = True,
    cluster: str | None = None,
    absorb: Names | None = None,
    where: Where | None = None,
    missing: object = (),
    weights: str | None = None,
    series: str | None = None,
    value: str | None = None,
) -> IVSample:
    """The complete rows of ``source``, with text and true/false columns turned into dummies.

    ``log(COL)`` names a column's logarithm.

    Args:
        source: Anything that :func:`read_table` accepts, or its result.
        y: The outcome's column.
        x: The endogenous regressor's column: numbers, or text with two values.
        instruments: The instruments' columns. One that is also a control is only a control.
        controls: The exogenous regressors' columns.
        categorical: Instruments and controls whose numbers are codes for categories.
        interact: Categories by which every instrument is multiplied. Their own dummies join the
            controls, so that they do not become instruments by accident.
        constant: Whether a constant joins the controls. Absorbed effects take its place.
        cluster: The column of the groups by which standard errors are clustered.
        absorb: One or more columns of groups that each have a fixed effect.
        where: ``{column: value}``, to use only the rows with that value, or with one of a list.
        missing: Codes that stand for a missing value, such as -99.
        weights: The column of how much each row counts. Rows of weight 0 are left out.
        series: In a file of stacked series, the column that names them. The other roles may then
            be its values.
        value: The column of those series' numbers; detected if left out.

    Example:
        >>> from mile_core import data
        >>> data.read_iv(data.example("card"), y="log(wage)", x="educ", instruments="nearc4")
        <IVSample of 3,010 rows, 1 instrument>
    """
    table = select(read_table(source), where, missing)
    named = [y, x, *as_names(instruments), *as_names(controls), *as_names(weights)]
    table = side_by_side(table, series, value, named)
    outcome, regressor = find_form(table, y), find_form(table, x)
    given, crossed = _forms(table, instruments), [*map(Form, find_columns(table, interact))]
    included = list(dict.fromkeys([*_forms(table, controls), *crossed]))
    excluded = _excluded_instruments(outcome, regressor, given, included, crossed)
    coded = [*map(Form, find_columns(table, categorical)), *crossed]
    read = {outcome: read_numeric(table, outcome, [outcome.column])}
    read[regressor] = _read_regressor(table, regressor)
    read |= {form: _read_term(table, form, form in coded) for form in (*excluded, *included)}
    clusters = [_read_groups(table, name) for name in find_columns(table, cluster or ())]
    effects = [_read_groups(table, name) for name in find_columns(table, absorb or ())]
    sizes = [_read_weights(table, name) for name in find_columns(table, weights or ())]
    if len(clusters) > 1 or len(sizes) > 1:
        raise MileError("The clusters and the weights each take a single column.")
    needed = [*read.values(), *clusters, *effects, *sizes]
    kept, left_out, missing_notes = _complete_rows(table, needed, sizes)
    read = {form: variable.with_values(variable.values[kept]) for form, variable in read.items()}
    z, w, groups = ([read[form] for form in forms] for forms in (excluded, included, crossed))
    rows = table.cells.index[kept]
    terms = _Terms(z, w, groups, rows, baseline=constant or bool(effects))
    z_frame, controls_frame = terms.frames(constant=constant and not effects)
    suggestions = tuple(doubt for variable in needed for doubt in variable.suggestions)
    notes = [*map(str, suggestions), *(note for variable in needed for note in variable.notes)]
    notes += [*missing_notes, *terms.notes(given), *table.notes]
    notes += [f"The rows are weighted by {quoted(variable.name)}." for variable in sizes]
    return IVSample(
        y1=pd.Series(read[outcome].values, rows, name=outcome.name),
        y2=pd.Series(read[regressor].values, rows, name=regressor.name),
        z=z_frame,
        controls=controls_frame,
        left_out=left_out,
        notes=tuple(dict.fromkeys([*_share_notes(kept), *notes])),
        clusters=_in_kept_rows(clusters, kept, rows),
        absorb=_in_kept_rows(effects, kept, rows),
        suggestions=suggestions,
        weights=_in_kept_rows(sizes, kept, rows),
    )


def _forms(table: Table, names: Names | None) -> list[Form]:
    return list(dict.fromkeys(find_form(table, name) for name in as_names(names)))


def _excluded_instruments(
    y: Form, x: Form, instruments: list[Form], controls: list[Form], interact: list[Form]
) -> list[Form]:
    refuse_lags([y, x, *instruments, *controls])
    equation = {"the outcome": [y.column], "the endogenous regressor": [x.column]}
    z, w, groups = ([form.column for form in forms] for forms in (instruments, controls, interact))
    refuse_two_roles(equation | {"an instrument": z, "a category to interact": groups})
    refuse_two_roles(equation | {"a control": w})
    excluded = [form for form in instruments if form not in controls]
    if not excluded:
        raise MileError("Choose at least one instrument that is not also a control.")
    return excluded


def _read_term(table: Table, form: Form, categorical: bool) -> Variable:
    if form.logged:
        return read_numeric(table, form, [form.column])
    if categorical or not columns.is_numeric(table, form.column):
        return read_categories(table, form, [form.column])
    advice = " If it holds categories, mark it as categorical."
    return read_numeric(table, form, [form.column], advice)


def _read_regressor(table: Table, form: Form) -> Variable:
    """Text with two values is 1 for the later in the alphabet, unless that names the untreated."""
    is_coded = form.logged or columns.shows_labels(table, form.column)
    if not is_coded and not columns.is_numeric(table, form.column):
        found = read_categories(table, form, [form.column])
        if found.categories is not None and len(found.categories) == 2:
            zero, one = sorted(found.categories, key=lambda name: (_is_treated(name), name.lower()))
            values = found.values if one == found.categories[1] else 1 - found.values
            note = f"{quoted(form.name)} is 1 for {quoted(one)} and 0 for {quoted(zero)}."
            return replace(found, values=values, categories=None, notes=(note, *found.notes))
    return read_numeric(table, form, [form.column])


def _is_treated(category: str) -> bool:
    return _UNTREATED.match(category) is None


def _read_groups(table: Table, column: str) -> Variable:
    return read_categories(table, Form(column), [column])


def _read_weights(table: Table, column: str) -> Variable:
    weights = read_numeric(table, Form(column), [column])
    if (negative := weights.values < 0).any():
        raise MileError(
            f"The weight {quoted(column)} is negative in {in_rows(table.cells.index[negative])}. A "
            "weight must be 0 or more; if that is a code for a missing value, say so."
        )
    return weights


def _in_kept_rows(variables: list[Variable], kept: Mask, rows: pd.Index) -> Any:
    """None, one variable's labels or numbers as a Series, or those of several as a DataFrame."""
    found = []
    for variable in variables:
        values = variable.values[kept]
        if variable.categories is not None:
            values = pd.Index(variable.categories)[values.astype(np.intp)]
        found.append(pd.Series(values, rows, name=variable.name))
    return pd.concat(found, axis=1) if len(found) > 1 else next(iter(found), None)


def _share_notes(kept: Mask) -> list[str]:
    return [] if kept.all() else [share_kept(int(kept.sum()), len(kept), "row")]


def _complete_rows(
    table: Table, variables: list[Variable], weights: list[Variable]
) -> tuple[Mask, pd.DataFrame, list[str]]:
    """Which rows have every value and a weight, and why each of the others is left out."""
    kept = np.ones(len(table.cells), dtype=bool)
    reasons = np.empty(len(kept), dtype=object)
    notes = []
    lacks = [(np.isnan(each.values), f"{quoted(each.name)} is missing") for each in variables]
    lacks += [(each.values == 0, f"{quoted(each.name)} is 0") for each in weights]
    for lacking, reason in lacks:
        lost = kept & lacking
        kept &= ~lost
        reasons[lost] = reason
        if not kept.any():
            raise MileError(f"No row is complete: {reason} in all that remain. Leave it out.")
        if lost.any():
            rows = table.cells.index[lost]
            notes.append(f"Left out {counted(len(rows), 'row')} ({in_rows(rows)}): {reason}.")
    left_out = {"kind": "row", "label": table.cells.index[~kept], "reason": reasons[~kept]}
    return kept, pd.DataFrame(left_out).astype("str"), notes


@dataclass(frozen=True)
class _Terms:
    """The instruments z and the controls w, on their way to becoming columns."""

    z: list[Variable]
    w: list[Variable]
    groups: list[Variable]  # The categories that the instruments are interacted with.
    rows: pd.Index
    baseline: bool  # Whether a constant stands for each first category.

    @cached_property
    def unexpanded(self) -> list[Variable]:
        """The categories that stay one column each: all of them, if their dummies would not fit."""
        instruments, controls = self._widths(self.z, self.w)
        fits = instruments <= limits.MAX_INSTRUMENTS and controls <= limits.MAX_CONTROLS
        if fits and len(self.rows) * (instruments + controls) <= limits.MAX_CELLS:
            return []
        return [variable for variable in self.z + self.w if variable.categories is not None]

    def frames(self, constant: bool) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The sample's `z` and `controls`."""
        z, w = ([v for v in each if v not in self.unexpanded] for each in (self.z, self.w))
        self._check_size(z, w)
        plain = [term for variable in z for term in variable.terms(self.baseline)]
        products = [
            (f"{name} × {category}", values * dummy)
            for name, values in plain
            for group in self.groups
            for category, dummy in group.terms(baseline=True)
        ]
        exogenous = [("constant", np.ones(len(self.rows)))] if constant else []
        exogenous += [term for variable in w for term in variable.terms(self.baseline)]
        z_sets, w_sets = ([v for v in each if v in self.unexpanded] for each in (self.z, self.w))
        if self.groups:
            z_sets = [_crossed(variable, group) for variable in z_sets for group in self.groups]
        controls = self._frame(exogenous, w_sets) if exogenous or w_sets else None
        return self._frame(plain + products, z_sets), controls

    def notes(self, given: list[Form]) -> list[str]:
        """How each variable enters. `given` are the instruments that the user named."""
        notes = [
            f"{quoted(variable.name)} is a control, so it does not count as an instrument."
            for variable in self.w
            if variable.form in given
        ]
        for variable in self.z + self.w:
            if variable in self.unexpanded:
                count = variable.width(baseline=False)
                notes.append(f"{quoted(variable.name)} enters as {count:,} categories.")
            elif variable.categories:
                notes.append(variable.dummies_note(self.baseline))
        return notes + [
            f"The instruments are interacted with {quoted(group.name)}, whose dummies are controls."
            for group in self.groups
        ]

    def _widths(self, z: list[Variable], w: list[Variable]) -> tuple[int, int]:
        copies = 1 + sum(group.width(baseline=True) for group in self.groups)
        instruments = copies * sum(variable.width(self.baseline) for variable in z)
        return instruments, sum(variable.width(self.baseline) for variable in w)

    def _check_size(self, z: list[Variable], w: list[Variable]) -> None:
        """Counts the columns of these variables before any is built."""
        if not self._widths(self.z, self.w)[0]:
            names = listing([variable.name for variable in self.z], quote=True)
            raise MileError(f"The instruments ({names}) do not vary. Choose others.")
        for variable in self.unexpanded:
            if variable.width(baseline=False) == len(self.rows):
                raise MileError(
                    f"{quoted(variable.name)} has {len(self.rows):,} categories, one for each row, "
                    "so it would fit the data exactly. Leave it out."
                )
        instruments, controls = self._widths(z, w)
        advice = advice_on_size(z + self.groups)
        limits.check_count(instruments, limits.MAX_INSTRUMENTS, "numeric instruments", advice)
        limits.check_count(controls, limits.MAX_CONTROLS, "numeric controls", "Choose fewer.")
        limits.check_count(
            len(self.rows) * (instruments + controls),
            limits.MAX_CELLS,
            "values in rows × (instruments + controls)",
            "Use fewer of either.",
        )

    def _frame(self, terms: list[Term], sets: list[Variable]) -> pd.DataFrame:
        names = column_names([*(name for name, _ in terms), *(each.name for each in sets)])
        numbers = np.array([values for _, values in terms]).reshape(len(terms), len(self.rows)).T
        frame = pd.DataFrame(numbers, self.rows, names[: len(terms)], copy=False)
        for name, each in zip(names[len(terms) :], sets, strict=True):
            frame[name] = pd.Categorical.from_codes(each.values.astype(np.intp), each.categories)
        return frame


def _crossed(first: Variable, second: Variable) -> Variable:
    """A category for each pair of categories that occurs."""
    pairs, codes = np.unique(np.c_[first.values, second.values], axis=0, return_inverse=True)
    ones, others = first.categories or (), second.categories or ()
    names = column_names([f"{ones[i]} × {others[j]}" for i, j in pairs.astype(np.intp)])
    return Variable(Form(f"{first.name} × {second.name}"), codes.astype(float), tuple(names))
