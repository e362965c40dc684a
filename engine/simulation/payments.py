"""Simulated futures carried through to the payments of pensions, one year at a time so that memory stays small."""

from collections.abc import Callable, Iterator

import numpy as np

from ..annuity.lives import BOTH, CERTAIN, SURVIVOR, Year, own_tables, spouse_tables, tilted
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


def simulated_q(
    futures: Futures | Borrowed,
    table_maker: TableMaker,
    table: Table,
    year: int,
    first: int,
    last: int,
    role: str = MAIN,
) -> dict[str, Array]:
    """q[path, age] by sex."""
    return table_maker.between(
        lambda part: {sex: futures.log_m(sex, year, role, part) for sex in table.sexes}, first, last, year
    )


def simulated_rates(futures: Futures | Borrowed, table_maker: TableMaker, table: Table) -> Rates:
    return lambda year, first, last: np.array(
        [
            [q.T for q in simulated_q(futures, table_maker, table, year, first, last, role).values()]
            for role in table.roles
        ]
    )


def central_rates(table: Table) -> Rates:
    return lambda year, first, last: np.array(
        [[q[table.row(year), first : last + 1, None] for q in each.values()] for each in table.roles.values()]
    )


def _years(rates: Rates, table: Table, terms: PaymentTerms, youngest: int, oldest: int) -> Iterator[tuple[int, Array]]:
    """From the valuation date on: each year's first age, and its rates at the ages that these lives have reached."""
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
    """[member and, if one is paid, spouse; life]."""
    lives = pensions.lives
    return np.array([lives.age, lives.spouse_age] if {BOTH, SURVIVOR} & set(pensions.amounts) else [lives.age])


def years_paid(pensions: Pensions, table: Table) -> int:
    return max(table.limit - int(_ages(pensions).min()) + 1, int(pensions.guaranteed.max()))


def expected_flows(rates: Rates, table: Table, pensions: Pensions, terms: PaymentTerms) -> Array:
    """[sex, path, years from now, 3], to be valued at the scenario's rate of increase."""
    ages, years = _ages(pensions), years_paid(pensions, table)
    # Those who can be paid longest come first, so that the others can be cut off the end as they go.
    lasts = table.limit - ages.min(axis=0) + 1
    np.maximum.at(lasts, pensions.life, pensions.guaranteed)
    order = np.argsort(-lasts, kind="stable")
    faster = ((1 + pensions.increases(terms)) / (1 + terms.indexation))[:, None] ** np.arange(years)
    due = {payee: (pensions.due(payee, terms, years) * faster)[order] for payee in pensions.amounts}
    lives = pensions.lives[order]
    of_sex, tables = lives.sex == np.arange(len(table.sexes))[:, None], own_tables(lives, table, np.arange(years))
    alive = started = both = np.ones((len(lives), 1), np.float32)
    widowed, flows, yearly = (
        0 * alive,
        [],
        _years(rates, table, terms, int(ages.min()), min(int(ages.max()), table.limit)),
    )
    for t in tracked(range(years), "Simulating"):
        (first, q), n = next(yearly), int((lasts > t).sum())
        if n < len(lives):
            lives, alive, started, both, widowed = lives[:n], alive[:n], started[:n], both[:n], widowed[:n]
        own = q[tables[:n, t], lives.sex, np.minimum(lives.age + t, table.limit) - first]
        own = tilted(own, lives, table, np.array([t]))
        started = np.where(lives.start[:, None] == t, alive, started) if CERTAIN in due else started
        now = Year(alive, started, alive, alive, own, own, own)
        if len(ages) > 1:
            at = np.minimum(lives.spouse_age + t, table.limit) - first
            other, alone = (q[position, lives.spouse_sex, at] for position in spouse_tables(table))
            now, outlives = Year(alive, started, both, widowed, own, other, alone), both * (1 - other)
            both, widowed = outlives * (1 - own), widowed * (1 - alone) + outlives * own
        flows.append(np.zeros((3, len(table.sexes), q.shape[-1])))
        for payee, amounts in due.items():
            # In units of the largest, since single precision cannot hold every amount after a century of increases.
            unit = np.abs(amounts[:n, t]).max() or 1.0
            shares = (amounts[:n, t] / unit * of_sex[:, :n]).astype(q.dtype)
            for power, coefficient in enumerate(now.chance(payee)):
                flows[-1][power] += unit * (shares @ coefficient)
        alive = alive * (1 - own)
    return np.ascontiguousarray(np.transpose(flows, (2, 3, 0, 1)))
