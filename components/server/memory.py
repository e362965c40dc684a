"""Heavy steps share one allowance of memory, and wait in line when it is taken."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from engine.limits import MB
from engine.progress import Attempt

ALLOWANCE = 500 * MB
LIGHT = 40 * MB  # a step that needs less never waits, so that ordinary pages are answered whatever else is running


@dataclass(eq=False)
class _Claim:
    size: int


class MemoryAllowance:
    """Claims are granted in order of arrival, so small ones cannot keep a large one out. One that is larger than the
    whole allowance runs alone."""

    def __init__(self, size: int = ALLOWANCE) -> None:
        self._size, self._changed = size, threading.Condition()
        self._waiting: list[_Claim] = []
        self._granted: list[_Claim] = []

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def in_use(self) -> int:
        with self._changed:
            return sum(claim.size for claim in self._granted)

    @contextmanager
    def claimed(self, size: int) -> Iterator[Attempt]:
        """Joins the line, and yields the attempt to take the memory. Leaving the block gives up the memory or the
        place."""
        claim = _Claim(size)
        with self._changed:
            self._waiting.append(claim)
        try:
            yield partial(self._take, claim)
        finally:
            with self._changed:
                (self._granted if claim in self._granted else self._waiting).remove(claim)
                self._changed.notify_all()

    def _take(self, claim: _Claim, seconds: float) -> bool:
        def is_free() -> bool:
            return self._waiting[0] is claim and (not self._granted or self.in_use + claim.size <= self._size)

        with self._changed:
            if not self._changed.wait_for(is_free, seconds):
                return False
            self._granted.append(self._waiting.pop(0))
            self._changed.notify_all()
            return True
