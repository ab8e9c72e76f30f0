"""Neighbouring periods in blocks, where one has too little data for a variance of its own."""

import numpy as np

from mile_core.core.notes import Note, Refusal
from mile_core.dynamic_panel.general.panel import Rows
from mile_core.numerics.arrays import Index

_FEWEST_FITTED, _MOST_FITTED = 20, 40  # Observations for a variance, and variances.


def informative_counts(rows: Rows) -> Index:
    """Each period's rows in spells of three or more. A spell of two shows only their sum."""
    informative = rows.lengths.repeat(rows.lengths) > 2
    return np.bincount(rows.period[informative], minlength=rows.period.max() + 1)


def blocks_of(counts: Index, fewest: int, most: int) -> Index:
    """A block's number for each period: at most `most` blocks, with at least `fewest` rows each."""
    enough = max(fewest, counts.sum() / most)
    blocks, block, held, left = [], 0, 0.0, counts.sum()
    for count in counts:
        if held >= enough and left >= max(fewest, enough / 2):
            block, held = block + 1, 0
        blocks.append(block)
        held, left = held + count, left - count
    return np.array(blocks)


def variance_blocks(rows: Rows) -> Index:
    """Which variance MILE gives each period."""
    counts = informative_counts(rows)
    fits_all = np.count_nonzero(counts) <= _MOST_FITTED
    blocks = blocks_of(counts, _FEWEST_FITTED, counts.sum() + 1 if fits_all else _MOST_FITTED)
    if not blocks.any():
        text = (
            "A variance for each period needs T ≥ 3: three consecutive periods after the initial "
            "values, and {fewest} observations in such runs for each of two variances."
        )
        raise Refusal(Note("too_few_periods", text, fewest=_FEWEST_FITTED))
    return blocks
