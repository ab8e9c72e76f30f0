"""Solving the weighted equations: MILE's peak, and the score interval for persistence.

Given the persistence, the other unknowns are well determined and Newton's method finds them. So
both searches move along the persistence alone.
"""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from mile_core.core.notes import Note, Refusal
from mile_core.core.results import ConfidenceSet
from mile_core.dynamic_panel.balanced.score import NEAR_STEPS
from mile_core.dynamic_panel.general.weighted import WeightedModel, solve_scaled
from mile_core.numerics.arrays import Array

_MOST_STEPS = 40
_TOLERANCE = 1e-9
# No search goes further than this beyond ±1 and its own start.
_MARGIN = 0.6

NO_CONVERGENCE = Note(
    "no_convergence",
    "The search for the variances and the lags' coefficients did not converge, as happens when one "
    "period's variance runs to 0. More units, fewer lags or one variance may help.",
)


class Profile:
    """The other unknowns as a function of persistence, where their own equations hold."""

    def __init__(self, equations: Callable[[Array], Array], start: Array) -> None:
        self._equations, self._start = equations, start
        self._known: dict[float, tuple[Array, float]] = {}
        self._inverse: Array | None = None

    def theta(self, persistence: float) -> Array:
        """All the unknowns."""
        return self._solved(persistence)[0]

    def slope(self, persistence: float) -> float:
        """The equation for persistence itself."""
        return self._solved(persistence)[1]

    def eliminated(self, theta: Array, kept: int) -> tuple[Array, Array]:
        """The first equations, freed of the errors in the other unknowns.

        Returns:
            Each as a combination of all the equations, and minus their derivatives.
        """
        jacobian = self._jacobian(theta)
        pull = np.linalg.solve(jacobian[kept:, kept:].T, jacobian[:kept, kept:].T).T
        combinations = np.hstack([np.eye(kept), -pull])
        self._inverse = np.linalg.inv(jacobian[1:, 1:])
        return combinations, -combinations @ jacobian[:, :kept]

    def _jacobian(self, theta: Array) -> Array:
        here, step = self._equations(theta), 1e-7
        moved = [self._equations(theta + move) for move in step * np.eye(len(theta))]
        return (np.array(moved) - here).T / step

    def _solved(self, persistence: float) -> tuple[Array, float]:
        if persistence not in self._known:
            try:
                with np.errstate(over="raise", invalid="raise", divide="raise"):
                    self._known[persistence] = self._broyden(self._guess(persistence))
            except (FloatingPointError, np.linalg.LinAlgError):
                raise Refusal(NO_CONVERGENCE) from None
        return self._known[persistence]

    def _guess(self, persistence: float) -> Array:
        """Along the line through the two nearest solutions."""
        nearest = sorted(self._known, key=lambda known: abs(known - persistence))[:2]
        theta = self._known[nearest[0]][0] if nearest else self._start
        if len(nearest) == 2 and abs(persistence - nearest[0]) < 3 * abs(nearest[1] - nearest[0]):
            share = (persistence - nearest[0]) / (nearest[1] - nearest[0])
            theta = theta + share * (self._known[nearest[1]][0] - theta)
        return np.append(persistence, theta[1:])

    def _broyden(self, theta: Array) -> tuple[Array, float]:
        """Newton's method, with derivatives that are updated until they stop working."""
        here, inverse = self._equations(theta), self._inverse
        for _ in range(_MOST_STEPS):
            if inverse is None:
                inverse = np.linalg.inv(self._jacobian(theta)[1:, 1:])
            step = -inverse @ here[1:]
            if np.abs(step).max() < _TOLERANCE:
                self._inverse = inverse
                return theta, float(here[0])
            step /= max(1, 2 * np.abs(step).max())
            theta = theta + np.append(0, step)
            before, here = here, self._equations(theta)
            if np.abs(inverse @ here[1:]).max() > 0.9 * np.abs(inverse @ before[1:]).max():
                inverse = None
            else:
                change = inverse @ (here - before)[1:]
                inverse = inverse + np.outer(step - change, step @ inverse) / (step @ change)
        raise Refusal(NO_CONVERGENCE)


class Summit(NamedTuple):
    """Where a climb ended."""

    persistence: float
    is_peak: bool  # If not, the likelihood rises everywhere, and least of all here.


