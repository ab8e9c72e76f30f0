"""The dynamic panel as the shared experiments and views see it."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from mile_core.core.panels import PanelStudy, nested_panels
from mile_core.core.pictures import DataPicture, Likelihood, Orbit
from mile_core.core.protocols import SHOWN_CELLS, DesignGrid, even_steps, study_of
from mile_core.dynamic_panel import gmm, pictures, theory
from mile_core.dynamic_panel.batch import PanelBatch
from mile_core.dynamic_panel.design import (
    GMM_METHODS,
    METHODS,
    Design,
    lam_n,
    parameters_of,
    why_imprecise,
)
from mile_core.dynamic_panel.landscape import landscape_from
from mile_core.dynamic_panel.simulation import Block, accumulate, full_shocks, reduced_shocks
from mile_core.dynamic_panel.sums import sums_of
from mile_core.numerics.arrays import Mask
from mile_core.numerics.draws import EXCESS_KURTOSIS, stream


@study_of.register(Design)
class DynamicStudy(PanelStudy[Design]):
    methods = METHODS
    default_methods = ("mile", "mle", "bcols")
    axes = ("t", "rho", "lam")
    intervals = ("likelihood_ratio", "robust")
    rate_label = "NT"
    extras = ("blend",)

    @property
    def truth(self) -> Mapping[str, float]:
        return {"rho": self.design.rho, "sigma2": self.design.sigma2, "lam": lam_n(self.design)}

    def parameters(self, method: str) -> Sequence[str]:
        return parameters_of(method)

    @property
    def usual_intervals(self) -> Sequence[str]:
        # The robust interval needs every unit, which normal errors otherwise spare us.
        return self.intervals[:1] if self.design.errors == "normal" else self.intervals

    @property
    def rate(self) -> float:
        return self.design.n * self.design.t

    def bounds(self) -> Mapping[str, float]:
        design = self.design
        bounds = {
            "Fixed-T bound": design.variance_bound(),
            "Hahn–Kuersteiner bound 1 − ρ²": 1 - design.rho**2 if abs(design.rho) < 1 else math.nan,
        }
        if design.errors != "normal":
            bounds["MILE's variance with these errors"] = self._rho_variance()
        return bounds

    def _rho_variance(self) -> float:
        design = self.design
        kurtosis = EXCESS_KURTOSIS[design.errors]
        return theory.rho_variance(design.rho, lam_n(design), design.t, kurtosis)

    def normal_approximations(self, parameter: str) -> Mapping[str, float]:
        design = self.design
        if parameter == "rho":
            return {"Asymptotic normal": math.sqrt(self._rho_variance() / self.rate)}
        if design.errors != "normal":
            return {}
        position = list(self.truth).index(parameter)
        variance = theory.inverse_information(**self.truth, t=design.t)[position, position]
        if parameter == "lam" and design.effects == "random":
            variance += 2 * design.lam**2 * design.t  # λ_N itself varies around λ.
        return {"Asymptotic normal": math.sqrt(variance / self.rate)}

    def has_moments(self, method: str) -> bool:
        just_identified = method.startswith("arellano_bond") and self.design.t == 3
        return not just_identified and self.design.n * (self.design.t - 1) > 2

    def design_notes(self) -> list[str]:
        if lam_n(self.design) > 0:
            return []
        if math.isinf(self.design.variance_bound()):
            return [
                "With λ = 0 here the information matrix is singular: the bound is infinite, and "
                "MILE converges more slowly than 1/√N."
            ]
        return ["λ = 0 is on the boundary, where MILE's normal approximation does not apply."]

    def why_no_estimates(self) -> str | None:
        return why_imprecise(self.design)

    def why_unavailable(self, method: str) -> str | None:
        if method not in GMM_METHODS:
            return None
        return gmm.why_unavailable(method, self.design.n, _instruments(self.design.t))

    def method_notes(self, method: str) -> list[str]:
        if method not in GMM_METHODS:
            return []
        return gmm.crowding_notes(method, self.design.n, _instruments(self.design.t))

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[PanelBatch]:
        for blocks, sums in nested_panels(
            steps,
            partial(_new_units, rng, reps, steps[-1].t),
            lambda block, t: sums_of(block.rows[..., : t + 1], block.units),
        ):
            yield PanelBatch(blocks, sums, _instruments(sums.t))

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
            elif item == "robust":
                nanoseconds += n * t * (120 + t)
            elif item in GMM_METHODS and not self.why_unavailable(item):
                moments = gmm.moment_count(item, _instruments(t))
                nanoseconds += 30_000 + n * (100 * t + 40 * moments) + 150 * min(n, moments) ** 2
        return nanoseconds * 1e-9

    def sweep(self, axis: str) -> DesignGrid[Design]:
        if axis == "t":
            return self.period_sweep(40)
        if axis == "rho":
            return self.vary("rho", even_steps(-1, 1.1, 85), "ρ", "Autoregressive root ρ")
        # Growing effects ignore lam, so the sweep holds λ_N at each value instead.
        effects = "random" if self.design.effects == "random" else "fixed"
        held = DynamicStudy(
            dataclasses.replace(self.design, effects=effects, lam=lam_n(self.design))
        )
        sizes = np.geomspace(0.01, max(100, held.design.lam), 61).tolist()
        return held.vary("lam", sizes, "λ", "Size of the effects λ", log=True)

    def one_sample(self, seed: int) -> PanelBatch:
        design = self.design
        if self.cells > SHOWN_CELLS:
            return next(self.draw_along("n", [design], stream(seed), 1))
        y = design.simulate(seed)[None]
        return PanelBatch([Block(y, design.n)], sums_of(y, design.n), _instruments(design.t))

    def landscape(self, seed: int) -> Likelihood:
        design, sums = self.design, self.one_sample(seed).sums
        covariance = theory.inverse_information(**self.truth, t=design.t) / self.rate
        covariances = {"Quadratic of Theorem 5.3(b)": covariance} if lam_n(design) > 0 else {}
        return dataclasses.replace(landscape_from(sums), truth=self.truth, covariances=covariances)

    @property
    def cells(self) -> int:
        return self.design.n * (self.design.t + 1)

    def exhibit(self, seed: int) -> DataPicture:
        return pictures.exhibit(self.design.simulate(seed))

    def orbit(self, seed: int) -> Orbit:
        return pictures.orbit(self.design.simulate(seed), seed)


def _instruments(t: int) -> Mask:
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
