"""The dynamic panel on a user's data."""

import math

from mile_core import dynamic_panel
from mile_core.core.controls import Switch
from mile_core.core.user_data import Findings, UserData
from mile_core.dynamic_panel.pictures import likelihood_of


def _interpret(found: Findings) -> list[str]:
    sentences = [f"MILE puts the persistence ρ at {found.mile('rho')}."]
    lower, upper = found.fits["mile"].conf_int(robust=True).loc["rho"]
    if math.isfinite(upper):
        sentences.append(
            f"Without assuming normal errors, the interval is {lower:.3g} to {upper:.3g}."
        )
    sentences += found.each_set()
    if abs(found.fits["mile"].params["rho"]) >= 1:
        sentences.append("At MILE's estimate a shock never dies out.")
    sentences += found.rival(
        "mle",
        "rho",
        "The ordinary MLE, which estimates every unit's effect, gives {}; its bias shrinks with "
        "more periods but not with more units.",
    )
    if not found.arguments.get("time_effects"):
        sentences.append("A trend common to all units counts as persistence without time effects.")
    return sentences


def _design(found: Findings) -> dict[str, float]:
    n, periods = found.arguments["y"].shape
    return {"n": n, "t": periods - 1, **found.fits["mile"].params.to_dict()}


USER_DATA = UserData(
    command="panel",
    summary="the dynamic panel, y on its own lag and a fixed effect",
    package=dynamic_panel,
    options=[Switch("time_effects", "Time effects", False, help="An intercept for each period.")],
    assumptions=(
        "The outcome depends on its own last value and a fixed effect, and on nothing else.",
        "The first period is the initial value, and is unrelated to later errors.",
        "Errors are independent over units and periods, with one variance. Serial correlation "
        "or measurement error biases every estimator here.",
        "MILE's standard error assumes normal errors; its robust one does not.",
    ),
    confidence_sets={"likelihood-ratio": dynamic_panel.confidence_set},
    likelihood=likelihood_of,
    interpret=_interpret,
    design=_design,
)
