"""How IV samples are drawn and grown, without building the instruments' regression.

Each step adds a block of observations. Along "mwiv" the block brings instruments of its own; on
the other paths it shares the old ones. Draws are of independent standard errors, in coordinates
whose first axis is the direction of Zπ; the correlation and the signal are added afterwards.
Where the halves of the rows differ, each grows in this way by itself.
"""

import math
import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mile_core.core import checks
from mile_core.iv.design import (
    Design,
    error_factor,
    halves,
    is_split,
    standard_draws,
    structural_sigma,
)
from mile_core.iv.estimation.projections import Projections
from mile_core.iv.simulation import frames
from mile_core.iv.simulation.batch import IvBatch
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import random_frames, standard_errors, wishart_rows
from mile_core.numerics.linear import triangular_factor

# A block's errors projected on its instruments (batch × rows × 2, the signal's axis first),
# and the Gram matrix of all its errors.
Block = tuple[Array, Array]


class Start(NamedTuple):
    """A first block that is given, not drawn."""

    block: Block
    basis: Array  # Of its instruments. Empty under normal errors, which need none.


class Draws(NamedTuple):
    """Standard errors, reduced. Each array is steps × batch × …."""

    along: Array  # Their coordinate on the signal's axis.
    explained: Array  # Their Gram matrix on the instruments, that axis included.
    residual: Array
    counts: Sequence[int]  # The instruments at each step.


class Growth(NamedTuple):
    """How a sample, or one half of it, grows from block to block."""

    sizes: list[int]  # Each block's rows.
    added: list[int]  # The instruments that it brings.
    shared: bool  # Whether all blocks use the first one's instruments.

    @classmethod
    def through(cls, rows: Sequence[int], counts: Sequence[int], shared: bool) -> "Growth":
        """From the rows and instruments at each step."""
        sizes = np.diff([0, *rows])
        added = np.diff([0, *counts]).clip(0, sizes)
        if shared:
            added[1:] = 0
        return cls(sizes.tolist(), added.tolist(), shared)

    @property
    def widths(self) -> list[int]:
        """The axes that each block is projected on, of which the signal's is always one."""
        return [self.added[0] if self.shared else max(count, 1) for count in self.added]


def shown_starts(design: Design, seed: int) -> tuple[Start, ...]:
    """The first block of the whole sample, or of each half, as in `design.simulate(seed)`."""
    if not is_split(design):
        return (_shown_errors(design.n, design.k, design.errors, seed),)
    return tuple(
        _shown_half(half.rows, half.k, design.errors, seed, index)
        for index, half in enumerate(halves(design))
    )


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


@lru_cache(maxsize=8)
def _shown_half(rows: int, k: int, kind: str, seed: int, index: int) -> Start:
    errors, signs, _ = frames.half_draws(rows, k, kind, seed, index)
    projected = frames.on_frame(errors.T, signs, k).T
    if kind == "normal":
        projected = np.vstack([projected[:1], np.linalg.qr(projected[1:], "r")])
    return Start((projected[None], _gram(errors[None])), np.empty(0))


def growing_batches(
    steps: Sequence[Design],
    new_instruments: bool,
    rng: np.random.Generator,
    reps: int,
    starts: Sequence[Start | None] = (None, None),
) -> list[IvBatch]:
    """A batch for each step, each sample containing the one before."""
    kind, shared = steps[0].errors, not new_instruments
    if not is_split(steps[0]):
        growth = Growth.through([step.n for step in steps], [step.k for step in steps], shared)
        if kind == "normal":
            draws = _pooled(growth, _normal_blocks(growth, kind, rng, reps, starts[0]))
        else:
            draws = _full_draws(growth, kind, rng, reps, starts[0])
        return with_signal(steps, [draws])
    parts = []
    draw = _normal_blocks if kind == "normal" else _frame_blocks
    # A stream for each half, so that every path starts from the same samples.
    for index, own_rng in enumerate(rng.spawn(2)):
        own = [halves(step)[index] for step in steps]
        growth = Growth.through([half.rows for half in own], [half.k for half in own], shared)
        parts.append(_pooled(growth, draw(growth, kind, own_rng, reps, starts[index])))
    return with_signal(steps, parts)


