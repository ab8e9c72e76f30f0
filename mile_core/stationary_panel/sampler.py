"""How samples of the stationary panel are drawn and grown, and what that costs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Self

import numpy as np

from mile_core.core.panels import PanelSampler, nested_panels, overlaid
from mile_core.core.protocols import SHOWN_CELLS, Batch, DesignGrid, by_batch, even_steps
from mile_core.core.regressors import design_slopes
from mile_core.core.results import Estimates
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream, wishart_rows
from mile_core.stationary_panel.design import (
    Design,
    known_rho,
    with_ar1_errors,
)
from mile_core.stationary_panel.fitting import prepare
from mile_core.stationary_panel.likelihood import estimate, point_estimates
from mile_core.stationary_panel.squares import RunningSums, SumsOfSquares


@dataclass(frozen=True)
class StationaryBatch(Batch):
    """Stationary panels of one size, as their sums of squares."""

    sums: SumsOfSquares
    known_rho: float | None

    def estimate(self, method: str) -> Estimates:
        return estimate(self.sums, method, self.known_rho)

    @classmethod
    def estimate_all(
        cls, batches: Sequence[Self], method: str, parameters: Sequence[str]
    ) -> Sequence[Mapping[str, Array]]:
        # An estimate depends on N only through averages over units, so one batch serves each T.
        found: list[Mapping[str, Array]] = []
        for t, group in groupby((batch.sums for batch in batches), lambda sums: sums.t):
            parts = [sums.parts / sums.n for sums in group]
            pooled = SumsOfSquares(1, t, np.concatenate(parts), batches[0].sums.offset)
            values = point_estimates(pooled, method, batches[0].known_rho)
            found += by_batch({name: values[name] for name in parameters}, map(len, parts))
        return found


class StationarySampler(PanelSampler[Design]):
    """Draws the model of section 3.1, as Wishart rows where the units are many."""

    axes = ("t", "rho")
    far_t = 30

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[StationaryBatch]:
        return _grown(steps, partial(_new_units, rng, reps, steps[-1]))

    def draw_through(
        self, path: str, steps: Sequence[Design], seed: int
    ) -> Iterator[StationaryBatch]:
        design, last, rng = self.design, steps[-1], stream(seed, 2)
        # The first draws of `simulate`. Its effects come later, and no estimator sees them.
        noise: Array = stream(seed).standard_normal((design.n, design.t, design.k + 1))
        if last.t > design.t:
            noise = overlaid(rng.standard_normal((design.n, last.t, design.k + 1)), noise)

        def new_units(before: Design | None, step: Design) -> RunningSums:
            if step.n > design.n:
                return _new_units(rng, 1, last, before, step)
            rows = noise[before.n if before else 0 : step.n]
            return _running(design, rows.transpose(1, 2, 0)[..., None].copy(), len(rows))

        return _grown(steps, new_units)

    def one_sample(self, seed: int) -> StationaryBatch:
        design = self.design
        if self.cells > SHOWN_CELLS:
            return next(self.draw_along("n", [design], stream(seed), 1))
        return StationaryBatch(prepare(*design.simulate(seed), design.rho_known), known_rho(design))

    def sweep(self, axis: str) -> DesignGrid[Design]:
        if axis == "t":
            return self.period_sweep(40)
        return self.vary("rho", even_steps(-0.95, 0.95, 77), "ρ", "Error autocorrelation ρ")

    @property
    def cells(self) -> int:
        return self.design.n * self.design.t * (self.design.k + 1)

    @property
    def footprint(self) -> int:
        width = self.design.t * (self.design.k + 1)
        return min(self.design.n, width) * width + 100 * (self.design.k + 1) ** 2

    def cost(self, work: Sequence[str]) -> float:
        return 45e-9 * self.footprint


def _new_units(
    rng: np.random.Generator, reps: int, last: Design, before: Design | None, step: Design
) -> RunningSums:
    """Only sums of products over units matter, so a Wishart factor stands in for them."""
    units = step.n - (before.n if before else 0)
    rows = wishart_rows(rng, reps, units, last.t * (last.k + 1), "F")
    return _running(last, rows.T.reshape(last.t, last.k + 1, -1, reps), units)


def _running(design: Design, noise: Array, units: int) -> RunningSums:
    """From white noise shaped T × (K + 1) × rows × batch."""
    with_ar1_errors(design, noise.transpose(2, 3, 0, 1))
    return RunningSums(noise, units, design_slopes(design.beta, design.k))


def _grown(
    steps: Sequence[Design], new_units: Callable[[Design | None, Design], RunningSums]
) -> Iterator[StationaryBatch]:
    for _, sums in nested_panels(steps, new_units, RunningSums.until):
        yield StationaryBatch(sums, known_rho(steps[0]))
