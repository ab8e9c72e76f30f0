"""Variables that are spread over many columns: one for each period, or one for each unit."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mile_core.data import columns, limits
from mile_core.data.messages import counted, listing, quoted
from mile_core.data.panels.periods import (
    DATE_ORDERS,
    are_calendar_periods,
    are_periods,
    as_dates,
    place_in_time,
    unflagged,
)
from mile_core.data.table import Table
from mile_core.data.variables import Form, find_form, parse_form
from mile_core.errors import MileError

_JOINTS = " _.-:"
_YEAR = "(?:1[89]|20)[0-9]{2}"
_NAMELESS = "y"  # What an outcome is called whose columns have no stem.

# A variable's columns, each after the period's or the unit's label in its name.
Pairs = list[tuple[str, str]]


@dataclass(frozen=True)
class Families:
    """Each variable's columns, by position in ``labels``. A long panel has no such labels."""

    columns: dict[Form, dict[int, str]]
    labels: Sequence[str] = ()
    order: Sequence[str] = ()
    notes: tuple[str, ...] = ()
    series: str | None = None  # The column that says which variable a row holds.

    def without(self, gone: NDArray[np.bool_]) -> "Families":
        """The families without the labels that are ``gone``."""
        places = (~gone).cumsum() - 1
        kept = {
            form: {int(places[at]): name for at, name in family.items() if not gone[at]}
            for form, family in self.columns.items()
        }
        if not all(kept.values()):
            raise MileError("Every unit is left out. Leave out fewer.")
        return replace(self, columns=kept, labels=np.array(self.labels)[~gone].tolist())


def period_families(
    table: Table, unit: Sequence[str], y: Sequence[str], x: Sequence[str], dates: str | None
) -> Families:
    """The columns of the stems ``y`` and ``x`` by period, among those that are not ``unit``'s."""
    names = [name for name in table.columns if name not in unit]
    pairs = _pairs_of_variables(table, y, x, lambda stem: _period_columns(names, stem))
    for form, family in pairs.items():
        if len(family) < 2:
            raise _no_family_error(names, form.column if any(y) or len(pairs) > 1 else "")
    outcome = next(iter(pairs))
    if len(y) > 1:
        listed = [name for _, name in pairs[outcome]]
        shared = (_period_columns(listed, stem) for stem in find_stems(listed))
        pairs[outcome] = next((one for one in shared if len(one) == len(listed)), pairs[outcome])
    notes, used = [], {name for family in pairs.values() for _, name in family}
    for form in list(pairs)[len(y) > 1 :]:  # Columns that the user lists are taken as they are.
        pairs[form], said = _with_odd_columns_settled(names, pairs[form], used)
        notes += said
    labels = list(dict.fromkeys(label for family in pairs.values() for label, _ in family))
    times = place_in_time(labels, dates)
    keys = dict(zip(labels, map(str.casefold, labels) if times is None else times, strict=True))
    order = [label for label, _ in pairs[outcome]] if len(y) > 1 else []
    return replace(
        _aligned(table, pairs, keys.__getitem__, "period"), order=order, notes=tuple(notes)
    )


def unit_families(
    table: Table, time: Sequence[str], y: Sequence[str], x: Sequence[str]
) -> Families:
    """The columns of ``y`` and ``x`` by unit, among those that are not ``time``'s."""
    names = [name for name in table.columns if name not in time]
    numeric = [name for name in names if columns.is_numeric(table, name)]
    pairs = _pairs_of_variables(
        table, y, x, lambda stem: _unit_columns(names if stem else numeric, stem)
    )
    for form, family in pairs.items():
        if len(family) < 2:
            named = f" named {quoted(form.column)} and a unit" if any(y) or len(pairs) > 1 else ""
            raise MileError(
                f"With a unit in each column, the panel needs two or more columns of numbers{named}"
                ". List the outcome's columns, or give what their names share."
            )
    text = [] if any(y) else [name for name in names if name not in numeric]
    notes = [f"Columns of text are not units: {listing(text, quote=True)}."] if text else []
    return replace(_aligned(table, pairs, str.casefold, "unit"), notes=tuple(notes))


