"""A first guess at which column plays which role, for the user to correct."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mile_core.data import columns, limits
from mile_core.data.panels.periods import are_calendar_periods, are_periods
from mile_core.data.panels.wide import find_stems
from mile_core.data.series import VALUE_NAMES
from mile_core.data.table import Table, is_code

_UNIT = (
    r"unit|nr|(.*[ _.]|[a-z]{0,6})id|id[ _.].*|(.*[ _])?code|iso\d?|"
    r"(country|firm|company|state|county|region|person|individual|household|entity|"
    r"(ref[ _])?area|economy|location)([ _]?name)?"
)
_SERIES = r"series|indicator|subject|measure|element|variable|\bitem\b"
_TIME = r"(.*[ _])?(period|year|yr|time|date|wave|round|quarter|month|week)|t|jahr|année|año|ano"
_OUTCOME = r"y1?|outcome|l(og|n)?[ _]?(wage|gdp|income|earnings|y)"
_COLUMNS_TO_TRY = 40
_LABEL_COLUMNS_TO_TRY = 6
_ROWS_TO_TRY = 20_000


@dataclass(frozen=True)
class PanelGuess:
    """``time`` is None for a wide panel, and ``y`` and ``x`` are then stems."""

    unit: str | None
    time: str | None
    y: str | None
    x: tuple[str, ...]
    units_in_columns: bool = False


@dataclass(frozen=True)
class IVGuess:
    """The likely keywords of ``read_iv``."""

    y: str | None
    x: str | None
    instruments: tuple[str, ...]
    controls: tuple[str, ...] = ()
    constant: bool = True


EXAMPLE_PANEL = PanelGuess("nr", "year", "lwage", ("union", "married"))
EXAMPLE_IV = IVGuess(
    "lwage", "educ", ("nearc2", "nearc4"), ("exper", "expersq", "black", "smsa", "south")
)


def guess_panel(table: Table) -> PanelGuess:
    """The likely layout and roles of a panel; a role is None where nothing suggests a column."""
    is_stacked = any(re.search(_SERIES, name, re.IGNORECASE) for name in table.columns)
    table = _with_candidates(table)
    head = _head(table)
    names = [name for name in table.columns if not re.search(f"(?i){_SERIES}|flag", name)]
    # A "Unit" may be that of a series' measurement, and an "area" a measurement itself.
    units = [name for name in _all(names, _UNIT) if not _is_measured(head, name)]
    units.sort(key=lambda name: is_stacked and name.lower() == "unit")
    unit, time = next(iter(units), None), _named(table.columns, _TIME)
    if time in head.columns and _are_names_of_rows(head, time):
        unit, time = unit or time, None
    if "geo" in table.columns:  # Eurostat's "unit" is the unit of measurement.
        unit, time = "geo", None if "\\" in (time or "") else time
    if unit is None and _has_row_for_each_period(head):
        return PanelGuess(None, table.columns[0], None, (), units_in_columns=True)
    if unit is None or time is None or unit == time:
        unit, time = _unit_and_time(head, unit, time)
    if time is None and (stems := find_stems([name for name in table.columns if name != unit])):
        first = table.columns[0]
        unit = unit or (first if first not in _measurements(head, ()) else None)
        return PanelGuess(unit, None, _named(stems, _OUTCOME) or stems[0], _all(stems, r"x\d*"))
    measured = _measurements(head, (unit, time))
    y = _named(table.columns, _OUTCOME)
    if y is None and is_stacked:
        y = _named(measured, VALUE_NAMES)
    return PanelGuess(unit, time, y or next(iter(measured), None), _all(table.columns, r"x\d*"))


def looks_stacked(table: Table) -> bool:
    """Whether a column that is named like "Series" or "Indicator" holds several values."""
    return any(re.search(_SERIES, name, re.IGNORECASE) for name in _with_candidates(table).columns)


def guess_iv(table: Table) -> IVGuess:
    """Instruments are a claim about the world, so only a name such as z1 suggests one."""
    has_constant = not is_simulated_iv(table)
    table = _with_candidates(table)
    instruments = _all(table.columns, r"(z|iv|instr(ument)?)[ _]?\d*")
    measured = _measurements(_head(table), (*instruments, _named(table.columns, _UNIT)))
    y = _named(table.columns, _OUTCOME) or next(iter(measured), None)
    others = [name for name in table.columns if name != y]
    x = _named(others, r"y2|x1?|educ(ation)?|schooling|treat(ment|ed)?")
    x = x or next((name for name in measured if name != y), None)
    controls = _all(others, r"(w|control)[ _]?\d*")
    return IVGuess(y, x, instruments, controls, has_constant)


def is_simulated_iv(table: Table) -> bool:
    """Whether the columns are those of the IV page's download, whose model has no constant."""
    instruments = (f"z{number}" for number in range(1, len(table.columns) - 1))
    return len(table.columns) > 2 and table.columns == ("y1", "y2", *instruments)


