"""The Convergence view: one growing sample, over bands from many."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mile_core.core import words
from mile_core.core.protocols import AnyDesign, DesignGrid, Theory
from mile_core.experiments.chunks import Progress, checked_names, part_of
from mile_core.experiments.convergence import convergence_path, feasible_path
from mile_core.figures import canvas, selection, style
from mile_core.figures.chart import Chart, Spec
from mile_core.numerics.arrays import Array
from mile_core.registry import sampler_of, theory_of

_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


@dataclass(frozen=True)
class _Panel:
    path: str
    grid: DesignGrid
    truth: Array
    # By method, then by column of the table; each has one entry per step.
    tracks: Mapping[str, Mapping[str, Array]]
    notes: Sequence[str]


def convergence_view(
    design: AnyDesign,
    methods: Iterable[str] | None = None,
    *,
    along: str | Sequence[str] | None = None,
    parameter: str | None = None,
    reps: int = 200,
    seed: int = 0,
    steps: int | None = None,
    progress: Progress | None = None,
) -> Chart:
    """Estimates along one path of `convergence_path`, or along several side by side."""
    theory = theory_of(design)
    name = selection.chosen_parameter(theory, parameter)
    methods, notes = selection.chosen_methods(theory, methods, name)
    paths = checked_names(
        "path", along or sampler_of(theory.design).paths[0], sampler_of(theory.design).paths
    )
    panels = [
        _follow(theory, methods, path, name, reps, seed, steps, part_of(progress, i, len(paths)))
        for i, path in enumerate(paths)
    ]
    limits = _vertical_range(panels)
    notes += [note for panel in panels for note in panel.notes]
    samples = np.concatenate([t["sample"] for panel in panels for t in panel.tracks.values()])
    if outside := int(((samples < limits[0]) | (samples > limits[1])).sum()):
        notes.append(f"Points of the lines beyond the axis: {outside}.")
    reading = " ".join(_reading(theory, panel, name, len(panels) == 1) for panel in panels)
    reading += (
        f" Each line follows one growing sample; the bands hold 50% and 90% of {reps:,} such "
        "samples."
    )
    notes = [*theory.design_notes(), *dict.fromkeys(notes)]
    return Chart(_figure(panels, name, limits), _table(panels), reading, tuple(notes))


def _follow(
    theory: Theory,
    methods: Sequence[str],
    path: str,
    name: str,
    reps: int,
    seed: int,
    steps: int | None,
    progress: Progress | None,
) -> _Panel:
    grid = feasible_path(theory.design, path, steps)
    result = convergence_path(
        theory.design, methods, path, reps, seed, steps=steps, progress=progress
    )
    estimates = {method: result.estimates(method, name).to_numpy() for method in methods}
    twins, notes = selection.twins_of_mile(estimates, name)
    theories = [theory_of(step) for step in grid.designs]
    tracks = {}
    for method, values in estimates.items():
        reasons = [step.why_unavailable(method) for step in theories]
        exists = np.array([reason is None for reason in reasons])
        notes += _gaps(theory, grid, method, reasons, int(np.isnan(values[:, exists]).sum()))
        if method in twins or not exists.any():
            continue
        limit = [theory.path_limit(path, step, method, name) for step in grid.designs]
        tracks[method] = {
            "sample": values[0],
            **dict(zip(_QUANTILES, _quantiles(values), strict=True)),
            "limit": np.where(exists, limit, np.nan),
            "failed": np.isnan(values).sum(axis=0),
        }
    if reason := theory_of(
        sampler_of(theory.design).path_designs(path).designs[-1]
    ).why_no_estimates():
        notes.append(f"The path stops early. {reason}")
    notes += theory.path_notes(path)
    # A parameter such as a direction may not be listed at every step, but keeps its value.
    truth = np.array([step.truth.get(name, theory.truth[name]) for step in theories])
    return _Panel(path, grid, truth, tracks, notes)


def _quantiles(values: Array) -> Array:
    """Of each column's finite entries. `nanquantile` would loop over the columns."""
    ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    place = np.array([*_QUANTILES.values()])[:, None] * np.maximum(count - 1, 0)
    below, above = (
        np.take_along_axis(ordered, rounded(place).astype(int), 0)
        for rounded in (np.floor, np.ceil)
    )
    return below + (above - below) * (place % 1)


def _gaps(
    theory: Theory, grid: DesignGrid, method: str, reasons: Sequence[str | None], failed: int
) -> list[str]:
    name, notes = style.label(method), []
    missing = [(at, why) for at, why in zip(grid.positions, reasons, strict=True) if why]
    if missing:
        where = f"{len(missing)} of {len(reasons)} steps, first at {_tick(grid, missing[0][0])}"
        notes.append(f"{name} is missing at {where}. {missing[0][1]}")
    if failed:
        notes.append(
            f"Summed over steps, {name} fails on {failed:,} samples: {theory.why_fits_fail}."
        )
    if not theory.why_unavailable(method):
        notes += [
            f"{name}, at the sliders' sizes: {remark}" for remark in theory.method_notes(method)
        ]
    return notes


def _tick(grid: DesignGrid, position: float) -> str:
    return f"{grid.axis.split()[-1]} = {position:,}"


