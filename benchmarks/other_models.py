"""The rank likelihood against SciPy's normal CDF, and the stationary panel against a dense fit."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, optimize, stats

from benchmarks.tools import Figure, speedup
from mile_core import monte_carlo, stationary_panel, transformation

REPS = 10_000


def rank_loglik_by_scipy(y: np.ndarray, x: np.ndarray) -> float:
    difference = np.diff(np.eye(y.shape[1]), axis=0)
    rises = np.diff(np.take_along_axis(x[..., 0], y.argsort(axis=1), axis=1))
    law = stats.multivariate_normal(cov=difference @ difference.T, seed=0)
    return float(sum(np.log(law.cdf(unit)) for unit in rises))


def stationary_by_dense_likelihood(y: np.ndarray, x: np.ndarray) -> float:
    """L-BFGS-B over (β, σ², ρ), on the (T − 1) × (T − 1) covariance of the differences."""
    difference = np.diff(np.eye(y.shape[1]), axis=0)
    dy, dx = np.diff(y), np.diff(x[..., 0])

    def depth(theta: np.ndarray) -> float:
        beta, sigma2, rho = theta
        levels = sigma2 / (1 - rho**2) * linalg.toeplitz(rho ** np.arange(y.shape[1]))
        covariance, errors = difference @ levels @ difference.T, dy - beta * dx
        squares = (errors.T * np.linalg.solve(covariance, errors.T)).sum()
        return (len(y) * np.linalg.slogdet(covariance)[1] + squares) / 2

    bounds = [(None, None), (1e-3, None), (-0.999, 0.999)]
    return optimize.minimize(depth, [0, 1, 0], method="L-BFGS-B", bounds=bounds).x[2]


def measure() -> Iterator[Figure]:
    y, x = transformation.Design(n=100, t=5).simulate()
    assert abs(transformation.loglik(y, x, [1.0]) - rank_loglik_by_scipy(y, x)) < 0.05
    yield speedup(
        "rank likelihood per unit, times faster than SciPy's CDF",
        (lambda: transformation.loglik(y, x, [1.0]), len(y)),
        (lambda: rank_loglik_by_scipy(y, x), len(y)),
        50,
    )
    design = stationary_panel.Design()
    samples = [design.simulate(seed) for seed in range(50)]
    ours = stationary_panel.fit(*samples[0]).params["rho"]
    assert abs(ours - stationary_by_dense_likelihood(*samples[0])) < 1e-4
    yield speedup(
        "stationary MILE per replication, times faster than dense",
        (lambda: monte_carlo(design, ["mile"], REPS), REPS),
        (lambda: [stationary_by_dense_likelihood(*sample) for sample in samples], len(samples)),
        100,
    )
