"""How samples of the dynamic panel are drawn and grown, and what that costs."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from mile_core.core.panels import PanelSampler, nested_panels
from mile_core.core.protocols import SHOWN_CELLS, DesignGrid, even_steps
from mile_core.dynamic_panel import gmm
from mile_core.dynamic_panel.batch import PanelBatch
from mile_core.dynamic_panel.design import (
    GMM_METHODS,
    Design,
    lam_n,
)
from mile_core.dynamic_panel.simulation import Block, accumulate, full_shocks, reduced_shocks
from mile_core.dynamic_panel.sums import sums_of
from mile_core.numerics.arrays import Mask
from mile_core.numerics.draws import stream


class DynamicSampler(PanelSampler[Design]):
    axes = ("t", "rho", "lam")

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[PanelBatch]:
        for blocks, sums in nested_panels(
            steps,
            partial(_new_units, rng, reps, steps[-1].t),
            lambda block, t: sums_of(block.rows[..., : t + 1], block.units),
        ):
            yield PanelBatch(blocks, sums, usable_lags(sums.t))

    def one_sample(self, seed: int) -> PanelBatch:
        design = self.design
        if self.cells > SHOWN_CELLS:
            return next(self.draw_along("n", [design], stream(seed), 1))
        y = design.simulate(seed)[None]
        return PanelBatch([Block(y, design.n)], sums_of(y, design.n), usable_lags(design.t))

    def sweep(self, axis: str) -> DesignGrid[Design]:
        if axis == "t":
            return self.period_sweep(40)
        if axis == "rho":
            return self.vary("rho", even_steps(-1, 1.1, 85), "ρ", "Autoregressive root ρ")
        # Growing effects ignore lam, so the sweep holds λ_N at each value instead.
        effects = "random" if self.design.effects == "random" else "fixed"
        held = DynamicSampler(
            dataclasses.replace(self.design, effects=effects, lam=lam_n(self.design))
        )
        sizes = np.geomspace(0.01, max(100, held.design.lam), 61).tolist()
        return held.vary("lam", sizes, "λ", "Size of the effects λ", log=True)

    @property
    def cells(self) -> int:
        return self.design.n * (self.design.t + 1)

    @property
    def footprint(self) -> int:
        n, t = self.design.n, self.design.t
        return (min(n, t + 1) if self.design.errors == "normal" else n) * (t + 1) + 100

    def cost(self, work: Sequence[str]) -> float:
        n, t = self.design.n, self.design.t
        nanoseconds = (40 if self.design.errors != "t" else 70) * self.footprint
        for item in work:
            if item in ("arellano_bond", "md"):
                nanoseconds += 20_000 + self.footprint * (100 + t) + (item == "md") * 50 * t * t
            elif item == "robust":  # The score interval reuses its sums.
                nanoseconds += n * t * (120 + t)
            elif item in GMM_METHODS and not gmm.why_unavailable(item, n, usable_lags(t)):
                moments = gmm.moment_count(item, usable_lags(t))
                nanoseconds += 30_000 + n * (100 * t + 40 * moments) + 150 * min(n, moments) ** 2
        return nanoseconds * 1e-9

    def affordable(self, intervals: Sequence[str]) -> Sequence[str]:
        # The other intervals need every unit, which normal errors otherwise spare us.
        return intervals[:1] if self.design.errors == "normal" else intervals


def true_values(design: Design) -> dict[str, float]:
    return {"rho": design.rho, "sigma2": design.sigma2, "lam": lam_n(design)}


def usable_lags(t: int) -> Mask:
    """Simulated panels start at zero, so y_0 is no instrument."""
    return np.arange(t - 1) > 0


def _new_units(
    rng: np.random.Generator, reps: int, periods: int, before: Design | None, step: Design
) -> Block:
    """The units that take a sample from one size to the next, keeping λ_N on its course."""
    units = step.n - (before.n if before else 0)
    lam = (step.n * lam_n(step) - (before.n * lam_n(before) if before else 0)) / units
    shape, exact = (reps, units, periods), step.effects != "random"
    if step.errors == "normal":
        rotation_seed = int(rng.integers(2**62))
        shocks = reduced_shocks(rng, shape, lam, exact)
        return Block(accumulate(shocks, step.rho, step.sigma2), units, rotation_seed)
    shocks = full_shocks(rng, shape, step.errors, lam, exact)
    return Block(accumulate(shocks, step.rho, step.sigma2), units)
