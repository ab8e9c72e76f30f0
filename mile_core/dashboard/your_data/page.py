"""The page: a file on top, its columns in the sidebar, and the result in four views."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mile_core.analysis.result import analyse_sample
from mile_core.analysis.run import Analysis, FitRequest
from mile_core.core.controls import Choice
from mile_core.core.model import Model
from mile_core.dashboard import address, widgets
from mile_core.dashboard.your_data import options, roles, rows, source, views
from mile_core.dashboard.your_data.source import Source
from mile_core.dashboard.your_data.visit import Visit, current_visit
from mile_core.data.messages import ChoiceError, Suggestion
from mile_core.errors import MileError
from mile_core.registry import MODELS
from mile_core.site.settings import Settings

_Place = Callable[[], DeltaGenerator]

_VIEWS = {
    "estimates": views.estimates,
    "likelihood": views.likelihood,
    "data": views.data,
    "assumptions": views.assumptions,
}
_VIEW = Choice(
    "view", "View", "estimates", {name: name.capitalize() for name in _VIEWS}, buttons=True
)


@dataclass
class _Progress:
    """How far the sidebar's answers got: to a table, to a result, or to a problem."""

    source: Source | None = None
    suggestions: Sequence[Suggestion] = ()
    analysis: Analysis | None = None
    problem: MileError | None = None


def your_data_page() -> None:
    """Draw /your-data."""
    visit = current_visit()
    upload, changes = visit.upload, visit.changes  # A newer run may change the visit's.
    settings, model = _settings(visit)
    st.title("Your data", anchor=False)
    is_new = changes != visit.changes_shown
    top, body = st.container(), _reserve(is_new)
    with st.sidebar:
        widgets.draw(settings, "model")
        sheet, questions = st.container(), _reserve(is_new)
        reading = source.reading_options() if upload else {}
        st.caption(source.LIMITS)
    with top:
        source.uploader(upload, changes, model.user_data.example)
    if upload is None:
        read = partial(source.example_source, visit, model.user_data.example)
    else:
        read = partial(source.uploaded_source, upload, reading, sheet)
    progress = _work(read, questions, model)
    visit.changes_shown = changes
    with body():
        with st.container():
            _offer(progress.suggestions)
        if progress.problem is not None:
            _explain(progress.problem, progress.source)
        elif progress.source and progress.analysis:
            with widgets.open_tab(settings, "view"):
                _VIEWS[settings.values["view"]](progress.source, progress.analysis)


def _settings(visit: Visit) -> tuple[Settings, Model]:
    texts = address.current_texts()
    if st.session_state["just_arrived"] and "model" in visit.choices:
        texts.setdefault("model", visit.choices["model"])
    settings = Settings(texts)
    models = {model.user_data.command: model for model in MODELS.values()}
    titles = {name: model.title for name, model in models.items()}
    visit.choices["model"] = settings.read(Choice("model", "Model", next(iter(titles)), titles))
    settings.read(_VIEW)
    address.settle(settings)
    return settings, models[settings.values["model"]]


def _reserve(is_new: bool) -> _Place:
    """The last file's result and columns leave the screen before the next one's name appears."""
    if is_new:
        return st.info("Reading the file…").container
    place = st.container()
    return lambda: place


def _work(read: Callable[[], Source], questions: _Place, model: Model) -> _Progress:
    progress = _Progress()
    try:
        progress.source = read()
        with questions():
            request = options.ask(roles.ask(progress.source, model))
        with st.spinner("Fitting…"):
            _fit(progress, progress.source, request)
    except MileError as problem:
        progress.problem = problem
        if progress.source is None:
            questions()  # Takes the notice away.
    return progress


def _fit(progress: _Progress, table: Source, request: FitRequest) -> None:
    sample = rows.sample_for(table, request)
    progress.suggestions = sample.suggestions
    fit = partial(analyse_sample, sample, request)
    progress.analysis = table.recall("analysis", (sample, request), fit)


def _offer(suggestions: Sequence[Suggestion]) -> None:
    """Each doubt of the reader's, beside the button that acts on it."""
    for index, suggestion in enumerate(suggestions):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(address.as_text(suggestion.cause))
            _button(suggestion, f"offer-{index}")


def _button(suggestion: Suggestion, key: str) -> None:
    apply = partial(current_visit().apply, suggestion.settings)
    st.button(address.as_text(suggestion.action), key=key, on_click=apply)


def _explain(problem: MileError, table: Source | None) -> None:
    if isinstance(problem, ChoiceError):
        _ask(problem)
    else:
        is_question = isinstance(problem, roles.UnansweredError)
        (st.info if is_question else st.error)(address.as_text(str(problem)))
    if table is not None:
        views.preview(table.table)


def _ask(problem: ChoiceError) -> None:
    suggestion, option = problem.suggestion, problem.option
    if option == "where":
        st.info(address.as_text(problem.cause))
        _pick_series(str(problem.column), problem.values)
        if problem.alternative:
            apply = partial(current_visit().apply, problem.alternative.settings)
            st.button("Regress one series on others", on_click=apply)
    elif suggestion and option in suggestion.settings:
        _offer([suggestion])
        return
    else:
        place = "Reading options" if source.is_reading_option(option) else "the sidebar"
        place = f"{place}, under {rows.TITLE}," if option in ("window", "step") else place
        control = f"“{source.OPTION_LABELS.get(option, option)}” in {place}"
        st.info(address.as_text(problem.worded_for(control)))
    if suggestion and option not in suggestion.settings:
        _offer([suggestion])


def _pick_series(column: str, values: Sequence[str]) -> None:
    key, choices = f"your-data.series.{column}", current_visit().choices

    def picked() -> None:
        choices["where"] = list(dict.fromkeys([*choices.get("where", []), column]))
        choices[f"where:{column}"] = st.session_state[key]

    label = f"Which {address.as_text(column)}?"
    st.selectbox(label, values, None, key=key, on_change=picked, placeholder="Choose one")
