"""Thirty visitors on one server, each moving a slider every five seconds for two minutes.

They speak Streamlit's protocol directly. Each has a seed of its own, so no move is ever cached,
and afterwards every figure received is compared with the one that its own settings give.
"""

import asyncio
import json
import random
import time
from collections.abc import Iterator
from urllib.parse import urlencode

import numpy as np
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.tools import Figure, peak_megabytes
from mile_core.site.pages import request_at
from tests.browser import harness

VISITORS, PAUSE, MOVES = 30, 5.0, 24
PAGES = {"dynamic-panel": "Persistence ρ", "iv": "Endogeneity ρ"}


class Visitor:
    def __init__(self, socket: ClientConnection, path: str, seed: int) -> None:
        self.socket, self.path, self.seed = socket, path, seed
        self.query, self.slider = urlencode({"seed": seed}), ""
        self.times: list[float] = []
        self.figures: dict[float, str | None] = {}

    async def move(self, rho: float | None) -> None:
        """Wait until the page is complete. None opens the page."""
        request = BackMsg()
        request.rerun_script.page_name = self.path
        request.rerun_script.query_string = self.query
        if rho is not None:
            state = request.rerun_script.widget_states.widgets.add(id=self.slider)
            state.double_array_value.data.append(rho)
        start = time.perf_counter()
        await self.socket.send(request.SerializeToString())
        elements = []
        while (reply := ForwardMsg.FromString(await self.socket.recv(decode=False))).WhichOneof(
            "type"
        ) != "script_finished":
            if reply.HasField("page_info_changed"):
                self.query = reply.page_info_changed.query_string
            elements.append(reply.delta.new_element)
        elapsed = time.perf_counter() - start
        self.slider = next(e.slider.id for e in elements if e.slider.label == PAGES[self.path])
        if rho is not None:
            by_kind = {element.WhichOneof("type"): element for element in elements}
            drawn = "bidi_component" in by_kind and "exception" not in by_kind
            self.figures[rho] = by_kind["bidi_component"].bidi_component.json if drawn else None
            self.times.append(elapsed)

    def faults(self) -> int:
        return sum(
            sent is None
            or json.loads(json.loads(sent)["figure"])
            != request_at(f"/{self.path}?seed={self.seed}&rho={rho}").run().spec
            for rho, sent in self.figures.items()
        )


async def visit(port: int, path: str, seed: int, pause: float) -> Visitor:
    rng = random.Random(seed)
    positions = rng.sample([step / 20 for step in range(-19, 20) if step not in (10, 16)], MOVES)
    await asyncio.sleep(rng.uniform(0, pause))
    async with connect(
        f"ws://127.0.0.1:{port}/_stcore/stream", max_size=None, proxy=None
    ) as socket:
        visitor = Visitor(socket, path, seed)
        await visitor.move(None)
        start = time.perf_counter()
        for count, rho in enumerate(positions, 1):
            # Nobody keeps perfect time, so each move falls anywhere within its five seconds.
            await asyncio.sleep(start + (count - rng.random()) * pause - time.perf_counter())
            await visitor.move(rho)
    return visitor


async def crowd(port: int) -> list[Visitor]:
    paths = list(PAGES)
    return await asyncio.gather(
        *(visit(port, paths[i % len(paths)], 100 + i, PAUSE) for i in range(VISITORS))
    )


def measure() -> Iterator[Figure]:
    with harness.serving() as server:
        # Alone both before and after the crowd, in case the machine's speed drifts.
        singles = [asyncio.run(visit(server.port, path, 1, PAUSE / 10)) for path in PAGES]
        everyone = asyncio.run(crowd(server.port))
        singles += [asyncio.run(visit(server.port, path, 2, PAUSE / 10)) for path in PAGES]
        peak = peak_megabytes(server.pid)
    alone, together = (
        np.quantile([time for visitor in group for time in visitor.times], 0.95)
        for group in (singles, everyone)
    )
    detail = f"{together * 1e3:.0f} ms against {alone * 1e3:.0f}"
    yield Figure(
        "95th percentile response ÷ that of a visitor alone", together / alone, detail, at_most=3
    )
    faults = sum(visitor.faults() for visitor in (*singles, *everyone))
    yield Figure(
        "errors, or answers with another's state", faults, f"in {VISITORS * MOVES} moves", at_most=0
    )
    yield Figure("the server's peak MB", peak, at_most=1000)
