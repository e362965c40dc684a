"""The pension age of each generation: one for all, phased by birth year, or linked to life expectancy."""

from dataclasses import dataclass

import numpy as np

from ..errors import LongviewError
from ..methods.calendar import part_of_year, year_of
from ..methods.lifetable import Array, inclusive
from ..stress.table import Table
from .settings import PromiseTerms


@dataclass(frozen=True)
class StartAges:
    """The ages for those whose row gives no start, by birth year from `first_year` on, with NaN where none is set.

    `phased` are before the link, and `linked` after it. The ends of both go on for ever. `unchanged` is the age from
    which they depart: `annuity.start_age`, or else the first of the phased ones.
    """

    first_year: int
    phased: tuple[float, ...]
    linked: tuple[float, ...]
    unchanged: float

    def _for(self, ages: tuple[float, ...], birth_years: Array) -> Array:
        return np.asarray(np.array(ages)[np.clip(birth_years - self.first_year, 0, len(ages) - 1)])

    def of(self, birth_years: Array) -> Array:
        return self._for(self.linked, birth_years)

    def before_link(self, birth_years: Array) -> Array:
        return self._for(self.phased, birth_years)

    @property
    def vary(self) -> bool:
        """Whether they are phased or linked."""
        return len(self.linked) > 1

    @property
    def without_change(self) -> "StartAges":
        return StartAges(0, (self.unchanged,), (self.unchanged,), self.unchanged)


def birth_years(ages: Array, terms: PromiseTerms, births: Array | None = None) -> Array:
    """Return the years in which people of these exact ages were born, by their birth dates where those are known."""
    years = np.floor(terms.valuation_year + part_of_year(terms.date) - ages + 1e-9).astype(int)
    if births is not None and (known := ~np.isnan(births)).any():
        days = births[known].astype(int)
        years[known] = year_of(inclusive(days.min(), days.max()))[days - days.min()]  # once for each day
    return years


def period_life(table: Table, ages: Array, years: Array) -> Array:
    """Return the mean of the sexes' period life expectancies, on a straight line between whole ages and years."""
    sexes = [sex for sex in table.sexes if sex != "total"] or table.sexes
    life = np.mean([table.expectancies["period"][sex] for sex in sexes], axis=0)
    found = np.empty(len(ages))
    for age in np.unique(ages):
        at_age = [np.interp(age, table.ages, by_age) for by_age in life]
        found[ages == age] = np.interp(years[ages == age], table.years, at_age)
    return found


def _check(terms: PromiseTerms, limit: int) -> None:
    if terms.start_age_link and terms.start_age is None and not terms.start_ages:
        raise LongviewError(
            "The pension age is linked to life expectancy, but there is no pension age to start from. Give one.",
            "annuity.start_age",
        )
    year, age = max((terms.start_ages or {0: 0}).items(), key=lambda entry: entry[1])
    if age > limit:
        message = f"Those born from {year} would start at {age:g}, but nobody lives past {limit}. Lower that age."
        raise LongviewError(message, "annuity.start_ages")
    if terms.start_ages and terms.end_age is not None and terms.end_age <= age:
        message = f"For those born from {year} the pension would end at {terms.end_age}, before it starts at {age:g}."
        raise LongviewError(f"{message} Lower that age, or raise the end age.", "annuity.start_ages")


def start_ages(table: Table, terms: PromiseTerms) -> StartAges:
    """Work out each generation's pension age. docs/methods.md has the link's formula."""
    _check(terms, table.limit)
    usual, steps = np.nan if terms.start_age is None else float(terms.start_age), terms.start_ages or {}
    if not (steps or terms.start_age_link):
        return StartAges(0, (usual,), (usual,), usual)
    born = inclusive(terms.valuation_year - table.limit - 1, terms.valuation_year + 1)
    phased = np.array([usual, *steps.values()])[np.searchsorted(list(steps), born, "right")]
    linked, known = phased.copy(), ~np.isnan(phased)
    if terms.start_age_link:
        ages, now = phased[known], np.full(known.sum(), terms.valuation_year)
        # Those who have reached their age by now keep it, even if life expectancy was higher in their year.
        gain = period_life(table, ages, np.maximum(born[known] + ages, now)) - period_life(table, ages, now)
        moved = np.round(12 * (ages + terms.start_age_link * np.maximum(gain, 0))) / 12
        linked[known] = np.where(gain > 0, np.maximum(moved, ages), ages)
    unchanged = next(iter(steps.values())) if np.isnan(usual) else usual
    return StartAges(int(born[0]), tuple(phased.tolist()), tuple(linked.tolist()), float(unchanged))
