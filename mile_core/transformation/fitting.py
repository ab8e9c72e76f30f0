"""One panel in, one result out."""

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core import checks
from mile_core.core.labels import takes_data
from mile_core.core.notes import Note, Refusal
from mile_core.core.regressors import varying_regressors
from mile_core.core.results import Fit, single_fit
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array
from mile_core.transformation import estimators, likelihood
from mile_core.transformation.design import MAX_PERIODS
from mile_core.transformation.form import FORM

METHODS = FORM.methods
ONLY_TWO_PERIODS = (
    "The maximum score estimator of section 3.2 compares two periods, so needs T = 2."
)
_DIRECTION_ONLY = Note(
    "direction_only",
    "Only the direction of β is identified, so the slopes are scaled to length 1. The estimator is "
    "not asymptotically normal and has no standard error.",
)
_LOCAL_SEARCH = Note(
    "local_search", "With more than two regressors the search may stop at a local maximum."
)


@takes_data("y", "x", panel=True)
def fit(y: ArrayLike, x: ArrayLike, method: str = "mile") -> Fit:
    """Estimate β in η_i(y_it) = x_it'β + u_it, with η_i increasing and u standard normal.

    Args:
        y: The outcome, n × t, without ties within a unit; or what `data.read_panel` returns.
        x: The regressors, n × t × k.
        method: "mile" uses each unit's ranks, "ols" is within OLS on y as observed, and
            "max_score" (T = 2) gives only β's direction.

    Example:
        >>> from mile_core import transformation
        >>> y, x = transformation.Design(n=2000, beta=1.0, warp="cubic").simulate(seed=0)
        >>> round(float(transformation.fit(y, x).params["beta_1"]), 1)
        1.0
    """
    checks.choice("method", method, METHODS)
    y, x = prepare(y, x, ranked=method != "ols")
    if method == "ols":
        return single_fit(method, len(y), estimators.within_ols(y[None], x[None]))
    if method == "mile":
        maximum = finite_maximum(likelihood.in_rank_order(y, x))
        statistics = {"loglik": float(maximum.loglik[0])}
        return single_fit(method, len(y), estimators.from_maximum(maximum), statistics=statistics)
    if y.shape[1] != 2:
        raise Refusal(Note("two_periods_only", ONLY_TWO_PERIODS), "Use mile, or keep two periods.")
    notes = [_DIRECTION_ONLY, _LOCAL_SEARCH] if x.shape[2] > 2 else [_DIRECTION_ONLY]
    return single_fit(method, len(y), estimators.max_score(y[None], x[None]), notes)


@takes_data("y", "x", panel=True)
def loglik(y: ArrayLike, x: ArrayLike, beta: ArrayLike) -> float:
    """The sum over units of the log probability of the observed ranks (Proposition 3.2).

    The model is η_i(y_it) = x_it'β + u_it, with η_i increasing and u standard normal.

    Args:
        y: The outcome, n × t, without ties within a unit; or what `data.read_panel` returns.
        x: The regressors, n × t × k.
        beta: The k slopes.

    Example:
        >>> from mile_core import transformation
        >>> round(transformation.loglik([[1, 2, 3]], [[5, 0, 2]], beta=[0.0]), 4)  # ln(1/3!)
        -1.7918
    """
    y, x = _checked(y, x, ranked=True)
    slopes = checks.slopes(beta, x.shape[2])
    return float(likelihood.rank_loglik(likelihood.in_rank_order(y, x), slopes))


def prepare(y: ArrayLike, x: ArrayLike, ranked: bool) -> tuple[Array, Array]:
    """The checked outcome, and the regressors less each unit's mean."""
    y, x = _checked(y, x, ranked)
    return y, varying_regressors(x)


def finite_maximum(ordered: Array) -> likelihood.Maximum:
    """The maximum of the rank likelihood, from regressors in the order of y, or why it has none."""
    if not likelihood.is_separated(ordered):
        maximum = likelihood.maximise(ordered[None])
        if np.isfinite(maximum.beta).all():
            return maximum
    raise MileError(
        "Perfect separation: some β contradicts no unit's ordering, so the rank likelihood keeps "
        "rising as β grows and has no maximum. Use more units or fewer regressors."
    )


def _checked(y: ArrayLike, x: ArrayLike, ranked: bool) -> tuple[Array, Array]:
    y, x = checks.panel_with_regressors(y, x)
    if not x.shape[2]:
        raise MileError("x has no regressors, and β is this model's only parameter. Supply one.")
    if not ranked:
        return y, x
    if y.shape[1] > MAX_PERIODS:
        raise MileError(
            f"T = {y.shape[1]} is past the rank likelihood's limit of {MAX_PERIODS} periods. "
            "Use a shorter window."
        )
    tied = np.flatnonzero((np.diff(np.sort(y, axis=1)) == 0).any(axis=1))
    if len(tied):
        raise MileError(
            f"Tied outcomes in {len(tied):,} unit(s), the first at row index {tied[0]}. The model "
            "has a continuous y, so ranks with ties are not defined. Leave those units out."
        )
    return y, x
