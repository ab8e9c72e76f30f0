"""Many samples from one design, or from a few along one of its axes."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from mile_core.core import checks
from mile_core.core.protocols import AnyDesign, DesignGrid, Theory
from mile_core.core.results import Estimates
from mile_core.experiments import summaries
from mile_core.experiments.chunks import (
    MAX_REPS,
    Progress,
    checked_methods,
    checked_names,
    part_of,
    run_chunks,
)
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.registry import model_of, sampler_of, theory_of


@dataclass(frozen=True, eq=False)
class MonteCarloResult:
    """Every replication's estimates. A failed one is NaN, and `summary` counts it."""

    design: AnyDesign
    methods: tuple[str, ...]
    reps: int
    seed: int
    notes: tuple[str, ...]
    _estimates: Mapping[str, Estimates] = field(repr=False)
    _covered: Mapping[str, Array] = field(repr=False)

    def estimates(self, parameter: str | None = None) -> pd.DataFrame:
        """Replications × methods; NaN for a method that does not estimate the parameter."""
        return self._frame(parameter, {m: e.values for m, e in self._estimates.items()})

    def std_errors(self, parameter: str | None = None) -> pd.DataFrame:
        """Each replication's own standard error, laid out as `estimates`."""
        return self._frame(parameter, {m: e.std_errors for m, e in self._estimates.items()})

    def summary(self, parameter: str | None = None) -> pd.DataFrame:
        """One row per method: location, spread and 95% coverage, with Monte Carlo errors.

        Columns that need moments are NaN for an estimator that has none.
        """
        theory = theory_of(self.design)
        values, errors = self.estimates(parameter), self.std_errors(parameter)
        truth = theory.truth[parameter or theory.headline]
        rows = {
            method: summaries.describe(
                values[method].to_numpy(),
                errors[method].to_numpy(),
                truth,
                theory.has_moments(method),
            )
            for method in self.methods
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def coverage(self) -> pd.DataFrame:
        """How often each of the `intervals` asked for held the headline parameter."""
        rows = {name: summaries.share(covered) for name, covered in self._covered.items()}
        table = pd.DataFrame.from_dict(rows, "index", float, ["coverage", "coverage_se"])
        return table.rename_axis("interval")

    def _frame(
        self, parameter: str | None, columns: Mapping[str, Mapping[str, Array]]
    ) -> pd.DataFrame:
        theory = theory_of(self.design)
        name = checks.choice("parameter", parameter or theory.headline, theory.truth)
        missing = np.full(self.reps, np.nan)
        return pd.DataFrame({m: columns.get(m, {}).get(name, missing) for m in self.methods})


def monte_carlo(
    design: AnyDesign,
    methods: Iterable[str] | None = None,
    reps: int = 1000,
    seed: int = 0,
    *,
    intervals: Iterable[str] = (),
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> MonteCarloResult:
    """Apply each method to the same `reps` samples from any model's design.

    `intervals` names further confidence sets to check for `coverage()`. `progress(done, total)`
    is called after each chunk, and `executor` runs the chunks. None of these, nor the choice of
    methods, changes the numbers that a seed gives.
    """
    theory = theory_of(design)
    methods = checked_methods(theory, methods)
    intervals = checked_names("interval", intervals, model_of(design).intervals)
    reps, seed = checks.whole("reps", reps, 1, MAX_REPS), checks.seed(seed)
    available = [method for method in methods if not theory.why_unavailable(method)]

    work = partial(_chunk, design, available, intervals, seed)
    chunks = run_chunks(work, reps, sampler_of(design).footprint, progress, executor)
    estimates = {m: Estimates.joined(chunk[0][m] for chunk in chunks) for m in available}
    covered = {name: np.concatenate([chunk[1][name] for chunk in chunks]) for name in intervals}
    notes = [f"{m}: {note}" for m in methods for note in method_notes(theory, m, estimates.get(m))]
    return MonteCarloResult(design, methods, reps, seed, tuple(notes), estimates, covered)


def _chunk(
    design: AnyDesign,
    methods: Sequence[str],
    intervals: Sequence[str],
    seed: int,
    index: int,
    size: int,
) -> tuple[dict[str, Estimates], dict[str, Array]]:
    theory = theory_of(design)
    batch = sampler_of(design).draw(stream(seed, 0, index), size)
    truth = theory.truth[theory.headline]
    return (
        {method: batch.estimate(method) for method in methods},
        {name: batch.covers(name, truth) for name in intervals},
    )


def method_notes(theory: Theory, method: str, estimates: Estimates | None) -> list[str]:
    """Why a method is missing, or what to know about it and how often it failed."""
    if reason := theory.why_unavailable(method):
        return [reason]
    notes = theory.method_notes(method)
    if estimates is not None:
        values = next(iter(estimates.values.values()))
        if failed := int((~np.isfinite(values)).sum()):
            notes.append(
                f"{failed:,} of {len(values):,} replications failed: {theory.why_fits_fail}."
            )
    return notes


_POINTS = 7


def simulated_points(sweep: DesignGrid) -> DesignGrid:
    """Evenly spread points of a sweep, the nearest one replaced by the design's own."""
    places = np.array(sweep.positions, dtype=float)
    if sweep.log:
        places = np.log(np.maximum(places, places[places > 0].min()))
    here = sweep.positions.index(sweep.here)
    targets = np.linspace(places[0], places[-1], _POINTS)
    targets = np.delete(targets, np.abs(targets - places[here]).argmin())
    return sweep.pick(sorted({here, *np.abs(places - targets[:, None]).argmin(axis=1).tolist()}))


def simulate_along(
    points: DesignGrid,
    methods: Sequence[str],
    reps: int,
    seed: int,
    intervals: Sequence[str] = (),
    progress: Progress | None = None,
) -> list[MonteCarloResult]:
    """Each point has its own seed: with a shared one, chance would look like a pattern."""
    count = len(points.designs)
    return [
        monte_carlo(
            design,
            methods,
            reps,
            checks.seed(seed) * count + index,
            intervals=intervals,
            progress=part_of(progress, index, count),
        )
        for index, design in enumerate(points.designs)
    ]
