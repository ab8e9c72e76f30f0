"""The site's pages: the list, one for each lesson and one for each explorer."""

import json
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any
from urllib.parse import quote

from plotly.offline import get_plotlyjs

from mile_core.core.controls import Choice, Seed, Several, Switch
from mile_core.core.model import Model
from mile_core.site import browser, markup
from mile_core.site.lessons import COURSE, Lesson
from mile_core.site.static.grids import Axis, Grid

_INTRODUCTION = (
    "When every new unit brings a parameter of its own, more data need not help maximum "
    "likelihood. These lessons show why, and what the maximum invariant likelihood estimator "
    "(MILE) of Moreira (2009) does about it. Make a prediction, reveal the answer, then move the "
    "sliders."
)


def files(
    lessons: Sequence[tuple[Lesson, Grid]], explorers: Sequence[tuple[Model, Grid]]
) -> Iterator[tuple[str, str]]:
    """The path and text of every file but the charts."""
    yield "assets/plotly.js", get_plotlyjs()
    yield "assets/mile.js", browser.script() + markup.packaged("static/site.js")
    yield "assets/mile.css", browser.style() + markup.packaged("static/site.css")
    course = [lesson for lesson, _ in lessons]
    yield "index.html", _index(course, [model for model, _ in explorers])
    for position, (lesson, grid) in enumerate(lessons):
        yield f"lessons/{lesson.slug}.html", _lesson(course, position, grid)
    for model, grid in explorers:
        yield f"explore/{model.page.path}.html", _explorer(model, grid)


def _index(lessons: Sequence[Lesson], models: Sequence[Model]) -> str:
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
    body += f"<h2>Explore a model</h2><div class=cards>{cards}</div>" * bool(models)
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


def _explorer(model: Model, grid: Grid) -> str:
    parts = model.equation.split(r",\quad")
    equation = "".join(f"<span>{markup.mathml(part.strip())}</span>" for part in parts)
    body = (
        f"<div class=heading><h1>{escape(model.title)}</h1><p class=equation>{equation}</p></div>"
        f"<div id=chart></div><div class=prose><p>{escape(model.page.trouble)}</p>"
        f"{markup.terms(f'MILE RMSE {model.equation} {model.page.trouble}')}</div>"
    )
    return _page(model.title, "", body, grid)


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
    control, codes = axis.control, sorted(axis.kept)
    stops = [axis.texts[index] for index in codes]
    spec: dict[str, Any] = {"name": control.name, "label": control.label, "help": control.help}
    spec |= {"stops": stops, "codes": codes, "start": axis.texts[axis.start]}
    match control:
        case Choice(options=labels):
            return spec | {"options": [labels[stop] for stop in stops]}
        case Several(options=labels):
            names = [", ".join(labels[each] for each in control.parse(stop)) for stop in stops]
            return spec | {"options": [name or "Nothing" for name in names]}
        case Seed():
            return spec | {"labels": stops}
        case Switch():
            return spec | {"options": ["Yes" if control.parse(stop) else "No" for stop in stops]}
    return spec
