"""Checks of section 4, the model with instrumental variables."""

import dataclasses
import math
from functools import partial

import numpy as np

from mile_core import iv
from mile_core.experiments.convergence import convergence_path
from mile_core.experiments.monte_carlo import replicate
from mile_core.figures import canvas, style
from mile_core.figures.convergence import convergence_view
from mile_core.figures.paper import common, comparisons, densities, plots
from mile_core.figures.paper.comparisons import Evidence
from mile_core.iv.estimation import estimators
from mile_core.iv.estimation.projections import Projections
from mile_core.numerics.arrays import Array, Real
from mile_core.numerics.draws import standard_errors, stream, wishart_rows

# A limit is judged at an N so large that no Monte Carlo error could hide the difference. Drawing
# the invariant costs the same at any N.
_LARGE_N, _HUGE_N = 1_000_000, 100_000_000
_REPS, _PATHS, _SEARCHED = 4000, 400, 100
_SHOWN_POINTS, _SHOWN_CURVES = 400, 20
_FEW_INSTRUMENTS = 5
_DIFFERENCING_ACCURACY, _SEARCH_ACCURACY = 1e-4, 1e-4
_WEAK_ERROR = 0.5  # The standard error that weak instruments leave, at any N.


def _design(n: int, alpha: float, **fields: float) -> iv.Design:
    """With K = αN instruments, or a few if α is 0."""
    design = iv.Design(n=n, k=max(_FEW_INSTRUMENTS, round(alpha * n)))
    return dataclasses.replace(design, **fields)  # type: ignore[arg-type]


def _draw(design: iv.Design, rng: np.random.Generator, reps: int, lam: Real) -> Projections:
    """Y'N_Z Y and Y'M_Z Y from the canonical form, at this λ_N or at one for each sample."""
    factor = np.linalg.cholesky(design.sigma, upper=True)
    first = rng.standard_normal((reps, 1, 2)) @ factor
    first[:, 0] += np.outer(np.sqrt(design.n * lam), [design.beta, 1])
    rows = np.hstack([first, wishart_rows(rng, reps, design.k - 1, 2) @ factor])
    rest = wishart_rows(rng, reps, design.n - design.k, 2) @ factor
    return Projections(design.n, design.k, rows.mT @ rows, rest.mT @ rest, 0.0, design.sigma)


def _log_density(design: iv.Design, w: Array, beta: Real, lam: Real) -> Array:
    return densities.iv_log_density(w, beta, lam, design.sigma, design.n, design.k)


def invariant(broken: bool, seed: int, k: int, amount: float) -> Evidence:
    """Proposition 4.1. If `broken`, the move stretches as well as rotates."""
    design, rng = iv.Design(n=100, k=k), stream(seed)
    eta, a = rng.standard_normal(k), np.array([design.beta, 1])
    eta *= math.sqrt(design.n * design.lam) / np.linalg.norm(eta)
    errors = rng.standard_normal((common.ROTATED_SAMPLES, k, 2))
    return common.rotation_evidence(
        "Moving R₁, the part of the data that the instruments explain",
        np.outer(eta, a) + errors @ np.linalg.cholesky(design.sigma, upper=True),
        common.group_element(rng, k, amount, broken),
        eta,
        design.lam,
        k * np.trace(design.sigma) + design.n * design.lam * (a @ a),
    )


