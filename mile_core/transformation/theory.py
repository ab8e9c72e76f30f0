"""The information in one unit's ranks when the regressors are standard white noise."""

from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from mile_core.numerics.arrays import Array
from mile_core.transformation.quadrature import log_rank_probability

_NUDGE = 1e-4


@lru_cache(maxsize=512)
def _information_along_and_across(length: float, t: int) -> tuple[float, float]:
    """The information along β and in any direction at right angles to it.

    The expectation over x and the ranks has no closed form. A fixed Sobol' set makes it
    deterministic, and good to about 1%.
    """
    points = qmc.Sobol(2 * t, rng=0).random_base2(14 - int(np.log2(t) * 1.2))
    index, noise = special.ndtri(np.clip(points, 1e-12, 1 - 1e-12)).reshape(-1, 2, t).swapaxes(0, 1)
    index = np.take_along_axis(index, np.argsort(length * index + noise, axis=1), axis=1)
    gradient = log_rank_probability(index[:, None] * np.array([[length], [length + _NUDGE]]))[1]
    along = np.vecdot(gradient[:, 0] - gradient[:, 1], index).mean() / _NUDGE
    return float(along), float(np.vecdot(gradient[:, 0], gradient[:, 0]).mean())


def inverse_information(beta: Array, t: int) -> Array:
    length = float(np.linalg.norm(beta))
    along, across = _information_along_and_across(length, t)
    direction = beta / length if length else np.eye(len(beta))[0]
    projector = np.outer(direction, direction)
    return projector / along + (np.eye(len(beta)) - projector) / across
