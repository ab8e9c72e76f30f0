"""The likelihoods of first differences (Proposition 3.1) and of fixed effects; their maxima."""

from collections.abc import Callable

import numpy as np

from mile_core.core.regressors import slope_names
from mile_core.core.results import Estimates
from mile_core.numerics.arrays import Array, Index, Real
from mile_core.numerics.linear import solve_definite
from mile_core.numerics.roots import best_of_each, local_maxima
from mile_core.stationary_panel.squares import SumsOfSquares, part_weights
from mile_core.stationary_panel.theory import variance_covariance

LOWEST_RHO = -1 + 1e-7
_GRID = np.maximum(-np.cos(np.linspace(0, np.pi, 33)), LOWEST_RHO)
_NUMBERS_AT_ONCE = 30_000  # Few enough to stay in the cache.


def log_determinant(rho: Real, t: int, method: str) -> Array:
    """ln|DΣ_T D'| for MILE, which stays finite at ρ = 1, and ln|Σ_T| for the MLE."""
    with np.errstate(divide="ignore"):
        return np.log(t - (t - 2) * rho if method == "mile" else np.divide(1, 1 - rho)) - np.log1p(
            rho
        )


def observations(sums: SumsOfSquares, method: str) -> int:
    """The observations that a method counts: N(T − 1) for MILE, and NT for the MLE."""
    return sums.n * (sums.t - 1 if method == "mile" else sums.t)


def _quadratic(gram: Array, slopes: Array) -> Array:
    contrast = np.concatenate([-slopes, np.ones((*slopes.shape[:-1], 1))], axis=-1)
    return np.einsum("...i,...ij,...j->...", contrast, gram, contrast)


def generalised_least_squares(sums: SumsOfSquares, rho: Real) -> tuple[Array, Array]:
    """The slopes (less the offset) at ρ, and the residual sum of squares."""
    gram = sums.gram(rho)
    slopes = solve_definite(gram[..., :-1, :-1], gram[..., :-1, -1:])[..., 0]
    return slopes, gram[..., -1, -1] - np.vecdot(slopes, gram[..., :-1, -1])


def _loglik(sums: SumsOfSquares, method: str, squares: Array, sigma2: Real, rho: Real) -> Array:
    spread = observations(sums, method) * np.log(2 * np.pi * sigma2)
    return -(spread + sums.n * log_determinant(rho, sums.t, method) + squares / sigma2) / 2


def invariant_loglik(
    sums: SumsOfSquares, beta: Array, sigma2: Real, rho: Real, method: str = "mile"
) -> Array:
    """Σ_i ln f_i(m_i) of Proposition 3.1(c), or its counterpart for "mle"; `beta` is … × K."""
    return _loglik(sums, method, _quadratic(sums.gram(rho), beta - sums.offset), sigma2, rho)


def rho_profile(sums: SumsOfSquares, method: str, rho: Array) -> Array:
    """Either log-likelihood maximised over everything but ρ."""
    squares = generalised_least_squares(sums, rho)[1]
    return _loglik(sums, method, squares, squares / observations(sums, method), rho)


def sigma2_profile(sums: SumsOfSquares, method: str, rho: float, sigma2: Array) -> Array:
    """Either log-likelihood maximised over everything but σ², at a known ρ."""
    return _loglik(sums, method, generalised_least_squares(sums, rho)[1], sigma2, rho)


def _ascent(gram: Array, change: Array, t: int, method: str, rho: Array) -> Array:
    """The slope of `rho_profile`, times a positive factor that keeps it finite at ρ = ±1.

    The Gram matrix and its derivative are (K + 1) × (K + 1) × …, so that steps run along the batch.
    """
    while len(gram) > 1:  # Regress out one column after another, carrying the derivative along.
        slopes = gram[0, 1:] / gram[0, 0]
        moved = slopes[:, None] * (change[0, 1:] - slopes * (change[0, 0] / 2))
        change = change[1:, 1:] - moved - moved.swapaxes(0, 1)
        gram = gram[1:, 1:] - slopes[:, None] * gram[0, 1:]
    decline = change[0, 0] / gram[0, 0]
    if method == "mile":
        return 2 / (t - (t - 2) * rho) - (1 + rho) * decline
    return -2 * rho - t * (1 - rho**2) * decline


