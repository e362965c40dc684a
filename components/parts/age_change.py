"""Setting a change of pension age, and saying what it is and whom it reaches."""

from collections.abc import Iterator
from typing import Any

from engine.analysis.compare import funds_pension_age
from engine.analysis.retirement import USUAL_LINK, Reach, phased_rise, without_change
from engine.errors import LongviewError, counted
from engine.read.people.statuses import Status
from engine.read.stage import MEMBERS
from engine.scenario.link import link_text

from ..draw.blocks import Block, Button, Buttons, Heading, Problem, Text
from ..view import View

YOUNGEST, OLDEST = 40, 80  # of the ages in the boxes of a phased rise; the settings take any
NOTICE_YEARS = 3  # until the first generation of a suggested rise would have retired
LINKS = {0.0: "No link", USUAL_LINK: "Two thirds of each year gained", 1.0: "All of each year gained"}
KEEPS = {"amount": "Its yearly amount", "value": "Its value"}


def age_in_words(age: float) -> str:
    """Writes an age to the nearest month.

    >>> age_in_words(67), age_in_words(65.0833)
    ('67', '65 and 1 month')
    """
    years, months = divmod(round(12 * age), 12)
    return f"{years} and {counted(months, 'month')}" if months else str(years)


def _setting(changes: dict[str, Any]) -> dict[str, Any]:
    return {"set": {key: link_text(key, value) for key, value in changes.items()}}


def _rise(view: View) -> Iterator[Block]:
    terms, year = view.run.given.annuity, view.run.valuation_year
    usual = round(funds_pension_age(view.run))
    age = view.number("rise-from", "Pension age today", "Earlier generations keep it.", usual, YOUNGEST, OLDEST - 1)
    help = "The first generation whose age rises."
    born = view.number("rise-born", "From birth year", help, year - age + NOTICE_YEARS, year - OLDEST, year)
    months = view.number("rise-months", "Months a year", "Added for each later birth year.", 3, 1, 120)
    final = view.number("rise-to", "Up to age", "Where the rise ends.", age + 2, YOUNGEST, OLDEST, 0.25)
    yield view.controls()
    try:
        ages = phased_rise(age, born, months, final)
    except LongviewError as error:
        yield Problem(error)
        return
    ages = {birth_year: start for birth_year, start in ages.items() if birth_year <= year}  # nobody younger is valued
    rise = (
        f"from {age} to {age_in_words(max(ages.values()))}, by {counted(months, 'month')} a year from birth year {born}"
    )
    if (terms.start_age, terms.start_ages) == (age, ages):
        lead, buttons = f"Applied: a rise {rise}.", []
    else:
        apply = _setting({"annuity.start_age": age, "annuity.start_ages": ages})
        lead, buttons = f"Not applied yet: a rise {rise}.", [Button("Apply this rise", apply, primary=True)]
    if changes := without_change(view.run.given):
        buttons.append(Button("Back to no change", _setting(changes)))
    yield Buttons(buttons, lead)


def choosing(view: View) -> Iterator[Block]:
    """The quick way to a phased rise, a link, and what a later pension keeps. Each writes the scenario's own keys."""
    terms = view.run.given.annuity
    yield Heading("Change the pension age", "The settings take any other ages by birth year, and any other link.")
    yield from _rise(view)
    # A link needs an age to start from, which is then the one that this page shows.
    start = {} if terms.start_age or terms.start_ages else {"annuity.start_age": round(funds_pension_age(view.run))}
    links = [
        Button(
            label,
            _setting({"annuity.start_age_link": share} | (start if share else {})),
            pressed=terms.start_age_link == share,
        )
        for share, label in LINKS.items()
    ]
    yield Buttons(links, "Link to life expectancy:")
    keeps = [
        Button(label, _setting({"annuity.later_start_keeps": kept}), pressed=terms.later_start_keeps == kept)
        for kept, label in KEEPS.items()
    ]
    yield Buttons(keeps, "A later pension keeps:")


def _left_alone(found: Reach) -> str:
    reasons = {
        "already in payment": found.in_payment,
        "with a start of their own in the member file": found.own_start,
        "whose generation keeps its age": found.same_age,
    }
    return "; ".join(f"{count:,.0f} {reason}" for reason, count in reasons.items() if count)


def reach_in_words(found: Reach) -> str:
    """Says how many members a change reaches, and why it leaves the others."""
    if not found.moved:
        return f"The change reaches none of the {found.members:,.0f} members: {_left_alone(found)}."
    if not _left_alone(found):
        return f"The change reaches every member: {found.members:,.0f} in all."
    return (
        f"The change reaches {found.moved:,.0f} of the {found.members:,.0f} members. The others: {_left_alone(found)}."
    )


def out_of_reach(view: View, found: Reach) -> Iterator[Block]:
    """Says what to do if no change of age could reach any member."""
    if found.moved or found.same_age:
        return
    terms = view.run.given.annuity
    if not (terms.start_age or terms.start_ages) and (view.run.get(MEMBERS).status == Status.UNSAID).any():
        age = round(funds_pension_age(view.run))
        yield Text(
            "The file does not say who has retired, and no pension age is set, so everyone is valued as in payment. "
            "Set today's age first: those below it then count as not yet retired, which lowers the liability.",
            strong=True,
        )
        yield Buttons([Button(f"Pensions start at {age} today", _setting({"annuity.start_age": age}), primary=True)])
        return
    if not found.own_start:
        yield Text(
            "Every pension in this file is already in payment, so no change of age can move it. Load a file that has "
            "the active and deferred members too.",
            strong=True,
        )
        return
    yield Text(
        "Everyone who is still to retire has a start of their own in the member file, which no change of age moves. To "
        "let the fund's age decide, set that column to be left out where the Liabilities page shows how the file is "
        "read.",
        strong=True,
    )
    yield Buttons([Button("Open the Liabilities page", {"go": "/liabilities"})])
