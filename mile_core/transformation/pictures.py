"""One panel of ranks: its likelihood, its ranks, and its moves under monotone warps."""

import dataclasses
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core.pictures import (
    SHOWN_UNITS,
    DataPicture,
    Likelihood,
    Orbit,
    OrbitPoint,
    labelled,
    long_table,
    unit_paths,
)
from mile_core.core.protocols import Pictures
from mile_core.core.regressors import slope_names, stacked_slopes
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.transformation import estimators, likelihood
from mile_core.transformation.design import (
    Design,
    covariance,
    true_values,
)
from mile_core.transformation.fitting import finite_maximum, fit, prepare
from mile_core.transformation.sampler import RESOLUTION, RankBatch


def likelihood_of(y: ArrayLike, x: ArrayLike) -> Likelihood:
    """The rank likelihood of one panel, y being n × t and x being n × t × k."""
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


class RankPictures(Pictures[Design]):
    """A simulated panel beside its ranks, and under further warps."""

    def likelihood(self, sample: RankBatch) -> Likelihood:
        return dataclasses.replace(
            likelihood_of(sample.y[0], sample.x[0]),
            truth={name: true_values(self.design)[name] for name in slope_names(self.design.k)},
            covariances={"Quadratic of Lemma 3.1(c)": covariance(self.design)},
        )

    def data(self, seed: int) -> DataPicture:
        y, x = self.design.simulate(seed)
        return DataPicture(
            table=long_table(y, x, first_period=1),
            plot=unit_paths(y, first_period=1),
            invariant=labelled(_ranks(y), "Unit", "Period t"),
            invariant_title="Their ranks",
            reading="Each unit reports on a scale of its own, so heights cannot be compared across "
            "units. MILE sees only the order of each unit's periods.",
        )

    def orbit(self, seed: int) -> Orbit:
        y, x = self.design.simulate(seed)
        bend = stream(seed, 1).uniform(0.5, 2.5, (len(y), 1)) / y.std()
        centre = y.mean(axis=1, keepdims=True)

        def at(amount: float) -> OrbitPoint:
            # Stretches whatever lies above a unit's centre, smoothly and by its own amount.
            moved = y + 2 * amount * np.logaddexp(0, 3 * bend * (y - centre)) * y.std() / 3
            estimate, rival = (fit(moved, x, method).params["beta_1"] for method in ("mile", "ols"))
            return OrbitPoint(unit_paths(moved, 1), _ranks(moved).ravel(), estimate, rival)

        return Orbit("A monotone warp for each unit", "Ranks", "Within OLS", at)


def _ranks(y: Array) -> Array:
    return y[:SHOWN_UNITS].argsort(axis=1).argsort(axis=1) + 1.0
