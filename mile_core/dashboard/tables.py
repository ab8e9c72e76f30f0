"""The tables page: the paper's figures beside ours."""

from html import escape
from typing import Any
from urllib.parse import urlencode

import pandas as pd
import streamlit as st

from mile_core.dashboard import address, display, takeaway, widgets
from mile_core.experiments import tables
from mile_core.experiments.tables import as_latex, fixed
from mile_core.registry import label
from mile_core.site.pages import tables_request
from mile_core.site.settings import Settings

_STATISTICS = {"mean": "Mean", "mse": "Mean squared error"}
_DIFFERENCES = """
- **Ahn–Schmidt.** The printed means move away from the truth as N grows (0.87 for ρ = 0.5 at
  T = 5, N = 100), which a consistent estimator cannot do. Ours uses the nonlinear moments as
  defined and takes the global minimum. System GMM, whose moments in levels fail when every unit
  starts at zero, errs to the same side but mostly by much more (1.05 there). No estimator is known
  to give the column.
- **Arellano–Bond at N = 5, T = 10.** The printed MSEs, from 52 to 3,313, are those of a few wild
  replications. There are more instruments than units here, so the weight matrix is singular, and
  inverting it regardless is the likely cause. Ours projects on the instruments instead.
- **A few more Arellano–Bond MSEs** are printed a quarter to a third larger than ours. The two-step
  estimator comes close to most of them.
- **Arellano–Bond at T = 3** is just identified and has no mean, so no two simulations need agree.
- **Two MILE cells.** Table 2 at T = 10, N = 25 prints an MSE of 0.0014, out of line with its
  neighbours; a few runs that stopped at the likelihood's second peak would explain it. Table 5 at
  T = 3, N = 10 is marginal, and its verdict depends on the seed.
"""
_MISPRINT = (
    "The information matrix printed in Theorem 5.3 is not the Hessian of the paper's own objective "
    "(A.6), and can imply a negative variance. Every bound in this dashboard uses the Hessian."
)


def tables_page() -> None:
    """Draw /tables."""
    settings = Settings(address.current_texts())
    tables_request(settings)
    address.settle(settings)
    bound = settings.values["view"] == "bound"
    with st.sidebar:
        widgets.draw(settings, *(("rho", "lam") if bound else ()), "reps", "seed")
        widgets.new_sample_button(settings, "New samples")
        widgets.draw(settings, "present")
        st.caption("Our figures are simulated as you watch. The printed ones are Moreira's (2009).")
    st.title("Does the paper reproduce?", anchor=False)

    with widgets.open_tab(settings, "view"):
        if bound:
            st.markdown(_MISPRINT)
        else:
            widgets.draw(settings, "table", labelled=False)
        # The tables under the chart are written here, so they must hear of every move.
        if not (request := display.live("tables", settings.texts(defaults=True), eager=not bound)):
            return
        with (row := st.container(horizontal=True)):
            takeaway.take_away(settings, request, "Moreira (2009), recomputed")
            takeaway.terms(request)
        # A place of their own, so that the last tables go at once and not when these are ready.
        if not bound and (details := st.empty()) and (chart := takeaway.computed(request)):
            results = chart.table
            with row:
                takeaway.download("CSV", lambda: results.to_csv(index=False), "mile-tables.csv")
                takeaway.download("LaTeX", lambda: as_latex(results), "mile-tables.tex")
            with details.container():
                _details(results)


def _details(results: pd.DataFrame) -> None:
    for number, rows in results.groupby("table"):
        st.subheader(f"Table {number}. {tables.TABLES[number][0]}", anchor=False)
        st.caption(
            "Each cell has our figure (Monte Carlo error) above the printed one and the verdict, "
            "and opens its design. † More moments than units."
        )
        st.html(_grid(number, rows))
    st.subheader("The rule", anchor=False)
    st.markdown(tables.RULE)
    st.subheader("What does not reproduce", anchor=False)
    st.markdown(_DIFFERENCES)


def _grid(number: int, rows: pd.DataFrame) -> str:
    count = len(tables.METHODS)
    head = "".join(f'<th colspan="{count}">{name}</th>' for name in _STATISTICS.values())
    names = "".join(f"<th>{label(method)}</th>" for method in tables.METHODS) * len(_STATISTICS)
    lines = [f'<tr><th colspan="2"></th>{head}</tr><tr><th>T</th><th>N</th>{names}</tr>']
    for (t, n), cell in rows.groupby(["t", "n"]):
        by_method = {row["method"]: row for row in cell.to_dict("records")}
        cells = [
            _cell(number, by_method[method], statistic) if method in by_method else "<td></td>"
            for statistic in _STATISTICS
            for method in tables.METHODS
        ]
        lines.append(f"<tr><th>{t}</th><th>{n}</th>{''.join(cells)}</tr>")
    return f'<div class="paper-table"><table>{"".join(lines)}</table></div>'


def _cell(number: int, row: dict[str, Any], statistic: str) -> str:
    fields = vars(tables.table_design(number, row["t"], row["n"]))
    link = "dynamic-panel?" + urlencode(fields | {"view": "sampling", "methods": row["method"]})
    verdict = row[f"{statistic}_verdict"]
    ours = f"{fixed(row[statistic])} <small>({fixed(row[f'{statistic}_se'])})</small>"
    style = "differs" if verdict == tables.DIFFERS else ""
    mark = "†" if row["note"] else ""
    return (
        f'<td class="{style}"><a href="{escape(link)}">'
        f"{ours}{mark}<br>"
        f"<small>{fixed(row[f'printed_{statistic}'])} {verdict}</small></a></td>"
    )
