"""What a member file promises, as few enough whole-number pensions that the number of members costs little.

A member aged 64.25 stands three quarters at 64 and one quarter at 65. A start or end age, a guarantee and a spouse's
age that are not whole are shared out in the same way, and so is a pension between two of the sizes that tilt the table.
Last, a pension whose parts have increases of their own is shared out among those.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..experience.pension import NODES
from ..methods.calendar import day_of
from ..methods.lifetable import Array
from ..notices import Notice
from ..published.tables import EMPLOYEE, SPOUSE
from ..read.people.leaving import Doubt
from ..read.people.members import Members
from ..read.people.records import Problem, refusal
from ..read.people.statuses import Status
from .factors import check_ages
from .gaps import gaps, unlikely_ages
from .lives import CERTAIN, MEMBER, Lives, usual_spouse
from .parts import Parts, Shares, parts_of
from .pensions import Pensions, payable
from .settings import DateAsked, PromiseTerms
from .valued_rows import Coverage, ValuedRows, on_valuation_date, valued_rows

RADIX = 288  # more than twice the greatest age, and small enough for a key to fit in 64 bits
USUAL_GAP = NO_END = RADIX - 1  # in place of a spouse's age, and of an end age
DEPENDANT, ACTIVE = 1, 2  # the standings that are valued in ways of their own; any other is 0


@dataclass(frozen=True)
class Portfolio:
    """A member file made ready to value: whole-number pensions, and each row's shares in them.

    `positions`, `status`, `sex`, `age` and `married` are as in `ValuedRows`, and `amounts` are those rows' yearly
    amounts by payee. `problems` say why other rows are left out, and `doubts` why some of these perhaps should be.
    There are `parts` only if some part of the pension has an increase of its own.
    """

    pensions: Pensions
    shares: Shares
    parts: Parts | None
    positions: Array
    status: Array
    sex: Array
    age: Array
    amounts: dict[str, Array]
    married: Array
    problems: tuple[Problem, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def by_part(self) -> Parts:
        """The parts of the pensions, or else the whole of each as its only part."""
        return self.parts or Parts((np.nan,), np.broadcast_to(1.0, (len(self.age), 1)), self.pensions, self.shares)

    def raised(self, factors: Array) -> "Portfolio":
        """Return the same promises with each row's amounts multiplied by its factor."""
        amounts, parts = {payee: yearly * factors for payee, yearly in self.amounts.items()}, self.parts
        if parts:
            parts = replace(parts, pensions=replace(parts.pensions, amounts=parts.shares.totals(amounts)))
        pensions = replace(self.pensions, amounts=self.shares.totals(amounts))
        return replace(self, pensions=pensions, parts=parts, amounts=amounts)


class _Sharing:
    """Shares rows out among whole numbers, one term after another.

    Each share has a `row`, a `weight` and a `key`, whose digits are the share's whole numbers. One number is far
    quicker to group by than a column for each term. A term that is the same for every row takes no digit.
    """

    def __init__(self, first_digit: Array) -> None:
        self.row = np.arange(len(first_digit), dtype=np.int32)
        self.weight = np.ones(len(first_digit))
        self.key = first_digit.astype(np.int64)
        self.radixes: list[int] = []
        self.constants: list[int | None] = []

    def split_by(self, values: Array, radix: int = RADIX) -> None:
        """Add a term with a value for each row. A share whose value is not whole is split between the two nearest."""
        self.radixes.append(radix)
        if (values == values[0]).all() and values[0] % 1 == 0:
            self.constants.append(int(values[0]))
            return
        self.constants.append(None)
        if len(values) != len(self.row):  # some rows have several shares by now
            values = values[self.row]
        whole = values.astype(np.int64)
        fraction = values - whole
        self.key = self.key * radix + whole
        split = np.flatnonzero(fraction)
        if len(split):
            self.row = np.concatenate([self.row, self.row[split]])
            self.key = np.concatenate([self.key, self.key[split] + 1])
            self.weight = np.concatenate([self.weight * (1 - fraction), (self.weight * fraction)[split]])

    def digits(self, keys: Array) -> list[Array]:
        """The whole numbers that these keys stand for: the first digit, and then each term in the order added."""
        terms = []
        for constant, radix in zip(self.constants[::-1], self.radixes[::-1], strict=True):
            if constant is None:
                keys, digit = np.divmod(keys, radix)
            else:
                digit = np.full(len(keys), constant)
            terms.append(digit)
        return [keys, *reversed(terms)]


@dataclass(frozen=True)
class _WholeTerms:
    """The terms of each distinct pension. Ages may still be USUAL_GAP or NO_END; the rest are as in `Lives`."""

    sex: Array
    age: Array
    spouse_sex: Array
    spouse_age: Array
    start_age: Array
    end_age: Array
    guarantee: Array
    increase: Array
    dependant: Array
    active: Array
    node: Array


