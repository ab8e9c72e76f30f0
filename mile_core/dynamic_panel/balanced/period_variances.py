"""MILE with a variance for each period, as in the paper's comment on Proposition 5.1.

The maximal invariant is still Y'Y, and its law is still noncentral Wishart. With h_t = 1/σ_t²,
H = Σh_t and e = y_t − ρ y_{t−1}, let m be a unit's mean of e with the weights h/H. Averaging over
units, a = Σ h_t (e_t − m)² and b = H m². Once the effects' size is maximised out, −2/N times the
log-likelihood is

    −Σ ln h_t + a + G(b).

That falls without bound as any one σ_t² tends to 0, so the estimate is the best local minimum.
Arrays have the batch as their last axis, since T is small beside it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from mile_core.core.notes import Note
from mile_core.core.results import Estimates
from mile_core.dynamic_panel.balanced.likelihood import between_weight
from mile_core.numerics.arrays import Array, Index
from mile_core.numerics.newton import eliminated, local_minima

LEAST_PERIODS = 3
_MOST_PERIODS = 100
WHY_FITS_FAIL = (
    "the search finds no maximum, as one period's variance runs to 0. That is common with few units"
)
_DEGREE = 16  # Of the polynomial in G, which is then good to 1e-6 at N = 2 and 1e-12 from N = 20.
_COLLAPSED = 1 - 1e-4  # A period with this share of H has a variance that is running to 0.
_LONGEST_MOVES = 1.5, 0.3  # Of ln h_t and of ρ, in one step.
_LAST_STEP = 0.02  # Standard errors. Newton's method then leaves an error of about its square.
# In log-likelihood per unit. A second maximum that wins lies at or beside the boundary η'η = 0,
# and so at about the height of pooled OLS.
_WORTH_A_CLIMB = 0.05


class Maxima(NamedTuple):
    """A local maximum of each sample's likelihood; NaN where the search found none."""

    rho: Array
    variances: Array  # T × batch
    effects: Array  # η'η/N
    loglik: Array  # Per unit, up to a constant. Without a maximum, as high as the search came.


@dataclass(frozen=True)
class Invariants:
    """For each sample, at most T rows whose cross-products are Y'Y/N, so N does not matter."""

    errors: Array  # T × rows × batch: e at `centre`, from which a small move of ρ is not rounded.
    lags: Array
    centre: Array  # The within estimate.
    n: Array  # Independent units; infinite for a population.
    polynomials: Array  # Those of `_between_term`, for each sample's N.

    @classmethod
    def of(cls, parts: Sequence[tuple[Array, float]]) -> "Invariants":
        """Join batches with one T. Each is given as batch × rows × (T + 1) levels, and its N."""
        t = parts[0][0].shape[-1] - 1
        y = np.zeros((t + 1, t, sum(len(levels) for levels, _ in parts)))
        start = 0
        for levels, n in parts:
            rows = np.asarray(np.linalg.qr(levels[..., 1:] - levels[..., :1], mode="r"))
            scale = math.sqrt(n) if n < math.inf else 1
            y[1:, : rows.shape[1], start : start + len(rows)] = rows.T / scale
            start += len(rows)
        lags = y[:-1]
        deviations = lags - lags.mean(axis=0)
        centre = _mean_product(deviations, y[1:]).sum(axis=0) / (deviations**2).sum(axis=(0, 1))
        counts, sizes = [len(levels) for levels, _ in parts], [float(n) for _, n in parts]
        polynomials = np.stack([_between_polynomials(n) for n in sizes], axis=-1)
        return cls(
            y[1:] - centre * lags,
            lags,
            centre,
            np.repeat(sizes, counts),
            polynomials.repeat(counts, axis=-1),
        )

    def __getitem__(self, samples: Index) -> "Invariants":
        parts = self.errors, self.lags, self.centre, self.n, self.polynomials
        return Invariants(*(part.take(samples, axis=-1) for part in parts))


def why_unavailable(t: int) -> Note | None:
    """Why a panel with this many periods after its initial value has no estimate, if so."""
    if t > _MOST_PERIODS:
        text = (
            "A variance for each period is simulated up to T = {most}, since the work grows as "
            "T³. Lower T."
        )
        return Note("too_large", text, most=_MOST_PERIODS)
    if t >= LEAST_PERIODS:
        return None
    text = (
        "T = {t} is too small for a variance in each period: Y′Y then has fewer entries than "
        "there are parameters. One more period is needed."
    )
    return Note("too_few_periods", text, t=t)


def mile_variances(sample: Invariants) -> Estimates:
    """The estimates of ρ, with standard errors from the information at the estimates."""
    found = best_maximum(sample)
    bound = rho_bound(found.rho, found.variances, found.effects)
    return Estimates({"rho": found.rho}, {"rho": np.sqrt(bound / (sample.n * len(sample.lags)))})


def best_maximum(sample: Invariants) -> Maxima:
    """The maximum reached from the within estimate, unless that from pooled OLS is higher.

    The first alone would be inconsistent near a unit root with a falling variance.
    """
    return higher(*local_maxima(sample))


