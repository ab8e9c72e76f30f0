"""Simulated studies like real ones, with β = 1, and the interval that each is given."""

import zlib
from dataclasses import dataclass

import numpy as np

from mile_core import iv
from mile_core.core.findings import Findings
from mile_core.iv.advice import choice
from mile_core.iv.studies.assumptions import Checks
from mile_core.iv.studies.regime import Regime
from mile_core.iv.studies.study import Study


@dataclass(frozen=True)
class Setting:
    """One cell of the sweep.

    Attributes:
        strength: The concentration Nλ over √K, which is what counts however many instruments.
        instruments: "normal", "skewed", "rare" dummies, "judges", or "uneven" judges of whom half
            hear an eighth as many cases.
        variances: "equal", "rising" with the leverage and the first stage, or "falling".
        effects: How many fixed effects, each row in a random one.
        clusters: How many; the errors share a part within each, and so may the instruments.
        sizes: Of the clusters: "equal" or "skewed".
    """

    n: int
    k: int
    strength: float
    instruments: str = "normal"
    variances: str = "equal"
    rho: float = 0.8
    effects: int = 0
    clusters: int = 0
    sizes: str = "equal"
    shared_instruments: bool = True

    def simulate(self, seed):
        """The keywords of `iv.fit`."""
        rng, n, group = np.random.default_rng(seed), self.n, None
        if self.clusters:
            shares = np.geomspace(1, 20 if self.sizes == "skewed" else 1, self.clusters)
            group = _labels(n, shares)

        def normals(columns, shared=True):
            own = rng.standard_normal((n, columns))
            if group is None or not shared:
                return own
            return (own + rng.standard_normal((self.clusters, columns))[group]) / np.sqrt(2)

        z = self._instruments(rng, normals)
        centred = z - z.mean(axis=0)
        index = centred @ rng.standard_normal(self.k)
        index /= np.sqrt((index**2).mean())
        first, second = normals(2).T
        v = self.rho * first + np.sqrt(1 - self.rho**2) * second
        leverage = (np.linalg.qr(centred)[0] ** 2).sum(axis=1)
        size = np.sqrt(leverage / leverage.mean())
        if self.instruments in ("normal", "judges"):
            size = 0.3 + np.abs(index)
        spread = {"equal": 1, "rising": size, "falling": 1 / (0.2 + size)}[self.variances]
        x, u = index * np.sqrt(self.strength * np.sqrt(self.k) / n) + v, first * spread
        data = {"z": z, "controls": np.ones(n), "clusters": group}
        if self.effects:
            data["absorb"] = rng.permutation(n) % self.effects
            in_x, in_y = rng.standard_normal((2, self.effects))[:, data["absorb"]]
            x, u = x + in_x, u + in_y
        return data | {"y1": x + u, "y2": x}

    def _instruments(self, rng, normals):
        if self.instruments in ("judges", "uneven"):
            cases = np.where(np.arange(self.k + 1) % 2, 1, 8 if self.instruments == "uneven" else 1)
            judge = rng.permutation(_labels(self.n, cases))
            return 1.0 * (judge[:, None] == np.arange(self.k))
        z = normals(self.k, self.shared_instruments)
        if self.instruments == "rare":
            return 1.0 * (z > np.quantile(z, 0.93, axis=0))
        return np.exp(z) if self.instruments == "skewed" else z


def _labels(n, shares):
    return np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(n) + 0.5) / n)


def reported(data):
    """The headline's interval or None, and only those findings that it needs."""
    study = Study.of(**data), None, None
    checks = Checks({}, {}, Regime.of(study[0]), np.nan)
    method, kind = checks.regime.method, checks.regime.best_set
    fit = iv.fit(*study, method)
    sets = {kind: iv.confidence_set(*study, kind)} if kind else {}
    found = Findings(
        fits={method: fit}, arguments={}, variables={}, labels={}, sets=sets, checks=checks
    )
    lead = choice.headline(found)
    if lead.set_kind:
        return sets[kind].intervals, found
    if (method, "beta") in choice.unreliable(found):
        return None, found
    beta, half = fit.params["beta"], 1.959964 * fit.robust_std_errors["beta"]
    return ((beta - half, beta + half),), found


def coverage(setting, reps):
    """The share of reported intervals that hold the truth, and the share of samples with one."""
    seed = zlib.crc32(repr(setting).encode())
    intervals = [reported(setting.simulate([seed, rep]))[0] for rep in range(reps)]
    hits = [any(low <= 1 <= high for low, high in pieces) for pieces in intervals if pieces]
    return np.mean(hits), len(hits) / reps


def relative_length(setting, reps):
    """The reported interval's median length, over that of the conditional likelihood-ratio set."""
    lengths = []
    for data in map(setting.simulate, range(reps)):
        classical = iv.confidence_set(**data).intervals
        lengths.append([np.ptp(pieces or [0, np.inf]) for pieces in (reported(data)[0], classical)])
    ours, classical = np.median(lengths, axis=0)
    return ours / classical


def _cells(strengths, *rows):
    """Weak, near a threshold, and strong; always with a correlation of 0.9 between the errors."""
    return [
        Setting(n, k, strength, rho=0.9, **more) for n, k, more in rows for strength in strengths
    ]


_UNEVEN = {"instruments": "uneven", "variances": "rising"}
SWEEP = {
    "few instruments": _cells(
        (1, 30, 100),
        (100, 1, {"instruments": "rare", "variances": "rising"}),
        (100, 3, {}),
        (400, 2, {"variances": "rising"}),
        (400, 5, {"instruments": "skewed", "variances": "rising"}),
        (400, 15, _UNEVEN),
        (100, 12, {"variances": "rising"}),
    ),
    "many instruments": _cells(
        (1, 14, 50),
        (300, 25, _UNEVEN),
        (300, 25, _UNEVEN | {"variances": "falling"}),
        (200, 60, {"variances": "rising"}),
        (450, 49, _UNEVEN),
        (100, 50, {}),
        (100, 80, {}),
    )
    + _cells((80, 300), (100, 50, {"variances": "rising"}), (100, 75, {})),
    "many fixed effects": _cells(
        (1, 14, 100),
        (300, 1, {"variances": "rising", "effects": 100}),
        (300, 4, {"variances": "rising", "effects": 100}),
        (300, 25, _UNEVEN | {"effects": 60}),
        (400, 49, _UNEVEN | {"variances": "falling", "effects": 100}),
    ),
    "clusters": _cells(
        (5, 150, 600),
        (300, 1, {"clusters": 6}),
        (300, 1, {"clusters": 30, "sizes": "skewed", "variances": "rising"}),
        (300, 3, {"clusters": 15}),
        (400, 2, {"clusters": 100, "variances": "rising"}),
        (400, 8, {"clusters": 50, "shared_instruments": False, "effects": 40}),
        (450, 5, {"clusters": 150, "sizes": "skewed"}),
        (450, 20, {"clusters": 150}),
    ),
}
# A first-stage F of about 30, and of 100.
FEW_AND_STRONG = [
    Setting(n, k, f * np.sqrt(k), rho=0.5)
    for n, k in [(100, 1), (100, 3), (500, 1), (500, 2), (500, 3), (500, 5), (500, 10), (500, 20)]
    for f in (30, 100)
]
