"""What a note for the accounts discloses of one valuation: life expectancies, payments and sensitivities."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..annuity.lives import BOTH, MEMBER, SURVIVOR
from ..annuity.pensions import Pensions, present_values
from ..annuity.portfolio import Portfolio
from ..annuity.settings import Terms
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..declare import Stage, Step
from ..methods.calendar import PaymentYear, payment_years
from ..methods.lifetable import Array, scaled, survivors
from ..pipeline import Pipeline
from ..stress.stage import TABLE
from ..stress.table import Table
from .compare import best_estimate, funds_pension_age, within_table

YOUNGER = 20  # years
STEP = 0.005
INTEREST, INCREASES, PAY, LIFE = "interest", "increases", "pay", "life"
WIDEST_FACTOR = 100  # on death rates, in the search for one year of life


def disclosed_age(run: Pipeline) -> int:
    """Gives the fund's pension age, even in a version whose headline figures are at 65."""
    stated = run.given.fund.pension_age
    age = funds_pension_age(run) if stated is None or stated == run.given.defaults.fund.pension_age else stated
    return within_table(run, max(age, YOUNGER))


def expectancy_at(table: Table, terms: Terms, sex: str, age: int, years_away: int = 0) -> float:
    """Gives the life expectancy at an age of one who reaches it so many years after the valuation date.

    It is on the very rates that value a pensioner, and NaN if the table lacks the sex or the age.
    """
    if sex not in table.sexes or not table.ages[0] <= age <= table.limit:
        return np.nan
    q = table.ahead(sex, terms.date, terms.basis, np.array([age - years_away]))[0, years_away:]
    return float(survivors(q).sum() - 0.5)


def mean_increase(run: Pipeline) -> float:
    """Gives the yearly increase in payment. Where rows or parts have their own, it is the mean, weighted by pension."""
    pensions = run.get(PORTFOLIO).pensions
    weights = pensions.amounts[MEMBER] + pensions.amounts.get(BOTH, 0)
    if np.isnan(pensions.lives.increase).all() or not weights.sum():
        return run.terms.indexation
    return float(np.average(pensions.increases(run.terms)[pensions.life], weights=weights))


def has_spouses(run: Pipeline) -> bool:
    """Says whether any payment hangs on a spouse's life."""
    return bool({BOTH, SURVIVOR} & set(run.get(PORTFOLIO).amounts))


def next_payments(run: Pipeline, count: int) -> tuple[Array, list[PaymentYear]]:
    """Gives the payments that are expected in each of the next years, and those years."""
    years = payment_years(run.terms.date, count)
    by_year = run.get(LIABILITY).payments.groupby("year")["payments"].sum()
    return by_year.reindex([period.year for period in years], fill_value=0.0).to_numpy(), years


@dataclass(frozen=True)
class Sensitivity:
    """The liability when one `assumption` moves by a `step`: a rate, or years for LIFE."""

    assumption: str
    step: float
    liability: float


def _with_factors(table: Table, factors: dict[str, float]) -> Table:
    """Multiplies the death rates of the sexes that are named, in the employee and survivor tables too."""

    def moved(by_sex: dict[str, Array]) -> dict[str, Array]:
        return {sex: scaled(q, np.array(factors[sex])) if sex in factors else q for sex, q in by_sex.items()}

    return replace(table, whole=moved(table.whole), others={role: moved(own) for role, own in table.others.items()})


def _factor_for(table: Table, terms: Terms, sex: str, age: int, years: float) -> float:
    """Finds what multiplies a sex's death rates to add so many years at the disclosed age. NaN if nothing does."""
    from scipy.optimize import brentq

    wanted = expectancy_at(table, terms, sex, age) + years

    def excess(factor: float) -> float:
        return expectancy_at(_with_factors(table, {sex: factor}), terms, sex, age) - wanted

    ends = 1 / WIDEST_FACTOR, WIDEST_FACTOR
    return float(brentq(excess, *ends)) if excess(ends[0]) > 0 > excess(ends[1]) else np.nan


def _value(pensions: Pensions, table: Table, terms: Terms) -> float:
    of_one = present_values(pensions, table, terms, by_year=False).of_one
    return float(sum(amounts @ of_one[payee] for payee, amounts in pensions.amounts.items()))


def _with_interest(terms: Terms, step: float) -> Terms:
    curve = terms.yield_curve and {term: rate + step for term, rate in terms.yield_curve.items()}
    return replace(terms, interest=terms.interest + step, yield_curve=curve)


def _with_increases(pensions: Pensions, table: Table, terms: Terms, step: float) -> float:
    """Values the pensions with every increase moved, be it the scenario's, a row's or a part's. Pay rises stay."""
    lives = replace(pensions.lives, increase=pensions.increases(terms) + step)
    if terms.deferred_indexation is not None:
        terms = replace(terms, deferred_indexation=terms.deferred_indexation + step)
    return _value(replace(pensions, lives=lives), table, terms)


def _each_way(pensions: Pensions, table: Table, terms: Terms, age: int) -> Iterator[Sensitivity]:
    for step in (STEP, -STEP):
        yield Sensitivity(INTEREST, step, _value(pensions, table, _with_interest(terms, step)))
    for step in (STEP, -STEP):
        yield Sensitivity(INCREASES, step, _with_increases(pensions, table, terms, step))
    if terms.active_indexation is not None and pensions.active.any():
        for step in (STEP, -STEP):
            with_pay = replace(terms, active_indexation=terms.active_indexation + step)
            yield Sensitivity(PAY, step, _value(pensions, table, with_pay))
    for years in (1, -1):
        factors = {sex: _factor_for(table, terms, sex, age, years) for sex in table.sexes}
        is_possible = not np.isnan(list(factors.values())).any()
        yield Sensitivity(
            LIFE, years, _value(pensions, _with_factors(table, factors), terms) if is_possible else np.nan
        )


def _sensitivities(portfolio: Portfolio, table: Table, terms: Terms, age: int) -> tuple[Sensitivity, ...]:
    return tuple(_each_way(portfolio.pensions, table, terms, age))


SENSITIVITIES = Stage("analysis.disclosed-sensitivities", Step(_sensitivities, PORTFOLIO, TABLE, Terms))


def disclosed_sensitivities(run: Pipeline) -> tuple[Sensitivity, ...]:
    """Moves the best estimate's interest, increases and life expectancy, one at a time and each way."""
    return best_estimate(run).get(SENSITIVITIES, disclosed_age(run))
