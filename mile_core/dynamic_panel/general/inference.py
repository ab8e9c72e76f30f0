"""Errors clustered by unit, and confidence sets for ρ, from the spells' own sums."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from mile_core.core.notes import Refusal
from mile_core.core.results import ConfidenceSet
from mile_core.dynamic_panel.advice.notes import NO_PEAK
from mile_core.dynamic_panel.balanced.score import accepted_piece, lag_slope
from mile_core.dynamic_panel.general.likelihood import SpellLikelihood
from mile_core.numerics.arrays import Array
from mile_core.numerics.roots import pieces_below_zero

_NEAR_ONE = 1e-5


class Products(NamedTuple):
    """e·e, lag·e and lag·lag of each spell, each 3 × spells."""

    within: Array
    between: Array  # Zero in a group without free rows.

    @classmethod
    def at(cls, likelihood: SpellLikelihood, rho: float) -> "Products":
        """With the errors taken at ρ."""

        def three(lag: Array, errors: Array) -> Array:
            return np.column_stack([errors * errors, lag * errors, lag * lag])

        regression = likelihood.within
        within = regression.rows.run_totals(three(regression.lag, regression.errors(rho)))
        between = np.zeros_like(within)
        for group in likelihood.free_groups:
            between[group.spells] = three(group.lag, group.errors(rho))
        return cls(within.T, between.T)


def spell_scores(likelihood: SpellLikelihood, rho: float) -> Array:
    """Each spell's part of the profile's slope at ρ, allowing for its pull on σ² and the weights.

    The slope is (a + Σwb)/σ² + ΣLc, with w close to min(1, mσ²/B). Each spell has an equal share
    of its group's m and L, so that its part has mean zero.
    """
    (squares, products, _), (between_squares, between_products, _) = Products.at(likelihood, rho)
    (sigma2,), weights, _ = likelihood.nuisance(np.array([rho]))
    spare = likelihood.within.rows.lengths - 1
    count = likelihood.within.degrees
    on_sigma2 = squares - sigma2 * spare * count / spare.sum()
    scores, response = products.copy(), 0.0
    for group in likelihood.groups:
        term = sigma2 * group.corrected * lag_slope(np.array(rho), group.t)
        scores[group.spells] += term / len(group.spells)
        response += term
    for group, (w,) in zip(likelihood.free_groups, weights, strict=True):
        b, shares = between_products[group.spells], between_squares[group.spells]
        scores[group.spells] += w * b
        if w < 1:
            scores[group.spells] += w * b.sum() * (1 / len(b) - shares / shares.sum())
            response += w * b.sum()
        else:
            on_sigma2[group.spells] += shares - sigma2 * group.free / len(b)
            count += group.free
    return (scores + response * on_sigma2 / (count * sigma2)) / sigma2


def nuisance_variances(likelihood: SpellLikelihood, rho: float, rho_variance: float) -> Array:
    """Of σ² and then each λ under normal errors: that at a known ρ, and what ρ̂ adds."""
    points = likelihood.around(rho)
    sigma2, _, lams = likelihood.nuisance(points)
    slopes = np.gradient(np.vstack([sigma2, lams]), points, axis=1)[:, 1]
    pairs = list(zip(likelihood.free_groups, lams[:, 1], strict=True))
    relative = 2 / (likelihood.within.degrees + sum(g.free for g, lam in pairs if lam == 0))
    known = [relative * sigma2[1] ** 2]
    for group, lam in pairs:
        signal = lam * group.t
        known.append(
            (2 * (1 + 2 * signal) / group.free + (1 + signal) ** 2 * relative) / group.t**2
        )
    return known + rho_variance * slopes**2


def likelihood_ratio_set(likelihood: SpellLikelihood, level: float) -> ConfidenceSet:
    """The accepted pieces that hold a peak. Far to the right Lancaster's term accepts any ρ."""
    if not len(peaks := likelihood.peaks):
        raise Refusal(NO_PEAK, 'There is no likelihood ratio; use kind="score".')
    floor = likelihood.profile(peaks[:1]) - special.chdtri(1, 1 - level) / 2
    grid = np.unique(np.concatenate([likelihood.scan[0], peaks]))
    pieces = pieces_below_zero(lambda rho: floor - likelihood.profile(rho), grid)
    held = [(low, high) for low, high in pieces if ((low <= peaks) & (peaks <= high)).any()]
    return ConfidenceSet(tuple(held), level)


def score_set(likelihood: SpellLikelihood, level: float) -> ConfidenceSet:
    """Inverts (Σg)²/Σg², where g adds a + cA/(T − 1) + w(b − cB) over a unit's spells."""
    centre, groups, regression = likelihood.estimate, likelihood.groups, likelihood.within
    # A unit's g is linear in six sums for each length of spell, so their Gram matrix is enough.
    six = np.vstack(Products.at(likelihood, centre)).T
    columns = np.empty(six.shape, dtype=int)
    for g, group in enumerate(groups):
        columns[group.spells] = 6 * g + np.arange(6)
    units = regression.rows.unit[regression.rows.starts].repeat(6)
    sums = sparse.csr_array((six.ravel(), (units, columns.ravel())))
    totals, gram = sums.sum(axis=0), (sums.T @ sums).toarray()
    # Without regressors, spells of two have b − cB = −(a + cA), and w would only rescale g.
    weighted = groups[-1].t > 2 or regression.x.shape[1] > 0

    def excess(rho: Array) -> Array:
        # Likewise every g vanishes at ρ = 1 if w = 1, so the statistic's limit is taken there.
        rho = np.where(np.abs(rho - 1) < _NEAR_ONE, 1 + _NEAR_ONE, rho)
        move, sigma2 = rho - centre, regression.squares(rho) / regression.degrees
        rows = []
        for group in groups:
            c, w = lag_slope(rho, group.t), np.zeros_like(rho)
            if weighted and group.free:
                w = group.free * sigma2 / np.maximum(group.squares(rho), group.free * sigma2)
            for product, square in ((1, c / (group.t - 1)), (w, -w * c)):
                rows += [square, product - 2 * move * square, move * (move * square - product)]
        coefficients = np.array(rows) / np.abs(rows).max(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = (totals @ coefficients) ** 2 / np.vecdot(coefficients.T, coefficients.T @ gram)
        return np.nan_to_num(ratio) - special.chdtri(1, 1 - level)

    return accepted_piece(excess, centre, likelihood.scale, level)
