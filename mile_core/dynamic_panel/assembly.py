"""The one place where either engine's numbers become a `Fit`."""

from collections.abc import Iterable, Mapping

import numpy as np

from mile_core.core.findings import LONG_RUN, PERSISTENCE
from mile_core.core.notes import Note
from mile_core.core.regressors import slope_names
from mile_core.core.results import Estimates, Fit, single_fit
from mile_core.dynamic_panel.advice import notes
from mile_core.dynamic_panel.general.panel import PanelArrays
from mile_core.numerics.arrays import Array, Real


def coefficient_names(panel: PanelArrays) -> list[str]:
    """rho, rho_2, … and then beta_1, beta_2, …"""
    return ["rho", *(f"rho_{lag}" for lag in range(2, panel.lags + 1)), *slope_names(panel.k)]


def estimates_of(
    panel: PanelArrays,
    coefficients: Array,
    covariance: Array,
    others: Mapping[str, tuple[float, float]] = {},
) -> Estimates:
    """A batch of one. `others` gives further parameters, each with its variance or NaN."""
    values = dict(zip(coefficient_names(panel), coefficients, strict=True))
    variances = dict(zip(values, np.diag(covariance), strict=True))
    for name, (value, variance) in others.items():
        values[name], variances[name] = value, variance
    return Estimates(
        {name: np.array([value]) for name, value in values.items()},
        {name: _root(np.array([variance])) for name, variance in variances.items()},
        covariance[None],
    )


def assemble(
    method: str,
    panel: PanelArrays,
    units: int,
    estimates: Estimates,
    clustered: Array | None,
    said: Iterable[Note],
    statistics: Mapping[str, float],
) -> Fit:
    """Adds what follows from the coefficients and their `clustered` covariance, if there is one."""
    if clustered is None:
        return single_fit(method, units, estimates, said, statistics=statistics)
    names, values = coefficient_names(panel), estimates.first()
    robust = dict(zip(names, _root(np.diag(clustered)), strict=True))
    statistics = {**statistics, **_dynamics(panel, np.array([values[n] for n in names]), clustered)}
    said = [*map(notes.lagged_outcome, panel.outcome_lags), *said, *notes.few_clusters(units)]
    return single_fit(method, units, estimates, said, robust, statistics, robust_cov=clustered)


def largest_root(rho: Array) -> float:
    """The largest modulus among the roots of z^p − ρ₁z^(p−1) − … − ρ_p. Below 1, shocks die out."""
    return float(np.abs(np.roots(np.append(1, -rho))).max())


def _dynamics(panel: PanelArrays, coefficients: Array, covariance: Array) -> dict[str, float]:
    """Persistence Σρ, and each long-run effect Σβ/(1 − Σρ), with errors by the delta method."""
    p, found = panel.lags, {}

    def add(name: str, value: Real, gradient: Array) -> None:
        found[name] = float(value)
        variance = gradient @ covariance @ gradient if np.isfinite(covariance).all() else np.inf
        found[f"{name}_std_error"] = float(_root(np.asarray(variance)))

    of_lags = 1.0 * (np.arange(len(coefficients)) < p)
    persistence, root = of_lags @ coefficients, largest_root(coefficients[:p])
    if p > 1:
        add(PERSISTENCE, persistence, of_lags)
        found["largest_root"] = root
    for head, members in panel.families.items() if root < 1 and not panel.outcome_lags else ():
        of_slopes = 1.0 * np.isin(np.arange(len(coefficients)) - p, members)
        effect = of_slopes @ coefficients / (1 - persistence)
        gradient = (of_slopes + effect * of_lags) / (1 - persistence)
        add(LONG_RUN + slope_names(panel.k)[head], effect, gradient)
    return found


def _root(variances: Array) -> Array:
    """Windmeijer's correction can turn a variance negative, and then there is no error."""
    return np.sqrt(np.where(variances > 0, variances, np.nan))
