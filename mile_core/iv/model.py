"""All that the rest of the project needs to know of the IV model."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from mile_core.core import controls
from mile_core.core.controls import Slider, StopSlider, Switch, round_stops
from mile_core.core.model import MILE, MINIMUM_DISTANCE, MLE, OLS, Look, Model, Page
from mile_core.core.protocols import Theory
from mile_core.core.words import number
from mile_core.iv.design import Design, covariance, parameters_of
from mile_core.iv.pictures import IvPictures
from mile_core.iv.projections import noise_share
from mile_core.iv.sampler import IvSampler
from mile_core.iv.user_data import USER_DATA


class IvTheory(Theory[Design]):
    wald_label = "Many-instrument"

    @property
    def truth(self) -> Mapping[str, float]:
        return {"beta": self.design.beta, "lam": self.design.lam}

    def parameters(self, method: str) -> Sequence[str]:
        return parameters_of(method)

    def bounds(self) -> Mapping[str, float]:
        design = self.design
        return {"MWIV bound": design.variance_bound(), "SIV bound": design.variance_bound(alpha=0)}

    def normal_approximations(self, parameter: str) -> Mapping[str, float]:
        design, i = self.design, list(self.truth).index(parameter)
        if design.lam == 0:
            return {}
        shares = {
            "MWIV normal": noise_share(design.n, design.k, design.sigma_known),
            "SIV normal": 0,
        }
        return {
            label: math.sqrt(covariance(design, share)[i, i]) for label, share in shares.items()
        }

    def path_limit(self, path: str, step: Design, method: str, parameter: str) -> float:
        if path == "weak":
            step = dataclasses.replace(step, lam=0.0)
        return step.probability_limit(method, parameter, alpha=None if path == "mwiv" else 0)

    def limit_phrase(self, path: str, step: Design) -> str:
        return {"siv": "Under SIV", "mwiv": "Under MWIV", "weak": "With weak instruments"}[path]

    def has_moments(self, method: str) -> bool:
        """LIML has none, which Fuller mends; 2SLS has as many as it has spare instruments."""
        n, k = self.design.n, self.design.k
        return {"ols": n, "tsls": k, "fuller": n - k}.get(method, 0) >= 3

    def design_notes(self) -> list[str]:
        design = self.design
        if design.lam == 0:
            return ["With λ = 0 the instruments are irrelevant: no estimator can find β."]
        if design.n * design.lam < 10 * math.sqrt(design.k):
            return [
                "The concentration Nλ is small beside √K, so the instruments are weak even in "
                "total, and both normal approximations are rough."
            ]
        return []


def _fewer_instruments(fields: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    most = fields["n"] - 2
    if fields["k"] <= most:
        return fields, []
    return fields | {"k": most}, [f"K must stay below N, so K = {most:,} is used."]


_PAGE = Page(
    path="iv",
    equation=lambda design: (
        r"y_1 = y_2\beta + u,\quad y_2 = Z\pi + v_2,\quad \lambda = \pi'Z'Z\pi/N"
    ),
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
    paths={"siv,mwiv": "SIV and MWIV", "siv,mwiv,weak": "Add weak instruments"},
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
        "tsls": Look("2SLS", "#009e73", "dashdot", "diamond"),
        "ols": OLS,
        "md": MINIMUM_DISTANCE,
        "fuller": Look("Fuller", "#b8860b", "longdashdot", "cross"),
    },
    default_methods=("mile", "mle", "tsls"),
    intervals={
        "conventional": MLE._replace(label="Conventional"),  # It is the MLE's interval.
        "ar": Look("Anderson–Rubin", "#9467bd", "9px,9px", "star"),
        "clr": Look("Conditional LR", "#e69f00", "3px,3px", "triangle-up"),
    },
    symbols={"beta": "β", "lam": "λ", "alpha": "α"},
    sampler=IvSampler,
    theory=IvTheory,
    pictures=IvPictures,
    page=_PAGE,
    user_data=USER_DATA,
)
