"""What a server grants its classes, and how it refuses more."""

import time

from starlette.exceptions import HTTPException

MOST_CLASSES = 50
MOST_STUDENTS = 1000  # In one class.
MOST_PHONES = 2000  # That follow any class at the moment.
MOST_ROUNDS = 10  # Of one question.
MOST_BODY_BYTES = 8000
MOST_DOWNLOADS = 48  # Of plotly.js at once, since each holds a connection for seconds.
IDLE_SECONDS = 3 * 3600  # Without a request from the lecturer.
EMPTY_SECONDS = 300  # After this long, a class that nobody joined makes way for a new one.

# Requests a second, and how many may come in a burst.
STUDENT_RATE, LECTURER_RATE, START_RATE = (10, 40), (60, 200), (1, 20)

_MOST_POLLS = 500  # A second, from all phones together.
_LEAST_PAUSE = 0.5
_WINDOW_SECONDS = 10


class RateLimit:
    """A token bucket: `rate` requests a second, of which `burst` can be saved up."""

    def __init__(self, rate: float, burst: float) -> None:
        self._rate, self._burst = rate, burst
        self._tokens, self._checked = burst, time.monotonic()

    def spend(self) -> None:
        """Count one request, or refuse it."""
        now = time.monotonic()
        self._tokens = min(self._burst, self._tokens + (now - self._checked) * self._rate)
        self._checked = now
        if self._tokens < 1:
            raise HTTPException(429, f"Too many requests: the limit is {self._rate:g} a second.")
        self._tokens -= 1


class Audience:
    """Counts the phones that have asked for news lately, to spread their requests."""

    def __init__(self) -> None:
        self._present: set[str] = set()
        self._earlier = 0
        self._since = time.monotonic()

    def note(self, device: str) -> None:
        """Count this device as present."""
        self._advance()
        self._present.add(device)

    @property
    def size(self) -> int:
        """How many devices were present in this window of time, or in the last if more."""
        self._advance()
        return max(len(self._present), self._earlier)

    @property
    def pause(self) -> float:
        """The seconds that a phone is to wait before it asks again."""
        return _LEAST_PAUSE + self.size / _MOST_POLLS

    def _advance(self) -> None:
        now = time.monotonic()
        if now - self._since > _WINDOW_SECONDS:
            is_recent = now - self._since < 2 * _WINDOW_SECONDS
            self._earlier = len(self._present) if is_recent else 0
            self._present, self._since = set(), now
