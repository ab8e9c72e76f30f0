"""Inference on ρ beyond the information matrix: a sandwich, and a likelihood-ratio set."""

import numpy as np
from scipy import special

from mile_core.core.results import ConfidenceSet
from mile_core.dynamic_panel.balanced import likelihood
from mile_core.dynamic_panel.balanced.score import UnitSums
from mile_core.dynamic_panel.balanced.squares import SumsOfSquares
from mile_core.numerics.arrays import Array
from mile_core.numerics.roots import pieces_below_zero


def robust_error(units: UnitSums, sums: SumsOfSquares, kappa: Array) -> Array:
    """MILE's sandwich standard error for ρ, from each unit's influence on its equation.

    ρ̂ solves a(ρ) + w·b(ρ) = 0, where a and b are the within and between products of lag and
    residual, and w depends on A/B alone.
    """
    within, a, _, between, b, _ = units.totals.T / sums.n
    between = np.maximum(between, np.finfo(float).tiny)
    weight = likelihood.between_weight(sums.n, kappa)[1]
    response = b * weight * _weight_elasticity(sums, kappa)
    zero, one = np.zeros_like(a), np.ones_like(a)
    influence = np.column_stack([response / within, one, zero, -response / between, weight, zero])
    slope = sums.within.curvature + weight * sums.between.curvature
    slope += 2 * response * (a / within - b / between)
    return units.length(influence[..., None])[:, 0] / (sums.n * np.abs(slope))


def _weight_elasticity(sums: SumsOfSquares, kappa: Array) -> Array:
    """d ln w / d ln(A/B) along the stationary points; 0 on the boundary, where w stays at 1."""
    around = np.maximum(kappa, 1e-3 * sums.n) * np.array([[0.999], [1.001]])
    _, weight, shrunk = likelihood.between_weight(sums.n, around)
    ratio = sums.t * shrunk - weight
    elasticity = np.log(weight[1] / weight[0]) / np.log(ratio[1] / ratio[0])
    return np.where(kappa > 0, elasticity, 0)


def likelihood_ratio_excess(
    sums: SumsOfSquares, peak: likelihood.Peaks, rho: Array, level: float
) -> Array:
    """The profile likelihood-ratio statistic less its χ²(1) critical value."""
    drop = peak.loglik - likelihood.invariant_profile(sums, rho)
    return 2 * drop - special.chdtri(1, 1 - level)


def likelihood_ratio_set(sums: SumsOfSquares, level: float) -> ConfidenceSet:
    """The values of ρ that the test accepts, for one sample."""
    peak = likelihood.global_maximum(sums)

    def excess(rho: Array) -> Array:
        return likelihood_ratio_excess(sums, peak, rho, level)

    # Every turning point of the profile is on the path from within to pooled OLS. Beyond its
    # ends the profile only falls, so doubling steps bracket the outer limits.
    weights = likelihood.search_grid(sums).weight
    path = np.append(likelihood.weighted_fit(sums, weights)[0], likelihood.all_maxima(sums).rho)
    scale = np.sqrt(sums.within.minimum / (sums.n * sums.t * sums.within.curvature))
    outward = scale * 2.0 ** np.arange(-2, 40)
    between = np.linspace(path.min(), path.max(), 200)
    grid = np.unique(np.concatenate([path.min() - outward, path, between, path.max() + outward]))
    return ConfidenceSet(tuple(pieces_below_zero(excess, grid)), level)