class Search:
    """MILE for a `WeightedModel`."""

    def __init__(self, model: WeightedModel) -> None:
        within, p = model.panel.within_spells, model.panel.lags
        first = float(within.squares.vertex)
        older = within.slopes(first)[: p - 1]
        variance = float(within.squares.minimum) / within.degrees
        levels = np.full(model.blocks.max() + 1, np.log(variance))
        self.model, self._start = model, np.concatenate([[first + older.sum()], older, levels])
        self.profile = Profile(model.likelihood_equations, self._start)

        terms = model.terms(model.rotated, self._start)
        self._within_gram = (terms.lags.T * terms.h) @ terms.lags
        # The within estimator's standard error for persistence.
        self._scale = float(np.sqrt(solve_scaled(self._within_gram, np.ones((p, 1))).sum()))
        self._reach = self._scale * np.sqrt(within.degrees)

    @cached_property
    def summit(self) -> Summit:
        """The peak above the within estimate, unless a higher one lies near pooled OLS.

        In a persistent panel the first alone can be a false one, however many units there are.
        """
        first = self._climb(self._start[0])
        try:
            second = self._climb(self._pooled())
        except Refusal:
            return first
        if not second.is_peak or abs(second.persistence - first.persistence) < self._scale:
            return first
        heights = [self.model.loglik(self.profile.theta(s.persistence)) for s in (first, second)]
        return second if not first.is_peak or heights[1] > heights[0] else first

    @property
    def theta(self) -> Array:
        """The estimate."""
        return self.profile.theta(self.summit.persistence)

    def _pooled(self) -> float:
        """The persistence that minimises A + ΣB, by one Newton step from the start."""
        model, p = self.model, self.model.panel.lags
        spells, terms = model.rotated, model.terms(model.rotated, self._start)
        means = spells.totals(terms.share[:, None] * spells.values[:, -p - 1 : -1])
        gram = self._within_gram + (means.T * spells.totals(terms.h)) @ means
        products = (terms.within_products + terms.between_products).sum(axis=0)
        return float(self._start[0] + solve_scaled(gram, products[:, None]).sum())

    def _climb(self, start: float) -> Summit:
        slope = self.profile.slope
        uphill, places = np.sign(slope(start)), [start]
        for place in self._steps(start, uphill * 0.02 * self._reach, 1.5, 0.12 * self._reach):
            if np.sign(slope(place)) != uphill:
                return Summit(self._root(places[-1], place), True)
            places.append(place)
        # The slope may dip through zero between two steps.
        least = int(np.argmin([uphill * slope(place) for place in places]))
        ends = places[max(least - 1, 0)], places[min(least + 1, len(places) - 1)]
        options = {"xatol": 1e-4 * self._scale}
        flattest = optimize.minimize_scalar(
            lambda at: uphill * slope(at), bounds=sorted(ends), options=options
        )
        if flattest.fun < 0:
            return Summit(self._root(ends[0], flattest.x), True)
        return Summit(float(flattest.x), False)

    def _root(self, low: float, high: float) -> float:
        return float(optimize.brentq(self.profile.slope, low, high, xtol=1e-7 * self._scale))

    def _steps(self, start: float, step: float, growth: float, most: float) -> Iterator[float]:
        place, limit = start, max(1, abs(self._start[0])) + _MARGIN
        for _ in range(3 * _MOST_STEPS):
            place += step
            yield place
            if abs(place) > limit:
                return
            step = np.sign(step) * min(growth * abs(step), most)

    def score_set(self, level: float) -> ConfidenceSet:
        """The persistences that Neyman's C(α) test accepts, around the estimate."""
        model, theta = self.model, self.theta
        profile, critical = Profile(model.robust_equations, theta), special.chdtri(1, 1 - level)

        @cache
        def excess(persistence: float) -> float:
            # Every score can vanish at 1, so the statistic's limit is taken there.
            at = persistence if abs(persistence - 1) > 1e-3 else 1 + 1e-3
            try:
                solved = profile.theta(at)
                combination = profile.eliminated(solved, 1)[0]
            except (Refusal, np.linalg.LinAlgError):
                return -critical  # What cannot be tested is not rejected.
            scores = model.robust_scores(model.spells, model.terms(model.spells, solved))
            spread = np.sum(model.by_unit(scores, combination) ** 2)
            return float(profile.slope(at) ** 2 / spread - critical)

        def end(start: float, sign: int) -> float:
            for place in self._steps(start, sign * self._scale, 1.15, np.inf):
                if excess(place) > 0:
                    return float(optimize.brentq(excess, start, place, xtol=1e-4 * self._scale))
                start = place
            return sign * np.inf

        estimate = float(theta[0])
        for steps in sorted(range(-NEAR_STEPS, NEAR_STEPS + 1), key=abs):
            if excess(start := estimate + steps * self._scale) <= 0:
                ends = min(end(start, -1), estimate), max(end(start, 1), estimate)
                return ConfidenceSet((ends,), level)
        return ConfidenceSet((), level)
