"""A Streamlit widget for each kind of control."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from mile_core.core import controls
from mile_core.core.controls import Control
from mile_core.dashboard import address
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
    for name in names:
        control, value = settings.controls[name], settings.values[name]
        bound = _bound(control, list(value) if isinstance(value, tuple) else value)
        bound["label_visibility"] = "visible" if labelled else "collapsed"
        match control:
            case controls.Slider(low=low, high=high, step=step):
                digits = "%d" if isinstance(value, int) else "%g"
                st.slider(control.label, low, high, step=step, format=digits, **bound)
            case controls.StopSlider(stops=stops):
                options = sorted({*stops, value})
                st.select_slider(control.label, options, format_func="{:,.12g}".format, **bound)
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
    following = (settings.values["seed"] + 1) % (controls.Seed.most + 1)
    st.button(label, on_click=address.edit, args=("seed", str(following)), icon=":material/casino:")


@contextmanager
def open_tab(settings: Settings, name: str) -> Iterator[None]:
    """Tabs for a choice, and a place for the open one's content.

    They are buttons that page.css styles: `st.tabs` costs the browser 25 ms on every slider move.
    """
    with st.container(key="tabs"):
        draw(settings, name, labelled=False)
    with st.container(key="open-tab"):
        yield
