"""MILE as one member of a family of simpler estimators."""

import numpy as np
import pandas as pd

from mile_core.core import words
from mile_core.core.pictures import Likelihood
from mile_core.errors import MileError
from mile_core.figures import canvas, style
from mile_core.figures.chart import Chart


def blend_chart(likelihood: Likelihood, name: str) -> Chart:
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
