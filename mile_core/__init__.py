"""The maximum invariant likelihood estimator (MILE) of Moreira (2009)."""

from mile_core import dynamic_panel, iv, stationary_panel, transformation
from mile_core.errors import MileError
from mile_core.experiments.convergence import convergence_path
from mile_core.experiments.monte_carlo import monte_carlo
from mile_core.experiments.tables import paper_tables

__all__ = [
    "MileError",
    "convergence_path",
    "dynamic_panel",
    "iv",
    "monte_carlo",
    "paper_tables",
    "stationary_panel",
    "transformation",
]
