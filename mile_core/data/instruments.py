"""The outcome, regressor, instruments and controls of an instrumental-variables regression."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns, limits
from mile_core.data.files.reader import Source, read_table
from mile_core.data.messages import Suggestion, counted, in_rows, listing, quoted, share_kept
from mile_core.data.selection import Where, select
from mile_core.data.table import (
    Table,
    as_names,
    column_names,
    find_column,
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

Names = str | Sequence[str]

_UNTREATED = re.compile(r"(?i)control|placebo|untreated|non|false|not?\b|never|before|pre\b")


@dataclass(frozen=True, eq=False, repr=False)
class IVSample:
    """The arguments of ``iv.fit``, each indexed by the row number in the file.

    Attributes:
        y1: The outcome.
        y2: The endogenous regressor.
        z: The instruments, with their dummies and interactions.
        controls: The constant and the controls, or None if there are none.
        left_out: The ``kind``, ``label`` and ``reason`` of each row that is not used.
        notes: What was skipped, assumed or left out, in sentences.
        clusters: Each row's cluster, or None.
        absorb: Each row's group, for fixed effects that the fit takes out, or None.
        suggestions: The doubts among the notes, each with the keywords that act on it.
    """

    y1: pd.Series
    y2: pd.Series
    z: pd.DataFrame
    controls: pd.DataFrame | None
    left_out: pd.DataFrame
    notes: tuple[str, ...]
    clusters: pd.Series | None = None
    absorb: pd.Series | None = None
    suggestions: tuple[Suggestion, ...] = ()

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
        size = f"{counted(units, 'observation')}, {counted(self.z.shape[1], 'instrument')}"
        share = (values_used or units) / (len(self.y1) + len(self.left_out))
        used = "all" if share >= 1 else f"{math.floor(1000 * share) / 10:g}%"
        return f"{quoted(self.y1.name)} in {size}: {used} of the data"

    def __repr__(self) -> str:
        return f"<IVSample of {len(self.z):,} rows, {counted(self.z.shape[1], 'instrument')}>"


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
    absorb: str | None = None,
    where: Where | None = None,
    missing: object = (),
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
        absorb: The column of the groups that each have a fixed effect.
        where: ``{column: value}``, to use only the rows with that value, or with one of a list.
        missing: Codes that stand for a missing value, such as -99.

    Example:
        >>> from mile_core import data
        >>> data.read_iv(data.example("card"), y="log(wage)", x="educ", instruments="nearc4")
        <IVSample of 3,010 rows, 1 instrument>
    """
    table = select(read_table(source), where, missing)
    outcome, regressor = find_form(table, y), find_form(table, x)
    given, crossed = _forms(table, instruments), [*map(Form, find_columns(table, interact))]
    included = list(dict.fromkeys([*_forms(table, controls), *crossed]))
    excluded = _excluded_instruments(outcome, regressor, given, included, crossed)
    coded = [*map(Form, find_columns(table, categorical)), *crossed]
    read = {outcome: read_numeric(table, outcome, [outcome.column])}
    read[regressor] = _read_regressor(table, regressor)
    read |= {form: _read_term(table, form, form in coded) for form in (*excluded, *included)}
    groupings = [_read_groups(table, name) if name else None for name in (cluster, absorb)]
    needed = [*read.values(), *filter(None, groupings)]
    kept, left_out, missing_notes = _complete_rows(table, needed)
    read = {form: variable.with_values(variable.values[kept]) for form, variable in read.items()}
    z, w, groups = ([read[form] for form in forms] for forms in (excluded, included, crossed))
    baseline, constant = constant or bool(absorb), constant and not absorb
    _check_size(z, w, groups, baseline, rows=int(kept.sum()))
    rows = table.cells.index[kept]
    ones = [("constant", np.ones(len(rows)))] if constant else []
    exogenous = ones + [term for variable in w for term in variable.terms(baseline)]
    clusters, absorbed = (found and _group_labels(found, kept, rows) for found in groupings)
    suggestions = tuple(doubt for variable in needed for doubt in variable.suggestions)
    notes = [*map(str, suggestions), *(note for variable in needed for note in variable.notes)]
    notes += [*missing_notes, *_term_notes(given, z, w, groups, baseline), *table.notes]
    return IVSample(
        y1=pd.Series(read[outcome].values, rows, name=outcome.name),
        y2=pd.Series(read[regressor].values, rows, name=regressor.name),
        z=_frame(_instrument_terms(z, groups, baseline), rows),
        controls=_frame(exogenous, rows) if exogenous else None,
        left_out=left_out,
        notes=tuple(dict.fromkeys([*_share_notes(kept), *notes])),
        clusters=clusters,
        absorb=absorbed,
        suggestions=suggestions,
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


def _read_groups(table: Table, name: str) -> Variable:
    column = find_column(table, name)
    return read_categories(table, Form(column), [column])


def _group_labels(groups: Variable, kept: NDArray[np.bool_], rows: pd.Index) -> pd.Series:
    labels = pd.Index(groups.categories)[groups.values[kept].astype(np.intp)]
    return pd.Series(labels, rows, name=groups.name)


def _share_notes(kept: NDArray[np.bool_]) -> list[str]:
    return [] if kept.all() else [share_kept(int(kept.sum()), len(kept), "row")]


def _complete_rows(
    table: Table, variables: list[Variable]
) -> tuple[NDArray[np.bool_], pd.DataFrame, list[str]]:
    """Which rows have every value, and an account of the others by their first missing one."""
    kept = np.ones(len(table.cells), dtype=bool)
    reasons = np.empty(len(kept), dtype=object)
    notes = []
    for variable in variables:
        lost = kept & np.isnan(variable.values)
        kept &= ~lost
        reasons[lost] = reason = f"{quoted(variable.name)} is missing"
        if not kept.any():
            raise MileError(f"No row is complete: {reason} in all that remain. Leave it out.")
        if lost.any():
            rows = table.cells.index[lost]
            notes.append(f"Left out {counted(len(rows), 'row')} ({in_rows(rows)}): {reason}.")
    left_out = {"kind": "row", "label": table.cells.index[~kept], "reason": reasons[~kept]}
    return kept, pd.DataFrame(left_out).astype("str"), notes


def _check_size(
    z: list[Variable], w: list[Variable], groups: list[Variable], baseline: bool, rows: int
) -> None:
    """Count the dummies before any is built: an identifier taken for a category makes millions."""
    copies = 1 + sum(group.width(baseline=True) for group in groups)
    instruments = copies * sum(variable.width(baseline) for variable in z)
    controls = sum(variable.width(baseline) for variable in w)
    if not instruments:
        names = listing([variable.name for variable in z], quote=True)
        raise MileError(f"The instruments ({names}) do not vary. Choose others.")
    for count, limit, things, among in (
        (instruments, limits.MAX_INSTRUMENTS, "instruments", z + groups),
        (controls, limits.MAX_CONTROLS, "controls", w),
    ):
        limits.check_count(count, limit, things, advice_on_size(among))
    limits.check_count(
        rows * (instruments + controls),
        limits.MAX_CELLS,
        "values in rows × (instruments + controls)",
        "Use fewer of either.",
    )


def _instrument_terms(z: list[Variable], groups: list[Variable], baseline: bool) -> list[Term]:
    plain = [term for variable in z for term in variable.terms(baseline)]
    dummies = [term for group in groups for term in group.terms(baseline=True)]
    products = [
        (f"{name} × {category}", values * dummy)
        for name, values in plain
        for category, dummy in dummies
    ]
    return plain + products


def _frame(terms: list[Term], rows: pd.Index) -> pd.DataFrame:
    names = column_names([name for name, _ in terms])
    return pd.DataFrame(np.array([values for _, values in terms]).T, rows, names, copy=False)


def _term_notes(
    given: list[Form], z: list[Variable], w: list[Variable], groups: list[Variable], baseline: bool
) -> list[str]:
    notes = [
        f"{quoted(variable.name)} is a control, so it does not count as an instrument."
        for variable in w
        if variable.form in given
    ]
    notes += [variable.dummies_note(baseline) for variable in z + w if variable.categories]
    notes += [
        f"The instruments are interacted with {quoted(group.name)}, whose dummies are controls."
        for group in groups
    ]
    return notes
