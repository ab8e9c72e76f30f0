"""Splitting replications into chunks whose random numbers depend on nothing but the seed."""

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Executor
from typing import TypeVar

from mile_core.core import checks
from mile_core.core.protocols import Theory
from mile_core.errors import MileError
from mile_core.registry import model_of

Progress = Callable[[int, int], object]
ResultT = TypeVar("ResultT")

_CHUNK_NUMBERS = 1 << 20
_CHUNK_REPS = 2000
MAX_REPS = 100_000_000


def run_chunks(
    work: Callable[[int, int], ResultT],
    reps: int,
    footprint: int,
    progress: Progress | None,
    executor: Executor | None,
) -> list[ResultT]:
    """Call `work(index, size)` for each chunk, reporting (replications done, total) in order."""
    checks.fits_in_memory(footprint)
    size = max(1, min(_CHUNK_REPS, _CHUNK_NUMBERS // footprint))
    sizes = [min(size, reps - start) for start in range(0, reps, size)]
    results = []
    mapper = executor.map if executor else map
    for result in mapper(work, range(len(sizes)), sizes):
        results.append(result)
        if progress:
            progress(min(reps, len(results) * size), reps)
    return results


def part_of(progress: Progress | None, part: int, parts: int) -> Progress | None:
    """Progress for one of several equal tasks."""
    if progress is None:
        return None
    return lambda done, total: progress(part * total + done, parts * total)


def checked_names(
    kind: str, names: Iterable[str] | str, options: Collection[str]
) -> tuple[str, ...]:
    """One name or several as a tuple without repeats; one not among `options` is refused."""
    if not isinstance(names, Iterable):
        raise MileError(f"Give a list of {kind} names, not {names!r}.")
    names = [names] if isinstance(names, str) else names
    return tuple(dict.fromkeys(checks.choice(kind, name, options) for name in names))


def checked_methods(theory: Theory, methods: Iterable[str] | str | None) -> tuple[str, ...]:
    """The methods asked for, or the model's defaults. Refuses a design with no estimates."""
    if reason := theory.why_no_estimates():
        raise MileError(reason)
    chosen = model_of(theory.design).default_methods if methods is None else methods
    if names := checked_names("method", chosen, model_of(theory.design).methods):
        return names
    raise MileError(
        f"No method was given. Choose from: {', '.join(model_of(theory.design).methods)}."
    )
