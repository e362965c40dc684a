"""Checks that the finished table looks like human mortality. They warn; they never change a number."""

from collections.abc import Iterator

from ..forecast.settings import ReportedYears
from ..methods.lifetable import SEXES
from ..notices import Notice, Remedy
from .settings import StressSettings
from .table import Table

UNSTRESSED = Remedy("Remove the stress", {"stress.mortality_factor": 1.0, "stress.age_shift": 0})


def life_expectancy(table: Table, stress: StressSettings, reported: ReportedYears) -> Iterator[Notice]:
    """At 65 in the valuation year. No nation has been below 6 years or above 26."""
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
