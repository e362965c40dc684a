"""How many people draw a pension in each future year, and what is spent on them.

It covers today's members and the pensions that they have earned so far. Nobody joins, and nothing more is earned.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..annuity.discount import weights
from ..annuity.liability import Liability, dated
from ..annuity.lives import CERTAIN, SURVIVOR, Lives, years_ahead
from ..annuity.pensions import Pensions, expected_weight
from ..annuity.portfolio import Portfolio
from ..annuity.settings import Terms
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..declare import Stage, Step
from ..errors import LongviewError
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..read.people.members import Members
from ..read.people.statuses import LABELS, Status
from ..read.stage import MEMBERS
from ..stress.stage import TABLE
from ..stress.table import Table
from .cash_flows import pensions_of

NEAR_YEARS = 20  # after these, the members who are yet to join would make up much of a living fund's spending
PENSIONERS, SPOUSES, CHILDREN = "pensioners", "surviving spouses", "children"
NUMBER, SPENDING = "number", "spending"
ROUNDING = 1e-7  # of a year, left by adding up a row's shares


@dataclass(frozen=True)
class Recipients:
    """The people who are paid, and the spending on them, year by year.

    `table` has a row for each year, `status` in the member file today, kind of `recipients` and their own `sex`. The
    `number` is of those paid on the year's first day, and the `spending` is over the whole year.
    """

    table: pd.DataFrame

    @property
    def first_year(self) -> int:
        return int(self.table["year"].min())

    @property
    def last_year(self) -> int:
        return int(self.table["year"].max())

    def yearly(self, column: str, recipients: str | None = None) -> "pd.Series[float]":
        """Adds up the number or the spending by year, for one kind of recipient or for all."""
        values = self.table[column]
        if recipients:
            values = values.where(self.table["recipients"] == recipients, 0.0)
        return values.groupby(self.table["year"]).sum()

    def in_year(self, year: int, column: str, recipients: str | None = None) -> float:
        if year < self.first_year:
            raise LongviewError(f"The projection starts in {self.first_year}, so it has no figure for {year}.")
        return float(self.yearly(column, recipients).get(year, 0.0))


def _mean_of_shares(portfolio: Portfolio, by_pension: Array) -> Array:
    shares = portfolio.by_part.shares
    return np.bincount(shares.row, shares.weight * by_pension[shares.pension])


def years_to_start(portfolio: Portfolio) -> Array:
    """Gives the years until each valued row's pension starts, which are 0 if it has."""
    return _mean_of_shares(portfolio, portfolio.by_part.pensions.start)


def _heads(portfolio: Portfolio, counts: Array, terms: Terms) -> dict[str, Array]:
    """Gives the people that each row stands for, by payee. A guarantee pays an estate, which is no pensioner."""
    heads = {payee: counts * (yearly > 0) for payee, yearly in portfolio.amounts.items() if payee != CERTAIN}
    if SURVIVOR in heads and terms.lives == "single":  # a pension on two lives takes every member to have a spouse
        heads[SURVIVOR] = heads[SURVIVOR] * portfolio.married
    return heads


def _one_a_head(portfolio: Portfolio, heads: dict[str, Array], rows: Array, years: int) -> Pensions:
    """Gives the marked rows a pension of 1 for each person, due on the anniversaries on which their own is being paid.

    It is built on the undivided pensions, so that one with several parts counts once. A row's start and end are its
    own, not those of the whole ages that stand for it: nobody is a quarter retired on the valuation date.
    """
    whole, shares = portfolio.by_part.pensions, portfolio.by_part.shares
    own = np.flatnonzero(rows[shares.row])
    row = shares.row[own]
    first, last = (
        np.ceil(_mean_of_shares(portfolio, edge)[row] - ROUNDING).astype(int) for edge in (whole.start, whole.end)
    )
    shape = (len(whole.lives), years + 1, years + 1)
    pension, keys = pd.factorize(np.ravel_multi_index((whole.life[shares.pension[own]], first, last), shape))
    life, start, end = np.unravel_index(keys, shape)
    lives, life = np.unique(life, return_inverse=True)
    amounts = {payee: np.bincount(pension, shares.weight[own] * people[row]) for payee, people in heads.items()}
    return Pensions(whole.lives[lives], life, start, start, end, np.zeros(len(life), bool), amounts)


