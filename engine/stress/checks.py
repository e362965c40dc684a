"""Checks that the finished table looks like human mortality. They warn; they never change a number."""

from ..methods.lifetable import SEXES
from ..notices import Notice
from .table import Table


def table_notices(table: Table, year: int) -> list[Notice]:
    """Of life expectancy at 65 in the valuation year. No nation has been below 6 years or above 26."""
    if not table.ages[0] <= 65 < table.limit - 30:
        return []
    notices = []
    for sex in table.sexes:
        period, cohort = (table.expectancy(sex, 65, basis)[table.row(year)] for basis in ("period", "cohort"))
        if not 6 < period < 29:
            notices.append(
                Notice(
                    "expectancy-implausible",
                    f"{SEXES[sex]}: a life expectancy at 65 of {period:.1f} years is not plausible. Check the "
                    "units of the deaths, exposure and rates, and any stress or fund adjustment.",
                    True,
                )
            )
        elif cohort - period > 5:
            notices.append(
                Notice(
                    "improvement-implausible",
                    f"{SEXES[sex]}: future improvement adds {cohort - period:.1f} years to life expectancy at 65, "
                    "where 1 to 3 is usual. Check the model and the old-age law.",
                    True,
                )
            )
    return notices
