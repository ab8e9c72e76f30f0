"""Confidence sets for β that stay valid when instruments are weak.

Both accept the β whose misfit b'Y'N_Z Y b / b'Σb is below a threshold, a quadratic inequality.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from mile_core.core.results import ConfidenceSet
from mile_core.iv.estimation.projections import Projections
from mile_core.numerics.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


def anderson_rubin_threshold(data: Projections, level: float) -> float:
    """Exact under normal errors: χ² if Σ is known, F if it is estimated."""
    if data.known_sigma is not None:
        return float(special.chdtri(data.k, 1 - level))
    return data.k * float(special.fdtri(data.k, data.n - data.k, level))


def clr_p_value(k: int, ratio: Array, larger: Array) -> Array:
    """Moreira's (2003) conditional test: P(χ²_1/ratio + χ²_{K−1}/larger > 1)."""
    ratio = np.maximum(ratio, 0)
    if k == 1:
        return special.chdtrc(1, ratio)
    # Integrate over the bulk of √χ²_{K−1}; the sine squared smooths both ends.
    low, high = np.sqrt(special.chdtri(k - 1, [1 - 1e-13, 1e-13]))
    width = (np.clip(np.sqrt(larger), low, high) - low)[..., None]
    angle = (_NODES + 1) * np.pi / 4
    root = low + width * np.sin(angle) ** 2
    log_density = (k - 2) * np.log(root / np.sqrt(2)) - root**2 / 2 - special.gammaln((k - 1) / 2)
    mass = np.sqrt(2) * np.exp(log_density) * width * np.sin(2 * angle) * _WEIGHTS * np.pi / 4
    room = np.maximum(1 - root**2 / larger[..., None], 0)
    return 1 - (mass * special.erf(np.sqrt(ratio[..., None] * room / 2))).sum(axis=-1)


def anderson_rubin_set(data: Projections, level: float) -> ConfidenceSet:
    """The β that Anderson and Rubin's (1949) test accepts, for a batch of one."""
    return _below(data, anderson_rubin_threshold(data, level), level)


def clr_set(data: Projections, level: float) -> ConfidenceSet:
    """The β that Moreira's (2003) conditional likelihood ratio accepts, for a batch of one."""
    larger, smaller, _ = data.spectrum

    def excess(ratio: float) -> float:
        return float(clr_p_value(data.k, np.array([ratio]), larger)[0]) - (1 - level)

    widest = float(larger[0] - smaller[0])
    if excess(widest) >= 0:
        return ConfidenceSet(((-np.inf, np.inf),), level)
    return _below(data, smaller[0] + optimize.brentq(excess, 0, widest, xtol=1e-12), level)


def accepted(
    accepts: Callable[[float], bool], roots: Array, centre: float, scale: float, level: float
) -> ConfidenceSet:
    """The set of centre + scale·t over the t that a test accepts.

    Its verdict changes only at the real ones among the `roots`, of which any may be spurious.
    """
    roots = roots[np.isfinite(roots)]
    cuts = np.unique(roots.real[np.abs(roots.imag) <= 1e-6 * (1 + np.abs(roots))]).tolist()
    pieces: list[tuple[float, float]] = []
    for low, high in pairwise([-math.inf, *cuts, math.inf]):
        # Halfway in angle, which also lies inside a piece that has no end.
        if not accepts(math.tan((math.atan(low) + math.atan(high)) / 2)):
            continue
        if pieces and pieces[-1][1] == low:
            low = pieces.pop()[0]
        pieces.append((low, high))
    ends = tuple((centre + scale * low, centre + scale * high) for low, high in pieces)
    return ConfidenceSet(ends, level)


def _below(data: Projections, threshold: float, level: float) -> ConfidenceSet:
    (constant, cross), (_, leading) = data.explained[0] - threshold * data.sigma[0]
    discriminant = cross**2 - leading * constant
    if discriminant <= 0:
        return ConfidenceSet(() if leading > 0 else ((-np.inf, np.inf),), level)
    stable = cross + np.copysign(np.sqrt(discriminant), cross)
    with np.errstate(divide="ignore"):
        low, high = sorted(float(data.offset + x) for x in (stable / leading, constant / stable))
    pieces = ((low, high),) if leading >= 0 else ((-np.inf, low), (high, np.inf))
    return ConfidenceSet(pieces, level)
