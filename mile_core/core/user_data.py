"""How a model is applied to a user's table. `mile fit` and /your-data are both built from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, Literal, NamedTuple

from mile_core.core.controls import Control, Slider, Switch
from mile_core.core.findings import Findings, Inference, Verdicts
from mile_core.core.pictures import Likelihood


class Role(NamedTuple):
    """What a column can be. Its name is the reader's keyword and the command's flag."""

    name: str
    label: str
    help: str | None = None
    several: bool = True
    required: bool = False
    numeric: bool = True  # Then its logarithm can stand in.
    rare: bool = False  # Folded away on the page.


@dataclass(frozen=True)
class AmongRegressors(Control):
    """An option that names some of the regressors. The model is given their slopes' names."""


@dataclass(frozen=True)
class FirstAndLast(Control):
    """An option that is a range of whole numbers, or None."""

    low: int
    high: int


REGRESSORS = Role("x", "Regressors", "Text becomes dummies. In a wide file, give their stems.")
TIME_EFFECTS = Switch(
    "time_effects",
    "Time effects",
    False,
    help="An intercept for each period, which absorbs shocks common to all units.",
)


def _each_estimate(found: Findings) -> list[str]:
    return [f"MILE puts {name} at {found.lead(name)}." for name in found.fits["mile"].params.index]


@dataclass(frozen=True, kw_only=True)
class UserData:
    """A panel model of the outcome alone needs only the first three fields.

    `likelihood`, and the package's `confidence_set` and `check_assumptions`, are given those
    keywords of its `fit` that they take.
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
    remedies: Sequence[Control] = ()  # More of them, which the page folds away.
    # Switches that start on in `analyse` and on the page, though the command's do not.
    on_page: tuple[str, ...] = ()
    # Work that every fit, set and test shares: the keywords of `fit` in, and those to call it with.
    prepare: Callable[[Mapping[str, Any]], Mapping[str, Any]] = lambda arguments: arguments
    example: str = "wagepan"

    equation: str | None = None  # LaTeX, if the model's page shows less than can be fitted.
    assumptions: Sequence[str] = ()
    # For a first parameter: names by the `kind` of the package's `confidence_set`.
    confidence_sets: Mapping[str, str] = field(default_factory=dict)
    infer: Callable[[Findings], Inference] = lambda found: Inference()
    # Words for `Findings.checks`. With it, the package must have `check_assumptions`.
    judge: Callable[[Findings], Verdicts] | None = None
    # Asked only if the headline's method was fitted; the last two only if MILE was.
    interpret: Callable[[Findings], list[str]] = _each_estimate
    likelihood: Callable[..., Likelihood] | None = None
    design: Callable[[Findings], dict[str, float]] = lambda found: {}  # At MILE's estimates.
