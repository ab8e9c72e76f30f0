"""The class's samples on the projector: dots over each sampling distribution, and intervals."""

from typing import NamedTuple

import numpy as np

from mile_core.core import words
from mile_core.figures import canvas, style
from mile_core.figures.chart import Spec
from mile_core.figures.sampling import bulk_range
from mile_core.numerics.arrays import Array, Index
from mile_core.site.classes.samples import Draws, Simulation

Range = tuple[float, float]
_MOST_BINS, _LEAST_BINS = 24, 4
_DOTS_ACROSS = 70  # A bin should be about as wide as a dot.
_DOMAINS = {"xaxis": [0, 0.64], "xaxis2": [0.73, 1]}  # The dots, and the intervals beside them.
_MISS_COLOUR = "#d81b60"
_ROW_HEIGHT = 0.8  # Of the 1 that each estimator has. Its name takes the rest.
_LEAST_ROWS = 10  # Of intervals, so that the first few are not spread over the screen.


class _Row(NamedTuple):
    number: int  # From the bottom.
    rows: int
    limits: Range


def class_figure(simulation: Simulation, drawn: int) -> tuple[Spec, list[str]]:
    """The figure of the first `drawn` students' samples, and notices of what it cannot show."""
    plan, students = simulation.plan, simulation.students[:drawn]
    known = {
        method: values
        for method in plan.methods
        if len(values := _finite(simulation.distribution.estimates(method)))
    }
    ranges = {method: bulk_range(values) for method, values in known.items()}
    limits = canvas.span([plan.truth, *np.ravel(list(ranges.values()))], 0.06)
    symbol = style.symbol(plan.parameter)

    traces, outside = [], []
    for row, method in enumerate(reversed(known)):
        place = _Row(row, len(known), limits)
        traces += _pile(method, place, known[method], ranges[method], students)
        values = _finite(students.estimates(method))
        if count := int(((values < limits[0]) | (values > limits[1])).sum()):
            outside.append(f"{count} from {style.label(method)}")
    heights = (-0.06, len(known))
    traces += [canvas.truth_at(plan.truth, heights), *_legend(len(simulation.distribution))]
    x_axis = canvas.axis(f"Estimate of {symbol}", limits) | {"nticks": 7}
    y_axis = canvas.axis("", heights) | {"showticklabels": False, "showgrid": False}
    axes, titles = [(x_axis, y_axis)], ["Each dot is a student's estimate"]

    if np.isfinite(simulation.distribution.half_widths("mile")).any():
        more, interval_axes = _intervals(simulation, students, ranges["mile"])
        traces += [trace | canvas.panel(1) for trace in more]
        axes.append(interval_axes)
        titles.append("MILE's 95% intervals")

    count = len(students)
    title = f"Estimates of {symbol} in our {count:,} sample{'' if count == 1 else 's'}"
    if not count:
        title = "Press “Draw my sample” on your phone"
    notices = []
    if outside:
        notices.append(f"Triangles stand for estimates beyond the axis: {words.listing(outside)}.")
    layout = canvas.side_by_side(axes, titles)
    if len(axes) > 1:
        for heading, (name, domain) in zip(layout["annotations"], _DOMAINS.items(), strict=True):
            layout[name]["domain"], heading["x"] = domain, sum(domain) / 2
    layout["margin"] = {"l": 10, "r": 14, "t": 54, "b": 44}
    layout["annotations"] += [_row_name(method, row) for row, method in enumerate(reversed(known))]
    return canvas.figure(title, traces, layout), notices


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _pile(
    method: str, place: _Row, distribution: Array, bulk: Range, students: Draws
) -> list[Spec]:
    """One estimator's row: its histogram, and the students' dots stacked in its bins.

    A dot is as tall as its share of the class, so the pile tends to the histogram's outline. While
    that would be too tall for the row, dots are stacked closer.
    """
    row, rows, limits = place
    bins = int(np.clip(_DOTS_ACROSS * np.ptp(bulk) / np.ptp(limits), _LEAST_BINS, _MOST_BINS))
    width = (bulk[1] - bulk[0]) / bins

    def bins_of(values: Array) -> Index:
        return np.floor((values - bulk[0]) / width).astype(int)

    inside = distribution[(distribution >= bulk[0]) & (distribution <= bulk[1])]
    shares = np.bincount(bins_of(inside).clip(max=bins - 1), minlength=bins) / len(distribution)
    scale = 0.85 * _ROW_HEIGHT / shares.max()
    edges = bulk[0] + width * np.arange(bins + 1)
    outline = canvas.line(
        np.repeat(edges, 2),
        row + np.r_[0, np.repeat(scale * shares, 2), 0],
        {"color": style.tint(method, 0.6), "width": 1},
        fill="toself",
        fillcolor=style.tint(method, 0.16),
    )

    seats = np.flatnonzero(np.isfinite(students.estimates(method)))
    values = students.estimates(method)[seats]
    margin = 0.01 * (limits[1] - limits[0])
    beyond = (values > limits[1]).astype(int) - (values < limits[0])
    places = np.choose(beyond + 1, [limits[0] + margin, values, limits[1] - margin])
    levels = _levels(bins_of(places))
    fitting, touching = _ROW_HEIGHT / (levels.max(initial=0) + 1), 0.036 * rows
    step = min(scale / max(len(seats), 1), fitting, touching)
    shapes = np.array(["triangle-left", "circle", "triangle-right"])[beyond + 1]
    missed = students.covers(method)[seats] == 0
    marker = {
        "color": style.stroke(method)["color"],
        "size": float(np.clip(95 / np.sqrt(rows * (len(seats) + 1)), 4, 12)),
        "symbol": np.where(missed, np.char.add(shapes, "-open"), shapes).tolist(),
        "line": {"width": np.where(missed, 2.0, 0.0).tolist()},
    }
    hints = [f"Sample {n + 1}: {words.number(x)}" for n, x in zip(seats, values, strict=True)]
    dots = canvas.points(
        places,
        row + (levels + 0.5) * step,
        marker,
        style.label(method),
        showlegend=False,
        hovertext=hints,
        hoverinfo="text",
    )
    floor = canvas.line(limits, [row, row], {"color": style.GREY, "width": 0.5})
    return [floor, outline, dots]


