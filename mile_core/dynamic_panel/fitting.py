"""One panel in, one result out."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mile_core.core import checks
from mile_core.core.results import ConfidenceSet, Fit, single_fit
from mile_core.dynamic_panel.advice import notes
from mile_core.dynamic_panel.balanced import gmm, inference, likelihood
from mile_core.dynamic_panel.balanced.squares import SumsOfSquares, split, sums_of
from mile_core.dynamic_panel.design import GMM_METHODS, METHODS, ROUNDING_LIMIT
from mile_core.dynamic_panel.general import estimators as extended
from mile_core.dynamic_panel.general import inference as extended_inference
from mile_core.dynamic_panel.general.likelihood import SpellLikelihood
from mile_core.dynamic_panel.general.panel import PanelArrays, constant_outcome
from mile_core.dynamic_panel.simulation.batch import PanelBatch
from mile_core.dynamic_panel.simulation.shocks import Block
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Mask
from mile_core.numerics.linear import independent_columns, triangular_factor

KINDS = ("likelihood_ratio", "score")


def fit(
    y: ArrayLike, method: str = "mile", time_effects: bool = False, *, x: ArrayLike | None = None
) -> Fit:
    """Estimate y_it = ρ y_i,t−1 + x_it'β + η_i + u_it, with x strictly exogenous.

    The parameters are rho, beta_1, … and, for the likelihoods, sigma2 and (where it is one
    number) lam. `robust_std_errors` are clustered by unit. `statistics` counts the observations
    used, and holds each long-run effect β/(1 − ρ). Regressors and missing values go beyond the
    paper, and bcols, md and ahn_schmidt take neither.

    Args:
        y: n × (t + 1), a row for each unit with its initial value first; NaN where missing.
        method: One of `METHODS`.
        time_effects: Whether each period has its own intercept.
        x: Regressors, n × (t + 1) × k and aligned with y; NaN where missing.

    Example:
        >>> from mile_core import dynamic_panel
        >>> y = dynamic_panel.Design(n=2000, t=5, rho=0.5).simulate(seed=1)
        >>> y[:500, -1] = float("nan")
        >>> print(f"{dynamic_panel.fit(y).params['rho']:.1f}")
        0.5
    """
    checks.choice("method", method, METHODS)
    panel = PanelArrays.of(y, x, time_effects)
    # Removing period means is exact for every estimator but one that has equations in levels.
    if panel.plain and not (time_effects and method == "blundell_bond"):
        return _fit_plain(panel, method)
    if method in extended.GMM_METHODS:
        return extended.by_gmm(panel, method)
    if method in ("mile", "mle"):
        return getattr(extended, method)(panel)
    raise MileError(
        f"{method} is defined only for a balanced panel without regressors, and this one has "
        f"{'regressors' if panel.k else 'missing values'}. Use mile, mle or a GMM estimator of "
        "Arellano–Bond or Blundell–Bond."
    )


def _fit_plain(panel: PanelArrays, method: str) -> Fit:
    levels, sums = _reduced(panel)
    instruments, said = np.zeros(sums.t - 1, dtype=bool), []
    if method in GMM_METHODS:
        instruments = _instruments(levels)
        if reason := gmm.why_unavailable(method, len(levels), instruments):
            if instruments.any() and method in extended.GMM_METHODS:
                return extended.by_gmm(panel, method)  # It has no limit on size.
            raise MileError(reason)
        said = gmm.crowding_notes(method, len(levels), instruments)
        said += [notes.system_assumes(0)] * (method == "blundell_bond")

    batch = PanelBatch([Block(levels[None], len(levels))], sums, instruments, robust=True)
    estimates = batch.estimate(method)
    values = estimates.first()
    if not np.isfinite(values["rho"]):
        raise MileError(f"The moments of {method} do not identify ρ in this panel. Use mile.")
    robust, statistics = {}, {}
    if method == "mile":
        near = notes.neighbourhood(values["rho"], estimates.std_errors["rho"][0])
        best, peaks = likelihood.global_maximum(sums.pinned(near)), likelihood.lesser_peaks(sums)
        said = notes.unreliable(best.loglik, best.lam == 0, peaks)
        said += map(notes.second_peak, peaks)
        robust = {"rho": float(batch.robust_errors()[0])}
        statistics = {"loglik": float(likelihood.invariant_loglik(sums, **values)[0])}
    elif method == "mle":
        lag, outcome = split(levels[:, :-1])[0], split(levels[:, 1:])[0]
        scores = np.vecdot(lag, outcome - values["rho"] * lag)
        robust = {"rho": float(np.linalg.norm(scores) / np.sum(lag**2))}
    elif method in GMM_METHODS:
        robust = {"rho": float(estimates.std_errors["rho"][0])}
    differenced = method in GMM_METHODS and method != "blundell_bond"
    statistics["observations"] = len(levels) * (sums.t - differenced)
    return single_fit(method, len(levels), estimates, said, robust, statistics)


def loglik(
    y: ArrayLike,
    rho: float = 0.5,
    sigma2: float = 1.0,
    lam: float = 4.0,
    time_effects: bool = False,
) -> float:
    """The part of the log of the invariant density (5.3) that depends on (ρ, σ², λ).

    The model is y_it = ρ y_i,t−1 + η_i + u_it, on a balanced panel.

    Args:
        y: n × (t + 1), a row for each unit with its initial value first.
        rho: The autoregressive coefficient ρ.
        sigma2: The errors' variance σ².
        lam: λ = η'η/(Nσ²), for the effects that remain once the initial value is subtracted.
        time_effects: Whether each period has its own intercept.

    Example:
        >>> from mile_core import dynamic_panel
        >>> y = dynamic_panel.Design(n=200, rho=0.5).simulate(seed=1)
        >>> dynamic_panel.loglik(y, rho=0.5) > dynamic_panel.loglik(y, rho=0.8)
        True
    """
    rho, lam = checks.number("rho", rho), checks.number("lam", lam, 0)
    sigma2 = checks.number("sigma2", sigma2, 0, strict=True)
    return float(likelihood.invariant_loglik(prepare(y, time_effects)[1], rho, sigma2, lam)[0])


def confidence_set(
    y: ArrayLike,
    level: float = 0.95,
    time_effects: bool = False,
    *,
    x: ArrayLike | None = None,
    kind: str = "likelihood_ratio",
) -> ConfidenceSet:
    """The values of ρ that a test accepts in y_it = ρ y_i,t−1 + x_it'β + η_i + u_it.

    Args:
        y: n × (t + 1), a row for each unit with its initial value first; NaN where missing.
        level: The confidence level.
        time_effects: Whether each period has its own intercept.
        x: Regressors, n × (t + 1) × k and aligned with y; NaN where missing.
        kind: "likelihood_ratio" assumes normal errors, and may give two pieces. "score" gives one
            interval, perhaps unbounded, that also holds near ρ = 1, for errors of any
            distribution and with a different variance in each unit.

    Example:
        >>> from mile_core import dynamic_panel
        >>> y = dynamic_panel.Design(n=500, rho=0.5).simulate(seed=1)
        >>> found = dynamic_panel.confidence_set(y, kind="score")
        >>> 0.5 in found, 0.6 in found
        (True, False)
    """
    level, score = checks.level(level), checks.choice("kind", kind, KINDS) == "score"
    panel = PanelArrays.of(y, x, time_effects)
    if not panel.plain:
        invert = extended_inference.score_set if score else extended_inference.likelihood_ratio_set
        return invert(SpellLikelihood.of(panel), level)
    levels, sums = _reduced(panel)
    if not score:
        return inference.likelihood_ratio_set(sums, level)
    none = np.zeros(sums.t - 1, dtype=bool)
    return PanelBatch([Block(levels[None], len(levels))], sums, none).score_set(level)


def long_run_effects(found: Fit) -> pd.DataFrame:
    """β/(1 − ρ): how far y settles after a lasting rise of 1 in x, in y = ρ·lag + x'β + ….

    Each regressor has an `estimate` and a `std_error` clustered by unit. There are no rows unless
    the estimate of ρ is between −1 and 1.

    Args:
        found: The result of `fit`.

    Example:
        >>> from mile_core import data, dynamic_panel
        >>> wide = data.example("wagepan").pivot(index="nr", columns="year")
        >>> found = dynamic_panel.fit(wide["lwage"], time_effects=True, x=wide["union"])
        >>> list(dynamic_panel.long_run_effects(found).index)
        ['beta_1']
    """
    statistics = found.statistics
    names = [name for name in found.params.index if f"long_run_{name}" in statistics]
    rows = [[statistics[f"long_run_{name}{end}"] for end in ("", "_std_error")] for name in names]
    return pd.DataFrame(rows, names, ["estimate", "std_error"], dtype=float)


def prepare(y: ArrayLike, time_effects: bool) -> tuple[Array, SumsOfSquares]:
    """A balanced panel's checked levels, less period means if asked, and their six numbers."""
    panel = PanelArrays.of(y, None, time_effects)
    if not panel.plain:
        raise MileError("y has missing values, and the density (5.3) is that of a balanced panel.")
    return _reduced(panel)


