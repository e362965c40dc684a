"""What a year's instalments are worth.

With deaths uniform within the year, the chance of a payment a fraction s into year t is a polynomial in s: linear
for one life and quadratic for two. "Flows" [..., t, 3] hold its coefficients. They depend on neither interest nor
timing, so one set of flows is valued under any terms.
"""

import numpy as np

from ..methods.lifetable import Array
from .settings import Terms


def payment_times(terms: Terms) -> Array:
    """Return the fractions of the year at which the pension is really paid."""
    return np.asarray((np.arange(terms.frequency) + (terms.timing == "arrears")) / terms.frequency)


def instalments(terms: Terms) -> tuple[Array, Array]:
    """Return when in the year the pension is paid, and what share of it each time.

    Woolhouse's two terms come to the same as paying part at the start of the year and the rest at its end.
    """
    times = payment_times(terms)
    if terms.instalments == "woolhouse":
        return np.array([0.0, 1.0]), np.array([1 - times.mean(), times.mean()])
    return times, np.full(terms.frequency, 1 / terms.frequency)


def spot_rates(terms: Terms, times: Array) -> Array:
    """Return the yearly interest rate for each term: from the yield curve, or else the one flat rate."""
    curve = terms.yield_curve or {0: terms.interest}
    known, rates = np.array(list(curve)), np.array(list(curve.values()))
    if terms.curve_between == "steps":
        return rates[np.maximum(np.searchsorted(known, times, "right") - 1, 0)]
    return np.interp(times, known, rates)


def towards_next_rate(terms: Terms) -> Array:
    """Return how far each instalment's rate lies from its own year's towards the next year's, from 0 to 1.

    On steps, only a payment at the very end of the year has the next rate. Woolhouse's second term is no such payment:
    it stands for instalments within the year, and keeps that year's rate.
    """
    times, _ = instalments(terms)
    if terms.curve_between != "steps":
        return times
    return np.zeros(len(times)) if terms.instalments == "woolhouse" else np.floor(times)


def discount_factors(terms: Terms, years: int, curve_age: float = 0.0) -> Array:
    """Return the value today of 1 at each instalment's time, as [years from now, instalment].

    A curve that was set `curve_age` years ago gives its forward rates from today.
    """
    s, _ = instalments(terms)
    times = curve_age + np.arange(years)[:, None] + s
    # Woolhouse's second term stands for instalments within the year, so it stays on that year's step.
    just_before = 1e-6 * s if terms.instalments == "woolhouse" and terms.curve_between == "steps" else 0
    rates, so_far = spot_rates(terms, times.round(12) - just_before), spot_rates(terms, np.array(curve_age))
    return np.asarray((1 + so_far) ** curve_age / (1 + rates) ** times)


def weights_of(values: Array, terms: Terms, increases: Array) -> Array:
    """Turn what each instalment counts for, as [years from now, instalment], into what multiplies the flows, as
    [rate of increase, years from now, 3]."""
    s, growth = instalments(terms)[0], 1 + increases[:, None]
    within_year = growth**s if terms.increases == "continuous" else np.ones((len(growth), len(s)))
    by_power = np.tensordot(within_year, values[..., None] * np.vander(s, 3, True), (1, 1))
    return np.asarray(by_power * (growth ** np.arange(len(values)))[..., None])


def weights(
    terms: Terms, years: int, increases: Array, discounted: bool = True, moment: int = 0, curve_age: float = 0.0
) -> Array:
    """Return what multiplies the flows to value them, as [rate of increase, years from now, 3].

    `moment` 1 weights each payment by its time, which gives the duration.
    """
    s, shares = instalments(terms)
    values = shares * (np.arange(years)[:, None] + s) ** moment
    return weights_of(values * discount_factors(terms, years, curve_age) if discounted else values, terms, increases)


def present_value(flows: Array, terms: Terms) -> Array:
    """Return the value today of flows that rise at the scenario's rate."""
    return np.tensordot(flows, weights(terms, flows.shape[-2], np.array([terms.indexation]))[0], 2)
