"""Checks of section 3, where each unit's data are transformed on their own."""

import itertools
import math

import numpy as np

from mile_core import stationary_panel, transformation
from mile_core.experiments.convergence import convergence_path
from mile_core.figures import canvas, style
from mile_core.figures.convergence import convergence_view
from mile_core.figures.paper import common, comparisons, plots
from mile_core.figures.paper.comparisons import Evidence
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import standard_errors, stream
from mile_core.stationary_panel.design import with_ar1_errors
from mile_core.transformation.design import warp

_PATHS, _UNITS = 600, 20_000
_DRIFT = 0.5  # Of a unit's effect in each period, once it is no longer fixed.
_WARPS = {"shift": "Shifted", "exponential": "Exponential", "compress": "Compressed"}


def standard_theory(broken: bool, seed: int, t: int, rho: float) -> Evidence:
    """Lemma 3.1, in the stationary panel. If `broken`, the ordinary likelihood is maximised."""
    design = stationary_panel.Design(n=10_000, t=t, k=0, rho=rho)
    method = "mle" if broken else "mile"
    chart = convergence_view(design, [method], reps=_PATHS, seed=seed)
    path = convergence_path(design, [method], reps=_PATHS, seed=seed)
    n, estimates = path.designs[-1].n, path.estimates(method).to_numpy()[:, -1]
    scaled, bound = math.sqrt(n) * (estimates - rho), design.variance_bound()
    return Evidence(
        chart.spec,
        f"The model is the stationary panel of section 3.1. {common.bands(_PATHS)} The table is "
        f"for {'the MLE' if broken else 'MILE'} at N = {n:,}.",
        [
            comparisons.median("Median estimate of ρ", rho, estimates),
            comparisons.mean(
                "N × mean squared error, against the inverse information", bound, scaled**2
            ),
            comparisons.share("Within 1.96 standard deviations", 0.95, scaled**2 < 1.96**2 * bound),
        ],
    )


def difference_covariance(rho: float, t: int) -> Array:
    """DΣ_T D' of Proposition 3.1(c), with Σ_T from (3.2)."""
    lags = np.abs(np.arange(t) - np.arange(t)[:, None])
    differencing = np.diff(np.eye(t), axis=0)
    return differencing @ (rho**lags / (1 - rho**2)) @ differencing.T


def differences(broken: bool, seed: int, rho: float, t: int) -> Evidence:
    """Proposition 3.1, with β = σ² = 1. If `broken`, the effects drift."""
    design, rng = stationary_panel.Design(t=t, rho=rho), stream(seed)
    patterns = {
        "No effects": np.zeros(_UNITS),
        "Normal effects": 3 * rng.standard_normal(_UNITS),
        "Effects of ±5": rng.choice([-5.0, 5.0], _UNITS),
    }
    growth = 1 + _DRIFT * np.arange(t) if broken else np.ones(t)
    levels = {}
    for name, effects in patterns.items():
        noise, u = with_ar1_errors(design, rng.standard_normal((_UNITS, t, 2))).transpose(2, 0, 1)
        x = noise + effects[:, None]
        y = effects[:, None] * growth + x + u
        levels[name] = y - x
    changes = {name: np.diff(values) for name, values in levels.items()}
    covariance, pooled = difference_covariance(rho, t), np.vstack(list(changes.values()))
    exponent = np.vecdot(pooled @ np.linalg.inv(covariance), pooled)
    panels = [
        plots.laws({k: v[:, 0] for k, v in levels.items()}, "y₁ − x₁′β", title="A level"),
        plots.laws(
            {name: values[:, 0] for name, values in changes.items()},
            "Δy₂ − Δx₂′β",
            plots.normal_law(covariance[0, 0]),
            "Exact law",
            "A difference",
        ),
    ]
    return Evidence(
        plots.figure("Levels depend on the effects; differences should not", *panels),
        f"Each set of marks is a histogram of {_UNITS:,} units.",
        [
            *(
                comparisons.mean(
                    f"Variance of a difference: {name.lower()}", covariance[0, 0], values[:, 0] ** 2
                )
                for name, values in changes.items()
            ),
            comparisons.mean(
                "Covariance of neighbouring differences",
                covariance[0, 1],
                pooled[:, 0] * pooled[:, 1],
            ),
            comparisons.mean("Mean of the density's quadratic form", t - 1, exponent),
        ],
    )


def ranks(broken: bool, seed: int, beta: float, t: int) -> Evidence:
    """Proposition 3.2, for units whose x rises evenly by 1. If `broken`, the errors are skewed."""
    rng, x = stream(seed), np.linspace(0, 1, t)
    chances = {
        order: math.exp(transformation.loglik([order], [x], [beta]))
        for order in itertools.permutations(range(1, t + 1))
    }
    orders = sorted(chances, key=lambda order: -round(chances[order], 7))
    hits = {}
    for kind, name in _WARPS.items():
        latent = beta * x + standard_errors(rng, "chi2" if broken else "normal", (_UNITS, t))
        y = warp(kind, latent, rng.random((_UNITS, 1)), rng.standard_normal((_UNITS, 1)))
        digits = t ** np.arange(t)
        seen = (y.argsort(axis=1).argsort(axis=1) + 1) @ digits
        hits[name] = (np.array(orders) @ digits)[:, None] == seen

    places, labels = np.arange(len(orders)), ["".join(map(str, order)) for order in orders]
    bars = {"type": "bar", "x": places.tolist(), "y": [chances[order] for order in orders]}
    traces = [
        *(
            canvas.points(places, each.mean(axis=1), plots.group_mark(index), name)
            for index, (name, each) in enumerate(hits.items())
        ),
        bars | {"name": "Formula", "marker": {"color": style.GREY, "opacity": 0.35}},
    ]
    x_axis = canvas.axis("A unit's ranks, period by period", (-0.6, len(orders) - 0.4))
    x_axis |= {"tickvals": places.tolist(), "ticktext": labels, "showgrid": False}
    panel = plots.Panel(traces, x_axis, plots.from_zero("Probability", traces))
    pooled = np.hstack(list(hits.values()))
    return Evidence(
        plots.figure("Three kinds of scale, one law for the ranks", panel),
        f"Each set of marks counts {_UNITS:,} units, each on a scale of its own. The regressor "
        "rises evenly from 0 to 1.",
        [
            *(
                comparisons.share(f"Ranks {labels[0]}: {name.lower()}", chances[orders[0]], each[0])
                for name, each in hits.items()
            ),
            *(
                comparisons.share(f"Ranks {labels[i]}: all scales", chances[orders[i]], pooled[i])
                for i in sorted({1, len(orders) // 2, len(orders) - 1})
            ),
        ],
    )
