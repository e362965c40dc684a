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


def find_flags(years: Array, log_m: Array) -> list[Flag]:
    """Moves in the mean of ln m that are far from the usual pace around them."""
    rows = np.flatnonzero(~np.isnan(log_m).all(axis=1))
    if len(rows) < 8:
        return []
    steps = np.diff(log_m[rows], axis=0)
    moves = np.nansum(steps, axis=1) / np.maximum((~np.isnan(steps)).sum(axis=1), 1)
    gaps = np.diff(years[rows])
    surprise, limit = np.empty(len(moves)), np.empty(len(moves))
    for k in range(len(moves)):
        near = slice(max(k - 15, 0), k + 16)
        off = moves[near] - np.median(moves[near] / gaps[near]) * gaps[near]
        surprise[k], limit[k] = (
            off[k - (near.start or 0)],
            max(0.06 * np.sqrt(gaps.min()), 4.5 * np.median(np.abs(off))),
        )
    flags, k = [], 0
    while k < len(moves):
        length = 1
        if abs(surprise[k]) > limit[k]:
            level = np.cumsum(surprise[k : k + 5])
            back = np.flatnonzero(level / surprise[k] < 0.4)
            passing = len(back) > 0 or k + 4 >= len(moves)
            length = (back[0] if len(back) else len(level)) if passing else 1
            flags += [
                Flag(int(years[rows[k]]), int(years[rows[k + 1 + j]]), float(level[j]), bool(passing))
                for j in range(length)
                if abs(level[j]) > limit[k]
            ]
            # The way back from a spike is no news; the end of a long episode is a step of its own.
            length += bool(len(back)) and (length < 3 or k + length + 3 >= len(moves))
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
    """ln m with every NaN estimated.

    Lee-Carter is fitted to the cells that exist, by age band and between breaks, and carried across missing years
    in a straight line, together with its residuals. An age that it cannot fit follows the next younger age.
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
