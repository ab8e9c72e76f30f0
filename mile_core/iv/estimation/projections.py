"""The two 2 × 2 matrices through which every IV estimator sees the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mile_core.numerics.arrays import Array, Real


@dataclass(frozen=True)
class Projections:
    """Y'N_Z Y and Y'M_Z Y for a batch, with Y = [y1 − offset·y2 : y2].

    Every estimator of β moves one for one with the offset. Taking it out first keeps a large β
    from making these matrices singular in double precision.
    """

    n: int  # Observations, less one for each control.
    k: int
    explained: Array
    residual: Array
    offset: float
    known_sigma: Array | None

    @cached_property
    def sigma(self) -> Array:
        """Σ for each sample: as given, or from its residuals."""
        if self.known_sigma is None:
            return self.residual / (self.n - self.k)
        return np.broadcast_to(self.known_sigma, self.explained.shape)

    @property
    def alpha(self) -> float:
        """The α of the variance formulas, as in `noise_share`."""
        return noise_share(self.n, self.k, self.known_sigma is not None)

    @cached_property
    def spectrum(self) -> tuple[Array, Array, Array]:
        """The larger and smaller eigenvalue of Y'N_Z Y Σ⁻¹, and the β of the top eigenvector."""
        larger, smaller, slope = spectrum(self.explained, self.sigma)
        return larger, np.maximum(smaller, 0) * (self.k > 1), self.offset + slope

    def error_variance(self, beta: Real) -> Array:
        """σ_u² = b'Σb."""
        return at_beta(self.sigma, beta - self.offset)

    def precision(self, beta: Real) -> Array:
        """q = a'Σ⁻¹a."""
        return precision(self.sigma, beta - self.offset)

    def misfit(self, beta: Real) -> Array:
        """b'Y'N_Z Y b / b'Σb, which is K times the Anderson–Rubin statistic."""
        return at_beta(self.explained, beta - self.offset) / self.error_variance(beta)

    def signal(self, beta: Real) -> Array:
        """a'Σ⁻¹Y'N_Z Y Σ⁻¹a / q: what the instruments explain in the direction a = (β, 1)'."""
        larger, smaller, _ = self.spectrum
        return np.maximum(larger + smaller - self.misfit(beta), 0)

    @property
    def first_stage_f(self) -> Array:
        """The F statistic of the instruments in y2's equation, for errors of one variance."""
        return self.explained[:, 1, 1] / (self.k * self.sigma[:, 1, 1])


def spectrum(matrix: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """The larger and smaller root of |M − rΣ| = 0, and the β at which b'Mb / b'Σb is least."""
    # Whiten: scale y2, and take from y1 what y2's error explains.
    slope = sigma[..., 0, 1] / sigma[..., 1, 1]
    own, other = np.sqrt(at_beta(sigma, slope)), np.sqrt(sigma[..., 1, 1])
    first, second = at_beta(matrix, slope) / own**2, matrix[..., 1, 1] / other**2
    cross = (matrix[..., 0, 1] - slope * matrix[..., 1, 1]) / (own * other)
    half_gap = np.hypot((second - first) / 2, cross)
    tangent = np.tan(np.arctan2(2 * cross, second - first) / 2)
    middle = (first + second) / 2
    return middle + half_gap, middle - half_gap, slope + tangent * own / other


def at_beta(matrix: Array, beta: Real) -> Array:
    """b'Mb with b = (1, −β)'."""
    return matrix[..., 0, 0] - 2 * beta * matrix[..., 0, 1] + beta**2 * matrix[..., 1, 1]


def determinant(matrix: Array) -> Array:
    """Of each symmetric 2 × 2 matrix."""
    return matrix[..., 0, 0] * matrix[..., 1, 1] - matrix[..., 0, 1] ** 2


def precision(sigma: Array, beta: Real) -> Array:
    """q = a'Σ⁻¹a with a = (β, 1)'."""
    return at_beta(sigma, beta) / determinant(sigma)


def noise_share(n: int, k: int, sigma_known: bool) -> float:
    """The α of the variance formulas: K/N, or α/(1 − α) when Σ is estimated."""
    return k / n if sigma_known else k / (n - k)
