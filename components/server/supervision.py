"""Keeps one request's work within bounds: it stops when it is no longer wanted, and waits when the server is full."""

import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from engine.progress import WAIT_SECONDS, Attempt, Supervisor

from .memory import LIGHT, MemoryAllowance
from .turns import Ticket, Turns

FOLLOWED_BROWSERS = 1000
# A waiting request keeps one of the web server's twelve threads. The rest are for running work and light requests.
WAITING_PLACES = 7
SHORT_WAIT_SECONDS = 2.0  # a wait that ends by then needs no place
INNER_TASKS = ("Fitting", "Forecasting")
WAITING_FOR_MEMORY = "Waiting for other large calculations to finish…"


class Superseded(Exception):
    """The browser has since asked for something else."""


class TooSlow(Exception):
    """The request has used up its time."""


class Crowded(Exception):
    """Other work has kept the request waiting too long, or every place for waiting is taken."""


class Browsers:
    """Remembers each browser's newest request by its serial number, with a line of text on its progress."""

    def __init__(self) -> None:
        self._newest: OrderedDict[str, tuple[int, str]] = OrderedDict()
        self._lock = threading.Lock()

    def progress(self, browser: str) -> str:
        return self._newest.get(browser, (0, ""))[1]

    def check_newest(self, browser: str, serial: int) -> None:
        if self._newest.get(browser, (0, ""))[0] > serial:
            raise Superseded

    def note(self, browser: str, serial: int, progress: str) -> None:
        with self._lock:
            self.check_newest(browser, serial)
            self._newest[browser] = serial, progress
            self._newest.move_to_end(browser)
            if len(self._newest) > FOLLOWED_BROWSERS:
                self._newest.popitem(last=False)


@dataclass
class Capacity:
    """Holds what all the requests of one process share."""

    turns: Turns = field(default_factory=Turns)
    memory: MemoryAllowance = field(default_factory=MemoryAllowance)
    waiting_places: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(WAITING_PLACES))
    browsers: Browsers = field(default_factory=Browsers)


class RequestSupervisor(Supervisor):
    """Supervises a request from when it has its turn."""

    def __init__(self, capacity: Capacity, ticket: Ticket, browser: str, serial: int, deadline: float) -> None:
        self._capacity, self._ticket, self._deadline = capacity, ticket, deadline
        self._browser, self._serial = browser, serial
        self._shows_outer_task = self._has_memory = self._turned_away = False
        self._started, self._seconds_waited = time.monotonic(), 0.0

    def check_wanted(self) -> None:
        self._capacity.browsers.check_newest(self._browser, self._serial)

    def _check_time(self) -> None:
        now = time.monotonic()
        if now > self._deadline:
            # A smaller calculation is no remedy if most of the time went on waiting for others.
            raise Crowded if self._seconds_waited > (now - self._started) / 2 else TooSlow

    def _show(self, progress: str) -> None:
        self._capacity.browsers.note(self._browser, self._serial, progress)

    def step(self, task: str, done: int, total: int) -> None:
        self.check_wanted()
        self._check_time()
        self._shows_outer_task |= task not in INNER_TASKS
        # A bootstrap's own fits would otherwise hide its count.
        if task not in INNER_TASKS or not self._shows_outer_task:
            self._show(f"{task}: {done + 1} of {total}")
        self._capacity.turns.give_way(self._ticket)

    def wait_for(self, attempt: Attempt) -> None:
        """Gives up the turn meanwhile, and takes one of the waiting places if the wait is long."""
        # A page asks again for what it was refused, and must not keep its thread for another short wait each time.
        long_from = time.monotonic() + (0 if self._turned_away else SHORT_WAIT_SECONDS)
        has_place = False
        with self._capacity.turns.set_aside(self._ticket), ExitStack() as place:
            while not attempt(WAIT_SECONDS):
                self.check_wanted()
                if not has_place and time.monotonic() >= long_from:
                    place.enter_context(self._waiting_place())
                    has_place = True

    @contextmanager
    def _waiting_place(self) -> Iterator[None]:
        if not self._capacity.waiting_places.acquire(blocking=False):
            self._turned_away = True
            raise Crowded
        try:
            yield
        finally:
            self._capacity.waiting_places.release()

    @contextmanager
    def memory(self, size: int) -> Iterator[None]:
        if size < LIGHT or self._has_memory:
            yield
            return
        with self._capacity.memory.claimed(size) as take:
            if not take(0):
                self._wait_for_memory(take)
            self.check_wanted()
            self._has_memory = True
            try:
                yield
            finally:
                self._has_memory = False

    def _wait_for_memory(self, take: Attempt) -> None:
        def take_in_time(seconds: float) -> bool:
            self._check_time()
            asked = time.monotonic()
            taken = take(seconds)
            self._seconds_waited += time.monotonic() - asked
            return taken

        before = self._capacity.browsers.progress(self._browser)
        self._show(WAITING_FOR_MEMORY)
        self.wait_for(take_in_time)
        self._show(before)
