from . import data, dynamic_panel, figures, iv, stationary_panel, transformation
from .analysis.result import analyse
from .errors import MileError
from .experiments.convergence import convergence_path
from .experiments.monte_carlo import monte_carlo
from .experiments.tables import paper_tables

__version__: str
__all__ = [
    "MileError",
    "analyse",
    "convergence_path",
    "data",
    "dynamic_panel",
    "figures",
    "iv",
    "monte_carlo",
    "paper_tables",
    "stationary_panel",
    "transformation",
]
