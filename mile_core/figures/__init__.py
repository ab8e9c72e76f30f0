"""The dashboard's views as plain functions: a design in, a `Chart` out."""

from mile_core.figures.chart import Chart
from mile_core.figures.convergence import convergence_view
from mile_core.figures.data import data_view
from mile_core.figures.departures import departures_view
from mile_core.figures.efficiency import efficiency_view
from mile_core.figures.invariance import invariance_view
from mile_core.figures.likelihood import likelihood_view
from mile_core.figures.paper.view import paper_view
from mile_core.figures.sampling import sampling_view
from mile_core.figures.tables import misprint_view, tables_view

__all__ = [
    "Chart",
    "convergence_view",
    "data_view",
    "departures_view",
    "efficiency_view",
    "invariance_view",
    "likelihood_view",
    "misprint_view",
    "paper_view",
    "sampling_view",
    "tables_view",
]
