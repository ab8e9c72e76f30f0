"""How samples of the stationary panel are drawn and grown, and what that costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mile_core.core.panels import PanelSampler, nested_panels
from mile_core.core.protocols import SHOWN_CELLS, Batch, DesignGrid, even_steps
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
from mile_core.stationary_panel.likelihood import estimate
from mile_core.stationary_panel.sums import Sums, sums_of


@dataclass(frozen=True)
class StationaryBatch(Batch):
    sums: Sums
    known_rho: float | None

    def estimate(self, method: str) -> Estimates:
        return estimate(self.sums, method, self.known_rho)


class StationarySampler(PanelSampler[Design]):
    axes = ("t", "rho")
    far_t = 30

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
