"""What several checks share: rotations, exact densities and the ends of growing samples."""

from collections.abc import Mapping

import numpy as np

from mile_core.figures import canvas, style
from mile_core.figures.paper import comparisons, plots
from mile_core.figures.paper.comparisons import Comparison, Evidence
from mile_core.figures.paper.densities import INTEGRATION_ACCURACY, Law
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import rotation

ROTATED_SAMPLES, DENSITY_SAMPLES = 4000, 10_000
_SHOWN_POINTS = 150
_STRETCH = 1.5
_NEAR = 0.1


def group_element(rng: np.random.Generator, size: int, amount: float, stretched: bool) -> Array:
    """A rotation by `amount` of a right angle. If `stretched`, half of the rows are then scaled."""
    element = rotation(rng, size, amount * np.pi / 2)
    if stretched:
        element[::2] *= _STRETCH
    return element


def maximal_invariant(data: Array) -> Array:
    """R₁'R₁ of Proposition 4.1(a), or Y'Y of Proposition 5.1(a), for each sample."""
    return data.mT @ data


def rotation_evidence(
    title: str, data: Array, element: Array, effects: Array, lam: float, expected_trace: float
) -> Evidence:
    """Move samples shaped reps × rows × columns, and see what becomes of their Gram matrices.

    `effects` are the incidental parameters, of size `lam`. `expected_trace` is the Gram matrix's
    expected trace, by a formula in which they appear only through λ.
    """
    moved = element @ data
    before, after = maximal_invariant(data), maximal_invariant(moved)
    # If the invariant is maximal, any other data set that has it is a rotation of the moved one.
    root = np.linalg.cholesky(before[:_SHOWN_POINTS], upper=True)
    left, _, right = np.linalg.svd(moved[:_SHOWN_POINTS] @ root.mT, full_matrices=False)
    rebuilt = left @ right @ root

    def panel(old: Array, new: Array, heading: str) -> plots.Panel:
        x, y = old.ravel()[:_SHOWN_POINTS], new.ravel()[:_SHOWN_POINTS]
        cloud = canvas.points(x, y, style.mark("mile", 7) | {"opacity": 0.7})
        return plots.diagonal([cloud], "Before the move", "After the move", heading)

    moved_lam = lam * np.sum((element @ effects) ** 2) / np.sum(effects**2)
    return Evidence(
        plots.figure(title, panel(data, moved, "The data"), panel(before, after, "The invariant")),
        "Each point is one entry of a simulated sample, or of its invariant. The move scatters the "
        f"first, and should leave the second on the line. The mean is of {len(data):,} samples.",
        [
            comparisons.no_gap("Largest change in the invariant", after - before),
            comparisons.no_gap(
                "Error in rebuilding the moved data from the old invariant and a rotation",
                rebuilt - moved[:_SHOWN_POINTS],
            ),
            Comparison("λ after the move", lam, float(moved_lam)),
            comparisons.mean(
                "Mean trace of the invariant after the move",
                expected_trace,
                np.einsum("bii->b", after),
            ),
        ],
    )


def directions(rng: np.random.Generator, size: int, symbol: str) -> dict[str, Array]:
    """Three very different patterns of incidental parameters, by name, yet to be scaled."""
    return {
        f"Equal {symbol}": np.ones(size),
        f"One large {symbol}": np.eye(size)[0],
        f"Random {symbol}": rng.standard_normal(size),
    }


def density_evidence(
    equation: str, laws: list[Law], samples: Mapping[str, Array], axes: Mapping[str, str]
) -> Evidence:
    """Hold two lengths, shaped 2 × reps for each pattern, against the laws that an equation gives.

    `axes` has each length's formula by its name. The first is the one that λ moves.
    """
    panels = [
        plots.laws(
            {pattern: both[index] for pattern, both in samples.items()},
            formula,
            laws[index],
            f"Exact, from {equation}",
            f"The {name}",
        )
        for index, (name, formula) in enumerate(axes.items())
    ]
    means = [law.expectation(law.at) for law in laws]
    rows = [
        Comparison(
            f"Integral of {equation}", 1.0, laws[0].expectation(1), None, INTEGRATION_ACCURACY
        )
    ]
    rows += [
        comparisons.mean(
            f"Mean {next(iter(axes))}: {pattern[0].lower()}{pattern[1:]}",
            means[0],
            both[0],
            INTEGRATION_ACCURACY,
        )
        for pattern, both in samples.items()
    ]
    pooled = np.hstack(list(samples.values()))
    rows += [
        comparisons.mean(
            f"Variance of the {name}",
            law.expectation((law.at - centre) ** 2),
            (values - centre) ** 2,
            INTEGRATION_ACCURACY,
        )
        for name, law, centre, values in zip(axes, laws, means, pooled, strict=True)
    ]
    return Evidence(
        plots.figure("One λ, spread in three different ways", *panels),
        f"The curves are {equation} itself, integrated numerically. Each set of marks is a "
        f"histogram of {DENSITY_SAMPLES:,} samples, computed from their raw data.",
        rows,
    )


def bands(count: int) -> str:
    """The key to a Convergence view of so many samples."""
    return f"Each line follows one growing sample, and the bands hold 50% and 90% of {count}."


def settling(where: str, symbol: str, truth: float, estimates: Array) -> list[Comparison]:
    """Whether the estimates at the end of a path are centred on the truth, and all near it."""
    near = np.abs(estimates - truth) < _NEAR
    return [
        comparisons.median(f"Median estimate of {symbol}, {where}", truth, estimates),
        comparisons.share(f"Within {_NEAR} of the truth, {where}", 1.0, near),
    ]
