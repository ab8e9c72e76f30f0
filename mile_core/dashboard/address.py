"""Keeping a page's controls and its address in step.

Streamlit's own binding drops an unusable value without a word and cannot hold a number between a
slider's stops, so the text of the address is the state, and widgets only edit it.
"""

import re
from collections.abc import Mapping
from urllib.parse import urlsplit

import streamlit as st

from mile_core.core.controls import PRESENT
from mile_core.site.settings import Settings

_PRESENTER_STYLE = "<style>html { font-size: 20px !important; }</style>"


def current_texts() -> dict[str, str]:
    """This run's settings: the last ones with a widget's edit, or else the address's."""
    state, shown = st.session_state, st.query_params.to_dict()
    edited = state.pop("edited", False) and not state.get("just_arrived")
    # After an edit the browser may still report the address from before the previous one.
    state["from_link"] = not edited and (state.get("just_arrived") or shown != state.get("texts"))
    if state["from_link"]:
        carried = {"present": "true"} if state.get("just_arrived") and presenting() else {}
        state["texts"] = carried | shown
    return dict(state["texts"])


def edit(name: str, text: str) -> None:
    st.session_state["texts"][name] = text
    st.session_state["edited"] = True


def replace(texts: Mapping[str, str]) -> None:
    """Start afresh from these settings."""
    st.session_state["texts"] = ({"present": "true"} if presenting() else {}) | dict(texts)
    st.session_state["edited"] = True


def settle(settings: Settings, texts: Mapping[str, str] | None = None) -> None:
    """Once all controls are read: report what a link got wrong, and write the address back."""
    state = st.session_state
    state["presenting"] = settings.read(PRESENT)
    if presenting():
        st.html(_PRESENTER_STYLE)
    with st.container():
        if state["from_link"] and (problems := settings.problems()):
            st.warning(as_text(f"Part of this link could not be used. {' '.join(problems)}"))
    written = settings.texts(defaults=False) if texts is None else dict(texts)
    state["texts"] = written | ({"present": "true"} if presenting() else {})
    if st.query_params.to_dict() != state["texts"]:
        st.query_params.from_dict(state["texts"])


def presenting() -> bool:
    return st.session_state.get("presenting", False)


def link(query: str) -> str:
    """This page's full address with the given query."""
    return urlsplit(st.context.url or f"/{st.session_state['path']}")._replace(query=query).geturl()


def as_text(text: str) -> str:
    """Markdown that shows `text` as it is."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
    # Streamlit finds links and :shortcodes: after unescaping, so break those with a word joiner.
    return re.sub(r"(\\[:@]|www)(?=\S)", "\\1\u2060", escaped)
