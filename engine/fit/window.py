"""The cells that a model is calibrated on, and their weights."""

from dataclasses import dataclass

import numpy as np

from ..errors import LongviewError, spans
from ..methods.lifetable import RADIX, TINY, Array, death_shares, inclusive, positive_log, q_from_m
from ..prepare.surface import Surface
from .settings import FitSettings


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
    years: Array
    ages: Array
    year_weights: Array
    samples: dict[str, Sample]


def _check_range(chosen: tuple[int, int], available: Array, what: str) -> None:
    if chosen[0] < available[0] or chosen[1] > available[-1]:
        raise LongviewError(
            f"The data covers {what} {spans(available)}, so {chosen[0]}–{chosen[1]} cannot be used. "
            f"Choose {what} within it.",
            f"fit.{what}",
        )


def cut(surface: Surface, settings: FitSettings) -> Window:
    _check_range(settings.years, surface.years, "years")
    _check_range(settings.ages, surface.ages, "ages")
    years, ages = inclusive(*settings.years), inclusive(*settings.ages)
    weights = np.array([settings.year_weights.get(year, 1.0) for year in years.tolist()])
    block = np.ix_(years - surface.years[0], ages - surface.ages[0])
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
    rows, columns = years - surface.years[0], ages - surface.ages[0]
    block, born, drop = np.ix_(rows, columns), years[:, None] - ages, settings.drop_cohorts or 0
    inner = (born >= born.min() + drop) & (born <= born.max() - drop)

    samples = {}
    for key, series in surface.series.items():
        m, seen = series.m[block], weights[:, None] * ~series.estimated[block]
        if not (seen * (m > TINY)).any():
            raise LongviewError(f"{surface.label(key)}: no deaths are observed in this window. Widen it.", "fit.years")
        if surface.has_counts and series.deaths is not None and series.exposure is not None:
            deaths, exposure = series.deaths[block], series.exposure[block]
        else:
            q = np.minimum(q_from_m(series.m[rows], int(surface.ages[0])), 0.99)
            deaths, exposure = RADIX * death_shares(q)[:, columns], None
        samples[key] = Sample(positive_log(m, exposure), m > TINY, deaths, exposure, seen, seen * inner)
    return Window(years, ages, weights, samples)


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
