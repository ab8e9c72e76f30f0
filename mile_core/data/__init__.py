"""Your own data: from a file or a DataFrame to the arguments of the models' ``fit`` functions.

>>> from mile_core import data, dynamic_panel
>>> panel = data.read_panel(data.example("wagepan"), unit="nr", time="year", y="lwage")
>>> fit = dynamic_panel.fit(panel.y)
"""

from mile_core.data.examples import example
from mile_core.data.files.reader import read_table
from mile_core.data.instruments import IVSample, read_iv
from mile_core.data.panels.panel import Panel, read_panel
from mile_core.data.table import Table

__all__ = ["IVSample", "Panel", "Table", "example", "read_iv", "read_panel", "read_table"]
