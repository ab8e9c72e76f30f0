"""Panels that break the model in ordinary ways, and what the headline makes of them.

`python -m tests.analysis.broken_panels broken 100` prints the sweep of docs/real-panels.md, and
`… remedied 500` its four designs.
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd

from mile_core.dynamic_panel import confidence_set, fit
from tests.analysis.samples import of_panel

_BURN_IN = 60


class Process(NamedTuple):
    """A stationary start, time effects, and persistent regressors that move with the effects."""

    n: int
    t: int | tuple[int, ...]  # Periods after the initial values; the units take turns if several.
    rho: tuple[float, ...]
    k: int = 0
    variance_ratio: float = 1.0
    feedback: float = 0.0  # How much of the last error enters the first regressor.
    serial: float = 0.0

    @property
    def beta(self):
        return 0.5 * (-0.5) ** np.arange(self.k)

    def simulate(self, rng, lags=None):
        lags, lengths = lags or len(self.rho), np.resize(self.t, self.n)
        t = lengths.max()
        total = _BURN_IN + lags + t
        variances = np.append(np.ones(total - t), np.linspace(1, self.variance_ratio, t))
        errors = rng.normal(size=(total, self.n)) * np.sqrt(variances)[:, None]
        errors[1:] += self.serial * errors[:-1]
        effects, x = rng.normal(size=self.n), rng.normal(size=(total, self.n, self.k))
        y = np.tile(effects * (1 + self.beta.sum()) / (1 - sum(self.rho)), (total, 1))
        for s in range(len(self.rho), total):
            x[s] += 0.5 * x[s - 1] + 0.5 * effects[:, None]
            x[s, :, :1] += self.feedback * errors[s - 1, :, None]
            past = sum(rho * y[s - j] for j, rho in enumerate(self.rho, 1))
            y[s] = past + x[s] @ self.beta + effects + errors[s] + rng.normal()
        since = np.arange(lags + t) - rng.integers(t - lengths + 1)[:, None]
        seen = (since >= 0) & (since < lags + lengths[:, None])
        return np.where(seen, y[_BURN_IN:].T, np.nan), x[_BURN_IN:].swapaxes(0, 1)


class Case(NamedTuple):
    process: Process
    trouble: tuple[str, ...] = ()  # Words, of which a warning that names the trouble has one.
    remedy: dict = {}  # noqa: RUF012


VARIANCE, FEW = ("variance changes",), ("With only",)
FEEDBACK, DYNAMICS = (
    ("reacts to past outcomes",),
    ("serially correlated", "Hansen's test fails", "A missing lag"),
)
TOO_MANY = ("too many or too weak",)
CASES = {
    "the model holds": Case(Process(300, 6, (0.5,), 1)),
    "variance doubles, N = 48, T = 16, ρ = 0.9": Case(Process(48, 16, (0.9,), 0, 2), VARIANCE),
    "variance triples, N = 1,000": Case(Process(1000, 5, (0.5,), 0, 3), VARIANCE),
    "variance triples, N = 140": Case(Process(140, (5, 6, 7), (0.6,), 1, 3), VARIANCE),
    "variance halves, ρ = 0.8": Case(Process(500, 5, (0.8,), 0, 0.5), VARIANCE),
    "feedback": Case(Process(140, 7, (0.5,), 1, feedback=0.3), FEEDBACK),
    "feedback, predetermined": Case(
        Process(500, 7, (0.5,), 1, feedback=0.3), TOO_MANY, {"predetermined": ["x1"]}
    ),
    "feedback, predetermined and collapsed": Case(
        Process(140, 7, (0.5,), 1, feedback=0.3),
        TOO_MANY,
        {"predetermined": ["x1"], "collapse": True},
    ),
    "a second lag": Case(Process(300, 7, (0.4, 0.35), 1), DYNAMICS),
    "a negative second lag": Case(Process(140, 7, (1.1, -0.4), 1), DYNAMICS),
    "a second lag, fitted": Case(Process(300, 7, (0.4, 0.35), 1), (), {"lags": 2}),
    "a second lag and a tripling variance, fitted": Case(
        Process(300, 7, (0.6, 0.2), 1, 3), VARIANCE, {"lags": 2}
    ),
    "serial correlation": Case(Process(500, 7, (0.5,), serial=0.3), DYNAMICS),
    "serial correlation, instruments from lag 3": Case(
        Process(500, 7, (0.5,), serial=0.3), TOO_MANY, {"gmm_lags": (3, 99)}
    ),
    "20 units": Case(Process(20, 10, (0.8,), 1), FEW),
    "8 units": Case(Process(8, 15, (0.5,), 1), FEW),
}
# The four designs in which the remedies' bias and coverage are measured.
REMEDIED = {
    "1,000 units, T = 5": Process(1000, 5, (0.5,), 0, 3),
    "1,000 units, T = 6, k = 1": Process(1000, 6, (0.6, 0.2), 1, 3),
    "46 units, T = 10, k = 3": Process(46, 10, (0.6, 0.2), 3, 3),
    "140 units, T = 5 to 7, k = 2": Process(140, (5, 6, 7), (0.8, -0.1), 2, 3),
}
# Those that can lead, and the one that the headline is held against.
_METHODS = ["mile", "mile_variances", "arellano_bond", "arellano_bond_two_step"]


def headlines(case, samples):
    """A row for each sample: whether the headline's intervals miss, and whether it warns."""
    rng, process, rows = np.random.default_rng(0), case.process, []
    for _ in range(samples):
        y, x = process.simulate(rng, case.remedy.get("lags", 1))
        result = of_panel(y, _METHODS, x, time_effects=True, **case.remedy)
        truths = {result.findings.tables[result.method].index[0]: sum(process.rho)}
        truths |= {f"beta_{j}": beta for j, beta in enumerate(process.beta, 1)}
        warning = result.verdicts.warning
        row = {"warned": bool(warning), "named": any(words in warning for words in case.trouble)}
        for name, (parameter, truth) in zip(("rho", "beta"), truths.items(), strict=False):
            shown = result.findings.reported(result.method, parameter)
            row[f"{name}_error"] = shown.estimate - truth
            row[f"{name}_covers"] = truth in shown.interval if shown.interval else np.nan
        rows.append(row)
    return pd.DataFrame(rows, dtype=float)