def _row_name(method: str, row: int) -> Spec:
    font = {"color": style.stroke(method)["color"], "size": 16, "weight": 700}
    place = {"x": 0, "xref": "x domain", "xanchor": "left", "y": row + 1, "yanchor": "top"}
    return place | {"text": style.label(method), "font": font, "showarrow": False}


def _levels(bins: Index) -> Index:
    """How many earlier entries share each entry's bin."""
    order = np.argsort(bins, kind="stable")
    levels = np.empty_like(bins)
    levels[order] = np.arange(len(bins)) - np.searchsorted(bins[order], bins[order])
    return levels


def _legend(reps: int) -> list[Spec]:
    def entry(shape: str, text: str, **more: object) -> Spec:
        marker = {"color": style.GREY, "symbol": shape, "size": 11, **more}
        return canvas.points([np.nan], [np.nan], marker, text)

    return [
        entry("square", f"{reps:,} simulated samples", opacity=0.35, size=16),
        entry("circle-open", "Its interval misses the truth", line={"width": 2}),
    ]


def _intervals(
    simulation: Simulation, students: Draws, bulk: Range
) -> tuple[list[Spec], tuple[Spec, Spec]]:
    """The traces and axes of MILE's intervals, one above another in the order of drawing."""
    plan = simulation.plan
    usual = float(np.median(_finite(simulation.distribution.half_widths("mile"))))
    limits = canvas.span([plan.truth, bulk[0] - usual, bulk[1] + usual], 0.04)
    estimates, reach = students.estimates("mile"), students.half_widths("mile")
    heights = (0, max(len(students), _LEAST_ROWS) + 1)
    thickness = float(np.clip(100 / heights[1], 0.5, 4))

    def segments(covers: int, stroke: Spec) -> Spec:
        seats = np.flatnonzero(students.covers("mile") == covers)
        gaps = np.full(len(seats), np.nan)
        # An interval beyond the axis keeps a stub at its edge, so that no miss goes unseen.
        stub = 0.02 * (limits[1] - limits[0])
        low = (estimates - reach)[seats].clip(limits[0], limits[1] - stub)
        high = (estimates + reach)[seats].clip(limits[0] + stub, limits[1])
        return canvas.line(
            np.column_stack([low, high, gaps]).ravel(),
            np.column_stack([seats + 1, seats + 1, gaps]).ravel(),
            stroke,
        )

    traces = [
        segments(1, {"color": style.tint("mile", 0.7), "width": thickness}),
        segments(0, {"color": _MISS_COLOUR, "width": max(1.5 * thickness, 1.5)})
        | {"name": "Misses", "showlegend": True},
        canvas.truth_at(plan.truth, heights, showlegend=False),
    ]
    x_axis = canvas.axis(f"Interval for {style.symbol(plan.parameter)}", limits) | {"nticks": 6}
    return traces, (x_axis, canvas.axis("Sample", heights) | {"showgrid": False})
