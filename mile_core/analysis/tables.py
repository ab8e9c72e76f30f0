"""An analysis as tables: its numbers, and the same formatted for reading."""

import math

import pandas as pd

from mile_core.analysis.run import Analysis
from mile_core.core import words
from mile_core.core.findings import LONG_RUN, Reported, span
from mile_core.core.results import critical_value
from mile_core.data.messages import printable
from mile_core.registry import label, symbol

DAGGER = "†"


def parameters(analysis: Analysis) -> list[str]:
    """In the order of the first fit, which starts with the one of most interest."""
    tables = analysis.findings.tables.values()
    return list(dict.fromkeys(name for table in tables for name in table.index))


def column_of(analysis: Analysis, parameter: str) -> str:
    """The user's column behind a slope or a long-run effect, and "" for other parameters."""
    return printable(analysis.variables.get(parameter.removeprefix(LONG_RUN), ""))


def parameter_title(analysis: Analysis, parameter: str) -> str:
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


def interval_text(shown: Reported) -> str:
    return span(shown.interval) if shown.interval else shown.kind or words.MISSING


def regression_table(analysis: Analysis) -> pd.DataFrame:
    """A column for each estimator. Each cell is an estimate over its standard error, as text."""

    def cell(shown: Reported) -> tuple[str, str]:
        estimate = words.resolving(shown.estimate, shown.error)
        error = f"({words.number(shown.error, 2)}){'' if shown.reliable else DAGGER}"
        return estimate, "" if math.isnan(shown.error) else error

    rows = {}
    for parameter in parameters(analysis):
        cells = {method: cell(shown) for method, shown in reported(analysis, parameter).items()}
        rows[parameter] = [cells.get(method, ("", "")) for method in analysis.fits]
    counts = [fit.statistics.get("observations") for fit in analysis.fits.values()]
    if any(counts):
        rows["observations"] = [(f"{count:,.0f}" if count else "", "") for count in counts]
    return pd.DataFrame.from_dict(rows, "index", columns=list(map(label, analysis.fits)))


def footnotes(analysis: Analysis) -> list[str]:
    """For `regression_table`."""
    doubted = any(
        not shown.reliable
        for parameter in parameters(analysis)
        for shown in reported(analysis, parameter).values()
    )
    mark = f"{DAGGER} Estimate ± 1.96 of these standard errors is not a reliable interval."
    return [*analysis.findings.inference.footnotes, *[mark] * doubted]
