"""A batch of simulated samples, and its estimates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from mile_core.core.protocols import Batch, by_batch
from mile_core.core.results import Estimates, critical_value
from mile_core.iv.estimation import estimators, even_leverage, inference
from mile_core.iv.estimation.projections import Projections
from mile_core.iv.studies import jackknife
from mile_core.iv.studies.study import Study
from mile_core.numerics.arrays import Array


@dataclass(frozen=True)
class IvBatch(Batch):
    """Samples of one design, as their 2 × 2 matrices.

    Attributes:
        data: Of the whole samples.
        halves: Those of each half of the rows, if the halves differ.
        study: Makes the rows of a single sample that a view shows, whose leverages are its own.
            All other samples have one leverage throughout each half.
    """

    data: Projections
    halves: tuple[Projections, ...] = ()
    study: Callable[[], Study] | None = None

    def estimate(self, method: str) -> Estimates:
        """One method's estimates and standard errors in each sample."""
        if method in jackknife.ESTIMATORS and self.study:
            return self.study().shared(jackknife.ESTIMATORS[method]).as_batch()
        with np.errstate(divide="ignore", invalid="ignore"):
            if method in jackknife.ESTIMATORS:
                return getattr(even_leverage, method)(self.halves or (self.data,))
            return getattr(estimators, method)(self.data)

    @classmethod
    def estimate_all(
        cls, batches: Sequence[Self], method: str, parameters: Sequence[str]
    ) -> Sequence[Mapping[str, Array]]:
        """Each batch's estimates of at least these parameters."""
        if list(parameters) != ["beta"] or method in jackknife.ESTIMATORS:
            return super().estimate_all(batches, method, parameters)
        # Given Σ, an estimate of β needs neither N nor K, so all steps can pass as one batch.
        parts = [batch.data for batch in batches]
        explained, residual, sigma = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("explained", "residual", "sigma")
        )
        data = Projections(parts[-1].n, parts[-1].k, explained, residual, parts[0].offset, sigma)
        with np.errstate(divide="ignore", invalid="ignore"):
            is_liml = method in ("mile", "mle", "md")
            beta = data.spectrum[2] if is_liml else cls(data).estimate(method).values["beta"]
        return by_batch({"beta": beta}, (len(part.explained) for part in parts))

    def covers(self, interval: str, truth: float) -> Array:
        """1 where the 95% set of this kind holds the true β, and 0 where not."""
        data = self.data
        larger, smaller, beta = data.spectrum
        if interval == "conventional":
            reach = critical_value(0.95) * estimators.conventional_error(data)
            return 1.0 * (np.abs(beta - truth) <= reach)
        if interval == "ar":
            return 1.0 * (data.misfit(truth) <= inference.anderson_rubin_threshold(data, 0.95))
        # The critical value lies between those of χ²(1) and χ²(K), which settles most samples.
        ratio = data.misfit(truth) - smaller
        covered = ratio <= special.chdtri(1, 0.05)
        close = ~covered & (ratio <= special.chdtri(data.k, 0.05))
        covered[close] = inference.clr_p_value(data.k, ratio[close], larger[close]) >= 0.05
        return 1.0 * covered
