"""What the page shows of a fit: estimates, likelihood, the data used and the assumptions."""

import html
import weakref
from collections.abc import Sequence
from functools import partial
from typing import cast

import pandas as pd
import streamlit as st

from mile_core.analysis import charts, exports, tables
from mile_core.analysis.latex import as_latex
from mile_core.analysis.run import Analysis
from mile_core.core.findings import Remedy
from mile_core.dashboard import display, takeaway
from mile_core.dashboard.address import as_text
from mile_core.dashboard.your_data import pickers, simulate
from mile_core.dashboard.your_data.source import Source
from mile_core.dashboard.your_data.visit import current_visit
from mile_core.data import Panel, Table
from mile_core.data.messages import counted
from mile_core.data.table import cell_text
from mile_core.errors import MileError
from mile_core.figures import Chart

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _LONGEST_CELL = 8, 60, 40
_LEFT_OUT_ROWS = 50


def estimates(source: Source, analysis: Analysis) -> None:
    """The headline, any warning with its remedies, the chart and the regression table."""
    headline, *rest = analysis.sentences or [""]
    st.markdown(f"**{as_text(headline)}**")
    with st.container():
        if warning := analysis.verdicts.warning:
            st.warning(as_text(f"{warning} See Assumptions."))
            _remedies(analysis.verdicts.remedies, "headline", caution=True)
    left, right = st.columns([3, 2], gap="medium")
    with st.container(horizontal=True, vertical_alignment="center"):
        chart = charts.estimates_chart(analysis, _parameter(analysis))
        _downloads(source, analysis)
        moved = _link_to_simulation(source, analysis)
    with left:
        _plot(chart)
    with right:
        st.markdown(as_text(f"{analysis.description}. {' '.join(rest)}"))
        _notes(chart.notes)
    _regression_table(analysis)
    _notes([" ".join(tables.footnotes(analysis))])
    _notes([*exports.remarks(analysis), *moved])


def likelihood(source: Source, analysis: Analysis) -> None:
    """MILE's profile likelihood, or why it cannot be drawn."""
    try:
        with st.spinner("Tracing the likelihood…"):
            chart = source.recall("curve", analysis, lambda: charts.likelihood_chart(analysis))
    except MileError as reason:
        st.info(as_text(str(reason)))
        return
    with st.container(key="chart"):
        display.plot(chart)
    display.describe(chart)


def data(source: Source, analysis: Analysis) -> None:
    """What was read, what is used and what was left out."""
    sample = analysis.sample
    st.markdown(as_text(f"The fit uses {analysis.description}."))
    if sample.periods:
        chart = source.recall(
            "presence", sample, lambda: charts.presence_chart(cast(Panel, sample))
        )
        _plot(chart)
        st.markdown(as_text(chart.reading))
    preview(source.table)
    if sample.left_out.empty:
        return
    st.subheader("Left out", anchor=False)
    shown = sample.left_out.head(_LEFT_OUT_ROWS).rename(columns=str.capitalize)
    st.table(shown.map(as_text), border="horizontal", hide_index=True)
    held = weakref.proxy(
        sample
    )  # Streamlit keeps a download's function after the visitor has left.
    takeaway.download(
        f"Download all {len(sample.left_out):,} (CSV)",
        lambda: exports.spreadsheet_text(held.left_out),
        "mile-left-out.csv",
    )


def assumptions(source: Source, analysis: Analysis) -> None:
    """Each test with its verdict and remedies, and what the model assumes."""
    verdicts, chart = analysis.verdicts, charts.variance_chart(analysis)
    left, right = st.columns([11, 9], gap="medium") if chart else (st.container(), None)
    with left:
        for name, test in verdicts.tests.items():
            sign = ":red[:material/cancel:]" if test.fails else ":gray[:material/check_circle:]"
            heading = f"{sign} **{as_text(test.title)}** · {as_text(test.result)}"
            st.markdown(f"{heading}  \n{as_text(test.text)}")
            _remedies(test.remedies, name)
        _notes(verdicts.notes)
    if chart and right:
        with right:
            _plot(chart)
            st.markdown(as_text(chart.reading))
    st.subheader("What the model assumes", anchor=False)
    st.markdown(display.equation(analysis.model.user_data.equation or analysis.model.equation))
    st.markdown("\n".join(f"- {each}" for each in analysis.model.user_data.assumptions))


def preview(table: Table) -> None:
    """Show the first rows and columns of a table, as they were read."""
    rows, columns = table.cells.shape
    st.subheader("As read", anchor=False)
    st.caption(f"The start of {counted(rows, 'row')} and {counted(columns, 'column')}.")
    head = table.cells.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].astype(object).map(_short)
    _html_table(head.rename_axis(columns="Row").to_html(border=0))


def _remedies(remedies: Sequence[Remedy], place: str, caution: bool = False) -> None:
    """A button for each, which sets the sidebar."""
    if not remedies:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        for index, (action, settings) in enumerate(remedies):
            apply = partial(current_visit().apply, settings)
            st.button(as_text(action), key=f"remedy-{place}-{index}", on_click=apply)
        if caution:
            st.caption("Trying models until one passes weakens the tests.")


def _plot(chart: Chart) -> None:
    with st.container(key="chart"):
        display.plot(chart, fill=False)


def _regression_table(analysis: Analysis) -> None:
    table = tables.regression_table(analysis).map(
        lambda cell: f"{cell[0]} <small>{cell[1]}</small>"
    )
    table = table.rename(html.escape)
    _html_table(table.to_html(border=0, escape=False))


def _html_table(table: str) -> None:
    # Escaped HTML, because Streamlit's own grid offers a download that keeps formulas alive.
    st.html(f'<div class="paper-table" tabindex="0">{table}</div>')


def _short(cell: object) -> str:
    if isinstance(cell, float) and pd.notna(cell) and not cell.is_integer():
        return f"{cell:.7g}"
    text = cell_text(cell)
    return text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def _parameter(analysis: Analysis) -> str | None:
    names = tables.parameters(analysis)
    if len(names) < 2:
        return None
    titles = {name: f"Plot {tables.parameter_title(analysis, name)}" for name in names}
    look = {"format_func": titles.get, "label_visibility": "collapsed", "width": 190}
    return pickers.one("Parameter", f"{analysis.model.title}.parameter", names, names[0], **look)


def _downloads(source: Source, analysis: Analysis) -> None:
    held = weakref.proxy(analysis)
    takeaway.download("Download CSV", lambda: exports.as_csv(held), "mile-estimates.csv")
    takeaway.download("LaTeX", lambda: as_latex(held), "mile-estimates.tex")
    script = exports.as_python(analysis, source.code)
    st.download_button("Python", script, "mile_estimates.py", "text/x-python", on_click="ignore")


def _link_to_simulation(source: Source, analysis: Analysis) -> list[str]:
    """Draw the link, and return a note if it cannot match the estimates."""
    if "mile" not in analysis.findings.fits:
        return []
    texts, moved = source.recall("link", analysis, lambda: simulate.page_settings(analysis))
    simulate.simulate_link(texts, analysis.model.page.path)
    return [f"To fit its sliders, the simulation uses {'; '.join(moved)}."] if moved else []


def _notes(notes: Sequence[str]) -> None:
    if any(notes):
        st.caption("  \n".join(map(as_text, notes)))
