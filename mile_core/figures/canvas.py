"""Building blocks for figures: panels, lines, bands and animation controls."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core.pictures import DataPlot
from mile_core.figures.chart import Spec
from mile_core.figures.style import GREY, TRUTH_LINE

_GRID = "rgba(133,137,146,0.18)"
_UNIT_COLOURS = ("#6b8fb3", "#b3906b", "#7fa88b", "#a985a9", "#b37a7a", "#8f9440")
HEIGHT = 420
_LABEL_HEIGHT = 0.09  # As a share of the axis.


def values(array: ArrayLike) -> list[Any]:
    """A list for JSON, with None for whatever is not finite."""
    array = np.asarray(array, dtype=float)
    finite = np.isfinite(array)
    return array.tolist() if finite.all() else np.where(finite, array, np.array(None)).tolist()


def axis(title: str, limits: Sequence[float] | None = None, *, log: bool = False) -> Spec:
    """An axis with a title, and a fixed range if `limits` are given."""
    spec: Spec = {
        "title": {"text": title, "font": {"size": 15}, "standoff": 6},
        "tickfont": {"size": 14},
        "gridcolor": _GRID,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "power",
        "minexponent": 5,
        "separatethousands": True,
    }
    if limits is not None:
        spec["range"] = values(np.log10(limits) if log else limits)
    if log:
        spec["type"] = "log"
        if limits is not None:
            spec |= _log_ticks(*limits)
    return spec


def _log_ticks(low: float, high: float) -> Spec:
    """Whole labels such as 20 and 50, in place of plotly's bare leading digits."""
    decades = np.log10(high / low)
    leading = (1, 1.5, 2, 3, 5, 7) if decades < 0.9 else (1, 2, 5) if decades < 2.2 else (1,)
    powers = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 1, 1 + int(decades // 8))
    ticks = [digit * 10.0**power for power in powers for digit in leading]
    ticks = [tick for tick in ticks if low <= tick <= high]
    if len(ticks) < 2:
        return {}
    return {"tickvals": ticks, "ticktext": [_short(tick) for tick in ticks]}


def _short(tick: float) -> str:
    if tick >= 1e6 or tick < 1e-3:
        digit, power = f"{tick:.1e}".split("e")
        return ("" if digit == "1.0" else f"{float(digit):g}×") + f"10<sup>{int(power)}</sup>"
    return f"{tick:,.6g}"


def span(points: ArrayLike, margin: float = 0.08, *, log: bool = False) -> tuple[float, float]:
    """A padded range around the finite points, never of zero width."""
    flat = np.asarray(points, dtype=float).ravel()
    known = flat[np.isfinite(flat) & ((flat > 0) | (not log))]
    if log:
        low, high = span(np.log(known), margin)
        return float(np.exp(low)), float(np.exp(high))
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    pad = margin * (high - low) if high > low else 0.1 * max(abs(low), 1)
    return float(low - pad), float(high + pad)


def panel(index: int) -> Spec:
    """Puts a trace in a panel."""
    suffix = index + 1 if index else ""
    return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}


