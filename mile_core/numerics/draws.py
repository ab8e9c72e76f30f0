"""Random draws: standardised errors, and Gaussian samples reduced to what rotations preserve."""

from typing import Literal

import numpy as np

from mile_core.numerics.arrays import Array

T_DEGREES = 5
EXCESS_KURTOSIS = {"normal": 0.0, "chi2": 12.0, "t": 6 / (T_DEGREES - 4)}
ERRORS = tuple(EXCESS_KURTOSIS)


def stream(seed: int, *path: int) -> np.random.Generator:
    """An independent generator for each path under one seed."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=path))


def standard_errors(rng: np.random.Generator, kind: str, shape: tuple[int, ...]) -> Array:
    """Errors with mean 0 and variance 1: normal, centred χ²(1) or Student's t(5)."""
    if kind == "t":
        return rng.standard_t(T_DEGREES, shape) * np.sqrt(1 - 2 / T_DEGREES)
    normal = rng.standard_normal(shape)
    return (normal * normal - 1) / np.sqrt(2) if kind == "chi2" else normal


def wishart_rows(
    rng: np.random.Generator, reps: int, rows: int, columns: int, order: Literal["C", "F"] = "C"
) -> Array:
    """At most `columns` rows whose Gram matrix has the law of that of `rows` normal rows.

    This is Bartlett's decomposition, so the cost does not depend on `rows`.
    """
    factor = np.zeros((reps, min(rows, columns), columns), order=order)
    fill_wishart_rows(rng, rows, factor)
    return factor


def fill_wishart_rows(rng: np.random.Generator, rows: int, zeros: Array) -> None:
    """`wishart_rows` in place, which saves a copy if they are part of a larger array."""
    reps, _, columns = zeros.shape
    if rows <= columns:
        zeros[:] = rng.standard_normal(zeros.shape)
        return
    normals, start = rng.standard_normal((reps, columns * (columns - 1) // 2)), 0
    for row, count in enumerate(range(columns - 1, 0, -1)):
        zeros[:, row, row + 1 :] = normals[:, start : start + count]
        start += count
    diagonal = np.arange(columns)
    zeros[:, diagonal, diagonal] = np.sqrt(rng.chisquare(rows - diagonal, (reps, columns)))


def random_frames(rng: np.random.Generator, reps: int, rows: int, columns: int) -> Array:
    """Uniformly distributed matrices with orthonormal columns."""
    normals = rng.standard_normal((reps, rows, columns))
    if rows >= 10 * columns:  # So well conditioned that Cholesky gives the same frames, sooner.
        return normals @ np.linalg.inv(np.linalg.cholesky(normals.mT @ normals, upper=True))
    frames, triangle = np.linalg.qr(normals)
    return frames * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None, :]


def rotation(rng: np.random.Generator, size: int, angle: float) -> Array:
    """A rotation by `angle` in each of size/2 random, mutually orthogonal planes."""
    frame = random_frames(rng, 1, size, size)[0]
    turn = np.eye(size)
    cos, sin = np.cos(angle), np.sin(angle)
    for first in range(0, size - 1, 2):
        turn[first : first + 2, first : first + 2] = [[cos, -sin], [sin, cos]]
    return frame @ turn @ frame.T
