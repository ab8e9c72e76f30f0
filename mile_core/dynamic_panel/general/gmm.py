"""Difference and system GMM with regressors and gaps, as R's plm defines them.

A missing instrument is zero. Each period's equation keeps only the columns that it touches, and
equations are built for a block of units at a time, so the instruments are never held whole.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mile_core.core.notes import Note, Refusal
from mile_core.dynamic_panel.balanced.gmm import MAX_MOMENTS
from mile_core.dynamic_panel.general.panel import PanelArrays, shifted
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Index, Mask

_COLLAPSED_LAGS = 10
_MOST_DUMMIES = 1000
_CELLS_AT_ONCE = 1 << 15
_SINGULAR = 1e-12

Columns = dict[Hashable, Array]


class Equation(NamedTuple):
    """One period, in differences or in levels. Units are last, and zero where they are absent."""

    errors: Mapping[int, int]  # The sign of each period's u in this equation.
    y: Array
    x: Array
    x_columns: Index
    z: Array
    z_columns: Index

    def residuals(self, estimate: Array) -> Array:
        """Each unit's, at a value of all the parameters."""
        return self.y - estimate[self.x_columns] @ self.x


class Instruments(NamedTuple):
    """Which lagged levels are instruments. Every other regressor is its own."""

    predetermined: tuple[int, ...] = ()  # Positions in x.
    endogenous: tuple[int, ...] = ()
    first: int = 2  # The nearest lag of y, and of an endogenous regressor.
    last: int | None = None
    collapse: bool = False


ALL_LAGS = Instruments()


@dataclass(frozen=True, eq=False)
class Equations:
    """Iterates over blocks of units. Parameters are each ρ, β, and time effects or a constant."""

    panel: PanelArrays
    system: bool
    chosen: Instruments
    _parameters: dict[Hashable, int] = field(default_factory=dict)
    _instruments: dict[Hashable, int] = field(default_factory=dict)

    @cached_property
    def _reacting(self) -> dict[int, int]:
        """By regressor that reacts to y: 1 if its instruments are a period nearer than y's."""
        nearer = dict.fromkeys(self.chosen.predetermined, 1)
        return nearer | dict.fromkeys(self.chosen.endogenous, 0)

    @cached_property
    def _lagged(self) -> dict[int, int]:
        """Those of them that are no lag of another, and so have instruments of their own."""
        return {j: nearer for j, nearer in self._reacting.items() if j in self.panel.families}

    @cached_property
    def cut_short(self) -> bool:
        """Whether the instruments asked for are too many, and are collapsed and limited."""
        first, last = self.chosen.first, min(self.chosen.last or self._span, self._span)
        periods = [max(errors) for errors, _ in self._layout if len(errors) > 1]
        counts = [max(min(t, last) - first + 1, 0) + self.system for t in periods]
        each = max(counts, default=0) if self.chosen.collapse else sum(counts)
        return each * (1 + len(self._lagged)) > MAX_MOMENTS

    @cached_property
    def _span(self) -> int:
        """The longest lag that any unit has."""
        seen = ~np.isnan(self.panel.y)
        ends = (seen.argmax(axis=1) + seen[:, ::-1].argmax(axis=1))[seen.any(axis=1)]
        return seen.shape[1] - 1 - int(ends.min())

    @cached_property
    def deepest_lag(self) -> int:
        """Of y, among the instruments."""
        last = min(self.chosen.last or self._span, self._span)
        return min(last, self.chosen.first + _COLLAPSED_LAGS - 1) if self.cut_short else last

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The numbers of instruments and of parameters."""
        self._block(slice(1))
        return len(self._instruments), len(self._parameters)

    def __iter__(self) -> Iterator[list[Equation]]:
        units, periods = self.panel.y.shape
        step = max(512, _CELLS_AT_ONCE // periods)
        return (self._block(slice(start, start + step)) for start in range(0, units, step))

    @cached_property
    def _layout(self) -> list[tuple[dict[int, int], Mask]]:
        """Each equation's errors, and the units that have it. As in plm, none lacks a lag of y."""
        once = self.panel.complete
        twice = once & shifted(once, 1)
        periods = range(1, once.shape[1])
        layout = [({t: 1, t - 1: -1}, twice[:, t]) for t in periods if t >= self.chosen.first]
        layout += [({t: 1}, once[:, t]) for t in periods if self.system]
        return [(errors, present) for errors, present in layout if present.any()]

    @property
    def observations(self) -> int:
        """The rows in differences, or for system GMM those in levels."""
        kept = 1 if self.system else 2
        return sum(int(present.sum()) for errors, present in self._layout if len(errors) == kept)

    @cached_property
    def _centre(self) -> Array:
        return self.panel.spells.values[:, self.panel.lags - 1 : -2].mean(axis=0)

    def _block(self, units: slice) -> list[Equation]:
        y, x = self.panel.y[units].T.copy(), self.panel.x[units].transpose(1, 2, 0).copy()
        return [self._equation(y, x, errors, present[units]) for errors, present in self._layout]

    def _lagged_levels(self, series: Array, t: int, nearer: int, differenced: bool) -> Columns:
        """Arellano and Bond's (1991) instruments, or in levels Blundell and Bond's (1998)."""
        first, last = self.chosen.first - nearer, self.deepest_lag
        if self.chosen.last or self.cut_short:
            last -= nearer
        if differenced:
            return {lag: series[t - lag] for lag in range(first, min(t, last) + 1)}
        if t < first:
            return {"change": np.zeros_like(series[0])}
        return {"change": series[t - first + 1] - series[t - first]}

    def _equation(self, y: Array, x: Array, errors: dict[int, int], present: Mask) -> Equation:
        def combined(values: Array, lag: int = 0) -> Array:
            return np.sum([sign * values[s - lag] for s, sign in errors.items()], axis=0)

        def packed(rows: Columns, known: dict[Hashable, int]) -> tuple[Array, Index]:
            values = np.array(list(rows.values())).reshape(len(rows), len(present))
            values[np.isnan(values) | ~present] = 0
            return values, np.array([known.setdefault(key, len(known)) for key in rows], int)

        t, differenced, ones = max(errors), len(errors) > 1, np.ones(len(present))
        lags = [combined(y, lag) for lag in range(1, self.panel.lags + 1)]
        centred = combined(x) if differenced else x[t] - self._centre[:, None]
        regressors: Columns = dict(enumerate([*lags, *centred]))
        z: Columns = {
            (differenced, j): column for j, column in enumerate(centred) if j not in self._reacting
        }
        period = None if self.chosen.collapse or self.cut_short else t
        for j, nearer in {-1: 0, **self._lagged}.items():
            levels = self._lagged_levels(y if j < 0 else x[:, j], t, nearer, differenced)
            z |= {("lag", j, lag, period): values for lag, values in levels.items()}

        if self.panel.time_effects and self.system and differenced:
            regressors |= {("period", s): sign * ones for s, sign in errors.items()}
        elif self.panel.time_effects:
            regressors["period", t] = z["period", t] = ones
        elif self.panel.k and not differenced:
            # Without a constant, which plm omits, shifting a regressor would move every estimate.
            regressors["constant"] = z["constant"] = ones
        outcome = np.where(present, combined(y), 0)
        return Equation(
            errors, outcome, *packed(regressors, self._parameters), *packed(z, self._instruments)
        )


