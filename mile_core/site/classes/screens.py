"""What a phone and the projector are told of a class, and the tallies as CSV.

types.d.ts has the same shapes for the scripts. Before the reveal a phone gets the question and its
own vote and nothing else: not even the lesson's file name, which may give the answer away.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from mile_core.analysis.exports import spreadsheet_text
from mile_core.core import words
from mile_core.errors import MileError
from mile_core.figures import canvas, style
from mile_core.site import markup
from mile_core.site.classes.classroom import Classroom
from mile_core.site.classes.picture import class_figure
from mile_core.site.classes.samples import Draws, SamplePlan, Simulation
from mile_core.site.control_specs import control_spec, stops_of
from mile_core.site.lessons import Lesson
from mile_core.site.pages import PAGES
from mile_core.site.settings import Settings

Json = dict[str, Any]
_ROUNDS_SHOWN = 2


def phone_tag(room: Classroom, device: str) -> str:
    """A short text that changes whenever `phone_screen` does."""
    topic = room.topic
    samples = room.samples.revision if device in topic.seats else ""
    return f"{room.revision}.{topic.round.votes.get(device, '')}.{samples}"


def phone_screen(room: Classroom, device: str) -> Json:
    """All that one student's phone shows."""
    topic, votes = room.topic, [each.votes.get(device) for each in room.topic.rounds]
    screen = {
        "tag": phone_tag(room, device),
        "question": _question(topic.lesson),
        "round": {"id": topic.round.id, "number": len(votes), "open": topic.round.is_open},
        "vote": votes[-1],
    }
    if room.is_revealed:
        screen["answer"] = _answer(topic.lesson)
        screen["vote"] = next((vote for vote in reversed(votes) if vote is not None), None)
        if device in topic.seats:
            screen["sample"] = _own_sample(room.samples.outcome, topic.seats[device])
    return screen


@lru_cache(maxsize=64)
def _question(lesson: Lesson) -> Json:
    return {
        "heading": lesson.question,
        "text": markup.html(lesson.predict),
        "choices": [markup.line(choice) for choice in lesson.choices],
        "terms": markup.note(lesson.opening_terms),
    }


@lru_cache(maxsize=64)
def _answer(lesson: Lesson) -> Json:
    PAGES[lesson.page](settings := Settings(lesson.settings))
    controls = [settings.controls[name] for name in dict.fromkeys(lesson.sliders)]
    return {
        "heading": lesson.title,
        "right": lesson.answer if lesson.choices else None,
        "explanation": markup.explanation(lesson, 2),
        "page": lesson.page,
        "settings": lesson.settings | {c.name: c.text(settings.values[c.name]) for c in controls},
        "controls": [control_spec(c, stops_of(c, settings.values[c.name])) for c in controls],
        "draws": lesson.simulates_estimates,
    }


def _own_sample(outcome: Simulation | MileError | None, seat: int) -> Json:
    if isinstance(outcome, MileError):
        return {"number": seat + 1, "message": str(outcome)}
    if outcome is None or seat >= len(outcome.students):
        return {"number": seat + 1, "message": "Drawing your sample…"}
    plan, own = outcome.plan, outcome.students[seat : seat + 1]
    truth = float(own.truths[0])
    ends = {}
    for method in plan.methods:
        estimate, reach = float(own.estimates(method)[0]), float(own.half_widths(method)[0])
        ends[method] = [estimate - reach, estimate, estimate + reach]
    low, high = canvas.span([truth, *np.ravel(list(ends.values()))], 0.04)

    def place(value: float) -> float | None:
        return None if math.isnan(value) else min(max((value - low) / (high - low), 0), 1)

    rows = []
    for method, (start, estimate, end) in ends.items():
        row = {"label": style.label(method), "colour": style.stroke(method)["color"]}
        row |= {"estimate": "failed", "interval": "", "holds": _holds(own, method), "places": []}
        if math.isfinite(estimate):
            row["estimate"] = words.beside(estimate, truth)
            row["places"] = [place(start), place(estimate), place(end)]
        if row["holds"] is not None:
            row["interval"] = f"{words.beside(start, truth)} to {words.beside(end, truth)}"
        rows.append(row)
    return {
        "number": seat + 1,
        "message": " ".join([_setting(plan, truth), *plan.notices]),
        "truth": place(truth),
        "rows": rows,
        "others": [
            {"label": f"{style.label(name)} interval", "holds": _holds(own, name)}
            for name in plan.intervals
        ],
    }


