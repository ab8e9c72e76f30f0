"""One stationary panel: its likelihood, its differences, and its moves under shifts."""

import dataclasses
from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core.pictures import (
    SHOWN_UNITS,
    Curve,
    DataPicture,
    Likelihood,
    Orbit,
    OrbitPoint,
    labelled,
    long_table,
    unit_paths,
)
from mile_core.core.protocols import (
    Pictures,
)
from mile_core.core.regressors import stacked_slopes
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.stationary_panel import likelihood
from mile_core.stationary_panel.design import (
    METHODS,
    Design,
    covariance,
    known_rho,
    true_values,
)
from mile_core.stationary_panel.fitting import fit, prepare
from mile_core.stationary_panel.likelihood import estimate
from mile_core.stationary_panel.sampler import StationaryBatch
from mile_core.stationary_panel.squares import SumsOfSquares


def likelihood_of(
    y: ArrayLike, x: ArrayLike | None = None, rho: float | None = None, time_effects: bool = False
) -> Likelihood:
    """The likelihoods of one balanced panel, given as the arguments of `fit`."""
    return likelihood_from(prepare(y, x, rho is not None, time_effects), rho)


def likelihood_from(sums: SumsOfSquares, known_rho: float | None) -> Likelihood:
    """The likelihood of Proposition 3.1 and the ordinary one, from the sums of squares."""

    def loglik(theta: Mapping[str, Array], method: str = "mile") -> Array:
        rho = theta["rho"] if known_rho is None else known_rho
        return likelihood.invariant_loglik(
            sums, stacked_slopes(theta, sums.k), theta["sigma2"], rho, method
        )

    def profile(method: str) -> Curve:
        if known_rho is None:
            return partial(likelihood.rho_profile, sums, method)
        return partial(likelihood.sigma2_profile, sums, method, known_rho)

    return Likelihood(
        loglik=loglik,
        ordinary=partial(loglik, method="mle"),
        estimates={method: estimate(sums, method, known_rho) for method in METHODS},
        profiles={"rho" if known_rho is None else "sigma2": {m: profile(m) for m in METHODS}},
        domain={"rho": (-1, 1), "sigma2": (0, np.inf)},
    )


class StationaryPictures(Pictures[Design]):
    """The pictures of one simulated stationary panel."""

    def likelihood(self, sample: StationaryBatch) -> Likelihood:
        design, sums = self.design, sample.sums
        return dataclasses.replace(
            likelihood_from(sums, known_rho(design)),
            truth=true_values(design),
            covariances={"Quadratic of Lemma 3.1(c)": covariance(design) / design.n},
        )

    def data(self, seed: int) -> DataPicture:
        y, x = self.design.simulate(seed)
        return DataPicture(
            table=long_table(y, x, first_period=1),
            plot=unit_paths(y, first_period=1),
            invariant=labelled(np.diff(y[:SHOWN_UNITS]), "Unit", "Period t", first_column=2),
            invariant_title="Their differences Δy",
            reading="Each unit moves around a level η of its own. MILE sees only the differences, "
            "which do not depend on those levels.",
        )

    def orbit(self, seed: int) -> Orbit:
        design = self.design
        y, x = design.simulate(seed)
        shifts = 10 * stream(seed, 1).standard_normal((design.n, 1))

        def at(amount: float) -> OrbitPoint:
            moved = y + amount * shifts
            pooled = np.dstack([np.ones_like(y), x]).reshape(y.size, -1)
            residuals = moved - (pooled @ np.linalg.lstsq(pooled, moved.ravel())[0]).reshape(
                y.shape
            )
            lag, lead = residuals[:, :-1].ravel(), residuals[:, 1:].ravel()
            rival = residuals.var() if design.rho_known else lag @ lead / (lag @ lag)
            differences = np.diff(moved[:SHOWN_UNITS]).ravel()
            return OrbitPoint(unit_paths(moved, 1), differences, _headline(design, moved, x), rival)

        return Orbit("A shift for each unit", "Differences Δy", "Pooled OLS, ignoring η", at)


def _headline(design: Design, y: Array, x: Array) -> float:
    return fit(y, x, rho=known_rho(design)).params[next(iter(true_values(design)))]
