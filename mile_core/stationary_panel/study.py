"""The stationary panel as the shared experiments and views see it."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mile_core.core.panels import PanelStudy, nested_panels
from mile_core.core.pictures import DataPicture, Likelihood, Orbit
from mile_core.core.protocols import SHOWN_CELLS, Batch, DesignGrid, even_steps, study_of
from mile_core.core.regressors import design_slopes
from mile_core.core.results import Estimates
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream, wishart_rows
from mile_core.stationary_panel import pictures
from mile_core.stationary_panel.design import (
    METHODS,
    Design,
    covariance,
    known_rho,
    true_values,
    with_ar1_errors,
)
from mile_core.stationary_panel.estimators import estimate, why_unidentified
from mile_core.stationary_panel.fitting import prepare
from mile_core.stationary_panel.landscape import landscape_from
from mile_core.stationary_panel.sums import Sums, sums_of


@dataclass(frozen=True)
class StationaryBatch(Batch):
    sums: Sums
    known_rho: float | None

    def estimate(self, method: str) -> Estimates:
        return estimate(self.sums, method, self.known_rho)


@study_of.register(Design)
class StationaryStudy(PanelStudy[Design]):
    methods = default_methods = METHODS
    axes = ("t", "rho")
    far_t = 30

    @property
    def truth(self) -> Mapping[str, float]:
        return true_values(self.design)

    def parameters(self, method: str) -> Sequence[str]:
        return list(self.truth)

    def bounds(self) -> Mapping[str, float]:
        design = self.design
        ideal = 2 * design.sigma2**2 if design.rho_known else 1 - design.rho**2
        return {"Information bound": design.variance_bound(), "Large-T formula": ideal / design.t}

    def normal_approximations(self, parameter: str) -> Mapping[str, float]:
        i = list(self.truth).index(parameter)
        return {"Asymptotic normal": math.sqrt(covariance(self.design)[i, i] / self.design.n)}

    def design_notes(self) -> list[str]:
        design = self.design
        if design.rho_known or design.rho + 2 * math.sqrt(design.variance_bound() / design.n) < 1:
            return []
        return [
            "MILE of ρ cannot pass 1, which is within two standard errors of the truth here, so "
            "the normal approximation is rough."
        ]

    def why_no_estimates(self) -> str | None:
        design = self.design
        return why_unidentified(design.n, design.t, design.k, design.rho_known)

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[StationaryBatch]:
        last = steps[-1]
        slopes = design_slopes(last.beta, last.k)

        def new_units(before: Design | None, step: Design) -> tuple[Array, int]:
            # Only sums of products over units matter, so a Wishart factor stands in for them.
            units = step.n - (before.n if before else 0)
            rows = wishart_rows(rng, reps, units, last.t * (last.k + 1))
            return with_ar1_errors(last, rows.reshape(reps, -1, last.t, last.k + 1)), units

        for _, sums in nested_panels(
            steps, new_units, lambda block, t: sums_of(block[0][:, :, :t], block[1], slopes)
        ):
            yield StationaryBatch(sums, known_rho(last))

    @property
    def footprint(self) -> int:
        width = self.design.t * (self.design.k + 1)
        return min(self.design.n, width) * width + 100 * (self.design.k + 1) ** 2

    def cost(self, work: Sequence[str]) -> float:
        return 45e-9 * self.footprint

    def sweep(self, axis: str) -> DesignGrid[Design]:
        if axis == "t":
            return self.period_sweep(40)
        return self.vary("rho", even_steps(-0.95, 0.95, 77), "ρ", "Error autocorrelation ρ")

    def one_sample(self, seed: int) -> StationaryBatch:
        design = self.design
        if self.cells > SHOWN_CELLS:
            return next(self.draw_along("n", [design], stream(seed), 1))
        return StationaryBatch(prepare(*design.simulate(seed), design.rho_known), known_rho(design))

    def landscape(self, seed: int) -> Likelihood:
        design, sums = self.design, self.one_sample(seed).sums
        return dataclasses.replace(
            landscape_from(sums, known_rho(design)),
            truth=self.truth,
            covariances={"Quadratic of Lemma 3.1(c)": covariance(design) / design.n},
        )

    @property
    def cells(self) -> int:
        return self.design.n * self.design.t * (self.design.k + 1)

    def exhibit(self, seed: int) -> DataPicture:
        return pictures.exhibit(self.design, seed)

    def orbit(self, seed: int) -> Orbit:
        return pictures.orbit(self.design, seed)
