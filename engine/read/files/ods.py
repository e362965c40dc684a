"""Reads OpenDocument spreadsheets.

calamine drops their errors, merges and formats, and expands repeated cells on opening. Finding those means walking
every cell, so the values are taken on the same walk.
"""

import datetime
import io
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree.ElementTree import Element, iterparse

import numpy as np
import pandas as pd

from .budget import Budget
from .marks import Marks, with_traps
from .scattered import Cells, gather
from .sheet import EPOCH_1900, UNCALCULATED, ZERO_AS_DATE, Sheet

OFFICE, TABLE, TEXT, STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
NUMBERS = ("float", "percentage", "currency")


@dataclass
class Table:
    """A table gathers one sheet's cells.

    Empty ones are only counted, since files repeat them to the sheet's very end.
    """

    budget: Budget
    next_row: int = 0
    rows: "array[int]" = field(default_factory=lambda: array("i"))
    columns: "array[int]" = field(default_factory=lambda: array("i"))
    values: list[Any] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)

    def add_row(self, row: Element) -> None:
        rows = range(self.next_row, self.next_row + _count(row, "number-rows-repeated"))
        filled_before = len(self.values)
        for first, count, cell, value in _filled_cells(row):
            self.budget.check_grid(1, len(self.values) + len(rows) * count)
            self.values += [ZERO_AS_DATE if value == self.marks.epoch else value] * (len(rows) * count)
            for column in range(first, first + count):
                self.rows.extend(rows)
                self.columns.extend([column] * len(rows))
            self._mark(cell, rows, range(first, first + count))
        visibility = row.get(f"{TABLE}visibility", "visible")
        if visibility != "visible" and len(self.values) > filled_before:
            self.marks.hidden_rows += rows
            self.marks.has_filter |= visibility == "filter"
        self.next_row = rows.stop

    def _mark(self, cell: Element, rows: range, columns: range) -> None:
        if cell.get(f"{OFFICE}value-type") == "percentage":
            for row in rows:
                self.marks.percent_rows += [row] * len(columns)
                self.marks.percent_columns += columns
        down, across = _count(cell, "number-rows-spanned"), _count(cell, "number-columns-spanned")
        if down > 1 or across > 1:
            self.marks.merged.append(((rows[0], columns[0]), (rows[-1] + down - 1, columns[-1] + across - 1)))

    def sheets(self, file: str, name: str, hidden: bool) -> list[Sheet]:
        cells = Cells(np.asarray(self.rows), np.asarray(self.columns), np.array(self.values, dtype=object))
        parts = gather(file, name, cells, self.marks, self.budget)
        return [replace(with_traps(part, self.marks), hidden=hidden) for part in parts]


def read_ods(file: str, content: bytes, budget: Budget) -> list[Sheet]:
    """Return the sheets of a content.xml."""
    # Without a document type there are no entities to expand, so the fast parser is safe.
    if b"<!DOCTYPE" in content or b"\0" in content:
        raise ValueError("not plain XML")
    sheets, hidden_styles, table = [], set(), Table(budget)
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag == f"{TABLE}table-row":
            table.add_row(element)
            element.clear()
        elif element.tag == f"{TABLE}table":
            hidden = element.get(f"{TABLE}style-name", "") in hidden_styles
            sheets += table.sheets(file, element.get(f"{TABLE}name", ""), hidden)
            table = Table(budget, marks=Marks(epoch=table.marks.epoch))
        elif element.tag == f"{TABLE}null-date":  # comes before the tables
            table.marks.epoch = datetime.date.fromisoformat(element.get(f"{TABLE}date-value", str(EPOCH_1900))[:10])
        elif element.tag == f"{STYLE}style" and any(part.get(f"{TABLE}display") == "false" for part in element):
            hidden_styles.add(element.get(f"{STYLE}name"))
    return sheets


def _count(element: Element, attribute: str) -> int:
    stated = element.get(TABLE + attribute)
    return 1 if stated is None else max(int(stated), 1)


def _filled_cells(row: Element) -> Iterator[tuple[int, int, Element, Any]]:
    """For each cell that holds something, give its column, how often it repeats, its element and its value."""
    column = 0
    for cell in row:
        if cell.tag in CELLS:
            count = _count(cell, "number-columns-repeated")
            if (value := _value(cell)) != "":
                yield column, count, cell, value
            column += count


def _value(cell: Element) -> Any:
    kind = cell.get(f"{OFFICE}value-type")
    if kind == "error" or cell.get(CALC_TYPE) == "error":
        # LibreOffice shows its own errors as "Err:502".
        return text if (text := _text(cell)).startswith("#") else "#VALUE!"
    if kind in NUMBERS:
        return _number(cell)
    if kind == "date":
        moment = datetime.datetime.fromisoformat(cell.attrib[f"{OFFICE}date-value"]).replace(tzinfo=None)
        return moment.date() if moment.time() == datetime.time() else moment
    if kind == "time":
        return pd.Timedelta(cell.attrib[f"{OFFICE}time-value"]).to_pytimedelta()
    if kind == "boolean":
        return cell.get(f"{OFFICE}boolean-value", "").lower() == "true"
    if kind is None and f"{TABLE}formula" in cell.attrib and cell.find(f"{TEXT}p") is None:
        return UNCALCULATED
    return cell.get(f"{OFFICE}string-value") or _text(cell)


def _number(cell: Element) -> float | str:
    stored = cell.get(f"{OFFICE}value")
    if f"{TABLE}formula" in cell.attrib:
        if stored is None:
            return UNCALCULATED
        # OpenOffice stores an error as the number 0, and only its text tells.
        if float(stored) == 0 and (text := _text(cell)).startswith(("#", "Err:")):
            return text if text.startswith("#") else "#VALUE!"
    return float(stored) if stored else _text(cell)


def _text(cell: Element) -> str:
    """Join the cell's own paragraphs, without those of a comment on it."""
    return "\n".join(map(_paragraph, cell.findall(f"{TEXT}p")))


def _paragraph(element: Element) -> str:
    if element.tag in (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_paragraph(child) + (child.tail or "") for child in element)
