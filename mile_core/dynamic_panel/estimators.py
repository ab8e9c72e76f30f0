"""The estimators that need only the six numbers: MILE, the MLE and BCOLS."""

import numpy as np

from mile_core.core.results import Estimates
from mile_core.dynamic_panel.likelihood import Peaks, global_maximum
from mile_core.dynamic_panel.sums import Sums
from mile_core.dynamic_panel.theory import inverse_information


def mile(sums: Sums, peak: Peaks | None = None) -> Estimates:
    """The global maximum of the invariant likelihood, with errors from the information."""
    peak = peak or global_maximum(sums)
    values = {"rho": peak.rho, "sigma2": peak.sigma2, "lam": peak.lam}
    variances = inverse_information(peak.rho, peak.sigma2, peak.lam, sums.t) / (sums.n * sums.t)
    return Estimates(values, {name: np.sqrt(variances[i, i]) for i, name in enumerate(values)})


def mle(sums: Sums) -> Estimates:
    """The within estimator, with the standard error that a regression package would print."""
    within = sums.within
    lam = sums.between(within.vertex) / within.minimum
    degrees = max(sums.n * (sums.t - 1) - 1, 1)
    return Estimates(
        {"rho": within.vertex, "sigma2": within.minimum / sums.t, "lam": lam},
        {"rho": np.sqrt(within.minimum / (degrees * within.curvature))},
    )


def bcols(sums: Sums) -> Estimates:
    """Hahn and Kuersteiner's correction of the within estimator's large-T bias."""
    within, stretch = mle(sums), (sums.t + 1) / sums.t
    return Estimates(
        {"rho": stretch * within.values["rho"] + 1 / sums.t},
        {"rho": stretch * within.std_errors["rho"]},
    )
