"""Charts of a user's own data: the estimates, the likelihood, the variances and the gaps."""

import dataclasses
import html
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mile_core.analysis import tables
from mile_core.analysis.run import Analysis, taken_by
from mile_core.core import words
from mile_core.core.findings import UNRELIABLE, Reported, span
from mile_core.core.results import critical_value
from mile_core.data import Panel
from mile_core.data.messages import counted, printable
from mile_core.errors import MileError
from mile_core.figures import canvas, style
from mile_core.figures.chart import Chart, Spec
from mile_core.figures.likelihood import profile_chart

_REACH_OF_AXIS = 3
_ROW_HEIGHT, _FRAME_HEIGHT = 30, 100
_SHOWN_PATTERNS, _MOST_TICKS = 10, 8


def estimates_chart(analysis: Analysis, parameter: str | None = None) -> Chart:
    """One parameter by every method that estimates it, the first parameter by default."""
    parameter = parameter or tables.parameters(analysis)[0]
    rows = tables.reported(analysis, parameter)
    limits = _limits(list(rows.values()))
    traces = [trace for method in rows for trace in _estimate_traces(method, rows[method], limits)]
    y_axis = canvas.axis("", (len(rows) - 0.4, -0.6)) | {"showgrid": False}
    y_axis |= {"type": "category", "categoryarray": list(map(style.label, rows))}
    name = _plain(tables.parameter_title(analysis, parameter))
    layout = canvas.side_by_side([(canvas.axis(name, limits) | {"showgrid": True}, y_axis)])
    layout |= {"height": _FRAME_HEIGHT + _ROW_HEIGHT * max(len(rows), 4)}
    traces = [trace | {"showlegend": False} for trace in traces]
    spec = canvas.figure("Estimates and 95% intervals", traces, layout)
    table = tables.estimates(analysis).query("parameter == @parameter")
    return Chart(spec, table, " ".join(analysis.sentences), _interval_notes(rows, limits))


def likelihood_chart(analysis: Analysis) -> Chart:
    """MILE's profile likelihood, or a `MileError` that says why there is none."""
    likelihood, found = analysis.model.user_data.likelihood, analysis.findings
    if likelihood is None:
        raise MileError("This model draws no likelihood for your data.")
    if reason := analysis.unavailable.get("mile"):
        raise MileError(f"There is no likelihood to draw without MILE. {reason}")
    chart = profile_chart(likelihood(**taken_by(likelihood, found.arguments)))
    if not (found.inference.robust or found.inference.sets) or analysis.method is None:
        return chart
    note = (
        "The cut-off takes the model's errors at their word, so report this instead: "
        f"{analysis.sentences[0]}"
    )
    return dataclasses.replace(chart, notes=(*chart.notes, note))


def variance_chart(analysis: Analysis) -> Chart | None:
    """The errors' variance in each period, beside the one that MILE assumes for all."""
    table = analysis.verdicts.variances
    if table is None or len(table) < 2:
        return None
    periods = analysis.sample.periods
    half = critical_value(0.95) * table["std_error"].fillna(0)
    variance, colour = table["variance"], style.mark("mile")["color"]
    common = float(np.average(variance, weights=table["observations"]))
    ends = (table.index[0] - 0.5, table.index[-1] + 0.5)
    bars = canvas.error_bars(half, colour) | {"arrayminus": canvas.values(half.clip(0, variance))}
    labels = [_plain(periods[position]) for position in table.index]
    hover = {"text": labels, "hovertemplate": "%{text}: %{y:.3g}<extra></extra>"}
    traces = [
        canvas.line(ends, [common] * 2, style.theory_stroke(0), "One variance"),
        canvas.points(
            table.index, variance, style.mark("mile"), "95% interval", error_y=bars, **hover
        ),
    ]
    x_axis = _period_axis(periods, table.index[0], table.index[-1])
    y_axis = canvas.axis("Variance", (min(0, variance.min()), 1.05 * (variance + half).max()))
    layout = canvas.side_by_side([(x_axis, y_axis)]) | {"height": 340}
    spec = canvas.figure("Residual variance by period", traces, layout)
    low, high = (
        f"{words.number(variance[at])} in {printable(periods[at])}"
        for at in (variance.idxmin(), variance.idxmax())
    )
    return Chart(spec, table, f"The variance runs from {low} to {high}.")