def _size_nodes(yearly_pension: Array, covered: Coverage, terms: PromiseTerms) -> Array:
    """Each pension's position among the sizes that tilt the table, or a single −1 for all if it is not tilted."""
    if covered.sizes is None:
        return np.full(1, -1)
    return covered.sizes.position(yearly_pension, day_of(terms.date))


def _shared_out(rows: ValuedRows, nodes: Array, covered: Coverage) -> tuple[_WholeTerms, Shares]:
    """Share the rows out among whole-number terms, and find the distinct sets of terms."""
    # What is never split between two values makes up the key's first digit.
    increase, increases = pd.factorize(rows.increase.round(6), use_na_sentinel=False)
    dependant = (rows.status == Status.DEPENDANT) & (SPOUSE in covered.roles)
    standing = dependant * np.int8(DEPENDANT) + (rows.status == Status.ACTIVE) * np.int8(ACTIVE)
    categories = (len(increases), ACTIVE + 1, len(covered.sexes), len(covered.sexes))
    sharing = _Sharing(np.ravel_multi_index((increase, standing, rows.sex, rows.spouse_sex), categories))

    sharing.split_by(np.minimum(rows.start, covered.limit + 1))
    sharing.split_by(np.minimum(rows.end, NO_END))
    sharing.split_by(np.fmax(rows.guarantee, 0))
    sharing.split_by(np.fmin(rows.spouse_age, USUAL_GAP))
    sharing.split_by(nodes, NODES)
    sharing.split_by(rows.age)

    pension, distinct_keys = pd.factorize(sharing.key)
    category, start_age, end_age, guarantee, spouse_age, node, age = sharing.digits(distinct_keys)
    increase, standing, sex, spouse_sex = np.unravel_index(category, categories)
    dependant, active = standing == DEPENDANT, standing == ACTIVE
    whole = _WholeTerms(
        sex, age, spouse_sex, spouse_age, start_age, end_age, guarantee, increases[increase], dependant, active, node
    )
    return whole, Shares(sharing.row, pension.astype(np.int32), sharing.weight)


def _pensions_on(whole: _WholeTerms, covered: Coverage, terms: PromiseTerms) -> Pensions:
    """Turn ages into years from now, and find the distinct lives. The pensions have no amounts yet."""
    years = covered.limit + 1
    start = np.clip(whole.start_age - whole.age, 0, years)
    end = np.clip(whole.end_age - whole.age, start, years)
    end = np.where(whole.age > covered.limit, start, end)  # a share that is past the limit is paid nothing
    guaranteed = np.minimum(start + whole.guarantee, end)

    _, usual_gap = usual_spouse(covered.sexes, terms)
    spouse_age = np.where(whole.spouse_age == USUAL_GAP, whole.age + usual_gap[whole.sex], whole.spouse_age)
    # Where no chance depends on the start, pensions that start at different times can share one life.
    start_matters = (whole.guarantee > 0) | (EMPLOYEE in covered.roles or not terms.deaths_before_start)
    lives, life = Lives(
        sex=whole.sex,
        age=np.minimum(whole.age, covered.limit),
        spouse_sex=whole.spouse_sex,
        spouse_age=np.clip(spouse_age, 0, covered.limit),
        start=np.where(start_matters, start, 0),
        increase=whole.increase,
        dependant=whole.dependant,
        node=whole.node,
    ).distinct()
    return Pensions(lives, life, start, guaranteed, end, whole.active, {})


def gather(members: Members, covered: Coverage, terms: PromiseTerms, asked: DateAsked) -> Portfolio:
    """Turn a member file into a portfolio on the valuation date, or refuse it if no row can be valued."""
    check_ages(covered.limit, terms)
    members = on_valuation_date(members, terms)
    rows, problems = valued_rows(members, covered, terms)
    doubts = tuple(unlikely_ages(members, rows))
    notices = (*gaps(members, rows, covered.start_ages, terms, asked), *members.switch.notices(doubts))
    if not len(rows.age):
        if problems:
            raise refusal(problems, "annuity.members")
        raise LongviewError(
            "Every member in the file is dead or paid out, so nothing is owed. Check the statuses.", "annuity.reading"
        )
    return replace(portfolio_of(members, rows, covered, terms), problems=problems, doubts=doubts, notices=notices)


def portfolio_of(members: Members, rows: ValuedRows, covered: Coverage, terms: PromiseTerms) -> Portfolio:
    """Share some rows out among whole-number pensions. There must be at least one."""
    whole, shares = _shared_out(rows, _size_nodes(members["pension"][rows.positions], covered, terms), covered)
    pensions = _pensions_on(whole, covered, terms)
    pension = members.pensions[rows.positions]
    amounts = payable(pension, pension * rows.reversion, rows.single, terms)
    if (pensions.guaranteed > pensions.start).any():
        amounts[CERTAIN] = amounts[MEMBER]
    pensions.amounts.update(shares.totals(amounts))
    if parts := parts_of(members, rows.positions, pensions, shares):
        pensions, shares = parts.divided(amounts)
    return Portfolio(pensions, shares, parts, rows.positions, rows.status, rows.sex, rows.age, amounts, rows.married)
