"""What the page keeps for one visitor: the upload, the choices and the latest results.

All of it lives in that visitor's session. Nothing here goes to disk or to a shared cache.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st
from starlette.formparsers import MultiPartParser

from mile_core.data.limits import MAX_FILE_BYTES
from mile_core.errors import MileError

Result = TypeVar("Result")

# Streamlit's web server would otherwise pass any upload over 1 MB through a temporary file.
MultiPartParser.spool_max_size = 2 * MAX_FILE_BYTES


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes = field(repr=False)


@dataclass
class Visit:
    upload: Upload | None = None
    # Only what the visitor set. It outlives widgets, so a broken file or another page loses none.
    choices: dict[str, Any] = field(default_factory=dict)
    _latest: dict[str, tuple[object, Any]] = field(default_factory=dict)

    def use(self, upload: Upload | None) -> None:
        self.upload = upload
        self._latest.clear()

    def recall(self, step: str, inputs: object, compute: Callable[[], Result]) -> Result:
        """The result of a step, computed again only when its inputs or the upload change."""
        if step not in self._latest or self._latest[step][0] != inputs:
            try:
                self._latest[step] = inputs, compute()
            except MileError as error:
                self._latest[step] = inputs, error
        result = self._latest[step][1]
        if isinstance(result, MileError):
            raise result.with_traceback(None)
        return result


def current_visit() -> Visit:
    return st.session_state.setdefault("visit", Visit())
