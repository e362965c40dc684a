"""A complete surface of single ages and single years, with every estimated cell marked."""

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


@dataclass(frozen=True)
class Series:
    """One population and sex. Arrays are [year, age].

    `m` is complete. `estimated` cells were not in the data; `group` gives the first age of the group that a cell was
    split from. Deaths and exposure exist only for counts, and are zero in estimated cells.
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
    """`series` holds the chosen population under its sexes' names, and any others as "population, sex".

    `sexes_offered` are all that the data has for that population. `repaired` counts the age groups that the chosen
    method could not split. `ends_at` is the age at which the data's last table says that all die.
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
        """m, with NaN in the estimated cells."""
        return np.where(self.series[key].estimated, np.nan, self.series[key].m)

    def label(self, key: str) -> str:
        series = self.series[key]
        alone = len(self.series) == len(self.sexes)
        return SEXES[series.sex] if alone else f"{series.population}, {SEXES[series.sex].lower()}"


def _some(cells: Cells, chosen: Array) -> Cells:
    return {name: values[chosen] for name, values in cells.items()}


def _cells(source: Source, population: str, sex: str, window: tuple[int, int] | None) -> Cells:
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
    return _some(columns | {"m": m, "counted": ~np.isnan(counted)}, kept)


def _split_groups(cells: Cells, method: str, first_year: int, grids: dict[str, Array]) -> int:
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


def _lay_out(cells: Cells, method: str, years: Array) -> tuple[dict[str, Array], int]:
    shape = (len(years), MAX_AGE)
    grids = {name: np.full(shape, np.nan) for name in ("m", "exposure", "published")}
    grids["group"] = np.tile(np.arange(MAX_AGE), (len(years), 1))
    grids["published"][cells["year"] - years[0], cells["age"]] = cells["ex"]
    grouped = np.isin(cells["year"], cells["year"][cells["width"] > 1])
    single, q = _some(cells, ~grouped), np.full(shape, np.nan)
    at = (single["year"] - years[0], single["age"])
    q[at], grids["m"][at] = single["q"], single["m"]
    grids["exposure"][at] = np.where(single["counted"], single["exposure"], np.nan)
    grids["m"] = np.where(np.isnan(grids["m"]), m_from_q(q, 0), grids["m"])
    return grids, _split_groups(_some(cells, grouped), method, int(years[0]), grids) if grouped.any() else 0


def single_ages(source: Source, population: str, sex: str, method: str) -> tuple[Array, Array]:
    """Consecutive years, and m[year, age] from age 0, with NaN wherever the source has none."""
    cells = _cells(source, population, sex, None)
    years = inclusive(cells["year"].min(), cells["year"].max())
    return years, _lay_out(cells, method, years)[0]["m"]


def _ends_at(source: Source, population: str, sexes: tuple[str, ...]) -> int | None:
    year, age, final = (source.frame[name].to_numpy() for name in ("year", "age", "ends"))
    tables = [source.rows(population, sex) for sex in sexes]
    ends = [age[rows][final[rows] & (year[rows] == year[rows].max(initial=0))] for rows in tables]
    return min(max(int(each.min()) for each in ends), MAX_AGE) if all(map(len, ends)) else None


def prepare(source: Source, settings: SeriesSettings, window: tuple[int, int] | None = None) -> Surface:
    """With a `window`, years outside it are never looked at."""
    sexes, main = settings.sexes, settings.population or source.populations[0]
    chosen = {sex: (main, sex) for sex in sexes}
    chosen |= {f"{other}, {sex}": (other, sex) for other in settings.group if other != main for sex in sexes}
    cells = {key: _cells(source, population, sex, window) for key, (population, sex) in chosen.items()}
    years = inclusive(min(c["year"].min() for c in cells.values()), max(c["year"].max() for c in cells.values()))
    positive = [_some(c, (c["m"] > 0) | (c["q"] > 0)) for c in cells.values()]
    ages = np.arange(max(c["age"].min() for c in cells.values()), min((c["age"] + c["width"]).max() for c in positive))
    if not len(ages):
        raise LongviewError("The chosen series have no ages in common. Choose one at a time.", "data.sexes")

    laid, repaired = {}, 0
    for key, some in cells.items():
        grids, failed = _lay_out(some, settings.ungroup, years)
        laid[key], repaired = {name: grid[:, ages] for name, grid in grids.items()}, repaired + failed
    adult = (ages >= 20) & (ages < 90) if ages[0] < 80 and ages[-1] > 30 else ages >= 0
    flags = find_flags(years, np.hstack([log_rate(laid[sex]["m"][:, adult]) for sex in sexes]))
    breaks = [flag.year for flag in flags if not flag.outlier]

    series = {}
    for key, grids in laid.items():
        m, estimated = grids["m"], np.isnan(grids["m"])
        if np.isnan(log_rate(m)).all():
            raise LongviewError(f"The data has no deaths for {key} at the ages that all series share.", "data.sexes")
        if estimated.any():
            m = np.where(estimated, np.exp(fill(years, ages, log_rate(m), breaks)), m)
        counts = np.isnan(grids["exposure"])[~estimated].mean() < 0.1
        if counts:  # exposure worked out from deaths and rates is unknown where nobody died
            estimated = estimated | np.isnan(grids["exposure"])
        exposure = np.where(estimated, 0.0, grids["exposure"]) if counts else None
        deaths = None if exposure is None else m * exposure
        series[key] = Series(*chosen[key], m, estimated, grids["group"], deaths, exposure, grids["published"])

    grouped = any(((c["width"] > 1) & (c["age"] < 90)).any() for c in cells.values())
    return Surface(
        years, ages, sexes, series, grouped, tuple(flags), source.sexes(main), repaired, _ends_at(source, main, sexes)
    )


def group_steps(surface: Surface, key: str, row: int) -> tuple[Array, Array]:
    """One year's observed age groups as a staircase: ages, and each group's central rate."""
    series = surface.series[key]
    edges = np.append(np.unique(series.group[row]).clip(surface.ages[0]), surface.ages[-1] + 1)
    rates = group_rates(surface.q(key)[row : row + 1], edges)[0]
    rates = np.where(series.estimated[row, edges[:-1] - surface.ages[0]] | (rates < TINY), np.nan, rates)
    return np.repeat(edges, 2)[1:-1] - 0.5, np.repeat(rates, 2)
