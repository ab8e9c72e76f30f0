"""The Efficiency view: bounds along one axis, with simulated points."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mile_core.core import checks, words
from mile_core.core.curves import TheoryCurve
from mile_core.core.protocols import AnyDesign, DesignGrid, Theory
from mile_core.experiments.chunks import Progress
from mile_core.experiments.monte_carlo import (
    Replications,
    simulate_along,
    simulated_points,
    whole_sweep,
)
from mile_core.experiments.summaries import squared_error
from mile_core.figures import canvas, evidence, selection, style
from mile_core.figures.along_axis import BARS, Sweep, table_of
from mile_core.figures.chart import Chart, Spec
from mile_core.figures.coverage import coverage_chart, coverage_map_chart
from mile_core.numerics.arrays import Array
from mile_core.registry import pictures_of, sampler_of, theory_of

MEASURES = ("variance", "coverage", "map")
_NO_BOUND_FOR_RIVALS = (
    "A bound holds in large samples, for estimators that are right whatever the true values are. "
    "One that is not can do better at some of them."
)


def efficiency_view(
    design: AnyDesign,
    methods: Iterable[str] | None = None,
    *,
    measure: str = "variance",
    axis: str | None = None,
    intervals: Sequence[str] = (),
    reps: int = 1000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Chart:
    """How well the headline parameter is estimated, as any model's design moves along an axis.

    Args:
        design: The model and its true values.
        methods: Estimators to draw beside MILE; by default the model's usual rivals.
        measure: "variance" for mean squared errors against their bounds, "coverage" for that of
            95% intervals, or in IV "map" for where the conventional interval can be trusted.
        axis: What varies. Dynamic panel: "t", "rho" or "lam". IV: "alpha" or "lam". Stationary
            panel: "t" or "rho". Transformation model: "t" or "beta_1". The first is the default.
        intervals: Further confidence sets for "coverage", as in `monte_carlo`.
        reps: Replications at each simulated point.
        seed: The same seed gives the same samples.
        progress: Called as `progress(done, total)`.

    Example:
        >>> from mile_core import figures, iv
        >>> figures.efficiency_view(iv.Design(), reps=20).reading.split(". ")[0]
        'At α = 0.1, the MWIV bound is 5.9 and the SIV bound is 5'
    """
    theory, axes = theory_of(design), sampler_of(design).axes
    name = theory.headline
    methods, notes = selection.chosen_methods(theory, methods, name)
    if checks.choice("measure", measure, MEASURES) == "map":
        return coverage_map_chart(pictures_of(design).coverage_map())

    grid = whole_sweep(design, checks.choice("axis", axis or axes[0], axes))
    points = simulated_points(grid)
    intervals = intervals if measure == "coverage" else ()
    results = simulate_along(points, methods, reps, seed, intervals, progress)
    sweep = Sweep(theory, points, results)
    columns = {m: np.concatenate([result.values(m, name) for result in results]) for m in methods}
    twins, twin_notes = selection.twins_of_mile(columns, name)
    notes = [*notes, *twin_notes, *sweep.problems(methods)]
    methods = [m for m in methods if m not in twins and np.isfinite(columns[m]).any()]
    if measure == "coverage":
        return coverage_chart(sweep, methods, notes)
    return _variance_chart(sweep, grid, methods, notes)


def _variance_chart(
    sweep: Sweep, grid: DesignGrid, methods: Sequence[str], notes: list[str]
) -> Chart:
    theory, points = sweep.theory, sweep.points
    bounds = {method: _bounds_along(grid, method) for method in dict.fromkeys(["mile", *methods])}
    curves = {curve: values for each in bounds.values() for curve, values in each.items()}
    simulated = {m: np.array([_scaled_error(each, m) for each in sweep.results]) for m in methods}
    notes = [*theory.design_notes(), *_contradictions(sweep, simulated), *notes]
    if not all(each.theory.has_moments(m) for each in sweep.results for m in methods):
        notes.append(
            "Where an estimator has no variance, its point is the mean squared error of the normal "
            "law with the same median and quartiles."
        )

    table = table_of(
        {c.label: (grid, bound, np.full(len(bound), np.nan)) for c, bound in curves.items()}
        | {method: (points, each[:, 0], each[:, 1]) for method, each in simulated.items()}
    )
    values = [
        f"{curve.phrase} is {words.number(value)}"
        for method in bounds
        for curve, value in _bounds(theory, method).items()
        if not math.isnan(value)
    ]
    reading = f"At {sweep.at(sweep.here)}, {words.listing(values or ['no bound applies'])}."
    if found := [
        f"{words.number(each[sweep.here, 0])} for {style.label(method)}"
        for method, each in simulated.items()
        if np.isfinite(each[sweep.here, 0])
    ]:
        reading += f" Simulation at N = {theory.design.n:,} gives {words.listing(found)}. {BARS}"
    return Chart(_figure(sweep, grid, bounds, simulated), table, reading, tuple(notes))


def _bounds(theory: Theory, method: str) -> Mapping[TheoryCurve, float]:
    return theory.bounds() if method == "mile" else theory.rival_bounds(method)


def _bounds_along(grid: DesignGrid, method: str) -> dict[TheoryCurve, Array]:
    along = [_bounds(theory_of(design), method) for design in grid.designs]
    return {curve: np.array([each[curve] for each in along]) for curve in along[0]}


def _scaled_error(result: Replications, method: str) -> tuple[float, float]:
    theory = result.theory
    values, truth = result.values(method, theory.headline), theory.truth[theory.headline]
    value, error = squared_error(values, truth, theory.has_moments(method))
    return theory.rate * value, theory.rate * error


def _figure(
    sweep: Sweep,
    grid: DesignGrid,
    bounds: Mapping[str, Mapping[TheoryCurve, Array]],
    simulated: Mapping[str, Array],
) -> Spec:
    theory = sweep.theory
    curves: list[Spec] = []
    heights: list[Array] = []
    marks = {
        method: sweep.trace(method, style.label(method), each) for method, each in simulated.items()
    }
    on_curves, near_heights = {}, []
    for method, each in bounds.items():
        drawn = [
            canvas.line(
                grid.positions,
                np.where(bound > 0, bound, np.nan),
                style.theory_stroke(i, method),
                curve.label,
            )
            | {"legendgroup": curve.label}
            for i, (curve, bound) in enumerate(each.items())
            if np.isfinite(bound).any()
        ]
        curves += drawn
        heights += each.values()
        if (
            drawn and method in marks
        ):  # Points that have a curve of theory to lie on are not joined.
            on_curves[method] = marks.pop(method) | {"mode": "markers"}
            value, error = simulated[method].T
            near_heights += [value, *(value + np.outer([-1, 1], np.minimum(2 * error, value / 3)))]

    def limits(*more: Array) -> tuple[float, float]:
        return canvas.span(np.concatenate([*heights, *more]), 0.06, log=True)

    own = list(on_curves.values())[::-1]  # MILE on top.
    whole, near = limits(*(each[:, 0] for each in simulated.values())), limits(*near_heights)
    return sweep.figure(
        f"How precisely {style.symbol(theory.headline)} can be estimated",
        overview=([*curves, *marks.values(), *own], whole),
        detail=([*curves, *own], near if own else whole),
        titles=["All estimators", f"{style.label(next(iter(on_curves), 'mile'))}, magnified"],
        y_axis=lambda ends: canvas.axis(
            f"{theory.rate_label} × mean squared error", ends, log=True
        ),
    )


def _contradictions(sweep: Sweep, simulated: Mapping[str, Array]) -> list[str]:
    places: dict[tuple[str, str], list[int]] = {}
    for index, result in enumerate(sweep.results):
        for method, each in simulated.items():
            for gap in _gaps(result, method, each[index, 0]):
                places.setdefault(gap, []).append(index)
    return evidence.gap_notes(
        evidence.Gap(f"{finding} at {sweep.at(*where)}", why)
        for (finding, why), where in places.items()
    )


def _gaps(result: Replications, method: str, value: float) -> Iterable[evidence.Gap]:
    """An estimator off the variance that theory gives it, or below a bound."""
    theory, name, shown = result.theory, result.theory.headline, style.label(method)
    bounds, count = theory.bounds(), result.succeeded(method, name)

    def misses(variance: float) -> bool:
        return evidence.misses_variance(value, variance, count, theory.has_moments(method))

    def why(subject: str) -> str:
        return evidence.reason_in(result, "spread", subject, name)

    by_kind = {curve.kind: curve for curve in bounds}
    least = by_kind["bound"]
    if method != "mile":
        for curve, bound in theory.rival_bounds(method).items():
            if misses(bound):
                side = "above" if value > bound else "below"
                yield evidence.Gap(f"{shown} lies {side} {curve.phrase}", why(method))
        if value < bounds[least] and misses(bounds[least]):
            reason = theory.why_off("spread", method, name) or _NO_BOUND_FOR_RIVALS
            yield evidence.Gap(f"{shown} lies below {least.phrase}", reason)
        return
    own = by_kind.get("variance", least)
    if misses(bounds[own]):
        side = "above" if value > bounds[own] else "below"
        yield evidence.Gap(f"MILE lies {side} {own.phrase}", why("mile"))
    for curve, bound in bounds.items():
        finding = f"MILE lies below {curve.phrase}"
        if max(value, bounds[own]) < 0.9 * bound < math.inf:  # As theory expects.
            yield evidence.Gap(finding, why(curve.kind))
        elif curve != own and value < bound and misses(bound):
            yield evidence.Gap(finding, why("mile"))
