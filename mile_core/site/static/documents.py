"""The site's pages: the list, and one for each lesson, explorer and result of the paper."""

import json
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any
from urllib.parse import quote

from plotly.offline import get_plotlyjs

from mile_core.core.model import Model
from mile_core.experiments import tables
from mile_core.figures.paper.results import RESULTS, SECTIONS, Result
from mile_core.site import browser, markup, paper
from mile_core.site.control_specs import control_spec
from mile_core.site.lessons import COURSE, Lesson
from mile_core.site.static.grids import Axis, Grid

_INTRODUCTION = (
    "When every new unit brings a parameter of its own, more data need not help maximum "
    "likelihood. These lessons show why, and what the maximum invariant likelihood estimator "
    "(MILE) of Moreira (2009) does about it. Make a prediction, reveal the answer, then move the "
    "sliders."
)


def files(
    lessons: Sequence[tuple[Lesson, Grid]],
    explorers: Sequence[tuple[Model, Grid]],
    checks: Mapping[str, Grid],
) -> Iterator[tuple[str, str]]:
    """The path and text of every file but the charts. `checks` are the paper's grids, if any."""
    yield "assets/plotly.js", get_plotlyjs()
    yield "assets/mile.js", browser.script() + markup.packaged("static/site.js")
    yield "assets/mile.css", browser.style() + markup.packaged("static/site.css")
    course = [lesson for lesson, _ in lessons]
    yield "index.html", _index(course, [model for model, _ in explorers], bool(checks))
    for position, (lesson, grid) in enumerate(lessons):
        yield f"lessons/{lesson.slug}.html", _lesson(course, position, grid)
    for model, grid in explorers:
        yield f"explore/{model.page.path}.html", _explorer(model, grid, bool(checks))
    if checks:
        yield "paper/index.html", _paper_contents()
        yield "paper/tables.html", _tables(checks["tables"])
        for slug, result in RESULTS.items():
            yield f"paper/{slug}.html", _result(result, checks[slug])


def _index(lessons: Sequence[Lesson], models: Sequence[Model], with_paper: bool) -> str:
    questions = "".join(
        f'<li><a href="lessons/{quote(each.slug)}.html">{escape(each.question)}</a></li>'
        for each in lessons
    )
    cards = "".join(
        f'<a href="explore/{model.page.path}.html"><b>{escape(model.title)}</b>'
        f"<span>The incidental parameters: {escape(model.page.incidental)}.</span></a>"
        for model in models
    )
    body = (
        f"<h1>{COURSE}</h1><p class=introduction>{_INTRODUCTION}</p>"
        f"<h2>Lessons</h2><ol class=contents>{questions}</ol>"
    )
    if models:
        body += f"<h2>Explore a model</h2><div class=cards>{cards}</div>"
    if with_paper:
        body += (
            f'<h2>Check the paper</h2><div class=cards><a href="paper/index.html"><b>{paper.TITLE}'
            "</b><span>Its sixteen results, each beside a simulation.</span></a></div>"
        )
    return markup.filled(
        "static/page.html", root="", title=COURSE, bar="", kind="front", body=body, scripts=""
    )


def _lesson(lessons: Sequence[Lesson], position: int, grid: Grid) -> str:
    lesson = lessons[position]

    def link(step: int, text: str, kind: str = "") -> str:
        if not 0 <= position + step < len(lessons):
            return ""
        return f'<a class="{kind}" href="./{quote(lessons[position + step].slug)}.html">{text}</a>'

    onward = link(1, "Next lesson", "button") or '<a class=button href="../index.html">Contents</a>'
    body = (
        f"<section id=question class=prose><h1>{escape(lesson.question)}</h1>"
        f"{markup.question(lesson)}<button id=reveal class=button>Reveal the answer</button>"
        f"{markup.note(lesson.opening_terms)}</section>"
        f"<section id=answer hidden><h1 tabindex=-1>{escape(lesson.title)}</h1>"
        f"{markup.answer(lesson)}<div id=chart></div>"
        f"<div class=prose>{markup.explanation(lesson, 2)}<p>{onward}</p></div></section>"
    )
    place = f"<span>{position + 1} of {len(lessons)}</span>"
    bar = f"<nav aria-label=Lessons>{link(-1, 'Previous')}{place}{link(1, 'Next')}</nav>"
    return _page(lesson.question, bar, body, grid)


