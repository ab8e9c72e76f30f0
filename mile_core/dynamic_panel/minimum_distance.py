"""Minimum distance on (5.5): E[W] = σ² B (I + λ11') B'.

The paper names no weight. Measuring the distance after multiplying by D = B⁻¹ on both sides
makes it ‖DWD' − σ²(I + λ11')‖², a quartic in ρ once σ² and λ ≥ 0 are fitted, so the global
minimum is exact.
"""

import numpy as np

from mile_core.core.results import Estimates
from mile_core.dynamic_panel.sums import Sums, inner
from mile_core.numerics.arrays import Array
from mile_core.numerics.roots import quartic_turning_points, squared_norm_quartic


def minimum_distance(rows: Array, sums: Sums) -> Estimates:
    pilot, t = sums.within.vertex, sums.t
    # Both in units of the within regression, so that the quartic is well scaled.
    size, lag_size = np.sqrt(sums.within.minimum), np.sqrt(sums.within.curvature)
    residual = (rows[..., 1:] - pilot[:, None, None] * rows[..., :-1]) / size[:, None, None]
    lag = rows[..., :-1] / lag_size[:, None, None]
    cross = residual.mT @ lag
    terms = np.stack([residual.mT @ residual, -cross - cross.mT, lag.mT @ lag], axis=1) / sums.n

    identity = np.eye(t)
    diagonal = np.trace(terms, axis1=2, axis2=3) / t
    off_diagonal = (terms.sum(axis=(2, 3)) - t * diagonal) / (t * (t - 1))
    without_effects = terms - diagonal[..., None, None] * identity
    with_effects = without_effects - off_diagonal[..., None, None] * (1 - identity)

    # The distance is smooth where λ = 0 starts to bind, so its minimum is a turning point of one
    # of the two quartics.
    flat = [each.reshape(len(rows), 3, -1) for each in (with_effects, without_effects)]
    moves = np.hstack([quartic_turning_points(squared_norm_quartic(each)) for each in flat])
    powers = moves[..., None] ** np.arange(3)
    covariances = np.matvec(powers, off_diagonal)
    distances = np.linalg.norm(powers @ flat[0], axis=-1) ** 2
    distances += t * (t - 1) * np.minimum(covariances, 0) ** 2
    best = np.arange(len(rows)), np.where(np.isnan(distances), np.inf, distances).argmin(axis=1)

    move, covariance = moves[best], np.maximum(covariances[best], 0)
    variance = np.vecdot(powers[best], diagonal) - covariance
    lam = covariance / variance
    slope = with_effects[:, 1] + 2 * move[:, None, None] * with_effects[:, 2]
    steepness = inner(slope, slope)
    spread = 2 * (steepness + 2 * lam * (slope.sum(axis=2) ** 2).sum(axis=1)) / sums.n
    return Estimates(
        {"rho": pilot + move * size / lag_size, "sigma2": variance * size**2, "lam": lam},
        {"rho": variance * np.sqrt(spread) / steepness * size / lag_size},
    )
