"""A map of where a simple approximation can be trusted."""

import numpy as np
import pandas as pd

from mile_core.core import words
from mile_core.core.pictures import CoverageMap
from mile_core.figures import canvas, style
from mile_core.figures.chart import Chart

_TRUSTED = 0.935
# From 70% to 95%, turning blue exactly where trust begins.
_TURN = (_TRUSTED - 0.7) / 0.25
_SHADES = [
    [0, "#c2571a"],
    [0.55, "#efb27c"],
    [_TURN, "#fbeedd"],
    [_TURN, "#cfe4f5"],
    [1, "#b5d5ef"],
]
_EDGE = "#7a56c9"


def coverage_map_chart(trust: CoverageMap) -> Chart:
    grid = {"type": "contour", "x": canvas.values(trust.x), "y": canvas.values(trust.y)}
    grid["z"] = canvas.values((100 * trust.coverage).round(2))
    bar = {"title": {"text": "Coverage, %", "side": "right"}, "thickness": 14}
    levels = {"start": 70, "end": 90, "size": 5, "coloring": "heatmap"}
    edge = {"start": 100 * _TRUSTED, "end": 100 * _TRUSTED, "size": 1, "coloring": "none"}
    x, y, coverage = trust.here
    marker = style.mark("mile", 14) | {"line": {"color": "white", "width": 2}}
    traces = [
        grid
        | {"colorscale": _SHADES, "zmin": 70, "zmax": 95, "colorbar": bar, "contours": levels}
        | {"name": "Coverage"},
        grid
        | {"contours": edge, "line": style.theory_stroke(0) | {"color": _EDGE}, "showscale": False}
        | {"name": f"{_TRUSTED:.1%} coverage", "showlegend": True, "hoverinfo": "skip"},
        canvas.points([x], [max(y, trust.y[0])], marker, "Your setting", cliponaxis=False),
    ]
    x_axis = canvas.axis(trust.x_label, trust.x[[0, -1]].tolist())
    y_axis = canvas.axis(trust.y_label, trust.y[[0, -1]].tolist(), log=True)
    title = f"Where {trust.name} intervals can be trusted"
    spec = canvas.figure(title, traces, canvas.side_by_side([(x_axis, y_axis)]))

    reading = (
        f"In large samples a 95% interval from the {trust.name} formula covers at least "
        f"{_TRUSTED:.1%} in the blue region."
    )
    if y > 0:
        reading += f" At the sliders' values it covers {words.percent(coverage)}."
    xs, ys = np.meshgrid(trust.x, trust.y)
    columns = {trust.x_label: xs, trust.y_label: ys, "coverage": trust.coverage}
    return Chart(spec, pd.DataFrame({k: v.ravel() for k, v in columns.items()}), reading)
