"""What comes before a year's analysis: the opening valuation, this year's payroll and date, and the open points."""

from collections.abc import Iterator
from itertools import islice

from engine.annuity.stage import LIABILITY
from engine.errors import LongviewError
from engine.methods.calendar import a_year_after, in_words
from engine.pipeline import Pipeline
from engine.scenario.link import link_text, to_parameters
from engine.store.signed import Signed, SignedValuations
from engine.year_end.opening import EXAMPLE, KEY, example_opening, opening_of

from ..draw.blocks import Block, Button, Buttons, Item, Items, Text
from ..view import View
from . import questions, signature
from .uploads import upload_area

MEMBERS = "annuity.members"
# How the example's closing valuation differs from its opening one, beside its date.
EXAMPLE_YEAR = {
    KEY: EXAMPLE,
    MEMBERS: "example-payroll-2026",
    "annuity.interest": 0.0425,
    "forecast.long_term_rate": 0.0125,
    "fund.assets": 660_000_000,
}
# What was said of one pair of files does not hold for another.
WITHOUT_OPENING = dict.fromkeys((KEY, "year_end.missing_otherwise", "year_end.few_matches", "year_end.benefits_paid"))
OTHER_MATCHES = {
    "identifier": "Match by identifier",
    "birth": "Match on sex and birth date",
    "totals": "Give one line of experience",
}


def example_link() -> dict[str, str]:
    """The whole link of the example, so that none of the user's own settings is mixed into it."""
    opening = example_opening()
    date = opening.annuity.valuation_date
    closing = opening.change(EXAMPLE_YEAR | {"annuity.valuation_date": date and a_year_after(date)})
    return to_parameters(closing) | {"baseline": ""}


def _to_open_from(view: View, signed: Signed) -> Item:
    record, buttons = signed.record, [signature.next_year_button(signed)]
    date = view.run.given.annuity.valuation_date
    if view.run.has(LIABILITY) and date and date > record.valuation_date:
        buttons.append(Button("Open the present valuation from it", {"set": WITHOUT_OPENING | {KEY: signed.id}}))
    return Item(signature.title(record), signature.by_whom(record), buttons)


def openings(view: View) -> Iterator[Block]:
    """The signed valuations that a year can open from, and the example."""
    found, problems = SignedValuations(view.run.library.workspace).listed()
    if found:
        by_date = sorted(found, key=lambda signed: signed.record.valuation_date, reverse=True)
        yield Items("Signed valuations to open from", [_to_open_from(view, signed) for signed in by_date])
    else:
        yield Text(
            "Nothing is signed in this workspace yet. Value last year's payroll on last year's terms, and sign it on "
            "the Report page. Or import the file of a valuation that was signed elsewhere."
        )
    yield from map(Text, problems.values())
    example = Button("Try the example year (simulated)", {"parameters": example_link()}, primary=not found)
    yield Buttons([example, Button("Import a signed valuation…", {"do": "import"})])


def still_needed(run: Pipeline) -> list[str]:
    """The sentences that ask for what the year still lacks. There are none once it can be analysed."""
    opening, sentences = opening_of(run).run, []
    if not run.has(LIABILITY):
        sentences.append("There is no member file. Load this year's payroll.")
    elif run.dataset(MEMBERS).key == opening.dataset(MEMBERS).key:
        sentences.append("The member file is still that of the opening valuation. Load this year's payroll.")
    if run.terms.date == opening.terms.date:
        sentences.append(
            f"The valuation date is still that of the opening valuation, {in_words(run.terms.date)}. Give this year's."
        )
    return sentences


def payroll_area(view: View) -> Iterator[Block]:
    hint = "Members are matched by their identifiers, which reach no link or report."
    yield from upload_area(view, MEMBERS, "Drop this year's payroll here, or click to choose it", hint, {})


def open_points(view: View) -> Iterator[Block]:
    """The points that are still open, without those that are answered."""
    if view.run.open_points:
        yield from islice(questions.blocks(view), 1)


def other_matches(view: View, error: LongviewError) -> Iterator[Block]:
    """Where few members are found again, the other ways of matching them."""
    if error.key == "year_end.few_matches":
        key, now = "year_end.match", view.run.given.year_end.match or "identifier"
        ways = [
            Button(label, {"remedy": {key: link_text(key, way)}}) for way, label in OTHER_MATCHES.items() if way != now
        ]
        yield Buttons(ways, "Or match them in another way:")
