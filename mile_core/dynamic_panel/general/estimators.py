"""Each estimator that extends to regressors, more lags and gaps, as a `Fit`."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from mile_core.core.notes import Note
from mile_core.core.results import Fit
from mile_core.dynamic_panel.advice import notes
from mile_core.dynamic_panel.assembly import assemble, estimates_of
from mile_core.dynamic_panel.general import gmm, inference
from mile_core.dynamic_panel.general.likelihood import SpellLikelihood
from mile_core.dynamic_panel.general.panel import PanelArrays, Within
from mile_core.dynamic_panel.general.periods import variance_blocks
from mile_core.dynamic_panel.general.weighted import Terms, WeightedModel, solve_scaled
from mile_core.dynamic_panel.general.weighted_search import Search
from mile_core.numerics.arrays import Array, Mask

GMM_METHODS = ("arellano_bond", "arellano_bond_two_step", "blundell_bond")


class Solution(NamedTuple):
    """MILE at its estimate, as its standard errors and the tests of its assumptions need it."""

    coefficients: Array  # Each ρ, then β.
    errors: Array  # By row of the spells.
    lags: Array  # rows × p, less the effects and x.
    scores: Array  # units × p: each unit's part in p equations for the ρs.
    information: Array  # Minus those equations' derivatives in the ρs.
    # Of the coefficients. Without a peak, they take the ρs as known.
    covariance: Array
    clustered: Array
    has_peak: bool


def solve(panel: PanelArrays) -> Solution:
    """MILE with one variance."""
    if panel.lags == 1:
        return _with_one_lag(SpellLikelihood.of(panel))
    return _weighted(search_of(panel, period_variances=False))[0]


def search_of(panel: PanelArrays, period_variances: bool) -> Search:
    """The search for MILE with several lags, or with a variance for each period."""
    blocks = variance_blocks(panel.spells) if period_variances else np.zeros(panel.y.shape[1], int)
    return Search(WeightedModel.of(panel, blocks))


def mile(panel: PanelArrays, method: str = "mile") -> Fit:
    """With one variance, or for "mile_variances" with one for each period."""
    if panel.lags == 1 and method == "mile":
        likelihood = SpellLikelihood.of(panel)
        solution = _with_one_lag(likelihood)
        others, said, statistics = _about_one_lag(likelihood, solution)
    else:
        search = search_of(panel, method == "mile_variances")
        solution, terms = _weighted(search)
        others, said, statistics = _about_weighted(search, terms)

    covariance, clustered = solution.covariance, solution.clustered
    if not solution.has_peak:
        covariance = clustered = np.diag(np.full(len(covariance), np.inf))
        others, said = {name: (v, np.inf) for name, (v, _) in others.items()}, [notes.FLATTEST]
    if not panel.plain:
        said = [notes.BEYOND_THE_PAPER, *said]
    rows = panel.spells
    statistics |= {"observations": len(rows.unit), "spells": len(rows.starts)}
    estimates = estimates_of(panel, solution.coefficients, covariance, others)
    return assemble(method, panel, rows.units, estimates, clustered, said, statistics)


# Further parameters with their variances; notes; statistics.
_About = tuple[dict[str, tuple[float, float]], list[Note], dict[str, float]]


def _with_one_lag(likelihood: SpellLikelihood) -> Solution:
    within, rho, has_peak = likelihood.within, likelihood.estimate, bool(len(likelihood.peaks))
    (sigma2,), information = (
        likelihood.nuisance(np.array([rho])).sigma2,
        likelihood.information(rho),
    )
    scores, variance = inference.spell_scores(likelihood, rho), 1 / information if has_peak else 0.0
    return Solution(
        coefficients=np.append(rho, within.slopes(rho)),
        errors=within.errors(rho),
        lags=within.lag[:, None],
        scores=within.rows.unit_totals(scores)[:, None],
        information=np.array([[information]]),
        covariance=within.covariance(variance, sigma2),
        clustered=within.clustered_covariance(rho, scores * variance) * _correction(within, 1),
        has_peak=has_peak,
    )


def _correction(within: Within, lags: int) -> float:
    """The usual factor on a clustered covariance, for few units and for the fitted terms."""
    units, spare = within.rows.units, (within.rows.lengths - 1).sum()
    return units / (units - 1) * spare / (within.degrees + lags - 1)


def _about_one_lag(likelihood: SpellLikelihood, solution: Solution) -> _About:
    rho, variance = likelihood.estimate, solution.covariance[0, 0]
    near = notes.neighbourhood(rho, np.sqrt(variance))
    sigma2, _, lams = likelihood.nuisance(near)
    variances = inference.nuisance_variances(likelihood, rho, variance)
    others = {"sigma2": (sigma2[0], variances[0])}
    if len(lams) == 1:
        others["lam"] = lams[0, 0], variances[1]
    heights, said = likelihood.loglik(near, sigma2), []
    if solution.has_peak:
        free = np.array([group.free for group in likelihood.free_groups])
        on_boundary = _mostly(free @ (lams == 0), len(likelihood.within.rows.starts))
        said = notes.shape(heights, on_boundary, likelihood.lesser_peaks)
    return others, said, {"loglik": float(heights[0])}


def _mostly(free_rows: Array, spells: int) -> Mask:
    """In a small group λ is often zero by chance, and that matters little."""
    return free_rows > spells / 4


def _weighted(search: Search) -> tuple[Solution, Terms]:
    model, theta, p = search.model, search.theta, search.model.panel.lags
    rows, terms = model.panel.spells, model.terms(model.spells, theta)
    combinations, information = search.profile.eliminated(theta, p)
    scores = model.by_unit(model.likelihood_scores(model.spells, terms), combinations)
    # From Σρ, ρ₂, … back to ρ₁, ρ₂, …, which all move β.
    to_rho = np.array([model.rho(direction) for direction in np.eye(p)]).T
    response = np.vstack([np.eye(p), -terms.slope_terms[:, :p]]) @ to_rho
    inverse = np.linalg.inv(information) if search.summit.is_peak else np.zeros((p, p))

    x_inverse = solve_scaled((terms.x.T * terms.h) @ terms.x, np.eye(model.panel.k))
    of_x = rows.unit_totals(rows.run_totals(terms.x * (terms.h * terms.errors)[:, None]))
    influence = scores @ (response @ inverse).T
    influence[:, p:] += of_x @ x_inverse
    covariance = response @ (inverse + inverse.T) @ response.T / 2
    rho = model.rho(theta)
    solution = Solution(
        coefficients=np.append(rho, terms.slope_terms @ np.append(-rho, 1)),
        errors=terms.errors,
        lags=terms.lags,
        scores=scores,
        information=information @ np.linalg.inv(to_rho),
        covariance=covariance + linalg.block_diag(np.zeros((p, p)), x_inverse),
        clustered=influence.T @ influence * _correction(model.panel.within_spells, p),
        has_peak=search.summit.is_peak,
    )
    return solution, terms


def _about_weighted(search: Search, terms: Terms) -> _About:
    model, periods = search.model, np.unique(search.model.spells.period)
    variances = np.exp(search.theta[model.panel.lags :])
    others, said, statistics = {}, [], {"loglik": model.loglik(search.theta)}
    free = np.array([group.free for group in model.groups])
    if _mostly(free @ (model.weights(model.spells, terms) == 1), len(model.spells.starts)):
        said.append(notes.irregular(notes.ON_BOUNDARY))
    if len(variances) == 1:
        others["sigma2"] = variances[0], np.nan
    else:
        statistics |= {f"variance_{t}": float(variances[model.blocks[t]]) for t in periods}
        if len(variances) < len(periods):
            said.append(notes.pooled_variances(len(periods), len(variances)))
    return others, said, statistics


def mle(panel: PanelArrays) -> Fit:
    """The within estimator, with the errors that a regression package would print."""
    within = Within.of(panel.by_unit, panel.time_effects, panel.lags)
    squares, observations = within.squares, len(within.lag)
    rho, unbiased = float(squares.vertex), float(squares.minimum) / (within.degrees - 1)
    covariance = within.covariance(float(unbiased / squares.curvature), unbiased)
    influence = within.rows.run_totals(within.lag * within.residual) / squares.curvature
    clustered = within.clustered_covariance(rho, influence)
    sigma2 = float(squares.minimum) / observations
    others = {"sigma2": (sigma2, np.nan)}
    if panel.lags == 1 and not panel.k:
        others["lam"] = _mean_square_of_effects(panel, rho) / sigma2, np.nan
    estimates = estimates_of(panel, np.append(rho, within.slopes(rho)), covariance, others)
    statistics = {"observations": observations}
    return assemble("mle", panel, within.rows.units, estimates, clustered, [], statistics)


def _mean_square_of_effects(panel: PanelArrays, rho: float) -> float:
    """Once each unit's first value is subtracted, and with time effects each mean change."""
    rows = panel.by_unit
    values = rows.values
    if panel.time_effects:
        changes = np.bincount(rows.period, values[:, 1] - values[:, 0])
        trend = np.cumsum(changes / np.maximum(np.bincount(rows.period), 1))
        values = values - trend[np.add.outer(rows.period, [-1, 0])]
    values = values - values[rows.starts, :1].repeat(rows.lengths, axis=0)
    effects = rows.run_totals(values @ [-rho, 1]) / rows.lengths
    return float(effects @ effects / rows.units)


