"""Starts next year's valuation from a signed one."""

from typing import Any

from ..methods.calendar import a_year_after
from ..pipeline import Pipeline
from ..pipeline.open_points import mark_of
from ..scenario import STALE_KEYS, Scenario
from ..store.signed import Signed
from .readings import remember

DATE_KEYS = ("annuity.valuation_date", "annuity.valuation_year")
# What was true of last year alone.
CLEARED = (
    "fund.assets",
    "fund.remarks",
    "fund.recommendation",
    "stress.mortality_factor",
    "stress.age_shift",
    "year_end.benefits_paid",
    "year_end.few_matches",
    "year_end.missing_otherwise",
)


def _stale_points(last_year: Scenario) -> list[str]:
    """A fund that gave no assets is not asked for them."""
    return [
        key for key in dict.fromkeys(STALE_KEYS.values()) if key != "fund.assets" or last_year.fund.assets is not None
    ]


def next_year(any_run: Pipeline, signed: Signed) -> Scenario:
    """Gives the draft that opens from a signed valuation, a year on. It keeps the basis, the terms and the readings.

    The date, the interest, the increases, the assets and the member file are open points again.
    """
    run = any_run.of(signed.scenario)
    last_year, date = run.brief(), a_year_after(signed.record.valuation_date)
    remember(run, "annuity.members")  # for a payroll that is chosen among the uploads, and not dropped
    reopened = {*DATE_KEYS, *STALE_KEYS, "annuity.reading"}
    changes: dict[str, Any] = {key: last_year.defaults.get(key) for key in CLEARED}
    changes |= {
        "name": None,
        "annuity.valuation_date": date,
        "annuity.frequency": run.terms.frequency,  # a term of the fund, even where last year's file told it
        "fund.suggested_date": date,
        "fund.confirmed": [*(key for key in last_year.fund.confirmed if key not in reopened), "annuity.frequency"],
        "year_end.opening": signed.id,
    }
    draft = run.of(last_year.change(changes))
    return draft.given.change({"fund.carried": [mark_of(draft, key) for key in _stale_points(last_year)]})
