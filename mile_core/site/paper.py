"""What the paper's page says and asks for, in the dashboard and in the static site alike."""

import re

from mile_core.core.controls import SEED, Choice, Switch
from mile_core.figures.paper.comparisons import MOST_ERRORS
from mile_core.figures.paper.results import RESULTS, Result
from mile_core.figures.paper.view import paper_view
from mile_core.site.requests import ChartRequest
from mile_core.site.settings import Settings

TITLE = "The paper, result by result"
INTRODUCTION = (
    "Moreira (2009), “A maximum likelihood method for the incidental parameter problem”, has "
    "sixteen numbered results. Each is put here in plain words, beside a simulation that could "
    "prove it wrong. Break one of its conditions, and watch the check fail."
)
RULE = (
    f"A number agrees with theory if it is within {MOST_ERRORS} Monte Carlo (MC) errors, plus the "
    "error of the arithmetic behind it. A simulation can refute a result; it cannot prove one."
)
TABLES_SECTION = "6. Numerical results"
TABLES_NAME, TABLES_CLAIM = "Tables 1 to 5", "The printed simulations, recomputed"
RESULT = Choice(
    "result", "Result", next(iter(RESULTS)), {slug: each.name for slug, each in RESULTS.items()}
)


def paper_request(settings: Settings) -> ChartRequest:
    """The check of the result that an address names, at that result's own sliders."""
    result = RESULTS[settings.read(RESULT)]
    arguments = {
        "result": result.slug,
        **{slider.name: settings.read(slider) for slider in result.sliders},
        "broken": settings.read(Switch("broken", result.breach.action, False)),
        "seed": settings.read(SEED),
    }
    return ChartRequest(paper_view, arguments, result.seconds)


def results_shown(model: str, view: str | None = None) -> list[Result]:
    """The results that a model's page illustrates, in one view or in any."""
    own = [result for result in RESULTS.values() if model in result.models]
    return [result for result in own if view is None or view in result.views]


def other_conditions(result: Result) -> str:
    """The end of the sentence that starts with the condition that can be broken."""
    return unbroken(f"; {'; '.join(result.other_conditions)}.")


def unbroken(text: str) -> str:
    """The text with no line break possible around a relation, as in N ≥ T."""
    return re.sub(r" ([=<≥→×−]) ", "\u00a0\\1\u00a0", text)
