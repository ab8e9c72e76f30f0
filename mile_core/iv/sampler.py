"""How samples of the IV model are drawn and grown, and what that costs."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mile_core.core.protocols import SHOWN_CELLS, Batch, DesignGrid, Sampler
from mile_core.core.results import Estimates, critical_value
from mile_core.iv import estimators, inference
from mile_core.iv.design import Design
from mile_core.iv.projections import Projections
from mile_core.iv.reduction import reduce_data
from mile_core.iv.simulation import growing_projections
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream

_DOUBLINGS = 8


@dataclass(frozen=True)
class IvBatch(Batch):
    data: Projections

    def estimate(self, method: str) -> Estimates:
        with np.errstate(divide="ignore", invalid="ignore"):
            return getattr(estimators, method)(self.data)

    def covers(self, interval: str, truth: float) -> Array:
        data = self.data
        larger, smaller, beta = data.spectrum
        if interval == "conventional":
            reach = critical_value(0.95) * estimators.conventional_error(data)
            return 1.0 * (np.abs(beta - truth) <= reach)
        if interval == "ar":
            return 1.0 * (data.misfit(truth) <= inference.anderson_rubin_threshold(data, 0.95))
        return 1.0 * (inference.clr_p_value(data.k, data.misfit(truth) - smaller, larger) >= 0.05)


class IvSampler(Sampler[Design]):
    paths = ("siv", "mwiv", "weak")
    axes = ("alpha", "lam")

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[IvBatch]:
        return map(IvBatch, growing_projections(steps, path == "mwiv", rng, reps))

    def one_sample(self, seed: int) -> IvBatch:
        design = self.design
        if self.cells > SHOWN_CELLS:
            return next(self.draw_along("siv", [design], stream(seed), 1))
        sigma = design.sigma if design.sigma_known else None
        return IvBatch(reduce_data(*design.simulate(seed), sigma, None)[0])

    def path_designs(self, path: str) -> DesignGrid[Design]:
        design = self.design
        titles = {
            "siv": f"SIV: K stays {design.k:,}",
            "mwiv": f"MWIV: K/N stays {design.k / design.n:.3g}",
            "weak": f"Weak: Nλ stays {design.n * design.lam:,.6g}",
        }
        designs = tuple(
            dataclasses.replace(
                design,
                n=design.n * factor,
                k=design.k * (factor if path == "mwiv" else 1),
                lam=design.lam / (factor if path == "weak" else 1),
            )
            for factor in (2**doubling for doubling in range(_DOUBLINGS + 1))
        )
        sizes = tuple(step.n for step in designs)
        return DesignGrid(titles[path], "Observations N", sizes, designs, design.n, log=True)

    def sweep(self, axis: str) -> DesignGrid[Design]:
        design = self.design
        if axis == "lam":
            strengths = np.geomspace(0.02, max(10, design.lam), 61).tolist()
            return self.vary("lam", strengths, "λ", "Instrument strength λ", log=True)
        most = design.n - 2
        counts = {max(1, min(most, round(a * design.n))) for a in np.linspace(0, 0.8, 41)}
        grid = self.vary("k", sorted(counts), "α", "Instruments per observation α = K/N")
        shares = tuple(k / design.n for k in grid.positions)
        return dataclasses.replace(grid, positions=shares, here=design.k / design.n)

    def smaller(self) -> Design:
        k = max(1, self.design.k // 2)
        return dataclasses.replace(self.design, n=max(k + 2, self.design.n // 2), k=k)

    @property
    def cells(self) -> int:
        return self.design.n * (self.design.k + 2)

    @property
    def footprint(self) -> int:
        return 300 + (self.design.errors != "normal") * 2 * self.design.n

    def cost(self, work: Sequence[str]) -> float:
        return self.path_cost("siv", [self.design], work)

    def path_cost(self, path: str, steps: Sequence[Design], methods: Sequence[str]) -> float:
        nanoseconds = len(steps) * (3000.0 + 5000 * ("clr" in methods))
        if self.design.errors != "normal":
            n, k, total = steps[0].n, steps[0].k, steps[-1].n
            reps_per_basis = min(40, max(1, 500_000 // total))
            nanoseconds += total * (100 + k / 4) + n * k * (30 + k / 3) / reps_per_basis
        return nanoseconds * 1e-9

    def likelihood_cost(self) -> float:
        basis = self.design.n * self.design.k * (30 + self.design.k / 3) * 1e-9
        return self.cost(["mile"]) + (self.design.errors != "normal") * basis
