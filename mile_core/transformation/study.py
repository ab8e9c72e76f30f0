"""The transformation model as the shared experiments and views see it."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mile_core.core.panels import PanelStudy
from mile_core.core.pictures import DataPicture, Likelihood, Orbit
from mile_core.core.protocols import Batch, DesignGrid, even_steps, study_of
from mile_core.core.regressors import design_slopes, slope_names, stacked_slopes
from mile_core.core.results import Estimates
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.transformation import estimators, pictures
from mile_core.transformation.design import (
    MAX_PERIODS,
    SIMULATED_METHODS,
    Design,
    draw_units,
    true_values,
)
from mile_core.transformation.fitting import ONLY_TWO_PERIODS
from mile_core.transformation.landscape import RESOLUTION, landscape_of
from mile_core.transformation.theory import inverse_information


@dataclass(frozen=True)
class RankBatch(Batch):
    y: Array
    x: Array
    latent: Array

    def estimate(self, method: str) -> Estimates:
        if method in ("ols", "infeasible"):
            slopes = estimators.within_ols(self.y if method == "ols" else self.latent, self.x)
        else:
            slopes = getattr(estimators, method)(self.y, self.x)
        direction = estimators.unit_length(stacked_slopes(slopes.values, self.x.shape[-1]))[:, 0]
        scaled = {} if method == "max_score" else slopes.values
        return Estimates({**scaled, "direction": direction}, slopes.std_errors)


@study_of.register(Design)
class RankStudy(PanelStudy[Design]):
    methods = SIMULATED_METHODS
    default_methods = ("mile", "ols", "infeasible")
    axes = ("t", "beta_1")
    why_fits_fail = "perfect separation, so the rank likelihood has no maximum"
    far_n, far_t = 1000, MAX_PERIODS

    @property
    def truth(self) -> Mapping[str, float]:
        return true_values(self.design)

    def parameters(self, method: str) -> Sequence[str]:
        return [name for name in self.truth if method != "max_score" or name == "direction"]

    @property
    def parameters_of_likelihood(self) -> Sequence[str]:
        return slope_names(self.design.k)

    def _covariance(self) -> Array:
        design = self.design
        return inverse_information(design_slopes(design.beta, design.k), design.t) / design.n

    def bounds(self) -> Mapping[str, float]:
        return {
            "Bound from ranks": self.design.variance_bound(),
            "Bound with the latent scale seen": 1 / (self.design.t - 1),
        }

    def normal_approximations(self, parameter: str) -> Mapping[str, float]:
        slopes = design_slopes(self.design.beta, self.design.k)
        axes, length = np.eye(len(slopes)), np.linalg.norm(slopes)
        if parameter == "direction":
            gradient = (axes[0] - slopes[0] * slopes / length**2) / length
        else:
            gradient = axes[slope_names(len(slopes)).index(parameter)]
        return {"Asymptotic normal": math.sqrt(gradient @ self._covariance() @ gradient)}

    def why_no_estimates(self) -> str | None:
        design = self.design
        if design.n * (design.t - 1) > design.k:
            return None
        return (
            f"Perfect separation is certain: {design.k} slopes can match any ordering of "
            f"{design.n} units over {design.t} periods. Raise N or T, or lower K."
        )

    def why_unavailable(self, method: str) -> str | None:
        return ONLY_TWO_PERIODS if method == "max_score" and self.design.t > 2 else None

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[RankBatch]:
        everything = draw_units(steps[-1], rng, reps)
        for step in steps:
            yield RankBatch(*(array[:, : step.n, : step.t] for array in everything))

    @property
    def footprint(self) -> int:
        # Generous, since short chunks are what lets a slider move interrupt this model.
        return 40 * self.cells

    def _evaluation_cost(self) -> float:
        design = self.design
        return design.n * design.t**1.5 * (1 + abs(design.beta) / 3) * 0.25e-6

    def cost(self, work: Sequence[str]) -> float:
        design = self.design
        newton = (5 + abs(design.beta)) * (design.k + 1) * self._evaluation_cost()
        search = design.n * 0.2e-6 * (1 if design.k < 3 else 100)
        return ("mile" in work) * newton + ("max_score" in work) * search + 1e-7 * self.cells

    def landscape_cost(self) -> float:
        return max(RESOLUTION**2 * self._evaluation_cost(), 2 * RESOLUTION * self.cost(["mile"]))

    def sweep(self, axis: str) -> DesignGrid[Design]:
        if axis == "t":
            return self.period_sweep(9)
        sizes = [math.copysign(size, self.design.beta) for size in even_steps(0, 3, 13)]
        return self.vary("beta", sizes, "β₁", "First slope β₁")

    def one_sample(self, seed: int) -> RankBatch:
        return RankBatch(*draw_units(self.design, stream(seed), 1))

    def landscape(self, seed: int) -> Likelihood:
        return dataclasses.replace(
            landscape_of(*self.design.simulate(seed)),
            truth={name: self.truth[name] for name in self.parameters_of_likelihood},
            covariances={"Quadratic of Lemma 3.1(c)": self._covariance()},
        )

    @property
    def cells(self) -> int:
        return self.design.n * self.design.t * (self.design.k + 1)

    def exhibit(self, seed: int) -> DataPicture:
        return pictures.exhibit(*self.design.simulate(seed))

    def orbit(self, seed: int) -> Orbit:
        return pictures.orbit(*self.design.simulate(seed), seed)
