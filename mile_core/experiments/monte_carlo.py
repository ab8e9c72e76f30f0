"""Many samples from one design, or from a few along one of its axes."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from mile_core.core import checks
from mile_core.core.notes import Note
from mile_core.core.protocols import AnyDesign, DesignGrid, Theory
from mile_core.core.results import Estimates, as_html
from mile_core.experiments import summaries
from mile_core.experiments.chunks import (
    MAX_REPS,
    Progress,
    checked_methods,
    checked_names,
    part_of,
    run_chunks,
)
from mile_core.experiments.convergence import feasible
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.registry import model_of, sampler_of, theory_of

_SHOWN = ["median", "q05", "q95", "bias", "rmse", "coverage", "failed"]


@dataclass(frozen=True, eq=False)
class Replications:
    """Estimates as plain arrays, which the views read many times faster than tables."""

    theory: Theory
    reps: int
    estimates: Mapping[str, Estimates]  # Of the methods that exist at this design.
    covered: Mapping[str, Array]  # By interval.
    own_truth: Mapping[str, Array]

    def values(self, method: str, parameter: str, kind: str = "values") -> Array:
        """Each replication's estimate, or with kind="std_errors" its error; NaN if none."""
        found = getattr(self.estimates.get(method), kind, {})
        return found[parameter] if parameter in found else np.full(self.reps, np.nan)

    def coverage(self, name: str, parameter: str) -> tuple[float, float]:
        """How often an interval, or a method's estimate ± 1.96 errors, covers; and the MC error."""
        if name in self.covered:
            return summaries.share(self.covered[name])
        values, errors = self.values(name, parameter), self.values(name, parameter, "std_errors")
        truth = self.own_truth.get(parameter, self.theory.truth[parameter])
        return summaries.wald_coverage(values, errors, truth)

    def succeeded(self, name: str, parameter: str) -> int:
        """How many replications a method's or an interval's figures rest on."""
        return int(np.isfinite(self.covered.get(name, self.values(name, parameter))).sum())

    def describe(self, method: str, parameter: str) -> dict[str, float]:
        """A method's row of `summaries.describe`, with its coverage."""
        truth, has_moments = (
            self.theory.truth[parameter],
            self.theory.has_moments(method, parameter),
        )
        row = summaries.describe(self.values(method, parameter), truth, has_moments)
        row["coverage"], row["coverage_se"] = self.coverage(method, parameter)
        return row

    def notes(self, method: str) -> list[Note]:
        """Why a method is missing or failed here, and what else to know of it."""
        return method_notes(self.theory, method, self.estimates.get(method))


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarloResult:
    """Every replication's estimates, from `monte_carlo`. A failed one is NaN, and is counted.

    Printed, or shown in a notebook, it gives the main columns of `summary` and `coverage`.

    Attributes:
        design: The model and its true values.
        methods: The methods that were applied.
        reps: How many samples were drawn.
        seed: The seed that they came from.
        notes: Why a method is missing or failed, and what else to know of it.

    Example:
        >>> from mile_core import dynamic_panel, monte_carlo
        >>> monte_carlo(dynamic_panel.Design(), reps=100).methods
        ('mile', 'mle', 'bcols')
    """

    design: AnyDesign
    methods: tuple[str, ...]
    reps: int
    seed: int
    notes: tuple[str, ...]
    _found: Replications

    def estimates(self, parameter: str | None = None) -> pd.DataFrame:
        """Replications × methods; NaN for a method that does not estimate the parameter.

        Args:
            parameter: By default the model's headline parameter.

        Example:
            >>> from mile_core import dynamic_panel, monte_carlo
            >>> monte_carlo(dynamic_panel.Design(), reps=100).estimates("sigma2").shape
            (100, 3)
        """
        name = self._parameter(parameter)
        return pd.DataFrame({m: self._found.values(m, name) for m in self.methods})

    def std_errors(self, parameter: str | None = None) -> pd.DataFrame:
        """Each replication's own standard error, laid out as `estimates`.

        Args:
            parameter: By default the model's headline parameter.

        Example:
            >>> from mile_core import dynamic_panel, monte_carlo
            >>> result = monte_carlo(dynamic_panel.Design(n=1000), reps=100)
            >>> f"{result.std_errors()['mile'].median():.3f}"
            '0.010'
        """
        name = self._parameter(parameter)
        return pd.DataFrame({m: self._found.values(m, name, "std_errors") for m in self.methods})

    def summary(self, parameter: str | None = None) -> pd.DataFrame:
        """One row per method: location, spread and 95% coverage, with Monte Carlo errors.

        Columns that need moments are NaN for an estimator that has none. Where each sample has a
        true value of its own, as λ has under random effects, coverage is of that value.

        Args:
            parameter: By default the model's headline parameter.

        Example:
            >>> from mile_core import dynamic_panel, monte_carlo
            >>> result = monte_carlo(dynamic_panel.Design(n=1000, rho=0.5), reps=100)
            >>> result.summary()["median"].round(2).to_dict()
            {'mile': 0.5, 'mle': 0.4, 'bcols': 0.68}
        """
        name = self._parameter(parameter)
        rows = [self._found.describe(method, name) for method in self.methods]
        return pd.DataFrame(rows, pd.Index(self.methods, name="method"))

    def coverage(self) -> pd.DataFrame:
        """How often each of the `intervals` asked for held the headline parameter.

        Example:
            >>> from mile_core import iv, monte_carlo
            >>> result = monte_carlo(iv.Design(), reps=20_000, intervals=["ar"])
            >>> f"{result.coverage().loc['ar', 'coverage']:.0%}"
            '95%'
        """
        rows = {name: summaries.share(covered) for name, covered in self._found.covered.items()}
        table = pd.DataFrame.from_dict(rows, "index", float, ["coverage", "coverage_se"])
        return table.rename_axis("interval")

    def _parameter(self, parameter: str | None) -> str:
        theory = self._found.theory
        return checks.choice("parameter", parameter or theory.headline, theory.truth)

    def _overview(self) -> tuple[str, pd.DataFrame]:
        theory, table = self._found.theory, self.summary()[_SHOWN]
        for name, rate in self.coverage()["coverage"].items():
            table.loc[f"{name} interval", "coverage"] = rate
        truth = theory.truth[theory.headline]
        return f"{theory.headline} in {self.reps:,} samples; the truth is {truth:g}", table

    def __repr__(self) -> str:
        title, table = self._overview()
        body = table.to_string(float_format="{:.4g}".format, na_rep="-")
        return "\n".join([title, body, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return as_html(*self._overview(), self.notes)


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

    The samples depend on the design, `reps` and the seed alone.

    Args:
        design: The model and its true values, such as `dynamic_panel.Design(t=5, rho=0.5)`.
        methods: Names of estimators; by default MILE and the model's usual rivals.
        reps: How many samples to draw.
        seed: The same seed gives the same samples.
        intervals: Further 95% confidence sets to check, for `coverage()`: "likelihood_ratio",
            "robust" and "score" in the dynamic panel; "conventional", "ar" and "clr" in IV.
        progress: Called as `progress(done, total)` after each chunk of replications.
        executor: Runs the chunks, such as a `ProcessPoolExecutor`.

    Example:
        >>> from mile_core import iv, monte_carlo
        >>> result = monte_carlo(iv.Design(n=5000, k=500, beta=1.0), ["mile", "tsls"])
        >>> result.summary()["median"].round(2).to_dict()
        {'mile': 1.0, 'tsls': 1.27}
    """
    methods = checked_methods(theory_of(design), methods)
    found = replicate(design, methods, reps, seed, intervals, progress, executor)
    notes = tuple(f"{method}: {note}" for method in methods for note in found.notes(method))
    return MonteCarloResult(design, methods, found.reps, checks.seed(seed), notes, found)


def replicate(
    design: AnyDesign,
    methods: Sequence[str],
    reps: int,
    seed: int,
    intervals: Iterable[str] = (),
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Replications:
    """The work of `monte_carlo`, for methods that are checked already."""
    theory = theory_of(design)
    intervals = checked_names("interval", intervals, model_of(design).intervals)
    reps, seed = checks.whole("reps", reps, 1, MAX_REPS), checks.seed(seed)
    available = [method for method in methods if not theory.why_unavailable(method)]

    work = partial(_chunk, design, available, intervals, seed)
    chunks = run_chunks(work, reps, sampler_of(design).footprint, progress, executor)
    return Replications(
        theory,
        reps,
        {m: Estimates.joined(chunk.estimates[m] for chunk in chunks) for m in available},
        {name: np.concatenate([chunk.covered[name] for chunk in chunks]) for name in intervals},
        {name: np.concatenate([c.own_truth[name] for c in chunks]) for name in chunks[0].own_truth},
    )


def _chunk(
    design: AnyDesign,
    methods: Sequence[str],
    intervals: Sequence[str],
    seed: int,
    index: int,
    size: int,
) -> Replications:
    theory = theory_of(design)
    batch = sampler_of(design).draw(stream(seed, 0, index), size)
    estimates = {method: batch.estimate(method) for method in methods}
    covered = {name: batch.covers(name, theory.truth[theory.headline]) for name in intervals}
    return Replications(theory, size, estimates, covered, batch.own_truth())


def method_notes(theory: Theory, method: str, estimates: Estimates | None) -> list[Note]:
    """Why a method is missing, or what to know about it and how often it failed."""
    if reason := theory.why_unavailable(method):
        return [reason]
    notes = theory.method_notes(method)
    if estimates is not None:
        values = next(iter(estimates.values.values()))
        if failed := int((~np.isfinite(values)).sum()):
            text = "{failed:,} of {count:,} replications failed: {why}."
            facts = {"failed": failed, "count": len(values), "why": theory.why_fails(method)}
            notes = [*notes, Note("failed", text, **facts)]
    return notes


_POINTS = 7


@lru_cache(maxsize=64)  # A page asks several times while it plans one chart.
def whole_sweep(design: AnyDesign, axis: str) -> DesignGrid:
    """The designs along an axis at which something can be estimated."""
    return feasible(sampler_of(design).sweep(axis))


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
) -> list[Replications]:
    """Replications at each point, on separate seeds so that chance does not look like a pattern."""
    count = len(points.designs)
    first = checks.seed(seed) * count
    return [
        replicate(design, methods, reps, first + index, intervals, part_of(progress, index, count))
        for index, design in enumerate(points.designs)
    ]
