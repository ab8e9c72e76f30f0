"""A simulated panel beside its maximal invariant, and moving under the orthogonal group."""

import numpy as np

from mile_core.core.pictures import DataPicture, Orbit, OrbitPoint, labelled, long_table, unit_paths
from mile_core.dynamic_panel.fitting import fit
from mile_core.dynamic_panel.sums import split
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import rotation, stream


def maximal_invariant(y: Array) -> Array:
    """W = Y'Y/N (Proposition 5.1)."""
    return y[:, 1:].T @ y[:, 1:] / len(y)


def exhibit(y: Array) -> DataPicture:
    t = y.shape[1] - 1
    return DataPicture(
        table=long_table(y, None, first_period=0),
        plot=unit_paths(y, first_period=0),
        invariant=labelled(maximal_invariant(y), "Period s", "Period t"),
        invariant_title="W = Y′Y/N",
        reading=f"Every path starts at 0 and is pushed by its own effect η. MILE sees only the "
        f"{t} × {t} matrix W, whose size does not grow with N.",
    )


def orbit(y: Array, seed: int) -> Orbit:
    def at(amount: float) -> OrbitPoint:
        moved = rotation(stream(seed, 1), len(y), amount * np.pi / 2) @ y
        outcome, lag = split(moved[:, 1:])[0], split(moved[:, :-1])[0]
        own_slopes = np.vecdot(outcome, lag) / np.vecdot(lag, lag)
        invariant = maximal_invariant(moved)[np.triu_indices(y.shape[1] - 1)]
        estimate = fit(moved).params["rho"]
        return OrbitPoint(unit_paths(moved, 0), invariant, estimate, own_slopes.mean())

    return Orbit("A rotation across units", "Entries of W", "Mean of unit-by-unit slopes", at)
