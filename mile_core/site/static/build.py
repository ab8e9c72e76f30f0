"""Computing the site's charts on all cores, and writing them beside its pages."""

import base64
import gzip
import os
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import orjson

from mile_core.core.model import Model
from mile_core.errors import MileError
from mile_core.experiments.chunks import Progress
from mile_core.experiments.tables import TABLES
from mile_core.figures.paper.results import RESULTS
from mile_core.site.answers import Question, read_question
from mile_core.site.lessons import Lesson
from mile_core.site.pages import split_address
from mile_core.site.static import documents
from mile_core.site.static.folder import draft_of
from mile_core.site.static.grids import Grid, Step, grid_at, plan
from mile_core.site.workers import Computed, Pool, core_count

_EXPLORER_VIEWS = ("convergence", "sampling", "likelihood")
_EXPLORER_SLIDERS = 4
# Each stop of an explorer takes hundreds of charts, where one of a lesson takes a few.
_EXPLORER_WEIGHT = 4.0
_PAPER_SHARE = 0.3  # Its work, beside that of the rest.
_AHEAD = 300  # Charts in hand, so that one slow chart leaves no core idle.
_BLOCK = 4096  # A file takes up whole blocks of a disk.


@dataclass(frozen=True)
class Limits:
    """How much a site may cost to build and to keep."""

    work: float = 400.0  # Seconds on one core by the cost formulas, which suit a slow machine.
    # Where a slow machine or bulky charts reach these first, the sliders stay coarser.
    seconds: float = 240.0
    chart_bytes: int = 130_000_000


@dataclass(frozen=True)
class Report:
    """How many charts and bytes were written, and what had to be left out."""

    charts: int
    bytes: int
    notes: list[str]


def build(
    folder: Path,
    lessons: Sequence[Lesson],
    models: Sequence[Model],
    limits: Limits,
    progress: Progress | None = None,
    *,
    paper: bool = False,
) -> Report:
    """Write these lessons, an explorer for each model and, if asked, the paper's pages."""
    deadline = time.monotonic() + limits.seconds
    with draft_of(folder) as draft:
        taught = [(lesson, lesson_grid(lesson)) for lesson in lessons]
        explored = [(model, explorer_grid(model)) for model in models]
        grids = [grid for _, grid in (*taught, *explored)]
        checked = paper_grids() if paper else {}
        # The paper has work of its own, so that it takes no stop from a lesson.
        steps = plan(list(checked.values()), _PAPER_SHARE * limits.work) + plan(grids, limits.work)
        steps.sort(key=lambda step: step.axis is not None)  # Every page's first chart comes first.
        grids += checked.values()
        untaken = _take(steps, draft / "charts", deadline, limits.chart_bytes, progress)
        for step in untaken:
            if step.axis:
                step.axis.kept.remove(step.index)
        for name, text in documents.files(taught, explored, checked):
            _write(draft / name, text.encode())
        size = sum(path.stat().st_size for path in draft.rglob("*") if path.is_file())

    notes = []
    if untaken:
        notes.append("The limit of time or size was reached, so the sliders have fewer stops.")
    notes += [
        f"In the lesson {lesson.slug}, there was no room for {axis.control.name} to move."
        for lesson, grid in taught
        for axis in grid.axes
        if len(axis.kept) == 1 < len(axis.texts)
    ]
    return Report(len({name for grid in grids for name, _ in grid.charts()}), size, notes)


def lesson_grid(lesson: Lesson) -> Grid:
    """A lesson's chart with its sliders free, at the values that its exercise names."""
    return grid_at(lesson.preset, lesson.sliders, f"{lesson.exercise} {lesson.solution}")


def explorer_grid(model: Model) -> Grid:
    """A model's main views, with its first few sliders free."""
    sliders = [control.name for control in model.page.sliders[:_EXPLORER_SLIDERS]]
    address = f"/{model.page.path}"
    return grid_at(
        address, ["view", *sliders], only={"view": _EXPLORER_VIEWS}, weight=_EXPLORER_WEIGHT
    )


def paper_grids() -> dict[str, Grid]:
    """A grid for each of the paper's results by its slug, and one for its "tables"."""
    grids = {}
    for slug, result in RESULTS.items():
        # Both ends and the default: enough to see what a slider does.
        only = {
            each.name: [
                each.text(at) for at in sorted({each.stops[0], each.default, each.stops[-1]})
            ]
            for each in result.sliders
        }
        grids[slug] = grid_at(f"/paper?result={slug}", ["broken", *only], only=only)
    return grids | {"tables": grid_at("/tables", ["table"], only={"table": [*map(str, TABLES)]})}


def _take(
    steps: Sequence[Step], folder: Path, deadline: float, room: int, progress: Progress | None
) -> Sequence[Step]:
    """Write the steps' charts while there is time and room. Returns the steps not taken."""
    total, done = sum(step.seconds * len(step.charts) for step in steps), 0.0
    with closing(_scripts([chart for step in steps for chart in step.charts])) as scripts:
        for number, step in enumerate(steps):
            made = {}
            for (name, _), script in zip(step.charts, scripts, strict=False):
                made[name] = script
                room -= len(script) + -len(script) % _BLOCK
                # A page's first chart is made whatever happens.
                if step.axis and (room < 0 or time.monotonic() > deadline):
                    return steps[number:]
                done += step.seconds
                if progress:
                    progress(round(1000 * done / total), 1000)
            for name, script in made.items():
                _write(folder / f"{name}.js", script)
    return []


def _scripts(charts: Sequence[tuple[str, str]]) -> Generator[bytes, None, None]:
    """Each chart as a script, the one kind of file that a page opened from disk may load."""
    # Each worker has a core to itself, so threads inside it would only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with closing(Pool(core_count())) as pool:
        waiting: deque[tuple[str, Question, Future[Computed] | None]] = deque()
        try:
            for name, address in charts:
                asked = read_question(*split_address(address))
                work = pool.submit(asked.request, seat=0) if asked.request else None
                waiting.append((name, asked, work))
                if len(waiting) > _AHEAD:
                    yield _script(*waiting.popleft())
            while waiting:
                yield _script(*waiting.popleft())
        except BrokenProcessPool as error:
            raise MileError("A process that computes charts died. Is memory short?") from error


def _script(name: str, asked: Question, work: Future[Computed] | None) -> bytes:
    found = work.result() if work else Computed(why_none=asked.why_none)
    answer = orjson.loads(found.json) if found.json else {"figure": None, "reading": found.why_none}
    answer |= {"notes": found.notes, "notices": asked.notices}
    packed = gzip.compress(orjson.dumps(answer), 6, mtime=0)
    return b'Mile.deliver("%s","%s")' % (name.encode(), base64.b64encode(packed))


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
