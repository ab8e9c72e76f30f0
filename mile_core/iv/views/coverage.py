"""Where the conventional interval covers, simulated over the number and strength of instruments.

A large-sample formula would miss the corner where the instruments are few but weak. Every cell
uses the same Sobol' points, which keeps the map smooth.
"""

import dataclasses
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from mile_core.core.pictures import CoverageMap
from mile_core.iv.design import Design, group_sizes
from mile_core.iv.simulation.nested import Draws, with_signal
from mile_core.numerics.arrays import Array

_COLUMNS, _ROWS = 15, 16
_SCORES = np.linspace(-5, 5, 81)


def coverage_map(design: Design) -> CoverageMap:
    """The coverage over α and λ, with the rest of the design as it is."""
    n, alpha = design.n, design.k / design.n
    shares = np.linspace(0, 1, _COLUMNS) ** 2 * max(0.9, alpha)
    counts = np.unique(np.clip(np.round(shares * n), 1, max(design.k, n - 2))).astype(int)
    lams = np.geomspace(min(0.01, design.lam or 1), max(10, design.lam), _ROWS)
    columns = [_coverage(dataclasses.replace(design, k=k), lams, 10) for k in counts.tolist()]
    return CoverageMap(
        "conventional",
        "Instruments per observation α = K/N",
        "Instrument strength λ",
        counts / n,
        lams,
        np.column_stack(columns),
        (alpha, design.lam, float(_coverage(design, np.array([design.lam]), 14)[0])),
    )


def _coverage(design: Design, lams: Array, doublings: int) -> Array:
    """At each λ, under normal errors, from 2^doublings points."""
    sizes = group_sizes(design)
    parts = []
    for (rows, k), normals in zip(
        sizes, np.hsplit(_normals(len(sizes), doublings), len(sizes)), strict=True
    ):
        along = normals[:, :2]
        explained = along[:, :, None] * along[:, None] + _wishart(normals[:, 2:5], k - 1)
        draws = along, explained, _wishart(normals[:, 5:], rows - k)
        on_axis, on_all, rest = (np.broadcast_to(d, (len(lams), *d.shape)) for d in draws)
        parts.append(Draws(on_axis, on_all, rest, [k] * len(lams)))
    batches = with_signal([dataclasses.replace(design, lam=lam) for lam in lams.tolist()], parts)
    return np.array([batch.covers("conventional", design.beta).mean() for batch in batches])


@lru_cache(maxsize=4)
def _normals(parts: int, doublings: int) -> Array:
    points = qmc.Sobol(8 * parts, rng=0).random_base2(doublings)
    return special.ndtri(np.clip(points, 1e-6, 1 - 1e-6))


def _wishart(normals: Array, rows: int) -> Array:
    """The Gram matrix of so many rows of two normal errors, by Bartlett's decomposition."""
    first, second = _chi(normals[:, 0], rows), _chi(normals[:, 2], rows - 1)
    cross = normals[:, 1] * (rows > 0)
    entries = [first**2, first * cross, first * cross, cross**2 + second**2]
    return np.stack(entries, axis=1).reshape(-1, 2, 2)


def _chi(normals: Array, degrees: int) -> Array:
    """χ draws at the same quantiles. They are smooth in the score, so a table will do."""
    if degrees < 1:
        return np.zeros_like(normals)
    return np.interp(normals, _SCORES, np.sqrt(special.chdtri(degrees, special.ndtr(-_SCORES))))
