"""Finds which rows of the two files are the same member."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..methods.lifetable import Array
from ..read.people.identifiers import NONE
from ..read.people.statuses import Status
from . import by_birth
from .payrolls import PERSONS, Payroll

OWN, DEPENDANT, CHILD = range(3)  # those who may share one identifier


@dataclass(frozen=True)
class Side:
    """One file's rows. `number` stands for each row's identifier, and `member` is NONE for one that is owed nothing."""

    payroll: Payroll
    number: Array
    member: Array
    count: int

    def total(self, by_row: Array) -> Array:
        """Adds up a figure, or counts a mark, over each member's rows."""
        owed = self.member != NONE
        return np.bincount(self.member[owed], by_row[owed], self.count)

    def mean(self, by_row: Array) -> Array:
        """Averages a figure over each member's rows. A member who has none here gets zero."""
        return np.asarray(self.total(by_row) / np.maximum(self.total(np.ones(len(by_row))), 1))

    def any(self, marked: Array) -> Array:
        return np.asarray(self.total(marked) > 0)

    def of_rows(self, marked_members: Array) -> Array:
        """Marks the rows of the marked members."""
        return np.asarray((self.member != NONE) & marked_members[self.member])

    @cached_property
    def first_row(self) -> Array:
        """Each member's first row, as a position in the file, or NONE."""
        first, rows = np.full(self.count, NONE), np.flatnonzero(self.member != NONE)[::-1]
        first[self.member[rows]] = rows
        return first


@dataclass(frozen=True)
class Matching:
    """The members of both files, numbered together.

    `without_identifier` counts the opening rows that were matched on sex and birth date, and `in_doubt` lists those
    of them that this does not settle.
    """

    opening: Side
    closing: Side
    without_identifier: int
    in_doubt: Array


def _completed(opening: Payroll, first: Array, closing: Payroll, second: Array) -> tuple[Array, Array, Array]:
    """Gives a number to each row that has no identifier: that of a row in the other file with its sex and birth date,
    which is otherwise unmatched, or else a new one. It also gives the opening rows that this leaves in doubt."""
    blank_first, blank_second = first == NONE, second == NONE
    if not (blank_first & opening.is_owed).any() and not (blank_second & closing.is_owed).any():
        return first, second, np.empty(0, int)
    free_first, free_second = blank_first | ~np.isin(first, second), blank_second | ~np.isin(second, first)
    doubtful = by_birth.in_doubt(opening, blank_first & opening.is_owed, closing, free_second & closing.is_owed)
    fresh = max(first.max(), second.max()) + 1 + np.arange(len(first) + len(second))
    first, second = (
        np.where(blank_first, fresh[: len(first)], first),
        np.where(blank_second, fresh[len(first) :], second),
    )
    # First those who are owed something in both files, then those who have gone, and last those who are back.
    for was_owed, is_owed in ((True, True), (True, False), (False, True)):
        for earlier, later in ((blank_first, free_second), (free_first, blank_second)):
            earlier = earlier & free_first & (opening.is_owed == was_owed)
            later = later & free_second & (closing.is_owed == is_owed)
            if earlier.any() and later.any():
                rows, theirs = by_birth.pairs(opening, earlier, closing, later, was_owed and is_owed)
                first[rows] = second[theirs] = np.where(blank_first[rows], second[theirs], first[rows])
                free_first[rows] = free_second[theirs] = False
    return first, second, doubtful


def _kinds(payroll: Payroll, number: Array) -> Array:
    """Tells a member's own rows from a spouse's and the children's. A member may draw a dependant's pension too."""
    kinds = np.select([payroll.status == Status.DEPENDANT, payroll.status == Status.CHILD], [DEPENDANT, CHILD], OWN)
    people, dependants = number * PERSONS + payroll.person, np.flatnonzero(kinds != OWN)
    also_members = pd.Index(people[dependants]).isin(people[payroll.is_owed & (kinds == OWN)])
    kinds[dependants[also_members]] = OWN
    return kinds


def _recoded(opening: Payroll, first: Array, kinds: Array, closing: Payroll, second: Array, theirs: Array) -> Array:
    """A dependant who is still there, with the same sex and age but another status, is the same member."""
    dependants = np.flatnonzero(kinds != OWN)
    later = pd.Series(theirs, second * PERSONS + closing.person)[closing.is_owed]
    now = later[~later.index.duplicated()].reindex((first * PERSONS + opening.person)[dependants]).to_numpy()
    kinds[dependants] = np.where(np.isnan(now), kinds[dependants], now)
    return kinds


def _siblings(payrolls: tuple[Payroll, Payroll], keys: Array) -> Array:
    """Gives each child a key of their own, where one file has several children under one identifier.

    They are told apart by sex and birth date. Whole ages would not do, since they move unevenly between two dates.
    """
    children = np.flatnonzero((keys % 3 == CHILD) & np.concatenate([payroll.is_owed for payroll in payrolls]))
    rows = pd.DataFrame(
        {
            "key": keys[children],
            "is_closing": children >= len(payrolls[0].status),
            "person": np.concatenate([payroll.person for payroll in payrolls])[children],
        }
    )
    people = rows.drop_duplicates()
    undated = np.isnan(np.concatenate([payroll.members["birth"] for payroll in payrolls])[children])
    has_siblings = rows["key"].isin(people["key"][people.duplicated(["key", "is_closing"])])
    apart = (has_siblings & ~rows["key"].isin(rows["key"][undated])).to_numpy()
    keys[children[apart]] = keys.max() + 1 + rows[apart].groupby(["key", "person"]).ngroup().to_numpy()
    return keys


def matched(opening: Payroll, first: Array, closing: Payroll, second: Array) -> Matching:
    """Matches the rows by the numbers that stand for their identifiers, and those without one by sex and birth date."""
    blanks = int(((first == NONE) & opening.is_owed).sum())
    first, second, doubtful = _completed(opening, first, closing, second)
    later_kinds = _kinds(closing, second)
    kinds = _recoded(opening, first, _kinds(opening, first), closing, second, later_kinds)
    keys = _siblings((opening, closing), np.concatenate([3 * first + kinds, 3 * second + later_kinds]))
    owed, member = np.concatenate([opening.is_owed, closing.is_owed]), np.full(len(keys), NONE)
    member[owed], distinct = pd.factorize(keys[owed])
    sides = (
        Side(opening, first, member[: len(first)], len(distinct)),
        Side(closing, second, member[len(first) :], len(distinct)),
    )
    return Matching(*sides, blanks, doubtful)


def unmatched(opening: Payroll, closing: Payroll) -> Matching:
    """Takes each row that is owed something for a member of its own."""
    owed = np.concatenate([opening.is_owed, closing.is_owed])
    member, split, count = np.where(owed, np.cumsum(owed) - 1, NONE), len(opening.status), int(owed.sum())
    first, second = member[:split], member[split:]
    return Matching(Side(opening, first, first, count), Side(closing, second, second, count), 0, np.empty(0, int))
