"""The Convergence view: one growing sample, over bands from many."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mile_core.core import words
from mile_core.core.notes import Note, by_kind
from mile_core.core.protocols import AnyDesign, DesignGrid, Theory
from mile_core.experiments.chunks import Progress, checked_names, part_of
from mile_core.experiments.convergence import bands_and_line, feasible_path, sizes_of, whole_path
from mile_core.experiments.summaries import quantiles
from mile_core.figures import canvas, evidence, selection, style
from mile_core.figures.chart import Chart, Spec
from mile_core.numerics.arrays import Array
from mile_core.registry import sampler_of, theory_of

MILE_BAND = "MILE, 90% band"
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_SLOW = "The bias fades only slowly along this path, as the dotted curve shows."


@dataclass(frozen=True)
class _PathResults:
    path: str
    grid: DesignGrid
    truth: Array
    # By method, then by column of the table; each has one entry per step.
    tracks: Mapping[str, Mapping[str, Array]]
    # Where the methods that exist at the last step are headed, if theory knows.
    destinations: Mapping[str, float]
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
    """Estimates as a sample from any model's design grows, with their limits.

    The bands are those of `convergence_path`. The line follows one more sample, which passes
    through `design.simulate(seed)` whenever `data_view` can show that.

    Args:
        design: The model and its true values.
        methods: Estimators to draw beside MILE; by default the model's usual rivals.
        along: A path of `convergence_path`, or several to draw side by side.
        parameter: By default the model's headline parameter.
        reps: How many growing samples make the bands.
        seed: The same seed gives the same samples.
        steps: Keeps only the first so many sizes.
        progress: Called as `progress(done, total)`.

    Example:
        >>> from mile_core import dynamic_panel, figures
        >>> chart = figures.convergence_view(dynamic_panel.Design(), ["mle"], reps=20)
        >>> chart.reading.split(". ")[0]
        'As N grows and T stays 5, MILE settles on the true 0.5; MLE settles at 0.4'
    """
    theory = theory_of(design)
    name = selection.chosen_parameter(theory, parameter)
    methods, notes = selection.chosen_methods(theory, methods, name)
    known = sampler_of(design).paths
    paths = checked_names("path", along or known[0], known)
    panels = [
        _path_results(
            theory, methods, path, name, reps, seed, steps, part_of(progress, i, len(paths))
        )
        for i, path in enumerate(paths)
    ]
    limits = _vertical_range(panels)
    notes += [note for panel in panels for note in panel.notes]
    notes += _off_the_chart(panels, limits)
    sentences = [_reading(theory, panel, name, len(panels) == 1) for panel in panels]
    key = (
        f"Each line follows one growing sample, the bands hold 50% and 90% of {reps:,} samples, "
        f"and dotted curves are {theory.limits_label}."
    )
    reading = " ".join(filter(None, [*sentences, key]))
    notes = [*theory.design_notes(), *dict.fromkeys(notes)]
    return Chart(_figure(panels, name, limits), _table(panels), reading, tuple(notes))


def _path_results(
    theory: Theory,
    methods: Sequence[str],
    path: str,
    name: str,
    reps: int,
    seed: int,
    steps: int | None,
    progress: Progress | None,
) -> _PathResults:
    grid = feasible_path(theory.design, path, steps)
    found = bands_and_line(theory.design, grid, path, methods, name, reps, seed, progress)
    twins, notes = selection.twins_of_mile({m: values for m, (values, _) in found.items()}, name)
    theories = [theory_of(step) for step in grid.designs]
    tracks, destinations, gaps = {}, {}, []
    for method, (values, sample) in found.items():
        reasons = [step.why_unavailable(method) for step in theories]
        exists, failed = np.array([why is None for why in reasons]), np.isnan(values).sum(axis=1)
        notes += _absences(theory, grid, method, reasons, int(failed[exists].sum()))
        if method in twins or not exists.any():
            continue
        limit = [theory.path_limit(path, step, method, name) for step in grid.designs]
        tracks[method] = {
            "sample": sample,
            **dict(zip(_QUANTILES, quantiles(values, [*_QUANTILES.values()]), strict=True)),
            "limit": np.where(exists, limit, np.nan),
            "failed": failed,
        }
        end = theory.path_destination(path, grid.designs[-1], method, name)
        if failed[-1] < reps and end is not None:
            destinations[method] = end
            gaps += _not_arrived(grid, method, name, values, end, limit)
    if reason := whole_path(theory.design, path)[1]:
        notes.append(f"The path stops early. {reason}")
    notes += [*theory.path_notes(path), *evidence.gap_notes(gaps)]
    # A parameter such as a direction may not be listed at every step, but keeps its value.
    truth = np.array([step.truth.get(name, theory.truth[name]) for step in theories])
    return _PathResults(path, grid, truth, tracks, destinations, notes)


def _not_arrived(
    grid: DesignGrid, method: str, name: str, values: Array, end: float, dotted: Sequence[float]
) -> list[evidence.Gap]:
    """Estimates that are far from their limit at the path's end, or else at the sliders' sizes."""

    def gap(step: int, limit: float, why: str | None = None) -> list[evidence.Gap]:
        median = words.beside(float(np.nanmedian(values[step])), limit)
        at, theory = _tick(grid, grid.positions[step]), theory_of(grid.designs[step])
        why = why or evidence.best_reason(theory, "limit", method, name, values[step])
        return [evidence.Gap(f"the median of {style.label(method)} is still {median} at {at}", why)]

    if any(evidence.misses_limit(values[-1], limit) for limit in {end, dotted[-1]}):
        # A dotted curve that has yet to arrive explains the distance, if the estimates follow it.
        is_near = abs(np.nanmedian(values[-1]) - dotted[-1]) < abs(dotted[-1] - end)
        follows = is_near or not evidence.misses_limit(values[-1], dotted[-1])
        return gap(-1, end, _SLOW if follows else None)
    if grid.here in grid.positions:
        here = grid.positions.index(grid.here)
        if evidence.misses_limit(values[here], dotted[here]):
            return gap(here, dotted[here])
    return []


def _absences(
    theory: Theory, grid: DesignGrid, method: str, reasons: Sequence[Note | None], failed: int
) -> list[str]:
    name, notes = style.label(method), []
    for missing in by_kind((step, why) for step, why in enumerate(reasons) if why):
        first = min(missing)
        where = _tick(grid, grid.positions[first])
        if len(missing) > 1:
            where = f"{len(missing)} of the {len(reasons)} sizes, first at {where}"
        notes.append(f"{name} is missing at {where}. {missing[first]}")
    if failed:
        notes.append(
            f"Summed over steps, {name} fails on {failed:,} samples: {theory.why_fails(method)}."
        )
    if not theory.why_unavailable(method):
        notes += [
            f"{name}, at the sliders' sizes: {remark}" for remark in theory.method_notes(method)
        ]
    return notes


def _tick(grid: DesignGrid, position: float) -> str:
    return f"{grid.axis.split()[-1]} = {position:,}"


def _vertical_range(panels: Sequence[_PathResults]) -> tuple[float, float]:
    """Wide enough for the later bands and every median; the first steps may be wild."""
    shown: list[Array] = []
    for panel in panels:
        early = len(panel.truth) // 4
        shown.append(panel.truth)
        for track in panel.tracks.values():
            shown += [track["limit"], track["median"], track["q25"][early:], track["q75"][early:]]
            shown.append(np.clip(track["sample"], track["q05"], track["q95"])[early:])
        shown += [panel.tracks["mile"][edge][early:] for edge in ("q05", "q95")]
    needed = np.concatenate(shown)
    # The followed lines get room too, as far as that leaves the rest readable.
    low, high = canvas.span(needed, 0.4)
    lines = np.concatenate([track["sample"] for panel in panels for track in panel.tracks.values()])
    near = lines[(lines > low) & (lines < high)]
    return canvas.span(np.r_[canvas.span(needed, 0.1), near], 0.04)


def _off_the_chart(panels: Sequence[_PathResults], limits: tuple[float, float]) -> list[str]:
    outside = {
        style.label(method): None
        for panel in panels
        for method, track in panel.tracks.items()
        if ((track["sample"] < limits[0]) | (track["sample"] > limits[1])).any()
    }
    if not outside:
        return []
    return [
        f"In the followed sample, some estimates by {words.listing(outside)} lie off the chart."
    ]


def _figure(panels: Sequence[_PathResults], name: str, limits: tuple[float, float]) -> Spec:
    fixed: list[Spec] = []
    moving: list[Spec] = []
    labels: list[Spec] = []
    axes = []
    for index, panel in enumerate(panels):
        x, place = panel.grid.positions, canvas.panel(index)
        lines = []
        for method, track in panel.tracks.items():
            group = place | {"legendgroup": method}
            dotted = style.stroke(method, 2) | {"dash": "dot"}
            outer = canvas.band(x, track["q05"], track["q95"], style.tint(method, 0.13), **group)
            if method == "mile":  # Named, so that a pin keeps its outline.
                outer |= {"name": MILE_BAND, "line": style.stroke(method, 0)}
            fixed += [
                outer,
                canvas.band(x, track["q25"], track["q75"], style.tint(method, 0.22), **group),
                canvas.line(x, track["limit"], dotted, **group),
            ]
            look = {"mode": "lines+markers", "marker": style.mark(method, 7), "legendrank": 1}
            sample = canvas.line(x, track["sample"], style.stroke(method), style.label(method))
            lines.append(sample | group | look)
        if len(panels) == 1:
            labels = canvas.end_labels(lines, limits)
        shared = place | {"showlegend": index == 0 and not labels}
        moving += [line | shared for line in lines]
        fixed.append(canvas.line(x, panel.truth, style.TRUTH_LINE, "Truth", **shared))
        if labels:
            at, gap = 3 * len(x) // 4, 0.02 * (limits[1] - limits[0])
            is_taken = (panel.tracks["mile"]["sample"] - panel.truth)[at : at + 2].sum() < 0
            side = ("top center", gap) if is_taken else ("bottom right", -gap)
            labels.append(canvas.caption(fixed[-1], at, *side))
        if x[0] < panel.grid.here < x[-1]:
            fixed.append(canvas.you_are_here(panel.grid.here, limits, **shared))
            if labels:
                labels.append(canvas.caption(fixed[-1], 0, "top right"))
        x_axis = canvas.axis(panel.grid.axis, canvas.span(x, 0.02, log=True), log=True)
        axes.append((x_axis, canvas.axis(f"Estimate of {style.symbol(name)}", limits)))

    several = len(panels) > 1
    title = f"Estimates of {style.symbol(name)} as "
    title += "the sample grows" if several else panels[0].grid.title
    titles = [panel.grid.title for panel in panels] if several else []
    layout = canvas.side_by_side(axes, titles, shared_y=True)
    spec = canvas.figure(title, fixed + moving + labels, layout)
    positions = panels[0].grid.positions
    frames = [
        [{"x": trace["x"][:stop], "y": trace["y"][:stop]} for trace in moving]
        for stop in range(1, len(positions) + 1)
    ]
    names = [_tick(panels[0].grid, at) for at in positions]
    indices = range(len(fixed), len(fixed) + len(moving))
    return canvas.animated(spec, indices, frames, names, pace=450)


def _reading(theory: Theory, panel: _PathResults, name: str, alone: bool) -> str:
    truth = panel.truth[-1]

    def fate(limit: float) -> tuple[str, str]:
        """Said of one estimator, and of several."""
        if np.isnan(limit):
            return "does not settle", "do not settle"
        if np.isinf(limit):
            return "grows without bound", "grow without bound"
        where = f"{'on the true' if limit == truth else 'at'} {words.beside(limit, truth)}"
        return f"settles {where}", f"settle {where}"

    at = _tick(panel.grid, panel.grid.positions[-1])
    existing = {m: t for m, t in panel.tracks.items() if np.isfinite(t["median"][-1])}
    if not existing:
        return f"No estimate exists at {at}."
    by_fate: dict[tuple[str, str], list[str]] = {}
    for method, end in panel.destinations.items():
        by_fate.setdefault(fate(end), []).append(style.label(method))
    fates = [
        f"{words.listing(names)} {plural if len(names) > 1 else singular}"
        for (singular, plural), names in by_fate.items()
    ]
    start = theory.limit_phrase(panel.path, panel.grid.designs[-1])
    sentences = [f"{start}, {'; '.join(fates)}."] if fates else []
    if alone and "mile" in existing:
        low, high = (words.beside(existing["mile"][edge][-1], truth) for edge in ("q05", "q95"))
        sentences.append(
            f"By {at}, 90% of MILE's estimates of {style.symbol(name)} lie from {low} to {high}."
        )
    return " ".join(sentences)


def _table(panels: Sequence[_PathResults]) -> pd.DataFrame:
    blocks = []
    for panel in panels:
        steps, sizes = len(panel.truth), sizes_of(panel.grid.designs)
        for method, track in panel.tracks.items():
            labels = {"path": [panel.path] * steps, "method": [method] * steps}
            blocks.append(labels | sizes | {"truth": panel.truth, **track})
    columns = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
    return pd.DataFrame(columns, copy=False)
