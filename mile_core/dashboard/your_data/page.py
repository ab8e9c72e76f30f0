"""The page: a file on top, its columns in the sidebar, and the result in four views."""

from dataclasses import dataclass

import streamlit as st

from mile_core.analysis.run import Analysis, FitRequest, fit_sample
from mile_core.core.controls import Choice
from mile_core.core.model import Model
from mile_core.dashboard import address, widgets
from mile_core.dashboard.your_data import roles, source, views
from mile_core.dashboard.your_data.source import Source
from mile_core.dashboard.your_data.visit import Visit, current_visit
from mile_core.data.messages import ChoiceError
from mile_core.errors import MileError
from mile_core.registry import MODELS
from mile_core.site.settings import Settings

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
    """How far the sidebar's answers got: to a table, to a request, or to a problem."""

    source: Source | None = None
    request: FitRequest | None = None
    problem: MileError | None = None


def your_data_page() -> None:
    visit = current_visit()
    settings, model = _settings(visit)
    st.title("Your data", anchor=False)
    source.uploader(visit, model.user_data.example)
    with st.sidebar:
        progress = _sidebar(visit, settings, model)
    try:
        analysis = _analysis(visit, progress)
    except MileError as problem:
        _explain(problem, progress.source)
        return
    assert progress.source is not None
    with widgets.open_tab(settings, "view"):
        _VIEWS[settings.values["view"]](visit, progress.source, analysis)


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


def _sidebar(visit: Visit, settings: Settings, model: Model) -> _Progress:
    progress = _Progress()
    widgets.draw(settings, "model")
    questions = st.container()
    options = {}
    if visit.upload is not None:
        # An option left over from another file must not stay out of sight.
        in_use = any(
            value not in (None, "") and source.is_reading_option(name)
            for name, value in visit.choices.items()
        )
        with st.expander("Reading options", expanded=in_use):
            options = source.reading_options()
    st.caption(source.LIMITS)
    with questions:
        try:
            if visit.upload is None:
                progress.source = source.example_source(visit, model.user_data.example)
            else:
                progress.source = source.uploaded_source(visit, visit.upload, options)
            progress.request = roles.ask(visit, progress.source, model)
        except MileError as problem:
            progress.problem = problem
    return progress


def _analysis(visit: Visit, progress: _Progress) -> Analysis:
    if progress.problem is not None:
        raise progress.problem
    table, request = progress.source, progress.request
    assert table is not None and request is not None
    with st.spinner("Fitting…"):
        sample = roles.sample_for(visit, table, request)
        return visit.recall("analysis", (sample, request), lambda: fit_sample(sample, request))


def _explain(problem: MileError, table: Source | None) -> None:
    message = str(problem)
    if isinstance(problem, ChoiceError):
        place = "Reading options" if source.is_reading_option(problem.option) else "the sidebar"
        message = problem.worded_for(f"“{source.OPTION_LABELS[problem.option]}” in {place}")
    is_question = isinstance(problem, ChoiceError | roles.UnansweredError)
    (st.info if is_question else st.error)(address.as_text(message))
    if table is not None:
        views.preview(table.table)
