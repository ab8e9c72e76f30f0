"""The record that describes a model. Everything outside a model's folder works from this."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from mile_core.core.controls import Control
from mile_core.core.protocols import AnyDesign, DesignGrid, DesignT, Part, Pictures, Sampler, Theory
from mile_core.core.user_data import UserData


class Style(NamedTuple):
    """How an estimator or interval is named and drawn, everywhere.

    Colours follow Okabe and Ito's palette, and read on both light and dark backgrounds. Dots are
    kept for theory, and grey for the truth.
    """

    label: str
    colour: str
    dash: str
    marker: str


MILE = Style("MILE", "#1a80d0", "solid", "circle")
MLE = Style("MLE", "#d55e00", "dash", "square")
OLS = Style("OLS", "#cc79a7", "longdash", "triangle-left")
MINIMUM_DISTANCE = Style("Minimum distance", "#56b4e9", "6px,3px", "hexagram")


class Departures(Part[DesignT]):
    """How a model's assumptions can be broken. The Departures view asks this."""

    labels: ClassVar[Mapping[str, str]]  # By the names that `sweep` takes.
    growth: ClassVar[str] = "as N grows"  # How the limits are taken.
    more: ClassVar[str] = "more units"  # What a larger sample has.

    @abstractmethod
    def sweep(self, name: str) -> DesignGrid[DesignT]:
        """This design at each size of one departure."""

    def size_names(self, name: str) -> tuple[str, ...]:
        """What the sweep's positions are called, if the departure has kinds and no size."""
        return ()

    @abstractmethod
    def cases(self) -> Mapping[str, DesignT]:
        """One departure at a time, by the heading of its column in a table."""

    def cases_for(self, method: str) -> Mapping[str, DesignT | None]:
        """Those cases for one method's row of the table; None where it has no fair one."""
        return self.cases()

    @abstractmethod
    def cases_note(self) -> str:
        """What a reader of that table should know."""


@dataclass(frozen=True, kw_only=True)
class Page:
    """A model's controls and texts. Each control is named after a field of the design."""

    path: str
    equation: Callable[[Any], str]  # LaTeX, at a design.
    sliders: Sequence[Control]  # Always in sight.
    more: Sequence[Control] = ()
    assumptions: Sequence[Control] = ()  # Departures from the model, shown together.
    paths: Mapping[str, str]  # Labels by comma-separated paths.
    scenarios: Mapping[str, str] = field(default_factory=dict)  # Queries by name.
    # For the home page's card.
    incidental: str
    group: str
    invariant: str
    trouble: str
    # The small design that /invariance moves around.
    orbit_design: AnyDesign
    # Quantities derived from the sliders, shown beside them.
    readout: Callable[[Any], str | None] = lambda design: None
    # Mends sliders that clash, returning the fields and what to say about it.
    reconcile: Callable[[dict[str, Any]], tuple[dict[str, Any], list[str]]] = lambda f: (f, [])

    @property
    def controls(self) -> list[Control]:
        """Every control that sets a field of the design."""
        return [*self.sliders, *self.more, *self.assumptions]


@dataclass(frozen=True, kw_only=True)
class Model:
    """One model's design, estimators and parts, as the registry lists it."""

    title: str
    design: Callable[..., AnyDesign]
    methods: Mapping[str, Style]  # Those that can be simulated, MILE first.
    default_methods: tuple[str, ...]
    intervals: Mapping[str, Style] = field(default_factory=dict)  # Beyond estimate ± 1.96 errors.
    symbols: Mapping[str, str]  # By parameter or axis; "beta" also serves beta_1, beta_2, …
    sampler: type[Sampler]
    theory: type[Theory]
    pictures: type[Pictures]
    page: Page
    user_data: UserData
    departures: type[Departures] | None = None

    @property
    def equation(self) -> str:
        """The model in LaTeX, with every assumption holding."""
        return self.page.equation(self.design())
