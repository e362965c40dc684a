"""The cohort-ratio method of Mazouch and Hulíková Tesárková: a generation's rates grow with age as its elders' did."""

from dataclasses import dataclass

import numpy as np

from ..errors import LongviewError
from ..fit.settings import FitSettings
from ..methods.lifetable import Array, inclusive, log_rate, period_expectancy, q_from_m, survivors
from ..notices import Notice
from ..pipeline import Pipeline
from ..prepare.surface import Surface
from ..stress.table import Table


@dataclass(frozen=True)
class Generations:
    """This holds one sex's death rates along each generation, as m[cohort, age] with NaN where unknown. `estimated`
    knows only what was known at the first age; `updated` starts from the last age at which each cohort has been
    seen."""

    born: Array
    ages: Array
    observed: Array
    estimated: Array
    updated: Array

    def expectancy(self, m: Array) -> Array:
        """Gives the years that each cohort lives from the first age to the end of the last."""
        return period_expectancy(q_from_m(m, int(self.ages[0])), int(self.ages[0]))[:, 0]

    def survival(self, m: Array) -> Array:
        return survivors(q_from_m(m, int(self.ages[0])))

    @property
    def errors(self) -> Array:
        """These are the estimated over the observed years lived, less 1, and NaN until a cohort passes the last age."""
        return self.expectancy(self.estimated) / self.expectancy(self.observed) - 1

    @property
    def complete(self) -> Array:
        """This marks the cohorts that have both an estimate and a whole observed life to test it on."""
        return np.isfinite(self.errors)

    @property
    def estimable(self) -> Array:
        return np.isfinite(self.expectancy(self.estimated))

    @property
    def mean_miss(self) -> float:
        return float(np.abs(self.errors[self.complete]).mean())

    def share_within(self, error: float) -> float:
        return float((np.abs(self.errors[self.complete]) < error).mean())

    @property
    def latest(self) -> tuple[int, float]:
        """This is the birth year of the youngest cohort that has an estimate, and its years to live."""
        return int(self.born[self.estimable][-1]), float(self.expectancy(self.estimated)[self.estimable][-1])

    def living(self, year: int) -> Array:
        """Marks the cohorts that have an estimate and had not passed the last age shortly before `year`."""
        return np.asarray(self.estimable & ~self.complete & (self.born + self.ages[-1] >= year - 3))


@dataclass(frozen=True)
class CohortStudy:
    """This holds each sex's generations, as estimated from the years up to `until`."""

    sexes: dict[str, Generations]
    until: int
    notices: tuple[Notice, ...]

    @property
    def tested(self) -> int:
        """This is the number of complete generations that every sex has."""
        return min(int(generations.complete.sum()) for generations in self.sexes.values())

    @property
    def mean_miss(self) -> float:
        return float(np.mean([generations.mean_miss for generations in self.sexes.values()]))


def usual_last_age(surface: Surface, start: int) -> int:
    """Chooses the last age to study: the paper's 99, unless the data is seldom observed or too short to test that
    far."""
    seen = (~surface.series[surface.sexes[0]].estimated).sum(axis=0)
    return int(min(99, surface.ages[seen >= 0.5 * seen.max()][-1], start + max(len(surface.years) - 15, 5)))


def diagonals(surface: Surface, sex: str, ages: Array, until: int) -> tuple[Array, Array]:
    """Reads the rates along each generation, and gives the birth years and m[cohort, age]. A year that the data lacks
    altogether is taken from the filled surface."""
    series = surface.series[sex]
    m = np.where(series.estimated & ~series.estimated.all(axis=1, keepdims=True), np.nan, series.m)
    m[surface.years > until] = np.nan
    born = inclusive(surface.years[0] - ages[-1], surface.years[-1] - ages[0])
    rows = born[:, None] + ages - surface.years[0]
    inside = (rows >= 0) & (rows < len(m))
    return born, np.where(inside, m[np.clip(rows, 0, len(m) - 1), ages - surface.ages[0]], np.nan)


