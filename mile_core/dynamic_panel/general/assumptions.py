"""Tests of what the estimators assume: no serial correlation, valid instruments, one variance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, special

from mile_core.dynamic_panel.general.estimators import gmm_notes
from mile_core.dynamic_panel.general.gmm import Moments, inverse_root
from mile_core.dynamic_panel.general.inference import spell_scores
from mile_core.dynamic_panel.general.likelihood import SpellLikelihood
from mile_core.dynamic_panel.general.panel import PanelArrays, Within
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array, Index

# Neighbouring periods are pooled until each variance compared has this much behind it.
_OBSERVATIONS_EACH, _UNITS_EACH, _MOST_COMPARED = 30, 10, 50


class Test(NamedTuple):
    statistic: float
    df: int | None  # Of a χ²; None for a standard normal.
    p_value: float

    @classmethod
    def chi_square(cls, statistic: float, df: int) -> "Test":
        return cls(statistic, int(df), float(special.chdtrc(df, statistic)))


@dataclass(frozen=True, eq=False)
class Checks:
    """Each of ar1, ar2, hansen, hansen_system and equal_variance is a test, or says why not."""

    tests: Mapping[str, Test]
    unavailable: Mapping[str, str]
    variances: pd.DataFrame  # By column of y: variance, std_error and observations.
    notes: tuple[str, ...]


def check_assumptions(
    y: ArrayLike, time_effects: bool = False, *, x: ArrayLike | None = None
) -> Checks:
    """Test the errors of y_it = ρ y_i,t−1 + x_it'β + η_i + u_it.

    The result's `tests` each have a `statistic`, `df` and `p_value`. "ar1" and "ar2" look for
    serial correlation in two-step Arellano–Bond's differenced errors, where only the first is
    expected. "hansen" tests its instruments, and "hansen_system" those of system GMM.
    "equal_variance" tests for one error variance over time, which MILE needs. `unavailable` says
    why a test is absent, and `variances` holds the residual variance of each column of y.

    Args:
        y: n × (t + 1), a row for each unit with its initial value first; NaN where missing.
        time_effects: Whether each period has its own intercept.
        x: Regressors, n × (t + 1) × k and aligned with y; NaN where missing.

    Example:
        >>> from mile_core import dynamic_panel
        >>> y = dynamic_panel.Design(n=500, t=5).simulate(seed=1)
        >>> tests = dynamic_panel.check_assumptions(y).tests
        >>> tests["ar1"].p_value < 0.001, tests["equal_variance"].df
        (True, 4)
    """
    panel = PanelArrays.of(y, x, time_effects)
    likelihood = SpellLikelihood.of(panel)
    units, moments = likelihood.within.rows.units, cache(partial(Moments, panel))
    jobs: dict[str, Callable[[], Test]] = {
        "ar1": lambda: _serial_correlation(moments(False), 1),
        "ar2": lambda: _serial_correlation(moments(False), 2),
        "hansen": lambda: _hansen(moments(False), units),
        "hansen_system": lambda: _hansen(moments(True), units),
        "equal_variance": lambda: equal_variance(likelihood),
    }
    tests, unavailable = {}, {}
    for name, job in jobs.items():
        try:
            tests[name] = job()
        except MileError as error:
            unavailable[name] = str(error)

    variances, notes = period_variances(likelihood.within, likelihood.estimate), []
    if "ar1" in tests:
        notes += gmm_notes(moments(False).equations)
    if "hansen" in tests and 4 * moments(False).restrictions > units:
        notes.append(
            f"With {moments(False).restrictions:,} restrictions on {units:,} units Hansen's test "
            "is weak, so passing it says little."
        )
    if "equal_variance" in tests and (tests["equal_variance"].df or 0) < len(variances) - 1:
        notes.append("The variance test pools neighbouring periods where the data are thin.")
    return Checks(tests, unavailable, variances, tuple(notes))


def _serial_correlation(moments: Moments, order: int) -> Test:
    statistic = moments.serial_correlation(moments.two_step, order)
    if np.isnan(statistic):
        raise MileError(
            f"Too few units have {order + 3} consecutive periods to test for serial correlation "
            f"of order {order}."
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


def _contrasts(within: Within, rho: float, other: Array) -> Array:
    """Each residual times `other`, less its spell's mean. All zero in a spell of two.

    With the residual as `other`, the mean is σ_t² less the spell's average variance.
    """
    rows, products = within.rows, within.errors(rho) * other
    t = rows.lengths
    stretch = np.where(t > 2, t / np.maximum(t - 2, 1), 0)
    return stretch.repeat(t) * (products - (rows.run_totals(products) / t).repeat(t))


def period_variances(within: Within, rho: float) -> pd.DataFrame:
    """Unbiased at the true coefficients, from spells of three or more."""
    rows, errors = within.rows, within.errors(rho)
    average = rows.run_totals(errors**2) / (rows.lengths - 1)
    each = pd.Series(_contrasts(within, rho, errors) + average.repeat(rows.lengths), rows.period)
    table = (
        each[rows.lengths.repeat(rows.lengths) > 2].groupby(level=0).agg(["mean", "sem", "size"])
    )
    return table.set_axis(["variance", "std_error", "observations"], axis=1)


def equal_variance(likelihood: SpellLikelihood) -> Test:
    """Whether the variance contrasts have mean zero, by their spread over units.

    They join MILE's own equation in one GMM statistic, which allows for the error in ρ̂.
    """
    within, rho, rows = likelihood.within, likelihood.estimate, likelihood.within.rows
    informative = rows.lengths.repeat(rows.lengths) > 2
    counts = np.bincount(rows.period[informative], minlength=rows.period.max() + 1)
    block = _blocks(counts, len(np.unique(rows.unit[informative])))[rows.period]
    if not block.any():
        raise MileError(
            f"Comparing variances over time needs {2 * _UNITS_EACH} units with four consecutive "
            f"periods, and {2 * _OBSERVATIONS_EACH} observations after their first."
        )
    unit = np.cumsum(np.diff(rows.unit, prepend=rows.unit[0]) > 0)
    by_unit = sparse.coo_array((_contrasts(within, rho, within.errors(rho)), (unit, block)))
    moments = np.column_stack([by_unit.toarray(), rows.unit_totals(spell_scores(likelihood, rho))])
    falls = np.bincount(block, 2 * _contrasts(within, rho, within.lag))
    slopes = np.append(falls, likelihood.information(rho))

    root = inverse_root(moments.T @ moments)
    totals, direction = root @ moments.sum(axis=0), root @ slopes
    statistic = totals @ totals - (totals @ direction) ** 2 / (direction @ direction)
    return Test.chi_square(float(statistic), len(root) - 1)


def _blocks(counts: Index, units: int) -> Index:
    """A block's number for each period."""
    most = np.clip(units // _UNITS_EACH, 1, _MOST_COMPARED)
    enough = max(_OBSERVATIONS_EACH, counts.sum() / most)
    blocks, block, held, left = [], 0, 0.0, counts.sum()
    for count in counts:
        if held >= enough and left >= max(_OBSERVATIONS_EACH, enough / 2):
            block, held = block + 1, 0
        blocks.append(block)
        held, left = held + count, left - count
    return np.array(blocks)
