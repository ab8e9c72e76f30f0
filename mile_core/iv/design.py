"""The true values of an instrumental variables model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mile_core.core import checks
from mile_core.errors import MileError
from mile_core.iv.estimation import likelihood
from mile_core.iv.estimation.projections import noise_share
from mile_core.iv.form import FORM
from mile_core.iv.simulation import frames
from mile_core.iv.theory.limits import Population, error_spreads, mean_covariance
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import ERRORS, standard_errors, stream

METHODS = FORM.methods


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
        variance_ratio: Var u in the first half of the rows over that in the second. They average 1.
        imbalance: How unevenly the halves, each with half of the signal, share the instruments.
            Their leverages are α ± imbalance · min(α, 1 − α), with α = k/n.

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
    variance_ratio: float = 1.0
    imbalance: float = 0.0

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
            variance_ratio=checks.number("variance_ratio", self.variance_ratio, 1e-3, 1e3),
            imbalance=checks.number("imbalance", self.imbalance, 0, 0.999),
        )
        require_spare_rows(self.n, self.k, self.sigma_known)
        if is_split(self) and self.n - self.k < 2:
            raise MileError(
                "With unequal variances or an imbalance, each half of the rows needs one to spare: "
                f"N − K must be at least 2, but N = {self.n:,} and K = {self.k:,}."
            )

    @property
    def sigma(self) -> Array:
        """Σ, the covariance of the reduced-form errors (u + βv2, v2), over all rows."""
        mix = np.array([[1, self.beta], [0, 1]])
        return mix @ structural_sigma(self) @ mix.T

    def simulate(self, seed: int = 0) -> tuple[Array, Array, Array]:
        """One sample (y1, y2, z), with normal instruments and π in a random direction.

        Under either departure the instruments are instead such that a half's rows share a leverage.
        """
        checks.fits_in_memory(self.n * self.k)
        if is_split(self):
            return _simulate_halves(self, checks.seed(seed))
        errors, z, index = standard_draws(self.n, self.k, self.errors, checks.seed(seed))
        u, v2 = (errors @ error_factor(self.rho)).T
        y2 = index * np.sqrt(self.lam / (index**2).mean()) + v2
        return self.beta * y2 + u, y2, z

    def information(self, alpha: float | None = None) -> Array:
        """I_α of Theorem 4.3, in the order (β, λ), with α as in `variance_bound`.

        NaN under unequal variances.
        """
        share = self._share(alpha)
        if self.variance_ratio != 1:
            return np.full((2, 2), np.nan)
        if share == 0 == self.lam:
            raise MileError("The information is not defined when α and λ are both 0.")
        return likelihood.information(self.sigma, self.beta, self.lam, share)

    def variance_bound(self, alpha: float | None = None) -> float:
        """The least variance of √N(β̂ − β): (4.3) at α = k/n, or with `alpha=0` the SIV (4.2).

        When Σ is estimated, α/(1 − α) takes the place of α. NaN under unequal variances.
        """
        if self.variance_ratio != 1:
            return math.nan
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
        limit = population(self, alpha)
        return limit.lam_limit(method) if parameter == "lam" else self.beta + limit.bias(method)

    def _share(self, alpha: float | None) -> float:
        if alpha is None:
            return noise_share(self.n, self.k, self.sigma_known)
        alpha = checks.number("alpha", alpha, 0, 1 - 1e-12)
        return alpha if self.sigma_known else alpha / (1 - alpha)


class Half(NamedTuple):
    """Half of the rows, with instruments of its own."""

    rows: int
    k: int
    spread: float  # The standard deviation of u.


def is_split(design: Design) -> bool:
    """Whether the two halves of the rows differ."""
    return design.variance_ratio != 1 or design.imbalance != 0


def halves(design: Design) -> tuple[Half, Half]:
    """Whole numbers of rows and instruments. A single instrument is counted in both halves."""
    n, k, first_rows = design.n, design.k, (design.n + 1) // 2
    wanted = round((k + design.imbalance * min(k, n - k)) / 2)
    # Each half keeps at least one instrument, and one row to spare.
    first_k = max(min(wanted, k - 1, first_rows - 1), k - (n - first_rows - 1), 1)
    first, second = error_spreads(design.variance_ratio).tolist()
    return Half(first_rows, first_k, first), Half(n - first_rows, max(k - first_k, 1), second)


def group_sizes(design: Design) -> list[tuple[int, int]]:
    """The rows and instruments of each half, or of the whole if its halves do not differ."""
    if not is_split(design):
        return [(design.n, design.k)]
    return [(half.rows, half.k) for half in halves(design)]


def population(design: Design, alpha: float) -> Population:
    """The design's moments as K/N tends to `alpha`."""
    return Population(
        design.lam, design.rho, design.variance_ratio, design.imbalance, alpha, design.sigma_known
    )


def _simulate_halves(design: Design, seed: int) -> tuple[Array, Array, Array]:
    errors, signals, blocks = [], [], []
    for index, half in enumerate(halves(design)):
        draws = frames.half_draws(half.rows, half.k, design.errors, seed, index)
        frame = frames.frame(draws.signs, half.k)
        errors.append(draws.errors @ error_factor(design.rho, half.spread))
        signals.append(frame[:, 0] * math.sqrt(design.n * design.lam / 2))
        blocks.append(frame if design.k == 1 else frames.turned(frame, draws.direction))
    z = np.vstack(blocks) if design.k == 1 else linalg.block_diag(*blocks)
    u, v2 = np.vstack(errors).T
    y2 = np.concatenate(signals) + v2
    return design.beta * y2 + u, y2, z * math.sqrt(design.n / 2)


def standard_draws(n: int, k: int, errors: str, seed: int) -> tuple[Array, Array, Array]:
    """Two columns of independent standard errors, Z, and Zπ up to its length."""
    rng = stream(seed)
    shocks, z = standard_errors(rng, errors, (n, 2)), rng.standard_normal((n, k))
    return shocks, z, z @ rng.standard_normal(k)


def parameters_of(method: str) -> tuple[str, ...]:
    """The parameters that a method estimates."""
    return ("beta", "lam") if method in ("mile", "mle", "md") else ("beta",)


def structural_sigma(design: Design) -> Array:
    """The covariance of (u, v2), over all rows."""
    return mean_covariance(design.rho, design.variance_ratio)


def covariance(design: Design, alpha: float) -> Array:
    """The large-sample covariance of MILE's (β, λ)."""
    return (
        likelihood.inverse_information(structural_sigma(design), 0.0, design.lam, alpha) / design.n
    )


def error_factor(rho: float, spread: float = 1.0) -> Array:
    """Turns a row of two independent standard errors into (u, v2), where u has this `spread`."""
    return np.array([[spread, rho], [0, math.sqrt(1 - rho**2)]])


def require_spare_rows(n: int, k: int, sigma_known: bool) -> None:
    """Refuses k instruments that leave n rows no residual, or too little of one to estimate Σ."""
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
