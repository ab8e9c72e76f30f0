"""Seeded addresses of the simulated views, in four kinds."""

import random
from urllib.parse import urlencode

from tests.site.walks import controls_of, positions

# Where a page once said something that its own chart contradicted.
KNOWN = [
    "/dynamic-panel?n=500&t=5&rho=0.9&lam=0.05&errors=t&view=sampling&reps=500",
    "/dynamic-panel?n=100&t=25&methods=md",
    "/dynamic-panel?n=100&t=10&methods=ahn_schmidt&view=sampling&reps=200",
    "/dynamic-panel?view=sampling&parameter=lam",
    "/dynamic-panel?view=sampling&parameter=lam&t=25",
    "/dynamic-panel?along=t",
    "/dynamic-panel?along=both",
    "/dynamic-panel?view=efficiency",
    "/dynamic-panel?n=100&rho=1&lam=0.05&view=efficiency&axis=lam",
    "/iv?n=100&k=80&lam=2&sigma_known=false&view=sampling",
    "/iv?n=500&k=5&lam=0.01&rho=0.95&view=efficiency&measure=coverage",
    "/iv?n=500&k=400&lam=0.1&rho=0.3&errors=chi2&view=sampling&parameter=lam",
    "/stationary-panel?along=t",
    "/stationary-panel?along=both",
    "/transformation?n=30&k=1&along=t&reps=200",
]

# Far from every boundary and singular point, and large: here large-sample theory must be right.
_REGULAR = {
    "dynamic-panel": {
        "n": [2000, 100_000],
        "t": [4, 5, 8],
        "rho": [-0.5, 0, 0.3, 0.7, 0.9, 1],
        "lam": [2, 4, 10],
        "effects": ["random", "fixed"],
        "errors": ["normal", "normal", "normal", "chi2", "t"],
        "methods": ["mle,bcols", "md", "arellano_bond", "mile_variances"],
    },
    "iv": {
        "n": [2000, 5000],
        "k": [1, 10, 300, 900],
        "lam": [0.5, 1, 5],
        "errors": ["normal", "normal", "normal", "chi2", "t"],
        "methods": ["md,fuller", "mle,tsls,ols"],
    },
    "stationary-panel": {
        "n": [5000, 100_000],
        "t": [3, 4, 8],
        "rho": [-0.8, 0, 0.5, 0.7],
        "methods": ["mle"],
    },
    "transformation": {
        "n": [150],
        "t": [3],
        "k": [1, 2],
        "beta": [-1, 0.5],
        "methods": ["ols,infeasible"],
        "view": ["convergence", "sampling"],  # An axis costs so much that a page would lower N.
    },
}
_ASSUMPTIONS_HOLD = {"start": ["zero"], "variance_ratio": [1], "noise": [0], "serial": [0]}
_ASSUMPTIONS_HOLD["imbalance"] = [0]
_SIMULATED = ["convergence", "sampling", "sampling", "efficiency"]
_UNSEEN = ("plot", "over", "present", "pin")


def _address(path, rng, choices):
    """Controls without `choices` are anywhere, at their default a third of the time."""
    texts = {}
    for name in controls_of(path):
        control = controls_of(path, texts).get(name)
        if control is None or name in _UNSEEN:
            continue
        if name in choices:
            texts[name] = str(rng.choice(choices[name]))
        elif rng.random() > 1 / 3:
            texts[name] = rng.choice(positions(control))
    return f"/{path}?{urlencode(texts, safe=',')}"


def _drawn(kind, counts, choices_of):
    common = {"view": _SIMULATED, "measure": ["variance", "coverage"], "reps": [500]}
    return [
        _address(path, random.Random(f"{kind} {path} {index}"), common | choices_of(path, index))
        for path, count in counts.items()
        for index in range(count)
    ]


def _half_without_departures(index):
    return _ASSUMPTIONS_HOLD if index % 2 else {}


def anywhere():
    counts = {"dynamic-panel": 80, "iv": 60, "stationary-panel": 30, "transformation": 15}
    small = {
        "dynamic-panel": {"n": [2, 5, 20, 100, 500], "t": [2, 3, 5, 10, 25]},
        "iv": {"n": [10, 50, 100, 500, 2000], "k": [1, 2, 5, 40, 90, 400]},
        "stationary-panel": {"n": [2, 5, 20, 100, 500], "t": [2, 3, 4, 10]},
        "transformation": {"n": [5, 20, 50], "t": [2, 3, 4]},
    }
    return _drawn("anywhere", counts, lambda path, i: small[path] | _half_without_departures(i))


def huge():
    """A million observations, with the other controls anywhere."""
    counts = {"dynamic-panel": 120, "iv": 75, "stationary-panel": 45}
    common = {"n": [1_000_000], "errors": ["normal"], "t": [2, 3, 5, 10]}
    special = {
        "dynamic-panel": {
            "methods": ["mle,bcols", "md", "arellano_bond", "mile_variances"],
            "along": ["n", "t"],
        },
        "iv": {},
        "stationary-panel": {"along": ["n", "t"]},
    }
    return _drawn(
        "huge", counts, lambda path, i: common | special[path] | _half_without_departures(i)
    )


def regular():
    counts = {"dynamic-panel": 35, "iv": 35, "stationary-panel": 20, "transformation": 8}
    return _drawn("regular", counts, lambda path, _: _REGULAR[path] | _ASSUMPTIONS_HOLD)


def departing():
    """Mixed departures with many units, where every estimator should be at its limit."""
    choices = {
        "n": [20_000],
        "t": [4, 5],
        "rho": [0, 0.3, 0.5],
        "lam": [1, 2],
        "effects": ["random", "fixed"],
        "errors": ["normal"],
        "start": ["zero", "stationary"],
        "variance_ratio": [0.5, 1, 2],
        "noise": [0, 0.2],
        "serial": [-0.2, 0, 0.3],
        "methods": ["mle,bcols,md", "arellano_bond,mile_variances", "blundell_bond"],
        "view": ["departures", "departures", "convergence"],
        "along": ["n"],
        "reps": [200],
    }
    return _drawn("departing", {"dynamic-panel": 18}, lambda *_: choices)
