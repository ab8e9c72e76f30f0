"""Arellano–Bond, Ahn–Schmidt and Blundell–Bond (system GMM).

With all lags as instruments, difference GMM is unchanged by using forward orthogonal deviations
and orthonormalised instruments. The one-step weight matrix is then the identity, and no matrix
is larger than T × T.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mile_core.core.notes import Note
from mile_core.core.results import Estimates
from mile_core.dynamic_panel.balanced.squares import inner
from mile_core.numerics.arrays import Array, Index, Mask
from mile_core.numerics.roots import quartic_turning_points, squared_norm_quartic

TWO_STEP_METHODS = ("arellano_bond_two_step", "ahn_schmidt", "blundell_bond")
# The two-step estimators hold units × moments numbers and invert a moments × moments matrix.
MAX_MOMENTS = 500
MAX_UNIT_MOMENTS = 20_000_000
_TALL = 200  # Rows.
_NEGLIGIBLE = 1e-13  # An eigenvalue below this share of the largest counts as zero.


def moment_count(method: str, instruments: Mask) -> int:
    """How many moments a method uses. `instruments` marks which of y_0 … y_{T−2} are used."""
    further = {"ahn_schmidt": len(instruments) - 1, "blundell_bond": len(instruments)}
    return int(instruments.cumsum().sum()) + further.get(method, 0)


def why_unavailable(method: str, units: int, instruments: Mask) -> Note | None:
    """Why a GMM method cannot be used on so many units with these instruments, or None."""
    if not instruments.any():
        text = (
            "T = {t} is too small: no lagged level that differs from zero is old enough to be an "
            "instrument. One more period is needed."
        )
        return Note("too_few_periods", text, t=len(instruments) + 1)
    moments = moment_count(method, instruments)
    if method != "arellano_bond" and (moments > MAX_MOMENTS or moments * units > MAX_UNIT_MOMENTS):
        text = (
            "{moments:,} moments on {units:,} units pass the size limit of the two-step "
            f"estimators ({MAX_MOMENTS} moments, and {MAX_UNIT_MOMENTS:,} for moments × units). "
            "One-step Arellano–Bond has no limit."
        )
        return Note("too_large", text, moments=moments, units=units)
    return None


def crowding_notes(method: str, units: int, instruments: Mask) -> list[Note]:
    """What follows for a GMM method when its moments outnumber the units; empty if they do not."""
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
    text = "There are more moments ({moments:,}) than units ({units:,}): {consequence}."
    return [Note("crowded", text, moments=moments, units=units, consequence=consequence)]


def forward_deviations(values: Array) -> Array:
    """Each period less the mean of those after it, scaled to keep white noise white."""
    remaining = np.arange(values.shape[-1] - 1, 0, -1.0)
    later = values[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    return (values[..., :-1] - later / remaining) * np.sqrt(remaining / (remaining + 1))


def _orthonormal(columns: Array) -> Array:
    """Q of each matrix's QR decomposition, up to signs."""
    if columns.shape[1] >= _TALL:
        # Cholesky is quicker, and as accurate unless some columns nearly coincide.
        gram = columns.mT @ columns.copy(order="K")
        with suppress(np.linalg.LinAlgError):
            inverse = np.linalg.inv(np.linalg.cholesky(gram))
            if (np.einsum("bii->b", gram) * inner(inverse, inverse) < 1e5).all():
                return (inverse @ columns.mT).mT
    return np.linalg.qr(columns)[0]


def _orthonormal_instruments(levels: Array, instruments: Mask) -> tuple[Array, Mask]:
    """A basis of the lagged levels, and which of its columns each equation may use."""
    basis = _orthonormal(levels[..., :-2][..., instruments])
    return basis, np.arange(basis.shape[-1])[:, None] < instruments.cumsum()


@dataclass(frozen=True)
class Equations:
    """y = ρ·lag + error in forward deviations, with the instruments that each period may use."""

    y: Array  # batch × rows × (T − 1)
    lag: Array
    basis: Array  # batch × rows × instruments, orthonormal
    usable: Mask  # instruments × (T − 1)

    @classmethod
    def of(cls, levels: Array, instruments: Mask) -> "Equations":
        """From batch × rows × (T + 1), and a mask of y_0 … y_{T−2}."""
        changes = levels - levels[..., :1]
        y, lag = forward_deviations(changes[..., 1:]), forward_deviations(changes[..., :-1])
        return cls(y, lag, *_orthonormal_instruments(levels, instruments))

    def moments(self, values: Array) -> Array:
        """Each usable instrument's product with each period's values, and 0 for the others."""
        return self.basis.mT @ values * self.usable

    def residuals(self, rho: Array) -> Array:
        """y − ρ·lag, at each sample's own ρ."""
        return self.y - rho[:, None, None] * self.lag