class Step(NamedTuple):
    """The first or second step of GMM."""

    estimate: Array
    response: Array  # Its derivative in the moments' totals.
    covariance: Array  # Clustered by unit.


class Moments:
    """Both steps of GMM, and their tests."""

    def __init__(self, panel: PanelArrays, system: bool, chosen: Instruments = ALL_LAGS) -> None:
        _ = panel.within_spells  # Refuses the data and regressors that no estimator can use.
        if panel.time_effects and panel.y.shape[1] > _MOST_DUMMIES:
            raise MileError(f"GMM takes time effects for up to {_MOST_DUMMIES:,} periods.")
        self.equations, self.slopes = Equations(panel, system, chosen), panel.lags + panel.k
        count, parameters = self.equations.shape
        if not parameters or count < parameters:
            raise _unidentified()
        gram = np.zeros((count, count))  # Z'HZ, where H is the errors' covariance over σ².
        self._zx, self._zy = np.zeros((count, parameters)), np.zeros(count)
        for block in self.equations:
            sharing: dict[int, list[Equation]] = {}
            for each in block:
                self._zx[np.ix_(each.z_columns, each.x_columns)] += each.z @ each.x.T
                self._zy[each.z_columns] += each.z @ each.y
                for s in each.errors:
                    sharing.setdefault(s, []).append(each)
            for s, equations in sharing.items():
                z = np.vstack([each.errors[s] * each.z for each in equations])
                columns = np.concatenate([each.z_columns for each in equations])
                np.add.at(gram, np.ix_(columns, columns), z @ z.T)
        self._whitener = inverse_root(gram)
        self.instruments = len(self._whitener)  # Those that add something.
        self.restrictions = self.instruments - parameters

        estimate, response = self._solve(self._whitener)
        by_unit = (self._by_unit(block, estimate) for block in self.equations)
        self._spread = sum((moments @ moments.T for moments in by_unit), np.zeros_like(gram))
        self.one_step = Step(estimate, response, response @ self._spread @ response.T)

    def _by_unit(self, block: list[Equation], estimate: Array) -> Array:
        """Z_i'e_i, instruments × units."""
        moments = np.zeros((len(self._zy), len(block[0].y)))
        for each in block:
            moments[each.z_columns] += each.z * each.residuals(estimate)
        return moments

    def _solve(self, root: Array) -> tuple[Array, Array]:
        """The estimate and its response, under the weight root'root."""
        jacobian = root @ self._zx
        size = np.linalg.norm(jacobian, axis=0)
        if not size.all() or np.linalg.matrix_rank(jacobian / size, tol=1e-10) < len(size):
            raise _unidentified()
        response = np.linalg.pinv(jacobian / size) @ root / size[:, None]
        return response @ self._zy, response

    @cached_property
    def _efficient_root(self) -> Array:
        """Of the inverse of Σ_i Z_i'e_i e_i'Z_i.

        Adding variance along the time effects' own directions changes no result where that
        inverse exists, and keeps many periods from making it singular when units are few.
        """
        spread = self._whitener @ self._spread @ self._whitener.T
        dummies = np.linalg.qr(self._whitener @ self._zx[:, self.slopes :])[0]
        spread += np.diag(spread).mean() * dummies @ dummies.T
        return inverse_root(spread, rescale=False) @ self._whitener

    @property
    def singular(self) -> bool:
        """Whether the two-step weight needs a generalised inverse."""
        return len(self._efficient_root) < self.instruments

    @cached_property
    def two_step(self) -> Step:
        """With Windmeijer's (2005) correction for the estimated weight."""
        estimate, response = self._solve(self._efficient_root)
        weighted = self._efficient_root.T @ self._standardised(estimate)
        change = np.zeros_like(self._zx)
        for block in self.equations:
            moments = self._by_unit(block, self.one_step.estimate)
            sizes, along = weighted @ moments, np.zeros((len(estimate), moments.shape[1]))
            for each in block:
                change[np.ix_(each.z_columns, each.x_columns)] += each.z @ (each.x * sizes).T
                along[each.x_columns] += weighted[each.z_columns] @ each.z * each.x
            change += moments @ along.T
        change = response @ change  # The derivative of the second step in the first.
        plain = response @ self._spread @ response.T
        corrected = plain + change @ plain + plain @ change.T
        return Step(estimate, response, corrected + change @ self.one_step.covariance @ change.T)

    def _standardised(self, estimate: Array) -> Array:
        return self._efficient_root @ (self._zy - self._zx @ estimate)

    @property
    def hansen(self) -> float:
        """The least value of the two-step objective."""
        return float(np.sum(self._standardised(self.two_step.estimate) ** 2))

    def serial_correlation(self, step: Step, order: int) -> float:
        """Arellano and Bond's (1991) statistic for differenced errors; NaN if there is none."""
        total, squares = 0.0, 0.0
        shared, slope = np.zeros_like(self._zy), np.zeros_like(step.estimate)
        for block in self.equations:
            differenced = {max(each.errors): each for each in block if len(each.errors) > 1}
            e = {t: each.residuals(step.estimate) for t, each in differenced.items()}
            products = np.zeros(len(block[0].y))
            for t, each in differenced.items():
                if t - order in e:
                    products += e[t] * e[t - order]
                    slope[each.x_columns] += each.x @ e[t - order]
            for t, each in differenced.items():
                shared[each.z_columns] += each.z @ (e[t] * products)
            total, squares = total + products.sum(), squares + float(products @ products)
        variance = squares - 2 * slope @ step.response @ shared + slope @ step.covariance @ slope
        return float(total / np.sqrt(variance)) if variance > 0 else np.nan


def _unidentified() -> Refusal:
    text = (
        "The instruments do not identify every coefficient in this panel: it has too few units, "
        "no lagged level that varies is old enough, or too few lags are allowed as instruments."
    )
    return Refusal(Note("unidentified", text))


def inverse_root(gram: Array, *, rescale: bool = True) -> Array:
    """R with R'R a (generalised) inverse. `rescale` makes the variables' units irrelevant."""
    size = np.sqrt(np.where(rescale & (np.diag(gram) > 0), np.diag(gram), 1))
    values, vectors = np.linalg.eigh(gram / np.outer(size, size))
    kept = values > _SINGULAR * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T / size
