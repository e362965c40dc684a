"""The liability's longevity risk: from the trend, from individual lives, and from the fund's own adjustment."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ..annuity.liability import row_values
from ..annuity.pensions import pooled, present_values
from ..annuity.portfolio import Portfolio
from ..annuity.settings import Terms
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..annuity.variance import individual_variance
from ..declare import Stage, Step
from ..experience.error import error_of, last_departure
from ..experience.pension import age_scale, fade
from ..experience.settings import StudySettings
from ..experience.stage import EXPERIENCE
from ..experience.study import Experience
from ..methods.calendar import day_of
from ..methods.lifetable import Array, inclusive, scaled
from ..pipeline import Pipeline
from ..read.people.members import Members
from ..read.stage import MEMBERS
from ..stress.stage import TABLE
from ..stress.table import Table
from .ranges import Outcomes, simulated_liability, simulates

STEP = 0.05  # in ln m, for the liability's slope
MISFIT = 0.013  # in ln m: no regression has the true shape, however many the deaths
NORMAL = NormalDist()


@dataclass(frozen=True)
class Risk:
    """Holds the three standard deviations in money, and the `outcomes` of all three together. Without simulated
    futures there is no `trend`."""

    trend: float | None
    individual: float
    estimation: float
    outcomes: Outcomes

    @property
    def total(self) -> float:
        return float(np.linalg.norm([self.trend or 0.0, self.individual, self.estimation]))


def _moved(table: Table, sex: str, log_factor: Array) -> Table:
    """Gives the table with one sex's ln m moved by this much at each age."""
    whole, *others = ({**by_sex, sex: scaled(by_sex[sex], np.exp(log_factor))} for by_sex in table.roles.values())
    return replace(table, whole=whole, others=dict(zip(table.others, others, strict=True)))


def _estimation(portfolio: Portfolio, members: Members, table: Table, experience: Experience, terms: Terms) -> float:
    """Carries the adjustment's error into money, through the liability's slope in each of its coefficients. That the
    adjustment fades at the oldest ages is an assumption, so what it would do otherwise counts as one standard
    deviation too."""
    pensions, ages, effect = pooled(portfolio.pensions), inclusive(0, table.limit), experience.effect
    logs = experience.compared.footing.logs(members["pension"][portfolio.positions], day_of(terms.date))

    def values(on: Table) -> Array:
        return row_values(portfolio, present_values(pensions, on, terms, by_year=False).of_one)

    base, shapes = values(table), (fade(ages), fade(ages) * age_scale(ages), 1 - fade(ages))
    by_level, by_age, by_pension, unfaded = [], [], 0.0, 0.0
    for sex in experience.sexes:
        level, slope, oldest = ((values(_moved(table, sex, STEP * shape)) - base) / STEP for shape in shapes)
        by_level.append(level.sum())
        by_age.append(slope.sum())
        by_pension += level @ effect.size(sex, logs) if effect and sex in effect.slopes else 0.0
        unfaded += oldest @ last_departure(experience, sex, logs)
    error, slopes = error_of(experience), np.array([*by_level, *by_age, by_pension])
    variance = slopes @ error.covariance @ slopes + unfaded**2 + (MISFIT * sum(by_level)) ** 2
    return covering(float(slopes @ error.mean), float(np.sqrt(variance)))


def covering(shift: float, deviation: float) -> float:
    """Finds the standard deviation whose range about zero holds nine in ten of a normal distribution about `shift`."""
    low, high = 0.0, abs(shift) + 2 * deviation
    for _ in range(40 if deviation else 0):
        middle = (low + high) / 2
        held = NORMAL.cdf((middle - shift) / deviation) - NORMAL.cdf((-middle - shift) / deviation)
        low, high = (middle, high) if held < 0.9 else (low, middle)
    return high / NORMAL.inv_cdf(0.95)


def _own_risks(
    portfolio: Portfolio,
    members: Members,
    table: Table,
    experience: Experience | None,
    settings: StudySettings,
    terms: Terms,
) -> tuple[float, float]:
    individual = float(np.sqrt(individual_variance(portfolio, members.counts[portfolio.positions], table, terms)))
    if experience is None or settings.method == "none":
        return individual, 0.0
    return individual, _estimation(portfolio, members, table, experience, terms)


OWN_RISKS = Stage("analysis.risks", Step(_own_risks, PORTFOLIO, MEMBERS, TABLE, EXPERIENCE, StudySettings, Terms))


def _futures(run: Pipeline) -> Array:
    return simulated_liability(run) if simulates(run) else np.array([run.get(LIABILITY).value])


def chance_of_more(run: Pipeline, amount: float) -> float:
    """Gives the chance that the pensions cost more than an amount, in the distribution that `risk` sums up."""
    futures, own = _futures(run), float(np.hypot(*run.get(OWN_RISKS)))
    if not own:
        return float(np.mean(futures > amount))
    return float(np.mean([NORMAL.cdf((future - amount) / own) for future in futures.tolist()]))


def risk(run: Pipeline) -> Risk:
    """Measures the liability's three risks. They are independent, and all but the trend are taken as normal."""
    individual, estimation = run.get(OWN_RISKS)
    futures = _futures(run)
    points = int(np.clip(100_000 // len(futures), 100, 2000))
    normal = np.array([NORMAL.inv_cdf((k + 0.5) / points) for k in range(points)])
    values = np.maximum(futures[:, None] + np.hypot(individual, estimation) * normal, 0)
    outcomes = Outcomes.of(values.ravel(), run.given.forecast.level)
    return Risk(float(futures.std()) if len(futures) > 1 else None, individual, estimation, outcomes)


def held_by_largest(run: Pipeline, share: float) -> float:
    """Gives the part of the liability that this share of the members hold, those with the largest pensions."""
    members, positions, values = run.get(MEMBERS), run.get(PORTFOLIO).positions, run.get(LIABILITY).values
    order = np.argsort(-members["pension"][positions], kind="stable")
    people, held = (np.append(0, by_row[order].cumsum()) for by_row in (members.counts[positions], values))
    return float(np.interp(share * people[-1], people, held) / max(held[-1], 1e-300))
