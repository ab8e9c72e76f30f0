"""The true values of a transformation model, its warps, and the information in its ranks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from mile_core.core import checks
from mile_core.core.regressors import design_slopes, slope_names
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.transformation.quadrature import log_rank_probability

# "infeasible" sees the latent scale, so it exists only in simulations.
SIMULATED_METHODS = ("mile", "ols", "infeasible", "max_score")
MAX_PERIODS = 20


@dataclass(frozen=True)
class Design:
    """η_i(y_it) = x_it'β + u_it for n units, t periods and k regressors.

    Args:
        n: Units.
        t: Periods.
        k: Regressors. They are standard normal, as u is.
        beta: The first slope; the others are −beta/2, beta/4, ….
        warp: The kind of increasing map that hides the latent scale, with a level and a strength
            for each unit: "shift", "scale", "exponential", "cubic" or "compress".

    Example:
        >>> from mile_core import transformation
        >>> round(transformation.Design(beta=1.0, warp="scale").probability_limit("ols"), 3)
        1.5
    """

    n: int = 100
    t: int = 4
    k: int = 1
    beta: float = 1.0
    warp: str = "scale"

    def __post_init__(self) -> None:
        checks.store(
            self,
            n=checks.whole("n", self.n, 2, 1e8),
            t=checks.whole("t", self.t, 2, MAX_PERIODS),
            k=checks.whole("k", self.k, 1, 20),
            beta=checks.number("beta", self.beta, -5, 5),
            warp=checks.choice("warp", self.warp, WARPS),
        )

    def simulate(self, seed: int = 0) -> tuple[Array, Array]:
        """One panel (y, x), shaped n × t and n × t × k."""
        checks.fits_in_memory(self.n * self.t * (self.k + 1))
        y, x, _ = draw_units(self, stream(checks.seed(seed)), 1)
        return y[0], x[0]

    def variance_bound(self) -> float:
        """The least variance of √N(β̂₁ − β₁) from ranks alone, to about 1%."""
        return float(inverse_information(design_slopes(self.beta, self.k), self.t)[0, 0])

    def probability_limit(self, method: str, parameter: str | None = None) -> float:
        """Where an estimator of β₁ (or `parameter`) settles as N grows; NaN if nowhere.

        "max_score" finds only the direction, so its slopes have length 1.
        """
        checks.choice("method", method, SIMULATED_METHODS)
        length = float(np.linalg.norm(design_slopes(self.beta, self.k)))
        truth = true_values(self) | ({"direction": self.beta / length} if length else {})
        parameter = checks.choice("parameter", parameter or "beta_1", truth)
        if method == "max_score" and (self.t > 2 or length == 0):
            return math.nan
        if parameter == "direction":
            return truth[parameter]
        if method == "ols":
            return truth[parameter] * mean_slope(self.warp, 1 + length**2)
        return truth[parameter] / (length if method == "max_score" else 1)


def true_values(design: Design) -> dict[str, float]:
    """The slopes and, where it means something, the `direction` β₁/‖β‖."""
    slopes = design_slopes(design.beta, design.k)
    truth = dict(zip(slope_names(design.k), slopes.tolist(), strict=True))
    if design.beta and (design.k > 1 or design.t == 2):
        truth["direction"] = design.beta / float(np.linalg.norm(slopes))
    return truth


def covariance(design: Design) -> Array:
    """The large-sample covariance of MILE's slopes."""
    return inverse_information(design_slopes(design.beta, design.k), design.t) / design.n


def standard_draws(design: Design, rng: np.random.Generator, reps: int) -> list[Array]:
    """A batch of x and u, and of each unit's strength and standardised level."""
    shape = (reps, design.n, design.t)
    x, u = rng.standard_normal((*shape, design.k)), rng.standard_normal(shape)
    return [x, u, rng.random((reps, design.n, 1)), rng.standard_normal((reps, design.n, 1))]


def units_from(design: Design, draws: Sequence[Array]) -> tuple[Array, Array, Array]:
    """y, x and the latent values, from what `standard_draws` returns."""
    x, u, strength, level = draws
    latent = x @ design_slopes(design.beta, design.k) + u
    return warp(design.warp, latent, strength, 2 * level), x, latent


def draw_units(design: Design, rng: np.random.Generator, reps: int) -> tuple[Array, Array, Array]:
    """A batch of `reps` panels: y, x and the latent values."""
    return units_from(design, standard_draws(design, rng, reps))


_SHAPES = {
    "shift": lambda z, strength: z,
    "scale": lambda z, strength: (0.5 + 2 * strength) * z,
    "exponential": lambda z, strength: np.exp((0.25 + strength / 2) * z),
    "cubic": lambda z, strength: (0.25 + strength / 2) * (z + z**3 / 3),
    "compress": lambda z, strength: np.arcsinh((0.5 + 2 * strength) * z) / 2,
}
WARPS = tuple(_SHAPES)


def warp(kind: str, latent: Array, strength: Array, level: Array) -> Array:
    """η_i⁻¹ of the latent values. Each unit has a strength in [0, 1] and a level."""
    return level + _SHAPES[kind](latent, strength)


@lru_cache(maxsize=64)
def mean_slope(kind: str, variance: float) -> float:
    """E[z·g(z)]/var(z) for z ~ N(0, variance): by Stein's lemma, within OLS tends to β times it."""
    if kind == "shift":  # Exactly, or rounding would make a consistent OLS look biased.
        return 1.0
    nodes, weights = np.polynomial.legendre.leggauss(16)
    strength = (nodes[:, None] + 1) / 2
    reach = 10 + np.sqrt(variance)  # The exponential shifts the mass outwards.
    standard, step = np.linspace(-reach, reach, 4001, retstep=True)
    z = standard * np.sqrt(variance)
    moment = z * _SHAPES[kind](z, strength) * np.exp(-(standard**2) / 2) + 0 * strength
    return float(weights @ moment.sum(axis=1) * step / (2 * np.sqrt(2 * np.pi) * variance))


_NUDGE = 1e-4


@lru_cache(maxsize=512)
def _information_along_and_across(length: float, t: int) -> tuple[float, float]:
    """The information along β and in any direction at right angles to it.

    The expectation over x and the ranks has no closed form. A fixed Sobol' set makes it
    deterministic, and good to about 1%.
    """
    points = qmc.Sobol(2 * t, rng=0).random_base2(14 - int(np.log2(t) * 1.2))
    index, noise = special.ndtri(np.clip(points, 1e-12, 1 - 1e-12)).reshape(-1, 2, t).swapaxes(0, 1)
    index = np.take_along_axis(index, np.argsort(length * index + noise, axis=1), axis=1)
    gradient = log_rank_probability(index[:, None] * np.array([[length], [length + _NUDGE]]))[1]
    along = np.vecdot(gradient[:, 0] - gradient[:, 1], index).mean() / _NUDGE
    return float(along), float(np.vecdot(gradient[:, 0], gradient[:, 0]).mean())


def inverse_information(beta: Array, t: int) -> Array:
    """The large-sample covariance of √N(β̂ − β) over t periods, as in Lemma 3.1(b)."""
    length = float(np.linalg.norm(beta))
    along, across = _information_along_and_across(length, t)
    direction = beta / length if length else np.eye(len(beta))[0]
    projector = np.outer(direction, direction)
    return projector / along + (np.eye(len(beta)) - projector) / across
