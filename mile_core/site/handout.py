"""One self-contained HTML file: charts, animations and equations that need no network."""

import json
from collections.abc import Iterable, Sequence
from html import escape

from plotly.offline import get_plotlyjs

from mile_core.figures import Chart
from mile_core.site import browser, markup
from mile_core.site.cache import CACHE
from mile_core.site.lessons import Lesson
from mile_core.site.pages import request_at
from mile_core.site.requests import ChartRequest

_REVEAL_ALL = (
    "<p class=tools><button id=reveal-all>Reveal every answer</button> "
    "<span class=note>Only what is unfolded is printed.</span></p>"
)


def view_handout(title: str, equation: str | None, request: ChartRequest, chart: Chart) -> str:
    """One view as a page of HTML that stands alone."""
    body = f"<h1>{escape(title)}</h1>"
    if equation:
        body += markup.mathml(equation, block=True)
    body += _chart(request, chart) + markup.terms(f"{equation} {chart.reading}")
    body += f"<h3>Python for these numbers</h3><pre>{escape(request.python())}</pre>"
    return _document(title, [body])


def lessons_handout(title: str, lessons: Sequence[Lesson]) -> str:
    """Lessons as one page of HTML that stands alone."""
    sections = [_lesson(lesson) for lesson in lessons]
    if len(lessons) > 1:
        items = "".join(
            f'<li><a href="#{escape(each.slug)}">{escape(each.question)}</a></li>'
            for each in lessons
        )
        sections.insert(0, f"<h1>{escape(title)}</h1><ol>{items}</ol>{_REVEAL_ALL}")
    return _document(title, sections)


def _lesson(lesson: Lesson) -> str:
    request = request_at(lesson.preset)
    claim = ""
    if lesson.title != lesson.question:
        claim = f"<h3 class=claim>{escape(lesson.title)}</h3>"
    return (
        f'<h2 id="{escape(lesson.slug)}">{escape(lesson.question)}</h2>{markup.question(lesson)}'
        f"<details class=reveal><summary>Reveal the answer</summary>{claim}{markup.answer(lesson)}"
        f"{_chart(request, CACHE.chart(request))}{markup.explanation(lesson, 3)}</details>"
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


def _document(title: str, sections: Iterable[str]) -> str:
    body = "".join(f"<section>{section}</section>" for section in sections)
    code = {"plotly": get_plotlyjs(), "script": browser.script(), "style": browser.style()}
    code["handout"] = markup.packaged("handout.js")
    return markup.filled("handout.html", title=escape(title), body=body, **code)
