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
    q = m / (1 + m / 2)
    if first_age == 0:
        q[..., 0] = m[..., 0] / (1 + (1 - _infant_share(m[..., 0])) * m[..., 0])
    return np.minimum(q, 1.0, out=q)


def m_from_q(q: Array, first_age: int) -> Array:
    m = q / (1 - q / 2)
    if first_age == 0:
        for _ in range(8):
            m[..., 0] = q[..., 0] / (1 - (1 - _infant_share(m[..., 0])) * q[..., 0])
    return m


def survivors(q: Array) -> Array:
    """l(x) from 1 at the first age. One longer than q: the last entry outlives the table."""
    alive = np.ones((*q.shape[:-1], q.shape[-1] + 1))
    np.cumprod(1 - q, axis=-1, out=alive[..., 1:])
    return alive


def death_shares(q: Array) -> Array:
    """Life-table deaths d(x), with those who outlive the last age as a final part, so that they sum to 1."""
    alive = survivors(q)
    return np.concatenate([alive[..., :-1] * q, alive[..., -1:]], axis=-1)


def _lived(q: Array, first_age: int) -> Array:
    """Years lived at each age by one who reaches it."""
    lived = 1 - q / 2
    if first_age == 0:
        lived[..., 0] = 1 - (1 - _infant_share(m_from_q(q[..., :1], 0)[..., 0])) * q[..., 0]
    return lived


def period_expectancy(q: Array, first_age: int) -> Array:
    """Years still to live at each age, up to the end of q: temporary life expectancy if q stops short of 1."""
    expectancy, p = _lived(q, first_age), 1 - q
    for x in range(q.shape[-1] - 2, -1, -1):
        expectancy[..., x] += p[..., x] * expectancy[..., x + 1]
    return expectancy


def cohort_expectancy(q: Array, first_age: int) -> Array:
    """The same along the diagonals of q[year, age]. NaN where a cohort outlives the last year."""
    expectancy = _lived(q, first_age)
    expectancy[-1, :-1] = np.nan
    for x in range(q.shape[-1] - 2, -1, -1):
        expectancy[:-1, x] += (1 - q[:-1, x]) * expectancy[1:, x + 1]
    return expectancy


def by_age(values: Array, ages: Array) -> Array:
    """Each value times each age's number, as [..., age]. An age's products lie together in memory, which is faster for
    many short curves."""
    return np.multiply.outer(ages, np.transpose(values)).T


def logit(p: Array) -> Array:
    return np.log(p / (1 - p))


def expit(x: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(x, -60, 60)))


def log_rate(m: Array) -> Array:
    """ln m, and NaN where the rate is missing or zero."""
    return np.log(np.where(m > TINY, m, np.nan))


def bridge(values: Array) -> Array:
    """Fill NaN along the first axis by straight lines, and flat beyond the ends. All-NaN columns stay so."""
    filled = np.array(values, dtype=float).reshape(len(values), -1)
    steps, known = np.arange(len(filled)), ~np.isnan(filled)
    if known.all():
        return filled.reshape(np.shape(values))
    for column in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        filled[:, column] = np.interp(steps, steps[known[:, column]], filled[known[:, column], column])
    return filled.reshape(np.shape(values))


def inclusive(first: int, last: int) -> Array:
    return np.arange(first, last + 1)


def positive_log(m: Array, exposure: Array | None) -> Array:
    log_m = log_rate(m)
    if np.isfinite(log_m).all():
        return log_m
    if exposure is not None:
        # Half a death is a fair stand-in only where it is below the neighbouring ages' rate.
        half = np.log(0.5 / np.where(exposure > 0, exposure, np.nan))
        log_m = np.where(np.isnan(log_m), np.fmin(half, bridge(log_m.T).T), log_m)
    return np.nan_to_num(bridge(bridge(log_m.T).T), nan=np.log(TINY))


def scaled(q: Array, factor: Array) -> Array:
    """q when m is multiplied by a factor. Certain death stays so."""
    return np.where(q >= 1, 1.0, np.minimum(q * factor / (1 + (factor - 1) * q / 2), 1.0))
