"""The Likelihood view: one sample's invariant likelihood, along a line or over a plane."""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import special

from mile_core.core import checks, words
from mile_core.core.pictures import Likelihood
from mile_core.core.protocols import AnyDesign
from mile_core.errors import MileError
from mile_core.experiments.chunks import checked_methods
from mile_core.figures import canvas, playback, regions, selection, style, windows
from mile_core.figures.chart import Chart, Spec
from mile_core.figures.playback import GrowingSample
from mile_core.figures.surfaces import checked_pair, contour_chart, surface_chart
from mile_core.numerics.arrays import Array
from mile_core.registry import pictures_of, sampler_of, theory_of

PLOTS = ("profile", "contour", "surface", "quadratic", "blend")
_CUT_OFF = -float(special.chdtri(1, 0.05)) / 2
_DEPTH = (-10.0, 0.8)


def likelihood_view(
    design: AnyDesign,
    methods: Iterable[str] | None = None,
    *,
    plot: str = "profile",
    over: tuple[str, str] | None = None,
    seed: int = 0,
) -> Chart:
    """The invariant likelihood of one sample from any model, beside the ordinary likelihood.

    Args:
        design: The model and its true values.
        methods: The estimators to mark, besides MILE.
        plot: "profile" or "contour", in which Play grows the sample; "surface"; "quadratic",
            against its large-sample form; or, in the dynamic panel, "blend".
        over: The two parameters of a contour or surface.
        seed: The sample is that of `design.simulate(seed)`.

    Example:
        >>> from mile_core import dynamic_panel, figures
        >>> figures.likelihood_view(dynamic_panel.Design(), plot="contour").title
        'Confidence regions for ρ and λ'
    """
    theory = theory_of(design)
    checks.choice("plot", plot, PLOTS)
    methods = checked_methods(theory, methods)  # First, since it says why no sample can be drawn.
    sample = sampler_of(design).one_sample(checks.seed(seed))
    estimates, notes = selection.one_sample_estimates(theory, methods, sample)
    profiled = list(estimates) if plot == "profile" else []
    likelihood = pictures_of(design).likelihoods(sample, profiled)
    # A rival's profile needs its peak, whether or not the rival was asked for.
    needed = {m: likelihood.estimates[m] for m in likelihood.profiles[theory.headline]}
    likelihood = dataclasses.replace(likelihood, estimates=needed | estimates)

    if plot in ("contour", "surface") and len(likelihood.truth) < 2:
        plot = "profile"
        notes.append("This design has a single parameter, so its likelihood is a curve.")
    if plot == "profile":
        chart = profile_chart(likelihood, playback.growing_samples(design, likelihood, seed))
    elif plot == "blend":
        chart = blend_chart(likelihood, theory.headline)
    elif plot == "quadratic":
        if not likelihood.covariances:
            reasons = " ".join(theory.design_notes())
            raise MileError(f"The quadratic approximation holds elsewhere, but not here. {reasons}")
        chart = quadratic_chart(likelihood, theory.headline, theory.rate, theory.rate_label)
    else:
        pair = checked_pair(likelihood, over)
        if plot == "contour":
            chart = contour_chart(
                likelihood, pair, playback.growing_samples(design, likelihood, seed)
            )
        else:
            chart = surface_chart(likelihood, pair)
        sentences, region_notes = regions.remarks(design, likelihood, pair)
        chart = dataclasses.replace(chart, reading=" ".join([chart.reading, *sentences]))
        notes += region_notes
    return dataclasses.replace(chart, notes=(*theory.design_notes(), *notes, *chart.notes))


