"""One data set in, one result out."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core import checks
from mile_core.core.results import ConfidenceSet, Fit, single_fit
from mile_core.errors import MileError
from mile_core.iv.design import METHODS
from mile_core.iv.estimation import estimators, inference
from mile_core.iv.estimation.likelihood import invariant_loglik
from mile_core.iv.studies.reduction import Reduction, label_codes, reduce_data
from mile_core.numerics.arrays import Index

# With fewer, clustered errors are commonly too small.
_ENOUGH_CLUSTERS = 30


def fit(
    y1: ArrayLike,
    y2: ArrayLike,
    z: ArrayLike,
    method: str = "mile",
    sigma: ArrayLike | None = None,
    controls: ArrayLike | None = None,
    *,
    clusters: ArrayLike | None = None,
    absorb: ArrayLike | None = None,
) -> Fit:
    """Estimate β in y1 = y2 β + u, where y2 = Zπ + v2 and v2 may be correlated with u.

    The `std_errors` of "mile", "md" and "fuller" allow for many instruments, and assume
    independent errors of one variance. `robust_std_errors` allow for heteroskedasticity, or for
    clusters, and assume few instruments.

    Args:
        y1: The outcome, one value for each observation.
        y2: The endogenous regressor.
        z: The instruments, n × k. No constant is added.
        method: "mile" (LIML), "mle", "tsls", "ols", "md" or "fuller".
        sigma: The 2 × 2 covariance of the reduced-form errors; None estimates it.
        controls: Exogenous regressors, partialled out of everything.
        clusters: A label for each observation. Errors may be correlated within a label.
        absorb: A label for each observation. Each label gets a fixed effect, without dummies.

    Example:
        >>> from mile_core import iv
        >>> y1, y2, z = iv.Design(n=5000, k=10, beta=1.0).simulate(seed=0)
        >>> fit = iv.fit(y1, y2, z)
        >>> round(float(fit.params["beta"]), 1), round(float(fit.std_errors["beta"]), 2)
        (1.0, 0.03)
    """
    checks.choice("method", method, METHODS)
    reduction = reduce_data(y1, y2, z, sigma, controls, absorb)
    data, notes, rows = reduction.data, reduction.notes, len(np.asarray(y1))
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
    codes = None if clusters is None else label_codes("clusters", clusters, rows)
    if codes is not None:
        count = statistics["clusters"] = int(codes.max()) + 1
        if count < 2:
            raise MileError("All observations are in one cluster. Clustering needs many.")
        if count < _ENOUGH_CLUSTERS:
            notes.append(f"With only {count} clusters, clustered errors tend to be too small.")
    robust = {"beta": _sandwich_error(reduction, method, values["beta"], codes)}
    return single_fit(method, rows, estimates, notes, robust, statistics)


def _sandwich_error(
    reduction: Reduction, method: str, beta: float, clusters: Index | None
) -> float:
    """With Stata's small-sample factor, in which effects nested in clusters cost nothing."""
    y1, y2, explained = reduction.rows()
    scores = (y2 if method == "ols" else explained) * (y1 - beta * y2)
    spare, total, groups = reduction.data.n - 1, float(len(y1)), reduction.groups
    if clusters is not None:
        scores = np.bincount(clusters, scores).astype(float)
        total = (total - 1) * len(scores) / (len(scores) - 1)
        if groups is not None:
            a_cluster_of = np.empty(groups.max() + 1, dtype=int)
            a_cluster_of[groups] = clusters
            spare += int(groups.max()) * bool((a_cluster_of[groups] == clusters).all())
    slope = abs(estimators.k_class_gram(reduction.data, method)[0, 1, 1])
    return float(np.linalg.norm(scores) * math.sqrt(total / spare) / slope) if slope else math.inf


def loglik(
    y1: ArrayLike,
    y2: ArrayLike,
    z: ArrayLike,
    beta: float,
    lam: float,
    sigma: ArrayLike | None = None,
    controls: ArrayLike | None = None,
    *,
    absorb: ArrayLike | None = None,
) -> float:
    """The part of the log of the invariant density (4.1) that depends on (β, λ).

    The model is y1 = y2 β + u with y2 = Zπ + v2.

    Args:
        y1: The outcome, one value for each observation.
        y2: The endogenous regressor.
        z: The instruments, n × k. No constant is added.
        beta: The effect β.
        lam: The instruments' strength λ = π'Z'Zπ/N.
        sigma: The 2 × 2 covariance of the reduced-form errors; None estimates it.
        controls: Exogenous regressors, partialled out of everything.
        absorb: A label for each observation. Each label gets a fixed effect, without dummies.

    Example:
        >>> from mile_core import iv
        >>> y1, y2, z = iv.Design(n=5000, k=10, beta=1.0).simulate(seed=0)
        >>> iv.loglik(y1, y2, z, beta=1.0, lam=0.2) > iv.loglik(y1, y2, z, beta=1.5, lam=0.2)
        True
    """
    beta, lam = checks.number("beta", beta), checks.number("lam", lam, 0)
    data = reduce_data(y1, y2, z, sigma, controls, absorb).data
    return float(invariant_loglik(data, beta, lam)[0])


def confidence_set(
    y1: ArrayLike,
    y2: ArrayLike,
    z: ArrayLike,
    kind: str = "clr",
    level: float = 0.95,
    sigma: ArrayLike | None = None,
    controls: ArrayLike | None = None,
    *,
    absorb: ArrayLike | None = None,
) -> ConfidenceSet:
    """A set for β in y1 = y2 β + u that stays valid when the instruments are weak.

    It may be unbounded or in two pieces, and the Anderson–Rubin set may be empty. Both kinds
    assume independent errors of one variance. With Σ estimated and K a large share of N, the
    conditional likelihood-ratio set covers less often than it should.

    Args:
        y1: The outcome, one value for each observation.
        y2: The endogenous regressor.
        z: The instruments, n × k. No constant is added.
        kind: "clr" for the conditional likelihood ratio, or "ar" for Anderson–Rubin.
        level: The chance that the set holds the truth.
        sigma: The 2 × 2 covariance of the reduced-form errors; None estimates it.
        controls: Exogenous regressors, partialled out of everything.
        absorb: A label for each observation. Each label gets a fixed effect, without dummies.

    Example:
        >>> from mile_core import iv
        >>> y1, y2, z = iv.Design(n=5000, k=10, beta=1.0).simulate(seed=0)
        >>> 1.0 in iv.confidence_set(y1, y2, z)
        True
    """
    invert = {"ar": inference.anderson_rubin_set, "clr": inference.clr_set}
    kind, level = checks.choice("kind", kind, invert), checks.level(level)
    return invert[kind](reduce_data(y1, y2, z, sigma, controls, absorb).data, level)
