"""Simulated futures carried through to ranges for rates and life expectancy."""

from dataclasses import dataclass

import numpy as np

from ..methods.lifetable import Array, inclusive, m_from_q, period_expectancy
from ..progress import tracked
from ..stress.table import Table
from ..stress.table_maker import TableMaker
from .borrowed import Borrowed
from .futures import Futures
from .payments import simulated_q

WORKING_ARRAYS = 5  # how many arrays of [path, age] are held at once for each sex


@dataclass(frozen=True)
class Bands:
    """Says for each sex where an observed m should fall, as [low and high, year, age], and the same for the period
    life expectancy at the first age, as [low and high, year]."""

    m: dict[str, Array]
    expectancy: dict[str, Array]


def quantiles(values: Array, level: float) -> Array:
    """Gives the central range over the first axis. Sorting paths as rows is several times faster than np.quantile."""
    ordered, bounds = np.array(values.T, np.float32, order="C"), np.empty((2, *values.shape[1:]))
    ordered.sort()
    for side, share in enumerate((1 - level, 1 + level)):
        low, part = divmod(share / 2 * (len(values) - 1), 1)
        bounds[side] = ordered.T[int(low)] * (1 - part) + ordered.T[min(int(low) + 1, len(values) - 1)] * part
    return bounds


def memory_for_bands(table: Table, paths: int) -> int:
    """Estimates the bytes that `bands` needs. A quantile takes every path, but of one year only."""
    return 4 * WORKING_ARRAYS * len(table.sexes) * len(table.ages) * paths


def bands(
    futures: Futures | Borrowed, table_maker: TableMaker, table: Table, last_year: int, level: float, ages: Array
) -> Bands:
    """Gives the ranges at a run of consecutive `ages`: all of them for the output files, and just one for a chart."""
    years, first, columns = inclusive(table.years[0], last_year), int(ages[0]), ages - table.ages[0]
    central = {sex: table.m(sex)[: len(years), columns] for sex in table.sexes}
    rates = {sex: np.stack([m, m]) for sex, m in central.items()}
    lives = {sex: np.stack([table.expectancy(sex, first, "period")[: len(years)]] * 2) for sex in table.sexes}
    scatter = {}
    for sex in table.sexes:
        scatter[sex] = np.exp(futures.scatter_of(sex, ages))
        rates[sex][:, : table.row(table.last_fitted) + 1] *= quantiles(scatter[sex], level)[:, None]
    for year in tracked(years[years > table.last_fitted].tolist(), "Simulating"):
        for sex, q in simulated_q(futures, table_maker, table, year, first, table.limit).items():
            rates[sex][:, table.row(year)] = quantiles(m_from_q(q[:, : len(ages)], first) * scatter[sex], level)
            lives[sex][:, table.row(year)] = quantiles(period_expectancy(q, first)[:, 0], level)
    for sex, (low, high) in rates.items():
        low[...] = np.where(ages == table.limit, central[sex], np.minimum(low, central[sex]))
        np.clip(high, central[sex], 2.0, out=high)
    return Bands(rates, lives)
