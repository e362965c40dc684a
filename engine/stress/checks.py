"""Checks that the finished table looks like human mortality. They warn; they never change a number."""

from collections.abc import Iterator

import numpy as np

from ..fit.results import Fit
from ..forecast.projection import Projection
from ..forecast.settings import ReportedYears
from ..methods.improvement import USUAL_RATE
from ..methods.lifetable import SEXES
from ..notices import Notice, Remedy
from .settings import StressSettings
from .support import supported_expectancy
from .table import Table
from .table_maker import TableMaker

UNSTRESSED = Remedy("Remove the stress", {"stress.mortality_factor": 1.0, "stress.age_shift": 0})
USUAL_FORECAST = Remedy(
    "Use the anchored model at 1.5%",
    {
        "fit.model": "anchored",
        "fit.loss": None,
        "forecast.kappa_order": "own",
        "forecast.long_term_rate": USUAL_RATE,
        "forecast.extra_improvement": 0.0,
        "forecast.taper_closed": True,
    },
)
FASTEST_BAND = 0.05


def life_expectancy(table: Table, stress: StressSettings, reported: ReportedYears) -> Iterator[Notice]:
    """Warn of an implausible life expectancy at 65 in the valuation year.

    No nation has been below 6 years or above 26.
    """
    if not table.ages[0] <= 65 < table.limit - 30:
        return
    row = table.row(reported.valuation_year)
    for sex in table.sexes:
        period, cohort = (table.expectancy(sex, 65, basis)[row] for basis in ("period", "cohort"))
        if not 6 < period < 29:
            text = (
                f"{SEXES[sex]}: a life expectancy at 65 of {period:.1f} years is not plausible. Check the "
                "units of the deaths, exposure and rates, and any stress or fund adjustment."
            )
            yield Notice("expectancy-implausible", text, True, None if stress.is_neutral else UNSTRESSED)
        elif cohort - period > 5:
            text = (
                f"{SEXES[sex]}: future improvement adds {cohort - period:.1f} years to life expectancy at 65, "
                "where 1 to 3 is usual. Check the model and the old-age law."
            )
            yield Notice("improvement-implausible", text, True)


def _fastest_band(projection: Projection, sex: str) -> tuple[float, int]:
    """Over ten neighbouring ages from 50, in thirty years: the yearly improvement, and the middle age."""
    older = projection.ages >= min(50, projection.ages[-1])
    width, log_m = min(10, int(older.sum())), projection.series[sex].log_m[projection.known :, older]
    falls = np.convolve(log_m[0] - log_m[30], np.ones(width) / width, "valid") / 30
    return float(-np.expm1(-falls.max())), int(projection.ages[older][falls.argmax() + width // 2])


def support(
    table: Table, fit: Fit | None, projection: Projection, table_maker: TableMaker, reported: ReportedYears
) -> Iterator[Notice]:
    """Warn where the forecast is far beyond what its own data supports, in life expectancy or in improvement."""
    if fit is None:
        return
    age, year = int(np.clip(65, table.ages[0], table.limit - 1)), max(reported.valuation_year, table.last_fitted)
    past = "no history" if fit.past_rate is None else f"a past improvement of {fit.past_rate:.1%} a year"
    for sex, (least, most) in supported_expectancy(fit, projection, table_maker, age, year).items():
        cohort, (pace, at) = table.expectancy(sex, age, "cohort")[table.row(year)], _fastest_band(projection, sex)
        if not least <= cohort <= most:
            text = (
                f"the forecast gives {cohort:.1f} more years at {age} in {year}, where the last rates and {past} "
                f"support {least:.1f} to {most:.1f}"
            )
        elif pace > max(FASTEST_BAND, 2 * (fit.past_rate or 0)):
            text = (
                f"death rates around age {at} are forecast to fall by {pace:.1%} a year for thirty years, after {past}"
            )
        else:
            continue
        yield Notice(
            "implausible-forecast", f"{SEXES[sex]}: {text}. Do not set money on this forecast.", True, USUAL_FORECAST
        )
