"""Makes sheets of cells that are given one by one, without ever holding the empty rows between them."""

from dataclasses import dataclass

import numpy as np

from ...errors import LongviewError
from ...limits import MAX_CELLS, MAX_ROWS
from ...methods.lifetable import Array
from .budget import Budget
from .marks import Marks, apply_marks
from .sheet import Sheet, letters, too_large

# Stray cells on the right are set apart when this many empty columns, and this many empty cells, lie before them.
WIDE_GAP, COSTLY_GAP = 100, 500_000
TALLEST_MERGE = 1000  # a taller merged range gives its value only to rows that hold something else


@dataclass(frozen=True)
class Cells:
    """These cells come in any order, each with its row and its column from zero."""

    rows: Array
    columns: Array
    values: Array

    def take(self, chosen: Array) -> "Cells":
        return Cells(self.rows[chosen], self.columns[chosen], self.values[chosen])


def gather(file: str, name: str, cells: Cells, marks: Marks, budget: Budget) -> list[Sheet]:
    """Return a worksheet as a sheet, followed by a second for any stray cells far to the right of the rest.

    A column's letter is its position in a sheet, so empty columns cannot be left out as empty rows are. In a sheet of
    their own, the strays keep their letters and widen only their own few rows.
    """
    cells = _with_errors(cells, marks)
    cells = cells.take(cells.values != "")
    if not len(cells.values):
        return []
    if cells.rows.max() >= MAX_ROWS:
        raise too_large(file, f"{MAX_ROWS:,} rows")
    first_stray = _first_stray_column(cells)
    if first_stray is None:
        return [_sheet(file, name, cells, marks, budget)]
    is_stray = cells.columns >= first_stray
    return [
        _sheet(file, name, cells.take(~is_stray), marks, budget),
        _sheet(file, f"{name} (from column {letters(first_stray)})", cells.take(is_stray), marks, budget),
    ]


def _with_errors(cells: Cells, marks: Marks) -> Cells:
    """Add the cells that hold Excel's errors, which calamine gives as empty."""
    if not marks.errors:
        return cells
    rows, columns = np.array(list(marks.errors)).T
    texts = np.array(list(marks.errors.values()), dtype=object)
    return Cells(np.append(cells.rows, rows), np.append(cells.columns, columns), np.append(cells.values, texts))


def _first_stray_column(cells: Cells) -> int | None:
    """Find the first column beyond a costly gap from which nothing can be part of the table on the left."""
    columns, height = np.unique(cells.columns), len(np.unique(cells.rows))
    gaps = np.diff(columns) - 1
    for column in columns[1:][(gaps >= WIDE_GAP) & (gaps >= COSTLY_GAP / height)].tolist():
        beyond = cells.columns >= column
        are_few = 10 * len(np.unique(cells.rows[beyond])) <= height
        # Two cells of one column, both beside the table, could be a header and a value.
        beside_table = cells.columns[beyond][np.isin(cells.rows[beyond], cells.rows[~beyond])]
        if are_few and len(np.unique(beside_table)) == len(beside_table):
            return int(column)
    return None


def _sheet(file: str, name: str, cells: Cells, marks: Marks, budget: Budget) -> Sheet:
    rows, width = _rows_in_use(cells, marks), int(cells.columns.max()) + 1
    if len(rows) * width > MAX_CELLS > len(cells.values):
        raise LongviewError(
            f'{file} is too large: the {len(rows):,} rows of sheet "{name}" reach to column {letters(width - 1)}, '
            f"and the limit is {MAX_CELLS:,} cells, filled or empty. Delete the empty columns, and any stray cells on "
            "the right."
        )
    budget.add_grid(len(rows), width)
    grid = np.full((len(rows), width), "", dtype=object)
    grid[np.searchsorted(rows, cells.rows), cells.columns] = cells.values
    return Sheet(file, name, grid, rows + 1, percent=apply_marks(grid, _marks_in(rows, marks)))


def _rows_in_use(cells: Cells, marks: Marks) -> Array:
    """List the rows that hold a cell, or that a merged range may give a value to."""
    used = np.zeros(cells.rows.max() + 1, dtype=bool)
    used[cells.rows] = True
    for (top, _), (bottom, _) in marks.merged:
        if bottom - top < TALLEST_MERGE and used[top : top + 1].any():
            used[top : bottom + 1] = True
    return np.flatnonzero(used)


def _marks_in(rows: Array, marks: Marks) -> Marks:
    """Renumber the percentages and merged ranges for a grid that holds only these rows."""
    position = {row: index for index, row in enumerate(rows.tolist())}
    moved = Marks()
    for row, column in zip(marks.percent_rows, marks.percent_columns, strict=True):
        if row in position:
            moved.add_cell(position[row], column, percent=True)
    for (top, left), (bottom, right) in marks.merged:
        if top in position:
            moved.merged.append(((position[top], left), (int(np.searchsorted(rows, bottom, "right")) - 1, right)))
    return moved
