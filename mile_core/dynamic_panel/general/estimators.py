"""Each estimator that extends to regressors and gaps, as a `Fit`."""

from collections.abc import Iterable, Mapping

import numpy as np

from mile_core.core.regressors import slope_names
from mile_core.core.results import Estimates, Fit, single_fit
from mile_core.dynamic_panel.advice import notes
from mile_core.dynamic_panel.general import gmm, inference
from mile_core.dynamic_panel.general.likelihood import SpellLikelihood
from mile_core.dynamic_panel.general.panel import PanelArrays, Within
from mile_core.numerics.arrays import Array

GMM_METHODS = ("arellano_bond", "arellano_bond_two_step", "blundell_bond")


def mile(panel: PanelArrays) -> Fit:
    likelihood = SpellLikelihood.of(panel)
    within, rho = likelihood.within, likelihood.estimate
    at = np.array([rho])
    (sigma2,), _, lams = likelihood.nuisance(at)
    others = {"sigma2": sigma2} | ({"lam": lams[0, 0]} if len(lams) == 1 else {})
    said = [notes.BEYOND_THE_PAPER]
    if len(likelihood.peaks):
        variance = 1 / likelihood.information(rho)
        others_variances = inference.nuisance_variances(likelihood, rho, variance)[: len(others)]
        variances = np.append(np.diag(within.covariance(variance, sigma2)), others_variances)
        clustered = inference.clustered_covariance(likelihood, rho)
        said += _shape_notes(likelihood, notes.neighbourhood(rho, np.sqrt(variance)))
    else:
        variances = np.full(1 + panel.k + len(others), np.inf)
        clustered = np.diag(variances[: 1 + panel.k])
        said.append(
            f"{inference.NO_PEAK} The estimate is where it rises least, and has no standard "
            "error. Use the score interval for ρ."
        )
    statistics = {
        "loglik": float(likelihood.profile(at)[0]),
        "observations": len(within.lag),
        "spells": len(within.rows.starts),
    }
    slopes = np.append(rho, within.slopes(rho))
    return _fit("mile", within.rows.units, slopes, others, variances, clustered, said, statistics)


def _shape_notes(likelihood: SpellLikelihood, near: Array) -> list[str]:
    sigma2, _, lams = likelihood.nuisance(near)
    # In a small group λ is often zero by chance, and that matters little.
    free = np.array([group.free for group in likelihood.free_groups])
    on_boundary = free @ (lams == 0) > len(likelihood.within.rows.starts) / 4
    peaks = likelihood.lesser_peaks
    warning = notes.unreliable(likelihood.loglik(near, sigma2), on_boundary, peaks)
    return [*warning, *map(notes.second_peak, peaks)]


def mle(panel: PanelArrays) -> Fit:
    """The within estimator, with the errors that a regression package would print."""
    within = Within.of(panel.by_unit, panel.time_effects)
    squares, observations = within.squares, len(within.lag)
    rho, unbiased = float(squares.vertex), float(squares.minimum) / (within.degrees - 1)
    variances = np.diag(within.covariance(float(unbiased / squares.curvature), unbiased))
    influence = within.rows.run_totals(within.lag * within.residual) / squares.curvature
    clustered = within.clustered_covariance(rho, influence)
    slopes, others = np.append(rho, within.slopes(rho)), {"sigma2": squares.minimum / observations}
    statistics = {"observations": observations}
    return _fit("mle", within.rows.units, slopes, others, variances, clustered, [], statistics)


def by_gmm(panel: PanelArrays, method: str) -> Fit:
    system = method == "blundell_bond"
    moments = gmm.Moments(panel, system)
    step = moments.one_step if method == "arellano_bond" else moments.two_step
    slopes = step.estimate[: moments.slopes]
    clustered = step.covariance[: moments.slopes, : moments.slopes]
    rows = panel.by_unit if system else panel.spells
    said = gmm_notes(moments.equations)
    if method != "arellano_bond" and moments.singular:
        said.append(
            f"{rows.units:,} units, or those in the thinnest periods, are too few for "
            f"{moments.instruments:,} instruments: the weight matrix is singular, a generalised "
            "inverse stands in, and the standard errors are unreliable."
        )
    elif moments.restrictions > rows.units:
        said.append(
            f"There are more instruments ({moments.instruments:,}) than units ({rows.units:,}): so "
            "many pull the estimate towards the within estimator."
        )
    if system:
        said.append(notes.system_assumes(panel.k))
    observations = len(rows.unit) - (0 if system else len(rows.starts))
    statistics = {"observations": observations, "instruments": moments.instruments}
    return _fit(method, rows.units, slopes, {}, np.diag(clustered), clustered, said, statistics)


def gmm_notes(equations: gmm.Equations) -> list[str]:
    if not equations.collapsed:
        return []
    return [
        "Every lag in every period would be too many instruments in a panel this long, so they are "
        f"limited to lags 2 to {equations.deepest_lag}, collapsed to one instrument for each lag."
    ]


def _fit(
    method: str,
    units: int,
    slopes: Array,
    others: Mapping[str, Array],
    variances: Array,
    clustered: Array,
    said: Iterable[str],
    statistics: Mapping[str, float],
) -> Fit:
    """`slopes` holds ρ and β, whose covariance is `clustered`. `variances` go on to `others`."""
    names = ["rho", *slope_names(len(slopes) - 1)]
    values = dict(zip(names, slopes, strict=True)) | dict(others)
    errors = dict(zip(values, _roots(variances), strict=False))
    estimates = Estimates(
        *({name: np.array([value]) for name, value in part.items()} for part in (values, errors))
    )
    robust = dict(zip(names, _roots(np.diag(clustered)), strict=True))
    rho, statistics = slopes[0], dict(statistics)
    for j, name in enumerate(names[1:] if abs(rho) < 1 else [], 1):
        effect = slopes[j] / (1 - rho)
        spread = effect**2 * clustered[0, 0] + 2 * effect * clustered[0, j] + clustered[j, j]
        statistics[f"long_run_{name}"] = float(effect)
        statistics[f"long_run_{name}_std_error"] = float(_roots(spread) / (1 - rho))
    said = [*said, *notes.few_clusters(units)]
    return single_fit(method, units, estimates, said, robust, statistics)


def _roots(variances: Array) -> Array:
    """Windmeijer's correction can turn a variance negative, and then there is no error."""
    return np.sqrt(np.where(variances > 0, variances, np.nan))
