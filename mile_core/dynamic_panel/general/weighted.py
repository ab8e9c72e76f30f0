"""MILE's equations with several lags, and with a variance for each period.

    y_it = ρ₁ y_i,t−1 + … + ρ_p y_i,t−p + x_it'β + δ_t + η_i + u_it,    var(u_it) = σ_t²

A covariance that all units share leaves the maximal invariant as it is (the paper's comment on
Proposition 5.1), so each mean over a spell is merely weighted by h_t = 1/σ_t². The rest is derived
in docs/real-panels.md. The unknowns θ are the persistence Σρ, then ρ₂ … ρ_p, then each ln σ_t².
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mile_core.dynamic_panel.general.likelihood import best_weight
from mile_core.dynamic_panel.general.panel import PanelArrays
from mile_core.dynamic_panel.general.spells import Group, groups_of, members_of
from mile_core.numerics.arrays import Array, Index
from mile_core.numerics.bessel import log_0f1


class Spells:
    """Rows in runs: a panel's spells, or fewer rotated ones with the same cross-products."""

    def __init__(
        self, values: Array, period: Index, starts: Index, group: Index, ones: Array
    ) -> None:
        # The p lags, x and y; then the lags and y again, less their regression between spells.
        self.values, self.period, self.starts = values, period, starts
        self.lengths = np.diff(starts, append=len(period))
        self.group = group  # Of each run.
        self.ones = self.by_row(ones)  # What the rotation made of a constant.
        self.position = np.arange(len(period)) - starts.repeat(self.lengths)

    def totals(self, values: Array) -> Array:
        """From a value for each row to one for each run."""
        return np.add.reduceat(values, self.starts)

    def by_row(self, by_run: Array) -> Array:
        """From a value for each run to one for each row."""
        return by_run.repeat(self.lengths, axis=0)


class Terms(NamedTuple):
    """The weighted regression at one θ. Per row unless said otherwise."""

    h: Array
    share: Array  # φ = h/H, where H is the spell's total
    x: Array  # Less the effects.
    slope_terms: Array  # k × (p + 1): the slopes of the lags and of y on x
    lags: Array  # Less the effects and x.
    errors: Array
    between_errors: Array
    between_mean: Array  # Per run, as are the rest.
    within_squares: Array  # A
    between_squares: Array  # B
    within_products: Array  # a, runs × p
    between_products: Array  # b
    correction_slopes: Array  # c, the derivatives of Lancaster's term


class Scores(NamedTuple):
    """Parts of the estimating equations, each with mean zero at the truth."""

    of_rho: Array  # runs × p, for Σρ and then ρ₂ … ρ_p
    of_variances: Array  # Per row, for its period's variance.