def density(broken: bool, seed: int, k: int, lam: float) -> Evidence:
    """Theorem 4.1, with N = 2K. If `broken`, the errors are skewed."""
    design, rng = iv.Design(n=2 * k, k=k, lam=lam), stream(seed)
    n, sigma, a, b = design.n, design.sigma, np.array([design.beta, 1]), np.array([1, -design.beta])
    weighted = np.linalg.solve(sigma, a)
    columns = np.column_stack([weighted / np.sqrt(a @ weighted), b / np.sqrt(b @ sigma @ b)])
    columns *= math.sqrt(n)
    z = rng.standard_normal((n, k))
    basis, factor = np.linalg.qr(z)[0], np.linalg.cholesky(sigma, upper=True)
    samples = {}
    for name, pi in common.directions(rng, k, "π").items():
        fitted = z @ pi * math.sqrt(lam / np.mean((z @ pi) ** 2))
        errors = standard_errors(
            rng, "chi2" if broken else "normal", (common.DENSITY_SAMPLES, n, 2)
        )
        explained = basis.T @ (np.outer(fitted, a) + errors @ factor)
        samples[name] = densities.lengths(explained.mT @ explained / n, columns)
    laws = densities.laws_of_lengths(
        partial(_log_density, design, beta=design.beta, lam=lam),
        columns,
        (k + n * lam * (a @ weighted), k),
    )
    axes = {"signal": "√(N a′Σ⁻¹WΣ⁻¹a / a′Σ⁻¹a)", "noise": "√(N b′Wb / b′Σb)"}
    return common.density_evidence("(4.1)", laws, samples, axes)


def consistency(broken: bool, seed: int, alpha: float, lam: float) -> Evidence:
    """Theorem 4.2. If `broken`, the noisier half of the rows has most of the instruments."""
    design = _design(500, alpha, lam=lam)
    if broken:
        design = dataclasses.replace(design, variance_ratio=4.0, imbalance=0.8)
    paths = {"siv": "K fixed", "mwiv": "K = αN"}
    chart = convergence_view(design, ["tsls"], along=list(paths), reps=_PATHS, seed=seed)
    rows = []
    for along, where in paths.items():
        path = convergence_path(design, ["mile"], along, _PATHS, seed)
        rows += common.settling(where, "β", design.beta, path.estimates("mile").to_numpy()[:, -1])
    last, strengths = path.designs[-1], path.estimates("mile", "lam").to_numpy()[:, -1]
    rows.append(comparisons.median(f"Median estimate of λ, {where}", lam, strengths))
    return Evidence(
        chart.spec,
        f"{common.bands(_PATHS)} The table is for MILE at "
        f"N = {last.n:,}; 2SLS is drawn for contrast.",
        rows,
    )


def _searched_beta(design: iv.Design, w: Array) -> Array:
    """The β at which (4.1) is highest, by ever finer grids over arctan β and ln(λ·a'Σ⁻¹a)."""
    offsets = np.linspace(-1, 1, 7)
    grid = np.stack(np.meshgrid(np.pi / 2 * offsets, 3 * offsets), axis=-1).reshape(-1, 1, 2)
    best, inverse = np.zeros((len(w), 2)), np.linalg.inv(design.sigma)
    for zoom in range(14):
        trials = best + grid / 2.5**zoom
        beta = np.tan(trials[..., 0])
        precision = inverse[0, 0] * beta**2 + 2 * inverse[0, 1] * beta + inverse[1, 1]
        heights = _log_density(design, w, beta, np.exp(trials[..., 1]) / precision)
        best = trials[heights.argmax(axis=0), np.arange(len(w))]
    return np.tan(best[:, 0])


def limlk(broken: bool, seed: int, k: int, lam: float) -> Evidence:
    """Proposition 4.2, with N = 100. If `broken`, the eigenvector is that of an estimated Σ."""
    design = iv.Design(n=100, k=k, lam=lam)
    data = _draw(design, stream(seed), _SEARCHED, lam)
    searched = _searched_beta(design, data.explained / design.n)
    given = dataclasses.replace(data, known_sigma=None) if broken else data
    formula, name = estimators.mile(given).values["beta"], "LIML" if broken else "LIMLK"
    clouds = [
        canvas.points(searched, formula, style.mark("mile", 8), name),
        canvas.points(
            searched, estimators.tsls(data).values["beta"], style.mark("tsls", 6), "2SLS"
        ),
    ]
    panel = plots.diagonal(clouds, "The β that maximises (4.1), by brute force", "Estimate of β")
    gaps = formula - searched
    return Evidence(
        plots.figure("A search of the likelihood against a formula", panel),
        f"Each point is one of {_SEARCHED} samples with N = {design.n}. 2SLS is for contrast.",
        [
            comparisons.no_gap(
                f"Largest gap between the search and {name}", gaps, _SEARCH_ACCURACY
            ),
            comparisons.mean("Mean size of the gap", 0.0, np.abs(gaps), _SEARCH_ACCURACY),
            comparisons.share(
                "Samples in which they agree to 0.0001", 1.0, np.abs(gaps) < _SEARCH_ACCURACY
            ),
        ],
    )


