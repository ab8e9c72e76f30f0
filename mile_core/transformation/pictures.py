"""A simulated panel beside its ranks, and moving under monotone warps."""

import numpy as np

from mile_core.core.pictures import (
    SHOWN_UNITS,
    DataPicture,
    Orbit,
    OrbitPoint,
    labelled,
    long_table,
    unit_paths,
)
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.transformation.fitting import fit


def _ranks(y: Array) -> Array:
    return y[:SHOWN_UNITS].argsort(axis=1).argsort(axis=1) + 1.0


def exhibit(y: Array, x: Array) -> DataPicture:
    return DataPicture(
        table=long_table(y, x, first_period=1),
        plot=unit_paths(y, first_period=1),
        invariant=labelled(_ranks(y), "Unit", "Period t"),
        invariant_title="Their ranks",
        reading="Each unit reports on a scale of its own, so heights cannot be compared across "
        "units. MILE sees only the order of each unit's periods.",
    )


def orbit(y: Array, x: Array, seed: int) -> Orbit:
    bend = stream(seed, 1).uniform(0.5, 2.5, (len(y), 1)) / y.std()
    centre = y.mean(axis=1, keepdims=True)

    def at(amount: float) -> OrbitPoint:
        # Stretches whatever lies above the unit's centre, smoothly and by the unit's own amount.
        moved = y + 2 * amount * np.logaddexp(0, 3 * bend * (y - centre)) * y.std() / 3
        estimate, rival = (fit(moved, x, method).params["beta_1"] for method in ("mile", "ols"))
        return OrbitPoint(unit_paths(moved, 1), _ranks(moved).ravel(), estimate, rival)

    return Orbit("A monotone warp for each unit", "Ranks", "Within OLS", at)
