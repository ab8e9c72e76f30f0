"""Wide panels: one row for each unit, and a column for each variable and period."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mile_core.data import columns
from mile_core.data.messages import in_rows, listing, quoted
from mile_core.data.panels.grid import Grid, build_timeline, check_grid_size
from mile_core.data.panels.periods import DATE_ORDERS, place_in_time
from mile_core.data.table import Table, find_column, tidy_name
from mile_core.errors import MileError

_JOINTS = " _.-:"

# A variable's columns, by the period label in their names.
Family = dict[str, str]


def wide_grid(
    table: Table,
    unit: str | None,
    y: str | Sequence[str] | None,
    x: Sequence[str],
    dates: str | None,
    order: Sequence[object] | None,
) -> Grid:
    names = [name for name in table.columns if name != unit]
    if y is None or isinstance(y, str):
        families = {y or "y": _family(names, y or "")}
    else:
        listed = [find_column(table, name) for name in y]
        families = {"y": _listed_family(listed)}
        order = order or list(families["y"])
    families |= {stem: _family(names, stem) for stem in x}
    _refuse_shared_columns(families, len(x) + 1)
    labels = list(dict.fromkeys(label for family in families.values() for label in family))
    check_grid_size(len(table.cells), len(labels), len(families))
    timeline, places = build_timeline(labels, dates, order)
    units, rows = _units(table, unit)
    shape = (len(units), len(timeline.labels))
    place_of = dict(zip(labels, places.tolist(), strict=True))
    values = {
        name: _gather(table, family, place_of, shape)[rows] for name, family in families.items()
    }
    return Grid(units, timeline, values, np.ones(shape, dtype=bool))


def find_stems(names: Sequence[str]) -> list[str]:
    """The stems that two or more columns share, largest family first; "" for bare periods."""
    stems: dict[str, list[str]] = defaultdict(list)
    for name in names:
        # In x1_1980 the 1 belongs to the stem, and in y2001q3 the 3 belongs to the period.
        match = re.fullmatch(r"(.*?)[12][0-9]{3}.*", name) or re.fullmatch(r"(.*?)[0-9]+", name)
        if match:
            stem = match[1].rstrip(_JOINTS)
            stems[stem.casefold()].append(stem)
    spellings = [spelled[0] for spelled in stems.values()] + [""] * ("" not in stems)
    sizes = {stem: len(_period_columns(names, stem)) for stem in spellings}
    return sorted((stem for stem in sizes if sizes[stem] > 1), key=lambda stem: -sizes[stem])


def _is_period(labels: Sequence[str]) -> bool:
    return place_in_time(labels, DATE_ORDERS[0]) is not None


def _period_columns(names: Sequence[str], stem: str) -> list[tuple[str, str]]:
    """Pairs of a period label and the column in which it follows ``stem``."""
    stem = stem.casefold()
    rests = [(name[len(stem) :], name) for name in names if name.casefold().startswith(stem)]
    # x10_1980 does not belong to x1, and wagesq1980 does not belong to wage.
    pairs = [
        (rest.lstrip(_JOINTS), name)
        for rest, name in rests
        if not (stem[-1:].isdecimal() and rest[:1].isdecimal())
    ]
    direct = [(label, name) for label, name in pairs if _starts_like_period(label)]
    if len(direct) > 1 or not stem:
        return direct
    worded = [
        (label, name)
        for label, name in pairs
        if name[len(stem) :][:1] in tuple(_JOINTS) and _is_period([label])
    ]
    return worded if worded and _is_period([label for label, _ in worded]) else direct


def _starts_like_period(label: str) -> bool:
    months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
    start = re.match(rf"[0-9]|[qh][1-4]\W?[0-9]{{4}}|{months}", label, re.IGNORECASE)
    return start is not None and _is_period([label])


def _family(names: Sequence[str], stem: str) -> Family:
    pairs = _period_columns(names, tidy_name(stem))
    if len(pairs) < 2:
        raise _no_family_error(names, stem)
    return _distinct(pairs)


def _listed_family(listed: Sequence[str]) -> Family:
    for stem in find_stems(listed):
        pairs = _period_columns(listed, stem)
        if len(pairs) == len(listed):
            return _distinct(pairs)
    return _distinct([(name, name) for name in listed])


def _distinct(pairs: Sequence[tuple[str, str]]) -> Family:
    family: Family = {}
    for label, name in pairs:
        if label in family:
            raise _same_period_error(family[label], name)
        family[label] = name
    return family


def _same_period_error(first: str, second: str) -> MileError:
    return MileError(
        f"Columns {quoted(first)} and {quoted(second)} stand for the same period. Keep one of them."
    )


def _no_family_error(names: Sequence[str], stem: str) -> MileError:
    wanted = f"{quoted(stem)} followed by a period" if stem else "by a period alone"
    stems = [found for found in find_stems(names) if found]
    hint = f"Stems in this file: {listing(stems, quote=True)}. " if stems else ""
    return MileError(
        f"Without a period column the panel is read as wide, but no columns are named {wanted}, "
        f"as in {quoted(stem + '1980')}. {hint}If the panel is long, name its period column."
    )


def _refuse_shared_columns(families: dict[str, Family], variables: int) -> None:
    used = [name for family in families.values() for name in family.values()]
    if len(families) < variables or len(set(used)) < len(used):
        raise MileError("The same columns are chosen for two variables. Give each one role.")


def _units(table: Table, unit: str | None) -> tuple[pd.Index, NDArray[np.intp]]:
    """The units in order, and the row that holds each."""
    if unit is None:
        return "row " + table.cells.index.astype("str"), np.arange(len(table.cells))
    units = columns.required_labels(table, unit, "unit")
    if len(units.names) < len(units.codes):
        first = units.codes[pd.Index(units.codes).duplicated()][0]
        raise MileError(
            f"Unit {quoted(units.names[first])} has duplicate rows "
            f"({in_rows(table.cells.index[units.codes == first])}), and a wide panel has one row "
            "for each unit. If the panel is long, name its period column."
        )
    return units.names, np.argsort(units.codes)


def _gather(
    table: Table, family: Family, place_of: dict[str, int], shape: tuple[int, int]
) -> NDArray[np.float64]:
    values = np.full(shape, np.nan)
    filled: dict[int, str] = {}
    for label, name in family.items():
        place = place_of[label]
        if filled.setdefault(place, name) != name:
            raise _same_period_error(filled[place], name)
        values[:, place] = columns.numbers(table, name)
    return values
