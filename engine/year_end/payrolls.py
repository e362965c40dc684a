"""The two member files as the analysis sees them, and the opening one as it was assumed to stand at the closing."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..annuity.settings import Terms
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..annuity.start_ages import StartAges
from ..annuity.valued_rows import DAYS_A_YEAR, exact_ages, on_valuation_date, own_age, usual_starts
from ..methods.calendar import years_between
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..read.people.members import Members
from ..read.people.statuses import Status
from ..read.stage import MEMBERS
from .basis import dated


@dataclass(frozen=True)
class Payroll:
    """One valuation's member file, with an entry in each array for every row of it.

    `status` is as it was valued, so it is never unsaid. `age` is exact, and at the closing date.
    """

    members: Members
    status: Array
    age: Array
    values: Array

    @classmethod
    def of(cls, run: Pipeline, closing_date: datetime.date) -> "Payroll":
        members, portfolio = on_valuation_date(run.get(MEMBERS), run.terms), run.get(PORTFOLIO)
        status, values = members.status.copy(), np.zeros(len(members.row))
        status[portfolio.positions], values[portfolio.positions] = portfolio.status, run.get(LIABILITY).values
        return cls(members, status, _ages_on(closing_date, members, run.terms), values)

    @property
    def is_owed(self) -> Array:
        return self.members.is_owed

    @property
    def is_waiting(self) -> Array:
        return np.asarray(self.status <= Status.DEFERRED)

    @property
    def is_paid(self) -> Array:
        return np.asarray(self.is_owed & ~self.is_waiting)

    @property
    def is_dependant(self) -> Array:
        return np.asarray((self.status == Status.DEPENDANT) | (self.status == Status.CHILD))

    @property
    def pensions(self) -> Array:
        """The yearly pensions of the rows that are owed one, and 0 for the others."""
        return np.where(self.is_owed, self.members.pensions, 0.0)

    @property
    def is_grouped(self) -> bool:
        return bool((self.members.counts[self.is_owed] != 1).any())

    @cached_property
    def person(self) -> Array:
        """A whole number for each row's sex and age to the day, which tells apart those who share an identifier."""
        days = np.rint(np.clip(np.nan_to_num(self.age, nan=-1), -1, 170) * DAYS_A_YEAR).astype(np.int64)
        return np.asarray(4 * (days + 366) + self.members.sex + 1)


PERSONS = 2**18  # more than any `person`


def _ages_on(date: datetime.date, members: Members, terms: Terms, whose: str = "") -> Array:
    """An age that the file gives is that of its own valuation date."""
    ages = exact_ages(members, dated(terms, date), whose)
    return np.where(np.isnan(members[f"{whose}birth"]), ages + years_between(terms.date, date), ages)


def _growth(members: Members, terms: Terms, rate: Array | float, waited: Array, years: float) -> Array:
    """How far a pension with this rate of increase has risen in so many years, of which some were before its start."""
    before = rate if terms.deferred_indexation is None else terms.deferred_indexation
    if terms.active_indexation is not None:
        before = np.where(members.status == Status.ACTIVE, terms.active_indexation, before)
    waited = np.minimum(waited, years)
    return np.asarray((1 + before) ** waited * (1 + rate) ** (years - waited))


def as_assumed(opening: Payroll, terms: Terms, start_ages: StartAges, date: datetime.date) -> Members:
    """Gives the opening members at a later date, alive and with the increases that the opening `terms` assumed.

    Their ages are exact, and the pension is in the money of that date.
    """
    members, elapsed = opening.members, years_between(terms.date, date)
    ages = exact_ages(members, terms)
    own_start = own_age(members, "start", ages, terms)
    start = np.where(np.isnan(own_start), usual_starts(members, ages, start_ages, terms), own_start)
    wait = np.where(opening.is_waiting, np.fmax(start - ages, 0), 0)
    rises = elapsed if terms.increases == "continuous" else int(elapsed)
    rates: list[Array | float] = [
        *members.part_increases.values(),
        np.nan_to_num(members["increase"], nan=terms.indexation),
    ]
    growth = np.column_stack([_growth(members, terms, rate, wait, rises) for rate in rates])
    parts = np.column_stack([members.part_shares, members.other_share]) * growth
    risen = parts.sum(axis=1)
    columns = members.columns | {"pension": members["pension"] * risen, "age": opening.age}
    if "spouse_age" in columns:
        columns["spouse_age"] = _ages_on(date, members, terms, "spouse_")
    if "guarantee" in columns:  # with a start of the row's own, the valuation counts the years that have run
        run_off = np.where(np.isnan(own_start), np.maximum(elapsed - wait, 0), 0)
        columns["guarantee"] = np.maximum(members["guarantee"] - run_off, 0)
    return replace(members, columns=columns, part_shares=parts[:, :-1] / np.where(risen, risen, 1)[:, None])


def has_ended(assumed: Members, terms: Terms) -> Array:
    """Marks the rows of the members `as_assumed` whose pension has reached its end by the date of the terms."""
    usual = np.where(assumed.status == Status.CHILD, terms.child_end_age, terms.end_age or np.inf)
    own = own_age(assumed, "end", assumed["age"], terms)
    return np.asarray(np.where(np.isnan(own), usual, own) <= assumed["age"])


def as_people(assumed: Members, chosen: Array, closing: Payroll, their_rows: Array) -> Members:
    """Gives the `chosen` rows of the members `as_assumed` the sex and age of `their_rows` in the closing file."""
    sex, birth, age = assumed.sex.copy(), assumed["birth"].copy(), assumed["age"].copy()
    sex[chosen], age[chosen] = closing.members.sex[their_rows], closing.age[their_rows]
    birth[chosen] = closing.members["birth"][their_rows]
    return replace(assumed, sex=sex, columns=assumed.columns | {"birth": birth, "age": age})
