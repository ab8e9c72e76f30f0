"""One panel in, one result out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mile_core.core import checks
from mile_core.core.labels import takes_data
from mile_core.core.notes import Note, Refusal
from mile_core.core.results import ConfidenceSet, Fit
from mile_core.dynamic_panel.advice import notes
from mile_core.dynamic_panel.assembly import assemble
from mile_core.dynamic_panel.balanced import gmm, inference, likelihood
from mile_core.dynamic_panel.balanced.squares import SumsOfSquares, split, sums_of
from mile_core.dynamic_panel.design import GMM_METHODS, METHODS, ROUNDING_LIMIT
from mile_core.dynamic_panel.general import estimators as general
from mile_core.dynamic_panel.general import inference as general_inference
from mile_core.dynamic_panel.general.gmm import ALL_LAGS, Instruments
from mile_core.dynamic_panel.general.likelihood import SpellLikelihood
from mile_core.dynamic_panel.general.panel import PanelArrays, constant_outcome
from mile_core.dynamic_panel.options import Regressors, instruments_of
from mile_core.dynamic_panel.simulation.batch import PanelBatch
from mile_core.dynamic_panel.simulation.shocks import Block
from mile_core.dynamic_panel.theory.asymptotics import inverse_information
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Mask
from mile_core.numerics.linear import independent_columns, triangular_factor

KINDS = ("likelihood_ratio", "score", "score_variances")
_MILES = ("mile", "mile_variances")

_NOT_EXOGENOUS = Note(
    "not_exogenous",
    "MILE needs strictly exogenous regressors, and does not apply to those that are predetermined "
    "or endogenous.",
)
_USE_GMM = "Use arellano_bond, arellano_bond_two_step or blundell_bond."


@takes_data("y", "x", "lags", panel=True, naming=("predetermined", "endogenous"))
def fit(
    y: ArrayLike,
    method: str = "mile",
    time_effects: bool = False,
    *,
    x: ArrayLike | None = None,
    lags: int = 1,
    predetermined: Regressors = (),
    endogenous: Regressors = (),
    gmm_lags: Sequence[int | None] | None = None,
    collapse: bool = False,
) -> Fit:
    """Estimate y_it = ρ y_i,t−1 + … + ρ_p y_i,t−p + x_it'β + η_i + u_it.

    The parameters are rho, rho_2, …, beta_1, … and, where each is one number, sigma2 and lam.
    `robust_std_errors` are clustered by unit. `statistics` counts the observations and GMM's
    instruments, and holds the long-run effects. With several lags it has their sum `persistence`
    and the `largest_root`, and for "mile_variances" the variance of each column of y. Regressors,
    more lags and missing values go beyond the paper, and bcols, md and ahn_schmidt take none.

    Args:
        y: n × (t + 1), a row for each unit with its initial value first; NaN where missing. Or
            what `data.read_panel` returns, whose columns then name the slopes.
        method: One of `METHODS`.
        time_effects: Whether each period has its own intercept.
        x: Regressors, n × (t + 1) × k and aligned with y; NaN where missing. They are strictly
            exogenous unless named below.
        lags: How many lags of y the model has, from 1 to 8.
        predetermined: Regressors that react to past errors, by name or position. GMM alone
            allows for them. A regressor's lags share its role.
        endogenous: Regressors that react to the present error too.
        gmm_lags: The first and last lag of y that are GMM's instruments; all from 2 by default.
            Those of the regressors move with them.
        collapse: Whether GMM has one instrument for each lag, not for each lag and period.

    Example:
        >>> from mile_core import dynamic_panel
        >>> y = dynamic_panel.Design(n=2000, t=5, rho=0.5).simulate(seed=1)
        >>> y[:500, -1] = float("nan")
        >>> print(f"{dynamic_panel.fit(y).params['rho']:.1f}")
        0.5
    """
    if not isinstance(method, str) and np.ndim(method) > 1:
        raise MileError("The second argument is the method. Give the regressors as fit(y, x=x).")
    checks.choice("method", method, METHODS)
    panel = PanelArrays.of(y, x, time_effects, lags)
    chosen = instruments_of(panel, predetermined, endogenous, gmm_lags, collapse)
    if method in _MILES and (chosen.predetermined or chosen.endogenous):
        raise Refusal(_NOT_EXOGENOUS, _USE_GMM)
    if _is_the_papers(panel, method, chosen):
        return _fit_balanced(panel, method)
    if method in general.GMM_METHODS:
        return general.by_gmm(panel, method, chosen)
    if method in _MILES:
        return general.mile(panel, method)
    if method == "mle":
        return general.mle(panel)
    raise Refusal(_why_not_defined(panel), f"Use mile, mle or GMM in place of {method}.")


def _is_the_papers(panel: PanelArrays, method: str, chosen: Instruments) -> bool:
    """Whether the batched engine serves."""
    if not panel.plain or method == "mile_variances":
        return False
    if method in GMM_METHODS and chosen != ALL_LAGS:
        return False
    # Removing period means is exact for every estimator but one that has equations in levels.
    return not (panel.time_effects and method == "blundell_bond")


def _why_not_defined(panel: PanelArrays) -> Note:
    if panel.plain:
        return Note("all_lags_only", "Its instruments cannot be limited or collapsed.")
    extra = "regressors" if panel.k else "more lags" if panel.lags > 1 else "missing values"
    text = "Only a balanced panel with one lag and no regressors will do, and this one has {extra}."
    return Note("balanced_only", text, extra=extra)


def _fit_balanced(panel: PanelArrays, method: str) -> Fit:
    levels, sums = _reduced(panel)
    units, instruments = len(levels), np.zeros(sums.t - 1, dtype=bool)
    if method in GMM_METHODS:
        instruments = _instruments(levels)
        if reason := gmm.why_unavailable(method, units, instruments):
            if instruments.any() and method in general.GMM_METHODS:
                return general.by_gmm(panel, method)  # It has no limit on size.
            raise Refusal(reason)

    batch = PanelBatch([Block(levels[None], units)], sums, instruments, robust=True)
    estimates = batch.estimate(method)
    values, error = estimates.first(), float(estimates.std_errors["rho"][0])
    if not np.isfinite(values["rho"]):
        cause = Note("unidentified", "The estimator's moments do not identify ρ in this panel.")
        raise Refusal(cause, "Use mile.")
    robust, said = None, []
    statistics: dict[str, float] = {"observations": units * sums.t}
    if method == "mile":
        near = notes.neighbourhood(values["rho"], error)
        best, peaks = likelihood.global_maximum(sums.pinned(near)), likelihood.lesser_peaks(sums)
        robust, said = batch.robust_errors()[0], notes.shape(best.loglik, best.lam == 0, peaks)
        statistics["spells"] = units
        statistics["loglik"] = float(likelihood.invariant_loglik(sums, **values)[0])
        inverse = inverse_information(**values, t=sums.t) / (sums.n * sums.t)
        estimates = replace(estimates, covariance=inverse[None])
    elif method == "mle":
        lag, outcome = split(levels[:, :-1])[0], split(levels[:, 1:])[0]
        robust = np.linalg.norm(np.vecdot(lag, outcome - values["rho"] * lag)) / np.sum(lag**2)
    elif method in GMM_METHODS:
        robust, moments = error, gmm.moment_count(method, instruments)
        dummies = sums.t - 1 if panel.time_effects else 0
        said = notes.crowding(method, moments + dummies, units, moments > units, moments > units)
        statistics |= {"instruments": moments + dummies, "restrictions": moments - 1}
        if method == "blundell_bond":
            said.append(notes.system_assumes(exogenous=False))
        else:
            statistics["observations"] -= units
    clustered = None if robust is None else np.array([[robust**2]])
    return assemble(method, panel, units, estimates, clustered, said, statistics)


@takes_data("y", panel=True)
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


@takes_data("y", "x", "lags", panel=True, naming=("predetermined", "endogenous"))
def confidence_set(
    y: ArrayLike,
    level: float = 0.95,
    time_effects: bool = False,
    *,
    x: ArrayLike | None = None,
    kind: str = "likelihood_ratio",
    lags: int = 1,
    predetermined: Regressors = (),
    endogenous: Regressors = (),
) -> ConfidenceSet:
    """The values of ρ, or of the sum Σρ with several lags, that a test accepts in `fit`'s model.

    Args:
        y: n × (t + 1), a row for each unit with its initial value first; NaN where missing. Or
            what `data.read_panel` returns.
        level: The confidence level.
        time_effects: Whether each period has its own intercept.
        x: Regressors, n × (t + 1) × k and aligned with y; NaN where missing.
        kind: "likelihood_ratio" assumes normal errors and one lag, and may give two pieces.
            "score" gives one interval around MILE, perhaps unbounded, that also holds near ρ = 1,
            for errors of any distribution and with a different variance in each unit. It is empty
            if the test rejects all that is near MILE: then the model does not fit.
            "score_variances" is the same around "mile_variances".
        lags: How many lags of y the model has.
        predetermined, endogenous: Must be empty, since no set here allows for such regressors.

    Example:
        >>> from mile_core import dynamic_panel
        >>> y = dynamic_panel.Design(n=500, rho=0.5).simulate(seed=1)
        >>> found = dynamic_panel.confidence_set(y, kind="score")
        >>> 0.5 in found, 0.6 in found
        (True, False)
    """
    level, score = checks.level(level), checks.choice("kind", kind, KINDS) != "likelihood_ratio"
    panel = PanelArrays.of(y, x, time_effects, lags)
    if instruments_of(panel, predetermined, endogenous, None, False) != ALL_LAGS:
        raise Refusal(_NOT_EXOGENOUS, _USE_GMM)
    if panel.lags > 1 and not score:
        raise MileError('The likelihood-ratio set is offered for one lag. Use kind="score".')
    if panel.lags > 1 or kind == "score_variances":
        return general.search_of(panel, kind == "score_variances").score_set(level)
    if not panel.plain:
        invert = general_inference.score_set if score else general_inference.likelihood_ratio_set
        return invert(SpellLikelihood.of(panel), level)
    levels, sums = _reduced(panel)
    if not score:
        return inference.likelihood_ratio_set(sums, level)
    none = np.zeros(sums.t - 1, dtype=bool)
    return PanelBatch([Block(levels[None], len(levels))], sums, none).score_set(level)


def long_run_effects(found: Fit) -> pd.DataFrame:
    """Σβ/(1 − Σρ): how far y settles after a lasting rise of 1 in a regressor.

    Σβ adds the slopes on the regressor and on those of its lags that are in x, which are
    recognised by their values. Each row has an `estimate` and a `std_error` clustered by unit.
    There are no rows unless shocks die out at the estimates.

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
