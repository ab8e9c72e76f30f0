"""The transformation model on a user's data."""

from mile_core import transformation
from mile_core.core.findings import Findings
from mile_core.core.pictures import Likelihood
from mile_core.core.user_data import UserData
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array
from mile_core.transformation.design import MAX_PERIODS
from mile_core.transformation.form import FORM
from mile_core.transformation.pictures import likelihood_of

# The rank likelihood is an integral for each unit, maximised again at every point of the curve.
_MOST_DRAWN = 30_000


def _likelihood(y: Array, x: Array) -> Likelihood:
    if y.size > _MOST_DRAWN:
        raise MileError(
            f"The rank likelihood is drawn for up to {_MOST_DRAWN:,} observations. "
            "Choose a shorter window to see it."
        )
    return likelihood_of(y, x)


def _interpret(found: Findings) -> list[str]:
    return [
        f"MILE puts the slope on {found.columns['beta_1']} at {found.lead('beta_1')}, in standard "
        "deviations of the error.",
        "MILE uses only the order of each unit's outcomes, so taking logs would not change it.",
        *found.rival(
            "ols",
            "beta_1",
            "Within OLS gives {} in the outcome's own units, so sizes do not compare. Signs and "
            "ratios of slopes do if the regressors are normal, and may not otherwise.",
        ),
    ]


def _design(found: Findings) -> dict[str, float]:
    n, t, k = found.arguments["x"].shape
    return {"n": n, "t": t, "k": k, "beta": float(found.fits["mile"].params["beta_1"])}


USER_DATA = UserData(
    **vars(FORM),
    package=transformation,
    read_with={"min_periods": 2, "drop_ties": True, "max_periods": MAX_PERIODS},
    arguments=("y", "x"),
    assumptions=(
        "An increasing transformation of the outcome, unknown and different for each unit, is "
        "linear in the regressors.",
        "On that scale the errors are standard normal, and independent of each other and of "
        "the regressors.",
        "The outcome is continuous, so a unit with tied values is left out.",
    ),
    likelihood=_likelihood,
    interpret=_interpret,
    design=_design,
)
