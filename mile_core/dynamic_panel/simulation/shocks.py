"""Drawing panels, in full or reduced to a few rows with the same Y'Y."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mile_core.numerics.arrays import Array, Mask, Real
from mile_core.numerics.draws import fill_wishart_rows, random_frames, standard_errors, wishart_rows

_BEFORE = 2  # Shocks before period 1: e_0, and one that stands for all earlier ones.


class Process(Protocol):
    """The fields of a `Design` that say how one unit's series comes about."""

    @property
    def t(self) -> int: ...
    @property
    def rho(self) -> float: ...
    @property
    def lam(self) -> float: ...
    @property
    def sigma2(self) -> float: ...
    @property
    def effects(self) -> str: ...
    @property
    def errors(self) -> str: ...
    @property
    def start(self) -> str: ...
    @property
    def variance_ratio(self) -> float: ...
    @property
    def noise(self) -> float: ...
    @property
    def serial(self) -> float: ...


@dataclass(frozen=True)
class Block:
    """Some units of a batch of panels: batch × rows × (T + 1).

    With a `rotation_seed` the rows only stand in for the units. The units' law is unchanged by
    rotation, so a random rotation of the rows gives units, and the same Y'Y, on demand.
    """

    rows: Array
    units: int
    rotation_seed: int | None = None

    def unit_rows(self, samples: slice, periods: int, rng: np.random.Generator) -> Array:
        """Some samples' units over their first periods, as batch × units × (periods + 1)."""
        rows = self.rows[samples, :, : periods + 1]
        if self.rotation_seed is None:
            return rows
        return random_frames(rng, len(rows), self.units, rows.shape[1]) @ rows


@dataclass(frozen=True)
class Shocks:
    """The standardised draws behind a block, which serve for any ρ and any shorter T."""

    effects: Array  # batch × rows
    errors: Array  # batch × rows × columns: e_1 … e_T, then as `extra_columns` says.
    periods: int
    units: int
    rotation_seed: int | None = None

    def block(self, design: Process, t: int) -> Block:
        """The first t periods of the panel that these shocks make."""
        errors, extra = self.errors[..., :t], self.errors[..., self.periods :]
        if design.variance_ratio != 1:
            errors = errors * np.sqrt(np.linspace(1, design.variance_ratio, t))
        if design.serial:
            errors = errors + design.serial * np.dstack([extra[..., :1], errors[..., :-1]])
        initial: Real = 0.0
        if design.start == "stationary":
            initial = (self.effects - self.seen_effects(design)) / (1 - design.rho)
        y = accumulate(errors + self.effects[..., None], design.rho, design.sigma2, initial)
        if design.noise:
            y += np.sqrt(design.noise * design.sigma2) * extra[..., _BEFORE : _BEFORE + t + 1]
        return Block(y, self.units, self.rotation_seed)

    def seen_effects(self, design: Process) -> Array:
        """(η − (1 − ρ) y_0)/σ: the effects that are left once the initial value is subtracted."""
        if design.start == "zero":
            return self.effects
        rho, (last, earlier) = design.rho, self.errors.T[self.periods :][:_BEFORE]
        return (rho - 1) * (last + (rho + design.serial) / np.sqrt(1 - rho**2) * earlier).T


def accumulate(shocks: Array, rho: float, sigma2: float, initial: Real = 0.0) -> Array:
    """y_t = ρ y_{t−1} + σ · shock_t from y_0 = σ · initial, as in (5.1)."""
    periods = shocks.shape[-1]
    y = np.empty((periods + 1, *shocks.shape[:-1]))  # Time first keeps each step contiguous.
    y[0] = np.sqrt(sigma2) * initial
    np.multiply(shocks.transpose(2, 0, 1), np.sqrt(sigma2), out=y[1:])
    for period in range(1, periods + 1):
        y[period] += rho * y[period - 1]
    return y.transpose(1, 2, 0)


def extra_columns(design: Process, periods: int) -> list[int]:
    """How many more shocks the departures need: from before period 1, then measurement errors."""
    if design.noise:
        return [_BEFORE, periods + 1]
    return [_BEFORE] if design.serial or design.start == "stationary" else []


def usable_lags(design: Process) -> Mask:
    """Which of y_0 … y_{T−2} are instruments: all that are not zero."""
    lags = np.ones(design.t - 1, dtype=bool)
    lags[0] = design.start != "zero" or design.noise > 0
    return lags


def full_shocks(
    rng: np.random.Generator, design: Process, shape: tuple[int, int, int], lam: float
) -> Shocks:
    """Every unit's shocks, for (reps, units, periods). The effects' mean square is about λ."""
    reps, units, periods = shape
    effects = rng.standard_normal((reps, units))
    if design.effects != "random":
        effects /= np.sqrt((effects**2).mean(axis=1, keepdims=True))
    errors = standard_errors(rng, design.errors, shape)
    # Streams of their own leave the other shocks as they are when a departure is switched on.
    for columns, own in _with_streams(rng, extra_columns(design, periods)):
        errors = np.dstack([errors, standard_errors(own, design.errors, (reps, units, columns))])
    return Shocks(np.sqrt(lam) * effects, errors, periods, units)


def reduced_shocks(
    rng: np.random.Generator, design: Process, shape: tuple[int, int, int], lam: float
) -> Shocks:
    """As `full_shocks` for normal errors, in a few rows of which the first carries all of η."""
    reps, units, periods = shape
    rotation_seed = int(rng.integers(2**62))
    length2 = rng.chisquare(units, reps)
    errors = np.zeros((reps, min(units, periods + 1), periods))
    errors[:, 0] = rng.standard_normal((reps, periods))
    fill_wishart_rows(rng, units - 1, errors[:, 1:])
    for columns, own in _with_streams(rng, extra_columns(design, periods)):
        # Bartlett's decomposition goes on: the units that no row stands for yet are all zero.
        rows = errors.shape[1]
        beside = own.standard_normal((reps, rows, columns))
        below = wishart_rows(own, reps, units - rows, columns)
        errors = np.block(
            [[errors, beside], [np.zeros((*below.shape[:2], errors.shape[2])), below]]
        )
    effects = np.zeros(errors.shape[:2])
    effects[:, 0] = np.sqrt(lam * (length2 if design.effects == "random" else units))
    return Shocks(effects, errors, periods, units, rotation_seed)


def _with_streams(rng: np.random.Generator, sizes: list[int]) -> zip:
    return zip(sizes, rng.spawn(2) if sizes else [], strict=False)


def population_shocks(design: Process, periods: int, lam: float = 1) -> Shocks:
    """One row for each independent shock, the effect first. Their Y'Y is a unit's E[yy']."""
    rows = np.eye(1 + periods + sum(extra_columns(design, periods)))[None]
    return Shocks(np.sqrt(lam) * rows[..., 0], rows[..., 1:], periods, 1)
