"""The sidebar's first questions: which column plays which role, and the model's options."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import streamlit as st

from mile_core.analysis.run import FitRequest
from mile_core.core.controls import Slider, Switch
from mile_core.core.form import Role
from mile_core.core.model import Model
from mile_core.core.user_data import UserData
from mile_core.dashboard.your_data import pickers, rows
from mile_core.dashboard.your_data.source import OPTION_LABELS, Source
from mile_core.dashboard.your_data.visit import current_visit
from mile_core.data import Table, guesses
from mile_core.data.panels.wide import find_stems
from mile_core.data.series import read_stack
from mile_core.errors import MileError

Answers = dict[str, Any]

_LAYOUTS = {
    "long": "A row for each unit and period",
    "wide": "A row for each unit (wide)",
    "columns": "A column for each unit",
}
_CLEARABLE: dict[str, Any] = {"index": None, "placeholder": "None"}


class UnansweredError(MileError):
    """A question in the sidebar has no answer yet. Nothing is wrong with the data."""


def ask(source: Source, model: Model) -> FitRequest:
    """Every widget is drawn before anything can fail, so that each remedy is within reach."""
    part, one_value = model.user_data, st.container()
    reader, guess = _READERS[part.reader], _guess(source, part)
    layout = reader.layout(source, guess)
    rare = [role for role in part.roles if isinstance(role, Role) and role.rare]
    often = [role for role in part.roles if role not in rare]
    is_stacked = source.recall("stacked", None, lambda: guesses.looks_stacked(source.table))

    hidden = ["logs", "lagged", "second unit", "second time", *(f"{layout}.{r.name}" for r in rare)]
    if not is_stacked:
        hidden.append("series")
    in_sight, folded = st.container(), st.expander(reader.folded, current_visit().has_set(*hidden))
    more, series_place = folded.container(), in_sight if is_stacked else folded
    # The series come first, since their names are what the other pickers offer.
    with series_place:
        stacked, series = _series(source, layout)
    with in_sight:
        roles, columns, needed = _ROLES_OF_LAYOUT[layout](source, guess, series)
        roles |= {role.name: _draw(role, layout, columns, guess) for role in often}
        options = {option.name: _draw(option, layout, columns, guess) for option in part.options}
    with more:
        roles |= _logs_and_lags(part, roles, columns, layout)
        roles |= {role.name: _draw(role, layout, columns, guess) for role in rare}
        roles |= _second_columns(roles, source.table.columns, layout)
    request = rows.ask(source, FitRequest(model, roles | stacked, options), one_value)

    required = [role for role in part.roles if isinstance(role, Role) and role.required]
    for name, label in (needed | {role.name: role.label.lower() for role in required}).items():
        if roles[name] in (None, []):
            raise UnansweredError(f"Choose the {label} in the sidebar.")
    return request


def _guess(source: Source, part: UserData) -> Answers:
    """The example also starts with every option on: without time effects it would mislead."""
    reader, switches = _READERS[part.reader], dict.fromkeys(part.on_page, True)
    if source.is_example:
        switches |= {option.name: True for option in part.options if isinstance(option, Switch)}
        return asdict(reader.example) | switches
    return (
        source.recall("guess", part.reader, lambda: asdict(reader.guess(source.table))) | switches
    )


def _draw(
    setting: Role | Switch | Slider, layout: str, columns: Sequence[str], guess: Answers
) -> Any:
    label, name, meaning = setting.label, setting.name, setting.help
    if isinstance(setting, Slider):
        more = {"step": setting.step, "help": meaning, "placeholder": "Estimate it"}
        return pickers.optional_number(label, name, setting.low, setting.high, **more)
    if isinstance(setting, Switch):
        return pickers.switch(label, name, guess.get(name, setting.default), help=meaning)
    key = f"{layout}.{name}"
    if setting.several:
        return pickers.several(label, key, columns, guess.get(name, ()), help=meaning)
    clearable = {} if setting.required else _CLEARABLE
    return pickers.one(label, key, columns, guess.get(name), help=meaning, **clearable)


def _layout(source: Source, guess: Answers) -> str:
    if source.is_example:
        return "long"
    likely = "columns" if guess["units_in_columns"] else "long"
    if guess["time"] is None and guess["y"] is not None and find_stems(source.table.columns):
        likely = "wide"
    return (
        pickers.one("Layout", "layout", list(_LAYOUTS), likely, format_func=_LAYOUTS.get) or likely
    )


class _Reader(NamedTuple):
    """What the sidebar needs of one of the readers."""

    guess: Callable[[Table], Any]
    example: Any  # The guess for the example.
    layout: Callable[[Source, Answers], str]
    folded: str  # The title over the rarer questions.


_READERS = {
    "read_panel": _Reader(
        guesses.guess_panel, guesses.EXAMPLE_PANEL, _layout, "Logs, lags and more"
    ),
    "read_iv": _Reader(
        guesses.guess_iv, guesses.EXAMPLE_IV, lambda *_: "rows", "Logs, fixed effects and more"
    ),
}


def _series(source: Source, layout: str) -> tuple[Answers, list[str]]:
    """The keywords for a file of stacked series, and the series' names; none if it is not one."""
    if source.is_example:
        return {}, []
    names = source.table.columns
    meaning = "To regress one series on others, choose the column that names them."
    column = pickers.one(OPTION_LABELS["series"], "series", names, None, help=meaning, **_CLEARABLE)
    if column is None:
        return {}, []
    value = None
    if layout in ("long", "rows"):
        detect: Answers = {"index": None, "placeholder": "Detect"}
        value = pickers.one(OPTION_LABELS["value"], "value", names, None, **detect)

    def listed() -> list[str]:
        return sorted(read_stack(source.table, column).labels.names[: rows.MOST_OFFERED])

    return {"series": column, "value": value}, source.recall("series", column, listed)


