"""The pages, scripts and styles of a class."""

import gzip
import time
import zlib
from functools import cache, cached_property
from html import escape

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from mile_core.site import browser, markup
from mile_core.site.classes import limits

_STALLED_SECONDS = 30
_START, _BODY = "http.response.start", "http.response.body"


class Packed:
    """A file in gzip, which is unpacked only for the rare client that needs it so."""

    def __init__(self, packed: bytes, media_type: str, cache_control: str) -> None:
        self.packed, self._media_type = packed, media_type
        self._headers = {"Cache-Control": cache_control, "Vary": "Accept-Encoding"}

    @cached_property
    def _plain(self) -> bytes:
        return gzip.decompress(self.packed)

    def response(self, http: Request) -> Response:
        """The file, in the encoding that this request accepts."""
        if "gzip" not in http.headers.get("accept-encoding", ""):
            return Response(self._plain, 200, self._headers, self._media_type)
        headers = self._headers | {"Content-Encoding": "gzip"}
        return Response(self.packed, 200, headers, self._media_type)


class Plotly:
    """plotly.js, for a few phones at a time. The others try again a moment later.

    A whole hall that downloaded at once would use up the server's open files, and leave the
    wireless network no room for votes.
    """

    def __init__(self, packed: bytes) -> None:
        self.name = f"plotly.{zlib.crc32(packed):08x}.js"
        self._file = Packed(packed, "text/javascript", "public, max-age=31536000, immutable")
        self._started: dict[object, float] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        now, download = time.monotonic(), object()
        moving = sum(now - start < _STALLED_SECONDS for start in self._started.values())
        if moving >= limits.MOST_DOWNLOADS:
            raise HTTPException(503, "Other phones are downloading this. Try again in a moment.")
        response = self._file.response(Request(scope))
        self._started[download] = now
        try:
            await send({"type": _START, "status": 200, "headers": response.raw_headers})
            await send({"type": _BODY, "body": response.body, "more_body": True})
            await send({"type": _BODY})  # The server takes this only once the rest has left.
        finally:
            del self._started[download]


@cache
def _style() -> str:
    sheets = ("static/site.css", "classes/phone.css")
    return browser.style() + "".join(map(markup.packaged, sheets))


def _script(*names: str) -> str:
    return browser.scoped("".join(markup.packaged(f"classes/{name}.js") for name in names))


def lecturer_script() -> str:
    """What the dashboard's script needs to run a class. It must follow page.js."""
    return _script("connection", "steering", "lecturer")


@cache
def lecturer_style() -> str:
    """The CSS that goes with `lecturer_script`."""
    return markup.packaged("classes/lecturer.css")


def phone_page(plotly: Plotly) -> Packed:
    """The page of every class. All but plotly.js is in it, so that it takes one request."""
    # The request for the question is under way while the renderer is set up.
    script = _script("connection", "phone") + browser.script()
    body = f'{markup.packaged("classes/phone.html")}<script data-plotly="{plotly.name}">'
    page = _page(f"{body}{script}</script>")
    return Packed(gzip.compress(page.encode()), "text/html", "no-store")


def code_page(problem: str = "") -> str:
    """A form for a class's code, under the reason why the last one led nowhere."""
    heading = f"<h1>{escape(problem or 'Join a class')}</h1>"
    return _page(heading + markup.packaged("classes/code.html"))


def _page(body: str) -> str:
    return markup.filled("classes/page.html", style=_style(), body=body)
