"""One panel in, one result out."""

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core import checks
from mile_core.core.labels import takes_data
from mile_core.core.notes import Column, Note, Refusal
from mile_core.core.regressors import varying_regressors, within
from mile_core.core.results import Fit, single_fit
from mile_core.errors import MileError
from mile_core.stationary_panel import likelihood
from mile_core.stationary_panel.design import METHODS
from mile_core.stationary_panel.likelihood import estimate, why_unidentified
from mile_core.stationary_panel.squares import SumsOfSquares, sums_of

_RANDOM_WALK = Note(
    "boundary",
    "The maximum is on the boundary ρ = 1: the errors look like a random walk, and the standard "
    "errors are unreliable.",
)


@takes_data("y", "x", panel=True)
def fit(
    y: ArrayLike,
    x: ArrayLike | None = None,
    method: str = "mile",
    rho: float | None = None,
    *,
    time_effects: bool = False,
) -> Fit:
    """Estimate y_it = η_i + x_it'β + u_it, where u_it is a stationary AR(1) with coefficient ρ.

    Args:
        y: n × t, a row for each unit; or what `data.read_panel` returns, which brings its own x.
        x: Strictly exogenous regressors, n × t × k.
        method: "mile" or "mle".
        rho: Fixes ρ, and leaves it out of the parameters.
        time_effects: Whether each period has its own intercept.

    Example:
        >>> from mile_core import stationary_panel
        >>> y, x = stationary_panel.Design(n=2000, rho=0.5, beta=1.0).simulate(seed=1)
        >>> found = stationary_panel.fit(y, x, time_effects=True).params
        >>> print(f"{found['beta_1']:.1f} {found['rho']:.1f}")
        1.0 0.5
    """
    checks.choice("method", method, METHODS)
    rho = None if rho is None else checks.number("rho", rho, -1, 1, strict=True)
    sums = prepare(y, x, rho is not None, time_effects)
    estimates = estimate(sums, method, rho)
    values = estimates.first()
    if values.get("rho") == likelihood.LOWEST_RHO or not np.isfinite(list(values.values())).all():
        raise MileError(
            "The likelihood has no maximum with ρ above −1: the errors alternate in sign exactly. "
            "Use more data, or fix rho."
        )
    notes = [_RANDOM_WALK] if values.get("rho") == 1 else []
    at_rho = np.array([values.get("rho", rho)])
    statistics = {"loglik": float(likelihood.rho_profile(sums, method, at_rho)[0])}
    return single_fit(method, sums.n + time_effects, estimates, notes, statistics=statistics)


@takes_data("y", "x", panel=True)
def loglik(
    y: ArrayLike,
    x: ArrayLike | None,
    beta: ArrayLike,
    sigma2: float,
    rho: float,
    *,
    time_effects: bool = False,
) -> float:
    """The log density of the first differences of y_it = η_i + x_it'β + u_it (Proposition 3.1).

    Args:
        y: n × t, a row for each unit; or what `data.read_panel` returns, which brings its own x.
        x: Strictly exogenous regressors, n × t × k, or None.
        beta: Their k slopes.
        sigma2: The variance of the innovations to u.
        rho: The autoregressive coefficient of u.
        time_effects: Whether each period has its own intercept. The density is then that of
            n − 1 orthonormal contrasts between units.

    Example:
        >>> from mile_core.stationary_panel import Design, loglik
        >>> y, x = Design(n=200, rho=0.5, beta=1.0).simulate(seed=1)
        >>> loglik(y, x, [1.0], 1.0, 0.5) > loglik(y, x, [1.0], 1.0, 0.0)
        True
    """
    sums = prepare(y, x, True, time_effects)
    sigma2 = checks.number("sigma2", sigma2, 0, strict=True)
    rho = checks.number("rho", rho, likelihood.LOWEST_RHO, 1)
    return float(likelihood.invariant_loglik(sums, checks.slopes(beta, sums.k), sigma2, rho)[0])


def prepare(
    y: ArrayLike, x: ArrayLike | None, rho_known: bool, time_effects: bool = False
) -> SumsOfSquares:
    """The sums of squares of a checked panel, or why it cannot be fitted."""
    outcome, regressors = checks.panel_with_regressors(y, x)
    units, t, k = regressors.shape
    # Removing period means is a rotation that spends exactly one unit.
    n = units - checks.flag("time_effects", time_effects)
    if reason := why_unidentified(n, t, k, rho_known):
        if time_effects and t > 2:
            reason += " The time effects use up one more unit."
        raise MileError(reason)
    regressors, deviations = varying_regressors(regressors, time_effects), within(outcome, axis=1)
    if time_effects:
        deviations = within(deviations, axis=0)
    flat = regressors.reshape(units * t, k)
    lengths = np.linalg.norm(flat, axis=0)
    offset = np.linalg.lstsq(flat / lengths, deviations.ravel())[0] / lengths
    residuals = deviations - regressors @ offset
    if np.abs(residuals).max() <= 1000 * checks.EPSILON * np.abs(outcome).max():
        fitting = "regressors and time effects" if time_effects else "regressors"
        text = (
            "{y} is constant within every unit, or the {fitting} fit it exactly (to double "
            "precision), so there is no error to model. Check the columns chosen."
        )
        raise Refusal(Note("exact_fit", text, y=Column("y"), fitting=fitting))
    return sums_of(np.dstack([regressors, residuals])[None], n, offset)
