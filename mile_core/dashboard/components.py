"""Our own parts of a page: sliders, the live chart, and a figure that comes with the page."""

import time
from collections.abc import Iterable
from typing import Any

import streamlit as st
from streamlit.components.v2 import component

from mile_core.core.controls import Control, Slider, StopSlider
from mile_core.dashboard import address, assets
from mile_core.site.browser import slider_spec


def is_slider(control: Control) -> bool:
    """Whether the browser draws this control, in place of a Streamlit widget."""
    return isinstance(control, Slider | StopSlider)


def slider_specs(controls: Iterable[Control]) -> list[dict[str, Any]]:
    """What the browser needs of each slider among these. Each then writes the address itself."""
    return [
        slider_spec(control) | {"usual": address.hand_over(control.name)}
        for control in controls
        if isinstance(control, Slider | StopSlider)
    ]


def mount(kind: str, key: str, **data: Any) -> None:
    """Put a part of one of page.js's kinds on the page, and send it `data`."""
    needed = ["mile", "plotly"] if kind in ("chart", "figure") else ["mile"]
    data |= {
        "kind": kind,
        "path": st.session_state["path"],
        "scripts": [assets.scripts()[name].path for name in needed],
        "large": address.presenting(),
    }
    if "settings" in data:
        # The browser hears only of data that changed, and its sliders may have moved meanwhile.
        data["run"] = time.time()
    component("mile", js=assets.text("component.js"), isolate_styles=False)(key=key, data=data)
