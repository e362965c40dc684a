"""Values any members at the closing date, on the old assumptions, the new, or some of each."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from ..annuity.liability import keeping_value, row_values
from ..annuity.pensions import present_values
from ..annuity.portfolio import portfolio_of
from ..annuity.settings import Terms
from ..annuity.stage import START_AGES
from ..annuity.start_ages import StartAges
from ..annuity.valued_rows import Coverage, valued_rows
from ..methods.calendar import years_between
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..read.people.members import Members
from ..stress.table import Table


def dated(terms: Terms, date: datetime.date) -> Terms:
    return replace(terms, valuation_year=date.year, valuation_date=date)


@dataclass(frozen=True, eq=False)
class Basis:
    """All the assumptions that value members at the date of the `terms`.

    A static table is that of `table_date`, and the yield curve is `curve_age` years old. The parts of a pension
    keep the increases that their members were read with.
    """

    table: Table
    table_date: datetime.date
    terms: Terms
    curve_age: float
    start_ages: StartAges

    @classmethod
    def carried(cls, run: Pipeline, date: datetime.date) -> "Basis":
        """Carries a valuation's assumptions to a later date: the same table, and the curve's forward rates."""
        own = run.terms.date
        return cls(run.table, own, dated(run.terms, date), years_between(own, date), run.get(START_AGES))

    def values(self, members: Members) -> Array:
        """Gives the value of each row of the members, and NaN for one that is owed something but cannot be valued."""
        covered = Coverage.of(self.table, self.start_ages)
        rows, _ = valued_rows(members, covered, self.terms)
        values = np.where(members.is_owed, np.nan, 0.0)
        if len(rows.positions):
            portfolio = portfolio_of(members, rows, covered, self.terms)
            terms = dated(self.terms, self.table_date) if self.terms.basis == "period" else self.terms
            if terms.later_start_keeps == "value" and self.start_ages.vary:
                portfolio = keeping_value(portfolio, members, covered, self.table, self.terms, self.curve_age)
            present = present_values(portfolio.pensions, self.table, terms, by_year=False, curve_age=self.curve_age)
            values[rows.positions] = row_values(portfolio, present.of_one)
        return values
