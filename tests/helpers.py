"""Checks that several models' tests share."""

import numpy as np
from hypothesis import strategies as st
from scipy import optimize, stats

seeds = st.integers(0, 2**32)

# Simulated figures must be within this many Monte Carlo errors: a chance of 6 in 100,000.
ERRORS_ALLOWED = 4


def assert_mean(values, expected, slack=0.0):
    """`slack` allows for a known approximation, such as a limit taken at a finite size."""
    values = np.asarray(values)
    allowed = ERRORS_ALLOWED * values.std(ddof=1) / np.sqrt(len(values)) + slack
    assert abs(values.mean() - expected) <= allowed, (values.mean(), expected, allowed)


def assert_same_law(first, second):
    assert stats.ks_2samp(first, second).pvalue > 1e-4


def searched_maximum(function, starts):
    """The best of several Nelder–Mead searches, as (place, height)."""
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 20_000, "maxfev": 20_000}
    found = [
        optimize.minimize(lambda at: -function(at), start, method="Nelder-Mead", options=options)
        for start in starts
    ]
    best = min(found, key=lambda result: result.fun)
    return best.x, -best.fun


def hessian(function, at, step=1e-4):
    moves = step * np.eye(len(at))
    differences = [
        [
            function(at + a + b)
            - function(at + a - b)
            - function(at - a + b)
            + function(at - a - b)
            for b in moves
        ]
        for a in moves
    ]
    return np.array(differences, dtype=float) / (4 * step**2)
