"""What the dates in a fund's records show: deaths that are missing at either end, and pensions not on one footing."""

import datetime
from collections.abc import Iterator

import numpy as np

from ..methods.calendar import in_words
from ..methods.exposure import Spells
from ..notices import Notice, Remedy
from ..read.cells.dates import UNIX_EPOCH
from ..read.fund import Fund
from .cells import DAYS_A_YEAR, on_one_footing
from .settings import Scope, StudySettings

MONTH, TWO_YEARS = 30, 730
SURE = 3.5  # standard errors
SEASONAL = 0.75  # no summer has fewer deaths than this, against the year's mean
SELECTION = 0.015  # a year: small pensions die out first, so those of the dead rise a little by themselves


def _date(day: int) -> datetime.date:
    return datetime.date.fromordinal(day + UNIX_EPOCH)


def _deaths_and_days(spells: Spells, first: int, last: int) -> tuple[int, float]:
    days = (np.minimum(spells.end, last + 1) - np.maximum(spells.entry, first)).clip(0).sum()
    return int((spells.died & (spells.end >= first) & (spells.end <= last)).sum()), float(days)


def _actual_and_usual_deaths(spells: Spells, period: tuple[int, int], usual: tuple[int, int]) -> tuple[int, float]:
    """The deaths in a period, and those that the rate of the `usual` one would give."""
    (deaths, days), (others, other_days) = _deaths_and_days(spells, *period), _deaths_and_days(spells, *usual)
    return deaths, days * others / max(other_days, 1)


def first_deaths(fund: Fund, scope: Scope) -> Iterator[Notice]:
    """Warn where exposure begins well before the first recorded death."""
    spells = fund.spells
    if spells is None or not spells.died.any():
        return
    opens, first = int(spells.entry.min()), int(spells.end[spells.died].min())
    expected, year = (
        _actual_and_usual_deaths(spells, (opens, first - 1), (first, first + TWO_YEARS))[1],
        _date(first).year,
    )
    whole_year = year + (_date(first).timetuple().tm_yday > MONTH)
    if expected > SURE**2 and (scope.years or (0,))[0] < whole_year:
        text = (
            f"Exposure begins in {_date(opens).year}, but the first death is recorded in {year}; at the later rate "
            f"about {expected:,.0f} would have died before it. That makes the fund look long-lived."
        )
        last = (scope.years or (0, _date(spells.until).year))[1]
        remedy = Remedy(f"Compare from {whole_year}", {"experience.years": (whole_year, last)})
        yield Notice("deaths-start-late", text, True, remedy if whole_year <= last else None)


def last_months(fund: Fund, scope: Scope) -> Iterator[Notice]:
    """Warn where the last months have too few deaths, as when deaths are reported late."""
    spells = fund.spells
    if spells is None or (scope.years and scope.years[1] < _date(spells.until - 3 * MONTH).year):
        return
    for months in (6, 3, 2, 1):
        opens = spells.until - months * MONTH
        deaths, expected = _actual_and_usual_deaths(spells, (opens + 1, spells.until), (opens - TWO_YEARS, opens))
        if deaths < min(SEASONAL * expected, expected - SURE * np.sqrt(expected)):
            text = (
                f"The last {months * MONTH} days have {deaths:,} deaths, where the two years before lead one to "
                f"expect {expected:,.0f}. Deaths that are reported late make the fund look long-lived."
            )
            end = _date(opens - 2 * MONTH)
            yield Notice(
                "last-months-thin",
                text,
                True,
                Remedy(f"End the study on {in_words(end)}", {"experience.end_date": end}),
            )
            return


def footing(fund: Fund, scope: Scope, settings: StudySettings) -> Iterator[Notice]:
    """Warn where pensions grew at another rate than the one that is allowed for.

    On one footing, the pensions of those who died do not rise with the date of death, for one year of birth.
    """
    if fund.spells is None or not fund.has_pensions or not (settings.by_pension or settings.weight == "amounts"):
        return
    dead = fund.spells.take(fund.spells.died & ~np.isnan(fund.spells.pension))
    if len(dead.end) < 100:
        return
    years, born = (dead.end - dead.until) / DAYS_A_YEAR, dead.birth / DAYS_A_YEAR
    design = np.column_stack([years, born - born.mean(), dead.sex, np.ones(len(years))])
    logs = np.log(on_one_footing(dead, scope.growth))
    trend, error = np.linalg.lstsq(design, logs)[0][0], logs.std() / max(years.std(), 1e-9) / np.sqrt(len(years))
    if abs(trend) > max(SELECTION, SURE * error):
        growth = round(float(np.clip(scope.growth + trend, 0, 0.5)) * 200) / 200
        text = (
            f"After {scope.growth:.1%} a year of growth is allowed for, the pensions of those who died still "
            f"{'rise' if trend > 0 else 'fall'} by {abs(trend):.1%} a year with the date of death. That distorts the "
            "effect of the pension. Give the rate at which pensions grew."
        )
        yield Notice(
            "pensions-not-on-one-footing",
            text,
            True,
            Remedy(f"They grew by {growth:.1%}", {"experience.pension_growth": growth}),
        )
