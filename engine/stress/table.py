"""The final table: forecast rates carried through the fund's adjustment, the closure and the stress."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import LongviewError
from ..methods.calendar import part_of_year
from ..methods.lifetable import Array, cohort_expectancy, inclusive, m_from_q, period_expectancy
from ..published.tables import MAIN
from .tilt import Tilt


@dataclass(frozen=True)
class Table:
    """The finished probabilities of dying, on which every annuity and liability is valued.

    `whole` holds each sex's q[year, age] from age 0. Ages below `ages[0]` serve only to value lives that young.
    `others` are the same for a published basis's employee and survivor tables, by role.
    """

    years: Array
    ages: Array
    last_fitted: int
    youngest_observed: int
    whole: dict[str, Array]
    others: dict[str, dict[str, Array]] = field(default_factory=dict)
    survivor_rule: str = "retiree"
    tilt: Tilt | None = None

    @property
    def limit(self) -> int:
        return int(self.ages[-1])

    @property
    def sexes(self) -> tuple[str, ...]:
        return tuple(self.whole)

    @property
    def roles(self) -> dict[str, dict[str, Array]]:
        return {MAIN: self.whole, **self.others}

    def position(self, role: str) -> int:
        """Return a role's position among `roles`. The main table serves for one that is not there."""
        return list(self.roles).index(role) if role in self.others else 0

    def row(self, year: int) -> int:
        return year - int(self.years[0])

    def q(self, sex: str) -> Array:
        return self.whole[sex][:, self.ages[0] :]

    def m(self, sex: str) -> Array:
        return m_from_q(self.q(sex), int(self.ages[0]))

    @cached_property
    def expectancies(self) -> dict[str, dict[str, Array]]:
        """Life expectancy [year, age] by basis and sex."""
        methods = {"period": period_expectancy, "cohort": cohort_expectancy}
        return {
            basis: {sex: method(self.q(sex), int(self.ages[0])) for sex in self.sexes}
            for basis, method in methods.items()
        }

    def expectancy(self, sex: str, age: int, basis: str) -> Array:
        """Return the life expectancy at one age in each year. `basis` is "period" or "cohort"."""
        return self.expectancies[basis][sex][:, age - self.ages[0]]

    def temporary_expectancy(self, sex: str, age: int, until: int) -> Array:
        """Return the years lived between two ages, on each year's own rates."""
        return period_expectancy(self.whole[sex][:, age:until], age)[:, 0]

    def ahead(self, sex: str, date: datetime.date, basis: str, ages: Array, role: str = MAIN) -> Array:
        """Return q[age now, years from now] for lives of these ages on a date.

        A year of age that spans two calendar years takes its share of each one's q.
        """
        if date.year < self.years[0]:
            raise LongviewError(
                f"The table starts in {self.years[0]}. Choose that year or a later one.", "annuity.valuation_year"
            )
        steps = inclusive(0, self.limit)
        years_on = steps if basis == "cohort" else np.zeros_like(steps)
        last = len(self.years) - 1  # from its own valuation year the table lasts everyone's life; later, nearly so
        rows, ages = np.minimum(self.row(date.year) + years_on, last), np.minimum(ages[:, None] + steps, self.limit)
        whole = self.roles[role][sex]
        q = whole[rows, ages]
        if part := part_of_year(date):
            q = q + part * (whole[np.minimum(rows + 1, last), ages] - q)
        return q
