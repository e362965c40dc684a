"""Keeps what calamine does not tell of a worksheet, and lays it over the cells."""

import datetime
import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...methods.lifetable import Array
from .packing import PACKED_WIDTH, Packing, largest_rectangle
from .sheet import EPOCH_1900, Sheet

BUILT_IN_PERCENT = {9: "0%", 10: "0.00%"}
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

# The row and column, from zero, of a range's first and last cells.
Range = tuple[tuple[int, int], tuple[int, int]]


@dataclass
class Marks:
    """Marks are what is known of a worksheet before calamine reads it, by Excel's rows and columns from zero.

    `height` and `width` bound the `filled` cells, where those were counted. The percent lists give one cell at each
    index. There is a `packing` if calamine is given the cells in other places.

    Excel does not store why a row is hidden. Like Excel, Longview puts all the `hidden_rows` down to the filter in a
    sheet that `has_filter`. `stale_cells` and `stale_ranges` hold formulas whose results the workbook does not trust.
    """

    height: int = 0
    width: int = 0
    filled: int = 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    percent_rows: list[int] = field(default_factory=list)
    percent_columns: list[int] = field(default_factory=list)
    merged: list[Range] = field(default_factory=list)
    packing: Packing | None = None
    hidden_rows: list[int] = field(default_factory=list)
    has_filter: bool = False
    stale_cells: list[tuple[int, int]] = field(default_factory=list)
    stale_ranges: list[Range] = field(default_factory=list)
    epoch: datetime.date = EPOCH_1900

    @property
    def is_mostly_empty(self) -> bool:
        return self.height * self.width > largest_rectangle(self.filled)

    @property
    def rectangle(self) -> tuple[int, int]:
        """These are the rows and columns that calamine will set memory aside for."""
        return (self.packing.height, PACKED_WIDTH) if self.packing else (self.height, self.width)

    def add_cell(self, row: int, column: int, percent: bool = False) -> None:
        self.filled += 1
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1
        if percent:
            self.percent_rows.append(row)
            self.percent_columns.append(column)

    def add_error(self, row: int, column: int, code: int) -> None:
        self.errors[row, column] = ERROR_CODES.get(code, "#VALUE!")


def percent_styles(format_of_style: list[int], formats: dict[int, str]) -> set[int]:
    """Find the numbers of the cell styles that show a hundred times the value."""
    percent = {number for number, code in (BUILT_IN_PERCENT | formats).items() if _is_percent(code)}
    return {style for style, number in enumerate(format_of_style) if number in percent}


def _is_percent(code: str) -> bool:
    """A "%" is a literal in quotes or brackets, or after the signs that escape, pad or fill."""
    return "%" in re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", code)


def apply_marks(cells: Array, marks: Marks) -> Array | None:
    """Write errors and merged values into `cells`, and return where its numbers are percentages."""
    for position, text in marks.errors.items():
        cells[position] = text
    percent = _percent_mask(cells, marks)
    filled = 0
    for (top, left), (bottom, right) in marks.merged:
        area = np.s_[top : bottom + 1, left : right + 1]
        if not cells[area].size:
            continue
        filled += cells[area].size
        if filled > 2 * cells.size:
            raise ValueError("merged ranges overlap")
        if cells[top, left] != "":
            cells[area] = cells[top, left]
            if percent is not None:
                percent[area] = percent[top, left]
    return percent


def with_traps(sheet: Sheet, marks: Marks) -> Sheet:
    """Tell a sheet which of its rows are hidden, which formulas are out of date, and how its days are counted."""
    hidden = np.isin(sheet.rows - 1, marks.hidden_rows) if marks.hidden_rows else None
    filtered, folded = (hidden, None) if marks.has_filter else (None, hidden)
    return replace(sheet, filtered=filtered, folded=folded, stale=_stale_mask(sheet, marks), epoch=marks.epoch)


def _stale_mask(sheet: Sheet, marks: Marks) -> Array | None:
    if not marks.stale_cells:
        return None
    mask, own_rows = np.zeros(sheet.cells.shape, dtype=bool), sheet.rows - 1
    rows, columns = np.array(marks.stale_cells).T
    inside = np.isin(rows, own_rows) & (columns < sheet.cells.shape[1])
    mask[np.searchsorted(own_rows, rows[inside]), columns[inside]] = True
    for (top, left), (bottom, right) in marks.stale_ranges:
        first, beyond = np.searchsorted(own_rows, [top, bottom + 1])
        mask[first:beyond, left : right + 1] = True
    return mask


def _percent_mask(cells: Array, marks: Marks) -> Array | None:
    rows, columns = np.array(marks.percent_rows, dtype=int), np.array(marks.percent_columns, dtype=int)
    inside = (rows < cells.shape[0]) & (columns < cells.shape[1])
    rows, columns = rows[inside], columns[inside]
    numeric = [type(value) in (int, float) for value in cells[rows, columns]]
    if not any(numeric):
        return None
    mask = np.zeros(cells.shape, dtype=bool)
    mask[rows, columns] = numeric
    return mask
