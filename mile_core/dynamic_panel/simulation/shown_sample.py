"""The shocks of `Design.simulate(seed)`, dealt out so that a growing sample passes through them."""

from collections.abc import Sequence

import numpy as np

from mile_core.core.panels import overlaid
from mile_core.dynamic_panel.design import Design, lam_n, sample_shocks
from mile_core.dynamic_panel.simulation.shocks import Shocks, full_shocks
from mile_core.numerics.arrays import Array, Index


def shown_shocks(
    design: Design, steps: Sequence[Design], seed: int, rng: np.random.Generator
) -> dict[int, Shocks]:
    """By N, up to the design's own: the units that the sample gains there, for all its periods."""
    n, t, periods = design.n, design.t, max(design.t, steps[-1].t)
    shown = sample_shocks(design, seed)
    errors = shown.errors
    if periods > t:
        errors = full_shocks(rng, design, (1, n, periods), 0).errors
        overlaid(errors, shown.errors[..., :t])
        overlaid(errors[..., periods:], shown.errors[..., t:])

    blocks, waiting, squares = {}, np.arange(n), shown.effects[0] ** 2
    for step in {step.n: step for step in steps if step.n <= n}.values():
        count = step.n - (n - len(waiting))
        if design.effects == "random":
            joining, waiting = waiting[:count], waiting[count:]
        else:
            wanted = step.n * lam_n(step) - (squares.sum() - squares[waiting].sum())
            joining, waiting = _closest(squares, waiting, count, wanted)
        blocks[step.n] = Shocks(shown.effects[:, joining], errors[:, joining], periods, count)
    return blocks


def _closest(squares: Array, waiting: Index, count: int, wanted: float) -> tuple[Index, Index]:
    """Units whose squared effects add up to about `wanted`, and the rest.

    That keeps λ_N on its course. The choice never looks at the errors.
    """
    ordered = waiting[np.argsort(squares[waiting])]
    totals = np.r_[0, squares[ordered].cumsum()]
    start = int(np.abs(totals[count:] - totals[:-count] - wanted).argmin())
    return np.sort(ordered[start : start + count]), np.delete(ordered, slice(start, start + count))
