"""The pages about one scenario, in the order of the report's appendix."""

from . import (
    annuities,
    assumptions,
    backtest,
    cohorts,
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
    year_end,
)

TOPICS = {
    "Start": [home.PAGE, data.PAGE, published.PAGE],
    "Build the table": [model.PAGE, forecast.PAGE, old_ages.PAGE, experience.PAGE],
    "Check it": [backtest.PAGE, populations.PAGE, cohorts.PAGE],
    "Value": [annuities.PAGE, factors.PAGE, liabilities.PAGE, pension_age.PAGE, assumptions.PAGE, year_end.PAGE],
}
