"""How the model is carried forward, and how far."""

from dataclasses import dataclass
from typing import Any, Literal

from ..declare import Settings, setting
from ..errors import LongviewError
from ..fit.results import Fit
from ..fit.settings import FitSettings
from ..methods.anchored import constants_for
from ..methods.arima import Order
from ..methods.lifetable import MAX_AGE
from ..prepare.surface import Surface
from ..read.by_age.derive import RELEASE_YEAR
from ..scenario import sections
from ..scenario.sections.shared import YEARS

SHOWN_YEARS = 50
LONGEST_FORECAST = 200


@dataclass(frozen=True)
class IndexSettings(Settings):
    """How each index goes on. `trend_years` is None for a model without a trend."""

    section = "forecast"
    kappa_order: Order | Literal["auto", "own"]
    gamma_order: Order | Literal["auto"]
    trend_years: tuple[int, int] | None
    trend_length: int | None
    cohort_min_years: int


@dataclass(frozen=True)
class TrendSettings(IndexSettings):
    """How each index goes on, and what is then done to the rates."""

    jump_off: str
    long_term_rate: float | None
    convergence_years: int
    taper_ages: tuple[int, int]
    extra_improvement: float


@dataclass(frozen=True)
class ReportedYears(Settings):
    """The last year that is shown and the valuation year, which decide how far the forecast must run."""

    to_year: int = setting("forecast.to_year")
    valuation_year: int = setting("annuity.valuation_year")


def forecast_defaults(given: sections.Forecast, surface: Surface | None, fitting: FitSettings) -> dict[str, Any]:
    """Fill in the trend's years, its half-life and the last year shown."""
    if surface is None:
        return {"to_year": given.to_year or RELEASE_YEAR + SHOWN_YEARS}
    last = min(fitting.years[1], int(surface.observed_years[-1]))
    return {
        "trend_years": given.trend_years or fitting.years,
        "half_life": given.half_life or constants_for(surface.observed_years).half_life,
        "to_year": given.to_year or min(last + SHOWN_YEARS, YEARS[1]),
    }


def horizon(fit: Fit, reported: ReportedYears) -> int:
    """Return the last year to forecast, which is far enough for anyone alive in a reported year to die out."""
    first, last = int(fit.years[0]), int(fit.years[-1]) + LONGEST_FORECAST
    for name, key in ReportedYears.keys().items():
        if not first <= (year := getattr(reported, name)) <= last:
            raise LongviewError(f"{year} is outside what this window can give. Choose {first} to {last}.", key)
    return max(reported.to_year, reported.valuation_year) + MAX_AGE
