"""MILE and its rivals, on a batch."""

import numpy as np

from mile_core.core.results import Estimates
from mile_core.iv.estimation.likelihood import best_noncentrality, inverse_information
from mile_core.iv.estimation.projections import Projections, at_beta, spectrum
from mile_core.numerics.arrays import Array


def mile(data: Projections) -> Estimates:
    """LIMLK (Proposition 4.2), or LIML if Σ is estimated, with many-instrument errors."""
    larger, _, beta = data.spectrum
    return _with_many_instrument_errors(data, best_noncentrality(data.k, larger), beta)


def md(data: Projections) -> Estimates:
    """Minimum distance on (4.4), weighted by Σ⁻¹ ⊗ Σ⁻¹ so that units do not matter."""
    larger, _, beta = data.spectrum
    return _with_many_instrument_errors(data, np.maximum(larger - data.k, 0), beta)


def mle(data: Projections) -> Estimates:
    """The same β, with conventional errors. Its λ counts each instrument's noise as signal."""
    larger, _, beta = data.spectrum
    lam = larger / (data.n * data.precision(beta))
    return Estimates({"beta": beta, "lam": lam}, {"beta": conventional_error(data)})


def fuller(data: Projections) -> Estimates:
    """Fuller's (1977) LIML with moments, at his constant 1. It has LIML's large-sample law."""
    gram = k_class_gram(data, "fuller")
    beta = data.offset + gram[:, 0, 1] / gram[:, 1, 1]
    noncentrality = np.maximum(data.spectrum[0] - data.k, 0)
    errors = _with_many_instrument_errors(data, noncentrality, beta).std_errors
    return Estimates({"beta": beta}, {"beta": errors["beta"]})


def k_class_gram(data: Projections, method: str) -> Array:
    """Y'(I − κM_Z)Y at a method's κ. Its β is the ratio of the last column's entries."""
    if method in ("tsls", "ols"):
        return data.explained + (method == "ols") * data.residual
    return data.explained - (data.spectrum[1] - (method == "fuller"))[:, None, None] * data.sigma


def tsls(data: Projections) -> Estimates:
    """Two-stage least squares, with its textbook standard error."""
    return _regression(data, k_class_gram(data, "tsls"))


def ols(data: Projections) -> Estimates:
    """Least squares of y1 on y2, which ignores the instruments."""
    return _regression(data, k_class_gram(data, "ols"))


def hful_gram(left_out: Array, total: Array, n: int) -> Array:
    """G of Hausman, Newey, Woutersen, Chao and Swanson (2012), at their constant 1.

    HFUL is the ratio of its last column's entries. `left_out` is Y'N_Z Y without each row's own
    term, and `total` is Y'Y.
    """
    smallest = spectrum(left_out, total)[1]
    shrink = (1 - smallest) / n
    return left_out - ((smallest - shrink) / (1 - shrink))[..., None, None] * total


def conventional_error(data: Projections) -> Array:
    """LIML's textbook standard error, the sample version of (4.2)."""
    larger, smaller, beta = data.spectrum
    known = data.known_sigma is not None
    variance = data.error_variance(beta) if known else _residual_variance(data, beta)
    return np.sqrt(variance * data.precision(beta) / (larger - smaller))


def many_instrument_covariance(data: Projections, beta: Array, lam: Array) -> Array:
    """The inverse of Theorem 4.3's information over N, shaped 2 × 2 × batch."""
    return inverse_information(data.sigma, beta - data.offset, lam, data.alpha) / data.n


def _with_many_instrument_errors(data: Projections, noncentrality: Array, beta: Array) -> Estimates:
    lam = noncentrality / (data.n * data.precision(beta))
    variances = many_instrument_covariance(data, beta, lam)
    errors = {"beta": np.sqrt(variances[0, 0]), "lam": np.sqrt(variances[1, 1])}
    return Estimates({"beta": beta, "lam": lam}, errors)


def _regression(data: Projections, gram: Array) -> Estimates:
    beta = data.offset + gram[:, 0, 1] / gram[:, 1, 1]
    error = np.sqrt(_residual_variance(data, beta) / gram[:, 1, 1])
    return Estimates({"beta": beta}, {"beta": error})


def _residual_variance(data: Projections, beta: Array) -> Array:
    return np.maximum(at_beta(data.explained + data.residual, beta - data.offset), 0) / (data.n - 1)
