"""What the panel models share: their sliders, and growing by units, by periods or by both."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import add
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from mile_core.core.controls import Slider, StopSlider, round_stops
from mile_core.core.protocols import AnyDesign, DesignGrid, Sampler, Theory, round_sizes
from mile_core.numerics.arrays import Array


class PanelDesign(AnyDesign, Protocol):
    """A design that has periods as well as units."""

    @property
    def t(self) -> int: ...


PanelT = TypeVar("PanelT", bound=PanelDesign)
BlockT = TypeVar("BlockT")
SumsT = TypeVar("SumsT")


PATHS = {"n": "N grows", "t": "T grows", "both": "Both grow"}
FIRST_SLOPE = Slider("beta", "First slope β₁", 1.0, -3.0, 3.0, 0.1)


def units_slider(default: int, most: int) -> StopSlider:
    """The slider for N, from 2 to `most` in round steps."""
    return StopSlider(
        "n", "Units N", default, round_stops(2, most), help="How many units are followed."
    )


def regressors_slider(default: int, least: int) -> Slider:
    """The slider for K, from `least` to 5."""
    return Slider("k", "Regressors K", default, least, 5, help="The slopes are β₁, −β₁/2, β₁/4, …")


class PanelTheory(Theory[PanelT]):
    """The theory of a panel, whose probability limits hold T fixed."""

    limits_label = "the limits for large N at a given T"

    def path_destination(
        self, path: str, step: PanelT, method: str, parameter: str
    ) -> float | None:
        # A probability limit holds T fixed, so it says nothing of where a longer panel leads.
        return self.path_limit(path, step, method, parameter) if path == "n" else None

    def limit_phrase(self, path: str, step: PanelT) -> str:
        return {
            "n": f"As N grows and T stays {step.t}",
            "t": f"As T grows and N stays {step.n:,}",
            "both": "As N and T grow together",
        }[path]


class PanelSampler(Sampler[PanelT]):
    """The sampler of a panel, which can grow in N, in T or in both."""

    paths: ClassVar[tuple[str, ...]] = tuple(PATHS)
    # A path runs at least this far, and further if the design does.
    far_n: ClassVar[int] = 10_000
    far_t: ClassVar[int] = 50

    def path_designs(self, path: str) -> DesignGrid[PanelT]:
        n, t = self.design.n, self.design.t
        if path == "n":
            units = round_sizes(min(n, 5), max(n, self.far_n), n)
            return self.vary("n", units, f"N grows, T = {t}", "Units N", log=True)
        periods = round_sizes(2, max(t, self.far_t), t)
        grid = self.vary("t", periods, f"T grows, N = {n:,}", "Periods T", log=True)
        if path == "t":
            return grid
        designs = [dataclasses.replace(d, n=max(2, round(n * d.t / t))) for d in grid.designs]
        title = f"N and T grow together, N/T = {n / t:,.6g}"
        return dataclasses.replace(grid, designs=tuple(designs), title=title)

    def path_cost(self, path: str, steps: Sequence[PanelT], methods: Sequence[str]) -> float:
        # When both grow, every block of units so far is summarised again at each new T.
        return super().path_cost(path, steps, methods) * (4 if path == "both" else 1)

    def period_sweep(self, points: int) -> DesignGrid[PanelT]:
        """This design at about so many values of T, evenly spaced in logs."""
        periods = {round(t) for t in np.geomspace(2, max(self.far_t, self.design.t), points)}
        return self.vary("t", sorted(periods), "T", "Periods T", log=True)


def nested_panels(
    steps: Sequence[PanelT],
    new_units: Callable[[PanelT | None, PanelT], BlockT],
    summarise: Callable[[BlockT, int], SumsT],
) -> Iterator[tuple[tuple[BlockT, ...], SumsT]]:
    """The blocks of units drawn so far at each step, with their summaries added up.

    `new_units(before, step)` draws the extra units for every period that the path will reach,
    and `summarise(block, t)` looks at the first t of those.
    """
    blocks: list[BlockT] = []
    parts: list[SumsT] = []
    for before, step in zip([None, *steps], steps, strict=False):
        if before and step.t != before.t:
            parts = [summarise(block, step.t) for block in blocks]
        if before is None or step.n > before.n:
            blocks.append(new_units(before, step))
            parts.append(summarise(blocks[-1], step.t))
        parts = [reduce(add, parts)]
        yield tuple(blocks), parts[0]


def overlaid(larger: Array, shown: Array) -> Array:
    """Independent draws for a larger panel, whose first units and periods become those shown."""
    larger[tuple(map(slice, shown.shape))] = shown
    return larger
