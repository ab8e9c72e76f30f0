"""What the page shows of a fit: estimates, likelihood, the data used and the assumptions."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from mile_core.analysis import exports
from mile_core.analysis.run import Analysis, describe_sample
from mile_core.dashboard import display, takeaway
from mile_core.dashboard.address import as_text
from mile_core.dashboard.display import plot
from mile_core.dashboard.your_data import pickers, simulate
from mile_core.dashboard.your_data.source import Source
from mile_core.dashboard.your_data.visit import Visit
from mile_core.data import Table
from mile_core.data.messages import counted, listing
from mile_core.data.table import cell_text
from mile_core.errors import MileError
from mile_core.figures import user_data

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _LONGEST_CELL = 8, 60, 40
_LEFT_OUT_ROWS = 50


def estimates(visit: Visit, source: Source, analysis: Analysis) -> None:
    left, right = st.columns([3, 2], gap="medium")
    with st.container(horizontal=True, vertical_alignment="center"):
        chart = user_data.estimates_chart(analysis, _parameter(analysis))
        _downloads(source, analysis)
        moved = _link_to_simulation(visit, analysis)
    with left.container(key="chart"):
        plot(chart)
    right.markdown(f"**{as_text(_sample_line(analysis))}**")
    right.markdown(as_text(chart.reading))
    _notes([*analysis.sample.notes, *analysis.method_notes(), *chart.notes, *moved])
    _html_table(user_data.estimates_summary(analysis), index=False)


def likelihood(visit: Visit, source: Source, analysis: Analysis) -> None:
    try:
        with st.spinner("Tracing the likelihood…"):
            chart = visit.recall("curve", analysis, lambda: user_data.likelihood_chart(analysis))
    except MileError as reason:
        st.info(as_text(str(reason)))
        return
    with st.container(key="chart"):
        plot(chart)
    display.describe(chart)


def data(visit: Visit, source: Source, analysis: Analysis) -> None:
    preview(source.table)
    left_out = analysis.sample.left_out
    st.subheader("Left out", anchor=False)
    if left_out.empty:
        st.markdown(as_text(f"Nothing. The fit uses {describe_sample(analysis.sample)}."))
        return
    shown = left_out.head(_LEFT_OUT_ROWS).rename(columns=str.capitalize)
    st.table(shown.map(as_text), border="horizontal", hide_index=True)
    takeaway.download(
        f"Download all {len(left_out):,} (CSV)",
        lambda: exports.spreadsheet_text(left_out),
        "mile-left-out.csv",
    )


def assumptions(visit: Visit, source: Source, analysis: Analysis) -> None:
    st.markdown(display.equation(analysis.model.equation))
    st.markdown("\n".join(f"- {each}" for each in analysis.model.user_data.assumptions))


def preview(table: Table) -> None:
    rows, columns = table.cells.shape
    st.subheader("As read", anchor=False)
    st.caption(f"The start of {counted(rows, 'row')} and {counted(columns, 'column')}.")
    head = table.cells.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].astype(object).map(_short)
    _html_table(head.rename_axis(columns="Row"), index=True)


def _html_table(table: pd.DataFrame, index: bool) -> None:
    # Escaped HTML, because Streamlit's own grid offers a download that keeps formulas alive.
    st.html(f'<div class="paper-table">{table.to_html(border=0, index=index)}</div>')


def _short(cell: object) -> str:
    if isinstance(cell, float) and pd.notna(cell) and not cell.is_integer():
        return f"{cell:.7g}"
    text = cell_text(cell)
    return text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def _parameter(analysis: Analysis) -> str | None:
    names = analysis.parameters
    if len(names) < 2:
        return None
    titles = {name: f"Plot {user_data.parameter_title(analysis, name)}" for name in names}
    look = {"format_func": titles.get, "label_visibility": "collapsed", "width": 190}
    return pickers.one("Parameter", f"{analysis.model.title}.parameter", names, names[0], **look)


def _sample_line(analysis: Analysis) -> str:
    kinds = analysis.sample.left_out["kind"].value_counts(sort=False)
    lost = listing([counted(count, str(kind)) for kind, count in kinds.items()])
    return describe_sample(analysis.sample) + (f"; {lost} left out" if lost else "")


def _downloads(source: Source, analysis: Analysis) -> None:
    takeaway.download("Download CSV", lambda: exports.as_csv(analysis), "mile-estimates.csv")
    takeaway.download("LaTeX", lambda: exports.as_latex(analysis), "mile-estimates.tex")
    script = exports.as_python(analysis, source.code)
    st.download_button("Python", script, "mile_estimates.py", "text/x-python", on_click="ignore")


def _link_to_simulation(visit: Visit, analysis: Analysis) -> list[str]:
    """Draw the link, and return a note if it cannot match the estimates."""
    if "mile" not in analysis.fits:
        return []
    texts, moved = visit.recall("link", analysis, lambda: simulate.page_settings(analysis))
    simulate.simulate_link(texts, analysis.model.page.path)
    return [f"To fit its sliders, the simulation uses {'; '.join(moved)}."] if moved else []


def _notes(notes: Sequence[str]) -> None:
    if notes:
        st.caption("  \n".join(map(as_text, notes)))
