"""Requests work one at a time.

Python runs one thread at once, and NumPy hands over to another at nearly every call. Requests that work side by side
therefore take a quarter more processor time, and all finish late.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

TURN_SECONDS = 0.5


class Turns:
    """Work that outlasts its turn goes on beside the next, so that a long calculation holds nobody up for long."""

    def __init__(self, seconds: float = TURN_SECONDS) -> None:
        self._seconds, self._changed = seconds, threading.Condition()
        self._waiting: dict[object, float] = {}
        self._holder: object = None
        self._ends = 0.0

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @contextmanager
    def taken(self, patience: float = 0.0) -> Iterator[None]:
        """First come, first served; but those who come within `patience` seconds may go ahead."""
        ticket = object()
        with self._changed:
            self._waiting[ticket] = time.monotonic() + patience
            while (left := self._ends - time.monotonic()) > 0 or self._next() is not ticket:
                self._changed.wait(left if left > 0 else self._seconds)
            del self._waiting[ticket]
            self._holder, self._ends = ticket, time.monotonic() + self._seconds
        try:
            yield
        finally:
            with self._changed:
                if self._holder is ticket:
                    self._ends = 0.0
                    self._changed.notify_all()

    def _next(self) -> object:
        return min(self._waiting, key=self._waiting.__getitem__)
