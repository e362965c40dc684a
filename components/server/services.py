"""One request's work: from a link to a view, and from a page to its blocks, within a time limit.

The server keeps no scenario between requests, so two browsers cannot disturb each other.
"""

import logging
import threading
import time
import traceback
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from engine.errors import LongviewError
from engine.pipeline import Pipeline
from engine.progress import listening
from engine.scenario import Scenario
from engine.scenario.link import BASELINE, changes, defaults_of
from engine.scenario.versions import NEWEST
from engine.store.cache import StageCache
from engine.store.library import Library

from ..draw.blocks import Block
from ..view import Part, View
from .turns import Turns

TIME_LIMIT = 120
FOLLOWED_BROWSERS = 1000
UNEXPECTED = (
    "Longview could not work this out, which is a fault of its own. Try other assumptions, and send this "
    "page's link to whoever looks after Longview."
)
log = logging.getLogger("longview")


class Superseded(Exception):
    """The browser has since asked for something else."""


class TooSlow(Exception):
    pass


@dataclass
class Services:
    library: Library
    cache: StageCache
    _latest: OrderedDict[str, tuple[int, str]] = field(default_factory=OrderedDict)
    _lock: threading.Lock = field(default_factory=threading.Lock)
    turns: Turns = field(default_factory=Turns)

    def progress(self, browser: str) -> str:
        return self._latest.get(browser, (0, ""))[1]

    def _note(self, browser: str, serial: int, text: str) -> None:
        with self._lock:
            if self._latest.get(browser, (0, ""))[0] > serial:
                raise Superseded
            self._latest[browser] = serial, text
            self._latest.move_to_end(browser)
            if len(self._latest) > FOLLOWED_BROWSERS:
                self._latest.popitem(last=False)

    @contextmanager
    def working(self, browser: str = "", serial: int = 0, patience: float = 0.0) -> Iterator[None]:
        """Waits its turn, publishes progress for the browser to poll, and stops work that is stale or over the time
        limit."""
        deadline = time.monotonic() + TIME_LIMIT
        self._note(browser, serial, "")
        with self.turns.taken(patience) as give_way:

            def listen(task: str, done: int, total: int) -> None:
                if time.monotonic() > deadline:
                    raise TooSlow
                # A bootstrap's own fits would otherwise hide its count.
                if task not in ("Fitting", "Forecasting") or not self.progress(browser):
                    self._note(browser, serial, f"{task}: {done + 1} of {total}")
                give_way()

            self._note(browser, serial, "")  # it may have gone stale while it waited
            with listening(listen):
                yield

    def view(self, parameters: Mapping[str, str]) -> tuple[View, list[LongviewError]]:
        """Refused values are set aside with their errors, so that the panel can still show all the others."""
        self.cache.forget_deleted(self.library.workspace.upload)
        errors: list[LongviewError] = []
        scenario = Scenario(version=NEWEST)
        try:
            scenario = defaults_of(parameters)
            values = changes(parameters)
            while True:
                try:
                    scenario = scenario.change(values)
                    break
                except LongviewError as error:
                    if error.key not in values:
                        raise
                    errors.append(error)
                    del values[error.key]
        except LongviewError as error:
            errors.append(error)
        view = View(Pipeline(scenario, self.library, self.cache), parameters)
        baseline = parameters.get(BASELINE, "")
        with suppress(LongviewError):  # the view's notices say that it is missing
            view.baseline = Pipeline(self.library.workspace.scenario(baseline), self.library, self.cache)
            view.baseline_id = baseline
        return view, errors

    def run(self, parameters: Mapping[str, str]) -> View:
        view, errors = self.view(parameters)
        if errors:
            raise errors[0]
        return view


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turns every failure into a message that a user can read."""
    try:
        yield
    except (LongviewError, Superseded):
        raise
    except TooSlow:
        raise LongviewError(
            f"This took more than {TIME_LIMIT} seconds and was stopped. Use fewer simulated futures, "
            "bootstrap refits or origins, or a shorter window."
        ) from None
    except OSError as error:
        raise LongviewError(
            f"The workspace cannot be used ({error.strerror or 'it is busy'}). Check that its disk "
            "has room and can be written to."
        ) from None
    except Exception as error:  # its own text is not logged, since it may quote a cell
        log.error("Unexpected %s\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
        raise LongviewError(UNEXPECTED) from None


def collect(part: Part, view: View) -> tuple[list[Block], LongviewError | None]:
    """The part's blocks, as far as they could be worked out, and what stopped it."""
    blocks: list[Block] = []
    try:
        with plain_errors():
            for block in part(view):
                blocks.append(block)  # one by one, to keep what came before an error
    except LongviewError as error:
        return blocks, error
    return blocks, None
