"""The pension's terms in one sentence. The increases, the spouse's pension and the frequency are always in it."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np

from engine.annuity.stage import PORTFOLIO
from engine.errors import counted
from engine.methods.calendar import in_words
from engine.methods.lifetable import Array
from engine.pipeline import Pipeline
from engine.read.people.statuses import Status
from engine.read.stage import MEMBERS
from engine.scenario import SETTINGS

NO_ROWS = np.empty(0)
TWO_LIVES = {
    "joint": "joint life (nothing goes on to a spouse)",
    "last-survivor": "last survivor (a spouse keeps the whole pension)",
}


def _curve(rates: Mapping[Any, float], between: str | None) -> str:
    ends = dict.fromkeys((min(rates), max(rates)))
    if between == "steps":
        steps = [next(terms) for _, terms in groupby(rates, rates.__getitem__)]
        shown = steps if len(steps) <= 4 else ends
        listed = ", ".join(f"{rates[term]:.2%} from {counted(term, 'year')}" for term in shown)
        return f"Yield curve in {counted(len(steps), 'step')} ({listed})"
    return "Yield curve of " + " to ".join(f"{rates[term]:.2%} at {counted(term, 'year')}" for term in ends)


def _percent(rate: float) -> str:
    return f"{round(rate * 100, 4):g}%"


def _by_row(given: Array, usual: str, template: str) -> str:
    """Words a term that rows may give. `usual` is what holds for those that do not."""
    own = given[~np.isnan(given)]
    if not len(own):
        return usual
    phrase = template.format(" to ".join(dict.fromkeys(_percent(end) for end in (own.min(), own.max()))))
    if len(own) == len(given):
        return f"{phrase} as the member file gives it"
    return f"{phrase} in the {len(own):,} of {len(given):,} rows that give it (otherwise {usual})"


def _increases(run: Pipeline, given: Array) -> str:
    rate = run.terms.indexation
    return _by_row(given, f"rising {_percent(rate)} a year" if rate else "with no increases", "rising {} a year")


def _spouse(run: Pipeline, given: Array) -> str:
    if run.terms.lives != "single":
        return TWO_LIVES[run.terms.lives]
    share = run.terms.spouse_share
    return _by_row(given, f"{_percent(share)} to a spouse" if share else "no spouse's pension", "{} to a spouse")


def _rows_own(run: Pipeline) -> tuple[Array, Array]:
    """The increase of each valued row, and the spouse's share of each that can leave one, with NaN for a blank."""
    members, portfolio = run.get(MEMBERS), run.get(PORTFOLIO)
    may_leave_one = ~np.isin(portfolio.status, (Status.DEPENDANT, Status.CHILD))
    return members["increase"][portfolio.positions], members["spouse_share"][portfolio.positions[may_leave_one]]


def sentence(run: Pipeline, of_members: bool) -> str:
    """The terms of the price of a pension or, with `of_members`, those of the liability, where rows have their own."""
    terms, show = run.terms, lambda key: SETTINGS[key].show(run.scenario.get(key))
    increases, shares = _rows_own(run) if of_members else (NO_ROWS, NO_ROWS)
    parts = [
        _curve(terms.yield_curve, terms.curve_between) if terms.yield_curve else f"Interest {show('annuity.interest')}",
        f"paid {show('annuity.frequency').lower()} {show('annuity.timing').lower()}",
        _increases(run, increases),
        terms.deferred_indexation is not None and f"{show('annuity.deferred_indexation')} a year until it starts",
        terms.start_age and f"from age {terms.start_age}",
        terms.end_age and f"until {terms.end_age}",
        _spouse(run, shares),
        terms.basis == "period" and "static table",
        f"at {in_words(terms.date)}",
    ]
    return ", ".join(str(part) for part in parts if part) + "."
