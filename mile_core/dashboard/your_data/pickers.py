"""Widgets that show the visitor's earlier choice while it still applies, and a guess otherwise."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from mile_core.dashboard.your_data.visit import current_visit


def one(
    label: str, name: str, options: Sequence[str], guess: str | None, **more: Any
) -> str | None:
    """A menu whose choice is kept under `name`. With `index=None` the visitor may clear it."""
    earlier = current_visit().choices.get(name, guess)
    cleared = earlier is None and "index" in more
    value = None if cleared else next(iter(_among([earlier, guess], options)), None)
    more = {"placeholder": "Choose a column"} | more
    return st.selectbox(label, options, **bound(name, value), **more)


def several(
    label: str, name: str, options: Sequence[str], guess: Sequence[str] = (), **more: Any
) -> list[str]:
    """A menu for any number of `options`, whose choice is kept under `name`."""
    earlier = current_visit().choices.get(name)
    still_applies = earlier is not None and (not earlier or _among(earlier, options))
    value = _among(earlier if earlier is not None and still_applies else guess, options)
    more = {"placeholder": "None"} | more
    return st.multiselect(label, options, **bound(name, value), **more)


def typed(label: str, name: str, offered: Sequence[str], **more: Any) -> list[str]:
    """Any of those on offer, and whatever else the visitor types."""
    options = list(dict.fromkeys([*current_visit().choices.get(name, []), *offered]))
    return several(label, name, options, accept_new_options=True, **more)


def labelled(label: str, name: str, options: Mapping[str, str]) -> str | None:
    """A menu of fixed options, the first of which leaves the matter to the reader."""
    menu = {"": "Detect"} | dict(options)
    return one(label, name, list(menu), "", format_func=menu.get) or None


def switch(label: str, name: str, guess: bool, **more: Any) -> bool:
    """A toggle whose state is kept under `name`."""
    return st.toggle(label, **bound(name, current_visit().choices.get(name, guess)), **more)


def optional_number(label: str, name: str, low: Any, high: Any, **more: Any) -> Any:
    """A number from `low` to `high`, or None while its field is empty."""
    earlier = current_visit().choices.get(name)
    return st.number_input(label, low, high, value=None, **bound(name, earlier), **more)


def _among(wanted: Sequence[str | None], options: Sequence[str]) -> list[str]:
    """Those of `wanted` that are on offer, in the file's own letter case."""
    spelled = {option.casefold(): option for option in options}
    named = [name for name in wanted if name is not None and name.casefold() in spelled]
    return [name if name in options else spelled[name.casefold()] for name in named]


def bound(name: str, value: Any) -> dict[str, Any]:
    """The keywords that make a widget show `value`, and keep its changes under `name`."""
    key = f"your-data.choice.{name}"
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value

    def changed() -> None:
        current_visit().choices[name] = st.session_state[key]

    return {"key": key, "on_change": changed}
