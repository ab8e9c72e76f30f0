"""How a model is applied to a user's table. `mile fit` and /your-data are both built from this."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, Literal, NamedTuple

from mile_core.core.controls import Slider, Switch
from mile_core.core.pictures import Likelihood
from mile_core.core.results import ConfidenceSet, Fit


class Role(NamedTuple):
    """What a column can be. Its name is the reader's keyword and the command's flag."""

    name: str
    label: str
    help: str | None = None
    several: bool = True
    required: bool = False
    rare: bool = False  # Folded away on the page.


REGRESSORS = Role("x", "Regressors", "In a wide file, their stems.")


class Findings(NamedTuple):
    """What a model's `interpret` and `design` work from. MILE is among the fits."""

    fits: Mapping[str, Fit]
    arguments: Mapping[str, Any]  # Those of the model's `fit`.
    columns: Mapping[str, str]  # By slope, in quotation marks.
    sets: Mapping[str, ConfidenceSet]

    def mile(self, parameter: str) -> str:
        lower, upper = self.fits["mile"].conf_int().loc[parameter]
        ends = f"95% interval {lower:.3g} to {upper:.3g}" if upper < math.inf else "no interval"
        return f"{self.fits['mile'].params[parameter]:.3g} ({ends})"

    def rival(self, method: str, parameter: str, sentence: str) -> list[str]:
        """`sentence` with another method's estimate in its braces, if that method was fitted."""
        fit = self.fits.get(method)
        return [sentence.format(f"{fit.params[parameter]:.3g}")] if fit else []

    def each_set(self) -> list[str]:
        return [f"The 95% {name} set is {found}." for name, found in self.sets.items()]


def _each_estimate(found: Findings) -> list[str]:
    return [f"MILE puts {name} at {found.mile(name)}." for name in found.fits["mile"].params.index]


@dataclass(frozen=True, kw_only=True)
class UserData:
    """A panel model of the outcome alone needs only the first three fields.

    `likelihood` and each confidence set take the keywords of `fit`, less `method`.
    """

    command: str  # As in `mile fit COMMAND` and /your-data?model=COMMAND.
    summary: str
    package: ModuleType  # It has `METHODS` and `fit(…, method=…)`; exported scripts import it.
    reader: Literal["read_panel", "read_iv"] = "read_panel"  # Of `mile_core.data`.
    # The reader's keywords that the user sets. A panel's unit, period and outcome go unsaid.
    roles: Sequence[Role | Switch] = ()
    read_with: Mapping[str, Any] = field(default_factory=dict)  # Whatever the user chose.
    arguments: tuple[str, ...] = ("y",)  # The sample's attributes that `fit` takes, by name.
    options: Sequence[Switch | Slider] = ()  # Other keywords of `fit`.
    example: str = "wagepan"
    assumptions: Sequence[str] = ()
    confidence_sets: Mapping[str, Callable[..., ConfidenceSet]] = field(default_factory=dict)
    likelihood: Callable[..., Likelihood] | None = None
    interpret: Callable[[Findings], list[str]] = _each_estimate
    # The fields of the model's design at MILE's estimates, for the link to its page.
    design: Callable[[Findings], dict[str, float]] = lambda found: {}
