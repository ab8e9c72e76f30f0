"""Both likelihoods over two parameters: as confidence regions, or in three dimensions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mile_core.core import checks, words
from mile_core.core.pictures import Likelihood
from mile_core.errors import MileError
from mile_core.figures import canvas, playback, regions, selection, style, windows
from mile_core.figures.chart import Chart, Spec
from mile_core.figures.playback import GrowingSample
from mile_core.numerics.arrays import Array

_LEVELS = (0.5, 0.8, 0.95, 0.99, 0.999)
# With two parameters, a region of level p is where the log-likelihood is above ln(1 − p).
_DROPS = -np.log1p(-np.array(_LEVELS))
_VIRIDIS = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#2c1654")  # From the peak down.
_ORANGES = ("#ffd9a8", "#ff9d3c", "#d55e00", "#7a2f00")
_OUTLINE = {"line": {"color": "white", "width": 1.5}}
_TRUTH_MARK = {"color": "white", "size": 19, "symbol": "star"}
_TRUTH_MARK |= {"line": {"color": "#1c2028", "width": 1.5}}
_TABLE_NAMES = {"mile": "invariant", "mle": "ordinary"}
_POPULATION_MARK = {"color": "#b4b8c2", "size": 13, "symbol": "star-open", "line": {"width": 1.5}}
_BOX = (2.9, 1.8, 1.15)
_RIVALS_WITHIN = 25  # Reaches. Beyond, the regions would shrink to dots.


class _Heights(NamedTuple):
    x: Array
    y: Array
    heights: Array  # y × x, below the peak


def checked_pair(likelihood: Likelihood, over: Sequence[str] | None) -> tuple[str, ...]:
    """The two parameters to draw over; by default the first and the last."""
    names = list(likelihood.truth)
    pair = tuple(checks.choice("parameter", name, names) for name in over or (names[0], names[-1]))
    if len(pair) != 2 or pair[0] == pair[1]:
        raise MileError(f"A surface needs two different parameters, not {over!r}.")
    return pair


@dataclass(frozen=True)
class _Plane:
    """Two parameters and the window on each, from the sample at the sliders' size."""

    own: Likelihood
    limits: Mapping[str, tuple[float, float]]

    @classmethod
    def of(cls, likelihood: Likelihood, pair: Sequence[str]) -> "_Plane":
        return cls(
            likelihood,
            {n: windows.window(likelihood, n, _RIVALS_WITHIN, regions=True) for n in pair},
        )

    @property
    def symbols(self) -> list[str]:
        return [style.symbol(name) for name in self.limits]

    def grids(self, likelihood: Likelihood, points: int) -> dict[str, _Heights]:
        """By the method that maximises it, each likelihood profiled over the other parameters."""
        surfaces = {"mile": likelihood.loglik, "mle": likelihood.ordinary}
        grids = {}
        for method, surface in surfaces.items():
            if surface is None:
                continue
            found = likelihood.estimates[method].first()
            peak = {name: found[name] for name in self.own.truth}
            x, y = self.around(likelihood, peak, points)
            theta = peak | dict(zip(self.limits, np.meshgrid(x, y), strict=True))
            with np.errstate(divide="ignore", invalid="ignore"):
                heights = regions.profiled(likelihood, surface, theta, list(self.limits))
                top = surface({name: np.array([value]) for name, value in peak.items()})[0]
            grids[method] = _Heights(x, y, np.fmax(heights - top, -1e12))
        return grids

    def around(
        self, likelihood: Likelihood, centre: Mapping[str, float], points: int
    ) -> list[Array]:
        return [
            windows.around(likelihood, name, centre[name], limits, points)
            for name, limits in self.limits.items()
        ]

    def marks(self, likelihood: Likelihood) -> dict[str, tuple[Array, Array]]:
        """Each estimate's point, or a line if it has one of the two parameters. MILE is last."""
        marks = {}
        for method in reversed(list(self.own.estimates)):
            place = likelihood.estimates[method].first() if method in likelihood.estimates else {}
            ends = [[place[n]] if n in place else limits for n, limits in self.limits.items()]
            first, second = np.broadcast_arrays(*ends)
            if place.keys() & self.limits.keys():
                marks[method] = first, second
            elif self.own.estimates[method].values.keys() & self.limits.keys():
                marks[method] = np.empty(0), np.empty(0)  # Play does not refit every rival.
        return marks

    def chart(self, spec: Spec, grids: Mapping[str, _Heights], sentences: Sequence[str]) -> Chart:
        own, headline = self.own, next(iter(self.own.truth))
        found = selection.estimates_sentence(own.estimates, headline, own.truth[headline])
        blocks = [
            pd.DataFrame(
                {n: g.ravel() for n, g in zip(self.limits, np.meshgrid(x, y), strict=True)}
            ).assign(loglik=heights.ravel(), likelihood=_TABLE_NAMES[method])
            for method, (x, y, heights) in grids.items()
        ]
        notes = [
            f"{style.label(method)} lies outside the picture, at {style.symbol(name)} = "
            f"{words.number(place[name])}."
            for method, estimates in own.estimates.items()
            for name, limits in self.limits.items()
            if name in (place := estimates.first())
            and not windows.holds(np.array(limits), place[name])
        ]
        if others := [style.symbol(name) for name in own.truth if name not in self.limits]:
            notes.append(f"At each point the likelihood is maximised over {words.listing(others)}.")
        table = pd.concat(blocks, ignore_index=True)
        return Chart(spec, table, " ".join([found, *sentences]), tuple(notes))


