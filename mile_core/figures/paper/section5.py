"""Checks of section 5, the dynamic panel."""

import dataclasses
import math
from functools import partial

import numpy as np

from mile_core import dynamic_panel
from mile_core.dynamic_panel.simulation.shocks import accumulate
from mile_core.dynamic_panel.theory.asymptotics import misprinted_information
from mile_core.experiments.convergence import convergence_path
from mile_core.experiments.monte_carlo import replicate
from mile_core.figures import canvas, style
from mile_core.figures.convergence import convergence_view
from mile_core.figures.paper import common, comparisons, densities, plots
from mile_core.figures.paper.comparisons import Comparison, Evidence
from mile_core.figures.tables import misprint_view
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import standard_errors, stream

_LARGE_N = 1_000_000
_REPS, _BOUND_REPS, _LONG_REPS, _PATHS = 4000, 2000, 600, 200
_RHO = 0.5  # Where it is no slider.
_LONGEST_T = 100_000
_EXTRAPOLATION_ACCURACY = 1e-3
_SERIAL = 0.01


def _scaled_errors(design: dynamic_panel.Design, method: str, reps: int, seed: int) -> Array:
    """√(NT)(ρ̂ − ρ) in each sample."""
    estimates = replicate(design, [method], reps, seed).values(method, "rho")
    return math.sqrt(design.n * design.t) * (estimates - design.rho)


def _panels(effects: Array, errors: Array) -> Array:
    """Y of (5.2) at σ² = 1, shaped as the errors: reps × N × T."""
    return accumulate(errors + effects[:, None], _RHO, 1.0)[..., 1:]


def invariant(broken: bool, seed: int, n: int, amount: float) -> Evidence:
    """Proposition 5.1, with T = 3. If `broken`, the move stretches as well as rotates."""
    rng, t, lam = stream(seed), 3, 1.0
    effects = rng.standard_normal(n)
    effects *= math.sqrt(lam / np.mean(effects**2))
    b = np.linalg.inv(np.eye(t) - _RHO * np.eye(t, k=-1))
    return common.rotation_evidence(
        "Moving a panel Y across its units",
        _panels(effects, rng.standard_normal((common.ROTATED_SAMPLES, n, t))),
        common.group_element(rng, n, amount, broken),
        effects,
        lam,
        n * np.trace(b @ (np.eye(t) + lam) @ b.T),  # (5.5)
    )


def density(broken: bool, seed: int, n: int, lam: float) -> Evidence:
    """Theorem 5.1, with T = 2. If `broken`, the errors are skewed."""
    rng, d = stream(seed), np.array([[1, 0], [-_RHO, 1]])
    columns = d.T @ np.array([[1, 1], [1, -1]]) * math.sqrt(n / 2)
    samples = {}
    for name, effects in common.directions(rng, n, "η").items():
        errors = standard_errors(
            rng, "chi2" if broken else "normal", (common.DENSITY_SAMPLES, n, 2)
        )
        y = _panels(effects * math.sqrt(lam / np.mean(effects**2)), errors)
        samples[name] = densities.lengths(y.mT @ y / n, columns)
    log_density = partial(densities.panel_log_density, rho=_RHO, sigma2=1.0, lam=lam, n=n)
    laws = densities.laws_of_lengths(log_density, columns, (n * (1 + 2 * lam), n))
    axes = {
        "between part": "√(between sum of squares)",
        "within part": "√(within sum of squares)",
    }
    evidence = common.density_evidence("(5.3)", laws, samples, axes)
    more = "With T = 2, both sums of squares of y − ρ × its lag are functions of W."
    return dataclasses.replace(evidence, caption=f"{evidence.caption} {more}")


def consistency(broken: bool, seed: int, rho: float, lam: float) -> Evidence:
    """Theorem 5.2. If `broken`, the errors' variance rises ninefold over the panel."""
    design = dynamic_panel.Design(n=500, t=5, rho=rho, lam=lam, variance_ratio=9 if broken else 1)
    rival = "mile_variances" if broken else "mle"
    chart = convergence_view(design, [rival], along=["n", "t"], reps=_PATHS, seed=seed)
    rows = []
    for along in ("n", "t"):
        path = convergence_path(design, ["mile"], along, _PATHS, seed)
        where = f"{along.upper()} = {getattr(path.designs[-1], along):,}"
        rows += common.settling(where, "ρ", rho, path.estimates("mile").to_numpy()[:, -1])
    contrast = "The MLE is drawn for contrast."
    if broken:
        contrast = (
            "The paper's comment on Proposition 5.1 gives the cure, also drawn: keep the "
            "invariant, and give each period a variance of its own."
        )
    return Evidence(
        chart.spec,
        f"{common.bands(_PATHS)} Both paths pass through "
        f"N = {design.n}, T = {design.t}. The table is for MILE at their ends. {contrast}",
        rows,
    )


