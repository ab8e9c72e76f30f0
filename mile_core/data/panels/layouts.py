"""A table's observations, whether it has a row for each of them, for each unit or each period."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns, limits
from mile_core.data.labels import Labels, joined, read_labels
from mile_core.data.messages import Suggestion, asking, in_rows, listing, quoted, with_suggestion
from mile_core.data.numerals import MISSING_MARKS
from mile_core.data.panels.periods import are_calendar_periods, are_periods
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
    cell_text,
    find_columns,
    has_column,
    refuse_two_roles,
)
from mile_core.data.variables import (
    Form,
    Variable,
    find_form,
    parse_form,
    read_categories,
    read_numeric,
    refuse_lags,
)
from mile_core.errors import MileError

_PARTS_BY_NAME = {"q(tr|uarter)?|.*quarter.*|trim.*": "Q", "m|.*month.*|mo": "m", ".*week.*": "W"}
_PARTS_BY_COUNT = {4: "Q", 12: "m"}


@dataclass(frozen=True, eq=False)
class Observations:
    """Values with their units and periods. The last axis of each array is the table's row.

    Labels that stand in the header have codes of shape columns × 1, so that all broadcast.
    """

    table: Table
    unit: list[str]
    time: list[str]
    units: Labels
    periods: Labels
    variables: list[Variable]  # The outcome, and then the regressors.
    sources: list[str]  # Their columns.
    order: Sequence[str] = ()  # For periods that turn out to have none of their own.
    period_codes: NDArray[np.float64] | None = None  # The numbers behind value labels.
    dropped: Sequence[str] = ()  # The units that the user left out.
    series: str | None = None  # The column that says which variable a row holds.
    # Of stacked series, the rows that hold each variable, by its form's column.
    rows: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)

    @property
    def outcome(self) -> Variable:
        """The first of the variables."""
        return self.variables[0]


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
    found = _without_headings(_read(table, unit, time, families))
    return replace(_with_every_label(found, families, dropped), dropped=dropped)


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
    if not (cause := _like_periods("rows", _unit_labels(table, time).names)):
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


def _read(table: Table, unit: list[str], time: list[str], families: Families) -> Observations:
    header = Labels(
        np.arange(len(families.labels))[:, None], pd.Index(families.labels, dtype="str")
    )
    rows = {}
    if families.series:
        stack, names = (
            read_stack(table, families.series),
            [form.column for form in families.columns],
        )
        # A regressor that is a column is read from the outcome's rows.
        rows = {name: stack.rows_of(name if stack.has(name) else names[0]) for name in names}
    # Columns are parsed outside the GIL, so they can be parsed side by side.
    with ThreadPoolExecutor(max_workers=2) as workers:
        matching = workers.submit(_unit_labels, table, unit) if unit or not time else None
        dating = workers.submit(_period_labels, table, time) if time else None
        variables = [
            _variable(table, form, families, rows.get(form.column)) for form in families.columns
        ]
        units, periods = (job.result() if job else header for job in (matching, dating))
    sources = [name for family in families.columns.values() for name in family.values()]
    codes = _period_codes(table, time[0], periods) if len(time) == 1 else None
    table = replace(table, notes=(*families.notes, *table.notes))
    return Observations(
        table,
        unit,
        time,
        units,
        periods,
        variables,
        sources,
        families.order,
        codes,
        series=families.series,
        rows=rows,
    )


def _variable(
    table: Table, form: Form, families: Families, rows: NDArray[np.bool_] | None
) -> Variable:
    """A variable over all of the table's rows, with NaN outside ``rows`` if these are given."""
    if rows is not None:
        part = _variable(with_rows(table, rows), form, families, None)
        spread = np.full((*part.values.shape[:-1], len(rows)), np.nan)
        spread[..., rows] = part.values
        return replace(part, values=spread)
    family = families.columns[form]
    sources = list(family.values())
    is_outcome = form == next(iter(families.columns))
    if is_outcome or form.logged or _is_number(table, sources):
        variable = read_numeric(table, form, sources)
    else:
        variable = read_categories(table, form, sources)
        if variable.categories == ("false", "true"):
            variable = replace(variable, categories=None)
    if np.isnan(variable.values).all():
        raise MileError(f"{quoted(form.column)} has no values at all. Choose another column.")
    if not families.labels:
        return variable
    values = np.full((len(families.labels), len(table.cells)), np.nan)
    values[list(family)] = variable.values.reshape(len(family), -1)
    return replace(variable, values=values)


def _is_number(table: Table, sources: list[str]) -> bool:
    return columns.shows_labels(table, sources[0]) or columns.is_numeric(table, *sources)


