"""Requests work one at a time.

Python runs one thread at once, and NumPy hands over to another at nearly every call. Requests that work side by side
therefore take more processor time, and all finish late.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

TURN_SECONDS = 0.5


@dataclass(eq=False)
class _Ticket:
    due: float


class Turns:
    """Work that outlasts its turn goes on beside the next. So a long calculation holds nobody up for long, and neither
    does one that is waiting for a result that a paused request has begun."""

    def __init__(self, seconds: float = TURN_SECONDS) -> None:
        self._seconds, self._changed = seconds, threading.Condition()
        self._waiting: list[_Ticket] = []
        self._holder: _Ticket | None = None
        self._ends = 0.0

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @contextmanager
    def taken(self, patience: float = 0.0) -> Iterator[Callable[[], None]]:
        """First come, first served; but those who come within `patience` seconds go ahead. If the work has begun by
        then, it pauses for them when it calls the function that it is given."""
        ticket = _Ticket(time.monotonic() + patience)
        self._wait(ticket)
        try:
            yield partial(self._give_way, ticket)
        finally:
            self._leave(ticket)

    def _wait(self, ticket: _Ticket) -> None:
        with self._changed:
            self._waiting = sorted([*self._waiting, ticket], key=lambda each: each.due)
            while (left := self._ends - time.monotonic()) > 0 or self._waiting[0] is not ticket:
                self._changed.wait(left if left > 0 else self._seconds)
            self._holder, self._ends = self._waiting.pop(0), time.monotonic() + self._seconds

    def _leave(self, ticket: _Ticket) -> None:
        with self._changed:
            if self._holder is ticket:
                self._holder, self._ends = None, 0.0
                self._changed.notify_all()

    def _give_way(self, ticket: _Ticket) -> None:
        with self._changed:
            if self._holder is ticket and self._waiting and self._waiting[0].due < ticket.due:
                self._leave(ticket)
                self._wait(ticket)
