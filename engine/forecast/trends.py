"""Chooses and fits the time-series model of each index, with the year weights acting on the trend."""

import numpy as np

from ..errors import LongviewError
from ..fit.results import Index
from ..lifetable import Array
from ..scenario import sections
from .arima import RANDOM_WALK, Arima, Candidate, Order, autoregression, compare, estimate, random_walk

# A period trend that reverts to a mean would stop all improvement, so `auto` does not offer one.
AUTO: dict[str, list[Order]] = {
    "period": [RANDOM_WALK, (1, 1, 0), (0, 1, 1), (2, 1, 0)],
    "cohort": [RANDOM_WALK, (1, 0, 0), (2, 0, 0), (1, 1, 0)],
}
PAPER_ORDERS: list[Order] = [RANDOM_WALK, (1, 0, 0), (2, 0, 0), (1, 1, 0)]


def weighted(index: Index) -> Array:
    """w·κ + (1 − w)·(κ predicted from the years of the highest weight, along their trend)."""
    seen = ~np.isnan(index.values)
    partial = seen & (index.support < 1)
    if not partial.any() or seen.sum() < 2:
        return index.values
    anchors = np.flatnonzero(seen & (index.support >= np.sort(index.support[seen])[-2]))
    steps, y = np.arange(len(seen)), index.values[anchors]
    drift = (y[-1] - y[0]) / (anchors[-1] - anchors[0]) if index.kind == "period" else 0.0
    predicted = np.interp(steps, anchors, y) + drift * (steps - np.clip(steps, anchors[0], anchors[-1]))
    return index.support * index.values + (1 - index.support) * predicted


def _series(index: Index, settings: sections.Forecast) -> tuple[Array, Array, str]:
    """The values to forecast from, the years to estimate on, and the setting that holds the order."""
    if index.kind == "cohort":
        used = index.support >= settings.cohort_min_years
        if used.sum() < 3:
            raise LongviewError(
                f"Too few generations are seen that long; the most is {index.support.max()} years. Lower it.",
                "forecast.cohort_min_years",
            )
        return np.where(index.times <= index.times[used][-1], index.values, np.nan), used, "forecast.gamma_order"
    first, last = settings.trend_years or (index.times[0], index.times[-1])
    values = weighted(index)
    used = (index.times >= first) & (index.times <= last) & ~np.isnan(values)
    if used.sum() < 3 and index.kind != "level":
        raise LongviewError(
            f"A trend needs at least three observed years, and {first}–{last} holds {used.sum()} of the calibrated "
            f"years {index.times[0]}–{index.times[-1]}. Widen it.",
            "forecast.trend_years",
        )
    for span in filter(None, (index.memory, settings.trend_length and settings.trend_length - 1)):
        used &= index.times >= min(index.times[used][-1] - span, index.times[used][-3:][0])
    return values, used, "forecast.kappa_order"


def candidates(index: Index, settings: sections.Forecast, length: int, orders: list[Order]) -> list[Candidate]:
    values, used, key = _series(index, settings)
    return compare(values, used, length, orders, key)


def automatic(index: Index, settings: sections.Forecast, length: int) -> Arima:
    options = [each for each in candidates(index, settings, length, AUTO[index.kind]) if each.model.converged]
    return min(options, key=lambda each: each.bic).model


def project_index(index: Index, settings: sections.Forecast, length: int) -> Arima:
    values, used, key = _series(index, settings)
    if index.kind == "level":
        return random_walk(values, used, length, drifts=False)
    if index.kind == "own":
        return autoregression(values, used, length, 0, settles=True)
    order = settings.gamma_order if index.kind == "cohort" else settings.kappa_order
    if index.memory:  # too few years for a richer model: they set the pace of a random walk
        order = RANDOM_WALK
    return automatic(index, settings, length) if order == "auto" else estimate(values, used, length, order, key)
