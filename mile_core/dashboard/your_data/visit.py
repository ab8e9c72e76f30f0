"""What the page keeps for one visitor: the upload, the choices and the examples' results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from mile_core.dashboard.your_data.uploads import Results, Upload
from mile_core.data.selection import BLANK

# Left over from another file, one of these would change the next one's numbers unasked.
_ABOUT_ONE_FILE = (
    *("layout", "second unit", "second time", "logs", "lagged", "lagged twice"),
    *("series", "value", "lags", "predetermined", "endogenous", "methods", "gmm_lags", "collapse"),
    *("where", "missing", "drop_units", "step", "order", "window", "first", "last"),
)


@dataclass
class Visit:
    """One visitor's file and choices, the latter by the names of the sidebar's pickers."""

    upload: Upload | None = None
    # Only what the visitor set. It outlives widgets, so a broken file or another page loses none.
    choices: dict[str, Any] = field(default_factory=dict)
    examples: Results = field(default_factory=Results)
    changes: int = 0  # How often the file has changed.
    changes_shown: int = 0
    # For each regressor as it is written, such as lag(log(x)): its picker, and its column there.
    regressors: dict[str, tuple[str, str]] = field(default_factory=dict)

    def use(self, upload: Upload | None) -> None:
        """Take another file, or none, and forget the choices that belong to the last one."""
        if upload is None or self.upload is None or upload.name != self.upload.name:
            for name in list(self.choices):
                if name.partition(":")[0] in _ABOUT_ONE_FILE:
                    del self.choices[name]
        self.upload = upload
        self.changes += 1

    def apply(self, settings: Mapping[str, Any]) -> None:
        """Set the sidebar as the keywords of the reader or the model say."""
        for name, value in settings.items():
            if name in ("unit", "time"):
                first, *second = value if isinstance(value, list | tuple) else [value]
                self.choices |= {name: first, f"second {name}": next(iter(second), None)}
            elif name == "where":
                self.choices["where"] = list(value)
                self.choices |= {f"where:{column}": each for column, each in value.items()}
            elif name == "units_in_columns":
                self.choices["layout"] = "columns"
            elif name == "x":
                self._keep_regressors(value)
            elif name == "gmm_lags":
                self.choices[name] = value and tuple(value)
            elif isinstance(value, list | tuple):
                self.choices[name] = [str(each) or BLANK for each in value]
            elif value is not None:
                self.choices[name] = str(value) if name == "step" else value

    def _keep_regressors(self, kept: Sequence[str]) -> None:
        self.choices |= {picker: [] for picker, _ in self.regressors.values()}
        for name, (picker, column) in self.regressors.items():
            if name in kept:
                self.choices[picker].append(column)

    def has_set(self, *names: str) -> bool:
        """Whether the visitor has given any of these pickers a value."""
        return any(self.choices.get(name) not in (None, "", []) for name in names)


def current_visit() -> Visit:
    """The visit of the session that is running."""
    return st.session_state.setdefault("visit", Visit())