def _with_candidates(table: Table) -> Table:
    """Without the columns that never vary, and those that are the code of another column."""
    early, spread = table.columns[:_COLUMNS_TO_TRY], 1 + len(table.cells) // _ROWS_TO_TRY
    some = replace(table, cells=pd.concat([table.cells.head(100), table.cells.iloc[::spread]]))
    constant = [name for name in early if len(columns.labels(some, name).names) < 2]
    names = {name.casefold() for name in early if name not in constant}
    codes = [n for n in early if is_code(n) and re.split(r"[ _]?code", n.casefold())[0] in names]
    # A period's column may be empty, and still shows that the file is wide.
    idle = [name for name in constant if not re.search("[0-9]", name)] + codes
    if len(table.cells) < 2 or len(idle) > len(table.columns) - 2:
        return table
    return replace(table, cells=table.cells.drop(columns=idle))


def _is_measured(head: Table, name: str) -> bool:
    is_area = name.lower() == "area" and name in head.columns
    return is_area and columns.is_numeric(head, name) and _has_fractions(head, name)


def _are_names_of_rows(head: Table, name: str) -> bool:
    """Eurostat's workbooks have "TIME" above the countries, since the years stand beside it."""
    return not _are_periods(columns.labels(head, name).names) and "" in find_stems(head.columns)


def _head(table: Table) -> Table:
    return replace(table, cells=table.cells.iloc[:_ROWS_TO_TRY, :_COLUMNS_TO_TRY])


def _all(names: Sequence[str], pattern: str) -> tuple[str, ...]:
    return tuple(name for name in names if re.fullmatch(pattern, name, re.IGNORECASE))


def _named(names: Sequence[str], pattern: str) -> str | None:
    return next(iter(_all(names, pattern)), None)


def _unit_and_time(head: Table, unit: str | None, time: str | None) -> tuple[str | None, ...]:
    """Two early columns whose labels repeat but together tell every row apart."""
    early = head.columns[:_LABEL_COLUMNS_TO_TRY]
    found = {name: columns.labels(head, name) for name in early}
    repeating = [name for name in early if 1 < len(found[name].names) <= len(head.cells) / 2]
    periods = [name for name in repeating if name != unit and _are_periods(found[name].names)]
    periods.sort(key=lambda name: (name != time, len(found[name].names)))
    for period in periods:
        for label in sorted(repeating, key=lambda name: name != unit):
            pairs = found[label].codes * (len(found[period].names) + 1) + found[period].codes
            if len(np.unique(pairs)) == len(pairs):
                return label, period
    return unit, None if time == unit else time


def _has_row_for_each_period(head: Table) -> bool:
    first = columns.labels(head, head.columns[0]).names
    if len(head.columns) < 3 or len(first) < len(head.cells) or not are_calendar_periods(first):
        return False
    return not any(are_calendar_periods(re.findall("[0-9]{4}.*", name)) for name in head.columns)


def _are_periods(labels: pd.Index) -> bool:
    return len(labels) <= limits.MAX_PERIODS and are_periods(labels)


def _measurements(head: Table, taken: Sequence[str | None]) -> list[str]:
    """The numeric columns, those with fractions first: they are seldom codes or counters."""
    numeric = [
        name for name in head.columns if name not in taken and columns.is_numeric(head, name)
    ]
    return sorted(numeric, key=lambda name: (is_code(name), not _has_fractions(head, name)))


def _has_fractions(head: Table, name: str) -> bool:
    return bool(columns.labels(head, name).names.str.contains(r"[.,][0-9]*[1-9]").any())