def _numbers(people: Pensions, table: Table, terms: Terms) -> Iterator[tuple[str, Lives, Array]]:
    """Yields those paid on each anniversary as [life, years from now], for each payee and batch of lives."""
    level = replace(terms, deferred_indexation=None, active_indexation=None)
    for _, batch in people.batches():
        ahead = years_ahead(batch.lives, table, terms, batch.amounts)
        for payee in batch.amounts:
            yield payee, batch.lives, batch.due(payee, level, table.limit + 1) * ahead.chance(payee)[0]


def _spending(pensions: Pensions, table: Table, terms: Terms) -> Iterator[tuple[str, Lives, Array]]:
    """Yields the payments expected as [life, years from now], for each payee and batch of lives."""
    years = table.limit + 1
    for _, batch in pensions.batches():
        rates, rate = np.unique(batch.increases(terms), return_inverse=True)
        by_rate = weights(terms, years, rates, discounted=False)
        ahead = years_ahead(batch.lives, table, terms, batch.amounts)
        for payee in batch.amounts:
            yield (
                payee,
                batch.lives,
                batch.due(payee, terms, years) * expected_weight(ahead.chance(payee), by_rate, rate),
            )


def _recipients_of(status: int, payee: str) -> str:
    if payee == SURVIVOR or status == Status.DEPENDANT:
        return SPOUSES
    return CHILDREN if status == Status.CHILD else PENSIONERS


def _project(portfolio: Portfolio, members: Members, table: Table, terms: Terms, owed: Liability) -> Recipients:
    heads, years = _heads(portfolio, members.counts[portfolio.positions], terms), owed.payments["year"].nunique()
    totals: dict[tuple[str, str, str], dict[str, Array]] = {}
    for status in np.unique(portfolio.status):
        rows = portfolio.status == status
        columns = {
            NUMBER: _numbers(_one_a_head(portfolio, heads, rows, table.limit + 1), table, terms),
            SPENDING: _spending(pensions_of(portfolio, rows), table, terms),
        }
        for column, batches in columns.items():
            for payee, lives, by_life in batches:
                own_sex = lives.spouse_sex if payee == SURVIVOR else lives.sex
                for sex in np.unique(own_sex):
                    group = LABELS[status], _recipients_of(status, payee), table.sexes[sex]
                    sums = totals.setdefault(group, {name: np.zeros(years) for name in columns})
                    sums[column] += by_life[own_sex == sex, :years].sum(axis=0)
    # Where nothing at all is paid, one group of zeros still gives the table its years.
    groups = [group for group, sums in totals.items() if any(values.any() for values in sums.values())]
    frames = [
        pd.DataFrame(
            {"year": terms.date.year + np.arange(years), "status": status, "recipients": recipients, "sex": sex}
            | totals[status, recipients, sex]
        )
        for status, recipients, sex in groups or list(totals)[:1]
    ]
    return Recipients(dated(pd.concat(frames, ignore_index=True), terms.date))


RECIPIENTS = Stage("analysis.recipients", Step(_project, PORTFOLIO, MEMBERS, TABLE, Terms, LIABILITY))


def recipients(run: Pipeline) -> Recipients:
    """Projects the run's pensioners, surviving spouses and children, with its stress if it has one."""
    if not run.has(LIABILITY):
        raise LongviewError("Spending and the number of pensioners need a member file. Load one.", "annuity.members")
    return run.get(RECIPIENTS)


def near_spending(run: Pipeline) -> float:
    """Gives the spending of the first twenty years, added up with its increases and not discounted."""
    return float(recipients(run).yearly(SPENDING).iloc[:NEAR_YEARS].sum())


def in_year(run: Pipeline, year: int, column: str, kind: str | None = None) -> float:
    """Gives one year's number or spending, for one kind of recipient or for all."""
    return recipients(run).in_year(year, column, kind)
