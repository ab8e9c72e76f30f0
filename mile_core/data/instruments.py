"""The outcome, regressor, instruments and controls of an instrumental-variables regression."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns, limits
from mile_core.data.dummies import Term, Variable, read_variable
from mile_core.data.files.reader import Source, read_table
from mile_core.data.messages import counted, in_rows, listing, quoted
from mile_core.data.roles import as_names, refuse_two_roles
from mile_core.data.table import Table, column_names, find_column
from mile_core.errors import MileError

Names = str | Sequence[str]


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
    """

    y1: pd.Series
    y2: pd.Series
    z: pd.DataFrame
    controls: pd.DataFrame | None
    left_out: pd.DataFrame
    notes: tuple[str, ...]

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
) -> IVSample:
    """The complete rows of ``source``, with text and true/false columns turned into dummies.

    Args:
        source: Anything that :func:`read_table` accepts, or its result.
        y: The outcome's column.
        x: The endogenous regressor's column.
        instruments: The instruments' columns. One that is also a control is only a control.
        controls: The exogenous regressors' columns.
        categorical: Instruments and controls whose numbers are codes for categories.
        interact: Categories by which every instrument is multiplied. Their own dummies join the
            controls, so that they do not become instruments by accident.
        constant: Whether a constant joins the controls.
    """
    table = read_table(source)
    y, x = find_column(table, y), find_column(table, x)
    given, controls, categorical, interact = (
        _found(table, names) for names in (instruments, controls, categorical, interact)
    )
    controls = list(dict.fromkeys([*controls, *interact]))
    excluded = _excluded_instruments(y, x, given, controls, interact)
    variables = {name: Variable(name, columns.numbers(table, name)) for name in (y, x)}
    for name in (*excluded, *controls):
        variables[name] = read_variable(table, name, name in categorical or name in interact)
    kept, left_out, missing_notes = _complete_rows(table, list(variables.values()))
    notes = [*table.notes, *(note for variable in variables.values() for note in variable.notes)]
    variables = {name: variable.in_rows(kept) for name, variable in variables.items()}
    z, w, groups = ([variables[name] for name in names] for names in (excluded, controls, interact))
    _check_size(z, w, groups, constant, rows=int(kept.sum()))
    rows = table.cells.index[kept]
    return IVSample(
        y1=pd.Series(variables[y].values, rows, name=y),
        y2=pd.Series(variables[x].values, rows, name=x),
        z=_frame(_instrument_terms(z, groups, constant), rows),
        controls=_frame(_control_terms(w, constant, len(rows)), rows) if w or constant else None,
        left_out=left_out,
        notes=(*notes, *missing_notes, *_term_notes(given, z, w, groups, constant)),
    )


def _found(table: Table, names: Names | None) -> list[str]:
    return list(dict.fromkeys(find_column(table, name) for name in as_names(names or ())))


def _excluded_instruments(
    y: str, x: str, instruments: list[str], controls: Sequence[str], interact: Sequence[str]
) -> list[str]:
    equation = {"the outcome": [y], "the endogenous regressor": [x]}
    refuse_two_roles(equation | {"an instrument": instruments, "a category to interact": interact})
    refuse_two_roles(equation | {"a control": controls})
    excluded = [name for name in instruments if name not in controls]
    if not excluded:
        raise MileError("Choose at least one instrument that is not also a control.")
    return excluded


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
    z: list[Variable], w: list[Variable], groups: list[Variable], constant: bool, rows: int
) -> None:
    """Count the dummies before any is built: an identifier taken for a category makes millions."""
    copies = 1 + sum(group.width(baseline=True) for group in groups)
    instruments = copies * sum(variable.width(constant) for variable in z)
    controls = sum(variable.width(constant) for variable in w)
    if not instruments:
        names = listing([variable.name for variable in z], quote=True)
        raise MileError(f"The instruments ({names}) do not vary. Choose others.")
    for count, limit, things, among in (
        (instruments, limits.MAX_INSTRUMENTS, "instruments", z + groups),
        (controls, limits.MAX_CONTROLS, "controls", w),
    ):
        limits.check_count(count, limit, things, _advice_on_size(among))
    limits.check_count(
        rows * (instruments + controls),
        limits.MAX_CELLS,
        "values in rows × (instruments + controls)",
        "Use fewer of either.",
    )


def _advice_on_size(variables: list[Variable]) -> str:
    widest = max(variables, key=lambda variable: variable.width(baseline=False), default=None)
    if widest is None or widest.categories is None:
        return "Choose fewer."
    return f"{quoted(widest.name)} has {len(widest.categories):,} categories: use fewer."


def _instrument_terms(z: list[Variable], groups: list[Variable], constant: bool) -> list[Term]:
    plain = [term for variable in z for term in variable.terms(constant)]
    dummies = [term for group in groups for term in group.terms(baseline=True)]
    products = [
        (f"{name} × {category}", values * dummy)
        for name, values in plain
        for category, dummy in dummies
    ]
    return plain + products


def _control_terms(w: list[Variable], constant: bool, rows: int) -> list[Term]:
    terms = [term for variable in w for term in variable.terms(constant)]
    return [("constant", np.ones(rows)), *terms] if constant else terms


def _frame(terms: list[Term], rows: pd.Index) -> pd.DataFrame:
    names = column_names([name for name, _ in terms])
    return pd.DataFrame(np.array([values for _, values in terms]).T, rows, names, copy=False)


def _term_notes(
    given: list[str], z: list[Variable], w: list[Variable], groups: list[Variable], constant: bool
) -> list[str]:
    notes = [
        f"{quoted(variable.name)} is a control, so it does not count as an instrument."
        for variable in w
        if variable.name in given
    ]
    notes += [_dummies_note(variable, constant) for variable in z + w if variable.categories]
    notes += [
        f"The instruments are interacted with {quoted(group.name)}, whose dummies are controls."
        for group in groups
    ]
    return notes


def _dummies_note(variable: Variable, constant: bool) -> str:
    count, first = variable.width(constant), quoted((variable.categories or ("",))[0])
    if not count:
        return f"{quoted(variable.name)} is always {first}, so the constant stands for it."
    dummies = "1 dummy" if count == 1 else f"{count} dummies"
    baseline = f", with {first} as the baseline" if constant else ""
    return f"{quoted(variable.name)} enters as {dummies}{baseline}."