def higher(first: Maxima, second: Maxima) -> Maxima:
    """For each sample the first, unless the second is a maximum and is higher."""
    is_second = np.isfinite(second.rho) & (second.loglik > first.loglik)
    return Maxima._make(np.where(is_second, *pair) for pair in zip(second, first, strict=True))


def local_maxima(sample: Invariants) -> tuple[Maxima, Maxima]:
    """The maxima that a climb reaches from the within estimate, and from pooled OLS.

    The second climb is left out, as NaN, where it starts too low to matter.
    """
    first = _climb(sample, _within_start(sample))
    start = _pooled_start(sample)
    b = _between_square(sample, start)
    value = len(sample.lags) - b + _between_term(sample, b)[0] - start[:-1].sum(axis=0)  # a + b = T
    near = np.flatnonzero(-value / 2 > first.loglik - _WORTH_A_CLIMB)
    second = Maxima._make(np.full_like(field, np.nan) for field in first)
    if len(near):
        for field, found in zip(
            second, _climb(sample[near], start.take(near, axis=-1)), strict=True
        ):
            field[..., near] = found
    return first, second


def profile(sample: Invariants, rho: Array) -> Array:
    """One sample's log-likelihood at each ρ, at the local maximum in the other parameters."""
    copies = sample[np.zeros(len(rho), dtype=int)]
    errors = copies.errors - (rho - copies.centre) * copies.lags
    pinned = replace(copies, errors=errors, centre=rho)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found = _climb(pinned, _within_start(pinned), holds_rho=True)
    return np.where(np.isfinite(found.effects), pinned.n * found.loglik, np.nan)


def rho_bound(rho: Array, variances: Array, effects: Array) -> Array:
    """The least variance of √(NT)(ρ̂ − ρ) when each period's variance is unknown.

    It is the entry for ρ in the inverse of the information, which is the curvature of the
    likelihood in the population. `variances` is T × batch, and `effects` is η'η/N.
    """
    t, size = variances.shape
    errors = np.zeros((t, t + 1, size))  # One row for each independent shock, the effect last.
    errors[range(t), range(t)] = np.sqrt(variances)
    errors[:, t] = np.sqrt(effects)
    lags = np.zeros_like(errors)
    for period in range(1, t):
        lags[period] = rho * lags[period - 1] + errors[period - 1]
    squares = _squares(errors, lags, 1 / variances)
    # The effects' size counts as unknown even where it is 0, as it does in Theorem 5.3.
    hessian = squares.curvature(1 / squares.b, -1 / squares.b**2)
    whole = hessian[-1, -1].copy()
    left = eliminated(hessian)[-1, -1]
    return 2 * t / np.where(np.abs(left) < 1e-12 * np.abs(whole), 0, left)


def _within_start(sample: Invariants) -> Array:
    """A point to climb from. A point holds each ln h_t, and then the move of ρ from `centre`."""
    deviations = sample.errors - sample.errors.mean(axis=0)
    squares, t = _mean_product(deviations, deviations), len(deviations)
    return np.vstack([np.log((t - 1) / t / squares), np.zeros_like(sample.centre)])


def _pooled_start(sample: Invariants) -> Array:
    """Pooled OLS, with each period weighted by the precision of its residuals."""
    errors, lags = sample.errors, sample.lags
    cross, curvature, h = _mean_product(errors, lags), _mean_product(lags, lags), np.ones(1)
    for _ in range(3):
        move = (h * cross).sum(axis=0) / (h * curvature).sum(axis=0)
        residuals = errors - move * lags
        h = 1 / _mean_product(residuals, residuals)
    return np.vstack([np.log(h), move])


def _climb(sample: Invariants, start: Array, holds_rho: bool = False) -> Maxima:
    def objective(samples: Index, point: Array) -> tuple[Array, Array, Array]:
        some = sample if len(samples) == len(sample.n) else sample[samples]
        value, gradient, hessian = _objective(some, point)
        if holds_rho:
            gradient[-1], hessian[-1, :-1], hessian[:-1, -1], hessian[-1, -1] = 0, 0, 0, 1
        return value, gradient, hessian

    longest = np.append(np.full(len(sample.lags), _LONGEST_MOVES[0]), _LONGEST_MOVES[1])
    tolerance = np.maximum(2 * _LAST_STEP**2 / sample.n, 1e-13)
    point, value = local_minima(objective, start, longest, tolerance)
    h, b = np.exp(point[:-1]), _between_square(sample, point)
    effects = np.maximum(1 - _between_term(sample, b)[1], 0) * b / h.sum(axis=0)
    return Maxima(sample.centre + point[-1], 1 / h, effects, -value / 2)


def _between_square(sample: Invariants, point: Array) -> Array:
    """b alone."""
    h = np.exp(point[:-1])
    total = np.einsum("trb,tb->rb", sample.errors - point[-1] * sample.lags, h)
    return _mean_product(total, total) / h.sum(axis=0)


