"""How samples of the transformation model are drawn and grown, and what that costs."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mile_core.core.panels import PanelSampler, overlaid
from mile_core.core.protocols import Batch, DesignGrid, even_steps
from mile_core.core.regressors import slope_names, stacked_slopes
from mile_core.core.results import Estimates
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.transformation import estimators
from mile_core.transformation.design import (
    MAX_PERIODS,
    Design,
    draw_units,
    standard_draws,
    units_from,
)
from mile_core.transformation.likelihood import in_rank_order, maximiser

RESOLUTION = 21  # Points per axis of a drawn likelihood.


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

    @classmethod
    def estimate_all(
        cls, batches: Sequence[Self], method: str, parameters: Sequence[str]
    ) -> Sequence[Mapping[str, Array]]:
        if method != "mile":
            return super().estimate_all(batches, method, parameters)
        return [
            dict(zip(slope_names(beta.shape[1]), beta.T, strict=True))
            | {"direction": estimators.unit_length(beta)[:, 0]}
            for beta in (maximiser(in_rank_order(batch.y, batch.x)) for batch in batches)
        ]


class RankSampler(PanelSampler[Design]):
    axes = ("t", "beta_1")
    far_n, far_t = 1000, MAX_PERIODS
    path_speedup = 5  # Paths need no standard errors.

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[RankBatch]:
        everything = draw_units(steps[-1], rng, reps)
        for step in steps:
            yield RankBatch(*(array[:, : step.n, : step.t] for array in everything))

    def one_sample(self, seed: int) -> RankBatch:
        return RankBatch(*draw_units(self.design, stream(seed), 1))

    def draw_through(self, path: str, steps: Sequence[Design], seed: int) -> Iterator[RankBatch]:
        design, last = self.design, steps[-1]
        both = dataclasses.replace(design, n=max(design.n, last.n), t=max(design.t, last.t))
        shown = standard_draws(design, stream(seed), 1)
        everything = units_from(
            both, [*map(overlaid, standard_draws(both, stream(seed, 2), 1), shown)]
        )
        for step in steps:
            yield RankBatch(*(array[:, : step.n, : step.t] for array in everything))

    def sweep(self, axis: str) -> DesignGrid[Design]:
        if axis == "t":
            return self.period_sweep(9)
        sizes = [math.copysign(size, self.design.beta) for size in even_steps(0, 3, 13)]
        return self.vary("beta", sizes, "β₁", "First slope β₁")

    @property
    def cells(self) -> int:
        return self.design.n * self.design.t * (self.design.k + 1)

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

    def likelihood_cost(self) -> float:
        return max(RESOLUTION**2 * self._evaluation_cost(), 2 * RESOLUTION * self.cost(["mile"]))
