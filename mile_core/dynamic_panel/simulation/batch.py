"""A batch of panels, which hands each estimator the least that it needs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mile_core.core.protocols import Batch, by_batch
from mile_core.core.results import ConfidenceSet, Estimates, critical_value
from mile_core.dynamic_panel.balanced import estimators, gmm, inference, period_variances, score
from mile_core.dynamic_panel.balanced.likelihood import Peaks, global_maximum
from mile_core.dynamic_panel.balanced.minimum_distance import minimum_distance
from mile_core.dynamic_panel.balanced.squares import SumsOfSquares
from mile_core.dynamic_panel.simulation.shocks import Block
from mile_core.numerics.arrays import Array, Mask

_NUMBERS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class PanelBatch(Batch):
    """Balanced panels of one size, as sums of squares and, on demand, as rows."""

    blocks: Iterable[Block]  # Levels as given, read only if needed; they may run past `sums.t`.
    sums: SumsOfSquares
    instruments: Mask
    robust: bool = False  # One-step Arellano–Bond's errors; needs real units.
    steady: bool = True  # Whether the errors are white noise, as classical errors assume.
    own_lam: Array | None = None  # Each simulated sample's λ_N.

    @cached_property
    def _blocks(self) -> list[Block]:
        return list(self.blocks)

    @cached_property
    def _levels(self) -> Array:
        return np.concatenate(
            [block.rows[..., : self.sums.t + 1] for block in self._blocks], axis=1
        )

    def estimate(self, method: str) -> Estimates:
        # A degenerate sample gives NaN, which callers count or explain.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if method == "mile":
                return estimators.mile(self.sums, self._peak)
            if method in ("mle", "bcols"):
                return getattr(estimators, method)(self.sums)
            if method == "md":
                return Estimates.joined(self._minimum_distance())
            if method == "mile_variances":
                return Estimates.joined(self._with_period_variances())
            if method == "arellano_bond":
                equations = gmm.Equations.of(self._levels, self.instruments)
                kind = "robust" if self.robust else "classical" if self.steady else "normal"
                return gmm.one_step(equations, self.sums.n, kind)
            return Estimates.joined(self._two_step(method))

    @classmethod
    def estimate_all(
        cls, batches: Sequence[Self], method: str, parameters: Sequence[str]
    ) -> Sequence[Mapping[str, Array]]:
        counts = [len(batch.sums.within.vertex) for batch in batches]
        lengths = {batch.sums.t for batch in batches}
        is_small = len(lengths) == 1 and sum(counts) * max(lengths) ** 2 <= _NUMBERS_AT_ONCE // 8
        if method == "mile_variances" and is_small:
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                joined = period_variances.Invariants.of([(b._levels, b.sums.n) for b in batches])
                return by_batch({"rho": period_variances.best_maximum(joined).rho}, counts)
        if method in gmm.TWO_STEP_METHODS:
            return cls._two_step_along(batches, method)
        if method not in ("mile", "mle", "bcols"):
            return super().estimate_all(batches, method, parameters)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if method != "mile":
                return [estimators.within_values(method, b.sums, parameters) for b in batches]
            peaks = global_maximum(*(batch.sums for batch in batches))
        values = {name: getattr(peaks, name) for name in parameters}
        return by_batch(values, counts)

    def own_truth(self) -> Mapping[str, Array]:
        return {} if self.own_lam is None else {"lam": self.own_lam}

    def covers(self, interval: str, truth: float) -> Array:
        if interval == "likelihood_ratio":
            excess = inference.likelihood_ratio_excess(self.sums, self._peak, np.array(truth), 0.95)
            return (excess <= 0).astype(float)
        if interval == "score":
            return score.covers(self._unit_sums, truth).astype(float)
        miss = np.abs(self._peak.rho - truth)
        return (miss <= critical_value(0.95) * self.robust_errors()).astype(float)

    def robust_errors(self) -> Array:
        """MILE's sandwich standard error for ρ in each sample."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return inference.robust_error(self._unit_sums, self.sums, self._peak.kappa)

    def score_set(self, level: float) -> ConfidenceSet:
        """The score interval of a batch of one."""
        return score.score_set(self._unit_sums, level)

    @cached_property
    def _peak(self) -> Peaks:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return global_maximum(self.sums)

    @cached_property
    def _unit_sums(self) -> score.UnitSums:
        scale = self.estimate("mle").std_errors["rho"]
        return score.UnitSums.joined(
            score.UnitSums.of(levels - levels[..., :1], self._peak.rho[samples], scale[samples])
            for levels, samples in self._unit_slices(self.sums.t)
        )

    def _minimum_distance(self) -> Iterator[Estimates]:
        real = all(block.rotation_seed is None for block in self._blocks)
        # It holds several T × T matrices for each sample, however few the units are.
        for samples in self._slices(3 * self.sums.t**2):
            levels = self._levels[samples]
            yield minimum_distance(levels[..., 1:] - levels[..., :1], self.sums.n, robust=real)

    def invariants(self, samples: slice = slice(None)) -> period_variances.Invariants:
        """Y'Y of these samples, in the form that the likelihood with period variances takes."""
        return period_variances.Invariants.of([(self._levels[samples], self.sums.n)])

    def _with_period_variances(self) -> Iterator[Estimates]:
        for samples in self._slices(8 * self.sums.t**2):
            yield period_variances.mile_variances(self.invariants(samples))

    def _two_step(self, method: str) -> Iterator[Estimates]:
        for levels, samples in self._unit_slices(3 * gmm.moment_count(method, self.instruments)):
            yield gmm.two_step(method, levels, self.instruments, self.sums.within.vertex[samples])

    @classmethod
    def _two_step_along(cls, batches: Sequence[Self], method: str) -> list[Mapping[str, Array]]:
        """Steps of one growing sample share its first block, and its units are drawn only once."""
        growing: dict[int, list[int]] = {}
        for index, batch in enumerate(batches):
            growing.setdefault(id(batch._blocks[0]), []).append(index)
        found: list[list[Array]] = [[] for _ in batches]
        for steps in growing.values():
            largest = batches[steps[-1]]
            for units, samples in largest._unit_slices(largest.sums.t + 1):
                for index in steps:
                    found[index] += batches[index]._two_step_on(method, units, samples)
        return [{"rho": np.concatenate(parts)} for parts in found]

    def _two_step_on(self, method: str, units: Array, samples: slice) -> list[Array]:
        """These samples' estimates, in parts, from panels that begin with theirs."""
        levels, pilot = units[:, : self.sums.n, : self.sums.t + 1], self.sums.within.vertex[samples]
        size = 3 * self.sums.n * gmm.moment_count(method, self.instruments)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return [
                gmm.two_step(
                    method, levels[part], self.instruments, pilot[part], with_errors=False
                ).values["rho"]
                for part in self._slices(size)
                if part.start < len(levels)
            ]

    def _unit_slices(self, numbers_per_unit: int) -> Iterator[tuple[Array, slice]]:
        """Real units, a few samples at a time. The slices' size does not change the draws."""
        rngs = [np.random.default_rng(block.rotation_seed or 0) for block in self._blocks]
        for samples in self._slices(self.sums.n * numbers_per_unit):
            parts = [
                block.unit_rows(samples, self.sums.t, rng)
                for block, rng in zip(self._blocks, rngs, strict=True)
            ]
            yield np.concatenate(parts, axis=1), samples

    def _slices(self, numbers_per_sample: int) -> list[slice]:
        step = max(1, _NUMBERS_AT_ONCE // numbers_per_sample)
        return [slice(start, start + step) for start in range(0, len(self._blocks[0].rows), step)]
