"""Missing years and groups closed early (Flici 2015, section 3), and the breaks and outliers in a history."""

from dataclasses import dataclass

import numpy as np

from .lifetable import Array, bridge, inclusive
from .models import LEE_CARTER
from .solver import Problem, solve

AGE_BANDS = (15, 45)  # childhood, working ages and old age move differently
LEAST_SEGMENT = 4
PRIOR = 0.1**2  # weighs as much as one year in which the level moved by a tenth


@dataclass(frozen=True)
class Flag:
    """A lasting step between two observed years, or (`outlier`) a year that stands apart. `change` is in ln m."""

    before: int
    year: int
    change: float
    outlier: bool


def _surprises(moves: Array, gaps: Array) -> tuple[Array, Array]:
    """How far each move is from the usual pace around it, and how far it must be to be flagged."""
    surprise, limit = np.empty(len(moves)), np.empty(len(moves))
    for k in range(len(moves)):
        near = slice(max(k - 15, 0), k + 16)
        off_pace = moves[near] - np.median(moves[near] / gaps[near]) * gaps[near]
        surprise[k] = off_pace[k - near.start]
        limit[k] = max(0.06 * np.sqrt(gaps.min()), 4.5 * np.median(np.abs(off_pace)))
    return surprise, limit


def find_flags(years: Array, log_m: Array) -> list[Flag]:
    """Find the moves in the mean of ln m[year, age] that are far from the usual pace around them.

    >>> years = np.arange(2000, 2020)
    >>> log_m = np.where(years == 2010, -3.8, -4.0)[:, None]
    >>> [(flag.year, round(flag.change, 6), flag.outlier) for flag in find_flags(years, log_m)]
    [(2010, 0.2, True)]
    """
    rows = np.flatnonzero(~np.isnan(log_m).all(axis=1))
    if len(rows) < 8:
        return []
    steps = np.diff(log_m[rows], axis=0)
    moves = np.nansum(steps, axis=1) / np.maximum((~np.isnan(steps)).sum(axis=1), 1)
    surprise, limit = _surprises(moves, np.diff(years[rows]))
    flags, k = [], 0
    while k < len(moves):
        if not abs(surprise[k]) > limit[k]:
            k += 1
            continue
        level = np.cumsum(surprise[k : k + 5])
        returns = np.flatnonzero(level / surprise[k] < 0.4)
        if len(returns):
            outlier, length = True, int(returns[0])
        elif k + 4 >= len(moves):  # the data ends too soon to tell
            outlier, length = True, len(level)
        else:
            outlier, length = False, 1
        flags += [
            Flag(int(years[rows[k]]), int(years[rows[k + 1 + j]]), float(level[j]), outlier)
            for j in range(length)
            if abs(level[j]) > limit[k]
        ]
        # The way back from a spike is no news; the end of a long episode is a step of its own.
        if len(returns) and (length < 3 or k + length + 3 >= len(moves)):
            length += 1
        k += length
    return flags


def _segments(observed_years: Array, breaks: list[int]) -> list[Array]:
    segments, start = [], 0
    for cut in np.searchsorted(observed_years, breaks):
        if cut - start >= LEAST_SEGMENT and len(observed_years) - cut >= LEAST_SEGMENT:
            segments.append(np.arange(start, cut))
            start = cut
    return [*segments, np.arange(start, len(observed_years))]


def _lee_carter(log_m: Array) -> Array:
    """Fitted values for a block with holes. κ comes from the ages that have none, and each age is regressed on it.

    NaN at ages that are seen too seldom to have a response of their own.
    """
    known, fitted = ~np.isnan(log_m), np.full(log_m.shape, np.nan)
    rows = known.mean(axis=1) >= 0.3
    whole = known[rows].all(axis=0)
    if rows.sum() < 3 or whole.sum() < 2:
        return fitted
    block = log_m[np.ix_(rows, whole)]
    problem = Problem(np.flatnonzero(rows), np.flatnonzero(whole), block, np.ones(block.shape))
    fit = solve(LEE_CARTER, problem, max_steps=8)
    level = fit.indexes[0] * fit.loadings[0].mean()
    for x in np.flatnonzero(known[rows].sum(axis=0) >= max(2, rows.sum() // 2)):
        seen = known[rows, x]
        k, y = level[seen], log_m[rows, x][seen]
        # A short segment says little of an age's response, so it is drawn towards the band's average.
        beta = ((k - k.mean()) @ y + PRIOR) / (((k - k.mean()) ** 2).sum() + PRIOR)
        fitted[rows, x] = y.mean() + beta * (level - k.mean())
    return fitted


def fill(years: Array, ages: Array, log_m: Array, breaks: list[int]) -> Array:
    """Return ln m[year, age] with every NaN estimated.

    Lee-Carter is fitted to the cells that exist, by age band and between breaks, and carried across missing years in a
    straight line, together with its residuals. An age that it cannot fit follows the next younger age.

    >>> log_m = np.array([[-4.0, -3.0], [np.nan, np.nan], [-4.2, -3.4]])
    >>> fill(np.arange(2000, 2003), np.array([70, 71]), log_m, breaks=[])[1].round(6).tolist()
    [-4.1, -3.2]
    """
    if not np.isnan(log_m).any():
        return log_m
    seen = np.flatnonzero(~np.isnan(log_m).all(axis=1))
    trend = np.full(log_m.shape, np.nan)
    for band in np.split(inclusive(0, len(ages) - 1), np.searchsorted(ages, AGE_BANDS)):
        if np.isnan(log_m[:, band]).any():
            for segment in _segments(years[seen], breaks):
                block = np.ix_(seen[segment], band)
                trend[block] = _lee_carter(log_m[block])
    filled = log_m.copy()
    for x in np.flatnonzero(np.isnan(log_m).any(axis=0) & ~np.isnan(log_m).all(axis=0)):
        guide = trend[:, x]
        if np.isnan(guide[seen]).any():
            guide = filled[:, x - 1] if x else np.zeros(len(years))
        guide = np.nan_to_num(bridge(guide))
        filled[:, x] = guide + bridge(log_m[:, x] - guide)
    return np.where(np.isnan(log_m), np.clip(bridge(filled.T).T, -20, np.log(1.9)), log_m)