def _reduced(panel: PanelArrays) -> tuple[Array, SumsOfSquares]:
    levels, n = panel.y, len(panel.y)
    rounding = checks.EPSILON * max(levels.max(), -levels.min())
    changes: Array = levels - levels[:, :1]  # Footnote 2.
    length = float(np.linalg.norm(changes))
    if panel.time_effects:
        # Removing period means is a rotation that spends exactly one unit.
        levels, changes, n = _less_period_means(levels), _less_period_means(changes), n - 1
    sums = sums_of(changes[None], n)
    _require_variation(sums, rounding, length, panel.time_effects)
    return levels, sums


def _less_period_means(values: Array) -> Array:
    values = values - values[0]
    return values - values.mean(axis=0)


def _require_variation(
    sums: SumsOfSquares, rounding: float, length: float, time_effects: bool
) -> None:
    noise = np.sqrt(sums.within.minimum[0] / (sums.t - 1))
    if np.sqrt(sums.within.curvature[0] / sums.t) <= 4 * rounding:
        raise constant_outcome(time_effects)
    if max(length * checks.EPSILON, rounding) > 4 * ROUNDING_LIMIT * noise:
        raise MileError(
            "The errors are zero or too small beside the levels for double precision to resolve: "
            "the model fits exactly, or the series explodes over a long panel. Use more units if "
            "there are very few, or fewer periods if the series explodes."
        )


def _instruments(levels: Array) -> Mask:
    """Which of y_0 … y_{T−2} add something. With too few units to tell, all that are not zero."""
    lags = levels[:, :-2]
    if len(lags) <= lags.shape[1]:
        spanning = independent_columns(lags)
        return spanning | (spanning.cumsum() >= len(lags))
    return independent_columns(triangular_factor([lags]))