def information(broken: bool, seed: int, rho: float, lam: float) -> Evidence:
    """Theorem 5.3. If `broken`, the matrix is taken as it is printed."""
    chart = misprint_view(rho, lam, seed=seed)
    drawn, source = chart.table.set_index("t"), "printed" if broken else "corrected"
    rows = [
        Comparison(f"Variance for ρ, T = {t}", *drawn.loc[t, [source, "simulated", "simulated_se"]])
        for t in (2, 5, 20)
    ]
    design = dynamic_panel.Design(n=_LARGE_N, t=5, rho=rho, lam=lam, effects="fixed")
    matrix = misprinted_information(rho, 1.0, lam, design.t) if broken else design.information()
    inverse, found = np.linalg.inv(matrix), replicate(design, ["mile"], _REPS, seed)
    errors = [found.values("mile", name) - true for name, true in found.theory.truth.items()]
    for label, (i, j) in {
        "Variance for σ², T = 5": (1, 1),
        "Variance for λ, T = 5": (2, 2),
        "Covariance of ρ and λ, T = 5": (0, 2),
    }.items():
        products = design.n * design.t * errors[i] * errors[j]
        rows.append(comparisons.mean(label, inverse[i, j], products))
    return Evidence(
        chart.spec,
        "Variances are of √(NT) × the error. The points, and the table's first three rows, have "
        f"N = 1,000; the other rows have N = {_LARGE_N:,}. Bars are two Monte Carlo errors.",
        rows,
    )


def long_panel_bound(rho: float) -> float:
    """Hahn and Kuersteiner's bound, as Corollary 5.1 gives it."""
    return 1 - rho**2


def bound(broken: bool, seed: int, rho: float, lam: float) -> Evidence:
    """Corollary 5.1. If `broken`, λ grows in proportion to T."""

    def design(t: int) -> dynamic_panel.Design:
        size = lam * t if broken else lam
        return dynamic_panel.Design(n=_LARGE_N, t=t, rho=rho, lam=size, effects="fixed")

    # The bound's distance from its limit falls as 1/T, so this leaves one of order 1/T².
    limit = 2 * design(_LONGEST_T).variance_bound() - design(_LONGEST_T // 2).variance_bound()
    label = "The bound's limit, against 1 − ρ²"
    rows = [Comparison(label, long_panel_bound(rho), limit, None, _EXTRAPOLATION_ACCURACY)]
    periods = (3, 10, 30)
    for index, t in enumerate(periods):
        errors = _scaled_errors(design(t), "mile", _BOUND_REPS, seed * len(periods) + index)
        label = f"Bound and MILE, T = {t}"
        rows.append(comparisons.mean(label, design(t).variance_bound(), errors**2))

    grid = np.unique(np.geomspace(3, 10_000, 50).round().astype(int)).tolist()
    traces = [
        plots.theory(grid, [design(t).variance_bound() for t in grid], "The bound at each T"),
        plots.theory([grid[0], grid[-1]], [long_panel_bound(rho)] * 2, "1 − ρ²", 1),
        plots.simulated(periods, rows[1:]),
    ]
    x_axis = canvas.axis("Periods T", canvas.span(grid, 0.03, log=True), log=True)
    panel = plots.Panel(traces, x_axis, plots.from_zero("Variance of √(NT) × error in ρ", traces))
    return Evidence(
        plots.figure("The bound as the panel grows longer", panel),
        f"Each point rests on {_BOUND_REPS:,} samples with N = {_LARGE_N:,}, and its bar is two "
        f"Monte Carlo errors. The limit is extrapolated from T = {_LONGEST_T:,}.",
        rows,
    )


def long_panel(broken: bool, seed: int, rho: float) -> Evidence:
    """Theorem 5.4, with N = 2T and λ = 1. If `broken`, the errors are slightly correlated."""
    # At this T the fixed-T variance is within 2% of its limit, under half a Monte Carlo error.
    design = dynamic_panel.Design(n=400, t=200, rho=rho, lam=1.0, effects="fixed")
    design = dataclasses.replace(design, serial=_SERIAL if broken else 0.0)
    methods = ["mile"] if broken else ["mile", "mle"]
    found, variance = replicate(design, methods, _LONG_REPS, seed), long_panel_bound(rho)
    errors = {
        style.label(method): math.sqrt(design.n * design.t) * (found.values(method, "rho") - rho)
        for method in methods
    }
    mile, law = errors[style.label("mile")], plots.normal_law(variance)
    panel = plots.laws(errors, "√(NT) × error in ρ", law, "N(0, 1 − ρ²)")
    caption = f"The marks are a histogram of {_LONG_REPS:,} samples, and the table is for MILE."
    if not broken:
        caption += " The MLE is drawn for contrast: it has the same spread, and stays off centre."
    return Evidence(
        plots.figure(f"Errors in a long panel: N = {design.n}, T = {design.t}", panel),
        caption,
        [
            comparisons.mean("Mean of √(NT) × error", 0.0, mile),
            comparisons.mean("Its variance", variance, (mile - mile.mean()) ** 2),
            comparisons.share(
                "Within 1.96 standard deviations", 0.95, mile**2 < 1.96**2 * variance
            ),
        ],
    )
