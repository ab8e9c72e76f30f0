"""Inference on ρ from each unit's own sums, which needs neither normal errors nor one variance."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from mile_core.core.results import ConfidenceSet
from mile_core.dynamic_panel.balanced.squares import product_pairs
from mile_core.numerics.arrays import Array, Mask
from mile_core.numerics.roots import pieces_below_zero

_NEAR_ONE = 1e-8
_GROWTH = 0.05
# The test is not MILE's own, and may reject its estimate. If it accepts a value within this many
# steps, the interval is stretched to the estimate. If not, the model does not fit: under a correct
# one that happens in at most 1% of samples.
NEAR_STEPS = 2


def lag_slope(rho: Array, t: int) -> Array:
    """c = f₁/T: the within product of lag and residual has mean −cσ² at the true ρ."""
    with np.errstate(over="ignore"):
        return np.clip(polyval(rho, np.arange(t - 1, 0, -1) / t), -1e100, 1e100)


class UnitSums(NamedTuple):
    """Each unit's within and between products of lag and residual, for a batch of panels.

    The six are e·e, lag·e and lag·lag, within and then between, with e taken at `centre`. Only
    their totals and a triangular factor are kept, so a statistic costs the same at any N.
    """

    t: int
    scale: Array  # The within estimator's standard error.
    centre: Array
    totals: Array  # batch × 6
    factor: Array  # batch × 6 × 6, or fewer rows with fewer units

    @classmethod
    def of(cls, units: Array, centre: Array, scale: Array) -> "UnitSums":
        """From batch × units × (T + 1), less the initial value. `centre` is MILE's ρ."""
        pairs = product_pairs(units, centre[:, None, None])
        products = np.stack([np.einsum("bit,bit->bi", *pair) for pair in pairs], axis=1)
        factor = np.asarray(np.linalg.qr(products.mT, mode="r"))
        return cls(units.shape[-1] - 1, scale, centre, products.sum(axis=2), factor)

    @classmethod
    def joined(cls, parts: Iterable["UnitSums"]) -> "UnitSums":
        """Consecutive batches as one."""
        t, *arrays = zip(*parts, strict=True)
        return cls(t[0], *map(np.concatenate, arrays))

    def length(self, coefficients: Array) -> Array:
        """The root of Σ_i (coefficients · unit i's six)², for batch × 6 × points."""
        return np.linalg.norm(self.factor @ coefficients, axis=1)

    def excess(self, rho: Array, level: float) -> Array:
        """The score statistic at batch × points values of ρ, less its χ²(1) critical value."""
        # At w = 1 every unit's score is zero if ρ = 1 or T = 2, so the statistic's limit is used.
        at_one = (np.abs(rho - 1) < _NEAR_ONE) & (self._weight(rho) == 1)
        rho = np.where(at_one, 1 + _NEAR_ONE, rho)
        w = self._weight(rho) * (self.t > 2)
        move, c = rho - self.centre[:, None], lag_slope(rho, self.t)
        scale = 1 / (1 + np.abs(c))

        def of_six(product: Array, square: Array) -> list[Array]:
            return [square, product - 2 * move * square, move * (move * square - product)]

        within, between = of_six(scale, scale * c / (self.t - 1)), of_six(scale * w, -scale * w * c)
        coefficients = np.stack([*within, *between], axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.vecmat(self.totals, coefficients) / self.length(coefficients)
        return np.nan_to_num(ratio**2) - special.chdtri(1, 1 - level)

    def _weight(self, rho: Array) -> Array:
        move, totals = rho - self.centre[:, None], self.totals.T[..., None]
        within, between = (a - move * (2 * b - move * c) for a, b, c in (totals[:3], totals[3:]))
        return within / np.maximum(within, (self.t - 1) * between)


def score_set(sums: UnitSums, level: float) -> ConfidenceSet:
    """The score interval of one sample."""
    estimate, scale = sums.centre[0], sums.scale[0]
    return accepted_piece(lambda rho: sums.excess(rho[None], level)[0], estimate, scale, level)


def covers(sums: UnitSums, truth: float, level: float = 0.95) -> Mask:
    """Whether each sample's `score_set` holds the truth, without finding its ends."""
    places = (truth - sums.centre) / sums.scale
    steps = _steps(np.abs(places[np.isfinite(places)]).max(initial=NEAR_STEPS + 1))
    accepted = sums.excess(sums.centre[:, None] + sums.scale[:, None] * steps, level) <= 0
    piece, middle = _nearest_run(accepted), len(steps) // 2
    rows, after = np.arange(len(piece)), np.searchsorted(steps, places).clip(1, len(steps) - 1)
    below, above = piece[rows, after - 1], piece[rows, after]
    at_truth = sums.excess(np.full((len(piece), 1), truth), level)[:, 0] <= 0
    starts_beyond = (places > 0) & (after <= piece.argmax(axis=1))
    starts_beyond |= (places < 0) & (len(steps) - after <= piece[:, ::-1].argmax(axis=1))
    stretched = piece.any(axis=1) & ~accepted[:, middle] & starts_beyond
    return (below & above) | ((below | above) & at_truth) | stretched


def accepted_piece(
    excess: Callable[[Array], Array], estimate: float, scale: float, level: float
) -> ConfidenceSet:
    """Of the values where `excess` ≤ 0, the piece that holds the estimate; see `NEAR_STEPS`.

    A score vanishes at every turning point, so its test accepts stray pieces far away. The search
    moves in steps of `scale`, the within estimator's standard error. A finer one would stop at
    the slivers that the test rejects beside ρ = 1, where it is nearly 0/0, and cover less. A
    piece that reaches a million is taken to be unbounded.
    """
    grid = estimate + scale * _steps(1e6 / min(scale, 1))
    run = np.flatnonzero(_nearest_run(excess(grid)[None] <= 0)[0])
    pieces = pieces_below_zero(excess, grid[max(run[0] - 1, 0) : run[-1] + 2]) if len(run) else []
    held = tuple((min(low, float(estimate)), max(high, float(estimate))) for low, high in pieces)
    return ConfidenceSet(held, level)


def _steps(reach: float) -> Array:
    """From 0 to past ±reach, in steps of 1 that grow to a twentieth of the distance."""
    count = int(np.arcsinh(_GROWTH * reach) / _GROWTH) + 1
    return np.sinh(_GROWTH * np.arange(-count, count + 1)) / _GROWTH


def _nearest_run(accepted: Mask) -> Mask:
    """In each row, the unbroken run that comes nearest to the middle, if it comes near at all."""
    distance = np.abs(np.arange(accepted.shape[1]) - accepted.shape[1] // 2)
    nearest = np.where(accepted, distance, np.inf).argmin(axis=1, keepdims=True)
    runs = (~accepted).cumsum(axis=1)
    return (
        accepted
        & (distance[nearest] <= NEAR_STEPS)
        & (runs == np.take_along_axis(runs, nearest, axis=1))
    )
