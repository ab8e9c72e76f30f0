"""How samples of the transformation model are drawn and grown, and what that costs."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Self

import numpy as np

from mile_core.core.panels import PanelSampler, overlaid
from mile_core.core.protocols import Batch, DesignGrid, by_batch, even_steps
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
from mile_core.transformation.likelihood import in_rank_order, maximise, maximiser

RESOLUTION = 21  # Points per axis of a drawn likelihood.


@dataclass(frozen=True)
class RankBatch(Batch):
    """Simulated panels, with the latent values that only the infeasible estimator sees."""

    y: Array
    x: Array
    latent: Array
    coarse_steps: int = dataclasses.field(default=2, kw_only=True)  # Of Newton's method.

    def estimate(self, method: str) -> Estimates:
        if method == "mile":
            maximum = maximise(in_rank_order(self.y, self.x), coarse_steps=self.coarse_steps)
            slopes = estimators.from_maximum(maximum)
        elif method == "max_score":
            slopes = estimators.max_score(self.y, self.x)
        else:
            slopes = estimators.within_ols(self._outcome(method), self.x)
        values = _with_direction(stacked_slopes(slopes.values, self.x.shape[-1]))
        if method == "max_score":
            return Estimates({"direction": values["direction"]})
        return Estimates(values, slopes.std_errors)

    @classmethod
    def estimate_all(
        cls, batches: Sequence[Self], method: str, parameters: Sequence[str]
    ) -> Sequence[Mapping[str, Array]]:
        if method == "max_score":
            return super().estimate_all(batches, method, parameters)
        if method == "mile":
            orders = (in_rank_order(batch.y, batch.x) for batch in batches)
            found = [maximiser(*alike) for _, alike in groupby(orders, lambda x: x.shape[2])]
        else:
            found = [estimators.within_slopes(each._outcome(method), each.x) for each in batches]
        return by_batch(_with_direction(np.concatenate(found)), (len(b.y) for b in batches))

    def _outcome(self, method: str) -> Array:
        return self.latent if method == "infeasible" else self.y


def _with_direction(beta: Array) -> dict[str, Array]:
    slopes = dict(zip(slope_names(beta.shape[1]), beta.T, strict=True))
    return slopes | {"direction": estimators.unit_length(beta)[:, 0]}


class RankSampler(PanelSampler[Design]):
    """Draws whole panels: ranks have no smaller sufficient statistic."""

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
        # Fitted by the very steps of `fit`, beside whose results it is shown.
        return RankBatch(*draw_units(self.design, stream(seed), 1), coarse_steps=0)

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
        seconds = 0.0
        if "mile" in work:
            seconds += (5 + abs(design.beta)) * (design.k + 1) * self._evaluation_cost()
        if "max_score" in work:
            seconds += design.n * 0.2e-6 * (1 if design.k < 3 else 100)
        return seconds + 1e-7 * self.cells

    def likelihood_cost(self) -> float:
        return max(RESOLUTION**2 * self._evaluation_cost(), 2 * RESOLUTION * self.cost(["mile"]))
