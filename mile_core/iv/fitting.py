"""One data set in, one result out."""

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core import checks
from mile_core.core.results import ConfidenceSet, Fit, single_fit
from mile_core.errors import MileError
from mile_core.iv import estimators, inference
from mile_core.iv.design import METHODS
from mile_core.iv.likelihood import invariant_loglik
from mile_core.iv.reduction import reduce_data


def fit(
    y1: ArrayLike,
    y2: ArrayLike,
    z: ArrayLike,
    method: str = "mile",
    sigma: ArrayLike | None = None,
    controls: ArrayLike | None = None,
) -> Fit:
    """Estimate β in y1 = y2 β + u with instruments z. No constant is added.

    `sigma` is the covariance of the reduced-form errors; None estimates it. `controls` are
    partialled out of everything. `method` is one of `METHODS`.
    """
    checks.choice("method", method, METHODS)
    data, notes = reduce_data(y1, y2, z, sigma, controls)
    strength = float(data.first_stage_f[0])
    if method != "ols" and strength < 1e-24:
        raise MileError(
            "The instruments are exactly uncorrelated with the regressor, so β is not identified. "
            "Use other instruments."
        )
    estimates = getattr(estimators, method)(data)
    values = estimates.first()
    statistics = {"first_stage_f": strength, "instruments": data.k}
    if method == "mile":
        statistics["conventional_std_error"] = float(estimators.conventional_error(data)[0])
        statistics["loglik"] = float(invariant_loglik(data, **values)[0])
    if values.get("lam") == 0:
        notes.append(
            "The instruments explain no more than noise would, so λ is estimated as 0, where the "
            "likelihood is flat in β. The β shown is LIMLK's; use a confidence set instead."
        )
    return single_fit(method, len(np.asarray(y1)), estimates, notes, statistics=statistics)


def loglik(
    y1: ArrayLike,
    y2: ArrayLike,
    z: ArrayLike,
    beta: float,
    lam: float,
    sigma: ArrayLike | None = None,
    controls: ArrayLike | None = None,
) -> float:
    """The part of the log of the invariant density (4.1) that depends on (β, λ)."""
    beta, lam = checks.number("beta", beta), checks.number("lam", lam, 0)
    return float(invariant_loglik(reduce_data(y1, y2, z, sigma, controls)[0], beta, lam)[0])


def confidence_set(
    y1: ArrayLike,
    y2: ArrayLike,
    z: ArrayLike,
    kind: str = "clr",
    level: float = 0.95,
    sigma: ArrayLike | None = None,
    controls: ArrayLike | None = None,
) -> ConfidenceSet:
    """The Anderson–Rubin ("ar") or conditional likelihood ratio ("clr") set for β.

    Either may be unbounded or in two pieces, and the Anderson–Rubin set may be empty.
    """
    invert = {"ar": inference.anderson_rubin_set, "clr": inference.clr_set}
    kind, level = checks.choice("kind", kind, invert), checks.level(level)
    return invert[kind](reduce_data(y1, y2, z, sigma, controls)[0], level)
