"""Members of whole ages with their spouses, and the chance that each kind of payment falls due."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from ..methods.lifetable import Array, scaled, survivors
from ..published.tables import EMPLOYEE, SPOUSE
from ..stress.table import Table
from .settings import PromiseTerms

OPPOSITE = {"male": "female", "female": "male"}
# A payment is made while the member lives; for certain, once it has started; while both live; or to a surviving spouse.
MEMBER, CERTAIN, BOTH, SURVIVOR = "member", "certain", "both", "survivor"
Polynomial = tuple[Array, ...]


@dataclass(frozen=True)
class Lives:
    """All that the chances of payment depend on, with one entry for each member and spouse of whole ages.

    A sex is a position among the table's. `start` is the years until the pension starts, where a chance depends on
    that, and otherwise 0. `increase` is NaN where it follows the scenario. A `dependant` is a surviving spouse already.
    `node` is the size of pension at which the table is tilted, or −1 for the table as it is.
    """

    sex: Array
    age: Array
    spouse_sex: Array
    spouse_age: Array
    start: Array
    increase: Array
    dependant: Array
    node: Array

    def __len__(self) -> int:
        return len(self.age)

    def __getitem__(self, chosen: Any) -> "Lives":
        return Lives(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def distinct(self) -> tuple["Lives", Array]:
        """Return the lives without repeats, and the position among them of each of these lives."""
        frame = pd.DataFrame(vars(self))
        positions = frame.groupby(list(frame), sort=False, dropna=False).ngroup().to_numpy()
        return self[np.unique(positions, return_index=True)[1]], positions


@dataclass(frozen=True)
class Year:
    """The chances that members and spouses are alive at the start of a year, and that they die within it.

    `started` is the chance of living to the pension's start, and `widowed` that the spouse alone is alive.
    """

    alive: Array
    started: Array
    both: Array
    widowed: Array
    q: Array
    spouse_q: Array
    widowed_q: Array

    def chance(self, payee: str) -> Polynomial:
        """Return the chance of a payment a fraction s into the year, as the coefficients of 1, s and s²."""
        if payee == MEMBER:
            return self.alive, -self.alive * self.q
        if payee == CERTAIN:
            return (self.started,)
        if payee == BOTH:
            return self.both, -self.both * (self.q + self.spouse_q), self.both * self.q * self.spouse_q
        bereaved = self.both * self.q
        return self.widowed, bereaved - self.widowed * self.widowed_q, -bereaved * self.spouse_q


def usual_spouse(sexes: tuple[str, ...], terms: PromiseTerms) -> tuple[Array, Array]:
    """Return, for a member on each table, the spouse's table and how much older the spouse is.

    On the table of both sexes together there is no gap.
    """
    others = [OPPOSITE[sex] if OPPOSITE.get(sex) in sexes else sex for sex in sexes]
    gaps = [terms.spouse_age_gap * {"male": -1, "female": 1}.get(sex, 0) for sex in sexes]
    return np.array([sexes.index(other) for other in others]), np.array(gaps)


def spouse_tables(table: Table) -> tuple[int, int]:
    """Return the positions of a spouse's table while the member lives, and from the year after the death."""
    survivor = table.position(SPOUSE)
    return {"retiree": (0, 0), "after-death": (0, survivor), "throughout": (survivor, survivor)}[table.survivor_rule]


def own_tables(lives: Lives, table: Table, years: Array) -> Array:
    """Return the position of each member's table, as [life, years from now]."""
    in_payment = np.where(lives.dependant, spouse_tables(table)[1], 0)[:, None]
    return np.where(years < lives.start[:, None], table.position(EMPLOYEE), in_payment)


def tilted(q: Array, lives: Lives, table: Table, years: Array) -> Array:
    """Move q[life, years from now], or q[life, path] in one year, to each member's own size of pension."""
    if table.tilt is None or (lives.node < 0).all():
        return q
    ages = np.minimum(lives.age[:, None] + years, table.limit)
    return scaled(q, table.tilt.factors[lives.sex[:, None], lives.node[:, None], ages].astype(q.dtype))


def spared(q: Array, lives: Lives, terms: PromiseTerms, years: Array) -> Array:
    """Take the deaths before the start out of a member's q, shaped as for `tilted`, if the terms say so."""
    return q if terms.deaths_before_start else q * (years >= lives.start[:, None])


def years_ahead(lives: Lives, table: Table, terms: PromiseTerms, payees: Collection[str]) -> Year:
    """Return the chances in every year at once, as [life, years from now].

    Spouses are followed only if one of the `payees` needs them.
    """
    ages, (own, other) = np.unique([lives.age, lives.spouse_age], return_inverse=True)
    rates = np.array(
        [[table.ahead(sex, terms.date, terms.basis, ages, role) for sex in table.sexes] for role in table.roles]
    )
    q, years = rates[0, lives.sex, own], np.arange(table.limit + 1)
    if table.others:
        q = rates[own_tables(lives, table, years), lives.sex[:, None], own[:, None], years]
    q = spared(tilted(q, lives, table, years), lives, terms, years)
    alive = survivors(q)
    started, alive = np.take_along_axis(alive, lives.start[:, None], axis=1), alive[:, :-1]
    if BOTH not in payees and SURVIVOR not in payees:
        return Year(alive, started, 0 * started, 0 * started, q, 0 * started, 0 * started)
    before, after = spouse_tables(table)
    spouse_q = widowed_q = rates[before, lives.spouse_sex, other]
    spouse = survivors(spouse_q)[:, :-1]
    both, widowed = alive * spouse, (1 - alive) * spouse
    if after != before:
        widowed_q, bereaved = rates[after, lives.spouse_sex, other], both * q * (1 - spouse_q)
        for t in years[:-1]:
            widowed[:, t + 1] = widowed[:, t] * (1 - widowed_q[:, t]) + bereaved[:, t]
    return Year(alive, started, both, widowed, q, spouse_q, widowed_q)