def by_gmm(panel: PanelArrays, method: str, chosen: gmm.Instruments = gmm.ALL_LAGS) -> Fit:
    """Arellano and Bond's (1991) estimator in one step or two, or Blundell and Bond's (1998)."""
    system = method == "blundell_bond"
    moments = gmm.Moments(panel, system, chosen)
    step = moments.one_step if method == "arellano_bond" else moments.two_step
    clustered = step.covariance[: moments.slopes, : moments.slopes]
    rows = panel.by_unit if system else panel.spells
    said = gmm_notes(moments.equations)
    singular = method != "arellano_bond" and moments.singular
    crowded = moments.restrictions > rows.units
    said += notes.crowding(method, moments.instruments, rows.units, singular, crowded)
    if system:
        said.append(
            notes.system_assumes(panel.k > len({*chosen.predetermined, *chosen.endogenous}))
        )
    statistics = {
        "observations": moments.equations.observations,
        "instruments": moments.instruments,
        "restrictions": moments.restrictions,
    }
    estimates = estimates_of(panel, step.estimate[: moments.slopes], clustered)
    return assemble(method, panel, rows.units, estimates, clustered, said, statistics)


def gmm_notes(equations: gmm.Equations) -> list[Note]:
    """What was changed about the instruments that were asked for."""
    if not equations.cut_short:
        return []
    return [notes.cut_short(equations.chosen.first, equations.deepest_lag)]
