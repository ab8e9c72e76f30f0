"""The true values of a dynamic panel."""

import dataclasses
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mile_core.core import checks
from mile_core.dynamic_panel.balanced import period_variances
from mile_core.dynamic_panel.balanced.estimators import bcols, mle
from mile_core.dynamic_panel.form import FORM
from mile_core.dynamic_panel.simulation.shocks import Shocks, full_shocks
from mile_core.dynamic_panel.theory import asymptotics, limits
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import ERRORS, stream

METHODS = FORM.methods
GMM_METHODS = ("arellano_bond", "arellano_bond_two_step", "ahn_schmidt", "blundell_bond")
EFFECTS = ("random", "fixed", "growing")
STARTS = ("zero", "stationary")
# A design is refused when one rounding of ρ is more than this share of a standard error.
ROUNDING_LIMIT = 0.05
_LONGEST_POPULATION = 1000


@dataclass(frozen=True)
class Design:
    """y_it = ρ y_i,t−1 + η_i + u_it, with λ_N = η'η/(Nσ²). The last four fields break the model.

    Args:
        n: Units.
        t: Periods after the initial value.
        rho: Persistence ρ.
        lam: The size of the effects, λ.
        sigma2: The variance σ² of the shocks e_it, in the first period.
        effects: "random" (η_i ~ N(0, λσ²)), "fixed" (λ_N = lam exactly) or "growing" (λ_N = N).
        errors: The law of every shock: "normal", "chi2" (centred χ²(1)) or "t" (5 degrees of
            freedom).
        start: "zero" for y_i0 = 0, or "stationary" for a y_i0 with the mean and variance of a
            process that has always run, which needs |ρ| < 1.
        variance_ratio: The last period's shock variance over the first's. It changes evenly in
            between, and is σ² before.
        noise: The variance of measurement error in every y, the initial one included, over σ².
        serial: u_it = e_it + serial · e_i,t−1.

    Example:
        >>> from mile_core.dynamic_panel import Design
        >>> round(Design(start="stationary").probability_limit("mle"), 3)  # Nickell's
        0.169
        >>> changing = Design(start="stationary", variance_ratio=2)
        >>> [round(changing.probability_limit(m), 3) for m in ("mile", "arellano_bond")]
        [0.556, 0.5]
    """

    n: int = 100
    t: int = 5
    rho: float = 0.5
    lam: float = 4.0
    sigma2: float = 1.0
    effects: str = "random"
    errors: str = "normal"
    start: str = "zero"
    variance_ratio: float = 1.0
    noise: float = 0.0
    serial: float = 0.0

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
            start=checks.choice("start", self.start, STARTS),
            variance_ratio=checks.number("variance_ratio", self.variance_ratio, 1e-6, 1e6),
            noise=checks.number("noise", self.noise, 0, 1e6),
            serial=checks.number("serial", self.serial, -1, 1),
        )
        if self.start == "stationary" and (reason := why_not_stationary(self.rho)):
            raise MileError(f'{reason} Use start="zero", or another rho.')

    def simulate(self, seed: int = 0) -> Array:
        """One panel, n × (t + 1); column 0 is the initial value."""
        if reason := why_imprecise(self):
            raise MileError(reason)
        checks.fits_in_memory(self.n * self.t)
        shocks = sample_shocks(self, checks.seed(seed))
        return np.ascontiguousarray(shocks.block(self, self.t).rows[0])

    def information(self) -> Array:
        """The corrected matrix of Theorem 5.3, per observation, in the order (ρ, σ², λ).

        It is NaN where a departure makes MILE's likelihood the wrong one.
        """
        _require_representable(self)
        if broken_assumptions(self):
            return np.full((3, 3), np.nan)
        return asymptotics.information(**true_values(self), t=self.t)

    def variance_bound(self) -> float:
        """The least variance of √(NT)(ρ̂ − ρ) at fixed T under normal errors.

        It may be infinite, and is NaN where a departure makes MILE's likelihood the wrong one.
        """
        _require_representable(self)
        if broken_assumptions(self):
            return math.nan
        return float(asymptotics.rho_bound(self.rho, seen_lam(self), self.t))

    def probability_limit(self, method: str, parameter: str | None = None) -> float:
        """Where an estimator of ρ (or `parameter`) settles as N grows; NaN if nowhere."""
        checks.choice("method", method, METHODS)
        name = checks.choice(f"parameter of {method}", parameter or "rho", parameters_of(method))
        if (method, name) == ("md", "sigma2") and effects_drown_distance(self):
            return math.nan
        if name == "lam" and self.effects == "growing" and self.start == "zero":
            return math.inf
        has_closed_form = method not in ("blundell_bond", "mile_variances")
        if has_closed_form and self.start == "zero" and not broken_assumptions(self):
            return _limit_in_the_model(self, method, name)
        _require_representable(self)
        if self.t > _LONGEST_POPULATION:
            raise MileError(f"This limit is computed only up to T = {_LONGEST_POPULATION:,}.")
        limit = limits.limits(dataclasses.replace(self, n=2), method)[name]
        truth, unit = true_values(self)[name], self.sigma2 if name == "sigma2" else 1
        return truth if abs(limit - truth) < limits.TOLERANCE * max(unit, abs(truth)) else limit


