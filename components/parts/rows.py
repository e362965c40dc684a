"""The rows of the member file that the user may want to leave out or take back, each with its button."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from engine.annuity.stage import PORTFOLIO
from engine.notices import Remedy
from engine.read.people.leaving import Doubt, Rows, count_of, rows_with
from engine.read.stage import MEMBERS
from engine.scenario.link import link_text

from ..draw.blocks import Block, Button, Buttons, Item, Items
from ..view import View

MOST_ROWS = 12  # in one list, and the next ones appear as these are dealt with
Line = tuple[str, int, str]  # the title of a sheet, a row, and what is said of it


def _buttons(remedy: Remedy | None) -> list[Button]:
    if remedy is None:
        return []
    return [Button(remedy.label, {"remedy": {key: link_text(key, value) for key, value in remedy.changes.items()}})]


def _items(title: str, lines: Iterable[Line], remedy_for: Callable[[Rows], Remedy | None]) -> Items:
    return Items(
        title,
        [
            Item(f"{place}, row {row}", note, _buttons(remedy_for({place: np.array([row])})))
            for place, row, note in lines
        ],
    )


def _bad_rows(view: View) -> Iterator[Block]:
    problems, switch = view.run.get(PORTFOLIO).problems, view.run.get(MEMBERS).switch
    if not problems:
        return
    title = "Rows that cannot be valued"
    if len(problems) > MOST_ROWS:
        title = f"The first {MOST_ROWS} of {len(problems):,} rows that cannot be valued"
    lines = [(bad.place, bad.row, bad.text[0].upper() + bad.text[1:]) for bad in problems[:MOST_ROWS]]
    yield _items(title, lines, switch.leave_out)
    all_out = _buttons(switch.leave_out(rows_with(problems))) if len(problems) > 1 else []
    yield Buttons([Button("Download all the bad rows", download="bad-rows.csv", primary=True), *all_out])


def _first_rows(rows: Rows) -> list[tuple[str, int]]:
    return list(islice(((place, int(row)) for place, some in rows.items() for row in some), MOST_ROWS))


def _doubtful_rows(view: View) -> Iterator[Block]:
    """Lists the first rows of each doubt, so that a common one hides no other."""
    members = view.run.get(MEMBERS)
    doubts: list[Doubt] = [*members.doubts, *view.run.get(PORTFOLIO).doubts]
    reasons: dict[tuple[str, int], list[str]] = {}
    for doubt in doubts:
        for where in _first_rows(doubt.rows):
            reasons.setdefault(where, []).append(doubt.reason)
    if not reasons:
        return
    is_cut = any(count_of(doubt.rows) > MOST_ROWS for doubt in doubts)
    title = f"Rows to check: the first {MOST_ROWS} of each kind" if is_cut else "Rows to check"
    lines = [(*where, " ".join(said)) for where, said in sorted(reasons.items())]
    yield _items(title, lines, members.switch.leave_out)


def _rows_left_out(view: View) -> Iterator[Block]:
    members = view.run.get(MEMBERS)
    rows = members.rows_at(members.left_out)
    if not rows:
        return
    title = "Rows that you left out"
    if count_of(rows) > MOST_ROWS:
        title = f"The first {MOST_ROWS} of {count_of(rows):,} rows that you left out"
    yield _items(title, [(*where, "") for where in _first_rows(rows)], members.switch.take_back)
    if count_of(rows) > 1:
        yield Buttons(_buttons(members.switch.take_back(rows)))


def rows_to_check(view: View) -> Iterator[Block]:
    """Lists the bad rows, the doubtful ones and those left out. No list shows what a row holds."""
    yield from _bad_rows(view)
    yield from _doubtful_rows(view)
    yield from _rows_left_out(view)
