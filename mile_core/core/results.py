"""What estimators return: arrays for a batch, and immutable results for one data set."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from html import escape

import numpy as np
import pandas as pd
from scipy import special

from mile_core.core import checks
from mile_core.core.notes import Note
from mile_core.numerics.arrays import Array

NEVER_NEGATIVE = ("sigma2", "lam")


def as_html(title: str, table: pd.DataFrame, notes: Iterable[str]) -> str:
    """A result as a notebook shows it."""
    shown = table.to_html(float_format="{:.4g}".format, na_rep="–", border=0)
    below = "<br>".join(map(escape, notes))
    return f"<div><b>{escape(title)}</b>{shown}<small>{below}</small></div>"


def critical_value(level: float) -> float:
    """Half the width of a normal interval, in standard errors."""
    return float(special.ndtri((1 + checks.level(level)) / 2))


@dataclass(frozen=True)
class Estimates:
    """One estimator on a batch of samples. A sample on which it fails holds NaN."""

    values: Mapping[str, Array]
    std_errors: Mapping[str, Array] = field(default_factory=dict)
    covariance: Array | None = None  # batch × k × k, of the first k values, for `Fit.cov`.

    @classmethod
    def joined(cls, parts: Iterable["Estimates"]) -> "Estimates":
        """Consecutive batches as one."""
        parts = list(parts)
        return cls(
            {name: np.concatenate([p.values[name] for p in parts]) for name in parts[0].values},
            {
                name: np.concatenate([p.std_errors[name] for p in parts])
                for name in parts[0].std_errors
            },
        )

    def first(self) -> dict[str, float]:
        """The estimates of the batch's first sample."""
        return {name: float(column[0]) for name, column in self.values.items()}


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """One estimator on one data set. Each attribute is a fresh copy, so a fit cannot change.

    Attributes:
        method: The estimator's name.
        n: The number of units or observations.
        raw_notes: The values behind `notes`, for code to decide on.
    """

    method: str
    n: int
    raw_notes: tuple[Note, ...]
    _table: pd.DataFrame
    _statistics: Mapping[str, float]
    _covariances: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # By column of _table.
    _names: Mapping[str, str] = field(default_factory=dict)  # For the columns in notes.

    @property
    def notes(self) -> tuple[str, ...]:
        """What needs saying: a boundary, a second peak, dropped columns."""
        return tuple(note.worded(self._names) for note in self.raw_notes)

    def has_note(self, *kinds: str) -> bool:
        """Whether any note is of one of these kinds."""
        return any(note.kind in kinds for note in self.raw_notes)

    @property
    def params(self) -> pd.Series:
        """The estimates, by parameter."""
        return self._table["estimate"].copy()

    @property
    def std_errors(self) -> pd.Series:
        """NaN where the estimator has none, infinite where the data carry no information."""
        return self._table["std_error"].copy()

    @property
    def robust_std_errors(self) -> pd.Series:
        """Standard errors that assume less about the errors; NaN where none is offered."""
        return self._table["robust_std_error"].copy()

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance matrix behind `std_errors`; NaN where an entry is not offered."""
        return self._covariance("std_error")

    @property
    def robust_cov(self) -> pd.DataFrame:
        """The covariance matrix behind `robust_std_errors`; NaN where an entry is not offered."""
        return self._covariance("robust_std_error")

    def _covariance(self, errors: str) -> pd.DataFrame:
        names = self._table.index
        known = self._covariances.get(errors, pd.DataFrame(dtype=float))
        matrix = known.reindex(index=names, columns=names).to_numpy(dtype=float, copy=True)
        np.fill_diagonal(matrix, self._table[errors] ** 2)
        return pd.DataFrame(matrix, names, names)

    @property
    def statistics(self) -> dict[str, float]:
        """Other numbers of the fit, such as `loglik` or `first_stage_f`."""
        return dict(self._statistics)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided, for each parameter being 0; NaN for σ² and λ, whose 0 is a boundary."""
        return self._pvalues(self.std_errors)

    @property
    def robust_pvalues(self) -> pd.Series:
        """As `pvalues`, from `robust_std_errors`."""
        return self._pvalues(self.robust_std_errors)

    def _pvalues(self, errors: pd.Series) -> pd.Series:
        values = 2 * special.ndtr(-(self.params / errors).abs())
        return values.mask(values.index.isin(NEVER_NEGATIVE)).rename("p_value")

    def conf_int(self, level: float = 0.95, *, robust: bool = False) -> pd.DataFrame:
        """Normal intervals around the estimates, cut at 0 for σ² and λ.

        Args:
            level: The chance that an interval holds the truth, in large samples.
            robust: Whether to use `robust_std_errors`.
        """
        half = critical_value(level) * (self.robust_std_errors if robust else self.std_errors)
        lower = self.params - half
        lower = lower.mask(lower.index.isin(NEVER_NEGATIVE) & (lower < 0), 0.0)
        return pd.DataFrame({"lower": lower, "upper": self.params + half})

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter: the estimate, its errors, p-value and 95% interval."""
        estimate, error, robust = (self._table[name] for name in self._table)
        interval = self.conf_int().add_suffix("_95")
        return pd.concat([estimate, error, self.pvalues, interval, robust], axis=1)

    def summary(self) -> str:
        """The table, the statistics and the notes as text."""
        table = self.table.dropna(axis=1, how="all")
        shown = table.to_string(float_format="{:.6g}".format, na_rep="-")
        return "\n".join([f"{self.method}, n = {self.n:,}", shown, *self._footnotes()])

    def _repr_html_(self) -> str:
        table = self.table.dropna(axis=1, how="all")
        return as_html(f"{self.method}, n = {self.n:,}", table, self._footnotes())

    def _footnotes(self) -> list[str]:
        statistics = [f"{name} = {value:.6g}" for name, value in self._statistics.items()]
        return statistics + [f"Note: {note}" for note in self.notes]

    def __repr__(self) -> str:
        return self.summary()


def with_names(fit: Fit, slopes: Mapping[str, str], in_notes: Mapping[str, str]) -> Fit:
    """The same fit in a user's terms.

    Args:
        fit: A fit whose slopes are beta_1, beta_2, …
        slopes: The column behind each slope. One that is called like another parameter, such as
            "rho", does not lend its name.
        in_notes: What to call each `Column` in the notes.
    """
    names = {slope: name for slope, name in slopes.items() if name not in fit._table.index}
    statistics = {f"long_run_{slope}": f"long_run_{name}" for slope, name in names.items()}
    statistics |= {f"{old}_std_error": f"{new}_std_error" for old, new in statistics.items()}
    return replace(
        fit,
        _table=fit._table.rename(index=names),
        _statistics={statistics.get(name, name): value for name, value in fit._statistics.items()},
        _covariances={k: c.rename(index=names, columns=names) for k, c in fit._covariances.items()},
        _names=in_notes,
    )


def single_fit(
    method: str,
    n: int,
    estimates: Estimates,
    notes: Iterable[Note] = (),
    robust: Mapping[str, float] | None = None,
    statistics: Mapping[str, float] | None = None,
    *,
    cov: Array | None = None,
    robust_cov: Array | None = None,
) -> Fit:
    """The `Fit` for a batch of one. The matrices cover as many of the first parameters as fit."""
    values = estimates.first()
    columns = {
        "estimate": values,
        "std_error": {name: float(column[0]) for name, column in estimates.std_errors.items()},
        "robust_std_error": robust or {},
    }
    table = pd.DataFrame(columns, index=list(values), dtype=float)
    if cov is None and estimates.covariance is not None:
        cov = estimates.covariance[0]
    covariances = {
        errors: pd.DataFrame(matrix, table.index[: len(matrix)], table.index[: len(matrix)])
        for errors, matrix in (("std_error", cov), ("robust_std_error", robust_cov))
        if matrix is not None
    }
    return Fit(method, n, tuple(notes), table, dict(statistics or {}), covariances)


@dataclass(frozen=True)
class ConfidenceSet:
    """Disjoint closed intervals in rising order. There may be none, and ends may be infinite."""

    intervals: tuple[tuple[float, float], ...]
    level: float

    @property
    def bounded(self) -> bool:
        """Whether every end is finite."""
        return bool(np.isfinite(self.intervals).all())

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    def __str__(self) -> str:
        pieces = [f"[{low:.4g}, {high:.4g}]" for low, high in self.intervals]
        return " ∪ ".join(pieces).replace("[-inf", "(-∞").replace("inf]", "∞)") or "empty"
