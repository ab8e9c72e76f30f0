"""A simulated panel beside its differences, and moving under shifts."""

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
from mile_core.stationary_panel.design import Design, known_rho, true_values
from mile_core.stationary_panel.fitting import fit


def _headline(design: Design, y: Array, x: Array) -> float:
    return fit(y, x, rho=known_rho(design)).params[next(iter(true_values(design)))]


def exhibit(design: Design, seed: int) -> DataPicture:
    y, x = design.simulate(seed)
    return DataPicture(
        table=long_table(y, x, first_period=1),
        plot=unit_paths(y, first_period=1),
        invariant=labelled(np.diff(y[:SHOWN_UNITS]), "Unit", "Period t", first_column=2),
        invariant_title="Their differences Δy",
        reading="Each unit moves around a level η of its own. MILE sees only the differences, "
        "which do not depend on those levels.",
    )


def orbit(design: Design, seed: int) -> Orbit:
    y, x = design.simulate(seed)
    shifts = 10 * stream(seed, 1).standard_normal((design.n, 1))

    def at(amount: float) -> OrbitPoint:
        moved = y + amount * shifts
        pooled = np.dstack([np.ones_like(y), x]).reshape(y.size, -1)
        residuals = moved - (pooled @ np.linalg.lstsq(pooled, moved.ravel())[0]).reshape(y.shape)
        lag, lead = residuals[:, :-1].ravel(), residuals[:, 1:].ravel()
        rival = residuals.var() if design.rho_known else lag @ lead / (lag @ lag)
        differences = np.diff(moved[:SHOWN_UNITS]).ravel()
        return OrbitPoint(unit_paths(moved, 1), differences, _headline(design, moved, x), rival)

    return Orbit("A shift for each unit", "Differences Δy", "Pooled OLS, ignoring η", at)
