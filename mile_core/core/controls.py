"""Controls as data: what each may hold, and how that is written in an address."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class Control:
    """One setting: its name in an address, its label and its default."""

    name: str  # Its key in the address.
    label: str
    default: Any
    _: KW_ONLY
    help: str | None = None

    @property
    def offers_a_choice(self) -> bool:
        """Whether there is anything for a visitor to choose."""
        return True

    def parse(self, text: str) -> Any:
        """The value, or a `ValueError` that says what would be allowed."""
        raise NotImplementedError

    def text(self, value: Any) -> str:
        """A value as it is written in an address."""
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    def in_words(self, value: Any) -> str:
        """A value as it reads in a sentence."""
        return f"{value:,.12g}".replace("-", "−")


def _number(text: str, low: float, high: float, whole: bool) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high or (whole and not value.is_integer()):
        kind = "whole number" if whole else "number"
        raise ValueError(f"a {kind} from {low:,.10g} to {high:,.10g}")
    # Nothing on a page depends on the thirteenth decimal, and a denormal would upset the theory.
    return int(value) if whole else round(value, 12) + 0.0


@dataclass(frozen=True)
class Slider(Control):
    """Whole numbers if the default is one. An address may give a value between steps."""

    low: float
    high: float
    step: float = 1

    @property
    def stops(self) -> Sequence[float]:
        steps = round((self.high - self.low) / self.step)
        return [round(self.low + i * self.step, 10) for i in range(steps + 1)]

    def parse(self, text: str) -> float:
        return _number(text, self.low, self.high, isinstance(self.default, int))


@dataclass(frozen=True)
class StopSlider(Control):
    """A slider with uneven stops, for a quantity that spans orders of magnitude."""

    stops: Sequence[float]

    def parse(self, text: str) -> float:
        return _number(text, self.stops[0], self.stops[-1], isinstance(self.default, int))


@dataclass(frozen=True)
class Seed(Control):
    """The seed of the random streams."""

    most = 999_999_999

    def parse(self, text: str) -> float:
        return _number(text, 0, self.most, whole=True)


@dataclass(frozen=True)
class Choice(Control):
    """One of a few named options."""

    options: Mapping[str, str]  # Labels by value.
    buttons: bool = False  # A row of buttons, not a menu.

    @property
    def offers_a_choice(self) -> bool:
        return len(self.options) > 1

    def parse(self, text: str) -> str:
        if text not in self.options:
            raise ValueError(f"one of {', '.join(self.options)}")
        return text

    def in_words(self, value: str) -> str:
        return self.options[value]


@dataclass(frozen=True)
class Several(Control):
    """Any number of named options, separated by commas in an address."""

    options: Mapping[str, str]

    def parse(self, text: str) -> tuple[str, ...]:
        values = set(text.split(",")) - {"", "none"}
        if not values <= {"mile", *self.options}:
            raise ValueError(f"a list drawn from {', '.join(self.options)}")
        return tuple(option for option in self.options if option in values)

    def text(self, value: Sequence[str]) -> str:
        return ",".join(option for option in self.options if option in value) or "none"


@dataclass(frozen=True)
class Switch(Control):
    """On or off."""

    def parse(self, text: str) -> bool:
        if text.lower() not in ("true", "false", "1", "0"):
            raise ValueError("true or false")
        return text.lower() in ("true", "1")

    def text(self, value: bool) -> str:
        return str(value).lower()

    def in_words(self, value: bool) -> str:
        return "yes" if value else "no"


def round_stops(low: float, high: float, leading: Sequence[float] = (1, 2, 3, 5, 7)) -> list[Any]:
    """Stops such as 1, 2, 3, 5, 7, 10, 20, …; whole if `low` is."""
    stops = {round(digit * 10.0**power, 6) for power in range(-2, 8) for digit in leading}
    kept = sorted(stop for stop in stops if low <= stop <= high)
    return [int(stop) for stop in kept if stop % 1 == 0] if isinstance(low, int) else kept


SEED = Seed("seed", "Seed", 0, help="The same seed always gives the same samples.")
PRESENT = Switch("present", "Presenter mode", False, help="Large type and thick lines.")
SIGMA2 = StopSlider("sigma2", "Error variance σ²", 1.0, round_stops(0.01, 100))
ERRORS = Choice(
    "errors",
    "Errors",
    "normal",
    {"normal": "Normal", "chi2": "Skewed: χ²(1)", "t": "Heavy tails: t(5)"},
    help="Each is scaled to mean 0 and the same variance. MILE assumes normal errors throughout.",
)
