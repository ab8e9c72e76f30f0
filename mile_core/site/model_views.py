"""The views of a model page, each written once for every model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

from mile_core import figures
from mile_core.core.controls import SEED, Choice, Several, StopSlider, round_stops
from mile_core.core.model import Model
from mile_core.core.protocols import AnyDesign, DesignGrid, Sampler, Theory
from mile_core.errors import MileError
from mile_core.experiments.convergence import feasible
from mile_core.experiments.monte_carlo import simulated_points, whole_sweep
from mile_core.figures.departures import departures_of
from mile_core.registry import label, model_of, sampler_of, symbol, theory_of
from mile_core.site import workload
from mile_core.site.pins import Pin
from mile_core.site.requests import ChartRequest
from mile_core.site.settings import Settings
from mile_core.site.workload import Budget

VIEW = Choice(
    "view",
    "View",
    "convergence",
    {
        "convergence": "Convergence",
        "sampling": "Sampling distribution",
        "likelihood": "Likelihood",
        "efficiency": "Efficiency",
        "data": "Data",
    },
    buttons=True,
)
_SAMPLES_PER_PATH = 5
REPS = StopSlider(
    "reps",
    "Replications",
    1000,
    round_stops(100, 20_000, (1, 2, 5)),
    help="How many samples are simulated. Convergence grows a fifth as many.",
)


@dataclass(frozen=True)
class ModelPlan:
    """What an address says about a model page."""

    design: AnyDesign
    methods: tuple[str, ...]
    values: Mapping[str, Any]
    notices: Sequence[str]
    pinned: "ModelPlan | None" = None
    pinned_at: str = ""

    @property
    def view_controls(self) -> list[str]:
        """The names of the controls that belong above the open view's chart."""
        plot, measure = self.values["plot"], self.values["measure"]
        names = {
            "convergence": ["along", "parameter"],
            "sampling": ["parameter"],
            "likelihood": ["plot", "over"] if plot in ("contour", "surface") else ["plot"],
            "efficiency": ["measure"] if measure == "map" else ["measure", "axis"],
            "data": [],
            "departures": ["departure"],
        }[self.values["view"]]
        return [name for name in names if name in self.values]

    @cached_property
    def request(self) -> ChartRequest:
        """The open view's chart as work for the server, within its budget."""
        request = workload.with_previews(self._within)
        return replace(request, notices=[*self.notices, *request.notices])

    def _within(self, budget: Budget) -> ChartRequest:
        if reason := theory_of(self.design).why_no_estimates():
            raise MileError(reason)
        request = _VIEWS[self.values["view"]](self, budget)
        # The Data view's table is a sample to be fitted, which a second one would spoil.
        if self.pinned is None or self.values["view"] == "data":
            return request
        try:
            self.pinned._check_parameters()
            pinned = self.pinned._within(budget)
        except MileError as reason:
            notice = f"The pinned settings have no chart. {reason}"
            return replace(request, notices=[*request.notices, notice])
        notices = [f"Pinned: {text}" for text in pinned.notices if text not in request.notices]
        return replace(
            request,
            seconds=request.seconds + pinned.seconds,
            notices=[*request.notices, *notices],
            pinned=pinned,
            pinned_at=self.pinned_at,
        )

    def _check_parameters(self) -> None:
        """The menus offer the present design's parameters, which a pinned one may lack."""
        menus = {"parameter", "over"}.intersection(self.view_controls)
        for name in (name for menu in menus for name in self.values[menu].split(",")):
            if name not in theory_of(self.design).truth:
                raise MileError(f"They have no {symbol(name)} to estimate.")


def _design(model: Model, values: Mapping[str, Any]) -> tuple[AnyDesign, list[str]]:
    fields, notices = model.page.reconcile({c.name: values[c.name] for c in model.page.controls})
    return model.design(**fields), notices


def read_model(model: Model, settings: Settings) -> ModelPlan:
    """The plan for a model's page, from the settings in its address."""
    design, notices = _design(model, {c.name: settings.read(c) for c in model.page.controls})
    rivals = {method: label(method) for method in list(model.methods)[1:]}
    chosen = settings.read(
        Several("methods", "Compare MILE with", model.default_methods[1:], rivals)
    )
    views = {**VIEW.options, **({"departures": "Departures"} if model.departures else {})}
    for control in (
        REPS,
        SEED,
        replace(VIEW, options=views),
        *_view_choices(model, theory_of(design)),
    ):
        settings.read(control)
    plan = ModelPlan(design, ("mile", *chosen), settings.values, notices)

    pin = Pin("pin", "Pin", {}, [*model.page.controls, SEED])
    if not (pinned := settings.read(pin)):
        return plan
    values = settings.values | pin.completed(pinned)
    earlier, mended = _design(model, values)
    return replace(
        plan,
        notices=[*notices, *(f"Pinned: {text}" for text in mended)],
        pinned=replace(plan, design=earlier, values=values),
        pinned_at=pin.difference(pinned, settings.values),
    )