def _pooled(growth: Growth, blocks: Iterable[Block]) -> Draws:
    """All steps at once: they run along the first axis."""
    projected, grams = zip(*blocks, strict=True)
    common = np.array(projected if growth.shared else [rows[:, :1] for rows in projected])
    roots = np.sqrt(np.array([growth.sizes, np.cumsum(growth.sizes)]))[..., None, None, None]
    pooled = _running(roots[0] * common) / roots[1]
    if growth.shared:
        explained = _gram(pooled)
    else:
        gains = np.array([*map(_gram, projected)])
        for step in np.flatnonzero(np.array(growth.added) == 0):
            # A block that brings no instrument only lengthens the signal's axis.
            gains[step] = _gram(pooled[step]) - _gram(pooled[step - 1])
        explained = _running(gains)
    residual = _running(np.array(grams)) - explained
    return Draws(pooled[:, :, 0], explained, residual, np.cumsum(growth.added).tolist())


def _running(blocks: Array) -> Array:
    """Cumulative sums in place, which `cumsum` is slow to make along a first axis."""
    for before, block in pairwise(blocks):
        block += before
    return blocks


def _gram(rows: Array) -> Array:
    return rows.mT @ rows.copy()  # The symmetric routine is twice as slow on matrices this small.


def _normal_blocks(
    growth: Growth, kind: str, rng: np.random.Generator, reps: int, start: Start | None
) -> Iterator[Block]:
    """Wishart draws, whose cost depends on neither N nor K."""

    def block(size: int, k: int, rest: Array) -> Block:
        projected = np.concatenate([rng.standard_normal((reps, 1, 2)), rest], axis=1)
        residual = wishart_rows(rng, reps, size - k, 2)
        return projected, _gram(np.concatenate([projected, residual], axis=1))

    # The first block is drawn alike on every path, so that all start from the same samples.
    (first, *sizes), (k, *widths) = growth.sizes, growth.widths
    projected, gram = start.block if start else block(first, k, wishart_rows(rng, reps, k - 1, 2))
    if not growth.shared:
        yield projected, gram
        for size, width in zip(sizes, widths, strict=True):
            yield block(size, width, wishart_rows(rng, reps, width - 1, 2))
        return
    # Blocks that share instruments are added row by row, so one Bartlett factor spans them all.
    used, columns = projected.shape[1], 2 * len(sizes)
    below = wishart_rows(rng, reps, k - used, columns)
    later = np.concatenate([rng.standard_normal((reps, used - 1, columns)), below], axis=1)
    yield np.pad(projected, ((0, 0), (0, below.shape[1]), (0, 0))), gram
    for index, size in enumerate(sizes):
        yield block(size, k, later[..., 2 * index : 2 * index + 2])


def _full_draws(
    growth: Growth, kind: str, rng: np.random.Generator, reps: int, start: Start | None
) -> Draws:
    """Every error drawn, which is dear. Paths side by side use the same ones, as do β, λ and ρ."""
    sizes, k = tuple(growth.sizes), growth.added[0]
    if start:
        return _draw_both_ways(sizes, k, kind, reps, rng, start)[growth.shared]
    found, rng.bit_generator.state = _remembered(sizes, k, kind, reps, pickle.dumps(rng))
    return found[growth.shared]


@lru_cache(maxsize=128)  # The chunks of a few charts, of at most 0.3 MB each.
def _remembered(
    sizes: tuple[int, ...], k: int, kind: str, reps: int, frozen_rng: bytes
) -> tuple[dict[bool, Draws], Mapping[str, Any]]:
    """`_draw_both_ways` from a generator's state, and the state that it leaves."""
    rng = pickle.loads(frozen_rng)
    return _draw_both_ways(sizes, k, kind, reps, rng, None), rng.bit_generator.state


