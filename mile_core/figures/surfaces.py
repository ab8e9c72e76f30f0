"""The invariant likelihood over two parameters, as a contour plot or in three dimensions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mile_core.core import checks, words
from mile_core.core.pictures import Likelihood
from mile_core.errors import MileError
from mile_core.figures import canvas, selection, style, windows
from mile_core.figures.chart import Chart, Spec
from mile_core.numerics.arrays import Array

_LEVELS = 15
_RING = 3  # Half the 95% point of χ²(2).
# The plot brings its own light background; the legend may sit on a dark one.
_SHADES = [[0, "#aeb6c4"], [0.6, "#dcdfe0"], [1, "#fffbe0"]]
_LIMIT_COLOURS = ("#7a56c9", "#b36b00")
_OUTLINE = {"line": {"color": "white", "width": 1}}
_TRUTH_MARK = {"color": "#1c2028", "size": 16, "symbol": "star"} | _OUTLINE


@dataclass(frozen=True)
class _Plane:
    symbols: Sequence[str]
    x: Array
    y: Array
    height_at: Callable[[Array, Array], Array]
    heights: Array
    limits: Mapping[str, Array]
    # By method, and "truth": a point, or a line if it gives only one of the two parameters.
    marks: Mapping[str, tuple[Array, Array]]

    @property
    def step(self) -> float:
        """Between contours: 1, or more if most of the plane would lie below them all."""
        return max(1.0, float(f"{-np.quantile(self.heights, 0.55) / _LEVELS:.1g}"))

    def floored(self, heights: Array) -> Array:
        return np.maximum(heights, -_LEVELS * self.step).round(3)

    def trace(self, kind: str, heights: Array, name: str) -> Spec:
        grid = {"x": canvas.values(self.x), "y": canvas.values(self.y)}
        return {"type": kind, "name": name, "z": canvas.values(self.floored(heights))} | grid


def surface_chart(likelihood: Likelihood, over: tuple[str, str] | None, *, solid: bool) -> Chart:
    names = list(likelihood.truth)
    pair = [checks.choice("parameter", name, names) for name in over or (names[0], names[-1])]
    if len(pair) != 2 or pair[0] == pair[1]:
        raise MileError(f"A surface needs two different parameters, not {over!r}.")
    x, y = (np.linspace(*windows.window(likelihood, n, 5), likelihood.resolution) for n in pair)
    best = likelihood.estimates["mile"].first()

    def at(first: Array, second: Array) -> dict[str, Array]:
        held = {name: np.full(first.shape, best[name]) for name in names}
        return held | {pair[0]: first, pair[1]: second}

    peak = likelihood.loglik({name: np.array([best[name]]) for name in names})[0]

    def height_at(first: Array, second: Array) -> Array:
        return likelihood.loglik(at(first, second)) - peak

    grid = at(*np.meshgrid(x, y))
    truth = {name: np.array(value) for name, value in likelihood.truth.items()}
    limits = {text: limit(grid) - limit(truth) for text, limit in likelihood.limits.items()}
    marks, outside = _marks(likelihood, dict(zip(pair, (x, y), strict=True)))
    symbols = [style.symbol(name) for name in pair]
    plane = _Plane(symbols, x, y, height_at, height_at(grid[pair[0]], grid[pair[1]]), limits, marks)
    title = f"Invariant log-likelihood over {' and '.join(symbols)}"
    spec = canvas.figure(title, *(_solid if solid else _flat)(plane))

    reading = selection.estimates_sentence(
        likelihood.estimates, names[0], likelihood.truth[names[0]]
    )
    if held := [style.symbol(name) for name in names if name not in pair]:
        reading += f" This is a slice, with {words.listing(held)} held at MILE's estimate."
    if limits:
        reading += " The limits are the surface without its sampling noise, under each "
        reading += "asymptotics. They peak at the truth"
        reading += "." if solid else f", and each ring lies {_RING} below that peak."
    columns = {name: grid[name] for name in pair} | {"loglik": plane.heights} | limits
    table = pd.DataFrame({name: column.ravel() for name, column in columns.items()})
    notes = [f"Beyond the axes: {words.listing(outside)}."] if outside else []
    return Chart(spec, table, reading, tuple(notes))


def _marks(
    likelihood: Likelihood, grids: Mapping[str, Array]
) -> tuple[dict[str, tuple[Array, Array]], list[str]]:
    """What fits on the plane, MILE last so that it is on top, and the labels of what does not."""
    places = {method: found.first() for method, found in reversed([*likelihood.estimates.items()])}
    marks, outside = {}, []
    for method, place in ({"truth": likelihood.truth} | places).items():
        given = {name: np.array([place[name]]) for name in grids if name in place}
        if not all(windows.holds(grids[name], value[0]) for name, value in given.items()):
            outside.append(style.label(method))
        elif given:
            first, second = np.broadcast_arrays(*({**grids} | given).values())
            marks[method] = first, second
    return marks, outside


def _shaded(trace: Spec) -> Spec:
    bar = {"title": {"text": "Below the peak", "side": "right"}, "thickness": 14}
    return trace | {"colorscale": _SHADES, "colorbar": bar}


def _flat(plane: _Plane) -> tuple[list[Spec], Spec]:
    levels = {"start": (1 - _LEVELS) * plane.step, "end": -plane.step, "size": plane.step}
    thin = {"color": "rgba(28,32,40,0.25)", "width": 0.6}
    contour = _shaded(plane.trace("contour", plane.heights, "Log-likelihood"))
    traces = [contour | {"contours": levels, "line": thin}]
    for index, (text, limit) in enumerate(plane.limits.items()):
        ring = {"start": -_RING, "end": -_RING, "size": 1, "coloring": "none"}
        stroke = style.theory_stroke(index) | {"color": _LIMIT_COLOURS[index]}
        traces.append(
            plane.trace("contour", limit, text)
            | {"contours": ring, "line": stroke, "showscale": False, "showlegend": True}
            | {"hoverinfo": "skip"}
        )
    for name, (x, y) in plane.marks.items():
        if name == "truth":
            traces.append(canvas.points(x, y, _TRUTH_MARK, "Truth"))
        elif len(x) == 1:
            traces.append(canvas.points(x, y, style.mark(name, 13) | _OUTLINE, style.label(name)))
        else:
            traces.append(canvas.line(x, y, style.stroke(name, 2), style.label(name)))
    x_axis, y_axis = (
        canvas.axis(symbol, (grid[0], grid[-1]))
        for symbol, grid in zip(plane.symbols, (plane.x, plane.y), strict=True)
    )
    return traces, canvas.side_by_side([(x_axis, y_axis)])


def _solid(plane: _Plane) -> tuple[list[Spec], Spec]:
    rings = {"start": (2 - _LEVELS) * plane.step, "end": 0, "size": 2 * plane.step}
    surface = _shaded(plane.trace("surface", plane.heights, "Log-likelihood"))
    surface["contours"] = {"z": rings | {"show": True, "color": style.GREY}}
    traces = [surface | {"lighting": {"ambient": 0.9, "diffuse": 0.3}}]
    for colour, (text, limit) in zip(_LIMIT_COLOURS, plane.limits.items(), strict=False):
        traces.append(_wires(plane, limit) | {"name": text, "line": {"color": colour, "width": 3}})
    for name, (x, y) in plane.marks.items():
        colour = style.GREY if name == "truth" else style.LOOKS[name].colour
        shape = {"truth": "diamond", "mile": "circle"}.get(name, "square")
        just_above = plane.floored(plane.height_at(x, y)) + 0.3 * plane.step
        traces.append(
            {"type": "scatter3d", "name": "Truth" if name == "truth" else style.label(name)}
            | {"x": canvas.values(x), "y": canvas.values(y), "z": canvas.values(just_above)}
            | {"mode": "markers" if len(x) == 1 else "lines"}
            | {"marker": {"color": colour, "size": 7, "symbol": shape}}
            | {"line": {"color": colour, "width": 5}}
        )
    titles = zip("xyz", [*plane.symbols, ""], strict=True)
    scene: Spec = {
        f"{axis}axis": {"title": {"text": text}, "nticks": 5, "tickfont": {"size": 12}}
        for axis, text in titles
    }
    scene["camera"] = {"eye": {"x": 0.7, "y": -1.65, "z": 0.7}, "center": {"z": -0.33}}
    scene["aspectratio"] = {"x": 1.7, "y": 1.2, "z": 0.7}
    return traces, {"scene": scene, "margin": {"l": 0, "r": 0, "t": 56, "b": 0}}


def _wires(plane: _Plane, heights: Array) -> Spec:
    """A surface as a few cross-sections, so that it does not hide the one beneath."""
    x, y = np.meshgrid(plane.x, plane.y)
    z = np.where(heights > -_LEVELS * plane.step, heights, np.nan)
    apart = {
        axis: canvas.values(np.pad(grid[::6], ((0, 0), (0, 1)), constant_values=np.nan).ravel())
        for axis, grid in zip("xyz", (x, y, z), strict=True)
    }
    return {"type": "scatter3d", "mode": "lines"} | apart
