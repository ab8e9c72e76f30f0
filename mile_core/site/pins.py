"""Pin: the curves of earlier settings, kept as a ghost behind the present ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mile_core.core.controls import Control
from mile_core.figures.chart import Chart, Spec
from mile_core.figures.convergence import MILE_BAND
from mile_core.figures.style import GREY

_OPACITY = 0.35


@dataclass(frozen=True)
class Pin(Control):
    """Values of other controls, written as `n:100,rho:0.9`. Those left out take their defaults."""

    controls: Sequence[Control]

    def parse(self, text: str) -> dict[str, Any]:
        known = {control.name: control for control in self.controls}
        pairs = [pair.partition(":") for pair in text.split(",") if pair]
        try:
            return {name: known[name].parse(value) for name, _, value in pairs}
        except (KeyError, ValueError):
            raise ValueError(f"a list of settings such as {self.example}") from None

    @property
    def example(self) -> str:
        return self.text({control.name: control.default for control in self.controls[:2]})

    def text(self, value: Mapping[str, Any]) -> str:
        return ",".join(
            f"{c.name}:{c.text(value[c.name])}" for c in self.controls if c.name in value
        )

    def completed(self, value: Mapping[str, Any]) -> dict[str, Any]:
        return {control.name: value.get(control.name, control.default) for control in self.controls}

    def difference(self, value: Mapping[str, Any], present: Mapping[str, Any]) -> str:
        """The pinned values that are not the present ones, in words."""
        pinned = self.completed(value)
        return "; ".join(
            f"{control.label} = {control.in_words(pinned[control.name])}"
            for control in self.controls
            if pinned[control.name] != present[control.name]
        )


def with_ghost(chart: Chart, pinned: Chart, difference: str) -> Chart:
    """The chart with the other's named curves faint, in those panels that have the same axes."""
    layout, earlier = dict(chart.spec["layout"]), pinned.spec["layout"]
    ghosts = [
        _ghost(trace)
        for trace in pinned.spec["data"]
        if trace.get("type") == "scatter"
        and trace.get("name")
        and trace.get("mode") != "text"
        and all(_kind(layout, axis) == _kind(earlier, axis) for axis in _axes(trace))
    ]
    tables = {"present": chart.table, "pinned": pinned.table}
    table = pd.concat([each.assign(settings=name) for name, each in tables.items()])
    chart = replace(chart, table=table.reset_index(drop=True))
    if not ghosts:
        note = "The pinned settings have no curves to draw on these axes."
        return replace(chart, notes=(note, *chart.notes))
    for axis in {axis for ghost in ghosts for axis in _axes(ghost)}:
        layout[axis] = _widened(layout[axis], earlier[axis])
    key: Spec = {"type": "scatter", "mode": "lines", "x": [None], "y": [None], "name": "Pinned"}
    key |= {"line": {"color": GREY, "width": 6}, "opacity": _OPACITY, "legendgroup": "pinned"}
    # Last in the list, since frames know their traces by position.
    spec = chart.spec | {"data": [*chart.spec["data"], *ghosts, key], "layout": layout}
    note = f"The faint curves are pinned at {difference or 'these same settings'}."
    if any(ghost["name"].startswith(MILE_BAND) for ghost in ghosts):
        note += " The dashed outline holds 90% of MILE's estimates there."
    return replace(chart, spec=spec, notes=(note, *chart.notes))


def _axes(trace: Spec) -> list[str]:
    return [f"{letter}axis{trace.get(f'{letter}axis', letter)[1:]}" for letter in "xy"]


def _kind(layout: Spec, name: str) -> object:
    axis = layout.get(name)
    return axis and (axis.get("type"), axis.get("title", {}).get("text"))


def _ghost(trace: Spec) -> Spec:
    kept = {k: v for k, v in trace.items() if k not in ("fill", "text", "error_x", "error_y")}
    faint = {"opacity": _OPACITY, "showlegend": False, "legendgroup": "pinned"}
    if trace["name"] == MILE_BAND:  # A second fill would blur the present band.
        kept["line"] = trace["line"] | {"width": 2, "dash": "longdash"}
        faint["opacity"] = 2 * _OPACITY
    return kept | faint | {"name": f"{trace['name']}, pinned"}


def _widened(axis: Spec, other: Spec) -> Spec:
    if "range" not in axis or "range" not in other:
        return axis
    ends = sorted([*axis["range"], *other["range"]])
    wider = axis | {
        "range": [ends[0], ends[-1]][:: 1 if axis["range"][0] < axis["range"][1] else -1]
    }
    if "ticktext" in axis and "ticktext" in other:
        pairs = (
            pair for a in (axis, other) for pair in zip(a["tickvals"], a["ticktext"], strict=True)
        )
        ticks = dict(sorted(pairs))
        wider |= {"tickvals": list(ticks), "ticktext": list(ticks.values())}
    return wider
