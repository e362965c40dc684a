"""The value of what a member file promises: in all, for each row, and by age and status."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..methods.calendar import payment_years
from ..methods.lifetable import SEXES, Array
from ..read.people.members import Members
from ..read.people.statuses import LABELS, Status
from ..stress.table import Table
from .pensions import present_values
from .portfolio import Portfolio, gather, portfolio_of
from .settings import DateAsked, PromiseTerms, Terms
from .valued_rows import Coverage, on_valuation_date, own_age, usual_starts, valued_rows


@dataclass(frozen=True)
class Liability:
    """The value of a member file, with its duration and the tables that break it down.

    `values` are those of the portfolio's rows. `by_age` has sex, age, count, pension and value; `by_status` has status,
    section, count, mean age, pensions and liability; `payments` has year, sex, payments, present value, and the
    year's first and last day.
    """

    value: float
    duration: float
    values: Array
    by_age: pd.DataFrame
    by_status: pd.DataFrame
    payments: pd.DataFrame

    @property
    def members(self) -> float:
        return float(self.by_age["count"].sum())

    def by_band(self) -> pd.DataFrame:
        """Return `by_age` added up in five-year bands."""
        bands = self.by_age.assign(first=self.by_age["age"] // 5 * 5).groupby(
            ["sex", "first"], sort=False, as_index=False
        )
        table = bands[["count", "pension", "value"]].sum()
        return table.assign(band=[f"{first}–{first + 4}" for first in table["first"]])


def _totals(outer: Array, inner: Array, **columns: Array) -> tuple[Array, Array, dict[str, Array]]:
    """The sums for each pair of small whole numbers that has a count."""
    size = int(inner.max()) + 1
    group = outer.astype(int) * size + inner
    counted = np.flatnonzero(np.bincount(group, columns["count"]) > 0)
    return *np.divmod(counted, size), {name: np.bincount(group, values)[counted] for name, values in columns.items()}


def _by_age(portfolio: Portfolio, sexes: tuple[str, ...], **columns: Array) -> pd.DataFrame:
    order = np.array([list(SEXES).index(sex) for sex in sexes])
    sex, age, sums = _totals(order[portfolio.sex], portfolio.age.astype(int), **columns)
    return pd.DataFrame({"sex": np.array(list(SEXES))[sex], "age": age, **sums})


def _by_status(portfolio: Portfolio, members: Members, count: Array, pension: Array, value: Array) -> pd.DataFrame:
    section = members.section[portfolio.positions]
    status, section, sums = _totals(
        portfolio.status, section, count=count, mean_age=count * portfolio.age, pensions=pension, liability=value
    )
    sums["mean_age"] /= sums["count"]
    names = {
        "status": [LABELS[k] for k in status],
        "section": pd.Series([members.sections[k] for k in section], dtype=object),
    }
    return pd.DataFrame({**names, **sums})


def dated(schedule: pd.DataFrame, date: datetime.date) -> pd.DataFrame:
    """Take a schedule whose years count on from the valuation date's, and give each its proper name and its dates."""
    ahead = schedule["year"].to_numpy() - date.year
    years = pd.DataFrame(payment_years(date, int(ahead.max(initial=0)) + 1)).iloc[ahead].set_axis(schedule.index)
    return schedule.assign(year=years["year"], first_day=years["first"], last_day=years["last"])


def row_values(portfolio: Portfolio, of_one: dict[str, Array]) -> Array:
    """Return the value of each row, from the value of 1 a year under each pension, by payee."""
    shares = portfolio.shares
    by_payee = [
        amounts * np.bincount(shares.row, shares.weight * of_one[payee][shares.pension])
        for payee, amounts in portfolio.amounts.items()
    ]
    return np.asarray(np.sum(by_payee, axis=0))


def keeping_value(
    portfolio: Portfolio, members: Members, covered: Coverage, table: Table, terms: Terms, curve_age: float = 0.0
) -> Portfolio:
    """Raise each pension whose start has been moved, so that it is worth what it was at the unchanged age."""

    def values(some: Portfolio) -> Array:
        return row_values(some, present_values(some.pensions, table, terms, False, curve_age).of_one)

    waiting = np.flatnonzero(portfolio.status <= Status.DEFERRED)
    if not len(waiting):
        return portfolio
    members, unchanged = members.take(portfolio.positions[waiting]), covered.start_ages.without_change
    rows = valued_rows(members, replace(covered, start_ages=unchanged), terms)[0]
    if terms.start_age is None:  # those born before the first phased age have none to be moved from
        is_unset = np.isnan(usual_starts(members, rows.age, covered.start_ages, terms))
        has_own = ~np.isnan(own_age(members, "start", rows.age, terms))
        rows = replace(rows, start=np.where(is_unset & ~has_own, 0.0, rows.start))
    now, before = values(portfolio)[waiting], values(portfolio_of(members, rows, covered, terms))
    factors = np.ones(len(portfolio.age))
    factors[waiting] = np.divide(before, now, out=np.ones(len(now)), where=now > 0)
    return portfolio.raised(factors)


def promised(
    members: Members,
    covered: Coverage,
    terms: PromiseTerms,
    asked: DateAsked,
    table: Table | None,
    valuing: Terms | None,
) -> Portfolio:
    """Gather the members. There is a `table` and terms for `valuing` only if a later pension keeps its value."""
    portfolio = gather(members, covered, terms, asked)
    if table is None or valuing is None:
        return portfolio
    return keeping_value(portfolio, on_valuation_date(members, terms), covered, table, valuing)


def value(portfolio: Portfolio, members: Members, table: Table, terms: Terms) -> Liability:
    """Value a portfolio on a table, at the scenario's interest and increases."""
    present = present_values(portfolio.pensions, table, terms)
    values = row_values(portfolio, present.of_one)
    total, shown = float(values.sum()), np.unique(portfolio.pensions.lives.sex)
    years = int(max(np.flatnonzero((present.payments > 0).any(axis=0)), default=0)) + 1
    columns = {
        "count": members.counts[portfolio.positions],
        "pension": members.pensions[portfolio.positions],
        "value": values,
    }
    return Liability(
        total,
        float(present.timed.sum()) / total if total else 0.0,
        values,
        _by_age(portfolio, table.sexes, **columns),
        _by_status(portfolio, members, **columns),
        dated(present.schedule(table.sexes, shown, terms.valuation_year, years), terms.date),
    )
