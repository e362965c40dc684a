"""Finds the smallest change to a link that mends a refusal, so that the user's files and other settings stay."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from engine.errors import Ambiguous, Busy
from engine.read.stage import READERS, reading_keys
from engine.scenario import SETTINGS, SOURCE_KEYS
from engine.scenario.link import VIEW_PREFIX

from ..draw.blocks import Button, Problem

Works = Callable[[Mapping[str, str]], bool]
MOST_OFFERED, SECONDS = 2, 5.0
UNDO = Button("Undo the last change", {"do": "undo"})
FILE_KEYS = {*SOURCE_KEYS, *(key for role in READERS for key in reading_keys(role))}
# What says whose figures these are, and of when. Without them it would be another valuation, and not a mended one.
KEPT = ("fund.", "year_end.opening", "data.population", "published.population", "annuity.valuation_")


def _suspects(parameters: Mapping[str, str], key: str | None) -> list[str]:
    """Lists the link's settings that could be put back: those of the refused key's section first, the latest first."""
    section = (key or "").partition(".")[0]
    names = [name for name in reversed(list(parameters)) if "." in name and name not in FILE_KEYS]
    return sorted((name for name in names if not name.startswith(KEPT)), key=lambda name: not name.startswith(section))


def _label(name: str) -> str:
    if name in SETTINGS:
        return f"Put “{SETTINGS[name].label}” back to its default"
    if name.startswith(VIEW_PREFIX):
        return f"Put this page's option “{name.removeprefix(VIEW_PREFIX)[:40]}” back"
    return f"Take “{name[:40]}” out of the link"


def _changes(parameters: Mapping[str, str], key: str | None, works: Works) -> Iterator[Button]:
    """Each has been tried, and gives the page. All the settings go back only if no single one is enough."""
    suspects, deadline, found = _suspects(parameters, key), time.monotonic() + SECONDS, 0

    def without(names: list[str]) -> dict[str, str]:
        # A link without a version would change its version with its last key.
        return {"v": "1"} | {name: text for name, text in parameters.items() if name not in names}

    for name in suspects:
        if found < MOST_OFFERED and time.monotonic() < deadline and works(without([name])):
            found += 1
            yield Button(_label(name), {"remedy": {name: None}})
    if not found and len(suspects) > 1 and works(without(suspects)):
        yield Button("Put the assumptions back, and keep the files", {"remedy": dict.fromkeys(suspects)})


def with_ways_out(problem: Problem, parameters: Mapping[str, str], works: Works) -> Problem:
    """Gives a refusal that has no button of its own the changes that mend it, and any the way to undo the last one.

    `works` says whether the page can be drawn from other parameters.
    """
    if isinstance(problem.error, Ambiguous | Busy):
        return problem
    is_about_a_file = problem.error.key in FILE_KEYS
    buttons = problem.buttons or ([] if is_about_a_file else list(_changes(parameters, problem.error.key, works)))
    return replace(problem, buttons=[*buttons, UNDO])