def presence_chart(panel: Panel) -> Chart:
    """The commonest patterns of observed periods, as Stata's xtdescribe lists them."""
    seen = np.isfinite(panel.y)
    complete = seen if panel.x is None else seen & np.isfinite(panel.x).all(axis=2)
    patterns = pd.DataFrame(seen.astype(np.int8) + complete).value_counts()
    shown, others = patterns.head(_SHOWN_PATTERNS), patterns.iloc[_SHOWN_PATTERNS:]
    shown = shown.sort_index(ascending=False)
    heights = [np.array(pattern) / 2 for pattern in shown.index]
    names = [counted(count, "unit") for count in shown]
    if len(others):
        heights.append(np.average(list(others.index), axis=0, weights=others) / 2)
        names.append(f"{others.sum():,} others")
    colours = [[0, style.tint("mile", 0.06)], [1, style.tint("mile", 0.9)]]
    trace: Spec = {"type": "heatmap", "z": canvas.values(heights), "zmin": 0, "zmax": 1}
    trace |= {"colorscale": colours, "showscale": False, "hoverinfo": "skip", "ygap": 4}
    trace["xgap"] = 2 if len(panel.periods) < 60 else 0
    y_axis = canvas.axis("", (len(names) - 0.5, -0.5)) | {"showgrid": False}
    y_axis |= {"tickvals": list(range(len(names))), "ticktext": names}
    x_axis = _period_axis(panel.periods, 0, len(panel.periods) - 1)
    layout = canvas.side_by_side([(x_axis, y_axis)]) | {"height": 130 + 22 * len(names)}
    whole = int(seen.all(axis=1).sum())
    reading = f"{whole:,} of {counted(len(seen), 'unit')} have the outcome in every period."
    if (seen != complete).any():
        reading += " A half-shaded period has the outcome but lacks a regressor."
    if len(others):
        reading += " The last row averages the rarer patterns."
    table = pd.DataFrame(heights, names, list(panel.periods))
    return Chart(canvas.figure("Who is observed when", [trace], layout), table, reading)


def _plain(text: str) -> str:
    """Plotly reads tags in any text, so a user's is escaped."""
    return html.escape(printable(text), quote=False)


def _period_axis(periods: Sequence[str], first: int, last: int) -> Spec:
    ticks = list(range(first, last + 1, (last - first) // _MOST_TICKS + 1))
    labels = {"tickvals": ticks, "ticktext": [_plain(periods[tick]) for tick in ticks]}
    return canvas.axis("Period", (first - 0.5, last + 0.5)) | labels | {"showgrid": False}


def _ends(row: Reported) -> list[float]:
    return [end for piece in (row.interval.intervals if row.interval else ()) for end in piece]


def _limits(rows: Sequence[Reported]) -> tuple[float, float]:
    """Every estimate, and as much of the intervals as leaves the others readable."""
    estimates = np.array([row.estimate for row in rows])
    arms = [(row.estimate, end - row.estimate) for row in rows for end in _ends(row)]
    finite = [abs(arm) for _, arm in arms if np.isfinite(arm)]
    reach = _REACH_OF_AXIS * max(np.median(finite) if finite else 0.0, np.ptp(estimates))
    return canvas.span([*estimates, *(at + np.clip(arm, -reach, reach) for at, arm in arms)])


def _estimate_traces(method: str, row: Reported, limits: tuple[float, float]) -> list[Spec]:
    name, stroke = style.label(method), style.stroke(method) | {"dash": "solid"}
    lines = [
        canvas.line(np.clip(piece, *limits), [], stroke) | {"y": [name, name]}
        for piece in (row.interval.intervals if row.interval else ())
    ]
    interval = f" ({span(row.interval)})" if row.interval else ""
    hover = f"{name}: {words.resolving(row.estimate, row.error)}{interval}<extra></extra>"
    point = canvas.points([row.estimate], [], style.mark(method, 13), name, hovertemplate=hover)
    if row.kind == UNRELIABLE:  # A bare point would pass for a precise one.
        side = "right" if row.estimate < sum(limits) / 2 else "left"
        point |= {"mode": "markers+text", "text": [" no reliable interval "], "cliponaxis": False}
        point |= {"textposition": f"middle {side}", "textfont": {"size": 12, "color": style.GREY}}
    return [*lines, point | {"y": [name]}]


def _interval_notes(rows: Mapping[str, Reported], limits: tuple[float, float]) -> tuple[str, ...]:
    cases = {
        "No standard error is offered for {}.": [m for m in rows if not rows[m].kind],
        "The interval runs past the axis for {}.": [
            method
            for method, row in rows.items()
            if any(not limits[0] <= end <= limits[1] for end in _ends(row))
        ],
    }
    return tuple(
        sentence.format(words.listing(map(style.label, methods)))
        for sentence, methods in cases.items()
        if methods
    )
