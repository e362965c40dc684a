"""The step from the mortality basis in force to a proposed one, in four parts that add up.

A published and a fitted basis share no settings, so it is their finished tables that are taken apart. ln m is the sum
of today's level, the improvement after today, the pandemic's effect and the shape of the oldest ages.
"""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..annuity.factors import unit_pensions
from ..annuity.liability import promised, row_values
from ..annuity.pensions import present_values
from ..annuity.settings import DateAsked, Terms, keeps_value
from ..annuity.stage import PORTFOLIO, START_AGES
from ..annuity.valued_rows import Coverage
from ..closure.stage import RULE
from ..errors import LongviewError
from ..fit.stage import FIT
from ..methods.calendar import part_of_year
from ..methods.lifetable import SEXES, Array, inclusive
from ..pipeline import Pipeline
from ..published.tables import MAIN
from ..read.stage import MEMBERS
from ..stress.table import Table
from .compare import best_estimate, pension_age
from .pandemic import LEFT_OUT, standpoints

OLDEST_FROM = 90  # or from where a law takes over, if that is earlier
LEAST_Q = 1e-12
PARTS = ("level", "improvement", "pandemic", "oldest")


def serving_sex(run: Pipeline, sex: str) -> str:
    """Says which of a basis's tables serves a sex: its own, or else that of both sexes together."""
    if found := next((name for name in (sex, "total") if name in run.table.sexes), None):
        return found
    raise LongviewError(
        f"The basis in force has no table for “{SEXES[sex]}”, which the proposed one has, so the same people cannot be "
        "valued on both. Give both bases the same sexes."
    )


def redated(run: Pipeline, date: datetime.date) -> Pipeline:
    return run.vary({"annuity.valuation_date": date, "annuity.valuation_year": None})


def without_pandemic(run: Pipeline) -> Pipeline:
    """Gives the basis with the pandemic's years left out of its fit. One that has none to leave out stays as it is."""
    views = standpoints(run) if run.rests_on(FIT) else {}
    return views[LEFT_OUT].run if views else run


def _on_date(q: Array, row: int, date: datetime.date) -> Array:
    return np.asarray(q[row] + part_of_year(date) * (q[row + 1] - q[row]))


def _rates(run: Pipeline, role: str, sex: str, years: Array) -> Array:
    """Gives q[year, age] as the basis uses it. A static table stays that of its own valuation date."""
    table = run.table
    q = table.roles.get(role, table.whole)[serving_sex(run, sex)]
    if run.terms.basis == "period":
        return np.tile(_on_date(q, table.row(run.valuation_year), run.terms.date), (len(years), 1))
    return np.asarray(q[np.minimum(years - table.years[0], len(q) - 1)])


def _log_m(q: Array) -> Array:
    q = np.clip(q, LEAST_Q, 1.0)
    return np.asarray(np.log(q / (1 - q / 2)))


@dataclass(frozen=True)
class Layers:
    """One table taken apart. The four layers add up to ln m[year, age], and `all_die` marks where q is 1."""

    level: Array
    improvement: Array
    pandemic: Array
    oldest: Array
    all_die: Array

    @classmethod
    def of(cls, q: Array, ordinary: Array, date: datetime.date, oldest_from: int, limit: int) -> "Layers":
        """Takes q apart, given the `ordinary` q that the basis would have without the pandemic."""
        ages = inclusive(0, limit)
        # Certain death says nothing of level or trend, so past its own limit a table goes on as at its last living age.
        whole, plain = (_log_m(rates[:, np.minimum(ages, rates.shape[1] - 2)]) for rates in (q, ordinary))
        today = _on_date(plain, 0, date)
        level = today[np.minimum(ages, oldest_from - 1)]
        return cls(level, plain - today, whole - plain, today - level, q[:, np.minimum(ages, q.shape[1] - 1)] >= 1)

    def taking(self, other: "Layers", parts: tuple[str, ...]) -> "Layers":
        """Gives these layers with some of another's in their place. The age limit goes with the oldest ages."""
        names = (*parts, "all_die") if "oldest" in parts else parts
        return replace(self, **{name: getattr(other, name) for name in names})

    @property
    def q(self) -> Array:
        m = np.minimum(np.exp(self.level + self.improvement + self.pandemic + self.oldest), 2.0)
        return np.where(self.all_die, 1.0, m / (1 + m / 2))


@dataclass(frozen=True)
class Figures:
    """What one table gives: life expectancy and the price of 1 a year by sex, and any members' liability."""

    expectancy: dict[str, float]
    price: dict[str, float]
    liability: float | None

    @property
    def amount(self) -> float:
        """The liability, or without members the price for the first sex."""
        return next(iter(self.price.values())) if self.liability is None else self.liability


