"""MILE in the dynamic panel, against a general optimiser on the same six numbers."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize, special

from benchmarks.tools import Figure, in_fresh_process, paired, peak_megabytes, speedup
from mile_core import dynamic_panel, monte_carlo

N, T, REPS = 100, 5, 10_000


def six_numbers(y: np.ndarray) -> list[float]:
    """Of the total and between sums of squares, in rising powers of ρ."""
    pairs = [(y[:, 1:], y[:, 1:]), (y[:, 1:], y[:, :-1]), (y[:, :-1], y[:, :-1])]
    total = [float((a * b).sum() / N) for a, b in pairs]
    return total + [float(a.sum(axis=1) @ b.sum(axis=1) / (N * T)) for a, b in pairs]


def by_optimiser(sums: list[float]) -> float:
    """One start, in scalar arithmetic with SciPy's Bessel function: the baseline at its best."""
    s0, s1, s2, b0, b1, b2 = sums

    def depth(theta: np.ndarray) -> float:
        rho, sigma2, lam = theta.tolist()
        kappa = N * math.sqrt(lam * T * (b0 - 2 * rho * b1 + rho**2 * b2) / sigma2)
        bessel = math.log(special.ive(N / 2 - 1, kappa)) + kappa - (N / 2 - 1) * math.log(kappa)
        squares = (s0 - 2 * rho * s1 + rho**2 * s2) / sigma2
        return N / 2 * (T * (math.log(sigma2) + lam) + squares) - bessel

    start = [(s1 - b1) / (s2 - b2), 1, 1]
    bounds = [(-2, 2), (1e-3, 1e3), (1e-4, 1e3)]
    return optimize.minimize(depth, start, method="L-BFGS-B", bounds=bounds).x[0]


def peak_of_a_million() -> float:
    monte_carlo(dynamic_panel.Design(n=N, t=T), reps=1_000_000).summary()
    return peak_megabytes()


def measure() -> Iterator[Figure]:
    small, large = (dynamic_panel.Design(n=n, t=T) for n in (N, 1_000_000))
    panels = [small.simulate(seed) for seed in range(100)]
    sums = [six_numbers(y) for y in panels]
    gaps = [
        by_optimiser(s) - dynamic_panel.fit(y).params["rho"]
        for s, y in zip(sums, panels, strict=True)
    ]
    assert np.median(np.abs(gaps)) < 1e-4, "The baseline does not solve the same problem."
    yield speedup(
        "MILE per replication, times faster than L-BFGS-B",
        (lambda: monte_carlo(small, ["mile"], REPS), REPS),
        (lambda: [by_optimiser(each) for each in sums], len(sums)),
        300,
    )
    big, little = paired(
        lambda: monte_carlo(large, ["mile"], REPS), lambda: monte_carlo(small, ["mile"], REPS)
    )
    yield Figure("time at N = 1,000,000 ÷ time at N = 100", big / little, at_most=1.5)
    yield Figure(
        "peak MB, a million replications", in_fresh_process(peak_of_a_million), at_most=500
    )
