"""What a year did to the members: their movement in numbers, and their deaths against those expected."""

from collections.abc import Iterator

import pandas as pd

from engine.year_end.deaths import IN_PAYMENT, LEVEL, NOT_IN_PAYMENT, Against, Deaths
from engine.year_end.results import YearEnd

from ..draw.blocks import Block, Figure, Heading, Table, Text
from ..draw.statement import Statement

MOVES = {
    "opening": "At the start",
    "died": "Died",
    "retired": "Retired",
    "left": "Left",
    "ended": "Reached the pension's end",
    "set_aside": "Left out by this year's reading",
    "changed_status": "Other changes of status",
    "entrants": "New members",
    "new_dependants": "New dependants",
    "back": "Owed a pension again",
    "net_change": "Net change",
    "closing": "At the end",
}
RARE_MOVES = ("ended", "set_aside", "changed_status", "back")  # shown only if they happened
STATUSES = {"active": "Active", "deferred": "Deferred", "in payment": "Pensioners", "dependant": "Dependants"}
GROUPS = {IN_PAYMENT: "In payment", NOT_IN_PAYMENT: "Active and deferred"}
HOW_MATCHED = {
    "identifier": "Members are matched by identifier, and one with several rows counts once.",
    "birth": "Members are matched by sex and birth date.",
    "totals": "The members are not matched, so only the net change is known.",
}
DEATHS_OF = {
    IN_PAYMENT: "Deaths among those in payment: {:,.0f}, where {:,.1f} were expected.",
    NOT_IN_PAYMENT: "Deaths among active and deferred members: {:,.0f}, where {:,.1f} were expected.",
}
# By whether the lives and the amounts are beyond chance.
VERDICTS = {
    (False, False): "Chance alone could explain that.",
    (True, False): "That is more than chance by lives, but not by amounts.",
    (False, True): "Chance alone could explain their number, but not the size of their pensions.",
    (True, True): "The difference is more than chance would explain.",
}


def movement(found: YearEnd) -> Table:
    moves = found.movement
    moves = moves[moves.any(axis=1) | ~moves.index.isin(RARE_MOVES)]
    frame = moves.rename(columns=STATUSES).assign(All=moves.sum(axis=1)).reset_index(drop=True)
    is_whole = (frame.to_numpy() % 1 == 0).all()  # a grouped file may count in fractions
    frame.insert(0, "Members", [MOVES[move] for move in moves.index])
    formats, note = {"": ",.0f" if is_whole else ",.2f"}, HOW_MATCHED[found.matched_by]
    return Statement("The members, in numbers", frame, formats, note, totals=(0, len(frame) - 1))


def _interval(against: Against) -> str:
    return f"{against.low:.0%} to {against.high:.0%}"


def _verdict(deaths: Deaths) -> str:
    counted = DEATHS_OF[deaths.group].format(deaths.lives.actual, deaths.lives.expected)
    by_amounts = (deaths.amounts or deaths.lives).is_beyond_chance
    return f"{counted} {VERDICTS[deaths.lives.is_beyond_chance, by_amounts]}"


def _missing(found: YearEnd, code: str) -> int:
    return sum(len(query.members) for query in found.queries if query.code == code)


def _assumed(found: YearEnd) -> list[str]:
    """The sentences that say which deaths the file does not state."""
    sentences = []
    if dead := _missing(found, "missing-dead"):
        sentences.append(f"Counted as dead only because they are missing from this year's file: {dead:,}.")
    if left := _missing(found, "missing-left"):
        sentences.append(f"Missing and taken as having left, though they may have died: {left:,}.")
    return sentences


def deaths_in_words(found: YearEnd) -> str:
    """Says how the deaths of those in payment compare, or those of the others where nobody is in payment."""
    return " ".join([_verdict(found.deaths[0]), *_assumed(found)]) if found.deaths else ""


def headline(found: YearEnd) -> Iterator[Figure]:
    for deaths in found.deaths[:1]:
        lives = deaths.lives
        note = f"{GROUPS[deaths.group]}: {lives.actual:,.0f} against {lives.expected:,.1f}"
        if dead := _missing(found, "missing-dead"):
            note = f"{note}. Missing, and counted as dead: {dead:,}"
        yield Figure("Deaths against expected", f"{lives.ratio:.0%}", note)


def deaths(found: YearEnd) -> Iterator[Block]:
    """Sets the deaths against those expected. There is nothing where members are not matched."""
    if not found.deaths:
        return
    yield Heading("Deaths against those expected")
    yield Text(" ".join([*map(_verdict, found.deaths), *_assumed(found)]), strong=True)
    rows = [
        (
            GROUPS[group.group],
            measure,
            f"{against.actual:,.0f}",
            format(against.expected, spec),
            against.ratio,
            _interval(against),
            "Yes" if against.is_beyond_chance else "No",
        )
        for group in found.deaths
        for measure, against, spec in (("Lives", group.lives, ",.1f"), ("Pensions a year", group.amounts, ",.0f"))
        if against
    ]
    interval = f"{LEVEL:.0%} interval"
    frame = pd.DataFrame(rows, columns=["Members", "By", "Died", "Expected", "Ratio", interval, "More than chance?"])
    note = (
        "Deaths are expected on the opening valuation's table. The difference is more than chance if the interval "
        "leaves out 100%. A fund often hears late of a deferred member's death."
    )
    yield Table(
        "Deaths, by lives and by amounts", frame, {"": ".0%"} | dict.fromkeys(("Died", "Expected", interval), "s"), note
    )
