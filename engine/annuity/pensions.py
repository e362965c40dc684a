"""Pensions whose ages and terms are all whole numbers, and their present values.

An annuity factor is the value of one of them, and a member is a mix of a few.
"""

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
    """A set of pensions, with one entry for each. `life` is its position among the `lives`.

    A pension runs from `start` to `end` years from now, and is certain until `guaranteed`. `amounts` are yearly, in
    today's money, by payee; a payee who gets nothing is left out.
    """

    lives: Lives
    life: Array
    start: Array
    guaranteed: Array
    end: Array
    amounts: dict[str, Array]

    def window(self, payee: str) -> tuple[Array, Array]:
        """Return the years from now at which each pension's payments to this payee start and end."""
        if payee == CERTAIN:
            return self.start, self.guaranteed
        if payee == MEMBER:
            return self.guaranteed, self.end
        return self.start, self.end

    def increases(self, terms: PaymentTerms) -> Array:
        """Return each life's yearly rate of increase: its own, or else the scenario's."""
        return np.nan_to_num(self.lives.increase, nan=terms.indexation)

    def revaluation(self, terms: PaymentTerms) -> Array:
        """Return the factor that turns increases at the rate in payment into the deferred rate, until the start."""
        if terms.deferred_indexation is None:
            return np.ones(len(self.life))
        return np.asarray(((1 + terms.deferred_indexation) / (1 + self.increases(terms)[self.life])) ** self.start)

    def due(self, payee: str, terms: PaymentTerms, years: int) -> Array:
        """Return the amounts that fall due to this payee as [life, years from now], before the increases."""
        first, last = (self.life * (years + 1) + np.minimum(edge, years) for edge in self.window(payee))

        def running(amounts: Array | None) -> Array:
            size = len(self.lives) * (years + 1)
            steps = np.bincount(first, amounts, size) - np.bincount(last, amounts, size)
            return np.asarray(steps.reshape(-1, years + 1).cumsum(axis=1)[:, :-1])

        return np.where(running(None) > 0, running(self.amounts[payee] * self.revaluation(terms)), 0.0)

    def parts(self) -> Iterator[tuple[Array, "Pensions"]]:
        """Yield a few lives at a time, so that memory stays small, with the positions of their pensions."""
        for first in range(0, len(self.lives), LIVES_AT_ONCE):
            some = np.flatnonzero((self.life >= first) & (self.life < first + LIVES_AT_ONCE))
            times = self.start[some], self.guaranteed[some], self.end[some]
            amounts = {payee: yearly[some] for payee, yearly in self.amounts.items()}
            yield (
                some,
                Pensions(self.lives[first : first + LIVES_AT_ONCE], self.life[some] - first, *times, amounts),
            )


@dataclass(frozen=True)
class PresentValues:
    """What a set of pensions is worth, for each pension and for each future year.

    `of_one` is, by payee, the value of 1 a year under each pension. The others are of all the amounts, as [sex, years
    from now]: the payments expected, their present value, and that value times their time.
    """

    of_one: dict[str, Array]
    payments: Array
    present_value: Array
    timed: Array

    def schedule(self, sexes: tuple[str, ...], shown: Array, year: int, years: int | None = None) -> pd.DataFrame:
        """Tabulate the payments of the sexes at the positions `shown`, over the first `years` or all."""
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
    """Return the yearly amounts by payee, from a pension and the part of it expected to go on to a spouse.

    Those marked `single` have no spouse.
    """
    with_spouse = pension * np.logical_not(single)
    amounts = {
        "single": {MEMBER: pension, SURVIVOR: reversion * np.logical_not(single)},
        "joint": {MEMBER: pension - with_spouse, BOTH: with_spouse},
        "last-survivor": {MEMBER: pension, SURVIVOR: with_spouse},
    }[terms.lives]
    return {payee: yearly for payee, yearly in amounts.items() if payee == MEMBER or yearly.any()}


def present_values(pensions: Pensions, table: Table, terms: Terms, by_year: bool = True) -> PresentValues:
    """Value the pensions on a table. Without `by_year`, only `of_one` is worked out and the rest is zero."""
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
            np.cumsum(_expected_weight(chance, discounted, rate), axis=1, out=so_far[:, 1:])
            of_one[payee][positions] = (so_far[part.life, last] - so_far[part.life, first]) * part.revaluation(terms)
            if yearly:
                due = part.due(payee, terms, years)
                totals += [of_sex @ (due * _expected_weight(chance, by_rate, rate)) for by_rate in yearly]
    return PresentValues(of_one, *totals)


def _expected_weight(chance: tuple[Array, ...], by_rate: Array, rate: Array) -> Array:
    """A year's chances times the weights for each life's rate of increase, as [life, years from now]."""
    own = by_rate[rate] if len(by_rate) > 1 else by_rate
    return np.asarray(sum(coefficient * own[..., power] for power, coefficient in enumerate(chance)))


def pooled(pensions: Pensions) -> Pensions:
    """Return the pensions on fewer lives, for a simulation.

    Lives that differ only in the spouse's age or the increase become one, with the mean of each.
    """
    lives = pensions.lives
    pools, pool = replace(lives, spouse_age=0 * lives.age, increase=0 * lives.increase).distinct()
    size = np.bincount(pensions.life, sum(pensions.amounts.values()), len(lives)) + 1e-9

    def mean(values: Array) -> Array:
        return np.bincount(pool, size * values) / np.bincount(pool, size)

    fewer = replace(pools, spouse_age=np.rint(mean(lives.spouse_age)).astype(int), increase=mean(lives.increase))
    return replace(pensions, lives=fewer, life=pool[pensions.life])
