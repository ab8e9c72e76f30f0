"""How each of the four models is applied to a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from types import ModuleType
from typing import Any

from mile_core import dynamic_panel, iv, stationary_panel, transformation
from mile_core.core.pictures import Likelihood
from mile_core.core.results import ConfidenceSet
from mile_core.data.instruments import IVSample, read_iv
from mile_core.data.panels.panel import Panel, read_panel
from mile_core.dynamic_panel import pictures as dynamic_pictures
from mile_core.iv import pictures as iv_pictures
from mile_core.stationary_panel import pictures as stationary_pictures
from mile_core.transformation import pictures as transformation_pictures

Sample = Panel | IVSample


@dataclass(frozen=True)
class Model:
    title: str
    package: ModuleType
    read: Callable[..., Sample]
    # The sample's attributes that the package's functions take, under the same names.
    arguments: tuple[str, ...]
    likelihood: Callable[..., Likelihood]
    assumptions: tuple[str, ...]
    # What the model requires of the reader, whatever the user chose.
    read_with: Mapping[str, Any] = field(default_factory=dict)
    confidence_sets: Mapping[str, Callable[..., ConfidenceSet]] = field(default_factory=dict)


MODELS = {
    "panel": Model(
        title="Dynamic panel",
        package=dynamic_panel,
        read=read_panel,
        arguments=("y",),
        likelihood=dynamic_pictures.likelihood_of,
        confidence_sets={"likelihood-ratio": dynamic_panel.confidence_set},
        assumptions=(
            "The outcome depends on its own last value and a fixed effect, and on nothing else.",
            "The first period is the initial value, and is unrelated to later errors.",
            "Errors are independent over units and periods, with one variance. Serial correlation "
            "or measurement error biases every estimator here.",
            "MILE's standard error assumes normal errors; its robust one does not.",
        ),
    ),
    "iv": Model(
        title="Instrumental variables",
        package=iv,
        read=read_iv,
        arguments=("y1", "y2", "z", "controls"),
        likelihood=iv_pictures.likelihood_of,
        confidence_sets={
            "conditional likelihood-ratio": partial(iv.confidence_set, kind="clr"),
            "Anderson–Rubin": partial(iv.confidence_set, kind="ar"),
        },
        assumptions=(
            "Given the controls, the instruments affect the outcome only through the regressor.",
            "The effect β is the same for every observation.",
            "Observations are independent, with one error covariance. No interval here is robust "
            "to heteroskedasticity or clustering.",
            "That covariance is estimated, so MILE is LIML, with a many-instrument standard error.",
        ),
    ),
    "stationary": Model(
        title="Stationary panel",
        package=stationary_panel,
        read=read_panel,
        arguments=("y", "x"),
        likelihood=stationary_pictures.likelihood_of,
        assumptions=(
            "Each unit has its own intercept, and the slopes are common to all.",
            "The regressors are unrelated to past, present and future errors.",
            "Errors are normal, independent over units, and a stationary AR(1) within each.",
        ),
    ),
    "transformation": Model(
        title="Transformation model",
        package=transformation,
        read=read_panel,
        read_with={"min_periods": 2, "drop_ties": True},
        arguments=("y", "x"),
        likelihood=transformation_pictures.likelihood_of,
        assumptions=(
            "An increasing transformation of the outcome, unknown and different for each unit, is "
            "linear in the regressors.",
            "On that scale the errors are standard normal, and independent of each other and of "
            "the regressors.",
            "The outcome is continuous, so a unit with tied values is left out.",
        ),
    ),
}
