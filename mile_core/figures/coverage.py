"""How often 95% intervals hold the truth: along one axis, and over a map of two."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mile_core.core import words
from mile_core.core.pictures import CoverageMap
from mile_core.figures import canvas, evidence, style
from mile_core.figures.along_axis import BARS, Subplot, Sweep, table_of
from mile_core.figures.chart import Chart
from mile_core.numerics.arrays import Array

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


def coverage_chart(sweep: Sweep, methods: Sequence[str], notes: Sequence[str]) -> Chart:
    """The coverage of each method's interval, and of MILE's other sets, along an axis."""
    theory, rivals = sweep.theory, [method for method in methods if method != "mile"]
    own = ["mile", *sweep.results[0].covered]
    names = {name: style.label(name) for name in (*own, *rivals)}
    names["mile"] = f"{theory.wald_label} (MILE)"
    rates = {
        name: np.array([each.coverage(name, theory.headline) for each in sweep.results])
        for name in names
    }

    x = sweep.points.positions
    promise = canvas.line([x[0], x[-1]], [0.95] * 2, style.TRUTH_LINE, "Promised")
    traces = {name: sweep.trace(name, text, rates[name]) for name, text in names.items()}

    def panel(shown: Sequence[str]) -> Subplot:
        limits = canvas.span(np.r_[1, 0.85, *(rates[name][:, 0] for name in shown)], 0.04)
        return [promise, *(traces[name] for name in shown)], limits

    spec = sweep.figure(
        f"Coverage of 95% intervals for {style.symbol(theory.headline)}",
        overview=panel(list(names)),
        detail=panel([name for name in names if name in own or (rates[name][:, 0] > 0.85).all()]),
        titles=["All intervals", "The best, magnified"],
        y_axis=lambda ends: canvas.axis("Coverage", ends) | {"tickformat": ".0%"},
    )
    found = [
        f"{words.percent(rates[name][sweep.here, 0])} for {text}"
        for name, text in names.items()
        if np.isfinite(rates[name][sweep.here, 0])
    ]
    coverage = f"coverage is {words.listing(found)}" if found else "no interval exists"
    table = table_of({name: (sweep.points, each[:, 0], each[:, 1]) for name, each in rates.items()})
    notes = [*theory.design_notes(), *_broken_promises(sweep, names, rates), *notes]
    return Chart(spec, table, f"At {sweep.at(sweep.here)}, {coverage}. {BARS}", tuple(notes))


def _broken_promises(
    sweep: Sweep, names: Mapping[str, str], rates: Mapping[str, Array]
) -> list[str]:
    """Each interval's worst point, for each reason that it has to miss 95%."""
    worst: dict[tuple[str, str], int] = {}
    for name, each in rates.items():
        misses = np.abs(each[:, 0] - 0.95)
        for index in np.lexsort([np.arange(len(each)) == sweep.here, misses]).tolist():
            result, parameter = sweep.results[index], sweep.theory.headline
            if evidence.misses_promise(each[index, 0], result.succeeded(name, parameter)):
                why = evidence.coverage_reason(result, name, parameter, each[index, 0])
                worst[name, why] = index
    gaps = evidence.coverage_gaps(
        (f"{words.percent(rates[name][index, 0])} for {names[name]} at {sweep.at(index)}", why)
        for (name, why), index in worst.items()
    )
    return evidence.gap_notes(gaps)


def coverage_map_chart(trust: CoverageMap) -> Chart:
    """One interval's coverage over two axes, in blue where it can be trusted."""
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
        f"At this sample size and with normal errors, the {trust.name} 95% interval covers at "
        f"least {_TRUSTED:.1%} in the blue region. At the sliders' values it covers "
        f"{words.percent(coverage)}."
    )
    xs, ys = np.meshgrid(trust.x, trust.y)
    columns = {trust.x_label: xs, trust.y_label: ys, "coverage": trust.coverage}
    return Chart(spec, pd.DataFrame({k: v.ravel() for k, v in columns.items()}), reading)
