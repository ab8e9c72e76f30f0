"""What the web server does beside Streamlit's pages: the chart route, its pool and the scripts."""

import asyncio
import gc
import gzip
import importlib
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

import streamlit as st
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from mile_core.dashboard import assets
from mile_core.dashboard.your_data import uploads
from mile_core.site.cache import CACHE
from mile_core.site.pages import request_at
from mile_core.site.route import chart_route
from mile_core.site.workers import core_count

_SWEEP_SECONDS = 20


class Routes:
    """Middleware, since Streamlit's own `routes` do not follow the base path."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._base = f"/{st.get_option('server.baseUrlPath').strip('/')}".rstrip("/") + "/"
        self._scripts = {self._base + each.path: each.packed for each in assets.scripts().values()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        _send_without_delay(receive)
        path = scope["path"] if scope["type"] == "http" else ""
        if f"{path}/".startswith(charts := f"{self._base}chart/"):
            response = await chart_route(Request(scope, receive), path[len(charts) :].rstrip("/"))
            response.headers["Mile-Build"] = assets.build()
        elif path == f"{self._base}ping":
            response = Response(status_code=204)
        elif path in self._scripts:
            response = _script(Request(scope), self._scripts[path])
        else:
            return await self._app(scope, receive, send)
        await response(scope, receive, send)


def _script(http: Request, packed: bytes) -> Response:
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" in http.headers.get("accept-encoding", ""):
        headers["Content-Encoding"] = "gzip"
    body = packed if "Content-Encoding" in headers else gzip.decompress(packed)
    return Response(body, headers=headers, media_type="text/javascript")


def _send_without_delay(receive: Any) -> None:
    """Streamlit's socket holds an answer's second packet back for 40 ms, longer than a chart takes.

    ASGI has no word for this, so it reaches for uvicorn's connection and does nothing elsewhere.
    """
    with suppress(AttributeError, OSError):
        connection = receive.__self__.transport.get_extra_info("socket")
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


@asynccontextmanager
async def lifespan(app: object) -> AsyncIterator[None]:
    # A chart's answer needs the interpreter several times, each time behind some page's script.
    sys.setswitchinterval(0.001)
    CACHE.start(core_count())
    _stop_the_pool_first()
    await asyncio.gather(
        asyncio.to_thread(CACHE.warm_up, request_at("/")),
        asyncio.to_thread(importlib.import_module, "mile_core.dashboard.model"),
    )
    # The libraries are no garbage, and sweeping them would stall every visitor. Nobody has come
    # yet, so nothing of a visitor's is frozen with them.
    gc.collect()
    gc.freeze()
    sweeper = asyncio.create_task(_sweep())
    if address := os.environ.pop("MILE_OPEN", None):
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    try:
        yield
    finally:
        sweeper.cancel()
        CACHE.stop()


def _stop_the_pool_first() -> None:
    """On Ctrl+C the server waits for open requests, and a slow chart would keep it waiting."""
    loop = asyncio.get_running_loop()

    def stop(then: Any, *received: object) -> None:
        loop.call_soon_threadsafe(CACHE.stop)
        then(*received)

    for number in (signal.SIGINT, signal.SIGTERM):
        if callable(then := signal.getsignal(number)):
            with suppress(ValueError):  # Not the main thread.
                signal.signal(number, partial(stop, then))


async def _sweep() -> None:
    """Free what visitors left behind. A sweep after every run would cost more than the run."""
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        if not CACHE.has_a_queue:  # It would add to a wait that is long already.
            uploads.sweep()
