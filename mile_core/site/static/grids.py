"""Which slider positions get a ready-made chart.

A page needs a chart for every combination of its controls' stops, so stops are handed out one at a
time, each to the control where it fills the widest gap for the least work. Costs are formulas, so
every machine makes the same plan.
"""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from urllib.parse import urlencode

import numpy as np

from mile_core.core.controls import Choice, Control, Switch
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array
from mile_core.site.control_specs import stops_of
from mile_core.site.pages import PAGES, split_address
from mile_core.site.settings import Settings

# Drawing and packing a chart, and the factor by which a request's own formula falls short.
_OVERHEAD_SECONDS, _UNDERSTATEMENT = 0.02, 1.5
_ONE_SAMPLE_SECONDS = 0.06  # A picture of one sample has no formula.
# Stops that a page cannot do without. No other is worth more than about 0.2.
_NEEDED = 10.0
_INTEREST_FADES = 0.3  # Over this share of a slider, away from its start.
_NAMED = re.compile(r"(?i)(?:=|\b(?:to|at|with))[\s$]*(-?\d+(?:\.\d+)?)")


@dataclass(eq=False)
class Axis:
    """A control, the values that it could have, and those that have charts."""

    control: Control
    texts: list[str]
    start: int
    needed: set[int]
    # At each value, with the other controls at their start:
    work: list[float]  # as a multiple of the first chart's,
    as_asked: list[bool]  # and whether the chart is what the controls say.
    kept: list[int]

    @property
    def load(self) -> float:
        """The work of all the kept values, as a multiple of the first chart's."""
        return sum(self.work[index] for index in self.kept)

    def worths(self) -> Array:
        """How much nearer each value would bring the stops to where visitors want to go."""
        places = np.linspace(0, 1, len(self.texts))
        distances = np.abs(places - places[:, None])
        interest = np.exp(-distances[self.start] / _INTEREST_FADES) * self.as_asked
        gains = np.maximum(distances[self.kept].min(axis=0) - distances, 0) @ interest
        digits = np.array(
            [len(text.strip("-0.")) + (text.strip("-0.") > "1") for text in self.texts]
        )
        worths = gains / max(interest.sum(), 1) * 0.8**digits  # Round ones win.
        worths[list(self.needed)] += _NEEDED
        return worths * (_NEEDED if len(self.kept) < 3 else 1)


@dataclass
class Grid:
    """A page's chart at every combination of some of its controls' values."""

    page: str
    settings: Mapping[str, str]
    axes: list[Axis]
    seconds: float  # The cost of the first chart.
    weight: float  # How much its stops are worth, beside those of other grids.

    @property
    def name(self) -> str:
        """Changes with the meaning of its charts' names, so that no browser keeps a wrong one."""
        meaning = self.page, self.settings, [(a.control.name, a.texts) for a in self.axes]
        return hashlib.sha256(repr(meaning).encode()).hexdigest()[:10]

    def charts(self, only: tuple[Axis, int] | None = None) -> Iterator[tuple[str, str]]:
        """Each chart's name and address; or of those with `only` this value of one control."""
        kept = [[only[1]] if only and axis is only[0] else axis.kept for axis in self.axes]
        for point in product(*kept):
            moved = {a.control.name: a.texts[i] for a, i in zip(self.axes, point, strict=True)}
            name = "-".join(["at", *map(str, point)])
            yield f"{self.name}/{name}", f"/{self.page}?{urlencode({**self.settings, **moved})}"


@dataclass(frozen=True)
class Step:
    """One more stop, or with no `axis` a grid's first chart."""

    axis: Axis | None
    index: int
    charts: list[tuple[str, str]]
    seconds: float  # For each chart.


def grid_at(
    address: str,
    names: Sequence[str],
    text: str = "",
    only: Mapping[str, Sequence[str]] | None = None,
    weight: float = 1.0,
) -> Grid:
    """The chart of an address with these controls free, some of them to take `only` some values.

    Values that `text` names come first, so that an exercise can be done.
    """
    page, query = split_address(address)
    PAGES[page](settings := Settings(query))
    # Thousands may be written 1,000 or, in an equation, 1{,}000.
    named = _NAMED.findall(re.sub(r"(?<=\d)(,|\{,\})(?=\d{3}\b)", "", text).replace("−", "-"))
    seconds, axes = _trial(page, query)[0], []
    for name in dict.fromkeys(names):
        control, value = settings.controls[name], settings.values[name]
        texts = list((only or {}).get(name) or stops_of(control, value))
        every = isinstance(control, Choice | Switch)
        needed = {index for index, each in enumerate(texts) if every or each in named}
        trials = [_trial(page, query | {name: each}) for each in texts]
        start = texts.index(control.text(value))
        work = [cost / seconds for cost, _ in trials]
        as_asked = [plain or not trials[start][1] for _, plain in trials]
        axes.append(Axis(control, texts, start, needed, work, as_asked, [start]))
    return Grid(page, query, axes, seconds, weight)


def _trial(page: str, query: Mapping[str, str]) -> tuple[float, bool]:
    """A chart's cost, and whether it comes without being scaled down or refused."""
    try:
        request = PAGES[page](Settings(query))
    except MileError:
        return _OVERHEAD_SECONDS, False
    seconds = _UNDERSTATEMENT * request.seconds or _ONE_SAMPLE_SECONDS
    return _OVERHEAD_SECONDS + seconds, not request.notices


def plan(grids: Sequence[Grid], seconds: float) -> list[Step]:
    """Add stops to the grids until `seconds` of work are spent.

    The steps go from coarse to fine, so whichever of them have been taken make whole grids.
    """
    steps = [Step(None, 0, list(grid.charts()), grid.seconds) for grid in grids]
    seconds -= sum(grid.seconds for grid in grids)
    offers = [_offers(grid) for grid in grids]
    while True:
        for each in offers:
            while each and each[-1][1] > seconds:
                each.pop()
        if not any(offers):
            return steps
        best = max((i for i, each in enumerate(offers) if each), key=lambda i: offers[i][-1][0])
        _, cost, axis, index = offers[best][-1]
        charts = list(grids[best].charts((axis, index)))
        steps.append(Step(axis, index, charts, cost / len(charts)))
        axis.kept.append(index)
        seconds -= cost
        offers[best] = _offers(grids[best])


def _offers(grid: Grid) -> list[tuple[float, float, Axis, int]]:
    """Every stop that could be added, with its value for money and its cost. The best is last."""
    offers = []
    for axis in grid.axes:
        others = [other for other in grid.axes if other is not axis]
        layer = grid.seconds * math.prod(other.load for other in others)
        least = _OVERHEAD_SECONDS * math.prod(len(other.kept) for other in others)
        for index, worth in enumerate(axis.worths()):
            if worth > 0 and index not in axis.kept:
                cost = max(least, layer * axis.work[index])
                offers.append((grid.weight * worth / cost, cost, axis, index))
    return sorted(offers, key=lambda offer: offer[0])
