"""All that the rest of the project needs to know of the IV model."""

from typing import Any

from mile_core.core import controls
from mile_core.core.controls import Slider, StopSlider, Switch, round_stops
from mile_core.core.model import MILE, MINIMUM_DISTANCE, MLE, OLS, Model, Page, Style
from mile_core.core.words import number
from mile_core.iv.advice.user_data import USER_DATA
from mile_core.iv.design import Design
from mile_core.iv.simulation.sampler import IvSampler
from mile_core.iv.theory.claims import IvTheory
from mile_core.iv.views import departures
from mile_core.iv.views.pictures import IvPictures


def _fewer_instruments(fields: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    most = fields["n"] - 2
    if fields["k"] <= most:
        return fields, []
    return fields | {"k": most}, [f"K must stay below N, so K = {most:,} is used."]


_PAGE = Page(
    path="iv",
    equation=departures.equation,
    sliders=(
        StopSlider("n", "Observations N", 500, round_stops(10, 1_000_000)),
        StopSlider("k", "Instruments K", 50, round_stops(1, 900_000, (1, 2, 3, 4, 5, 7, 9))),
        StopSlider(
            "lam",
            "Instrument strength λ",
            0.2,
            [0.0, *round_stops(0.01, 10)],
            help="The variance of y₂ that the instruments explain; the rest has variance 1.",
        ),
        Slider("rho", "Endogeneity ρ", 0.8, -0.95, 0.95, 0.05, help="The correlation of u and v₂."),
        Slider("beta", "Effect β", 1.0, -3.0, 3.0, 0.1),
    ),
    more=(
        Switch(
            "sigma_known",
            "Σ is known",
            True,
            help="With the errors' covariance Σ known, MILE is LIMLK. With Σ estimated it is LIML.",
        ),
        controls.ERRORS,
    ),
    assumptions=departures.CONTROLS,
    paths={"siv,mwiv": "SIV and MWIV", "siv,mwiv,weak": "Add weak instruments"},
    scenarios={
        "Many weak instruments": "n=1000&k=700&lam=0.2&rho=0.3&view=sampling&methods=",
        "2SLS goes astray": "n=500&k=200&lam=0.5&methods=tsls,ols",
        "Intervals too short": "n=1000&k=500&rho=0.5&view=efficiency&measure=coverage&methods=",
        "Few but weak": "n=500&k=5&lam=0.01&rho=0.95&view=sampling&methods=tsls,fuller",
        "Uneven judges break MILE": "k=100&lam=0.5&variance_ratio=4&imbalance=0.8"
        "&sigma_known=false&methods=hful",
        "Textbook case": "n=1000&k=3&lam=1&view=sampling&methods=tsls,ols",
    },
    incidental="one first-stage coefficient πₖ for each instrument",
    group="rotations of the instruments' coordinates",
    invariant="the 2 × 2 matrix of Y projected on the instruments",
    trouble="With many instruments, 2SLS and the MLE of λ are inconsistent, and the usual "
    "intervals are too short. The MLE of β survives.",
    orbit_design=Design(n=200, k=12, lam=0.3),
    readout=lambda d: (
        f"α = K/N = **{number(d.k / d.n)}** · concentration Nλ = **{number(d.n * d.lam)}**"
    ),
    reconcile=_fewer_instruments,
)

MODEL = Model(
    title="Instrumental variables",
    design=Design,
    methods={
        "mile": MILE,
        "mle": MLE,
        "tsls": Style("2SLS", "#009e73", "dashdot", "diamond"),
        "ols": OLS,
        "md": MINIMUM_DISTANCE,
        "fuller": Style("Fuller", "#b8860b", "longdashdot", "cross"),
        "hful": Style("HFUL", "#b5534c", "16px,5px,5px,5px", "triangle-right"),
        "ujive": Style("UJIVE", "#6fb7b0", "14px,4px", "triangle-down"),
    },
    default_methods=("mile", "mle", "tsls"),
    intervals={
        "conventional": MLE._replace(label="Conventional"),  # It is the MLE's interval.
        "ar": Style("Anderson–Rubin", "#9467bd", "9px,9px", "star"),
        "clr": Style("Conditional LR", "#e69f00", "3px,3px", "triangle-up"),
    },
    symbols={"beta": "β", "lam": "λ", "alpha": "α"},
    sampler=IvSampler,
    theory=IvTheory,
    pictures=IvPictures,
    page=_PAGE,
    user_data=USER_DATA,
    departures=departures.IvDepartures,
)
