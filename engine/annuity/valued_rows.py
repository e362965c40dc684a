"""Where each row of a member file stands on the valuation date: its age, status and terms, or why it is not valued."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..methods.calendar import age_on, day_of
from ..methods.lifetable import Array
from ..read.by_age.cells import SEX_LIST
from ..read.people.members import Members
from ..read.people.records import Problem
from ..read.people.statuses import Status
from ..stress.table import Table
from ..stress.tilt import Sizes
from .lives import usual_spouse
from .settings import PromiseTerms
from .start_ages import StartAges, birth_years

DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Coverage:
    """All that gathering members needs of the table, so that a new model does not gather them again."""

    sexes: tuple[str, ...]
    youngest_observed: int
    first_fitted: int
    limit: int
    roles: tuple[str, ...]
    sizes: Sizes | None
    start_ages: StartAges

    @classmethod
    def of(cls, table: Table, start_ages: StartAges) -> "Coverage":
        return cls(
            table.sexes,
            table.youngest_observed,
            int(table.ages[0]),
            table.limit,
            tuple(table.roles),
            table.tilt.sizes if table.tilt else None,
            start_ages,
        )

    def table_for(self, sex: Array) -> Array:
        """Turn the file's codes for sex into positions among the tables, or −1 where there is none."""
        of_both = self.sexes.index("total") if "total" in self.sexes else -1
        positions = [self.sexes.index(name) if name in self.sexes else of_both for name in SEX_LIST[:2]]
        return np.array([*positions, -1], np.int8)[sex]


@dataclass(frozen=True)
class ValuedRows:
    """The age, status and terms on the valuation date of each row that is valued.

    `positions` are the rows' own in the file, and `sex` is the table's. `start` and `end` are ages, and `guarantee` the
    years of it still to come. `spouse_age` and `increase` are NaN where the scenario's serve. `reversion` is the share
    of the pension expected to go on to a spouse, and `married` the chance that there is one. A `single` row leaves
    nothing to a spouse.
    """

    positions: Array
    status: Array
    sex: Array
    age: Array
    start: Array
    end: Array
    guarantee: Array
    increase: Array
    spouse_sex: Array
    spouse_age: Array
    reversion: Array
    married: Array
    single: Array


def on_valuation_date(members: Members, terms: PromiseTerms) -> Members:
    """Return the members with their statuses on the valuation date. A later death counts if the scenario says."""
    return members.alive_on(day_of(terms.date), despite_death=terms.later_deaths == "alive")


def ages_are(members: Members, terms: PromiseTerms) -> str:
    """Say what the file's ages mean: as the scenario says, or else last birthday if they are all whole."""
    return terms.ages_are or ("last-birthday" if members.whole_ages else "exact")


def exact_ages(members: Members, terms: PromiseTerms, whose: str = "") -> Array:
    """Return exact ages on the valuation date, from the birth date or else from the age; NaN without either.

    `whose` is "spouse_" for the spouses' ages.
    """
    ages, kind = members[f"{whose}age"], ages_are(members, terms)
    if kind == "last-birthday":
        ages = np.floor(ages) + 0.5
    elif kind == "nearest-birthday":
        ages = np.rint(ages)
    if f"{whose}birth" not in members.columns:
        return ages
    codes, days = pd.factorize(members[f"{whose}birth"])
    return np.where(codes < 0, ages, np.append(age_on(days, day_of(terms.date)), np.nan)[codes])


def own_age(members: Members, event: str, ages: Array, terms: PromiseTerms) -> Array:
    """Return the age at the "start" or "end" of each row's pension, if the row gives it. A date comes before an age."""
    given = members[f"{event}_age"]
    if f"{event}_date" not in members.columns:
        return given
    days, birth = members[f"{event}_date"], members["birth"]
    reached = ages + (days - day_of(terms.date)) / DAYS_A_YEAR
    dated = ~np.isnan(days + birth)
    reached[dated] = age_on(birth[dated], days[dated])
    return np.where(np.isnan(days), given, reached)


