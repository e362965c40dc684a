"""How far a valuation has come, as it is stamped on the pages and across the paper."""

from collections.abc import Iterator

from engine.errors import counted

from ..draw.blocks import Block, Button, Stamp
from ..view import View


def for_paper(view: View) -> list[str]:
    """The lines that stand across the paper's first page."""
    if still_open := view.run.open_points:
        return [f"DRAFT, with {counted(len(still_open), 'open point')}. Do not rely on its figures."]
    return []


def on_page(view: View) -> Iterator[Block]:
    """The line under a page's headline figures."""
    if (still_open := view.run.open_points) and view.route != "/assumptions":
        text = f"Draft: the liability rests on {counted(len(still_open), 'point')} that nobody has stated."
        yield Stamp(text, [Button("Go through them", {"go": "/assumptions"}, primary=True)])