def _objective(sample: Invariants, point: Array) -> tuple[Array, Array, Array]:
    """−2/N times the log-likelihood, with its gradient and Hessian; NaN if a variance collapses."""
    h = np.exp(point[:-1])
    squares = _squares(sample.errors - point[-1] * sample.lags, sample.lags, h)
    g, w, w_slope = _between_term(sample, squares.b)
    value = squares.a + g - point[:-1].sum(axis=0)
    value[h.max(axis=0) > _COLLAPSED * h.sum(axis=0)] = np.nan
    gradient = squares.a_slope + w * squares.b_slope
    gradient[:-1] -= 1
    return value, gradient, squares.curvature(w, w_slope)


class _Squares(NamedTuple):
    """The sums of squares a and b, and their derivatives in each ln h_t and then ρ."""

    a: Array
    b: Array
    a_slope: Array  # (T + 1) × batch
    b_slope: Array
    a_by_rho: Array  # The derivatives of those slopes in ρ.
    b_by_rho: Array
    crossed: Array  # T × T × batch. In ln h, a's Hessian is diag(slope) less this, and b's plus.

    def curvature(self, w: Array, w_slope: Array) -> Array:
        """The Hessian of a + G(b), given G′ and G″."""
        t = len(self.crossed)
        hessian = (w_slope * self.b_slope)[:, None] * self.b_slope
        hessian[:t, :t] -= (1 - w) * self.crossed
        hessian[range(t), range(t)] += (self.a_slope + w * self.b_slope)[:t]
        hessian[:, t] += self.a_by_rho + w * self.b_by_rho
        hessian[t, :t] = hessian[:t, t]
        return hessian


def _squares(errors: Array, lags: Array, h: Array) -> _Squares:
    total = h.sum(axis=0)
    mean, lag_mean = (np.einsum("trb,tb->rb", each, h / total) for each in (errors, lags))
    errors, lags = errors - mean, lags - lag_mean
    mean_square, mean_cross = _mean_product(mean, mean), _mean_product(mean, lag_mean)
    products = np.einsum("srb,trb->stb", errors, errors)

    a_slope = h * np.diagonal(products).T
    products *= h
    products *= (2 * h / total)[:, None]
    b_slope = h * (mean_square + 2 * _mean_product(errors, mean))
    a_by_rho = -2 * h * _mean_product(errors, lags)
    b_by_rho = -2 * h * (mean_cross + _mean_product(errors, lag_mean) + _mean_product(lags, mean))
    return _Squares(
        a=a_slope.sum(axis=0),
        b=total * mean_square,
        a_slope=np.vstack([a_slope, a_by_rho.sum(axis=0)]),
        b_slope=np.vstack([b_slope, -2 * total * mean_cross]),
        a_by_rho=np.vstack([a_by_rho, 2 * (h * _mean_product(lags, lags)).sum(axis=0)]),
        b_by_rho=np.vstack([b_by_rho, 2 * total * _mean_product(lag_mean, lag_mean)]),
        crossed=products,
    )


def _mean_product(left: Array, right: Array) -> Array:
    """The average over units, which is the sum over rows."""
    return np.einsum("...rb,...rb->...b", left, right)


def _between_term(sample: Invariants, b: Array) -> tuple[Array, Array, Array]:
    """G(b), its slope w = 1 − R(κ)² where κ = N·R(κ)·b, and the slope of that.

    Up to b = 1 the best η'η is 0, and G(b) = b. Beyond, w = x(1 − 1/N + x·p(x)) with x = 1/b.
    """
    is_inside, x, q = b > 1, 1 / np.maximum(b, 1), 1 - 1 / sample.n
    powers = np.ones((_DEGREE + 2, len(b)))
    powers[1:] = 2 * x - 1
    integral, p, p_slope = np.einsum("kjb,jb->kb", sample.polynomials, powers.cumprod(axis=0))
    return (
        np.where(is_inside, 1 - q * np.log(x) - integral, b),
        np.where(is_inside, x * (q + x * p), 1),
        np.where(is_inside, -x * x * (q + x * (2 * p + x * p_slope)), 0),
    )


@lru_cache(maxsize=256)
def _between_polynomials(n: float) -> Array:
    """The integral of p from 1, p and its slope, as coefficients of the powers of 2x − 1."""
    coefficients = np.zeros((3, _DEGREE + 2))
    if n < math.inf:
        near = (1 + np.cos(np.pi * (np.arange(3 * _DEGREE) + 0.5) / (3 * _DEGREE))) / 2
        _, w, x = between_weight(int(n), n * np.sqrt(1 - near) / near)
        p = Polynomial.fit(x, (w / x - 1 + 1 / n) / x, _DEGREE, domain=[0, 1])
        for row, each in zip(coefficients, (p.integ(lbnd=1), p, p.deriv()), strict=True):
            row[: len(each.coef)] = each.coef
    return coefficients
