"""Panels that grow, summarised straight from their shocks wherever that is quicker."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from operator import methodcaller

import numpy as np

from mile_core.core.panels import nested_panels
from mile_core.dynamic_panel.balanced.squares import inner, product_pairs, sums_from
from mile_core.dynamic_panel.design import Design, broken_assumptions
from mile_core.dynamic_panel.simulation.batch import PanelBatch
from mile_core.dynamic_panel.simulation.shocks import Block, Shocks, population_shocks, usable_lags
from mile_core.numerics.arrays import Array

_MOST_COLUMNS = 110  # Beyond this, the forms take too much room.
_NUMBERS_AT_ONCE = 1 << 14  # The work then stays in the processor's cache.


def nested_batches(
    steps: Sequence[Design], new_shocks: Callable[[Design | None, Design], Shocks]
) -> Iterator[PanelBatch]:
    """One batch for each step. `new_shocks(before, step)` draws the units that a step adds."""
    design, lengths = replace(steps[0], n=2, t=2, lam=0), tuple({step.t: 0 for step in steps})

    def new_units(before: Design | None, step: Design) -> _Units:
        return _Units(new_shocks(before, step), design, lengths, lengths.index(step.t))

    nested = nested_panels(steps, new_units, _Units.totals)
    for step, (parts, totals) in zip(steps, nested, strict=True):
        yield PanelBatch(
            map(methodcaller("block", step.t), parts),
            sums_from(totals, step.rho, step.n, step.t),
            usable_lags(step),
            steady=not broken_assumptions(step),
            own_lam=totals[6] / step.n,
        )


class _Units:
    """Shocks, and the panel that they make at each of some lengths, from the `first` on."""

    def __init__(
        self, shocks: Shocks, design: Design, lengths: tuple[int, ...], first: int
    ) -> None:
        self._shocks, self._design, self._lengths = shocks, design, lengths[first:]
        self._blocks: dict[int, Block] = {}
        self._totals = None
        if shocks.errors.shape[-1] <= _MOST_COLUMNS:
            forms = _forms(design, shocks.periods, lengths)
            self._totals = _apply([form[7 * first :] for form in forms], shocks)

    def block(self, t: int) -> Block:
        # A changing variance is spread over each panel's own periods. Otherwise a shorter panel
        # is the beginning of the longest.
        t = t if self._design.variance_ratio != 1 else self._shocks.periods
        if t not in self._blocks:
            self._blocks = {t: self._shocks.block(self._design, t)}
        return self._blocks[t]

    def totals(self, t: int) -> Array:
        """7 × batch: the six products of `sums_from`, and the squared effects."""
        if self._totals is not None:
            return self._totals[7 * self._lengths.index(t) :][:7]
        pairs = _pairs(self._design, self._shocks, self.block(t).rows[..., : t + 1])
        return np.array([inner(*pair) for pair in pairs])


def _pairs(design: Design, shocks: Shocks, levels: Array) -> list[tuple[Array, Array]]:
    effects = shocks.seen_effects(design)[..., None]
    return [*product_pairs(levels - levels[..., :1], design.rho), (effects, effects)]


@lru_cache(maxsize=8)
def _forms(design: Design, periods: int, lengths: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Each total is a quadratic form in the shocks: its parts in η², in η·e and in e·e."""
    shocks = population_shocks(design, periods)
    forms = np.concatenate(
        [
            left @ right.mT
            for t in lengths
            for left, right in _pairs(design, shocks, shocks.block(design, t).rows)
        ]
    )
    errors = forms[:, 1:, 1:].reshape(len(forms), -1)
    return forms[:, :1, 0].copy(), forms[:, 0, 1:] + forms[:, 1:, 0], errors


def _apply(forms: Sequence[Array], shocks: Shocks) -> Array:
    carriers = slice(None if shocks.rotation_seed is None else 1)  # Of the effects.
    effects, errors = shocks.effects[:, carriers], shocks.errors
    totals = forms[1] @ np.einsum("bi,bit->tb", effects, errors[:, carriers])
    totals += forms[0] * (effects**2).sum(axis=1)
    step = max(8, _NUMBERS_AT_ONCE // errors[0].size)
    for start in range(0, len(errors), step):
        some = errors[start : start + step]
        # Given one array twice, NumPy takes a symmetric routine that is slower at these sizes.
        grams = some.mT @ some.copy()
        totals[:, start : start + step] += forms[2] @ grams.reshape(len(some), -1).T
    return totals
