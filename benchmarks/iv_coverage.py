"""How often the interval that an IV study leads with holds the truth, and how long it is."""

from collections.abc import Iterator

import numpy as np

from benchmarks.tools import Figure
from tests.iv.designs import FEW_AND_STRONG, SWEEP, coverage, relative_length

REPS = 1000


def measure() -> Iterator[Figure]:
    for family, settings in SWEEP.items():
        rates, given = np.array([coverage(setting, REPS) for setting in settings]).T
        detail = (
            f"{len(settings)} cells, median {np.median(rates):.1%}; an interval in "
            f"{given.mean():.0%} of samples, and at least {given.min():.0%}"
        )
        yield Figure(f"Least coverage, %: {family}", 100 * rates.min(), detail, at_least=91)
    ratios = [relative_length(setting, 200) for setting in FEW_AND_STRONG]
    detail = f"{len(ratios)} cells, median {np.median(ratios):.2f}"
    yield Figure("Greatest length ÷ the conditional LR set's", max(ratios), detail, at_most=1.2)
