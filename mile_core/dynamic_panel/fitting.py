"""One panel in, one result out."""

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core import checks
from mile_core.core.results import ConfidenceSet, Fit, single_fit
from mile_core.dynamic_panel import gmm, inference, likelihood
from mile_core.dynamic_panel.batch import PanelBatch
from mile_core.dynamic_panel.design import GMM_METHODS, METHODS, ROUNDING_LIMIT
from mile_core.dynamic_panel.simulation import Block
from mile_core.dynamic_panel.sums import Sums, sums_of
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Mask
from mile_core.numerics.linear import independent_columns, triangular_factor


def fit(y: ArrayLike, method: str = "mile", time_effects: bool = False) -> Fit:
    """Estimate y_it = ρ y_i,t−1 + η_i + u_it from n × (t + 1) data, initial values first.

    `method` is one of `METHODS`. `time_effects` adds an intercept for each period.
    """
    checks.choice("method", method, METHODS)
    levels, sums = prepare(y, time_effects)
    instruments, notes = np.zeros(sums.t - 1, dtype=bool), []
    if method in GMM_METHODS:
        instruments = _instruments(levels)
        if reason := gmm.why_unavailable(method, len(levels), instruments):
            raise MileError(reason)
        notes = gmm.crowding_notes(method, len(levels), instruments)

    batch = PanelBatch([Block(levels[None], len(levels))], sums, instruments, robust=True)
    estimates = batch.estimate(method)
    values = estimates.first()
    if not np.isfinite(values["rho"]):
        raise MileError(f"The moments of {method} do not identify ρ in this panel. Use mile.")
    robust, statistics = {}, {}
    if method == "mile":
        notes = _mile_notes(sums, values["lam"])
        robust = {"rho": float(batch.robust_errors()[0])}
        statistics = {"loglik": float(likelihood.invariant_loglik(sums, **values)[0])}
    elif method in ("arellano_bond", "arellano_bond_two_step"):
        robust = {"rho": float(estimates.std_errors["rho"][0])}
    return single_fit(method, len(levels), estimates, notes, robust, statistics)


def loglik(
    y: ArrayLike,
    rho: float = 0.5,
    sigma2: float = 1.0,
    lam: float = 4.0,
    time_effects: bool = False,
) -> float:
    """The part of the log of the invariant density (5.3) that depends on (ρ, σ², λ)."""
    rho, lam = checks.number("rho", rho), checks.number("lam", lam, 0)
    sigma2 = checks.number("sigma2", sigma2, 0, strict=True)
    return float(likelihood.invariant_loglik(prepare(y, time_effects)[1], rho, sigma2, lam)[0])


def confidence_set(y: ArrayLike, level: float = 0.95, time_effects: bool = False) -> ConfidenceSet:
    """The values of ρ that a profile likelihood-ratio test accepts; maybe in two pieces."""
    return inference.likelihood_ratio_set(prepare(y, time_effects)[1], checks.level(level))


def prepare(y: ArrayLike, time_effects: bool) -> tuple[Array, Sums]:
    """Checked levels, less period means if asked, and their six numbers."""
    levels = checks.numeric_array("y", y, (2,), "n × (t + 1), one row per unit")
    n, t = len(levels), levels.shape[1] - 1
    if t < 2:
        raise MileError(
            f"y has T = {max(t, 0)} after its initial column, and T ≥ 2 is needed: with one "
            "period the unit effects fit the data exactly. Supply at least 3 columns."
        )
    if n < 2:
        raise MileError(f"y has {n} unit(s) and needs at least 2. Each row is one unit.")
    rounding = checks.EPSILON * max(levels.max(), -levels.min())
    changes: Array = levels - levels[:, :1]  # Footnote 2.
    length = float(np.linalg.norm(changes))
    if checks.flag("time_effects", time_effects):
        # Removing period means is a rotation that spends exactly one unit.
        levels, changes, n = _less_period_means(levels), _less_period_means(changes), n - 1
    sums = sums_of(changes[None], n)
    _require_variation(sums, rounding, length, time_effects)
    return levels, sums


def _less_period_means(values: Array) -> Array:
    values = values - values[0]
    return values - values.mean(axis=0)


def _require_variation(sums: Sums, rounding: float, length: float, time_effects: bool) -> None:
    noise = np.sqrt(sums.within.minimum[0] / (sums.t - 1))
    if np.sqrt(sums.within.curvature[0] / sums.t) <= 4 * rounding:
        beyond = " beyond the time effects" if time_effects else ""
        raise MileError(
            f"y is constant over time within every unit{beyond} (to double precision, and leaving "
            "the last period aside), so ρ cannot be estimated. Check the column chosen."
        )
    if max(length * checks.EPSILON, rounding) > 4 * ROUNDING_LIMIT * noise:
        raise MileError(
            "The errors are zero or too small beside the levels for double precision to resolve: "
            "the model fits exactly, or the series explodes over a long panel. Use more units if "
            "there are very few, or fewer periods if the series explodes."
        )


def _instruments(levels: Array) -> Mask:
    """Which of y_0 … y_{T−2} add something. With too few units to tell, all that are not zero."""
    lags = levels[:, :-2]
    if len(lags) <= lags.shape[1]:
        spanning = independent_columns(lags)
        return spanning | (spanning.cumsum() >= len(lags))
    return independent_columns(triangular_factor([lags]))


def _mile_notes(sums: Sums, lam: float) -> list[str]:
    notes = []
    if lam == 0:
        notes.append(
            "The maximum is on the boundary λ = 0, where MILE is pooled OLS and the standard "
            "errors are unreliable. Prefer the likelihood-ratio confidence set."
        )
    notes += [
        f"The likelihood has a second local maximum at ρ = {peak['rho']:.3f}, λ = "
        f"{peak['lam']:.3g}, lower by {peak['drop']:.3g}."
        for peak in likelihood.lesser_peaks(sums)
    ]
    return notes
