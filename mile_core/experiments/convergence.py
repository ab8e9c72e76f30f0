"""Samples that grow, each containing the one before."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from mile_core.core import checks
from mile_core.core.protocols import AnyDesign, DesignGrid
from mile_core.errors import MileError
from mile_core.experiments.chunks import MAX_REPS, Progress, checked_methods, run_chunks
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.registry import sampler_of, theory_of

# By method, then parameter: steps × replications.
Tracks = dict[str, dict[str, Array]]


@dataclass(frozen=True, eq=False)
class ConvergenceResult:
    """Estimates at each step of `reps` growing samples."""

    designs: tuple[AnyDesign, ...]
    methods: tuple[str, ...]
    reps: int
    seed: int
    _tracks: Mapping[str, Mapping[str, Array]] = field(repr=False)

    def estimates(self, method: str, parameter: str | None = None) -> pd.DataFrame:
        """Replications × steps; NaN where the method failed or does not exist."""
        theory = theory_of(self.designs[0])
        name = checks.choice("parameter", parameter or theory.headline, theory.truth)
        tracks = self._tracks.get(checks.choice("method", method, self.methods), {})
        values = tracks.get(name, np.full((len(self.designs), self.reps), np.nan))
        return pd.DataFrame(values.T, columns=pd.RangeIndex(len(values), name="step"), copy=True)


def convergence_path(
    design: AnyDesign,
    methods: Iterable[str] | None = None,
    along: str | None = None,
    reps: int = 200,
    seed: int = 0,
    *,
    steps: int | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> ConvergenceResult:
    """Follow each method while samples grow along a path through the design.

    `along` is "n", "t" or "both" for panels and "siv", "mwiv" or "weak" for IV. `steps` keeps
    only the first so many sizes. The rest is as in `monte_carlo`.
    """
    theory = theory_of(design)
    methods = checked_methods(theory, methods)
    along = checks.choice("path", along or sampler_of(design).paths[0], sampler_of(design).paths)
    reps, seed = checks.whole("reps", reps, 1, MAX_REPS), checks.seed(seed)
    designs = feasible_path(design, along, steps).designs
    footprint = sampler_of(designs[-1]).footprint
    chunks = run_chunks(
        partial(_chunk, designs, along, methods, seed), reps, footprint, progress, executor
    )
    tracks = {
        method: {name: np.hstack([chunk[method][name] for chunk in chunks]) for name in by_name}
        for method, by_name in chunks[0].items()
    }
    return ConvergenceResult(designs, methods, reps, seed, tracks)


def feasible(grid: DesignGrid) -> DesignGrid:
    """The designs of a grid at which something can be estimated."""
    return grid.pick([i for i, d in enumerate(grid.designs) if not theory_of(d).why_no_estimates()])


@lru_cache(maxsize=64)  # A page asks several times while it plans one chart.
def _whole_path(design: AnyDesign, along: str) -> DesignGrid:
    return feasible(sampler_of(design).path_designs(along))


def feasible_path(design: AnyDesign, along: str, steps: int | None = None) -> DesignGrid:
    grid = _whole_path(design, along)
    if not grid.designs:
        raise MileError(theory_of(design).why_no_estimates())
    count = len(grid.designs)
    return grid.pick(range(count if steps is None else min(count, checks.whole("steps", steps, 1))))


def _chunk(
    designs: Sequence[AnyDesign],
    along: str,
    methods: Sequence[str],
    seed: int,
    index: int,
    size: int,
) -> Tracks:
    batches = list(sampler_of(designs[0]).draw_along(along, designs, stream(seed, 1, index), size))
    theories = [theory_of(design) for design in designs]
    tracks: Tracks = {method: {} for method in methods}
    for method in methods:
        steps = [i for i, theory in enumerate(theories) if not theory.why_unavailable(method)]
        if not steps:
            continue
        names = theories[0].parameters(method)
        found = batches[0].estimate_all([batches[i] for i in steps], method, names)
        for step, values in zip(steps, found, strict=True):
            for name, column in values.items():
                track = tracks[method].setdefault(name, np.full((len(designs), size), np.nan))
                track[step] = column
    return tracks
