"""The year's lines as the accounts take them: in whole amounts that add up, with interest at one rate."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..analysis.cash_flows import cash_flows
from ..annuity.stage import LIABILITY
from ..pipeline import Pipeline
from .analysis import interest_at, year_end
from .opening import Opening, opening_of
from .results import YearEnd

ENDS = ("opening", "closing")


@dataclass(frozen=True)
class Accounts:
    """`lines` are those of the `year`, rounded so that they add up.

    With a curve the accounts take interest at the opening valuation's single equivalent `rate`. That adds
    `more_interest` to the interest, and takes as much from the financial assumptions.
    """

    year: YearEnd
    opening: Opening
    lines: dict[str, int]
    rate: float
    more_interest: int

    def total(self, *lines: str) -> int:
        """Adds up some lines, as the accounts take them."""
        moved = {"interest": self.more_interest, "financial": -self.more_interest}
        return sum(self.lines[line] + moved.get(line, 0) for line in lines)


def whole_lines(lines: Mapping[str, float]) -> dict[str, int]:
    """Rounds the lines so that they still lead from "opening" to "closing". Those two are rounded as usual, and of the
    others the nearest to a half are rounded the other way.

    >>> whole_lines({"opening": 10.0, "interest": 1.4, "deaths": 2.3, "exits": 0.0, "other": 0.3, "closing": 14.0})
    {'opening': 10, 'interest': 2, 'deaths': 2, 'exits': 0, 'other': 0, 'closing': 14}
    """
    whole = {line: round(amount) for line, amount in lines.items()}
    steps = [line for line in lines if line not in ENDS]
    short = whole["closing"] - whole["opening"] - sum(whole[line] for line in steps)
    unit = 1 if short > 0 else -1
    for _ in range(abs(short)):
        whole[max(steps, key=lambda line: unit * (lines[line] - whole[line]))] += unit
    return whole


def accounts(run: Pipeline) -> Accounts:
    """Gives the year that ends with this run, without any stress."""
    year, opening = year_end(run), opening_of(run)
    lines, earlier = whole_lines(year.lines), opening.run
    if not earlier.terms.yield_curve:
        return Accounts(year, opening, lines, earlier.terms.interest, 0)
    payments = cash_flows(earlier).of()
    rate = payments.equivalent_rate
    if not payments.falls_due_later:
        return Accounts(year, opening, lines, rate, 0)
    parts = ("interest for the accounts", earlier.key(LIABILITY), year.years)
    interest = run.shared_with(earlier, parts, lambda: interest_at(earlier, rate, year.years))
    return Accounts(year, opening, lines, rate, round(interest) - lines["interest"])