def _cloud(points: Array, covariance: Array, titles: list[str], heading: str) -> plots.Panel:
    """Points shaped 2 × reps, with the ellipse that holds 95% of a normal law."""
    angles = np.linspace(0, 2 * np.pi, 61)
    circle = math.sqrt(-2 * math.log(0.05)) * np.array([np.cos(angles), np.sin(angles)])
    ellipse, shown = np.linalg.cholesky(covariance) @ circle, points[:, :_SHOWN_POINTS]
    traces = [
        canvas.points(shown[0], shown[1], style.mark("mile", 5) | {"opacity": 0.6}, "Samples"),
        plots.theory(ellipse[0], ellipse[1], "Should hold 95% of them", 1),
    ]
    x_axis, y_axis = (
        canvas.axis(title, canvas.span([*shown[i], *ellipse[i]])) for i, title in enumerate(titles)
    )
    return plots.Panel(traces, x_axis, y_axis, heading)


def information(broken: bool, seed: int, alpha: float, lam: float) -> Evidence:
    """Theorem 4.3. If `broken`, λ_N varies as it would with new normal instruments each time."""
    design, rng = _design(_LARGE_N, alpha, lam=lam), stream(seed)
    n, matrix = design.n, design.information()
    data = _draw(design, rng, _REPS, lam * rng.chisquare(n, _REPS) / n if broken else lam)
    truth = np.array([design.beta, lam])

    def height(h: Array) -> Array:
        beta, strength = truth + h / math.sqrt(n)
        return _log_density(design, data.explained / n, beta, strength)

    above, below = (np.array([height(sign * h) for h in np.eye(2)]) for sign in (1, -1))
    score, curvature = (above - below) / 2, 2 * height(np.zeros(2)) - above - below
    found = estimators.mile(data).values
    errors = math.sqrt(n) * (np.array([found["beta"], found["lam"]]) - truth[:, None])
    inside = (errors * (matrix @ errors)).sum(axis=0) < -2 * math.log(0.05)
    return Evidence(
        plots.figure(
            "The information matrix should give the shape of both clouds",
            _cloud(score, matrix, ["√N × score for β", "√N × score for λ"], "The score"),
            _cloud(errors, np.linalg.inv(matrix), ["√N × error in β", "√N × error in λ"], "MILE"),
        ),
        f"{_SHOWN_POINTS} of {_REPS:,} samples with N = {n:,} and K = {design.k:,}. The score and "
        "the Hessian are numerical derivatives of (4.1).",
        [
            comparisons.mean("Variance of the score for β", matrix[0, 0], score[0] ** 2),
            comparisons.mean("Variance of the score for λ", matrix[1, 1], score[1] ** 2),
            comparisons.mean("Their covariance", matrix[0, 1], score[0] * score[1]),
            *(
                comparisons.mean(
                    f"Minus the Hessian in {name}",
                    matrix[i, i],
                    curvature[i],
                    _DIFFERENCING_ACCURACY,
                )
                for i, name in enumerate("βλ")
            ),
            comparisons.share("Estimates inside the ellipse", 0.95, inside),
        ],
    )


