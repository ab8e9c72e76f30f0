"""The rank likelihood of one panel, for drawing."""

from functools import partial

from numpy.typing import ArrayLike

from mile_core.core.pictures import Likelihood
from mile_core.core.regressors import stacked_slopes
from mile_core.transformation import estimators, likelihood
from mile_core.transformation.fitting import finite_maximum, prepare

RESOLUTION = 21


def landscape_of(y: ArrayLike, x: ArrayLike) -> Likelihood:
    y, x = prepare(y, x, ranked=True)
    ordered = likelihood.in_rank_order(y, x)
    return Likelihood(
        loglik=lambda theta: likelihood.rank_loglik(ordered, stacked_slopes(theta, x.shape[2])),
        estimates={
            "mile": estimators.from_maximum(finite_maximum(ordered)),
            "ols": estimators.within_ols(y[None], x[None]),
        },
        profiles={"beta_1": {"mile": partial(likelihood.first_slope_profile, ordered)}},
        resolution=RESOLUTION,
    )
