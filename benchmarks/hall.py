"""A class of 500 on a slowed server that may open 256 files, and one phone on a slow network.

A student does what phone.js does, each request on a new connection: loads the page, asks for news
at the server's pace, downloads plotly.js, votes, fetches the chart and draws a sample. All traffic
goes to a server of its own on loopback.
"""

import asyncio
import gzip
import json
import os
import random
import re
import statistics
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np
import psutil
from playwright.sync_api import Browser

from benchmarks.tools import Figure
from mile_core.site.lessons import all_lessons
from tests.browser import harness

STUDENTS, JOIN_SECONDS, VOTE_SECONDS, DRAW_SECONDS = 500, 10, 5, 5
ALONE, PATIENCE_SECONDS = 50, 20
LESSON = all_lessons()[0]["nickell"]
# The hard limit too, so that the server cannot raise it.
FEW_FILES = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"]
NETWORK = {"downloadThroughput": 10e6 / 8, "uploadThroughput": 10e6 / 8, "latency": 20}
now = time.perf_counter


class Reply(NamedTuple):
    status: int  # 0 if the connection failed.
    head: str
    body: bytes

    def header(self, name: str) -> str:
        return re.findall(rf"(?im)^{name}: ([^;\r]*)", self.head)[0]

    def json(self) -> Any:
        is_packed = "content-encoding: gzip" in self.head
        return json.loads(gzip.decompress(self.body) if is_packed else self.body)


class Exchange(asyncio.BufferedProtocol):
    """One request. A full client would take the cores that the server needs."""

    buffer = memoryview(bytearray(1 << 18))

    def __init__(self, request: bytes) -> None:
        self.request, self.received = request, b""
        self.closed = asyncio.get_running_loop().create_future()

    def connection_made(self, transport: Any) -> None:
        transport.write(self.request)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self.buffer

    def buffer_updated(self, nbytes: int) -> None:
        if len(self.received) < len(self.buffer):  # The rest of plotly.js is read, and not kept.
            self.received += self.buffer[:nbytes]

    def connection_lost(self, error: Exception | None) -> None:
        if not self.closed.done():
            self.closed.set_result(None)


async def ask(port: int, path: str, header: str = "Accept: */*", body: object = None) -> Reply:
    content = "" if body is None else json.dumps(body)
    lines = [f"{'POST' if content else 'GET'} /class/{path} HTTP/1.1", "Host: 127.0.0.1", header]
    lines += ["Accept-Encoding: gzip", "Content-Type: application/json"]
    exchange = Exchange(
        "\r\n".join([*lines, f"Content-Length: {len(content)}", "", content]).encode()
    )
    try:
        await asyncio.get_running_loop().create_connection(lambda: exchange, "127.0.0.1", port)
        await asyncio.wait_for(exchange.closed, PATIENCE_SECONDS)
    except OSError:
        return Reply(0, "", b"")
    head, _, rest = exchange.received.partition(b"\r\n\r\n")
    return Reply(int(head.split()[1]) if head else 0, head.decode(), rest)


class Lecturer(NamedTuple):
    port: int
    code: str
    key: str

    async def ask(self, action: str, body: object = None) -> Any:
        header = f"Mile-Class-Key: {self.key}"
        return (await ask(self.port, f"{self.code}/{action}", header, body)).json()

    async def reveal(self, **settings: str) -> None:
        await self.ask("show", {"lesson": LESSON.slug, "revealed": True, "settings": settings})

    async def watch(self) -> None:
        shown = None
        while True:
            board = await self.ask("board")
            if board["display"] == "samples" and shown != board["samplesTag"]:
                shown = board["samplesTag"]
                await self.ask("samples")
            await asyncio.sleep(0.4)


async def start_class(port: int) -> Lecturer:
    for _ in range(5):  # The port is open before the server is ready.
        if (await ask(port, "")).status == 200:
            break
    body = {"site": f"http://127.0.0.1:{port}/", "lesson": LESSON.slug}
    invitation = (await ask(port, "start", body=body)).json()
    return Lecturer(port, invitation["code"], invitation["key"])