def variance(broken: bool, seed: int, lam: float, rho: float) -> Evidence:
    """Corollary 4.1. If `broken`, Σ is estimated."""
    alphas, rows = (0.0, 0.2, 0.4, 0.6, 0.8), []
    known = _design(_LARGE_N, 0, lam=lam, rho=rho)
    for index, alpha in enumerate(alphas):
        design = dataclasses.replace(
            _design(_LARGE_N, alpha, lam=lam, rho=rho), sigma_known=not broken
        )
        found = replicate(design, ["mile"], _REPS, seed * len(alphas) + index)
        squares = design.n * (found.values("mile", "beta") - design.beta) ** 2
        label = f"Variance at α = {alpha:g}, against (4.{3 if alpha else 2})"
        rows.append(comparisons.mean(label, known.variance_bound(alpha), squares))
    ends = (0, 0.85)
    traces = [
        plots.theory(ends, [known.variance_bound(end) for end in ends], "Many instruments: (4.3)"),
        plots.theory(ends, [known.variance_bound(0)] * 2, "Few: (4.2)", 1),
        plots.simulated(alphas, rows),
    ]
    panel = plots.Panel(
        traces,
        canvas.axis("Instruments per observation α = K/N", canvas.span(ends, 0.03)),
        plots.from_zero("Variance of √N × error in β", traces),
    )
    return Evidence(
        plots.figure("What many instruments cost", panel),
        f"Each point rests on {_REPS:,} samples with N = {_LARGE_N:,}. Bars are two Monte Carlo "
        "errors.",
        rows,
    )


def _weakened(design: iv.Design) -> iv.Design:
    """With the λ at which (4.3) gives β a standard error of `_WEAK_ERROR`."""
    square, noise = design.n * _WEAK_ERROR**2, design.k / design.n * (1 - design.rho**2)
    return dataclasses.replace(design, lam=(1 + math.sqrt(1 + 4 * square * noise)) / (2 * square))


def _local_ratios(design: iv.Design, data: Projections, h: Array) -> tuple[Array, Array]:
    """Λ_N of (4.7), shaped h × samples, and the score; β moves by h over √(its information)."""
    w, unit = data.explained / design.n, 1 / math.sqrt(design.n * design.information()[0, 0])
    nudge = 0.05
    heights = _log_density(
        design, w, design.beta + unit * np.r_[0, nudge, -nudge, h][:, None], design.lam
    )
    return heights[3:] - heights[0], (heights[1] - heights[2]) / (2 * nudge)


def local_normality(broken: bool, seed: int, n: int, alpha: float) -> Evidence:
    """Theorem 4.4, drawn at this N and judged at a huge one. If `broken`, λ fades as N grows."""
    h, panels, rng = np.linspace(-3, 3, 25), [], stream(seed)
    for size in (n, _HUGE_N):
        design = _weakened(_design(size, alpha)) if broken else _design(size, alpha)
        shown = _draw(design, rng, _SHOWN_CURVES, design.lam)
        ratios, score = _local_ratios(design, shown, h)
        # NaN lifts the pen between one sample's curve and the next.
        curves = np.vstack([ratios - np.outer(h, score), np.full(len(score), np.nan)])
        x = np.tile(np.append(h, np.nan), len(score))
        traces = [
            canvas.line(x, curves.T.ravel().round(3), style.stroke("mile", 1.2), "Samples"),
            plots.theory(h, -(h**2) / 2, "−h²/2", 1),
        ]
        axes = (
            canvas.axis("Step h in β, standardised", (-3, 3)),
            canvas.axis("Λ − h × score", (-6, 1)),
        )
        panels.append(plots.Panel(traces, *axes, f"N = {size:,}"))

    data = _draw(design, rng, _REPS, design.lam)
    (ratio,), score = _local_ratios(design, data, np.array([2.0]))
    errors = estimators.mile(data).values["beta"] - design.beta
    within = design.n * errors**2 < 1.96**2 * design.variance_bound()
    return Evidence(
        plots.figure("Likelihoods, less their slopes", *panels),
        f"Each panel shows {_SHOWN_CURVES} samples. The result is a limit, so the table is for "
        f"{_REPS:,} samples at the larger N, and h = 2.",
        [
            comparisons.mean("Mean of the log-likelihood ratio Λ", -2.0, ratio),
            comparisons.mean("Its variance", 4.0, (ratio - ratio.mean()) ** 2),
            comparisons.share(
                "Λ within 0.05 of the quadratic", 1.0, np.abs(ratio - 2 * score + 2) < 0.05
            ),
            comparisons.share("LIMLK within 1.96 × √bound", 0.95, within),
        ],
    )
