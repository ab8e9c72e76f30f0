"""All that the rest of the project needs to know of the dynamic panel."""

import math
from collections.abc import Mapping, Sequence

from mile_core.core import controls, panels
from mile_core.core.controls import Choice, Slider, StopSlider, round_stops
from mile_core.core.model import MILE, MINIMUM_DISTANCE, MLE, Look, Model, Page
from mile_core.core.panels import PanelTheory
from mile_core.dynamic_panel import gmm, theory
from mile_core.dynamic_panel.design import (
    GMM_METHODS,
    Design,
    lam_n,
    parameters_of,
    why_imprecise,
)
from mile_core.dynamic_panel.pictures import DynamicPictures
from mile_core.dynamic_panel.sampler import DynamicSampler, true_values, usable_lags
from mile_core.dynamic_panel.user_data import USER_DATA
from mile_core.numerics.draws import EXCESS_KURTOSIS


class DynamicTheory(PanelTheory[Design]):
    rate_label = "NT"

    @property
    def truth(self) -> Mapping[str, float]:
        return true_values(self.design)

    def parameters(self, method: str) -> Sequence[str]:
        return parameters_of(method)

    @property
    def rate(self) -> float:
        return self.design.n * self.design.t

    def bounds(self) -> Mapping[str, float]:
        design = self.design
        bounds = {
            "Fixed-T bound": design.variance_bound(),
            "Hahn–Kuersteiner bound 1 − ρ²": 1 - design.rho**2 if abs(design.rho) < 1 else math.nan,
        }
        if design.errors != "normal":
            bounds["MILE's variance with these errors"] = self._rho_variance()
        return bounds

    def _rho_variance(self) -> float:
        design = self.design
        kurtosis = EXCESS_KURTOSIS[design.errors]
        return theory.rho_variance(design.rho, lam_n(design), design.t, kurtosis)

    def normal_approximations(self, parameter: str) -> Mapping[str, float]:
        design = self.design
        if parameter == "rho":
            return {"Asymptotic normal": math.sqrt(self._rho_variance() / self.rate)}
        if design.errors != "normal":
            return {}
        position = list(self.truth).index(parameter)
        variance = theory.inverse_information(**self.truth, t=design.t)[position, position]
        if parameter == "lam" and design.effects == "random":
            variance += 2 * design.lam**2 * design.t  # λ_N itself varies around λ.
        return {"Asymptotic normal": math.sqrt(variance / self.rate)}

    def has_moments(self, method: str) -> bool:
        just_identified = method.startswith("arellano_bond") and self.design.t == 3
        return not just_identified and self.design.n * (self.design.t - 1) > 2

    def design_notes(self) -> list[str]:
        if lam_n(self.design) > 0:
            return []
        if math.isinf(self.design.variance_bound()):
            return [
                "With λ = 0 here the information matrix is singular: the bound is infinite, and "
                "MILE converges more slowly than 1/√N."
            ]
        return ["λ = 0 is on the boundary, where MILE's normal approximation does not apply."]

    def method_notes(self, method: str) -> list[str]:
        if method not in GMM_METHODS:
            return []
        return gmm.crowding_notes(method, self.design.n, usable_lags(self.design.t))

    def why_no_estimates(self) -> str | None:
        return why_imprecise(self.design)

    def why_unavailable(self, method: str) -> str | None:
        if method not in GMM_METHODS:
            return None
        return gmm.why_unavailable(method, self.design.n, usable_lags(self.design.t))


_PAGE = Page(
    path="dynamic-panel",
    equation=lambda design: (
        r"y_{it} = \rho\,y_{i,t-1} + \eta_i + u_{it},\quad y_{i0}=0,\quad"
        r"\lambda = \overline{\eta_i^2}/\sigma^2"
    ),
    sliders=(
        panels.units_slider(500, 1_000_000),
        StopSlider(
            "t",
            "Periods T",
            5,
            [*range(2, 11), 12, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200],
            help="Periods after the initial value.",
        ),
        Slider("rho", "Persistence ρ", 0.5, -1.0, 1.1, 0.05, help="ρ = 1 is a unit root."),
        StopSlider(
            "lam",
            "Size of the effects λ",
            4.0,
            [0.0, *round_stops(0.05, 100, (1, 2, 3, 4, 5, 7))],
            help="The mean square of the unit effects η, in units of the error variance.",
        ),
    ),
    more=(
        controls.SIGMA2,
        Choice(
            "effects",
            "Effects",
            "random",
            {
                "random": "Random: η ~ N(0, λσ²)",
                "fixed": "Fixed: exactly λ",
                "growing": "Growing: λ = N",
            },
        ),
        controls.ERRORS,
    ),
    paths=panels.PATHS,
    incidental="one effect ηᵢ for each unit",
    group="rotations across units",
    invariant="the T × T matrix Y′Y",
    trouble="With T fixed, the MLE of ρ is inconsistent, and so is BCOLS, built for long panels.",
    orbit_design=Design(n=30, t=5),
    readout=lambda d: (
        "Growing effects set λ = N, whatever this slider says." if d.effects == "growing" else None
    ),
)

MODEL = Model(
    title="Dynamic panel",
    design=Design,
    methods={
        "mile": MILE,
        "mle": MLE,
        "bcols": Look("BCOLS", "#009e73", "dashdot", "diamond"),
        "arellano_bond": Look("Arellano–Bond", "#cc79a7", "longdash", "triangle-left"),
        "arellano_bond_two_step": Look("Two-step Arellano–Bond", "#9467bd", "longdashdot", "cross"),
        "ahn_schmidt": Look("Ahn–Schmidt", "#e69f00", "12px,4px,3px,4px,3px,4px", "x"),
        "md": MINIMUM_DISTANCE,
    },
    default_methods=("mile", "mle", "bcols"),
    intervals={
        "likelihood_ratio": Look("Likelihood ratio", "#6fb7b0", "3px,3px", "triangle-up"),
        "robust": Look("Robust", "#a07850", "9px,9px", "star"),
        "score": Look("Score", "#8f9440", "14px,4px", "triangle-down"),
    },
    symbols={"rho": "ρ", "sigma2": "σ²", "lam": "λ", "t": "T"},
    sampler=DynamicSampler,
    theory=DynamicTheory,
    pictures=DynamicPictures,
    page=_PAGE,
    user_data=USER_DATA,
)
