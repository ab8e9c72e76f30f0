"""How IV samples are drawn and grown, without building the instruments' regression.

Each step adds a block of observations. Along "mwiv" the block brings instruments of its own; on
the other paths it shares the old ones. Draws are of independent standard errors, in coordinates
whose first axis is the direction of Zπ; the correlation and the signal are added afterwards.
"""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from mile_core.core import checks
from mile_core.core.protocols import SHOWN_CELLS, Batch, DesignGrid, Sampler, by_batch
from mile_core.core.results import Estimates, critical_value
from mile_core.iv.design import Design, error_factor, standard_draws, structural_sigma
from mile_core.iv.estimation import estimators, inference
from mile_core.iv.estimation.projections import Projections
from mile_core.iv.studies.reduction import reduce_data
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import random_frames, standard_errors, stream, wishart_rows
from mile_core.numerics.linear import triangular_factor

_DOUBLINGS = 8


@dataclass(frozen=True)
class IvBatch(Batch):
    data: Projections

    def estimate(self, method: str) -> Estimates:
        with np.errstate(divide="ignore", invalid="ignore"):
            return getattr(estimators, method)(self.data)

    @classmethod
    def estimate_all(
        cls, batches: Sequence[Self], method: str, parameters: Sequence[str]
    ) -> Sequence[Mapping[str, Array]]:
        if list(parameters) != ["beta"]:
            return super().estimate_all(batches, method, parameters)
        # Given Σ, an estimate of β needs neither N nor K, so all steps can pass as one batch.
        parts = [batch.data for batch in batches]
        explained, residual, sigma = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("explained", "residual", "sigma")
        )
        data = Projections(parts[-1].n, parts[-1].k, explained, residual, parts[0].offset, sigma)
        with np.errstate(divide="ignore", invalid="ignore"):
            is_liml = method in ("mile", "mle", "md")
            beta = data.spectrum[2] if is_liml else cls(data).estimate(method).values["beta"]
        return by_batch({"beta": beta}, (len(part.explained) for part in parts))

    def covers(self, interval: str, truth: float) -> Array:
        data = self.data
        larger, smaller, beta = data.spectrum
        if interval == "conventional":
            reach = critical_value(0.95) * estimators.conventional_error(data)
            return 1.0 * (np.abs(beta - truth) <= reach)
        if interval == "ar":
            return 1.0 * (data.misfit(truth) <= inference.anderson_rubin_threshold(data, 0.95))
        # The critical value lies between those of χ²(1) and χ²(K), which settles most samples.
        ratio = data.misfit(truth) - smaller
        covered = ratio <= special.chdtri(1, 0.05)
        close = ~covered & (ratio <= special.chdtri(data.k, 0.05))
        covered[close] = inference.clr_p_value(data.k, ratio[close], larger[close]) >= 0.05
        return 1.0 * covered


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

    def draw_through(self, path: str, steps: Sequence[Design], seed: int) -> Iterator[IvBatch]:
        design = self.design
        first = _shown_errors(design.n, design.k, design.errors, seed)
        return map(IvBatch, growing_projections(steps, path == "mwiv", stream(seed, 2), 1, first))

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


# A block's errors projected on its instruments (batch × rows × 2, the signal's axis first),
# and the Gram matrix of all its errors.
Block = tuple[Array, Array]


class Start(NamedTuple):
    """A first block that is given, not drawn."""

    block: Block
    basis: Array  # Of its instruments. Empty under normal errors, which need none.


@lru_cache(maxsize=4)  # Paths side by side share it, and it stays as β, λ and ρ move.
def _shown_errors(n: int, k: int, kind: str, seed: int) -> Start:
    """The standard errors and the instruments behind `Design.simulate(seed)`."""
    errors, z, signal = standard_draws(n, k, kind, seed)
    z[:, 0] = signal  # The same span, with the signal's axis first.
    gram = _gram(errors[None])
    if kind == "normal":
        factor = triangular_factor([z, errors])
        along, rest = np.sign(factor[0, 0]) * factor[:1, k:], factor[1:k, k:]
        return Start((np.vstack([along, np.linalg.qr(rest, "r")])[None], gram), np.empty(0))
    basis, factor = np.linalg.qr(z)
    basis[:, 0] *= np.sign(factor[0, 0])
    return Start(((basis.T @ errors)[None], gram), basis)


