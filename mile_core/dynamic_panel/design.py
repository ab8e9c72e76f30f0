"""The true values of a dynamic panel."""

import math
from dataclasses import dataclass

import numpy as np

from mile_core.core import checks
from mile_core.dynamic_panel import theory
from mile_core.dynamic_panel.estimators import bcols, mle
from mile_core.dynamic_panel.simulation import accumulate, full_shocks
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import ERRORS, stream

METHODS = ("mile", "mle", "bcols", "arellano_bond", "arellano_bond_two_step", "ahn_schmidt", "md")
GMM_METHODS = METHODS[3:6]
EFFECTS = ("random", "fixed", "growing")
# A design is refused when one rounding of ρ is more than this share of a standard error.
ROUNDING_LIMIT = 0.05


@dataclass(frozen=True)
class Design:
    """y_it = ρ y_i,t−1 + η_i + u_it for n units and t periods, from y_i0 = 0.

    The errors have variance σ², and λ_N = η'η/(Nσ²). Effects are "random" (η_i ~ N(0, λσ²)),
    "fixed" (λ_N = lam exactly) or "growing" (λ_N = N, whatever lam is). Errors are "normal",
    "chi2" (centred χ²(1)) or "t" (5 degrees of freedom).
    """

    n: int = 100
    t: int = 5
    rho: float = 0.5
    lam: float = 4.0
    sigma2: float = 1.0
    effects: str = "random"
    errors: str = "normal"

    def __post_init__(self) -> None:
        checks.store(
            self,
            n=checks.whole("n", self.n, 2, 1e9),
            t=checks.whole("t", self.t, 2, 1e5),
            rho=checks.number("rho", self.rho),
            lam=checks.number("lam", self.lam, 0, 1e30),
            sigma2=checks.number("sigma2", self.sigma2, 1e-60, 1e60),
            effects=checks.choice("effects", self.effects, EFFECTS),
            errors=checks.choice("errors", self.errors, ERRORS),
        )

    def simulate(self, seed: int = 0) -> Array:
        """One panel, n × (t + 1); column 0 is the initial value."""
        if reason := why_imprecise(self):
            raise MileError(reason)
        checks.fits_in_memory(self.n * self.t)
        rng, shape = stream(checks.seed(seed)), (1, self.n, self.t)
        shocks = full_shocks(rng, shape, self.errors, lam_n(self), self.effects != "random")
        return np.ascontiguousarray(accumulate(shocks, self.rho, self.sigma2)[0])

    def information(self) -> Array:
        """The corrected matrix of Theorem 5.3, per observation, in the order (ρ, σ², λ)."""
        _require_representable(self)
        return theory.information(self.rho, self.sigma2, lam_n(self), self.t)

    def variance_bound(self) -> float:
        """The least variance of √(NT)(ρ̂ − ρ) at fixed T under normal errors; may be infinite."""
        _require_representable(self)
        return float(theory.rho_bound(self.rho, lam_n(self), self.t))

    def probability_limit(self, method: str, parameter: str | None = None) -> float:
        """Where an estimator of ρ (or `parameter`) settles as N grows; NaN if nowhere."""
        checks.choice("method", method, METHODS)
        parameter = checks.choice(
            f"parameter of {method}", parameter or "rho", parameters_of(method)
        )
        growing = self.effects == "growing"
        if method in GMM_METHODS and not _instruments_identify(self, method):
            return math.nan
        if method not in ("mle", "bcols"):
            return math.inf if growing and parameter == "lam" else getattr(self, parameter)
        if growing:  # The effects swamp the errors, and the within estimator's bias with them.
            rho = self.rho + (method == "bcols") * (1 + self.rho) / self.t
            return {"rho": rho, "sigma2": self.sigma2 * (1 - 1 / self.t), "lam": math.inf}[
                parameter
            ]
        _require_representable(self)
        sums = theory.population_sums(self.rho, self.sigma2, self.lam, self.t)
        return (mle if method == "mle" else bcols)(sums).first()[parameter]


def parameters_of(method: str) -> tuple[str, ...]:
    return ("rho", "sigma2", "lam") if method in ("mile", "mle", "md") else ("rho",)


def lam_n(design: Design) -> float:
    """λ_N at the design's own N; its expectation if the effects are random."""
    return float(design.n) if design.effects == "growing" else design.lam


def why_imprecise(design: Design) -> str | None:
    with np.errstate(invalid="ignore"):
        signal = theory.signal_to_noise(design.rho, lam_n(design), design.n, design.t)
    if signal * max(1, abs(design.rho)) * checks.EPSILON <= ROUNDING_LIMIT:
        return None
    return (
        f"Double precision runs out: at ρ = {design.rho:g} over T = {design.t} periods the levels "
        "grow so large that rounding would rival the sampling error. Lower ρ, T, N or λ."
    )


def _require_representable(design: Design) -> None:
    if design.t * math.log10(max(1, abs(design.rho))) > 60:
        raise MileError(
            f"Double precision runs out: ρ = {design.rho:g} to the power T = {design.t} is too "
            "large. Lower ρ or T."
        )


def _instruments_identify(design: Design, method: str) -> bool:
    """Whether lagged levels are correlated with the lagged differences that they instrument."""
    if design.t == 2:
        return False
    if design.effects == "growing":
        return True
    if design.rho == 1 and design.lam == 0:
        return method == "ahn_schmidt"
    return design.t > 3 or not math.isclose(design.rho * (1 + design.lam), 1)
