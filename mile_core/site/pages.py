"""What the home, invariance and tables pages ask for, and any page's request by its address."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from urllib.parse import parse_qsl, urlsplit

from mile_core import figures
from mile_core.core.controls import SEED, Choice, Slider, StopSlider, round_stops
from mile_core.core.model import Model
from mile_core.errors import MileError
from mile_core.experiments.tables import TABLES
from mile_core.registry import FIRST_EXAMPLE, MODELS, model_of
from mile_core.site.model_views import read_model
from mile_core.site.paper import paper_request
from mile_core.site.requests import ChartRequest
from mile_core.site.settings import Settings

_MOST_TABLE_REPS = 5000  # Summed over the tables shown.
_SECONDS_PER_TABLE_REP = 0.005


def home_request(settings: Settings) -> ChartRequest:
    """The chart of Neyman and Scott's example, at these settings."""
    periods = settings.read(Slider("t", "Measurements of each unit, T", 2, 2, 10))
    design = replace(FIRST_EXAMPLE, t=periods)
    return ChartRequest(figures.convergence_view, {"design": design, "seed": settings.read(SEED)})


def invariance_request(settings: Settings) -> ChartRequest:
    """The chart of one model's data moving along an orbit, at these settings."""
    first = model_of(FIRST_EXAMPLE).page.path
    titles = {path: MODELS[path].title for path in (first, *reversed(MODELS))}
    model = settings.read(Choice("model", "Model", first, titles, buttons=True))
    amount = Slider(
        "amount", "Size of the move", 1.0, 0.05, 1.0, 0.05, help="How far along the orbit to go."
    )
    arguments = {
        "design": MODELS[model].page.orbit_design,
        "amount": settings.read(amount),
        "seed": settings.read(SEED),
    }
    return ChartRequest(figures.invariance_view, arguments)


def tables_request(settings: Settings) -> ChartRequest:
    """The chart of the paper's tables or of its misprinted bound, at these settings."""
    views = {"tables": "The five tables", "bound": "The misprinted bound"}
    view = settings.read(Choice("view", "View", "tables", views, buttons=True))
    names = {str(number): f"Table {number}" for number in TABLES} | {"all": "All five"}
    table = settings.read(Choice("table", "Table", "1", names, buttons=True))
    rho = settings.read(Slider("rho", "Persistence ρ", 0.5, -0.9, 1.0, 0.05))
    lam = settings.read(
        StopSlider("lam", "Size of the effects λ", 4.0, round_stops(0.5, 20, (1, 2, 4, 5)))
    )
    reps = settings.read(
        StopSlider("reps", "Replications", 1000, round_stops(100, 5000, (1, 2, 5)))
    )
    seed = settings.read(SEED)
    if view == "bound":
        return ChartRequest(
            figures.misprint_view, {"rho": rho, "lam": lam, "reps": reps, "seed": seed}
        )

    numbers = tuple(TABLES) if table == "all" else (int(table),)

    def at(count: int) -> ChartRequest:
        arguments = {"numbers": numbers, "reps": count, "seed": seed}
        return ChartRequest(
            figures.tables_view, arguments, count * len(numbers) * _SECONDS_PER_TABLE_REP
        )

    allowed = min(reps, _MOST_TABLE_REPS // len(numbers))
    notices = []
    if allowed < reps:
        notices.append(
            f"To stay responsive all five tables use {allowed:,} replications, not {reps:,}. The "
            "command “mile tables” has no such limit."
        )
    return replace(at(allowed), notices=notices, previews=[at(50 // len(numbers))])


def _model_request(model: Model, settings: Settings) -> ChartRequest:
    return read_model(model, settings).request


PAGES: dict[str, Callable[[Settings], ChartRequest]] = {
    "": home_request,
    "invariance": invariance_request,
    "tables": tables_request,
    "paper": paper_request,
    **{path: partial(_model_request, model) for path, model in MODELS.items()},
}


def split_address(address: str) -> tuple[str, dict[str, str]]:
    """The page and settings of a link; whatever host and base path it names are ignored."""
    try:
        parts = urlsplit(address)
    except ValueError as error:
        raise MileError(f"{address!r} is not an address: {error}.") from error
    path = parts.path.strip("/")
    if (last := path.rpartition("/")[2]) in PAGES:
        path = last
    elif parts.netloc and parts.path.endswith("/") and last not in ("lessons", "your-data"):
        path = ""
    if path not in PAGES:
        known = ", ".join(f"/{each}" for each in PAGES)
        raise MileError(f"No chart lives at /{path}. Use one of {known}.")
    query = dict(parse_qsl(parts.query, keep_blank_values=True))
    query.pop("present", None)
    return path, query


def request_at(address: str) -> ChartRequest:
    """The request of a link, which must be usable as it stands."""
    path, query = split_address(address)
    settings = Settings(query)
    request = PAGES[path](settings)
    if problems := settings.problems():
        raise MileError(" ".join(problems))
    return request
