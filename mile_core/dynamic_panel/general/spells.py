"""Variation between spells of one length, in the directions that the regressors leave free."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from mile_core.core.fixed_effects import less_means, run_starts
from mile_core.dynamic_panel.balanced.squares import Parabola
from mile_core.dynamic_panel.general.panel import PanelArrays, Rows
from mile_core.numerics.arrays import Array, Index, Real
from mile_core.numerics.linear import COLLINEAR

# With fewer free rows than this, a group's λ costs more than its rows tell about ρ.
FEWEST_FREE = 20


@dataclass(frozen=True, eq=False)
class Group:
    """The spells of length t; with period variances, those that also start together."""

    t: int
    spells: Index
    free: int  # m: the rows that enter the invariant likelihood
    corrected: int  # L: the rows that get Lancaster's term
    # Each spell's y from its first initial value on, less its last initial value, and less its
    # regression on the other initial values and on x.
    paths: Array

    @cached_property
    def lag(self) -> Array:
        """√T times each spell's mean of the first lag."""
        return self.paths[:, -self.t - 1 : -1].sum(axis=1) / np.sqrt(self.t)

    @cached_property
    def y(self) -> Array:
        """√T times each spell's mean of y."""
        return self.paths[:, -self.t :].sum(axis=1) / np.sqrt(self.t)

    @property
    def squares(self) -> Parabola:
        """B(ρ) with one lag, a sum."""
        curvature = self.lag @ self.lag
        vertex = self.lag @ self.y / curvature if curvature else curvature
        return Parabola(np.asarray(np.sum(self.errors(vertex) ** 2)), curvature, vertex)

    def errors(self, rho: Real) -> Array:
        """√T times each spell's mean error, with one lag."""
        return self.y - rho * self.lag


def members_of(rows: Rows, by_start: bool) -> list[Index]:
    """The spells of each length, or of each length and first period, in that order."""
    lengths, first = rows.lengths, rows.period[rows.starts]
    order = np.lexsort((first, lengths))
    key = lengths * (first.max() + 1) + first if by_start else lengths
    return np.split(order, run_starts(key[order])[1:])


def groups_of(panel: PanelArrays, by_start: bool = False) -> list[Group]:
    """From the shortest spells to the longest. docs/real-panels.md gives the rules."""
    rows, lags = panel.spells, panel.lags
    lengths, first, unit = rows.lengths, rows.period[rows.starts], rows.unit[rows.starts]
    cohorts = first if panel.time_effects else np.zeros_like(first)
    members = members_of(rows, by_start)
    x = rows.values[:, lags - 1 : -2] / rows.values[:, lags - 1 : -2].std(axis=0)
    spread = np.std(rows.values[:, -1] - rows.values[:, -2])

    residuals, free = [], []
    for spells in members:
        t = lengths[spells[0]]
        paths = panel.y[unit[spells, None], first[spells, None] + np.arange(-lags, t)]
        paths, rank = paths - paths[:, lags - 1, None], 0
        if panel.k or panel.time_effects or lags > 1:
            of_x = x[rows.starts[spells, None] + np.arange(t)].reshape(len(spells), -1)
            given = np.hstack([paths[:, : lags - 1] / spread, of_x])
            paths, rank = _residuals(paths, given, cohorts[spells])
        residuals.append(paths)
        free.append(len(spells) - rank)

    # Ties go to the longer group, and then to the later.
    freest = max(reversed(range(len(members))), key=free.__getitem__)
    largest = max(reversed(range(len(members))), key=lambda g: len(members[g]))
    groups = []
    for g, spells in enumerate(members):
        m = free[g] if free[g] >= FEWEST_FREE or g == freest else 0
        corrected = len(spells) - m - (panel.time_effects and g == largest)
        groups.append(Group(int(lengths[spells[0]]), spells, m, corrected, residuals[g]))
    return groups


def _residuals(paths: Array, given: Array, cohorts: Index) -> tuple[Array, int]:
    """On what is given and a constant for each cohort, with the rank of those."""
    starts = run_starts(cohorts)
    paths, given = less_means(paths, starts), less_means(given, starts)
    basis, sizes, _ = linalg.svd(given, full_matrices=False, check_finite=False)
    basis = basis[:, sizes > COLLINEAR * np.sqrt(len(given))]
    return paths - basis @ (basis.T @ paths), len(starts) + basis.shape[1]
