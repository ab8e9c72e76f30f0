"""One IV sample: its likelihood, its maximal invariant, and its moves under rotation."""

import dataclasses
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mile_core.core.pictures import (
    CoverageMap,
    DataPicture,
    DataPlot,
    Likelihood,
    Orbit,
    OrbitPoint,
)
from mile_core.core.protocols import Pictures
from mile_core.iv.design import Design, covariance, population
from mile_core.iv.estimation import estimators, likelihood
from mile_core.iv.estimation.likelihood import limiting_objective
from mile_core.iv.estimation.projections import Projections
from mile_core.iv.fitting import fit
from mile_core.iv.simulation.batch import IvBatch
from mile_core.iv.studies.study import Study
from mile_core.iv.views.coverage import coverage_map
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import rotation, stream

_SHOWN_POINTS = 400


def likelihood_of(
    y1: ArrayLike,
    y2: ArrayLike,
    z: ArrayLike,
    controls: ArrayLike | None = None,
    absorb: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Likelihood:
    """The likelihood of a user's data, which are given as to `iv.fit`."""
    return likelihood_from(Study.of(y1, y2, z, None, controls, None, absorb, weights).data)


def likelihood_from(data: Projections) -> Likelihood:
    """The invariant and the ordinary likelihood of a batch, with their maxima."""
    return Likelihood(
        loglik=lambda theta: likelihood.invariant_loglik(data, **theta),
        ordinary=lambda theta: likelihood.ordinary_loglik(data, **theta),
        estimates={name: getattr(estimators, name)(data) for name in ("mile", "mle", "tsls")},
        profiles={
            "beta": {
                "mile": partial(likelihood.invariant_profile, data),
                "mle": partial(likelihood.ordinary_profile, data),
            }
        },
        domain={"lam": (0, np.inf)},
    )


class IvPictures(Pictures[Design]):
    """The pictures of one simulated sample."""

    extras = ("map",)

    def likelihood(self, sample: IvBatch) -> Likelihood:
        design, alpha = self.design, self.design.k / self.design.n
        found = dataclasses.replace(
            likelihood_from(sample.data),
            truth={"beta": design.beta, "lam": design.lam},
        )
        if design.lam == 0:
            return found

        def limit(share: float, theta: Mapping[str, Array]) -> Array:
            moments, miss = population(design, share), theta["beta"] - design.beta
            height = limiting_objective(moments.explained, moments.sigma, share, miss, theta["lam"])
            return design.n * height

        shares = {"mwiv": alpha, "siv": 0.0}
        limits = {path: partial(limit, share) for path, share in shares.items()}
        if design.variance_ratio != 1:  # The information no longer gives MILE's covariance.
            return dataclasses.replace(found, limits=limits)
        covariances = {
            f"{path.upper()} quadratic of Theorem 4.4": covariance(design, share)
            for path, share in shares.items()
        }
        return dataclasses.replace(found, covariances=covariances, limits=limits)

    def data(self, seed: int) -> DataPicture:
        design = self.design
        y, z, basis = _canonical(design, seed)
        coordinates = basis.T @ y
        names = ["y1", "y2", *(f"z{j}" for j in range(1, design.k + 1))]
        from_file = ""
        if design.sigma_known and design.n - design.k >= 2:
            liml = fit(y[:, 0], y[:, 1], z).params["beta"]
            from_file = f" A file does not carry Σ; with Σ estimated, MILE is {liml:.4g}."
        labels = pd.Index(["y₁", "y₂"])
        return DataPicture(
            table=pd.DataFrame(np.hstack([y, z]), columns=names),
            plot=_coordinates_plot(coordinates, design.beta),
            invariant=pd.DataFrame(coordinates.T @ coordinates / design.n, labels, labels),
            invariant_title="W = Y′N<sub>Z</sub>Y/N",
            reading="Without noise, every instrument would lie on the grey line of slope β."
            " MILE sees them only through the 2 × 2 matrix W, however many there are." + from_file,
        )

    def orbit(self, seed: int) -> Orbit:
        design = self.design
        y, z, basis = _canonical(design, seed)
        coordinates = basis.T @ y

        def at(amount: float) -> OrbitPoint:
            turned = rotation(stream(seed, 1), design.k, amount * np.pi / 2) @ coordinates
            moved = y + basis @ (turned - coordinates)
            y1, y2 = moved.T
            seen = basis.T @ moved
            invariant = (seen.T @ seen / design.n)[np.triu_indices(2)]
            estimate = fit(y1, y2, z, sigma=design.sigma).params["beta"]
            half = z[:, : (design.k + 1) // 2]
            rival = fit(y1, y2, half, "tsls", design.sigma).params["beta"]
            return OrbitPoint(_coordinates_plot(seen, design.beta), invariant, estimate, rival)

        action = "A rotation of the instruments' coordinates"
        return Orbit(action, "Entries of W", "2SLS on half of the instruments", at)

    def coverage_map(self) -> CoverageMap:
        return coverage_map(self.design)


def _canonical(design: Design, seed: int) -> tuple[Array, Array, Array]:
    """Y, Z and the orthonormal instruments Z(Z'Z)^(−1/2) of the polar decomposition."""
    y1, y2, z = design.simulate(seed)
    left, _, right = np.linalg.svd(z, full_matrices=False)
    return np.column_stack([y1, y2]), z, left @ right


def _coordinates_plot(coordinates: Array, beta: float) -> DataPlot:
    shown = coordinates[:_SHOWN_POINTS]
    title = "One point per instrument"
    return DataPlot(
        title, "Its effect on y₂", "Its effect on y₁", shown.T[1:], shown.T[:1], False, beta
    )
