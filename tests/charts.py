"""What must hold of every chart, at any setting."""

import json
import re

import numpy as np

NONSENSE = re.compile(r"\b(nan|NaN|inf|None|undefined)\b")


def drawn(chart, name):
    """The first trace with this name, as arrays."""
    trace = next(trace for trace in chart.spec["data"] if trace.get("name") == name)
    return np.array(trace["x"], dtype=float), np.array(trace["y"], dtype=float)


def assert_presentable(chart):
    json.dumps(chart.spec, allow_nan=False)
    cells = [] if chart.summary is None else chart.summary.to_numpy().ravel()
    assert chart.title
    assert chart.reading
    assert not NONSENSE.search(" ".join([chart.title, chart.reading, *chart.notes, *cells]))
    assert len(chart.table)
    layout = chart.spec["layout"]
    for name, axis in layout.items():
        if re.fullmatch(r"[xy]axis\d?", name) and "range" in axis:
            assert axis["range"][0] < axis["range"][1], name
    assert any(_in_sight(trace, layout) for trace in chart.spec["data"])


def _in_sight(trace, layout):
    if "z" in trace:
        return np.isfinite(np.array(trace["z"], dtype=float)).any()
    if trace.get("name") in ("Truth", "Your setting", "Promised", "95% cut-off", "Equal"):
        return False
    inside = True
    for letter in "xy":
        axis = layout[f"{letter}axis{trace.get(f'{letter}axis', letter)[1:]}"]
        values = np.array(trace[letter], dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.log10(values) if axis.get("type") == "log" else values
        low, high = axis.get("range", (-np.inf, np.inf))
        inside = inside & (values >= low) & (values <= high)
    return inside.any()
