"""A class's routes called in this process, with the real pool and a clock that a test can move."""

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import NamedTuple

import pytest

from mile_core.site.cache import CACHE
from mile_core.site.classes import classroom, limits
from mile_core.site.classes.route import ClassRoutes


class Reply(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Hall:
    """A server's classes, and the clients that a test needs."""

    def __init__(self, run, clock):
        self.routes, self.run, self.clock = ClassRoutes("/class", b"plotly"), run, clock

    def ask(self, address, body=None, **headers):
        """A GET, or with a body a POST. Bytes are sent as they are."""
        path, _, query = address.partition("?")
        headers = {"content-type": "application/json"} | headers
        scope = {
            "type": "http",
            "method": "GET" if body is None else "POST",
            "path": f"/class{path}",
            "query_string": query.encode(),
            "headers": [(name.encode(), text.encode()) for name, text in headers.items()],
            "client": ("127.0.0.1", 1),
        }
        sent = []

        async def receive():
            raw = body if isinstance(body, bytes) else json.dumps(body).encode()
            return {"type": "http.request", "body": raw}

        async def send(message):
            sent.append(message)

        self.run(self.routes(scope, receive, send))
        found = {name.decode(): text.decode() for name, text in sent[0]["headers"]}
        return Reply(sent[0]["status"], found, b"".join(m.get("body", b"") for m in sent))

    def start(self, lesson="nickell"):
        started = self.ask("/start", {"site": "http://192.0.2.1:8501/", "lesson": lesson})
        return Lecturer(self, started.json, lesson)


class Lecturer:
    def __init__(self, hall, invitation, lesson):
        self.hall, self.lesson = hall, lesson
        self.code, self.key = invitation["code"], invitation["key"]

    def ask(self, action, body=None):
        return self.hall.ask(f"/{self.code}/{action}", body, **{"mile-class-key": self.key})

    @property
    def board(self):
        return self.ask("board").json

    def show(self, lesson=None, revealed=False, **settings):
        self.lesson = lesson or self.lesson
        return self.ask("show", {"lesson": self.lesson, "revealed": revealed, "settings": settings})

    def command(self, action, **fields):
        return self.ask(action, {"round": self.board["round"]["id"], **fields})

    def counts(self):
        return [each["counts"] for each in self.command("bars", shown=True).json["bars"]]

    def samples(self):
        """The projector's picture, once the pool has done all that was ordered."""

        async def finish():
            await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

        self.hall.run(finish())
        return self.ask("samples").json

    def student(self):
        page = self.hall.ask(f"/{self.code}", **{"accept-encoding": "gzip"})
        return Student(self.hall, self.code, page.headers["set-cookie"].partition(";")[0])

    def students(self, count):
        return [self.student() for _ in range(count)]


class Student:
    def __init__(self, hall, code, cookie):
        self.hall, self.code, self.cookie = hall, code, cookie
        self.first = self.ask("state")

    def ask(self, action, body=None):
        return self.hall.ask(f"/{self.code}/{action}", body, cookie=self.cookie)

    @property
    def screen(self):
        return self.ask("state").json

    def vote(self, choice):
        return self.ask("vote", {"round": self.screen["round"]["id"], "choice": choice})

    def draw(self):
        return self.ask("draw", {})


@pytest.fixture(scope="module")
def pool():
    CACHE.start(1, 1)
    yield CACHE
    CACHE.stop()


@pytest.fixture
def hall(monkeypatch):
    clock = SimpleNamespace(now=time.monotonic())
    for module in (classroom, limits):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    seeds = iter(range(100))
    monkeypatch.setattr(classroom.secrets, "randbits", lambda bits: next(seeds))
    # Playwright leaves its own event loop running in the main thread.
    with ThreadPoolExecutor(1) as thread:
        runner = asyncio.Runner()
        yield Hall(lambda work: thread.submit(runner.run, work).result(), clock)
        thread.submit(runner.close).result()
