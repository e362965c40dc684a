"""The pension's terms. Those that say who is paid are kept apart from those that say what a payment is worth, so that
a new interest rate gathers no members and simulates nothing again."""

from dataclasses import dataclass
from typing import Any

from ..declare import Settings
from ..fit.settings import usual_years
from ..prepare.surface import Surface
from ..read.curves import Curve
from ..scenario import sections
from ..scenario.sections.shared import YEARS


@dataclass(frozen=True)
class PromiseTerms(Settings):
    section = "annuity"
    valuation_year: int
    basis: str
    start_age: int | None
    end_age: int | None
    lives: str
    spouse_share: float
    spouse_age_gap: int
    married: float


@dataclass(frozen=True)
class Terms(PromiseTerms):
    interest: float
    yield_curve: dict[int, float] | None
    indexation: float
    timing: str
    frequency: int
    unisex_male_share: float | None


def annuity_defaults(given: sections.Annuity, surface: Surface, curve: Curve | None) -> dict[str, Any]:
    return {
        "yield_curve": given.yield_curve or (curve.rates if curve else None),
        "valuation_year": given.valuation_year or min(usual_years(surface)[1] + 1, YEARS[1]),
    }
