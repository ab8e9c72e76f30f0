"""Arellano–Bond, Ahn–Schmidt and Blundell–Bond (system GMM).

With all lags as instruments, difference GMM is unchanged by using forward orthogonal deviations
and orthonormalised instruments. The one-step weight matrix is then the identity, and no matrix
is larger than T × T.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mile_core.core.results import Estimates
from mile_core.dynamic_panel.balanced.squares import inner
from mile_core.numerics.arrays import Array, Mask
from mile_core.numerics.roots import quartic_turning_points, squared_norm_quartic

# The two-step estimators hold units × moments numbers and invert a moments × moments matrix.
MAX_MOMENTS = 500
MAX_UNIT_MOMENTS = 20_000_000


def moment_count(method: str, instruments: Mask) -> int:
    """`instruments` marks which of y_0 … y_{T−2} are used."""
    further = {"ahn_schmidt": len(instruments) - 1, "blundell_bond": len(instruments)}
    return int(instruments.cumsum().sum()) + further.get(method, 0)


def why_unavailable(method: str, units: int, instruments: Mask) -> str | None:
    if not instruments.any():
        return (
            f"T = {len(instruments) + 1} is too small: no lagged level that differs from zero is "
            "old enough to be an instrument. One more period is needed."
        )
    moments = moment_count(method, instruments)
    if method != "arellano_bond" and (moments > MAX_MOMENTS or moments * units > MAX_UNIT_MOMENTS):
        return (
            f"{moments:,} moments on {units:,} units pass the size limit of the two-step "
            f"estimators ({MAX_MOMENTS} moments, and {MAX_UNIT_MOMENTS:,} for moments × units). "
            "One-step Arellano–Bond has no limit."
        )
    return None


def crowding_notes(method: str, units: int, instruments: Mask) -> list[str]:
    moments = moment_count(method, instruments)
    if moments <= units:
        return []
    consequence = {
        "arellano_bond": "so many instruments pull the estimate towards the within estimator",
        "ahn_schmidt": "the efficient weight matrix is singular, so this is the first step",
    }.get(
        method,
        "the weight matrix is singular, a generalised inverse stands in, and the standard error "
        "is unreliable",
    )
    return [f"There are more moments ({moments:,}) than units ({units:,}): {consequence}."]


def forward_deviations(values: Array) -> Array:
    """Each period less the mean of those after it, scaled to keep white noise white."""
    remaining = np.arange(values.shape[-1] - 1, 0, -1.0)
    later = values[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    return (values[..., :-1] - later / remaining) * np.sqrt(remaining / (remaining + 1))


@dataclass(frozen=True)
class Equations:
    """y = ρ·lag + error in forward deviations, with the instruments that each period may use."""

    y: Array  # batch × rows × (T − 1)
    lag: Array
    basis: Array  # batch × rows × instruments, orthonormal
    usable: Mask  # instruments × (T − 1)

    @classmethod
    def of(cls, levels: Array, instruments: Mask) -> "Equations":
        basis = np.linalg.qr(levels[..., :-2][..., instruments])[0]
        usable = np.arange(basis.shape[-1])[:, None] < instruments.cumsum()
        changes = levels - levels[..., :1]
        y, lag = forward_deviations(changes[..., 1:]), forward_deviations(changes[..., :-1])
        return cls(y, lag, basis, usable)

    def moments(self, values: Array) -> Array:
        return self.basis.mT @ values * self.usable

    def residuals(self, rho: Array) -> Array:
        return self.y - rho[:, None, None] * self.lag

    def by_moment(self) -> "Linear":
        instrument, period = np.nonzero(self.usable)
        return Linear(self.basis[..., instrument], self.y[..., period], self.lag[..., period])


class Linear(NamedTuple):
    """The moments instruments × (y − ρ·lag), each part batch × units × moments."""

    instruments: Array
    y: Array
    lag: Array


def one_step(equations: Equations, n: int, errors: str) -> Estimates:
    """Arellano–Bond.

    "robust" errors need real units. Y'Y is enough for "classical" ones, and for "normal" ones,
    which are the robust errors' expectation in a normal panel.
    """
    lag_moments = equations.moments(equations.lag)
    strength = inner(lag_moments, lag_moments)
    rho = inner(lag_moments, equations.moments(equations.y)) / strength
    residuals = equations.residuals(rho)
    if errors == "classical":
        variance = strength * inner(residuals, residuals) / (n * residuals.shape[-1])
    elif errors == "robust":
        variance = (np.vecdot(equations.basis @ lag_moments, residuals) ** 2).sum(axis=1)
    else:
        variance = _normal_covariance(equations.basis @ lag_moments, residuals).sum(axis=(1, 2)) / n
    return Estimates({"rho": rho}, {"rho": np.sqrt(variance) / strength})


def two_step(
    method: str, levels: Array, instruments: Mask, pilot: Array, kurtosis: Array | None = None
) -> Estimates:
    """An efficiently weighted estimator, with errors that allow for the weight being estimated.

    `pilot` is a value of ρ near the estimate. With `kurtosis`, the rows are not units but what
    each independent shock adds to y, and the estimate is the probability limit.
    """
    equations = Equations.of(levels, instruments)
    if method == "ahn_schmidt":
        return _ahn_schmidt(equations.by_moment(), levels, pilot, kurtosis)
    if method == "blundell_bond":
        return _linear_steps(*_system(equations, levels), kurtosis)
    moments = equations.by_moment()
    return _linear_steps(moments, _totals(moments.instruments, moments.lag), kurtosis)


def _system(equations: Equations, levels: Array) -> tuple[Linear, Array]:
    """Adds E[Δy_{t−1}(η + u_t)] = 0, with no constant, as plm does.

    Also the first step's combination of the moments. Its weight is that for white noise without
    effects: the identity, but for a block that ties differences to levels.
    """
    changes = np.diff(levels[..., :-1])
    lengths = np.linalg.norm(changes, axis=1, keepdims=True)
    changes /= np.where(lengths > 0, lengths, 1)
    in_differences = equations.by_moment()
    in_levels = Linear(changes, levels[..., 2:], levels[..., 1:-1])

    instrument, period = np.nonzero(equations.usable)
    overlap = forward_deviations(np.eye(levels.shape[-1] - 1))[1:].T
    ties = (equations.basis.mT @ changes)[:, instrument] * overlap[period]
    first, second = (_totals(each.instruments, each.lag) for each in (in_differences, in_levels))
    root = _inverse_root(np.eye(changes.shape[-1]) - ties.mT @ ties)
    second = np.matvec(root, np.vecmat(second - np.vecmat(first, ties), root))
    joined = (np.concatenate(pair, axis=-1) for pair in zip(in_differences, in_levels, strict=True))
    return Linear(*joined), np.hstack([first - np.matvec(ties, second), second])


def _linear_steps(moments: Linear, combination: Array, kurtosis: Array | None) -> Estimates:
    """The first step sets one combination of the moments to zero. Errors are Windmeijer's."""
    by_lag = moments.instruments * moments.lag
    strength = np.vecdot(combination, by_lag.sum(axis=1))
    first = np.vecdot(combination, _totals(moments.instruments, moments.y)) / strength
    residuals = moments.y - first[:, None, None] * moments.lag
    at_first = moments.instruments * residuals
    first_error = np.linalg.norm(np.matvec(at_first, combination), axis=1) / strength

    root = _weight_root(moments.instruments, residuals, kurtosis)
    lag, rest = np.vecmat(by_lag.sum(axis=1), root), np.vecmat(at_first.sum(axis=1), root)
    variance = 1 / np.vecdot(lag, lag)
    move = variance * np.vecdot(lag, rest)

    # The derivative of the second step in the first, through the weight matrix.
    left, right = np.matvec(root, lag), np.matvec(root, rest - move[:, None] * lag)
    response = variance * _both_ways(by_lag, at_first, left, right)
    corrected = variance * (1 + 2 * response) + (response * first_error) ** 2
    error = np.sqrt(np.where(corrected > 0, corrected, np.nan))
    return Estimates({"rho": first + move}, {"rho": error})


