"""What a class is doing: its lesson, its students and their votes."""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count

from starlette.exceptions import HTTPException

from mile_core.site.classes import limits
from mile_core.site.classes.limits import RateLimit
from mile_core.site.classes.samples import ClassSamples
from mile_core.site.lessons import Lesson

# No vowels, so that a code spells neither a word nor one of the route's own paths.
CODE_LETTERS, CODE_LENGTH = "BCDFGHJKMNPQRSTVWXZ", 5
# What the projector shows after the reveal.
DISPLAYS = ("chart", "votes", "samples")


@dataclass
class Round:
    """One asking of a question."""

    id: int  # Unique in its class, so that a late vote cannot count for the next question.
    is_open: bool = True
    votes: dict[str, int] = field(default_factory=dict)  # The choice of each device.


@dataclass
class Topic:
    """A lesson as one class has taken it."""

    lesson: Lesson
    rounds: list[Round]
    shows_bars: bool = False
    seats: dict[str, int] = field(default_factory=dict)  # Each device's sample, in drawing order.

    @property
    def round(self) -> Round:
        """The latest round."""
        return self.rounds[-1]

    def tally(self, of: Round) -> list[int]:
        """A round's votes for each choice."""
        votes = list(of.votes.values())
        return [votes.count(choice) for choice in range(len(self.lesson.choices))]


class Classroom:
    """One class. Students are known only by a random name that their browser keeps."""

    topic: Topic

    def __init__(self, code: str, lesson: Lesson, seed: int) -> None:
        self.code, self.key = code, secrets.token_urlsafe(24)
        self.students: dict[str, RateLimit] = {}
        self.topics: dict[tuple[object, ...], Topic] = {}
        self.is_revealed, self.display = False, DISPLAYS[0]
        self.settings: dict[str, str] = {}
        self.samples = ClassSamples(seed)
        self.revision = 0  # Counts the changes that every phone must hear of.
        self.last_steered = time.monotonic()
        self._lecturer_rate = RateLimit(*limits.LECTURER_RATE)
        self._round_ids = count(1)
        self.topic = self._topic_of(lesson)

    def admit_lecturer(self, key: str) -> None:
        """Refuse a request unless it has the key that the starting browser was given."""
        if not secrets.compare_digest(key.encode(), self.key.encode()):
            raise HTTPException(403, "Only the browser that started this class can steer it.")
        self._lecturer_rate.spend()
        self.last_steered = time.monotonic()

    def admit_student(self, device: str) -> None:
        """Count a device's request. Its first one joins the class."""
        if device not in self.students:
            if len(self.students) >= limits.MOST_STUDENTS:
                raise HTTPException(
                    503, f"This class is full: it has {len(self.students):,} students."
                )
            self.students[device] = RateLimit(*limits.STUDENT_RATE)
        self.students[device].spend()

    def show(self, lesson: Lesson, revealed: bool, settings: Mapping[str, str]) -> None:
        """Follow the projector to a lesson, and to these changes from its preset."""
        topic = self._topic_of(lesson)
        if topic is not self.topic or revealed != self.is_revealed:
            self.display = DISPLAYS[0]
            self.samples.clear()
            self.revision += 1
        if lesson != topic.lesson:  # Its file was edited.
            topic.lesson = lesson
            self.revision += 1
        self.topic, self.is_revealed, self.settings = topic, revealed, dict(settings)
        if revealed:
            topic.round.is_open = False
        self._order_samples()

    def set_display(self, display: str) -> None:
        """Choose among `DISPLAYS`."""
        if display not in DISPLAYS:
            raise HTTPException(400, f"The display must be one of {', '.join(DISPLAYS)}.")
        self.display = display
        self._order_samples()

    def set_voting(self, round_id: int, is_open: bool) -> None:
        """Close the present round, or open it again."""
        self._round_on_screen(round_id).is_open = is_open
        self.revision += 1

    def ask_again(self, round_id: int) -> None:
        """Close this round, and open a new one with the bars hidden."""
        last = self._round_on_screen(round_id)
        if len(self.topic.rounds) >= limits.MOST_ROUNDS:
            raise HTTPException(409, f"A question can be asked at most {limits.MOST_ROUNDS} times.")
        last.is_open = self.topic.shows_bars = False
        self.topic.rounds.append(Round(next(self._round_ids)))
        self.revision += 1

    def vote(self, device: str, round_id: int, choice: int) -> None:
        """Record a device's choice, in place of any that it made in this round."""
        present = self._round_on_screen(round_id)
        if not present.is_open:
            raise HTTPException(409, "The vote had closed.")
        if not 0 <= choice < len(self.topic.lesson.choices):
            raise HTTPException(400, "This question has no such choice.")
        present.votes[device] = choice

    def draw(self, device: str) -> None:
        """Give a device the next sample. Drawing again gives it the same one."""
        if not (self.is_revealed and self.topic.lesson.simulates_estimates):
            raise HTTPException(409, "There is no sample to draw at the moment.")
        self.topic.seats.setdefault(device, len(self.topic.seats))
        self._order_samples()

    def _topic_of(self, lesson: Lesson) -> Topic:
        # Votes on one list of choices say nothing about another.
        name = lesson.slug, lesson.choices
        if name not in self.topics:
            self.topics[name] = Topic(lesson, [Round(next(self._round_ids))])
        return self.topics[name]

    def _round_on_screen(self, round_id: int) -> Round:
        if self.is_revealed or round_id != self.topic.round.id:
            raise HTTPException(409, "The vote had closed.")
        return self.topic.round

    def _order_samples(self) -> None:
        """For all who have joined, so that those who draw later need not wait."""
        lesson, is_wanted = self.topic.lesson, self.topic.seats or self.display == "samples"
        if self.is_revealed and lesson.simulates_estimates and is_wanted:
            self.samples.order(lesson, self.settings, len(self.students))