def remedied(process, samples):
    """The errors of period-variance MILE, and whether the intervals that it reports cover."""
    rng, lags, rows = np.random.default_rng(0), len(process.rho), []
    for _ in range(samples):
        y, x = process.simulate(rng)
        model = {"time_effects": True, "x": x, "lags": lags}
        found = fit(y, "mile_variances", **model)
        score = confidence_set(y, kind="score_variances", **model)
        row = {"rho_error": found.params.iloc[:lags].sum() - sum(process.rho)}
        row["rho_covers"] = sum(process.rho) in score
        for j, beta in enumerate(process.beta, 1):
            row[f"beta_{j}_error"] = error = found.params[f"beta_{j}"] - beta
            row[f"beta_{j}_covers"] = abs(error) <= 1.96 * found.robust_std_errors[f"beta_{j}"]
        rows.append(row)
    return pd.DataFrame(rows, dtype=float)


if __name__ == "__main__":
    run, cases = (remedied, REMEDIED) if sys.argv[1] == "remedied" else (headlines, CASES)
    for name, case in cases.items():
        if all(word in name for word in sys.argv[3:]):
            table = run(case, int(sys.argv[2]))
            figures = (
                table.mean().to_dict()
                | table.filter(like="_error").std().add_suffix("_spread").to_dict()
            )
            figures["no interval"] = table["rho_covers"].isna().mean()
            print(
                name,
                *(f"{key} {value:.3f}" for key, value in figures.items()),
                sep=" | ",
                flush=True,
            )
