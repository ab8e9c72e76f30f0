"""Lessons, equations and terms as HTML, for the handouts and the static site.

Whatever a lecturer wrote stays text: no tag of theirs is passed on, and no image is fetched.
"""

import re
from html import escape
from importlib import resources

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from mile_core.site import glossary
from mile_core.site.lessons import Lesson


def mathml(latex: str, *, block: bool = False) -> str:
    """An equation as MathML: in the line, or with `block` on its own."""
    # The converter passes angle brackets through, and they must not become tags.
    safe = latex.replace("<", r"\lt ").replace(">", r"\gt ")
    # As a superscript, a prime all but vanishes on a machine without a mathematics font.
    safe = safe.replace("'", r"\text{′}")
    try:
        return convert(safe, display="block" if block else "inline")
    except Exception:  # It raises many unrelated types; an equation it cannot set stays as text.
        return f"<code>{escape(latex)}</code>"


_MARKDOWN = (
    MarkdownIt("js-default")
    .disable("image")
    .use(
        dollarmath_plugin,
        renderer=lambda latex, options: mathml(latex, block=options["display_mode"]),
        double_inline=True,
        allow_labels=False,
    )
)


def html(text: str) -> str:
    """Markdown with equations, as paragraphs of HTML."""
    return _unbroken(_MARKDOWN.render(text))


def line(text: str) -> str:
    """One line of Markdown with equations, as HTML."""
    return _unbroken(_MARKDOWN.renderInline(text))


def _unbroken(markup: str) -> str:
    """A browser would break a line between an equation and its bracket or comma."""
    equation = r'\(?<span class="math inline">.*?</span>[).,;:?]*'
    return re.sub(equation, r"<span class=unbroken>\g<0></span>", markup)


def terms(text: str) -> str:
    """The definitions of the terms that a text uses, as HTML."""
    return note(glossary.as_markdown(text))


def note(markdown: str) -> str:
    """Markdown as small print."""
    return f"<div class='note terms'>{html(markdown)}</div>"


def question(lesson: Lesson) -> str:
    """What is seen before the reveal, below its heading."""
    choices = "".join(
        f'<label><input type=radio name="guess-{escape(lesson.slug)}" value={number}> '
        f"<span>{line(choice)}</span></label>"
        for number, choice in enumerate(lesson.choices)
    )
    group = f'<div class=choices role=radiogroup aria-label="Your prediction">{choices}</div>'
    return html(lesson.predict) + (group if choices else "")


def answer(lesson: Lesson) -> str:
    """The right choice as a paragraph, or nothing if the lesson has no choices."""
    if not lesson.choices:
        return ""
    right = line(lesson.choices[lesson.answer])
    return f"<p class=answer data-right={lesson.answer}><b>The answer:</b> {right}</p>"


def explanation(lesson: Lesson, level: int) -> str:
    """What follows the chart, under headings of this level."""
    return (
        f"<h{level}>Why</h{level}>{html(lesson.explanation)}"
        f"<h{level}>Exercise</h{level}>{html(lesson.exercise)}"
        f"<details><summary>Solution</summary>{html(lesson.solution)}</details>"
        f"{terms(lesson.text)}"
    )


def packaged(name: str) -> str:
    """A text file of this package, by its path from here."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def filled(template: str, **parts: str) -> str:
    """Each @SLOT@ replaced in one pass, so that no part is taken for a slot."""
    return re.sub(r"@([A-Z]+)@", lambda slot: parts[slot[1].lower()], packaged(template))
