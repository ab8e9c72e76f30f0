"""An address's chart as the browser receives it, and what the page says around it."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mile_core.core.controls import PRESENT, Choice
from mile_core.errors import MileError
from mile_core.figures import Chart
from mile_core.registry import MODELS
from mile_core.site.model_views import read_model
from mile_core.site.pages import PAGES
from mile_core.site.requests import ChartRequest
from mile_core.site.settings import Settings


def chart_answer(chart: Chart) -> dict[str, Any]:
    """What `Mile.live` draws."""
    answer = {"figure": chart.spec, "reading": chart.reading, "notes": list(chart.notes)}
    if chart.summary is not None:
        rows = chart.summary.astype(str).to_numpy().tolist()
        answer["summary"] = {"columns": list(chart.summary.columns), "rows": rows}
    return answer


@dataclass(frozen=True)
class Question:
    """All that an address settles before anything is simulated."""

    request: ChartRequest | None
    why_none: str
    notices: list[str]  # Where the chart differs from what the address asks for.
    readout: str | None
    # Changes whenever the equation or a menu does, which is when the page must be written again.
    outline: int


def read_question(page: str, texts: Mapping[str, str]) -> Question:
    """What a page's address asks for, or why it has no chart."""
    settings = Settings(texts)
    request, why_none, readout, equation = None, "", None, ""
    try:
        if model := MODELS.get(page):
            plan = read_model(model, settings)
            readout, equation = model.page.readout(plan.design), model.page.equation(plan.design)
            request = plan.request
        else:
            request = PAGES[page](settings)
    except MileError as reason:
        why_none = str(reason)
    settings.read(PRESENT)
    menus = [list(each.options) for each in settings.controls.values() if isinstance(each, Choice)]
    outline = zlib.crc32(repr((equation, menus, request is None)).encode())
    notices = [*settings.problems(), *(request.notices if request else ())]
    return Question(request, why_none, notices, readout, outline)
