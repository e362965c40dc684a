"""What a change of pension age does: whom it reaches, the years of retirement that it leaves, and what a link saves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..annuity.stage import PORTFOLIO, START_AGES
from ..errors import LongviewError
from ..methods.lifetable import Array, cohort_expectancy, inclusive
from ..pipeline import Pipeline
from ..read.people.statuses import Status
from ..read.stage import MEMBERS
from ..scenario import Scenario
from ..stress.table import Table
from .compare import Measure, funds_pension_age, what_ifs
from .pensioners import ROUNDING, years_to_start

GENERATIONS = 46  # from those who retire now to those who are starting work
USUAL_LINK = 0.6667  # two thirds, as in the Netherlands


def phased_rise(age: float, first_born: int, months: int, final_age: float) -> dict[int, float]:
    """Gives `annuity.start_ages` for a rise from `age`, by so many months for each birth year from the first on.

    >>> phased_rise(65, 1965, 9, 67)
    {1965: 65.75, 1966: 66.5, 1967: 67.0}
    """
    if final_age <= age:
        raise LongviewError(f"A rise from {age:g} cannot end at {final_age:g}. Give a higher age to rise to.")
    steps = math.ceil(round(12 * (final_age - age) / months, 6))
    return {first_born + k: float(round(min(age + (k + 1) * months / 12, final_age), 4)) for k in range(steps)}


def without_change(scenario: Scenario) -> dict[str, Any]:
    """Gives the changes that hold the pension age where it starts, or none if it is neither phased nor linked.

    Without `annuity.start_age`, it starts at the first of the phased ages.
    """
    terms = scenario.annuity
    held = dict([next(iter(terms.start_ages.items()))]) if terms.start_ages and terms.start_age is None else None
    if held == terms.start_ages and not terms.start_age_link:
        return {}
    return {"annuity.start_ages": held, "annuity.start_age_link": 0.0}


@dataclass(frozen=True)
class Reach:
    """The members whose pension a change of age `moved`, and the others by the reason why it did not."""

    moved: float
    in_payment: float
    own_start: float
    same_age: float

    @property
    def members(self) -> float:
        return self.moved + self.in_payment + self.own_start + self.same_age


def reach(run: Pipeline, unchanged: Pipeline) -> Reach:
    """Counts the members whose pension starts at another time in `run` than it does in `unchanged`."""
    portfolio, members = run.get(PORTFOLIO), run.get(MEMBERS)
    rows = portfolio.positions
    moved = np.abs(years_to_start(portfolio) - years_to_start(unchanged.get(PORTFOLIO))) > ROUNDING
    in_payment = ~moved & (portfolio.status > Status.DEFERRED)
    has_start = ~(np.isnan(members["start_age"][rows]) & np.isnan(members["start_date"][rows]))
    own_start = ~moved & ~in_payment & has_start
    groups = moved, in_payment, own_start, ~(moved | in_payment | own_start)
    return Reach(*(float(members.counts[rows][marked].sum()) for marked in groups))


def _life_by_age(table: Table, sex: str, born: Array) -> Array:
    """Gives cohort life expectancy as [generation, age from 0]. It is NaN where the table's years do not reach."""
    ages = inclusive(0, table.limit)
    rows = born[:, None] + ages - table.years[0]
    covered = (rows >= 0) & (rows < len(table.years))
    return np.where(covered, cohort_expectancy(table.whole[sex], 0)[np.where(covered, rows, 0), ages], np.nan)


def _at_ages(life: Array, ages: Array) -> Array:
    """Reads each generation's life expectancy at its own age, on a straight line between whole ages."""
    generation, whole = np.arange(len(life)), ages.astype(int)
    below, above = life[generation, whole], life[generation, np.minimum(whole + 1, life.shape[1] - 1)]
    return np.asarray(below + (ages - whole) * (above - below))


def _age_with(years: float, life: Array) -> float:
    """Gives the age at which one generation has so many years to live, or NaN if the table has no such age."""
    ages = np.flatnonzero(np.isfinite(life))
    return float(np.interp(-years, -life[ages], ages, np.nan, np.nan)) if len(ages) else np.nan


def generations(run: Pipeline) -> pd.DataFrame:
    """Tabulates, by birth year, the pension age and the years that can be expected from it on forecast rates.

    The first generation reaches the `unchanged` age in the valuation year. `phased` is the age before any link, and
    `age` after it. `years` and `years_unchanged` are the mean of the sexes, each of which has a column too. `constant`
    is the age that would give a generation the years which the first has without any change.
    """
    table, start_ages = run.table, run.get(START_AGES)
    unchanged = min(np.nan_to_num(start_ages.unchanged, nan=funds_pension_age(run)), table.limit)
    born = run.valuation_year - int(unchanged) + np.arange(GENERATIONS)
    phased, ages = (
        np.nan_to_num(by_birth(born), nan=unchanged) for by_birth in (start_ages.before_link, start_ages.of)
    )
    ages = np.minimum(ages, table.limit)
    by_sex = {sex: _life_by_age(table, sex, born) for sex in table.sexes}
    life = np.mean([by_sex[sex] for sex in table.sexes if sex != "total"] or [by_sex["total"]], axis=0)
    years_unchanged = _at_ages(life, np.full(len(born), unchanged))
    columns = {
        "unchanged": unchanged,
        "phased": phased,
        "age": ages,
        "years": _at_ages(life, ages),
        "years_unchanged": years_unchanged,
        **{sex: _at_ages(own, ages) for sex, own in by_sex.items()},
        "constant": [_age_with(years_unchanged[0], own) for own in life],
    }
    found = pd.DataFrame(columns, pd.Index(born, name="born")).dropna(subset=["years", "years_unchanged"])
    if found.empty:
        raise LongviewError(
            f"The table does not follow those who reach {unchanged:g} in {run.valuation_year} to the end of their "
            "lives. Check the pension age and the valuation date.",
            "annuity.start_age",
        )
    return found


@dataclass(frozen=True)
class LinkSaving:
    """What a `faster` improvement adds to a measure, with the pension age `unlinked` and `linked` at this `link`."""

    faster: str
    link: float
    unlinked: float
    linked: float

    @property
    def share(self) -> float:
        """The share of the cost that the link takes away. It is NaN if a faster improvement costs nothing."""
        return 1 - self.linked / self.unlinked if self.unlinked > 0 else np.nan


def link_saving(run: Pipeline, measure: Measure) -> LinkSaving:
    """Tries the faster improvement of the sensitivities with and without the run's link, or else the usual one."""
    link = run.given.annuity.start_age_link or USUAL_LINK
    name, faster = what_ifs(run.given)["faster"]

    def cost(share: float) -> float:
        base = run.vary({"annuity.start_age_link": share})
        return measure(base.vary(faster)) - measure(base)

    return LinkSaving(name, link, cost(0.0), cost(link))


def years_of(run: Pipeline, born: int) -> float:
    """Gives the years of retirement that one of the `generations` can expect, as the mean of the sexes."""
    return float(generations(run)["years"].get(born, np.nan))
