"""The booklet of factors. The same blocks make the Word file and the Excel file."""

from collections.abc import Iterator

from engine.annuity.stage import FACTORS
from engine.errors import LongviewError
from engine.version import __version__

from ...draw.blocks import Block, NewPage, Notices, Text
from ...view import View
from .. import marks
from . import basis, in_force, tables
from .choices import KINDS, chosen


def blocks(view: View) -> Iterator[Block]:
    """The basis, and then each kind of factor as the page shows it, with the findings on any factors in force."""
    choices = chosen(view)
    pasted = in_force.boxes(view, choices)
    for box in pasted:
        if box.error:
            raise LongviewError(f"Correct or empty the box “{KINDS[box.kind]} factors in force” first. {box.error}")
    yield basis.cover(view, choices, marks.paper_size(view))
    yield Notices(view.run.doubts(FACTORS), folded=False)
    if choices.tables.no_retirement:
        yield Text(choices.tables.no_retirement, strong=True)
    yield from basis.draft(view, choices)
    yield from basis.comparison(view, choices)
    yield from basis.blocks(view, choices)
    yield Text(f"Made with Longview {__version__}.")
    for kind in choices.kinds:
        yield NewPage()
        yield from tables.of_kind(view, choices, kind)
    for box in pasted:
        if box.found:
            yield NewPage()
            yield from in_force.findings(view, choices, box, with_chart=False)