def _ahn_schmidt(linear: Linear, levels: Array, pilot: Array, kurtosis: Array | None) -> Estimates:
    """Adds E[(η + u_T) Δu_t] = 0 for 1 < t < T.

    Every moment is a product (p − x·p_lag)(q − x·q_lag) in x = ρ − pilot, so each step's objective
    is a quartic, and its global minimum is found exactly.
    """
    lag = levels[..., :-1]
    residual = levels[..., 1:] - pilot[:, None, None] * lag
    # Like the orthonormal instruments, the last residual enters with length 1.
    length = np.sqrt(2) * np.linalg.norm(residual[..., -1:], axis=1, keepdims=True)
    count = lag.shape[-1] - 2
    last, last_lag = (np.repeat(each[..., -1:] / length, count, -1) for each in (residual, lag))
    p, p_lag = np.dstack([linear.instruments, last]), np.dstack([0 * linear.instruments, last_lag])
    q = np.dstack([linear.y - pilot[:, None, None] * linear.lag, np.diff(residual[..., :-1])])
    q_lag = np.dstack([linear.lag, np.diff(lag[..., :-1])])
    cross = _totals(p, q_lag) + _totals(p_lag, q)
    totals = np.stack([_totals(p, q), -cross, _totals(p_lag, q_lag)], axis=1)

    def factors(x: Array) -> tuple[Array, Array]:
        return p - x[:, None, None] * p_lag, q - x[:, None, None] * q_lag

    def with_slopes(left: Array, right: Array) -> tuple[Array, Array]:
        return left * right, -left * q_lag - p_lag * right

    # The error is the length of the units' influences, which are right even if the moments fail.
    move = _lowest_point(totals)
    at_first = factors(move)
    first, first_slopes = with_slopes(*at_first)
    slope, rest = first_slopes.sum(axis=1), first.sum(axis=1)
    influence = np.matvec(first, slope) + np.matvec(first_slopes, rest)
    influence /= np.vecdot(slope, slope)[:, None]
    # A singular weight would keep so few moments that the quartic's other valley often wins.
    if p.shape[2] <= p.shape[1] or kurtosis is not None:
        root = _weight_root(*at_first, kurtosis)
        move = _lowest_point(totals @ root)
        second, slopes = with_slopes(*factors(move))
        slope, rest = (np.matvec(root, np.vecmat(g.sum(axis=1), root)) for g in (slopes, second))
        influence *= _both_ways(first_slopes, first, slope, rest)[:, None]
        influence += np.matvec(second, slope) + np.matvec(slopes, rest)
        influence -= np.matvec(first, slope) * np.matvec(first, rest)
        influence /= np.vecdot(slope, slopes.sum(axis=1))[:, None]
    return Estimates({"rho": pilot + move}, {"rho": np.linalg.norm(influence, axis=1)})


