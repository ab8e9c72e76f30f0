"""The sidebar's questions: which column plays which role."""

from contextlib import suppress
from typing import Any

import streamlit as st

from mile_core.analysis.models import Sample
from mile_core.analysis.run import FitRequest, read_sample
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


def ask(visit: Visit, source: Source, model: str) -> FitRequest:
    return _ask_iv(visit, source) if model == "iv" else _ask_panel(visit, source, model)


def sample_for(visit: Visit, source: Source, request: FitRequest, step: str = "sample") -> Sample:
    inputs = (source.code, request.model, request.roles)
    return visit.recall(step, inputs, lambda: read_sample(source.table, request))


def _require(answers: dict[str, object]) -> None:
    for question, answer in answers.items():
        if answer is None or answer == []:
            raise UnansweredError(f"Choose {question} in the sidebar.")


def _ask_iv(visit: Visit, source: Source) -> FitRequest:
    names = source.table.columns
    guess = guesses.EXAMPLE_IV
    if not source.is_example:
        guess = visit.recall("iv guess", source.code, lambda: guesses.guess_iv(source.table))
    y = pickers.one("Outcome", "iv.y", names, guess.y)
    x = pickers.one("Endogenous regressor", "iv.x", names, guess.x)
    instruments = pickers.several("Instruments", "instruments", names, guess.instruments)
    controls = pickers.several("Controls", "controls", names, guess.controls)
    constant = pickers.switch("Include a constant", "constant", guess.constant)
    with st.expander("Categories and interactions"):
        categorical = pickers.several(
            "Numbers that are categories",
            "categorical",
            list(dict.fromkeys(instruments + controls)),
            help="Text and true/false columns become dummies without being listed here.",
        )
        interact = pickers.several(
            "Interact the instruments with",
            "interact",
            names,
            help="Gives each category its own first stage. Its dummies join the controls.",
        )
    _require({"the outcome": y, "the endogenous regressor": x, "the instruments": instruments})
    roles = {"y": y, "x": x, "instruments": instruments, "controls": controls}
    more = {"categorical": categorical, "interact": interact, "constant": constant}
    return FitRequest("iv", roles | more)


def _ask_panel(visit: Visit, source: Source, model: str) -> FitRequest:
    guess = guesses.EXAMPLE_PANEL
    if not source.is_example:
        guess = visit.recall("guess", source.code, lambda: guesses.guess_panel(source.table))
    is_wide = not source.is_example and pickers.switch(
        "One row per unit (wide)",
        "wide",
        guess.time is None and guess.y is not None and bool(find_stems(source.table.columns)),
        help="Wide files have a column for each period, such as wage1980, wage1981, …",
    )
    roles = (_wide_roles if is_wide else _long_roles)(source, guess, model != "panel")
    options = _panel_options(model)
    if not is_wide:
        _require({"the unit": roles["unit"], "the period": roles["time"]})
    _require({"the outcome": roles["y"]})
    if model == "transformation":
        _require({"at least one regressor": roles["x"]})
    roles["dates"] = source.dates
    roles["order"], periods = _periods(visit, source, roles)
    window = _window(visit, source, FitRequest(model, roles), periods)
    return FitRequest(model, roles | {"window": window} if window else roles, options)


def _long_roles(source: Source, guess: guesses.PanelGuess, regressors: bool) -> dict[str, Any]:
    names = source.table.columns
    return {
        "unit": pickers.one("Unit", "unit", names, guess.unit),
        "time": pickers.one("Period", "time", names, guess.time),
        "y": pickers.one("Outcome", "y", names, guess.y),
        "x": pickers.several("Regressors", "x", names, guess.x) if regressors else [],
    }


def _wide_roles(source: Source, guess: guesses.PanelGuess, regressors: bool) -> dict[str, Any]:
    names = source.table.columns
    unit = pickers.one("Unit", "unit", names, guess.unit, index=None, placeholder="Each row")
    stems = find_stems([name for name in names if name != unit])
    if not stems:
        y = pickers.several("Outcome's columns, in order of time", "wide.columns", names)
        return {"unit": unit, "time": None, "y": y if len(y) > 1 else None, "x": []}
    shown = {"format_func": lambda stem: f"{stem}…" if stem else "Columns named by the period"}
    return {
        "unit": unit,
        "time": None,
        "y": pickers.one("Outcome", "wide.y", stems, guess.y, **shown),
        "x": pickers.several("Regressors", "wide.x", stems, guess.x, **shown) if regressors else [],
    }


def _panel_options(model: str) -> dict[str, Any]:
    if model == "panel":
        meaning = "An intercept for each period, which absorbs shocks common to all units."
        return {"time_effects": pickers.switch("Time effects", "time_effects", False, help=meaning)}
    if model == "stationary":
        rho = pickers.optional_number(
            "Fix ρ at", "rho", -0.99, 0.99, step=0.05, placeholder="Estimate it"
        )
        return {"rho": rho}
    return {}


def _periods(
    visit: Visit, source: Source, roles: dict[str, Any]
) -> tuple[list[str] | None, tuple[str, ...]]:
    """The order that the visitor gave, if one is needed, and every period."""

    def periods(order: list[str] | None) -> tuple[str, ...]:
        return visit.recall(
            "ordered periods" if order else "periods",
            (source.code, dict(roles), order),
            lambda: read_grid(source.table, **roles, order=order).timeline.labels,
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
