"""A lecture hall on one server: a crowd, a class on one lesson, and three times too many.

A visitor does what a browser does: runs the page over Streamlit's websocket and keeps it open,
loads our scripts, and asks the chart route. All traffic goes to a server of its own on loopback.
With QUICK=1 in the environment each part takes a third as long. SLOWED=1 slows the server's
Python about twofold, as on an old laptop. Or MAC=1 starts it with a soft limit of 256 open files,
on a machine that reports 16 cores and can only spawn workers.
"""

import asyncio
import gzip
import json
import os
import random
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

from benchmarks.tools import Figure
from mile_core.registry import MODELS
from mile_core.site import machine
from mile_core.site.pages import request_at
from tests.browser import harness
from tests.site.walks import views_of

SHARE = 3 if os.environ.get("QUICK") else 1
PAUSE, ARRIVAL, MOVES, OVERLOAD_SECONDS = 5.0, 10.0, 12 // SHARE, 15 / SHARE
PAGES, LESSON = ("dynamic-panel", "iv"), "lessons?lesson=many-instruments&revealed=true"
CHECKED = 60  # Answers compared with the library's own charts.
SEEDS = count(1)


class Reply(NamedTuple):
    address: str
    status: int
    body: bytes
    seconds: float


async def get(port: int, address: str) -> Reply:
    """A new connection each time, as after a pause. A full client would take the server's cores."""
    start = time.perf_counter()
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    headers = "Host: 127.0.0.1\r\nAccept-Encoding: gzip\r\nConnection: close"
    writer.write(f"GET {address} HTTP/1.1\r\n{headers}\r\n\r\n".encode())
    head, _, body = (await asyncio.wait_for(reader.read(), 60)).partition(b"\r\n\r\n")
    writer.close()
    return Reply(address, int(head.split()[1]), body, time.perf_counter() - start)


@asynccontextmanager
async def open_page(port: int, address: str) -> AsyncIterator[dict[str, Any]]:
    """Gives what the page tells the browser about its live chart."""
    message = BackMsg()
    message.rerun_script.page_name, _, message.rerun_script.query_string = address.partition("?")
    url = f"ws://127.0.0.1:{port}/_stcore/stream"
    async with connect(url, max_size=None, proxy=None, open_timeout=60) as socket:
        await socket.send(message.SerializeToString())
        parts = []
        while not (reply := ForwardMsg.FromString(await socket.recv(decode=False))).HasField(
            "script_finished"
        ):
            assert not reply.delta.new_element.HasField("exception")
            parts.append(json.loads(reply.delta.new_element.bidi_component.json or "{}"))
        chart = next(part for part in parts if part.get("kind") == "chart")
        for script in chart["scripts"]:
            assert (await get(port, f"/{script}")).status == 200
        yield chart


async def visit(
    port: int, page: str, rng: random.Random, pause: float, moves: int = MOVES
) -> list[Reply]:
    """The first reply is the page's opening. On a model's page, a new seed defeats the cache."""
    await asyncio.sleep(rng.uniform(0, ARRIVAL * pause / PAUSE))
    arrival = time.perf_counter()
    async with open_page(port, page) as chart:
        settings = chart["settings"]

        async def ask() -> Reply:
            if page != LESSON:
                settings["seed"] = next(SEEDS)
            return await get(port, f"/chart/{chart['page']}?{urlencode(settings)}&stage=0")

        first = await ask()
        replies = [first._replace(seconds=(start := time.perf_counter()) - arrival)]
        for move in range(1, moves + 1):
            # Nobody keeps perfect time, so each move falls anywhere within its five seconds.
            await asyncio.sleep(start + (move - rng.random()) * pause - time.perf_counter())
            slider = rng.choice(chart["sliders"])
            stops, value = slider["stops"], float(settings[slider["name"]])
            here = int(np.argmin([abs(float(stop) - value) for stop in stops]))
            near = stops[max(0, here - 2) : here] + stops[here + 1 : here + 3]
            settings[slider["name"]] = rng.choice(near)
            replies.append(await ask())
    return replies


async def alone(port: int, pages: tuple[str, ...]) -> list[float]:
    visits = [await visit(port, page, random.Random(next(SEEDS)), 0.2, 12) for page in pages * 2]
    return [reply.seconds for replies in visits for reply in replies[1:]]


