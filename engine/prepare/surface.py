"""A complete surface of single ages and single years, with every estimated cell marked."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..methods.gaps import Flag, fill, find_flags
from ..methods.lifetable import MAX_AGE, SEXES, TINY, Array, death_shares, inclusive, log_rate, m_from_q, q_from_m
from ..methods.ungroup import group_q, group_rates, ungroup
from ..read.by_age.join import Source
from ..read.cells.labels import OPEN
from .settings import SeriesSettings

Cells = dict[str, Array]  # by column; a backtest prepares many surfaces, and a data frame is slow to filter
Grids = dict[str, Array]  # "m", "exposure", "group" and "published", as [year, age]


@dataclass(frozen=True)
class Series:
    """The death rates of one population and sex. Arrays are [year, age].

    `m` is complete. `estimated` cells were not in the data; `group` gives the first age of the group that a cell was
    split from. Deaths and exposure exist only for counts, and are zero in estimated cells. `published` is the life
    expectancy that the file itself gives, where it does.
    """

    population: str
    sex: str
    m: Array
    estimated: Array
    group: Array
    deaths: Array | None
    exposure: Array | None
    published: Array


@dataclass(frozen=True)
class Surface:
    """The chosen series on one grid of single years and single ages, which is what every model is fitted to.

    `series` holds the chosen population under its sexes' names, and any others as "population, sex". `sexes_offered`
    are all that the data has for that population. `repaired` counts the age groups that the chosen method could not
    split. `ends_at` is the age at which the data's last table says that all die.
    """

    years: Array
    ages: Array
    sexes: tuple[str, ...]
    series: dict[str, Series]
    grouped: bool
    flags: tuple[Flag, ...]
    sexes_offered: tuple[str, ...]
    repaired: int
    ends_at: int | None

    @property
    def has_counts(self) -> bool:
        return all(series.deaths is not None for series in self.series.values())

    @property
    def observed_years(self) -> Array:
        return self.years[np.any([~self.series[sex].estimated.all(axis=1) for sex in self.sexes], axis=0)]

    def q(self, key: str) -> Array:
        return q_from_m(self.series[key].m, int(self.ages[0]))

    def observed(self, key: str) -> Array:
        """Return a series' m[year, age], with NaN in the estimated cells."""
        return np.where(self.series[key].estimated, np.nan, self.series[key].m)

    def label(self, key: str) -> str:
        series = self.series[key]
        alone = len(self.series) == len(self.sexes)
        return SEXES[series.sex] if alone else f"{series.population}, {SEXES[series.sex].lower()}"


def _selected(cells: Cells, chosen: Array) -> Cells:
    return {name: values[chosen] for name, values in cells.items()}


def _closed_cells(source: Source, population: str, sex: str, window: tuple[int, int] | None) -> Cells:
    """The closed cells that hold a rate: as m, or else as q."""
    cells = source.cells(population, sex)
    if cells.empty and sex == "total" and {"male", "female"} <= set(source.sexes(population)):
        both = pd.concat([source.cells(population, "male"), source.cells(population, "female")])
        cells = both.groupby(["year", "age", "width"], as_index=False)[["deaths", "exposure"]].sum(min_count=2)
        cells = cells.dropna().assign(m=np.nan, q=np.nan, ex=np.nan)
    if cells.empty:
        has = ", ".join(source.sexes(population)) or "none"
        raise LongviewError(f"{population or 'The data'} has no series for {sex}; it has: {has}.", "data.sexes")
    columns = {name: cells[name].to_numpy() for name in ("year", "age", "width", "deaths", "exposure", "m", "q", "ex")}
    year, age, width, deaths, exposure, given, q, _ = columns.values()
    counted = deaths / np.where(exposure > 0, exposure, np.nan)
    m, (first, last) = np.where(np.isnan(counted), given, counted), window or (-np.inf, np.inf)
    kept = (first <= year) & (year <= last) & (width != OPEN) & (age + width <= MAX_AGE) & ~(np.isnan(m) & np.isnan(q))
    if not ((m > 0) | (q > 0))[kept].any():
        raise LongviewError(f"The data has no deaths for {sex} at any closed age. Check the file.", "data.source")
    return _selected(columns | {"m": m, "counted": ~np.isnan(counted)}, kept)


