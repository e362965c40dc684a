"""One request's work: from a link to a view, and from a page to its blocks, within a time limit.

The server keeps no scenario between requests, so two browsers cannot disturb each other.
"""

import logging
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

from engine.errors import Busy, LongviewError
from engine.pipeline import Pipeline
from engine.progress import supervised
from engine.scenario import Scenario
from engine.scenario.link import BASELINE, changes, defaults_of, to_parameters, with_what_it_states
from engine.scenario.versions import NEWEST
from engine.store.cache import StageCache
from engine.store.library import Library

from ..draw.blocks import Block
from ..view import Part, View
from .supervision import Capacity, Crowded, RequestSupervisor, TooSlow
from .supervision import Superseded as Superseded

TIME_LIMIT = 120
UNEXPECTED = (
    "Longview could not work this out, which is a fault of its own. Try other assumptions, and send this "
    "page's link to whoever looks after Longview."
)
log = logging.getLogger("longview")


@dataclass
class Services:
    """Gives the callbacks and routes what they share: the data, the cache and the server's capacity for work."""

    library: Library
    cache: StageCache
    capacity: Capacity = field(default_factory=Capacity)
    offline: bool = False

    def progress(self, browser: str) -> str:
        """Says what the browser's newest request is doing."""
        return self.capacity.browsers.progress(browser)

    @contextmanager
    def working(self, browser: str = "", serial: int = 0, patience: float = 0.0) -> Iterator[None]:
        """Waits its turn, publishes progress for the browser to poll, and stops work that is stale or over the time
        limit."""
        deadline, browsers = time.monotonic() + TIME_LIMIT, self.capacity.browsers
        browsers.note(browser, serial, "")
        with self.capacity.turns.taken(patience, partial(browsers.check_newest, browser, serial)) as ticket:
            browsers.note(browser, serial, "")  # it may have gone stale as its turn came
            with supervised(RequestSupervisor(self.capacity, ticket, browser, serial, deadline)):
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
                    scenario = with_what_it_states(scenario.change(values), values)
                    break
                except LongviewError as error:
                    if error.key not in values:
                        raise
                    errors.append(error)
                    del values[error.key]
        except LongviewError as error:
            errors.append(error)
        view = View(Pipeline(scenario, self.library, self.cache), parameters, offline=self.offline)
        baseline = parameters.get(BASELINE, "")
        with suppress(LongviewError):  # the view's notices say that it is missing
            view.baseline = Pipeline(self.library.workspace.scenario(baseline), self.library, self.cache)
            view.baseline_id = baseline
        return view, errors

    def link(self, scenario: Scenario) -> dict[str, str]:
        """Gives the link's parameters that open a stored scenario."""
        to_parameters(scenario)  # refuses paths before anything tries to open them
        return to_parameters(Pipeline(scenario, self.library, self.cache).brief())

    def run(self, parameters: Mapping[str, str]) -> View:
        """Gives the view of a link, or raises the first of its errors."""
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
    except Crowded:
        raise Busy(
            "Longview is busy with other people's large calculations, so it could not finish this one. "
            "Try again in a minute."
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
    """Gives the part's blocks, as far as they could be worked out, and the error that stopped it."""
    blocks: list[Block] = []
    try:
        with plain_errors():
            for block in part(view):
                blocks.append(block)  # one by one, to keep what came before an error
    except LongviewError as error:
        return blocks, error
    return blocks, None
