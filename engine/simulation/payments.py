"""Simulated futures carried through to the payments of pensions, one year at a time so that memory stays small."""

from collections.abc import Callable, Iterator

import numpy as np

from ..annuity.lives import BOTH, CERTAIN, SURVIVOR, Year, own_tables, spouse_tables, tilted
from ..annuity.pensions import Pensions
from ..annuity.settings import PaymentTerms
from ..methods.calendar import part_of_year
from ..methods.lifetable import Array
from ..progress import tracked
from ..stress.finish import Finish
from ..stress.table import Table
from .borrowed import Borrowed
from .futures import Futures

Rates = Callable[[int, int], Array]  # from a year and a first age, to q[path, table, sex, age]


def simulated_rates(futures: Futures | Borrowed, finish: Finish, table: Table) -> Rates:
    def rates(year: int, first: int) -> Array:
        by_role = (
            finish({sex: futures.log_m(sex, year, role) for sex in table.sexes}, first, year) for role in table.roles
        )
        return np.moveaxis(np.array([list(q.values()) for q in by_role]), 2, 0)

    return rates


def central_rates(table: Table) -> Rates:
    return lambda year, first: np.array(
        [[[q[table.row(year), first:] for q in each.values()] for each in table.roles.values()]]
    )


def _years(rates: Rates, table: Table, terms: PaymentTerms, youngest: int) -> Iterator[tuple[int, Array]]:
    """Each year's first age and rates, from the valuation date on."""
    part, year, first = part_of_year(terms.date), terms.valuation_year, youngest
    opening = rates(year, first)
    while True:
        later = min(year + 1, int(table.years[-1]))
        closing = rates(later, first) if part else opening
        q = opening + part * (closing - opening) if part else opening
        yield first, q
        while terms.basis == "period":
            yield first, q
        year, first = later, min(first + 1, table.limit)
        opening = closing[..., first - table.limit - 1 :] if part else rates(year, first)


def expected_flows(rates: Rates, table: Table, pensions: Pensions, terms: PaymentTerms) -> Array:
    """[sex, path, years from now, 3], to be valued at the scenario's rate of increase."""
    lives, couples = pensions.lives, bool({BOTH, SURVIVOR} & set(pensions.amounts))
    youngest = int(min(lives.age.min(), lives.spouse_age.min() if couples else table.limit))
    years = max(table.limit - youngest + 1, int(pensions.guaranteed.max()))
    faster = ((1 + pensions.increases(terms)) / (1 + terms.indexation))[:, None] ** np.arange(years)
    due = {payee: pensions.due(payee, terms, years) * faster for payee in pensions.amounts}
    of_sex = lives.sex[:, None] == np.arange(len(table.sexes))
    alive = started = both = np.ones((1, len(lives)))
    widowed, tables = 0 * alive, own_tables(lives, table, np.arange(years))
    flows, yearly = [], _years(rates, table, terms, youngest)
    for t in tracked(range(years), "Simulating"):
        first, q = next(yearly)
        own = q[:, tables[:, t], lives.sex, np.minimum(lives.age + t, table.limit) - first]
        own = tilted(own[..., None], lives, table, np.array([t]))[..., 0]
        started = np.where(lives.start == t, alive, started) if CERTAIN in due else started
        now = Year(alive, started, alive, alive, own, own, own)
        if couples:
            at = np.minimum(lives.spouse_age + t, table.limit) - first
            other, alone = (q[:, position, lives.spouse_sex, at] for position in spouse_tables(table))
            now, outlives = Year(alive, started, both, widowed, own, other, alone), both * (1 - other)
            both, widowed = outlives * (1 - own), widowed * (1 - alone) + outlives * own
        flows.append(np.zeros((len(q), len(table.sexes), 3)))
        for payee, amounts in due.items():
            for power, coefficient in enumerate(now.chance(payee)):
                flows[-1][..., power] += coefficient @ (amounts[:, t, None] * of_sex)
        alive = alive * (1 - own)
    return np.ascontiguousarray(np.transpose(flows, (2, 1, 0, 3)))
