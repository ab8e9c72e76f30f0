"""The invariant likelihood of spells, with Lancaster's term for the rows that x uses up."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy import interpolate, optimize

from mile_core.dynamic_panel.balanced.likelihood import between_weight
from mile_core.dynamic_panel.balanced.squares import Parabola
from mile_core.dynamic_panel.general.panel import PanelArrays, Within
from mile_core.dynamic_panel.general.spells import Group, groups_of
from mile_core.numerics.arrays import Array, Real
from mile_core.numerics.bessel import log_0f1
from mile_core.numerics.roots import refine_roots


class Nuisance(NamedTuple):
    """The best σ² at each ρ, and each free group's weight w and λ there (groups × ρ)."""

    sigma2: Array
    weights: Array
    lams: Array


def lancaster_term(t: int) -> Polynomial:
    """b_T(ρ). Its derivative is f1/T."""
    j = np.arange(1, t)
    return Polynomial(np.append(0, (t - j) / (t * j)))


@lru_cache(maxsize=256)
def _weight_curve(m: int) -> interpolate.CubicSpline:
    """w/u against u = mσ²/B, where λ is at its best. It runs from 1 − 1/m to 1.

    Tabulating it once spares a root search in κ for every group, ρ and σ².
    """
    near = np.linspace(0, 1, 513)[1:]
    _, weight, u = between_weight(m, m * np.sqrt(1 - near) / near)
    return interpolate.CubicSpline(np.append(0, u), np.append(1 - 1 / m, weight / u))


def best_weight(m: int, u: Array) -> Array:
    """w = 1 − R(κ)² at the best λ of m free rows, from u = mσ²/B. It is 1 where λ is 0."""
    return np.where(u < 1, u * _weight_curve(m)(np.minimum(u, 1)), 1)


