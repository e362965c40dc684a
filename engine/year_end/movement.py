"""The year's movement in numbers of members, by status."""

import numpy as np
import pandas as pd

from ..methods.lifetable import Array
from ..read.people.statuses import Status
from .fates import Fate, Fates
from .matching import Matching, Side

STATUSES = ("active", "deferred", "in payment", "dependant")
ACTIVE, DEFERRED, IN_PAYMENT, DEPENDANT = range(len(STATUSES))
GOING = {"died": Fate.DIED, "left": Fate.LEFT, "ended": Fate.ENDED, "set_aside": Fate.SET_ASIDE}
COMING = {"entrants": Fate.ENTRANT, "new_dependants": Fate.NEW_DEPENDANT, "back": Fate.BACK}
MOVES = ("opening", "died", "retired", "left", "ended", "set_aside", "changed_status", *COMING, "closing")


def statuses(side: Side) -> Array:
    """Gives each member one of STATUSES. Of several rows, a pension of the member's own that is in payment decides."""
    payroll = side.payroll
    own_pension, active = payroll.is_paid & ~payroll.is_dependant, payroll.status == Status.ACTIVE
    cases = [side.any(own_pension), side.any(active), side.any(payroll.is_waiting)]
    return np.select(cases, [IN_PAYMENT, ACTIVE, DEFERRED], DEPENDANT)


def _table(rows: dict[str, Array]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(STATUSES))


def movement(matching: Matching, fates: Fates) -> pd.DataFrame:
    """Counts the MOVES by status, with a minus for those who go. In each column the rest add up to "closing"."""
    before, after = statuses(matching.opening), statuses(matching.closing)

    def count(status: Array, marked: Array) -> Array:
        return np.bincount(status[marked], minlength=len(STATUSES))

    moved = fates.are(Fate.STAYED) & (before != after)
    retired = moved & (before <= DEFERRED) & (after == IN_PAYMENT)
    rows = {
        "opening": count(before, fates.are(Fate.STAYED, *GOING.values())),
        "retired": count(after, retired) - count(before, retired),
        "changed_status": count(after, moved & ~retired) - count(before, moved & ~retired),
        "closing": count(after, fates.are(Fate.STAYED, *COMING.values())),
        **{name: -count(before, fates.are(fate)) for name, fate in GOING.items()},
        **{name: count(after, fates.are(fate)) for name, fate in COMING.items()},
    }
    return _table({name: rows[name] for name in MOVES})


def net_movement(matching: Matching) -> pd.DataFrame:
    """Counts those at the start and at the end, for files whose members are not matched."""
    opening, closing = (
        np.bincount(statuses(side), side.total(side.payroll.members.counts), len(STATUSES))
        for side in (matching.opening, matching.closing)
    )
    return _table({"opening": opening, "net_change": closing - opening, "closing": closing})


def counts(table: pd.DataFrame) -> dict[str, float]:
    """Gives how many members each move concerns, without its sign. A net change keeps it."""
    totals = {name: row.sum() if name == "net_change" else abs(row.sum()) for name, row in table.iterrows()}
    totals |= {name: table.loc[name].clip(lower=0).sum() for name in ("retired", "changed_status") if name in totals}
    return {str(name): int(total) if total % 1 == 0 else float(total) for name, total in totals.items()}
