"""Turning visitors away before the server runs out of open files.

Each visitor of the dashboard holds four: a websocket, and three for the session's event loop.
"""

import asyncio
import errno
import sys
import time
from collections import deque
from typing import Any

import psutil
from starlette.datastructures import Headers
from starlette.responses import HTMLResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mile_core.dashboard import internals
from mile_core.site import machine

_FILES_PER_VISITOR = 4
# While a page loads, a browser has six connections, and each is sent a file.
_FILES_WHILE_LOADING, _LOADING_SECONDS = 12, 10
_MOST_RESERVED = 128  # For the charts of those who are in, and for a class's votes.
_AMPLE = 4096  # With fewer files than this, no idle connection is kept.
_RETRY_SECONDS = 10
_FULL_PAGE = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">
<meta http-equiv="refresh" content="{_RETRY_SECONDS}"><title>MILE is full</title>
<body style="font: 1.1rem system-ui; max-width: 30em; margin: 20vh auto; padding: 0 1em">
<h1>MILE is full</h1>
<p>This server has no room for another visitor just now. This page tries again every
{_RETRY_SECONDS} seconds.</p></body></html>"""


class Admission:
    """Middleware that lets a new visitor in only while there are files to spare."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._limit = machine.raise_file_limit() or 0
        self._loading: deque[float] = deque()  # When each page was sent that has yet to connect.
        self._has_warned = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not self._limit:
            return await self._app(scope, receive, send)
        if scope["type"] == "lifespan":
            asyncio.get_running_loop().set_exception_handler(self._report)
        elif scope["type"] == "websocket":
            if self._loading:
                self._loading.popleft()
            if not self._has_room(_FILES_PER_VISITOR):
                self._warn_once()
                return await send({"type": "websocket.close"})  # The browser tries again.
        elif _is_page(scope) and not self._admit_page():
            self._warn_once()
            headers = {"Retry-After": str(_RETRY_SECONDS), "Cache-Control": "no-store"}
            return await HTMLResponse(_FULL_PAGE, 503, headers)(scope, receive, _closing(send))
        await self._app(scope, receive, send if self._limit >= _AMPLE else _closing(send))

    def _admit_page(self) -> bool:
        now = time.monotonic()
        while self._loading and self._loading[0] < now - _LOADING_SECONDS:
            self._loading.popleft()
        if not self._has_room(_FILES_WHILE_LOADING * (len(self._loading) + 1)):
            return False
        self._loading.append(now)
        return True

    def _has_room(self, files: int) -> bool:
        if self._spare_files() < files:
            internals.close_disconnected_sessions()
            return self._spare_files() >= files
        return True

    def _spare_files(self) -> int:
        try:
            in_use = psutil.Process().num_fds()
        except OSError:  # Counting takes one more.
            return 0
        return self._limit - min(self._limit // 4, _MOST_RESERVED) - in_use

    def _report(self, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        """A burst may still take the last file. Its connections then wait, which is no fault."""
        if getattr(context.get("exception"), "errno", None) in (errno.EMFILE, errno.ENFILE):
            self._warn_once()
        else:
            loop.default_exception_handler(context)

    def _warn_once(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            print(
                f"MILE is full, so new visitors are asked to wait. This system lets it open only "
                f"{self._limit:,} files, and each visitor takes {_FILES_PER_VISITOR}. To serve "
                "more, raise the hard limit on open files (ulimit -Hn), and start it again.",
                file=sys.stderr,
                flush=True,
            )


def _is_page(scope: Scope) -> bool:
    return scope["method"] == "GET" and "text/html" in Headers(scope=scope).get("accept", "")


def _closing(send: Send) -> Send:
    """A `send` whose connection ends with the answer."""

    async def send_and_close(message: Message) -> None:
        if message["type"] == "http.response.start":
            message["headers"] = [*message.get("headers", ()), (b"connection", b"close")]
        await send(message)

    return send_and_close
