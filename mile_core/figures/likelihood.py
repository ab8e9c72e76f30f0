"""The Likelihood view: one sample's invariant likelihood, along a line or over a plane."""

import dataclasses
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from mile_core.core import checks, words
from mile_core.core.pictures import Likelihood
from mile_core.core.protocols import AnyDesign
from mile_core.figures import canvas, selection, style, windows
from mile_core.figures.blend import blend_chart
from mile_core.figures.chart import Chart
from mile_core.figures.quadratic import quadratic_chart
from mile_core.figures.surfaces import surface_chart
from mile_core.numerics.arrays import Array
from mile_core.registry import pictures_of, theory_of

PLOTS = ("profile", "contour", "surface", "quadratic", "blend")
_PROFILE_NAMES = {"mile": "Invariant likelihood", "mle": "Ordinary likelihood"}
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
    """One of `PLOTS`. `over` names the two parameters of a contour or surface."""
    theory = theory_of(design)
    checks.choice("plot", plot, PLOTS)
    estimates, notes = selection.one_sample_estimates(theory, methods, seed)
    likelihood = pictures_of(design).likelihood(seed)
    # A rival's profile needs its peak, whether or not the rival was asked for.
    needed = {m: likelihood.estimates[m] for m in likelihood.profiles[theory.headline]}
    likelihood = dataclasses.replace(likelihood, estimates=needed | estimates)

    if plot in ("contour", "surface") and len(likelihood.truth) < 2:
        plot = "profile"
        notes.append("This design has a single parameter, so its likelihood is a curve.")
    if plot == "profile":
        chart = profile_chart(likelihood)
    elif plot == "blend":
        chart = blend_chart(likelihood, theory.headline)
    elif plot == "quadratic":
        chart = quadratic_chart(likelihood, theory.headline, theory.rate, theory.rate_label)
    else:
        chart = surface_chart(likelihood, over, solid=plot == "surface")
    return dataclasses.replace(chart, notes=(*theory.design_notes(), *notes, *chart.notes))


def profile_chart(likelihood: Likelihood) -> Chart:
    """Each likelihood maximised over all but its headline parameter. Real data will do."""
    name, profiles = next(iter(likelihood.profiles.items()))
    grid = windows.profile_grid(likelihood, name)
    peaks = {method: found.first()[name] for method, found in likelihood.estimates.items()}
    heights: dict[str, Array] = {}
    for method, profile in profiles.items():
        curve = profile(np.append(grid, peaks[method]))
        heights[method] = curve[:-1] - np.nanmax(curve)

    # Far below the axis the exact depth does not matter, and would upset the drawing.
    traces = [
        canvas.line(grid, np.maximum(h, -1e3), style.stroke(m), _PROFILE_NAMES[m], legendrank=1)
        for m, h in heights.items()
    ]
    shown = {method: peak for method, peak in peaks.items() if windows.holds(grid, peak)}
    traces += [
        canvas.points([peak], [0], style.mark(method, 13), style.label(method))
        for method, peak in reversed(shown.items())
    ]
    cut_off = style.theory_stroke(0) | {"width": 1.5}
    traces.insert(
        0, canvas.line(grid[[0, -1]], [_CUT_OFF] * 2, cut_off, "95% cut-off", legendrank=2000)
    )
    if name in likelihood.truth:
        traces.insert(0, canvas.truth_at(likelihood.truth[name], _DEPTH, legendrank=1500))
    x_axis = canvas.axis(style.symbol(name), canvas.span(grid, 0.01))
    axes = [(x_axis, canvas.axis("Log-likelihood below its peak", _DEPTH))]
    spec = canvas.figure(
        f"Profile likelihood of {style.symbol(name)}", traces, canvas.side_by_side(axes)
    )

    reading = selection.estimates_sentence(likelihood.estimates, name, likelihood.truth.get(name))
    table = pd.DataFrame({name: grid} | {f"loglik_{m}": h for m, h in heights.items()})
    off_axis = [style.label(method) for method in peaks if method not in shown]
    notes = [f"Beyond the axis: {words.listing(off_axis)}."] if off_axis else []
    return Chart(spec, table, f"{reading} {_shape(likelihood, name, heights)}", tuple(notes))


def _shape(likelihood: Likelihood, name: str, heights: dict[str, Array]) -> str:
    if np.ptp(heights["mile"]) == 0:
        return "The invariant likelihood is flat: this sample says nothing about the parameter."
    if likelihood.other_peaks:
        peak = likelihood.other_peaks[0]
        return (
            f"The invariant likelihood has a second peak at {style.symbol(name)} = "
            f"{words.number(peak[name])}, lower by {words.number(peak['drop'])}; MILE takes the "
            "higher one."
        )
    peaks = {likelihood.estimates[method].first()[name] for method in heights}
    if len(heights) > len(peaks):
        return "Both likelihoods peak at the same place; they differ in how sharply."
    return "Values where the invariant likelihood is above the cut-off are not rejected at 5%."