class Linear(NamedTuple):
    """Moments of the form instrument × (y − ρ·lag). Units come last, where NumPy is quickest."""

    instruments: Array  # batch × instruments × units
    y: Array  # batch × equations × units
    lag: Array
    # The two factors of each moment:
    instrument: Index
    equation: Index

    @classmethod
    def of(cls, levels: Array, instruments: Mask, *, system: bool = False) -> "Linear":
        """Arellano and Bond's (1991) moments. With `system`, Blundell and Bond's (1998) follow.

        Those are E[Δy_{t−1}(η + u_t)] = 0, with no constant, as in plm.
        """
        levels = np.ascontiguousarray(levels.mT)
        basis, usable = _orthonormal_instruments(levels.mT, instruments)
        (batch, _, units), (columns, periods) = levels.shape, usable.shape
        instrument, equation = np.nonzero(usable)
        changes, deviations = levels - levels[:, :1], forward_deviations(np.eye(periods + 1)).T
        y, lag = np.empty((2, batch, 2 * periods if system else periods, units))
        np.matmul(deviations, changes[:, 1:], out=y[:, :periods])
        np.matmul(deviations, changes[:, :-1], out=lag[:, :periods])
        if not system:
            return cls(np.ascontiguousarray(basis.mT), y, lag, instrument, equation)

        y[:, periods:], lag[:, periods:] = levels[:, 2:], levels[:, 1:-1]
        both = np.empty((batch, columns + periods, units))
        both[:, :columns] = basis.mT
        steps = np.subtract(levels[:, 1:-1], levels[:, :-2], out=both[:, columns:])
        lengths = np.sqrt(np.vecdot(steps, steps))[..., None]
        steps *= 1 / np.where(lengths > 0, lengths, 1)
        later = np.arange(periods)
        pairs = np.append(instrument, columns + later), np.append(equation, periods + later)
        return cls(both, y, lag, *pairs)

    def factors(self, values: Array) -> tuple[Array, Array]:
        """Each moment's instrument, and its equation's values: both batch × units × moments."""
        return self.instruments[:, self.instrument].mT, values[:, self.equation].mT

    def products(self, values: Array) -> Array:
        """The products of those factors, made without copying either."""
        products = np.empty((len(values), len(self.equation), values.shape[-1]))
        for moment, (instrument, equation) in enumerate(
            zip(self.instrument, self.equation, strict=True)
        ):
            np.multiply(self.instruments[:, instrument], values[:, equation], products[:, moment])
        return products.mT

    def totals(self, values: Array) -> Array:
        """Those products summed over units, batch × moments."""
        return (self.instruments @ values.mT)[:, self.instrument, self.equation]

    def combined(self, values: Array, weights: Array) -> Array:
        """Those products summed over moments with these weights, batch × units."""
        matrix = np.zeros((len(values), values.shape[1], self.instruments.shape[1]))
        matrix[:, self.equation, self.instrument] = weights
        return np.einsum("bei,bei->bi", matrix @ self.instruments, values)


def one_step(equations: Equations, n: int, errors: str) -> Estimates:
    """Arellano and Bond's (1991) one-step estimator, from the equations of n units.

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
    method: str,
    levels: Array,
    instruments: Mask,
    pilot: Array,
    kurtosis: Array | None = None,
    *,
    with_errors: bool = True,
) -> Estimates:
    """An efficiently weighted estimator, with errors that allow for the weight being estimated.

    `pilot` is a value of ρ near the estimate. With `kurtosis`, the rows are not units but what
    each independent shock adds to y, and the estimate is the probability limit. Unless
    `with_errors`, the standard error may be left out.
    """
    moments = Linear.of(levels, instruments, system=method == "blundell_bond")
    if method == "ahn_schmidt":
        return _ahn_schmidt(moments, levels, pilot, kurtosis)
    by_lag = moments.totals(moments.lag)
    combination = _system_combination(moments, by_lag) if method == "blundell_bond" else by_lag
    return _linear_steps(moments, by_lag, combination, kurtosis, with_errors)


def _system_combination(moments: Linear, by_lag: Array) -> Array:
    """The combination of the moments that system GMM's first step sets to zero.

    Its weight is that for white noise without effects: the identity, but for a block that ties
    differences to levels.
    """
    periods = moments.y.shape[1] // 2
    instrument, period = moments.instrument[:-periods], moments.equation[:-periods]
    basis, steps = np.split(moments.instruments, [-periods], axis=1)
    overlap = forward_deviations(np.eye(periods + 1))[1:].T
    ties = (basis @ steps.mT)[:, instrument] * overlap[period]
    first, second = np.split(by_lag, [-periods], axis=1)
    root = _inverse_root(np.eye(periods) - ties.mT @ ties)
    second = np.matvec(root, np.vecmat(second - np.vecmat(first, ties), root))
    return np.hstack([first - np.matvec(ties, second), second])


def _linear_steps(
    moments: Linear, by_lag: Array, combination: Array, kurtosis: Array | None, with_errors: bool
) -> Estimates:
    """The first step sets one combination of the moments to zero. Windmeijer's (2005) errors."""
    strength = np.vecdot(combination, by_lag)
    first = np.vecdot(combination, moments.totals(moments.y)) / strength
    residuals = -first[:, None, None] * moments.lag
    residuals += moments.y
    at_first = moments.products(residuals)

    if kurtosis is None:
        root = _weight_root(at_first)
    else:
        root = _population_weight_root(*moments.factors(residuals), kurtosis)
    lag, rest = np.vecmat(by_lag, root), np.vecmat(np.ones(at_first.shape[1]) @ at_first, root)
    variance = 1 / np.vecdot(lag, lag)
    move = variance * np.vecdot(lag, rest)
    if not with_errors:
        return Estimates({"rho": first + move})

    # The derivative of the second step in the first, through the weight matrix.
    left, right = np.matvec(root, lag), np.matvec(root, rest - move[:, None] * lag)
    by_unit = np.stack([combination, left, right], axis=1) @ at_first.mT
    first_error = np.sqrt(np.vecdot(by_unit[:, 0], by_unit[:, 0])) / strength
    response = variance * (
        np.vecdot(moments.combined(moments.lag, left), by_unit[:, 2])
        + np.vecdot(moments.combined(moments.lag, right), by_unit[:, 1])
    )
    corrected = variance * (1 + 2 * response) + (response * first_error) ** 2
    error = np.sqrt(np.where(corrected > 0, corrected, np.nan))
    return Estimates({"rho": first + move}, {"rho": error})


