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

    A pension runs from `start` to `end` years from now, and is certain until `guaranteed`. Until it starts, an
    `active` member's grows with pay. `amounts` are yearly, in today's money, by payee; a payee who gets nothing is left
    out. `part_rates` are the increases that whole columns of the member file have.
    """

    lives: Lives
    life: Array
    start: Array
    guaranteed: Array
    end: Array
    active: Array
    amounts: dict[str, Array]
    part_rates: tuple[float, ...] = ()

    def take(self, chosen: Array) -> "Pensions":
        """Return the pensions at these positions, each with a life of its own."""
        times = self.start[chosen], self.guaranteed[chosen], self.end[chosen]
        amounts = {payee: yearly[chosen] for payee, yearly in self.amounts.items()}
        return Pensions(self.lives[self.life[chosen]], np.arange(len(chosen)), *times, self.active[chosen], amounts)

    def rising_at(self, rate: float) -> "Pensions":
        """Return the same pensions with this yearly increase. With NaN, each keeps the one that it has."""
        if np.isnan(rate):
            return self
        return replace(self, lives=replace(self.lives, increase=np.full(len(self.lives), rate)))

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

    def increases_before(self, terms: PaymentTerms) -> Array:
        """Return each pension's yearly growth until it starts: with pay, or at the deferred rate, or as afterwards."""
        rates = self.increases(terms)[self.life]
        if terms.deferred_indexation is not None:
            rates = np.full(len(rates), terms.deferred_indexation)
        return rates if terms.active_indexation is None else np.where(self.active, terms.active_indexation, rates)

    def revaluation(self, terms: PaymentTerms) -> Array:
        """Return the factor that turns increases at the rate in payment into those before the start, until then."""
        if terms.deferred_indexation is None and terms.active_indexation is None:
            return np.ones(len(self.life))
        return np.asarray(((1 + self.increases_before(terms)) / (1 + self.increases(terms)[self.life])) ** self.start)

    def due(self, payee: str, terms: PaymentTerms, years: int) -> Array:
        """Return the amounts that fall due to this payee as [life, years from now], before the increases."""
        first, last = (self.life * (years + 1) + np.minimum(edge, years) for edge in self.window(payee))

        def running(amounts: Array | None) -> Array:
            size = len(self.lives) * (years + 1)
            steps = np.bincount(first, amounts, size) - np.bincount(last, amounts, size)
            return np.asarray(steps.reshape(-1, years + 1).cumsum(axis=1)[:, :-1])

        return np.where(running(None) > 0, running(self.amounts[payee] * self.revaluation(terms)), 0.0)

    def summed(self, payee: str, by_year: Array, terms: PaymentTerms) -> Array:
        """Add up what 1 a year is worth, as [life, years from now], over the years in which each pension is paid."""
        (first, last), so_far = self.window(payee), np.zeros((len(self.lives), by_year.shape[1] + 1))
        np.cumsum(by_year, axis=1, out=so_far[:, 1:])
        return np.asarray((so_far[self.life, last] - so_far[self.life, first]) * self.revaluation(terms))

    def batches(self) -> Iterator[tuple[Array, "Pensions"]]:
        """Yield a few lives at a time, so that memory stays small, with the positions of their pensions."""
        for first in range(0, len(self.lives), LIVES_AT_ONCE):
            some = np.flatnonzero((self.life >= first) & (self.life < first + LIVES_AT_ONCE))
            times = self.start[some], self.guaranteed[some], self.end[some]
            amounts = {payee: yearly[some] for payee, yearly in self.amounts.items()}
            lives = self.lives[first : first + LIVES_AT_ONCE]
            yield some, Pensions(lives, self.life[some] - first, *times, self.active[some], amounts)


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


def present_values(
    pensions: Pensions, table: Table, terms: Terms, by_year: bool = True, curve_age: float = 0.0
) -> PresentValues:
    """Value the pensions on a table. Without `by_year`, only `of_one` is worked out and the rest is zero.

    A yield curve that was set `curve_age` years ago gives its forward rates.
    """
    years = table.limit + 1
    of_one = {payee: np.zeros(len(pensions.life)) for payee in pensions.amounts}
    totals = np.zeros((3, len(table.sexes), years))
    for positions, batch in pensions.batches():
        rates, rate = np.unique(batch.increases(terms), return_inverse=True)
        measures = [(False, 0), (True, 0), (True, 1)] if by_year else []
        yearly = [weights(terms, years, rates, *measure, curve_age) for measure in measures]
        discounted = weights(terms, years, rates, curve_age=curve_age)
        ahead = years_ahead(batch.lives, table, terms, batch.amounts)
        of_sex = batch.lives.sex == np.arange(len(table.sexes))[:, None]
        for payee in batch.amounts:
            chance = ahead.chance(payee)
            of_one[payee][positions] = batch.summed(payee, expected_weight(chance, discounted, rate), terms)
            if yearly:
                due = batch.due(payee, terms, years)
                totals += [of_sex @ (due * expected_weight(chance, by_rate, rate)) for by_rate in yearly]
    return PresentValues(of_one, *totals)


def expected_weight(chance: tuple[Array, ...], by_rate: Array, rate: Array) -> Array:
    """A year's chances times the weights for each life's rate of increase, as [life, years from now]."""
    own = by_rate[rate] if len(by_rate) > 1 else by_rate
    return np.asarray(sum(coefficient * own[..., power] for power, coefficient in enumerate(chance)))


def pooled(pensions: Pensions) -> Pensions:
    """Return the pensions on fewer lives, for a simulation.

    Lives that differ only in the spouse's age or their row's increase become one, with the mean of each. The parts of
    a pension stay apart, since they are few and their increases may lie far apart.
    """
    lives = pensions.lives
    kind_of_increase = np.where(np.isin(lives.increase, pensions.part_rates), 1 + lives.increase, 0 * lives.increase)
    pools, pool = replace(lives, spouse_age=0 * lives.age, increase=kind_of_increase).distinct()
    size = np.abs(np.bincount(pensions.life, sum(pensions.amounts.values()), len(lives))) + 1e-9

    def mean(values: Array) -> Array:
        return np.bincount(pool, size * values) / np.bincount(pool, size)

    fewer = replace(pools, spouse_age=np.rint(mean(lives.spouse_age)).astype(int), increase=mean(lives.increase))
    return replace(pensions, lives=fewer, life=pool[pensions.life])
