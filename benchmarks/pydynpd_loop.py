"""Run by pydynpd's own Python: fit each saved panel, and print the estimates and a fit's time.

The file holds panels × units × periods, with one more axis for y and its regressors if any. A
second argument is the model in pydynpd's own notation.
"""

import contextlib
import io
import json
import sys
import time

import numpy as np
import pandas as pd
from pydynpd import regression


def long_table(panel: np.ndarray) -> pd.DataFrame:
    # An initial value of zero is no instrument, and would make the weight singular.
    panel = np.atleast_3d(panel if panel[:, 0].any() else panel[:, 1:])
    units, periods = np.nonzero(~np.isnan(panel[..., 0]))
    names = ["y", *(f"x{j}" for j in range(1, panel.shape[2]))]
    return pd.DataFrame(panel[units, periods], columns=names).assign(id=units, t=periods)


def one_step(table: pd.DataFrame) -> float:
    model = sys.argv[2] if sys.argv[2:] else "y L1.y | gmm(y, 2:.)"
    command = f"{model} | onestep nolevel"
    with contextlib.redirect_stdout(io.StringIO()):
        result = regression.abond(command, table, ["id", "t"])
    return float(result.models[0].regression_table["coefficient"][0])


panels = np.load(sys.argv[1])
one_step(long_table(panels[0]))
tables = [long_table(panel) for panel in panels]
start = time.perf_counter()
estimates = [one_step(table) for table in tables]
print(json.dumps([estimates, (time.perf_counter() - start) / len(panels)]))