def _outcome_among(series: Sequence[str]) -> str | None:
    """A series that the visitor had picked on its own stays the outcome."""
    choices = current_visit().choices
    earlier = choices.get(f"where:{choices['series']}")
    return pickers.one("Outcome", "series:y", series, earlier, placeholder="Choose a series")


# Each takes the names of any stacked series. It gives its roles, what is on offer for other roles,
# and the roles that need an answer.
Asked = tuple[Answers, Sequence[str], dict[str, str]]


def _long(source: Source, guess: Answers, series: Sequence[str]) -> Asked:
    names = source.table.columns
    roles = {
        "unit": pickers.one("Unit", "unit", names, guess["unit"]),
        "time": pickers.one("Period", "time", names, guess["time"]),
        "y": _outcome_among(series) if series else pickers.one("Outcome", "y", names, guess["y"]),
    }
    return roles, series or names, {"unit": "unit", "time": "period", "y": "outcome"}


def _wide(source: Source, guess: Answers, series: Sequence[str]) -> Asked:
    names = source.table.columns
    unit = pickers.one("Unit", "unit", names, guess["unit"], index=None, placeholder="Each row")
    if series:
        return {"unit": unit, "time": None, "y": _outcome_among(series)}, series, {"y": "outcome"}
    stems = find_stems([name for name in names if name != unit])
    y: Any
    if stems:
        shown = {"format_func": lambda stem: f"{stem}…" if stem else "Columns named by the period"}
        y = pickers.one("Outcome", "wide.y", stems, guess["y"], **shown)
    else:
        y = pickers.several("Outcome's columns, in order of time", "wide.columns", names)
    y = None if isinstance(y, list) and len(y) < 2 else y
    return {"unit": unit, "time": None, "y": y}, [*filter(None, stems)], {"y": "outcome"}


def _columns(source: Source, guess: Answers, series: Sequence[str]) -> Asked:
    names = source.table.columns
    time = pickers.one("Period", "time", names, guess["time"] or names[0])
    y = _outcome_among(series) if series else ""
    roles = {"unit": None, "time": time, "y": y, "units_in_columns": True}
    return roles, series, {"time": "period", "y": "outcome"}


def _rows(source: Source, guess: Answers, series: Sequence[str]) -> Asked:
    return {}, list(dict.fromkeys([*series, *source.table.columns])), {}


_ROLES_OF_LAYOUT = {
    "long": _long,
    "wide": _wide,
    "columns": _columns,
    "rows": _rows,
}


def _logs_and_lags(part: UserData, roles: Answers, columns: Sequence[str], layout: str) -> Answers:
    """The numeric roles, with log() and lag() around the columns that the visitor picks."""
    names = {"y"} | {role.name for role in part.roles if isinstance(role, Role) and role.numeric}
    chosen = {name: roles[name] for name in roles if name in names and roles[name] is not None}
    place, once, twice = st.container(), [], []
    if "time" in roles and "x" in chosen:
        others = [column for column in columns if column != roles["y"]]
        once = pickers.several("Add last period's value of", "lagged", others)
        if once:
            twice = pickers.several("And the value before that of", "lagged twice", once)
    used = [c for value in chosen.values() for c in (value if isinstance(value, list) else [value])]
    with place:
        # An outcome whose columns are named by the period or the unit alone has no name.
        offered = list(dict.fromkeys(column or "y" for column in [*used, *once]))
        logs = pickers.several("Take logs of", "logs", offered)

    def form(column: str) -> str:
        return f"log({column or 'y'})" if (column or "y") in logs else column

    formed: Answers = {
        name: list(map(form, value)) if isinstance(value, list) else form(value)
        for name, value in chosen.items()
    }
    if "time" in roles and "x" in chosen:
        regressors = {form(column): (f"{layout}.x", column) for column in chosen["x"]}
        regressors |= {f"lag({form(column)})": ("lagged", column) for column in once}
        regressors |= {f"lag({form(column)}, 2)": ("lagged twice", column) for column in twice}
        current_visit().regressors, formed["x"] = regressors, list(regressors)
    return formed


def _second_columns(roles: Answers, columns: Sequence[str], layout: str) -> Answers:
    paired = {}
    for name, label, example in (
        (
            "unit",
            "A second label column",
            "Such as the county, if its name repeats between states.",
        ),
        ("time", "Part of the year", "The quarter or month, if it has a column of its own."),
    ):
        if layout not in ("long", "wide" if name == "unit" else "columns"):
            continue
        second = pickers.one(label, f"second {name}", columns, None, help=example, **_CLEARABLE)
        if second and roles[name]:
            paired[name] = [roles[name], second]
    return paired
