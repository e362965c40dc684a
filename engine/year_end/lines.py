"""The lines that lead from the opening liability to the closing one, for each member.

docs/methods.md defines them, under "The year end".
"""

from dataclasses import dataclass

import numpy as np

from ..methods.lifetable import Array
from ..read.people.identifiers import NONE
from ..read.people.members import Members
from ..read.people.statuses import Status
from .basis import Basis
from .expected import Expected
from .fates import Fate, Fates
from .matching import Matching
from .payrolls import PERSONS, as_people

LINES = (
    "opening",
    "interest",
    "benefits",
    "deaths",
    "exits",
    "corrections",
    "retirements",
    "earned",
    "pension_changes",
    "entrants",
    "other",
    "demographic",
    "terms",
    "financial",
    "closing",
)
EXPERIENCE = LINES[LINES.index("deaths") : LINES.index("demographic")]
WHOLE_AGE = 0.99  # ages that are given in whole years move by less than this from those of a birth date


@dataclass(frozen=True)
class Stayers:
    """These have an entry for each member, and are zero for one who did not stay.

    `afresh` is the value of the opening rows at the closing date, and `corrected` the same with the closing file's sex
    and birth date. `is_corrected` marks those for whom these have changed.
    """

    afresh: Array
    corrected: Array
    is_corrected: Array


def stayers(matching: Matching, fates: Fates, assumed: Members, basis: Basis) -> Stayers:
    """Values those who stay afresh, from the opening members as they were `assumed` to stand at the closing date."""
    opening, closing = matching.opening, matching.closing
    rows = np.flatnonzero(opening.of_rows(fates.are(Fate.STAYED)))
    theirs = closing.first_row[opening.member[rows]]
    differs = opening.payroll.person[rows] != closing.payroll.person[theirs]
    rows, theirs = rows[differs], theirs[differs]
    # One identifier may stand for several children, and any of their rows may be this one's.
    owed = closing.member != NONE
    people = closing.member[owed] * PERSONS + closing.payroll.person[owed]
    is_there = np.isin(opening.member[rows] * PERSONS + opening.payroll.person[rows], people)
    rows, theirs = rows[~is_there], theirs[~is_there]

    has_births = ~np.isnan(assumed["birth"][rows] + closing.payroll.members["birth"][theirs])
    is_rounding = ~has_births & (np.abs(opening.payroll.age[rows] - closing.payroll.age[theirs]) < WHOLE_AGE)
    is_rounding &= assumed.sex[rows] == closing.payroll.members.sex[theirs]
    assumed = as_people(assumed, rows[is_rounding], closing.payroll, theirs[is_rounding])
    rows, theirs = rows[~is_rounding], theirs[~is_rounding]

    afresh = np.nan_to_num(basis.values(assumed))
    corrected, is_changed = afresh.copy(), np.zeros(len(afresh), bool)
    is_changed[rows] = True
    corrected[rows] = np.nan_to_num(basis.values(as_people(assumed, rows, closing.payroll, theirs).take(rows)))
    stays = fates.are(Fate.STAYED, Fate.ENDED, Fate.SET_ASIDE)
    return Stayers(opening.total(afresh) * stays, opening.total(corrected) * stays, opening.any(is_changed))


def has_retired(matching: Matching) -> Array:
    """Marks the members of whom a row has come into payment."""
    opening, closing = matching.opening, matching.closing
    waited, waits = opening.total(opening.payroll.is_waiting), closing.total(closing.payroll.is_waiting)
    were_paid, are_paid = opening.total(opening.payroll.is_paid), closing.total(closing.payroll.is_paid)
    return np.asarray((waits < waited) & (are_paid > 0) & ((are_paid > were_paid) | (waits == 0)))


def experience(
    matching: Matching, fates: Fates, expected: Expected, stayed: Stayers, on_old_basis: Array
) -> dict[str, Array]:
    """Gives the lines of experience by member. `expected` and `on_old_basis` are by row of the two files."""
    opening, closing = matching.opening, matching.closing
    later, if_alive = opening.total(expected.later), opening.total(expected.if_alive)
    stays = fates.are(Fate.STAYED, Fate.ENDED, Fate.SET_ASIDE)
    # A member who stays may have begun to draw a dependant's pension too, which another's death has brought about.
    is_bereaved = stays & closing.any(~closing.payroll.is_dependant) & ~opening.any(opening.payroll.is_dependant)
    inherited = closing.payroll.is_dependant & closing.of_rows(is_bereaved | fates.are(Fate.NEW_DEPENDANT))
    own = closing.total(on_old_basis * ~inherited)
    rest = own - stayed.corrected
    retired = stays & has_retired(matching)
    is_active = opening.any(opening.payroll.status == Status.ACTIVE) | closing.any(
        closing.payroll.status == Status.ACTIVE
    )
    is_aside = fates.are(Fate.SET_ASIDE)
    earns = stays & ~retired & ~is_aside & is_active
    return {
        "deaths": if_alive * ~fates.are(Fate.DIED) + closing.total(on_old_basis * inherited) - later,
        "exits": -if_alive * fates.are(Fate.LEFT),
        "corrections": stayed.corrected - stayed.afresh + rest * (is_aside | fates.are(Fate.BACK)),
        "retirements": rest * retired,
        "earned": rest * earns,
        "pension_changes": rest * (stays & ~retired & ~is_aside & ~earns),
        "entrants": own * fates.are(Fate.ENTRANT),
        "other": stayed.afresh - if_alive * stays,
    }
