"""What every view returns."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd
import plotly.graph_objects as go

# Part of a plotly figure as plain data. Building `graph_objects` would take longer than the
# simulation behind most views.
Spec = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure, the numbers in it, and sentences that read those numbers.

    In a notebook it shows its figure and its reading.

    Attributes:
        table: The numbers that are drawn.
        reading: One or two sentences on what they show.
        notes: What else a reader should know.
        summary: A small table formatted for display, or None.
    """

    spec: Spec = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    reading: str
    notes: tuple[str, ...] = ()
    summary: pd.DataFrame | None = field(default=None, repr=False)  # Formatted, for display.

    @property
    def title(self) -> str:
        """The figure's title."""
        return self.spec["layout"]["title"]["text"]

    @property
    def figure(self) -> go.Figure:
        """A fresh plotly figure."""
        return go.Figure(self.spec)

    def _ipython_display_(self) -> None:
        from IPython.display import HTML, display

        self.figure.update_layout(template="plotly_white").show(auto_play=False)
        table = "" if self.summary is None else self.summary.to_html(index=False, border=0)
        notes = "<br>".join(map(escape, self.notes))
        display(HTML(f"<p>{escape(self.reading)}</p>{table}<small>{notes}</small>"))
