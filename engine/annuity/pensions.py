"""Pensions whose ages and terms are all whole numbers. An annuity factor is one of them, and a member a mix of a
few."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..methods.lifetable import Array
from ..stress.table import Table
from .discount import weights
from .lives import BOTH, CERTAIN, MEMBER, SURVIVOR, Lives, years_ahead
from .settings import PaymentTerms, PromiseTerms, Terms

LIVES_AT_ONCE = 2000


@dataclass(frozen=True)
class Pensions:
    """One entry a pension, on one of the `lives`. It runs from `start` to `end` years from now, and is certain until
    `guaranteed`. `amounts` are yearly, in today's money, by payee; a payee who gets nothing is left out."""

    lives: Lives
    life: Array
    start: Array
    guaranteed: Array
    end: Array
    amounts: dict[str, Array]

    def window(self, payee: str) -> tuple[Array, Array]:
        return self.guaranteed if payee == MEMBER else self.start, self.guaranteed if payee == CERTAIN else self.end

    def increases(self, terms: PaymentTerms) -> Array:
        """By life."""
        return np.nan_to_num(self.lives.increase, nan=terms.indexation)

    def revaluation(self, terms: PaymentTerms) -> Array:
        """What turns increases at the rate in payment, from today, into the deferred rate until the start."""
        if terms.deferred_indexation is None:
            return np.ones(len(self.life))
        return np.asarray(((1 + terms.deferred_indexation) / (1 + self.increases(terms)[self.life])) ** self.start)

    def due(self, payee: str, terms: PaymentTerms, years: int) -> Array:
        """[life, years from now], before the increases."""
        first, last = (self.life * (years + 1) + np.minimum(each, years) for each in self.window(payee))

        def running(amounts: Array | None) -> Array:
            size = len(self.lives) * (years + 1)
            steps = np.bincount(first, amounts, size) - np.bincount(last, amounts, size)
            return np.asarray(steps.reshape(-1, years + 1).cumsum(axis=1)[:, :-1])

        return np.where(running(None) > 0, running(self.amounts[payee] * self.revaluation(terms)), 0.0)

    def parts(self) -> Iterator[tuple[Array, "Pensions"]]:
        """A few lives at a time, so that memory stays small; each with the positions of its pensions."""
        for first in range(0, len(self.lives), LIVES_AT_ONCE):
            some = np.flatnonzero((self.life >= first) & (self.life < first + LIVES_AT_ONCE))
            times = self.start[some], self.guaranteed[some], self.end[some]
            amounts = {payee: each[some] for payee, each in self.amounts.items()}
            yield (
                some,
                Pensions(self.lives[first : first + LIVES_AT_ONCE], self.life[some] - first, *times, amounts),
            )


@dataclass(frozen=True)
class PresentValues:
    """`of_one` is, by payee, the value of 1 a year under each pension. The others are of all the amounts, as
    [sex, years from now]: the payments expected, their present value, and that value times their time."""

    of_one: dict[str, Array]
    payments: Array
    present_value: Array
    timed: Array

    def schedule(self, sexes: tuple[str, ...], shown: Array, year: int, years: int | None = None) -> pd.DataFrame:
        """For the sexes at the positions `shown`, over the first `years` or all."""
        payments, present_value = self.payments[shown, :years], self.present_value[shown, :years]
        return pd.DataFrame(
            {
                "year": np.tile(year + np.arange(payments.shape[1]), len(shown)),
                "sex": np.repeat(np.array(sexes)[shown], payments.shape[1]),
                "payments": payments.ravel(),
                "present_value": present_value.ravel(),
            }
        )


def payable(pension: Array, reversion: Array, single: Array | bool, terms: PromiseTerms) -> dict[str, Array]:
    """By payee, from a pension and the part of it expected to go on to a spouse. Those marked `single` have none."""
    two = pension * np.logical_not(single)
    amounts = {
        "single": {MEMBER: pension, SURVIVOR: reversion * np.logical_not(single)},
        "joint": {MEMBER: pension - two, BOTH: two},
        "last-survivor": {MEMBER: pension, SURVIVOR: two},
    }[terms.lives]
    return {payee: each for payee, each in amounts.items() if payee == MEMBER or each.any()}


def present_values(pensions: Pensions, table: Table, terms: Terms, by_year: bool = True) -> PresentValues:
    years = table.limit + 1
    of_one = {payee: np.zeros(len(pensions.life)) for payee in pensions.amounts}
    totals = np.zeros((3, len(table.sexes), years))
    for positions, part in pensions.parts():
        rates, rate = np.unique(part.increases(terms), return_inverse=True)
        measures = [(False, 0), (True, 0), (True, 1)] if by_year else []
        yearly = [weights(terms, years, rates, *measure) for measure in measures]
        discounted, ahead = weights(terms, years, rates), years_ahead(part.lives, table, terms, part.amounts)
        of_sex = part.lives.sex == np.arange(len(table.sexes))[:, None]
        for payee in part.amounts:
            chance, (first, last) = ahead.chance(payee), part.window(payee)
            so_far = np.zeros((len(part.lives), years + 1))
            np.cumsum(_weighted(chance, discounted, rate), axis=1, out=so_far[:, 1:])
            of_one[payee][positions] = (so_far[part.life, last] - so_far[part.life, first]) * part.revaluation(terms)
            if yearly:
                due = part.due(payee, terms, years)
                totals += [of_sex @ (due * _weighted(chance, each, rate)) for each in yearly]
    return PresentValues(of_one, *totals)


def _weighted(chance: tuple[Array, ...], by_rate: Array, rate: Array) -> Array:
    """[life, years from now]."""
    own = by_rate[rate] if len(by_rate) > 1 else by_rate
    return np.asarray(sum(coefficient * own[..., power] for power, coefficient in enumerate(chance)))


def pooled(pensions: Pensions) -> Pensions:
    """Fewer lives, for a simulation: those that differ only in the spouse's age or the increase share the mean."""
    lives = pensions.lives
    pools, pool = replace(lives, spouse_age=0 * lives.age, increase=0 * lives.increase).distinct()
    size = np.bincount(pensions.life, sum(pensions.amounts.values()), len(lives)) + 1e-9

    def mean(values: Array) -> Array:
        return np.bincount(pool, size * values) / np.bincount(pool, size)

    fewer = replace(pools, spouse_age=np.rint(mean(lives.spouse_age)).astype(int), increase=mean(lives.increase))
    return replace(pensions, lives=fewer, life=pool[pensions.life])