def _draw_both_ways(
    sizes: Sequence[int],
    k: int,
    kind: str,
    reps: int,
    rng: np.random.Generator,
    start: Start | None,
) -> dict[bool, Draws]:
    """By whether the blocks share instruments. One random Z serves all; later blocks copy it."""
    n = sizes[0]
    checks.fits_in_memory(n * k)
    basis = random_frames(rng, 1, n, k)[0] if start is None else start.basis
    with_shared, with_own = ([start.block], [start.block]) if start else ([], [])
    for size in sizes[len(with_own) :]:
        copies = size // n
        errors = standard_errors(rng, kind, (reps, 2, size))
        each, gram = (errors.reshape(-1, n) @ basis).reshape(reps, 2, copies, k), errors @ errors.mT
        common = each.sum(axis=2) / np.sqrt(copies)
        # The signal is spread evenly over the copies' first axes. What remains of those axes is
        # their deviations from the mean.
        each[..., 0] -= each[..., 0].mean(axis=2, keepdims=True)
        own = np.concatenate([common[..., :1], each.reshape(reps, 2, -1)], axis=2)
        with_shared.append((common.mT, gram))
        with_own.append((own.mT, gram))
    rows = np.cumsum(sizes).tolist()
    counts = [k * total // n for total in rows]
    return {
        shared: _pooled(Growth.through(rows, counts, shared), blocks)
        for shared, blocks in ((True, with_shared), (False, with_own))
    }


def _frame_blocks(
    growth: Growth, kind: str, rng: np.random.Generator, reps: int, start: Start | None
) -> Iterator[Block]:
    """Every error drawn, and projected on instruments that give a block's rows one leverage."""
    if start:
        yield start.block
    for size, width in list(zip(growth.sizes, growth.widths, strict=True))[bool(start) :]:
        errors = standard_errors(rng, kind, (reps, 2, size))
        projected = frames.on_frame(errors, frames.random_signs(rng, size), width)
        yield projected.mT, errors @ errors.mT


def with_signal(steps: Sequence[Design], parts: Sequence[Draws]) -> list[IvBatch]:
    """From the standard errors of the whole sample, or of its two halves, to Y = [u : y2]."""
    design = steps[0]
    spreads = [half.spread for half in halves(design)] if len(parts) == 2 else [1.0]
    signal = np.sqrt([[step.n * step.lam / len(parts)] for step in steps])
    moved = [
        _structural(part, error_factor(design.rho, spread), signal)
        for part, spread in zip(parts, spreads, strict=True)
    ]
    sigma = structural_sigma(design) if design.sigma_known else None

    def projections(n: int, k: int, explained: Array, residual: Array) -> Projections:
        return Projections(n, k, explained, residual, design.beta, sigma)

    if len(parts) == 1:
        by_step = zip(steps, moved[0].explained, moved[0].residual, strict=True)
        return [IvBatch(projections(step.n, step.k, *grams)) for step, *grams in by_step]
    batches, (first, second) = [], moved
    for i, step in enumerate(steps):
        explained = first.explained[i] + second.explained[i]
        residual = first.residual[i] + second.residual[i]
        if step.k == 1:  # The halves' two axes make one instrument, and their contrast a residual.
            contrast = _gram((first.along[i] - second.along[i])[:, None] / math.sqrt(2))
            batches.append(
                IvBatch(projections(step.n, 1, explained - contrast, residual + contrast))
            )
            continue
        own = tuple(
            projections(half.rows, part.counts[i], part.explained[i], part.residual[i])
            for half, part in zip(halves(step), moved, strict=True)
        )
        batches.append(IvBatch(projections(step.n, step.k, explained, residual), own))
    return batches


def _structural(draws: Draws, factor: Array, signal: Array) -> Draws:
    """The same for [u : y2], whose errors are the standard ones times `factor`."""
    # F'XF for every sample in one product.
    both_sides = (factor[:, None, :, None] * factor[:, None]).reshape(4, 4)
    explained, residual = (
        (gram.reshape(-1, 4) @ both_sides).reshape(gram.shape)
        for gram in (draws.explained, draws.residual)
    )
    u, v2 = (draws.along @ column for column in factor.T)
    explained[..., 0, 1] += signal * u
    explained[..., 1, 0] += signal * u
    explained[..., 1, 1] += 2 * signal * v2 + signal**2
    return Draws(np.stack([u, v2 + signal], axis=-1), explained, residual, draws.counts)
