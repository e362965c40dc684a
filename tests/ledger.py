"""A small simulated fund, valued by plain sums that a reader can check. Only death rates come from the engine.

Ages are whole on 1 January 2027, and pensions are paid yearly in advance and rise by 1% a year.
"""

from collections import namedtuple
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

from engine.simulation.borrowed import Borrowed
from engine.simulation.futures import Futures
from engine.simulation.payments import simulated_q
from engine.stress.stage import TABLE_MAKER

YEAR, INCREASE, TIMES = 2027, 0.01, np.arange(80)
TERMS = {"annuity.valuation_date": f"{YEAR}-01-01", "annuity.indexation": INCREASE}
Group = namedtuple("Group", "sex age pension count status start share")
GROUPS = [
    Group("male", 70, 12_000, 300, "in payment", 70, 0.5),
    Group("female", 88, 9_000, 400, "in payment", 88, 0),
    Group("female", 55, 7_000, 150, "deferred", 65, 0),
    Group("male", 72, 90_000, 5, "in payment", 72, 0),
    Group("female", 78, 5_000, 45, "dependant", 78, 0),
]
MEMBER_FILE = "sex,age,pension,count,status,start age,spouse share\n" + "".join(
    ",".join(map(str, group)) + "\n" for group in GROUPS
)
STUDIED_AGES = np.arange(60, 96)


def one_life(sex, age=65):
    return [Group(sex, age, 1, 1, "in payment", age, 0)]


def rates_of(table):
    return lambda sex, year, age: table.whole[sex][year - table.years[0], min(age, table.limit)]


def future_rates(run):
    """Gives the same with one q for each simulated future."""
    table, table_maker, years = run.table, run.get(TABLE_MAKER), (YEAR + TIMES).tolist()
    forecast = run.scenario.forecast
    futures = Futures(run.fit, run.projection, run.surface.sexes, forecast.paths, forecast.seed, years[-1])
    if run.published:
        futures = Borrowed(futures, run.basis, forecast.taper_ages)
    q = {year: simulated_q(futures, table_maker, table, year, 0, table.limit) for year in years}
    return lambda sex, year, age: q[year][sex][:, min(age, table.limit)].astype(float)


def makeham(sex, age):
    """Gives q in a made-up published table that ends at 115."""
    return 1.0 if age >= 115 else round(1 - np.exp(-2e-4 - {"male": 2e-5, "female": 1.3e-5}[sex] * 1.1**age), 7)


TABLE_FILE = "age,male qx,female qx\n" + "".join(
    f"{age},{makeham('male', age):.7f},{makeham('female', age):.7f}\n" for age in range(20, 116)
)


def study_file(ratio, exposure):
    """Writes the experience of a fund whose death rates are exactly `ratio` times that table's."""
    rows = [
        f"{sex},2018,{age},{deaths:.6f},{exposure}\n"
        for sex in ("male", "female")
        for age, deaths in zip(STUDIED_AGES, studied_deaths(sex, ratio, exposure), strict=True)
    ]
    return "sex,year,age,deaths,exposure\n" + "".join(rows)


def studied_deaths(sex, ratio, exposure):
    q = np.array([makeham(sex, age) for age in STUDIED_AGES])
    return ratio * exposure * q / (1 - q / 2)


