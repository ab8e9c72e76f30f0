"""All that the rest of the project needs to know of the stationary panel."""

import math
from collections.abc import Mapping

from mile_core.core import controls, panels
from mile_core.core.controls import Slider, Switch
from mile_core.core.curves import ASYMPTOTIC_NORMAL, INFORMATION_BOUND, TheoryCurve
from mile_core.core.model import MILE, MLE, Model, Page
from mile_core.core.panels import PanelTheory
from mile_core.core.protocols import Claim
from mile_core.stationary_panel.design import (
    Design,
    covariance,
    true_values,
)
from mile_core.stationary_panel.likelihood import why_unidentified
from mile_core.stationary_panel.pictures import StationaryPictures
from mile_core.stationary_panel.sampler import StationarySampler
from mile_core.stationary_panel.user_data import USER_DATA

_LARGE_T = TheoryCurve("other_bound", "Large-T formula", "the large-T formula")


class StationaryTheory(PanelTheory[Design]):
    """What Lemma 3.1 says of the stationary panel, and where the MLE settles."""

    @property
    def truth(self) -> Mapping[str, float]:
        return true_values(self.design)

    def bounds(self) -> Mapping[TheoryCurve, float]:
        design = self.design
        ideal = 2 * design.sigma2**2 if design.rho_known else 1 - design.rho**2
        return {INFORMATION_BOUND: design.variance_bound(), _LARGE_T: ideal / design.t}

    def normal_approximations(self, parameter: str) -> Mapping[TheoryCurve, float]:
        i = list(self.truth).index(parameter)
        return {ASYMPTOTIC_NORMAL: math.sqrt(covariance(self.design)[i, i] / self.design.n)}

    @property
    def _is_near_unit_root(self) -> bool:
        design = self.design
        error = math.sqrt(design.variance_bound() / design.n)
        return not design.rho_known and design.rho + 2 * error >= 1

    def design_notes(self) -> list[str]:
        if not self._is_near_unit_root:
            return []
        return [
            "MILE of ρ cannot pass 1, which is within two standard errors of the truth here, so "
            "the normal approximation is rough."
        ]

    def path_destination(self, path: str, step: Design, method: str, parameter: str) -> float:
        # The MLE's bias is of order 1/T, so a long panel cures it at any N.
        return step.probability_limit(method, parameter) if path == "n" else self.truth[parameter]

    def why_off(self, claim: Claim, subject: str, parameter: str) -> str | None:
        if (claim, subject) == ("coverage", "mle") and parameter.startswith("beta"):
            return "The MLE's standard error rests on its inconsistent estimates of σ² and ρ."
        if subject == _LARGE_T.kind:
            return (
                "That formula is for long panels. In a short one, the errors' stationary variance "
                "σ²/(1 − ρ²) also tells about ρ."
            )
        if self._is_near_unit_root and not parameter.startswith("beta"):
            return "The estimates of ρ pile up at 1, which they cannot pass."
        return None

    def why_no_estimates(self) -> str | None:
        design = self.design
        return why_unidentified(design.n, design.t, design.k, design.rho_known)


_PAGE = Page(
    path="stationary-panel",
    equation=lambda design: (
        r"y_{it} = \eta_i + x_{it}'\beta + u_{it},\quad u_{it} = \rho\,u_{i,t-1} + e_{it},"
        r"\quad \operatorname{var}(e_{it}) = \sigma^2"
    ),
    sliders=(
        panels.units_slider(100, 1_000_000),
        Slider("t", "Periods T", 4, 2, 30),
        panels.regressors_slider(1, least=0),
        Slider("rho", "Error autocorrelation ρ", 0.5, -0.95, 0.95, 0.05),
        Switch("rho_known", "ρ is known", False, help="Then only β and σ² are estimated."),
    ),
    more=(panels.FIRST_SLOPE, controls.SIGMA2),
    paths=panels.PATHS,
    scenarios={
        "Neyman and Scott": "t=2&k=0&rho=0&rho_known=true",
        "A long panel cures the MLE": "along=t",
        "The slope survives": "n=1000&view=sampling&parameter=beta_1",
        "Near a unit root": "t=3&rho=0.9&view=sampling",
    },
    incidental="one level ηᵢ for each unit",
    group="a shift of each unit's outcomes",
    invariant="each unit's first differences",
    trouble="With T fixed, the MLEs of σ² and ρ are inconsistent. That of β survives.",
    orbit_design=Design(n=40, t=5),
)

MODEL = Model(
    title="Stationary panel",
    design=Design,
    methods={"mile": MILE, "mle": MLE},
    default_methods=("mile", "mle"),
    symbols={"rho": "ρ", "sigma2": "σ²", "beta": "β", "t": "T"},
    sampler=StationarySampler,
    theory=StationaryTheory,
    pictures=StationaryPictures,
    page=_PAGE,
    user_data=USER_DATA,
)
