"""Theory beside simulation, and the one rule that says whether they agree."""

import math
from dataclasses import dataclass

import numpy as np

from mile_core.experiments import summaries
from mile_core.figures.chart import Spec
from mile_core.numerics.arrays import Array, Mask

# Chance alone carries a normal estimate further than this once in 16,000 runs.
MOST_ERRORS = 4
ROUNDING = 1e-9


@dataclass(frozen=True)
class Comparison:
    """One number, as a result predicts it and as it was found."""

    quantity: str
    theory: float
    found: float
    error: float | None = None  # Its Monte Carlo error; None if nothing in it is left to chance.
    accuracy: float = ROUNDING  # Of the arithmetic behind the two numbers.
    is_share: bool = False

    @property
    def agrees(self) -> bool:
        """False too if either number is NaN."""
        return abs(self.found - self.theory) <= MOST_ERRORS * (self.error or 0) + self.accuracy


@dataclass(frozen=True)
class Evidence:
    """What a check returns: a figure, a sentence on what is drawn, and the numbers to judge."""

    spec: Spec
    caption: str
    comparisons: list[Comparison]


def mean(quantity: str, theory: float, values: Array, accuracy: float = ROUNDING) -> Comparison:
    """The mean of independent values against its expectation."""
    return Comparison(quantity, float(theory), *summaries.mean_and_error(values), accuracy)


def median(quantity: str, theory: float, values: Array) -> Comparison:
    """The median of independent values against the law's."""
    described = summaries.describe(values, theory, has_moments=False)
    return Comparison(quantity, float(theory), described["median"], described["median_se"])


def share(quantity: str, theory: float, hits: Mask) -> Comparison:
    """How often something happened, against its probability."""
    found, error = summaries.share(hits)
    if 0 < theory < 1:  # A rare event's own count would misjudge its error.
        error = math.sqrt(theory * (1 - theory) / len(hits))
    return Comparison(quantity, float(theory), found, error, is_share=True)


def no_gap(quantity: str, gaps: Array, accuracy: float = ROUNDING) -> Comparison:
    """The largest of some differences that should all be zero."""
    return Comparison(quantity, 0.0, float(np.abs(gaps).max()), accuracy=accuracy)
