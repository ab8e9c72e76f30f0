"""The interval that a study leads with covers, and is not needlessly long.

These are a few cells of the sweep that benchmarks/iv_coverage.py runs in full.
"""

import numpy as np
import pytest

from tests.iv.designs import SWEEP, Setting, coverage, relative_length

pytestmark = pytest.mark.slow
REPS = 200


@pytest.mark.parametrize(
    ("family", "cells"),
    [
        ("few instruments", [2, 9, 13]),
        ("many instruments", [0, 2, 4]),
        ("many fixed effects", [2, 7, 8]),
        ("clusters", [3, 7, 11]),
    ],
)
def test_reported_intervals_cover(family, cells):
    rates, given = np.array([coverage(SWEEP[family][cell], REPS) for cell in cells]).T
    assert rates.mean() >= 0.91
    assert rates.min() > 0.91 - 2 * np.sqrt(0.91 * 0.09 / REPS)
    assert given.min() > 0.7


@pytest.mark.parametrize("k", [1, 2, 10])
def test_robustness_costs_few_strong_instruments_little_length(k):
    assert relative_length(Setting(500, k, 40 * np.sqrt(k), rho=0.5), 30) < 1.2
