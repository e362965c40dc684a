"""Lets a caller follow a long calculation, stop it, and make it wait for memory.

The engine says what it is doing, and a `Supervisor` decides what comes of that. Without one, as in `longview run`,
nothing here has any effect.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]
Attempt = Callable[[float], bool]  # tries to get something for at most so many seconds, and says whether it did
WAIT_SECONDS = 0.05


class Supervisor:
    """Hears from the work that it supervises, and may stop it by raising from any method. This one lets it all run."""

    def step(self, task: str, done: int, total: int) -> None:
        """A long loop has come to its next step."""

    def check_wanted(self) -> None:
        """A new result is about to be computed."""

    def wait_for(self, attempt: Attempt) -> None:
        """The work cannot go on until the attempt succeeds."""
        while not attempt(WAIT_SECONDS):
            pass

    def memory(self, size: int) -> AbstractContextManager[None]:
        """The work inside this block needs about so many bytes."""
        return nullcontext()


class _Listening(Supervisor):
    def __init__(self, listener: Listener) -> None:
        self._listener = listener

    def step(self, task: str, done: int, total: int) -> None:
        self._listener(task, done, total)


_UNSUPERVISED = Supervisor()
_supervisor: ContextVar[Supervisor] = ContextVar("supervisor", default=_UNSUPERVISED)


@contextmanager
def supervised(supervisor: Supervisor) -> Iterator[None]:
    """Puts the work inside the block under this supervisor."""
    token = _supervisor.set(supervisor)
    try:
        yield
    finally:
        _supervisor.reset(token)


def listening(listener: Listener) -> AbstractContextManager[None]:
    """Calls `listener(task, done, total)` at each step of the work inside the block."""
    return supervised(_Listening(listener))


def tracked(items: Sequence[T], task: str) -> Iterator[T]:
    """Yields the items of a slow loop. Before each, the work reports its progress and may be paused or stopped."""
    supervisor = _supervisor.get()
    for done, item in enumerate(items):
        supervisor.step(task, done, len(items))
        yield item


def check_wanted() -> None:
    """Stops the work here if nobody wants its result any longer."""
    _supervisor.get().check_wanted()


def wait_for(attempt: Attempt) -> None:
    """Repeats the attempt until it succeeds. The work may be stopped between failed attempts, never after success."""
    if not attempt(0):
        _supervisor.get().wait_for(attempt)


def needing_memory(size: int) -> AbstractContextManager[None]:
    """Declares that the block needs about `size` bytes at its peak. On a server it starts when they are free.

    The block must not ask for a stage's result: whoever is computing that may be waiting for this very memory. A
    stage's own function never does, since it is handed all that it reads. A block inside another is covered by the
    outer one's estimate.
    """
    return _supervisor.get().memory(size)
