"""Puts the paper together. The same blocks make the page, the HTML file and the Word file."""

from collections.abc import Iterator

from engine.analysis.basis_step import BasisChange
from engine.errors import Busy, LongviewError
from engine.version import __version__

from ...draw.blocks import Block, Heading, NewPage, Text
from ...view import View
from . import evidence, first_page
from .choice import in_force

PARTS = {
    "From one basis to the other": evidence.step,
    "The fund's own deaths": evidence.deaths,
    "Past and projected improvement": evidence.improvement,
    "How the model did in the backtest": evidence.backtest,
    "How far other choices would move the answer": evidence.alternatives,
}


def blocks(view: View, paper: str) -> Iterator[Block]:
    chosen = in_force(view)
    _ = view.run.annuities, view.run.liability  # the present scenario's refusals are its own
    try:
        change = BasisChange.between(chosen.run, view.run)
    except Busy:
        raise
    except LongviewError as error:
        raise LongviewError(f"The basis in force cannot be used. {error.message}") from None
    yield from list(first_page.blocks(view, chosen, change, paper))
    yield NewPage()
    for heading, part in PARTS.items():
        yield Heading(heading)
        try:
            yield from list(part(change))
        except Busy:
            raise
        except LongviewError as error:
            yield Text(f"This part is left out. {error.message}")
    credits = dict.fromkeys(data.credit for run in change.runs for data in first_page.mortality_data(run))
    yield Text(f"Made with Longview {__version__}. Data: {'; '.join(credits)}.")
