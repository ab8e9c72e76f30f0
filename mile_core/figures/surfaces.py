"""Both likelihoods over two parameters: as confidence regions, or in three dimensions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mile_core.core import checks, words
from mile_core.core.pictures import Likelihood, Surface
from mile_core.errors import MileError
from mile_core.figures import canvas, growing, selection, style, windows
from mile_core.figures.chart import Chart, Spec
from mile_core.figures.growing import Growth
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
_BOX = (2.9, 1.8, 1.15)
_MOST_ROUNDS = 40  # A tiny sample needs them; most need three.
_RIVALS_WITHIN = 25  # Reaches. Beyond, the regions would shrink to dots.


class _Grid(NamedTuple):
    x: Array
    y: Array
    heights: Array  # y × x, below the peak


@dataclass(frozen=True)
class _Plane:
    """Two parameters and the window on each, from the sample at the sliders' size."""

    own: Likelihood
    limits: Mapping[str, tuple[float, float]]

    @classmethod
    def of(cls, likelihood: Likelihood, over: tuple[str, str] | None) -> "_Plane":
        names = list(likelihood.truth)
        pair = [checks.choice("parameter", name, names) for name in over or (names[0], names[-1])]
        if len(pair) != 2 or pair[0] == pair[1]:
            raise MileError(f"A surface needs two different parameters, not {over!r}.")
        return cls(
            likelihood,
            {n: windows.window(likelihood, n, _RIVALS_WITHIN, regions=True) for n in pair},
        )

    @property
    def symbols(self) -> list[str]:
        return [style.symbol(name) for name in self.limits]

    def grids(self, likelihood: Likelihood, points: int) -> dict[str, _Grid]:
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
                heights = _profiled(likelihood, surface, theta, list(self.limits))
                top = surface({name: np.array([value]) for name, value in peak.items()})[0]
            grids[method] = _Grid(x, y, np.fmax(heights - top, -1e12))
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

    def chart(self, spec: Spec, grids: Mapping[str, _Grid], sentences: Sequence[str]) -> Chart:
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


def _profiled(
    likelihood: Likelihood, surface: Surface, theta: Mapping[str, object], free: Sequence[str]
) -> Array:
    """Maximised over the other parameters by parabolas, in one at a time: they barely interact."""
    at = dict(zip(theta, np.broadcast_arrays(*map(np.asarray, theta.values())), strict=True))
    best, held = surface(at), [name for name in at if name not in free]
    damping = {name: np.ones_like(best) for name in held}
    for _ in range(1 if windows.is_costly(likelihood) else _MOST_ROUNDS):
        promise = np.zeros_like(best)
        for name in held:
            low, high = likelihood.domain.get(name, (-np.inf, np.inf))
            reach = windows.reach(likelihood, name)
            here = np.clip(at[name], low + 1e-7 * reach, high - 1e-7 * reach)
            down, up = np.minimum(reach, here - low) / 20, np.minimum(reach, high - here) / 20
            left = (best - surface(at | {name: here - down})) / down
            right = (surface(at | {name: here + up}) - best) / up
            slope = (left * up + right * down) / (up + down)
            vertex = slope * (up + down) / (2 * (left - right))
            move = np.nan_to_num(np.where(left > right, vertex, np.sign(slope) * reach))
            move = damping[name] * np.clip(move, 0.5 * (low - here), 0.5 * (high - here))
            height = surface(at | {name: here + move})
            damping[name] = np.where(height > best, 1, damping[name] / 3)
            at[name], best = np.where(height > best, here + move, at[name]), np.fmax(height, best)
            promise = np.fmax(promise, slope * move)
        if not (promise > 0.005 * (1 + np.nanmax(best) - best)).any():
            break
    return best


def _bands(heights: Array) -> list[list[float]]:
    """Heights on a scale on which the confidence levels are 1, 2, …; linear in standard errors."""
    knots = np.sqrt([0, *_DROPS, 2 * _DROPS[-1]])
    scale = [*range(len(_DROPS) + 1), 7]
    bands = np.interp(np.sqrt(np.maximum(-heights, 0)), knots, scale).round(2)
    return [[band if band < 7 else 7 for band in row] for row in bands.tolist()]  # Short as JSON.


def _contour(grid: _Grid, name: str, first: int, last: int, size: int, **more: object) -> Spec:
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
    likelihood: Likelihood, over: tuple[str, str] | None, panels: Sequence[Growth]
) -> Chart:
    plane, at_95 = _Plane.of(likelihood, over), _LEVELS.index(0.95) + 1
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

    def draw(growth: Growth, each: Likelihood) -> list[Spec]:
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
                _contour(_Grid(x, y, heights), name, at_95, at_95, 1, line=dots, **ring)
                | {"visible": "legendonly"}
            )
        if "mle" in grids:
            name, stroke = (
                windows.NAMES["mle"],
                {"color": _ORANGES[1], "width": 2.5},
            )
            traces.append(_contour(grids["mle"], name, 1, len(_LEVELS), 2, line=stroke, **ring))
        for method, (x, y) in plane.marks(each).items():
            label = style.label(method)
            if len(plane.marks(likelihood)[method][0]) == 1:
                traces.append(canvas.points(x, y, style.mark(method, 13) | _OUTLINE, label))
            else:
                traces.append(canvas.line(x, y, style.stroke(method, 2.5), label))
        across, up = ([each.truth[name]] for name in plane.limits)
        return [*traces, canvas.points(across, up, _TRUTH_MARK, "Truth")]

    x_axis, y_axis = (
        canvas.axis(symbol, limits) | {"showgrid": False}
        for symbol, limits in zip(plane.symbols, plane.limits.values(), strict=True)
    )
    title = f"Confidence regions for {' and '.join(plane.symbols)}"
    spec = growing.playable(title, panels, (x_axis, y_axis), draw)
    spec["layout"]["plot_bgcolor"] = _VIRIDIS[-1]
    rings = ["The orange rings are the ordinary likelihood's 50%, 95% and 99.9% regions."]
    fate = growing.destinations(panels, list(plane.limits))
    return plane.chart(spec, own, [*rings * ("mle" in own), fate])


def surface_chart(likelihood: Likelihood, over: tuple[str, str] | None) -> Chart:
    plane = _Plane.of(likelihood, over)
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
    truth = [np.array([likelihood.truth[name]]) for name in plane.limits]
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
    which = "the invariant likelihood in green and yellow, and the ordinary one in orange"
    shown = f"The domes are {which}, each measured from its own peak." if "mle" in grids else ""
    return plane.chart(
        spec, grids, [shown, "A dark ring encloses a 95% confidence region."][not shown :]
    )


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