def _vertical_range(panels: Sequence[_Panel]) -> tuple[float, float]:
    """Wide enough for the later bands and every median; the first steps may be wild."""
    shown: list[Array] = []
    for panel in panels:
        early = len(panel.truth) // 4
        shown.append(panel.truth)
        for track in panel.tracks.values():
            shown += [track["limit"], track["median"], track["q25"][early:], track["q75"][early:]]
            shown.append(np.clip(track["sample"], track["q05"], track["q95"])[early:])
        shown += [panel.tracks["mile"][edge][early:] for edge in ("q05", "q95")]
    return canvas.span(np.concatenate(shown), 0.15)


def _figure(panels: Sequence[_Panel], name: str, limits: tuple[float, float]) -> Spec:
    fixed: list[Spec] = []
    moving: list[Spec] = []
    axes = []
    for index, panel in enumerate(panels):
        x, first = panel.grid.positions, index == 0
        place = canvas.panel(index)
        for method, track in panel.tracks.items():
            group = place | {"legendgroup": method}
            dotted = style.stroke(method, 2) | {"dash": "dot"}
            fixed += [
                canvas.band(x, track["q05"], track["q95"], style.tint(method, 0.13), **group),
                canvas.band(x, track["q25"], track["q75"], style.tint(method, 0.22), **group),
                canvas.line(x, track["limit"], dotted, **group),
            ]
            look = {"mode": "lines+markers", "marker": style.mark(method, 7), "legendrank": 1}
            sample = canvas.line(x, track["sample"], style.stroke(method), style.label(method))
            moving.append(sample | group | look | {"showlegend": first})
        shared = place | {"showlegend": first}
        fixed.append(canvas.line(x, panel.truth, style.TRUTH_LINE, "Truth", **shared))
        fixed.append(canvas.line([np.nan], [np.nan], style.theory_stroke(0), "Limit", **shared))
        if x[0] < panel.grid.here < x[-1]:
            fixed.append(canvas.you_are_here(panel.grid.here, limits, **shared))
        x_axis = canvas.axis(panel.grid.axis, canvas.span(x, 0.02, log=True), log=True)
        axes.append((x_axis, canvas.axis(f"Estimate of {style.symbol(name)}", limits)))

    several = len(panels) > 1
    title = f"Estimates of {style.symbol(name)} as "
    title += "the sample grows" if several else panels[0].grid.title
    titles = [panel.grid.title for panel in panels] if several else []
    spec = canvas.figure(title, fixed + moving, canvas.side_by_side(axes, titles, shared_y=True))
    positions = panels[0].grid.positions
    frames = [
        [{"x": trace["x"][:stop], "y": trace["y"][:stop]} for trace in moving]
        for stop in range(1, len(positions) + 1)
    ]
    indices = range(len(fixed), len(fixed) + len(moving))
    return canvas.animated(spec, indices, frames, [f"{at:,}" for at in positions], pace=450)


def _reading(theory: Theory, panel: _Panel, name: str, alone: bool) -> str:
    truth = panel.truth[-1]

    def fate(limit: float) -> tuple[str, str]:
        """Said of one estimator, and of several."""
        if np.isnan(limit):
            return "does not settle", "do not settle"
        if np.isinf(limit):
            return "grows without bound", "grow without bound"
        where = f"{'on the true' if limit == truth else 'at'} {words.beside(limit, truth)}"
        return f"settles {where}", f"settle {where}"

    existing = {m: t for m, t in panel.tracks.items() if np.isfinite(t["median"][-1])}
    by_fate: dict[tuple[str, str], list[str]] = {}
    for method, track in existing.items():
        end = theory.path_destination(panel.path, panel.grid.designs[-1], method, name)
        if end is not None:
            by_fate.setdefault(fate(end), []).append(style.label(method))
    if not existing:
        return f"No estimate exists at {_tick(panel.grid, panel.grid.positions[-1])}."
    fates = [
        f"{words.listing(names)} {plural if len(names) > 1 else singular}"
        for (singular, plural), names in by_fate.items()
    ]
    sentence = f"{theory.limit_phrase(panel.path, panel.grid.designs[-1])}, {'; '.join(fates)}."
    sentence *= bool(fates)
    if alone and "mile" in existing:
        low, high = (words.beside(existing["mile"][edge][-1], truth) for edge in ("q05", "q95"))
        at = _tick(panel.grid, panel.grid.positions[-1])
        sentence += (
            f" By {at}, 90% of MILE's estimates of {style.symbol(name)} lie from {low} to {high}."
        )
    return sentence


def _table(panels: Sequence[_Panel]) -> pd.DataFrame:
    blocks = []
    for panel in panels:
        designs = panel.grid.designs
        sizes = {
            field: [getattr(step, field) for step in designs]
            for field in ("n", "t", "k")
            if hasattr(designs[0], field)
        }
        for method, track in panel.tracks.items():
            labels = {"path": [panel.path] * len(designs), "method": [method] * len(designs)}
            blocks.append(labels | sizes | {"truth": panel.truth, **track})
    return pd.DataFrame({key: np.concatenate([b[key] for b in blocks]) for key in blocks[0]})
