"""A valuation's expected payments by status and section, and the one rate of interest that gives them a value."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..annuity.discount import discount_factors, instalments, weights_of
from ..annuity.liability import Liability
from ..annuity.lives import years_ahead
from ..annuity.pensions import Pensions
from ..annuity.portfolio import Portfolio
from ..annuity.settings import Terms
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..declare import Stage, Step
from ..errors import LongviewError
from ..methods.calendar import payment_years
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..read.people.members import Members
from ..read.people.statuses import LABELS
from ..read.stage import MEMBERS
from ..stress.stage import TABLE
from ..stress.table import Table
from .compare import best_estimate

LOWEST_RATE, HIGHEST_RATE = -0.1, 0.5  # a premium that needs a rate beyond these is in another unit, or mistyped


@dataclass(frozen=True)
class Payments:
    """Expected `amounts`, with the `times` at which they fall due and the valuation's `discount` factors for them.

    Each is an array of [years from now, instalment]. `flat_rate` is the valuation's interest, unless it has a curve.
    """

    amounts: Array
    times: Array
    discount: Array
    flat_rate: float | None

    @property
    def by_year(self) -> Array:
        return np.asarray(self.amounts.sum(axis=1))

    @property
    def value_by_year(self) -> Array:
        return np.asarray((self.amounts * self.discount).sum(axis=1))

    @property
    def value(self) -> float:
        return float(self.value_by_year.sum())

    @property
    def duration(self) -> float:
        return float((self.amounts * self.discount * self.times).sum()) / self.value if self.value else np.nan

    @property
    def falls_due_later(self) -> bool:
        """Whether anything is paid after the valuation date, so that interest matters."""
        return bool(self.amounts[self.times > 0].any())

    def value_at(self, rate: float) -> float:
        return float((self.amounts * (1 + rate) ** -self.times).sum())

    @property
    def equivalent_rate(self) -> float:
        """The single rate that gives the same value as the valuation's interest. It is NaN if every rate does."""
        if self.flat_rate is not None:
            return self.flat_rate
        if not self.falls_due_later:
            return np.nan
        later = self.times > 0
        spot = self.discount[later] ** (-1 / self.times[later]) - 1
        return self._rate_giving(self.value, spot.min() - 0.01, spot.max() + 0.01)

    def _rate_giving(self, value: float, low: float, high: float) -> float:
        from scipy.optimize import brentq

        return float(brentq(lambda rate: self.value_at(rate) - value, low, high, xtol=1e-14))

    def implied_rate(self, premium: float) -> float:
        """Gives the rate at which the payments are worth this premium, or says why there is none."""
        if not self.falls_due_later:
            raise LongviewError(
                "This group has no payments after the valuation date, so a premium implies no rate. Choose another."
            )
        if premium <= (at_once := float(self.amounts[self.times == 0].sum())):
            raise LongviewError(
                f"No rate of interest gives a premium of {premium:,.0f}. It must be more than the {at_once:,.0f} that "
                "falls due on the valuation date itself. Check its unit, and the group."
            )
        least, most = self.value_at(HIGHEST_RATE), self.value_at(LOWEST_RATE)
        if not least <= premium <= most:
            raise LongviewError(
                f"No rate of interest from −{-LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%} gives a premium of "
                f"{premium:,.0f}, since the group's liability is {self.value:,.0f}. Check its unit, and the group."
            )
        return self._rate_giving(premium, LOWEST_RATE, HIGHEST_RATE)


