"""The true values of a stationary panel."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mile_core.core import checks
from mile_core.core.regressors import design_slopes, slope_names
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.stationary_panel import theory
from mile_core.stationary_panel.form import FORM
from mile_core.stationary_panel.likelihood import estimate, why_unidentified

METHODS = FORM.methods


@dataclass(frozen=True)
class Design:
    """y_it = η_i + x_it'β + u_it for n units, t periods and k regressors.

    With k = 0, rho = 0 and `rho_known`, this is Neyman and Scott's example.

    Args:
        n: Units.
        t: Periods.
        k: Regressors. Each is white noise plus η_i.
        rho: The root of u, a stationary Gaussian AR(1).
        beta: The first slope; the others are −beta/2, beta/4, ….
        sigma2: The variance of u's innovations.
        rho_known: Whether estimators are given ρ.

    Example:
        >>> from mile_core import stationary_panel
        >>> design = stationary_panel.Design(t=2, k=0, rho=0.0, rho_known=True)
        >>> round(design.probability_limit("mle", "sigma2"), 6)
        0.5
    """

    n: int = 100
    t: int = 4
    k: int = 1
    rho: float = 0.5
    beta: float = 1.0
    sigma2: float = 1.0
    rho_known: bool = False

    def __post_init__(self) -> None:
        checks.store(
            self,
            n=checks.whole("n", self.n, 2, 1e9),
            t=checks.whole("t", self.t, 2, 2000),
            k=checks.whole("k", self.k, 0, 100),
            rho=checks.number("rho", self.rho, -1, 1, strict=True),
            beta=checks.number("beta", self.beta, -1e6, 1e6),
            sigma2=checks.number("sigma2", self.sigma2, 1e-12, 1e12),
            rho_known=checks.flag("rho_known", self.rho_known),
        )

    def simulate(self, seed: int = 0) -> tuple[Array, Array]:
        """One panel (y, x), shaped n × t and n × t × k."""
        checks.fits_in_memory(self.n * self.t * (self.k + 1))
        rng = stream(checks.seed(seed))
        z = with_ar1_errors(self, rng.standard_normal((self.n, self.t, self.k + 1)))
        effects = 2 * rng.standard_normal((self.n, 1))
        x = z[..., :-1] + effects[..., None]
        return effects + x @ design_slopes(self.beta, self.k) + z[..., -1], x

    def variance_bound(self) -> float:
        """The least variance of √N(ρ̂ − ρ), or of √N(σ̂² − σ²) when ρ is known."""
        return float(covariance(self)[0, 0])

    def probability_limit(self, method: str, parameter: str | None = None) -> float:
        """Where an estimator of the headline parameter (or `parameter`) settles as N grows."""
        checks.choice("method", method, METHODS)
        _require_identified(self)
        truth = true_values(self)
        parameter = checks.choice("parameter", parameter or next(iter(truth)), truth)
        if method == "mile" or parameter.startswith("beta"):
            return truth[parameter]
        return _mle_limits(self.rho, self.sigma2, self.t, known_rho(self))[parameter]


@lru_cache(maxsize=64)  # Every step of a path in N has the same limits.
def _mle_limits(rho: float, sigma2: float, t: int, known: float | None) -> dict[str, float]:
    return estimate(theory.population_sums(rho, sigma2, t), "mle", known).first()


def known_rho(design: Design) -> float | None:
    """The true ρ if the estimators are told it, or else None."""
    return design.rho if design.rho_known else None


def true_values(design: Design) -> dict[str, float]:
    """The parameters that are estimated, by name, the headline parameter first."""
    slopes = zip(slope_names(design.k), design_slopes(design.beta, design.k).tolist(), strict=True)
    unknown = {} if design.rho_known else {"rho": design.rho}
    return unknown | {"sigma2": design.sigma2} | dict(slopes)


def covariance(design: Design) -> Array:
    """The inverse of one unit's information, ordered as `true_values`."""
    _require_identified(design)
    slope_variance = design.sigma2 / theory.slope_information(design.rho, design.t)
    matrix = slope_variance * np.eye(len(true_values(design)))
    if design.rho_known:
        matrix[0, 0] = 2 * design.sigma2**2 / (design.t - 1)
    else:
        matrix[:2, :2] = theory.variance_covariance(design.rho, design.sigma2, design.t)
    return matrix


def with_ar1_errors(design: Design, z: Array) -> Array:
    """Turn the last column of white noise shaped … × T × (K + 1) into u, in place."""
    u = z[..., -1]
    u *= np.sqrt(design.sigma2)
    u[..., 0] /= np.sqrt(1 - design.rho**2)
    for period in range(1, u.shape[-1]):
        u[..., period] += design.rho * u[..., period - 1]
    return z


def _require_identified(design: Design) -> None:
    if reason := why_unidentified(design.n, design.t, 0, design.rho_known):
        raise MileError(reason)
