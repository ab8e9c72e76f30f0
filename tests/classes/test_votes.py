"""Joining, voting and steering, and the limits on them."""

import csv
import gzip
import io
import json
import os
import random

import pytest

from mile_core.site import markup
from mile_core.site.classes import limits
from mile_core.site.lessons import all_lessons

OWN = """+++
title = "=Größe <b>matters</b>"
preset = "{preset}"
choices = {choices}
answer = 1
+++
## Predict
Is $\\rho < 1$? <script>alert(1)</script>
## Explanation
Because.
## Exercise
Try.
## Solution
Done.
"""


@pytest.fixture
def write_lesson(tmp_path, monkeypatch):
    monkeypatch.setenv("MILE_LESSONS", str(tmp_path))

    def write(choices, preset="/iv"):
        text = OWN.format(choices=json.dumps(choices), preset=preset)
        (tmp_path / "13-mine.md").write_text(text, encoding="utf-8")
        os.utime(tmp_path / "13-mine.md", (0, len(text)))  # Two writes may share a clock tick.

    return write


def tallies(lecturer):
    return list(csv.DictReader(io.StringIO(lecturer.ask("tallies.csv").body.decode("utf-8-sig"))))


@pytest.mark.parametrize("seed", range(5))
def test_any_history_of_votes_leaves_each_devices_last_one_in_each_round(hall, seed):
    rng, lecturer = random.Random(seed), hall.start()
    students = lecturer.students(6)
    rounds, slug = {"nickell": [{}], "between": [{}]}, "nickell"
    is_open = dict.fromkeys(rounds, True)
    for _ in range(120):
        hall.clock.now += 1
        event = rng.choices(["vote", "close", "again", "move"], [20, 3, 1, 2])[0]
        if event == "vote":
            number, choice = rng.randrange(6), rng.randrange(3)
            assert students[number].vote(choice).status == (200 if is_open[slug] else 409)
            if is_open[slug]:
                rounds[slug][-1][number] = choice
        elif event == "close":
            is_open[slug] = not is_open[slug]
            lecturer.command("voting", open=is_open[slug])
        elif event == "again":
            lecturer.command("again")
            rounds[slug].append({})
            is_open[slug] = True
        else:
            slug = rng.choice(list(rounds))
            lecturer.show(slug)
        assert lecturer.board["voted"] == len(rounds[slug][-1])
    assert [each.screen["vote"] for each in students] == list(map(rounds[slug][-1].get, range(6)))
    expected = [
        (name, number, list(votes.values()).count(choice))
        for name, history in rounds.items()
        for number, votes in enumerate(history, 1)
        for choice in range(3 if votes else 0)
    ]
    assert [(r["lesson"], int(r["round"]), int(r["votes"])) for r in tallies(lecturer)] == expected


def test_a_reload_is_the_same_student_and_a_look_at_the_page_is_none(hall):
    lecturer = hall.start()
    student = lecturer.student()
    student.vote(1)
    hall.ask(f"/{lecturer.code}")  # As a chat's link preview does.
    again = hall.ask(f"/{lecturer.code.lower()}", cookie=f"other=1; {student.cookie}")
    assert again.headers["set-cookie"].startswith(f"{student.cookie};")
    assert "path" not in again.headers["set-cookie"].lower()  # A proxy may have changed it.
    assert (lecturer.board["joined"], student.screen["vote"]) == (1, 1)
    assert "cookies" in hall.ask(f"/{lecturer.code}/state").json["message"]


def test_a_late_vote_counts_for_no_other_question(hall):
    lecturer = hall.start()
    student = lecturer.student()
    late = {"round": student.screen["round"]["id"], "choice": 0}
    lecturer.command("again")
    assert student.ask("vote", late).status == 409
    lecturer.show("between")
    assert student.ask("vote", late).status == 409
    lecturer.show(revealed=True)
    assert student.vote(0).status == 409
    lecturer.show(revealed=False)  # Back, but the answer has been seen.
    assert student.vote(0).status == 409
    assert tallies(lecturer) == []


def test_bars_wait_for_the_lecturer_and_then_show_both_rounds(hall):
    lecturer = hall.start()
    students = lecturer.students(3)
    for student, choice in zip(students, [0, 0, 2], strict=True):
        student.vote(choice)
    assert (lecturer.board["voted"], lecturer.board["bars"]) == (3, None)
    assert lecturer.counts() == [[2, 0, 1]]
    first = lecturer.board["round"]["id"]
    assert lecturer.ask("again", {"round": first}).json["bars"] is None
    assert lecturer.ask("again", {"round": first}).status == 409  # A double click.
    students[0].vote(2)
    assert lecturer.counts() == [[2, 0, 1], [0, 0, 1]]
    assert lecturer.show(revealed=True).json["bars"] is None
    assert [student.screen["vote"] for student in students] == [2, 0, 2]


