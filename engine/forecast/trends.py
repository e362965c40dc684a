"""Chooses and fits the time-series model of each index, with the year weights acting on the trend."""

from dataclasses import replace

import numpy as np

from ..errors import LongviewError
from ..fit.results import Index
from ..methods.arima import RANDOM_WALK, Arima, Candidate, Order, autoregression, compare, estimate, random_walk
from ..methods.lifetable import Array
from .settings import IndexSettings

# A period trend that reverts to a mean would stop all improvement, so `auto` does not offer one.
AUTO: dict[str, list[Order]] = {
    "period": [RANDOM_WALK, (1, 1, 0), (0, 1, 1), (2, 1, 0)],
    "cohort": [RANDOM_WALK, (1, 0, 0), (2, 0, 0), (1, 1, 0)],
}
PAPER_ORDERS: list[Order] = [RANDOM_WALK, (1, 0, 0), (2, 0, 0), (1, 1, 0)]


def _years_of_full_weight(index: Index) -> Array | None:
    """The years of full weight, if they are most of the years."""
    seen = ~np.isnan(index.values)
    full = seen & (index.support >= 1)
    return full if full.sum() >= max(seen.sum() / 2, 3) else None


def weighted(index: Index) -> Array:
    """Return the index with each year of weight w replaced by w·κ + (1 − w)·(κ predicted from the other years).

    The prediction runs between the years of full weight and on along their drift. Where those are few, it is the
    straight line through all the years, fitted with their weights.
    """
    seen, steps = ~np.isnan(index.values), np.arange(len(index.values))
    if not (seen & (index.support < 1)).any() or seen.sum() < 2:
        return index.values
    if (full := _years_of_full_weight(index)) is None:
        line = np.polyfit(steps[seen], index.values[seen], 1, w=np.sqrt(index.support[seen]))
        predicted = np.polyval(line, steps)
    else:
        x, y = steps[full], index.values[full]
        recent = min(int(np.searchsorted(x, x[-1] - (index.memory or len(steps)))), len(x) - 3)
        drift = (y[-1] - y[recent]) / (x[-1] - x[recent]) if index.kind == "period" else 0.0
        predicted = np.interp(steps, x, y) + drift * (steps - np.clip(steps, x[0], x[-1]))
    return index.support * index.values + (1 - index.support) * predicted


def _series(index: Index, settings: IndexSettings) -> tuple[Array, Array, str]:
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
    # A short memory is counted back from the last year of full weight, and keeps at least three such years.
    counted, full = index.times[used], _years_of_full_weight(index)
    if full is not None and (used & full).sum() >= 3:
        counted = index.times[used & full]
    chosen_span = settings.trend_length - 1 if settings.trend_length else None
    for span in (index.memory, chosen_span):
        if span:
            used &= index.times >= min(counted[-1] - span, counted[-3:][0])
    return values, used, "forecast.kappa_order"


def candidates(index: Index, settings: IndexSettings, length: int, orders: list[Order]) -> list[Candidate]:
    """Fit and score each of these orders that the index's window supports."""
    values, used, key = _series(index, settings)
    return compare(values, used, length, orders, key)


def automatic(index: Index, settings: IndexSettings, length: int) -> Arima:
    """Return the model with the lowest BIC, among the usual orders that converge."""
    scored = candidates(index, settings, length, AUTO[index.kind])
    converged = [candidate for candidate in scored if candidate.model.converged]
    return min(converged, key=lambda candidate: candidate.bic).model


def _project(index: Index, settings: IndexSettings, length: int) -> Arima:
    values, used, key = _series(index, settings)
    if index.kind == "level":
        return random_walk(values, used, length, drifts=False)
    if index.kind == "own":
        return autoregression(values, used, length, 0)
    order = settings.gamma_order if index.kind == "cohort" else settings.kappa_order
    if index.memory or order == "own":  # a short memory has too few years for a richer model
        order = RANDOM_WALK
    return automatic(index, settings, length) if order == "auto" else estimate(values, used, length, order, key)


def project_index(index: Index, settings: IndexSettings, length: int) -> Arima:
    """Fit an index's time-series model, and carry it on to `length` values.

    A year of partial weight moves the path, but is mostly prediction: the uncertainty comes from the full years.
    """
    model = _project(index, settings, length)
    full = None if index.kind == "cohort" else _years_of_full_weight(index)
    if full is None or np.array_equal(full, ~np.isnan(index.values)):
        return model
    try:
        sure = _project(replace(index, values=np.where(full, index.values, np.nan)), settings, length)
    except LongviewError:  # too few full years in the trend's window for this order
        return model
    return replace(model, sigma=sure.sigma, constant_error=sure.constant_error, errors=sure.errors, known=sure.known)
