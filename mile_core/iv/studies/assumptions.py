"""Tests of a study's instruments: whether they are strong, and whether they agree."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from scipy import special

from mile_core.core.notes import Note, cause_of
from mile_core.errors import MileError
from mile_core.iv.studies import jackknife, robust
from mile_core.iv.studies.regime import Regime
from mile_core.iv.studies.study import Study


class Test(NamedTuple):
    """One test. The first stage's statistic is an F, and the other a χ²."""

    statistic: float
    df: int
    p_value: float


@dataclass(frozen=True, eq=False)
class Checks:
    """Each of first_stage and overidentification is a test, or says why not.

    Attributes:
        tests: By name.
        unavailable: Why each of the others is absent.
        regime: The facts that decide which interval is valid.
        liml_bias_ratio: With many instruments, the evidence that unequal variances bias MILE, as a
            standard normal. Otherwise NaN.
    """

    tests: Mapping[str, Test]
    unavailable: Mapping[str, Note]
    regime: Regime
    liml_bias_ratio: float


def check_study(study: Study) -> Checks:
    """Both tests, each in the version that fits the errors and the number of instruments."""
    regime, tests, unavailable = Regime.of(study), {}, {}
    for name, test in (("first_stage", _first_stage), ("overidentification", _overidentification)):
        try:
            tests[name] = test(study, regime)
        except MileError as error:
            unavailable[name] = cause_of(error)
    ratio = math.nan
    if regime.uses_jackknife and not regime.weak:
        beta = study.shared(jackknife.ESTIMATORS[regime.method]).beta
        ratio = jackknife.liml_bias_ratio(study, beta)
    return Checks(tests, unavailable, regime, ratio)


def _first_stage(study: Study, regime: Regime) -> Test:
    _require_clusters(regime)
    if math.isnan(regime.f):
        raise MileError("Each instrument rests on a single row, whose variance cannot be known.")
    if regime.uses_jackknife:
        return Test(regime.f, regime.k, float(special.ndtr(-regime.strength)))
    spare = regime.n - regime.k if regime.clusters is None else regime.clusters - 1
    return Test(regime.f, regime.k, float(special.fdtrc(regime.k, spare, regime.f)))


def _overidentification(study: Study, regime: Regime) -> Test:
    """Hansen's J, or for many instruments that of Chao, Hausman, Newey, Swanson and Woutersen."""
    k = regime.k
    if regime.uses_jackknife and not regime.few_controls:
        k = study.shared(jackknife.leave_out).k
    if k == 1:
        raise MileError("A single instrument has no other to be checked against.")
    _require_clusters(regime)
    if regime.uses_jackknife:
        least = study.shared(jackknife.jackknife_test).least()
        statistic = max(k + math.sqrt(2 * k) * least, 0)
    else:
        statistic = robust.hansen_j(study)
    return Test(statistic, k - 1, float(special.chdtrc(k - 1, statistic)))


def _require_clusters(regime: Regime) -> None:
    if regime.lacks_clusters:
        raise MileError("The clusters are too few, or the instruments too many, for a valid test.")
