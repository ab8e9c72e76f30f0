"""What the web server does beside Streamlit's pages: the chart route, its pool and the scripts."""

import asyncio
import gc
import gzip
import importlib
import logging
import os
import signal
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

from mile_core.dashboard import assets, internals
from mile_core.dashboard.admission import Admission
from mile_core.dashboard.your_data import uploads
from mile_core.site.cache import CACHE
from mile_core.site.classes.route import ClassRoutes
from mile_core.site.pages import request_at
from mile_core.site.route import chart_route
from mile_core.site.workers import server_pool_sizes

_SWEEP_SECONDS = 20
_SECONDS_TO_STOP = 3


class Routes:
    """Answers our own addresses. It is middleware, since `routes` do not follow the base path."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = Admission(app)
        self._base = f"/{st.get_option('server.baseUrlPath').strip('/')}".rstrip("/") + "/"
        self._scripts = {self._base + each.path: each.packed for each in assets.scripts().values()}
        self._classes = ClassRoutes(f"{self._base}class", assets.scripts()["plotly"].packed)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        internals.send_without_delay(receive)
        path = scope["path"] if scope["type"] == "http" else ""
        if f"{path}/".startswith(f"{self._base}class/"):
            return await self._classes(scope, receive, send)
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


@asynccontextmanager
async def lifespan(app: object) -> AsyncIterator[None]:
    """Start the workers and the sweeper with the server, and end them with it."""
    # A chart's answer needs the interpreter several times, each time behind some page's script.
    sys.setswitchinterval(0.001)
    internals.survive_dropped_connections(asyncio.get_running_loop())
    CACHE.start(*server_pool_sizes())
    _stop_promptly_on_signals()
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


def _stop_promptly_on_signals() -> None:
    """On Ctrl+C, uvicorn would wait for every slow chart and every stalled download."""
    loop = asyncio.get_running_loop()

    def begin_to_stop() -> None:
        with suppress(OSError):  # The terminal may have been closed.
            print("Stopping MILE.", flush=True)
        CACHE.stop()  # First: leaving while a pool is open would bring a warning of a leak.
        deadline = threading.Timer(_SECONDS_TO_STOP, os._exit, [0])
        deadline.daemon = True
        deadline.start()

    def stop(then: Any, *received: object) -> None:
        loop.call_soon_threadsafe(begin_to_stop)
        then(*received)

    for number in (signal.SIGINT, signal.SIGTERM):
        if callable(then := signal.getsignal(number)):
            with suppress(ValueError):  # Not the main thread.
                signal.signal(number, partial(stop, then))


async def _sweep() -> None:
    """Free what visitors left behind. A sweep after every run would cost more than the run."""
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        if CACHE.has_a_queue:  # A sweep would add to a wait that is long already.
            continue
        try:
            uploads.sweep()
        except Exception:
            logging.getLogger(__name__).exception("Old uploads could not be freed.")
