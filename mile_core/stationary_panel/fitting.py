"""One panel in, one result out."""

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core import checks
from mile_core.core.regressors import varying_regressors, within
from mile_core.core.results import Fit, single_fit
from mile_core.errors import MileError
from mile_core.stationary_panel import likelihood
from mile_core.stationary_panel.design import METHODS
from mile_core.stationary_panel.likelihood import estimate, why_unidentified
from mile_core.stationary_panel.sums import Sums, sums_of


def fit(
    y: ArrayLike, x: ArrayLike | None = None, method: str = "mile", rho: float | None = None
) -> Fit:
    """Estimate y_it = η_i + x_it'β + u_it with AR(1) errors, from y (n × t) and x (n × t × k).

    `method` is "mile" or "mle". Giving `rho` fixes it, and leaves it out of the parameters.
    """
    checks.choice("method", method, METHODS)
    rho = None if rho is None else checks.number("rho", rho, -1, 1, strict=True)
    sums = prepare(y, x, rho is not None)
    estimates = estimate(sums, method, rho)
    values = estimates.first()
    if values.get("rho") == likelihood.LOWEST_RHO or not np.isfinite(list(values.values())).all():
        raise MileError(
            "The likelihood has no maximum with ρ above −1: the errors alternate in sign exactly. "
            "Use more data, or fix rho."
        )
    notes = []
    if values.get("rho") == 1:
        notes.append(
            "The maximum is on the boundary ρ = 1: the errors look like a random walk, and the "
            "standard errors are unreliable."
        )
    at_rho = np.array([values.get("rho", rho)])
    statistics = {"loglik": float(likelihood.rho_profile(sums, method, at_rho)[0])}
    return single_fit(method, sums.n, estimates, notes, statistics=statistics)


def loglik(y: ArrayLike, x: ArrayLike | None, beta: ArrayLike, sigma2: float, rho: float) -> float:
    """The log density of the first differences (Proposition 3.1)."""
    sums = prepare(y, x, rho_known=True)
    sigma2 = checks.number("sigma2", sigma2, 0, strict=True)
    rho = checks.number("rho", rho, likelihood.LOWEST_RHO, 1)
    return float(likelihood.invariant_loglik(sums, checks.slopes(beta, sums.k), sigma2, rho)[0])


def prepare(y: ArrayLike, x: ArrayLike | None, rho_known: bool) -> Sums:
    outcome, regressors = checks.panel_with_regressors(y, x)
    n, t, k = regressors.shape
    if reason := why_unidentified(n, t, k, rho_known):
        raise MileError(reason)
    regressors, deviations = varying_regressors(regressors), within(outcome, axis=1)
    flat = regressors.reshape(n * t, k)
    lengths = np.linalg.norm(flat, axis=0)
    offset = np.linalg.lstsq(flat / lengths, deviations.ravel())[0] / lengths
    residuals = deviations - regressors @ offset
    if np.abs(residuals).max() <= 1000 * checks.EPSILON * np.abs(outcome).max():
        raise MileError(
            "y is constant within every unit, or the regressors fit it exactly (to double "
            "precision), so there is no error to model. Check the columns chosen."
        )
    return sums_of(np.dstack([regressors, residuals])[None], n, offset)
