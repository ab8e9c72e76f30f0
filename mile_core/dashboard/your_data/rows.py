"""The sidebar's other questions: which rows, units and periods are used, and what is missing."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mile_core.analysis.run import FitRequest, Sample, read_sample
from mile_core.dashboard.address import as_text
from mile_core.dashboard.your_data import pickers
from mile_core.dashboard.your_data.source import OPTION_LABELS, Source
from mile_core.dashboard.your_data.visit import current_visit
from mile_core.data import columns
from mile_core.data.messages import ChoiceError
from mile_core.data.panels.panel import list_periods
from mile_core.errors import MileError

TITLE = "Which rows"
MOST_OFFERED = 3000
_STEPS = ["year", "quarter", "month", "row", "2", "5", "10"]


def ask(source: Source, request: FitRequest, in_sight: DeltaGenerator) -> FitRequest:
    """The request with these answers added. A value that is kept is picked `in_sight`."""
    roles, order = dict(request.roles), st.container()
    hidden = ("missing", "drop_units", "step")
    visit = current_visit()
    with st.expander(TITLE, expanded=visit.has_set(*hidden) or bool(visit.choices.get("window"))):
        window = st.container()
        roles["where"] = _where(source, in_sight, roles.get("series"))
        roles["missing"] = pickers.typed(
            OPTION_LABELS["missing"], "missing", [], placeholder="Type a code, such as -99"
        )
        if "time" not in roles:  # The other questions are about units and periods.
            return replace(request, roles=roles)
        roles["drop_units"] = pickers.typed(
            OPTION_LABELS["drop_units"], "drop_units", _unit_labels(source, roles)
        )
        roles["step"] = _step()
    roles["dates"] = source.dates
    with order:
        roles["order"] = _order(source, replace(request, roles=dict(roles)))
    with window:
        roles["window"] = _window(source, replace(request, roles=dict(roles)))
    return replace(request, roles=roles)


def sample_for(source: Source, request: FitRequest) -> Sample:
    """A sample without the order or the window is kept apart: the sidebar asks for it too."""
    roles = {name: value for name, value in request.roles.items() if value is not None}
    step = f"sample with {[name for name in ('order', 'window') if name in roles]}"
    inputs = request.model, roles, request.options.get("lags")
    return source.recall(step, inputs, partial(read_sample, source.table, request))


def _labels(source: Source, step: str, *names: str) -> list[str]:
    def sorted_labels() -> list[str]:
        return sorted(columns.labels(source.table, *names).names[:MOST_OFFERED])

    return source.recall(step, names, sorted_labels)


def _where(source: Source, in_sight: DeltaGenerator, series: str | None) -> dict[str, str]:
    meaning = "Such as the column that tells several series apart. Pick its value at the top."
    names = pickers.several(OPTION_LABELS["where"], "where", source.table.columns, help=meaning)
    where: dict[str, str] = {}
    with in_sight:
        for name in names:
            if name == series:  # The outcome and the regressors are picked among its values.
                continue
            earlier = current_visit().choices.get(f"where:{name}")
            values = _labels(source, f"values of {name}", name)
            values = [earlier, *values] if earlier and earlier not in values else values
            more: dict[str, Any] = {"index": None, "placeholder": "Every value"}
            value = pickers.one(as_text(name), f"where:{name}", values, None, **more)
            if value is not None:
                where[name] = value
    return where


def _unit_labels(source: Source, roles: dict[str, Any]) -> list[str]:
    if roles.get("units_in_columns"):
        return [name for name in source.table.columns if name != roles["time"]]
    unit = roles["unit"] or []
    names = unit if isinstance(unit, list) else [unit]
    return _labels(source, "unit labels", *names) if names else []


def _step() -> str | None:
    earlier = current_visit().choices.get("step")
    return pickers.one(
        OPTION_LABELS["step"],
        "step",
        list(dict.fromkeys([*_STEPS, *filter(None, [earlier])])),
        None,
        index=None,
        placeholder="The shortest interval",
        accept_new_options=True,
        help="Every Nth number; the year, quarter or month of a date; or each row's label in turn.",
    )


def _order(source: Source, request: FitRequest) -> list[str] | None:
    """Asked only of periods that have no order of their own."""
    try:
        sample_for(source, request)
    except ChoiceError as error:
        if error.option == "order":
            label = OPTION_LABELS["order"]
            return pickers.several(label, "order", error.values, placeholder="First") or None
    except MileError:
        pass  # The page explains it.
    return None


def _window(source: Source, request: FitRequest) -> tuple[str | None, str | None] | None:
    if not pickers.switch(OPTION_LABELS["window"], "window", False):
        return None
    try:
        listed = partial(list_periods, source.table, **request.roles)
        start = periods = source.recall("periods", request.roles, listed)
    except MileError:
        return None
    with suppress(MileError):
        start = sample_for(source, request).periods
    with st.container(horizontal=True):
        first = pickers.one("First", "first", periods, start[0])
        return first, pickers.one("Last", "last", periods, start[-1])
