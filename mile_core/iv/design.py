"""The true values of an instrumental variables model."""

import math
from dataclasses import dataclass

import numpy as np

from mile_core.core import checks
from mile_core.errors import MileError
from mile_core.iv.estimation import likelihood
from mile_core.iv.estimation.projections import noise_share
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import ERRORS, standard_errors, stream

METHODS = ("mile", "mle", "tsls", "ols", "md", "fuller")


@dataclass(frozen=True)
class Design:
    """y1 = y2 β + u and y2 = Zπ + v2, with n observations and k instruments.

    Args:
        n: Observations.
        k: Instruments, fewer than n.
        beta: The effect β.
        lam: The instruments' strength λ = π'Z'Zπ/N.
        rho: The correlation of u and v2, which have variance 1.
        sigma_known: Whether estimators are given the reduced-form covariance Σ, or estimate it.
        errors: "normal", or built from "chi2" or "t" draws.

    Example:
        >>> from mile_core import iv
        >>> round(iv.Design(n=500, k=50, lam=0.2, rho=0.8).probability_limit("tsls"), 3)
        1.267
    """

    n: int = 500
    k: int = 50
    beta: float = 1.0
    lam: float = 0.2
    rho: float = 0.8
    sigma_known: bool = True
    errors: str = "normal"

    def __post_init__(self) -> None:
        checks.store(
            self,
            n=checks.whole("n", self.n, 2, 1e12),
            k=checks.whole("k", self.k, 1),
            beta=checks.number("beta", self.beta, -1e6, 1e6),
            lam=checks.number("lam", self.lam, 0, 1e6),
            rho=checks.number("rho", self.rho, -1, 1, strict=True),
            sigma_known=checks.flag("sigma_known", self.sigma_known),
            errors=checks.choice("errors", self.errors, ERRORS),
        )
        require_spare_rows(self.n, self.k, self.sigma_known)

    @property
    def sigma(self) -> Array:
        """Σ, the covariance of the reduced-form errors (u + βv2, v2)."""
        mix = np.array([[1, self.beta], [0, 1]])
        return mix @ structural_sigma(self) @ mix.T

    def simulate(self, seed: int = 0) -> tuple[Array, Array, Array]:
        """One sample (y1, y2, z), with normal instruments and π in a random direction."""
        checks.fits_in_memory(self.n * self.k)
        errors, z, index = standard_draws(self.n, self.k, self.errors, checks.seed(seed))
        u, v2 = (errors @ error_factor(self)).T
        y2 = index * np.sqrt(self.lam / (index**2).mean()) + v2
        return self.beta * y2 + u, y2, z

    def information(self, alpha: float | None = None) -> Array:
        """I_α of Theorem 4.3, in the order (β, λ), with α as in `variance_bound`."""
        share = self._share(alpha)
        if share == 0 == self.lam:
            raise MileError("The information is not defined when α and λ are both 0.")
        return likelihood.information(self.sigma, self.beta, self.lam, share)

    def variance_bound(self, alpha: float | None = None) -> float:
        """The least variance of √N(β̂ − β): (4.3) at α = k/n, or with `alpha=0` the SIV (4.2).

        When Σ is estimated, α/(1 − α) takes the place of α.
        """
        sigma = structural_sigma(self)
        return float(likelihood.inverse_information(sigma, 0.0, self.lam, self._share(alpha))[0, 0])

    def probability_limit(
        self, method: str, parameter: str | None = None, alpha: float | None = None
    ) -> float:
        """Where an estimator of β (or `parameter`) settles as K/N → α; NaN if nowhere."""
        checks.choice("method", method, METHODS)
        names = parameters_of(method)
        parameter = checks.choice(f"parameter of {method}", parameter or "beta", names)
        alpha = self.k / self.n if alpha is None else checks.number("alpha", alpha, 0, 1)
        if parameter == "lam":
            return self.lam + (method == "mle") * alpha * (1 - self.rho**2)
        # The share of the first-stage error that a method mistakes for signal.
        noise = {"tsls": alpha, "ols": 1.0}.get(method, 0.0)
        return self.beta + noise * self.rho / (self.lam + noise) if self.lam + noise else math.nan

    def _share(self, alpha: float | None) -> float:
        if alpha is None:
            return noise_share(self.n, self.k, self.sigma_known)
        alpha = checks.number("alpha", alpha, 0, 1 - 1e-12)
        return alpha if self.sigma_known else alpha / (1 - alpha)


def standard_draws(n: int, k: int, errors: str, seed: int) -> tuple[Array, Array, Array]:
    """Two columns of independent standard errors, Z, and Zπ up to its length."""
    rng = stream(seed)
    shocks, z = standard_errors(rng, errors, (n, 2)), rng.standard_normal((n, k))
    return shocks, z, z @ rng.standard_normal(k)


def parameters_of(method: str) -> tuple[str, ...]:
    return ("beta",) if method in ("tsls", "ols", "fuller") else ("beta", "lam")


def structural_sigma(design: Design) -> Array:
    """The covariance of (u, v2)."""
    return np.array([[1, design.rho], [design.rho, 1]])


def covariance(design: Design, alpha: float) -> Array:
    """The large-sample covariance of MILE's (β, λ)."""
    return (
        likelihood.inverse_information(structural_sigma(design), 0.0, design.lam, alpha) / design.n
    )


def error_factor(design: Design) -> Array:
    """Turns a row of two independent standard errors into (u, v2)."""
    return np.array([[1, design.rho], [0, math.sqrt(1 - design.rho**2)]])


def require_spare_rows(n: int, k: int, sigma_known: bool) -> None:
    if k >= n:
        raise MileError(
            f"K = {k:,} instruments are too many for N = {n:,} observations (net of controls): "
            "with K ≥ N they fit the regressor exactly. Use fewer instruments."
        )
    if not sigma_known and n - k < 2:
        raise MileError(
            f"Estimating Σ needs N − K ≥ 2, but N = {n:,} (net of controls) and K = {k:,}. "
            "Use fewer instruments, or supply Σ."
        )