def _explorer(model: Model, grid: Grid, with_paper: bool) -> str:
    results = paper.results_shown(model.page.path) if with_paper else []
    links = ", ".join(f'<a href="../paper/{each.slug}.html">{each.name}</a>' for each in results)
    in_the_paper = f"<p>In the paper: {links}.</p>" if links else ""
    parts = model.equation.split(r",\quad")
    equation = "".join(f"<span>{markup.mathml(part.strip())}</span>" for part in parts)
    body = (
        f"<div class=heading><h1>{escape(model.title)}</h1><p class=equation>{equation}</p></div>"
        f"<div id=chart></div><div class=prose><p>{escape(model.page.trouble)}</p>{in_the_paper}"
        f"{markup.terms(f'MILE RMSE {model.equation} {model.page.trouble}')}</div>"
    )
    return _page(model.title, "", body, grid)


def _paper_contents() -> str:
    def section(heading: str, entries: Sequence[tuple[str, str, str]]) -> str:
        items = "".join(
            f'<li><a href="{slug}.html"><b>{name}</b> {escape(claim)}</a></li>'
            for slug, name, claim in entries
        )
        return f"<h2>{heading}</h2><ul class=results>{items}</ul>"

    body = f"<h1>{paper.TITLE}</h1><p class=introduction>{paper.INTRODUCTION}</p>"
    for number, title in SECTIONS.items():
        own = [(r.slug, r.name, r.claim) for r in RESULTS.values() if r.section == number]
        body += section(f"{number}. {title}", own)
    body += section(paper.TABLES_SECTION, [("tables", paper.TABLES_NAME, paper.TABLES_CLAIM)])
    parts = {"title": paper.TITLE, "bar": "", "body": body, "scripts": ""}
    return markup.filled("static/page.html", root="../", kind="list", **parts)


def _paper_bar(slug: str) -> str:
    order = [*RESULTS, "tables"]
    links = '<a href="index.html">All results</a>'
    for text, place in (("Previous", order.index(slug) - 1), ("Next", order.index(slug) + 1)):
        if 0 <= place < len(order):
            links += f'<a href="{order[place]}.html">{text}</a>'
    return f"<nav aria-label=Results>{links}</nav>"


def _result(result: Result, grid: Grid) -> str:
    title = f"{result.name}: {result.claim}"
    conditions = f"<b>{escape(result.breach.condition)}</b>{escape(paper.other_conditions(result))}"
    body = (
        f"<div class=heading><h1>{escape(title)}</h1></div><div class=statement>"
        f"<p>{escape(paper.unbroken(result.statement))}</p><p>Conditions: {conditions}</p></div>"
        f"<div id=chart class=check></div><p class=terms>{paper.RULE}</p>"
        f"{markup.terms(f'{title} {result.statement}')}"
    )
    return _page(title, _paper_bar(result.slug), body, grid)


def _tables(grid: Grid) -> str:
    title = f"{paper.TABLES_NAME}: {paper.TABLES_CLAIM}"
    note = markup.note(
        f"{tables.RULE}\n\nThe printed Ahn–Schmidt means move away from the truth as N grows, "
        "which a consistent estimator cannot do. No estimator is known to give that column."
    )
    body = f"<div class=heading><h1>{title}</h1></div><div id=chart></div>{note}"
    return _page(title, _paper_bar("tables"), body, grid)


def _page(title: str, bar: str, body: str, grid: Grid) -> str:
    data = {"folder": grid.name, "controls": [_control(axis) for axis in grid.axes]}
    text = json.dumps(data).replace("<", "\\u003c")
    scripts = (
        f'<script id=grid type="application/json">{text}</script>'
        '<script defer src="../assets/mile.js"></script>'
        '<script defer id=plotly src="../assets/plotly.js"></script>'
    )
    bar += "<label id=present><input type=checkbox> Presenter mode</label>"
    parts = {"title": escape(title), "bar": bar, "body": body, "scripts": scripts}
    return markup.filled("static/page.html", root="../", kind="page", **parts)


def _control(axis: Axis) -> dict[str, Any]:
    """What `Mile.slider` needs, with each stop's part in the charts' names."""
    codes = sorted(axis.kept)
    spec = control_spec(axis.control, [axis.texts[index] for index in codes])
    return spec | {"codes": codes, "start": axis.texts[axis.start]}
