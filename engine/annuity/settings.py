"""The pension's terms.

Those that say who is paid are kept apart from those that say what a payment is worth, so that a new interest rate
gathers no members and simulates nothing again.
"""

import datetime
from dataclasses import dataclass
from typing import Any

from ..declare import Settings, setting
from ..errors import LongviewError
from ..published.basis import Extent
from ..read.curves import Curve
from ..scenario import Scenario, sections
from ..scenario.sections.shared import YEARS


@dataclass(frozen=True)
class PromiseTerms(Settings):
    """The terms that say who is paid, and from when until when."""

    section = "annuity"
    valuation_year: int
    valuation_date: datetime.date | None
    basis: str
    start_age: int | None
    start_ages: dict[int, float] | None
    start_age_link: float
    later_start_keeps: str
    deaths_before_start: bool
    end_age: int | None
    lives: str
    spouse_share: float
    spouse_age_gap: int
    married: float
    ages_are: str | None
    child_end_age: int
    later_deaths: str

    @property
    def date(self) -> datetime.date:
        return self.valuation_date or datetime.date(self.valuation_year, 1, 1)


@dataclass(frozen=True)
class PaymentTerms(PromiseTerms):
    """The promise with its increases, which together give the amounts that are expected in each year."""

    indexation: float
    deferred_indexation: float | None
    active_indexation: float | None


@dataclass(frozen=True)
class Terms(PaymentTerms):
    """All the terms of a valuation: the payments, their timing in the year, and the interest that discounts them."""

    interest: float
    yield_curve: dict[int, float] | None
    curve_between: str | None
    increases: str
    timing: str
    frequency: int
    instalments: str
    unisex_male_share: float | None


@dataclass(frozen=True)
class DateAsked(Settings):
    """Whether the user gave a valuation date, and what is done about a fact that the valuation lacks."""

    section, taken = "annuity", "given"
    valuation_year: int | None
    valuation_date: datetime.date | None
    doubts: str = setting("data.doubts")

    @property
    def stated(self) -> bool:
        return bool(self.valuation_year or self.valuation_date)


@dataclass(frozen=True)
class CurveTyped(Settings):
    """The yield curve as the user typed it, and what they said holds between its terms."""

    section, taken = "annuity", "given"
    yield_curve: dict[int, float] | None
    curve_between: str | None


def _between(given: sections.Annuity, curve: Curve | None) -> str:
    """A file's kind of curve says what holds between its terms, unless the user has chosen.

    That goes for a typed curve with the file's terms too, since a saved scenario and a what-if spell the file's out.
    """
    if given.curve_between:
        return given.curve_between
    return curve.between if curve and list(given.yield_curve or curve.rates) == list(curve.rates) else "linear"


def keeps_value(scenario: Scenario) -> bool:
    """Whether a pension that starts later is raised to keep its value, which then takes the table and the interest."""
    return bool(scenario.in_effect("annuity.later_start_keeps") == "value")


def leaves_frequency_open(scenario: Scenario) -> bool:
    return scenario.annuity.frequency is None


def annuity_defaults(
    given: sections.Annuity, span: Extent, curve: Curve | None, monthly: bool | None
) -> dict[str, Any]:
    """Fill in the valuation year, the yield curve and the frequency, and refuse a year and a date that disagree.

    Members whose amounts are `monthly` are paid monthly. Any other period says nothing of how they are paid.
    """
    year, date = given.valuation_year, given.valuation_date
    if date and not YEARS[0] <= date.year <= YEARS[1]:
        raise LongviewError(
            f"{date} is out of range. Use the years {YEARS[0]} to {YEARS[1]}.", "annuity.valuation_date"
        )
    if date and year and year != date.year:
        raise LongviewError(
            f"The valuation year is {year}, but the valuation date is {date}. Give only one of them.",
            "annuity.valuation_year",
        )
    return {
        "yield_curve": given.yield_curve or (curve.rates if curve else None),
        "curve_between": _between(given, curve),
        "valuation_year": date.year if date else year or min(span.usual_year, YEARS[1]),
        "valuation_date": date,
        "frequency": given.frequency or (12 if monthly else 1),
    }
