"""A published file's tables as q by calendar year and single age, with the rules for what they lack."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import LongviewError
from ..methods.lifetable import MAX_AGE, TINY, Array, bridge, q_from_m
from ..prepare.surface import single_ages
from ..read.by_age.join import Source
from ..read.published import TableFile
from .settings import PublishedSettings, SeriesAsked

MAIN, EMPLOYEE, SPOUSE = "main", "employee", "survivor"
KEYS = {MAIN: "published.table", EMPLOYEE: "published.employee_table", SPOUSE: "published.survivor_table"}
CERTAIN_DEATH = 1 - 1e-9


@dataclass(frozen=True)
class Rates:
    """One sex's q[year, age], from age 0, with NaN outside the ages from `first` to `last`. It `ends` with q = 1."""

    years: Array
    q: Array
    first: int
    last: int
    ends: bool


@dataclass(frozen=True)
class Published:
    """The published tables as they were read, before any improvement.

    `tables` are by role and sex. `last_year` is the base year, or a projection's last; it is None for an undated table.
    """

    tables: dict[str, dict[str, Rates]]
    files: dict[str, TableFile]
    is_projection: bool
    last_year: int | None

    @property
    def main(self) -> dict[str, Rates]:
        return self.tables[MAIN]

    @property
    def first_age(self) -> int:
        return min(rates.first for by_sex in self.tables.values() for rates in by_sex.values())

    @property
    def last_age(self) -> int:
        last_ages = [rates.last for rates in self.main.values()]
        return max(last_ages) if self.ends else min(last_ages)

    @property
    def ends(self) -> bool:
        return all(rates.ends for rates in self.main.values())


def _rates(source: Source, population: str, sex: str, method: str) -> Rates:
    """A year that is missing at an age lies between its neighbours, and beyond them the nearest holds."""
    years, m = single_ages(source, population, sex, method)
    q = np.pad(q_from_m(m, 0), ((0, 0), (0, 1)), constant_values=np.nan)
    certain = source.cells(population, sex).query(f"q >= 1 and age <= {MAX_AGE} and {years[0]} <= year <= {years[-1]}")
    # Beside age groups, q = 1 marks the open group, and says nothing of one year of age.
    is_single = (source.cells(population, sex)["width"] <= 1).all() and not (certain["ex"] >= 0.75).any()
    if is_single:
        q[certain["year"] - years[0], certain["age"]] = 1.0
    ages = np.flatnonzero(~np.isnan(q).all(axis=0))
    log_q = bridge(np.log(np.maximum(q, TINY)))
    log_q[:, ages[0] : ages[-1] + 1] = bridge(log_q[:, ages[0] : ages[-1] + 1].T).T
    ends = bool((np.exp(log_q[:, ages[-1]]) >= CERTAIN_DEATH).all())
    return Rates(years, np.exp(log_q), int(ages[0]), int(ages[-1]), ends)


def _tables_of(role: str, file: TableFile, settings: PublishedSettings, asked: SeriesAsked) -> dict[str, Rates]:
    source = file.source
    population = settings.population if settings.population in source.populations else source.populations[0]
    if len(source.populations) > 1 and population != settings.population:
        raise LongviewError(
            "This file holds several populations, and not the main table's. Load one that does.", KEYS[role]
        )
    try:
        tables = {sex: _rates(source, str(population), sex, asked.ungroup) for sex in source.sexes(str(population))}
    except LongviewError as error:
        raise LongviewError(error.message, KEYS[role]) from None
    apart = {sex: rates for sex, rates in tables.items() if sex != "total"}
    chosen = {sex: rates for sex, rates in tables.items() if role == MAIN and sex in (asked.sexes or ())}
    return chosen or (apart if len(apart) == 2 else tables)


def _dated(rates: Rates, year: int | None) -> Rates:
    return rates if year is None or len(rates.years) > 1 else replace(rates, years=np.array([year]))


def gather_tables(
    main: TableFile,
    employee: TableFile | None,
    survivor: TableFile | None,
    settings: PublishedSettings,
    asked: SeriesAsked,
) -> Published:
    """Put the files' tables into single ages, by role and sex. Every table of one year is of the base year."""
    files = {role: file for role, file in zip(KEYS, (main, employee, survivor), strict=True) if file}
    tables = {
        role: {sex: _dated(rates, settings.base_year) for sex, rates in _tables_of(role, file, settings, asked).items()}
        for role, file in files.items()
    }
    is_projection = any(len(rates.years) > 1 for rates in tables[MAIN].values())
    last_year = max(int(rates.years[-1]) for rates in tables[MAIN].values()) if is_projection else settings.base_year
    return Published(tables, files, is_projection, last_year)
