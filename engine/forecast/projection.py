"""Carries each index forward, and with it the fitted ages' death rates."""

from dataclasses import dataclass, replace

import numpy as np

from ..fit.component import history
from ..fit.results import Fit, Index, Predictor, SeriesFit
from ..methods.arima import Arima
from ..methods.improvement import yearly_change
from ..methods.lifetable import Array, inclusive
from ..progress import tracked
from .courses import Course, anchored_courses, held
from .settings import IndexSettings, TrendSettings
from .trends import project_index

LOG_M_RANGE = (-25.0, float(np.log(2.0)))  # m = 2 is certain death
NOISE_YEARS = 15
RISES_FROM, LEAST_SLOPE = 50, 0.01


@dataclass(frozen=True)
class SeriesProjection:
    """One series' ln m[year, age], which is fitted in the past and forecast after.

    `members` has the same for each model of a blend, and `etas` are their predictors. `noise` is the scatter of
    observed ln m around the fit at each age. `excess` is the part of `log_m` that is the pandemic's, and zero if the
    fit has none.
    """

    log_m: Array
    members: Array
    etas: tuple[Array, ...]
    noise: Array
    excess: Array

    @property
    def underlying(self) -> Array:
        """ln m[year, age] without the pandemic's excess."""
        return np.asarray(self.log_m - self.excess)


@dataclass(frozen=True)
class Projection:
    """The forecast of every series at the fitted ages, with the `trends` of the indexes behind it."""

    years: Array
    ages: Array
    last_fitted: int
    series: dict[str, SeriesProjection]
    trends: dict[str, Arima | Course]

    @property
    def arimas(self) -> dict[str, Arima]:
        return {name: trend for name, trend in self.trends.items() if isinstance(trend, Arima)}

    @property
    def known(self) -> int:
        """How many of its years are fitted."""
        return self.last_fitted - int(self.years[0]) + 1


def _jump(fit: Fit, series: SeriesFit, predictor: Predictor, kind: str) -> Array:
    """How far the observed rates stand from the model's at the end; a year of weight w counts for w of it."""
    # Against the fit as it was before the weights moved κ, or a year's shock would come in a second time.
    residuals = series.observed - predictor.log_m(
        predictor.eta(history({t.index: fit.indexes[t.index] for t in predictor.terms}), len(fit.years))
    )
    rows = np.flatnonzero(~np.isnan(residuals).all(axis=1))
    weights = fit.year_weights[rows] * (0.5 if kind == "smoothed" else 1.0)
    shares = weights * np.append(np.cumprod(1 - weights[:0:-1])[::-1], 1.0)
    jump = shares @ np.nan_to_num(residuals[rows]) / shares.sum()
    if kind == "smoothed":
        kernel = np.exp(-0.5 * ((fit.ages[:, None] - fit.ages) / np.clip(fit.ages[:, None] / 10, 0.2, 2)) ** 2)
        jump = kernel @ jump / kernel.sum(axis=1)
    return jump


def _settling(predictor: Predictor, paths: dict[str, Array], eta: Array, known: int) -> Array:
    """The shift in ln m that makes the common trend move a series' rates just as it moves its group's.

    The same move in two compositions is a different move in their death rates, so without it their ratio never settles.
    """
    if predictor.group_alpha is None:
        return np.zeros(1)
    group = replace(predictor, alpha=predictor.group_alpha, terms=predictor.terms[:-1]).eta(paths, len(eta))
    still = np.vstack([group[:known], np.tile(group[known - 1], (len(eta) - known, 1))])
    rates = predictor.log_m
    return rates(group) - rates(still) - (rates(eta) - rates(eta - group + still))


def _member_log_m(fit: Fit, series: SeriesFit, predictor: Predictor, eta: Array, jump_off: str) -> Array:
    log_m, n = predictor.log_m(eta).copy(), len(fit.years)
    kind = predictor.jump_off or jump_off
    if predictor.model == "no-change":
        log_m[:n] = series.fitted
        if (full := np.flatnonzero(fit.year_weights == 1)).size:
            log_m[n - 1] += (1 - fit.year_weights[-1]) * (log_m[full[-1]] - log_m[n - 1])
        log_m[n:] = log_m[n - 1]
    elif kind != "fitted":
        log_m[n:] += _jump(fit, series, predictor, kind)
    return np.clip(log_m, *LOG_M_RANGE)