def test_a_phone_hears_of_each_change_and_only_of_changes(hall):
    lecturer = hall.start()
    student, other = lecturer.students(2)
    for change, is_news in [
        (lambda: other.vote(1), False),
        (lambda: lecturer.command("bars", shown=True), False),
        (lambda: student.vote(0), True),  # From a second tab.
        (lambda: lecturer.command("voting", open=False), True),
        (lambda: lecturer.command("again"), True),
        (lambda: lecturer.show(revealed=True), True),
        (lambda: lecturer.show(revealed=True, t="7"), False),
        (lambda: lecturer.show("between"), True),
    ]:
        tag = student.screen["tag"]
        change()
        reply = student.ask(f"state?seen={tag}")
        assert reply.status == (200 if is_news else 204)
        assert reply.headers["connection"] == "close"


@pytest.mark.parametrize("lesson", all_lessons()[0].values(), ids=lambda lesson: lesson.slug)
def test_no_answer_reaches_a_phone_before_the_reveal(hall, lesson):
    lecturer = hall.start(lesson.slug)
    student = lecturer.student()
    lecturer.command("bars", shown=True)
    right = student.vote(lesson.answer).json
    wrong = student.vote((lesson.answer + 1) % len(lesson.choices)).json
    assert {name for name in right if right[name] != wrong[name]} == {"tag", "vote"}
    assert set(right) == {"tag", "question", "round", "vote"}
    assert set(right["question"]) == {"heading", "text", "choices", "terms"}
    assert lesson.title not in str(right) and student.draw().status == 409

    lecturer.show(revealed=True)
    answer = student.screen["answer"]
    assert (answer["heading"], answer["right"]) == (lesson.title, lesson.answer)
    assert markup.html(lesson.explanation) in answer["explanation"]
    assert [control["name"] for control in answer["controls"]] == list(lesson.sliders)
    assert all(answer["settings"][each["name"]] in each["stops"] for each in answer["controls"])


def test_only_the_key_steers_a_class_and_classes_keep_apart(hall):
    first, second = hall.start(), hall.start("between")
    student = first.student()
    student.vote(2)
    commands = ["show", "bars", "display", "again", "voting", "end"]
    requests = [(name, {}) for name in commands]
    requests += [(name, None) for name in ("board", "samples", "tallies.csv")]
    for action, body in requests:
        for key in ("", first.code, second.key, student.cookie, "é"):
            headers = {"mile-class-key": key, "cookie": student.cookie}
            assert hall.ask(f"/{first.code}/{action}", body, **headers).status == 403
    assert (first.counts(), second.board["joined"]) == ([[0, 0, 1]], 0)
    second.ask("end", {})
    assert student.screen["vote"] == 2


def test_a_class_ends_by_hand_or_when_its_lecturer_has_left(hall):
    ended, left, attended = hall.start(), hall.start(), hall.start()
    students = [each.student() for each in (ended, left, attended)]
    ended.ask("end", {})
    hall.clock.now += limits.IDLE_SECONDS - 1
    attended.ask("board")
    assert [each.ask("state").status for each in students] == [404, 200, 200]
    hall.clock.now += 2
    assert [each.ask("state").status for each in students] == [404, 404, 200]
    assert students[1].screen == {"message": "This class has ended."}
    assert b"This class has ended" in hall.ask(f"/{left.code}").body


def test_a_lecturers_own_lesson_stays_text_and_an_edit_keeps_earlier_votes(hall, write_lesson):
    write_lesson(["=1+1", '<i>No</i>, "never"'])
    lecturer = hall.start("mine")
    student = lecturer.student()
    question = student.vote(1).json["question"]
    assert "<script>" not in question["text"] and "<math" in question["text"]
    assert question["choices"][1].startswith("&lt;i&gt;No")
    write_lesson(["Yes", "Perhaps", "No"])
    lecturer.show()
    assert student.screen["vote"] is None
    student.vote(2)
    assert [(row["choice"], row["correct"], row["votes"]) for row in tallies(lecturer)] == [
        ("'=1+1", "yes", "0"),
        ('<i>No</i>, "never"', "no", "1"),
        ("Yes", "yes", "0"),
        ("Perhaps", "no", "0"),
        ("No", "no", "1"),
    ]
    assert tallies(lecturer)[0]["question"] == "'=Größe <b>matters</b>"


