"""Run by pydynpd's own Python: fit each saved panel, and print the estimates and a fit's time."""

import contextlib
import io
import json
import sys
import time

import numpy as np
import pandas as pd
from pydynpd import regression


def one_step(y: np.ndarray) -> float:
    # The initial value is zero, which is no instrument and would make the weight singular.
    units, periods = np.indices(y[:, 1:].shape)
    frame = pd.DataFrame({"id": units.ravel(), "t": periods.ravel(), "y": y[:, 1:].ravel()})
    with contextlib.redirect_stdout(io.StringIO()):
        result = regression.abond("y L1.y | gmm(y, 2:.) | onestep nolevel", frame, ["id", "t"])
    return float(result.models[0].regression_table["coefficient"][0])


panels = np.load(sys.argv[1])
one_step(panels[0])
start = time.perf_counter()
estimates = [one_step(y) for y in panels]
print(json.dumps([estimates, (time.perf_counter() - start) / len(panels)]))
