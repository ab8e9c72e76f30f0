"""A panel with regressors and missing values, and its regression within units."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from mile_core.core import checks, fixed_effects
from mile_core.dynamic_panel.balanced.squares import Parabola
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Index, Mask
from mile_core.numerics.linear import independent_columns, triangular_factor


class Rows(NamedTuple):
    """Observations in order of unit and period, in runs that each have one effect."""

    unit: Index
    period: Index  # The column of y.
    values: Array  # rows × (k + 2): x, the lag, y
    starts: Index

    @property
    def lengths(self) -> Index:
        return np.diff(self.starts, append=len(self.unit))

    @property
    def units(self) -> int:
        return len(fixed_effects.run_starts(self.unit))

    def run_totals(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    def unit_totals(self, by_run: Array) -> Array:
        return np.add.reduceat(by_run, fixed_effects.run_starts(self.unit[self.starts]))


@dataclass(frozen=True, eq=False)
class PanelArrays:
    y: Array  # n × (T + 1)
    x: Array  # n × (T + 1) × k
    time_effects: bool

    @classmethod
    def of(cls, y: ArrayLike, x: ArrayLike | None, time_effects: bool) -> "PanelArrays":
        y = checks.numeric_array("y", y, (2,), "n × (t + 1), one row per unit", missing=True)
        n, t = len(y), y.shape[1] - 1
        if t < 2:
            raise MileError(
                f"y has T = {max(t, 0)} after its initial column, and T ≥ 2 is needed: with one "
                "period the unit effects fit the data exactly. Supply at least 3 columns."
            )
        if n < 2:
            raise MileError(f"y has {n} unit(s) and needs at least 2. Each row is one unit.")
        layout = "n × (t + 1) × k, aligned with y"
        x = np.empty((*y.shape, 0)) if x is None else x
        x = checks.numeric_array("x", x, (2, 3), layout, missing=True)
        if x.shape[:2] != y.shape:
            raise MileError(f"x has shape {x.shape} but y has {y.shape}: x must be {layout}.")
        return cls(y, np.atleast_3d(x), checks.flag("time_effects", time_effects))

    @property
    def k(self) -> int:
        return self.x.shape[2]

    @cached_property
    def plain(self) -> bool:
        """Balanced and without regressors, as in the paper."""
        return not self.k and not np.isnan(self.y).any()

    @cached_property
    def complete(self) -> Mask:
        """Where y, its lag and x are all present."""
        present = ~np.isnan(self.y)
        complete = present & shifted(present, 1) & ~np.isnan(self.x).any(axis=2)
        if np.count_nonzero((complete & shifted(complete, 1)).any(axis=1)) < 2:
            regressors = ", and every regressor in the last two of them" if self.k else ""
            raise MileError(
                "Too many values are missing: at least 2 units need y in three consecutive "
                f"periods{regressors}."
            )
        return complete

    @cached_property
    def spells(self) -> Rows:
        """Runs of at least two consecutive complete periods."""
        before, after = shifted(self.complete, 1), shifted(self.complete, -1)
        kept = self.complete & (before | after)
        return Rows(*self._where(kept), np.flatnonzero(~before[kept]))

    @cached_property
    def by_unit(self) -> Rows:
        """Every complete period, with a run for each unit whatever its gaps."""
        unit, period, values = self._where(self.complete)
        return Rows(unit, period, values, fixed_effects.run_starts(unit))

    @cached_property
    def within_spells(self) -> "Within":
        return Within.of(self.spells, self.time_effects)

    def _where(self, kept: Mask) -> tuple[Index, Index, Array]:
        unit, period = np.nonzero(kept)
        values = np.column_stack([self.x[kept], self.y[unit, period - 1], self.y[kept]])
        return unit, period, values


def shifted(mask: Mask, periods: int) -> Mask:
    """The mask so many periods earlier; False beyond the panel's ends."""
    moved = np.roll(mask, periods, axis=1)
    moved[:, slice(periods) if periods > 0 else slice(periods, None)] = False
    return moved


