"""The sidebar's last questions: the changes of model that answer a rejected test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from mile_core.analysis.run import FitRequest
from mile_core.core.controls import Control, Slider
from mile_core.core.form import AmongRegressors, FirstAndLast
from mile_core.dashboard.your_data import pickers
from mile_core.dashboard.your_data.visit import current_visit
from mile_core.registry import label


def ask(request: FitRequest) -> FitRequest:
    """The request with these answers added. They stay folded away until one is set."""
    part, choices = request.model.user_data, current_visit().choices
    if not part.remedies:
        return request
    defaults = {option.name: option.default for option in part.remedies} | {"methods": ()}
    is_set = any(choices.get(name) and choices[name] != defaults[name] for name in defaults)
    with st.expander("Change the model", expanded=is_set):
        regressors = request.roles.get("x") or []
        options = {option.name: _draw(option, regressors) for option in part.remedies}
        methods = pickers.several(
            "Estimators", "methods", part.methods, format_func=label, placeholder="All of them"
        )
    return replace(request, options={**request.options, **options}, methods=methods or None)


def _draw(option: Control, regressors: Sequence[str]) -> Any:
    name, choices = option.name, current_visit().choices
    if isinstance(option, AmongRegressors):
        # A remedy may name a text column's dummies, which are not among the sidebar's regressors.
        dummies = [each for each in choices.get(name, []) if each.partition("=")[0] in regressors]
        offered = list(dict.fromkeys([*regressors, *dummies]))
        return pickers.several(option.label, name, offered, help=option.help)
    if isinstance(option, Slider):
        bound = pickers.bound(name, choices.get(name, option.default))
        return st.number_input(option.label, option.low, option.high, help=option.help, **bound)
    if isinstance(option, FirstAndLast):
        return _first_and_last(option)
    return pickers.switch(option.label, name, option.default, help=option.help)


def _first_and_last(option: FirstAndLast) -> tuple[int, ...] | None:
    whole, choices = (option.low, option.high), current_visit().choices
    value = tuple(choices.get(option.name) or whole)
    # A range is told from one value by its default, so a new value takes a new widget.
    key = f"your-data.choice.{option.name}.{value}"
    st.select_slider(
        option.label,
        sorted({*range(option.low, 13), option.high, *value}),
        value,
        format_func=lambda lag: "all" if lag == option.high else str(lag),
        help=option.help,
        key=key,
        on_change=lambda: choices.update({option.name: st.session_state[key]}),
    )
    return None if value == whole else value