def _unit_labels(table: Table, unit: list[str]) -> Labels:
    if not unit:
        return Labels(np.arange(len(table.cells)), "row " + table.cells.index.astype("str"))
    return joined([columns.labels(table, column) for column in unit], " / ")


def _period_labels(table: Table, time: list[str]) -> Labels:
    """A year and its part are spelled as one column would spell them."""
    parts = {}
    for column in time:
        found = columns.labels(table, column)
        is_mark = found.names.isin(MISSING_MARKS) & (not columns.shows_labels(table, column))
        parts[column] = found.without(found.rows_of(is_mark)) if is_mark.any() else found
    if len(parts) == 1:
        return parts[time[0]]
    whole = {
        name: replace(part, names=part.names.str.removesuffix(".0")) for name, part in parts.items()
    }
    time = sorted(time, key=lambda name: not whole[name].names.str.fullmatch("[0-9]{4}").all())
    joint = "-" if len(time) > 2 else _joint(time[1], whole[time[1]].names)
    return joined([whole[name] for name in time], joint)


def _joint(column: str, parts: pd.Index) -> str:
    if parts.empty or not parts.str.fullmatch("[0-9]{1,3}").all():
        return " "
    named = (mark for name, mark in _PARTS_BY_NAME.items() if re.fullmatch(name, column.lower()))
    return next(named, _PARTS_BY_COUNT.get(max(map(int, parts)), "P"))


def _period_codes(table: Table, column: str, periods: Labels) -> NDArray[np.float64] | None:
    kind = table.cells[column].dtype
    if not (isinstance(kind, pd.CategoricalDtype) and kind.ordered):
        return None
    codes = sorted(table._value_labels.get(column, range(len(kind.categories))))
    code_of = dict(zip(map(cell_text, kind.categories), codes, strict=True))
    return np.array([code_of[name] for name in periods.names], dtype=float)


def _without_units(table: Table, unit: list[str], labels: list[str]) -> tuple[Table, list[str]]:
    units = _unit_labels(table, unit)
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


def _without_headings(found: Observations) -> Observations:
    """Among periods, a label such as "Annual data" in rows without any value is no period."""
    if not found.time:
        return found
    is_empty = np.logical_and.reduce(
        [
            np.isnan(one.values).reshape(-1, len(found.table.cells)).all(axis=0)
            for one in found.variables
        ]
    )
    if not is_empty.any():
        return found
    periods = found.periods
    filled = periods.in_rows(~is_empty).names
    unfilled = periods.names.difference(filled)
    if unfilled.empty or len(unfilled) > limits.MAX_PERIODS or not are_periods(filled):
        return found
    usual = list(filled[:2])
    headings = [label for label in unfilled if not are_periods([*usual, label])]
    if not headings or are_periods(periods.names):
        return found
    return replace(found, periods=periods.without(periods.rows_of(periods.names.isin(headings))))


def _with_every_label(found: Observations, families: Families, dropped: list[str]) -> Observations:
    """Rows without a label are skipped if they have no outcome, as under a header or a table."""
    table, roles = found.table, {"unit": found.units.codes, "period": found.periods.codes}
    lacking = {role: codes < 0 for role, codes in roles.items() if codes.min(initial=0) < 0}
    if not lacking:
        return found
    has_outcome = ~np.isnan(found.outcome.values).reshape(-1, len(table.cells)).all(axis=0)
    for role, empty in lacking.items():
        if (empty & has_outcome).any():
            raise _label_error(found, role, empty & has_outcome, dropped)
    skipped = np.logical_or.reduce(list(lacking.values()))
    note = f"Skipped {in_rows(table.cells.index[skipped])}, with no outcome and no unit or period."
    table = replace(with_rows(table, ~skipped), notes=(*table.notes, note))
    return _read(table, found.unit, found.time, replace(families, notes=()))


def _label_error(
    found: Observations, role: str, empty: NDArray[np.bool_], dropped: list[str]
) -> MileError:
    names = listing(found.unit if role == "unit" else found.time, quote=True)
    cause = f"The {role} label ({names}) is missing in {in_rows(found.table.cells.index[empty])}."
    units = [BLANK]
    if role == "period":  # A row of totals has a name of its own, and no period.
        codes = found.units.codes
        is_apart = found.unit and not np.isin(codes[~empty], codes[empty]).any()
        units = list(found.units.in_rows(empty).names) if is_apart else []
    if empty.all() or not units:
        return MileError(f"{cause} Fill it in or delete the row.")
    action = "Fill it in, or leave such rows out"
    return asking(Suggestion(cause, action, {"drop_units": [*dropped, *units]}))
