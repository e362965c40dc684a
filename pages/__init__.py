"""One file a page. Each says what it shows, top to bottom; components/ draws it and engine/ works it out."""

from . import (
    annuities,
    backtest,
    cohorts,
    compare,
    data,
    experience,
    forecast,
    home,
    liabilities,
    model,
    old_ages,
    populations,
    report,
)

GROUPS = {
    "Start": [home.PAGE, data.PAGE],
    "Build the table": [model.PAGE, forecast.PAGE, old_ages.PAGE, experience.PAGE],
    "Check it": [backtest.PAGE, populations.PAGE, cohorts.PAGE],
    "Value": [annuities.PAGE, liabilities.PAGE],
    "Decide": [compare.PAGE, report.PAGE],
}
