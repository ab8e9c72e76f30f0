"""The account that goes with a panel: how much of the file it holds, and what deserves a word."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data.doubts import are_sums, named_totals
from mile_core.data.labels import lookalike_notes
from mile_core.data.messages import Suggestion, counted, listing, quoted
from mile_core.data.numerals import MISSING_MARKS
from mile_core.data.panels.grid import UnitsByPeriods
from mile_core.data.panels.observations import Observations
from mile_core.data.panels.timeline import Timeline
from mile_core.data.panels.window import LeftOut, Window
from mile_core.data.variables import Variable


def set_aside(
    found: Observations, timeline: Timeline, places: NDArray[np.intp], part: Timeline
) -> list[LeftOut]:
    """What the user's own choices leave out."""
    chosen = set(part.labels)
    outside = [label for label in timeline.labels if label not in chosen]
    return [
        ("period", outside, "outside the chosen window"),
        ("period", found.periods.names[places < 0], "between two steps"),
        ("unit", found.dropped, "as asked"),
    ]


def observed_cells(outcome: Variable) -> int:
    """How many values the outcome has in the file, counting those without a logarithm."""
    holes = np.count_nonzero(np.isnan(outcome.values))
    return int(outcome.values.size - holes + outcome.without_logarithm)


def kept_cells(grid: UnitsByPeriods, window: Window, initial: int) -> int:
    """The complete observations, and the outcomes that serve as their initial values."""
    used = grid.complete[:, window.span]
    for _ in range(initial if len(grid.variables) > 1 else 0):
        used = used.copy()
        used[:, :-1] |= used[:, 1:] & grid.has_outcome[:, window.span][:, :-1]
    return int(used.sum(axis=1)[window.kept].sum())


def suggest_dropping_totals(
    found: Observations, units: pd.Index, outcome: Variable
) -> list[Suggestion]:
    """A doubt about those of the kept ``units`` that look like aggregates of the others."""
    named = named_totals(found.table, found.unit, found.units)
    totals = units[units.isin(list(named)) | are_sums(outcome.values, outcome.form.logged)]
    if totals.empty:
        return []
    what, them = ("a total", "it") if len(totals) == 1 else ("totals", "them")
    shown = [
        quoted(unit) + (f" ({quoted(named[unit])})" if named.get(unit) else "") for unit in totals
    ]
    cause = f"{listing(shown, 4)} may be {what} of other units."
    return [Suggestion(cause, f"Leave {them} out", {"drop_units": [*found.dropped, *totals]})]


def unit_notes(units: pd.Index) -> list[str]:
    """A word on labels that may be one, or that another program may have written for none."""
    doubtful = units[units.isin(MISSING_MARKS)]
    note = f"Unit labels are text: {listing(doubtful, quote=True)} names a unit like any other."
    return lookalike_notes(units, "units") + ([] if doubtful.empty else [note])


def variable_notes(variables: list[Variable], initial: int) -> list[str]:
    """How each variable was read, and where a regressor lacks a value that the fit needs."""
    notes = [note for variable in variables for note in variable.notes]
    notes += [variable.dummies_note(True) for variable in variables if variable.categories]
    observed = ~np.isnan(variables[0].values)
    for _ in range(initial):  # A value that follows no other is only an initial one.
        observed &= np.pad(observed[:, :-1], ((0, 0), (1, 0)))
    holes = {one.name: int((observed & np.isnan(one.values)).sum()) for one in variables[1:]}
    return notes + [
        f"{quoted(name)} is missing in {counted(count, 'observation')} of the outcome."
        for name, count in holes.items()
        if count
    ]
