"""The browser's half of a chart, shared by the dashboard, the static site and the handouts.

`script()` defines the names in index.js, such as `Mile.live`, and needs plotly.js beside it. The
files are plain scripts and not modules, which a page opened from disk may not load.
"""

from functools import cache
from importlib import resources
from typing import Any

from mile_core.core.controls import Slider, StopSlider


def _read(*names: str) -> str:
    return "".join(resources.files(__package__).joinpath(n).read_text("utf-8") for n in names)


def scoped(source: str) -> str:
    """Wrap a script, so that its names stay out of the page's."""
    return f'(() => {{\n"use strict";\n{source}}})();\n'


@cache
def script() -> str:
    """The JavaScript that defines `Mile`."""
    parts = ("slider", "layout", "axes", "player", "figure", "live", "route", "index")
    return scoped(_read(*(f"{part}.js" for part in parts)))


@cache
def style() -> str:
    """The CSS of sliders and charts."""
    return _read("live.css")


def slider_spec(control: Slider | StopSlider) -> dict[str, Any]:
    """What `Mile.slider` needs to know of a control."""
    stops = [control.text(control.parse(str(stop))) for stop in control.stops]
    return {"name": control.name, "label": control.label, "help": control.help, "stops": stops}
