"""One member's quote: the pension and the lump sum on a date, and the chance of living to a great age.

Nothing here is a stage, so nothing about the member reaches the cache. A refusal's key is the field of `Member` that
it is about.
"""

import datetime
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..annuity.lives import spouse_tables
from ..annuity.settings import Terms
from ..errors import LongviewError
from ..methods.calendar import age_on, birthday, day_of, in_words
from ..methods.lifetable import Array, survivors
from ..pipeline import Pipeline
from ..published.tables import MAIN
from ..stress.table import Table
from .tables import COMMUTATION, RETIREMENT, UNISEX, FactorTable, FactorTables, factor_tables

GREAT_AGES = (80, 90, 100)
BOTH_SEXES = "total"
FAR = datetime.timedelta(days=366)  # a fund renews its factors each year


@dataclass(frozen=True)
class Member:
    """Whom a quote is for. `pension` is the yearly amount due at the normal age, which is to start on `date` instead.

    With `unisex` the factors are those of both sexes together. The chances of living still follow `sex`.
    """

    sex: str
    born: datetime.date
    date: datetime.date
    pension: float
    unisex: bool = False
    spouse_sex: str | None = None
    spouse_born: datetime.date | None = None


class Age(NamedTuple):
    """An age in completed years and months, as the desk's table is entered."""

    years: int
    months: int


def age_at(born: datetime.date, date: datetime.date) -> Age:
    """Gives the age on a date. A month that lacks the day of birth is completed on the first of the next.

    >>> age_at(datetime.date(1960, 2, 29), datetime.date(2025, 2, 28))
    Age(years=64, months=11)
    """
    return Age(*divmod(12 * (date.year - born.year) + date.month - born.month - (date.day < born.day), 12))


class WholeAge(NamedTuple):
    """A factor at a whole age, with the annuities that it is the ratio of."""

    age: int
    numerator: float
    denominator: float
    value: float


class Factor(NamedTuple):
    """A factor at the member's age, and the one or two whole ages that it lies `between`."""

    value: float
    between: list[WholeAge]


class Chances(NamedTuple):
    """The chances that the member and the spouse each reach an `age`. Their deaths are taken as independent.

    `date` is the member's birthday at that age. On it the spouse is alive with the chance `spouse_then`.
    """

    age: int
    date: datetime.date
    member: float
    spouse: float = math.nan
    spouse_then: float = math.nan


def either(one: float, other: float) -> float:
    """Gives the chance that at least one of two independent things happens."""
    return one + other - one * other


@dataclass(frozen=True)
class Quote:
    """A member's figures. `factors` are the tables that they come from, and `sex` the column that was used."""

    member: Member
    age: Age
    factors: FactorTables
    sex: str
    retirement: Factor
    commutation: Factor
    chances: list[Chances]

    @property
    def pension(self) -> float:
        return self.member.pension * self.retirement.value

    def lump_sum(self, share: float = 1.0) -> float:
        """Gives the lump sum for giving up a share of the pension that starts on the date."""
        return share * self.pension * self.commutation.value

    @property
    def months_late(self) -> int:
        """The months since the normal age, which are negative before it."""
        return 12 * (self.age.years - self.factors.normal_age) + self.age.months

    @property
    def is_far_from_factors(self) -> bool:
        return abs(self.member.date - self.factors.terms.date) > FAR


def _birthday(born: datetime.date, age: int) -> datetime.date:
    day = birthday(np.array([day_of(born)]), born.year + age)[0]
    return datetime.date(1970, 1, 1) + datetime.timedelta(days=int(day))


def _exact_age(born: datetime.date, date: datetime.date) -> float:
    return float(age_on(np.array([day_of(born)]), day_of(date))[0])


