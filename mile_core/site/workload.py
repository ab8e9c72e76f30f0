"""Scaling requests down, so that no slider position or address can ask for unbounded work.

Costs are formulas, not timings, so a link gives the same numbers on any machine.
"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mile_core.core.protocols import SHOWN_CELLS, AnyDesign, Sampler
from mile_core.experiments.convergence import feasible_path
from mile_core.registry import sampler_of, theory_of
from mile_core.site.requests import ChartRequest


@dataclass(frozen=True)
class Budget:
    """How much work one chart may take."""

    seconds: float
    least_reps: int  # Rather than go below this, the sample shrinks.


FULL = Budget(4.0, 30)
_PREVIEWS = (Budget(0.05, 1), Budget(0.7, 5))
PROMPT_SECONDS = 0.3
_LEAST_STEPS = 4


def with_previews(make: Callable[[Budget], ChartRequest]) -> ChartRequest:
    """The full request, with cheaper ones to show first if it is slow."""
    request = make(FULL)
    if request.seconds <= PROMPT_SECONDS:
        return request
    previews = [make(budget) for budget in _PREVIEWS if budget.seconds < request.seconds / 3]
    return dataclasses.replace(request, previews=previews)


def shrunk(design: AnyDesign, too_big: Callable[[Sampler], bool]) -> tuple[Sampler, list[str]]:
    """Halve the sample until it will do, or until nothing could be estimated from half."""
    sampler = sampler_of(design)
    while too_big(sampler):
        smaller = sampler_of(sampler.smaller())
        if smaller.design == sampler.design or theory_of(smaller.design).why_no_estimates():
            break
        sampler = smaller
    if sampler.design == design:
        return sampler, []
    changes = " and ".join(
        f"{name.upper()} = {value:,}"
        for name, value in vars(sampler.design).items()
        if value != getattr(design, name)
    )
    return sampler, [f"N = {design.n:,} is too much work for this view, so it uses {changes}."]


def fewer_reps(reps: int, seconds_each: float, budget: Budget) -> tuple[int, list[str]]:
    """As many replications as the budget allows, and a notice if those are fewer."""
    allowed = max(budget.least_reps, int(budget.seconds / seconds_each))
    if reps <= allowed:
        return reps, []
    allowed = int(float(f"{allowed:.2g}"))
    return allowed, [f"To stay responsive this view uses {allowed:,} samples, not {reps:,}."]


def fewer_steps(
    design: AnyDesign, paths: Sequence[str], methods: Sequence[str], budget: Budget
) -> tuple[Sampler, int | None, float, list[str]]:
    """The design to grow, how many steps of it (None for all), and one replication's cost."""
    most = budget.seconds / budget.least_reps

    def costs(sampler: Sampler) -> Callable[[int], float]:
        grown = {path: feasible_path(sampler.design, path).designs for path in paths}
        return lambda steps: sum(sampler.path_cost(p, d[:steps], methods) for p, d in grown.items())

    sampler, notices = shrunk(design, lambda each: costs(each)(_LEAST_STEPS) > most)
    grid, cost = feasible_path(sampler.design, paths[0]), costs(sampler)
    steps = len(grid.designs)
    while steps > _LEAST_STEPS and cost(steps) > most:
        steps -= 1
    if steps == len(grid.designs):
        return sampler, None, cost(steps), notices
    end = f"{grid.axis.split()[-1]} = {grid.positions[steps - 1]:,}"
    return sampler, steps, cost(steps), [*notices, f"To stay responsive the path stops at {end}."]


def too_big_to_show(sampler: Sampler) -> bool:
    """Whether one full sample is too large for a view to show."""
    return sampler.cells > SHOWN_CELLS