def best_rho(sums: SumsOfSquares, method: str) -> Array:
    """The global maximum over −1 < ρ ≤ 1."""
    t, parts = sums.t, np.ascontiguousarray(sums.parts.transpose(2, 3, 1, 0))

    def ascent_of(rows: Index) -> Callable[[Array], Array]:
        chosen = parts.take(rows, axis=-1)

        def ascent(rho: Array) -> Array:
            gram, change = (
                np.einsum("pb,ijpb->ijb", part_weights(rho, t, d), chosen) for d in (0, 1)
            )
            return _ascent(gram, change, t, method, rho)

        return ascent

    weights, slopes = (part_weights(_GRID, t, derivative).T for derivative in (0, 1))
    step = max(16, _NUMBERS_AT_ONCE // (len(_GRID) * (sums.k + 1) ** 2))
    blocks = (parts[..., start : start + step] for start in range(0, len(sums.parts), step))
    ascents = np.hstack(
        [_ascent(weights @ block, slopes @ block, t, method, _GRID[:, None]) for block in blocks]
    ).T
    rows, rho = local_maxima(_GRID, ascents, ascent_of)
    at_low, at_high = np.flatnonzero(~(ascents[:, 0] > 0)), np.flatnonzero(~(ascents[:, -1] <= 0))
    rows = np.concatenate([rows, at_low, at_high])
    rho = np.concatenate([rho, np.full(len(at_low), LOWEST_RHO), np.ones(len(at_high))])
    if np.array_equal(rows, np.arange(len(ascents))):  # One candidate each, as is usual.
        return rho
    return rho[best_of_each(rows, rho_profile(sums[rows], method, rho))]


def point_estimates(sums: SumsOfSquares, method: str, known_rho: float | None) -> dict[str, Array]:
    """Each sample's maximiser of MILE's likelihood (Proposition 3.1) or the MLE's."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = best_rho(sums, method) if known_rho is None else known_rho
        slopes, squares = generalised_least_squares(sums, rho)
    values = dict(zip(slope_names(sums.k), (slopes + sums.offset).T, strict=True))
    values["sigma2"] = squares / observations(sums, method)
    return values | ({"rho": np.asarray(rho)} if known_rho is None else {})


def estimate(sums: SumsOfSquares, method: str, known_rho: float | None) -> Estimates:
    """A method's estimates, with errors from its own information. The MLE's ignore its bias."""
    values, count = point_estimates(sums, method, known_rho), observations(sums, method)
    rho, sigma2 = values["rho"] if known_rho is None else known_rho, values["sigma2"]
    k = sums.k
    covariance = np.zeros((len(sigma2), len(values), len(values)))  # Ordered as `values`.
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = solve_definite(sums.gram(rho)[:, :-1, :-1], np.eye(k))
        covariance[:, :k, :k] = inverse * sigma2[:, None, None]
        covariance[:, k, k] = 2 * sigma2**2 / count
        if known_rho is None and method == "mile":
            covariance[:, k:, k:] = variance_covariance(rho, sigma2, sums.t)[::-1, ::-1].T / sums.n
        elif known_rho is None:
            covariance[:, -1, -1] = (1 - values["rho"] ** 2) / count
        errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    return Estimates(values, dict(zip(values, errors.T, strict=True)), covariance)


def why_unidentified(n: int, t: int, k: int, rho_known: bool) -> str | None:
    """Why a panel of this size cannot tell the parameters apart, if so."""
    if t == 2 and not rho_known:
        return (
            "With T = 2 each unit gives a single difference, whose variance is 2σ²/(1 + ρ). Only "
            "that ratio is identified, not σ² and ρ apart. Use T ≥ 3, or treat ρ as known."
        )
    if n * (t - 2 + rho_known) <= k:
        return (
            f"{n} unit(s) over {t} periods are too few for {k} regressors: the model would fit "
            "exactly. Use more data or fewer regressors."
        )
    return None
