"""A widget for each kind of control."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any

import streamlit as st

from mile_core.core import controls
from mile_core.core.controls import Control
from mile_core.dashboard import address, components
from mile_core.site.settings import Settings


def _bound(control: Control, value: Any) -> dict[str, Any]:
    """Widget arguments that show `value`, and write a change into the address."""
    key = f"{st.session_state['path']}.{control.name}"
    if st.session_state.get(key) != value:
        st.session_state[key] = value

    def changed() -> None:
        address.edit(control.name, control.text(st.session_state[key]))

    return {"key": key, "on_change": changed, "help": control.help}


def draw(settings: Settings, *names: str, labelled: bool = True) -> None:
    """Draw the named controls, each at its current value."""
    runs = groupby(names, lambda name: components.is_slider(settings.controls[name]))
    for are_sliders, run in runs:
        if are_sliders:
            sliders(settings, list(run))
        else:
            for name in run:
                _widget(settings.controls[name], settings.values[name], labelled)


def sliders(settings: Settings, names: Sequence[str], *, readout: bool = False) -> None:
    """With `readout`, what the live chart derives from them is shown underneath."""
    texts = settings.texts(defaults=True)
    components.mount(
        "sliders",
        f"sliders-{names[0]}",
        sliders=components.slider_specs(settings.controls[name] for name in names),
        settings={name: texts[name] for name in names},
        readout=readout,
    )


def _widget(control: Control, value: Any, labelled: bool) -> None:
    bound = _bound(control, list(value) if isinstance(value, tuple) else value)
    bound["label_visibility"] = "visible" if labelled else "collapsed"
    match control:
        case controls.Choice(options=labels, buttons=True):
            bound |= {"format_func": labels.get, "required": True, "wrap": True}
            st.segmented_control(control.label, list(labels), **bound)
        case controls.Choice(options=labels):
            bound |= {"format_func": labels.get, "width": "stretch" if labelled else 160}
            st.selectbox(control.label, list(labels), **bound)
        case controls.Several(options=labels):
            bound |= {"format_func": labels.get, "placeholder": "Nothing"}
            st.multiselect(control.label, list(labels), **bound)
        case controls.Switch():
            st.toggle(control.label, **bound)
        case controls.Seed():
            st.number_input(control.label, 0, control.most, **bound)


def new_sample_button(settings: Settings, label: str = "New sample") -> None:
    """Draw a button that moves on to the next seed."""
    following = (settings.values["seed"] + 1) % (controls.Seed.most + 1)
    st.button(label, on_click=address.edit, args=("seed", str(following)), icon=":material/casino:")


def tabs(settings: Settings, name: str) -> None:
    """Buttons that page.css styles as tabs. They are lighter than `st.tabs`, and share a row."""
    with st.container(key="tabs", width="content"):
        draw(settings, name, labelled=False)


@contextmanager
def open_tab(settings: Settings, name: str) -> Iterator[None]:
    """Tabs for a choice, and a place for the open one's content."""
    with st.container(key="views"):
        tabs(settings, name)
    with st.container(key="open-tab"):
        yield
