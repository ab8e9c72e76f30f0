"""An address's chart as the browser receives it."""

from typing import Any

from mile_core.figures import Chart


def chart_answer(chart: Chart) -> dict[str, Any]:
    """What `Mile.live` draws."""
    answer = {"figure": chart.spec, "reading": chart.reading, "notes": list(chart.notes)}
    if chart.summary is not None:
        rows = chart.summary.astype(str).to_numpy().tolist()
        answer["summary"] = {"columns": list(chart.summary.columns), "rows": rows}
    return answer
