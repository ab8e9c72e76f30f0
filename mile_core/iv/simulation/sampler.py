"""The paths along which IV samples grow, the axes along which designs vary, and their cost."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from mile_core.core.protocols import SHOWN_CELLS, DesignGrid, Sampler
from mile_core.iv.design import Design, halves, is_split
from mile_core.iv.simulation import nested
from mile_core.iv.simulation.batch import IvBatch
from mile_core.iv.studies.study import Study
from mile_core.numerics.draws import stream

_DOUBLINGS = 8


class IvSampler(Sampler[Design]):
    """Samples along the SIV, MWIV and weak paths, and what they cost."""

    paths = ("siv", "mwiv", "weak")
    axes = ("alpha", "lam")

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[IvBatch]:
        return iter(nested.growing_batches(steps, path == "mwiv", rng, reps))

    def one_sample(self, seed: int) -> IvBatch:
        if self.cells > SHOWN_CELLS:
            return next(self.draw_along("siv", [self.design], stream(seed), 1))
        study = self._study(seed)
        return IvBatch(study.data, study=lambda: study)

    def draw_through(self, path: str, steps: Sequence[Design], seed: int) -> Iterator[IvBatch]:
        starts = nested.shown_starts(self.design, seed)
        first, *later = nested.growing_batches(steps, path == "mwiv", stream(seed, 2), 1, starts)
        if not is_split(self.design):
            first = dataclasses.replace(first, study=cache(partial(self._study, seed)))
        return iter([first, *later])

    def _study(self, seed: int) -> Study:
        design = self.design
        return Study.of(*design.simulate(seed), design.sigma if design.sigma_known else None)

    def path_designs(self, path: str) -> DesignGrid[Design]:
        design = self.design
        titles = {
            "siv": f"SIV: K stays {design.k:,}",
            "mwiv": f"MWIV: K/N stays {design.k / design.n:.3g}",
            "weak": f"Weak: Nλ stays {design.n * design.lam:,.6g}",
        }
        # Where K stays put, so does its split between the halves, as α falls below one half.
        first, second = halves(design)
        same_split = design.imbalance
        if design.imbalance and 2 * design.k > design.n:
            same_split = max(first.k - second.k, 0) / design.k
        designs = tuple(
            dataclasses.replace(
                design,
                n=design.n * factor,
                k=design.k * (factor if path == "mwiv" else 1),
                lam=design.lam / (factor if path == "weak" else 1),
                imbalance=design.imbalance if path == "mwiv" or factor == 1 else same_split,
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
        return 300 if self.design.errors == "normal" else 300 + 2 * self.design.n

    def cost(self, work: Sequence[str]) -> float:
        return self.path_cost("siv", [self.design], work)

    def path_cost(self, path: str, steps: Sequence[Design], methods: Sequence[str]) -> float:
        nanoseconds = len(steps) * (8000.0 if "clr" in methods else 3000.0)
        if self.design.errors != "normal":
            n, k, total = steps[0].n, steps[0].k, steps[-1].n
            reps_per_basis = min(40, max(1, 500_000 // total))
            nanoseconds += total * (100 + k / 4) + n * k * (30 + k / 3) / reps_per_basis
        return nanoseconds * 1e-9

    def likelihood_cost(self) -> float:
        n, k = self.design.n, self.design.k
        basis = 0 if self.design.errors == "normal" else n * k * (30 + k / 3) * 1e-9
        return self.cost(["mile"]) + basis
