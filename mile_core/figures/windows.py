"""Which stretch of a parameter to draw a likelihood over."""

import numpy as np

from mile_core.core.pictures import Likelihood
from mile_core.figures.canvas import span
from mile_core.numerics.arrays import Array

NAMES = {
    "mile": "Invariant likelihood",
    "mle": "Ordinary likelihood",
    "mile_variances": "With period variances",
}
_PEAK_WORTH_SHOWING = 8.0


def reach(likelihood: Likelihood, name: str) -> float:
    """About 3.5 of MILE's standard errors, held in where those are huge or infinite."""
    errors = [e.std_errors[name][0] for e in likelihood.estimates.values() if name in e.std_errors]
    usable = [error for error in errors if 0 < error < np.inf]
    centre = likelihood.estimates["mile"].first()[name]
    most = 30 * min(usable) if usable else 1 + abs(centre)
    if name in likelihood.truth:
        most = min(most, 3 * (1 + abs(centre) + abs(likelihood.truth[name])))
    own = likelihood.estimates["mile"].std_errors[name][0]
    return float(min(3.5 * own, most) if 0 < own < np.inf else most)


def window(
    likelihood: Likelihood, name: str, rivals_within: float, *, regions: bool = False
) -> tuple[float, float]:
    """Around MILE, the truth, notable peaks, and rivals no more than so many reaches away.

    With `regions`, there is room for both likelihoods' confidence regions.
    """
    centre, half = likelihood.estimates["mile"].first()[name], reach(likelihood, name)
    own = 1.2 * half if regions else half
    marks = [centre - own, centre + own, likelihood.truth.get(name, centre)]
    marks.append(likelihood.target.get(name, centre))
    marks += [peak[name] for peak in likelihood.other_peaks if peak["drop"] < _PEAK_WORTH_SHOWING]
    for method, found in likelihood.estimates.items():
        room = own if regions and method == "mle" else half / 3
        value = found.first().get(name, centre)
        if abs(value - centre) <= rivals_within * half:
            marks += [value - room, value + room]
    return inside(likelihood, name, span(marks, 0.06))


def inside(likelihood: Likelihood, name: str, limits: tuple[float, float]) -> tuple[float, float]:
    """Cut to the parameter space, just short of ends where a likelihood may be infinite."""
    low, high = likelihood.domain.get(name, (-np.inf, np.inf))
    hair = 1e-6 * (min(limits[1], high) - max(limits[0], low))
    return max(limits[0], low + hair), min(limits[1], high - hair)


def holds(grid: Array, value: float) -> bool:
    """Whether a value is on an axis, or on a boundary that the axis stops just short of."""
    return bool(abs(value - (grid[0] + grid[-1]) / 2) <= 0.501 * (grid[-1] - grid[0]))


def profile_grid(likelihood: Likelihood, name: str) -> Array:
    """The whole window, and finer around each peak, which can be far narrower than the window."""
    low, high = window(likelihood, name, np.inf if len(likelihood.profiles[name]) > 1 else 4)
    room = reach(likelihood, name) / 2
    low, high = inside(likelihood, name, (low - room, high + room))
    pieces = [np.linspace(low, high, likelihood.resolution)]
    offsets = np.linspace(-1.5, 1.5, likelihood.resolution | 1) * reach(likelihood, name)
    pieces += [likelihood.estimates[m].first()[name] + offsets for m in likelihood.profiles[name]]
    pieces.append(np.array([peak[name] for peak in likelihood.other_peaks]))
    grid = np.unique(np.concatenate(pieces))
    return grid[(grid >= low) & (grid <= high)]


def is_costly(likelihood: Likelihood) -> bool:
    """Whether the likelihood is too slow for the usual number of points."""
    return likelihood.resolution < Likelihood.resolution


def around(
    likelihood: Likelihood, name: str, centre: float, limits: tuple[float, float], points: int
) -> Array:
    """A grid over `limits` that spends most of its points within five errors of the centre."""
    half = 1.4 * reach(likelihood, name)
    low, high = np.clip([centre - half, centre + half], *limits)
    if high - low > 0.6 * (limits[1] - limits[0]):
        return np.linspace(*limits, points)
    if is_costly(likelihood):  # Far from its peak it is costlier still, and off the axis.
        return np.linspace(centre - 1.2 * half, centre + 1.2 * half, points)
    coarse = np.linspace(*limits, points // 2)
    far = coarse[(coarse < low) | (coarse > high)]
    return np.unique([*far, *np.linspace(low, high, 2 * points // 3)])


def frame_grid(likelihood: Likelihood, name: str, limits: tuple[float, float]) -> Array:
    """For one frame of Play: a window that is given, and fewer points than a still picture."""
    points = likelihood.resolution * 2 // 3
    peaks = [likelihood.estimates[method].first()[name] for method in likelihood.profiles[name]]
    grids = [around(likelihood, name, at, limits, points) for at in peaks if np.isfinite(at)]
    return np.unique(np.concatenate(grids))
