"""Difference and system GMM with regressors and gaps, as R's plm defines them.

A missing instrument is zero. Each period's equation keeps only the columns that it touches, so
nothing is larger than units × instruments.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mile_core.dynamic_panel.extended.panel import Panel, shifted
from mile_core.dynamic_panel.gmm import MAX_MOMENTS, MAX_UNIT_MOMENTS
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Index, Mask

COLLAPSED_LAGS = 10
_MOST_DUMMIES = 1000
_SINGULAR = 1e-12


class Equation(NamedTuple):
    """One period, in differences or in levels. Units are last, and zero where they are absent."""

    errors: Mapping[int, int]  # The sign of each period's u in this equation.
    y: Array
    x: Array
    x_columns: Index
    z: Array
    z_columns: Index


def instrument_count(panel: Panel, system: bool) -> int:
    """With every lag, before any that add nothing are dropped."""
    t = panel.y.shape[1] - 1
    return t * (t - 1) // 2 + system * (t - 1) + (1 + system) * panel.k + t * panel.time_effects


def too_many(panel: Panel, system: bool) -> bool:
    count = instrument_count(panel, system)
    return count > MAX_MOMENTS or count * len(panel.y) > MAX_UNIT_MOMENTS


def _equations(panel: Panel, system: bool, collapsed: bool) -> Iterator[Equation]:
    y, x = np.ascontiguousarray(panel.y.T), np.ascontiguousarray(panel.x.transpose(1, 2, 0))
    # Regressors in levels need a constant, or shifting one of them would move every estimate.
    constant = system and panel.k > 0 and not panel.time_effects
    if system and panel.k:
        x = x - panel.x[panel.complete].mean(axis=0)[:, None]
    slopes: dict[Hashable, int] = {}
    moments: dict[Hashable, int] = {}

    def equation(errors: dict[int, int], present: Mask, lags: Mapping[int, Array]) -> Equation:
        def combined(values: Array, lag: int = 0) -> Array:
            return sum(sign * values[s - lag] for s, sign in errors.items())

        def packed(
            rows: Mapping[Hashable, Array], seen: dict[Hashable, int]
        ) -> tuple[Array, Index]:
            values = np.array(list(rows.values()))
            values = np.where(present & ~np.isnan(values), values, 0)
            return values, np.array([seen.setdefault(key, len(seen)) for key in rows])

        t, kind, ones = max(errors), len(errors), np.ones(len(present))
        regressors: dict[Hashable, Array] = dict(enumerate([combined(y, 1), *combined(x)]))
        instruments: dict[Hashable, Array] = {(kind, j): regressors[j + 1] for j in range(panel.k)}
        instruments |= {(kind, None if collapsed else t, lag): z for lag, z in lags.items()}
        if system and kind == 2:
            if panel.time_effects:
                regressors |= {("period", s): sign * ones for s, sign in errors.items()}
        elif panel.time_effects or constant:
            key = ("period", t * panel.time_effects)
            regressors[key] = instruments[key] = ones
        outcome = np.where(present, combined(y), 0)
        return Equation(errors, outcome, *packed(regressors, slopes), *packed(instruments, moments))

    twice = panel.complete & shifted(panel.complete, 1)
    for t in np.flatnonzero(twice.any(axis=0)).tolist():
        deepest = min(t, 1 + COLLAPSED_LAGS) if collapsed else t
        lags = {lag: y[t - lag] for lag in range(2, deepest + 1)}
        yield equation({t: 1, t - 1: -1}, twice[:, t], lags)
    for t in np.flatnonzero(panel.complete.any(axis=0) & system).tolist():
        change = y[t - 1] - y[t - 2] if t > 1 else np.zeros(len(panel.y))
        yield equation({t: 1}, panel.complete[:, t], {1: change})


@dataclass(frozen=True, eq=False)
class Step:
    """One step's estimate of (ρ, β, δ)."""

    estimate: Array
    response: Array  # Its derivative in the moments' totals.
    covariance: Array  # Clustered by unit.


