"""The likelihood of one panel, for drawing."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core.pictures import Blend, Likelihood
from mile_core.dynamic_panel import estimators, likelihood
from mile_core.dynamic_panel.fitting import prepare
from mile_core.dynamic_panel.sums import Sums


def landscape_of(y: ArrayLike, time_effects: bool = False) -> Likelihood:
    return landscape_from(prepare(y, time_effects)[1])


def landscape_from(sums: Sums) -> Likelihood:
    weight = likelihood.between_weight(sums.n, likelihood.global_maximum(sums).kappa)[1]
    return Likelihood(
        loglik=lambda theta: likelihood.invariant_loglik(sums, **theta),
        estimates={name: getattr(estimators, name)(sums) for name in ("mile", "mle", "bcols")},
        profiles={
            "rho": {
                "mile": partial(likelihood.invariant_profile, sums),
                "mle": partial(likelihood.ordinary_profile, sums),
            }
        },
        domain={"sigma2": (0, np.inf), "lam": (0, np.inf)},
        other_peaks=likelihood.lesser_peaks(sums),
        blend=Blend(
            "Weight w on variation between units",
            ("Within (the MLE)", "Pooled OLS"),
            lambda weights: likelihood.weighted_fit(sums, weights)[0],
            float(weight[0]),
        ),
    )
