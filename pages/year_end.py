"""Why has the liability moved since last year?"""

from collections.abc import Iterator
from contextlib import suppress

from components.draw.blocks import Answer, Block, Button, Buttons, Heading, Notices, Text
from components.parts import accounts
from components.parts import year_end_history as history
from components.parts import year_end_members as members
from components.parts import year_end_money as money
from components.parts import year_end_rows as rows
from components.parts import year_end_start as start
from components.parts.basis import stress_in_words
from components.parts.reading import reading
from components.parts.rows import rows_to_check
from components.view import Page, View
from engine.analysis.compare import is_stressed
from engine.annuity.stage import LIABILITY
from engine.errors import LongviewError
from engine.methods.calendar import in_words
from engine.read.dataset import simulated_mark
from engine.year_end.analysis import year_end
from engine.year_end.opening import KEY, opening_of

PURPOSE = (
    "This page explains how last year's liability became this year's: interest, the pensions paid, deaths, "
    "retirements, leavers and new assumptions, each down to its rows. It starts from last year's signed valuation."
)
ANOTHER_OPENING = Button("Open from another valuation", {"set": start.WITHOUT_OPENING})


def _waiting(view: View, needed: list[str]) -> Iterator[Block]:
    opening = opening_of(view.run)
    yield Answer(
        f"The year opens on {in_words(opening.run.terms.date)}, with a liability of {view.money(opening.liability)}. "
        f"{' '.join(needed)}"
    )
    drop_area, *stored = start.payroll_area(view)
    yield from [drop_area, *start.open_points(view), *stored]
    yield Buttons([ANOTHER_OPENING])


def _analysis(view: View) -> Iterator[Block]:
    best, found = view.best, year_end(view.run)
    sentence = f"{simulated_mark(view.run.datasets)} {money.sentence(best, found)}".strip()
    yield Answer(sentence, [*money.headlines(best, found), *members.headline(found)])
    yield Notices(found.notices)
    if not view.printing:
        if is_stressed(view.run):
            yield Text(f"The stress ({stress_in_words(view.run)}) is left out: these are best estimates.", strong=True)
        yield from start.open_points(view)
    yield members.movement(found)
    yield money.table(best, found)
    if not view.printing:
        yield from rows.of_a_line(best, found)
    yield money.chart(best, found)


def _ways_on(view: View, error: LongviewError) -> Iterator[Block]:
    """What stays on the page under a refusal or a question, so that it can be settled here."""
    if error.key == KEY:
        yield from start.openings(view)
        return
    yield from start.other_matches(view, error)
    yield from start.payroll_area(view)
    with suppress(LongviewError):  # the file cannot be read yet
        yield from rows_to_check(view)
    yield from reading(view, start.MEMBERS)
    yield Buttons([ANOTHER_OPENING])


def answer(view: View) -> Iterator[Block]:
    if view.run.given.year_end.opening is None:
        yield Answer(PURPOSE)
        yield from start.openings(view)
        return
    try:
        needed = start.still_needed(view.run)
        yield from _waiting(view, needed) if needed else _analysis(view)
    except LongviewError as error:
        if not view.printing:
            yield from _ways_on(view, error)
        raise


def detail(view: View) -> Iterator[Block]:
    if view.run.given.year_end.opening is None or start.still_needed(view.run):
        return
    best, found = view.best, year_end(view.run)
    yield from money.by_assumption(best, found)
    yield from members.deaths(found)
    yield from rows.queries(best, found)
    yield from history.blocks(view, found)
    if not view.printing:
        yield from accounts.offer(view)
        yield Heading("Use another file", f"This year's is {view.run.dataset(start.MEMBERS).label}.")
        yield from start.payroll_area(view)
        yield Buttons([Button("See how it is read", {"go": "/liabilities"}), ANOTHER_OPENING])


PAGE = Page(
    "/year-end",
    "Year end",
    "Why has the liability moved since last year?",
    (
        "annuity.members",
        "annuity.valuation_date",
        "annuity.interest",
        "annuity.indexation",
        "fund.assets",
        "year_end.benefits_paid",
        "year_end.match",
        "year_end.missing_in_payment",
        "year_end.missing_others",
        "year_end.missing_otherwise",
    ),
    answer,
    detail,
    rests_on=(LIABILITY,),
    manual="year-end.md",
)