@dataclass(frozen=True, eq=False)
class Moments:
    equations: list[Equation]
    slopes: int  # ρ and β come first; time effects or a constant follow.
    collapsed: bool

    @classmethod
    def of(cls, panel: Panel, system: bool) -> "Moments":
        _ = panel.within_spells  # Refuses the data and regressors that no estimator can use.
        if panel.time_effects and panel.y.shape[1] > _MOST_DUMMIES:
            raise MileError(f"GMM takes time effects for up to {_MOST_DUMMIES:,} periods.")
        collapsed = too_many(panel, system)
        return cls(list(_equations(panel, system, collapsed)), panel.k + 1, collapsed)

    @cached_property
    def _shape(self) -> tuple[int, int, int]:
        """Instruments, parameters and units."""
        return (
            1 + max(each.z_columns.max() for each in self.equations),
            1 + max(each.x_columns.max() for each in self.equations),
            len(self.equations[0].y),
        )

    def residuals(self, estimate: Array) -> list[Array]:
        return [each.y - estimate[each.x_columns] @ each.x for each in self.equations]

    def by_unit(self, estimate: Array) -> Array:
        """Z_i'e_i, instruments × units."""
        moments = np.zeros(self._shape[::2])
        for each, residual in zip(self.equations, self.residuals(estimate), strict=True):
            moments[each.z_columns] += each.z * residual
        return moments

    def _jacobian(self, unit_weights: Array | float = 1.0) -> Array:
        """Σ_i weight_i Z_i'X_i."""
        total = np.zeros(self._shape[:2])
        for each in self.equations:
            total[np.ix_(each.z_columns, each.x_columns)] += each.z @ (each.x * unit_weights).T
        return total

    @cached_property
    def _whitener(self) -> Array:
        """Rows that turn the instruments into as many as add something, with Z'HZ = I."""
        gram = np.zeros(self._shape[:1] * 2)
        for s in {s for each in self.equations for s in each.errors}:
            sharing = [each for each in self.equations if s in each.errors]
            z = np.vstack([each.errors[s] * each.z for each in sharing])
            columns = np.concatenate([each.z_columns for each in sharing])
            np.add.at(gram, np.ix_(columns, columns), z @ z.T)
        return inverse_root(gram)

    @cached_property
    def _totals(self) -> tuple[Array, Array]:
        """Z'X and Z'y."""
        return self._jacobian(), self.by_unit(np.zeros(self._shape[1])).sum(axis=1)

    @property
    def instruments(self) -> int:
        return len(self._whitener)

    @property
    def restrictions(self) -> int:
        return self.instruments - self._shape[1]

    def _solve(self, root: Array) -> tuple[Array, Array]:
        """The estimate and its response, under the weight root'root."""
        jacobian = root @ self._totals[0]
        size = np.linalg.norm(jacobian, axis=0)
        if not size.all() or np.linalg.matrix_rank(jacobian / size, tol=1e-10) < len(size):
            raise MileError(
                "The instruments do not identify every coefficient in this panel: it has too few "
                "units, or no lagged level that varies is old enough. Use mile."
            )
        response = np.linalg.pinv(jacobian / size) @ root / size[:, None]
        return response @ self._totals[1], response

    @cached_property
    def _first(self) -> tuple[Array, Array, Array, Array]:
        """The first step's estimate and response, its moments by unit, and their Gram matrix."""
        estimate, response = self._solve(self._whitener)
        moments = self.by_unit(estimate)
        return estimate, response, moments, moments @ moments.T

    @cached_property
    def one_step(self) -> Step:
        estimate, response, _, spread = self._first
        return Step(estimate, response, response @ spread @ response.T)

    @cached_property
    def _efficient_root(self) -> Array:
        """Of the inverse of Σ_i Z_i'e_i e_i'Z_i.

        Adding variance along the time effects' own directions changes no result where that
        inverse exists, and keeps many periods from making it singular when units are few.
        """
        spread = self._whitener @ self._first[3] @ self._whitener.T
        dummies = np.linalg.qr(self._whitener @ self._totals[0][:, self.slopes :])[0]
        return inverse_root(spread + np.diag(spread).mean() * dummies @ dummies.T) @ self._whitener

    @property
    def singular(self) -> bool:
        return len(self._efficient_root) < self.instruments

    @cached_property
    def two_step(self) -> Step:
        """With Windmeijer's (2005) correction for the estimated weight."""
        root, (_, _, moments, spread) = self._efficient_root, self._first
        estimate, response = self._solve(root)
        weighted = root.T @ self._standardised(estimate)
        along = np.zeros(self._shape[1:])
        for each in self.equations:
            along[each.x_columns] += weighted[each.z_columns] @ each.z * each.x
        # The derivative of the second step in the first.
        change = response @ (self._jacobian(weighted @ moments) + moments @ along.T)
        plain = response @ spread @ response.T
        corrected = plain + change @ plain + plain @ change.T
        return Step(estimate, response, corrected + change @ self.one_step.covariance @ change.T)

    def _standardised(self, estimate: Array) -> Array:
        return self._efficient_root @ (self._totals[1] - self._totals[0] @ estimate)

    @property
    def hansen(self) -> float:
        """The least value of the two-step objective."""
        return float(np.sum(self._standardised(self.two_step.estimate) ** 2))

    def serial_correlation(self, step: Step, order: int) -> float:
        """Arellano and Bond's (1991) statistic for differenced errors; NaN if there is none."""
        residuals = zip(self.equations, self.residuals(step.estimate), strict=True)
        differenced = {max(each.errors): (each, e) for each, e in residuals if len(each.errors) > 1}
        products, slope = np.zeros(self._shape[2]), np.zeros(self._shape[1])
        for t, (each, e) in differenced.items():
            if t - order in differenced:
                earlier = differenced[t - order][1]
                products += e * earlier
                slope[each.x_columns] += each.x @ earlier
        shared = slope @ step.response @ (self.by_unit(step.estimate) @ products)
        variance = products @ products - 2 * shared + slope @ step.covariance @ slope
        return float(products.sum() / np.sqrt(variance)) if variance > 0 else np.nan


def inverse_root(gram: Array) -> Array:
    """R with R'R a (generalised) inverse, whatever the units of the variables."""
    size = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1))
    values, vectors = np.linalg.eigh(gram / np.outer(size, size))
    kept = values > _SINGULAR * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T / size
