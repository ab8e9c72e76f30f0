"""Everything under `/class/`: the phones' page and requests, and the lecturer's.

Every request is answered at once and its connection closed. So a hall needs no open file for each
student, and a proxy that buffers has nothing to hold back. Phones ask for news over and over, and
each answer says how long to wait before the next.
"""

import asyncio
import re
import secrets
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import quote, urlsplit

import orjson
import segno
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import Message, Receive, Scope, Send

from mile_core.site.classes import documents, limits, screens
from mile_core.site.classes.classroom import Classroom, Classrooms
from mile_core.site.lessons import Lesson, all_lessons
from mile_core.site.route import chart_route

Body = dict[str, Any]
FieldT = TypeVar("FieldT")

DEVICE_COOKIE, KEY_HEADER, PAUSE_HEADER = "mile_device", "Mile-Class-Key", "Mile-Pause"
_DEVICE = re.compile(rf"(?:^|; *){DEVICE_COOKIE}=([0-9a-f]{{32}})(?:;|$)")
_COOKIE_SECONDS, _BODY_SECONDS, _LONGEST_SITE = 24 * 3600, 10, 500
_NO_STORE = {"Cache-Control": "no-store"}
_KINDS = {str: "text", int: "a whole number", bool: "true or false", dict: "an object"}


class ClassRoutes:
    """An ASGI application for the paths that start with `prefix`, such as "/class".

    `plotly` is plotly.js in gzip.
    """

    def __init__(self, prefix: str, plotly: bytes) -> None:
        self.rooms = Classrooms()
        self._prefix, self._plotly = prefix, documents.Plotly(plotly)
        self._page = documents.phone_page(self._plotly)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_and_close(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"connection", b"close")]
            await send(message)

        path = scope["path"].removeprefix(self._prefix)
        try:
            if path == f"/{self._plotly.name}":
                return await self._plotly(scope, receive, send_and_close)
            response = await self._respond(Request(scope, receive), path)
        except HTTPException as refusal:
            response = _json({"message": refusal.detail}, refusal.status_code)
            if refusal.status_code in (429, 503):
                response.headers["Retry-After"] = "1"
        await response(scope, receive, send_and_close)

    async def _respond(self, http: Request, path: str) -> Response:
        # Redirects are relative, since a proxy may have taken a prefix off the path.
        method = "GET" if http.method == "HEAD" else http.method
        match method, path.split("/")[1:]:
            case _, ["chart", page]:
                return await chart_route(http, page)
            case "GET", []:
                return RedirectResponse("class/")
            case "GET", [""]:
                if code := "".join(filter(str.isalnum, http.query_params.get("code", "")[:40])):
                    return RedirectResponse(quote(code.upper()))
                return HTMLResponse(documents.code_page())
            case "GET", [code]:
                return self._open_page(http, code)
            case "GET", [code, ""]:
                return RedirectResponse(f"../{quote(code)}")
            case "POST", ["start"]:
                return self._start(await _body(http))
            case ("GET", [code, "state" as action]) | ("POST", [code, "vote" | "draw" as action]):
                return await self._serve_student(http, code, action)
            case "GET", [code, action] if action in _REPORTS:
                return _REPORTS[action](self._steered(http, code))
            case "POST", [code, action] if action in _COMMANDS:
                body = await _body(http)
                _COMMANDS[action](room := self._steered(http, code), body)
                return _json(screens.board(room))
            case "POST", [code, "end"]:
                self.rooms.end(self._steered(http, code))
                return _json({})
        raise HTTPException(404, "A class has no such request.")

    def _open_page(self, http: Request, code: str) -> Response:
        try:
            self.rooms.find(code)
        except HTTPException:
            problem = "This class has ended, or its code was mistyped."
            return HTMLResponse(documents.code_page(problem), 404, _NO_STORE)
        response = self._page.response(http)
        # With no path of its own, the cookie belongs to /class/ as the browser sees it.
        device = _device(http) or secrets.token_hex(16)
        response.headers["Set-Cookie"] = (
            f"{DEVICE_COOKIE}={device}; Max-Age={_COOKIE_SECONDS}; HttpOnly; SameSite=Lax"
        )
        return response

    def _start(self, body: Body) -> Response:
        site = _site(_field(body, "site", str))
        room = self.rooms.start(_lesson(body))
        link = f"{site}class/{room.code}"
        qr = segno.make(link, error="l", micro=False).svg_data_uri(light="#fff", omitsize=True)
        return _json({"code": room.code, "key": room.key, "link": link, "qr": qr})

    async def _serve_student(self, http: Request, code: str, action: str) -> Response:
        body = {} if action == "state" else await _body(http)
        room, device = self.rooms.find(code), _device(http)
        if not device:
            raise HTTPException(403, "To take part, allow cookies for this page and reload it.")
        self.rooms.join(room, device)
        if action == "vote":
            room.vote(device, _field(body, "round", int), _field(body, "choice", int))
        elif action == "draw":
            room.draw(device)
        pause = {PAUSE_HEADER: f"{self.rooms.audience.pause:.2f}"}
        if http.scope["query_string"] == f"seen={screens.phone_tag(room, device)}".encode():
            return Response(None, 204, _NO_STORE | pause)
        return _json(screens.phone_screen(room, device), 200, pause)

    def _steered(self, http: Request, code: str) -> Classroom:
        room = self.rooms.find(code)
        room.admit_lecturer(http.headers.get(KEY_HEADER, ""))
        return room


