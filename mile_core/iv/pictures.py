"""A simulated IV sample beside its maximal invariant, and moving under the orthogonal group."""

import numpy as np
import pandas as pd

from mile_core.core.pictures import DataPicture, DataPlot, Orbit, OrbitPoint
from mile_core.iv.design import Design
from mile_core.iv.fitting import fit
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import rotation, stream

_SHOWN_POINTS = 400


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


def exhibit(design: Design, seed: int) -> DataPicture:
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


def orbit(design: Design, seed: int) -> Orbit:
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
