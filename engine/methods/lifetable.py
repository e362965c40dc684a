"""Life-table arithmetic. Age is always the last axis; deaths fall uniformly within each year of age but the first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

SEXES = {"male": "Men", "female": "Women", "total": "Both sexes"}
MAX_AGE = 140
RADIX = 100_000.0
# Rates below this are zeros that had to be kept positive; they have no usable logarithm.
TINY = 1e-8


def _infant_share(m: Array) -> Array:
    """Share of the year lived by infants who die: Andreev and Kingkade's (2015) rule, averaged over the sexes."""
    return np.interp(m, [0.0, 0.02, 0.076], [0.149, 0.108, 0.307])


def q_from_m(m: Array, first_age: int) -> Array:
    """Return the probabilities of dying from central rates m[..., age] that start at `first_age`.

    q = m / (1 + m/2), at most 1. Age 0 has a rule of its own, since infants die early in the year.

    >>> q_from_m(np.array([0.5, 2.0, 3.0]), first_age=100).tolist()
    [0.4, 1.0, 1.0]
    """
    q = m / (1 + m / 2)
    if first_age == 0:
        q[..., 0] = m[..., 0] / (1 + (1 - _infant_share(m[..., 0])) * m[..., 0])
    return np.minimum(q, 1.0, out=q)


def m_from_q(q: Array, first_age: int) -> Array:
    """Return the central rates from probabilities of dying q[..., age] that start at `first_age`.

    >>> m_from_q(np.array([0.4, 1.0]), first_age=100).tolist()
    [0.5, 2.0]
    """
    m = q / (1 - q / 2)
    if first_age == 0:
        for _ in range(8):
            m[..., 0] = q[..., 0] / (1 - (1 - _infant_share(m[..., 0])) * q[..., 0])
    return m


def survivors(q: Array) -> Array:
    """Return l(x), from 1 at the first age. It is one longer than q: the last entry outlives the table.

    >>> survivors(np.array([0.25, 0.5])).tolist()
    [1.0, 0.75, 0.375]
    """
    alive = np.ones((*q.shape[:-1], q.shape[-1] + 1))
    np.cumprod(1 - q, axis=-1, out=alive[..., 1:])
    return alive


def death_shares(q: Array) -> Array:
    """Return life-table deaths d(x), with those who outlive the last age as a final part, so that they sum to 1.

    >>> death_shares(np.array([0.25, 0.5])).tolist()
    [0.25, 0.375, 0.375]
    """
    alive = survivors(q)
    return np.concatenate([alive[..., :-1] * q, alive[..., -1:]], axis=-1)


def _lived(q: Array, first_age: int) -> Array:
    """Years lived at each age by one who reaches it."""
    lived = 1 - q / 2
    if first_age == 0:
        lived[..., 0] = 1 - (1 - _infant_share(m_from_q(q[..., :1], 0)[..., 0])) * q[..., 0]
    return lived


def period_expectancy(q: Array, first_age: int) -> Array:
    """Return the years still to live at each age, up to the end of q[..., age].

    If q stops short of 1, this is the temporary life expectancy. Below, half live for half a year and half for one and
    a half:

    >>> period_expectancy(np.array([0.5, 1.0]), first_age=100).tolist()
    [1.0, 0.5]
    """
    expectancy, p = _lived(q, first_age), 1 - q
    for x in range(q.shape[-1] - 2, -1, -1):
        expectancy[..., x] += p[..., x] * expectancy[..., x + 1]
    return expectancy


def cohort_expectancy(q: Array, first_age: int) -> Array:
    """Return the years still to live along the diagonals of q[year, age], as each generation grows older.

    It is NaN where a cohort outlives the last year. Below, those who reach 101 do so in the second year, and live 0.75
    more:

    >>> cohort_expectancy(np.array([[0.5, 1.0], [0.5, 0.5]]), first_age=100).tolist()
    [[1.125, 0.5], [nan, 0.75]]
    """
    expectancy = _lived(q, first_age)
    expectancy[-1, :-1] = np.nan
    for x in range(q.shape[-1] - 2, -1, -1):
        expectancy[:-1, x] += (1 - q[:-1, x]) * expectancy[1:, x + 1]
    return expectancy


def by_age(values: Array, ages: Array) -> Array:
    """Return each value times each age's number, as [..., age].

    An age's products lie together in memory, which is faster for many short curves.
    """
    return np.multiply.outer(ages, np.transpose(values)).T


def logit(p: Array) -> Array:
    """Return ln(p / (1 − p)), the logarithm of the odds."""
    return np.log(p / (1 - p))


def expit(x: Array) -> Array:
    """Return the p whose logit is x. A very large x is cut off, so that nothing overflows."""
    return 1 / (1 + np.exp(-np.clip(x, -60, 60)))


def log_rate(m: Array) -> Array:
    """Return ln m, and NaN where the rate is missing or zero.

    >>> log_rate(np.array([1.0, 0.0])).tolist()
    [0.0, nan]
    """
    return np.log(np.where(m > TINY, m, np.nan))


def bridge(values: Array) -> Array:
    """Fill NaN along the first axis by straight lines, and flat beyond the ends. All-NaN columns stay so.

    >>> bridge(np.array([np.nan, 1.0, np.nan, 3.0])).tolist()
    [1.0, 1.0, 2.0, 3.0]
    """
    filled = np.array(values, dtype=float).reshape(len(values), -1)
    steps, known = np.arange(len(filled)), ~np.isnan(filled)
    if known.all():
        return filled.reshape(np.shape(values))
    for column in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        filled[:, column] = np.interp(steps, steps[known[:, column]], filled[known[:, column], column])
    return filled.reshape(np.shape(values))


def inclusive(first: int, last: int) -> Array:
    """Return the whole numbers from `first` to `last`, with both ends."""
    return np.arange(first, last + 1)


def positive_log(m: Array, exposure: Array | None) -> Array:
    """Return ln m[year, age] with a finite stand-in for each zero: half a death, or the neighbouring ages' rate."""
    log_m = log_rate(m)
    if np.isfinite(log_m).all():
        return log_m
    if exposure is not None:
        # Half a death is a fair stand-in only where it is below the neighbouring ages' rate.
        half = np.log(0.5 / np.where(exposure > 0, exposure, np.nan))
        log_m = np.where(np.isnan(log_m), np.fmin(half, bridge(log_m.T).T), log_m)
    return np.nan_to_num(bridge(bridge(log_m.T).T), nan=np.log(TINY))


def scaled(q: Array, factor: Array) -> Array:
    """Return what q becomes when m is multiplied by a factor. Certain death stays so.

    q = 0.4 is m = 0.5, and twice that is q = 1 / 1.5:

    >>> scaled(np.array([0.4, 1.0]), np.array([2.0, 0.5])).round(4).tolist()
    [0.6667, 1.0]
    """
    return np.where(q >= 1, 1.0, np.minimum(q * factor / (1 + (factor - 1) * q / 2), 1.0))
