"""A lecturer's own lesson files."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from mile_core import MileError
from mile_core.site.handout import lessons_handout
from mile_core.site.lessons import all_lessons, read_lesson
from mile_core.site.pages import request_at

HERE = Path(__file__).parent
TEXT = """+++
question = "Does Größe matter?"
title = "Größe matters"
preset = "/dynamic-panel?n=50&view=data"
sliders = ["n"]
choices = ["Yes", "No"]
answer = 2
+++
## Predict
Is $\\rho < 1$?
## Explanation
Because.
## Exercise
Try.
## Solution
Done.
"""


@pytest.fixture
def lesson_from(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "05a-mine.md").write_bytes(text.encode(encoding))
        return read_lesson(tmp_path / "05a-mine.md")

    return read


def test_a_file_in_a_folder_joins_the_course_in_order(lesson_from, tmp_path, monkeypatch):
    lesson = lesson_from(TEXT)
    assert (lesson.title, lesson.choices[lesson.answer]) == ("Größe matters", "No")
    (tmp_path / "broken.md").write_text("Just words.")
    monkeypatch.setenv("MILE_LESSONS", str(tmp_path))
    lessons, problems = all_lessons()
    assert list(lessons)[list(lessons).index("mine") - 1] == "two-stories"
    assert [problem.partition(":")[0] for problem in problems] == ["broken.md"]


def test_a_file_in_the_first_format_is_the_lesson_that_it_was():
    lesson = read_lesson(HERE / "released_lesson.md")
    assert lesson.question == lesson.title == "Large effects help the MLE"
    assert (lesson.sliders, lesson.choices[lesson.answer]) == (("lam",), "It shrinks.")
    assert (lesson.listed, lesson.solution) == (True, r"Near $\lambda = 4$.")
    assert lessons_handout("Mine", [lesson]).count(lesson.title) == 1


def test_a_released_lessons_address_keeps_its_preset():
    released = json.loads((HERE / "released_presets.json").read_text(encoding="utf-8"))
    assert {slug: all_lessons(opened=slug)[0][slug].preset for slug in released} == released
    listed = list(all_lessons()[0])
    assert listed[0] == "more-data"
    assert [slug for slug in listed if slug in released] == [
        slug for slug in released if slug != "two-peaks"
    ]


def test_every_shipped_lesson_goes_by_a_question():
    lessons, problems = all_lessons(opened="two-peaks")
    assert not problems
    assert all(each.question.endswith("?") and each.choices for each in lessons.values())
    assert "Blundell and Bond" in lessons["system-gmm"].opening_terms
    assert "stationary" not in lessons["system-gmm"].opening_terms


@pytest.mark.parametrize(
    ("name", "follows"),
    [("02a", "invariance"), ("04b", "long-panel"), ("07a", "non-normal"), ("13", "ranks")],
)
def test_a_numbered_file_comes_straight_after_its_lesson(name, follows, tmp_path):
    (tmp_path / f"{name}-mine.md").write_text(TEXT, encoding="utf-8")
    slugs = list(all_lessons(tmp_path)[0])
    assert slugs[slugs.index("mine") - 1] == follows


def test_a_link_made_under_a_base_path_is_a_preset(lesson_from):
    hub = TEXT.replace(
        '"/dynamic-panel', '"https://hub.example.org/user/a/proxy/8501/dynamic-panel'
    )
    assert request_at(lesson_from(hub).preset).key == request_at(lesson_from(TEXT).preset).key


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_lesson(lesson_from, encoding):
    assert lesson_from(TEXT.replace("\n", "\r\n"), encoding) == lesson_from(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("title", "titel", "Unknown field 'titel'"),
        ("answer = 2", "answer = 3", "number of the right choice"),
        ("answer = 2", 'answer = "No"', "whole number"),
        ("answer = 2", 'answer = 2\nlisted = "no"', "true or false"),
        ('matters"', "matters", "not valid TOML"),
        ("n=50", "n=1", "n=1 is not a whole number from 2"),
        ("/dynamic-panel", "/nowhere", "No chart lives at /nowhere"),
        ('["n"]', '["k"]', "no control 'k'"),
        ("## Solution\nDone.", "", "exactly these sections"),
    ],
)
def test_a_mistake_is_named(lesson_from, old, new, cause):
    with pytest.raises(MileError, match=cause):
        lesson_from(TEXT.replace(old, new))


def test_a_lecturers_text_stays_text_in_a_handout(lesson_from):
    markup = "<marquee>moving</marquee>"
    lesson = replace(
        lesson_from(TEXT), question=markup, title=f"{markup}!", explanation=f"{markup} ${markup}$"
    )
    html = lessons_handout(markup, [lesson, lesson])
    assert "<marquee>" not in html
    assert "&lt;marquee&gt;moving" in html