def _view_choices(model: Model, theory: Theory) -> list[Choice]:
    measures = {"variance": "Variance bounds", "coverage": "Coverage"}
    if "map" in model.pictures.extras:
        measures["map"] = "Map"
    plots = {"profile": "Profile", "contour": "Contour", "surface": "3-D", "quadratic": "Quadratic"}
    if "blend" in model.pictures.extras:
        plots["blend"] = "Within to pooled"
    pairs = sorted(combinations(theory.parameters_of_likelihood, 2), key=lambda p: "sigma2" in p)
    options = {
        ("along", "Path"): model.page.paths,
        ("parameter", "Parameter"): {name: symbol(name) for name in theory.truth},
        ("plot", "Plot"): plots,
        ("over", "Parameters"): {f"{x},{y}": f"{symbol(x)} and {symbol(y)}" for x, y in pairs},
        ("measure", "Measure"): measures,
        ("axis", "Axis"): {a: f"Against {symbol(a)}" for a in model.sampler.axes},
        ("departure", "Departure"): model.departures.labels if model.departures else {},
    }
    return [
        Choice(
            name, text, next(iter(choices)), choices, buttons=name != "over" or len(choices) <= 3
        )
        for (name, text), choices in options.items()
        if choices
    ]


def _request(
    view: Callable[..., figures.Chart],
    plan: ModelPlan,
    sampler: Sampler,
    seconds: float,
    notices: Sequence[str],
    **options: Any,
) -> ChartRequest:
    given = {name: value for name, value in options.items() if value not in (None, ())}
    arguments = {"design": sampler.design, "methods": plan.methods, **given}
    return ChartRequest(view, arguments | {"seed": plan.values["seed"]}, seconds, notices)


def _convergence(plan: ModelPlan, budget: Budget) -> ChartRequest:
    along = tuple(plan.values["along"].split(","))
    sampler, steps, each, notices = workload.fewer_steps(plan.design, along, plan.methods, budget)
    asked = plan.values["reps"] // _SAMPLES_PER_PATH
    if asked * each <= budget.seconds * sampler.path_speedup:
        each /= sampler.path_speedup
    reps, fewer = workload.fewer_reps(asked, each, budget)
    options = {"along": along, "parameter": plan.values["parameter"], "steps": steps, "reps": reps}
    return _request(
        figures.convergence_view, plan, sampler, reps * each, notices + fewer, **options
    )


def _simulation(
    view: Callable[..., figures.Chart],
    plan: ModelPlan,
    budget: Budget,
    cost: Callable[[Sampler, Sequence[str]], float],
    intervals: Sequence[str],
    **options: Any,
) -> ChartRequest:
    work = (*plan.methods, *intervals)
    budget = replace(budget, least_reps=max(budget.least_reps, 5))
    sampler, notices = workload.shrunk(
        plan.design, lambda each: cost(each, work) * budget.least_reps > budget.seconds
    )
    reps, fewer = workload.fewer_reps(plan.values["reps"], cost(sampler, work), budget)
    options |= {"intervals": tuple(intervals), "reps": reps}
    return _request(view, plan, sampler, reps * cost(sampler, work), notices + fewer, **options)


def _usual_intervals(design: AnyDesign) -> Sequence[str]:
    return sampler_of(design).affordable(tuple(model_of(design).intervals))


def _sampling(plan: ModelPlan, budget: Budget) -> ChartRequest:
    intervals, parameter = _usual_intervals(plan.design), plan.values["parameter"]
    return _simulation(
        figures.sampling_view,
        plan,
        budget,
        lambda s, work: s.cost(work),
        intervals,
        parameter=parameter,
    )


def _efficiency(plan: ModelPlan, budget: Budget) -> ChartRequest:
    measure, axis = plan.values["measure"], plan.values["axis"]
    if measure == "map":
        return ChartRequest(figures.efficiency_view, {"design": plan.design, "measure": measure})

    def cost(sampler: Sampler, work: Sequence[str]) -> float:
        return _sweep_cost(whole_sweep(sampler.design, axis), work)

    intervals = _usual_intervals(plan.design) if measure == "coverage" else ()
    return _simulation(
        figures.efficiency_view, plan, budget, cost, intervals, measure=measure, axis=axis
    )


def _departures(plan: ModelPlan, budget: Budget) -> ChartRequest:
    name = plan.values["departure"]

    def cost(sampler: Sampler, work: Sequence[str]) -> float:
        return _sweep_cost(feasible(departures_of(sampler.design).sweep(name)), work)

    return _simulation(figures.departures_view, plan, budget, cost, (), departure=name)


def _sweep_cost(sweep: DesignGrid, work: Sequence[str]) -> float:
    return sum(sampler_of(design).cost(work) for design in simulated_points(sweep).designs)


def _likelihood(plan: ModelPlan, budget: Budget) -> ChartRequest:
    def cost(sampler: Sampler) -> float:
        return sampler.likelihood_cost() + sampler.cost(plan.methods)

    # One sample is one indivisible piece of work, so it gets a fraction of the budget and has
    # no preview.
    sampler, notices = workload.shrunk(
        plan.design, lambda each: cost(each) > workload.FULL.seconds / 8
    )
    over = tuple(plan.values["over"].split(",")) if "over" in plan.view_controls else None
    options = {"plot": plan.values["plot"], "over": over}
    return _request(figures.likelihood_view, plan, sampler, 0, notices, **options)


def _data(plan: ModelPlan, budget: Budget) -> ChartRequest:
    most = workload.FULL.seconds / 8
    sampler, notices = workload.shrunk(
        plan.design, lambda each: workload.too_big_to_show(each) or each.cost(plan.methods) > most
    )
    return _request(figures.data_view, plan, sampler, 0, notices)


_VIEWS = {
    "convergence": _convergence,
    "sampling": _sampling,
    "likelihood": _likelihood,
    "efficiency": _efficiency,
    "data": _data,
    "departures": _departures,
}
