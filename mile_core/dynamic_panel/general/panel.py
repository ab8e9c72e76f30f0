"""A panel with regressors and missing values, and its regression within units."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from mile_core.core import checks, fixed_effects
from mile_core.core.notes import Column, Note, Refusal, regressor
from mile_core.dynamic_panel.balanced.squares import Parabola
from mile_core.dynamic_panel.form import MOST_LAGS
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Index, Mask
from mile_core.numerics.linear import independent_columns, triangular_factor

_NO_SLOPE = "{x} is {why}. Leave it out."


class Rows(NamedTuple):
    """Observations in order of unit and period, in runs that each have one effect."""

    unit: Index
    period: Index  # The column of y.
    values: Array  # A column for each lag from the second, then x, the first lag and y.
    starts: Index

    @property
    def lengths(self) -> Index:
        """The rows in each run."""
        return np.diff(self.starts, append=len(self.unit))

    @property
    def units(self) -> int:
        """How many units have a row."""
        return len(fixed_effects.run_starts(self.unit))

    def run_totals(self, values: Array) -> Array:
        """From a value for each row to one for each run."""
        return np.add.reduceat(values, self.starts)

    def unit_totals(self, by_run: Array) -> Array:
        """From a value for each run to one for each unit."""
        return np.add.reduceat(by_run, fixed_effects.run_starts(self.unit[self.starts]))


@dataclass(frozen=True, eq=False)
class PanelArrays:
    """Checked arrays, with NaN where a value is missing, and the model to fit to them."""

    y: Array  # n × (T + 1)
    x: Array  # n × (T + 1) × k
    time_effects: bool
    lags: int = 1

    @classmethod
    def of(
        cls, y: ArrayLike, x: ArrayLike | None, time_effects: bool, lags: int = 1
    ) -> "PanelArrays":
        """From a caller's arguments, or a `MileError` that says what is wrong with them."""
        lags = checks.whole("lags", lags, 1, MOST_LAGS)
        y = checks.numeric_array("y", y, (2,), "n × (t + 1), one row per unit", missing=True)
        n, t = len(y), y.shape[1] - 1
        if t < 2:
            raise MileError(
                f"y has T = {max(t, 0)} after its initial column, and T ≥ 2 is needed: with one "
                "period the unit effects fit the data exactly. Supply at least 3 columns."
            )
        if t <= lags:
            raise MileError(
                f"{lags} lags need {lags + 2} periods: {lags} for the initial values, and two to "
                f"fit. This panel has {t + 1}, so it takes at most {t - 1}."
            )
        if n < 2:
            raise MileError(f"y has {n} unit(s) and needs at least 2. Each row is one unit.")
        layout = "n × (t + 1) × k, aligned with y"
        x = np.empty((*y.shape, 0)) if x is None else x
        x = checks.numeric_array("x", x, (2, 3), layout, missing=True)
        if x.shape[:2] != y.shape:
            raise MileError(f"x has shape {x.shape} but y has {y.shape}: x must be {layout}.")
        return cls(y, np.atleast_3d(x), checks.flag("time_effects", time_effects), lags)

    @property
    def k(self) -> int:
        """The number of regressors."""
        return self.x.shape[2]

    @cached_property
    def plain(self) -> bool:
        """Balanced, with one lag and without regressors, as in the paper."""
        return self.lags == 1 and not self.k and not np.isnan(self.y).any()

    @cached_property
    def complete(self) -> Mask:
        """Where y, its lags and x are all present."""
        present = ~np.isnan(self.y)
        complete = present & ~np.isnan(self.x).any(axis=2)
        for lag in range(1, self.lags + 1):
            complete &= shifted(present, lag)
        if np.count_nonzero((complete & shifted(complete, 1)).any(axis=1)) < 2:
            regressors = ", and every regressor in the last two of them" if self.k else ""
            raise MileError(
                "Too many values are missing: at least 2 units need the outcome in "
                f"{self.lags + 2} consecutive periods{regressors}."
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
        """The regression within spells. It refuses the data that no estimator can use."""
        return Within.of(self.spells, self.time_effects, self.lags)

    @cached_property
    def families(self) -> dict[int, list[int]]:
        """Each regressor that is no lag of another, with the positions of itself and its lags."""
        head = list(range(self.k))
        for later, earlier in permutations(range(self.k), 2):
            if _is_lag(self.x[..., later], self.x[..., earlier]):
                head[later] = earlier
        for _ in range(self.k):
            head = [head[j] for j in head]
        return {h: [j for j in range(self.k) if head[j] == h] for h in sorted(set(head))}

    @cached_property
    def outcome_lags(self) -> list[int]:
        """The positions of regressors that are the outcome some periods earlier."""
        return [j for j in range(self.k) if _is_lag(self.x[..., j], self.y)]

    def _where(self, kept: Mask) -> tuple[Index, Index, Array]:
        unit, period = np.nonzero(kept)
        first, *older = (self.y[unit, period - lag] for lag in range(1, self.lags + 1))
        return unit, period, np.column_stack([*older, self.x[kept], first, self.y[kept]])


def _is_lag(later: Array, earlier: Array) -> bool:
    """Whether one n × periods array is the other some periods before, to single precision."""
    for lag in range(1, min(later.shape[1] - 2, 2 * MOST_LAGS) + 1):
        for units in (slice(50), slice(None)):  # A few units settle it for nearly every pair.
            ours, theirs = later[units, lag:], earlier[units, :-lag]
            if (np.abs(ours - theirs) > 1e-6 * np.abs(theirs)).any():
                break
        else:
            # Period dummies match each other too, and so do two that are nearly always zero.
            shared = np.ma.masked_invalid(ours + theirs)
            if np.ma.filled(np.ma.ptp(shared, axis=0), 0).any():
                return True
    return False


def shifted(mask: Mask, periods: int) -> Mask:
    """The mask so many periods earlier; False beyond the panel's ends."""
    moved = np.roll(mask, periods, axis=1)
    moved[:, slice(periods) if periods > 0 else slice(periods, None)] = False
    return moved


def absorb(rows: Rows, time_effects: bool) -> tuple[fixed_effects.Absorbed, dict[int, Note]]:
    """The rows less their effects, and by column of the rows, why one is left without a slope."""
    found = fixed_effects.absorb(rows.values, rows.starts, rows.period if time_effects else None)
    within = found.within[:, :-2]
    net = found.net[:, :-2] if time_effects else within
    run = "unit" if len(rows.starts) == rows.units else "unbroken stretch of a unit"
    reasons = fixed_effects.unusable(rows.values[:, :-2], within, net, run)

    usable = [j for j in range(net.shape[1]) if j not in reasons]
    if usable:
        factor = triangular_factor([found.net[:, :-1]])
        for j in np.compress(~independent_columns(factor[:, [-1, *usable]])[1:], usable).tolist():
            why = "collinear with the lagged outcome, which the model already holds"
            reasons[j] = Note("no_slope", _NO_SLOPE, x=regressor(j), why=why)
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
    def of(cls, rows: Rows, time_effects: bool, lags: int = 1) -> "Within":
        """Older lags count as regressors here, and come first among them."""
        (_, net, effects), reasons = absorb(rows, time_effects)
        k = net.shape[1] - 2
        degrees = len(net) - effects - k
        if degrees < 2:
            raise MileError(
                f"{len(net):,} usable observations are too few for {effects:,} effects and {k + 1} "
                "coefficient(s): the model would fit exactly. Use more data, or fewer of those."
            )
        if reasons:
            raise _without_slope(*next(iter(reasons.items())), lags, time_effects)
        factor = triangular_factor([net])
        _require_variation(rows.values[:, -2:], factor, time_effects)
        root = linalg.solve_triangular(factor[:k, :k], np.eye(k))
        terms = root @ factor[:k, k:]
        lag, y = (net[:, k:] - net[:, :k] @ terms).T
        rho = factor[k, -1] / factor[k, k]
        squares = Parabola(factor[-1, -1] ** 2, factor[k, k] ** 2, rho)
        return cls(rows, net[:, :k], lag, y - rho * lag, squares, degrees, terms, root @ root.T)

    def errors(self, rho: float) -> Array:
        """Each row's residual at ρ."""
        return self.residual - (rho - self.squares.vertex) * self.lag

    def slopes(self, rho: float) -> Array:
        """β(ρ)."""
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


def _without_slope(column: int, note: Note, lags: int, time_effects: bool) -> MileError:
    if column < lags - 1:
        return constant_outcome(time_effects)
    why = note["why"] if lags == 1 else note["why"] + f" (the model has {lags} lags of the outcome)"
    return Refusal(Note("no_slope", _NO_SLOPE, x=regressor(column - (lags - 1)), why=why))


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


def constant_outcome(time_effects: bool) -> Refusal:
    """The refusal of an outcome that never moves."""
    text = (
        "{y} is constant over time within every unit{beyond} (to double precision, and leaving "
        "the last period aside), so ρ cannot be estimated. Check the column chosen."
    )
    beyond = " beyond the time effects" if time_effects else ""
    return Refusal(Note("constant_outcome", text, y=Column("y"), beyond=beyond))