@dataclass(frozen=True)
class CashFlows:
    """The expected payments of each group of members. A spouse's later pension counts with the member's group.

    `groups` has each one's status, its section ("" for none) and its count of members. `amounts` are
    [group, years from now, instalment], up to the last year in which anything is paid.
    """

    groups: pd.DataFrame
    amounts: Array
    terms: Terms

    @property
    def years(self) -> pd.DataFrame:
        """Each year's name, and its first and last day."""
        periods = payment_years(self.terms.date, self.amounts.shape[1])
        return pd.DataFrame(periods, columns=["year", "first_day", "last_day"])

    def chosen(self, status: str | None = None, section: str | None = None) -> Array:
        """Marks the groups that have this status and this section. None stands for any."""
        marked = np.ones(len(self.groups), bool)
        for column, wanted in (("status", status), ("section", section)):
            if wanted is not None:
                marked &= (self.groups[column] == wanted).to_numpy()
        return marked

    def of(self, status: str | None = None, section: str | None = None) -> Payments:
        """Adds up the payments of the groups that are `chosen`."""
        terms, years = self.terms, self.amounts.shape[1]
        return Payments(
            self.amounts[self.chosen(status, section)].sum(axis=0),
            np.arange(years)[:, None] + instalments(terms)[0],
            discount_factors(terms, years),
            None if terms.yield_curve else terms.interest,
        )

    def by_group(self) -> Iterator[tuple[str, str, Payments]]:
        """Gives each group's status, section and payments."""
        for status, section in zip(self.groups["status"], self.groups["section"], strict=True):
            yield status, section, self.of(status, section)

    def table(self) -> pd.DataFrame:
        """Gives a row for each group and year."""
        years = self.years
        frames = [
            years.assign(status=status, section=section, payments=own.by_year, present_value=own.value_by_year)
            for status, section, own in self.by_group()
        ]
        return pd.concat(frames, ignore_index=True)


def pensions_of(portfolio: Portfolio, rows: Array) -> Pensions:
    """Keeps what is owed to the marked rows, and only the lives on which that hangs."""
    shares, whole = portfolio.shares, portfolio.pensions
    own = np.flatnonzero(rows[shares.row])
    kept, pension = np.unique(shares.pension[own], return_inverse=True)
    amounts = {
        payee: np.bincount(pension, shares.weight[own] * yearly[shares.row[own]])
        for payee, yearly in portfolio.amounts.items()
    }
    lives, life = np.unique(whole.life[kept], return_inverse=True)
    times = whole.start[kept], whole.guaranteed[kept], whole.end[kept]
    return Pensions(whole.lives[lives], life, *times, whole.active[kept], amounts)


def _by_instalment(pensions: Pensions, table: Table, terms: Terms) -> Array:
    """Gives the expected payments as [years from now, instalment]."""
    years, shares = table.limit + 1, instalments(terms)[1]
    amounts = np.zeros((years, len(shares)))
    for _, batch in pensions.batches():
        rates, rate = np.unique(batch.increases(terms), return_inverse=True)
        of_rate = (rate == np.arange(len(rates))[:, None]).astype(float)
        ahead, flows = years_ahead(batch.lives, table, terms, batch.amounts), np.zeros((len(rates), years, 3))
        for payee in batch.amounts:
            due = batch.due(payee, terms, years)
            for power, coefficient in enumerate(ahead.chance(payee)):
                flows[..., power] += of_rate @ (due * coefficient)
        for k, alone in enumerate(np.diag(shares)):
            amounts[:, k] += (flows * weights_of(np.tile(alone, (years, 1)), terms, rates)).sum(axis=(0, 2))
    return amounts


def _cash_flows(portfolio: Portfolio, members: Members, table: Table, terms: Terms, owed: Liability) -> CashFlows:
    sections = len(members.sections)
    group = portfolio.status.astype(int) * sections + members.section[portfolio.positions]
    counts = np.bincount(group, members.counts[portfolio.positions])
    present, years = np.flatnonzero(counts > 0), owed.payments["year"].nunique()
    groups = {
        "status": [LABELS[k] for k in present // sections],
        "section": [members.sections[k] or "" for k in present % sections],
        "count": counts[present],
    }
    amounts = [_by_instalment(pensions_of(portfolio, group == k), table, terms)[:years] for k in present]
    return CashFlows(pd.DataFrame(groups), np.array(amounts), terms)


CASH_FLOWS = Stage("analysis.cash-flows", Step(_cash_flows, PORTFOLIO, MEMBERS, TABLE, Terms, LIABILITY))


def cash_flows(run: Pipeline) -> CashFlows:
    """Gives the cash flows of the best estimate."""
    if not run.has(LIABILITY):
        raise LongviewError("Cash flows by status and section need a member file. Load one.", "annuity.members")
    return best_estimate(run).get(CASH_FLOWS)
