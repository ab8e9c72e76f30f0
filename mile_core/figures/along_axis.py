"""Simulations at a few points along one axis, as the variance and coverage charts draw them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mile_core.core import words
from mile_core.core.notes import by_kind
from mile_core.core.protocols import DesignGrid, Theory
from mile_core.experiments.monte_carlo import Replications
from mile_core.figures import canvas, style
from mile_core.figures.chart import Spec
from mile_core.numerics.arrays import Array

BARS = "Bars are two Monte Carlo errors."
_MAGNIFY_FROM = 1.8
Range = tuple[float, float]
Subplot = tuple[Sequence[Spec], Range]  # Traces, and the heights that hold them.


@dataclass(frozen=True)
class Sweep:
    """The replications at each simulated point of an axis."""

    theory: Theory  # At the design's own point.
    points: DesignGrid
    results: Sequence[Replications]

    @property
    def here(self) -> int:
        """The index of the design's own point."""
        return self.points.positions.index(self.points.here)

    def at(self, *indices: int) -> str:
        """Some of the points, in words."""
        places = [words.number(self.points.positions[index]) for index in indices]
        if len(indices) > 2 and indices[-1] - indices[0] == len(indices) - 1:
            return f"{self.points.title} = {places[0]} to {places[-1]}"
        return f"{self.points.title} = {words.listing(places)}"

    def problems(self, methods: Sequence[str]) -> list[str]:
        """Each kind of note on each method, where it first arises and where else."""
        problems = []
        for method in methods:
            found = (
                (i, note) for i, each in enumerate(self.results) for note in each.notes(method)
            )
            for notes in by_kind(found):
                first, *others = notes
                also = f" (and likewise at {self.at(*others)})" if others else ""
                problems.append(f"{style.label(method)} at {self.at(first)}{also}: {notes[first]}")
        return problems

    def trace(self, name: str, text: str, found: Array) -> Spec:
        """A line with error bars, from a value and its Monte Carlo error at each point."""
        bars = canvas.error_bars(2 * found[:, 1], style.STYLES[name].colour)
        look = {"mode": "lines+markers", "marker": style.mark(name, 10), "error_y": bars}
        line = canvas.line(self.points.positions, found[:, 0], style.stroke(name, 2), text)
        return line | look | {"legendgroup": name, "legendrank": 1 if name == "mile" else 2}

    def figure(
        self,
        title: str,
        overview: Subplot,
        detail: Subplot,
        titles: Sequence[str],
        y_axis: Callable[[Range], Spec],
    ) -> Spec:
        """The overview, with the detail beside it if the overview would squash that."""
        whole, near = (np.ptp(y_axis(limits)["range"]) for _, limits in (overview, detail))
        panels = [overview, detail] if whole > _MAGNIFY_FROM * near else [overview]
        grid, traces = self.points, []
        for index, (shown, limits) in enumerate(panels):
            here = canvas.you_are_here(grid.here, limits, legendrank=2000)
            place = canvas.panel(index) | {"showlegend": index == 0}
            traces += [trace | place for trace in (here, *shown)]
        x_axis = canvas.axis(
            grid.axis, canvas.span(grid.positions, 0.04, log=grid.log), log=grid.log
        )
        axes = [(x_axis, y_axis(limits)) for _, limits in panels]
        return canvas.figure(title, traces, canvas.side_by_side(axes, titles if panels[1:] else ()))


def table_of(curves: Mapping[str, tuple[DesignGrid, Array, Array]]) -> pd.DataFrame:
    """A chart's long table, from each curve's grid, values and Monte Carlo errors."""
    blocks = [
        {"curve": [name] * len(values), grid.title: grid.positions, "value": values, "error": error}
        for name, (grid, values, error) in curves.items()
    ]
    return pd.DataFrame({key: np.concatenate([each[key] for each in blocks]) for key in blocks[0]})
