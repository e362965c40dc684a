"""How a download tells its caller what it is doing, and how the caller stops it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TextIO

SECONDS_BETWEEN_LINES = 2


@dataclass(frozen=True)
class Progress:
    """A sentence on what is being done, and the share of it that is done, if that is known."""

    text: str
    share: float | None = None


# It is called several times a second, even while nothing arrives. It cancels the download by raising.
Watcher = Callable[[Progress], None]


def unwatched(_: Progress) -> None:
    """Let a download run to its end."""


def printing(stream: TextIO) -> Watcher:
    """Make a watcher that prints a line now and then, and nothing for work that is over at once."""
    printed, when = "", time.monotonic()

    def watch(progress: Progress) -> None:
        nonlocal printed, when
        if progress.text != printed and time.monotonic() - when >= SECONDS_BETWEEN_LINES:
            printed, when = progress.text, time.monotonic()
            print(printed, file=stream, flush=True)

    return watch