@dataclass(frozen=True, eq=False)
class SpellLikelihood:
    """With one lag and one variance, where σ² and each λ are found for any ρ."""

    within: Within
    groups: list[Group]

    @classmethod
    def of(cls, panel: PanelArrays) -> "SpellLikelihood":
        """Of a panel with one lag."""
        return cls(panel.within_spells, groups_of(panel))

    @cached_property
    def free_groups(self) -> list[Group]:
        """Those with rows in the invariant likelihood."""
        return [group for group in self.groups if group.free]

    @cached_property
    def correction(self) -> Polynomial:
        """Σ L·b_T(ρ), Lancaster's (2002) term."""
        terms = (group.corrected * lancaster_term(group.t) for group in self.groups)
        return sum(terms, Polynomial([0.0]))

    @cached_property
    def between(self) -> Parabola:
        """Each free group's B(ρ), in a column."""
        squares = [group.squares for group in self.free_groups]
        table = np.reshape([(b.minimum, b.curvature, b.vertex) for b in squares], (-1, 3))
        return Parabola(*table.T[..., None])

    @cached_property
    def _sizes(self) -> Array:
        """m and T, each in a column."""
        return np.reshape([(g.free, g.t) for g in self.free_groups], (-1, 2)).T[..., None]

    def _at(self, between: Array, sigma2: Array) -> Nuisance:
        m, t = self._sizes
        u = m * sigma2 / np.maximum(between, m * sigma2)
        weights = np.ones_like(u)
        for g, group in enumerate(self.free_groups):
            weights[g] = best_weight(group.free, u[g])
        return Nuisance(sigma2, weights, np.maximum(1 - weights, 0) / (u * t))

    def nuisance(self, rho: Array) -> Nuisance:
        """σ² solves (D + Σm)σ² = A + ΣwB."""
        within, between = self.within.squares(rho), self.between(rho)
        count = self.within.degrees + self._sizes[0].sum()

        def excess(sigma2: Array) -> Array:
            weighted = (self._at(between, sigma2).weights * between).sum(axis=0)
            return within + weighted - count * sigma2

        low, high = within / count, within / self.within.degrees
        if not self.free_groups:
            return self._at(between, high)
        return self._at(between, refine_roots(excess, low, high, excess(low), excess(high)))

    def loglik(self, rho: Array, sigma2: Array) -> Array:
        """At the best λ of each group."""
        between = self.between(rho)
        total = self.within.degrees * np.log(sigma2) + self.within.squares(rho) / sigma2
        lams = self._at(between, sigma2).lams
        for group, squares, lam in zip(self.free_groups, between, lams, strict=True):
            # As in the balanced panel, three terms that would cancel are kept as one square.
            m = group.free
            expected, observed = np.sqrt(group.t * lam), np.sqrt(squares / (m * sigma2))
            total = total + m * (np.log(sigma2) + (expected - observed) ** 2)
            total -= 2 * log_0f1(m / 2, m * expected * observed, scaled=True)
        with np.errstate(over="ignore"):
            return self.correction(rho) - total / 2

    def profile(self, rho: Array) -> Array:
        """The log-likelihood at the best σ² too."""
        return self.loglik(rho, self.nuisance(rho).sigma2)

    def slope(self, rho: Array) -> Array:
        """The profile's derivative."""
        sigma2, weights, _ = self.nuisance(rho)
        pull = _pull(self.within.squares, rho) + (weights * _pull(self.between, rho)).sum(axis=0)
        with np.errstate(over="ignore"):
            return pull / sigma2 + self._correction_slope(rho)

    @cached_property
    def _correction_slope(self) -> Polynomial:
        return self.correction.deriv()

    @property
    def scale(self) -> float:
        """The within estimate's classical standard error."""
        squares = self.within.squares
        return float(np.sqrt(squares.minimum / (squares.curvature * self.within.degrees)))

    def around(self, rho: float) -> Array:
        """ρ between two neighbours that are close enough for a derivative."""
        return rho + max(1e-3 * self.scale, 1e-14 * abs(rho)) * np.array([-1, 0, 1])

    def information(self, rho: float) -> float:
        """Minus the profile's second derivative."""
        points = self.around(rho)
        return float(-np.gradient(self.slope(points), points)[1])

    @cached_property
    def scan(self) -> tuple[Array, Array]:
        """A grid that is fine near each parabola's vertex, and the profile's slope on it."""
        squares = self.within.squares
        reach = np.sqrt(squares.minimum / squares.curvature)
        pieces = [squares.vertex + reach * np.sinh(np.linspace(-4, 4, 321))]
        for b in (group.squares for group in self.free_groups):
            if b.curvature > 0:
                width = np.sqrt((b.minimum + squares.minimum / self.within.degrees) / b.curvature)
                pieces.append(b.vertex + width * np.sinh(np.linspace(-3, 3, 25)))
        grid = np.unique(np.concatenate(pieces))
        slopes = self.slope(grid)
        if self.correction.coef.any():
            # Below −1 Lancaster's polynomials alternate in sign, and make peaks of their own.
            falls = np.flatnonzero((slopes <= 0) & (grid < min(-1, squares.vertex)))
            first = falls.max(initial=0)
            grid, slopes = grid[first:], slopes[first:]
        finite = np.isfinite(slopes)
        return grid[finite], slopes[finite]

    @cached_property
    def peaks(self) -> Array:
        """The local maxima, highest first. Lancaster's term has no global one."""
        grid, slopes = self.scan
        if not ((slopes[:-1] > 0) & (slopes[1:] <= 0)).any():
            # The slope may dip below zero between two points of the grid.
            grid = np.sort(np.append(grid, self.flattest))
            slopes = self.slope(grid)
        cells = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
        start, width = grid[cells], np.diff(grid)[cells]
        bracket = np.zeros(len(cells)), np.ones(len(cells)), slopes[cells], slopes[cells + 1]
        found = start + width * refine_roots(lambda at: self.slope(start + at * width), *bracket)
        return found[np.argsort(-self.profile(found))]

    @cached_property
    def flattest(self) -> float:
        """Where a profile without a peak rises least, above the within estimate."""
        grid, slopes = self.scan
        best = np.where(grid >= self.within.squares.vertex, slopes, np.inf).argmin()
        bounds = grid[np.clip([best - 1, best + 1], 0, len(grid) - 1)]
        return float(
            optimize.minimize_scalar(
                lambda rho: self.slope(np.array([rho]))[0], bounds=bounds, options={"xatol": 1e-9}
            ).x
        )

    @property
    def lesser_peaks(self) -> list[dict[str, float]]:
        """The other local maxima, each with its `drop` below the highest."""
        heights = self.profile(self.peaks)
        pairs = zip(self.peaks[1:], heights[1:], strict=True)
        return [{"rho": float(rho), "drop": float(heights[0] - height)} for rho, height in pairs]

    @property
    def estimate(self) -> float:
        """MILE's ρ: the highest peak, or else the flattest point."""
        return float(self.peaks[0]) if len(self.peaks) else self.flattest


def _pull(squares: Parabola, rho: Real) -> Array:
    """The product of lag and error: minus half the parabola's slope."""
    return squares.curvature * (squares.vertex - rho)
