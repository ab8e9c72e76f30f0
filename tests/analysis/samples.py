"""Analyses of simulated data."""

import pandas as pd

from mile_core import analyse
from mile_core.core.pictures import long_table
from mile_core.registry import pictures_of

LONG = {"unit": "unit", "time": "period", "y": "y"}


def simulated(model, design, roles, **options):
    return analyse(pictures_of(design).data(seed=0).table, model, **roles, **options)


def of_panel(y, methods=None, x=None, **options):
    table = long_table(y, x, 0)
    return analyse(table, "panel", methods=methods, **LONG, x=list(table.columns[3:]), **options)


def simulated_iv(design, scale=1, **roles):
    y1, y2, z = design.simulate(seed=0)
    frame = pd.DataFrame(z).add_prefix("z").assign(y1=scale * y1, y2=scale * y2)
    roles |= {"y": "y1", "x": "y2", "instruments": list(frame.columns[:-2])}
    return analyse(frame.assign(pair=frame.index // 2), "iv", **roles)
