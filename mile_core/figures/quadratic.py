"""The likelihood near the truth, against the quadratic that asymptotic theory puts in its place."""

import numpy as np
import pandas as pd

from mile_core.core import words
from mile_core.core.pictures import Likelihood
from mile_core.errors import MileError
from mile_core.figures import canvas, style
from mile_core.figures.chart import Chart
from mile_core.numerics.arrays import Array


def quadratic_chart(likelihood: Likelihood, name: str, rate: float, rate_label: str) -> Chart:
    """The log-likelihood ratio near the truth, along the least favourable line for `name`."""
    if not likelihood.covariances:
        raise MileError(
            "The quadratic approximation holds inside the parameter space, and λ = 0 is on its "
            "boundary. Raise λ."
        )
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
        gaps = [f"{gap} ({text.split()[0]})" for gap, text in zip(gaps, curves, strict=True)]
    reading = (
        f"Over this range the largest gap between the exact ratio and its quadratic is "
        f"{words.listing(gaps)}; the theory says that the right quadratic closes it as the sample "
        "grows."
    )
    if len(names) > 1:
        reading += f" The other parameters move with {symbol} in the way that hides it best."
    return Chart(spec, pd.DataFrame({"h": h, "exact": exact} | curves), reading)
