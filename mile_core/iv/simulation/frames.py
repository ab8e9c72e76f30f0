"""Instruments that give every row the same leverage: sines and cosines, with random signs.

A frame's columns are orthonormal. The cosine and sine of each frequency come in turn, and an odd
number of columns ends with a constant.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import standard_errors, stream


class HalfDraws(NamedTuple):
    """The random numbers behind one half of a full sample."""

    errors: Array  # Rows × 2, independent and standard.
    signs: Array  # One for each row.
    direction: Array  # Of π.


def half_draws(rows: int, k: int, errors: str, seed: int, half: int) -> HalfDraws:
    """Those of `Design.simulate(seed)`, for half 0 or 1."""
    rng = stream(seed, 3, half)
    shocks = standard_errors(rng, errors, (rows, 2))
    return HalfDraws(shocks, random_signs(rng, rows), rng.standard_normal(k))


def random_signs(rng: np.random.Generator, rows: int) -> Array:
    """±1 for each row."""
    return rng.choice([-1.0, 1.0], rows)


def frame(signs: Array, k: int) -> Array:
    """The frame itself, rows × k."""
    rows = len(signs)
    angles = 2 * np.pi / rows * np.outer(np.arange(rows), np.arange(1, k // 2 + 1))
    columns = np.full((rows, k), np.sqrt(0.5))
    columns[:, : k - k % 2 : 2], columns[:, 1::2] = np.cos(angles), -np.sin(angles)
    return columns * signs[:, None] * np.sqrt(2 / rows)


def on_frame(values: Array, signs: Array, k: int) -> Array:
    """`values` @ `frame(signs, k)`, by a fast Fourier transform along the last axis."""
    if k == len(signs) > 1:  # Any basis of the whole space will do.
        return values * signs
    waves = fft.rfft(values * signs, norm="ortho")
    pairs = np.sqrt(2) * np.ascontiguousarray(waves[..., 1 : k // 2 + 1]).view(float)
    return np.concatenate([pairs, waves[..., : k % 2].real], axis=-1)


def turned(columns: Array, direction: Array) -> Array:
    """The same span, reflected so that the result times `direction` is along the first column."""
    normal = direction / np.linalg.norm(direction)
    normal[0] -= 1
    if not normal.any():
        return columns
    return columns - np.outer(columns @ normal, 2 * normal / (normal @ normal))
