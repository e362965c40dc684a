"""Says what became of each member between the two files."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..methods.lifetable import Array
from ..read.people.identifiers import NONE
from ..read.people.statuses import Status
from ..scenario import sections
from ..scenario.sections.year_end import rows_by_sheet
from .matching import Matching, Side
from .payrolls import PERSONS


class Fate(IntEnum):
    """The first five befall a member of the opening file. One who is SET_ASIDE is left out by this year's reading."""

    STAYED = 0
    DIED = 1
    LEFT = 2
    ENDED = 3
    SET_ASIDE = 4
    ENTRANT = 5
    NEW_DEPENDANT = 6
    BACK = 7


@dataclass(frozen=True)
class Fates:
    """These have an entry for each member.

    A `missing` member is in no row of the closing file, so the fate is assumed. One who is `replaced` has an identifier
    that now belongs to a dependant. `last_seen` is a closing row that is owed nothing and speaks of the member, and
    `seen_before` such an opening row; both are positions, or NONE.
    """

    fate: Array
    missing: Array
    replaced: Array
    last_seen: Array
    seen_before: Array

    def are(self, *fates: Fate) -> Array:
        return np.isin(self.fate, fates)


def _looked_up(keys: Array, among: Array, rows: Array) -> Array:
    """For each key, the first of the `rows` that has it `among` its own, or NONE."""
    found = pd.Series(rows, among[rows])
    return found[~found.index.duplicated()].reindex(keys, fill_value=NONE).to_numpy()


def _mentions(own: Side, other: Side) -> tuple[Array, Array]:
    """For each member of one file, a row of the other that has their identifier and is owed nothing: one with their
    sex and age, and one with any. Of several, a death comes first."""
    rows, first = np.flatnonzero(~other.payroll.is_owed), own.first_row
    rows = rows[np.argsort(other.payroll.status[rows], kind="stable")]
    number, person = own.number[first], own.payroll.person[first]
    same = _looked_up(number * PERSONS + person, other.number * PERSONS + other.payroll.person, rows)
    any_person = np.where(same == NONE, _looked_up(number, other.number, rows), same)
    is_known = (first != NONE) & (number != NONE)
    return np.where(is_known, same, NONE), np.where(is_known, any_person, NONE)


def _taken_otherwise(opening: Side, missing: Array, text: str | None) -> Array:
    """Marks the members whose rows the user has named. Each entry must name one who is missing."""
    members, named = opening.payroll.members, np.zeros(len(opening.member), bool)
    is_missing = opening.of_rows(missing)
    for sheet, ranges in rows_by_sheet(text or ""):
        for first, last in ranges:
            within = (
                is_missing & (members.place == sheet - 1) & (members.row >= first) & (members.row <= (last or np.inf))
            )
            if not within.any():
                raise LongviewError(
                    f"Row {first} of sheet {sheet} in the opening file is not that of a missing member. Name only rows "
                    "that the Year end page lists as missing.",
                    "year_end.missing_otherwise",
                )
            named |= within
    return opening.any(named)


def fates_of(matching: Matching, ended_rows: Array, given: sections.YearEnd) -> Fates:
    """`ended_rows` marks the opening rows whose pension has reached its end."""
    opening, closing = matching.opening, matching.closing
    was_there, is_there = opening.first_row != NONE, closing.first_row != NONE
    gone, new = was_there & ~is_there, is_there & ~was_there

    ended = gone & ~opening.any(~ended_rows)
    same_person, last_seen = _mentions(opening, closing)
    # The row of the member whom a dependant survives says nothing of that dependant, nor of a child who grew up.
    number = opening.number[opening.first_row]
    had_survived = opening.any(opening.payroll.is_dependant) & np.isin(number, opening.number[~opening.payroll.is_owed])
    last_seen = np.where(ended | is_there | had_survived, same_person, last_seen)
    said = np.where(gone & (last_seen != NONE), closing.payroll.status[last_seen], Status.UNSAID)
    is_dependant = closing.any(closing.payroll.is_dependant) & ~closing.any(~closing.payroll.is_dependant)
    heirs = closing.number[closing.of_rows(new & is_dependant)]
    was_child = opening.payroll.status[opening.first_row] == Status.CHILD  # whom a new sibling does not replace
    replaced = gone & ~ended & ~was_child & (last_seen == NONE) & np.isin(number, heirs)

    missing = gone & ~ended & ~replaced & (last_seen == NONE)
    was_paid = opening.any(opening.payroll.is_paid)
    taken_as_dead = np.where(was_paid, given.missing_in_payment == "dead", given.missing_others == "dead")
    taken_as_dead ^= _taken_otherwise(opening, missing, given.missing_otherwise)

    same_before, seen_before = _mentions(closing, opening)
    seen_before = np.where(new, np.where(is_dependant, same_before, seen_before), NONE)
    cases = {
        Fate.DIED: (said == Status.DEAD) | replaced | (missing & taken_as_dead),
        Fate.ENDED: ended,
        Fate.SET_ASIDE: said == Status.LEFT_OUT,
        Fate.LEFT: gone,
        Fate.BACK: seen_before != NONE,
        Fate.NEW_DEPENDANT: new & is_dependant,
        Fate.ENTRANT: new,
    }
    return Fates(
        np.select(list(cases.values()), list(cases), Fate.STAYED).astype(np.int8),
        missing,
        replaced,
        last_seen,
        seen_before,
    )
