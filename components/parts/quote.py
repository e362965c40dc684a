"""One member's quote: its form, and the answer that components/server/quote.py sends back."""

from collections.abc import Iterator

from ..draw.blocks import Block, FormField, Heading, PrivateForm
from ..view import View

ROUTE = "/api/quote"


def blocks(view: View) -> Iterator[Block]:
    """The quote's part of the page. It holds nothing of any member, so it is the same for everyone."""
    if view.printing:
        return
    yield Heading("One member's quote", "What you type here stays out of the link and the logs, and is not stored.")
    yield PrivateForm(ROUTE, "Work out the quote", [FormField("born", "Birth date")])
