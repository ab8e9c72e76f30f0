"""Probability limits under any departure: each estimator applied to the population's moments."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from mile_core.dynamic_panel.balanced import estimators, gmm, period_variances
from mile_core.dynamic_panel.balanced.minimum_distance import minimum_distance
from mile_core.dynamic_panel.balanced.squares import SumsOfSquares, inner, sums_of
from mile_core.dynamic_panel.simulation.shocks import Process, population_shocks, usable_lags
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import EXCESS_KURTOSIS

# Growing effects are taken at this λ, which leaves an error of the order of its inverse.
HUGE_LAM = 1e9
# A limit this close to the truth is the truth.
TOLERANCE = 1e-7


@lru_cache(maxsize=1024)
def limits(design: Process, method: str) -> Mapping[str, float]:
    """A method's limits as N grows at fixed T, by parameter; NaN where it settles nowhere."""
    growing = design.effects == "growing"
    shocks = population_shocks(design, design.t, HUGE_LAM if growing else design.lam)
    levels = shocks.block(design, design.t).rows
    changes = levels - levels[..., :1]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if method == "mile":
            return _mile(sums_of(changes, 1))
        if method in ("mle", "bcols"):
            return getattr(estimators, method)(sums_of(changes, 1)).first()
        if method == "md":
            return minimum_distance(changes[..., 1:], 1, robust=False).first()
        if method == "mile_variances":
            return {"rho": _with_period_variances(design, levels)}
        return {"rho": _gmm(design, method, levels, 100 / HUGE_LAM if growing else 1e-20)}


def _mile(sums: SumsOfSquares) -> dict[str, float]:
    """As N grows, MILE minimises (T − 1) ln A + ln B where that leaves λ > 0, or is pooled OLS."""
    within, between, t = sums.within, sums.between, sums.t
    # In x, the place on the way from the within estimator to the between one, where all peaks lie.
    gap = between.vertex - within.vertex
    a = np.concatenate([within.minimum, [0], within.curvature * gap**2])
    b = between.curvature * gap**2 * [1, -2, 1] + between.minimum * [1, 0, 0]
    slope = (t - 1) * np.convolve(a[1:] * [1, 2], b) + np.convolve(a, b[1:] * [1, 2])
    places = polynomial.polyroots(slope).real
    rho = np.concatenate([(within + between).vertex, within.vertex + gap * places])

    sigma2 = np.minimum(within(rho) / (t - 1), (within(rho) + between(rho)) / t)
    total = np.maximum(between(rho), sigma2)  # σ²(1 + λT)
    best = ((t - 1) * np.log(sigma2) + np.log(total)).argmin()
    values = {"rho": rho, "sigma2": sigma2, "lam": (total / sigma2 - 1) / t}
    return {name: float(column[best]) for name, column in values.items()}


def _with_period_variances(design: Process, levels: Array) -> float:
    if design.t < period_variances.LEAST_PERIODS:
        return math.nan
    is_right_model = not (design.noise or design.serial)
    if is_right_model and design.t > 3:
        return design.rho
    population = period_variances.Invariants.of([(levels, math.inf)])
    first, second = period_variances.local_maxima(population)
    # Three periods of random walks with a falling variance fit two values of ρ exactly.
    if abs(first.loglik - second.loglik) < 1e-12 and abs(first.rho - second.rho) > 0.01:
        return math.nan
    return design.rho if is_right_model else float(period_variances.higher(first, second).rho[0])


def _gmm(design: Process, method: str, levels: Array, least_strength: float) -> float:
    instruments = usable_lags(design)
    if gmm.why_unavailable(method, 1, instruments):
        return math.nan
    equations = gmm.Equations.of(levels, instruments)
    lag_moments = equations.moments(equations.lag)
    strength = inner(lag_moments, lag_moments) / inner(equations.lag, equations.lag)
    # Without instruments that bite, levels still identify ρ, and so do two quadratic moments.
    rescued = method == "blundell_bond" or (method == "ahn_schmidt" and design.t > 3)
    if strength[0] < least_strength and not rescued:
        return math.nan
    if method == "arellano_bond":
        return gmm.one_step(equations, 1, "classical").first()["rho"]
    kurtosis = np.full(levels.shape[1], EXCESS_KURTOSIS[design.errors])
    kurtosis[0] = 0  # The effects are normal.
    pilot = sums_of(levels, 1).within.vertex
    rho = gmm.two_step(method, levels, instruments, pilot, kurtosis).first()["rho"]
    if design.effects == "growing" and design.start == "stationary":
        # Then the moments that hold η keep a noise of √(λ/N), which never dies down.
        failing = method == "ahn_schmidt" and abs(rho - design.rho) > TOLERANCE
        return math.nan if failing or method == "blundell_bond" else rho
    return rho


def long_panel_limits(design: Process) -> dict[str, float]:
    """The within estimator's limits as T grows, where known. MILE and BCOLS share them."""
    rho, serial, variance = design.rho, design.serial, (1 + design.variance_ratio) / 2
    if not serial and not design.noise:
        return {"rho": rho, "sigma2": design.sigma2 * variance}
    if abs(rho) >= 1:  # The process outgrows its errors, unless they cancel its root.
        return {"rho": rho} if serial != -rho else {}
    latent = variance * (1 + 2 * rho * serial + serial**2) / (1 - rho**2)
    total, lagged = latent + design.noise, rho * latent + serial * variance
    return {"rho": lagged / total, "sigma2": design.sigma2 * (total - lagged**2 / total)}
