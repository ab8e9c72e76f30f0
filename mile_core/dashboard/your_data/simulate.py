"""The link from a fit to its model's page, with the sliders at the estimates."""

import streamlit as st

from mile_core.analysis.run import Analysis
from mile_core.core import controls, words
from mile_core.dashboard.navigation import page_at


def page_settings(analysis: Analysis) -> tuple[dict[str, str], list[str]]:
    """The address's settings, and a word on each that had to be moved into its slider's range."""
    by_name = {control.name: control for control in analysis.model.page.controls}
    texts, moved = {}, []
    for name, estimate in analysis.model.user_data.design(analysis.findings).items():
        control = by_name[name]
        wanted = float(f"{estimate:.3g}") if isinstance(estimate, float) else estimate
        value = _within_range(control, wanted)
        texts[name] = control.text(value)
        if value != wanted:
            moved.append(f"{control.label} = {words.number(value)}, not {words.number(wanted)}")
    return texts, moved


def simulate_link(texts: dict[str, str], path: str) -> None:
    """Draw the link to a model's page, with these settings in its address."""
    label, icon = "Simulate at these estimates", ":material/casino:"
    meaning = "A sample of this size from the paper's model, with none of your data's departures."
    st.page_link(page_at(path), label=label, icon=icon, query_params=texts, help=meaning)


def _within_range(control: controls.Control, value: float) -> float:
    match control:
        case controls.Slider(low=low, high=high) | controls.StopSlider(stops=[low, *_, high]):
            return min(max(value, low), high)
    return value