def side_by_side(
    axes: Sequence[tuple[Spec, Spec]], titles: Sequence[str] = (), *, shared_y: bool = False
) -> Spec:
    """The layout of panels in a row, from each one's x and y axis."""
    gap = 0.035 if shared_y else 0.1
    width = (1 - gap * (len(axes) - 1)) / len(axes)
    layout: Spec = {"annotations": []}
    for index, (x_axis, y_axis) in enumerate(axes):
        names, start = panel(index), index * (width + gap)
        if shared_y and index:
            y_axis = y_axis | {"matches": "y", "showticklabels": False, "title": {"text": ""}}
        top = 0.92 if titles else 1
        suffix = names["xaxis"][1:]
        layout[f"xaxis{suffix}"] = x_axis | {
            "domain": [start, min(1, start + width)],
            "anchor": names["yaxis"],
        }
        layout[f"yaxis{suffix}"] = y_axis | {"domain": [0, top], "anchor": names["xaxis"]}
        if titles:
            layout["annotations"].append(
                {"text": titles[index], "x": start + width / 2, "y": top, "showarrow": False}
                | {"xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
                | {"font": {"size": 15}}
            )
    return layout


def figure(title: str, traces: Iterable[Spec], layout: Spec) -> Spec:
    """A whole figure, with the title, legend and margins that all views share."""
    traces = list(traces)
    named = any(trace.get("name") and trace.get("showlegend", True) for trace in traces)
    common = {
        "title": {"text": title, "font": {"size": 18}, "x": 0, "xref": "container"}
        | {"y": 1, "yref": "container", "yanchor": "top"}
        | {"pad": {"t": 6, "l": 2, "b": 4}},
        "template": {"layout": {}},
        "font": {"size": 14},
        "height": HEIGHT,
        "margin": {"l": 60, "r": 14, "t": 54 if named else 32, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"}
        | {"font": {"size": 14}, "itemwidth": 40, "traceorder": "normal"}
        # A blank heading keeps room for the title, however many rows the legend wraps into.
        | {"title": {"text": "\u00a0", "side": "top", "font": {"size": 15}}},
        "showlegend": True,
        "hovermode": "closest",
    }
    return {"data": traces, "layout": common | layout}


def line(x: ArrayLike, y: ArrayLike, stroke: Spec, name: str | None = None, **more: Any) -> Spec:
    """A line through some points. One without a name stays out of the legend and of hovering."""
    trace = {"type": "scatter", "mode": "lines", "x": values(x), "y": values(y), "line": stroke}
    return trace | ({"name": name} if name else {"showlegend": False, "hoverinfo": "skip"}) | more


def points(x: ArrayLike, y: ArrayLike, marker: Spec, name: str | None = None, **more: Any) -> Spec:
    """As `line`, with markers and no line."""
    return line(x, y, {}, name, **({"mode": "markers", "marker": marker} | more))


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, **more: Any) -> Spec:
    """The area between two curves, filled, wherever both are finite."""
    x, low, high = np.asarray(x), np.asarray(low), np.asarray(high)
    known = np.isfinite(low) & np.isfinite(high)
    outline = np.r_[x[known], x[known][::-1]], np.r_[low[known], high[known][::-1]]
    return line(*outline, {"width": 0}, fill="toself", fillcolor=colour, **more)


def error_bars(errors: ArrayLike, colour: str) -> Spec:
    """A trace's `error_y`, for bars that reach so far each way."""
    return {"array": values(errors), "color": colour, "thickness": 1.5, "width": 4}


def truth_at(x: float, limits: Sequence[float], **more: Any) -> Spec:
    """A vertical line at the true value, between these heights."""
    return line([x, x], limits, TRUTH_LINE, "Truth", **more)


def you_are_here(x: float, limits: Sequence[float], **more: Any) -> Spec:
    """A vertical line at the sliders' value, between these heights."""
    return line(
        [x, x], limits, {"color": GREY, "width": 1, "dash": "4px,4px"}, "Your setting", **more
    )


def end_labels(curves: Sequence[Spec], limits: Sequence[float]) -> list[Spec]:
    """Each curve's name above its last point; or none, unless every name has room of its own."""
    ends, (low, high) = np.array([curve["y"][-1] for curve in curves], dtype=float), limits
    room = _LABEL_HEIGHT * (high - low)
    if not (np.diff([low - room, *np.sort(ends), high]) > room).all():
        return []
    return [caption(curve, -1, "top left", room / 4, weight=700) for curve in curves]


def caption(curve: Spec, point: int, side: str, lift: float = 0, weight: int = 400) -> Spec:
    """A curve's name, written beside one of its points."""
    x, y = curve["x"][point], curve["y"][point]
    font = {"color": curve["line"]["color"], "size": 15, "weight": weight}
    return (
        {key: curve[key] for key in ("xaxis", "yaxis", "legendgroup") if key in curve}
        | {"type": "scatter", "mode": "text", "x": [x], "y": [y + lift]}
        | {"text": [f"\u00a0{curve['name']}\u00a0"], "textposition": side, "textfont": font}
        | {"showlegend": False, "hoverinfo": "skip", "cliponaxis": False}
    )


def data_traces(plot: DataPlot) -> list[Spec]:
    """The traces of a data plot, in muted colours so that no unit is taken for an estimator."""
    traces = []
    for index, (x, y) in enumerate(zip(plot.x, plot.y, strict=True)):
        colour = _UNIT_COLOURS[index % len(_UNIT_COLOURS)]
        trace = line(x, y, {"color": colour, "width": 2}, marker={"color": colour, "size": 5})
        if not plot.joined:
            trace = points(x, y, {"color": colour, "size": 9, "opacity": 0.8})
        traces.append(trace | ({"mode": "lines+markers"} if plot.joined and len(x) < 30 else {}))
    if plot.true_slope is not None:
        ends = 3 * np.abs(plot.x).max() * np.array([-1, 1])
        traces.append(line(ends, plot.true_slope * ends, TRUTH_LINE))
    return traces


def data_axes(plots: Sequence[DataPlot]) -> tuple[Spec, Spec]:
    """Axes that hold every plot."""
    first = plots[0]
    x_axis = axis(first.x_label, span([plot.x for plot in plots], 0.05))
    if first.joined and first.x.shape[1] < 9:
        x_axis["dtick"] = 1
    return x_axis, axis(first.y_label, span([plot.y for plot in plots], 0.05))


def animated(
    spec: Spec,
    moving: Sequence[int],
    frames: Sequence[list[Spec]],
    names: Sequence[str],
    pace: int,
    *,
    shown: int = -1,
    redraw: bool = False,
) -> Spec:
    """Add Play and a scrubber. Each frame updates the `moving` traces; contours need `redraw`."""

    def play(target: object, duration: int) -> list[object]:
        timing = {"frame": {"duration": duration, "redraw": redraw}, "transition": {"duration": 0}}
        return [target, timing | {"mode": "immediate", "fromcurrent": True}]

    # Plotly paints a hovered button near-white in any theme, so the text must be dark.
    chrome = {"y": 0, "yanchor": "top", "bgcolor": "#e3e6ec", "bordercolor": GREY}
    buttons = [
        {"label": "▶ Play", "method": "animate", "args": play(None, pace)},
        {"label": "Pause", "method": "animate", "args": play([None], 0)},
    ]
    steps = [
        {"label": name, "method": "animate", "args": play([str(index)], 0)}
        for index, name in enumerate(names)
    ]
    controls = {
        "updatemenus": [
            chrome
            | {"type": "buttons", "direction": "left", "showactive": False, "buttons": buttons}
            | {
                "x": 0,
                "xanchor": "left",
                "pad": {"t": 46},
                "font": {"color": "#1c2028", "size": 14},
            }
        ],
        "sliders": [
            chrome
            | {"steps": steps, "active": shown % len(steps), "x": 0, "len": 1, "tickcolor": GREY}
            | {"pad": {"t": 46, "l": 150, "b": 0}, "currentvalue": {"visible": False}}
            | {"font": {"size": 12}, "ticklen": 3, "minorticklen": 2, "activebgcolor": "#1a80d0"}
        ],
        "height": spec["layout"]["height"] + 20,
    }
    named = [
        {"name": str(index), "traces": list(moving), "data": data}
        for index, data in enumerate(frames)
    ]
    return spec | {"layout": spec["layout"] | controls, "frames": named}
