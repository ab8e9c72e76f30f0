"""The maximum invariant likelihood estimator (MILE) of Moreira (2009).

`analyse` takes a DataFrame or a file to a table of estimators. Each model is a package with a
`Design` to simulate from and a `fit`: `dynamic_panel`, `iv`, `stationary_panel` and
`transformation`. `monte_carlo` and `convergence_path` simulate any design, `figures` draws the
dashboard's charts, and `data` reads your files.

Example:
    >>> import mile_core
    >>> y = mile_core.dynamic_panel.Design(n=10_000, t=5, rho=0.5).simulate(seed=0)
    >>> [round(float(mile_core.dynamic_panel.fit(y, m).params["rho"]), 1) for m in ("mile", "mle")]
    [0.5, 0.4]
"""

import lazy_loader

__version__ = "0.3.0"

# Each name in __init__.pyi is loaded on first use. So `mile --help` waits for no library, and a
# script that only fits waits for neither plotly nor the readers.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
