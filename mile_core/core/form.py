"""What a user may say about their table. `mile fit` and /your-data are both built from this.

Nothing here imports NumPy, so that the command can read its arguments at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mile_core.core.controls import Control, Slider, Switch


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


@dataclass(frozen=True, kw_only=True)
class Form:
    """A model's columns and options. A panel model of the outcome alone needs the first three."""

    command: str  # As in `mile fit COMMAND` and /your-data?model=COMMAND.
    summary: str
    methods: tuple[str, ...]
    reader: Literal["read_panel", "read_iv"] = "read_panel"  # Of `mile_core.data`.
    # The reader's keywords that the user sets. A panel's unit, period and outcome go unsaid.
    roles: Sequence[Role | Switch] = ()
    options: Sequence[Switch | Slider] = ()  # Keywords of the model's `fit`.
    remedies: Sequence[Control] = ()  # More of them, which the page folds away.
