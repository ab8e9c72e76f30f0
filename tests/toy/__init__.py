"""A whole model in one folder: y_it = η_i + u_it, with u ~ N(0, τ).

`test_new_model.py` copies it into `mile_core` and registers it. Copy it to start a model.
"""

from dataclasses import dataclass

import numpy as np

from mile_core.core import checks
from mile_core.core.results import Estimates, single_fit
from mile_core.numerics.draws import stream

METHODS = ("mile", "plug_in")


@dataclass(frozen=True)
class Design:
    n: int = 50
    t: int = 3
    tau: float = 2.0

    def simulate(self, seed=0):
        return draw(self, stream(seed), 1)[0]

    def variance_bound(self):
        return 2 * self.tau**2 / (self.t - 1)

    def probability_limit(self, method, parameter=None):
        return self.tau * (1 if method == "mile" else 1 - 1 / self.t)


def draw(design, rng, reps):
    noise = rng.normal(0, design.tau**0.5, (reps, design.n, design.t))
    return noise + rng.normal(0, 3, (reps, design.n, 1))


def estimate(y, method):
    """For a batch × n × t."""
    degrees = y.shape[1] * (y.shape[2] - (method == "mile"))
    tau = y.var(axis=2).sum(axis=1) * y.shape[2] / degrees
    return Estimates({"tau": tau}, {"tau": tau * np.sqrt(2 / degrees)})


def fit(y, method="mile"):
    y = checks.numeric_array("y", y, (2,), "n × t")
    return single_fit(method, len(y), estimate(y[None], checks.choice("method", method, METHODS)))
