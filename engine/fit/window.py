"""The cells that a model is calibrated on, and their weights."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import LongviewError, spans
from ..methods.laws import LAWS, Calibration
from ..methods.lifetable import RADIX, TINY, Array, death_shares, inclusive, positive_log, q_from_m
from ..prepare.surface import Surface
from ..scenario.versions import PANDEMIC
from . import pandemic
from .settings import FitSettings

RATE_AGES = (50, 85)
LAW_AGES, LAST_PART = 15, 110


@dataclass(frozen=True)
class Sample:
    """One series inside the window. Arrays are [year, age].

    `log_m` is finite everywhere: a zero is replaced by half a death, or from the neighbouring ages. `deaths` are
    life-table deaths when the data has rates only. `seen` is the year's weight in observed cells, and `weights` is
    the same without the corner cohorts.
    """

    log_m: Array
    positive: Array
    deaths: Array
    exposure: Array | None
    seen: Array
    weights: Array


@dataclass(frozen=True)
class Window:
    """The years and ages that a model is calibrated on, with each year's weight and a sample of each series.

    With `has_excess`, the pandemic is fitted as an excess that fades.
    """

    years: Array
    ages: Array
    year_weights: Array
    samples: dict[str, Sample]
    has_excess: bool = False

    @property
    def ordinary(self) -> Array:
        """Marks the years that show the trend and its usual movements: all but those that are fitted with an excess."""
        return ~(np.isin(self.years, list(PANDEMIC)) & self.has_excess)

    @property
    def has_history(self) -> bool:
        """Whether some age is seen in three years. One generation's table spans many, and still shows no trend."""
        return min(int((sample.seen > 0).sum(axis=0).max()) for sample in self.samples.values()) >= 3

    @cached_property
    def past_rate(self) -> float | None:
        """The yearly fall in death rates: the least-squares slope of ln m within each age, over RATE_AGES."""
        if not self.has_history:
            return None
        chosen = (self.ages >= RATE_AGES[0]) & (self.ages <= RATE_AGES[1])
        weights = np.array([sample.seen for sample in self.samples.values()]) * (chosen | ~chosen.any())
        weights = weights * self.ordinary[:, None]
        years = self.years[:, None] - self.years[-1]
        centred = years - (weights * years).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True).clip(1e-9)
        log_m = np.array([sample.log_m for sample in self.samples.values()])
        return float(-np.expm1((weights * centred * log_m).sum() / max((weights * centred**2).sum(), 1e-9)))


def _check_range(chosen: tuple[int, int], available: Array, what: str) -> None:
    if chosen[0] < available[0] or chosen[1] > available[-1]:
        raise LongviewError(
            f"The data covers {what} {spans(available)}, so {chosen[0]}–{chosen[1]} cannot be used. "
            f"Choose {what} within it.",
            f"fit.{what}",
        )


def _slice_of(available: Array, chosen: Array) -> slice:
    return slice(chosen[0] - available[0], chosen[-1] + 1 - available[0])


def cut(surface: Surface, settings: FitSettings) -> Window:
    """Cut the chosen years and ages out of the surface, and weight their cells."""
    _check_range(settings.years, surface.years, "years")
    _check_range(settings.ages, surface.ages, "ages")
    years, ages = inclusive(*settings.years), inclusive(*settings.ages)
    by_year = pandemic.weights_in_effect(surface, settings)
    weights = np.array([by_year.get(year, 1.0) for year in years.tolist()])
    columns = _slice_of(surface.ages, ages)
    block = _slice_of(surface.years, years), columns
    weights *= np.any([~series.estimated[block].all(axis=1) for series in surface.series.values()], axis=0)
    if not weights.any():
        raise LongviewError(
            f"No year in {spans(years)} is both observed and given weight. Widen the window, or change the year "
            "weights.",
            "fit.years",
        )
    # Years without weight at either end are no part of the window, just as if they were missing.
    kept = slice(np.flatnonzero(weights)[0], np.flatnonzero(weights)[-1] + 1)
    years, weights = years[kept], weights[kept]
    rows, born, drop = _slice_of(surface.years, years), years[:, None] - ages, settings.drop_cohorts or 0
    block, inner = (rows, columns), (born >= born[0, -1] + drop) & (born <= born[-1, 0] - drop)

    samples = {}
    for key, series in surface.series.items():
        m, seen = series.m[block], weights[:, None] * ~series.estimated[block]
        if not (seen * (m > TINY)).any():
            raise LongviewError(f"{surface.label(key)}: no deaths are observed in this window. Widen it.", "fit.years")
        if surface.has_counts and series.deaths is not None and series.exposure is not None:
            deaths, exposure = series.deaths[block].copy(), series.exposure[block].copy()
        else:
            q = np.minimum(q_from_m(series.m[rows], int(surface.ages[0])), 0.99)
            deaths, exposure = RADIX * death_shares(q)[:, columns], None
        samples[key] = Sample(positive_log(m, exposure), m > TINY, deaths, exposure, seen, seen * inner)
    return Window(years, ages, weights, samples, pandemic.obstacle(surface, settings) is None)


def _extended(sample: Sample, ages: Array, more: Array) -> Sample:
    """With `more` ages from Kannisto's law, fitted to each year's last ages. Counts mean nothing there."""
    law, window = LAWS["kannisto"], (int(ages[-LAW_AGES:][0]), int(ages[-1]))
    coefficients = law.fit(Calibration(ages, np.exp(sample.log_m), window, window[1] + 1, LAST_PART, False, "total"))
    log_m = np.hstack([sample.log_m, np.log(law.curve(coefficients, more))])

    def repeated(cells: Array) -> Array:
        return np.pad(cells, ((0, 0), (0, len(more))), "edge")

    seen = repeated(sample.seen)
    return Sample(log_m, repeated(sample.positive), repeated(sample.deaths), None, seen, seen)


def whole_table(surface: Surface, settings: FitSettings) -> Window:
    """Return the window's years at every age, from the data's first until hardly anyone is left."""
    window = cut(surface, replace(settings, ages=(int(surface.ages[0]), settings.ages[1])))
    more = np.arange(settings.ages[1] + 1, LAST_PART)
    samples = {key: _extended(sample, window.ages, more) for key, sample in window.samples.items()}
    return replace(window, ages=np.append(window.ages, more), samples=samples)


def check_size(window: Window, least_years: int, least_ages: int) -> None:
    """Refuse a window that cannot identify a model with a trend."""
    if len(window.ages) < least_ages:
        raise LongviewError(
            f"This model needs at least {least_ages} ages, and has {len(window.ages)}. Widen the range.", "fit.ages"
        )
    for sample in window.samples.values():
        usable = (sample.seen > 0) & sample.positive
        if (count := int(usable.any(axis=1).sum())) < least_years:
            raise LongviewError(
                f"This model needs at least {least_years} observed years with weight, and the window has {count}. "
                'Widen it, or choose the model "No change".',
                "fit.years",
            )
        if (thin := usable.sum(axis=0) < 3).any():
            raise LongviewError(
                f"At ages {spans(window.ages[thin])} deaths are observed in fewer than three of these years. "
                "Leave those ages out, or widen the years.",
                "fit.ages",
            )
        if ((usable & (sample.weights > 0)).sum(axis=0) < 2).any():
            raise LongviewError(
                "Leaving out this many generations leaves some ages without data. Leave out fewer, or widen the years.",
                "fit.drop_cohorts",
            )