@dataclass(frozen=True)
class _Life:
    """Someone's survivors at each whole age from the last birthday, and the exact age at which they are known alive."""

    ages: Array
    alive: Array
    now: float

    @classmethod
    def of(cls, table: Table, terms: Terms, sex: str, born: datetime.date, date: datetime.date, role: str) -> "_Life":
        """Each year of age has the rates of the calendar years that it falls in, or on a static table those of the
        valuation date."""
        now, start = _exact_age(born, date), datetime.date(int(table.years[0]), 1, 1)
        ages, q = np.arange(int(now), table.limit + 2), []
        for age in ages[:-1].tolist():
            when = max(_birthday(born, age), start) if terms.basis == "cohort" else terms.date
            q.append(table.ahead(sex, when, terms.basis, np.array([age]), role)[0, 0])
        return cls(ages, survivors(np.array(q)), now)

    def reaches(self, age: float) -> float:
        """Gives the chance of reaching an exact age, with deaths uniform within each year of age."""
        later, now = np.interp([max(age, self.now), self.now], self.ages, self.alive, right=0.0)
        return float(later / now)


def _table_of(sex: str, table: Table, field: str) -> str:
    """Gives the table that serves a sex: its own, or else that of both sexes together."""
    if found := next((name for name in (sex, BOTH_SEXES) if name in table.sexes), None):
        return found
    if sex == "male":
        raise LongviewError("This basis has no table for men. Choose a basis that has one.", field)
    raise LongviewError("This basis has no table for women. Choose a basis that has one.", field)


def _checked_age(born: datetime.date, date: datetime.date, first: int, last: int, field: str) -> Age:
    if born > date:
        raise LongviewError(
            f"The birth date, {in_words(born)}, is after the quote's date, {in_words(date)}. Check both.", field
        )
    age = age_at(born, date)
    if not first <= age.years <= last:
        raise LongviewError(
            f"Someone born on {in_words(born)} is {age.years} on {in_words(date)}, which is outside the table's ages, "
            f"{first} to {last}. Check both dates.",
            field,
        )
    return age


def _factor(table: FactorTable, age: Age) -> Factor:
    if math.isnan(value := table.at(*age)):
        raise LongviewError(
            f"There is no factor at age {age.years}, since on this basis the pension has ended, or hardly anybody "
            "lives to draw it. Check both dates, and any age at which the pension ends.",
            "date",
        )
    whole_ages = [age.years, age.years + 1] if age.months else [age.years]
    return Factor(value, [WholeAge(whole, *table.annuities(whole), table.at(whole)) for whole in whole_ages])


def _chances(table: Table, terms: Terms, member: Member) -> list[Chances]:
    own = _Life.of(table, terms, _table_of(member.sex, table, "sex"), member.born, member.date, MAIN)
    alone = [Chances(age, _birthday(member.born, age), own.reaches(age)) for age in GREAT_AGES]
    if not (member.spouse_sex and (born := member.spouse_born)):
        return alone
    _checked_age(born, member.date, table.youngest_observed, table.limit - 1, "spouse_born")
    role = list(table.roles)[spouse_tables(table)[0]]
    spouse = _Life.of(table, terms, _table_of(member.spouse_sex, table, "spouse_sex"), born, member.date, role)
    return [
        row._replace(spouse=spouse.reaches(row.age), spouse_then=spouse.reaches(_exact_age(born, row.date)))
        for row in alone
    ]


def quote(run: Pipeline, member: Member) -> Quote:
    """Works out a member's quote from the run's factor tables, at the age in completed years and months."""
    factors, table = factor_tables(run), run.table
    sex = UNISEX if member.unisex and UNISEX in factors.sexes else _table_of(member.sex, table, "sex")
    if member.unisex and sex not in (UNISEX, BOTH_SEXES):
        raise LongviewError("This basis has one sex alone, so it has no factors for both together.", "unisex")
    age = _checked_age(member.born, member.date, int(factors.ages[0]), table.limit - 1, "born")
    retirement, commutation = (_factor(factors[kind, sex], age) for kind in (RETIREMENT, COMMUTATION))
    return Quote(member, age, factors, sex, retirement, commutation, _chances(table, factors.terms, member))
