"""The page and the exports still import these names from here."""

import pandas as pd

from mile_core.data.panels import window


def left_out_notes(left_out: pd.DataFrame, limit: int | None = None) -> list[str]:
    return window.left_out_notes(left_out)
