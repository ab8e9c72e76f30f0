"""The Sampling distribution view: many samples at the sliders' sizes."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from mile_core.core import words
from mile_core.core.curves import TheoryCurve
from mile_core.core.protocols import AnyDesign, Theory
from mile_core.errors import MileError
from mile_core.experiments.chunks import Progress
from mile_core.experiments.monte_carlo import Replications, replicate
from mile_core.experiments.summaries import NORMAL_IQR, quantiles
from mile_core.figures import canvas, evidence, selection, style
from mile_core.figures.chart import Chart, Spec
from mile_core.numerics.arrays import Array
from mile_core.registry import theory_of

Range = tuple[float, float]
Rows = Mapping[str, Mapping[str, float]]  # By method, from `summaries.describe`.
Normals = Mapping[str, Mapping[TheoryCurve, float]]  # By method, each curve's standard deviation.
# MILE gets a panel of its own when it takes up less of the axis than this.
_MAGNIFY_BELOW = 0.15


def sampling_view(
    design: AnyDesign,
    methods: Iterable[str] | None = None,
    *,
    parameter: str | None = None,
    intervals: Sequence[str] = (),
    reps: int = 1000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Chart:
    """Each estimator's simulated distribution, under MILE's asymptotic normal law.

    `table` holds the estimates of `monte_carlo`, and `summary` their bias, spread and coverage.

    Args:
        design: Any model's design: its sizes and true values.
        methods: Estimators to draw beside MILE; by default the model's usual rivals.
        parameter: By default the model's headline parameter.
        intervals: Further confidence sets whose coverage to report, as in `monte_carlo`.
        reps: How many samples to draw.
        seed: The same seed gives the same samples.
        progress: Called as `progress(done, total)`.

    Example:
        >>> from mile_core import figures, iv
        >>> figures.sampling_view(iv.Design(), ["tsls"], reps=200).table.columns.tolist()
        ['replication', 'mile', 'tsls']
    """
    theory = theory_of(design)
    name = selection.chosen_parameter(theory, parameter)
    methods, notes = selection.chosen_methods(theory, methods, name)
    intervals = intervals if name == theory.headline else ()
    result = replicate(design, methods, reps, seed, intervals, progress)
    columns = {method: result.values(method, name) for method in methods}
    twins, twin_notes = selection.twins_of_mile(columns, name)
    draws = {m: v[np.isfinite(v)] for m, v in columns.items() if m not in twins}
    draws = {method: values for method, values in draws.items() if len(values)}
    if "mile" not in draws:
        raise MileError(f"MILE failed in every replication: {theory.why_fails('mile')}. Raise N.")

    truth = theory.truth[name]
    normals = _normals(theory, draws, name)
    ranges = {method: bulk_range(values) for method, values in draws.items()}
    rows = {method: result.describe(method, name) for method in methods}
    coverages = {each: result.coverage(each, name) for each in (*methods, *result.covered)}
    notes = [
        *theory.design_notes(),
        *_contradictions(result, name, rows, normals, coverages),
        *notes,
        *twin_notes,
        *(f"{style.label(method)}: {note}" for method in methods for note in result.notes(method)),
        *_reader_notes(result, name, draws, ranges),
    ]
    return Chart(
        _figure(draws, ranges, normals, truth, name, reps),
        pd.DataFrame({"replication": np.arange(reps), **columns}),
        _reading({method: rows[method] for method in draws}, normals, truth, name),
        tuple(notes),
        _display(rows, coverages),
    )


def _normals(theory: Theory, methods: Iterable[str], name: str) -> Normals:
    normals = {}
    for method in methods:
        if method == "mile":
            curves = theory.normal_approximations(name)
        else:
            curves = theory.rival_normals(method, name)
        if drawn := {curve: sd for curve, sd in curves.items() if 0 < sd < math.inf}:
            normals[method] = drawn
    return normals


def _contradictions(
    result: Replications,
    name: str,
    rows: Rows,
    normals: Normals,
    coverages: Mapping[str, tuple[float, float]],
) -> list[str]:
    theory, gaps, short = result.theory, [], []
    for method, curves in normals.items():
        count = result.succeeded(method, name)
        for curve, sd in curves.items():
            if how := evidence.misses_normal(rows[method], theory.truth[name], sd, count):
                finding = f"{style.label(method)}'s distribution is {how} {curve.phrase}"
                subject = curve.kind if method == "mile" else method
                gaps.append(
                    evidence.Gap(finding, evidence.reason_in(result, "spread", subject, name))
                )
    for subject, (rate, _) in coverages.items():
        if evidence.misses_promise(rate, result.succeeded(subject, name)):
            why = evidence.coverage_reason(result, subject, name, rate)
            short.append((f"{words.percent(rate)} for {style.label(subject)}", why))
    return evidence.gap_notes([*gaps, *evidence.coverage_gaps(short)])


def _reader_notes(
    result: Replications, name: str, draws: Mapping[str, Array], ranges: Mapping[str, Range]
) -> list[str]:
    notes, symbol = [], style.symbol(name)
    if name in result.own_truth:
        notes.append(
            f"An interval for {symbol} is about the sample's own {symbol}, which varies around the "
            "true value, so its coverage is scored against that."
        )
    outside = {m: int(((v < ranges[m][0]) | (v > ranges[m][1])).sum()) for m, v in draws.items()}
    if counts := [f"{n:,} from {style.label(m)}" for m, n in outside.items() if n]:
        notes.append(f"Some estimates lie too far out to draw: {words.listing(counts)}.")
    if heavy := [style.label(m) for m in draws if not result.theory.has_moments(m, name)]:
        notes.append(
            f"The tails of {words.listing(heavy)} are too heavy here for a mean and variance, so "
            "judge by medians and quantiles."
        )
    return notes


def bulk_range(values: Array) -> Range:
    """All of a light-tailed sample, but not the far tails of a heavy one."""
    low, high = quantiles(values[None], [0.15, 0.85])[:, 0]
    reach = 2 * (high - low) or np.ptp(values)
    low, high = max(values.min(), low - reach), min(values.max(), high + reach)
    return (low, high) if high > low else canvas.span([low])


def _histogram(method: str, values: Array, limits: Range) -> tuple[Spec, float]:
    bins = int(np.clip(0.8 * np.sqrt(len(values)), 8, 60))
    # Counted on a unit scale, since the range can be a few roundings wide.
    width = limits[1] - limits[0]
    counts, edges = np.histogram((values - limits[0]) / width, bins, (0, 1))
    density = counts * bins / (len(values) * width)
    outline = np.repeat(limits[0] + width * edges, 2), np.r_[0, np.repeat(density, 2), 0]
    fill = {"fill": "tozeroy", "fillcolor": style.tint(method, 0.25), "legendgroup": method}
    return canvas.line(
        *outline, style.stroke(method, 2), style.label(method), **fill
    ), density.max()


def _figure(
    draws: Mapping[str, Array],
    ranges: Mapping[str, Range],
    normals: Normals,
    truth: float,
    name: str,
    reps: int,
) -> Spec:
    histograms = {method: _histogram(method, draws[method], ranges[method]) for method in draws}
    z = np.linspace(-4, 4, 81)

    def panel(index: int, methods: Sequence[str]) -> tuple[list[Spec], tuple[Spec, Spec]]:
        tallest = max(histograms[method][1] for method in methods)
        curves, peaks = [], []
        for method in methods:
            for i, (curve, sd) in enumerate(normals.get(method, {}).items()):
                stroke, label = style.theory_stroke(i, method), curve.label
                curves.append(
                    canvas.line(truth + sd * z, _bell(z) / sd, stroke, label, legendgroup=label)
                )
                peaks.append(min(float(_bell(0)) / sd, 2.5 * tallest))
        heights = (0, 1.08 * max([tallest, *peaks]))
        limits = canvas.span([truth, *(end for method in methods for end in ranges[method])], 0.04)
        traces = [*(histograms[m][0] for m in methods), *curves, canvas.truth_at(truth, heights)]
        place = canvas.panel(index) | {"showlegend": index == 0}
        x_axis = canvas.axis(f"Estimate of {style.symbol(name)}", limits) | {"nticks": 7}
        return [trace | place for trace in traces], (x_axis, canvas.axis("Density", heights))

    panels = [panel(0, list(draws))]
    if np.ptp(ranges["mile"]) < _MAGNIFY_BELOW * np.ptp(list(ranges.values())):
        panels.append(panel(1, ["mile"]))
    titles = ["All estimators", "MILE, magnified"] if len(panels) > 1 else []
    layout = canvas.side_by_side([axes for _, axes in panels], titles)
    title = f"Estimates of {style.symbol(name)} in {reps:,} samples"
    return canvas.figure(title, [trace for traces, _ in panels for trace in traces], layout)


def _bell(z: Array | float) -> Array:
    return np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi)


def _reading(rows: Rows, normals: Normals, truth: float, name: str) -> str:
    medians = words.listing(
        f"{words.beside(row['median'], truth)} for {style.label(method)}"
        for method, row in rows.items()
    )
    reading = (
        f"The truth is {style.symbol(name)} = {words.number(truth, 6)}; the median is {medians}."
    )
    for method, curves in normals.items():
        width = words.number(rows[method]["q75"] - rows[method]["q25"])
        widths = words.listing(
            f"{words.number(NORMAL_IQR * sd)} for {curve.phrase}" for curve, sd in curves.items()
        )
        whose = style.label(method)
        reading += f" The middle half of {whose}'s estimates is {width} wide, against {widths}."
    return reading


def _display(described: Rows, coverages: Mapping[str, tuple[float, float]]) -> pd.DataFrame:
    coverage = "95% interval covers (MC error)"
    rows = {
        style.label(method): {
            "Bias (MC error)": words.with_error(row["bias"], row["bias_se"]),
            "RMSE (MC error)": words.with_error(row["rmse"], row["rmse_se"]),
            "Median (MC error)": words.with_error(row["median"], row["median_se"]),
            "5% to 95%": " to ".join(
                words.resolving(row[end], (row["q95"] - row["q05"]) / 10) for end in ("q05", "q95")
            ),
            coverage: words.percent(row["coverage"], row["coverage_se"]),
            "Failed": f"{row['failed']:,.0f}" if row["failed"] else words.MISSING,
        }
        for method, row in described.items()
        if not math.isnan(row["median"])
    }
    for interval, rate in coverages.items():
        if interval not in described:
            rows[f"{style.label(interval)} interval"] = {coverage: words.percent(*rate)}
    cells = {key: [row.get(key, words.MISSING) for row in rows.values()] for key in rows["MILE"]}
    filled = {key: column for key, column in cells.items() if set(column) != {words.MISSING}}
    return pd.DataFrame({"Estimator": list(rows), **filled})
