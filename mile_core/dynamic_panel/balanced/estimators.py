"""The estimators that need only the six numbers: MILE, the MLE and BCOLS."""

from collections.abc import Sequence

import numpy as np

from mile_core.core.results import Estimates
from mile_core.dynamic_panel.balanced.likelihood import Peaks, global_maximum
from mile_core.dynamic_panel.balanced.squares import SumsOfSquares
from mile_core.dynamic_panel.theory.asymptotics import inverse_information
from mile_core.numerics.arrays import Array


def mile(sums: SumsOfSquares, peak: Peaks | None = None) -> Estimates:
    """The global maximum of the invariant likelihood, with errors from the information."""
    peak = peak or global_maximum(sums)
    values = {"rho": peak.rho, "sigma2": peak.sigma2, "lam": peak.lam}
    variances = inverse_information(peak.rho, peak.sigma2, peak.lam, sums.t) / (sums.n * sums.t)
    return Estimates(values, {name: np.sqrt(variances[i, i]) for i, name in enumerate(values)})


def within_values(method: str, sums: SumsOfSquares, parameters: Sequence[str]) -> dict[str, Array]:
    """The MLE's estimates, or BCOLS's: Hahn and Kuersteiner's correction of its large-T bias."""
    within, t = sums.within, sums.t
    values = {"rho": within.vertex if method == "mle" else (t + 1) / t * within.vertex + 1 / t}
    if "sigma2" in parameters:
        values["sigma2"] = within.minimum / t
    if "lam" in parameters:
        values["lam"] = sums.between(within.vertex) / within.minimum
    return values


def mle(sums: SumsOfSquares) -> Estimates:
    """The within estimator, with the standard error that a regression package would print."""
    degrees = max(sums.n * (sums.t - 1) - 1, 1)
    error = np.sqrt(sums.within.minimum / (degrees * sums.within.curvature))
    return Estimates(within_values("mle", sums, ("sigma2", "lam")), {"rho": error})


def bcols(sums: SumsOfSquares) -> Estimates:
    """Hahn and Kuersteiner's (2002) corrected within estimator, with its scaled standard error."""
    error = (sums.t + 1) / sums.t * mle(sums).std_errors["rho"]
    return Estimates(within_values("bcols", sums, ()), {"rho": error})
