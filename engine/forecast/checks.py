"""Checks that a forecast and its table look like human mortality. They warn; they never change a number."""

import numpy as np

from ..errors import Notice
from ..fit.results import Fit
from ..methods.lifetable import SEXES
from ..scenario import sections
from .projection import Projection

CHECK = "Check the window, the model and the ARIMA order."
COHERE = "A coherent model, such as Li-Lee, prevents this."
SHORTEST_TREND = 10


def _pace(fit: Fit, projection: Projection, sex: str, settings: sections.Forecast) -> str | None:
    n, log_m = len(fit.years), projection.series[sex].log_m
    level = log_m.mean(axis=1)
    past, future = (level[0] - level[n - 1]) / (n - 1), (level[n + 30] - level[n + 50]) / 20
    chosen = settings.long_term_rate is not None or settings.extra_improvement < 0
    if not chosen and (future < min(0.002, 0.25 * past) or future < 0):
        return (
            f"the forecast {'reverses' if future < -0.001 else 'stops'} improvement ({future:.1%} a year in the long "
            f"run, after {past:.1%} in the past), which makes pensions look cheaper. {CHECK}"
        )
    if future > 0.05:
        return f"death rates are forecast to fall by an implausible {future:.1%} a year for decades. {CHECK}"
    older = fit.ages >= min(50, fit.ages[-1])
    width = min(5, int(older.sum()))
    rise = np.lib.stride_tricks.sliding_window_view(log_m[n : n + 20, older] - log_m[n - 1, older], width, 1).mean(
        axis=-1
    )
    if rise.max() > 0.25:
        age = fit.ages[older][rise.max(axis=0).argmax()] + width // 2
        return (
            f"death rates around age {age} are forecast to rise by {np.expm1(rise.max()):.0%} within 20 years. {CHECK}"
        )
    return None


def _start(fit: Fit, sex: str, settings: sections.Forecast) -> str | None:
    series = fit.series[sex]
    gaps = (series.fitted - series.observed)[-1]
    gaps = gaps[~np.isnan(gaps)]
    from_fitted = (series.members[0].jump_off or settings.jump_off) == "fitted"
    if from_fitted and len(gaps) > 4 and abs(gaps.mean()) > max(0.06, 3 * gaps.std() / np.sqrt(len(gaps))):
        return (
            f"the forecast starts from fitted rates that are {np.expm1(gaps.mean()):+.0%} off those observed in "
            f"{fit.years[-1]}. Consider starting from the observed rates."
        )
    return None


def _sexes(fit: Fit, projection: Projection) -> str | None:
    n = len(fit.years)
    gap = (projection.series["male"].log_m - projection.series["female"].log_m).mean(axis=1)[n - 1 : n + 50]
    if gap[0] > 0 > gap.min():
        return (
            f"Men's and women's forecasts cross: from {fit.years[-1] + np.argmax(gap < 0)}, on average over ages "
            f"{fit.ages[0]}–{fit.ages[-1]}, men's death rates are the lower. {COHERE}"
        )
    if gap[-1] - gap[0] > 0.25:
        return (
            f"Men's and women's forecasts diverge: in 50 years the ratio of their death rates goes from "
            f"{np.exp(gap[0]):.2f} to {np.exp(gap[-1]):.2f}. {COHERE}"
        )
    return None


def forecast_notices(fit: Fit, projection: Projection, settings: sections.Forecast) -> list[Notice]:
    sexes = [key for key in fit.series if key in SEXES and fit.series[key].members[0].model != "no-change"]
    texts = [
        f"{SEXES[sex]}: {text}"
        for sex in sexes
        for text in (_pace(fit, projection, sex, settings), _start(fit, sex, settings))
        if text
    ]
    if {"male", "female"} <= set(sexes) and (text := _sexes(fit, projection)):
        texts.append(text)
    first, last = settings.trend_years or (fit.years[0], fit.years[-1])
    span = min(min(last, fit.years[-1]) - max(first, fit.years[0]) + 1, settings.trend_length or SHORTEST_TREND)
    if sexes and span < SHORTEST_TREND:
        texts.append(
            f"The trend rests on only {span} years, so both the forecast and its ranges are unreliable. Use more years."
        )
    return [Notice(text, True) for text in texts]