def _split_groups(cells: Cells, method: str, first_year: int, grids: Grids) -> int:
    """Write the single ages of grouped years into `grids`. Years with the same groups are split together."""
    year, age, width = (cells[name] for name in ("year", "age", "width"))
    m, q, deaths, exposure = (cells[name] for name in ("m", "q", "deaths", "exposure"))
    cuts = np.flatnonzero((np.diff(year) != 0) | (age[:-1] + width[:-1] != age[1:])) + 1
    layouts: dict[tuple[int, ...], list[Array]] = {}
    for run in np.split(np.arange(len(year)), cuts):
        layouts.setdefault((*age[run], age[run[-1]] + width[run[-1]]), []).append(run)
    repaired = 0
    for layout, runs in layouts.items():
        edges, at = np.array(layout), np.array(runs)
        widths = np.diff(edges)
        probabilities = np.where(cells["counted"][at], np.nan, q[at])
        if np.isnan(probabilities).any():
            rates = np.where(np.isnan(m[at]), -np.log1p(-np.nan_to_num(probabilities)) / widths, m[at])
            probabilities = np.where(np.isnan(probabilities), group_q(rates, edges), probabilities)
        single, failed = ungroup(method, probabilities, edges)
        repaired += failed
        block = np.ix_(year[at[:, 0]] - first_year, np.arange(edges[0], edges[-1]))
        grids["m"][block] = rate = m_from_q(single, int(edges[0]))
        grids["group"][block] = np.repeat(edges[:-1], widths)
        # A group's exposure is shared out as in the life table, and its deaths follow the single-age rates.
        lived = np.maximum(death_shares(single)[:, :-1] / rate, 1e-300)
        share = lived / np.repeat(np.add.reduceat(lived, edges[:-1] - edges[0], axis=1), widths, axis=1)
        grids["exposure"][block] = share * np.repeat(np.where(np.isnan(deaths[at]), np.nan, exposure[at]), widths, 1)
    return repaired


def _lay_out(cells: Cells, method: str, years: Array) -> tuple[Grids, int]:
    """The cells on grids from age 0, and the number of age groups that the method could not split."""
    shape = (len(years), MAX_AGE)
    grids = {name: np.full(shape, np.nan) for name in ("m", "exposure", "published")}
    grids["group"] = np.tile(np.arange(MAX_AGE), (len(years), 1))
    grids["published"][cells["year"] - years[0], cells["age"]] = cells["ex"]
    grouped = np.isin(cells["year"], cells["year"][cells["width"] > 1])
    single, q = _selected(cells, ~grouped), np.full(shape, np.nan)
    at = (single["year"] - years[0], single["age"])
    q[at], grids["m"][at] = single["q"], single["m"]
    grids["exposure"][at] = np.where(single["counted"], single["exposure"], np.nan)
    grids["m"] = np.where(np.isnan(grids["m"]), m_from_q(q, 0), grids["m"])
    if not grouped.any():
        return grids, 0
    return grids, _split_groups(_selected(cells, grouped), method, int(years[0]), grids)


def single_ages(source: Source, population: str, sex: str, method: str) -> tuple[Array, Array]:
    """Return consecutive years, and m[year, age] from age 0, with NaN wherever the source has none."""
    cells = _closed_cells(source, population, sex, None)
    years = inclusive(cells["year"].min(), cells["year"].max())
    return years, _lay_out(cells, method, years)[0]["m"]


def _ends_at(source: Source, population: str, sexes: tuple[str, ...]) -> int | None:
    """The age by which the last year's table of every sex has said that all die, or None if one does not say so."""
    year, age, says_end = (source.frame[name].to_numpy() for name in ("year", "age", "ends"))
    ends = []
    for sex in sexes:
        rows = source.rows(population, sex)
        final_ages = age[rows][says_end[rows] & (year[rows] == year[rows].max(initial=0))]
        if not len(final_ages):
            return None
        ends.append(int(final_ages.min()))
    return min(max(ends), MAX_AGE)


def _chosen_series(main: str, settings: SeriesSettings) -> dict[str, tuple[str, str]]:
    """The population and sex of each series, under its key in the surface."""
    chosen = {sex: (main, sex) for sex in settings.sexes}
    for other in settings.group:
        if other != main:
            chosen |= {f"{other}, {sex}": (other, sex) for sex in settings.sexes}
    return chosen