def _limit_in_the_model(design: Design, method: str, name: str) -> float:
    """A probability limit with no departure, in closed form at any T."""
    if method in GMM_METHODS and not _instruments_identify(design, method):
        return math.nan
    if method not in ("mle", "bcols"):
        return getattr(design, name)
    if design.effects == "growing":  # They swamp the errors, and the within estimator's bias.
        rho = design.rho
        if method == "bcols":
            rho += (1 + rho) / design.t
        return rho if name == "rho" else design.sigma2 * (1 - 1 / design.t)
    _require_representable(design)
    return _within_limits(method, design.rho, design.sigma2, design.lam, design.t)[name]


@lru_cache(maxsize=128)  # Every step of a path in N has the same ones.
def _within_limits(method: str, rho: float, sigma2: float, lam: float, t: int) -> dict[str, float]:
    return (mle if method == "mle" else bcols)(
        asymptotics.population_sums(rho, sigma2, lam, t)
    ).first()


def sample_shocks(design: Design, seed: int) -> Shocks:
    """The draws behind `design.simulate(seed)`."""
    return full_shocks(stream(seed), design, (1, design.n, design.t), lam_n(design))


def parameters_of(method: str) -> tuple[str, ...]:
    """The names of the parameters that a method estimates."""
    return ("rho", "sigma2", "lam") if method in ("mile", "mle", "md") else ("rho",)


def lam_n(design: Design) -> float:
    """λ_N at the design's own N; its expectation if the effects are random."""
    return float(design.n) if design.effects == "growing" else design.lam


def seen_lam(design: Design) -> float:
    """λ once the initial value is subtracted, which turns η into η − (1 − ρ) y_0."""
    if design.start == "zero":
        return lam_n(design)
    rho, serial = design.rho, design.serial
    return (1 - rho) / (1 + rho) * (1 + 2 * rho * serial + serial**2)


def true_values(design: Design) -> dict[str, float]:
    """θ = (ρ, σ², λ) by name, as MILE's likelihood sees it."""
    return {"rho": design.rho, "sigma2": design.sigma2, "lam": seen_lam(design)}


def broken_assumptions(design: Design) -> list[str]:
    """What makes MILE's likelihood the wrong one. A stationary start only changes its λ."""
    found = {
        "a changing variance": design.variance_ratio != 1,
        "measurement error": design.noise > 0,
        "serial correlation": design.serial != 0,
    }
    return [name for name, present in found.items() if present]


def effects_drown_distance(design: Design) -> bool:
    """Whether the products of growing effects with the errors stay in minimum distance's σ².

    They drop out at T = 2, where the fit is exact, and at ρ = 0, where σ² is the within variance.
    """
    drops_out = (design.t == 2 or design.rho == 0) and not broken_assumptions(design)
    return design.effects == "growing" and design.start == "zero" and not drops_out


def period_variance_bound(design: Design) -> float:
    """The least variance of √(NT)(ρ̂ − ρ) when each period has an unknown variance of its own.

    It is NaN with too few periods, and where that likelihood is wrong too.
    """
    if design.t < period_variances.LEAST_PERIODS or design.noise or design.serial:
        return math.nan
    variances = np.linspace(1, design.variance_ratio, design.t)[:, None]
    rho, lam = np.array([[design.rho], [seen_lam(design)]])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return float(period_variances.rho_bound(rho, variances, lam)[0])


def why_not_stationary(rho: float) -> str | None:
    """Why this ρ allows no stationary start, if so."""
    if abs(rho) < 1:
        return None
    return f"A stationary start needs |ρ| < 1: at ρ = {rho:g} the process never settles down."


def why_imprecise(design: Design) -> str | None:
    """Why rounding would spoil this design's samples, if so."""
    if design.start == "stationary":
        level = math.sqrt(lam_n(design) * design.n * design.t) / (1 - design.rho)
        if level * checks.EPSILON > ROUNDING_LIMIT:
            return (
                "Double precision runs out: a stationary start puts the levels near η/(1 − ρ), so "
                "far out that rounding would rival the sampling error. Lower ρ, N or λ."
            )
    with np.errstate(invalid="ignore"):
        signal = asymptotics.signal_to_noise(design.rho, lam_n(design), design.n, design.t)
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
