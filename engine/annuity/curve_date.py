"""Checks that a file's yield curve is that of the valuation date."""

from collections.abc import Iterator

from ..methods.calendar import in_words
from ..notices import Notice
from ..read.curves import Curve
from .settings import Terms

LAST_TRADING_DAYS = 4  # a valuation on 1 January takes the last curve before it, even over a long weekend
SERIOUS_DAYS = 31


def curve_date(curve: Curve | None, terms: Terms) -> Iterator[Notice]:
    """Say so if the curve in use is of another date. That is serious if they are over a month apart."""
    if curve is None or curve.date is None or terms.yield_curve != curve.rates:
        return
    days = (terms.date - curve.date).days
    if not 0 <= days <= LAST_TRADING_DAYS:
        text = (
            f"The yield curve is that of {in_words(curve.date)}, but the valuation date is {in_words(terms.date)}. "
            "Its terms are counted from the valuation date. Use that date's curve, or change the valuation date."
        )
        yield Notice("curve-date", text, abs(days) > SERIOUS_DAYS)
