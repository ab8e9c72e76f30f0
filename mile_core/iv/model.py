"""All that the rest of the project needs to know of the IV model."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from mile_core.core import controls
from mile_core.core.controls import Slider, StopSlider, Switch, round_stops
from mile_core.core.curves import TheoryCurve
from mile_core.core.model import MILE, MINIMUM_DISTANCE, MLE, OLS, Model, Page, Style
from mile_core.core.protocols import Claim, Theory
from mile_core.core.words import number
from mile_core.iv.advice.user_data import USER_DATA
from mile_core.iv.design import Design, covariance, parameters_of
from mile_core.iv.estimation.projections import noise_share
from mile_core.iv.simulation.sampler import IvSampler
from mile_core.iv.views.pictures import IvPictures
from mile_core.numerics.draws import EXCESS_KURTOSIS

_MWIV_BOUND = TheoryCurve("bound", "MWIV bound", "the MWIV bound")
_SIV_BOUND = TheoryCurve("other_bound", "SIV bound", "the SIV bound")
_MWIV_NORMAL = TheoryCurve("normal", "MWIV normal", "the MWIV normal curve")
_SIV_NORMAL = TheoryCurve("other_normal", "SIV normal", "the SIV normal curve")


class IvTheory(Theory[Design]):
    wald_label = "Many-instrument"

    @property
    def truth(self) -> Mapping[str, float]:
        return {"beta": self.design.beta, "lam": self.design.lam}

    def parameters(self, method: str) -> Sequence[str]:
        return parameters_of(method)

    def bounds(self) -> Mapping[TheoryCurve, float]:
        design = self.design
        return {_MWIV_BOUND: design.variance_bound(), _SIV_BOUND: design.variance_bound(alpha=0)}

    def normal_approximations(self, parameter: str) -> Mapping[TheoryCurve, float]:
        design, i = self.design, list(self.truth).index(parameter)
        if design.lam == 0:
            return {}
        shares = {
            _MWIV_NORMAL: noise_share(design.n, design.k, design.sigma_known),
            _SIV_NORMAL: 0,
        }
        # A known Σ leaves the errors' fourth moment in λ̂. An estimated one cancels it.
        noise = design.k / design.n * (1 - design.rho**2)
        has_kurtosis = parameter == "lam" and design.sigma_known
        extra = has_kurtosis * EXCESS_KURTOSIS[design.errors] * noise**2 / design.n
        return {
            curve: math.sqrt(covariance(design, share)[i, i] + extra * (share > 0))
            for curve, share in shares.items()
        }

    def path_limit(self, path: str, step: Design, method: str, parameter: str) -> float:
        if path == "weak":
            step = dataclasses.replace(step, lam=0.0)
        return step.probability_limit(method, parameter, alpha=None if path == "mwiv" else 0)

    def path_destination(
        self, path: str, step: Design, method: str, parameter: str
    ) -> float | None:
        shrinks = path == "weak" and parameter == "lam"  # With the truth, as `path_notes` says.
        return None if shrinks else self.path_limit(path, step, method, parameter)

    def path_notes(self, path: str) -> list[str]:
        note = "Along the weak path λ shrinks like 1/N, so more data bring no more information."
        return [note] * (path == "weak")

    def limit_phrase(self, path: str, step: Design) -> str:
        return {"siv": "Under SIV", "mwiv": "Under MWIV", "weak": "With weak instruments"}[path]

    def has_moments(self, method: str, parameter: str | None = None) -> bool:
        """LIML has none, which Fuller mends; 2SLS has as many as it has spare instruments."""
        if parameter == "lam":  # No estimate of it exceeds the first stage's explained variance.
            return True
        n, k = self.design.n, self.design.k
        return {"ols": n, "tsls": k, "fuller": n - k}.get(method, 0) >= 3

    def design_notes(self) -> list[str]:
        design = self.design
        if design.lam == 0:
            return [
                "With λ = 0 the instruments say nothing about β"
                + (
                    ", and no estimator can find it."
                    if design.rho
                    else ". An estimator that settles on it owes that to ρ = 0: y₂ is exogenous."
                )
            ]
        if _signal_to_noise(design) < 2.5:
            return [
                f"The instruments are weak even in total: a concentration of Nλ = "
                f"{number(design.n * design.lam)} is hard to tell from none with K = {design.k:,}."
            ]
        return []

    def why_off(self, claim: Claim, subject: str, parameter: str) -> str | None:
        design = self.design
        many = design.k > 0.03 * design.n
        if subject == "clr" and many and not design.sigma_known:
            return (
                "The conditional LR set treats the estimate of Σ as exact, which fails when K is "
                "a large share of N. Anderson–Rubin and the many-instrument interval allow for it."
            )
        rests_on_variance = subject in ("ar", "clr") or (claim, parameter) == ("coverage", "lam")
        if rests_on_variance and many and design.errors != "normal":
            return "With many instruments, that interval is right only for normal errors."
        if subject in ("ar", "clr"):
            return None
        if subject == "tsls" and claim != "spread" and design.rho and design.k > 2:
            return "The bias of 2SLS grows with K, and fades only as Nλ comes to dwarf it."
        if (subject, parameter) == ("mle", "lam"):
            return "The MLE of λ counts each instrument's noise as signal, until Nλ dwarfs K."
        ignores_many = subject in (_SIV_NORMAL.kind, "conventional") or (claim, subject) == (
            "coverage",
            "mle",
        )
        deviations = [*self.normal_approximations(parameter).values()]
        if ignores_many and deviations and deviations[0] > 1.07 * deviations[1]:
            return "The usual SIV formula leaves out the noise that many instruments add."
        if subject == "ols":
            return (
                "The bias of OLS moves with λ, which has yet to vanish."
                if claim == "limit"
                else None
            )
        if not design.sigma_known and design.n - design.k < min(design.k, 100):
            return f"Σ is estimated from only N − K = {design.n - design.k} spare observations."
        if _signal_to_noise(design) < 6:
            return "With instruments this weak, the estimates are far from normal."
        return None

    def why_region_off(self, parameters: Sequence[str]) -> str | None:
        design = self.design
        if design.k <= 0.03 * design.n:
            return None
        if not design.sigma_known:
            return (
                "The likelihood treats the estimate of Σ as exact, which fails when K is a large "
                "share of N."
            )
        if design.errors != "normal":
            return "With many instruments, the regions are right only for normal errors."
        return None


def _signal_to_noise(design: Design) -> float:
    """The concentration Nλ, in standard errors of its estimate."""
    concentration = design.n * design.lam
    noise = design.n * noise_share(design.n, design.k, design.sigma_known)
    return concentration / math.sqrt(4 * concentration + 2 * noise)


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
    scenarios={
        "Many weak instruments": "n=1000&k=700&lam=0.2&rho=0.3&view=sampling&methods=",
        "2SLS goes astray": "n=500&k=200&lam=0.5&methods=tsls,ols",
        "Intervals too short": "n=1000&k=500&rho=0.5&view=efficiency&measure=coverage&methods=",
        "Few but weak": "n=500&k=5&lam=0.01&rho=0.95&view=sampling&methods=tsls,fuller",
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
)