@dataclass(frozen=True, eq=False)
class BasisChange:
    """Two mortality bases without stress, valued on the members, terms and date of the `proposed` one."""

    in_force: Pipeline
    proposed: Pipeline

    @classmethod
    def between(cls, in_force: Pipeline, proposed: Pipeline) -> "BasisChange":
        in_force, proposed = best_estimate(in_force), best_estimate(proposed)
        if in_force.table.years[0] > proposed.valuation_year:
            in_force = redated(in_force, proposed.terms.date)
        return cls(in_force, proposed)

    @property
    def runs(self) -> tuple[Pipeline, Pipeline]:
        return self.in_force, self.proposed

    @property
    def age(self) -> int:
        return pension_age(self.proposed)

    @property
    def oldest_from(self) -> int:
        return min(OLDEST_FROM, *(run.get(RULE).from_age for run in self.runs))

    @property
    def _terms(self) -> Terms:
        """A static basis is already written into its table, so every table is followed year by year."""
        return replace(self.proposed.terms, basis="cohort")

    @cached_property
    def _layers(self) -> dict[tuple[str, str], list[Layers]]:
        """Each role's and sex's layers, in force and proposed, on the same years and ages."""
        date, limit = self.proposed.terms.date, max(run.table.limit for run in self.runs)
        years = inclusive(date.year, date.year + limit + 1)
        pairs = [(run, without_pandemic(run)) for run in self.runs]
        return {
            (role, sex): [
                Layers.of(_rates(run, role, sex, years), _rates(plain, role, sex, years), date, self.oldest_from, limit)
                for run, plain in pairs
            ]
            for role in dict.fromkeys([*self.proposed.table.roles, *self.in_force.table.roles])
            for sex in self.proposed.table.sexes
        }

    def _table(self, parts: tuple[str, ...]) -> Table:
        """Gives the table in force, with these parts of the proposed one. The effect of a pension's size and the rule
        for spouses go with the level."""
        roles: dict[str, dict[str, Array]] = {}
        for (role, sex), (old, new) in self._layers.items():
            roles.setdefault(role, {})[sex] = old.taking(new, parts).q
        own, source, whole = self.proposed.table, self.runs["level" in parts], roles.pop(MAIN)
        years, ages = whole[own.sexes[0]].shape
        if tilt := source.table.tilt:
            sexes = [source.table.sexes.index(serving_sex(source, sex)) for sex in own.sexes]
            tilt = replace(tilt, factors=tilt.factors[sexes][..., np.minimum(np.arange(ages), source.table.limit)])
        return replace(
            own,
            years=self.proposed.valuation_year + np.arange(years),
            ages=inclusive(own.ages[0], ages - 1),
            whole=whole,
            others=roles,
            survivor_rule=source.table.survivor_rule,
            tilt=tilt,
        )

    @cached_property
    def tables(self) -> list[Table]:
        """The table in force, and then the table after each part. The last is the proposed one."""
        return [self._table(PARTS[:count]) for count in range(len(PARTS) + 1)]

    def _liability(self, table: Table) -> float:
        run, terms = self.proposed, self._terms
        covered, keeping = Coverage.of(table, run.get(START_AGES)), table if keeps_value(run.given) else None
        portfolio = promised(run.get(MEMBERS), covered, terms, run.settings(DateAsked), keeping, terms)
        values = row_values(portfolio, present_values(portfolio.pensions, table, terms, by_year=False).of_one)
        # A higher age limit must not bring in rows that the present valuation leaves out.
        return float(values[np.isin(portfolio.positions, run.get(PORTFOLIO).positions)].sum())

    def _prices(self, table: Table) -> dict[str, float]:
        # A pension age that follows life expectancy is a term, so it is the proposed table's on both sides.
        pensions = unit_pensions(replace(self.proposed.table, ages=table.ages), self._terms, np.array([self.age]))
        of_one = present_values(pensions, table, self._terms, by_year=False).of_one
        values = np.sum([amounts * of_one[payee] for payee, amounts in pensions.amounts.items()], axis=0)
        return dict(zip(table.sexes, values.reshape(-1, len(table.sexes)).sum(axis=0).tolist(), strict=True))

    def _figures(self, table: Table) -> Figures:
        return Figures(
            {sex: float(table.expectancy(sex, self.age, "cohort")[0]) for sex in table.sexes},
            self._prices(table),
            self._liability(table) if self.proposed.has(PORTFOLIO) else None,
        )

    @cached_property
    def steps(self) -> list[Figures]:
        """The figures on each of the `tables`."""
        return [self._figures(table) for table in self.tables]

    def figures_on(self, other: Pipeline) -> Figures:
        """Values the same members, on the same terms, on a third basis."""
        third = BasisChange(other, self.proposed)
        return third._figures(third._table(()))
