"""The Efficiency view: bounds and coverage along one axis, with simulated points."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from mile_core.core import checks, words
from mile_core.core.model import Look
from mile_core.core.protocols import AnyDesign, DesignGrid, Theory
from mile_core.experiments.chunks import Progress
from mile_core.experiments.convergence import feasible
from mile_core.experiments.monte_carlo import MonteCarloResult, simulate_along, simulated_points
from mile_core.experiments.summaries import squared_error
from mile_core.figures import canvas, selection, style
from mile_core.figures.chart import Chart, Spec
from mile_core.figures.coverage_map import coverage_map_chart
from mile_core.registry import pictures_of, sampler_of, theory_of

MEASURES = ("variance", "coverage", "map")
_BARS = "Bars are two Monte Carlo errors."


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
    """One of `MEASURES` for the headline parameter, as the design moves along `axis`."""
    theory = theory_of(design)
    methods, notes = selection.chosen_methods(theory, methods, theory.headline)
    if checks.choice("measure", measure, MEASURES) == "map":
        return coverage_map_chart(pictures_of(design).coverage_map())

    sweep = feasible(
        sampler_of(design).sweep(
            checks.choice("axis", axis or sampler_of(design).axes[0], sampler_of(design).axes)
        )
    )
    points = simulated_points(sweep)
    intervals = intervals if measure == "coverage" else ()
    results = simulate_along(points, methods, reps, seed, intervals, progress)
    columns = {m: np.concatenate([r.estimates()[m] for r in results]) for m in methods}
    twins, twin_notes = selection.twins_of_mile(columns, theory.headline)
    notes = [*theory.design_notes(), *notes, *twin_notes, *_problems(points, results, methods)]
    methods = [m for m in methods if m not in twins and np.isfinite(columns[m]).any()]
    if measure == "coverage":
        return _coverage_chart(theory, points, results, methods, notes)
    return _variance_chart(theory, sweep, points, results, methods, notes)


def _problems(
    points: DesignGrid, results: Sequence[MonteCarloResult], methods: Sequence[str]
) -> list[str]:
    """Each method's first note along the axis, and at how many points it has one."""
    problems = []
    for method in methods:
        found = [
            (position, notes[0].partition(": ")[2])
            for position, result in zip(points.positions, results, strict=True)
            if (notes := [note for note in result.notes if note.startswith(f"{method}: ")])
        ]
        if found:
            others = f" (and at {len(found) - 1} more of the points)" if len(found) > 1 else ""
            where = f"{points.title} = {words.number(found[0][0])}{others}"
            problems.append(f"{style.label(method)} at {where}: {found[0][1]}")
    return problems


def _x_axis(grid: DesignGrid) -> Spec:
    return canvas.axis(grid.axis, canvas.span(grid.positions, 0.03, log=grid.log), log=grid.log)


def _variance_chart(
    theory: Theory,
    sweep: DesignGrid,
    points: DesignGrid,
    results: Sequence[MonteCarloResult],
    methods: Sequence[str],
    notes: list[str],
) -> Chart:
    along = [theory_of(design).bounds() for design in sweep.designs]
    bounds = {text: np.array([each[text] for each in along]) for text in along[0]}
    simulated = {m: np.array([_scaled_error(result, m) for result in results]) for m in methods}
    shown = np.concatenate([*bounds.values(), simulated["mile"][:, 0] if "mile" in methods else []])
    low, high = canvas.span(shown, 0.06, log=True)
    limits = (low / 1.2, high * 2)

    traces = [
        canvas.line(
            sweep.positions, np.where(bound > 0, bound, np.nan), style.theory_stroke(i), text
        )
        for i, (text, bound) in enumerate(bounds.items())
        if np.isfinite(bound).any()
    ]
    for rank, method in reversed(list(enumerate(methods))):  # MILE last, so that it is on top.
        arrow_height = limits[1] * (limits[0] / limits[1]) ** (0.05 * max(rank, 1) - 0.02)
        traces += _estimates(method, points, simulated[method], limits[1], arrow_height)
    traces.append(canvas.you_are_here(sweep.here, limits))
    if above := sum(int((each[:, 0] > limits[1]).sum()) for each in simulated.values()):
        notes.append(f"Simulated points above the axis, marked by arrows: {above}.")
    if not all(theory_of(d).has_moments(m) for d in points.designs for m in methods):
        notes.append(
            "Where an estimator has no variance, its point is the mean squared error of the normal "
            "law with the same median and quartiles."
        )
    symbol = style.symbol(theory.headline)
    y_axis = canvas.axis(f"{theory.rate_label} × mean squared error", limits, log=True)
    layout = canvas.side_by_side([(_x_axis(sweep), y_axis)])
    spec = canvas.figure(f"How precisely {symbol} can be estimated", traces, layout)

    frames = [_rows(text, sweep, bound, np.nan) for text, bound in bounds.items()]
    frames += [_rows(method, points, *each.T) for method, each in simulated.items()]
    here = points.positions.index(points.here)
    values = [
        f"{_lower_first(text)} is {words.number(value)}"
        for text, value in theory.bounds().items()
        if not math.isnan(value)
    ]
    reading = f"At {sweep.title} = {words.number(sweep.here)}, {words.listing(values)}."
    if found := [
        f"{words.number(each[here, 0])} for {style.label(method)}"
        for method, each in simulated.items()
        if np.isfinite(each[here, 0])
    ]:
        reading += f" Simulation at N = {theory.design.n:,} gives {words.listing(found)}. {_BARS}"
    return Chart(spec, pd.concat(frames, ignore_index=True), reading, tuple(notes))