def profile_chart(likelihood: Likelihood, panels: Sequence[GrowingSample] = ()) -> Chart:
    """Each likelihood maximised over all but its headline parameter. Real data will do."""
    name = next(iter(likelihood.profiles))
    grid = windows.profile_grid(likelihood, name)
    heights = _profiles(likelihood, name, grid)
    peaks = {method: found.first()[name] for method, found in likelihood.estimates.items()}
    shown = [method for method, peak in peaks.items() if windows.holds(grid, peak)]
    # The valley between two peaks is shallow, and would be lost on the usual axis.
    rival_peak = any(-peak["drop"] > _CUT_OFF for peak in likelihood.other_peaks)
    depth = (-2.4, 0.25) if rival_peak else _DEPTH

    def curves(each: Likelihood) -> list[Spec]:
        x = grid if each is likelihood else windows.frame_grid(each, name, (grid[0], grid[-1]))
        traces = []
        for method, curve in (heights if each is likelihood else _profiles(each, name, x)).items():
            # Far below the axis the exact depth does not matter, and would upset the drawing.
            y = np.maximum(curve, -1e3).round(4)
            outline = np.nan_to_num([-1e3, *y, -1e3], nan=-1e3)
            traces += [
                canvas.line([x[0], *x, x[-1]], outline, {"width": 0}, fill="toself")
                | {"fillcolor": style.tint(method, 0.16), "legendgroup": windows.NAMES[method]},
                canvas.line(x, y, style.stroke(method), windows.NAMES[method], legendrank=1),
            ]
        lesser = [peak for peak in each.other_peaks if -peak["drop"] > depth[0]][:1]
        if likelihood.other_peaks and -likelihood.other_peaks[0]["drop"] > depth[0]:
            hollow = style.mark("mile", 15) | {"symbol": "circle-open", "line": {"width": 3}}
            place = [peak[name] for peak in lesser], [-peak["drop"] for peak in lesser]
            traces.append(canvas.points(*place, hollow, "Second peak", legendrank=1100))
        for method in reversed(shown):
            at = [each.estimates[method].first()[name]] if method in each.estimates else []
            traces.append(
                canvas.points(at, [0] * len(at), style.mark(method, 13), style.label(method))
            )
        return traces

    cut_off = style.theory_stroke(0) | {"width": 1.5}
    rules = [canvas.line(grid[[0, -1]], [_CUT_OFF] * 2, cut_off, "95% cut-off", legendrank=2000)]
    if name in likelihood.truth:
        rules.insert(0, canvas.truth_at(likelihood.truth[name], depth, legendrank=1500))
    symbol = style.symbol(name)
    title = f"Profile likelihood of {symbol}"
    x_axis = canvas.axis(symbol, canvas.span(grid, 0.01))
    axes = x_axis, canvas.axis("Relative log-likelihood", depth)
    sentences = [
        selection.estimates_sentence(likelihood.estimates, name, likelihood.truth.get(name))
    ]
    sentences += _shape(likelihood, name, heights)
    if panels:
        spec = playback.playable(title, panels, axes, lambda _, each: curves(each), lambda _: rules)
        sentences.append(playback.destinations(panels, [name]))
    else:
        spec = canvas.figure(title, rules + curves(likelihood), canvas.side_by_side([axes]))
        sentences.append("A likelihood-ratio test at 5% accepts the values above the cut-off.")

    table = pd.DataFrame({name: grid} | {f"loglik_{m}": h for m, h in heights.items()})
    off_axis = [style.label(method) for method in peaks if method not in shown]
    notes = [f"Too far away to mark on this axis: {words.listing(off_axis)}."] if off_axis else []
    notes += [
        f"The curve of {style.label(method)} has gaps, where its likelihood has no maximum in the "
        "other parameters."
        for method, curve in heights.items()
        if np.isnan(curve).any()
    ]
    return Chart(spec, table, " ".join(sentences), tuple(notes))


def _profiles(likelihood: Likelihood, name: str, grid: Array) -> dict[str, Array]:
    heights: dict[str, Array] = {}
    for method, profile in likelihood.profiles[name].items():
        peak = likelihood.estimates[method].first()[name]
        if np.isfinite(peak):
            curve = profile(np.append(grid, peak))
            heights[method] = curve[:-1] - np.nanmax(curve)
        else:  # A frame of Play keeps the curve of a method that fails there, but empty.
            heights[method] = np.full(len(grid), np.nan)
    return heights


def _shape(likelihood: Likelihood, name: str, heights: dict[str, Array]) -> list[str]:
    if np.ptp(heights["mile"]) == 0:
        return ["The invariant likelihood is flat: this sample says nothing about the parameter."]
    if likelihood.other_peaks:
        peak = likelihood.other_peaks[0]
        return [
            f"The invariant likelihood has a second peak at {style.symbol(name)} = "
            f"{words.number(peak[name])}, lower by {words.number(peak['drop'])}; MILE takes the "
            "higher one."
        ]
    peaks = {likelihood.estimates[method].first()[name] for method in heights}
    if len(heights) > len(peaks):
        return ["Both likelihoods peak at the same place; they differ in how sharply."]
    return []


