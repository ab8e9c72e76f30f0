"""One self-contained HTML file: charts, animations and equations that need no network."""

import json
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from plotly.offline import get_plotlyjs

from mile_core.figures import Chart
from mile_core.site import glossary
from mile_core.site.cache import CACHE
from mile_core.site.lessons import Lesson
from mile_core.site.pages import request_at
from mile_core.site.requests import ChartRequest


def _mathml(latex: str, options: dict[str, bool]) -> str:
    # The converter passes angle brackets through, and they must not become tags.
    safe = latex.replace("<", r"\lt ").replace(">", r"\gt ")
    # As a superscript, a prime all but vanishes on a machine without a mathematics font.
    safe = safe.replace("'", r"\text{′}")
    try:
        return convert(safe, display="block" if options["display_mode"] else "inline")
    except Exception:  # It raises many unrelated types; an equation it cannot set stays as text.
        return f"<code>{escape(latex)}</code>"


_MARKDOWN = (
    MarkdownIt("js-default")
    .disable("image")
    .use(dollarmath_plugin, renderer=_mathml, double_inline=True, allow_labels=False)
)


def view_handout(title: str, equation: str | None, request: ChartRequest, chart: Chart) -> str:
    body = f"<h1>{escape(title)}</h1>"
    if equation:
        body += _mathml(equation, {"display_mode": True})
    body += _chart(request, chart) + _terms(f"{equation} {chart.reading}")
    body += f"<h3>Python for these numbers</h3><pre>{escape(request.python())}</pre>"
    return _document(title, [body])


def lessons_handout(title: str, lessons: Sequence[Lesson]) -> str:
    sections = [_lesson(lesson) for lesson in lessons]
    if len(lessons) > 1:
        items = "".join(
            f'<li><a href="#{escape(each.slug)}">{escape(each.title)}</a></li>' for each in lessons
        )
        sections.insert(0, f"<h1>{escape(title)}</h1><ol>{items}</ol>")
    return _document(title, sections)


def _lesson(lesson: Lesson) -> str:
    request = request_at(lesson.preset)
    choices = "".join(f"<li>{_MARKDOWN.renderInline(choice)}</li>" for choice in lesson.choices)
    answer = ""
    if lesson.choices:
        answer = f"<p><b>Answer:</b> {_MARKDOWN.renderInline(lesson.choices[lesson.answer])}</p>"
    return (
        f'<h2 id="{escape(lesson.slug)}">{escape(lesson.title)}</h2>'
        f'<h3>Predict</h3>{_MARKDOWN.render(lesson.predict)}<ol type="a">{choices}</ol>'
        f"{_chart(request, CACHE.chart(request))}{answer}"
        f"<h3>Why</h3>{_MARKDOWN.render(lesson.explanation)}"
        f"<h3>Exercise</h3>{_MARKDOWN.render(lesson.exercise)}"
        f"<details><summary>Solution</summary>{_MARKDOWN.render(lesson.solution)}</details>"
        f"{_terms(lesson.text)}"
    )


def _chart(request: ChartRequest, chart: Chart) -> str:
    spec = json.dumps(chart.spec).replace("<", "\\u003c")
    notes = "".join(
        f"<p class=note>{escape(note)}</p>" for note in (*request.notices, *chart.notes)
    )
    table = "" if chart.summary is None else chart.summary.to_html(index=False, border=0)
    return (
        f'<figure><div class=chart></div><script type="application/json">{spec}</script>'
        f"<figcaption><p>{escape(chart.reading)}</p>{notes}</figcaption></figure>{table}"
    )


def _terms(text: str) -> str:
    return f"<div class=note>{_MARKDOWN.render(glossary.as_markdown(text))}</div>"


def _document(title: str, sections: Iterable[str]) -> str:
    template = resources.files(__package__).joinpath("handout.html").read_text(encoding="utf-8")
    parts = {
        "TITLE": escape(title),
        "BODY": "".join(f"<section>{section}</section>" for section in sections),
        "PLOTLY": get_plotlyjs(),
    }
    return re.sub(r"@(TITLE|BODY|PLOTLY)@", lambda slot: parts[slot[1]], template)
