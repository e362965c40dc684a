"""Sets the year's deaths against those that the opening valuation expected."""

from dataclasses import dataclass

import numpy as np

from ..methods.lifetable import Array
from .fates import Fate, Fates
from .matching import Side

LEVEL = 0.95
IN_PAYMENT, NOT_IN_PAYMENT = "in payment", "not in payment"


@dataclass(frozen=True)
class Against:
    """Deaths against those expected, as lives or as yearly pensions. `low` and `high` bound their ratio at LEVEL."""

    actual: float
    expected: float
    low: float
    high: float

    @property
    def ratio(self) -> float:
        return self.actual / self.expected

    @property
    def is_beyond_chance(self) -> bool:
        return not self.low <= 1 <= self.high


@dataclass(frozen=True)
class Deaths:
    """The deaths of one `group`, by its status at the start. There are no `amounts` if it has no pensions."""

    group: str
    members: int
    lives: Against
    amounts: Against | None


def against(weights: Array, died: Array, dying: Array) -> Against | None:
    """The bounds are Garwood's for a Poisson count, in units that give the weighted sum its mean and its variance."""
    from scipy.special import gammaincinv

    actual, expected = float(weights[died].sum()), float(weights @ dying)
    if expected <= 0:
        return None
    unit = float(weights**2 @ dying) / expected
    count, tail = actual / unit, (1 - LEVEL) / 2
    low, high = gammaincinv(count, tail) if count > 0 else 0.0, gammaincinv(count + 1, 1 - tail)
    return Against(actual, expected, float(low * unit / expected), float(high * unit / expected))


def deaths(opening: Side, fates: Fates, dying_by_row: Array) -> tuple[Deaths, ...]:
    """Compares those in payment, and apart from them the others, whose deaths a fund often does not hear of.

    A member whose pension has ended, or whom the user has left out, is in neither: a death would not be seen.
    """
    is_seen, is_paid = fates.are(Fate.STAYED, Fate.DIED, Fate.LEFT), opening.any(opening.payroll.is_paid)
    dying, pensions = opening.mean(dying_by_row), opening.total(opening.payroll.pensions)
    found = []
    for group, chosen in ((IN_PAYMENT, is_seen & is_paid), (NOT_IN_PAYMENT, is_seen & ~is_paid)):
        died, count = fates.are(Fate.DIED)[chosen], int(chosen.sum())
        if lives := against(np.ones(count), died, dying[chosen]):
            found.append(Deaths(group, count, lives, against(np.maximum(pensions[chosen], 0), died, dying[chosen])))
    return tuple(found)
