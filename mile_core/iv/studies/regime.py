"""How many and how strong a study's instruments are, and which interval that leaves valid."""

import math
from contextlib import suppress
from typing import NamedTuple

from mile_core.errors import MileError
from mile_core.iv.studies import jackknife, robust
from mile_core.iv.studies.study import Study

# Instruments are few up to the first count, and up to the second given 5 rows for each.
_ALWAYS_FEW, _AT_MOST_FEW, _ROWS_EACH = 5, 20, 5
# Instruments are weak below Staiger and Stock's F, or Mikusheva and Sun's jackknife ratio.
_WEAK_F, _WEAK_RATIO = 10, 4.14
# Choosing between a set and ± 1.96 errors at those very points would cost too much coverage.
_AMPLE_CONCENTRATION, _AMPLE_RATIO = 50, 10
_ROWS_FOR_F = 20  # With fewer to spare, F is too noisy to vouch for many instruments.
ENOUGH_FOR_ERRORS = 25  # Rows or clusters, counted by their share of the first stage.
_LEAST_CLUSTERS, _CLUSTERS_EACH = 5, 3


class Regime(NamedTuple):
    """The facts that decide what can be trusted. A statistic that does not exist is NaN.

    Attributes:
        k: The instruments.
        n: The rows, less the controls.
        clusters: How many there are, if errors are clustered.
        classical_f: The first-stage F for independent errors of one variance.
        f: The first-stage F that fits the errors in use.
        effective_f: Montiel Olea and Pflueger's, on which the behaviour of MILE and 2SLS turns.
        strength: The jackknife ratio in the regressor, where the jackknife is used.
        few_controls: Whether the controls are few enough for HFUL.
        carriers: How many equal rows or clusters would carry the first stage as unevenly.
    """

    k: int
    n: int
    clusters: int | None
    classical_f: float
    f: float
    effective_f: float
    strength: float
    few_controls: bool
    carriers: float

    @classmethod
    def of(cls, study: Study) -> "Regime":
        """Measures a study."""
        k, n = study.data.k, study.data.n
        clusters = None if study.clusters is None else int(study.clusters.max()) + 1
        f = effective_f = strength = math.nan
        with suppress(MileError):  # What cannot be measured counts as weak.
            if clusters is None and not _are_few(k, n):
                f = effective_f = jackknife.first_stage_f(study)
                strength = study.shared(jackknife.jackknife_test).strength
            else:
                f, effective_f = robust.first_stage_f(study)
        shares = study.by_cluster((study.net - study.unexplained)[:, 1] ** 2)
        carriers = float(shares.sum() ** 2 / (shares @ shares)) if shares.any() else 0.0
        classical_f, few_controls = study.data.first_stage_f[0], jackknife.has_few_controls(study)
        f = effective_f if math.isnan(f) else f
        return cls(
            k, n, clusters, float(classical_f), f, effective_f, strength, few_controls, carriers
        )

    @property
    def uses_jackknife(self) -> bool:
        """Whether the instruments are many and the rows independent."""
        return self.clusters is None and not _are_few(self.k, self.n)

    @property
    def clusters_needed(self) -> int:
        """The fewest with which an interval is given."""
        return max(_LEAST_CLUSTERS, _CLUSTERS_EACH * self.k)

    @property
    def lacks_clusters(self) -> bool:
        """Whether the clusters are too few for any interval, given the instruments."""
        if self.clusters is None:
            return False
        return self.clusters < self.clusters_needed or math.isnan(self.f)

    @property
    def concentration(self) -> float:
        """An estimate of Nλ, in units of the first stage's noise."""
        return max(self.k * (min(self.f, self.effective_f) - 1), 0)

    @property
    def weak(self) -> bool:
        """Whether estimates may be far from normal. Also if strength could not be measured."""
        if self.uses_jackknife:
            return not (self.strength >= _WEAK_RATIO or self._plainly_strong)
        return not min(self.f, self.effective_f) >= _WEAK_F

    @property
    def ample(self) -> bool:
        """Whether the instruments are far enough from weak to do without a confidence set."""
        if self.uses_jackknife:
            return self.strength >= _AMPLE_RATIO or self._plainly_strong
        # A single instrument keeps its set whatever its strength, so nothing hangs on a margin.
        return not self.weak and (self.k == 1 or self.concentration >= _AMPLE_CONCENTRATION)

    @property
    def _plainly_strong(self) -> bool:
        """The jackknife ratio counts signal as noise too, so a small sample keeps it low."""
        return self.f >= _WEAK_F and self.n - self.k >= _ROWS_FOR_F

    @property
    def crowded(self) -> bool:
        """Whether the instruments' own noise can bias an estimate by much of its error."""
        return not self.k - 2 <= math.sqrt(self.concentration) / 2

    @property
    def uneven(self) -> bool:
        """Whether so few rows or clusters carry the first stage that robust errors run short."""
        return self.carriers < ENOUGH_FOR_ERRORS

    @property
    def method(self) -> str:
        """The estimator to lead with."""
        if not self.uses_jackknife:
            return "mile"
        return "hful" if self.few_controls else "ujive"

    @property
    def trusts_errors(self) -> bool:
        """Whether that estimate ± 1.96 robust errors is reliable."""
        if not self.ample or self.uneven or self.lacks_clusters:
            return False
        return self.clusters is None or not self.crowded

    @property
    def best_set(self) -> str | None:
        """The kind of confidence set to report; None for ± 1.96 errors, or for no interval."""
        if self.lacks_clusters or (self.trusts_errors and self.k > 1):
            return None
        return "jackknife_ar" if self.uses_jackknife else "robust_ar"


def _are_few(k: int, n: int) -> bool:
    return k <= max(_ALWAYS_FEW, min(_AT_MOST_FEW, n / _ROWS_EACH))
