"""What a model hands to the figures about a single sample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mile_core.core.results import Estimates
from mile_core.numerics.arrays import Array

Curve = Callable[[Array], Array]
# Takes one array per parameter, all of one shape.
Surface = Callable[[Mapping[str, Array]], Array]


@dataclass(frozen=True)
class Blend:
    """A family of estimators indexed by a weight from 0 to 1, of which MILE picks one."""

    weight_label: str
    end_names: tuple[str, str]
    estimate: Curve
    mile_weight: float


@dataclass(frozen=True)
class Likelihood:
    """The likelihood of one data set. All log-likelihoods are up to a constant."""

    loglik: Surface
    # By method, MILE included.
    estimates: Mapping[str, Estimates]
    # By parameter, then by the method that maximises it.
    profiles: Mapping[str, Mapping[str, Curve]]
    # The likelihood of the data itself, maximised over the incidental parameters, if it has one.
    ordinary: Surface | None = None
    # The parameter space, where it is not the whole line.
    domain: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Local maxima below the global one.
    other_peaks: Sequence[Mapping[str, float]] = ()
    blend: Blend | None = None
    # The rest is known only in a simulation.
    truth: Mapping[str, float] = field(default_factory=dict)
    # Inverse information of the whole sample at the truth, by label, ordered as `truth`.
    covariances: Mapping[str, Array] = field(default_factory=dict)
    # What `loglik` settles on as the sample grows, by the name of the path.
    limits: Mapping[str, Surface] = field(default_factory=dict)
    # Points per axis that the likelihood is cheap enough for.
    resolution: int = 61
    # The true values that differ from sample to sample, such as λ_N. The likelihood is about these.
    own_truth: Mapping[str, Array] = field(default_factory=dict)

    @property
    def target(self) -> dict[str, float]:
        """The true values of this very sample, which a confidence region should hold."""
        return {**self.truth, **{name: float(own[0]) for name, own in self.own_truth.items()}}


@dataclass(frozen=True)
class DataPlot:
    """A picture of data: one row of `x` and `y` for each line, or each cloud of points."""

    title: str
    x_label: str
    y_label: str
    x: Array
    y: Array
    joined: bool = True
    true_slope: float | None = None  # Of a line through the origin.


@dataclass(frozen=True)
class DataPicture:
    """One simulated data set beside its maximal invariant."""

    table: pd.DataFrame
    plot: DataPlot
    invariant: pd.DataFrame
    invariant_title: str
    reading: str


@dataclass(frozen=True)
class OrbitPoint:
    """Everything recomputed from the data after a group element has acted."""

    plot: DataPlot
    invariant: Array
    mile: float
    rival: float


@dataclass(frozen=True)
class Orbit:
    """A curve through the group: `at(0)` is the data as drawn, `at(1)` the farthest move."""

    action: str
    invariant_name: str
    rival_name: str
    at: Callable[[float], OrbitPoint]


@dataclass(frozen=True)
class CoverageMap:
    """Coverage of a nominal 95% interval over two axes; `coverage` is y × x."""

    name: str
    x_label: str
    y_label: str
    x: Array
    y: Array
    coverage: Array
    here: tuple[float, float, float]  # x, y and coverage at the design itself.


SHOWN_UNITS = 12


def unit_paths(y: Array, first_period: int, y_label: str = "y") -> DataPlot:
    """The first few rows of a units × periods array, as lines."""
    shown = y[:SHOWN_UNITS]
    periods = np.broadcast_to(first_period + np.arange(y.shape[1], dtype=float), shown.shape)
    title = f"Paths of {len(shown)} units" + (f" of {len(y):,}" if len(y) > len(shown) else "")
    return DataPlot(title, "Period t", y_label, periods, shown)


def long_table(y: Array, x: Array | None, first_period: int) -> pd.DataFrame:
    """A panel with one row per unit and period."""
    n, t = y.shape
    columns: dict[str, np.ndarray] = {
        "unit": np.repeat(np.arange(1, n + 1), t),
        "period": np.tile(np.arange(t) + first_period, n),
        "y": y.ravel(),
    }
    if x is not None:
        columns |= {f"x{j + 1}": x[:, :, j].ravel() for j in range(x.shape[2])}
    return pd.DataFrame(columns)


def labelled(matrix: Array, row: str, column: str, first_column: int = 1) -> pd.DataFrame:
    """A matrix with numbered rows and columns."""
    rows = pd.RangeIndex(1, len(matrix) + 1, name=row)
    columns = pd.RangeIndex(first_column, matrix.shape[1] + first_column, name=column)
    return pd.DataFrame(matrix, rows, columns)
