"""The parts of a model that answer for one design: its sampler, its theory and its pictures."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, ClassVar, Generic, Literal, Protocol, Self, TypeVar

import numpy as np

from mile_core.core.curves import TheoryCurve
from mile_core.core.notes import Note
from mile_core.core.pictures import CoverageMap, DataPicture, Likelihood, Orbit
from mile_core.core.results import Estimates
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array

# Up to this size the views show the very same sample: that of `design.simulate(seed)`.
SHOWN_CELLS = 250_000
# What theory says of an estimator: where it settles, how widely it varies, how often it covers.
Claim = Literal["limit", "spread", "coverage"]


class AnyDesign(Protocol):
    """What every model's `Design` offers. It is a frozen dataclass of the true values."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def n(self) -> int:
        """The number of units or observations."""

    def __hash__(self) -> int: ...

    def simulate(self, seed: int = 0) -> Any:
        """One sample, as the leading arguments of the model's `fit`."""

    def variance_bound(self) -> float:
        """The least scaled variance of the headline parameter's estimate."""

    def probability_limit(self, method: str, parameter: str | None = None) -> float:
        """Where a method's estimate settles in large samples; NaN if nowhere."""


DesignT = TypeVar("DesignT", bound=AnyDesign)


def by_batch(values: Mapping[str, Array], counts: Iterable[int]) -> list[Mapping[str, Array]]:
    """Split the estimates of a joined batch into consecutive batches of these sizes."""
    ends = pairwise(accumulate(counts, initial=0))
    return [{name: column[start:stop] for name, column in values.items()} for start, stop in ends]


class Batch(ABC):
    """Replications of one design, in whatever form its estimators need."""

    @abstractmethod
    def estimate(self, method: str) -> Estimates:
        """A method's estimates and standard errors on every replication."""

    @classmethod
    def estimate_all(
        cls, batches: Sequence[Self], method: str, parameters: Sequence[str]
    ) -> Sequence[Mapping[str, Array]]:
        """Each batch's estimates of at least these parameters, for a model to do in one go."""
        return [batch.estimate(method).values for batch in batches]

    def own_truth(self) -> Mapping[str, Array]:
        """Each replication's true value, of the parameters that differ between samples."""
        return {}

    def covers(self, interval: str, truth: float) -> Array:
        """1 where a 95% set from `Model.intervals` holds the headline truth, 0 where not."""
        raise MileError(f"Unknown interval {interval!r}.")


@dataclass(frozen=True)
class DesignGrid(Generic[DesignT]):
    """Designs along one axis: the steps of a growing sample, or a sweep of one parameter."""

    title: str
    axis: str
    positions: tuple[float, ...]
    designs: tuple[DesignT, ...]
    here: float  # The position of the design that the grid was made from.
    log: bool = False

    def pick(self, indices: Sequence[int]) -> "DesignGrid[DesignT]":
        """The grid with only the designs at these indices."""
        return dataclasses.replace(
            self,
            positions=tuple(self.positions[i] for i in indices),
            designs=tuple(self.designs[i] for i in indices),
        )


@dataclass(frozen=True)
class Part(ABC, Generic[DesignT]):
    """One side of a model, at one design."""

    design: DesignT


