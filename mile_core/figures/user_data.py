"""Figures for a user's own data: every estimate with its interval, and the likelihood."""

import html

import numpy as np
import pandas as pd

from mile_core.analysis.run import Analysis
from mile_core.core import words
from mile_core.data.messages import printable, quoted
from mile_core.errors import MileError
from mile_core.figures import canvas, style
from mile_core.figures.chart import Chart, Spec
from mile_core.figures.likelihood import profile_chart

_REACH_OF_AXIS = 3
_ROW_HEIGHT, _FRAME_HEIGHT = 34, 110


def parameter_title(analysis: Analysis, parameter: str) -> str:
    column = analysis.variables.get(parameter)
    return style.symbol(parameter) + (f" ({printable(column)})" if column else "")


def estimates_chart(analysis: Analysis, parameter: str | None = None) -> Chart:
    """One parameter by every method that estimates it, the first parameter by default."""
    parameter = parameter or analysis.parameters[0]
    rows = analysis.estimates[analysis.estimates["parameter"] == parameter]
    limits = _limits(rows)
    traces = [trace for row in rows.itertuples() for trace in _estimate_traces(row, limits)]
    names = [style.label(method) for method in rows["method"]]
    y_axis = canvas.axis("", (len(names) - 0.4, -0.6)) | {"type": "category", "showgrid": False}
    symbol, column = style.symbol(parameter), analysis.variables.get(parameter)
    # Plotly reads tags in any text, so a column's name is escaped.
    slope = f", the slope on {html.escape(quoted(column), quote=False)}" if column else ""
    x_axis = canvas.axis(symbol + slope, limits) | {"showgrid": True}
    layout = canvas.side_by_side([(x_axis, y_axis)])
    layout |= {"height": _FRAME_HEIGHT + _ROW_HEIGHT * max(len(names), 4)}
    traces = [trace | {"showlegend": False} for trace in traces]
    spec = canvas.figure(f"Estimates of {symbol} with 95% intervals", traces, layout)
    reading = " ".join(analysis.reading())
    return Chart(spec, rows, reading, _interval_notes(rows, limits))


def estimates_summary(analysis: Analysis) -> pd.DataFrame:
    """Every estimate, formatted for reading."""
    rows = analysis.estimates
    intervals = zip(rows["lower"], rows["upper"], strict=True)
    summary = {
        "Parameter": [parameter_title(analysis, name) for name in rows["parameter"]],
        "Estimator": rows["method"].map(style.label),
        "Estimate": rows["estimate"].map(_figure),
        "Std. error": rows["std_error"].map(_figure),
        "95% interval": [
            words.MISSING if np.isnan(low) else f"{_figure(low)} to {_figure(high)}"
            for low, high in intervals
        ],
    }
    if rows["robust_std_error"].notna().any():
        summary["Robust std. error"] = rows["robust_std_error"].map(_figure)
    return pd.DataFrame(summary)


def likelihood_chart(analysis: Analysis) -> Chart:
    if "mile" not in analysis.fits:
        reason = analysis.unavailable.get("mile", "")
        raise MileError(f"There is no likelihood to draw without MILE. {reason}")
    if analysis.model.user_data.likelihood is None:
        raise MileError("This model draws no likelihood for your data.")
    return profile_chart(analysis.model.user_data.likelihood(**analysis.findings.arguments))


def _figure(value: float) -> str:
    return words.MISSING if np.isnan(value) else words.number(value, 4)


def _limits(rows: pd.DataFrame) -> tuple[float, float]:
    """Every estimate, and as much of the intervals as leaves the others readable."""
    halves = (rows["upper"] - rows["estimate"]).to_numpy()
    finite = halves[np.isfinite(halves)]
    usual = np.median(finite) if finite.size else 0.0
    reach = _REACH_OF_AXIS * max(usual, np.ptp(rows["estimate"]))
    shown = np.minimum(np.nan_to_num(halves), reach)
    return canvas.span(np.r_[rows["estimate"] - shown, rows["estimate"] + shown])


def _estimate_traces(row: pd.Series, limits: tuple[float, float]) -> list[Spec]:
    name = style.label(row.method)
    ends = np.clip([row.lower, row.upper], *limits)
    interval = canvas.line(ends, [], style.stroke(row.method) | {"dash": "solid"})
    hover = f"{name}: {words.with_error(row.estimate, row.std_error)}<extra></extra>"
    point = canvas.points([row.estimate], [], style.mark(row.method, 13), name, hovertemplate=hover)
    return [interval | {"y": [name, name]}, point | {"y": [name]}]


def _interval_notes(rows: pd.DataFrame, limits: tuple[float, float]) -> tuple[str, ...]:
    cases = {
        "No standard error is offered for {}.": rows["std_error"].isna(),
        "The interval runs past the axis for {}.": (rows["lower"] < limits[0])
        | (rows["upper"] > limits[1]),
    }
    return tuple(
        sentence.format(words.listing(rows["method"][applies].map(style.label)))
        for sentence, applies in cases.items()
        if applies.any()
    )
