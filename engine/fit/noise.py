"""Observed ln m as a nearly Gaussian quantity: its value and its variance in each cell. Arrays are [year, age]."""

import numpy as np

from ..methods.lifetable import MAX_AGE, Array
from .window import Sample

MEDIAN_SQUARE = 0.455  # of a standard normal
USUAL_VOLATILITY = 0.025  # at which simulated futures are neither widened nor narrowed
RECENT_CHANGES, LEAST_CHANGES = 20, 5


def _smoothing_kernel(size: int) -> Array:
    return np.exp(-(np.subtract.outer(np.arange(size), np.arange(size)) ** 2) / 8)


def from_counts(deaths: Array, exposure: Array) -> tuple[Array, Array]:
    """Return ln m and its variance in each cell, from deaths and exposure.

    The cube root of the deaths, about a smooth expectation, serves even where they are few or none.
    """
    rate = np.maximum(deaths.sum(axis=0), 0.5) / np.maximum(exposure.sum(axis=0), 1e-9)
    over_time, over_age = _smoothing_kernel(len(deaths)), _smoothing_kernel(deaths.shape[1])
    rate = rate * (over_time @ deaths @ over_age + 0.5) / (over_time @ (exposure * rate) @ over_age + 0.5)
    expected = np.maximum(exposure * rate, 1e-9)
    return np.log(rate) + 3 * (np.cbrt((deaths + 1 / 3) / expected) - 1), 1 / expected


def variance_of_rates(sample: Sample, width: int) -> Array:
    """Return the variance of ln m in each cell, for data without counts.

    The size of the population is judged from the roughness of the rates across ages `width` apart. The ages of one
    group share its error, and so each counts for that much less.
    """
    seen = (sample.seen > 0) & sample.positive
    years = np.maximum(seen.sum(axis=0), 1)
    deaths = np.maximum((sample.deaths * seen).sum(axis=0) / years, 1e-3)
    moves = np.where(seen, sample.log_m - (sample.log_m * seen).sum(axis=0) / years, np.nan)[:, ::width]
    squares = np.diff(moves, 2) ** 2 / 6 * deaths[::width][1:-1]
    squares = squares[~np.isnan(squares)]
    scale = float(np.median(squares)) / MEDIAN_SQUARE if len(squares) else 1.0
    return np.broadcast_to(width * scale / deaths, seen.shape)


def widening(y: Array, weights: Array, years: Array) -> float:
    """Return how much more than usual the level of y[series, year, age] has lately moved a year, net of its noise."""
    step = np.diff(years).min(initial=MAX_AGE)
    pairs = np.flatnonzero(np.diff(years) == step)[-RECENT_CHANGES:]
    if len(pairs) < LEAST_CHANGES:
        return 1.0
    both = 1 / (1 / weights[:, pairs] + 1 / weights[:, pairs + 1])
    changes = np.average(y[:, pairs + 1] - y[:, pairs], -1, both)
    variance = (changes.var(axis=1).mean() - (1 / both.sum(axis=-1)).mean()) / step
    return float(np.sqrt(np.sqrt(np.clip(variance, 1e-4, 0.01)) / USUAL_VOLATILITY))
