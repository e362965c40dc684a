"""A table of a formal document, and what Word and Excel both need to lay a table out."""

from collections.abc import Sequence
from dataclasses import dataclass

from .blocks import Table, cell_text

WIDEST = 52  # characters; a longer text is wrapped
PADDING = 4


@dataclass(frozen=True)
class Statement(Table):
    """A table that is kept on one page, with columns as wide as their contents. The rows at `totals` are bold."""

    totals: Sequence[int] = ()


def totals_of(table: Table) -> Sequence[int]:
    return table.totals if isinstance(table, Statement) else ()


def texts_of(table: Table) -> list[list[str]]:
    """Gives the header and then each row, as they are shown."""
    specs = table.specs
    rows = (list(map(cell_text, row, specs)) for row in table.frame.itertuples(index=False))
    return [list(map(str, table.frame.columns)), *rows]


def column_widths(texts: Sequence[Sequence[str]]) -> list[int]:
    """Gives the characters that each column needs. A header may be wrapped between its words."""
    header, *rows = texts
    needed = [max(map(len, [*name.split(), *cells]), default=0) for name, *cells in zip(header, *rows, strict=True)]
    return [min(max(width, len(name) // 2), WIDEST) + PADDING for name, width in zip(header, needed, strict=True)]
