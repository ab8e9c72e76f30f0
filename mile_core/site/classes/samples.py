"""The students' own samples, and the sampling distribution that they are held against.

A student's sample is a fixed row of a fixed block of replications. So it does not depend on how
many others draw, and it keeps its random numbers while a slider moves a parameter.
"""

import asyncio
import logging
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mile_core.core.controls import SEED
from mile_core.core.notes import Refusal
from mile_core.core.protocols import AnyDesign
from mile_core.core.results import critical_value
from mile_core.errors import MileError
from mile_core.experiments.monte_carlo import replicate
from mile_core.figures import Chart, selection
from mile_core.numerics.arrays import Array
from mile_core.registry import MODELS, label, model_of, sampler_of, theory_of
from mile_core.site import workload
from mile_core.site.cache import CACHE, Busy
from mile_core.site.lessons import Lesson
from mile_core.site.model_views import read_model
from mile_core.site.pages import PAGES
from mile_core.site.requests import ChartRequest
from mile_core.site.settings import Settings

BLOCK = 50
_MOST_BLOCK_SECONDS = 1.0  # Past this the samples shrink, which bounds a full class's work.
_DISTRIBUTION_REPS, _DISTRIBUTION_BUDGET = 2000, workload.Budget(1.0, 100)
_RETRY_SECONDS = 0.5
_CRITICAL_VALUE = critical_value(0.95)


@dataclass(frozen=True)
class SamplePlan:
    """What a class simulates at one position of the lecturer's controls."""

    design: AnyDesign
    methods: tuple[str, ...]  # MILE first.
    intervals: tuple[str, ...]  # Beyond each method's estimate ± 1.96 errors.
    parameter: str
    seeds: tuple[int, int]  # The lesson's name as a number, and its seed.
    settings: tuple[tuple[str, str], ...]  # The lesson's controls: each label, and value in words.
    notices: tuple[str, ...]  # Where the design is not what the controls ask for.
    notes: tuple[str, ...]

    @property
    def truth(self) -> float:
        """The parameter's true value."""
        return theory_of(self.design).truth[self.parameter]

    @cached_property
    def seconds_each(self) -> float:
        """The rough cost of one sample."""
        return sampler_of(self.design).cost([*self.methods, *self.intervals])

    def request(self, reps: int, seeds: Sequence[int]) -> ChartRequest:
        """Work for the pool: `reps` samples from each seed."""
        arguments = {
            "design": self.design,
            "methods": self.methods,
            "intervals": self.intervals,
            "parameter": self.parameter,
            "reps": reps,
            "seeds": tuple(seeds),
        }
        return ChartRequest(estimates_table, arguments, reps * len(seeds) * self.seconds_each)


def sample_plan(lesson: Lesson, changes: Mapping[str, str]) -> SamplePlan:
    """The plan at a lesson's preset with these changes, or a `MileError` that says why none."""
    settings = Settings(lesson.settings | dict(changes))
    parameter, notices = None, []
    if model := MODELS.get(lesson.page):
        page = read_model(model, settings)
        design, asked, notices = page.design, page.methods, list(page.notices)
        if "parameter" in page.view_controls:
            parameter = page.values["parameter"]
    else:
        design, asked = PAGES[lesson.page](settings).arguments["design"], None

    theory = theory_of(design)
    parameter = selection.chosen_parameter(theory, parameter)
    methods, notes = selection.chosen_methods(theory, asked, parameter)
    intervals: Sequence[str] = ()
    if parameter == theory.headline:
        intervals = sampler_of(design).affordable(tuple(model_of(design).intervals))
    sampler, smaller = workload.shrunk(
        design, lambda each: BLOCK * each.cost([*methods, *intervals]) > _MOST_BLOCK_SECONDS
    )

    theory = theory_of(sampler.design)
    if reason := theory.why_unavailable("mile"):
        raise Refusal(reason)
    absent = {method: why for method in methods if (why := theory.why_unavailable(method))}
    controls = [settings.controls[name] for name in dict.fromkeys(lesson.sliders)]
    return SamplePlan(
        sampler.design,
        tuple(method for method in methods if method not in absent),
        tuple(intervals),
        parameter,
        (zlib.crc32(lesson.slug.encode()), settings.values[SEED.name]),
        tuple((each.label, _in_words(settings, each.name)) for each in controls),
        (*notices, *smaller, *(f"{label(method)}: {why}" for method, why in absent.items())),
        (*theory.design_notes(), *notes),
    )


def _in_words(settings: Settings, name: str) -> str:
    value = settings.values[name]
    if isinstance(value, tuple):
        return ", ".join(map(label, value)) or "nothing"
    control = settings.controls[name]
    return control.text(value) if isinstance(value, Mapping) else control.in_words(value)


def estimates_table(
    design: AnyDesign,
    methods: Sequence[str],
    intervals: Sequence[str],
    parameter: str,
    reps: int,
    seeds: Sequence[int],
) -> Chart:
    """A chart with no figure, for the pool to compute. Its table is what `Draws` reads."""
    parts = []
    for seed in seeds:
        found = replicate(design, methods, reps, seed, intervals)
        truth = found.own_truth.get(parameter, np.full(reps, found.theory.truth[parameter]))
        columns = {"truth": truth}
        for method in methods:
            columns[method] = found.values(method, parameter)
            columns[f"{method} error"] = found.values(method, parameter, "std_errors")
        parts.append(columns | {f"{name} covers": found.covered[name] for name in intervals})
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Chart({}, pd.DataFrame(table), "")