def mean_ratios(m: Array, count: int, weight: float) -> Array:
    """Gives, as [cohort, age], the weighted mean of m(x) / m(x−1) over that cohort and the `count` − 1 before it.

    A cohort whose ratio is unknown, or involves a zero, is passed over; at least half of them must remain.
    """
    ratios = np.pad(np.exp(np.diff(log_rate(m), axis=1)), ((count - 1, 0), (1, 0)), constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(ratios, count, axis=0)
    weights = weight ** np.arange(count)[::-1] * ~np.isnan(windows)
    enough = (~np.isnan(windows)).sum(axis=-1) >= count / 2
    return np.nansum(windows * weights, axis=-1) / np.where(enough, weights.sum(axis=-1), np.nan)


def _carry(m: Array, ratios: Array, last_seen: Array) -> Array:
    """Carries each cohort's rates on from the position `last_seen`, by the ratios that were known by then."""
    carried, cohorts = m.copy(), np.arange(len(m))
    for x in range(1, m.shape[1]):
        elder = cohorts - (x - last_seen)
        ratio = np.where(elder >= 0, ratios[np.clip(elder, 0, len(m) - 1), x], np.nan)
        carried[:, x] = np.where(x > last_seen, carried[:, x - 1] * ratio, carried[:, x])
    return carried


def cohort_ratios(
    surface: Surface, sex: str, start: int, end: int, count: int, weight: float, until: int = 9999
) -> Generations:
    """Estimates every generation's rates from `start` to `end`. Years after `until` are taken as not yet known."""
    if not surface.ages[0] <= start < end <= surface.ages[-1]:
        raise LongviewError(
            f"The data covers ages {surface.ages[0]}–{surface.ages[-1]}. Choose a start age and a "
            "higher last age within them."
        )
    ages = inclusive(start, end)
    born, m = diagonals(surface, sex, ages, until)
    ratios = mean_ratios(m, count, weight)
    usable = np.where(m > 0, m, np.nan)
    last_seen = len(ages) - 1 - np.argmax(~np.isnan(usable[:, ::-1]), axis=1)
    estimated = _carry(usable, ratios, np.zeros(len(m), int))
    if np.isnan(estimated).any(axis=1).all():
        raise LongviewError(
            f"No generation has {count} predecessors observed at every age from {start} to {end}. "
            "Use fewer cohorts or a lower last age, or a longer history."
        )
    return Generations(born, ages, m, estimated, _carry(m, ratios, last_seen))


def study_cohorts(run: Pipeline, start: int, end: int, count: int, weight: float) -> CohortStudy:
    """Applies the method to each sex, on the data up to the last year that has weight."""
    data, weights, notices = run.surface, run.settings(FitSettings).year_weights, []
    until = max((year for year in data.years.tolist() if weights.get(year, 1) > 0), default=int(data.years[-1]))
    if data.grouped or len(data.observed_years) < len(data.years):
        text = (
            "These generations are read from rates interpolated between age groups or years, so they were "
            "not really observed one by one, and a filled year draws on later ones."
        )
        notices.append(Notice("generations-interpolated", text, True))
    sexes = {sex: cohort_ratios(data, sex, start, end, count, weight, until) for sex in data.sexes}
    return CohortStudy(sexes, until, tuple(notices))


def scenario_rates(table: Table, sex: str, study: Generations) -> Array:
    """Reads the table's m along the study's generations and ages. It is NaN before the table's first year or age."""
    rows, columns = (
        study.born[:, None] + study.ages - table.years[0],
        np.minimum(study.ages, table.limit) - table.ages[0],
    )
    inside = (rows >= 0) & (rows < len(table.years)) & (columns >= 0)
    return np.where(inside, table.m(sex)[np.clip(rows, 0, len(table.years) - 1), np.maximum(columns, 0)], np.nan)