def _totals(left: Array, right: Array) -> Array:
    return np.einsum("bim,bim->bm", left, right)


def _both_ways(first: Array, second: Array, left: Array, right: Array) -> Array:
    """left' (first'second + second'first) right."""
    one_way = np.vecdot(np.matvec(first, left), np.matvec(second, right))
    return one_way + np.vecdot(np.matvec(second, left), np.matvec(first, right))


def _lowest_point(terms: Array) -> Array:
    """The x that minimises ‖c₀ + c₁x + c₂x²‖."""
    quartic = squared_norm_quartic(terms)
    # The linear solution is the answer when there are no nonlinear moments (T = 2).
    linear = -np.vecdot(terms[:, 0], terms[:, 1]) / np.vecdot(terms[:, 1], terms[:, 1])
    candidates = np.column_stack([linear, quartic_turning_points(quartic)])
    heights = np.linalg.norm(candidates[..., None] ** np.arange(3) @ terms, axis=-1)
    best = np.where(np.isnan(heights), np.inf, heights).argmin(axis=1)
    return candidates[np.arange(len(best)), best]


def _normal_covariance(left: Array, right: Array) -> Array:
    """Of the products of two normal vectors' entries, given rows with their Gram matrix."""
    cross = left.mT @ right
    return (left.mT @ left) * (right.mT @ right) + cross * cross.mT


def _weight_root(left: Array, right: Array, kurtosis: Array | None) -> Array:
    """L with LL' the (generalised) inverse of Σ_i g_i g_i', where g_i = left_i × right_i."""
    products = left * right
    if kurtosis is not None:
        mean = products.sum(axis=1, keepdims=True)
        gram = _normal_covariance(left, right) + mean.mT * mean + products.mT * kurtosis @ products
        sizes = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))[..., None]
        return _inverse_root(gram / sizes / sizes.mT) / sizes
    units, moments = products.shape[1:]
    if moments <= units:
        return _inverse_root(products.mT @ products)
    root = _inverse_root(products @ products.mT)  # The smaller Gram matrix has the same spectrum.
    return products.mT @ root * np.linalg.norm(root, axis=1, keepdims=True)


def _inverse_root(gram: Array) -> Array:
    values, vectors = np.linalg.eigh(np.nan_to_num(gram))
    return vectors / np.sqrt(np.where(values > 1e-13 * values[:, -1:], values, np.inf))[:, None, :]