@dataclass(frozen=True, eq=False)
class Draws:
    """Estimates and intervals, one entry for each sample. A fit that failed is NaN."""

    columns: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.columns["truth"])

    def __getitem__(self, rows: slice) -> "Draws":
        return Draws({name: column[rows] for name, column in self.columns.items()})

    def __add__(self, later: "Draws") -> "Draws":
        return Draws({name: np.r_[old, later.columns[name]] for name, old in self.columns.items()})

    @property
    def truths(self) -> Array:
        """Each sample's true value. Only that of λ under random effects varies."""
        return self.columns["truth"]

    def estimates(self, method: str) -> Array:
        """A method's estimate in each sample."""
        return self.columns[method]

    def half_widths(self, method: str) -> Array:
        """1.96 standard errors; NaN where the method gives none."""
        return _CRITICAL_VALUE * self.columns[f"{method} error"]

    def covers(self, name: str) -> Array:
        """1 where a method's or a named 95% interval holds the truth, 0 if not, NaN if none."""
        if f"{name} covers" in self.columns:
            return self.columns[f"{name} covers"]
        misses, reach = np.abs(self.estimates(name) - self.truths), self.half_widths(name)
        return np.where(np.isfinite(misses) & ~np.isnan(reach), misses <= reach, np.nan)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A plan's results so far."""

    plan: SamplePlan
    distribution: Draws  # Many samples that are nobody's.
    students: Draws  # By seat. There may be more than have drawn, or for a moment fewer.


class ClassSamples:
    """Keeps a class's samples up with the lecturer's controls, working in the background.

    Attributes:
        outcome: The latest simulation, a `MileError` that says why there is none, or None yet.
        revision: Counts the changes of `outcome`.
    """

    def __init__(self, seed: int) -> None:
        self.outcome: Simulation | MileError | None = None
        self.revision = 0
        self._seed, self._seats = seed, 0
        self._wanted: tuple[Lesson, Mapping[str, str]] | None = None
        self._shown: tuple[Lesson, Mapping[str, str]] | None = None
        self._work: asyncio.Task[None] | None = None

    @property
    def is_current(self) -> bool:
        """Whether `outcome` is for the settings that were last ordered."""
        return self._shown == self._wanted

    def order(self, lesson: Lesson, settings: Mapping[str, str], seats: int) -> None:
        """Ask for so many students' samples. Settings that are overtaken are never computed."""
        self._wanted, self._seats = (lesson, settings), seats
        if self._work is None or self._work.done():
            self._work = asyncio.create_task(self._catch_up())

    def clear(self) -> None:
        """Drop the samples, and any work on them."""
        if self._work:
            self._work.cancel()
        self.outcome = self._wanted = self._shown = self._work = None
        self.revision += 1

    async def _catch_up(self) -> None:
        outcome: Simulation | MileError
        while wanted := self._wanted:
            last = self.outcome
            try:
                if wanted != self._shown:
                    outcome = await self._simulate(sample_plan(*wanted))
                elif isinstance(last, Simulation) and len(last.students) < self._seats:
                    more = await self._more_students(last.plan, len(last.students))
                    outcome = replace(last, students=last.students + more)
                else:
                    return
            except MileError as reason:
                outcome = reason
            except Exception:  # Nobody awaits this task, and the class would wait for ever.
                logging.getLogger(__name__).exception("A class's samples failed.")
                outcome = MileError("The samples could not be computed at these settings.")
            self.outcome, self._shown = outcome, wanted
            self.revision += 1

    async def _simulate(self, plan: SamplePlan) -> Simulation:
        reps, _ = workload.fewer_reps(_DISTRIBUTION_REPS, plan.seconds_each, _DISTRIBUTION_BUDGET)
        distribution = await _computed(plan.request(reps, [plan.seeds[1]]))
        if not np.isfinite(distribution.estimates("mile")).any():
            why = theory_of(plan.design).why_fits_fail
            raise MileError(f"MILE failed in every sample: {why}.")
        twins, notes = selection.twins_of_mile(
            {method: distribution.estimates(method) for method in plan.methods}, plan.parameter
        )
        methods = tuple(method for method in plan.methods if method not in twins)
        plan = replace(plan, methods=methods, notes=(*plan.notes, *notes))
        return Simulation(plan, distribution, await self._more_students(plan, 0))

    async def _more_students(self, plan: SamplePlan, done: int) -> Draws:
        """The next blocks: those that are wanted, but no more than come promptly."""
        wanted = math.ceil((self._seats - done) / BLOCK)
        prompt = int(workload.PROMPT_SECONDS / (BLOCK * plan.seconds_each))
        blocks = range(done // BLOCK, done // BLOCK + max(1, min(wanted, prompt)))
        seeds = [block_seed(self._seed, plan, block) for block in blocks]
        return await _computed(plan.request(BLOCK, seeds))


def block_seed(class_seed: int, plan: SamplePlan, block: int) -> int:
    """The seed of a block of students. It differs between classes, lessons and lessons' seeds."""
    return int(np.random.SeedSequence([class_seed, *plan.seeds, block]).generate_state(1)[0])


async def _computed(request: ChartRequest) -> Draws:
    """Waits for a turn in the pool, however busy it is."""
    while True:
        try:
            with CACHE.order(request) as result:
                # Others may wait for the same result, so leaving must not cancel it.
                computed = await asyncio.shield(asyncio.wrap_future(result))
        except Busy:
            await asyncio.sleep(_RETRY_SECONDS)
        else:
            table = computed.chart().table
            return Draws({name: table[name].to_numpy(float) for name in table})