def _ahn_schmidt(linear: Linear, levels: Array, pilot: Array, kurtosis: Array | None) -> Estimates:
    """Adds Ahn and Schmidt's (1995) moments E[(η + u_T) Δu_t] = 0 for 1 < t < T.

    Every moment is a product (p − x·p_lag)(q − x·q_lag) in x = ρ − pilot, so each step's objective
    is a quartic, and its global minimum is found exactly.
    """
    lag = levels[..., :-1]
    residual = levels[..., 1:] - pilot[:, None, None] * lag
    # Like the orthonormal instruments, the last residual enters with length 1.
    length = np.sqrt(2) * np.linalg.norm(residual[..., -1:], axis=1, keepdims=True)
    count = lag.shape[-1] - 2
    last, last_lag = (np.repeat(each[..., -1:] / length, count, -1) for each in (residual, lag))
    instruments, errors = linear.factors(linear.y - pilot[:, None, None] * linear.lag)
    p, p_lag = np.dstack([instruments, last]), np.dstack([0 * instruments, last_lag])
    q = np.dstack([errors, np.diff(residual[..., :-1])])
    q_lag = np.dstack([linear.factors(linear.lag)[1], np.diff(lag[..., :-1])])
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
        root = (
            _weight_root(first)
            if kurtosis is None
            else _population_weight_root(*at_first, kurtosis)
        )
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


def _population_weight_root(left: Array, right: Array, kurtosis: Array) -> Array:
    """As `_weight_root` for the moments left × right, when the rows are shocks and not units."""
    products = left * right
    mean = products.sum(axis=1, keepdims=True)
    gram = _normal_covariance(left, right) + mean.mT * mean + products.mT * kurtosis @ products
    sizes = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))[..., None]
    return _inverse_root(gram / sizes / sizes.mT) / sizes


def _weight_root(products: Array) -> Array:
    """L with LL' the (generalised) inverse of Σ_i g_i g_i', for g_i the rows of `products`."""
    units, moments = products.shape[1:]
    if moments <= units:
        return _inverse_root(products.mT @ products)
    root = _inverse_root(products @ products.mT)  # The smaller Gram matrix has the same spectrum.
    return products.mT @ root @ root.mT


def _inverse_root(grams: Array) -> Array:
    """For each matrix an L with LL' its inverse, or its generalised inverse if it is singular."""
    grams = np.nan_to_num(grams)
    roots, singular = np.empty(grams.shape), np.empty(len(grams), dtype=bool)
    for index, gram in enumerate(grams):
        factor, singular[index] = lapack.dpotrf(gram)
        roots[index] = lapack.dtrtri(factor, overwrite_c=True)[0]
    # The product of the traces is at least the condition number. Eigenvalues cost ten times more.
    singular |= ~(np.einsum("bii->b", grams) * inner(roots, roots) < 0.1 / _NEGLIGIBLE)
    if singular.any():
        values, vectors = np.linalg.eigh(grams[singular])
        kept = np.where(values > _NEGLIGIBLE * values[:, -1:], values, np.inf)
        roots[singular] = vectors / np.sqrt(kept)[:, None, :]
    return roots
