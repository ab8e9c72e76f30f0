"""The lessons page: predict, reveal, explain, practise."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import filterfalse

import streamlit as st

from mile_core.core.controls import Choice, Switch
from mile_core.dashboard import address, components, display, takeaway, widgets
from mile_core.dashboard.navigation import page_at
from mile_core.errors import MileError
from mile_core.site import glossary
from mile_core.site.classes.documents import lecturer_style
from mile_core.site.handout import lessons_handout
from mile_core.site.lessons import COURSE, Lesson, all_lessons
from mile_core.site.pages import PAGES
from mile_core.site.prefetch import Prefetch
from mile_core.site.settings import Settings

_TEXT_WIDTH, _MENU_WIDTH = 900, 260
_REVEALED = Switch("revealed", "Revealed", False)


def lessons_page() -> None:
    """Show the lesson that the address names: its question, or once revealed its answer."""
    texts = address.current_texts()
    lessons, broken = all_lessons(opened=texts.get("lesson"))
    if not lessons:
        st.info("No lesson is listed.")
        return
    questions = {slug: lesson.question for slug, lesson in lessons.items()}
    picker = Choice("lesson", "Lesson", next(iter(lessons)), questions)
    lesson = lessons.get(texts.get("lesson", ""), lessons[picker.default])
    page = lesson.page

    # The address holds the lesson, and whatever the student has changed from its preset.
    settings = Settings(lesson.settings | texts)
    upcoming = None
    with suppress(MileError):  # The chart's place explains it.
        upcoming = PAGES[page](settings)
    chart_texts = settings.texts(defaults=True)
    changed = {name: chart_texts[name] for name in texts if name in chart_texts}
    settings.read(picker)
    revealed = settings.read(_REVEALED)
    address.settle(
        settings, {"lesson": lesson.slug} | ({"revealed": "true"} if revealed else {}) | changed
    )

    with st.sidebar:
        _class_panel()
    # In a lecture hall only the claim stands above the chart.
    aside = st.sidebar.container(key="aside") if address.presenting() and revealed else None
    with st.sidebar:
        widgets.draw(settings, "present")
        _contents(lessons, lesson)
    for problem in broken:
        st.warning(address.as_text(f"A lesson file was left out. {problem}"))
    if not revealed:
        if upcoming:  # So that the reveal does not open on a rough chart.
            st.session_state.setdefault("prefetch", Prefetch()).start(upcoming)
        with st.container(width=_TEXT_WIDTH):
            _ask(lesson)
        return

    with st.container(key="heading"):
        st.title(address.as_text(lesson.title), anchor=False)
    controls = [settings.controls[name] for name in dict.fromkeys(lesson.sliders)]
    if aside:
        with aside:
            _verdict(lesson)
            widgets.draw(settings, *(control.name for control in controls))
    else:
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            _verdict(lesson)
            for control in filterfalse(components.is_slider, controls):
                with st.container(width=_MENU_WIDTH):
                    widgets.draw(settings, control.name)
    request = display.live(page, chart_texts, () if aside else controls)
    _class_stage(lesson, revealed=True)
    with st.container(horizontal=True):
        if controls:
            back = {"lesson": lesson.slug, "revealed": "true"}
            st.button("Back to the preset", on_click=address.replace, args=(back,))
        # A link would carry the values of before the last slider move.
        if st.button("Explore with every control"):
            st.switch_page(page_at(page), query_params=chart_texts)
        if request:
            takeaway.take_away(settings, request, lesson.title)
    with st.container(width=_TEXT_WIDTH):
        _explain(lesson)
        _next_button(lessons, lesson)


def _class_panel() -> None:
    """Start a class, and its controls. The browser runs the class, so this script never sees it."""
    st.html(f"<style>{lecturer_style()}</style>")
    site = address.link("").removesuffix(st.session_state["path"])
    components.mount("class-panel", "class-panel", site=site, isLocal=address.is_local(site))


def _class_stage(lesson: Lesson, *, revealed: bool) -> None:
    """Tells a running class where the lecturer is, and shows its votes or samples."""
    components.mount("class-stage", "class-stage", lesson=lesson.slug, revealed=revealed)


def _contents(lessons: Mapping[str, Lesson], current: Lesson) -> None:
    numbers = {slug: number for number, slug in enumerate(lessons, 1)}
    if st.session_state.get("lessons.lesson") != current.slug:
        st.session_state["lessons.lesson"] = current.slug
    st.radio(
        "Lessons",
        list(lessons),
        format_func=lambda slug: address.as_text(f"{numbers[slug]}. {lessons[slug].question}"),
        key="lessons.lesson",
        on_change=lambda: address.replace({"lesson": st.session_state["lessons.lesson"]}),
    )
    with st.popover("Handouts", icon=":material/print:"):
        takeaway.download(
            "This lesson (HTML)",
            lambda: lessons_handout(current.question, [current]),
            f"{current.slug}.html",
        )
        takeaway.download(
            "The whole course (HTML)",
            lambda: lessons_handout(COURSE, list(lessons.values())),
            "mile-course.html",
        )


def _ask(lesson: Lesson) -> None:
    st.title(address.as_text(lesson.question), anchor=False)
    st.subheader("Predict", anchor=False)
    st.markdown(lesson.predict)
    if lesson.choices:
        st.radio("Your prediction", lesson.choices, index=None, key=f"guess.{lesson.slug}")
    _class_stage(lesson, revealed=False)

    def reveal() -> None:
        st.session_state["prediction"] = lesson.slug, st.session_state.get(f"guess.{lesson.slug}")
        address.edit("revealed", "true")

    st.button("Reveal the answer", type="primary", on_click=reveal)
    st.caption(lesson.opening_terms)


def _verdict(lesson: Lesson) -> None:
    if not lesson.choices:
        return
    answer = lesson.choices[lesson.answer]
    slug, guess = st.session_state.get("prediction", (None, None))
    opening = "**The answer:**"
    if slug == lesson.slug and guess:
        opening = "**You were right:**" if guess == answer else f"You said: {guess} {opening}"
    st.markdown(f"{opening} {answer}")


def _explain(lesson: Lesson) -> None:
    st.subheader("Why", anchor=False)
    st.markdown(lesson.explanation)
    st.subheader("Exercise", anchor=False)
    st.markdown(lesson.exercise)
    with st.expander("Solution", key=f"solution.{lesson.slug}"):
        st.markdown(lesson.solution)
    st.caption(glossary.as_markdown(lesson.text))


def _next_button(lessons: Mapping[str, Lesson], current: Lesson) -> None:
    slugs = list(lessons)
    if later := slugs[slugs.index(current.slug) + 1 :]:
        following = {"lesson": later[0]}
        st.button("Next lesson", type="primary", on_click=address.replace, args=(following,))
