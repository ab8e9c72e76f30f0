"""One dynamic panel: its likelihood, its maximal invariant, and its moves under rotation."""

import dataclasses
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mile_core.core.pictures import (
    Blend,
    DataPicture,
    Likelihood,
    Orbit,
    OrbitPoint,
    labelled,
    long_table,
    unit_paths,
)
from mile_core.core.protocols import Pictures
from mile_core.dynamic_panel.balanced import estimators, likelihood, period_variances
from mile_core.dynamic_panel.balanced.squares import SumsOfSquares, split
from mile_core.dynamic_panel.design import Design, broken_assumptions, true_values
from mile_core.dynamic_panel.fitting import fit, prepare
from mile_core.dynamic_panel.simulation.batch import PanelBatch
from mile_core.dynamic_panel.theory import asymptotics
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import rotation, stream

_LONGEST_PROFILE = 20  # Periods. With a variance for each, every point of a profile is a search.


def likelihood_of(y: ArrayLike, time_effects: bool = False) -> Likelihood:
    """The likelihoods of one balanced panel, given as n × (t + 1)."""
    return likelihood_from(prepare(y, time_effects)[1])


def likelihood_from(sums: SumsOfSquares) -> Likelihood:
    """The invariant likelihood (5.3) and the ordinary one, from the sums of squares."""
    weight = likelihood.between_weight(sums.n, likelihood.global_maximum(sums).kappa)[1]
    return Likelihood(
        loglik=lambda theta: likelihood.invariant_loglik(sums, **theta),
        ordinary=lambda theta: likelihood.ordinary_loglik(sums, **theta),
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


def maximal_invariant(y: Array) -> Array:
    """W = Y'Y/N (Proposition 5.1), once the initial values are subtracted."""
    changes = y[:, 1:] - y[:, :1]
    return changes.T @ changes / len(y)


class DynamicPictures(Pictures[Design]):
    """The pictures of one simulated dynamic panel."""

    extras = ("blend",)

    def likelihood(self, sample: PanelBatch) -> Likelihood:
        design, sums = self.design, sample.sums
        truth = true_values(design)
        covariance = asymptotics.inverse_information(**truth, t=design.t) / (design.n * design.t)
        applies = truth["lam"] > 0 and not broken_assumptions(design)
        covariances = {"Quadratic of Theorem 5.3(b)": covariance} if applies else {}
        return dataclasses.replace(
            likelihood_from(sums),
            truth=truth,
            covariances=covariances,
            own_truth=sample.own_truth(),
        )

    def likelihoods(self, sample: PanelBatch, methods: Sequence[str]) -> Likelihood:
        found, t = self.likelihood(sample), self.design.t
        if "mile_variances" not in methods or t > _LONGEST_PROFILE:
            return found
        profile = partial(period_variances.profile, sample.invariants())
        return dataclasses.replace(
            found,
            estimates={**found.estimates, "mile_variances": sample.estimate("mile_variances")},
            profiles={"rho": {**found.profiles["rho"], "mile_variances": profile}},
        )

    def data(self, seed: int) -> DataPicture:
        y = self.design.simulate(seed)
        t, less = self.design.t, " of y − y₀" if y[:, 0].any() else ""
        but = ", but for measurement error," if self.design.noise else ""
        start = {
            "zero": f"starts at 0{but} and is pushed by its own effect η",
            "stationary": "starts and stays around its own mean η/(1 − ρ)",
        }[self.design.start]
        return DataPicture(
            table=long_table(y, None, first_period=0),
            plot=unit_paths(y, first_period=0),
            invariant=labelled(maximal_invariant(y), "Period s", "Period t"),
            invariant_title=f"W = Y′Y/N{less}",
            reading=f"Every path {start}. MILE sees only the {t} × {t} matrix W{less}, whose size "
            "does not grow with N.",
        )

    def orbit(self, seed: int) -> Orbit:
        y = self.design.simulate(seed)

        def at(amount: float) -> OrbitPoint:
            moved = rotation(stream(seed, 1), len(y), amount * np.pi / 2) @ y
            outcome, lag = split(moved[:, 1:])[0], split(moved[:, :-1])[0]
            own_slopes = np.vecdot(outcome, lag) / np.vecdot(lag, lag)
            invariant = maximal_invariant(moved)[np.triu_indices(y.shape[1] - 1)]
            estimate = fit(moved).params["rho"]
            return OrbitPoint(unit_paths(moved, 0), invariant, estimate, own_slopes.mean())

        return Orbit("A rotation across units", "Entries of W", "Mean of unit-by-unit slopes", at)
