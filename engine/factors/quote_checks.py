"""What puts one member's quote in doubt, beyond the doubts of its basis."""

from collections.abc import Iterator

from ..analysis.compare import is_stressed
from ..methods.calendar import in_words
from ..notices import Notice
from ..pipeline import Pipeline
from ..scenario.sections.annuity import moves_start
from .quote import Quote
from .tables import UNISEX

MOST_YEARS = 15  # early or late; more is likelier to be a slip in a date


def _of_the_basis(run: Pipeline, quote: Quote) -> Iterator[str]:
    factors = quote.factors
    if is_stressed(run):
        yield "This scenario is stressed, so the quote is not on the best estimate. Remove the stress to quote on that."
    if moves_start(run.given) or run.given.annuity.start_age not in (None, factors.normal_age):
        yield (
            f"This scenario has pension ages of its own, but the quote takes the normal age, {factors.normal_age}. "
            "Check that it is this member's."
        )
    if quote.sex == UNISEX and factors.share_assumed:
        yield "Nobody has given the share of men, so the factors for both sexes assume half and half."
    if quote.sex != UNISEX and factors.terms.unisex_male_share is not None:
        yield "This scenario has a share of men for unisex factors, but this quote is on the member's own sex."


def doubts_of_quote(run: Pipeline, quote: Quote) -> Iterator[Notice]:
    """Gives the serious notices of a quote. None has a remedy, which would put the member's date into the link."""
    if quote.is_far_from_factors:
        text = (
            f"The quote's date, {in_words(quote.member.date)}, is more than a year from the factors' date, "
            f"{in_words(quote.factors.terms.date)}. The factors have the mortality and the interest of their own date. "
            "Move the valuation date, or treat the quote as an illustration."
        )
        yield Notice("quote-date-far", text, serious=True)
    if abs(quote.months_late) > 12 * MOST_YEARS:
        text = (
            f"The member is {quote.age.years}, which is more than {MOST_YEARS} years from the normal age, "
            f"{quote.factors.normal_age}. Check both dates."
        )
        yield Notice("age-unlikely", text, serious=True)
    for text in _of_the_basis(run, quote):
        yield Notice("quote-basis", text, serious=True)
