"""One data set in, one result out."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core import checks, words
from mile_core.core.labels import takes_data
from mile_core.core.notes import Column, Note
from mile_core.core.results import ConfidenceSet, Fit, single_fit
from mile_core.errors import MileError
from mile_core.iv.design import METHODS
from mile_core.iv.estimation import estimators, inference
from mile_core.iv.estimation.likelihood import invariant_loglik
from mile_core.iv.studies import jackknife, robust
from mile_core.iv.studies.assumptions import Checks, check_study
from mile_core.iv.studies.study import Study
from mile_core.numerics.arrays import Array

DATA_ARGUMENTS = ("y1", "y2", "z", "controls", "clusters", "absorb", "weights")
_KINDS = ("ar", "clr", "robust_ar", "jackknife_ar")
# With fewer, clustered errors are commonly too small.
_ENOUGH_CLUSTERS = 30
_NOTICEABLE = 1.2  # A ratio of two standard errors.


@takes_data(*DATA_ARGUMENTS)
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
    weights: ArrayLike | None = None,
) -> Fit:
    """Estimate β in y1 = y2 β + u, where y2 = Zπ + v2 and v2 may be correlated with u.

    The `std_errors` of "mile", "md" and "fuller" allow for many instruments, and assume
    independent errors of one variance. Those of "hful" and "ujive" allow for unequal variances too.
    `robust_std_errors` allow for unequal variances, or for clusters. They assume few instruments,
    except those of "hful" and "ujive" without clusters.

    Args:
        y1: The outcome, one value for each observation; or all the data, from `data.read_iv`.
        y2: The endogenous regressor.
        z: The instruments, n × k. A column of categories stands for all its dummies. No constant
            is added.
        method: "mile" (LIML), "mle", "tsls", "ols", "md", "fuller", "hful" or "ujive".
        sigma: The 2 × 2 covariance of the reduced-form errors; None estimates it.
        controls: Exogenous regressors, partialled out of everything.
        clusters: A label for each observation. Errors may be correlated within a label.
        absorb: One or more columns of labels. Each label gets a fixed effect, without dummies.
        weights: How much each observation counts, as in weighted least squares.

    Example:
        >>> from mile_core import iv
        >>> y1, y2, z = iv.Design(n=5000, k=10, beta=1.0).simulate(seed=0)
        >>> fit = iv.fit(y1, y2, z)
        >>> round(float(fit.params["beta"]), 1), round(float(fit.std_errors["beta"]), 2)
        (1.0, 0.03)
    """
    checks.choice("method", method, METHODS)
    study = Study.of(y1, y2, z, sigma, controls, clusters, absorb, weights)
    strength, notes = float(study.data.first_stage_f[0]), list(study.notes)
    if method != "ols" and strength < 1e-24:
        raise MileError(
            "The instruments are exactly uncorrelated with the regressor, so β is not identified. "
            "Use other instruments."
        )
    statistics = {"first_stage_f": strength, "instruments": study.data.k}
    if study.clusters is not None:
        count = statistics["clusters"] = int(study.clusters.max()) + 1
        if count < _ENOUGH_CLUSTERS:
            text = "With only {count} clusters, clustered errors tend to be too small."
            notes.append(Note("few_clusters", text, count=count))
    assemble = _jackknife_fit if method in jackknife.ESTIMATORS else _k_class_fit
    return assemble(study, method, notes, statistics)


def _k_class_fit(study: Study, method: str, notes: list[Note], statistics: dict[str, float]) -> Fit:
    data = study.data
    estimates = getattr(estimators, method)(data)
    values, cov = estimates.first(), None
    if method == "mile":
        statistics["conventional_std_error"] = float(estimators.conventional_error(data)[0])
        statistics["loglik"] = float(invariant_loglik(data, **values)[0])
    if values.get("lam") == 0:
        text = (
            "The instruments explain no more than noise would, so λ is estimated as 0, where the "
            "likelihood is flat in β. The β shown is LIMLK's; use a confidence set instead."
        )
        notes.append(Note("flat_likelihood", text))
    elif "lam" in estimates.std_errors:
        cov = estimators.many_instrument_covariance(data, **estimates.values)[..., 0]
    instrument = (study.net if method == "ols" else study.net - study.unexplained)[:, 1]
    slope = estimators.k_class_gram(data, method)[0, 1, 1]
    error = _sandwich_error(study, instrument * study.errors(values["beta"]), slope)
    return single_fit(method, study.rows, estimates, notes, {"beta": error}, statistics, cov=cov)


def _jackknife_fit(
    study: Study, method: str, notes: list[Note], statistics: dict[str, float]
) -> Fit:
    kept = study.shared(jackknife.leave_out)  # Refuses instruments that rest on single rows.
    found, rows = study.shared(jackknife.ESTIMATORS[method]), study.rows
    if method == "ujive":
        rows, statistics["instruments"] = kept.rows, kept.k
        notes += _ujive_notes(study, kept, found)
    elif not jackknife.has_few_controls(study):
        text = "These controls and fixed effects are too many for HFUL. UJIVE allows for them."
        notes.append(Note("many_controls", text))
    error = found.error
    if study.clusters is not None:
        error = _sandwich_error(study, found.scores, found.slope)
    return single_fit(method, rows, found.as_batch(), notes, {"beta": error}, statistics)


def _ujive_notes(
    study: Study, kept: jackknife.LeaveOut, found: jackknife.JackknifeEstimate
) -> list[Note]:
    notes = []
    if kept.rows < study.rows:
        text = (
            "Dropped {rows:,} of the {all_rows:,} rows, which the instruments and controls fit "
            "exactly, such as a category's only row."
        )
        if kept.k < study.data.k:
            text += " With them go {k:,} of the {all_k:,} instruments."
        rows, k = study.rows - kept.rows, study.data.k - kept.k
        facts = {"rows": rows, "all_rows": study.rows, "k": k, "all_k": study.data.k}
        notes.append(Note("exactly_fitted_rows", text, **facts))
    beta, error = jackknife.centred_ujive(study)
    if np.linalg.norm(found.scores) / abs(found.slope) > _NOTICEABLE * error:
        text = (
            "The estimate moves with the levels of {y1} and {y2}, which here widen its error. "
            "With their means subtracted it is {beta}, and more precise."
        )
        shown = words.resolving(beta, found.error)
        notes.append(Note("uncentred", text, y1=Column("y1"), y2=Column("y2"), beta=shown))
    return notes


def _sandwich_error(study: Study, scores: Array, slope: float) -> float:
    """White's (1980) error, or its clustered form, from each row's estimating equation."""
    size = np.linalg.norm(study.by_cluster(scores)) * math.sqrt(study.small_sample_factor(1))
    return float(size / abs(slope)) if slope else math.inf


@takes_data(*DATA_ARGUMENTS)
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
    weights: ArrayLike | None = None,
) -> float:
    """The part of the log of the invariant density (4.1) that depends on (β, λ).

    The model is y1 = y2 β + u with y2 = Zπ + v2.

    Args:
        y1: The outcome, one value for each observation; or all the data, from `data.read_iv`.
        y2: The endogenous regressor.
        z: The instruments, n × k. A column of categories stands for all its dummies. No constant
            is added.
        beta: The effect β.
        lam: The instruments' strength λ = π'Z'Zπ/N.
        sigma: The 2 × 2 covariance of the reduced-form errors; None estimates it.
        controls: Exogenous regressors, partialled out of everything.
        absorb: One or more columns of labels. Each label gets a fixed effect, without dummies.
        weights: How much each observation counts, as in weighted least squares.

    Example:
        >>> from mile_core import iv
        >>> y1, y2, z = iv.Design(n=5000, k=10, beta=1.0).simulate(seed=0)
        >>> iv.loglik(y1, y2, z, beta=1.0, lam=0.2) > iv.loglik(y1, y2, z, beta=1.5, lam=0.2)
        True
    """
    beta, lam = checks.number("beta", beta), checks.number("lam", lam, 0)
    data = Study.of(y1, y2, z, sigma, controls, None, absorb, weights).data
    return float(invariant_loglik(data, beta, lam)[0])


@takes_data(*DATA_ARGUMENTS)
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
    weights: ArrayLike | None = None,
    clusters: ArrayLike | None = None,
) -> ConfidenceSet:
    """A set for β in y1 = y2 β + u that stays valid when the instruments are weak.

    It may be unbounded or in pieces, and an Anderson–Rubin set may be empty. "clr" and "ar" assume
    independent errors of one variance; with Σ estimated and K a large share of N, "clr" also covers
    less often than it should. "robust_ar" allows for unequal variances and for clusters, given few
    instruments. "jackknife_ar" allows for unequal variances, given many.

    Args:
        y1: The outcome, one value for each observation; or all the data, from `data.read_iv`.
        y2: The endogenous regressor.
        z: The instruments, n × k. A column of categories stands for all its dummies. No constant
            is added.
        kind: "clr" for the conditional likelihood ratio, or for Anderson–Rubin "ar", "robust_ar"
            or "jackknife_ar".
        level: The chance that the set holds the truth.
        sigma: The 2 × 2 covariance of the reduced-form errors; None estimates it.
        controls: Exogenous regressors, partialled out of everything.
        absorb: One or more columns of labels. Each label gets a fixed effect, without dummies.
        weights: How much each observation counts, as in weighted least squares.
        clusters: A label for each observation. Errors may be correlated within a label.

    Example:
        >>> from mile_core import iv
        >>> y1, y2, z = iv.Design(n=5000, k=10, beta=1.0).simulate(seed=0)
        >>> 1.0 in iv.confidence_set(y1, y2, z)
        True
    """
    kind, level = checks.choice("kind", kind, _KINDS), checks.level(level)
    study = Study.of(y1, y2, z, sigma, controls, clusters, absorb, weights)
    if kind == "robust_ar":
        return robust.robust_ar_set(study, level)
    if kind == "jackknife_ar":
        if study.clusters is not None:
            raise MileError(
                'The jackknife set needs independent rows. With clusters, use kind="robust_ar".'
            )
        return study.shared(jackknife.jackknife_test).confidence_set(level)
    if clusters is not None:
        text = f'The set "{kind}" ignores the clusters. Use kind="robust_ar" to allow for them.'
        warnings.warn(text, stacklevel=3)
    invert = inference.clr_set if kind == "clr" else inference.anderson_rubin_set
    return invert(study.data, level)


@takes_data(*DATA_ARGUMENTS)
def check_assumptions(
    y1: ArrayLike,
    y2: ArrayLike,
    z: ArrayLike,
    controls: ArrayLike | None = None,
    *,
    clusters: ArrayLike | None = None,
    absorb: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Checks:
    """Test whether the instruments are strong, and whether they agree on β.

    The result's `tests` each have a `statistic`, `df` and `p_value`. "first_stage" is the F of the
    instruments in y2's equation, and "overidentification" a χ². Both allow for unequal variances,
    for clusters if there are any, and otherwise for many instruments. `unavailable` says why a test
    is absent.

    Args:
        y1: The outcome, one value for each observation; or all the data, from `data.read_iv`.
        y2: The endogenous regressor.
        z: The instruments, n × k. A column of categories stands for all its dummies. No constant
            is added.
        controls: Exogenous regressors, partialled out of everything.
        clusters: A label for each observation. Errors may be correlated within a label.
        absorb: One or more columns of labels. Each label gets a fixed effect, without dummies.
        weights: How much each observation counts, as in weighted least squares.

    Example:
        >>> from mile_core import iv
        >>> tests = iv.check_assumptions(*iv.Design(n=5000, k=10).simulate(seed=0)).tests
        >>> tests["first_stage"].statistic > 10, tests["overidentification"].df
        (True, 9)
    """
    return check_study(Study.of(y1, y2, z, None, controls, clusters, absorb, weights))