def growing_projections(
    steps: Sequence[Design],
    new_instruments: bool,
    rng: np.random.Generator,
    reps: int,
    start: Start | None = None,
) -> list[Projections]:
    sizes = np.diff([0, *(step.n for step in steps)]).tolist()
    draw = _normal_blocks if steps[0].errors == "normal" else _full_blocks
    projected, grams = zip(*draw(steps, sizes, new_instruments, rng, reps, start), strict=True)
    # All steps at once: they run along the first axis.
    shared = np.array([rows[:, :1] for rows in projected] if new_instruments else projected)
    roots = np.sqrt([sizes, np.cumsum(sizes)])[..., None, None, None]
    pooled = _running(roots[0] * shared) / roots[1]
    explained = _running(np.array([*map(_gram, projected)])) if new_instruments else _gram(pooled)
    return with_signal(steps, pooled[:, :, 0], explained, _running(np.array(grams)) - explained)


def _running(blocks: Array) -> Array:
    """Cumulative sums in place, which `cumsum` is slow to make along a first axis."""
    for before, block in pairwise(blocks):
        block += before
    return blocks


def _gram(rows: Array) -> Array:
    return rows.mT @ rows.copy()  # The symmetric routine is twice as slow on matrices this small.


def _normal_blocks(
    steps: Sequence[Design],
    sizes: Sequence[int],
    new_instruments: bool,
    rng: np.random.Generator,
    reps: int,
    start: Start | None,
) -> Iterator[Block]:
    """Wishart draws, whose cost depends on neither N nor K."""

    def block(size: int, k: int, rest: Array) -> Block:
        projected = np.concatenate([rng.standard_normal((reps, 1, 2)), rest], axis=1)
        residual = wishart_rows(rng, reps, size - k, 2)
        return projected, _gram(np.concatenate([projected, residual], axis=1))

    # The first block is drawn alike on every path, so that all start from the same samples.
    k = steps[0].k
    projected, gram = (
        start.block if start else block(sizes[0], k, wishart_rows(rng, reps, k - 1, 2))
    )
    if new_instruments:
        yield projected, gram
        for size, added in zip(
            sizes[1:], np.diff([step.k for step in steps]).tolist(), strict=True
        ):
            yield block(size, added, wishart_rows(rng, reps, added - 1, 2))
        return
    # Blocks that share instruments are added row by row, so one Bartlett factor spans them all.
    used, columns = projected.shape[1], 2 * len(sizes[1:])
    below = wishart_rows(rng, reps, k - used, columns)
    later = np.concatenate([rng.standard_normal((reps, used - 1, columns)), below], axis=1)
    yield np.pad(projected, ((0, 0), (0, below.shape[1]), (0, 0))), gram
    for index, size in enumerate(sizes[1:]):
        yield block(size, k, later[..., 2 * index : 2 * index + 2])


def _full_blocks(
    steps: Sequence[Design],
    sizes: Sequence[int],
    new_instruments: bool,
    rng: np.random.Generator,
    reps: int,
    start: Start | None,
) -> Iterator[Block]:
    """Every error drawn. One random Z serves the batch, and later blocks are copies of it."""
    n, k = steps[0].n, steps[0].k
    checks.fits_in_memory(n * k)
    basis = random_frames(rng, 1, n, k)[0] if start is None else start.basis
    if start:
        yield start.block
    for size in sizes[bool(start) :]:
        copies = size // n
        errors = standard_errors(rng, steps[0].errors, (reps, 2, size))
        each = (errors.reshape(-1, n) @ basis).reshape(reps, 2, copies, k)
        projected = each.sum(axis=2) / np.sqrt(copies)
        if new_instruments:
            # The signal is spread evenly over the copies' first axes. What remains of those axes
            # is their deviations from the mean.
            each[..., 0] -= each[..., 0].mean(axis=2, keepdims=True)
            projected = np.concatenate([projected[..., :1], each.reshape(reps, 2, -1)], axis=2)
        yield projected.mT, errors @ errors.mT


def with_signal(
    steps: Sequence[Design], along: Array, explained: Array, residual: Array
) -> list[Projections]:
    """From standard errors to Y = [u : y2]. `along` is their coordinate on the signal's axis.

    The arrays are steps × batch × ….
    """
    design = steps[0]
    factor = error_factor(design)
    # F'XF for every sample in one product.
    both_sides = (factor[:, None, :, None] * factor[:, None]).reshape(4, 4)
    explained, residual = (
        (gram.reshape(-1, 4) @ both_sides).reshape(gram.shape) for gram in (explained, residual)
    )
    signal = np.sqrt([[step.n * step.lam] for step in steps])
    u, v2 = (signal * (along @ column) for column in factor.T)
    explained[..., 0, 1] += u
    explained[..., 1, 0] += u
    explained[..., 1, 1] += 2 * v2 + signal**2
    sigma = structural_sigma(design) if design.sigma_known else None
    return [
        Projections(step.n, step.k, explained[i], residual[i], design.beta, sigma)
        for i, step in enumerate(steps)
    ]
