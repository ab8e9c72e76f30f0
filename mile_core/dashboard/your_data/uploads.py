"""A file with all that was computed from it, and the bounds on what uploads take of the server.

Results belong to their file, so a run that a newer upload has outdated can only write to the old
one. Nothing here goes to disk or to a cache that visitors share.
"""

import ctypes
import gc
import platform
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow
import streamlit as st

from mile_core.dashboard import internals
from mile_core.data.limits import MAX_FILE_BYTES, MEGABYTE
from mile_core.errors import MileError
from mile_core.site import machine

Result = TypeVar("Result")

# For all uploads and their results. A small or a lone one always fits.
ROOM = min(600 * MEGABYTE, machine.memory() // 4)
SMALL = 2 * MEGABYTE
GRACE_SECONDS = 30  # So that a connection that drops for a moment costs no upload.
NO_ROOM = (
    "The server is holding as much of other visitors' data as it can. Try again later, upload "
    "fewer columns, or use `mile fit` on your own computer."
)
LEFT = "The server let go of your file while you were away. Upload it again."

internals.keep_uploads_in_memory(2 * MAX_FILE_BYTES)

_GLIBC = ctypes.CDLL("libc.so.6") if platform.libc_ver()[0] == "glibc" else None
if _GLIBC:
    # Left to adapt, these thresholds let each thread's heap keep 64 MB of what an upload freed.
    _GLIBC.mallopt(-1, 2 * MEGABYTE)  # M_TRIM_THRESHOLD
    _GLIBC.mallopt(-3, 4 * MEGABYTE)  # M_MMAP_THRESHOLD

# One small and one large file are worked on at a time, so that neither waits for the other.
_TURNS = {False: threading.Lock(), True: threading.Lock()}
_HELD: dict[str, "Upload"] = {}  # By session.
_HELD_LOCK = threading.RLock()


@dataclass(eq=False)
class Results:
    """The latest result of each step for one table."""

    _latest: dict[str, tuple[object, Any]] = field(default_factory=dict, kw_only=True, repr=False)

    def recall(self, step: str, inputs: object, compute: Callable[[], Result]) -> Result:
        """The result of a step, computed again only when its inputs change."""
        known = self._latest.get(step)
        if known is None or known[0] != inputs:
            with self._turn():
                # The run that this one replaced may have done the work while this one waited.
                known = self._latest.get(step)
                if known is None or known[0] != inputs:
                    self._latest.pop(step, None)
                    try:
                        known = inputs, compute()
                    except MileError as error:
                        known = inputs, error
                    self._keep(step, known)
        if isinstance(known[1], MileError):
            raise known[1].with_traceback(None)
        return known[1]

    @contextmanager
    def _turn(self) -> Iterator[None]:
        yield

    def _keep(self, step: str, known: tuple[object, Any]) -> None:
        self._latest[step] = known


@dataclass(eq=False)
class Upload(Results):
    """A visitor's file, with the results of reading and fitting it."""

    name: str
    content: bytes = field(repr=False)
    gone: str | None = None  # Why it was let go.
    last_seen: float = field(default_factory=time.monotonic)
    _sizes: dict[str, int] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The bytes of the file and its results."""
        return len(self.content) + sum(list(self._sizes.values()))

    def release(self, why: str = LEFT) -> None:
        """Free the file and its results. Later steps raise `why`."""
        self.gone, self.content = why, b""
        self._latest.clear()
        self._sizes.clear()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        turn, waiting = _TURNS[self.size > SMALL], None
        while not turn.acquire(timeout=0.5):
            # Streamlit stops an outdated run at its next output, which takes it off the queue.
            waiting = waiting or st.empty()
            waiting.caption("Waiting for the server to finish another file…")
        try:
            if waiting:
                waiting.empty()
            if self.gone:
                raise MileError(self.gone)
            yield
        finally:
            turn.release()

    def _keep(self, step: str, known: tuple[object, Any]) -> None:
        size = _size(known[1])
        with _HELD_LOCK:
            if not self.gone:
                self._latest[step], self._sizes[step] = known, size
                _make_room(self)
        if self.gone:
            raise MileError(self.gone)


def hold(session: str, upload: Upload | None) -> None:
    """Count a visitor's upload, in place of their last, until they leave."""
    with _HELD_LOCK:
        if earlier := _HELD.pop(session, None):
            earlier.release()
        if upload is None:
            return
        _HELD[session] = upload
        _make_room(upload)


def release_absent(grace: float) -> None:
    """Free the uploads of visitors who have been away for `grace` seconds.

    Streamlit keeps a closed session, and its files, until other visitors push it out.
    """
    now = time.monotonic()
    with _HELD_LOCK:
        for session, upload in list(_HELD.items()):
            if internals.is_connected(session):
                upload.last_seen = now
            elif now - upload.last_seen >= grace:
                _HELD.pop(session).release()
                internals.forget_uploads(session)


def _total() -> int:
    with _HELD_LOCK:
        return sum(upload.size for upload in _HELD.values())


def _make_room(upload: Upload) -> None:
    if upload.size > SMALL and _total() > ROOM:
        release_absent(grace=0)
        if _total() > ROOM and _total() - upload.size > ROOM / 10:
            upload.release(NO_ROOM)


def sweep() -> None:
    """For the server to call now and then: free the uploads of those who left, and all garbage."""
    release_absent(GRACE_SECONDS)
    gc.collect()
    # Both allocators keep what reading a file has freed, unless asked.
    pyarrow.default_memory_pool().release_unused()
    if _GLIBC:
        _GLIBC.malloc_trim(0)


def _size(result: object) -> int:
    """The bytes in a table's or a sample's arrays."""
    parts = getattr(result, "__dict__", {}).values()
    frames = (part for part in parts if isinstance(part, pd.DataFrame | pd.Series))
    arrays = sum(part.nbytes for part in parts if isinstance(part, np.ndarray))
    return int(arrays + sum(np.sum(frame.memory_usage(deep=True)) for frame in frames))