def find_stems(names: Sequence[str]) -> list[str]:
    """The stems that two or more columns share, largest family first; "" for bare periods."""
    stems: dict[str, list[str]] = defaultdict(list)
    for name in map(unflagged, names):
        # In x1_1980 the 1 belongs to the stem, and in y2001q3 the 3 belongs to the period.
        match = (
            re.fullmatch(r"[12][0-9]{3}(?:[qQmM][0-9]{1,2})?[ _]([^\W\d]{2,}.*)", name)
            or re.fullmatch(r"(.*?)[12][0-9]{3}.*", name)
            or re.fullmatch(r"(.*?)[0-9]+", name)
        )
        if match:
            stem = match[1].rstrip(_JOINTS)
            stems[stem.casefold()].append(stem)
    spellings = [*(spelled[0] for spelled in stems.values()), ""]
    found = {stem: {name for _, name in _period_columns(names, stem)} for stem in spellings}
    # "2001 wage" starts like a bare period, but belongs to its stem.
    named = [family for stem, family in found.items() if stem and len(family) > 1]
    found[""] = found[""].difference(*named)
    return sorted(
        (stem for stem in found if len(found[stem]) > 1), key=lambda stem: -len(found[stem])
    )


def _pairs_of_variables(
    table: Table, y: Sequence[str], x: Sequence[str], pairs_of: Callable[[str], Pairs]
) -> dict[Form, Pairs]:
    """The outcome's and the regressors' columns. The outcome may be a list of them."""

    def stem_form(name: str) -> Form:
        return parse_form(name, lambda stem: len(pairs_of(stem)) > 1)

    if len(y) > 1:
        listed = [find_form(table, name) for name in y]
        outcome = replace(listed[0], column=_NAMELESS)
        if any(replace(form, column=_NAMELESS) != outcome for form in listed):
            raise MileError("Take the logarithm of all the outcome's columns, or of none.")
        family = [(form.column, form.column) for form in listed]
    else:
        outcome = stem_form("".join(y))
        family = pairs_of(outcome.column)
        if outcome.logged and outcome.column == _NAMELESS and len(family) < 2:
            family = pairs_of("")
        outcome = replace(outcome, column=outcome.column or _NAMELESS)
    regressors = {form: pairs_of(form.column) for form in map(stem_form, x)}
    taken = {name for pairs in regressors.values() for _, name in pairs}
    if outcome in regressors or any(name in taken for _, name in family):
        raise MileError("The same columns are chosen for two variables. Give each one role.")
    return {outcome: family} | regressors


def _with_odd_columns_settled(
    names: Sequence[str], family: Pairs, used: set[str]
) -> tuple[Pairs, list[str]]:
    """A family, and notes on the columns that stand among its periods under some other name.

    "2013 prelim." is the year 2013 if no other column is. Any other such column is left out.
    """
    before, _, after = family[0][1].casefold().rpartition(family[0][0].casefold())
    own = {name for _, name in family}
    places = [at for at, name in enumerate(names) if name in own]
    middles = {
        name: name[len(before) : len(name) - len(after)]
        for name in names
        if name.casefold().startswith(before) and name.casefold().endswith(after)
    }
    years = {unflagged(label) for label, _ in family if re.fullmatch(_YEAR, unflagged(label))}
    is_yearly = len(years) > 1 and not any(_is_part_of_a_year(label) for label, _ in family)
    kept = _without_companions(family) if is_yearly else list(family)
    notes, odd = [], []
    middles |= {name: label for label, name in family}
    settled = {name for _, name in kept} | (used - own)
    for at, name in enumerate(names):
        if name in settled or name not in middles:
            continue
        year = re.fullmatch(rf"({_YEAR})(?![0-9])(?!.*{_YEAR}).*", middles[name])
        is_between = places[0] < at < places[-1]
        is_alike = middles[name][:1].isdecimal() or not before + after
        if is_yearly and year and year[1] not in years and (is_between or name in own):
            years.add(year[1])
            kept.append((year[1], name))
            notes.append(f"Column {quoted(name)} is read as {year[1]}.")
        elif name in own or re.match(_YEAR, middles[name]) or (is_between and is_alike):
            odd.append(name)
    if odd:
        notes.append(
            f"Left out {counted(len(odd), 'column')} among the periods "
            f"({listing(odd, 4, quote=True)}). If one holds a period, name it like the others."
        )
    return kept, notes


