"""The static site's plan, its files and the folder that they go into."""

import base64
import gzip
import json
import math
import re
from dataclasses import replace
from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mile_core import MileError
from mile_core.cli import main
from mile_core.registry import MAIN_MODELS
from mile_core.site.answers import chart_answer
from mile_core.site.lessons import all_lessons
from mile_core.site.pages import PAGES, request_at
from mile_core.site.settings import Settings
from mile_core.site.static import build
from mile_core.site.static.folder import draft_of
from mile_core.site.static.grids import grid_at, plan

LESSONS = all_lessons()[0]


def stops(grid):
    return {axis.control.name: [axis.texts[i] for i in axis.kept] for axis in grid.axes}


def test_the_full_site_lets_every_control_move_and_every_exercise_be_done():
    grids = {slug: build.lesson_grid(lesson) for slug, lesson in LESSONS.items()}
    grids |= {model.title: build.explorer_grid(model) for model in MAIN_MODELS}
    plan(list(grids.values()), build.Limits().work)
    for name, grid in grids.items():
        assert all(len(axis.kept) >= min(3, len(axis.texts)) for axis in grid.axes), name
    assert "10" in stops(grids["more-data"])["t"]
    assert "0.3" in stops(grids["long-panel"])["lam"]
    assert {"0", "100"} <= set(stops(grids["between"])["lam"])
    assert "3000" in stops(grids["two-stories"])["n"]
    assert "20" in stops(grids["non-normal"])["t"]
    assert {"exponential", "compress"} <= set(stops(grids["ranks"])["warp"])


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from(list(PAGES)), st.floats(10, 60), st.data())
def test_any_controls_get_a_whole_grid_within_the_budget(page, seconds, data):
    PAGES[page](read := Settings({}))
    names = data.draw(st.lists(st.sampled_from(list(read.controls)), min_size=1, max_size=6))
    grid = grid_at(f"/{page}", names)
    steps = plan([grid], seconds)
    made = [chart for step in steps for chart in step.charts]
    assert sorted(made) == sorted(grid.charts())
    assert len(dict(made)) == math.prod(len(axis.kept) for axis in grid.axes)
    assert sum(step.seconds * len(step.charts) for step in steps) <= seconds
    assert request_at(made[0][1]).key == request_at(f"/{page}").key


def charts_in_reach(folder, page):
    """Every answer that a page's controls can ask for, by their values."""
    html = (folder / page).read_text(encoding="utf-8")
    grid = json.loads(re.search(r"<script id=grid [^>]*>(.*?)</script>", html)[1])
    points = [({}, "at")]
    for control in grid["controls"]:
        points = [
            (values | {control["name"]: stop}, f"{name}-{code}")
            for values, name in points
            for stop, code in zip(control["stops"], control["codes"], strict=True)
        ]
    for values, name in points:
        script = (folder / "charts" / grid["folder"] / f"{name}.js").read_text()
        yield values, json.loads(gzip.decompress(base64.b64decode(script.split('"')[3])))


@pytest.mark.slow
def test_a_site_cut_short_is_coarser_and_its_charts_are_the_dashboards(tmp_path):
    markup = "</script><marquee>@BODY@</marquee>"
    lesson = replace(LESSONS["between"], question=markup, title=markup, choices=(markup,) * 2)
    lesson = replace(lesson, predict=f"{markup} ![](http://example.org/a.png)", solution=markup)
    limits = build.Limits(work=2, chart_bytes=100_000)
    report = build.build(tmp_path / "site", [lesson], [], limits)
    assert "fewer stops" in report.notes[0]
    files = list(tmp_path.glob("site/charts/*/*"))
    assert sum(file.stat().st_size for file in files) <= limits.chart_bytes
    found = list(charts_in_reach(tmp_path / "site", "lessons/between.html"))
    assert 3 < len(found) == len(files) == report.charts
    for values, answer in found:
        chart = request_at(f"{lesson.preset}&{urlencode(values)}").run()
        assert answer == json.loads(json.dumps(chart_answer(chart))) | {"notices": []}
    for page in tmp_path.rglob("*.html"):
        html = page.read_text(encoding="utf-8")
        assert "&lt;marquee&gt;@BODY@" in html
        assert not re.search(r'<marquee|<img|src="\w+:', html)


def write(folder, *names):
    with draft_of(folder) as draft:
        for name in names:
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text("site")


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".json"]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_writing_again_replaces_the_site_and_nothing_else(tmp_path):
    write(tmp_path, "index.html", "lessons/old.html")
    (tmp_path / "lessons" / "notes.html").write_text("mine")
    write(tmp_path, "index.html", "lessons/new.html")
    expected = {"index.html": "site", "lessons/new.html": "site", "lessons/notes.html": "mine"}
    assert contents(tmp_path) == expected
    with pytest.raises(MileError, match=r"notes\.html is not one of the site's own"):
        write(tmp_path, "lessons/notes.html")
    assert contents(tmp_path) == expected


def test_an_interrupted_run_leaves_things_as_they_were(tmp_path):
    write(tmp_path / "old", "index.html")
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt), draft_of(tmp_path / name) as draft:
            (draft / "index.html").write_text("half")
            raise KeyboardInterrupt
    assert contents(tmp_path) == {"old/index.html": "site"}
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["site", "."], "did not make it"),
        (["site", "index.html"], "is a file"),
        (["site", "index.html/site"], "Cannot write index.html"),
        (["site", "new", "--lessons", "nowhere"], "--lessons needs a folder"),
        (["--lessons", "nowhere", "site", "new"], "--lessons needs a folder"),
    ],
)
def test_the_command_names_a_mistake_and_touches_nothing(
    arguments, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "index.html").write_text("mine")
    (tmp_path / "mile-site.json").write_text("[]")
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err
    assert contents(tmp_path) == {"index.html": "mine"}