def _holds(own: Draws, name: str) -> bool | None:
    covers = own.covers(name)[0]
    return None if math.isnan(covers) else bool(covers)


def _setting(plan: SamplePlan, truth: float) -> str:
    sentence = f"The truth is {style.symbol(plan.parameter)} = {words.number(truth, 6)}."
    if not plan.settings:
        return sentence
    values = "; ".join(f"{name}\u00a0=\u00a0{value}" for name, value in plan.settings)
    return f"{sentence} The class's settings: {values}."


def board(room: Classroom) -> Json:
    """What the lecturer's page shows, but for `samples_answer`."""
    topic, lesson = room.topic, room.topic.lesson
    shows_bars = room.display == "votes" if room.is_revealed else topic.shows_bars
    rounds = list(enumerate(topic.rounds, 1))
    rounds = [(number, each) for number, each in rounds if each.votes] or rounds[-1:]
    bars = [{"number": number, "counts": topic.tally(each)} for number, each in rounds]
    return {
        "lesson": lesson.slug,
        "revealed": room.is_revealed,
        "display": room.display,
        "joined": len(room.students),
        "choices": _question(lesson)["choices"],
        "right": lesson.answer if room.is_revealed else None,
        "round": {"id": topic.round.id, "number": len(topic.rounds), "open": topic.round.is_open},
        "voted": len(topic.round.votes),
        "bars": bars[-_ROUNDS_SHOWN:] if shows_bars else None,
        "draws": lesson.simulates_estimates,
        "drawn": len(topic.seats),
        "samplesTag": f"{room.samples.revision}.{len(topic.seats)}",
        "samplesCurrent": room.samples.is_current,
    }


def samples_answer(room: Classroom) -> Json | None:
    """The class's samples, as the chart route would answer; None until the first are computed."""
    outcome = room.samples.outcome
    if outcome is None:
        return None
    if isinstance(outcome, MileError):
        return {"figure": None, "reading": str(outcome), "notices": [], "notes": [], "scores": []}
    plan, drawn = outcome.plan, len(room.topic.seats)
    figure, notices = class_figure(outcome, drawn)
    students = outcome.students[:drawn]
    failures = {m: int((~np.isfinite(students.estimates(m))).sum()) for m in plan.methods}
    if failed := [f"{n} for {style.label(method)}" for method, n in failures.items() if n]:
        notices.append(f"Fits that failed are left out: {words.listing(failed)}.")

    scores = []
    for name in (*plan.methods, *plan.intervals):
        ours, usual = students.covers(name), outcome.distribution.covers(name)
        ours, usual = ours[~np.isnan(ours)], usual[~np.isnan(usual)]
        if len(usual):
            score = {"label": style.label(name), "held": int(ours.sum()), "of": len(ours)}
            scores.append(score | {"usual": f"{usual.mean():.0%}"})
    return {
        "figure": figure,
        "reading": _setting(plan, plan.truth),
        "notices": [*plan.notices, *notices],
        "notes": list(plan.notes),
        "scores": scores,
    }


def tallies_csv(room: Classroom) -> str:
    """A row for each choice in each round that anyone voted in."""
    rows = []
    for topic in room.topics.values():
        lesson = topic.lesson
        for number, each in enumerate(topic.rounds, 1):
            for index, votes in enumerate(topic.tally(each) if each.votes else []):
                correct = "yes" if index == lesson.answer else "no"
                choice = lesson.choices[index]
                rows.append((lesson.slug, lesson.question, number, choice, correct, votes))
    columns = ["lesson", "question", "round", "choice", "correct", "votes"]
    return spreadsheet_text(pd.DataFrame(rows, columns=columns))
