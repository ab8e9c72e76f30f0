"""The browser's half of a chart, shared by the dashboard, the static site and the handouts.

`script()` defines `Mile.slider`, `Mile.figure` and `Mile.live`, and needs plotly.js beside it.
"""

from functools import cache
from importlib import resources
from typing import Any

from mile_core.core.controls import Slider, StopSlider


def _read(*names: str) -> str:
    return "".join(resources.files(__package__).joinpath(n).read_text("utf-8") for n in names)


@cache
def script() -> str:
    return _read("layout.js", "slider.js", "figure.js", "live.js")


@cache
def style() -> str:
    return _read("live.css")


def slider_spec(control: Slider | StopSlider) -> dict[str, Any]:
    """What `Mile.slider` needs to know of a control."""
    stops = [control.text(control.parse(str(stop))) for stop in control.stops]
    return {"name": control.name, "label": control.label, "help": control.help, "stops": stops}
