"""From raw columns to a study: weights in, controls out, redundant columns dropped."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from mile_core.core.notes import Column, Note, Refusal
from mile_core.errors import MileError
from mile_core.iv.design import require_spare_rows
from mile_core.iv.estimation.projections import Projections
from mile_core.iv.studies import spans
from mile_core.iv.studies.inputs import Inputs, Terms, read_inputs, read_sigma
from mile_core.iv.studies.regression import Regression
from mile_core.iv.studies.spans import Span, span_of_categories
from mile_core.numerics.arrays import Array, Index, Mask
from mile_core.numerics.linear import COLLINEAR, triangular_factor

Derived = TypeVar("Derived")

_Y1, _Y2 = Column("y1"), Column("y2")


class Study:
    """One data set, factorised once for all its estimators, sets and tests.

    Every row is multiplied by the root of its weight. A pair of columns is [y1 − offset·y2 : y2],
    as in `Projections`.

    Attributes:
        data: The study as a batch of one.
        rows: How many rows have a weight.
        notes: On what was dropped.
    """

    def __init__(self, inputs: Inputs, sigma: Any = None) -> None:
        self.inputs, self.rows, self.clusters = inputs, len(inputs.y), inputs.clusters
        self._y = self._weighted(inputs.y)
        controls, instruments = inputs.controls, inputs.instruments
        categories = [*controls.categories, *instruments.categories]
        blocks = [self._weighted(terms.numbers) for terms in (controls, instruments)]
        self._on_all = Regression(
            self._y, span_of_categories(categories, inputs.root_weights), blocks
        )
        self._on_controls = self.on_controls() if instruments.categories else self._on_all

        spent = self._on_controls.rank(1)
        n, k = self.rows - spent, self._on_all.rank(2) - spent
        self._covered_by = "the controls"
        if controls.categories:
            self._covered_by = "the fixed effects and controls"
        self._require_room(n, k, sigma is not None)
        explained, residual = self._coordinates()
        self._require_randomness(explained, residual, sigma is not None)
        both = np.vstack([explained, residual])
        offset = float(both[:, 0] @ both[:, 1] / (both[:, 1] @ both[:, 1]))
        self.shift = shift = np.array([[1, 0], [-offset, 1]])
        explained, residual = explained @ shift, residual @ shift
        known = None if sigma is None else shift.T @ read_sigma(sigma) @ shift
        self.data = Projections(
            n, k, (explained.T @ explained)[None], (residual.T @ residual)[None], offset, known
        )
        self.notes = [*inputs.notes, *self._dropped()]
        self._derived: dict[Callable[[Study], Any], Any] = {}

    @classmethod
    def of(
        cls,
        y1: Any,
        y2: Any,
        z: Any,
        sigma: Any = None,
        controls: Any = None,
        clusters: Any = None,
        absorb: Any = None,
        weights: Any = None,
    ) -> "Study":
        """From the arguments of `iv.fit`. A study that stands in place of y1 is returned as is."""
        if isinstance(y1, cls):
            return y1
        return cls(read_inputs(y1, y2, z, controls, clusters, absorb, weights), sigma)

    def shared(self, derive: Callable[["Study"], Derived]) -> Derived:
        """`derive(self)`, worked out once. It must keep no reference to the study."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        return self._derived[derive]

    @cached_property
    def y(self) -> Array:
        """The two columns with nothing taken out."""
        return self._y @ self.shift

    @cached_property
    def net(self) -> Array:
        """The two columns net of the controls."""
        return self._on_controls.residuals(1) @ self.shift

    @cached_property
    def unexplained(self) -> Array:
        """The two columns net of the controls and the instruments."""
        return self._on_all.residuals(2) @ self.shift

    @property
    def controls_span(self) -> Span:
        """P_W, the projection on the controls and fixed effects."""
        return self._on_controls.span(1)

    @property
    def full_span(self) -> Span:
        """P_X, the projection on those and the instruments."""
        return self._on_all.span(2)

    def on_controls(self, rows: Mask | None = None, *more: Array) -> Regression:
        """The regression on the controls and any further columns, in all rows or only in some."""
        controls = self.inputs.controls
        roots = self.inputs.root_weights if rows is None else self.inputs.root_weights * rows
        y, *blocks = (roots[:, None] * each for each in (self.inputs.y, controls.numbers, *more))
        return Regression(y, span_of_categories(controls.categories, roots), blocks)

    def instrument_basis(self) -> Array:
        """An orthonormal basis of the instruments net of the controls, rows × K."""
        numbers, _, categories = self.inputs.instruments
        if not categories:
            return self._on_all.parts[1].columns
        dummies = (codes[:, None] == np.arange(codes.max() + 1) for codes in categories)
        return self.on_controls(None, np.hstack([numbers, *dummies])).parts[1].columns

    def errors(self, beta: float) -> Array:
        """y1 − β y2, net of the controls."""
        return self.net @ [1, self.data.offset - beta]

    def by_cluster(self, scores: Array) -> Array:
        """The sums of `scores` within each cluster; without clusters, the scores themselves."""
        return scores if self.clusters is None else np.bincount(self.clusters, scores).astype(float)

    def small_sample_factor(self, slopes: int) -> float:
        """Stata's factor on a sandwich variance, in a regression with so many further slopes.

        Effects that are nested in the clusters cost nothing.
        """
        spare = self.data.n - slopes
        if self.clusters is None:
            return self.rows / spare
        count = int(self.clusters.max()) + 1
        return (self.rows - 1) / (spare + self._nested_effects) * count / (count - 1)

    @cached_property
    def _nested_effects(self) -> int:
        """How many there are, less one for the constant."""
        categories, clusters = self.inputs.controls.categories, self.clusters
        nested = [codes for codes in categories if _is_nested(codes, clusters)]
        span = self._on_controls.effects
        if len(nested) < len(categories):
            span = span_of_categories(nested, self.inputs.root_weights)
        return max(sum(part.rank for part in span) - 1, 0)

    @cached_property
    def has_constant(self) -> bool:
        """Whether the controls and fixed effects span a constant."""
        rest = spans.residuals(self.controls_span, self.inputs.root_weights)
        return bool(rest @ rest < 1e-12 * self.rows)

    def _weighted(self, block: Array) -> Array:
        roots = self.inputs.root_weights
        return block if (roots == 1).all() else roots[:, None] * block

    def _coordinates(self) -> tuple[Array, Array]:
        """Short matrices with the cross-products Y'N_Z Y and Y'M_Z Y."""
        start, end = self._on_all.width(1), self._on_all.width(2)
        explained, residual = np.split(self._on_all.coordinates[start:], [end - start])
        if self._on_controls is not self._on_all:
            fitted = self._on_controls.residuals(1) - self._on_all.residuals(2)
            explained = triangular_factor([fitted])
        return explained, residual

    def _require_room(self, n: int, k: int, sigma_known: bool) -> None:
        if n <= 0:
            raise MileError(
                f"{self._covered_by.capitalize()} use up all {self.rows:,} observations. Use fewer."
            )
        if not k:
            raise MileError(
                f"No instrument is left: each is zero or a combination of {self._covered_by}. Add "
                "one that is not among them."
            )
        require_spare_rows(n, k if k < n else _width(self.inputs.instruments), sigma_known)

    def _require_randomness(self, explained: Array, residual: Array, sigma_known: bool) -> None:
        floor = COLLINEAR * np.linalg.norm(self._on_controls.coordinates, axis=0)
        if np.linalg.norm(np.r_[explained[:, 1], residual[:, 1]]) <= floor[1]:
            text = (
                "The regressor {y2} is zero or a combination of {others}, so it has no variation "
                "left to use. Take it out of {others}."
            )
            raise Refusal(Note("no_variation", text, y2=_Y2, others=self._covered_by))
        if np.linalg.norm(residual[:, 1]) <= floor[1]:
            text = (
                "The instruments reproduce the regressor {y2} exactly: one of them is the "
                "regressor itself, or they add up to it. Remove it from the instruments."
            )
            raise Refusal(Note("exact_first_stage", text, y2=_Y2))
        if not sigma_known and abs(residual[-1, 0]) <= floor[0]:
            text = (
                "The outcome {y1} is an exact combination of the regressor, instruments and "
                "controls, so Σ is singular. Check that it is not used in two roles."
            )
            raise Refusal(Note("exact_outcome", text, y1=_Y1))

    def _dropped(self) -> list[Note]:
        controls, instruments = self.inputs.controls, self.inputs.instruments
        kept = self._on_controls.kept[0]
        if controls.categories:  # They take the place of a constant, which goes unsaid.
            kept = kept | (controls.numbers == controls.numbers[0]).all(axis=0)
        notes = _redundant("control", controls, kept, f"{self._covered_by} before it")
        others = "other" if instruments.categories else "earlier"
        covered_by = f"{self._covered_by} and {others} instruments"
        notes += _redundant("instrument", instruments, self._on_all.kept[1], covered_by)
        categories = _width(instruments) - len(instruments.names)
        lost = categories + int(self._on_all.kept[1].sum()) - self.data.k
        if lost > len(instruments.categories):  # One of each set is the baseline.
            text = (
                "The instruments have {count:,} categories. Dropped {lost:,} of them, each a "
                "combination of {others}, which leaves K = {k:,}."
            )
            facts = {"count": categories, "lost": lost, "others": covered_by, "k": self.data.k}
            notes.append(Note("dropped_categories", text, **facts))
        return notes


def _width(terms: Terms) -> int:
    return len(terms.names) + sum(int(codes.max()) + 1 for codes in terms.categories)


def _is_nested(groups: Index, clusters: Index | None) -> bool:
    cluster_of = np.empty(groups.max() + 1, dtype=np.intp)
    cluster_of[groups] = clusters
    return bool((cluster_of[groups] == clusters).all())


def _redundant(kind: str, terms: Terms, kept: Mask, covered_by: str) -> list[Note]:
    names = [name for name, stays in zip(terms.names, kept, strict=True) if not stays]
    if not names:
        return []
    listed = ", ".join(names[:10]) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")
    text = "Dropped {count:,} redundant {things}, each a combination of {others}: {names}."
    things = f"{kind}s" if len(names) > 1 else kind
    facts = {"count": len(names), "things": things, "others": covered_by, "names": listed}
    return [Note(f"dropped_{kind}s", text, **facts)]
