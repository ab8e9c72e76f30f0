"""Tests of what the estimators assume: about the errors, the instruments and x."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, special

from mile_core.core.labels import takes_data
from mile_core.core.results import critical_value
from mile_core.dynamic_panel.general.estimators import Solution, gmm_notes, solve
from mile_core.dynamic_panel.general.gmm import Moments, inverse_root
from mile_core.dynamic_panel.general.panel import PanelArrays, Rows, absorb
from mile_core.dynamic_panel.general.periods import blocks_of, informative_counts
from mile_core.dynamic_panel.options import Regressors, instruments_of
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array

# Neighbouring periods are pooled until each variance compared has this much behind it.
_OBSERVATIONS_EACH, _UNITS_EACH, _MOST_COMPARED = 30, 10, 50
_VARIANCE_COLUMNS = ["variance", "std_error", "observations"]


class Test(NamedTuple):
    """One test's numbers."""

    statistic: float
    df: int | None  # Of a χ²; None for a standard normal.
    p_value: float

    @classmethod
    def chi_square(cls, statistic: float, df: int) -> "Test":
        """With the p-value of a χ² law."""
        return cls(statistic, int(df), float(special.chdtrc(df, statistic)))


@dataclass(frozen=True, eq=False)
class Checks:
    """The result of `check_assumptions`. Each test is in `tests`, or `unavailable` says why not."""

    tests: Mapping[str, Test]
    unavailable: Mapping[str, str]
    variances: pd.DataFrame  # By column of y: variance, std_error and observations.
    notes: tuple[str, ...]
    reacting: tuple[int, ...] = ()  # Positions of the regressors that the lead test points at.
    common_shocks: bool = False  # Whether time effects, if there are none, would be significant.


@takes_data("y", "x", "lags", panel=True, naming=("predetermined", "endogenous"))
def check_assumptions(
    y: ArrayLike,
    time_effects: bool = False,
    *,
    x: ArrayLike | None = None,
    lags: int = 1,
    predetermined: Regressors = (),
    endogenous: Regressors = (),
    gmm_lags: Sequence[int | None] | None = None,
    collapse: bool = False,
) -> Checks:
    """Test the assumptions of the model that `fit` estimates.

    The result's `tests` each have a `statistic`, `df` and `p_value`. "ar1" and "ar2" look for
    serial correlation in two-step Arellano–Bond's differenced errors, where only the first is
    expected; with instruments from lag 3, "ar3" is the one that matters. "hansen" tests its
    instruments, and "hansen_system" those of system GMM. "equal_variance" tests for one error
    variance over time, and "feedback" that no regressor reacts to past errors: MILE needs both.
    `unavailable` says why a test is absent, and `variances` holds the residual variance of each
    column of y.

    Args:
        y: n × (t + 1), a row for each unit with its initial value first; NaN where missing. Or
            what `data.read_panel` returns.
        time_effects: Whether each period has its own intercept.
        x: Regressors, n × (t + 1) × k and aligned with y; NaN where missing.
        lags, predetermined, endogenous, gmm_lags, collapse: As for `fit`.

    Example:
        >>> from mile_core import dynamic_panel
        >>> y = dynamic_panel.Design(n=500, t=5).simulate(seed=1)
        >>> tests = dynamic_panel.check_assumptions(y).tests
        >>> tests["ar1"].p_value < 0.001, tests["equal_variance"].df
        (True, 4)
    """
    panel = PanelArrays.of(y, x, time_effects, lags)
    chosen = instruments_of(panel, predetermined, endogenous, gmm_lags, collapse)
    rows, moments = panel.within_spells.rows, cache(partial(Moments, panel, chosen=chosen))
    mile, leads = cache(partial(solve, panel)), cache(partial(lead_test, panel))
    jobs: dict[str, Callable[[], Test]] = {
        f"ar{order}": partial(lambda order: _serial_correlation(moments(False), order), order)
        for order in sorted({1, 2, chosen.first})
    }
    jobs["hansen"] = lambda: _hansen(moments(False), rows.units)
    jobs["hansen_system"] = lambda: _hansen(moments(True), rows.units)
    if not chosen.predetermined and not chosen.endogenous:  # Or else MILE does not apply.
        jobs["equal_variance"] = lambda: equal_variance(rows, mile())
        if panel.k:
            jobs["feedback"] = lambda: leads()[0]
    tests, unavailable = {}, {}
    for name, job in jobs.items():
        try:
            tests[name] = job()
        except MileError as error:
            unavailable[name] = str(error)

    variances = pd.DataFrame(columns=_VARIANCE_COLUMNS)
    notes: list[str] = []
    if "equal_variance" in jobs:
        with suppress(MileError):
            variances = period_variances(rows, mile().errors)
    if "ar1" in tests:
        notes += map(str, gmm_notes(moments(False).equations))
    if "hansen" in tests and 4 * moments(False).restrictions > rows.units:
        notes.append(
            f"With {moments(False).restrictions:,} restrictions on {rows.units:,} units Hansen's "
            "test is weak, so passing it says little."
        )
    if "equal_variance" in tests and (tests["equal_variance"].df or 0) < len(variances) - 1:
        notes.append("The variance test pools neighbouring periods where the data are thin.")
    reacting = leads()[1] if "feedback" in tests else ()
    return Checks(tests, unavailable, variances, tuple(notes), reacting, _has_common_shocks(panel))


