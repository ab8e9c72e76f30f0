"""The Departures view: each estimator's large-sample bias as one assumption is broken."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from mile_core.core import checks, words
from mile_core.core.model import Departures
from mile_core.core.protocols import AnyDesign, DesignGrid, Theory
from mile_core.errors import MileError
from mile_core.experiments.chunks import Progress
from mile_core.experiments.convergence import feasible
from mile_core.experiments.monte_carlo import Replications, simulate_along, simulated_points
from mile_core.figures import canvas, evidence, selection, style
from mile_core.figures.chart import Chart, Spec
from mile_core.numerics.arrays import Array
from mile_core.registry import model_of, theory_of

_LARGEST_SHOWN = 2.0  # Where instruments lose their grip, a bias has a pole.
SURVIVES = "✓ none"


def departures_view(
    design: AnyDesign,
    methods: Iterable[str] | None = None,
    *,
    departure: str | None = None,
    reps: int = 1000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Chart:
    """Large-sample bias against the size of one departure from the model, with simulated medians.

    The chart's `summary` says which of the model's estimators survives which departure.

    Args:
        design: Of a model that has departures. Its other departures stay as they are.
        methods: The estimators to draw beside MILE.
        departure: The field of the design to vary.
        reps: Samples behind each simulated point.
        seed: The same seed gives the same samples.
        progress: Called with the work done and its total.

    Example:
        >>> from mile_core.dynamic_panel import Design
        >>> from mile_core.figures import departures_view
        >>> chart = departures_view(Design(start="stationary"), departure="variance_ratio", reps=20)
        >>> biases = chart.summary.set_index("Estimator")["Variance × 2"]
        >>> biases[["MILE", "Arellano–Bond"]].tolist()
        ['+0.056', '✓ none']
    """
    theory, departures = theory_of(design), departures_of(design)
    methods, notes = selection.chosen_methods(theory, methods, theory.headline)
    name = checks.choice("departure", departure or next(iter(departures.labels)), departures.labels)
    sweep, kinds = feasible(departures.sweep(name)), departures.size_names(name)
    points = simulated_points(sweep)
    results = simulate_along(points, methods, reps, seed, progress=progress)

    limits = {m: np.array([_bias(each, m) for each in sweep.designs]) for m in methods}
    medians = {m: np.array([_median_bias(result, m) for result in results]) for m in methods}
    notes += _missing(sweep, limits) + _off_their_lines(results, medians)
    notes += _remarks(theory, methods)
    drawn = [m for m in methods if np.isfinite(medians[m][:, 0]).any()]
    table = pd.concat(
        [_rows(m, sweep, limits[m], math.nan) for m in drawn]
        + [_rows(f"{m} simulated", points, *medians[m].T) for m in drawn],
        ignore_index=True,
    )
    if (table["bias"].abs() > _LARGEST_SHOWN).any():
        notes.append(f"The axis stops at a bias of ±{_LARGEST_SHOWN:g}, and some curves go beyond.")

    symbol = style.symbol(theory.headline)
    heights = canvas.span(np.r_[-0.02, 0.02, table["bias"].clip(-_LARGEST_SHOWN, _LARGEST_SHOWN)])
    traces = _traces(sweep, points, {m: limits[m] for m in drawn}, medians, heights, bool(kinds))
    axes = _x_axis(sweep, kinds), canvas.axis(f"Bias of the estimate of {symbol}", heights)
    title = f"{departures.labels[name]}: the bias that {departures.more} do not cure"
    spec = canvas.figure(title, traces, canvas.side_by_side([axes]))

    reading = _reading(sweep, kinds, {m: limits[m] for m in drawn})
    reading += (
        f" {'Columns' if kinds else 'Lines'} are limits {departures.growth}. Points are medians "
        f"of {reps:,} samples at N = {design.n:,}, ± two Monte Carlo errors; they keep any "
        "small-sample bias."
    )
    return Chart(spec, table, reading, (*notes, departures.cases_note()), _survival(departures))


def departures_of(design: AnyDesign) -> Departures:
    """The departures of a design's model. Refuses a model that has none."""
    model = model_of(design)
    if model.departures is None:
        raise MileError(f"This model ({model.title}) offers no departures from its assumptions.")
    return model.departures(design)


def _bias(design: AnyDesign, method: str) -> float:
    theory = theory_of(design)
    if theory.why_unavailable(method):
        return math.nan
    return design.probability_limit(method) - theory.truth[theory.headline]


def _median_bias(result: Replications, method: str) -> tuple[float, float]:
    name = result.theory.headline
    row = result.describe(method, name)
    return row["median"] - result.theory.truth[name], row["median_se"]


def _off_their_lines(results: Sequence[Replications], medians: Mapping[str, Array]) -> list[str]:
    gaps = []
    for method, points in medians.items():
        pairs = zip(results, points, strict=True)
        off = [result for result, point in pairs if _is_off_its_line(result, method, *point)]
        if off:
            where = f"at {len(off)} of the {len(results)} points"
            why = evidence.reason_in(off[0], "limit", method, off[0].theory.headline)
            finding = f"the median of {style.label(method)} is off its line {where}"
            gaps.append(evidence.Gap(finding, why))
    return evidence.gap_notes(gaps)


