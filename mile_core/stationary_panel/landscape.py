"""The likelihood of one stationary panel, for drawing."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core.pictures import Curve, Likelihood
from mile_core.core.regressors import stacked_slopes
from mile_core.numerics.arrays import Array
from mile_core.stationary_panel import likelihood
from mile_core.stationary_panel.design import METHODS
from mile_core.stationary_panel.estimators import estimate
from mile_core.stationary_panel.fitting import prepare
from mile_core.stationary_panel.sums import Sums


def landscape_of(y: ArrayLike, x: ArrayLike | None = None, rho: float | None = None) -> Likelihood:
    return landscape_from(prepare(y, x, rho is not None), rho)


def landscape_from(sums: Sums, known_rho: float | None) -> Likelihood:
    def loglik(theta: Mapping[str, Array]) -> Array:
        rho = theta["rho"] if known_rho is None else known_rho
        return likelihood.invariant_loglik(
            sums, stacked_slopes(theta, sums.k), theta["sigma2"], rho
        )

    def profile(method: str) -> Curve:
        if known_rho is None:
            return partial(likelihood.rho_profile, sums, method)
        return partial(likelihood.sigma2_profile, sums, method, known_rho)

    return Likelihood(
        loglik=loglik,
        estimates={method: estimate(sums, method, known_rho) for method in METHODS},
        profiles={"rho" if known_rho is None else "sigma2": {m: profile(m) for m in METHODS}},
        domain={"rho": (-1, 1), "sigma2": (0, np.inf)},
    )
