"""Variation between spells of one length, in the directions that the regressors leave free."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from mile_core.core.fixed_effects import less_means, run_starts
from mile_core.dynamic_panel.balanced.squares import Parabola
from mile_core.dynamic_panel.general.panel import PanelArrays
from mile_core.numerics.arrays import Array, Index, Real
from mile_core.numerics.linear import COLLINEAR

# With fewer free rows than this, a group's λ costs more than its rows tell about ρ.
FEWEST_FREE = 20


@dataclass(frozen=True, eq=False)
class Group:
    """The spells of length t."""

    t: int
    spells: Index
    free: int  # m: the rows that enter the invariant likelihood
    corrected: int  # L: the rows that get Lancaster's term
    lag: Array  # √T times each spell's mean, less its regression on x.
    y: Array

    @property
    def squares(self) -> Parabola:
        """B(ρ), a sum."""
        curvature = self.lag @ self.lag
        vertex = self.lag @ self.y / curvature if curvature else curvature
        return Parabola(np.asarray(np.sum(self.errors(vertex) ** 2)), curvature, vertex)

    def errors(self, rho: Real) -> Array:
        return self.y - rho * self.lag


def groups_of(panel: PanelArrays) -> list[Group]:
    """From the shortest spells to the longest."""
    rows = panel.spells
    lengths, initial = rows.lengths, rows.values[rows.starts, -2:-1]
    changes = rows.run_totals(rows.values[:, -2:] - initial.repeat(lengths, axis=0))
    means: Array = changes / np.sqrt(lengths)[:, None]
    cohorts = rows.period[rows.starts] * panel.time_effects
    order = np.lexsort((cohorts, lengths))
    members = np.split(order, run_starts(lengths[order])[1:])
    x = rows.values[:, :-2] / rows.values[:, :-2].std(axis=0)

    residuals, free = [], []
    for spells in members:
        paths = x[rows.starts[spells, None] + np.arange(lengths[spells[0]])]
        left, rank = means[spells], 0
        if panel.k or panel.time_effects:
            left, rank = _residuals(left, paths.reshape(len(spells), -1), cohorts[spells])
        residuals.append(left)
        free.append(len(spells) - rank)

    # Ties go to the longer group.
    freest = max(reversed(range(len(members))), key=free.__getitem__)
    largest = max(reversed(range(len(members))), key=lambda g: len(members[g]))
    groups = []
    for g, spells in enumerate(members):
        m = free[g] if free[g] >= FEWEST_FREE or g == freest else 0
        corrected = len(spells) - m - (panel.time_effects and g == largest)
        groups.append(Group(int(lengths[spells[0]]), spells, m, corrected, *residuals[g].T))
    return groups


def _residuals(means: Array, paths: Array, cohorts: Index) -> tuple[Array, int]:
    """On the paths of x and a constant for each cohort, with the rank of those."""
    starts = run_starts(cohorts)
    means, paths = less_means(means, starts), less_means(paths, starts)
    basis, sizes, _ = linalg.svd(paths, full_matrices=False, check_finite=False)
    basis = basis[:, sizes > COLLINEAR * np.sqrt(len(paths))]
    return means - basis @ (basis.T @ means), len(starts) + basis.shape[1]
