"""Panels with regressors and gaps: simulated ones, and wagepan as the references shaped it."""

from typing import NamedTuple

import numpy as np

from mile_core import data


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
