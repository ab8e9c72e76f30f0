"""The likelihood of one IV sample, for drawing."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core.pictures import Likelihood
from mile_core.iv import estimators, likelihood
from mile_core.iv.projections import Projections
from mile_core.iv.reduction import reduce_data


def landscape_of(
    y1: ArrayLike, y2: ArrayLike, z: ArrayLike, controls: ArrayLike | None = None
) -> Likelihood:
    return landscape_from(reduce_data(y1, y2, z, None, controls)[0])


def landscape_from(data: Projections) -> Likelihood:
    return Likelihood(
        loglik=lambda theta: likelihood.invariant_loglik(data, **theta),
        estimates={name: getattr(estimators, name)(data) for name in ("mile", "mle", "tsls")},
        profiles={
            "beta": {
                "mile": partial(likelihood.invariant_profile, data),
                "mle": partial(likelihood.ordinary_profile, data),
            }
        },
        domain={"lam": (0, np.inf)},
    )
