"""One file a page. Each says what it shows, top to bottom; components/ draws it and engine/ works it out."""

from . import (
    annuities,
    assumptions,
    backtest,
    cohorts,
    compare,
    data,
    experience,
    factors,
    forecast,
    home,
    liabilities,
    model,
    old_ages,
    pension_age,
    populations,
    published,
    report,
    year_end,
)

# Every page, as the header has it under the four steps: those that stay in sight, and then the menus.
GROUPS = {
    "": [home.PAGE, compare.PAGE, factors.PAGE, year_end.PAGE],
    "Mortality": [data.PAGE, published.PAGE, model.PAGE, forecast.PAGE, old_ages.PAGE, experience.PAGE],
    "Checks": [backtest.PAGE, populations.PAGE, cohorts.PAGE],
    "Value": [annuities.PAGE, liabilities.PAGE, pension_age.PAGE, assumptions.PAGE, report.PAGE],
}
