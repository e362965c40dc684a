"""Checks that a forecast looks like human mortality. They warn; they never change a number."""

from collections.abc import Iterator

import numpy as np

from ..fit.results import Fit
from ..methods.arima import MOST_PERSISTENT, RANDOM_WALK
from ..methods.lifetable import SEXES, Array
from ..methods.models import MODELS
from ..notices import Notice, Remedy
from .projection import Projection
from .settings import TrendSettings

CHECK = "Check the window, the model and the ARIMA order."
COHERE = "A coherent model, such as Li-Lee, prevents this."
SHORTEST_TREND = 10
USUAL_LONG_TERM_RATE = Remedy("Converge to 1.5% a year", {"forecast.long_term_rate": 0.015})


def _random_walk_remedy(settings: TrendSettings, order: str = "kappa_order") -> Remedy | None:
    if getattr(settings, order) in (RANDOM_WALK, "own"):
        return None
    return Remedy("Use the random walk", {f"forecast.{order}": RANDOM_WALK})


def own_process(fit: Fit, settings: TrendSettings) -> Iterator[Notice]:
    """Say that an ARIMA order has taken the place of the anchored model's own process."""
    if fit.anchoring and settings.kappa_order != "own":
        text = (
            "The chosen ARIMA order forecasts the leading period index, in place of the anchored model's own process."
        )
        yield Notice(
            "own-process-replaced", text, remedy=Remedy("Use the model's own", {"forecast.kappa_order": "own"})
        )


def time_series(projection: Projection, fit: Fit, settings: TrendSettings) -> Iterator[Notice]:
    """Warn of a time-series model that does not settle, did not converge, or is explosive."""
    for name, model in projection.arimas.items():
        index, owner = fit.indexes[name], name.split("/")[0]
        who = SEXES.get(owner, owner[0].upper() + owner[1:])
        remedy = _random_walk_remedy(settings, "gamma_order" if index.kind == "cohort" else "kappa_order")
        if index.kind == "own":
            if model.ar[0] >= MOST_PERSISTENT - 1e-6 and MODELS[fit.model].group:
                text = (
                    f"{who}: the gap to the group was still moving in the data, and its own index "
                    "does not settle by itself. The forecast assumes that it does."
                )
                yield Notice("gap-unsettled", text, True)
        elif not model.converged:
            text = f"{who}: the time-series model for {index.symbol} did not converge. Lower its order."
            yield Notice("trend-not-converged", text, True, remedy)
        elif model.order[1] == 2 or model.largest_root > (0.98 if model.order[1] else 1.0):
            text = (
                f"{who}: the time-series model for {index.symbol} is explosive: it carries the latest "
                "change on almost without limit. Choose a lower order, with d = 1."
            )
            yield Notice("trend-explosive", text, True, remedy)


def _trending_sexes(fit: Fit) -> list[str]:
    trending = fit.models[0].has_trend and fit.past_rate is not None
    return [key for key in fit.series if key in SEXES and trending]


