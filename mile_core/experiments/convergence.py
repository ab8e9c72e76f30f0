"""Samples that grow, each containing the one before."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from mile_core.core import checks
from mile_core.core.protocols import AnyDesign, Batch, DesignGrid
from mile_core.core.results import as_html
from mile_core.errors import MileError
from mile_core.experiments.chunks import MAX_REPS, Progress, checked_methods, run_chunks
from mile_core.experiments.summaries import quantiles
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.registry import sampler_of, theory_of

# By method, then parameter: steps × replications.
Tracks = dict[str, dict[str, Array]]


@dataclass(frozen=True, eq=False, repr=False)
class ConvergenceResult:
    """Estimates at each step of `reps` growing samples, from `convergence_path`.

    Printed, or shown in a notebook, it gives each method's median and 90% band at every step.

    Attributes:
        designs: The design at each step, smallest first.
        methods: The methods that were applied.
        reps: How many samples were grown.
        seed: The seed that they came from.

    Example:
        >>> from mile_core import convergence_path, iv
        >>> path = convergence_path(iv.Design(n=500, k=50), along="mwiv", reps=20, steps=3)
        >>> [(step.n, step.k) for step in path.designs]
        [(500, 50), (1000, 100), (2000, 200)]
    """

    designs: tuple[AnyDesign, ...]
    methods: tuple[str, ...]
    reps: int
    seed: int
    _tracks: Mapping[str, Mapping[str, Array]]

    def estimates(self, method: str, parameter: str | None = None) -> pd.DataFrame:
        """Replications × steps; NaN where the method failed or does not exist.

        Args:
            method: One of `methods`.
            parameter: By default the model's headline parameter.

        Example:
            >>> from mile_core import convergence_path, iv
            >>> convergence_path(iv.Design(), reps=20, steps=3).estimates("mile", "lam").shape
            (20, 3)
        """
        theory = theory_of(self.designs[0])
        name = checks.choice("parameter", parameter or theory.headline, theory.truth)
        tracks = self._tracks.get(checks.choice("method", method, self.methods), {})
        values = tracks.get(name, np.full((len(self.designs), self.reps), np.nan))
        return pd.DataFrame(values.T, columns=pd.RangeIndex(len(values), name="step"), copy=True)

    def _overview(self) -> tuple[str, pd.DataFrame]:
        theory, levels = theory_of(self.designs[-1]), {"q05": 0.05, "median": 0.5, "q95": 0.95}
        columns = {
            (method, name): column
            for method in self.methods
            for name, column in zip(
                levels,
                quantiles(self.estimates(method).to_numpy().T, [*levels.values()]),
                strict=True,
            )
        }
        steps = pd.MultiIndex.from_frame(pd.DataFrame(sizes_of(self.designs)))
        truth = theory.truth[theory.headline]
        title = f"{theory.headline} in {self.reps:,} growing samples; the truth is {truth:g}"
        return title, pd.DataFrame(columns, steps)

    def __repr__(self) -> str:
        title, table = self._overview()
        return f"{title}\n{table.to_string(float_format='{:.4g}'.format, na_rep='-')}"

    def _repr_html_(self) -> str:
        return as_html(*self._overview(), ())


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
    """Follow each method while samples grow along a path through any model's design.

    Each sample contains the one before it: units, periods or instruments are only ever added.

    Args:
        design: The model and its true values, such as `dynamic_panel.Design(t=5, rho=0.5)`.
        methods: Names of estimators; by default MILE and the model's usual rivals.
        along: "n", "t" or "both" for a panel; "siv", "mwiv" or "weak" for IV. The first named is
            the default.
        reps: How many samples to grow.
        seed: The same seed gives the same samples.
        steps: Keeps only the first so many sizes.
        progress: Called as `progress(done, total)` after each chunk of replications.
        executor: Runs the chunks, which changes no number.

    Example:
        >>> from mile_core import convergence_path, dynamic_panel
        >>> path = convergence_path(dynamic_panel.Design(t=5, rho=0.5), ["mile", "mle"], reps=50)
        >>> [f"{path.estimates(method).iloc[:, -1].median():.2f}" for method in path.methods]
        ['0.50', '0.40']
    """
    theory, sampler = theory_of(design), sampler_of(design)
    methods = checked_methods(theory, methods)
    along = checks.choice("path", along or sampler.paths[0], sampler.paths)
    reps, seed = checks.whole("reps", reps, 1, MAX_REPS), checks.seed(seed)
    designs = feasible_path(design, along, steps).designs
    names = list(dict.fromkeys(name for step in designs for name in theory_of(step).truth))
    tracks = _grow(designs, along, methods, names, reps, seed, None, progress, executor)
    return ConvergenceResult(designs, methods, reps, seed, tracks)


def bands_and_line(
    design: AnyDesign,
    grid: DesignGrid,
    along: str,
    methods: Sequence[str],
    parameter: str,
    reps: int,
    seed: int,
    progress: Progress | None,
) -> dict[str, tuple[Array, Array]]:
    """By method: the steps × replications of `convergence_path`, and one sample to follow.

    That sample passes through `design.simulate(seed)`, wherever other views show it in full.
    """
    reps, seed = checks.whole("reps", reps, 1, MAX_REPS), checks.seed(seed)
    tracks = _grow(grid.designs, along, methods, [parameter], reps, seed, design, progress, None)
    missing = np.full((len(grid.designs), reps), np.nan)
    found = {method: tracks[method].get(parameter, missing) for method in methods}
    return {method: (values[:, -reps:], values[:, 0]) for method, values in found.items()}


def sizes_of(designs: Sequence[AnyDesign]) -> dict[str, list[int]]:
    """Each design's N, and its T and K where the model has them."""
    names = [name for name in ("n", "t", "k") if hasattr(designs[0], name)]
    return {name: [getattr(step, name) for step in designs] for name in names}