def _is_part_of_a_year(label: str) -> bool:
    return as_dates([label], DATE_ORDERS[0]) is not None


def _without_companions(family: Pairs) -> Pairs:
    """The plain and the flagged years, but no flag that every year has, like FAOSTAT's Y1961F."""
    plain = {label for label, _ in family if re.fullmatch(_YEAR, label)}
    beside = Counter(label[4:] for label, _ in family if label[:4] in plain and label[4:])
    return [
        (label, name)
        for label, name in family
        if re.fullmatch(_YEAR, unflagged(label)) and beside[label[4:]] < max(2, len(plain))
    ]


def _aligned(
    table: Table, pairs: dict[Form, Pairs], key: Callable[[str], Hashable], thing: str
) -> Families:
    """The families on one list of labels, in which spellings with the same ``key`` are one."""
    places: dict[Hashable, int] = {}
    labels: list[str] = []
    families = {}
    for form, family in pairs.items():
        placed: dict[int, str] = {}
        for label, name in family:
            place = places.setdefault(key(label), len(labels))
            if place == len(labels):
                labels.append(label)
            if place in placed:
                raise MileError(
                    f"Columns {quoted(placed[place])} and {quoted(name)} stand for the same "
                    f"{thing}. Keep one of them."
                )
            placed[place] = name
        families[form] = placed
    limits.check_panel(len(table.cells), len(labels), len(families))
    return Families(families, labels)


def _unit_columns(names: Sequence[str], stem: str) -> Pairs:
    """Pairs of a unit and its column: gdp_US and gdp_FR, or CAUR and TXUR."""
    text, joint = re.escape(stem), f"[{re.escape(_JOINTS)}]"
    patterns = [f"{text}{joint}+(.+)", f"(.+?){joint}+{text}", f"{text}(.+)", f"(.+){text}"]
    for pattern in patterns if stem else ["(.+)"]:
        matches = (re.fullmatch(pattern, name, re.IGNORECASE) for name in names)
        if len(pairs := [(match[1], match[0]) for match in matches if match]) > 1:
            return pairs
    return []


def _period_columns(names: Sequence[str], stem: str) -> Pairs:
    """Pairs of a period label and the column in which it follows ``stem``, or precedes it."""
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
    before = [(name[: -len(stem)], name) for name in names if name.casefold().endswith(stem)]
    leading = [(rest.rstrip(_JOINTS), name) for rest, name in before]
    leading = [(label, name) for label, name in leading if are_calendar_periods([label])]
    if len(leading) > 1:
        return leading
    worded = [
        (label, name)
        for label, name in pairs
        if name[len(stem) :][:1] in tuple(_JOINTS) and are_periods([label])
    ]
    return worded if worded and are_periods([label for label, _ in worded]) else direct


def _starts_like_period(label: str) -> bool:
    months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
    start = re.match(rf"[0-9]|[qh][1-4]\W?[0-9]{{4}}|{months}", label, re.IGNORECASE)
    return start is not None and are_periods([label])


def _no_family_error(names: Sequence[str], stem: str) -> MileError:
    wanted = f"{quoted(stem)} followed by a period" if stem else "by a period alone"
    stems = [found for found in find_stems(names) if found]
    hint = f"Stems in this file: {listing(stems, quote=True)}. " if stems else ""
    return MileError(
        f"Without a period column the panel is read as wide, but no columns are named {wanted}, "
        f"as in {quoted(stem + '1980')}. {hint}If the panel is long, name its period column."
    )