def test_a_lesson_without_choices_or_a_design_is_only_followed(hall, write_lesson):
    write_lesson([], "/tables?view=bound")
    lecturer = hall.start("mine")
    student = lecturer.student()
    assert student.vote(0).status == 400
    lecturer.show(revealed=True)
    assert (student.screen["answer"]["right"], student.draw().status) == (None, 409)


@pytest.mark.parametrize(
    ("body", "status", "text"),
    [
        ({"round": 1, "choice": 3}, 400, "no such choice"),
        ({"round": 1, "choice": -1}, 400, "no such choice"),
        ({"round": 1, "choice": True}, 400, "choice must be a whole number"),
        ({"choice": 0}, 400, "round must be a whole number"),
        ([0], 400, "JSON object"),
        (b"\xff{", 400, "JSON object"),
        (b" " * 8001, 413, "at most 8,000 bytes"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_bad_vote_is_refused_with_its_cause(hall, body, status, text):
    lecturer = hall.start()
    reply = lecturer.student().ask("vote", body)
    assert reply.status == status and text in reply.json["message"]
    assert lecturer.board["voted"] == 0


def test_a_bad_command_is_refused_with_its_cause(hall):
    lecturer, start = hall.start(), {"site": "http://192.0.2.1/", "lesson": "nickell"}
    for reply, text in [
        (hall.ask("/start", start | {"lesson": "gone"}), "cannot find this lesson"),
        (hall.ask("/start", start | {"site": "here"}), "web address"),
        (hall.ask("/start", start | {"site": "http://["}), "web address"),
        (hall.ask("/start", start, **{"content-type": "text/plain"}), "application/json"),
        (lecturer.show(t=5), "must be text"),
        (lecturer.command("display", display="slides"), "one of chart, votes, samples"),
        (lecturer.command("dance"), "no such request"),
    ]:
        assert 400 <= reply.status < 500 and text in reply.json["message"]


def test_a_typed_code_or_a_stray_slash_leads_to_the_class(hall):
    code = hall.start().code
    assert hall.ask("").headers["location"] == "class/"
    assert b"<form" in hall.ask("/").body
    assert hall.ask(f"/?code=+{code.lower()}+").headers["location"] == code
    assert hall.ask(f"/{code}/").headers["location"] == f"../{code}"
    packed = hall.ask(f"/{code}", **{"accept-encoding": "gzip"}).body
    assert gzip.decompress(packed) == hall.ask(f"/{code}").body and len(packed) < 30_000


def test_a_full_class_turns_away_only_newcomers(hall):
    lecturer = hall.start()
    *students, extra = lecturer.students(limits.MOST_STUDENTS + 1)
    assert extra.first.status == 503 and "full: it has 1,000" in extra.first.json["message"]
    voted = students[-1].vote(0)
    assert voted.status == 200 and float(voted.headers["mile-pause"]) > 2
    hall.clock.now += 30  # The others have put their phones away.
    assert float(students[0].vote(0).headers["mile-pause"]) == 0.5


def test_a_full_server_turns_away_only_newcomers(hall, monkeypatch):
    monkeypatch.setattr(limits, "MOST_PHONES", 3)
    first, second = hall.start(), hall.start()
    students = [*first.students(2), *second.students(2)]
    assert [each.ask("state").status for each in students] == [200, 200, 200, 503]


def test_past_the_limit_of_classes_only_an_abandoned_empty_one_makes_way(hall):
    lecturers = []
    for _ in range(limits.MOST_CLASSES):
        hall.clock.now += 1
        lecturers.append(hall.start())
    lecturers[0].student()
    refused = hall.ask("/start", {"site": "http://192.0.2.1/", "lesson": "nickell"})
    assert refused.status == 503 and "already has 50 classes" in refused.json["message"]
    hall.clock.now += limits.EMPTY_SECONDS
    hall.start()
    assert [each.ask("board").status for each in lecturers[:3]] == [200, 404, 200]


def test_a_hasty_device_is_slowed_down_and_nobody_else(hall):
    lecturer = hall.start()
    hasty, other = lecturer.students(2)
    replies = [hasty.ask("state") for _ in range(50)]
    assert [each.status for each in replies] == [200] * 39 + [429] * 11
    assert replies[-1].headers["retry-after"] == "1" and other.vote(0).status == 200
    hall.clock.now += 1
    assert hasty.vote(1).status == 200


def test_a_question_is_asked_only_so_often(hall):
    lecturer = hall.start()
    statuses = [lecturer.command("again").status for _ in range(limits.MOST_ROUNDS)]
    assert statuses == [200] * (limits.MOST_ROUNDS - 1) + [409]