class Classrooms:
    """The classes of one server."""

    def __init__(self) -> None:
        self.audience = limits.Audience()
        self._rooms: dict[str, Classroom] = {}
        self._start_rate = RateLimit(*limits.START_RATE)

    def start(self, lesson: Lesson) -> Classroom:
        """A new class, at this lesson's question."""
        self._start_rate.spend()
        self.expire()
        if len(self._rooms) >= limits.MOST_CLASSES:
            self._make_way()
        code = ""
        while not code or code in self._rooms:
            code = "".join(secrets.choice(CODE_LETTERS) for _ in range(CODE_LENGTH))
        self._rooms[code] = Classroom(code, lesson, secrets.randbits(32))
        return self._rooms[code]

    def find(self, code: str) -> Classroom:
        """The class with this code, in upper or lower case. Refuses if there is none."""
        room = self._rooms.get(code.upper())
        if room and _idle_seconds(room) <= limits.IDLE_SECONDS:
            return room
        self.expire()
        raise HTTPException(404, "This class has ended.")

    def join(self, room: Classroom, device: str) -> None:
        """Count a student's request against the limits of the class and of the server."""
        if device not in room.students and self.audience.size >= limits.MOST_PHONES:
            raise HTTPException(
                503, f"This server is full: it serves {limits.MOST_PHONES:,} phones."
            )
        room.admit_student(device)
        self.audience.note(device)

    def end(self, room: Classroom) -> None:
        """Forget a class and its votes."""
        room.samples.clear()
        del self._rooms[room.code]

    def expire(self) -> None:
        """End the classes whose lecturers have left."""
        for room in list(self._rooms.values()):
            if _idle_seconds(room) > limits.IDLE_SECONDS:
                self.end(room)

    def _make_way(self) -> None:
        empty = [room for room in self._rooms.values() if not room.students]
        oldest = max(empty, key=_idle_seconds, default=None)
        if oldest is None or _idle_seconds(oldest) < limits.EMPTY_SECONDS:
            raise HTTPException(
                503, f"This server already has {limits.MOST_CLASSES} classes. End one of them."
            )
        self.end(oldest)


def _idle_seconds(room: Classroom) -> float:
    return time.monotonic() - room.last_steered
