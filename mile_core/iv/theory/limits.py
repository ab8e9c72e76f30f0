"""Probability limits: each estimator applied to the moments of the population.

The rows fall into two halves of equal size and signal. The first has `variance_ratio` times the
second's Var u, and the two have leverages α ± `imbalance` · min(α, 1 − α).
"""

import math
from dataclasses import dataclass

import numpy as np

from mile_core.iv.estimation.projections import precision, spectrum
from mile_core.numerics.arrays import Array


def error_spreads(variance_ratio: float) -> Array:
    """The standard deviation of u in each half. The variances average 1."""
    return np.sqrt(np.array([variance_ratio, 1]) * 2 / (1 + variance_ratio))


def mean_covariance(rho: float, variance_ratio: float) -> Array:
    """The covariance of (u, v2) over both halves."""
    cross = rho * error_spreads(variance_ratio).mean()
    return np.array([[1, cross], [cross, 1]])


@dataclass(frozen=True)
class Population:
    """What the moments of [u : y2] settle on as N grows and K/N tends to α."""

    lam: float
    rho: float
    variance_ratio: float
    imbalance: float
    alpha: float
    sigma_known: bool

    @property
    def tilt(self) -> Array:
        """The covariance, across rows, of the leverage with the errors' own covariance matrix."""
        first, second = error_spreads(self.variance_ratio)
        cross = self.rho * (first - second)
        gap = np.array([[first**2 - second**2, cross], [cross, 0]])
        return self.imbalance * min(self.alpha, 1 - self.alpha) * gap / 2

    @property
    def explained(self) -> Array:
        """The limit of Y'N_Z Y/N."""
        noise = self.alpha * mean_covariance(self.rho, self.variance_ratio)
        return np.diag([0, self.lam]) + noise + self.tilt

    @property
    def sigma(self) -> Array:
        """The Σ that estimators are given, or the limit of its estimate."""
        sigma = mean_covariance(self.rho, self.variance_ratio)
        if self.sigma_known or not self.tilt.any():
            return sigma
        return sigma - self.tilt / (1 - self.alpha)

    def bias(self, method: str) -> float:
        """Of an estimator of β; NaN if it settles nowhere."""
        if method in ("tsls", "ols"):
            moments = self.explained
            if method == "ols":
                moments = np.diag([0, self.lam]) + mean_covariance(self.rho, self.variance_ratio)
            return float(moments[0, 1] / moments[1, 1]) if moments[1, 1] else math.nan
        if method in ("hful", "ujive") or not self.tilt.any():
            return 0.0 if self.lam else math.nan
        # LIML minimises b'Y'N_Z Y b / b'Σb. That ratio may be least at an infinite β.
        miss = float(spectrum(self.explained, self.sigma)[2])
        return miss if abs(miss) < 1e12 else math.nan

    def lam_limit(self, method: str) -> float:
        """Where an estimator of λ settles. Only the MLE counts the instruments' noise."""
        if not self.tilt.any():
            return self.lam + (self.alpha * (1 - self.sigma[0, 1] ** 2) if method == "mle" else 0)
        larger, _, miss = spectrum(self.explained, self.sigma)
        signal = larger if method == "mle" else np.maximum(larger - self.alpha, 0)
        return float(signal / precision(self.sigma, miss)) if abs(miss) < 1e12 else 0.0
