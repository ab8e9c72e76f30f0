"""How far each estimator's known bias reaches at the user's own N, T and ρ, in standard errors."""

import numpy as np

from mile_core.core.findings import LONG_RUN, Findings
from mile_core.core.results import Fit
from mile_core.dynamic_panel.balanced.score import lag_slope
from mile_core.dynamic_panel.design import GMM_METHODS

MILES = ("mile", "mile_variances")
# A 95% interval that is off by this many errors covers about 91%.
TOLERATED = 0.6
# Difference GMM's bias comes mostly from the late periods, which have more instruments than most.
_LATE_PERIODS = 1.3


def spoiled(found: Findings) -> set[tuple[str, str]]:
    """Each method and parameter whose bias, as N grows, takes its interval well below 95%."""
    marked = set()
    for method, fit in found.fits.items():
        bias = _of_persistence(found, method)
        if bias <= TOLERATED:
            continue
        # A slope inherits the bias as far as it moves with the persistence.
        correlations = _correlations(fit)
        for name in found.tables[method].index:
            if name not in found.variables or correlations[name] > TOLERATED / bias:
                marked.add((method, name))
        marked |= {(method, LONG_RUN + slope) for slope in found.variables}
    return marked


def _of_persistence(found: Findings, method: str) -> float:
    """The first-order bias of Nickell (1981), and of Alvarez and Arellano (2003) for GMM.

    The within product of lag and error has mean −σ²c for each unit, with c = f₁/T. GMM has that
    once for each spare instrument of an equation, where the within estimator has it N times.
    """
    if method not in ("mle", "bcols", *GMM_METHODS):
        return 0.0
    fit, (estimate, plain, robust) = found.fits[method], found.tables[method].iloc[0]
    error = plain if np.isnan(robust) else robust
    mile = next((found.tables[m].iloc[0, 0] for m in MILES if m in found.fits), None)
    if method in ("mle", "bcols") and mile is not None:
        return float(abs(mile - estimate) / error)  # MILE is the within estimate, corrected.

    equations = fit.statistics["observations"] / fit.n
    t = equations + 1 if method in GMM_METHODS and method != "blundell_bond" else equations
    rho = np.clip(estimate if mile is None else max(estimate, mile), -1, 1)
    c = float(lag_slope(np.array(rho), max(round(t), 2)))
    if method in GMM_METHODS:
        return float(_LATE_PERIODS * fit.statistics["restrictions"] / equations * c * error)
    if method == "bcols":  # Its correction is the one for long panels.
        return np.inf if fit.n > t else 0.0
    return float(fit.n * c * plain**2 / error)


def _correlations(fit: Fit) -> dict[str, float]:
    """Each parameter's with the persistence, in absolute value."""
    names, covariance = fit.params.index, fit.robust_cov.to_numpy()
    lags = np.flatnonzero(names.str.startswith("rho"))
    shared = covariance[:, lags].sum(axis=1)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(shared) / np.sqrt(shared[lags].sum() * np.diag(covariance))
    return dict(zip(names, sizes, strict=True))
