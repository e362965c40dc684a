"""The year as the accounts take it, with interest at one rate."""

from dataclasses import dataclass

from ..analysis.cash_flows import cash_flows
from ..annuity.stage import LIABILITY
from ..pipeline import Pipeline
from .analysis import interest_at, year_end
from .opening import Opening, opening_of
from .results import YearEnd


@dataclass(frozen=True)
class Accounts:
    """The `year`, with the `opening` valuation and its single equivalent `rate`.

    With a curve, `interest` is that at this rate. It takes the place of the year's own, and the difference goes with
    the financial assumptions. It is None where the year's own serves.
    """

    year: YearEnd
    opening: Opening
    rate: float
    interest: float | None = None


def accounts(run: Pipeline) -> Accounts:
    """Gives the year that ends with this run, without any stress."""
    year, opening = year_end(run), opening_of(run)
    earlier = opening.run
    payments = cash_flows(earlier).of()
    rate = payments.equivalent_rate
    if not earlier.terms.yield_curve or not payments.falls_due_later:
        return Accounts(year, opening, rate)
    parts = ("interest for the accounts", earlier.key(LIABILITY), year.years)
    return Accounts(
        year, opening, rate, run.shared_with(earlier, parts, lambda: interest_at(earlier, rate, year.years))
    )
