"""Expected payments and their present value.

With deaths uniform within the year, the chance of a payment a fraction s into year t is a polynomial in s: linear
for one life and quadratic for two. "Flows" [..., t, 3] hold its coefficients. They depend on neither interest nor
timing, so one set of flows is valued under any terms.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..methods.lifetable import Array, inclusive, survivors
from ..stress.table import Table
from .settings import PromiseTerms, Terms

OPPOSITE = {"male": "female", "female": "male"}


@dataclass(frozen=True)
class Promise:
    """Yearly amounts [age now, years from now], due while the member, the spouse or both are alive."""

    member: Array
    spouse: Array
    both: Array

    @property
    def has_spouse(self) -> bool:
        return bool(self.spouse.any() or self.both.any())


def in_payment(limit: int, start_age: Array | int, terms: PromiseTerms) -> Array:
    """[..., age now, years from now]: whether the member is, or would be, between the start and end ages."""
    reached = np.add.outer(inclusive(0, limit), inclusive(0, limit))
    return (reached >= np.asarray(start_age)[..., None, None]) & (reached < (terms.end_age or np.inf))


def promise(pension: Array, reversion: Array, terms: PromiseTerms) -> Promise:
    """From the pension, and the part of it that would go on to a spouse."""
    if terms.lives == "joint":
        return Promise(0 * pension, 0 * pension, pension)
    survivor = pension if terms.lives == "last-survivor" else reversion * terms.married
    return Promise(pension, survivor, -survivor)


def unit_promise(limit: int, terms: PromiseTerms, age: int | None = None) -> Promise:
    """1 a year to a life of every age, or of one."""
    due = in_payment(limit, terms.start_age or 0, terms) * 1.0
    if age is not None:
        due *= inclusive(0, limit)[:, None] == age
    return promise(due, due * terms.spouse_share, terms)


def spouse_of(sex: str, table: Table, terms: PromiseTerms) -> tuple[str, Array]:
    """The spouse's table, and the spouse's age for each age of the member; with no sex there is no age gap."""
    gap = terms.spouse_age_gap * {"male": -1, "female": 1}.get(sex, 0)
    other = OPPOSITE.get(sex, sex)
    return other if other in table.sexes else sex, np.clip(inclusive(0, table.limit) + gap, 0, table.limit)


def chances(alive: Array, q: Array) -> tuple[Array, Array]:
    """The chance of being alive at s, as its constant and its coefficient of s."""
    return alive, -alive * q


def both_alive(one: tuple[Array, Array], other: tuple[Array, Array]) -> tuple[Array, Array, Array]:
    return one[0] * other[0], one[0] * other[1] + one[1] * other[0], one[1] * other[1]


def flows(table: Table, sex: str, due: Promise, terms: PromiseTerms) -> Array:
    """[age now, years from now, 3]."""

    def life(of: str, ages: Array) -> tuple[Array, Array]:
        q = table.ahead(of, terms.valuation_year, terms.basis)[ages]
        return chances(survivors(q)[:, :-1], q)

    member = life(sex, inclusive(0, table.limit))
    result = np.zeros((*due.member.shape, 3))
    result[..., :2] = due.member[..., None] * np.stack(member, axis=-1)
    if due.has_spouse:
        spouse = life(*spouse_of(sex, table, terms))
        result[..., :2] += due.spouse[..., None] * np.stack(spouse, axis=-1)
        result += due.both[..., None] * np.stack(both_alive(member, spouse), axis=-1)
    return result


def weights(terms: Terms, years: int, discounted: bool = True, moment: int = 0) -> Array:
    """[years from now, 3]: what multiplies the flows. `moment` 1 weights each payment by its time."""
    s = (np.arange(terms.frequency) + (terms.timing == "arrears")) / terms.frequency
    times = np.arange(years)[:, None] + s
    value = (1 + terms.indexation) ** times * times**moment / terms.frequency
    if discounted:
        curve = terms.yield_curve
        value = (
            value / (1 + (np.interp(times, list(curve), list(curve.values())) if curve else terms.interest)) ** times
        )
    return value @ np.vander(s, 3, True)


def present_value(expected: Array, terms: Terms, moment: int = 0) -> Array:
    return np.tensordot(expected, weights(terms, expected.shape[-2], moment=moment), 2)


def schedule(sex: str, expected: Array, terms: Terms) -> pd.DataFrame:
    """Flows [years from now, 3] as each year's expected payments and their present value."""
    return pd.DataFrame(
        {
            "year": terms.valuation_year + np.arange(len(expected)),
            "sex": sex,
            "payments": (expected * weights(terms, len(expected), discounted=False)).sum(axis=1),
            "present_value": (expected * weights(terms, len(expected))).sum(axis=1),
        }
    )


def check_ages(limit: int, terms: PromiseTerms) -> None:
    if terms.start_age is not None and terms.end_age is not None and terms.end_age <= terms.start_age:
        raise LongviewError(
            f"The pension would end at {terms.end_age}, before it starts at {terms.start_age}. Raise the end age.",
            "annuity.end_age",
        )
    if (terms.start_age or 0) > limit:
        raise LongviewError(f"Nobody lives past {limit}. Lower the start age.", "annuity.start_age")


def annuity_factors(table: Table, terms: Terms) -> dict[str, Array]:
    """The value of 1 a year at each of the table's ages, by sex and, if asked for, "unisex"."""
    check_ages(table.limit, terms)
    if terms.unisex_male_share is not None and not {"male", "female"} <= set(table.sexes):
        raise LongviewError(
            "A unisex factor needs the tables of both men and women. Add the other sex, or leave this empty.",
            "annuity.unisex_male_share",
        )
    due = unit_promise(table.limit, terms)
    factors = {sex: present_value(flows(table, sex, due, terms), terms)[table.ages[0] :] for sex in table.sexes}
    if (men := terms.unisex_male_share) is not None:
        factors["unisex"] = men * factors["male"] + (1 - men) * factors["female"]
    return factors