def _has_common_shocks(panel: PanelArrays) -> bool:
    """The within regression's F test of time effects, at 1%."""
    if panel.time_effects:
        return False
    try:
        narrow, wide = panel.within_spells, replace(panel, time_effects=True).within_spells
    except MileError:
        return False
    added = narrow.degrees - wide.degrees
    ratio = (narrow.squares.minimum / wide.squares.minimum - 1) * wide.degrees / added
    return bool(special.fdtrc(added, wide.degrees, ratio) < 0.01)


def lead_test(panel: PanelArrays) -> tuple[Test, tuple[int, ...]]:
    """Whether next period's regressors have slopes of zero, and those whose own slope does not.

    All are zero if no regressor reacts to past errors. The
    statistic is the χ² with the p-value of Hotelling's T², which allows for few units.
    """
    heads = list(panel.families)  # The lead of a lag is a regressor already.
    leads = np.roll(panel.x[..., heads], -1, axis=1)
    leads[:, -1] = np.nan
    try:
        with_leads = replace(panel, x=np.dstack([panel.x, leads]))
        # What has no slope without the last period, such as a trend's lead, is left out.
        idle = absorb(with_leads.spells, panel.time_effects)[1]
        kept = [j for j in range(with_leads.k) if j + panel.lags - 1 not in idle]
        tested = [heads[j - panel.k] for j in kept if j >= panel.k]
        with_leads = replace(panel, x=with_leads.x[..., kept])
        solution = solve(with_leads)
    except MileError:
        raise MileError("The panel is too short or too thin to spare a period for leads.") from None
    count, units = len(tested), with_leads.spells.units
    if not count:
        raise MileError("No regressor has a next value that adds anything to the model.")
    if units < 2 * count + 2:
        raise MileError(f"{units} units are too few to test {count} lead(s).")
    slopes, covariance = solution.coefficients[-count:], solution.clustered[-count:, -count:]
    wald = np.sum((inverse_root(covariance) @ slopes) ** 2)
    p_value = special.fdtrc(count, units - count, wald * (units - count) / (count * (units - 1)))
    statistic = special.chdtri(count, p_value) if p_value > 0 else wald
    sizes = np.abs(slopes) / np.sqrt(np.diag(covariance))
    reacting = np.compress(sizes >= min(critical_value(0.95), sizes.max()), tested)
    return Test(float(statistic), count, float(p_value)), tuple(reacting.tolist())


def _serial_correlation(moments: Moments, order: int) -> Test:
    statistic = moments.serial_correlation(moments.two_step, order)
    if np.isnan(statistic):
        raise MileError(
            f"Too few units have {order + 2 + moments.equations.panel.lags} consecutive periods to "
            f"test for serial correlation of order {order}."
        )
    return Test(statistic, None, float(2 * special.ndtr(-abs(statistic))))


def _hansen(moments: Moments, units: int) -> Test:
    statistic = moments.hansen
    if not moments.restrictions:
        raise MileError("There are no more instruments than coefficients, so nothing to test.")
    if moments.singular:
        raise MileError(
            f"{units:,} units, or those in the thinnest periods, are too few to test "
            f"{moments.restrictions:,} restrictions."
        )
    return Test.chi_square(statistic, moments.restrictions)


def _contrasts(rows: Rows, products: Array) -> Array:
    """Each product of a residual less its spell's mean. All zero in a spell of two.

    For squared residuals, the mean is σ_t² less the spell's average variance.
    """
    t = rows.lengths
    stretch = np.where(t > 2, t / np.maximum(t - 2, 1), 0)
    return stretch.repeat(t) * (products - (rows.run_totals(products) / t).repeat(t))


def period_variances(rows: Rows, errors: Array) -> pd.DataFrame:
    """Unbiased at the true coefficients, from spells of three or more."""
    t = rows.lengths
    average = rows.run_totals(errors**2) / (t - 1)
    each = pd.Series(_contrasts(rows, errors**2) + average.repeat(t), rows.period)
    table = each[t.repeat(t) > 2].groupby(level=0).agg(["mean", "sem", "size"])
    return table.set_axis(_VARIANCE_COLUMNS, axis=1)


def equal_variance(rows: Rows, mile: Solution) -> Test:
    """Whether the variance contrasts have mean zero, by their spread over units.

    They join MILE's own equations in one GMM statistic, which allows for the error in ρ̂.
    """
    units = len(np.unique(rows.unit[rows.starts[rows.lengths > 2]]))
    most = int(np.clip(units // _UNITS_EACH, 1, _MOST_COMPARED))
    block = blocks_of(informative_counts(rows), _OBSERVATIONS_EACH, most)[rows.period]
    if not block.any():
        raise MileError(
            f"Comparing variances over time needs {2 * _UNITS_EACH} units with three consecutive "
            f"periods after their initial values, and {2 * _OBSERVATIONS_EACH} such observations."
        )
    unit = np.cumsum(np.diff(rows.unit, prepend=rows.unit[0]) > 0)
    by_unit = sparse.coo_array((_contrasts(rows, mile.errors**2), (unit, block)))
    moments = np.column_stack([by_unit.toarray(), mile.scores])
    falls = [np.bincount(block, 2 * _contrasts(rows, mile.errors * lag)) for lag in mile.lags.T]

    root = inverse_root(moments.T @ moments)
    totals = root @ moments.sum(axis=0)
    directions = root @ np.vstack([np.column_stack(falls), mile.information])
    rest = totals - directions @ np.linalg.lstsq(directions, totals)[0]
    return Test.chi_square(float(rest @ rest), len(root) - len(falls))
