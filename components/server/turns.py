"""Requests work one at a time.

Python runs one thread at once, and NumPy hands over to another at nearly every call. Requests that work side by side
therefore take more processor time, and all finish late.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from engine.progress import WAIT_SECONDS

TURN_SECONDS = 0.5


@dataclass(eq=False)
class Ticket:
    """A request's place in line. `check_wanted` is called while it waits, and raises to take it out of the line."""

    due: float
    check_wanted: Callable[[], None]


class Turns:
    """Work that outlasts its turn goes on beside the next, so a long calculation holds nobody up for long. Since every
    turn ends by itself, waiting for one can be no part of a deadlock."""

    def __init__(self, seconds: float = TURN_SECONDS) -> None:
        self._seconds, self._changed = seconds, threading.Condition()
        self._waiting: list[Ticket] = []
        self._holder: Ticket | None = None
        self._ends = 0.0

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @contextmanager
    def taken(self, patience: float = 0.0, check_wanted: Callable[[], None] = lambda: None) -> Iterator[Ticket]:
        """Waits for a turn. The first to come is served first, but those who come within `patience` seconds go
        ahead."""
        ticket = Ticket(time.monotonic() + patience, check_wanted)
        self._wait(ticket)
        try:
            yield ticket
        finally:
            self._leave(ticket)

    def give_way(self, ticket: Ticket) -> None:
        """Pauses work that has begun for those who have since come and are due before it."""
        with self._changed:
            if self._holder is ticket and self._waiting and self._waiting[0].due < ticket.due:
                self._leave(ticket)
                self._wait(ticket)

    @contextmanager
    def set_aside(self, ticket: Ticket) -> Iterator[None]:
        """Lets others work while this request waits for something else. It then takes its old place in the line."""
        had_turn = self._leave(ticket)
        yield
        if had_turn:
            # The caller now holds what it waited for, and could not release it if this wait raised.
            self._wait(ticket, may_stop=False)

    def _wait(self, ticket: Ticket, may_stop: bool = True) -> None:
        with self._changed:
            self._waiting = sorted([*self._waiting, ticket], key=lambda waiting: waiting.due)
            try:
                while time.monotonic() < self._ends or self._waiting[0] is not ticket:
                    self._changed.wait(WAIT_SECONDS)
                    if may_stop:
                        ticket.check_wanted()
            except BaseException:
                self._changed.notify_all()
                raise
            finally:
                self._waiting.remove(ticket)
            self._holder, self._ends = ticket, time.monotonic() + self._seconds

    def _leave(self, ticket: Ticket) -> bool:
        """Ends the ticket's turn, and says whether it still had one."""
        with self._changed:
            if self._holder is not ticket:
                return False
            self._holder, self._ends = None, 0.0
            self._changed.notify_all()
            return True
