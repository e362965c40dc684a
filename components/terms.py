"""The pension's terms in one sentence. The increases, the spouse's pension and the frequency are always in it."""

from collections.abc import Iterator, Mapping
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


def _rising(rate: float) -> str:
    return f"rising {_percent(rate)} a year" if rate else "with no increases"


def _members_increases(run: Pipeline) -> str:
    """A part's own increase comes first, then the row's, and then the scenario's."""
    members, positions = run.get(MEMBERS), run.get(PORTFOLIO).positions
    usual, template = _rising(run.terms.indexation), "rising {} a year"
    if not members.part_increases:
        return _by_row(members["increase"][positions], usual, template)
    parts = [f"“{header}” {_rising(rate)}" for header, rate in members.part_increases.items()]
    with_a_rest = positions[(members.other_share * members["pension"])[positions] != 0]
    if len(with_a_rest):
        parts.append(f"the rest {_by_row(members['increase'][with_a_rest], usual, template)}")
    return f"in parts ({'; '.join(parts)})"


def _spouse(run: Pipeline, given: Array) -> str:
    if run.terms.lives != "single":
        return TWO_LIVES[run.terms.lives]
    share = run.terms.spouse_share
    return _by_row(given, f"{_percent(share)} to a spouse" if share else "no spouse's pension", "{} to a spouse")


def _spouse_shares(run: Pipeline) -> Array:
    """The spouse's share in each valued row that can leave one, with NaN for a blank."""
    portfolio = run.get(PORTFOLIO)
    may_leave_one = ~np.isin(portfolio.status, (Status.DEPENDANT, Status.CHILD))
    return np.asarray(run.get(MEMBERS)["spouse_share"][portfolio.positions[may_leave_one]])


def _start(run: Pipeline) -> Iterator[str]:
    terms = run.terms
    if terms.start_age:
        yield f"from age {terms.start_age}"
    if terms.start_ages:
        (first, first_age), (last, last_age) = min(terms.start_ages.items()), max(terms.start_ages.items())
        if first == last:
            yield f"from age {first_age:.4g} for those born from {first}"
        else:
            yield f"phased from {first_age:.4g} for those born in {first} to {last_age:.4g} for those born from {last}"
    if terms.start_age_link:
        yield f"later by {terms.start_age_link * 100:.3g}% of each year of life gained"
    if terms.later_start_keeps == "value":
        yield "a later pension keeping its value"
    if not terms.deaths_before_start:
        yield "with no deaths before the start"


def sentence(run: Pipeline, of_members: bool) -> str:
    """The terms of the price of a pension or, with `of_members`, those of the liability, where rows have their own."""
    terms, show = run.terms, lambda key: SETTINGS[key].show(run.scenario.get(key))
    parts = [
        _curve(terms.yield_curve, terms.curve_between) if terms.yield_curve else f"Interest {show('annuity.interest')}",
        f"paid {show('annuity.frequency').lower()} {show('annuity.timing').lower()}",
        _members_increases(run) if of_members else _rising(terms.indexation),
        terms.deferred_indexation is not None and f"{show('annuity.deferred_indexation')} a year until it starts",
        of_members
        and terms.active_indexation is not None
        and f"{show('annuity.active_indexation')} a year for active members until it starts",
        *_start(run),
        terms.end_age and f"until {terms.end_age}",
        _spouse(run, _spouse_shares(run) if of_members else NO_ROWS),
        terms.basis == "period" and "static table",
        f"at {in_words(terms.date)}",
    ]
    return ", ".join(str(part) for part in parts if part) + "."
