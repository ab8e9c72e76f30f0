"""Names, colours and dashes. An estimator looks the same everywhere.

The colours follow Okabe and Ito's palette, and read on both light and dark backgrounds. Dots are
kept for theory, and grey for the truth.
"""

from typing import NamedTuple

from mile_core.figures.chart import Spec


class Look(NamedTuple):
    label: str
    colour: str
    dash: str
    marker: str


LOOKS = {
    "mile": Look("MILE", "#1a80d0", "solid", "circle"),
    "mle": Look("MLE", "#d55e00", "dash", "square"),
    "bcols": Look("BCOLS", "#009e73", "dashdot", "diamond"),
    "arellano_bond": Look("Arellano–Bond", "#cc79a7", "longdash", "triangle-left"),
    "arellano_bond_two_step": Look("Two-step Arellano–Bond", "#9467bd", "longdashdot", "cross"),
    "ahn_schmidt": Look("Ahn–Schmidt", "#e69f00", "12px,4px,3px,4px,3px,4px", "x"),
    "md": Look("Minimum distance", "#56b4e9", "6px,3px", "hexagram"),
    "tsls": Look("2SLS", "#009e73", "dashdot", "diamond"),
    "ols": Look("OLS", "#cc79a7", "longdash", "triangle-left"),
    "infeasible": Look("Infeasible OLS", "#009e73", "dashdot", "diamond"),
    "max_score": Look("Maximum score", "#e69f00", "longdashdot", "x"),
}
GREY = "#858992"
TRUTH_LINE = {"color": GREY, "width": 2.5}
_THEORY_COLOURS = (GREY, "#c98a00", "#9467bd")
_THEORY_DASHES = ("dot", "2px,7px", "7px,3px,2px,3px")

INTERVAL_LOOKS = {
    "likelihood_ratio": Look("Likelihood ratio", "#6fb7b0", "3px,3px", "triangle-up"),
    "robust": Look("Robust", "#a07850", "9px,9px", "star"),
    "conventional": LOOKS["mle"]._replace(label="Conventional"),  # It is the MLE's interval.
    "ar": Look("Anderson–Rubin", "#9467bd", "9px,9px", "star"),
    "clr": Look("Conditional LR", "#e69f00", "3px,3px", "triangle-up"),
}

_SYMBOLS = {"rho": "ρ", "sigma2": "σ²", "lam": "λ", "beta": "β", "direction": "β₁/‖β‖"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def label(method: str) -> str:
    return LOOKS[method].label


def symbol(parameter: str) -> str:
    if parameter.startswith("beta_"):
        return "β" + parameter.removeprefix("beta_").translate(_SUBSCRIPTS)
    return _SYMBOLS[parameter]


def stroke(method: str, width: float = 3) -> Spec:
    return {"color": LOOKS[method].colour, "dash": LOOKS[method].dash, "width": width}


def mark(method: str, size: float = 9) -> Spec:
    return {"color": LOOKS[method].colour, "symbol": LOOKS[method].marker, "size": size}


def theory_stroke(index: int) -> Spec:
    return {"color": _THEORY_COLOURS[index], "dash": _THEORY_DASHES[index], "width": 3}


def tint(method: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(LOOKS[method].colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