def _years_of_any(series: Collection[Cells]) -> Array:
    return inclusive(min(cells["year"].min() for cells in series), max(cells["year"].max() for cells in series))


def _ages_of_all(series: Collection[Cells]) -> Array:
    """The ages that every series covers. A series ends with the last age or group in which it has deaths."""
    first = max(cells["age"].min() for cells in series)
    end = min((cells["age"] + cells["width"])[(cells["m"] > 0) | (cells["q"] > 0)].max() for cells in series)
    if end <= first:
        raise LongviewError("The chosen series have no ages in common. Choose one at a time.", "data.sexes")
    return np.arange(first, end)


def _breaks_and_outliers(years: Array, ages: Array, m_by_sex: list[Array]) -> list[Flag]:
    """They are judged on the ages from 20 to 89, or on all the ages of data that has few of those."""
    if ages[0] < 80 and ages[-1] > 30:
        m_by_sex = [m[:, (ages >= 20) & (ages < 90)] for m in m_by_sex]
    return find_flags(years, np.hstack([log_rate(m) for m in m_by_sex]))


def _completed(population: str, sex: str, grids: Grids, years: Array, ages: Array, breaks: list[int]) -> Series:
    """The series with its missing rates estimated. It has counts if over 90% of its rates have an exposure."""
    m, estimated = grids["m"], np.isnan(grids["m"])
    if estimated.any():
        m = np.where(estimated, np.exp(fill(years, ages, log_rate(m), breaks)), m)
    deaths = exposure = None
    # Exposure that was worked out from deaths and rates is unknown where nobody died.
    lacks_exposure = np.isnan(grids["exposure"])
    if lacks_exposure[~estimated].mean() < 0.1:
        estimated = estimated | lacks_exposure
        exposure = np.where(estimated, 0.0, grids["exposure"])
        deaths = m * exposure
    return Series(population, sex, m, estimated, grids["group"], deaths, exposure, grids["published"])


def _has_age_groups(cells: Cells) -> bool:
    """Groups from age 90 do not count."""
    return bool(((cells["width"] > 1) & (cells["age"] < 90)).any())


def prepare(source: Source, settings: SeriesSettings, window: tuple[int, int] | None = None) -> Surface:
    """Put the chosen series on one grid, with their age groups split and their missing cells estimated.

    With a `window`, years outside it are never looked at, so a backtest cannot see the years that it forecasts.
    """
    main = settings.population or source.populations[0]
    chosen = _chosen_series(main, settings)
    cells = {key: _closed_cells(source, population, sex, window) for key, (population, sex) in chosen.items()}
    years, ages = _years_of_any(cells.values()), _ages_of_all(cells.values())

    grids, repaired = {}, 0
    for key in chosen:
        from_age_0, not_split = _lay_out(cells[key], settings.ungroup, years)
        grids[key] = {name: grid[:, ages] for name, grid in from_age_0.items()}
        repaired += not_split

    flags = _breaks_and_outliers(years, ages, [grids[sex]["m"] for sex in settings.sexes])
    breaks = [flag.year for flag in flags if not flag.outlier]
    series = {}
    for key, (population, sex) in chosen.items():
        if np.isnan(log_rate(grids[key]["m"])).all():
            raise LongviewError(f"The data has no deaths for {key} at the ages that all series share.", "data.sexes")
        series[key] = _completed(population, sex, grids[key], years, ages, breaks)

    return Surface(
        years,
        ages,
        settings.sexes,
        series,
        grouped=any(map(_has_age_groups, cells.values())),
        flags=tuple(flags),
        sexes_offered=source.sexes(main),
        repaired=repaired,
        ends_at=_ends_at(source, main, settings.sexes),
    )


def group_steps(surface: Surface, key: str, row: int) -> tuple[Array, Array]:
    """Return one year's observed age groups as a staircase to draw: ages, and each group's central rate."""
    series = surface.series[key]
    edges = np.append(np.unique(series.group[row]).clip(surface.ages[0]), surface.ages[-1] + 1)
    rates = group_rates(surface.q(key)[row : row + 1], edges)[0]
    rates = np.where(series.estimated[row, edges[:-1] - surface.ages[0]] | (rates < TINY), np.nan, rates)
    return np.repeat(edges, 2)[1:-1] - 0.5, np.repeat(rates, 2)
