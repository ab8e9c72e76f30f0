"""Inference on ρ beyond the information matrix: a sandwich, and a likelihood-ratio set."""

import numpy as np
from scipy import special

from mile_core.core.results import ConfidenceSet
from mile_core.dynamic_panel import likelihood
from mile_core.dynamic_panel.sums import Sums, split
from mile_core.numerics.arrays import Array
from mile_core.numerics.roots import refine_roots


def robust_error(units: Array, sums: Sums) -> Array:
    """MILE's sandwich standard error for ρ, from each unit's influence on its equation.

    ρ̂ solves a(ρ) + w·b(ρ) = 0, where a and b are the within and between products of lag and
    residual, and w depends on A/B alone.
    """
    peak = likelihood.global_maximum(sums)
    lags = split(units[..., :-1])
    residuals = split(units[..., 1:] - peak.rho[:, None, None] * units[..., :-1])
    a_unit, b_unit = (_by_unit(lag, e) for lag, e in zip(lags, residuals, strict=True))
    within_unit, between_unit = (_by_unit(e, e) for e in residuals)
    within, between = sums.within(peak.rho), sums.between(peak.rho)
    between = np.maximum(between, np.finfo(float).tiny)
    a, b = a_unit.sum(axis=1) / sums.n, b_unit.sum(axis=1) / sums.n

    weight = likelihood.between_weight(sums.n, peak.kappa)[1]
    response = b * weight * _weight_elasticity(sums, peak.kappa)
    shares = within_unit / within[:, None] - between_unit / between[:, None]
    influence = a_unit + weight[:, None] * b_unit + response[:, None] * shares
    slope = sums.within.curvature + weight * sums.between.curvature
    slope += 2 * response * (a / within - b / between)
    return np.linalg.norm(influence, axis=1) / (sums.n * np.abs(slope))


def _by_unit(left: Array, right: Array) -> Array:
    return np.einsum("bit,bit->bi", left, right)


def _weight_elasticity(sums: Sums, kappa: Array) -> Array:
    """d ln w / d ln(A/B) along the stationary points; 0 on the boundary, where w stays at 1."""
    around = np.maximum(kappa, 1e-3 * sums.n) * np.array([[0.999], [1.001]])
    _, weight, shrunk = likelihood.between_weight(sums.n, around)
    ratio = sums.t * shrunk - weight
    elasticity = np.log(weight[1] / weight[0]) / np.log(ratio[1] / ratio[0])
    return np.where(kappa > 0, elasticity, 0)


def likelihood_ratio_excess(sums: Sums, rho: Array, level: float) -> Array:
    """The profile likelihood-ratio statistic less its χ²(1) critical value."""
    drop = likelihood.global_maximum(sums).loglik - likelihood.invariant_profile(sums, rho)
    return 2 * drop - special.chdtri(1, 1 - level)


def likelihood_ratio_set(sums: Sums, level: float) -> ConfidenceSet:
    """The values of ρ that the test accepts, for one sample."""

    def excess(rho: Array) -> Array:
        return likelihood_ratio_excess(sums, rho, level)

    # Every turning point of the profile is on the path from within to pooled OLS. Beyond its
    # ends the profile only falls, so doubling steps bracket the outer limits.
    weights = likelihood.search_grid(sums)[1]
    path = np.append(likelihood.weighted_fit(sums, weights)[0], likelihood.all_maxima(sums).rho)
    scale = np.sqrt(sums.within.minimum / (sums.n * sums.t * sums.within.curvature))
    outward = scale * 2.0 ** np.arange(-2, 40)
    between = np.linspace(path.min(), path.max(), 200)
    grid = np.unique(np.concatenate([path.min() - outward, path, between, path.max() + outward]))

    heights = excess(grid)
    cells = np.flatnonzero(np.diff(heights <= 0))
    start, width = grid[cells], grid[cells + 1] - grid[cells]
    # Solved for the place within each cell, since a set can be far narrower than ρ is large.
    bracket = np.zeros(len(cells)), np.ones(len(cells)), heights[cells], heights[cells + 1]
    places = refine_roots(lambda place: excess(start + place * width), *bracket)
    ends = (start + places * width).tolist()
    ends = [-np.inf] * int(heights[0] <= 0) + ends + [np.inf] * int(heights[-1] <= 0)
    return ConfidenceSet(tuple(zip(ends[::2], ends[1::2], strict=True)), level)
