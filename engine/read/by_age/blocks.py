"""Parts the tables that stand side by side in a sheet, and gives each the titles that stand over it."""

from dataclasses import dataclass, replace
from itertools import pairwise

from ...methods.lifetable import Array
from ..cells import labels
from ..cells.labels import filled, is_blank
from ..files.sheet import SPACE, Sheet
from ..layout import BY_READING, SKIP, VALUES, Column
from .columns import DIMENSIONS
from .frames import Frame, names_dimension, row_text

FEWEST_YEARS = 3  # of a matrix


@dataclass(frozen=True)
class Block:
    """One of the tables side by side, which takes up the sheet's columns in `span`.

    Its own `titles` start with the nearest. `borrowed` are those that stand over the other blocks, in rows where this
    one has a title of its own or comes first: they may hold what is true of all, such as the unit.
    """

    columns: dict[int, Column]
    span: slice
    titles: tuple[str, ...]
    borrowed: tuple[str, ...] = ()


def _with_later_ages(sheet: Sheet, frame: Frame, columns: dict[int, Column]) -> dict[int, Column]:
    """A column that is headed as ages and has values on both sides starts a table, however the first is headed."""
    ages = [column for column in columns.values() if column.role == "age"]
    values = [j for j, column in columns.items() if column.role == VALUES]
    if not ages or not values or any(column.chosen for column in ages):
        return columns

    def starts_table(j: int, column: Column) -> bool:
        if column.role != SKIP or column.why == BY_READING or not values[0] < j < values[-1]:
            return False
        cells = filled(sheet.cells[frame.body[:60], j])
        is_named = "age" in map(names_dimension, sheet.cells[frame.header, j])
        return is_named and sum(labels.age(cell) is not None for cell in cells) > 0.8 * len(cells)

    later = [j for j, column in columns.items() if starts_table(j, column)]
    own = {j for j, column in columns.items() if column.role == "age"}
    order = sorted({*values, *later, *own})
    # Ages that only close a table at its right have no values of their own, or follow other ages.
    starts = [
        j
        for before, j, after in zip(order, order[1:], order[2:], strict=False)
        if j in later and after in values and before not in own
    ]
    return columns | {j: replace(columns[j], role="age", why="") for j in starts}


def _title_over(row: Array, span: slice, delimiter: str) -> str:
    """The texts that start in these columns. A merged cell, or a title that commas have split, may run beyond them."""
    own, start = [], 0
    for j, cell in enumerate(row):
        runs_on = j > 0 and not is_blank(row[j - 1]) and (cell == row[j - 1] or delimiter in (",", SPACE))
        start = start if runs_on else j
        if span.start <= start < span.stop:
            own.append(j)
    return row_text(row[own], delimiter)


def _by_kind_of_year(block: Block) -> list[Block]:
    """Columns for a year of birth are a table apart from those beside them, unless all make up one matrix."""
    values = {j: column for j, column in block.columns.items() if column.role == VALUES}
    born = {j for j, column in values.items() if column.tags.years_are == "cohort"}
    if not born or born == set(values) or len({column.tags.year for column in values.values()}) >= FEWEST_YEARS:
        return [block]
    return [
        replace(block, columns={j: column for j, column in block.columns.items() if j not in others})
        for others in (born, set(values) - born)
    ]


def find_blocks(sheet: Sheet, frame: Frame, columns: dict[int, Column]) -> list[Block]:
    """Finds the tables side by side, each with its own column of ages. They share the labels left of the first."""
    columns = _with_later_ages(sheet, frame, columns)
    starts = [j for j, column in columns.items() if column.role == "age"]
    spans = [slice(low, high) for low, high in pairwise([0, *starts[1:], sheet.cells.shape[1]])]
    shared = {j: column for j, column in columns.items() if starts and j < starts[0] and column.role in DIMENSIONS}
    by_row = [[_title_over(sheet.cells[i], span, sheet.delimiter) for span in spans] for i in frame.title_rows]
    blocks = []
    for k, span in enumerate(spans):
        own = shared | {j: column for j, column in columns.items() if span.start <= j < span.stop}
        # A title that has none beside it runs on over the blocks to its right.
        titles = [next(filter(None, reversed(row[: k + 1])), "") for row in by_row]
        borrowed = [text for row, title in zip(by_row, titles, strict=True) for text in row if text not in ("", title)]
        blocks += _by_kind_of_year(Block(own, span, tuple(filter(None, titles)), tuple(borrowed)))
    return blocks
