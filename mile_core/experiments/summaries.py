"""Statistics of simulated estimates, each with its Monte Carlo error."""

import math

import numpy as np
from scipy import special

from mile_core.core.results import critical_value
from mile_core.numerics.arrays import Array

NORMAL_IQR = 2 * float(special.ndtri(0.75))
_RESAMPLES = 100
_COLUMNS = (
    *("mean", "bias", "bias_se", "sd", "mse", "mse_se", "rmse", "rmse_se"),
    *("median", "median_se", "q05", "q25", "q75", "q95", "coverage", "coverage_se"),
)


def mean_and_error(values: Array) -> tuple[float, float]:
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return float(values.mean()), float(error)


def share(hits: Array) -> tuple[float, float]:
    rate = float(hits.mean())
    return rate, math.sqrt(rate * (1 - rate) / len(hits))


def describe(values: Array, errors: Array, truth: float, has_moments: bool) -> dict[str, float]:
    """Over the replications that succeeded; `failed` counts the rest."""
    succeeded = np.isfinite(values)
    row = dict.fromkeys(_COLUMNS, math.nan) | {"failed": int((~succeeded).sum())}
    values, errors = values[succeeded], errors[succeeded]
    if not len(values):
        return row
    # The median's error comes from the order statistics that bracket it.
    reach = min(0.5, 1 / math.sqrt(len(values)))
    *quantiles, low, high = np.quantile(
        values, [0.05, 0.25, 0.5, 0.75, 0.95, 0.5 - reach, 0.5 + reach]
    )
    row |= dict(zip(("q05", "q25", "median", "q75", "q95"), quantiles, strict=True))
    row["median_se"] = (high - low) / 4
    if not np.isnan(errors).all():
        hits = np.abs(values - truth) <= critical_value(0.95) * errors
        row["coverage"], row["coverage_se"] = share(1.0 * hits)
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
    resamples = np.random.default_rng(0).choice(misses, (_RESAMPLES, len(misses)))
    low, median, high = np.quantile(np.vstack([misses, resamples]), [0.25, 0.5, 0.75], axis=1)
    squared = median**2 + ((high - low) / NORMAL_IQR) ** 2
    return float(squared[0]), float(squared[1:].std(ddof=1))
