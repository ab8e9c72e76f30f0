"""All that the rest of the project needs to know of the transformation model."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mile_core.core import panels
from mile_core.core.controls import Choice, Slider
from mile_core.core.curves import ASYMPTOTIC_NORMAL, TheoryCurve
from mile_core.core.model import MILE, OLS, Model, Page, Style
from mile_core.core.notes import Note
from mile_core.core.panels import PanelTheory
from mile_core.core.protocols import Claim
from mile_core.core.regressors import design_slopes, slope_names
from mile_core.transformation.design import (
    Design,
    covariance,
    true_values,
)
from mile_core.transformation.fitting import ONLY_TWO_PERIODS
from mile_core.transformation.pictures import RankPictures
from mile_core.transformation.sampler import RankSampler
from mile_core.transformation.user_data import USER_DATA

_RANK_BOUND = TheoryCurve("bound", "Bound from ranks", "the bound from ranks")
_LATENT_BOUND = TheoryCurve(
    "other_bound", "Bound with the latent scale seen", "the bound with the latent scale seen"
)


class RankTheory(PanelTheory[Design]):
    """Lemma 3.1 applied to the rank likelihood of Proposition 3.2."""

    why_fits_fail = "perfect separation, so the rank likelihood has no maximum"

    @property
    def truth(self) -> Mapping[str, float]:
        return true_values(self.design)

    def parameters(self, method: str) -> Sequence[str]:
        return [name for name in self.truth if method != "max_score" or name == "direction"]

    @property
    def parameters_of_likelihood(self) -> Sequence[str]:
        return slope_names(self.design.k)

    def bounds(self) -> Mapping[TheoryCurve, float]:
        return {
            _RANK_BOUND: self.design.variance_bound(),
            _LATENT_BOUND: 1 / (self.design.t - 1),
        }

    def normal_approximations(self, parameter: str) -> Mapping[TheoryCurve, float]:
        slopes = design_slopes(self.design.beta, self.design.k)
        axes, length = np.eye(len(slopes)), np.linalg.norm(slopes)
        if parameter == "direction":
            gradient = (axes[0] - slopes[0] * slopes / length**2) / length
        else:
            gradient = axes[slope_names(len(slopes)).index(parameter)]
        return {ASYMPTOTIC_NORMAL: math.sqrt(gradient @ covariance(self.design) @ gradient)}

    def path_destination(
        self, path: str, step: Design, method: str, parameter: str
    ) -> float | None:
        limit = step.probability_limit(method, parameter)
        rests_on_scales = method == "ols" and limit != self.truth[parameter]
        return None if path == "t" and rests_on_scales else limit

    def path_notes(self, path: str) -> list[str]:
        if path != "t" or self.design.warp == "shift" or self.design.beta == 0:
            return []
        return [
            "With N fixed, where OLS puts a slope depends on the scales of the units that were "
            "drawn, so it differs between samples."
        ]

    def why_off(self, claim: Claim, subject: str, parameter: str) -> str | None:
        design = self.design
        if claim == "spread" and subject in ("ols", "infeasible"):
            return "That bound is for estimators that see only the ranks, and OLS sees more."
        if subject == "ols" and design.warp == "exponential" and abs(design.beta) > 1:
            return "A few huge outcomes dominate OLS on an exponential scale."
        return None

    def why_no_estimates(self) -> str | None:
        design = self.design
        if design.n * (design.t - 1) > design.k:
            return None
        return (
            f"Perfect separation is certain: {design.k} slopes can match any ordering of "
            f"{design.n} units over {design.t} periods. Raise N or T, or lower K."
        )

    def why_unavailable(self, method: str) -> Note | None:
        if method == "max_score" and self.design.t > 2:
            return Note("only_two_periods", ONLY_TWO_PERIODS)
        return None


_PAGE = Page(
    path="transformation",
    equation=lambda design: (
        r"\eta_i(y_{it}) = x_{it}'\beta + u_{it},\quad u_{it} \sim N(0,1),\quad"
        r"\eta_i \text{ increasing}"
    ),
    sliders=(
        panels.units_slider(100, 10_000),
        Slider("t", "Periods T", 4, 2, 20),
        panels.regressors_slider(2, least=1),
        panels.FIRST_SLOPE,
        Choice(
            "warp",
            "Each unit's scale",
            "scale",
            {
                "shift": "Shifted only",
                "scale": "Shifted and stretched",
                "exponential": "Exponential",
                "cubic": "Cubic",
                "compress": "Compressed",
            },
            help="How y is made from the latent x′β + u. Ranks, and so MILE, are the same for all.",
        ),
    ),
    paths=panels.PATHS,
    scenarios={
        "OLS misled by scales": "k=1&warp=exponential&view=sampling",
        "The price of using ranks": "k=1&warp=shift&view=sampling&methods=infeasible",
        "Two periods: maximum score": "t=2&view=sampling&parameter=direction&methods=max_score",
        "All that MILE sees": "warp=cubic&view=data",
    },
    incidental="a whole increasing function ηᵢ for each unit",
    group="increasing maps of each unit's outcomes",
    invariant="each unit's ranks",
    trouble="Within OLS mixes β with the units' unknown scales. With normal regressors it finds a "
    "multiple of β; otherwise even the slopes' ratios can be wrong.",
    orbit_design=Design(n=40, t=5, warp="shift"),
)

MODEL = Model(
    title="Transformation model",
    design=Design,
    methods={
        "mile": MILE,
        "ols": OLS,
        "infeasible": Style("Infeasible OLS", "#009e73", "dashdot", "diamond"),
        "max_score": Style("Maximum score", "#e69f00", "longdashdot", "x"),
    },
    default_methods=("mile", "ols", "infeasible"),
    symbols={"beta": "β", "direction": "β₁/‖β‖", "t": "T"},
    sampler=RankSampler,
    theory=RankTheory,
    pictures=RankPictures,
    page=_PAGE,
    user_data=USER_DATA,
)