def absorb(rows: Rows, time_effects: bool) -> tuple[fixed_effects.Absorbed, dict[int, str]]:
    """The rows less their effects, and the regressors that are left without a slope."""
    found = fixed_effects.absorb(rows.values, rows.starts, rows.period if time_effects else None)
    within = found.within[:, :-2]
    net = found.net[:, :-2] if time_effects else within
    run = "unit" if len(rows.starts) == rows.units else "unbroken stretch of a unit"
    reasons = fixed_effects.unusable(rows.values[:, :-2], within, net, run)

    usable = [j for j in range(net.shape[1]) if j not in reasons]
    if usable:
        factor = triangular_factor([found.net[:, :-1]])
        for j in np.compress(~independent_columns(factor[:, [-1, *usable]])[1:], usable).tolist():
            reasons[j] = (
                f"Regressor {j + 1} is collinear with the lagged outcome, which the model already "
                "holds. Leave it out."
            )
    return found, dict(sorted(reasons.items()))


@dataclass(frozen=True, eq=False)
class Within:
    """The regression of y − ρ·lag on x and the effects, for every ρ."""

    rows: Rows
    x: Array  # Less the effects.
    lag: Array  # Less x too.
    residual: Array  # At the within estimate.
    squares: Parabola  # A(ρ), a sum.
    degrees: int  # D
    slope_terms: Array  # k × 2: the slopes of the lag and of y on x
    x_inverse: Array  # (X'X)⁻¹

    @classmethod
    def of(cls, rows: Rows, time_effects: bool) -> "Within":
        (_, net, effects), reasons = absorb(rows, time_effects)
        k = net.shape[1] - 2
        degrees = len(net) - effects - k
        if degrees < 2:
            raise MileError(
                f"{len(net):,} usable observations are too few for {effects:,} effects, ρ and {k} "
                "regressor(s): the model would fit exactly. Use more data or fewer regressors."
            )
        if reasons:
            raise MileError(str(next(iter(reasons.values()))))
        factor = triangular_factor([net])
        _require_variation(rows.values[:, -2:], factor, time_effects)
        root = linalg.solve_triangular(factor[:k, :k], np.eye(k))
        terms = root @ factor[:k, k:]
        lag, y = (net[:, k:] - net[:, :k] @ terms).T
        rho = factor[k, -1] / factor[k, k]
        squares = Parabola(factor[-1, -1] ** 2, factor[k, k] ** 2, rho)
        return cls(rows, net[:, :k], lag, y - rho * lag, squares, degrees, terms, root @ root.T)

    def errors(self, rho: float) -> Array:
        return self.residual - (rho - self.squares.vertex) * self.lag

    def slopes(self, rho: float) -> Array:
        return self.slope_terms @ [-rho, 1]

    def covariance(self, rho_variance: float, sigma2: float) -> Array:
        """Of (ρ, β) under normal errors, where ρ̂ is uncorrelated with β at a known ρ."""
        response = np.append(1, -self.slope_terms[:, 0])
        at_known_rho = linalg.block_diag(0, sigma2 * self.x_inverse)
        return at_known_rho + rho_variance * np.outer(response, response)

    def clustered_covariance(self, rho: float, rho_influence: Array) -> Array:
        """Of (ρ, β), from how far each run moves ρ̂."""
        moves = self.rows.run_totals(self.x * self.errors(rho)[:, None]) @ self.x_inverse
        moves -= np.outer(rho_influence, self.slope_terms[:, 0])
        influence = self.rows.unit_totals(np.column_stack([rho_influence, moves]))
        return influence.T @ influence


def _require_variation(levels: Array, factor: Array, time_effects: bool) -> None:
    rounding = 100 * checks.EPSILON * np.abs(levels).max() * np.sqrt(len(levels))
    if abs(factor[-2, -2]) <= rounding:
        raise constant_outcome(time_effects)
    if abs(factor[-1, -1]) <= rounding:
        raise MileError(
            "The errors are zero or too small beside the levels for double precision to resolve: "
            "the model fits exactly, or the series explodes over a long panel. Check that no "
            "regressor repeats the outcome, or use fewer periods if the series explodes."
        )


def constant_outcome(time_effects: bool) -> MileError:
    beyond = " beyond the time effects" if time_effects else ""
    return MileError(
        f"y is constant over time within every unit{beyond} (to double precision, and leaving "
        "the last period aside), so ρ cannot be estimated. Check the column chosen."
    )
