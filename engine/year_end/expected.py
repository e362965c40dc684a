"""What the opening valuation expected of each row, seen from the closing date (docs/methods.md, "The year end")."""

from dataclasses import dataclass

import numpy as np

from ..annuity.discount import discount_factors, payment_times, spot_rates, weights_of
from ..annuity.liability import row_values
from ..annuity.lives import CERTAIN, SURVIVOR, Lives, Polynomial, Year, years_ahead
from ..annuity.pensions import expected_weight
from ..annuity.portfolio import Portfolio
from ..annuity.settings import Terms
from ..methods.lifetable import Array
from ..stress.table import Table

SAME_TIME = 1e-9  # years


@dataclass(frozen=True)
class Expected:
    """These have an entry for each valued row of the opening file.

    `later` is E, the value at the closing date of the payments after it, and `if_alive` is S, the same given only that
    the member is alive then. `benefits` are the payments expected before it, and `dying` the chance of dying by then.
    """

    later: Array
    if_alive: Array
    benefits: Array
    dying: Array


def _shares(terms: Terms, years: int, elapsed: float) -> tuple[Array, Array]:
    """Splits the year's pension among its instalments, as [year, instalment]: those before the closing date, and after.

    A payment on that date is still owed if pensions are paid in advance.
    """
    times = payment_times(terms)
    is_later = np.arange(years)[:, None] + times > elapsed + (SAME_TIME if terms.timing == "arrears" else -SAME_TIME)
    # Woolhouse's two terms stand for each instalment in proportion to its nearness to the year's two ends.
    counted_as = np.column_stack([1 - times, times]) if terms.instalments == "woolhouse" else np.eye(len(times))
    return ~is_later @ counted_as / len(times), is_later @ counted_as / len(times)


def _widowed_earlier(ahead: Year, year: int, part: float) -> tuple[Array, Array]:
    """The chance that the member dies before the closing date and the spouse is alive, as in `Year.chance`.

    The closing date is `part` of the way through `year`. The years before that are left at zero.
    """
    constant, slope = np.zeros_like(ahead.widowed), np.zeros_like(ahead.widowed)
    widowed, bereaved = ahead.widowed[:, year], part * ahead.both[:, year] * ahead.q[:, year]
    constant[:, year] = widowed + bereaved
    slope[:, year] = -widowed * ahead.widowed_q[:, year] - bereaved * ahead.spouse_q[:, year]
    for t in range(year + 1, constant.shape[1]):
        constant[:, t] = constant[:, t - 1] + slope[:, t - 1]
        slope[:, t] = -constant[:, t] * ahead.widowed_q[:, t]
    return constant, slope


def _given_alive(ahead: Year, lives: Lives, payee: str, year: int, part: float) -> Polynomial:
    """The chance of a payment after the closing date, given that the member is alive on it."""
    alive = (ahead.alive[:, year] * (1 - part * ahead.q[:, year]))[:, None]
    chance = ahead.chance(payee)
    if payee == CERTAIN:  # a guarantee that has begun is paid whether the member lives or not
        chance = (np.where(lives.start[:, None] <= year, alive, ahead.started),)
    if payee == SURVIVOR:
        constant, slope = _widowed_earlier(ahead, year, part)
        chance = chance[0] - constant, chance[1] - slope, chance[2]
    scale = np.divide(1, alive, out=np.zeros_like(alive), where=alive > 1e-12)
    return tuple(coefficient * scale for coefficient in chance)


def expected(portfolio: Portfolio, table: Table, terms: Terms, elapsed: float) -> Expected:
    """Works out what a valuation on these terms expected of its rows, at a date `elapsed` years after its own."""
    pensions, years = portfolio.pensions, table.limit + 1
    year, part = (int(elapsed), elapsed % 1) if elapsed < years else (years - 1, 1.0)
    before, after = _shares(terms, years, elapsed)
    at_closing = after * discount_factors(terms, years) * (1 + spot_rates(terms, np.array(elapsed))) ** elapsed
    later, if_alive, benefits = ({payee: np.zeros(len(pensions.life)) for payee in pensions.amounts} for _ in range(3))
    dying = np.zeros(len(pensions.life))
    for positions, batch in pensions.batches():
        rates, rate = np.unique(batch.increases(terms), return_inverse=True)
        paid, owed = weights_of(before, terms, rates), weights_of(at_closing, terms, rates)
        ahead = years_ahead(batch.lives, table, terms, batch.amounts)
        dying[positions] = (1 - ahead.alive[:, year] * (1 - part * ahead.q[:, year]))[batch.life]
        for payee in batch.amounts:
            chance, given_alive = ahead.chance(payee), _given_alive(ahead, batch.lives, payee, year, part)
            benefits[payee][positions] = batch.summed(payee, expected_weight(chance, paid, rate), terms)
            later[payee][positions] = batch.summed(payee, expected_weight(chance, owed, rate), terms)
            if_alive[payee][positions] = batch.summed(payee, expected_weight(given_alive, owed, rate), terms)
    shares = portfolio.shares
    return Expected(
        row_values(portfolio, later),
        row_values(portfolio, if_alive),
        row_values(portfolio, benefits),
        np.bincount(shares.row, shares.weight * dying[shares.pension]),
    )
