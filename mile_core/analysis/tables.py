"""An analysis as tables: its numbers, and the same formatted for reading."""

import math
import textwrap

import pandas as pd

from mile_core.analysis.run import Analysis
from mile_core.core import words
from mile_core.core.findings import LONG_RUN, PERSISTENCE, Reported
from mile_core.core.results import critical_value
from mile_core.data.messages import printable
from mile_core.registry import label, symbol

DAGGER = "†"
_HEADING_WIDTH = 9
# The statistics at the foot of a regression table.
COUNTS = {"observations": "Observations", "instruments": "Instruments"}


def parameters(analysis: Analysis) -> list[str]:
    """Every row of the regression table, starting with the one of most interest."""
    names: list[str] = []
    for table in analysis.findings.tables.values():
        place = 0
        for name in table.index:  # A row that only a later fit has follows its neighbour there.
            if name not in names:
                names.insert(place, name)
            place = names.index(name) + 1
    return names


def column_of(analysis: Analysis, parameter: str) -> str:
    """The user's column behind a slope or a long-run effect, and "" for other parameters."""
    return printable(analysis.findings.variables.get(parameter.removeprefix(LONG_RUN), ""))


def parameter_title(analysis: Analysis, parameter: str) -> str:
    """What a row is called: its symbol, and the user's column if it has one."""
    if parameter == PERSISTENCE:
        return "Σρ"
    if parameter == "rho" and "rho_2" in parameters(analysis):
        return symbol("rho_1")
    name = "Long run" if parameter.startswith(LONG_RUN) else symbol(parameter)
    column = column_of(analysis, parameter)
    return f"{name} ({column})" if column else name


def reported(analysis: Analysis, parameter: str) -> dict[str, Reported]:
    """By each method that estimates the parameter."""
    found = analysis.findings
    methods = [method for method, table in found.tables.items() if parameter in table.index]
    return {method: found.reported(method, parameter) for method in methods}


def estimates(analysis: Analysis) -> pd.DataFrame:
    """A row for each parameter and method.

    `lower_95` and `upper_95` are the estimate ± 1.96 × `std_error`, unless that is unreliable.
    `interval` says where the reported one comes from; its ends are those of its outermost pieces.
    """
    rows = []
    for parameter in parameters(analysis):
        for method, shown in reported(analysis, parameter).items():
            estimate, error, robust = analysis.findings.tables[method].loc[parameter]
            half = critical_value(0.95) * error if shown.reliable else math.nan
            pieces = shown.interval.intervals if shown.interval else ()
            rows.append(
                {"parameter": parameter, "variable": column_of(analysis, parameter)}
                | {"method": method, "estimate": estimate, "std_error": error}
                | {"lower_95": estimate - half, "upper_95": estimate + half}
                | {"robust_std_error": robust, "interval": shown.kind}
                | {"interval_lower": pieces[0][0] if pieces else math.nan}
                | {"interval_upper": pieces[-1][1] if pieces else math.nan}
            )
    return pd.DataFrame(rows)


def regression_table(analysis: Analysis) -> pd.DataFrame:
    """A column for each estimator. Each cell is an estimate over its standard error, as text."""

    def cell(shown: Reported) -> tuple[str, str]:
        estimate = words.resolving(shown.estimate, shown.error)
        error = f"({words.number(shown.error, 2)}){'' if shown.reliable else DAGGER}"
        return estimate, "" if math.isnan(shown.error) else error

    rows = {}
    for parameter in parameters(analysis):
        cells = {method: cell(shown) for method, shown in reported(analysis, parameter).items()}
        rows[parameter] = [cells.get(method, ("", "")) for method in analysis.findings.fits]
    fits = analysis.findings.fits
    for name in COUNTS:
        counts = [fit.statistics.get(name) for fit in fits.values()]
        if any(counts):
            rows[name] = [(f"{count:,.0f}" if count else "", "") for count in counts]
    table = pd.DataFrame.from_dict(rows, "index", columns=list(map(label, fits)))
    return table.rename(lambda name: COUNTS.get(name) or parameter_title(analysis, name))


def heading_lines(name: str) -> list[str]:
    """An estimator's name in short lines, to head a narrow column."""
    lines = textwrap.wrap(name.replace("–", "– "), _HEADING_WIDTH, break_long_words=False)
    return [line.replace("– ", "–") for line in lines]


def footnotes(analysis: Analysis) -> list[str]:
    """For `regression_table`."""
    notes = list(map(printable, analysis.findings.inference.footnotes))
    rows = (reported(analysis, parameter) for parameter in parameters(analysis))
    if any(not shown.reliable for row in rows for shown in row.values()):
        notes.append(
            f"{DAGGER} Estimate ± 1.96 of these standard errors is not a reliable interval."
        )
    return notes
