"""Simulated futures carried through to ranges for rates and life expectancy, and to the payments of a pension."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .annuity import Promise, both_alive, chances, spouse_of
from .forecast.simulate import Futures
from .lifetable import Array, inclusive, m_from_q, period_expectancy
from .progress import tracked
from .scenario import sections
from .table import Finish, Table


@dataclass(frozen=True)
class Bands:
    """[low and high, year, age] by sex: where an observed m should fall, and the period life expectancy."""

    m: dict[str, Array]
    expectancy: dict[str, Array]


def quantiles(values: Array, level: float) -> Array:
    """The central range over the first axis. Sorting the paths as rows is several times faster than np.quantile."""
    ordered = np.sort(np.ascontiguousarray(np.moveaxis(values, 0, -1), np.float32), axis=-1)
    at = np.array([1 - level, 1 + level]) / 2 * (len(values) - 1)
    low, part = at.astype(int), at % 1
    return np.moveaxis(
        ordered[..., low] * (1 - part) + ordered[..., np.minimum(low + 1, len(values) - 1)] * part, -1, 0
    )


def bands(futures: Futures, finish: Finish, table: Table, last_year: int, level: float) -> Bands:
    years, first = inclusive(table.years[0], last_year), int(table.ages[0])
    rates = {sex: np.repeat(table.m(sex)[None, : len(years)], 2, axis=0) for sex in table.sexes}
    lives = {sex: np.repeat(table.expectancies["period"][sex][None, : len(years)], 2, axis=0) for sex in table.sexes}
    scatter = {}
    for sex in table.sexes:
        noise = futures.projection.series[sex].noise
        scatter[sex] = np.exp(futures.scatter * np.interp(table.ages, finish.ages, noise))
        rates[sex][:, : table.row(table.last_fitted) + 1] *= quantiles(scatter[sex], level)[:, None]
    for year in tracked(years[years > table.last_fitted].tolist(), "Simulating"):
        for sex, q in finish({sex: futures.log_m(sex, year) for sex in table.sexes}, first).items():
            rates[sex][:, table.row(year)] = quantiles(m_from_q(q, first) * scatter[sex], level)
            lives[sex][:, table.row(year)] = quantiles(period_expectancy(np.asfortranarray(q), first), level)
    for sex, (low, high) in rates.items():
        central = table.m(sex)[: len(years)]
        np.minimum(low, central, out=low)
        np.clip(high, central, 2.0, out=high)
        low[:, -1] = central[:, -1]
    return Bands(rates, lives)


def simulated_flows(
    futures: Futures, finish: Finish, table: Table, promises: Mapping[str, Promise], terms: sections.Annuity
) -> dict[str, Array]:
    """Each sex's expected payments, summed over its ages, as flows [path, years from now, 3]."""
    assert terms.valuation_year
    lives = {}  # for each promise: the member's table and ages, then the spouse's
    for sex, due in promises.items():
        ages = np.flatnonzero((due.member != 0).any(axis=1) | (due.both != 0).any(axis=1))
        other, spouse_ages = spouse_of(sex, table, terms)
        lives[sex] = [(sex, ages), *([(other, spouse_ages[ages])] if due.has_spouse else [])]
    youngest = min((int(ages.min()) for pair in lives.values() for _, ages in pair if len(ages)), default=table.limit)
    alive = {sex: [np.ones((futures.paths, len(ages))) for _, ages in pair] for sex, pair in lives.items()}
    result = {sex: np.zeros((futures.paths, table.limit - youngest + 1, 3)) for sex in promises}
    for t in tracked(range(table.limit - youngest + 1), "Simulating"):
        if t == 0 or terms.basis == "cohort":
            first, year = youngest + t, terms.valuation_year + t
            q = finish({sex: futures.log_m(sex, year) for sex in table.sexes}, first)
        for sex, due in promises.items():
            now = [
                chances(state, q[of][:, np.minimum(ages + t, table.limit) - first])
                for state, (of, ages) in zip(alive[sex], lives[sex], strict=True)
            ]
            alive[sex] = [constant + slope for constant, slope in now]
            parts: list[tuple[Array, tuple[Array, ...]]] = [(due.member, now[0])]
            if len(now) > 1:
                parts += [(due.spouse, now[1]), (due.both, both_alive(*now))]
            for amounts, coefficients in parts:
                for power, coefficient in enumerate(coefficients):
                    result[sex][:, t, power] += coefficient @ amounts[lives[sex][0][1], t]
    return result
