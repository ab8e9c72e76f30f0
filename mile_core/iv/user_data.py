"""Instrumental variables on a user's data."""

from functools import partial

import numpy as np

from mile_core import iv
from mile_core.core.controls import Switch
from mile_core.core.user_data import Findings, Role, UserData
from mile_core.iv.pictures import likelihood_of
from mile_core.iv.reduction import reduce_data

_WEAK_FIRST_STAGE = 10  # Staiger and Stock's rule of thumb.


def _interpret(found: Findings) -> list[str]:
    strength = found.fits["mile"].statistics["first_stage_f"]
    weak = ": the instruments are weak by the usual rule of 10, so trust the sets over the interval"
    sentences = [
        f"MILE puts the effect of one unit of {found.columns['beta']} at {found.mile('beta')}.",
        *found.rival("tsls", "beta", "2SLS gives {}; many instruments pull it towards OLS."),
        f"The first-stage F is {strength:.3g}{weak if strength < _WEAK_FIRST_STAGE else ''}.",
        *found.each_set(),
    ]
    if any(not each.intervals for each in found.sets.values()):
        sentences.append("An empty set means that the data reject the instruments' validity.")
    if any(not each.bounded for each in found.sets.values()):
        sentences.append("An unbounded set means that the instruments may carry no information.")
    return sentences


def _design(found: Findings) -> dict[str, float]:
    """The design's errors have variance 1, so λ is restated in units of var(v2)."""
    beta, lam = found.fits["mile"].params[["beta", "lam"]].tolist()
    data = reduce_data(sigma=None, **found.arguments)[0]
    to_structural = np.array([[1, data.offset - beta], [0, 1]])
    (var_u, covariance), (_, var_v2) = to_structural @ data.sigma[0] @ to_structural.T
    errors = {"rho": float(covariance / np.sqrt(var_u * var_v2)), "sigma_known": False}
    return {"n": data.n, "k": data.k, "beta": beta, "lam": float(lam / var_v2), **errors}


USER_DATA = UserData(
    command="iv",
    summary="instrumental variables, with one endogenous regressor",
    package=iv,
    reader="read_iv",
    roles=(
        Role("y", "Outcome", several=False, required=True),
        Role("x", "Endogenous regressor", several=False, required=True),
        Role("instruments", "Instruments", required=True),
        Role("controls", "Controls"),
        Switch("constant", "Include a constant", True),
        Role("categorical", "Numbers that are categories", "Text needs no listing.", rare=True),
        Role("interact", "Interact the instruments with", "A first stage for each.", rare=True),
    ),
    arguments=("y1", "y2", "z", "controls"),
    example="card",
    assumptions=(
        "Given the controls, the instruments affect the outcome only through the regressor.",
        "The effect β is the same for every observation.",
        "Observations are independent, with one error covariance. No interval here is robust "
        "to heteroskedasticity or clustering.",
        "That covariance is estimated, so MILE is LIML, with a many-instrument standard error.",
    ),
    confidence_sets={
        "conditional likelihood-ratio": partial(iv.confidence_set, kind="clr"),
        "Anderson–Rubin": partial(iv.confidence_set, kind="ar"),
    },
    likelihood=likelihood_of,
    interpret=_interpret,
    design=_design,
)
