"""The value of 1 a year, on the scenario's terms."""

import numpy as np

from ..errors import LongviewError
from ..methods.lifetable import Array
from ..stress.table import Table
from .lives import Lives, usual_spouse
from .pensions import Pensions, payable, present_values
from .settings import PromiseTerms, Terms
from .start_ages import birth_years, start_ages


def check_ages(limit: int, terms: PromiseTerms) -> None:
    """Refuse a pension that ends before it starts, or that starts after the age limit."""
    if terms.start_age is not None and terms.end_age is not None and terms.end_age <= terms.start_age:
        raise LongviewError(
            f"The pension would end at {terms.end_age}, before it starts at {terms.start_age}. Raise the end age.",
            "annuity.end_age",
        )
    if (terms.start_age or 0) > limit:
        raise LongviewError(f"Nobody lives past {limit}. Lower the start age.", "annuity.start_age")


def _unit_starts(table: Table, terms: PromiseTerms, ages: Array) -> Array:
    """The age at which a life of each age starts to be paid. One that is past `annuity.start_age` is paid already, and
    a pension that keeps its value is worth what it was."""
    by_birth = start_ages(table, terms)
    starts = by_birth.of(birth_years(ages, terms))
    if terms.later_start_keeps == "value":
        starts = np.where(np.isnan(starts), starts, by_birth.unchanged)
    return np.where(ages >= (np.inf if terms.start_age is None else terms.start_age), 0.0, np.nan_to_num(starts))


def unit_pensions(table: Table, terms: PromiseTerms, ages: Array) -> Pensions:
    """Return pensions of 1 a year to a life of each of these ages, for one sex after another.

    If a start is not a whole age, each is shared between the two nearest, and the later ones follow all the earlier.
    """
    sex, age = np.repeat(np.arange(len(table.sexes)), len(ages)), np.tile(ages, len(table.sexes))
    later, start_age = np.modf(_unit_starts(table, terms, age))
    share = 1 - later
    if later.any():
        sex, age, share = np.tile(sex, 2), np.tile(age, 2), np.concatenate([share, later])
        start_age = np.concatenate([start_age, start_age + 1])
    return pensions_to(table, terms, sex, age, start_age.astype(int), share)


def pensions_to(table: Table, terms: PromiseTerms, sex: Array, age: Array, start_age: Array, yearly: Array) -> Pensions:
    """Return pensions of these `yearly` amounts, to lives of whole ages with the usual spouses."""
    spouse_sex, gap = (by_table[sex] for by_table in usual_spouse(table.sexes, terms))
    years = table.limit + 1
    start = np.clip(start_age - age, 0, years)
    end = np.clip(terms.end_age - age, start, years) if terms.end_age else np.full(len(age), years)
    lives = Lives(
        sex=sex,
        age=age,
        spouse_sex=spouse_sex,
        spouse_age=np.clip(age + gap, 0, table.limit),
        start=start,
        increase=np.full(len(age), np.nan),
        dependant=np.zeros(len(age), bool),
        node=np.full(len(age), -1),
    )
    amounts = payable(yearly, yearly * terms.spouse_share * terms.married, False, terms)
    return Pensions(lives, np.arange(len(age)), start, start, end, np.zeros(len(age), bool), amounts)


def factors_at(table: Table, terms: Terms, ages: Array) -> dict[str, Array]:
    """Return the value of 1 a year at each of these ages, by sex."""
    pensions = unit_pensions(table, terms, ages)
    of_one = present_values(pensions, table, terms, by_year=False).of_one
    values = np.sum([amounts * of_one[payee] for payee, amounts in pensions.amounts.items()], axis=0)
    return dict(zip(table.sexes, values.reshape(-1, len(table.sexes), len(ages)).sum(axis=0), strict=True))


def annuity_factors(table: Table, terms: Terms) -> dict[str, Array]:
    """Return the value of 1 a year at each of the table's ages, by sex and, if asked for, "unisex"."""
    check_ages(table.limit, terms)
    if terms.unisex_male_share is not None and not {"male", "female"} <= set(table.sexes):
        raise LongviewError(
            "A unisex factor needs the tables of both men and women. Add the other sex, or leave this empty.",
            "annuity.unisex_male_share",
        )
    factors = factors_at(table, terms, table.ages)
    if (men := terms.unisex_male_share) is not None:
        factors["unisex"] = men * factors["male"] + (1 - men) * factors["female"]
    return factors
