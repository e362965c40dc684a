"""Simulated futures carried through to the payments of pensions.

Lives are followed one year at a time through one batch of paths at a time, so the memory for that does not depend on
the number of paths.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..annuity.lives import BOTH, CERTAIN, SURVIVOR, Lives, Year, own_tables, spared, spouse_tables, tilted
from ..annuity.pensions import Pensions
from ..annuity.settings import PaymentTerms
from ..methods.calendar import part_of_year
from ..methods.lifetable import Array
from ..progress import tracked
from ..published.tables import MAIN
from ..stress.table import Table
from ..stress.table_maker import TableMaker
from .borrowed import Borrowed
from .futures import Futures

Rates = Callable[[int, int, int], Array]  # from a year and a first and last age, to q[table, sex, age, path]
BATCH_CELLS = 500_000  # lives times paths
RATES_AS_LIVES = 200  # a path's rates in one year take about as much room as so many lives
WORKING_ARRAYS = 14  # how many arrays of [life, path] are held at once


def simulated_q(
    futures: Futures | Borrowed,
    table_maker: TableMaker,
    table: Table,
    year: int,
    first: int,
    last: int,
    role: str = MAIN,
) -> dict[str, Array]:
    """Gives a year's simulated q[path, age] for each sex, from the age `first` to `last`."""
    return table_maker.between(
        lambda part: {sex: futures.log_m(sex, year, role, part) for sex in table.sexes}, first, last, year
    )


def simulated_rates(futures: Futures | Borrowed, table_maker: TableMaker, table: Table) -> Rates:
    """Gives the rates of these futures, adjusted, closed and stressed as the table's own are."""

    def rates(year: int, first: int, last: int) -> Array:
        by_role = (simulated_q(futures, table_maker, table, year, first, last, role) for role in table.roles)
        return np.array([[q.T for q in by_sex.values()] for by_sex in by_role])

    return rates


def central_rates(table: Table) -> Rates:
    """Gives the table's own rates as a single path."""
    return lambda year, first, last: np.array(
        [[q[table.row(year), first : last + 1, None] for q in by_sex.values()] for by_sex in table.roles.values()]
    )


def _years(rates: Rates, table: Table, terms: PaymentTerms, youngest: int, oldest: int) -> Iterator[tuple[int, Array]]:
    """Yields each year's first age and its rates at the ages that the lives have reached, from the valuation date."""
    part, year, limit = part_of_year(terms.date), terms.valuation_year, table.limit
    first, last = youngest, limit if terms.basis == "period" else oldest
    opening = rates(year, first, last)
    while True:
        later, next_first, next_last = min(year + 1, int(table.years[-1])), min(first + 1, limit), min(last + 1, limit)
        closing = rates(later, first, next_last) if part else opening
        q = opening + part * (closing[:, :, : last - first + 1] - opening) if part else opening
        yield first, q
        while terms.basis == "period":
            yield first, q
        opening = closing[:, :, next_first - first :] if part else rates(later, next_first, next_last)
        year, first, last = later, next_first, next_last


def _ages(pensions: Pensions) -> Array:
    """Gives a row of the members' ages and, if a payment depends on a spouse, a row of the spouses'."""
    lives = pensions.lives
    return np.array([lives.age, lives.spouse_age] if {BOTH, SURVIVOR} & set(pensions.amounts) else [lives.age])


def years_paid(pensions: Pensions, table: Table) -> int:
    """Counts the years until the last payment that can fall due."""
    return max(table.limit - int(_ages(pensions).min()) + 1, int(pensions.guaranteed.max()))


@dataclass(frozen=True)
class _Promises:
    """Holds what is the same in every future. Those who can be paid longest come first, so that the others can be cut
    off the end as the years pass.

    `ages` are as `_ages` gives them, and `still_paid` counts the lives that can be paid in each year. `tables` and each
    payee's amounts `due` are [life, years from now]. `groups` marks the lives of each total, as [group, life].
    """

    lives: Lives
    ages: Array
    still_paid: Array
    tables: Array
    due: dict[str, Array]
    groups: Array


