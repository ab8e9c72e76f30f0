"""A table's observations, whether it has a row for each of them, for each unit or each period."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns, limits
from mile_core.data.labels import Labels, read_labels
from mile_core.data.messages import Suggestion, asking, listing, quoted, with_suggestion
from mile_core.data.panels.observations import Observations, observations_in, unit_labels
from mile_core.data.panels.periods import are_calendar_periods
from mile_core.data.panels.wide import Families, find_stems, period_families, unit_families
from mile_core.data.selection import BLANK, with_rows
from mile_core.data.series import (
    Stack,
    read_stack,
    refuse_value_alone,
    suggesting_series,
    value_column,
)
from mile_core.data.table import (
    Table,
    as_names,
    find_columns,
    has_column,
    refuse_two_roles,
)
from mile_core.data.variables import (
    Form,
    find_form,
    parse_form,
    refuse_lags,
)
from mile_core.errors import MileError


def read_observations(
    table: Table,
    *,
    unit: object,
    time: object,
    y: object,
    x: object,
    dates: str | None,
    units_in_columns: bool,
    drop_units: object,
    series: str | None,
    value: str | None,
) -> Observations:
    """The observations in ``table``, for these keywords of ``read_panel``."""
    refuse_value_alone(series, value)
    unit, time = find_columns(table, unit), find_columns(table, time)
    outcomes, regressors, dropped = as_names(y), as_names(x), as_names(drop_units)
    if len(outcomes) == 1 and not units_in_columns and series is None:
        unit, time = _roles_from_index(table, unit, time, outcomes[0])
    refuse_two_roles({"the unit": unit, "the period": time})
    if units_in_columns and (unit or not time):
        raise MileError("With a unit in each column, name the period's column and no unit column.")
    if unit and dropped:
        table, dropped = _without_units(table, unit, dropped)
    elif dropped and not time:
        raise MileError("Units can be left out only by their labels. Name the unit's column.")
    if series is not None:
        stack, forms = _chosen_series(table, series, unit, time, outcomes, regressors)
        table = stack.table
        families = _series_families(stack, forms, unit, time, value, dates, units_in_columns)
    else:
        with suggesting_series(table, "".join(outcomes[:1])):
            if units_in_columns:
                families = unit_families(table, time, outcomes, regressors)
            elif time:
                families = _long_families(table, unit, time, outcomes, regressors)
            else:
                families = _wide_families(table, unit, outcomes, regressors, dates)
    if units_in_columns:
        families, dropped = _without_columns(families, dropped)
    refuse_lags(list(families.columns)[:1])
    return observations_in(table, unit, time, families, dropped)


def suggest_turning(found: Observations) -> list[Suggestion]:
    """Units that are dates or years, with periods that are not: the panel lies on its side."""
    if found.time and not found.unit:
        return []
    if not are_calendar_periods(found.periods.names[: limits.MAX_PERIODS]):
        if not found.time:
            return _suggest_units_in_columns(found.table, found.unit, {})
        if cause := _like_periods("units", found.units.names):
            time, unit = (_one_or_all(names) for names in (found.unit, found.time))
            return [Suggestion(cause, "Swap the two", {"unit": unit, "time": time})]
    return []


def suggest_plain_unit(found: Observations) -> list[Suggestion]:
    """Eurostat's key names a series as well as a place, so it would pool every series."""
    if len(found.unit) != 1 or "geo" not in found.table.columns or ",geo\\" not in found.unit[0]:
        return []
    if len(columns.labels(found.table, "geo").names) == len(found.units.names):
        return []
    cause = "Several series are fitted together, each as a unit of its own."
    return [Suggestion(cause, "Take the places as the units", {"unit": "geo"})]


def _roles_from_index(
    table: Table, unit: list[str], time: list[str], y: str
) -> tuple[list[str], list[str]]:
    """A long DataFrame's two index levels are its unit and its period, unless others are named."""
    is_column = partial(has_column, table)
    if len(table._index) != 2 or not is_column(parse_form(y, is_column).column):
        return unit, time
    free = [level for level in table._index if level not in (*unit, *time)]
    return unit or free[:1], time or free[-1:]


def _like_periods(things: str, names: pd.Index) -> str | None:
    if len(names) < 2 or not all(map(are_calendar_periods, (names[:2], names))):
        return None
    return f"The {things} ({listing(names, 2, quote=True)}) look like periods."


def _suggest_units_in_columns(table: Table, unit: list[str], more: dict) -> list[Suggestion]:
    time = unit or [table.columns[0]]
    if not (cause := _like_periods("rows", unit_labels(table, time).names)):
        return []
    settings: dict[str, object] = {"units_in_columns": True, "time": _one_or_all(time)}
    settings |= ({"unit": None} if unit else {}) | more
    return [Suggestion(cause, "Read each column as a unit", settings)]