@dataclass(frozen=True)
class Ledger:
    """`q` is a function of sex, year and age. `spot` is the rate of interest, or one for each of TIMES."""

    q: object
    spot: object = 0.03
    groups: tuple = tuple(GROUPS)
    static: bool = False

    def but(self, **changes):
        return replace(self, **changes)

    def of(self, **traits):
        """Keeps the groups that have these traits."""
        return self.but(groups=[group for group in self.groups if traits.items() <= group._asdict().items()])

    @property
    def discount(self):
        return (1 + self.spot) ** -TIMES.astype(float)

    def alive(self, sex, age):
        """Gives the chance of being alive at each of TIMES, which are the last axis."""
        q = np.array([self.q(sex, YEAR if self.static else YEAR + t, age + t) for t in TIMES])
        return np.concatenate([np.ones_like(q[:1]), np.cumprod(1 - q, axis=0)[:-1]]).T

    def expectancy(self, sex, age=65):
        return self.alive(sex, age).sum(axis=-1) - 0.5

    def _couple(self, group):
        spouse = ("female", group.age - 3) if group.sex == "male" else ("male", group.age + 3)
        due = group.pension * (1 + INCREASE) ** TIMES * (group.age + TIMES >= group.start)
        return self.alive(group.sex, group.age), self.alive(*spouse), due

    @cached_property
    def payments(self):
        total = 0
        for group in self.groups:
            member, spouse, due = self._couple(group)
            total = total + group.count * due * (member + group.share * (1 - member) * spouse)
        return total

    @property
    def value(self):
        return self.payments @ self.discount

    def price(self, sex, age=65):
        return self.but(groups=one_life(sex, age)).value

    @property
    def duration(self):
        return self.payments @ (TIMES * self.discount) / self.value

    def held_by_largest(self, share):
        left, held = share * sum(group.count for group in self.groups), 0
        for group in sorted(self.groups, key=lambda group: -group.pension):
            taken = min(group.count, left)
            held, left = held + self.but(groups=[group._replace(count=taken)]).value, left - taken
        return held / self.value

    @cached_property
    def individual(self):
        """The standard deviation of the cost, over every pair of years in which a member and a spouse can die."""
        variance = 0
        for group in self.groups:
            member, spouse, due = self._couple(group)
            paid_by = np.cumsum(due * self.discount)
            cost = paid_by[:, None] + group.share * np.maximum(paid_by - paid_by[:, None], 0)
            chance = np.outer(-np.diff(member, append=0), -np.diff(spouse, append=0))
            variance += group.count * ((chance * cost**2).sum() - (chance * cost).sum() ** 2)
        return np.sqrt(variance)

    def _slope(self, sex, shape):
        """Gives the value's slope in one sex's ln m, where each age moves by its `shape`."""

        def moved(of, year, age):
            q = self.q(of, year, age)
            m = q / (1 - q / 2) * np.exp(1e-5 * shape(age))
            return m / (1 + m / 2) if of == sex and q < 1 else q

        return (self.but(q=moved).value - self.value) / 1e-5

    def estimation_terms(self, ratio, exposure):
        """For the fund of `study_file` under one ratio, gives the shift that credibility leaves out, and the standard
        deviations from the chance in the deaths, from the fading at the oldest ages, and from the regression's shape.
        """

        def kept(age):
            return 1 - np.clip((age - 90) / 30, 0, 1) ** 2

        def u(age):
            return np.clip((age - 75) / 20, -1, 1)

        shift = variance = fading = shape = 0
        for sex in ("male", "female"):
            deaths = studied_deaths(sex, ratio, exposure)
            used = 1 + min(np.sqrt(deaths.sum() / 1082), 1) * (ratio - 1)
            slopes = np.array([self._slope(sex, kept), self._slope(sex, lambda age: kept(age) * u(age))])
            design = np.array([np.ones(len(deaths)), u(STUDIED_AGES)])
            information = design * deaths @ design.T + np.diag([1, 0.07**-2])
            variance += slopes @ np.linalg.solve(information, slopes)
            shift += slopes[0] * np.log(ratio / used)
            fading += self._slope(sex, lambda age: 1 - kept(age)) * np.log(used)
            shape += 0.013 * slopes[0]
        return shift, np.sqrt(variance), abs(fading), abs(shape)


def estimation(shift, *deviations):
    """Gives the standard deviation whose 90% range about zero holds nine in ten of the true errors."""
    errors = NormalDist(shift, np.linalg.norm(deviations))
    return brentq(lambda end: errors.cdf(end) - errors.cdf(-end) - 0.9, 0, 1e10) / norm.ppf(0.95)


def cost_at(chance, futures, deviation):
    """Gives the cost that is not passed with this chance, when a normal error is added to any one of the futures."""
    return brentq(lambda cost: norm.cdf(cost, futures, deviation).mean() - chance, 0, 1e10)
