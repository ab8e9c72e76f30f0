"""`GET /chart/PAGE?settings`: a page's chart as JSON, computed in the pool."""

import asyncio
import gzip
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl

import orjson
from starlette.requests import Request
from starlette.responses import Response

from mile_core.errors import MileError
from mile_core.site.answers import Question, read_question
from mile_core.site.cache import CACHE, Busy
from mile_core.site.pages import PAGES
from mile_core.site.requests import ChartRequest
from mile_core.site.workers import Computed

RETRY_SECONDS = 1
_LONGEST_QUERY = 4000
_MOST_QUESTIONS = 3000
_questions: dict[tuple[str, bytes], tuple[Question, int | None]] = {}  # A class asks the same ones.


async def chart_route(http: Request, page: str) -> Response:
    """Answer a request for `page`'s chart.

    With `stage=0` a slow chart is first answered by a rough one, which names the `next`.
    """
    page, query = "" if page == "home" else page, http.scope["query_string"]
    if http.method not in ("GET", "HEAD"):
        return _refusal(405, "Charts are fetched with GET.", Allow="GET, HEAD")
    if page not in PAGES:
        known = ", ".join(f"/chart/{each}" for each in PAGES)
        return _refusal(404, f"No chart lives here. Use one of {known}.")
    if len(query) > _LONGEST_QUERY:
        return _refusal(414, f"The settings may take at most {_LONGEST_QUERY:,} characters.")
    # Reading an address takes a millisecond, which an overloaded server cannot spare for each.
    if CACHE.is_full and (page, query) not in _questions:
        return _busy()
    question, stage = _question(page, query)
    around = {"notices": question.notices, "readout": question.readout, "outline": question.outline}
    if question.request is None:
        return _refusal(422, question.why_none, around)

    stages = [*question.request.previews, question.request]
    best = max((i for i, each in enumerate(stages) if CACHE.cached(each)), default=0)
    for index in range(max(best, len(stages) - 1 if stage is None else stage), len(stages)):
        try:
            computed = CACHE.cached(stages[index]) or await _computed(http, stages[index])
        except (Busy, MileError) as error:
            return _busy(str(error))
        if not computed.why_none:  # A preview's few samples may all fail.
            break
    else:
        return _refusal(422, computed.why_none, around)
    around |= {"notes": [*question.notices, *computed.notes], "rough": index < len(stages) - 1}
    if around["rough"]:
        around["next"] = index + 1
    return _json(http, computed.json[:-1] + b"," + orjson.dumps(around)[1:])


def _question(page: str, query: bytes) -> tuple[Question, int | None]:
    """What is asked for, and which rough stage of it, if any."""
    if (page, query) not in _questions:
        texts = dict(parse_qsl(query.decode(errors="replace"), keep_blank_values=True))
        stage = texts.pop("stage", "")
        question = read_question(page, texts)
        roughs = range(len(question.request.previews) if question.request else 0)
        _questions[page, query] = question, next((i for i in roughs if str(i) == stage), None)
        if len(_questions) > _MOST_QUESTIONS:
            del _questions[next(iter(_questions))]
    return _questions[page, query]


async def _computed(http: Request, request: ChartRequest) -> Computed:
    """Waits for the chart, but only for as long as the visitor does."""
    loop, over = asyncio.get_running_loop(), asyncio.Event()

    async def watch_the_visitor() -> None:
        while (await http.receive())["type"] != "http.disconnect":
            pass
        over.set()

    def wake(_: object) -> None:
        with suppress(RuntimeError):  # The server has stopped.
            loop.call_soon_threadsafe(over.set)

    with CACHE.order(request) as result:
        result.add_done_callback(wake)
        watcher = asyncio.create_task(watch_the_visitor())
        try:
            await over.wait()
        finally:
            watcher.cancel()
        if not result.done():
            raise Busy  # Nobody is left to hear it.
        return result.result()


def _json(http: Request, body: bytes) -> Response:
    headers = {"Cache-Control": "no-store", "Vary": "Accept-Encoding"}
    if "gzip" in http.headers.get("accept-encoding", ""):
        body, headers["Content-Encoding"] = gzip.compress(body, 1), "gzip"
    return Response(body, headers=headers, media_type="application/json")


def _busy(message: str = "") -> Response:
    return _refusal(503, message or "The server is busy.", **{"Retry-After": str(RETRY_SECONDS)})


def _refusal(
    status: int, message: str, around: dict[str, Any] | None = None, /, **headers: str
) -> Response:
    around = around or {}
    answer = {"figure": None, "reading": message, "notes": around.get("notices", [])} | around
    headers["Cache-Control"] = "no-store"
    return Response(orjson.dumps(answer), status, headers, "application/json")
