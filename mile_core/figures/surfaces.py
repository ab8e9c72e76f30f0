"""The invariant likelihood over two parameters, as a contour plot or in three dimensions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mile_core.base import checks
from mile_core.base.exhibits import Landscape
from mile_core.errors import MileError
from mile_core.figures import canvas, selection, style, windows, words
from mile_core.figures.chart import Chart, Spec
from mile_core.numerics.arrays import Array

_FLOOR = -15.0
_RING = -3.0  # Half the 95% point of χ²(2).
# The plot brings its own background, so its marks need only suit these.
_SHADES = [[0, "#aeb6c4"], [0.6, "#dcdfe0"], [1, "#fffbe0"]]
_INK = "#1c2028"
_LIMIT_COLOURS = (_INK, "#b36b00")
_TRUTH_MARK = {"color": _INK, "size": 15, "symbol": "star", "line": {"color": "white", "width": 1}}


def surface_chart(landscape: Landscape, over: tuple[str, str] | None, *, solid: bool) -> Chart:
    names = list(landscape.truth)
    pair = [checks.choice("parameter", name, names) for name in over or (names[0], names[-1])]
    if len(pair) != 2 or pair[0] == pair[1]:
        raise MileError(f"A surface needs two different parameters, not {over!r}.")
    x, y = (np.linspace(*windows.window(landscape, n, 3), landscape.resolution) for n in pair)
    best = landscape.estimates["mile"].first()

    def at(first: Array, second: Array) -> dict[str, Array]:
        held = {name: np.full(first.shape, best[name]) for name in names}
        return held | {pair[0]: first, pair[1]: second}

    plane = at(*np.meshgrid(x, y))
    peak = landscape.loglik({name: np.array([best[name]]) for name in names})[0]
    truth = {name: np.array(value) for name, value in landscape.truth.items()}
    heights = landscape.loglik(plane) - peak
    limits = {text: limit(plane) - limit(truth) for text, limit in landscape.limits.items()}

    places = {m: [e.first().get(name) for name in pair] for m, e in landscape.estimates.items()}
    marks, outside = {"truth": [landscape.truth[name] for name in pair]}, []
    for method, place in reversed(places.items()):
        if all(v is None or _within(v, grid) for v, grid in zip(place, (x, y), strict=True)):
            marks[method] = place  # type: ignore[assignment]
        else:
            outside.append(style.label(method))

    symbols = [style.symbol(name) for name in pair]
    if solid:
        paths = {
            name: _mark_path(place, x, y) for name, place in marks.items() if place != [None, None]
        }
        lifted = {n: (*path, landscape.loglik(at(*path)) - peak) for n, path in paths.items()}
        traces, layout = _solid(x, y, heights, limits, lifted, symbols)
    else:
        traces, layout = _flat(x, y, heights, limits, marks, symbols)
    spec = canvas.figure(f"Invariant log-likelihood over {' and '.join(symbols)}", traces, layout)

    reading = selection.estimates_sentence(landscape.estimates, names[0], landscape.truth[names[0]])
    if held := [style.symbol(name) for name in names if name not in pair]:
        reading += f" This is a slice, with {words.listing(held)} held at MILE's estimate."
    if limits:
        reading += (
            " The limits are what the surface approaches under each asymptotics; they peak at the "
            "truth" + ("." if solid else ", and each ring lies 3 below its peak.")
        )
    columns = {name: plane[name] for name in pair} | {"loglik": heights} | limits
    table = pd.DataFrame({name: column.ravel() for name, column in columns.items()})
    notes = [f"Beyond the axes: {words.listing(outside)}."] if outside else []
    return Chart(spec, table, reading, tuple(notes))


def _within(value: float, grid: Array) -> bool:
    return bool(abs(value - grid.mean()) <= 0.501 * np.ptp(grid))


def _mark_path(place: list[float], x: Array, y: Array) -> tuple[Array, Array]:
    """A point, or a line for an estimator that gives only one of the two parameters."""
    first, second = (
        grid if v is None else np.array([v]) for v, grid in zip(place, (x, y), strict=True)
    )
    first, second = np.broadcast_arrays(first, second)
    return first, second


def _floored(heights: Array) -> list[list[float]]:
    return canvas.values(np.maximum(heights, _FLOOR).round(3))


def _colour_bar() -> Spec:
    bar = {"title": {"text": "Below the peak", "side": "right"}, "thickness": 14}
    return {"colorscale": _SHADES, "colorbar": bar}


def _flat(
    x: Array,
    y: Array,
    heights: Array,
    limits: Mapping[str, Array],
    marks: Mapping[str, list[float]],
    symbols: list[str],
) -> tuple[list[Spec], Spec]:
    grid: Spec = {"type": "contour", "x": canvas.values(x), "y": canvas.values(y)}
    levels = {"start": _FLOOR + 1, "end": -1, "size": 1}
    thin = {"color": "rgba(28,32,40,0.25)", "width": 0.6}
    traces: list[Spec] = [
        grid | _colour_bar() | {"z": _floored(heights), "contours": levels, "line": thin}
    ]
    traces[0]["name"] = "Log-likelihood"
    for index, (text, limit) in enumerate(limits.items()):
        ring = {"start": _RING, "end": _RING, "size": 1, "coloring": "none"}
        stroke = style.theory_stroke(index) | {"color": _LIMIT_COLOURS[index]}
        traces.append(
            grid
            | {"z": _floored(limit), "contours": ring, "line": stroke, "name": text}
            | {"showscale": False, "showlegend": True, "hoverinfo": "skip"}
        )
    for name, place in marks.items():
        if name == "truth":
            traces.append(canvas.points(place[:1], place[1:], _TRUTH_MARK, "Truth"))
        elif None not in place:
            marker = style.mark(name, 13) | {"line": {"color": "white", "width": 1}}
            traces.append(canvas.points(place[:1], place[1:], marker, style.label(name)))
        elif place != [None, None]:
            traces.append(
                canvas.line(*_mark_path(place, x, y), style.stroke(name, 2), style.label(name))
            )
    axes = (
        canvas.axis(symbols[0], x[[0, -1]].tolist()),
        canvas.axis(symbols[1], y[[0, -1]].tolist()),
    )
    return traces, canvas.side_by_side([axes])


def _solid(
    x: Array,
    y: Array,
    heights: Array,
    limits: Mapping[str, Array],
    marks: Mapping[str, tuple[Array, Array, Array]],
    symbols: list[str],
) -> tuple[list[Spec], Spec]:
    grid: Spec = {"type": "surface", "x": canvas.values(x), "y": canvas.values(y)}
    rings = {"z": {"show": True, "start": _FLOOR + 1, "end": 0, "size": 2, "color": style.GREY}}
    traces: list[Spec] = [grid | _colour_bar() | {"z": _floored(heights), "contours": rings}]
    traces[0] |= {"name": "Log-likelihood", "opacity": 0.92}
    for index, (text, limit) in enumerate(limits.items()):
        colour = style.theory_stroke(index + 1)["color"]
        traces.append(
            grid
            | {"z": canvas.values(np.where(limit > _FLOOR, limit.round(3), np.nan)), "name": text}
            | {"colorscale": [[0, colour], [1, colour]], "opacity": 0.35, "showscale": False}
            | {"showlegend": True, "visible": "legendonly" if index else True}
        )
    for name, (first, second, height) in marks.items():
        colour = style.GREY if name == "truth" else style.LOOKS[name].colour
        shape = {"truth": "diamond", "mile": "circle"}.get(name, "square")
        traces.append(
            {"type": "scatter3d", "x": canvas.values(first), "y": canvas.values(second)}
            | {"z": canvas.values(np.maximum(height, _FLOOR) + 0.3)}
            | {"name": "Truth" if name == "truth" else style.label(name)}
            | {"mode": "markers" if len(first) == 1 else "lines"}
            | {"marker": {"color": colour, "size": 7, "symbol": shape}}
            | {"line": {"color": colour, "width": 5}}
        )
    titles = zip("xyz", [*symbols, "Below the peak"], strict=True)
    scene: Spec = {f"{k}axis": {"title": {"text": text}, "nticks": 5} for k, text in titles}
    scene["camera"] = {"eye": {"x": 1.1, "y": -1.45, "z": 0.8}, "center": {"z": -0.2}}
    scene["aspectratio"] = {"x": 1.3, "y": 1.3, "z": 0.7}
    return traces, {"scene": scene, "height": canvas.HEIGHT + 40}
