"""The sidebar's questions: which column plays which role."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import streamlit as st

from mile_core.analysis.run import FitRequest, Sample, read_sample
from mile_core.core.controls import Slider, Switch
from mile_core.core.model import Model
from mile_core.core.user_data import Role
from mile_core.dashboard.your_data import pickers
from mile_core.dashboard.your_data.source import OPTION_LABELS, Source
from mile_core.dashboard.your_data.visit import Visit
from mile_core.data import Panel, guesses
from mile_core.data.panels.grid import OrderChoiceError
from mile_core.data.panels.panel import read_grid
from mile_core.data.panels.wide import find_stems
from mile_core.errors import MileError


class UnansweredError(MileError):
    """A question in the sidebar has no answer yet. Nothing is wrong with the data."""


def ask(visit: Visit, source: Source, model: Model) -> FitRequest:
    if model.user_data.reader == "read_panel":
        return _ask_panel(visit, source, model)
    guess = guesses.EXAMPLE_IV
    if not source.is_example:
        guess = visit.recall("row guess", source.code, lambda: guesses.guess_iv(source.table))
    return FitRequest(model, *_model_settings(model, source.table.columns, guess, "rows."))


def sample_for(visit: Visit, source: Source, request: FitRequest, step: str = "sample") -> Sample:
    inputs = (source.code, request.model, request.roles)
    return visit.recall(step, inputs, lambda: read_sample(source.table, request))


def _require(answers: dict[str, object]) -> None:
    for question, answer in answers.items():
        if answer is None or answer == []:
            raise UnansweredError(f"Choose {question} in the sidebar.")


def _model_settings(
    model: Model, columns: Sequence[str], guess: object, prefix: str
) -> tuple[dict[str, Any], dict[str, Any]]:
    def draw(setting: Role | Switch | Slider) -> Any:
        label, name, meaning = setting.label, setting.name, setting.help
        if isinstance(setting, Slider):
            bounds = {"low": setting.low, "high": setting.high, "step": setting.step}
            return pickers.optional_number(label, name, **bounds, help=meaning)
        if isinstance(setting, Switch):
            return pickers.switch(label, name, getattr(guess, name, setting.default), help=meaning)
        pick: Any = pickers.several if setting.several else pickers.one
        return pick(label, prefix + name, columns, getattr(guess, name, ()), help=meaning)

    part = model.user_data
    rare = [role for role in part.roles if isinstance(role, Role) and role.rare]
    roles = {role.name: draw(role) for role in part.roles if role not in rare}
    options = {option.name: draw(option) for option in part.options}
    if rare:
        with st.expander("More columns"):
            roles |= {role.name: draw(role) for role in rare}
    required = [role for role in part.roles if isinstance(role, Role) and role.required]
    _require({f"the {role.label.lower()}": roles[role.name] for role in required})
    return roles, options


def _ask_panel(visit: Visit, source: Source, model: Model) -> FitRequest:
    guess = guesses.EXAMPLE_PANEL
    if not source.is_example:
        guess = visit.recall("guess", source.code, lambda: guesses.guess_panel(source.table))
    is_wide = not source.is_example and pickers.switch(
        "One row per unit (wide)",
        "wide",
        guess.time is None and guess.y is not None and bool(find_stems(source.table.columns)),
        help="Wide files have a column for each period, such as wage1980, wage1981, …",
    )
    roles, columns = (_wide_roles if is_wide else _long_roles)(source, guess)
    more, options = _model_settings(model, columns, guess, "wide." * is_wide)
    roles |= more
    if not is_wide:
        _require({"the unit": roles["unit"], "the period": roles["time"]})
    _require({"the outcome": roles["y"]})
    roles["dates"] = source.dates
    roles["order"], periods = _periods(visit, source, roles)
    window = _window(visit, source, FitRequest(model, roles), periods)
    return FitRequest(model, roles | {"window": window} if window else roles, options)


def _long_roles(source: Source, guess: guesses.PanelGuess) -> tuple[dict[str, Any], Sequence[str]]:
    """The unit, period and outcome, and the columns on offer for other roles."""
    names = source.table.columns
    return {
        "unit": pickers.one("Unit", "unit", names, guess.unit),
        "time": pickers.one("Period", "time", names, guess.time),
        "y": pickers.one("Outcome", "y", names, guess.y),
    }, names


def _wide_roles(source: Source, guess: guesses.PanelGuess) -> tuple[dict[str, Any], Sequence[str]]:
    names = source.table.columns
    unit = pickers.one("Unit", "unit", names, guess.unit, index=None, placeholder="Each row")
    stems = find_stems([name for name in names if name != unit])
    if not stems:
        y = pickers.several("Outcome's columns, in order of time", "wide.columns", names)
        return {"unit": unit, "time": None, "y": y if len(y) > 1 else None}, []
    shown = {"format_func": lambda stem: f"{stem}…" if stem else "Columns named by the period"}
    stem = pickers.one("Outcome", "wide.y", stems, guess.y, **shown)
    return {"unit": unit, "time": None, "y": stem}, stems


def _periods(
    visit: Visit, source: Source, roles: dict[str, Any]
) -> tuple[list[str] | None, tuple[str, ...]]:
    """The order that the visitor gave, if one is needed, and every period."""

    def periods(order: list[str] | None) -> tuple[str, ...]:
        return visit.recall(
            "ordered periods" if order else "periods",
            (source.code, dict(roles), order),
            lambda: read_grid(source.table, **{"x": []} | roles, order=order).timeline.labels,
        )

    try:
        return None, periods(None)
    except OrderChoiceError as error:
        order = pickers.several(OPTION_LABELS["order"], "order", error.labels, placeholder="First")
        return order, periods(order)


def _window(
    visit: Visit, source: Source, request: FitRequest, periods: tuple[str, ...]
) -> tuple[str | None, str | None] | None:
    meaning = "Otherwise, the balanced window that keeps the most observations is used."
    if not pickers.switch("Choose the periods", "window", False, help=meaning):
        return None
    start = periods
    with suppress(MileError):
        best = sample_for(visit, source, request, "best window")
        start = best.periods if isinstance(best, Panel) else periods
    with st.container(horizontal=True):
        first = pickers.one("First", "first", periods, start[0])
        return first, pickers.one("Last", "last", periods, start[-1])