def _bands(heights: Array) -> list[list[float]]:
    """Heights on a scale on which the confidence levels are 1, 2, …; linear in standard errors."""
    knots = np.sqrt([0, *_DROPS, 2 * _DROPS[-1]])
    scale = [*range(len(_DROPS) + 1), 7]
    bands = np.interp(np.sqrt(np.maximum(-heights, 0)), knots, scale).round(2)
    return [[band if band < 7 else 7 for band in row] for row in bands.tolist()]  # Short as JSON.


def _contour(grid: _Heights, name: str, first: int, last: int, size: int, **more: object) -> Spec:
    trace = {
        "type": "contour",
        "name": name,
        "x": canvas.values(grid.x),
        "y": canvas.values(grid.y),
    }
    levels: Spec = {"start": first, "end": last, "size": size}
    levels |= {} if "colorscale" in more else {"coloring": "none"}
    return trace | {"z": _bands(grid.heights), "contours": levels, "hoverinfo": "x+y"} | more


def contour_chart(
    likelihood: Likelihood, pair: Sequence[str], panels: Sequence[GrowingSample]
) -> Chart:
    """Confidence regions over a pair of parameters, which Play tightens as the sample grows."""
    plane, at_95 = _Plane.of(likelihood, pair), _LEVELS.index(0.95) + 1
    own = plane.grids(likelihood, likelihood.resolution)
    ticks = {
        "tickvals": [*range(1, len(_LEVELS) + 1)],
        "ticktext": [f"{100 * p:g}%" for p in _LEVELS],
    }
    filled = {
        "colorscale": [[i / (len(_VIRIDIS) - 1), colour] for i, colour in enumerate(_VIRIDIS)],
        "colorbar": {"title": {"text": "Invariant likelihood", "side": "right"}}
        | {"thickness": 14, **ticks},
        "line": {"color": "rgba(255,255,255,0.35)", "width": 0.5},
    }
    ring = {"showscale": False, "showlegend": True}

    def draw(growth: GrowingSample, each: Likelihood) -> list[Spec]:
        points = max(17, 2 * each.resolution // 5)
        grids = own if each is likelihood else plane.grids(each, points)
        traces = [_contour(grids["mile"], windows.NAMES["mile"], 1, len(_LEVELS), 1, **filled)]
        if limit := each.limits.get(growth.path):
            x, y = plane.around(each, each.truth, points)
            theta = dict(zip(plane.limits, np.meshgrid(x, y), strict=True))
            heights = limit(theta) - limit({n: np.array(v) for n, v in each.truth.items()})
            dots = {"color": "#c9b8ff", "width": 2.5, "dash": "dot"}
            name = "Limit's 95%"
            traces.append(
                _contour(_Heights(x, y, heights), name, at_95, at_95, 1, line=dots, **ring)
                | {"visible": "legendonly"}
            )
        if "mle" in grids:
            name, stroke = windows.NAMES["mle"], {"color": _ORANGES[1], "width": 2.5}
            traces.append(_contour(grids["mle"], name, 1, len(_LEVELS), 2, line=stroke, **ring))
        for method, (x, y) in plane.marks(each).items():
            label = style.label(method)
            if len(plane.marks(likelihood)[method][0]) == 1:
                traces.append(canvas.points(x, y, style.mark(method, 13) | _OUTLINE, label))
            else:
                traces.append(canvas.line(x, y, style.stroke(method, 2.5), label))
        if regions.differing(likelihood, pair):
            across, up = ([each.truth[name]] for name in pair)
            traces.append(canvas.points(across, up, _POPULATION_MARK, "Population"))
        across, up = ([each.target[name]] for name in pair)
        return [*traces, canvas.points(across, up, _TRUTH_MARK, "Truth")]

    x_axis, y_axis = (
        canvas.axis(symbol, limits) | {"showgrid": False}
        for symbol, limits in zip(plane.symbols, plane.limits.values(), strict=True)
    )
    title = f"Confidence regions for {' and '.join(plane.symbols)}"
    spec = playback.playable(title, panels, (x_axis, y_axis), draw)
    spec["layout"]["plot_bgcolor"] = _VIRIDIS[-1]
    sentences = [playback.destinations(panels, pair)]
    if "mle" in own:
        sentences.insert(
            0, "The orange rings are the ordinary likelihood's 50%, 95% and 99.9% regions."
        )
    return plane.chart(spec, own, sentences)


def surface_chart(likelihood: Likelihood, pair: Sequence[str]) -> Chart:
    """Each likelihood as a dome over a pair of parameters."""
    plane = _Plane.of(likelihood, pair)
    grids = plane.grids(likelihood, likelihood.resolution)
    # The axis cuts the domes off, at a depth where they are wide enough to fill the frame.
    x, y, heights = grids["mile"]
    areas = np.outer(np.gradient(y), np.gradient(x))
    depth = float(-np.quantile(heights, 0.85, weights=areas, method="inverted_cdf"))
    depth = max(depth, min(_DROPS[-1], -heights.min()), 0.1)
    top = 0.1 * depth

    traces = []
    for method, (x, y, heights) in grids.items():
        colours = (_VIRIDIS if method == "mile" else _ORANGES)[::-1]
        ring = {"show": True, "start": -_DROPS[2], "end": 0, "size": 100, "color": "#1c2028"}
        traces.append(
            {"type": "surface", "name": windows.NAMES[method], "showlegend": True}
            | {"x": canvas.values(x), "y": canvas.values(y)}
            | {"z": canvas.values(np.maximum(heights, -5 * depth).round(3))}
            | {"colorscale": [[i / (len(colours) - 1), c] for i, c in enumerate(colours)]}
            | {"cmin": -depth, "cmax": 0, "showscale": False, "contours": {"z": ring}}
            | {"lighting": {"ambient": 0.8, "diffuse": 0.45, "specular": 0.1, "roughness": 0.8}}
        )
    truth = [np.array([likelihood.target[name]]) for name in plane.limits]
    for method, (x, y) in {"truth": truth, **plane.marks(likelihood)}.items():
        colour = style.GREY if method == "truth" else style.STYLES[method].colour
        symbol = {"truth": "diamond", "mile": "circle"}.get(method, "square")
        # A point stands on a pole that clears both domes. A line lies on the ground.
        z = np.array([-depth, 0.6 * top] if len(x) == 1 else [-0.995 * depth] * 2)
        x, y, _ = np.broadcast_arrays(x, y, z)
        traces.append(
            {"type": "scatter3d", "name": "Truth" if method == "truth" else style.label(method)}
            | {"x": canvas.values(x), "y": canvas.values(y), "z": canvas.values(z)}
            | {"mode": "lines+markers" if z[1] > 0 else "lines"}
            | {"marker": {"color": colour, "size": [0, 16], "symbol": symbol, "opacity": 1}}
            | {"line": {"color": colour, "width": 6}}
        )
    ranges = [*plane.limits.values(), (-depth, top)]
    scene: Spec = {
        f"{letter}axis": {"title": {"text": text}, "range": canvas.values(ends), "nticks": 5}
        | {"tickfont": {"size": 12}}
        for letter, text, ends in zip(
            "xyz", [*plane.symbols, "Below the peak"], ranges, strict=True
        )
    }
    scene["aspectratio"] = dict(zip("xyz", _BOX, strict=True))
    scene["camera"] = {"eye": _eye(plane), "center": {"z": -0.08}}
    scene["camera"]["projection"] = {"type": "orthographic"}  # Heights compare across the plane.
    layout = {"scene": scene, "margin": {"l": 0, "r": 0, "t": 56, "b": 0}}
    spec = canvas.figure(f"Log-likelihood over {' and '.join(plane.symbols)}", traces, layout)
    sentences = ["A dark ring encloses a 95% confidence region."]
    if "mle" in grids:
        which = "the invariant likelihood in green and yellow, and the ordinary one in orange"
        sentences.insert(0, f"The domes are {which}, each measured from its own peak.")
    return plane.chart(spec, grids, sentences)


def _eye(plane: _Plane) -> dict[str, float]:
    """Across the line between the two peaks, so that neither dome hides the other."""
    turn, estimates = 0.3, plane.own.estimates
    if plane.own.ordinary is not None:
        across, along = (
            side * (estimates["mle"].first()[name] - estimates["mile"].first()[name]) / np.ptp(ends)
            for side, (name, ends) in zip(_BOX, plane.limits.items(), strict=False)
        )
        if np.hypot(across, along) > 0.02:
            turn = np.arctan(along / (across or -1e-9))
            turn = np.copysign(np.clip(abs(turn), 0.3, 0.6), turn)
    return {"x": float(1.95 * np.sin(turn)), "y": float(-1.95 * np.cos(turn)), "z": 0.42}
