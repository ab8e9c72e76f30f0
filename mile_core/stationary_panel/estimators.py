"""MILE and the fixed-effects MLE, on a batch."""

import numpy as np

from mile_core.core.regressors import slope_names
from mile_core.core.results import Estimates
from mile_core.numerics.linear import inverse_diagonal
from mile_core.stationary_panel import likelihood
from mile_core.stationary_panel.sums import Sums
from mile_core.stationary_panel.theory import variance_covariance


def estimate(sums: Sums, method: str, known_rho: float | None) -> Estimates:
    """Each method's errors come from its own information, so the MLE's ignore its bias."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = likelihood.best_rho(sums, method) if known_rho is None else known_rho
        slopes, squares = likelihood.generalised_least_squares(sums, rho)
        count = likelihood.observations(sums, method)
        sigma2 = squares / count
        spread = inverse_diagonal(sums.gram(rho)[:, :-1, :-1]) * sigma2[:, None]

        names = slope_names(sums.k)
        values = dict(zip(names, (slopes + sums.offset).T, strict=True)) | {"sigma2": sigma2}
        variances = dict(zip(names, spread.T, strict=True)) | {"sigma2": 2 * sigma2**2 / count}
        if known_rho is None:
            values["rho"] = np.asarray(rho)
            variances["rho"] = (1 - values["rho"] ** 2) / count
            if method == "mile":
                covariance = variance_covariance(rho, sigma2, sums.t) / sums.n
                variances |= {"rho": covariance[0, 0], "sigma2": covariance[1, 1]}
        return Estimates(values, {name: np.sqrt(v) for name, v in variances.items()})


def why_unidentified(n: int, t: int, k: int, rho_known: bool) -> str | None:
    if t == 2 and not rho_known:
        return (
            "With T = 2 each unit gives a single difference, whose variance is 2σ²/(1 + ρ). Only "
            "that ratio is identified, not σ² and ρ apart. Use T ≥ 3, or treat ρ as known."
        )
    if n * (t - 2 + rho_known) <= k:
        return (
            f"{n} unit(s) over {t} periods are too few for {k} regressors: the model would fit "
            "exactly. Use more data or fewer regressors."
        )
    return None
