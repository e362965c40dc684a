"""Defaults that are taken from the data. None depends on today's date."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import Ambiguous, LongviewError
from ..methods.laws import LAWS
from ..methods.lifetable import MAX_AGE, TINY, Array
from ..notices import Notice
from ..prepare.surface import Surface
from ..read.mortality import Source
from . import DEFAULT, SETTINGS, Scenario

PENSION_AGES = (50, 94)
WINDOW_YEARS = 40
# Chosen by benchmarks/closure.py: Coale-Kisker is as good as any law from age 90, and Thatcher far better below.
LAW_AGES, LATE_START = 15, 90
SHOWN_YEARS = 50
LONGEST_FORECAST = 200
AGE_LIMIT = 120


def _population(name: str, source: Source, key: str) -> str:
    match = next((known for known in source.populations if known.casefold() == name.strip().casefold()), None)
    if match is None:
        nearest = difflib.get_close_matches(name, source.populations, 1, 0.0)[0]
        remedy = f'The nearest is "{nearest}".' if nearest else "It holds just one; leave this out."
        raise LongviewError(f'The data has no population "{name[:60]}". {remedy}', key)
    return match


def with_data(scenario: Scenario, source: Source, suggested: Mapping[str, Any]) -> Scenario:
    """Fill in the data section, and whatever else the data set's manifest suggests."""
    scenario = scenario.change({key: value for key, value in suggested.items() if scenario.get(key) is None})
    data = scenario.data
    if data.population is None and len(source.populations) > 1:
        names = sorted(source.populations)
        raise Ambiguous(
            f"The data holds {len(names)} populations ({', '.join(names[:6])}{', …' * (len(names) > 6)}). "
            "Choose yours as the population.",
            "data.population",
            {name: name for name in names} if len(names) <= 8 else None,
        )
    population = _population(data.population, source, "data.population") if data.population else source.populations[0]
    present = source.sexes(population)
    values: dict[str, Any] = {
        "data.population": population or None,
        "data.sexes": tuple(dict.fromkeys(data.sexes or [sex for sex in present if sex != "total"] or present)),
    }
    if not values["data.sexes"]:
        raise LongviewError(f"{population} lacks deaths or exposure. Choose another population.", "data.population")
    if scenario.applies("data.group"):
        values["data.group"] = tuple(dict.fromkeys(_population(name, source, "data.group") for name in data.group))
    return scenario.change(values)


def _usable(surface: Surface) -> Array:
    return np.all([~series.estimated & (series.m > TINY) for series in surface.series.values()], axis=0)


def _years(surface: Surface) -> tuple[int, int]:
    """The last 40 years, or five observed ones, up to the last year in which most pension ages are seen."""
    band = (surface.ages >= PENSION_AGES[0]) & (surface.ages < 80)
    seen = np.all([~series.estimated for series in surface.series.values()], axis=0)
    cover = seen[:, band if band.any() else slice(None)].mean(axis=1)
    years = surface.years[cover >= 0.8 * cover.max()]
    first = min(years[years > years[-1] - WINDOW_YEARS][0], years[max(len(years) - 5, 0)])
    return int(first), int(years[-1])


def _ages(surface: Surface, years: tuple[int, int]) -> tuple[int, int]:
    """The pension ages that most years observe; all the ages of a table for one or two years."""
    rows = np.isin(surface.years, surface.observed_years) & (surface.years >= years[0]) & (surface.years <= years[1])
    reliable = _usable(surface)[rows].mean(axis=0) >= 0.6 if rows.any() else surface.ages >= 0
    for series in surface.series.values():
        if series.deaths is not None and rows.any():
            enough = series.deaths[rows].mean(axis=0) >= 10
            reliable &= enough | (surface.ages < 80)
    ages = surface.ages[reliable] if reliable.any() else surface.ages
    if len(surface.observed_years) < 3:
        return int(surface.ages[0]), int(ages[-1])
    last = int(min(ages[-1], max(PENSION_AGES[1], ages[0] + 9)))
    return int(max(ages[0], min(PENSION_AGES[0], last - 24))), last


def _within(window: tuple[int, int] | None, available: Array) -> tuple[int, int] | None:
    """The part of a window that the data covers. One that it misses altogether is left for the fit to refuse."""
    if window and window[0] <= available[-1] and window[1] >= available[0]:
        return max(window[0], int(available[0])), min(window[1], int(available[-1]))
    return window


def window_notices(given: Scenario, used: Scenario) -> list[Notice]:
    return [
        Notice(
            "window-cut",
            f"{SETTINGS[key].label} {SETTINGS[key].show(given.get(key))} go beyond the data, so "
            f"{SETTINGS[key].show(used.get(key))} are used.",
            True,
        )
        for key in ("fit.years", "fit.ages")
        if given.get(key) not in (None, used.get(key))
    ]


def with_surface(scenario: Scenario, surface: Surface) -> Scenario:
    """Fill in every other default. Impossible choices are left for their own stage to refuse."""
    fit, closure = scenario.fit, scenario.closure
    years = _within(fit.years, surface.years) or _years(surface)
    ages = _within(fit.ages, surface.ages) or _ages(surface, years)
    roomy = min(years[1] - years[0], ages[1] - ages[0]) >= 9
    usual = LAWS[closure.law].usual_start if closure.law and closure.law in LAWS else None
    from_age = closure.from_age or int(np.clip(min(ages[1] + 1, closure.age_limit or MAX_AGE), 2, MAX_AGE))
    if usual and not closure.from_age:
        from_age = min(from_age, max(usual, ages[0] + 16))
    top = max(min(from_age - 1, ages[1]), 1)
    loss = fit.loss or "poisson"
    latest = int(surface.observed_years[-1])
    defaults: dict[str, Any] = {
        "fit.year_weights": {},
        "fit.drop_cohorts": 3 if roomy else 0,
        "forecast.trend_years": years,
        "forecast.to_year": min(min(years[1], latest) + SHOWN_YEARS, 2300),
        "experience.method": "ratio" if scenario.experience.source else "none",
        "experience.ages": ages,
        "closure.law": "coale-kisker" if from_age >= LATE_START else "thatcher",
        "closure.ages": (min(max(top - LAW_AGES + 1, ages[0], 1), top), top),
        "closure.age_limit": min(max(AGE_LIMIT, ages[1] + 1), MAX_AGE),
        "annuity.valuation_year": min(_years(surface)[1] + 1, 2300),
    }
    return scenario.change(
        {
            **{key: value for key, value in defaults.items() if scenario.get(key) is None},
            "fit.years": years,
            "fit.ages": ages,
            "fit.loss": "weighted" if loss == "poisson" and not surface.has_counts else loss,
            "closure.from_age": from_age,
        }
    )


def effective(scenario: Scenario) -> Scenario:
    """The scenario with every setting that does not apply put back, so that it cannot have an effect."""
    return scenario.change({key: DEFAULT.get(key) for key in SETTINGS if not scenario.applies(key)})