def _one_or_all(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names


def _long_families(
    table: Table, unit: list[str], time: list[str], y: list[str], x: list[str]
) -> Families:
    if not unit or len(y) != 1:
        error = MileError("A long panel needs one column each for the unit, period and outcome.")
        if unit or not _suggest_units_in_columns(table, time, {}):
            raise error
        action = "If each column is a unit, read it so"
        raise asking(Suggestion(str(error), action, {"units_in_columns": True}))
    outcome, *regressors = (find_form(table, name) for name in (*y, *x))
    roles = {"the unit": unit, "the outcome": [outcome.column]}
    # The period may also be a regressor: that is a time trend.
    refuse_two_roles({"the period": time} | roles)
    refuse_two_roles(roles | {"a regressor": [form.column for form in regressors]})
    return Families({form: {0: form.column} for form in (outcome, *regressors)})


def _wide_families(
    table: Table, unit: list[str], y: list[str], x: list[str], dates: str | None
) -> Families:
    try:
        return period_families(table, unit, y, x, dates)
    except MileError as error:
        for turning in _suggest_units_in_columns(table, unit, {"y": None} if any(y) else {}):
            raise with_suggestion(error, turning) from None
        raise


def _chosen_series(
    table: Table, series: str, unit: list[str], time: list[str], y: list[str], x: list[str]
) -> tuple[Stack, list[Form]]:
    """The rows of the series that ``y`` and ``x`` name, and the forms that they ask for."""
    stack = read_stack(table, series)
    refuse_two_roles({"the unit": unit, "the period": time, "the series' names": [stack.column]})
    if len(y) != 1 or not y[0]:
        known = listing(stack.labels.names, quote=True)
        raise MileError(f"Name one series of {quoted(stack.column)} as the outcome: {known}.")
    if not unit and not time:
        raise MileError("Series are matched by their units. Name the unit's column.")
    outcome = stack.form(y[0])
    regressors = [stack.form(name, or_column=bool(unit and time)) for name in x]
    names = [form.column for form in regressors]
    refuse_two_roles({"the outcome": [outcome.column], "a regressor": names})
    return stack.only([outcome.column, *names]), [outcome, *regressors]


def _series_families(
    stack: Stack,
    forms: list[Form],
    unit: list[str],
    time: list[str],
    value: str | None,
    dates: str | None,
    units_in_columns: bool,
) -> Families:
    """Every series has its numbers in the same columns. Any other regressor has its own."""
    table, labels = stack.table, [*unit, *time, stack.column]
    if units_in_columns:
        shared = unit_families(table, labels, as_names(value), [])
    elif not time:
        stems = find_stems([name for name in table.columns if name not in labels])
        shared = period_families(table, labels, as_names(value) or stems[:1], [], dates)
    elif not unit:
        raise MileError("A long panel needs one column each for the unit, period and outcome.")
    else:
        value = value_column(stack, value, [*unit, *time])
        refuse_two_roles({"a label": labels, "the series' numbers": [value]})
        note = f"The series' numbers are those in {quoted(value)}."
        shared = Families({Form(value): {0: value}}, notes=(note,))
    [numbers] = shared.columns.values()
    families = {form: numbers if stack.has(form.column) else {0: form.column} for form in forms}
    return replace(shared, columns=families, series=stack.column)


def _without_units(table: Table, unit: list[str], labels: list[str]) -> tuple[Table, list[str]]:
    units = unit_labels(table, unit)
    chosen, blank = _chosen_units(units, labels), bool({"", BLANK} & set(labels))
    kept = ~units.rows_of(chosen, empty=blank)
    if not kept.any():
        raise MileError("Every unit is left out. Leave out fewer.")
    return with_rows(table, kept), [*units.names[chosen], *([BLANK] if blank else [])]


def _without_columns(families: Families, labels: list[str]) -> tuple[Families, list[str]]:
    units = read_labels(pd.Series(families.labels, dtype="str"))
    chosen = _chosen_units(units, labels)
    return families.without(units.rows_of(chosen)), list(units.names[chosen])


def _chosen_units(units: Labels, labels: list[str]) -> NDArray[np.bool_]:
    chosen = np.zeros(len(units.names), dtype=bool)
    for label in labels:
        chosen |= (spelled := units.spelled(label))
        if not spelled.any() and label not in ("", BLANK):
            known = listing(units.names, quote=True)
            raise MileError(
                f"There is no unit {quoted(label)} to leave out. The units are {known}."
            )
    return chosen
