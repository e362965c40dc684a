"""What a member file promises. Members are gathered by sex, age and start age, so their number costs almost nothing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..methods.calendar import birthday, year_of, year_start
from ..methods.lifetable import SEXES, Array
from ..read.by_age.cells import SEX_LIST
from ..read.members import Members
from ..read.records import Problem, refusal
from ..stress.table import Table
from .factors import Promise, check_ages, in_payment, promise
from .settings import PromiseTerms

YOUNGEST_PENSIONER = 50


@dataclass(frozen=True)
class Coverage:
    """All that gathering members needs of the table, so that a new model does not gather them again."""

    sexes: tuple[str, ...]
    youngest_observed: int
    first_fitted: int
    limit: int

    @classmethod
    def of(cls, table: Table) -> "Coverage":
        return cls(table.sexes, table.youngest_observed, int(table.ages[0]), table.limit)

    def valued_on(self, table: str | None) -> list[int]:
        """The members' sexes, as codes, that are valued on a table; for None, those that have none."""
        own = [next((each for each in (sex, "total") if each in self.sexes), None) for sex in SEX_LIST[:2]]
        return [code for code, each in enumerate(own) if each == table]


@dataclass(frozen=True)
class Portfolio:
    """What is promised to each sex. A member aged 64.25 stands three quarters at 64 and one quarter at 65.

    `promises` has one entry for each of the two ages, so that each member's value can be reported at the age last
    birthday; `members` has sex, age, count and pension by that age. `below_fitted` counts the rows that are
    younger than the fitted ages, and `early` those valued as pensioners under 50 for lack of a start age.
    """

    promises: dict[str, tuple[Promise, Promise]]
    members: pd.DataFrame
    problems: tuple[Problem, ...]
    below_fitted: int
    early: int

    def whole(self, sex: str) -> Promise:
        low, high = self.promises[sex]
        return Promise(low.member + high.member, low.spouse + high.spouse, low.both + high.both)


def exact_ages(members: Members, year: int) -> Array:
    """On 1 January."""
    ages, dated = members.age.copy(), ~np.isnan(members.birth)
    days, back = np.unique(members.birth[dated], return_inverse=True)
    last, following = birthday(days, year - 1), birthday(days, year)
    ages[dated] = (year - 1 - year_of(days) + (year_start(year) - last) / (following - last))[back]
    return ages


def _spread(age: Array, start: Array, amount: Array, limit: int, terms: PromiseTerms) -> Array:
    """Amounts as [age, years from now]. A start age between birthdays is shared between the two around it."""
    size, whole = limit + 2, start.astype(int)
    grid = np.bincount(whole * size + age, amount * (1 - start + whole), (size + 1) * size)
    grid += np.bincount((whole + 1) * size + age, amount * (start - whole), (size + 1) * size)
    grid = grid.reshape(size + 1, size)[:, : limit + 1]
    starts = np.flatnonzero(grid.any(axis=1))
    return np.asarray(np.einsum("sx,sxt->xt", grid[starts], in_payment(limit, starts, terms)))


def _valuable(members: Members, ages: Array, covered: Coverage) -> tuple[Array, tuple[Problem, ...]]:
    """Which rows the table can value, and what is wrong with every other row of the file."""
    limit, youngest = covered.limit, covered.youngest_observed
    faults = [
        (ages < 0, "the member is born after the valuation date. Correct the date, or value in a later year."),
        (ages >= limit + 1, f"the member is older than the age limit, {limit}. Correct the age, or raise the limit."),
        (
            ages < youngest,
            f"the member is younger than {youngest}, where the mortality data begins. Use data that covers this age.",
        ),
        (
            np.isin(members.sex, covered.valued_on(None)),
            "there is no table for this member's sex. Add that sex to the data.",
        ),
    ]
    good, problems = np.ones(len(ages), bool), list(members.problems)
    for bad, text in faults:
        problems += [Problem(members.place[i], int(members.row[i]), text) for i in np.flatnonzero(bad & good)]
        good &= ~bad
    return good, tuple(sorted(problems, key=lambda problem: (problem.place, problem.row)))


def _promises(members: Members, chosen: Array, ages: Array, limit: int, terms: PromiseTerms) -> tuple[Promise, Promise]:
    """To the chosen rows, at the whole age below each exact age and at the one above."""
    amount, below = members.pension[chosen] * members.count[chosen], ages.astype(int)
    share = np.nan_to_num(members.spouse_share[chosen], nan=terms.spouse_share)
    start = np.minimum(np.nan_to_num(members.start_age[chosen], nan=terms.start_age or 0), limit + 1)
    start[start <= ages] = 0  # already in payment, at both of the whole ages that stand for the member

    def at(age: Array, part: Array) -> Promise:
        pension, reversion = (
            _spread(age, start, each, limit, terms) for each in (amount * part, amount * part * share)
        )
        return promise(pension, reversion, terms)

    return at(below, 1 - (ages - below)), at(below + 1, ages - below)


def _by_age(members: Members, chosen: Array, ages: Array, limit: int) -> pd.DataFrame:
    count = members.count[chosen]
    totals = {"count": count, "pension": count * members.pension[chosen]}
    by_age = {name: np.bincount(ages.astype(int), values, limit + 1) for name, values in totals.items()}
    return pd.DataFrame({"age": range(limit + 1), **by_age})


def gather(members: Members, covered: Coverage, terms: PromiseTerms) -> Portfolio:
    check_ages(covered.limit, terms)
    ages = exact_ages(members, terms.valuation_year)
    good, problems = _valuable(members, ages, covered)
    promises, summaries = {}, []
    for table in SEXES:
        chosen = np.flatnonzero(good & np.isin(members.sex, covered.valued_on(table)))
        if len(chosen):
            promises[table] = _promises(members, chosen, ages[chosen], covered.limit, terms)
            summaries.append(_by_age(members, chosen, ages[chosen], covered.limit).assign(sex=table))
    if not promises:
        raise refusal(problems, "annuity.members")
    below_fitted = int((ages[good] < covered.first_fitted).sum())
    without_start = np.isnan(members.start_age) & (terms.start_age is None)
    early = int((good & without_start & (ages < YOUNGEST_PENSIONER)).sum())
    summary = pd.concat(summaries, ignore_index=True)[["sex", "age", "count", "pension"]]
    return Portfolio(promises, summary, problems, below_fitted, early)