class Student:
    def __init__(self, port: int, code: str, rng: random.Random) -> None:
        self.port, self.code, self.rng = port, code, rng
        self.cookie, self.screen, self.pause, self.errors = "", {}, 1.0, 0
        self.choice: int | None = None
        self.waits: dict[str, list[float]] = {"join": [], "vote": []}
        self.first_had: dict[str, float] = {}

    async def exchange(self, action: str, body: object = None) -> None:
        reply = await ask(self.port, f"{self.code}/{action}", self.cookie, body)
        self.errors += reply.status not in (200, 204)
        if reply.status in (200, 204):
            self.pause = float(reply.header("mile-pause"))
        if reply.status == 200:
            self.screen = reply.json()

    async def join(self) -> None:
        start, page = now(), await ask(self.port, self.code)
        self.cookie = f"Cookie: {page.header('set-cookie')}"
        await self.exchange("state")
        self.waits["join"].append(now() - start)

    async def vote(self, choice: int) -> None:
        start, self.choice = now(), choice
        await self.exchange("vote", {"round": self.screen["round"]["id"], "choice": choice})
        self.waits["vote"].append(now() - start)

    async def make_up_mind(self) -> None:
        """Every fifth votes again: for another choice, or as a phone that missed the answer."""
        await self.vote(self.rng.randrange(len(LESSON.choices)))
        if self.rng.random() < 0.2:
            await self.vote(self.rng.randrange(len(LESSON.choices)))

    async def load_plotly(self, name: str) -> None:
        while (await ask(self.port, name)).status != 200:
            await asyncio.sleep(self.rng.uniform(1, 4))
        self.first_had["plotly"] = now()

    async def follow(self) -> None:
        while True:
            await asyncio.sleep(self.pause)
            await self.exchange(f"state?seen={self.screen['tag']}")
            if (answer := self.screen.get("answer")) and "answer" not in self.first_had:
                self.first_had["answer"] = now()
                query = urlencode(answer["settings"])
                chart = await ask(self.port, f"chart/{answer['page']}?{query}&stage=0")
                self.errors += chart.status != 200
                self.first_had["chart"] = now()
            if "ρ = 0.8" in self.screen.get("sample", {}).get("message", ""):
                self.first_had.setdefault("moved sample", now())


async def alone(port: int) -> list[Student]:
    """Students who each have the server to themselves."""
    lecturer = await start_class(port)
    students = [Student(port, lecturer.code, random.Random(seed)) for seed in range(ALONE)]
    for student in students:
        await student.join()
        await asyncio.sleep(0.05)
        await student.vote(0)
        await asyncio.sleep(0.05)
    await lecturer.ask("end", {})
    return students


async def within(
    seconds: float, students: list[Student], act: Callable[[Student], Awaitable[None]]
) -> None:
    """Each student acts at a random moment."""

    async def sometime(student: Student) -> None:
        await asyncio.sleep(student.rng.uniform(0, seconds))
        await act(student)

    await asyncio.gather(*map(sometime, students))


async def reach(students: list[Student], what: str, start: float) -> float:
    """The seconds from `start` until the last phone had this."""
    while now() < start + PATIENCE_SECONDS and not all(what in s.first_had for s in students):
        await asyncio.sleep(0.1)
    return max(student.first_had.get(what, np.inf) for student in students) - start


@asynccontextmanager
async def background() -> AsyncIterator[Callable[[Any], None]]:
    """Gives a function that starts a task. All of them end with the block."""
    tasks: list[asyncio.Task[None]] = []
    async with asyncio.TaskGroup() as group:
        yield lambda work: tasks.append(group.create_task(work))
        for task in tasks:
            task.cancel()