@dataclass(frozen=True, eq=False)
class WeightedModel:
    """A panel in the form that the equations need."""

    panel: PanelArrays
    blocks: Index  # By period: which variance it has.
    groups: list[Group]

    @classmethod
    def of(cls, panel: PanelArrays, blocks: Index) -> "WeightedModel":
        """Spells are grouped by their first period too, unless all periods share one variance."""
        _ = panel.within_spells
        return cls(panel, blocks, groups_of(panel, by_start=bool(blocks.any())))

    @cached_property
    def spells(self) -> Spells:
        """Every spell as it is, for what each unit contributes."""
        rows, p = self.panel.spells, self.panel.lags
        older, x, first, y = np.split(rows.values, [p - 1, -2, -1], axis=1)
        values = np.hstack([first, older, x, y])
        values -= values[rows.starts].repeat(rows.lengths, axis=0)  # The effects absorb this.
        between, group = np.zeros((len(values), p + 1)), np.zeros(len(rows.starts), dtype=int)
        for g, each in enumerate(self.groups):
            group[each.spells] = g
            if each.free:
                places = np.arange(each.t)[:, None] + [*range(p - 1, -1, -1), p]
                at = rows.starts[each.spells, None] + np.arange(each.t)
                between[at] = each.paths[:, places]
        values = np.hstack([values, between])
        return Spells(values, rows.period, rows.starts, group, np.ones(len(group)))

    @cached_property
    def _cells(self) -> list[Index]:
        return members_of(self.panel.spells, by_start=True)

    @cached_property
    def rotated(self) -> Spells:
        """The same totals from as few runs as each cell has distinct columns, at any N."""
        spells, values, periods, groups, ones = self.spells, [], [], [], []
        p, k = self.panel.lags, self.panel.k
        for cell in self._cells:
            rows = spells.starts[cell, None] + np.arange(spells.lengths[cell[0]])
            own, constant = spells.values[rows], np.ones(len(cell))
            # Every lag is a stretch of y's path, so it adds only its earliest value.
            distinct = [own[:, 1, :p], own[:, 1:, p : p + k + 1]]
            distinct += [own[:, 0, p + k + 1 : -1], own[:, :, -1]]
            span = np.column_stack([constant, *(each.reshape(len(cell), -1) for each in distinct)])
            if span.shape[1] < len(cell):
                basis = linalg.qr(span, mode="economic", check_finite=False)[0]
                own, constant = np.tensordot(basis.T, own, 1), basis.T @ constant
            values.append(own.reshape(-1, own.shape[2]))
            periods.append(np.tile(spells.period[rows[0]], (len(own), 1)))
            groups.append(np.full(len(own), spells.group[cell[0]]))
            ones.append(constant)
        lengths = np.concatenate([np.full(len(each), each.shape[1]) for each in periods])
        period, starts = np.concatenate(periods, axis=None), lengths.cumsum() - lengths
        return Spells(np.vstack(values), period, starts, np.concatenate(groups), np.hstack(ones))

    @cached_property
    def _presence(self) -> tuple[Array, Array]:
        """Cells × periods, 1 where a cell has a row; and each cell's number of spells."""
        spells, seen = self.spells, np.zeros((len(self._cells), len(self.blocks)))
        for row, (first, *_) in zip(seen, self._cells, strict=True):
            row[spells.period[spells.starts[first]] :][: spells.lengths[first]] = 1
        return seen, np.array([len(cell) for cell in self._cells], dtype=float)

    @cached_property
    def _unidentified_effects(self) -> Array:
        """The projection on those sums of time effects that the spells' own effects absorb."""
        gram = self._dummies_gram(np.ones(len(self.blocks)))
        basis = linalg.null_space(gram, rcond=1e-11)
        return basis @ basis.T

    def _dummies_gram(self, h: Array) -> Array:
        seen, counts = self._presence
        weights = seen * h
        return np.diag(counts @ weights) - (weights.T * (counts / weights.sum(axis=1))) @ weights

    @cached_property
    def _sizes(self) -> Array:
        """n, m and L of each group, in three rows."""
        return np.array([(len(g.spells), g.free, g.corrected) for g in self.groups], dtype=float).T

    @cached_property
    def degrees_share(self) -> float:
        """D/R: the part of the rows within spells that x and the time effects leave."""
        within = self.panel.within_spells
        return (within.degrees + self.panel.lags - 1) / float((within.rows.lengths - 1).sum())

    @cached_property
    def _degrees(self) -> float:
        return self.degrees_share * float((self.spells.lengths - 1).sum())

    def rho(self, theta: Array) -> Array:
        """ρ₁ … ρ_p."""
        older = theta[1 : self.panel.lags]
        return np.append(theta[0] - older.sum(), older)

    def terms(self, spells: Spells, theta: Array) -> Terms:
        """With β and the time effects at their best."""
        p, k = self.panel.lags, self.panel.k
        by_period = np.exp(-theta[p:])[self.blocks]
        h, rho = by_period[spells.period], self.rho(theta)
        total = spells.totals(h)
        share = h / spells.by_row(total)
        means = spells.totals(share[:, None] * spells.values)
        net = spells.values[:, : p + k + 1] - spells.by_row(means[:, : p + k + 1])
        if self.panel.time_effects:
            net -= self._time_effects(spells, net, by_period, share)

        x, others = net[:, p : p + k], np.delete(net, slice(p, p + k), axis=1)
        weighted = x.T * h
        slope_terms = solve_scaled(weighted @ x, weighted @ others)
        others = others - x @ slope_terms
        to_error = np.append(-rho, 1)
        lags, errors = others[:, :p], others @ to_error
        between = means[:, p + k + 1 :]
        between_mean = between @ to_error
        return Terms(
            h=h,
            share=share,
            x=x,
            slope_terms=slope_terms,
            lags=lags,
            errors=errors,
            between_errors=spells.values[:, p + k + 1 :] @ to_error,
            between_mean=between_mean,
            within_squares=spells.totals(h * errors**2),
            between_squares=total * between_mean**2,
            within_products=spells.totals((h * errors)[:, None] * lags),
            between_products=(total * between_mean)[:, None] * between[:, :p],
            correction_slopes=spells.totals(
                share[:, None] * _cumulative_responses(rho, len(self.blocks))[spells.position]
            ),
        )

    def _time_effects(self, spells: Spells, net: Array, by_period: Array, share: Array) -> Array:
        loads = spells.ones * by_period[spells.period]
        count = len(by_period)
        totals = np.column_stack([np.bincount(spells.period, loads * c, count) for c in net.T])
        gram = self._dummies_gram(by_period)
        effects = np.linalg.solve(gram + gram.max() * self._unidentified_effects, totals)
        fitted = spells.ones[:, None] * effects[spells.period]
        return fitted - spells.by_row(spells.totals(share[:, None] * fitted))

    def weights(self, spells: Spells, terms: Terms) -> Array:
        """Each group's w at its best λ: 1 on the boundary λ = 0, and 0 without free rows."""
        squares, weights = np.bincount(spells.group, terms.between_squares), []
        for group, total in zip(self.groups, squares, strict=True):
            m = group.free
            weights.append(best_weight(m, m / np.maximum(total, m)) if m else 0.0)
        return np.array(weights)

    def likelihood_scores(self, spells: Spells, terms: Terms) -> Scores:
        """The derivatives of the log-likelihood, with φ held fixed inside Lancaster's term."""
        runs = np.bincount(spells.group)
        n, m, corrected = (self._sizes / runs)[:, spells.group]
        w = self.weights(spells, terms)[spells.group]
        # Inside the boundary w·ΣB stays at about m, so a spell's own B cancels in its influence.
        average = (np.bincount(spells.group, terms.between_squares) / runs)[spells.group]
        offset = np.where(w < 1, w, 0) * (terms.between_squares - average)
        of_rho = terms.within_products + w[:, None] * terms.between_products
        of_rho += (corrected - offset)[:, None] * terms.correction_slopes

        mean = spells.by_row(terms.between_mean)
        of_variances = terms.h * terms.errors**2 - spells.by_row(m + offset) * terms.share
        of_variances -= self.degrees_share * spells.by_row(n) * (1 - terms.share)
        of_variances += spells.by_row(w) * terms.h * mean * (2 * terms.between_errors - mean)
        return Scores(_for_persistence(of_rho), of_variances / 2)

    def robust_scores(self, spells: Spells, terms: Terms) -> Scores:
        """Those of the score test: g = a + cA/(T − 1) + w(b − cB), and their like for σ_t².

        They have mean zero at any w, for errors of any distribution, and with each unit's variances
        scaled by a factor of its own.
        """
        scale, m = terms.within_squares.sum() / self._degrees, self._sizes[1]
        squares = np.bincount(spells.group, terms.between_squares)
        w = (m * scale / np.maximum(squares, np.maximum(m, 1) * scale))[spells.group]
        own = terms.within_squares / (spells.lengths - 1)
        of_rho = terms.within_products + w[:, None] * terms.between_products
        of_rho += (own - w * terms.between_squares)[:, None] * terms.correction_slopes

        mean = spells.by_row(terms.between_mean)
        of_variances = (terms.h * terms.errors**2 - (1 - terms.share) * spells.by_row(own)) / 2
        of_variances += spells.by_row(w) * terms.h * mean * (terms.between_errors - mean)
        return Scores(_for_persistence(of_rho) / scale, of_variances / scale)

    def likelihood_equations(self, theta: Array) -> Array:
        """Zero at MILE."""
        spells = self.rotated
        return self._totals(self.likelihood_scores(spells, self.terms(spells, theta)))

    def robust_equations(self, theta: Array) -> Array:
        """The totals of `robust_scores`, which leave the variances' level open; A = D sets it."""
        terms = self.terms(self.rotated, theta)
        totals = self._totals(self.robust_scores(self.rotated, terms))
        of_variances = totals[self.panel.lags :]
        level = self._degrees * np.log(terms.within_squares.sum() / self._degrees) / 2
        of_variances += level / len(of_variances)
        return totals

    def _totals(self, scores: Scores) -> Array:
        of_variances = np.bincount(self.blocks[self.rotated.period], scores.of_variances)
        return np.append(scores.of_rho.sum(axis=0), of_variances)

    def by_unit(self, scores: Scores, combinations: Array) -> Array:
        """Units × combinations: each unit's part in some combinations of the equations."""
        p, spells = self.panel.lags, self.spells
        of_rows = scores.of_variances[:, None] * combinations[:, p:].T[self.blocks[spells.period]]
        by_spell = scores.of_rho @ combinations[:, :p].T + spells.totals(of_rows)
        return self.panel.spells.unit_totals(by_spell)

    def loglik(self, theta: Array) -> float:
        """The log-likelihood at the best λ of each group, up to a constant."""
        spells, p = self.rotated, self.panel.lags
        terms = self.terms(spells, theta)
        n, m, corrected = (self._sizes / np.bincount(spells.group))[:, spells.group]
        log_total = np.log(spells.totals(terms.h))
        # Lancaster's term is Σ_t φ_t Σ_{k<t} a_k, with a_k from −ln(1 − ρ₁z − … − ρ_p z^p).
        rho = self.rho(theta)
        responses = np.diff(_cumulative_responses(rho, len(self.blocks)), axis=0)
        a = responses @ (rho * np.arange(1, p + 1)) / np.arange(1, len(self.blocks))
        total = corrected @ spells.totals(terms.share * np.append(0, a.cumsum())[spells.position])
        total -= self.degrees_share * n @ (log_total - spells.totals(np.log(terms.h))) / 2
        total += (m @ log_total - terms.within_squares.sum()) / 2
        squares, weights = (
            np.bincount(spells.group, terms.between_squares),
            self.weights(spells, terms),
        )
        for group, b, w in zip(self.groups, squares, weights, strict=True):
            if group.free:
                ratio = np.sqrt(1 - w)  # R(κ), with κ = RB and μ = R²B.
                total += log_0f1(group.free / 2, ratio * b, scaled=True) - b * (1 - ratio) ** 2 / 2
        return float(total)


def solve_scaled(gram: Array, right: Array) -> Array:
    """Normal equations, solved so that the variables' units do not matter."""
    size = np.sqrt(np.diag(gram))[:, None]
    return np.linalg.solve(gram / size / size.T, right / size) / size


def _cumulative_responses(rho: Array, periods: int) -> Array:
    """Position in a spell × lag: how far a rise of 1 in the spell's effect has moved that lag."""
    p = len(rho)
    path = [0.0] * p
    for _ in range(periods - 1):
        path.append(1 + sum(r * y for r, y in zip(rho.tolist(), path[: -p - 1 : -1], strict=True)))
    return np.array(path)[np.arange(periods)[:, None] + np.arange(p - 1, -1, -1)]


def _for_persistence(of_rho: Array) -> Array:
    """From derivatives in ρ₁ … ρ_p to those in Σρ and ρ₂ … ρ_p."""
    of_rho[:, 1:] -= of_rho[:, :1]
    return of_rho
