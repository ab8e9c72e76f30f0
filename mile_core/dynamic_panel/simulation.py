"""Drawing panels, in full or reduced to a few rows with the same Y'Y."""

from dataclasses import dataclass

import numpy as np

from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import random_frames, standard_errors, wishart_rows


@dataclass(frozen=True)
class Block:
    """Some units of a batch of panels: batch × rows × (T + 1).

    With a `rotation_seed` the rows only stand in for the units. The units' law is unchanged by
    rotation, so a random rotation of the rows gives units, and the same Y'Y, on demand.
    """

    rows: Array
    units: int
    rotation_seed: int | None = None

    def unit_rows(self, samples: slice, periods: int, rng: np.random.Generator) -> Array:
        rows = self.rows[samples, :, : periods + 1]
        if self.rotation_seed is None:
            return rows
        return random_frames(rng, len(rows), self.units, rows.shape[1]) @ rows


def accumulate(shocks: Array, rho: float, sigma2: float) -> Array:
    """y_t = ρ y_{t−1} + σ · shock_t from y_0 = 0, as in (5.1)."""
    periods = shocks.shape[-1]
    y = np.zeros((periods + 1, *shocks.shape[:-1]))  # Time first keeps each step contiguous.
    np.multiply(np.moveaxis(shocks, -1, 0), np.sqrt(sigma2), out=y[1:])
    for period in range(2, periods + 1):
        y[period] += rho * y[period - 1]
    return np.moveaxis(y, 0, -1)


def full_shocks(
    rng: np.random.Generator, shape: tuple[int, int, int], errors: str, lam: float, exact: bool
) -> Array:
    """(η_i + u_it)/σ. The effects' mean square is λ, exactly or in expectation."""
    effects = rng.standard_normal((*shape[:2], 1))
    if exact:
        effects /= np.sqrt((effects**2).mean(axis=1, keepdims=True))
    shocks = standard_errors(rng, errors, shape)
    shocks += np.sqrt(lam) * effects
    return shocks


def reduced_shocks(
    rng: np.random.Generator, shape: tuple[int, int, int], lam: float, exact: bool
) -> Array:
    """The same for normal errors, rotated so that one row carries all of η."""
    reps, units, periods = shape
    length2 = rng.chisquare(units, (reps, 1, 1))
    first = rng.standard_normal((reps, 1, periods)) + np.sqrt(lam * (units if exact else length2))
    return np.concatenate([first, wishart_rows(rng, reps, units - 1, periods)], axis=1)
