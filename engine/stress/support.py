"""What a population's own data supports: its last rates, improved at the slowest and the fastest likely pace."""

from dataclasses import replace

import numpy as np

from ..closure.curves import starts_of
from ..closure.settings import LATE_START, LAW_AGES
from ..experience.study import adjusted
from ..fit.results import Fit
from ..forecast.projection import Projection
from ..methods.improvement import USUAL_RATE, USUAL_TAPER, yearly_change
from ..methods.lifetable import Array, period_expectancy
from .table_maker import TableMaker

MARGIN = 0.01  # a year, beyond the past rate
FASTEST = 0.03  # no nation has kept up more at pension ages for decades
RECENT_YEARS, EARLY_START = 3, 75
SHARE = 0.03  # of life expectancy, for the noise of the last rates


def likely_rates(fit: Fit) -> tuple[float, float]:
    """Return the slowest and the fastest yearly improvement that the data's past makes likely."""
    past = fit.past_rate or 0.0
    return min(past, 0.0) - MARGIN / 2, min(max(past, USUAL_RATE) + MARGIN, FASTEST)


def _last_rates(fit: Fit, sex: str) -> Array:
    """ln m without the model's help: a cubic through the last observed years, over the ages from about 50.

    Only the pandemic's excess, which passes, is the model's, and is taken off.
    """
    excess = fit.excess(sex)
    series, recent = fit.series[sex], fit.years > fit.years[-1] - RECENT_YEARS
    observed, fitted = series.observed - excess, (series.fitted - excess)[-1]
    older = fit.ages >= min(50, fit.ages[-1] - 20)
    rows, columns = np.nonzero(~np.isnan(series.observed) & recent[:, None] & older)
    if len(np.unique(columns)) < 0.8 * older.sum() or older.sum() < 10:
        return np.asarray(fitted)
    improved = observed[rows, columns] + np.log1p(-(fit.past_rate or 0.0)) * (fit.years[-1] - fit.years[rows])
    return np.where(older, np.polynomial.Polynomial.fit(fit.ages[columns], improved, 3)(fit.ages), fitted)


def _with_safe_closure(table_maker: TableMaker, last: dict[str, Array]) -> TableMaker:
    """Closed once and then tapered, and where the law matters by the one that benchmarks/closure.py finds safest."""
    rule = replace(table_maker.rule, taper=USUAL_TAPER)
    if (
        rule.law != "none"
        and EARLY_START <= rule.from_age < LATE_START
        and rule.from_age - LAW_AGES >= table_maker.ages[0]
    ):
        rule = replace(rule, law="thatcher", window=(rule.from_age - LAW_AGES, rule.from_age - 1))
    return replace(
        table_maker, rule=rule, starts=starts_of(adjusted(last, table_maker.experience), table_maker.ages, rule)
    )


def supported_expectancy(
    fit: Fit, projection: Projection, table_maker: TableMaker, age: int, year: int
) -> dict[str, Array]:
    """Return, by sex, the least and the most cohort life expectancy that the data supports.

    Both pass through the same adjustment and stress as the table itself.
    """
    steps = np.arange(table_maker.limit - age + 1)
    ahead = np.maximum(year - projection.last_fitted + steps, 0)[:, None]
    moves = np.array([ahead * yearly_change(fit.ages, rate, USUAL_TAPER) for rate in likely_rates(fit)])
    last = {sex: _last_rates(fit, sex) for sex in table_maker.young}
    improved = {sex: log_m + moves for sex, log_m in last.items()}
    tables = _with_safe_closure(table_maker, last)(improved, age, projection.last_fitted + 1)
    return {sex: period_expectancy(q[:, steps, steps], age)[:, 0] * [1 - SHARE, 1 + SHARE] for sex, q in tables.items()}
