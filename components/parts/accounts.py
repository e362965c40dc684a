"""The part of the Year end page that is for the accounts."""

from collections.abc import Iterator

from engine.year_end.accounts import accounts

from ..draw.blocks import Block, Button, Buttons, Heading
from ..view import View
from . import cash_flows, marks, reconciliations

STANDARDS = {"ias-19": "IAS 19", "asc-715": "ASC 715"}


def offer(view: View) -> Iterator[Block]:
    """Offers the note and shows its reconciliation, and then the cash flows. There must be an opening valuation."""
    found = accounts(view.run)
    yield Heading(
        "For the accounts",
        "The note has both reconciliations, the assumptions, the sensitivities, the duration and ten years' payments. "
        "It has no entries for assets, tax or ceilings, and its service cost is the pension that was really earned.",
    )
    yield Buttons(
        [
            Button("Note for the accounts (Word)", download="accounts.docx", primary=True),
            Button("Note for the accounts (Excel)", download="accounts.xlsx", primary=True),
        ]
    )
    standard = view.pick("standard", "In the order of", "The note has both.", STANDARDS)
    marks.paper_size(view)
    yield view.controls()
    yield reconciliations.ias_19(found) if standard == "ias-19" else reconciliations.asc_715(found)
    yield from cash_flows.offer(view)