def usual_starts(members: Members, ages: Array, start_ages: StartAges, terms: PromiseTerms) -> Array:
    """Return the age at which each row's pension starts unless the row says, or NaN if the scenario gives none.

    A row without a status is in payment from `annuity.start_age`, and a later age does not stop such a pension.
    """
    if not start_ages.vary:
        return np.broadcast_to(start_ages.unchanged, len(ages))
    starts, may_wait = np.full(len(ages), np.nan), np.flatnonzero(members.status <= Status.DEFERRED)
    starts[may_wait] = start_ages.of(birth_years(ages[may_wait], terms, members["birth"][may_wait]))
    if terms.start_age is None:
        return starts
    return np.where((members.status == Status.UNSAID) & (ages >= terms.start_age), terms.start_age, starts)


def _faults(members: Members, ages: Array, spouse_ages: Array, covered: Coverage) -> list[tuple[Array, str]]:
    limit, youngest, spouse_sex = covered.limit, covered.youngest_observed, members.spouse_sex
    return [
        (ages < 0, "the member is born after the valuation date. Correct the date, or value in a later year."),
        (ages >= limit + 1, f"the member is older than the age limit, {limit}. Correct the age, or raise the limit."),
        (
            ages < youngest,
            f"the member is younger than {youngest}, where the mortality data begins. Use data that covers this age.",
        ),
        (covered.table_for(members.sex) < 0, "there is no table for this member's sex. Add that sex to the data."),
        (
            (spouse_ages < 0) | (spouse_ages >= limit + 1),
            f"the spouse's age is not from 0 to {limit}. Correct the cell.",
        ),
        (
            (spouse_sex >= 0) & (covered.table_for(spouse_sex) < 0),
            "there is no table for the spouse's sex. Add that sex to the data.",
        ),
    ]


def _or_default(values: Array, default: Array | float) -> Array:
    return np.where(np.isnan(values), default, values)


def valued_rows(members: Members, covered: Coverage, terms: PromiseTerms) -> tuple[ValuedRows, tuple[Problem, ...]]:
    """Return the rows that can be valued, and what is wrong with each other row that is owed something."""
    ages, spouse_ages = exact_ages(members, terms), exact_ages(members, terms, "spouse_")
    good, problems = members.is_owed, list(members.problems)
    for bad, text in _faults(members, ages, spouse_ages, covered):
        problems += [members.problem(i, text) for i in np.flatnonzero(bad & good)]
        good &= ~bad
    if not good.all():
        members, ages, spouse_ages = members.take(good), ages[good], spouse_ages[good]
    status, sex = members.status, covered.table_for(members.sex)
    may_wait = status <= Status.DEFERRED
    own_start = own_age(members, "start", ages, terms)
    start = _or_default(own_start, np.nan_to_num(usual_starts(members, ages, covered.start_ages, terms)))
    waits = may_wait & (start > ages)
    implied_status = np.where(waits, Status.DEFERRED, Status.IN_PAYMENT)
    usual_end = np.where(status == Status.CHILD, terms.child_end_age, terms.end_age or np.inf)
    end, guarantee = _or_default(own_age(members, "end", ages, terms), usual_end), members["guarantee"]
    if "guarantee" in members.columns:
        guarantee = np.fmax(guarantee - np.fmax(ages - own_start, 0), 0)
    spouse_sex = np.where(
        members.spouse_sex < 0, usual_spouse(covered.sexes, terms)[0][sex], covered.table_for(members.spouse_sex)
    )
    married = np.where(np.isnan(spouse_ages) & (members.spouse_sex < 0), terms.married, 1.0)
    rows = ValuedRows(
        positions=np.flatnonzero(good),
        status=np.where(status == Status.UNSAID, implied_status, status).astype(np.int8),
        sex=sex,
        age=ages,
        # A pension that has started, or ended, has done so at both of the whole ages that stand for the member.
        start=np.where(waits, start, 0.0),
        end=np.where(end > ages, end, 0.0),
        guarantee=guarantee,
        increase=members["increase"],
        spouse_sex=spouse_sex,
        spouse_age=spouse_ages,
        reversion=_or_default(members["spouse_share"], terms.spouse_share) * married,
        married=married,
        single=(status == Status.DEPENDANT) | (status == Status.CHILD),
    )
    return rows, tuple(sorted(problems, key=lambda problem: (problem.place, problem.row)))