def feasible(grid: DesignGrid) -> DesignGrid:
    """The designs of a grid at which something can be estimated."""
    return grid.pick([i for i, d in enumerate(grid.designs) if not theory_of(d).why_no_estimates()])


@lru_cache(maxsize=64)  # A page asks several times while it plans one chart.
def whole_path(design: AnyDesign, along: str) -> tuple[DesignGrid, str | None]:
    """The feasible steps of a path, and why it stops early if it does."""
    grid = sampler_of(design).path_designs(along)
    return feasible(grid), theory_of(grid.designs[-1]).why_no_estimates()


def feasible_path(design: AnyDesign, along: str, steps: int | None = None) -> DesignGrid:
    """The first `steps` designs of a path at which something can be estimated."""
    grid = whole_path(design, along)[0]
    if not grid.designs:
        raise MileError(theory_of(design).why_no_estimates())
    return (
        grid
        if steps is None
        else grid.pick(range(len(grid.designs))[: checks.whole("steps", steps, 1)])
    )


def _grow(
    designs: Sequence[AnyDesign],
    along: str,
    methods: Sequence[str],
    parameters: Sequence[str],
    reps: int,
    seed: int,
    through: AnyDesign | None,
    progress: Progress | None,
    executor: Executor | None,
) -> Tracks:
    """The sample that passes `through` a design, if there is one, comes before the `reps`."""
    work = partial(_chunk, designs, along, methods, parameters, seed, through)
    chunks = run_chunks(work, reps, sampler_of(designs[-1]).footprint, progress, executor)
    return {
        method: {name: np.hstack([chunk[method][name] for chunk in chunks]) for name in by_name}
        for method, by_name in chunks[0].items()
    }


def _chunk(
    designs: Sequence[AnyDesign],
    along: str,
    methods: Sequence[str],
    parameters: Sequence[str],
    seed: int,
    through: AnyDesign | None,
    index: int,
    size: int,
) -> Tracks:
    followed = sampler_of(through).follow(along, designs, seed) if through and not index else None
    drawn = sampler_of(designs[0]).draw_along(along, designs, stream(seed, 1, index), size)
    sources: list[list[Batch]] = [list(each) for each in (followed, drawn) if each is not None]
    theories = [theory_of(design) for design in designs]
    tracks: Tracks = {method: {} for method in methods}
    for method in methods:
        steps = [i for i, theory in enumerate(theories) if not theory.why_unavailable(method)]
        batches = [source[step] for step in steps for source in sources]
        found = batches[0].estimate_all(batches, method, parameters) if batches else [{}]
        for name in parameters:
            if name in found[0]:
                track = np.full((len(designs), size + len(sources) - 1), np.nan)
                track[steps] = np.concatenate([each[name] for each in found]).reshape(
                    len(steps), -1
                )
                tracks[method][name] = track
    return tracks
