"""Readings of a forecast: improvement rates, and the comparison of time-series models (Flici 2015, section 5.3)."""

from statistics import NormalDist

import numpy as np

from ..annuity.lives import OPPOSITE
from ..declare import Stage, Step
from ..errors import LongviewError
from ..fit.results import Fit
from ..fit.stage import FIT
from ..forecast.projection import Projection
from ..forecast.settings import TrendSettings
from ..forecast.stage import PROJECTION
from ..forecast.trends import AUTO, PAPER_ORDERS, candidates
from ..methods.arima import Arima, Candidate
from ..methods.lifetable import Array, bridge
from ..pipeline import Pipeline
from ..scenario import SETTINGS

SMOOTHING = 3  # the standard deviation of a Gaussian kernel, in years and in ages


def expectancy_in(run: Pipeline, sex: str, age: int, year: int) -> float:
    """Gives period life expectancy in any year of the table."""
    table = run.table
    if sex not in table.sexes or age not in table.ages or year not in table.years:
        raise LongviewError(f"There is no table for {sex} aged {age} in {year}.")
    return float(table.expectancy(sex, age, "period")[table.row(year)])


def mean_improvement(run: Pipeline, sex: str) -> float:
    """Gives the yearly fall in death rates, averaged over the fitted ages and the first twenty projected years.

    The fading of the pandemic's excess is no part of it.
    """
    if sex not in run.projection.series:
        raise LongviewError(f"There is no forecast for {sex}.")
    log_m, first = run.projection.series[sex].underlying, len(run.fit.years)
    return float(-np.expm1((log_m[first + 20] - log_m[first]).mean() / 20))


def long_term_rate(run: Pipeline) -> float | None:
    """Gives the long-term rate that is stated, or the one that the anchored model took from the data."""
    return run.fit.anchoring.rate if run.fit.anchoring else run.given.forecast.long_term_rate


def half_point_either_way(run: Pipeline) -> list[Pipeline]:
    """Gives the run with a long-term rate half a point slower, then faster. A forecast without one has its whole trend
    moved."""
    key, rate = "forecast.long_term_rate", long_term_rate(run)
    if rate is None:
        key, rate = "forecast.extra_improvement", run.given.forecast.extra_improvement
    return [run.vary({key: round(float(np.clip(rate + move, *SETTINGS[key].limits)), 10)}) for move in (-0.005, 0.005)]


def index_range(run: Pipeline, name: str, central: Array) -> tuple[Array, Array]:
    """Gives the bounds, at the scenario's level, around an index's `central` path from its last known value on."""
    deviations = np.append(0, run.projection.trends[name].spread())[: len(central)]
    margin = NormalDist().inv_cdf((1 + run.scenario.forecast.level) / 2) * deviations
    return central - margin, central + margin


def _smoother(size: int) -> Array:
    near = np.exp(-0.5 * (np.subtract.outer(np.arange(size), np.arange(size)) / SMOOTHING) ** 2)
    return np.asarray(near / near.sum(axis=1, keepdims=True))


def improvement(run: Pipeline, sex: str) -> tuple[Array, Array]:
    """Gives the years, and 1 − m(t) / m(t−1) as [year, age], with the observed past and the forecast smoothed as
    one. An excess that is fitted for the pandemic is taken out of both."""
    n, years, series = len(run.fit.years), run.shown_years, run.fit.series[sex]
    steps = np.diff(run.projection.series[sex].underlying, axis=0)
    steps[n - 1] = steps[n]  # the first projected step holds the jump-off
    past = series.fitted + np.nan_to_num(bridge(series.observed - series.fitted))
    steps[: n - 1] = np.diff(past - run.fit.excess(sex), axis=0)
    smooth = _smoother(len(steps)) @ steps @ _smoother(len(run.fit.ages)).T
    return years[1:], -np.expm1(smooth[: len(years) - 1])


def _remark(own: Candidate, other: Candidate | None, period: bool) -> str:
    """Says what is wrong with a candidate's forecast, if anything. `other` is the same order for the other sex."""
    model, known = own.model, own.model.known - 1
    if model.order[1] == 2 or model.largest_root > 1:
        return "Explosive"
    if not period:
        return ""
    past = (model.path[known] - model.path[0]) / known
    if past and (model.path[known + 50] - model.path[known + 30]) / 20 / past < 0.25:
        return "Improvement stops"
    if other:
        gap = (model.path - other.model.path)[[known, known + 50]]
        if abs(gap[1] - gap[0]) > 0.25 * abs(model.path[known + 50] - model.path[known]):
            return "The sexes' paths cross" if gap[0] * gap[1] < 0 else "The sexes' paths diverge"
    return ""


def _orders(fit: Fit, projection: Projection, settings: TrendSettings, name: str) -> list[Candidate]:
    index, trend = fit.indexes[name], projection.trends[name]
    used = [trend.order] if isinstance(trend, Arima) else []
    return candidates(index, settings, len(trend.path), [*PAPER_ORDERS, *AUTO[index.kind], *used])


ORDERS = Stage("analysis.orders", Step(_orders, FIT, PROJECTION, TrendSettings))


def order_table(run: Pipeline, term: int, member: int) -> list[tuple[str, Candidate, bool, str]]:
    """Lists each sex's time-series candidates for one term of one member, with whether each is in use, and a remark."""
    scored, used, period = {}, {}, True
    for sex in run.surface.sexes:
        name = run.fit.series[sex].members[member].terms[term].index
        scored[sex], used[sex] = run.get(ORDERS, name), getattr(run.projection.trends[name], "order", None)
        period = run.fit.indexes[name].kind == "period"
    rows = []
    for sex, options in scored.items():
        others = {c.model.order: c for c in scored.get(OPPOSITE.get(sex, ""), [])}
        rows += [(sex, c, c.model.order == used[sex], _remark(c, others.get(c.model.order), period)) for c in options]
    return rows