def _shift_to_long_term_rate(log_m: Array, ages: Array, known: int, rate: float, settings: TrendSettings) -> Array:
    """The shift in ln m that moves the model's improvement rates smoothly to the long-term rate."""
    target = yearly_change(ages, rate, settings.taper_ages)
    steps = np.diff(log_m[known - 1 :], axis=0)
    # The first step holds any jump to the observed rates, which is no improvement.
    steps[0] = steps[1]
    done = np.minimum(np.arange(1, len(steps) + 1) / max(settings.convergence_years, 1), 1)[:, None]
    shift = np.zeros(log_m.shape)
    shift[known:] = np.cumsum(done**2 * (3 - 2 * done) * (target - steps), axis=0)
    return shift


def _rising(log_m: Array, ages: Array) -> Array:
    """ln m with each age held below the next, from RISES_FROM.

    Coarse data would otherwise carry an epidemic's hump on for ever.
    """
    ramp = LEAST_SLOPE * ages
    lowered = np.minimum.accumulate((log_m - ramp)[:, ::-1], axis=1)[:, ::-1] + ramp
    return np.where(ages >= RISES_FROM, lowered, log_m)


def _noise(series: SeriesFit, trendless: bool) -> Array:
    if trendless:  # a year's scatter, from the changes between years that all ages do not share
        errors = np.diff(series.fitted[series.weights.any(axis=1)], axis=0)
        errors = errors - errors.mean(axis=1, keepdims=True)
    else:
        errors = (series.observed - series.fitted)[series.weights.any(axis=1)]
    errors = errors[-NOISE_YEARS:]
    return np.sqrt(np.nansum(errors**2, axis=0) / np.maximum((~np.isnan(errors)).sum(axis=0), 1))


def _projected_years(fit: Fit, horizon: int) -> Array:
    """To the year `horizon`, and at least far enough to judge the long run."""
    return inclusive(fit.years[0], max(horizon, fit.years[-1] + 51))


def trends_of(fit: Fit, settings: IndexSettings, horizon: int) -> dict[str, Arima | Course]:
    """Forecast each index to the `horizon`. In the anchored model, an ARIMA order takes over the leading one only."""
    ahead = len(_projected_years(fit, horizon)) - len(fit.years)
    own = anchored_courses(fit, fit.anchoring, ahead) if fit.anchoring else {}

    def trend(name: str, index: Index) -> Arima | Course:
        if name in own and (index.kind != "period" or settings.kappa_order == "own"):
            return own[name]
        if index.kind == "cohort" and fit.holds_cohorts:
            return held(index)
        return project_index(index, settings, len(index.times) + ahead)

    return {name: trend(name, index) for name, index in tracked(list(fit.indexes.items()), "Forecasting")}


def rates_along(fit: Fit, trends: dict[str, Arima | Course], settings: TrendSettings, horizon: int) -> Projection:
    """Turn the indexes' paths into death rates, with the jump-off, long-term rate and extra improvement."""
    years = _projected_years(fit, horizon)
    returns_by_itself = fit.anchoring and settings.kappa_order == "own"
    paths, series = {name: model.path for name, model in trends.items()}, {}
    for key, fitted in fit.series.items():
        etas = tuple(predictor.eta(paths, len(years)) for predictor in fitted.members)
        members = np.array(
            [
                _member_log_m(fit, fitted, predictor, eta, settings.jump_off)
                + _settling(predictor, paths, eta, len(fit.years))
                for predictor, eta in zip(fitted.members, etas, strict=True)
            ]
        )
        log_m = members.mean(axis=0)
        excess = np.broadcast_to(fit.excess(key, paths), log_m.shape)
        if settings.long_term_rate is not None and not returns_by_itself:
            underlying = log_m - excess  # its fading is no improvement, and goes on at its own pace
            log_m += _shift_to_long_term_rate(underlying, fit.ages, len(fit.years), settings.long_term_rate, settings)
        log_m += np.log1p(-settings.extra_improvement) * np.maximum(years - fit.years[-1], 0)[:, None]
        if fit.anchoring and not fit.cohorts_observed and fit.past_rate is not None:
            log_m = _rising(log_m, fit.ages)
        log_m = np.clip(log_m, *LOG_M_RANGE)
        noise = _noise(fitted, fitted.members[0].model == "no-change")
        series[key] = SeriesProjection(log_m, members, etas, noise, excess)
    return Projection(years, fit.ages, int(fit.years[-1]), series, trends)


def project(fit: Fit, settings: TrendSettings, horizon: int) -> Projection:
    """Forecast the indexes and then the rates, for a fit that is used only once."""
    return rates_along(fit, trends_of(fit, settings, horizon), settings, horizon)
