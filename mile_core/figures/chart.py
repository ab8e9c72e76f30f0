"""What every view returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotly.graph_objects as go

# Part of a plotly figure as plain data. Building `graph_objects` would take longer than the
# simulation behind most views.
Spec = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure, the numbers in it, and sentences that read those numbers."""

    spec: Spec = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    reading: str
    notes: tuple[str, ...] = ()
    summary: pd.DataFrame | None = field(default=None, repr=False)  # Formatted, for display.

    @property
    def title(self) -> str:
        return self.spec["layout"]["title"]["text"]

    @property
    def figure(self) -> go.Figure:
        """A fresh plotly figure."""
        return go.Figure(self.spec)