class Sampler(Part[DesignT]):
    """How samples are drawn and grown, and what that costs. Experiments ask this."""

    paths: ClassVar[tuple[str, ...]]  # Names that `path_designs` takes.
    axes: ClassVar[tuple[str, ...]]  # Names that `sweep` takes.
    # How far `path_cost` overstates the work. A path that fits thanks to this is not scaled down;
    # one that does not is scaled by `path_cost` alone, so that its links keep their numbers.
    path_speedup: ClassVar[float] = 1

    @abstractmethod
    def draw_along(
        self, path: str, steps: Sequence[DesignT], rng: np.random.Generator, reps: int
    ) -> Iterator[Batch]:
        """One batch per step of a path, each sample containing the one before."""

    def draw(self, rng: np.random.Generator, reps: int) -> Batch:
        """A batch of `reps` independent samples of this design."""
        return next(self.draw_along(self.paths[0], [self.design], rng, reps))

    @abstractmethod
    def one_sample(self, seed: int) -> Batch:
        """A batch of one. Up to `SHOWN_CELLS` it is the sample of `design.simulate(seed)`."""

    def follow(self, path: str, steps: Sequence[DesignT], seed: int) -> Iterator[Batch] | None:
        """As `draw_along`, for the one sample that passes through `design.simulate(seed)`.

        None if no view shows that sample in full. Views then follow a sample of `draw_along`.
        """
        return self.draw_through(path, steps, seed) if self.cells <= SHOWN_CELLS else None

    def draw_through(
        self, path: str, steps: Sequence[DesignT], seed: int
    ) -> Iterator[Batch] | None:
        """A batch of one for each step, nested, and equal to `design.simulate(seed)` at its size.

        None if the model cannot make them. `follow` calls this for samples that are small enough.
        """
        return None

    @abstractmethod
    def path_designs(self, path: str) -> DesignGrid[DesignT]:
        """The steps by which a sample grows along a path through this design."""

    @abstractmethod
    def sweep(self, axis: str) -> DesignGrid[DesignT]:
        """This design with one of `axes` set to each of many values."""

    def vary(
        self, field: str, values: Sequence[float], title: str, axis: str, *, log: bool = False
    ) -> DesignGrid[DesignT]:
        """This design at its own value of one field and at the given ones."""
        here = getattr(self.design, field)
        positions = tuple(sorted({here, *values}))
        designs = tuple(dataclasses.replace(self.design, **{field: v}) for v in positions)
        return DesignGrid(title, axis, positions, designs, here, log)

    def smaller(self) -> DesignT:
        """The same design with half as many observations."""
        return dataclasses.replace(self.design, n=max(2, self.design.n // 2))

    @property
    @abstractmethod
    def cells(self) -> int:
        """How many numbers one full sample holds."""

    @property
    @abstractmethod
    def footprint(self) -> int:
        """Numbers held per replication. It sets the chunk size, and so the random stream."""

    @abstractmethod
    def cost(self, work: Sequence[str]) -> float:
        """Rough seconds per replication for these methods and intervals, to ration a server."""

    def path_cost(self, path: str, steps: Sequence[DesignT], methods: Sequence[str]) -> float:
        """Rough seconds to grow one replication through these steps."""
        return sum(type(self)(step).cost(methods) for step in steps)

    def likelihood_cost(self) -> float:
        """Rough seconds to draw the likelihood of one sample."""
        return self.cost(["mile"])

    def affordable(self, intervals: Sequence[str]) -> Sequence[str]:
        """Those of the model's intervals that a page finds worth their cost at this design."""
        return intervals


class Theory(Part[DesignT]):
    """What is true, what large samples should show, and where that fails. Figures ask this."""

    rate_label: ClassVar[str] = "N"
    wald_label: ClassVar[str] = "Information"  # What MILE's own standard error is called.
    free_of_estimates: ClassVar[tuple[str, ...]] = ()  # Intervals that no estimator's bias moves.
    limits_label: ClassVar[str] = "the limits"  # What the curves of `path_limit` are called.
    why_fits_fail: ClassVar[str] = "the estimator is not defined on them"

    @property
    @abstractmethod
    def truth(self) -> Mapping[str, float]:
        """True values by parameter name, the headline parameter first."""

    @property
    def headline(self) -> str:
        """The name of the parameter that views show unless asked for another."""
        return next(iter(self.truth))

    def parameters(self, method: str) -> Sequence[str]:
        """The names of the parameters that a method estimates."""
        return list(self.truth)

    @property
    def parameters_of_likelihood(self) -> Sequence[str]:
        """`truth` without any that are derived from the others."""
        return list(self.truth)

    @property
    def rate(self) -> float:
        """The factor by which `bounds` scales a variance."""
        return self.design.n

    @abstractmethod
    def bounds(self) -> Mapping[TheoryCurve, float]:
        """Scaled variances of the headline parameter, the curve of the kind "bound" first."""

    @abstractmethod
    def normal_approximations(self, parameter: str) -> Mapping[TheoryCurve, float]:
        """Standard deviations of MILE's asymptotic normal laws."""

    def rival_bounds(self, method: str) -> Mapping[TheoryCurve, float]:
        """As `bounds`, for a rival that has a theory of its own: the variance that it attains."""
        return {}

    def rival_normals(self, method: str, parameter: str) -> Mapping[TheoryCurve, float]:
        """As `normal_approximations`, for a rival that has a theory of its own."""
        return {}

    def path_limit(self, path: str, step: DesignT, method: str, parameter: str) -> float:
        """The probability limit to draw at a step of a path; NaN if there is none."""
        return step.probability_limit(method, parameter)

    def path_destination(
        self, path: str, step: DesignT, method: str, parameter: str
    ) -> float | None:
        """Where the path leads beyond its last `step`: NaN if nowhere, None if that is unknown."""
        return self.path_limit(path, step, method, parameter)

    def limit_phrase(self, path: str, step: DesignT) -> str:
        """How a sentence about those destinations starts."""
        return "As N grows"

    def path_notes(self, path: str) -> list[str]:
        """What a reader of this path should know."""
        return []

    def has_moments(self, method: str, parameter: str | None = None) -> bool:
        """False if a mean or variance across replications would estimate nothing."""
        return True

    def why_off(self, claim: Claim, subject: str, parameter: str) -> str | None:
        """Why a simulation may contradict a claim here, beyond bias and a small sample.

        The subject is a method, an interval, or the kind of a `TheoryCurve`. Views show the reason
        only when their own numbers do contradict the claim.
        """
        return None

    def why_too_wide(self, subject: str, parameter: str) -> str | None:
        """As `why_off`, for an interval that covers more often than it promises."""
        return self.why_off("coverage", subject, parameter)

    def why_region_off(self, parameters: Sequence[str]) -> str | None:
        """Why the likelihood's 95% region for two parameters need not cover, even if N is large."""
        return None

    def design_notes(self) -> list[str]:
        """Where the usual theory fails at this design."""
        return []

    def method_notes(self, method: str) -> list[Note]:
        """What a reader of this method's results at this design should know."""
        return []

    def why_no_estimates(self) -> str | None:
        """Why nothing can be estimated at this design, if so."""
        return None

    def why_fails(self, method: str) -> str:
        """Why a method gives no estimate on some samples, as a clause without its full stop."""
        return self.why_fits_fail

    def why_unavailable(self, method: str) -> Note | None:
        """Why a method does not exist at this design, if so."""
        return None


class Pictures(Part[DesignT]):
    """One sample's likelihood, data and orbit. Figures ask this."""

    # Optional pictures: "map" needs `coverage_map`, and "blend" needs `Likelihood.blend`.
    extras: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def likelihood(self, sample: Any) -> Likelihood:
        """The likelihood of a batch of one from the model's sampler.

        Unless its `resolution` is lowered, it takes a larger batch too, with one θ for each sample.
        """

    def likelihoods(self, sample: Any, methods: Sequence[str]) -> Likelihood:
        """As `likelihood`, with the profile of any of these methods that maximises another one."""
        return self.likelihood(sample)

    @abstractmethod
    def data(self, seed: int) -> DataPicture:
        """The sample of `design.simulate(seed)`, beside its maximal invariant."""

    @abstractmethod
    def orbit(self, seed: int) -> Orbit:
        """That sample as the model's group moves it."""

    def coverage_map(self) -> CoverageMap:
        """Where a simpler approximation to MILE's law holds."""
        raise MileError("This model has a single normal approximation, so there is no map.")


def round_sizes(low: int, high: int, through: int) -> list[int]:
    """About a dozen round numbers from `low` to `high`, even in logs, leaving room at `through`."""
    for leading in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3)):
        rungs = {round(digit * 10**power) for power in range(10) for digit in leading}
        rungs = {rung for rung in rungs if low <= rung <= high}
        if len(rungs) <= 13:
            break
    return sorted({through, *(rung for rung in rungs if not 0.85 < rung / through < 1.18)})


def even_steps(low: float, high: float, count: int) -> list[float]:
    """Evenly spaced values from `low` to `high`, rounded so that 0 is exactly 0."""
    return [round(float(value), 10) for value in np.linspace(low, high, count)]
