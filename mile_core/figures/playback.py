"""Play for a likelihood picture: the same picture at each size of a growing sample."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from mile_core.core import words
from mile_core.core.pictures import Likelihood
from mile_core.core.protocols import AnyDesign, DesignGrid
from mile_core.errors import MileError
from mile_core.experiments.convergence import feasible_path
from mile_core.figures import canvas
from mile_core.figures.chart import Spec
from mile_core.numerics.draws import stream
from mile_core.registry import label, model_of, pictures_of, sampler_of, symbol, theory_of

_MOST_SECONDS = 0.25  # For one frame, by the cost formula.
_REACH = 64  # How many times smaller or larger than the sliders' sample a frame may be.


class GrowingSample(NamedTuple):
    """The likelihood of one sample along a path in N."""

    design: AnyDesign
    path: str
    grid: DesignGrid
    likelihoods: dict[int, Likelihood]  # By N. That at the sliders' size is the one in the reading.


def growing_samples(design: AnyDesign, own: Likelihood, seed: int) -> list[GrowingSample]:
    """The sample behind `own` as it grows, along each path that the model's page opens with."""
    paths = next(iter(model_of(design).page.paths)).split(",")
    return [_growing_sample(design, path, own, seed) for path in paths]


def _growing_sample(design: AnyDesign, path: str, own: Likelihood, seed: int) -> GrowingSample:
    sampler, grid = sampler_of(design), feasible_path(design, path)
    steps = [
        step
        for step in grid.designs
        if 1 / _REACH <= step.n / design.n <= _REACH
        and (step.n == design.n or sampler_of(step).likelihood_cost() <= _MOST_SECONDS)
    ]
    likelihoods, methods = {}, list(own.profiles[theory_of(design).headline])
    if len(steps) > 1:
        followed = sampler.follow(path, steps, seed)
        samples = followed or sampler.draw_along(path, steps, stream(seed), 1)
        for step, sample in zip(steps, samples, strict=True):
            with suppress(MileError):  # A tiny sample's likelihood may have no maximum.
                if step.n != design.n:
                    likelihoods[step.n] = pictures_of(step).likelihoods(sample, methods)
    return GrowingSample(design, path, grid, likelihoods | {design.n: own})


def playable(
    title: str,
    panels: Sequence[GrowingSample],
    axes: tuple[Spec, Spec],
    draw: Callable[[GrowingSample, Likelihood], list[Spec]],
    behind: Callable[[GrowingSample], list[Spec]] = lambda growth: [],
    above: Callable[[GrowingSample], list[Spec]] = lambda growth: [],
) -> Spec:
    """Panels side by side on fixed axes. Only what `draw` gives changes between frames."""

    def placed(by_panel: Iterable[list[Spec]]) -> list[Spec]:
        traces: list[Spec] = []
        for index, own in enumerate(by_panel):
            in_legend = {trace.get("name") for trace in traces}
            for trace in own:
                trace = {"legendgroup": trace.get("name", "")} | trace | canvas.panel(index)
                trace |= {"showlegend": False} if trace.get("name") in in_legend else {}
                traces.append(trace | ({"showscale": False} if index and "z" in trace else {}))
        return traces

    here = panels[0].design.n
    sizes = sorted(set.intersection(*(set(growth.likelihoods) for growth in panels)))
    frames = {n: placed(draw(growth, growth.likelihoods[n]) for growth in panels) for n in sizes}
    first, shown = placed(map(behind, panels)), frames[here]
    titles = [growth.grid.title for growth in panels] if len(panels) > 1 else []
    layout = canvas.side_by_side([axes] * len(panels), titles, shared_y=True)
    spec = canvas.figure(title, first + shown + placed(map(above, panels)), layout)
    if len(sizes) < 2:
        return spec
    changes: list[list[Spec]] = [
        [{key: trace[key] for key in ("type", "x", "y", "z") if key in trace} for trace in frame]
        for frame in frames.values()
    ]
    moving = range(len(first), len(first) + len(shown))
    names = [f"N = {n:,}" for n in sizes]
    return canvas.animated(spec, moving, changes, names, 700, shown=sizes.index(here), redraw=True)


def destinations(panels: Sequence[GrowingSample], names: Sequence[str]) -> str:
    """Where each likelihood goes under Play, in the parameters `names`."""
    design = panels[0].design
    theory, likelihood = theory_of(design), panels[0].likelihoods[design.n]

    def place(growth: GrowingSample, method: str) -> str | None:
        last = growth.grid.designs[-1]
        # A true value that grows with N is no place to go to.
        fixed = [name for name in names if theory_of(last).truth[name] == theory.truth[name]]
        limits = {name: theory.path_limit(growth.path, last, method, name) for name in fixed}
        if not all(map(math.isfinite, limits.values())):
            return None
        wrong = [
            f"{symbol(name)} = {words.beside(limit, theory.truth[name])}"
            for name, limit in limits.items()
            if not math.isclose(limit, theory.truth[name], rel_tol=1e-9, abs_tol=1e-12)
        ]
        return words.listing(wrong) if wrong else "the truth"

    def fate(growth: GrowingSample) -> str:
        if (own := place(growth, "mile")) is None:
            return "the invariant likelihood does not close in on any one point"
        if likelihood.ordinary is None or (other := place(growth, "mle")) is None:
            return f"the invariant likelihood tightens around {own}"
        if other == own:
            return f"both likelihoods tighten around {own}"
        return f"the invariant likelihood tightens around {own}, the ordinary one around {other}"

    further = [
        f" The likelihood of {label(method)} tightens around {where}."
        for method in likelihood.profiles[theory.headline]
        if method not in ("mile", "mle") and (where := place(panels[0], method))
    ]

    fates = [fate(growth) for growth in panels]
    if len(set(fates)) == 1:
        return f"As N grows, {fates[0]}.{''.join(further)}"
    openings = [theory.limit_phrase(growth.path, design) for growth in panels]
    return " ".join(f"{opening}, {each}." for opening, each in zip(openings, fates, strict=True))
