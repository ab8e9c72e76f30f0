"""Panels with regressors and gaps: simulated ones, and wagepan as the references shaped it.

`python -m tests.dynamic_panel.real_panels` prints the simulations of docs/real-panels.md.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mile_core import data
from mile_core.dynamic_panel.general.assumptions import equal_variance
from mile_core.dynamic_panel.general.estimators import mile, solve
from mile_core.dynamic_panel.general.inference import score_set
from mile_core.dynamic_panel.general.likelihood import SpellLikelihood
from mile_core.dynamic_panel.general.panel import PanelArrays


class Shape(NamedTuple):
    """Spells of the given lengths, from a stationary start, with x correlated with the effects."""

    lengths: np.ndarray
    k: int
    rho: float

    @property
    def truth(self):
        return np.append(self.rho, 0.5 * (-0.5) ** np.arange(self.k))

    def simulate(self, rng, sd=1.0, serial=0.0, skewed=False, time_effects=False):
        """`sd` broadcasts to units × columns; the periods before those have the first one's."""
        n, width, burn = len(self.lengths), self.lengths.max() + 1, 40
        effects, shocks = rng.normal(size=n), rng.normal(size=(burn + width, n))
        shocks = (shocks**2 - 1) / np.sqrt(2) if skewed else shocks
        shocks *= np.pad(np.broadcast_to(sd, (n, width)).T, ((burn, 0), (0, 0)), "edge")
        shocks[1:] += serial * shocks[:-1]
        shocks += time_effects * rng.normal(size=(burn + width, 1))
        x, y = rng.normal(size=(burn + width, n, self.k)), np.zeros((burn + width, n))
        x[0] = effects[:, None]
        y[0] = (effects + x[0] @ self.truth[1:]) / (1 - self.rho) if self.rho < 1 else effects
        for t in range(1, burn + width):
            x[t] += 0.5 * x[t - 1] + 0.5 * effects[:, None]
            y[t] = self.rho * y[t - 1] + x[t] @ self.truth[1:] + shocks[t]
            y[t] += effects * (self.rho < 1)
        since = np.arange(width) - rng.integers(width - self.lengths)[:, None]
        seen = (since >= 0) & (since <= self.lengths[:, None])
        return np.where(seen, y[burn:].T, np.nan), x[burn:].swapaxes(0, 1)


DESIGNS = {
    "firms": Shape(np.repeat([6, 7, 8], [103, 23, 14]), 2, 0.7),
    "countries": Shape(np.repeat(np.arange(5, 30), 4), 3, 0.8),
    "workers": Shape(np.repeat(np.arange(2, 8), 400), 3, 0.5),
    "states": Shape(np.full(46, 29), 3, 0.8),
}
_FIVE = np.full(1000, 5)
_DOUBLING = np.sqrt(np.append(1, np.linspace(1, 2, 5)))
_BY_UNIT = np.linspace(0.5, 2, 1000)[:, None]
ONE_VARIANCE = {
    "normal": (Shape(_FIVE, 0, 0.5), {}),
    "skewed": (Shape(_FIVE, 0, 0.5), {"skewed": True}),
    "persistent": (Shape(_FIVE, 0, 0.9), {}),
    "a variance for each unit": (Shape(_FIVE, 0, 0.5), {"sd": _BY_UNIT}),
    "unbalanced": (Shape(np.repeat(np.arange(3, 8), 200), 2, 0.5), {"time_effects": True}),
}
CHANGING_VARIANCE = {
    "doubling": (Shape(_FIVE, 0, 0.5), {"sd": _DOUBLING}),
    "halving, persistent": (Shape(_FIVE, 0, 0.9), {"sd": _DOUBLING[[5, 5, 4, 3, 2, 1]]}),
}


def sampling(shape, reps):
    """Errors in ρ and β, and what the intervals cover, with time effects. Rows are samples."""
    rng, size, rows = np.random.default_rng(0), shape.k + 1, []
    for _ in range(reps):
        panel = PanelArrays.of(*shape.simulate(rng, time_effects=True), True)
        found = mile(panel)
        errors = found.params.iloc[:size] - shape.truth
        score = score_set(SpellLikelihood.of(panel), 0.95)
        within = panel.within_spells.squares.vertex
        parts = {
            "error": errors,
            "classical": errors.abs() <= 1.96 * found.std_errors.iloc[:size],
            "clustered": errors.abs() <= 1.96 * found.robust_std_errors.iloc[:size],
            "score": {"rho": shape.rho in score},
            "within": {"rho": within - shape.rho},
        }
        rows.append({(part, name): v for part in parts for name, v in parts[part].items()})
    return pd.DataFrame(rows, columns=pd.MultiIndex.from_tuples(rows[0]), dtype=float)


def variance_rejections(shape, options, reps):
    rng, time_effects = np.random.default_rng(0), options.get("time_effects", False)
    panels = (PanelArrays.of(*shape.simulate(rng, **options), time_effects) for _ in range(reps))
    return np.array([equal_variance(p.spells, solve(p)).p_value < 0.05 for p in panels])


def ragged(seed, n=60, t=5, k=2):
    """Holes anywhere, in y and in x apart."""
    rng = np.random.default_rng(seed)
    y, x = Shape(np.full(n, t), k, 0.4).simulate(rng)
    y[rng.random(y.shape) < 0.07], x[rng.random(x.shape) < 0.02] = np.nan, np.nan
    return y, x


def shaped(table, unit, outcome, regressors):
    wide = table.pivot(index=unit, columns="year").astype(float)
    x = [wide[name].to_numpy() for name in regressors]
    return wide[outcome].to_numpy(), np.dstack(x) if x else None


def wagepan(thinned=False, regressors=("union", "married")):
    table = data.example("wagepan")[["nr", "year", "lwage", *regressors]]
    if thinned:
        dropped = "nr % 3 == 0 and year < 1981 or nr % 5 == 0 and year > 1985"
        table = table.query(f"not ({dropped} or nr % 7 == 0 and year == 1983)")
    return shaped(table, "nr", "lwage", regressors)


if __name__ == "__main__":
    for name, shape in DESIGNS.items():
        table = sampling(shape, 2000)
        summary = table.mean().unstack().T.assign(spread=table["error"].std())
        print(name, summary.round(4), sep="\n", flush=True)
    for name, case in (ONE_VARIANCE | CHANGING_VARIANCE).items():
        print(f"{name}: {variance_rejections(*case, 2000).mean():.1%} rejected", flush=True)
