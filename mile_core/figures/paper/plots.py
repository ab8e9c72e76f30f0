"""The few kinds of picture in which a simulation is held against a result."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mile_core.figures import canvas, style
from mile_core.figures.chart import Spec
from mile_core.figures.paper.comparisons import Comparison
from mile_core.figures.paper.densities import Law
from mile_core.numerics.arrays import Array

_BINS = 28
# For samples that should coincide: open marks, so that each shows through the others.
_GROUP_MARKS = (("#1a80d0", "circle-open"), ("#d55e00", "square-open"), ("#009e73", "x-thin-open"))


class Panel(NamedTuple):
    """One panel of a figure, before it is given its place."""

    traces: list[Spec]
    x_axis: Spec
    y_axis: Spec
    title: str = ""


def figure(title: str, *panels: Panel) -> Spec:
    """Panels side by side, under one legend that gives each name once."""
    traces, named = [], set()
    for index, panel in enumerate(panels):
        for trace in panel.traces:
            name = trace.get("name")
            legend = {"legendgroup": name, "showlegend": name not in named} if name else {}
            traces.append(trace | canvas.panel(index) | legend)
            named.add(name)
    titles = [panel.title for panel in panels if panel.title]
    axes = [(panel.x_axis, panel.y_axis) for panel in panels]
    return canvas.figure(title, traces, canvas.side_by_side(axes, titles))


def theory(x: ArrayLike, y: ArrayLike, name: str, index: int = 0) -> Spec:
    """A curve that a result predicts; `index` tells several apart."""
    return canvas.line(x, y, style.theory_stroke(index), name)


def group_mark(index: int) -> Spec:
    """The mark of one of up to three samples that are drawn on top of each other."""
    colour, symbol = _GROUP_MARKS[index]
    return {"color": colour, "symbol": symbol, "size": 9, "line": {"width": 2}}


def histogram(values: Array, limits: Array) -> tuple[Array, Array]:
    """The bins' centres and densities. Values outside the limits count in the total."""
    counts, edges = np.histogram(values, _BINS, (limits[0], limits[1]))
    return (edges[1:] + edges[:-1]) / 2, counts / (len(values) * np.diff(edges))


def laws(
    samples: Mapping[str, Array], axis: str, law: Law | None = None, name: str = "", title: str = ""
) -> Panel:
    """Up to three samples' histograms, over the density called `name` that they should follow."""
    limits = np.quantile(np.concatenate(list(samples.values())), [0.001, 0.998])
    if law:  # Samples that miss their law must not push it out of sight.
        bulk = law.at[law.density > 0.02 * law.density.max()]
        limits = np.array([min(limits[0], bulk[0]), max(limits[1], bulk[-1])])
    traces = [
        canvas.points(*histogram(values, limits), group_mark(index), label)
        | {"mode": "lines+markers", "line": {"color": _GROUP_MARKS[index][0], "width": 0.7}}
        for index, (label, values) in enumerate(samples.items())
    ]
    if law:
        curve = theory(*law, name)
        traces.append(curve | {"line": curve["line"] | {"shape": "spline"}})
    x_axis = canvas.axis(axis, canvas.span(limits, 0.03))
    return Panel(traces, x_axis, from_zero("Density", traces), title)


def normal_law(variance: float) -> Law:
    """N(0, variance), out to 4.5 standard deviations."""
    z, scale = np.linspace(-4.5, 4.5, 61), np.sqrt(variance)
    return Law(scale * z, np.exp(-z * z / 2) / (scale * np.sqrt(2 * np.pi)))


def diagonal(clouds: Sequence[Spec], x_title: str, y_title: str, title: str = "") -> Panel:
    """Clouds of points, over the line on which their two coordinates are equal."""
    limits = canvas.span([value for cloud in clouds for value in (*cloud["x"], *cloud["y"])], 0.04)
    traces = [canvas.line(limits, limits, style.TRUTH_LINE, "Equal", legendrank=2000), *clouds]
    return Panel(traces, canvas.axis(x_title, limits), canvas.axis(y_title, limits), title)


def simulated(x: ArrayLike, comparisons: Sequence[Comparison]) -> Spec:
    """MILE's numbers at these places, with bars of two Monte Carlo errors."""
    mark = style.mark("mile", 10)
    bars = canvas.error_bars([2 * (each.error or 0) for each in comparisons], mark["color"])
    found = [each.found for each in comparisons]
    return canvas.points(x, found, mark, "MILE, simulated", error_y=bars)


def from_zero(title: str, traces: Sequence[Spec]) -> Spec:
    """A vertical axis from 0 to above these traces."""
    return canvas.axis(title, (0, 1.1 * max(max(trace["y"]) for trace in traces)))
