"""Strokes and marks. An estimator looks the same everywhere; theory is dotted, and truth grey."""

from mile_core.figures.chart import Spec
from mile_core.registry import STYLES as STYLES
from mile_core.registry import label as label
from mile_core.registry import symbol as symbol

GREY = "#858992"
TRUTH_LINE = {"color": GREY, "width": 2.5}
_THEORY_COLOURS = (GREY, "#c98a00", "#9467bd")
_THEORY_DASHES = ("dot", "2px,7px", "7px,3px,2px,3px")


def stroke(method: str, width: float = 3) -> Spec:
    """The line of a method or interval."""
    return {"color": STYLES[method].colour, "dash": STYLES[method].dash, "width": width}


def mark(method: str, size: float = 9) -> Spec:
    """The marker of a method or interval."""
    return {"color": STYLES[method].colour, "symbol": STYLES[method].marker, "size": size}


def theory_stroke(index: int, method: str = "mile") -> Spec:
    """The line of a method's first, second or third curve of theory. A rival's is in its colour."""
    colour = _THEORY_COLOURS[index] if method == "mile" else STYLES[method].colour
    return {"color": colour, "dash": _THEORY_DASHES[index], "width": 3}


def tint(method: str, opacity: float) -> str:
    """A method's colour, partly transparent."""
    red, green, blue = bytes.fromhex(STYLES[method].colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