def blend_chart(likelihood: Likelihood, name: str) -> Chart:
    """MILE as one member of a family of weighted regressions."""
    if (blend := likelihood.blend) is None:
        raise MileError("In this model MILE is not a blend of two simpler estimators.")
    # Large effects put all the action at tiny weights.
    weights = np.unique([*np.linspace(0, 1, 101), *np.geomspace(1e-9, 1, 120), blend.mile_weight])
    curve, truth = blend.estimate(weights), likelihood.truth[name]
    mile = likelihood.estimates["mile"].first()[name]
    first, last = blend.end_names
    family = {"color": style.GREY, "width": 2, "dash": "4px,4px"}
    traces = [
        canvas.line([0, 1], [truth] * 2, style.TRUTH_LINE, "Truth", legendrank=2000),
        canvas.line(weights, curve, family, "Weighted least squares", legendrank=1500),
        canvas.points([0], curve[:1], style.mark("mle", 14), first),
        canvas.points([1], curve[-1:], style.mark("ols", 16), last),
        canvas.points([blend.mile_weight], [mile], style.mark("mile", 15), "MILE", legendrank=1),
    ]
    symbol = style.symbol(name)
    y_axis = canvas.axis(f"Estimate of {symbol}", canvas.span([truth, *curve]))
    layout = canvas.side_by_side([(canvas.axis(blend.weight_label, (-0.03, 1.03)), y_axis)])
    reading = (
        f"The truth is {symbol} = {words.number(truth, 6)}. {first} gives "
        f"{words.beside(curve[0], truth)}. {last} gives {words.beside(curve[-1], truth)}. The "
        f"invariant likelihood picks w = {words.number(blend.mile_weight)}, which gives MILE's "
        f"{words.beside(mile, truth)}."
    )
    spec = canvas.figure("MILE lies between two regressions", traces, layout)
    return Chart(spec, pd.DataFrame({"weight": weights, name: curve}), reading)


def quadratic_chart(likelihood: Likelihood, name: str, rate: float, rate_label: str) -> Chart:
    """The log-likelihood ratio near the truth, along the least favourable line for `name`."""
    names, truth = list(likelihood.truth), np.array(list(likelihood.truth.values()))
    own, covariance = names.index(name), next(iter(likelihood.covariances.values()))
    direction, error = covariance[own] / covariance[own, own], np.sqrt(covariance[own, own])

    def ratio(moves: Array) -> Array:
        theta = dict(zip(names, (truth + np.append(moves, 0)[:, None] * direction).T, strict=True))
        heights = likelihood.loglik(theta)
        return heights[:-1] - heights[-1]

    room = [likelihood.domain.get(each, (-np.inf, np.inf)) for each in names]
    with np.errstate(divide="ignore"):
        walls = np.sort((np.array(room) - truth[:, None]) / direction[:, None], axis=1)
    low, high = (
        max(-2.5 * error, 0.98 * walls[:, 0].max()),
        min(2.5 * error, 0.98 * walls[:, 1].min()),
    )
    # Rounded to moves that the parameter can really make, which matters in an explosive panel.
    moves = truth[own] + np.linspace(low, high, likelihood.resolution) - truth[own]
    nudge = truth[own] + max(1e-3 * min(-low, high), 8 * np.spacing(abs(truth[own]))) - truth[own]
    score = np.diff(ratio(np.array([-nudge, nudge])))[0] / (2 * nudge)

    h, exact = moves * np.sqrt(rate), ratio(moves)
    curves = {
        text: score * moves - moves**2 / (2 * each[own, own])
        for text, each in likelihood.covariances.items()
    }
    traces = [canvas.line(h, exact, style.stroke("mile"), "Exact")]
    traces += [
        canvas.line(h, c, style.theory_stroke(i), t) for i, (t, c) in enumerate(curves.items())
    ]
    symbol, first = style.symbol(name), next(iter(curves.values()))
    heights = canvas.span(np.r_[first, np.maximum(exact, first.min() - np.ptp(first))])
    x_axis = canvas.axis(f"h = √({rate_label}) ({symbol} − truth)")
    axes = [(x_axis, canvas.axis("Log-likelihood ratio to the truth", heights))]
    spec = canvas.figure("The likelihood near the truth", traces, canvas.side_by_side(axes))

    gaps = [words.number(np.abs(exact - curve).max(), 2) for curve in curves.values()]
    if len(gaps) > 1:
        gaps = [f"{gap} ({text})" for gap, text in zip(gaps, curves, strict=True)]
    reading = (
        f"Over this range the largest gap between the exact ratio and its quadratic is "
        f"{words.listing(gaps)}; the theory says that the right quadratic closes it as the sample "
        "grows."
    )
    if len(names) > 1:
        reading += f" The other parameters move with {symbol} in the way that hides it best."
    return Chart(spec, pd.DataFrame({"h": h, "exact": exact} | curves), reading)
