"""Arellano–Bond and Ahn–Schmidt.

With all lags as instruments, difference GMM is unchanged by using forward orthogonal deviations
and orthonormalised instruments. The one-step weight matrix is then the identity, and no matrix
is larger than T × T.
"""

from dataclasses import dataclass

import numpy as np

from mile_core.core.results import Estimates
from mile_core.dynamic_panel.sums import inner
from mile_core.numerics.arrays import Array, Mask
from mile_core.numerics.roots import quartic_turning_points, squared_norm_quartic

# The two-step estimators hold units × moments numbers and invert a moments × moments matrix.
MAX_MOMENTS = 500
MAX_UNIT_MOMENTS = 20_000_000


def moment_count(method: str, instruments: Mask) -> int:
    """`instruments` marks which of y_0 … y_{T−2} are used."""
    nonlinear = len(instruments) - 1 if method == "ahn_schmidt" else 0
    return int(instruments.cumsum().sum()) + nonlinear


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
        "arellano_bond_two_step": "the weight matrix is singular, a generalised inverse stands "
        "in, and the standard error is unreliable",
        "ahn_schmidt": "the efficient weight matrix is singular, so this is the first step",
    }[method]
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

    def unit_moments(self, values: Array) -> Array:
        """batch × units × moments."""
        instrument, period = np.nonzero(self.usable)
        return self.basis[..., instrument] * values[..., period]

    def residuals(self, rho: Array) -> Array:
        return self.y - rho[:, None, None] * self.lag


def one_step(equations: Equations, n: int, *, robust: bool) -> Estimates:
    """Arellano–Bond. Robust errors need real units; classical ones need only Y'Y."""
    lag_moments = equations.moments(equations.lag)
    strength = inner(lag_moments, lag_moments)
    rho = inner(lag_moments, equations.moments(equations.y)) / strength
    residuals = equations.residuals(rho)
    if robust:
        scores = (equations.basis @ lag_moments * residuals).sum(axis=-1)
        error = np.linalg.norm(scores, axis=1) / strength
    else:
        error = np.sqrt(inner(residuals, residuals) / (n * residuals.shape[-1] * strength))
    return Estimates({"rho": rho}, {"rho": error})


def two_step(equations: Equations) -> Estimates:
    """Arellano–Bond with the efficient weight, and Windmeijer's (2005) corrected errors."""
    first = one_step(equations, equations.y.shape[1], robust=True)
    at_first = equations.unit_moments(equations.residuals(first.values["rho"]))
    by_lag = equations.unit_moments(equations.lag)
    root = _inverse_root(at_first)
    lag, rest = np.vecmat(by_lag.sum(axis=1), root), np.vecmat(at_first.sum(axis=1), root)
    variance = 1 / np.vecdot(lag, lag)
    move = variance * np.vecdot(lag, rest)

    # The derivative of the second step in the first, through the weight matrix.
    left, right = np.matvec(root, lag), np.matvec(root, rest - move[:, None] * lag)
    response = variance * (
        np.vecdot(np.matvec(by_lag, left), np.matvec(at_first, right))
        + np.vecdot(np.matvec(at_first, left), np.matvec(by_lag, right))
    )
    corrected = variance * (1 + 2 * response) + (response * first.std_errors["rho"]) ** 2
    error = np.sqrt(np.where(corrected > 0, corrected, np.nan))
    return Estimates({"rho": first.values["rho"] + move}, {"rho": error})


def ahn_schmidt(levels: Array, instruments: Mask, pilot: Array) -> Estimates:
    """Two-step GMM on the Arellano–Bond moments and E[(η + u_T) Δu_t] = 0 for 1 < t < T.

    The moments are quadratic in ρ, so each step's objective is a quartic and its global minimum
    is found exactly. `pilot` only centres and scales the polynomials.
    """
    terms = _ahn_schmidt_terms(levels, instruments, pilot)
    totals = terms.sum(axis=2)
    move = _lowest_point(totals)
    at_first = np.einsum("bp,bpim->bim", move[:, None] ** np.arange(3), terms)
    units, moments = at_first.shape[1:]
    # A singular weight would keep so few moments that the quartic's other valley often wins.
    if moments <= units:
        root = _inverse_root(at_first)
        totals, at_first = totals @ root, at_first @ root
        move = _lowest_point(totals)
    slope = totals[:, 1] + 2 * move[:, None] * totals[:, 2]
    error = np.linalg.norm(np.matvec(at_first, slope), axis=1) / np.vecdot(slope, slope)
    return Estimates({"rho": pilot + move}, {"rho": error})


def _ahn_schmidt_terms(levels: Array, instruments: Mask, pilot: Array) -> Array:
    """Each unit's moments in powers of ρ − pilot: batch × 3 × units × moments."""
    equations = Equations.of(levels, instruments)
    constant = equations.unit_moments(equations.residuals(pilot))
    linear = [constant, -equations.unit_moments(equations.lag), np.zeros_like(constant)]

    lag = levels[..., :-1]
    residual = levels[..., 1:] - pilot[:, None, None] * lag
    # Like the orthonormal instruments, the last residual enters with length 1.
    length = np.sqrt(2) * np.linalg.norm(residual[..., -1:], axis=1, keepdims=True)
    last, last_lag = residual[..., -1:] / length, lag[..., -1:] / length
    change, lag_change = np.diff(residual[..., :-1]), np.diff(lag[..., :-1])
    quadratic = [last * change, -last * lag_change - last_lag * change, last_lag * lag_change]
    return np.concatenate([np.stack(linear, axis=1), np.stack(quadratic, axis=1)], axis=-1)


def _lowest_point(terms: Array) -> Array:
    """The x that minimises ‖c₀ + c₁x + c₂x²‖."""
    quartic = squared_norm_quartic(terms)
    # The linear solution is the answer when there are no nonlinear moments (T = 2).
    linear = -np.vecdot(terms[:, 0], terms[:, 1]) / np.vecdot(terms[:, 1], terms[:, 1])
    candidates = np.column_stack([linear, quartic_turning_points(quartic)])
    heights = np.linalg.norm(candidates[..., None] ** np.arange(3) @ terms, axis=-1)
    best = np.where(np.isnan(heights), np.inf, heights).argmin(axis=1)
    return candidates[np.arange(len(best)), best]


def _inverse_root(unit_moments: Array) -> Array:
    """L with LL' the (generalised) inverse of Σ_i g_i g_i'."""
    units, moments = unit_moments.shape[1:]
    wide = moments > units  # Then the smaller Gram matrix has the same spectrum.
    gram = unit_moments @ unit_moments.mT if wide else unit_moments.mT @ unit_moments
    values, vectors = np.linalg.eigh(np.nan_to_num(gram))
    inverse = 1 / np.where(values > 1e-13 * values[:, -1:], values, np.inf)[:, None, :]
    return unit_moments.mT @ vectors * inverse if wide else vectors * np.sqrt(inverse)