def _promises(pensions: Pensions, table: Table, terms: PaymentTerms, by_sex: bool) -> _Promises:
    ages, years = _ages(pensions), np.arange(years_paid(pensions, table))
    longest = table.limit - ages.min(axis=0) + 1
    np.maximum.at(longest, pensions.life, pensions.guaranteed)
    order = np.argsort(-longest, kind="stable")
    own_increases = ((1 + pensions.increases(terms)) / (1 + terms.indexation))[:, None] ** years
    due = {payee: (pensions.due(payee, terms, len(years)) * own_increases)[order] for payee in pensions.amounts}
    lives, still_paid = pensions.lives[order], (longest > years[:, None]).sum(axis=1)
    groups = lives.sex == np.arange(len(table.sexes))[:, None] if by_sex else np.ones((1, len(lives)), bool)
    return _Promises(lives, ages, still_paid, own_tables(lives, table, years), due, groups)


def _chances(promises: _Promises, rates: Rates, table: Table, terms: PaymentTerms) -> Iterator[Year]:
    """Follows the lives through the years, and yields each year's chances as [life still paid, path]."""
    lives, ages, limit = promises.lives, promises.ages, table.limit
    yearly_rates = _years(rates, table, terms, int(ages.min()), min(int(ages.max()), limit))
    alive = started = both = np.ones((len(lives), 1), np.float32)
    widowed = np.zeros_like(alive)
    for t, n in enumerate(promises.still_paid):
        first_age, q = next(yearly_rates)
        if n < len(lives):
            lives, alive, started, both, widowed = lives[:n], alive[:n], started[:n], both[:n], widowed[:n]
        member_q = q[promises.tables[:n, t], lives.sex, np.minimum(lives.age + t, limit) - first_age]
        member_q = spared(tilted(member_q, lives, table, np.array([t])), lives, terms, np.array([t]))
        if CERTAIN in promises.due:
            started = np.where(lives.start[:, None] == t, alive, started)
        if len(ages) == 1:  # no payment depends on a spouse, so the spouse's chances are never read
            yield Year(alive, started, both, widowed, member_q, member_q, member_q)
        else:
            spouse_age = np.minimum(lives.spouse_age + t, limit) - first_age
            spouse_q, widowed_q = (q[position, lives.spouse_sex, spouse_age] for position in spouse_tables(table))
            yield Year(alive, started, both, widowed, member_q, spouse_q, widowed_q)
            spouse_survives = both * (1 - spouse_q)
            widowed = widowed * (1 - widowed_q) + spouse_survives * member_q
            both = spouse_survives * (1 - member_q)
        alive = alive * (1 - member_q)


def _flows_in_year(promises: _Promises, t: int, chances: Year) -> Array:
    """Weights the amounts due `t` years from now by their chances, and sums them to [group, path, 3]."""
    n, paths = chances.q.shape
    flows = np.zeros((len(promises.groups), paths, 3))
    for payee, amounts in promises.due.items():
        # In units of the largest, since single precision cannot hold every amount after a century of increases.
        unit = np.abs(amounts[:n, t]).max() or 1.0
        shares = (amounts[:n, t] / unit * promises.groups[:, :n]).astype(chances.q.dtype)
        for power, coefficient in enumerate(chances.chance(payee)):
            flows[..., power] += unit * (shares @ coefficient)
    return flows


def _batch_size(pensions: Pensions) -> int:
    return max(BATCH_CELLS // (len(pensions.lives) + RATES_AS_LIVES), 1)


def memory_for_flows(pensions: Pensions, table: Table, paths: int) -> int:
    """Estimates the bytes that `expected_flows` needs: the promises, one batch and the result."""
    lives, years = len(pensions.lives), years_paid(pensions, table)
    promises = 8 * lives * years * (len(pensions.amounts) + 5)
    batch = 4 * WORKING_ARRAYS * (lives + RATES_AS_LIVES) * min(paths, _batch_size(pensions))
    return promises + batch + 8 * len(table.sexes) * paths * years * 3


def expected_flows(
    rates_of: Callable[[slice], Rates], paths: int, table: Table, pensions: Pensions, terms: PaymentTerms, by_sex: bool
) -> Array:
    """Gives the payments expected in each future, to be valued at the scenario's rate of increase.

    `rates_of` gives the rates of a batch of the paths. The flows are [group, path, years from now, 3], with a group
    for each sex or one for everyone.
    """
    promises, size = _promises(pensions, table, terms, by_sex), _batch_size(pensions)
    batches, years = [slice(first, first + size) for first in range(0, paths, size)], len(promises.still_paid)
    steps = tracked(list(product(batches, range(years))), "Simulating")
    chances = (year for batch in batches for year in _chances(promises, rates_of(batch), table, terms))
    flows = np.empty((len(promises.groups), paths, years, 3))
    for (batch, t), year in zip(steps, chances, strict=True):
        flows[:, batch, t] = _flows_in_year(promises, t, year)
    return flows
