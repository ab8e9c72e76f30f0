"""Keeping a page's controls and its address in step.

Streamlit's own binding drops an unusable value without a word and cannot hold a number between a
slider's stops, so the text of the address is the state, and widgets only edit it. Sliders write it
in the browser, and the script learns of that from the address that its next run is given.
"""

import os
import re
from collections.abc import Mapping
from urllib.parse import urlsplit

import streamlit as st

from mile_core.core.controls import PRESENT
from mile_core.dashboard import assets
from mile_core.site.settings import Settings


def current_texts() -> dict[str, str]:
    """This run's settings: the last ones with a widget's edit, or else the address's."""
    state, shown = st.session_state, st.query_params.to_dict()
    edits, fresh = state.pop("edits", None), state.pop("fresh", None)
    last, sliders = state.get("texts", {}), state.setdefault("sliders", set())
    # After an edit the browser may still report the address from before the previous one, so only
    # its sliders are believed.
    moved = {name: text for name, text in last.items() if name not in sliders}
    moved |= {name: text for name, text in shown.items() if name in sliders}
    state["from_link"] = state.get("just_arrived") or (edits is None and shown != moved)
    if state.get("just_arrived"):
        sliders.clear()
        state["texts"] = _presenter_text() | shown
    elif edits is None:
        state["texts"] = shown
    else:
        state["texts"] = (moved if fresh is None else _presenter_text() | fresh) | edits
    return dict(state["texts"])


def edit(name: str, text: str) -> None:
    """Write one setting into the page's address."""
    st.session_state.setdefault("edits", {})[name] = text


def replace(texts: Mapping[str, str]) -> None:
    """Start afresh from these settings."""
    st.session_state.update(fresh=dict(texts), edits={})


def hand_over(name: str) -> str | None:
    """Leave a setting to a slider. Gives the value, if any, that the address leaves out."""
    st.session_state["sliders"].add(name)
    return st.session_state["left_out"].get(name)


def settle(settings: Settings, texts: Mapping[str, str] | None = None) -> None:
    """Once all controls are read: report what a link got wrong, and write the address back."""
    state = st.session_state
    state["presenting"] = settings.read(PRESENT)
    with st.container(key="notices"):
        if presenting():
            st.html(f"<style>{assets.text('presenter.css')}</style>")
        if state["from_link"] and (problems := settings.problems()):
            st.warning(as_text(f"Part of this link could not be used. {' '.join(problems)}"))
    usual = {name: control.text(control.default) for name, control in settings.controls.items()}
    state["left_out"] = usual if texts is None else {}
    written = settings.texts(defaults=False) if texts is None else dict(texts)
    state["texts"] = written | _presenter_text()
    # Even if the browser reported just this, an earlier run may have written something else since.
    st.query_params.from_dict(state["texts"])


def _presenter_text() -> dict[str, str]:
    return {"present": "true"} if presenting() else {}


def presenting() -> bool:
    """Whether presenter mode is on."""
    return st.session_state.get("presenting", False)


def link(query: str) -> str:
    """This page's full address with the given query, as another machine can reach it."""
    path = st.session_state["path"]
    parts = urlsplit(st.context.url or f"/{path}")._replace(query=query)
    if is_local(parts.geturl()) and os.environ.get("MILE_ADDRESS"):
        parts = parts._replace(netloc=urlsplit(os.environ["MILE_ADDRESS"]).netloc)
    # The slash tells the home page under a base path from a misspelt page.
    return parts._replace(path=parts.path.rstrip("/") + ("" if path else "/")).geturl()


def is_local(link: str) -> bool:
    """Whether an address leads to this machine alone."""
    return urlsplit(link).hostname in ("localhost", "127.0.0.1", "::1")


def as_text(text: str) -> str:
    """Markdown that shows `text` as it is."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
    # Streamlit finds links and :shortcodes: after unescaping, so break those with a word joiner.
    return re.sub(r"(\\[:@]|www)(?=\S)", "\\1\u2060", escaped)