def _largest_rise(log_m: Array, ages: Array, known: int) -> tuple[float, int]:
    """Over five neighbouring ages from 50, within 20 years: the rise in ln m, and the middle age."""
    older = ages >= min(50, ages[-1])
    width = min(5, int(older.sum()))
    change = log_m[known : known + 20, older] - log_m[known - 1, older]
    rise = np.lib.stride_tricks.sliding_window_view(change, width, 1).mean(axis=-1)
    return float(rise.max()), int(ages[older][rise.max(axis=0).argmax()] + width // 2)


def pace(projection: Projection, fit: Fit, settings: TrendSettings) -> Iterator[Notice]:
    """Warn where improvement stops, reverses or is implausibly fast, or where rates rise at some ages."""
    known = len(fit.years)
    chosen = settings.long_term_rate is not None or settings.extra_improvement < 0
    for sex in _trending_sexes(fit):
        log_m = projection.series[sex].underlying
        level = log_m.mean(axis=1)
        past, future = (level[0] - level[known - 1]) / (known - 1), (level[known + 30] - level[known + 50]) / 20
        rise, age = _largest_rise(log_m, fit.ages, known)
        if not chosen and (future < min(0.002, 0.25 * past) or future < 0):
            text = (
                f"{SEXES[sex]}: the forecast {'reverses' if future < -0.001 else 'stops'} improvement ({future:.1%} a "
                f"year in the long run, after {past:.1%} in the past), which makes pensions look cheaper. {CHECK}"
            )
            yield Notice("improvement-stops", text, True, _random_walk_remedy(settings) or USUAL_LONG_TERM_RATE)
        elif future > 0.05:
            text = f"death rates are forecast to fall by an implausible {future:.1%} a year for decades. {CHECK}"
            remedy = USUAL_LONG_TERM_RATE if settings.long_term_rate is None else None
            yield Notice("improvement-too-fast", f"{SEXES[sex]}: {text}", True, remedy)
        elif rise > 0.25:
            text = f"death rates around age {age} are forecast to rise by {np.expm1(rise):.0%} within 20 years. {CHECK}"
            yield Notice("rates-rise", f"{SEXES[sex]}: {text}", True, _random_walk_remedy(settings))


def jump_off(fit: Fit, settings: TrendSettings) -> Iterator[Notice]:
    """Warn where the forecast starts from fitted rates that are far from the last observed ones."""
    for sex in _trending_sexes(fit):
        series = fit.series[sex]
        gaps = (series.fitted - series.observed)[-1]
        gaps = gaps[~np.isnan(gaps)]
        from_fitted = (series.members[0].jump_off or settings.jump_off) == "fitted"
        if (
            from_fitted
            and not fit.anchoring
            and len(gaps) > 4
            and abs(gaps.mean()) > max(0.06, 3 * gaps.std() / np.sqrt(len(gaps)))
        ):
            text = (
                f"{SEXES[sex]}: the forecast starts from fitted rates that are {np.expm1(gaps.mean()):+.0%} off those "
                f"observed in {fit.years[-1]}. Consider starting from the observed rates."
            )
            remedy = Remedy("Start from the observed rates", {"forecast.jump_off": "observed"})
            yield Notice("jump-off-gap", text, True, remedy)


def coherence(projection: Projection, fit: Fit) -> Iterator[Notice]:
    """Warn where men's and women's forecasts cross or drift apart."""
    if not {"male", "female"} <= set(_trending_sexes(fit)):
        return
    known = len(fit.years)
    men, women = projection.series["male"].underlying, projection.series["female"].underlying
    gap = (men - women).mean(axis=1)[known - 1 : known + 50]
    remedy = None if MODELS[fit.model].group else Remedy("Use Li-Lee", {"fit.model": "li-lee", "fit.loss": None})
    if gap[0] > 0 > gap.min():
        text = (
            f"Men's and women's forecasts cross: from {fit.years[-1] + np.argmax(gap < 0)}, on average over ages "
            f"{fit.ages[0]}–{fit.ages[-1]}, men's death rates are the lower. {COHERE}"
        )
        yield Notice("sexes-cross", text, True, remedy)
    elif gap[-1] - gap[0] > 0.25:
        text = (
            f"Men's and women's forecasts diverge: in 50 years the ratio of their death rates goes from "
            f"{np.exp(gap[0]):.2f} to {np.exp(gap[-1]):.2f}. {COHERE}"
        )
        yield Notice("sexes-diverge", text, True, remedy)


def trend_length(fit: Fit, settings: TrendSettings) -> Iterator[Notice]:
    """Warn where the trend rests on too few years."""
    first, last = settings.trend_years or (fit.years[0], fit.years[-1])
    span = min(min(last, fit.years[-1]) - max(first, fit.years[0]) + 1, settings.trend_length or SHORTEST_TREND)
    if _trending_sexes(fit) and not (fit.anchoring and settings.kappa_order == "own") and span < SHORTEST_TREND:
        text = (
            f"The trend rests on only {span} years, so both the forecast and its ranges are unreliable. Use more years."
        )
        changes = {"forecast.trend_years": None, "forecast.trend_length": None}
        if len(fit.years) < SHORTEST_TREND:
            yield Notice("trend-short", text, True)
        else:
            yield Notice("trend-short", text, True, Remedy("Use all the calibration years", changes))
