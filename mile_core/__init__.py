"""The maximum invariant likelihood estimator (MILE) of Moreira (2009).

Each model is a package with a `Design` to simulate from and a `fit`: `dynamic_panel`, `iv`,
`stationary_panel` and `transformation`. `monte_carlo` and `convergence_path` simulate any design,
`figures` draws the dashboard's charts, and `data` reads your files.

Example:
    >>> import mile_core
    >>> y = mile_core.dynamic_panel.Design(n=10_000, t=5, rho=0.5).simulate(seed=0)
    >>> [round(float(mile_core.dynamic_panel.fit(y, m).params["rho"]), 1) for m in ("mile", "mle")]
    [0.5, 0.4]
"""

from importlib import import_module
from typing import Any

from mile_core import dynamic_panel, iv, stationary_panel, transformation
from mile_core.errors import MileError
from mile_core.experiments.convergence import convergence_path
from mile_core.experiments.monte_carlo import monte_carlo
from mile_core.experiments.tables import paper_tables

__version__ = "0.2.0"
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


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a script that only fits does not wait for plotly or the readers.
    if name in ("data", "figures"):
        return import_module(f"{__name__}.{name}")
    if name == "analyse":
        return import_module(f"{__name__}.analysis.result").analyse
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
