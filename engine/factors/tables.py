"""The factor tables of a run, by kind, sex and age.

With a(x, s) the value at age x of 1 a year that starts at s, and r the normal age:

    retirement    a(x, r) / a(x, x) up to r, and a(r, r) / a(r, x) after it
    commutation   a(x, x), for the member's own pension alone
    conversion    1 / a(x, x), with any spouse's pension

Every age is an age on the valuation date, so a late retirement is priced for those who reach r on that date.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..annuity.factors import pensions_to
from ..annuity.lives import MEMBER
from ..annuity.pensions import present_values
from ..annuity.settings import Terms
from ..declare import Stage, Step
from ..errors import LongviewError
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..scenario import DEFAULT
from ..stress.stage import TABLE
from ..stress.table import Table

RETIREMENT, COMMUTATION, CONVERSION = "retirement", "commutation", "conversion"
UNISEX, NORMAL_AGE = "unisex", "factors.normal_age"
USUAL_MALE_SHARE = 0.5
# A pension that is worth less than this is one that hardly anybody lives to draw, and its value is mostly rounding.
LEAST_ANNUITY = 1e-7


@dataclass(frozen=True)
class FactorTable:
    """One kind of factor for one sex. At each of the whole `ages` it is the `numerator` over the `denominator`.

    Each of those is an annuity, or else 1: the denominator of a commutation, and the numerator of a conversion.
    """

    ages: Array
    numerator: Array
    denominator: Array

    @cached_property
    def values(self) -> Array:
        """The factor at each whole age. It is NaN where there is no pension to divide by, as after the end age."""
        return np.asarray(self.numerator / np.where(self.denominator > LEAST_ANNUITY, self.denominator, np.nan))

    def annuities(self, age: int) -> tuple[float, float]:
        """Gives the numerator and the denominator at a whole age, or NaN twice outside the table."""
        if not self.ages[0] <= age <= self.ages[-1]:
            return np.nan, np.nan
        return float(self.numerator[age - self.ages[0]]), float(self.denominator[age - self.ages[0]])

    def at(self, years: int, months: float = 0) -> float:
        """Gives the factor at an age, on a straight line between the whole ages. It is NaN outside the table.

        >>> FactorTable(np.array([60, 61]), np.array([7.0, 8.2]), np.array([10.0, 10.0])).at(60, 3)
        0.73
        """
        return float(np.interp(years + months / 12, self.ages, self.values, np.nan, np.nan))


@dataclass(frozen=True)
class FactorTables:
    """All the factors of a run, as `tables[kind, sex]`, with the `terms` that they were valued on.

    With men and women there is also the sex "unisex", whose annuities are theirs mixed by `male_share`. If the default
    normal age cannot serve, the retirement factors are left out and `no_retirement` says why.
    """

    normal_age: int
    ages: Array
    terms: Terms
    tables: dict[tuple[str, str], FactorTable]
    no_retirement: str = ""

    @property
    def kinds(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(kind for kind, _ in self.tables))

    @property
    def sexes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(sex for _, sex in self.tables))

    @property
    def male_share(self) -> float:
        return _male_share(self.terms)

    @property
    def share_assumed(self) -> bool:
        """Whether there are unisex factors that take half and half because nobody gave the share of men."""
        return UNISEX in self.sexes and self.terms.unisex_male_share is None

    def __getitem__(self, key: tuple[str, str]) -> FactorTable:
        if key[0] == RETIREMENT and self.no_retirement:
            raise LongviewError(self.no_retirement, NORMAL_AGE)
        return self.tables[key]


def _male_share(terms: Terms) -> float:
    return USUAL_MALE_SHARE if terms.unisex_male_share is None else terms.unisex_male_share


def _annuities(table: Table, terms: Terms, ages: Array, start_ages: Array) -> tuple[dict[str, Array], dict[str, Array]]:
    """Values a(age, start age) for each pair, by sex: the whole promise, and then the member's own pension alone."""
    sex = np.repeat(np.arange(len(table.sexes)), len(ages))
    age, start_age = np.tile([ages, start_ages], len(table.sexes))
    pensions = pensions_to(table, terms, sex, age, start_age, np.ones(len(age)))
    of_one = present_values(pensions, table, terms, by_year=False).of_one

    def by_sex(values: Array) -> dict[str, Array]:
        found = dict(zip(table.sexes, values.reshape(len(table.sexes), -1), strict=True))
        if "male" in found and "female" in found:
            found[UNISEX] = _male_share(terms) * found["male"] + (1 - _male_share(terms)) * found["female"]
        return found

    whole = np.sum([yearly * of_one[payee] for payee, yearly in pensions.amounts.items()], axis=0)
    return by_sex(whole), by_sex(of_one[MEMBER])


def _why_unusable(normal_age: int, table: Table, terms: Terms) -> str:
    """Says why no pension can start at the normal age. It is empty if one can."""
    first, last = int(table.ages[0]), table.limit - 1
    if not first <= normal_age <= last:
        return (
            f"The normal pension age, {normal_age}, is outside the table, so there are no early or late retirement "
            f"factors. Give an age from {first} to {last}."
        )
    if terms.end_age and terms.end_age <= normal_age:
        return (
            f"The pension ends at {terms.end_age}, so none is paid from the normal pension age, {normal_age}, and "
            "there are no early or late retirement factors. Lower the normal age, or raise the end age."
        )
    return ""


def _factor_tables(table: Table, terms: Terms, normal_age: int, deferred_indexation: float | None) -> FactorTables:
    # A valuation in which nobody waits for a pension sets these increases aside, but a retirement factor always waits.
    terms = replace(terms, deferred_indexation=deferred_indexation)
    ages, ones, no_retirement = table.ages, np.ones(len(table.ages)), _why_unusable(normal_age, table, terms)
    if no_retirement and normal_age != DEFAULT.factors.normal_age:
        raise LongviewError(no_retirement, NORMAL_AGE)
    immediate, own = _annuities(table, terms, ages, ages)
    tables = {}
    if not no_retirement:
        deferred, _ = _annuities(table, terms, np.minimum(ages, normal_age), np.maximum(ages, normal_age))
        is_late = ages > normal_age
        for sex, at_once in immediate.items():
            numerator = np.where(is_late, at_once[normal_age - ages[0]], deferred[sex])
            tables[RETIREMENT, sex] = FactorTable(ages, numerator, np.where(is_late, deferred[sex], at_once))
    tables |= {(COMMUTATION, sex): FactorTable(ages, values, ones) for sex, values in own.items()}
    tables |= {(CONVERSION, sex): FactorTable(ages, ones, values) for sex, values in immediate.items()}
    return FactorTables(normal_age, ages, terms, tables, no_retirement)


FACTOR_TABLES = Stage("factors.tables", Step(_factor_tables, TABLE, Terms), keep="run")


def factor_tables(run: Pipeline) -> FactorTables:
    """Gives a run's factors, with its stress if it has one. A stated normal age that cannot serve is refused."""
    return run.get(FACTOR_TABLES, run.given.factors.normal_age, run.given.annuity.deferred_indexation)
