"""Turns the ways in which interest is quoted into yearly spot rates.

With v(t) the discount factor for t years, the yearly spot rate is v(t)^(−1/t) − 1. Terms are in years and rise, and
rates are fractions. `per_year` is how often a rate is compounded, and is infinite for a continuous one.
"""

import numpy as np

from .lifetable import Array


def force_of_interest(rates: Array, per_year: float) -> Array:
    """Return the continuous rates that give the same growth."""
    return rates if np.isinf(per_year) else per_year * np.log1p(rates / per_year)


def spot_of_compounded(rates: Array, per_year: float) -> Array:
    """Return the yearly spot rates of spot rates that are compounded otherwise.

    >>> spot_of_compounded(np.array([0.06]), 2).round(6).tolist()
    [0.0609]
    """
    return rates if per_year == 1 else np.expm1(force_of_interest(rates, per_year))


def spot_of_discount(terms: Array, factors: Array) -> tuple[Array, Array]:
    """Return terms and yearly spot rates. A factor for the term 0 implies no rate, and is passed over."""
    later = terms > 0
    return terms[later], factors[later] ** (-1 / terms[later]) - 1


def _with_whole_years(terms: Array) -> Array:
    return np.union1d(terms[terms > 0], np.arange(1, np.ceil(terms[-1]) + 1))


def spot_of_forward(terms: Array, rates: Array, per_year: float) -> tuple[Array, Array]:
    """Return terms and yearly spot rates, from forward rates for the periods that end at their terms.

    If the first term is 0, the periods start at their terms instead. Years without a rate lie on a straight line.
    """
    if terms[0] == 0:
        terms = terms + np.minimum(np.diff(terms, append=2 * terms[-1] - terms[-2]), 1)
    ends = _with_whole_years(terms)
    forces = force_of_interest(np.interp(ends, terms, rates), per_year)
    return ends, np.expm1(np.cumsum(forces * np.diff(ends, prepend=0)) / ends)


def spot_of_instantaneous(terms: Array, rates: Array, per_year: float) -> tuple[Array, Array]:
    """Return terms and yearly spot rates, by the area under straight lines through instantaneous forward rates."""
    times = np.append(0, _with_whole_years(terms))
    forces = np.interp(times, terms, force_of_interest(rates, per_year))
    areas = np.cumsum((forces[1:] + forces[:-1]) / 2 * np.diff(times))
    return times[1:], np.expm1(areas / times[1:])


def spot_of_par(terms: Array, yields: Array, per_year: float) -> tuple[Array, Array]:
    """Return terms and yearly spot rates, such that a bond with each coupon date's par yield is worth its face value.

    Yields between the terms given lie on a straight line. Continuous yields are taken as those of yearly coupons.
    """
    if np.isinf(per_year):
        yields, per_year = np.expm1(yields), 1
    dates = np.arange(1, np.ceil(terms[-1]) * per_year + 1) / per_year
    factors, annuity = np.empty(len(dates)), 0.0
    for k, coupon in enumerate(np.interp(dates, terms, yields) / per_year):
        factors[k] = (1 - coupon * annuity) / (1 + coupon)
        annuity += factors[k]
    return spot_of_discount(dates, factors)


def at_whole_years(terms: Array, rates: Array) -> dict[int, float]:
    """Return a curve at the whole years on either side of each of its terms, which is how a scenario holds it."""
    years = np.unique([np.floor(terms), np.ceil(terms)])
    return dict(zip(years.astype(int).tolist(), np.interp(years, terms, rates).round(12).tolist(), strict=True))
