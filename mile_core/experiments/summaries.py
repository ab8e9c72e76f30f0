"""Statistics of simulated estimates, each with its Monte Carlo error."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from mile_core.core.results import critical_value
from mile_core.numerics.arrays import Array, Index, Mask, Real

NORMAL_IQR = 2 * float(special.ndtri(0.75))
_RESAMPLES = 100
_COLUMNS = (
    *("mean", "bias", "bias_se", "sd", "mse", "mse_se", "rmse", "rmse_se"),
    *("median", "median_se", "q05", "q25", "q75", "q95", "coverage", "coverage_se"),
)


def mean_and_error(values: Array) -> tuple[float, float]:
    """The mean of some replications, and its Monte Carlo error."""
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return float(values.mean()), float(error)


def share(hits: Array | Mask) -> tuple[float, float]:
    """The share of replications that are hits, and its Monte Carlo error."""
    rate = float(hits.mean())
    return rate, math.sqrt(rate * (1 - rate) / len(hits))


def quantiles(values: Array, levels: Sequence[float]) -> Array:
    """Levels × rows, of each row's finite entries. `nanquantile` would loop over the rows."""
    ordered, count = np.sort(values), np.isfinite(values).sum(axis=1)
    place = np.array(levels)[:, None] * np.maximum(count - 1, 0)
    rows = np.arange(len(values))
    below, above = ordered[rows, place.astype(int)], ordered[rows, np.ceil(place).astype(int)]
    return below + (above - below) * (place % 1)


def wald_coverage(values: Array, errors: Array, truth: Real) -> tuple[float, float]:
    """The coverage of estimate ± 1.96 errors where the fit succeeded; NaN without errors."""
    succeeded = np.isfinite(values)
    if np.isnan(errors[succeeded]).all():
        return math.nan, math.nan
    return share((np.abs(values - truth) <= critical_value(0.95) * errors)[succeeded])


def describe(values: Array, truth: float, has_moments: bool) -> dict[str, float]:
    """Location and spread of the replications that succeeded; `failed` counts the rest."""
    succeeded = np.isfinite(values)
    row = dict.fromkeys(_COLUMNS, math.nan) | {"failed": int((~succeeded).sum())}
    values = values[succeeded]
    if not len(values):
        return row
    # The median's error comes from the order statistics that bracket it.
    reach = min(0.5, 1 / math.sqrt(len(values)))
    levels = [0.05, 0.25, 0.5, 0.75, 0.95, 0.5 - reach, 0.5 + reach]
    *marks, low, high = quantiles(values[None], levels)[:, 0].tolist()
    row |= dict(zip(("q05", "q25", "median", "q75", "q95"), marks, strict=True))
    row["median_se"] = (high - low) / 4
    if has_moments:
        row["bias"], row["bias_se"] = mean_and_error(values - truth)
        row["mse"], row["mse_se"] = mean_and_error((values - truth) ** 2)
        row["mean"], row["sd"] = truth + row["bias"], row["bias_se"] * math.sqrt(len(values))
        row["rmse"] = math.sqrt(row["mse"])
        row["rmse_se"] = row["mse_se"] / (2 * row["rmse"]) if row["rmse"] else 0.0
    return row


def squared_error(values: Array, truth: float, has_moments: bool) -> tuple[float, float]:
    """The mean squared error, which is comparable with a bound, and its Monte Carlo error.

    Without moments it is that of the normal law with the same median and quartiles.
    """
    misses = values[np.isfinite(values)] - truth
    if len(misses) < 2:
        return math.nan, math.nan
    if has_moments:
        return mean_and_error(misses**2)
    # Ranks sort faster than the values that they stand for.
    order, place = misses.argsort(), np.array([0.25, 0.5, 0.75]) * (len(misses) - 1)
    ranks = np.sort(order.argsort().astype(np.int32).take(_resamples(len(misses))))
    below, above = (misses[order[ranks[:, at.astype(int)]]] for at in (place, np.ceil(place)))
    low, median, high = (below + (above - below) * (place % 1)).T
    squared = median**2 + ((high - low) / NORMAL_IQR) ** 2
    return float(squared[0]), float(squared[1:].std(ddof=1))


@lru_cache(maxsize=1)  # Every point of a chart has as many replications.
def _resamples(count: int) -> Index:
    """The sample itself, and then its bootstrap copies."""
    return np.vstack(
        [np.arange(count), np.random.default_rng(0).choice(count, (_RESAMPLES, count))]
    )