async def whole_class(server: harness.Server) -> list[Figure]:
    port, process = server.port, psutil.Process(server.pid)
    await alone(port)  # Warms the server up.
    singles, lecturer = await alone(port), await start_class(port)
    students = [Student(port, lecturer.code, random.Random(seed)) for seed in range(STUDENTS)]
    page = gzip.decompress((await ask(port, lecturer.code)).body).decode()
    (plotly,) = re.findall(r'data-plotly="(.*?)"', page)
    files = []
    await ask(port, f"chart{LESSON.preset}")  # As the lessons page does while the question is up.

    async def count_files() -> None:
        while True:
            files.append(process.num_fds())
            await asyncio.sleep(0.1)

    async with background() as start:

        async def arrive(student: Student) -> None:
            await student.join()
            start(student.follow())
            start(student.load_plotly(plotly))

        start(lecturer.watch())
        start(count_files())
        opening, cpu = now(), sum(process.cpu_times()[:2])
        await within(JOIN_SECONDS, students, arrive)
        await within(VOTE_SECONDS, students, Student.make_up_mind)
        board = await lecturer.ask("bars", {"shown": True})
        without_plotly = sum("plotly" not in student.first_had for student in students)

        revealed = now()
        await lecturer.reveal()
        answer, chart = [await reach(students, what, revealed) for what in ("answer", "chart")]
        await lecturer.ask("display", {"display": "samples"})
        await within(DRAW_SECONDS, students, lambda student: student.exchange("draw", {}))
        moved = now()
        await lecturer.reveal(rho="0.8")
        followed = await reach(students, "moved sample", moved)
        load = (sum(process.cpu_times()[:2]) - cpu) / (now() - opening)
    await lecturer.ask("end", {})
    singles += await alone(port)  # Again, in case the machine's speed drifts.

    def against_alone(kind: str) -> Figure:
        together, single = (
            np.quantile([wait for student in group for wait in student.waits[kind]], 0.95)
            for group in (students, singles)
        )
        label = f"  to {kind}: 95th percentile ÷ a student alone"
        detail = f"{together * 1e3:.1f} ms against {single * 1e3:.1f}"
        return Figure(label, together / single, detail, at_most=4)

    choices = [student.choice for student in students]
    counts = board["bars"][0]["counts"]
    wrong = sum(abs(count - choices.count(choice)) for choice, count in enumerate(counts))
    wrong += sum(student.screen["vote"] != student.choice for student in students)
    cast = sum(len(student.waits["vote"]) for student in students)
    return [
        Figure("students in the class", board["joined"], at_least=STUDENTS),
        Figure("  votes lost or counted twice", wrong, f"of {cast} sent", at_most=0),
        Figure("  requests that failed", sum(student.errors for student in students), at_most=0),
        against_alone("join"),
        against_alone("vote"),
        Figure("  phones without plotly at the reveal", without_plotly, at_most=0),
        Figure("  seconds until the last phone has the answer", answer, at_most=2),
        Figure("  and its chart", chart, at_most=2),
        Figure("  seconds until the last sample has followed a slider", followed),
        Figure("  most open files seen", max(files), at_most=256),
        Figure("  share of a core that the server used", load),
    ]


def seconds_to_question(browser: Browser, address: str, until: str = "true") -> tuple[float, float]:
    """On a new, slow phone: until the choices are on the screen, and until a script is true."""
    with browser.new_context(viewport={"width": 390, "height": 844}) as context:
        page = context.new_page()
        devtools = context.new_cdp_session(page)
        devtools.send("Network.enable")
        devtools.send("Network.emulateNetworkConditions", NETWORK | {"offline": False})
        devtools.send("Emulation.setCPUThrottlingRate", {"rate": 3})
        page.goto(address, wait_until="commit")

        def moment(condition: str) -> float:
            script = f"() => {condition} && performance.now()"
            return page.wait_for_function(script, timeout=120_000).json_value() / 1e3

        shown = f"document.body?.innerText.includes({json.dumps(LESSON.choices[-1])})"
        return moment(shown), moment(until)


def slow_phone(server: harness.Server) -> Iterator[Figure]:
    code = asyncio.run(start_class(server.port)).code
    ours, theirs = f"{server.url}/class/{code}", f"{server.url}/lessons?lesson={LESSON.slug}"
    with harness.chromium() as browser:
        rounds = [
            (
                *seconds_to_question(browser, ours, "window.Plotly"),
                seconds_to_question(browser, theirs)[0],
            )
            for _ in range(4)
        ]
    question, plotly, lessons = map(statistics.median, zip(*rounds[1:], strict=True))
    label = "a slow phone: time to the question ÷ that of /lessons"
    yield Figure(label, question / lessons, f"{question:.2f} s against {lessons:.1f}", at_most=0.1)
    yield Figure("  seconds until plotly is ready, with nothing pressed", plotly)


def measure() -> Iterator[Figure]:
    paths = os.pathsep.join(map(str, [Path(__file__).with_name("slowed"), harness.ROOT]))
    with harness.serving([*FEW_FILES, *harness.MILE], PYTHONPATH=paths) as server:
        yield from asyncio.run(whole_class(server))
    # Not slowed, which would only hold /lessons back.
    with harness.serving() as server:
        yield from slow_phone(server)