def wrong_charts(replies: list[Reply]) -> int:
    def is_wrong(reply: Reply) -> bool:
        chart = request_at(reply.address.removeprefix("/chart").removesuffix("&stage=0")).run()
        return json.loads(gzip.decompress(reply.body))["figure"] != json.loads(
            json.dumps(chart.spec)
        )

    answered = [reply for reply in replies if reply.status == 200]
    checked = random.Random(0).sample(answered, min(len(answered), CHECKED // SHARE))
    return sum(map(is_wrong, checked))


def family(server: harness.Server) -> list[psutil.Process]:
    return [parent := psutil.Process(server.pid), *parent.children(recursive=True)]


def megabytes(server: harness.Server) -> float:
    return sum(process.memory_full_info().pss for process in family(server)) / 1e6


def cpu_seconds(server: harness.Server) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in family(server))


async def hall(
    server: harness.Server, size: int, pages: tuple[str, ...], name: str
) -> list[Figure]:
    singles = await alone(server.port, pages)
    cpu, peak = cpu_seconds(server), 0.0
    visits = (
        visit(server.port, pages[i % len(pages)], random.Random(i), PAUSE) for i in range(size)
    )
    crowd = asyncio.gather(*visits)
    while not (await asyncio.wait([crowd], timeout=PAUSE))[0]:
        peak = max(peak, await asyncio.to_thread(megabytes, server))
    everyone, cpu = crowd.result(), cpu_seconds(server) - cpu
    if pages != (LESSON,):  # Again, in case the machine's speed drifts. A lesson is cached by now.
        singles += await alone(server.port, pages)
    moves = [reply for replies in everyone for reply in replies[1:]]
    openings = [replies[0] for replies in everyone]
    errors = sum(reply.status != 200 for reply in openings + moves)
    single = np.quantile(singles, 0.95)
    together, opening = (np.quantile([r.seconds for r in g], 0.95) for g in (moves, openings))
    detail = f"{together * 1e3:.0f} ms against {single * 1e3:.0f}"
    return [
        Figure(f"{name}: 95th percentile ÷ a visitor alone", together / single, detail, at_most=4),
        Figure("  errors, “busy” included", errors, f"in {len(moves):,} moves", at_most=0),
        Figure("  wrong charts in a sample", wrong_charts(moves), at_most=0),
        Figure("  MB in all processes", peak, at_most=1500),
        Figure("  seconds to open the page, 95th percentile", opening),
        Figure("  CPU ms for each chart, openings included", 1e3 * cpu / (size + len(moves))),
    ]


async def overload(server: harness.Server) -> list[Figure]:
    async def fresh() -> Reply:
        seed = next(SEEDS)
        return await get(server.port, f"/chart/{PAGES[seed % len(PAGES)]}?seed={seed}")

    async def flat_out(until: float) -> int:
        done = 0
        while time.perf_counter() < until:
            done += (await fresh()).status == 200
        return done

    single = np.quantile(await alone(server.port, PAGES), 0.95)
    until = time.perf_counter() + 3
    capacity = sum(await asyncio.gather(*(flat_out(until) for _ in range(2 * machine.cores())))) / 3
    rng, start, due, asked = random.Random(0), time.perf_counter(), 0.0, []
    while (due := due + rng.expovariate(3 * capacity)) < OVERLOAD_SECONDS:
        await asyncio.sleep(start + due - time.perf_counter())
        asked.append(asyncio.create_task(fresh()))
    end = time.perf_counter()
    replies = await asyncio.gather(*asked)
    # The backlog is gone when every request is answered and the processes have come to rest.
    while time.perf_counter() < end + 30:
        before = cpu_seconds(server)
        await asyncio.sleep(0.5)
        if cpu_seconds(server) - before < 0.05:
            break
    rested = time.perf_counter() - end
    longest, statuses = max(r.seconds for r in replies), [r.status for r in replies]
    detail = f"{longest * 1e3:.0f} ms against {single * 1e3:.0f}"
    shares = f"{statuses.count(200):,} charts and {statuses.count(503):,} busy"
    return [
        Figure("capacity, new charts a second", capacity),
        Figure(
            "three times that: longest wait ÷ a visitor alone", longest / single, detail, at_most=20
        ),
        Figure("  other answers", sum(s not in (200, 503) for s in statuses), shares, at_most=0),
        Figure("  seconds until the backlog is gone", rested, at_most=5),
    ]


async def heaviest_views(server: harness.Server) -> Figure:
    """Memory while every worker is given large charts, slow ones among them, in the same server."""
    large = "n=100000&t=50&k=200&errors=t&reps=10000"
    views = [f"/chart/{path}?{urlencode(view)}" for path in MODELS for view in views_of(path)]
    addresses = (f"{view}&{large}{stage}" for view in views[::SHARE] for stage in ("&stage=0", ""))

    async def ask_in_turn() -> None:
        for address in addresses:
            assert (await get(server.port, address)).status in (200, 422, 503)

    peak, asking = 0.0, asyncio.gather(*(ask_in_turn() for _ in range(6)))
    while not (await asyncio.wait([asking], timeout=0.5))[0]:
        peak = max(peak, await asyncio.to_thread(megabytes, server))
    asking.result()
    detail = f"{len(family(server))} processes"
    return Figure("then the heaviest views: MB in all processes", peak, detail, at_most=1500)


def measure() -> Iterator[Figure]:
    machine.raise_file_limit()  # The visitors' own connections.
    environment = {}
    for switch, folder in (("SLOWED", "slowed"), ("MAC", "as_a_mac")):
        if os.environ.get(switch):
            environment["PYTHONPATH"] = str(Path(__file__).with_name(folder))
    with harness.serving(**environment) as server:
        asyncio.run(alone(server.port, PAGES))  # Warms the server up.
        yield from asyncio.run(hall(server, 100, PAGES, "100 visitors"))
        yield from asyncio.run(hall(server, 300, (LESSON,), "300 on one lesson"))
        yield from asyncio.run(overload(server))
        yield asyncio.run(heaviest_views(server))