def _lower_first(text: str) -> str:
    """A legend's label as it reads inside a sentence."""
    if text.startswith("MILE"):
        return text
    keeps_capital = text[1].isupper() or "–" in text
    return f"the {text if keeps_capital else text[0].lower() + text[1:]}"


def _scaled_error(result: MonteCarloResult, method: str) -> tuple[float, float]:
    theory = theory_of(result.design)
    values, truth = result.estimates()[method].to_numpy(), theory.truth[theory.headline]
    value, error = squared_error(values, truth, theory.has_moments(method))
    return theory.rate * value, theory.rate * error


def _estimates(
    method: str, points: DesignGrid, simulated: np.ndarray, top: float, arrow_height: float
) -> list[Spec]:
    value, error = simulated.T
    x, above, look = np.array(points.positions), value > top, style.LOOKS[method]
    arrows = {"color": look.colour, "symbol": "arrow-up-open", "size": 11}
    bars = canvas.error_bars(2 * error, look.colour)
    drawn = np.where(above, np.nan, value)
    return [
        canvas.points(
            x, drawn, style.mark(method, 10), look.label, error_y=bars, legendgroup=method
        ),
        canvas.points(x[above], np.full(above.sum(), arrow_height), arrows, legendgroup=method),
    ]


def _rows(name: str, grid: DesignGrid, value: object, error: object) -> pd.DataFrame:
    return pd.DataFrame({"curve": name, grid.title: grid.positions, "value": value, "error": error})


def _coverage_chart(
    theory: Theory,
    points: DesignGrid,
    results: Sequence[MonteCarloResult],
    methods: Sequence[str],
    notes: list[str],
) -> Chart:
    columns = ["coverage", "coverage_se"]
    tables = [pd.concat([result.summary()[columns], result.coverage()]) for result in results]
    looks: Mapping[str, Look] = {
        "mile": style.LOOKS["mile"]._replace(label=f"{theory.wald_label} (MILE)"),
        **{name: style.LOOKS[name] for name in results[0].coverage().index},
        **{method: style.LOOKS[method] for method in methods if method != "mile"},
    }
    rates = {name: np.array([table.loc[name] for table in tables]) for name in looks}
    own = [each[:, 0] for name, each in rates.items() if name not in methods[1:]]
    limits = canvas.span(np.r_[1, 0.75, *own], 0.06)
    if below := sum(int((each[:, 0] < limits[0]).sum()) for each in rates.values()):
        notes.append(f"Points of the other estimators below the axis: {below}.")

    x = points.positions
    traces = [canvas.line([x[0], x[-1]], [0.95] * 2, style.TRUTH_LINE, "Promised", legendrank=2000)]
    for name, look in looks.items():
        stroke = {"color": look.colour, "dash": look.dash, "width": 2}
        traces.append(
            canvas.line(x, rates[name][:, 0], stroke, look.label, mode="lines+markers")
            | {"marker": {"symbol": look.marker, "size": 9, "color": look.colour}}
            | {"error_y": canvas.error_bars(2 * rates[name][:, 1], look.colour)}
        )
    traces.append(canvas.you_are_here(points.here, limits, legendrank=2001))
    y_axis = canvas.axis("Share of intervals holding the truth", limits) | {"tickformat": ".0%"}
    title = f"Coverage of 95% intervals for {style.symbol(theory.headline)}"
    spec = canvas.figure(title, traces, canvas.side_by_side([(_x_axis(points), y_axis)]))

    here = x.index(points.here)
    found = [
        f"{words.percent(rates[name][here, 0])} for {look.label}"
        for name, look in looks.items()
        if np.isfinite(rates[name][here, 0])
    ]
    coverage = f"coverage is {words.listing(found)}" if found else "no interval exists"
    reading = f"At {points.title} = {words.number(points.here)}, {coverage}. {_BARS}"
    table = pd.concat([_rows(name, points, *rates[name].T) for name in looks], ignore_index=True)
    return Chart(spec, table, reading, tuple(notes))
