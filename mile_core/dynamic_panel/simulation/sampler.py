"""How samples of the dynamic panel are drawn and nested_batches, and what that costs."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from mile_core.core.panels import PanelSampler
from mile_core.core.protocols import SHOWN_CELLS, DesignGrid, even_steps
from mile_core.dynamic_panel.balanced import gmm, period_variances
from mile_core.dynamic_panel.balanced.squares import sums_of
from mile_core.dynamic_panel.design import (
    GMM_METHODS,
    Design,
    broken_assumptions,
    lam_n,
    sample_shocks,
)
from mile_core.dynamic_panel.simulation.batch import PanelBatch
from mile_core.dynamic_panel.simulation.nested import nested_batches
from mile_core.dynamic_panel.simulation.shocks import (
    Block,
    Shocks,
    extra_columns,
    full_shocks,
    reduced_shocks,
    usable_lags,
)
from mile_core.dynamic_panel.simulation.shown_sample import shown_shocks
from mile_core.numerics.draws import stream


class DynamicSampler(PanelSampler[Design]):
    """Draws the model (5.1): as Wishart rows with normal errors, and otherwise in full."""

    axes = ("t", "rho", "lam")

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[PanelBatch]:
        return nested_batches(steps, partial(_new_shocks, rng, reps, steps[-1].t))

    def draw_through(self, path: str, steps: Sequence[Design], seed: int) -> Iterator[PanelBatch]:
        rng = stream(seed, 2)
        shown = shown_shocks(self.design, steps, seed, rng)

        def new_shocks(before: Design | None, step: Design) -> Shocks:
            return shown.get(step.n) or _new_shocks(rng, 1, steps[-1].t, before, step)

        return nested_batches(steps, new_shocks)

    def one_sample(self, seed: int) -> PanelBatch:
        design = self.design
        if self.cells > SHOWN_CELLS:
            return next(self.draw_along("n", [design], stream(seed), 1))
        y, steady = design.simulate(seed)[None], not broken_assumptions(design)
        sums = sums_of(y - y[..., :1], design.n)
        effects = sample_shocks(design, seed).seen_effects(design)
        own_lam = (effects**2).mean(axis=1)
        blocks = [Block(y, design.n)]
        return PanelBatch(blocks, sums, usable_lags(design), steady=steady, own_lam=own_lam)

    def sweep(self, axis: str) -> DesignGrid[Design]:
        if axis == "t":
            return self.period_sweep(40)
        if axis == "rho":
            settles = self.design.start == "stationary"  # Which needs |ρ| < 1.
            roots = even_steps(-0.975, 0.975, 79) if settles else even_steps(-1, 1.1, 85)
            return self.vary("rho", roots, "ρ", "Autoregressive root ρ")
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
        columns = t + 1 + sum(extra_columns(self.design, t))
        return (min(n, columns) if self.design.errors == "normal" else n) * columns + 100

    def cost(self, work: Sequence[str]) -> float:
        n, t, lags = self.design.n, self.design.t, usable_lags(self.design)
        nanoseconds = (40 if self.design.errors != "t" else 70) * self.footprint
        for item in work:
            if item in ("arellano_bond", "md"):
                nanoseconds += 20_000 + self.footprint * (100 + t)
                if item == "md":
                    nanoseconds += 50 * t * t
            elif item == "mile_variances" and not period_variances.why_unavailable(t):
                nanoseconds += 10_000 + self.footprint * (30 + t) + t * t * (500 + 20 * t)
            elif item == "robust":  # The score interval reuses its sums.
                nanoseconds += n * t * (120 + t)
            elif item in GMM_METHODS and not gmm.why_unavailable(item, n, lags):
                moments = gmm.moment_count(item, lags)
                nanoseconds += 30_000 + n * (100 * t + 40 * moments) + 150 * min(n, moments) ** 2
        return nanoseconds * 1e-9

    def affordable(self, intervals: Sequence[str]) -> Sequence[str]:
        # The other intervals need every unit, which normal errors otherwise spare us.
        return intervals[:1] if self.design.errors == "normal" else intervals


def _new_shocks(
    rng: np.random.Generator, reps: int, periods: int, before: Design | None, step: Design
) -> Shocks:
    """The shocks of the units that a step adds, with effects that give the step its λ_N."""
    units = step.n - (before.n if before else 0)
    lam = (step.n * lam_n(step) - (before.n * lam_n(before) if before else 0)) / units
    draw = reduced_shocks if step.errors == "normal" else full_shocks
    return draw(rng, step, (reps, units, periods), lam)
