"""What an auditor would ask about."""

from dataclasses import dataclass

import numpy as np

from ..methods.lifetable import Array
from ..read.people.identifiers import NONE
from ..read.people.statuses import Status
from .fates import Fate, Fates
from .lines import has_retired
from .matching import Matching
from .payrolls import PERSONS

TITLES = {
    "missing-dead": "Missing, and taken as dead",
    "missing-left": "Missing, and taken as having left",
    "back-from-dead": "Dead last year, and owed a pension again",
    "back": "Owed nothing last year, and owed a pension again",
    "dead-and-paid": "Dead in one row, and owed a pension in another",
    "corrected": "The birth date or the sex has changed",
    "unusual-change": "The pension has moved far from the rest",
    "same-dependant": "Taken as dead, but the new dependant has the same sex and age",
    "out-of-payment": "In payment last year, and no longer",
    "set-aside": "Left out by this year's reading",
    "in-doubt": "Sex and birth date leave the match in doubt",
}
FEWEST_PEERS, SPREADS = 5, 6
# The least fall and rise against the rest that is queried, as factors.
USUAL, EARNING, RETIRING = (0.95, 1.05), (0.9, 2.5), (0.5, 1.6)


@dataclass(frozen=True)
class Query:
    """The `members` of whom one thing needs explaining, by their numbers in the analysis."""

    code: str
    members: Array

    @property
    def title(self) -> str:
        return TITLES[self.code]


def _unusual(matching: Matching, fates: Fates, assumed_pensions: Array) -> Array:
    """Marks the stayers whose pension has moved far from that of their peers, or without any from what was assumed."""
    opening, closing = matching.opening, matching.closing
    assumed, actual = opening.total(assumed_pensions), closing.total(closing.payroll.pensions)
    stays, comparable = fates.are(Fate.STAYED), (assumed > 0) & (actual > 0)
    change = np.log(np.where(comparable, actual, 1) / np.where(comparable, assumed, 1))
    retired, waited = has_retired(matching), opening.any(opening.payroll.is_waiting)
    active = opening.any(opening.payroll.status == Status.ACTIVE)
    groups = ((retired, RETIRING), (~retired & active, EARNING), (~retired & ~active & waited, USUAL), (~waited, USUAL))
    unusual = stays & ((assumed > 0) != (actual > 0))
    for group, (fall, rise) in groups:
        peers = change[chosen := group & stays & comparable]
        middle = np.median(peers) if len(peers) >= FEWEST_PEERS else 0.0
        reach = SPREADS * 1.4826 * np.median(np.abs(peers - middle)) if len(peers) >= FEWEST_PEERS else 0.0
        unusual |= chosen & (
            (change - middle < min(np.log(fall), -reach)) | (change - middle > max(np.log(rise), reach))
        )
    return np.asarray(unusual)


def queries(matching: Matching, fates: Fates, is_corrected: Array, assumed_pensions: Array) -> tuple[Query, ...]:
    """Lists the queries that concern anyone. `assumed_pensions` are the opening rows', with the assumed increases."""
    opening, closing = matching.opening, matching.closing
    was_dead = (fates.seen_before != NONE) & (opening.payroll.status[fates.seen_before] == Status.DEAD)
    is_dead = (fates.last_seen != NONE) & (closing.payroll.status[fates.last_seen] == Status.DEAD)
    heirs = (closing.number * PERSONS + closing.payroll.person)[closing.of_rows(fates.are(Fate.NEW_DEPENDANT))]
    people = (opening.number * PERSONS + opening.payroll.person)[opening.first_row]
    stopped = opening.any(opening.payroll.is_paid) & ~closing.any(closing.payroll.is_paid)
    doubtful = np.zeros(len(opening.member), bool)
    doubtful[matching.in_doubt] = True
    found = {
        "missing-dead": fates.missing & fates.are(Fate.DIED),
        "missing-left": fates.missing & fates.are(Fate.LEFT),
        "back-from-dead": was_dead,
        "back": fates.are(Fate.BACK) & ~was_dead,
        "dead-and-paid": fates.are(Fate.STAYED) & is_dead,
        "corrected": is_corrected,
        "unusual-change": _unusual(matching, fates, assumed_pensions),
        "same-dependant": fates.replaced & np.isin(people, heirs),
        "out-of-payment": fates.are(Fate.STAYED) & stopped,
        "set-aside": fates.are(Fate.SET_ASIDE),
        "in-doubt": opening.any(doubtful),
    }
    return tuple(Query(code, np.flatnonzero(marked)) for code, marked in found.items() if marked.any())
