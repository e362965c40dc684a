"""What a member file promises, as few enough whole-number pensions that the number of members costs little.

A member aged 64.25 stands three quarters at 64 and one quarter at 65. A start or end age, a guarantee and a spouse's
age that are not whole are shared out in the same way, and so is a pension between two of the sizes that tilt the table.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..experience.pension import NODES
from ..methods.calendar import day_of
from ..methods.lifetable import Array
from ..notices import Notice
from ..published.tables import EMPLOYEE, SPOUSE
from ..read.people.members import Members
from ..read.people.records import Problem, refusal
from ..read.people.statuses import Status
from .factors import check_ages
from .gaps import gaps
from .lives import CERTAIN, MEMBER, Lives, usual_spouse
from .pensions import Pensions, payable
from .settings import DateAsked, PromiseTerms
from .valued_rows import Coverage, ValuedRows, valued_rows

RADIX = 288  # more than twice the greatest age, and small enough for a key to fit in 64 bits
USUAL_GAP = NO_END = RADIX - 1  # in place of a spouse's age, and of an end age


@dataclass(frozen=True)
class Shares:
    """One entry for each pension that stands for part of a row."""

    row: Array
    pension: Array
    weight: Array


@dataclass(frozen=True)
class Portfolio:
    """`positions`, `status`, `sex`, `age` and `married` are as in `ValuedRows`, and `amounts` are those rows' by
    payee."""

    pensions: Pensions
    shares: Shares
    positions: Array
    status: Array
    sex: Array
    age: Array
    amounts: dict[str, Array]
    married: Array
    problems: tuple[Problem, ...]
    notices: tuple[Notice, ...]


class _Sharing:
    """Shares rows out among whole numbers, one term after another. The numbers are the digits of each share's key."""

    def __init__(self, first_digit: Array) -> None:
        self.row, self.weight = np.arange(len(first_digit), dtype=np.int32), np.ones(len(first_digit))
        self.key, self.constants = first_digit.astype(np.int64), list[int | None]()
        self.radixes: list[int] = []

    def by(self, values: Array, radix: int = RADIX) -> None:
        self.radixes.append(radix)
        if (values == values[0]).all() and values[0] % 1 == 0:
            self.constants.append(int(values[0]))
            return
        self.constants.append(None)
        values = values if len(values) == len(self.row) else values[self.row]
        whole = values.astype(np.int64)
        part, self.key = values - whole, self.key * radix + whole
        if len(two := np.flatnonzero(part)):
            self.row = np.concatenate([self.row, self.row[two]])
            self.key = np.concatenate([self.key, self.key[two] + 1])
            self.weight = np.concatenate([self.weight * (1 - part), (self.weight * part)[two]])

    def digits(self, keys: Array) -> list[Array]:
        """In the order in which they were added."""
        found = []
        for constant, radix in zip(self.constants[::-1], self.radixes[::-1], strict=True):
            keys, digit = np.divmod(keys, radix) if constant is None else (keys, np.full(len(keys), constant))
            found.append(digit)
        return [keys, *reversed(found)]


def _shared_out(rows: ValuedRows, each: Array, covered: Coverage, terms: PromiseTerms) -> tuple[Pensions, Shares]:
    """The pensions have no amounts yet. `each` is every row's yearly pension for one person."""
    years, sexes = covered.limit + 1, len(covered.sexes)
    rate, rates = pd.factorize(rows.increase.round(6), use_na_sentinel=False)
    dependant = (rows.status == Status.DEPENDANT) & (SPOUSE in covered.roles)
    sharing = _Sharing(((rate * 2 + dependant) * sexes + rows.sex) * sexes + rows.spouse_sex)
    sharing.by(np.minimum(rows.start, years))
    sharing.by(np.minimum(rows.end, NO_END))
    sharing.by(np.fmax(rows.guarantee, 0))
    sharing.by(np.fmin(rows.spouse_age, USUAL_GAP))
    sharing.by(covered.sizes.position(each, day_of(terms.date)) if covered.sizes else np.full(1, -1), NODES)
    sharing.by(rows.age)
    pension, keys = pd.factorize(sharing.key)
    first, start_age, end_age, guarantee, spouse_age, node, age = sharing.digits(keys)
    rate, dependant, sex, spouse_sex = np.unravel_index(first, (len(rates), 2, sexes, sexes))
    spouse_age = np.where(spouse_age == USUAL_GAP, age + usual_spouse(covered.sexes, terms)[1][sex], spouse_age)
    start = np.clip(start_age - age, 0, years)
    end = np.where(age < years, np.clip(end_age - age, start, years), start)
    age, spouse_age = np.minimum(age, covered.limit), np.clip(spouse_age, 0, covered.limit)
    start_matters = (guarantee > 0) | (EMPLOYEE in covered.roles)
    lives, life = Lives(
        sex, age, spouse_sex, spouse_age, start * start_matters, rates[rate], dependant > 0, node
    ).distinct()
    pensions = Pensions(lives, life, start, np.minimum(start + guarantee, end), end, {})
    return pensions, Shares(sharing.row, pension.astype(np.int32), sharing.weight)


def gather(members: Members, covered: Coverage, terms: PromiseTerms, asked: DateAsked) -> Portfolio:
    check_ages(covered.limit, terms)
    rows, problems = valued_rows(members, covered, terms)
    notices = tuple(gaps(members, rows, terms, asked))
    if not len(rows.age):
        if problems:
            raise refusal(problems, "annuity.members")
        raise LongviewError(
            "Every member in the file is dead or paid out, so nothing is owed. Check the statuses.", "annuity.reading"
        )
    pensions, shares = _shared_out(rows, members["pension"][rows.positions], covered, terms)
    pension = members.pensions[rows.positions]
    amounts = payable(pension, pension * rows.reversion, rows.single, terms)
    if (pensions.guaranteed > pensions.start).any():
        amounts[CERTAIN] = amounts[MEMBER]
    for payee, each in amounts.items():
        pensions.amounts[payee] = np.bincount(shares.pension, shares.weight * each[shares.row])
    return Portfolio(
        pensions, shares, rows.positions, rows.status, rows.sex, rows.age, amounts, rows.married, problems, notices
    )
