"""Analyses of simulated data."""

import pandas as pd

from mile_core import data
from mile_core.analysis.run import FitRequest, analyse
from mile_core.core.pictures import long_table
from mile_core.registry import MODELS, pictures_of

BY_COMMAND = {model.user_data.command: model for model in MODELS.values()}
LONG = {"unit": "unit", "time": "period", "y": "y"}


def simulated(model, design, roles, **options):
    table = pictures_of(design).data(seed=0).table
    return analyse(data.read_table(table), FitRequest(BY_COMMAND[model], roles, options))


def of_panel(y, methods=None):
    table = data.read_table(long_table(y, None, 0))
    return analyse(table, FitRequest(BY_COMMAND["panel"], LONG), methods)


def simulated_iv(design, scale=1, **roles):
    y1, y2, z = design.simulate(seed=0)
    frame = pd.DataFrame(z).add_prefix("z").assign(y1=scale * y1, y2=scale * y2)
    roles |= {"y": "y1", "x": "y2", "instruments": list(frame.columns[:-2])}
    table = data.read_table(frame.assign(pair=frame.index // 2))
    return analyse(table, FitRequest(BY_COMMAND["iv"], roles))
