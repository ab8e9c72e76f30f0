"""How a model is applied to a user's table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from mile_core.core.findings import Findings, Inference, Verdicts
from mile_core.core.form import Form
from mile_core.core.pictures import Likelihood


def _each_estimate(found: Findings) -> list[str]:
    return [f"MILE puts {name} at {found.lead(name)}." for name in found.fits["mile"].params.index]


@dataclass(frozen=True, kw_only=True)
class UserData(Form):
    """A model's `Form`, and how its answers become a result. Only `package` must be given.

    `likelihood`, and the package's `confidence_set` and `check_assumptions`, are given those
    keywords of its `fit` that they take.
    """

    package: ModuleType  # It has `METHODS` and `fit(…, method=…)`.
    read_with: Mapping[str, Any] = field(default_factory=dict)  # Whatever the user chose.
    arguments: tuple[str, ...] = ("y",)  # The sample's attributes that `fit` takes, by name.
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