def _show(room: Classroom, body: Body) -> None:
    settings = _field(body, "settings", dict)
    if not all(isinstance(text, str) for text in settings.values()):
        raise HTTPException(400, "Each setting must be text.")
    lesson, revealed = room.topic.lesson, _field(body, "revealed", bool)
    # The answer is that of the question as it was asked, and a slider's move reads no file.
    if not revealed or body.get("lesson") != lesson.slug:
        lesson = _lesson(body)
    room.show(lesson, revealed, settings)


def _set_bars(room: Classroom, body: Body) -> None:
    room.topic.shows_bars = _field(body, "shown", bool)


# What the lecturer may ask for, and do.
_REPORTS: dict[str, Callable[[Classroom], Response]] = {
    "board": lambda room: _json(screens.board(room)),
    "samples": lambda room: _json(screens.samples_answer(room)),
    "tallies.csv": lambda room: Response(screens.tallies_csv(room), 200, _NO_STORE, "text/csv"),
}
_COMMANDS: dict[str, Callable[[Classroom, Body], None]] = {
    "show": _show,
    "bars": _set_bars,
    "display": lambda room, body: room.set_display(_field(body, "display", str)),
    "again": lambda room, body: room.ask_again(_field(body, "round", int)),
    "voting": lambda room, body: room.set_voting(
        _field(body, "round", int), _field(body, "open", bool)
    ),
}


def _device(http: Request) -> str | None:
    found = _DEVICE.search(http.headers.get("cookie", ""))
    return found[1] if found else None


def _lesson(body: Body) -> Lesson:
    slug = _field(body, "lesson", str)
    if lesson := all_lessons(opened=slug)[0].get(slug):
        return lesson
    raise HTTPException(400, "The server cannot find this lesson. Reload the page.")


def _site(address: str) -> str:
    """The site's address as students reach it, with a slash at its end."""
    try:
        parts = urlsplit(address)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or len(address.encode()) > _LONGEST_SITE:
        raise HTTPException(400, f"site must be a web address of up to {_LONGEST_SITE} bytes.")
    return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}/"


async def _body(http: Request) -> Body:
    # Another site's page cannot send this type without a permission, which is never given.
    if not http.headers.get("content-type", "").startswith("application/json"):
        raise HTTPException(415, "A request must be sent as application/json.")
    raw, most = b"", limits.MOST_BODY_BYTES
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in http.stream():
                raw += chunk
                if len(raw) > most:
                    raise HTTPException(413, f"A request may hold at most {most:,} bytes.")
        body = orjson.loads(raw)
    except (TimeoutError, ClientDisconnect) as error:
        raise HTTPException(408, "The request did not arrive whole.") from error
    except orjson.JSONDecodeError:
        body = None
    if not isinstance(body, dict):
        raise HTTPException(400, "A request must be a JSON object.")
    return body


def _field(body: Body, name: str, kind: type[FieldT]) -> FieldT:
    if type(body.get(name)) is not kind:
        raise HTTPException(400, f"{name} must be {_KINDS[kind]}.")
    return body[name]


def _json(content: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    body = orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, status, _NO_STORE | (headers or {}), "application/json")