def _is_off_its_line(result: Replications, method: str, bias: float, error: float) -> bool:
    if method not in result.estimates:
        return False
    name, limit = result.theory.headline, result.theory.design.probability_limit(method)
    if evidence.misses_median(result.theory.truth[name] + bias - limit, error):
        return True
    return evidence.misses_limit(result.values(method, name), limit)


def _remarks(theory: Theory, methods: Sequence[str]) -> list[str]:
    """What already ails a method at the sliders' values, whatever the departure adds."""
    return [
        f"{style.label(method)}, at your setting: {remark}"
        for method in methods
        if not theory.why_unavailable(method)
        for remark in theory.method_notes(method)
    ]


def _missing(sweep: DesignGrid, limits: Mapping[str, Array]) -> list[str]:
    """Why a curve has gaps."""
    notes = []
    for method, biases in limits.items():
        gaps = [sweep.designs[i] for i in np.flatnonzero(np.isnan(biases))]
        reasons = (theory_of(design).why_unavailable(method) for design in gaps)
        for reason in dict.fromkeys(reasons):
            why = reason or "Where it has no line, it does not settle anywhere as N grows."
            notes.append(f"{style.label(method)}: {why}")
    return notes


def _rows(name: str, grid: DesignGrid, bias: object, error: object) -> pd.DataFrame:
    return pd.DataFrame({"curve": name, "size": grid.positions, "bias": bias, "error": error})


def _x_axis(sweep: DesignGrid, kinds: Sequence[str]) -> Spec:
    if not kinds:
        limits = canvas.span(sweep.positions, 0.03, log=sweep.log)
        return canvas.axis(sweep.axis, limits, log=sweep.log)
    ticks = {"tickvals": list(range(len(kinds))), "ticktext": list(kinds), "showgrid": False}
    return canvas.axis(sweep.axis, (-0.5, len(kinds) - 0.5)) | ticks


def _traces(
    sweep: DesignGrid,
    points: DesignGrid,
    limits: Mapping[str, Array],
    medians: Mapping[str, Array],
    heights: Sequence[float],
    in_kinds: bool,
) -> list[Spec]:
    x = np.array(sweep.positions, dtype=float)
    ends = x[[0, -1]] + np.array([-0.5, 0.5]) * in_kinds
    traces = [canvas.line(ends, [0, 0], style.TRUTH_LINE, "No bias", legendrank=2000)]
    if not in_kinds:
        traces.append(canvas.you_are_here(sweep.here, heights, legendrank=2001))
    for rank, (method, bias) in reversed(list(enumerate(limits.items()))):  # MILE on top.
        look: Spec = {"legendgroup": method, "legendrank": rank + 1}
        stroke, at, line = style.stroke(method), np.array(points.positions), (x, bias)
        if in_kinds:  # Nothing lies between two kinds, so each gets a column.
            at = at + 0.6 * ((rank + 0.5) / len(limits) - 0.5)
            line = np.repeat(at, 3), np.outer(bias, [0, 1, np.nan]).ravel()
            stroke = {"color": style.tint(method, 0.5), "width": min(40, 120 / len(limits))}
        bars = canvas.error_bars(2 * medians[method][:, 1], style.STYLES[method].colour)
        dots: Spec = {"error_y": bars, "showlegend": in_kinds}
        label = style.label(method)
        traces += [
            canvas.line(*line, stroke, label, **look, showlegend=not in_kinds),
            canvas.points(at, medians[method][:, 0], style.mark(method, 11), label, **look, **dots),
        ]
    return traces


def _signed(bias: float) -> str:
    if abs(bias) >= 0.001:
        return f"{bias:+.3f}".replace("-", "−")
    return ("+" if bias > 0 else "") + words.number(bias, 1)


def _reading(sweep: DesignGrid, kinds: Sequence[str], limits: Mapping[str, Array]) -> str:
    here = sweep.positions.index(sweep.here)
    where = (
        f"With a {kinds[here].lower()}"
        if kinds
        else f"At {sweep.title} = {words.number(sweep.here)}"
    )
    found = [
        f"{_signed(biases[here])} for {style.label(method)}"
        for method, biases in limits.items()
        if np.isfinite(biases[here])
    ]
    reading = f"{where}, the large-sample bias is {words.listing(found)}."
    if safe := [style.label(method) for method, biases in limits.items() if not biases.any()]:
        reading += f" It is 0 throughout for {words.listing(safe)}."
    return reading


def _survival(departures: Departures) -> pd.DataFrame:
    def verdict(design: AnyDesign | None, method: str) -> str:
        if design is None or theory_of(design).why_unavailable(method):
            return words.MISSING
        bias = _bias(design, method)
        return "no limit" if math.isnan(bias) else _signed(bias) if bias else SURVIVES

    rows = [
        {"Estimator": style.label(method)}
        | {heading: verdict(case, method) for heading, case in departures.cases_for(method).items()}
        for method in model_of(departures.design).methods
    ]
    return pd.DataFrame(rows)
