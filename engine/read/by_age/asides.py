"""What stands beside a table without being part of it: notes, and the trends by which it is to be improved."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ...scenario.choices import MEASURES
from ...scenario.reading import Rule
from ..cells import labels
from ..cells.labels import filled
from ..cells.numbers import is_number, statistic
from ..cells.vocabulary import meaning, mentions
from ..files.sheet import SPACE, Sheet
from ..layout import BY_READING, SKIP, VALUES, Column
from .frames import Frame
from .headings import telling_words

SCALE = "improvement"
NOT_A_TREND = "mortality, not improvement"
SEARCHED_ROWS = 400
LARGEST_TREND = 25  # in per cent
_WORD = re.compile(r"[^\W\d_]{2}")


def is_remark(cell: Any) -> bool:
    """Whether a cell reads as a note or a sentence, and not as a label or a mistyped number."""
    if not isinstance(cell, str) or not _WORD.search(cell):
        return False
    return labels.is_note(cell) or len(cell.split()) > 3


def _is_long_note(cell: Any) -> bool:
    return is_remark(cell) and labels.is_note(cell)


def _holds_notes(cells: Array, is_right_of_numbers: bool) -> bool:
    """Labels may be sentences too, but they stand left of the numbers, or in most rows."""
    texts = filled(cells)
    if not any(map(is_remark, texts)) or sum(map(is_number, texts)) > len(texts) / 2:
        return False
    is_sparse, is_marked = len(texts) < len(cells) / 2, labels.is_note(texts[0])
    if not is_right_of_numbers:
        return is_sparse and is_marked and len(str(texts[0]).split()) > 3
    return is_sparse or len(set(texts)) == len(texts) or (is_marked and len(set(texts)) == 1)


def note_columns(sheet: Sheet, frame: Frame, rule: Rule) -> list[int]:
    """Lists the columns that hold nothing but notes beside a table, with those that only number the notes."""
    body = sheet.cells[frame.body[:SEARCHED_ROWS]]
    if sheet.delimiter == SPACE or not any(map(is_remark, {*sheet.cells[frame.header].flat, *body.flat})):
        return []
    body = body[[any(map(is_number, row)) for row in body]]
    is_filled = body != ""
    has_numbers = [any(map(is_number, column)) for column in body.T]
    first_values = min(np.flatnonzero(has_numbers)[1:], default=len(has_numbers))
    notes = [
        j
        for j in range(body.shape[1])
        if _holds_notes(body[:, j], j > first_values)
        or (j > first_values and not is_filled[:, j].any() and any(map(_is_long_note, sheet.cells[frame.header, j])))
    ]
    marks = [
        j - 1
        for j in notes
        if j - 1 > first_values and is_filled[:, j - 1].any() and (is_filled[:, j - 1] <= is_filled[:, j]).all()
        if all(len(labels.plain(cell)) <= 3 for cell in body[is_filled[:, j - 1], j - 1])
    ]
    return [j for j in sorted({*notes, *marks}) if j not in rule.columns]


def without_notes(sheet: Sheet, frame: Frame, notes: list[int]) -> Sheet:
    """Gives the sheet with these columns emptied beside one table, so that their words say nothing of it."""
    if not notes:
        return sheet
    cells = sheet.cells.copy()
    for i in [*frame.title_rows, *frame.header]:
        for j in notes:
            if labels.is_note(cells[i, j]) or (i in frame.header and is_remark(cells[i, j])):
                cells[i, j] = ""
    beside_others = (np.delete(cells[frame.body], notes, axis=1) != "").any(axis=1)
    cells[np.ix_(frame.body[beside_others], np.array(notes))] = ""
    return replace(sheet, cells=cells)


def _numbers(cells: Array) -> Array:
    return np.abs([value for cell in cells if np.isfinite(value := statistic(cell))])


def _rises(values: Array) -> bool:
    """Whether numbers by age rise as mortality does, where improvement is level or falls away."""
    younger, older = np.array_split(values, 2)
    return len(values) >= 3 and bool(older.mean() > 1.5 * younger.mean())


def _is_trend(column: Column, cells: Array, on_sheet_of_trends: bool) -> bool:
    """Its header or its sheet says so, and its numbers agree, as those under "q with trend" do not."""
    if column.role not in (VALUES, SKIP) or column.chosen:
        return False
    if column.tags.subject == SCALE:
        return len(_numbers(cells)) >= 3
    if not (mentions(column.header, "trend") or (on_sheet_of_trends and column.role == VALUES)):
        return False
    values = _numbers(cells)
    return len(values) >= 3 and values.max() <= LARGEST_TREND and not _rises(values)


def _sexes_of_trends(columns: dict[int, Column], trends: list[int], bases: list[int]) -> dict[int, str | None]:
    """A trend whose header names no sex has it from x and y in its symbol, or from the one column that it follows."""
    letters = {j: re.search(r"\b[^\W\d_][ _(]?([xy])\b", columns[j].header) for j in trends}
    if {found and found[1] for found in letters.values()} == {"x", "y"}:
        return {j: "male" if found and found[1] == "x" else "female" for j, found in letters.items()}
    if [j - 1 for j in trends] == bases:
        return {j: columns[j - 1].tags.sex for j in trends}
    return {}


def with_trends(sheet: Sheet, frame: Frame, columns: dict[int, Column], wanted: str | None) -> dict[int, Column]:
    """Tells the trends beside a base table from the table. They are its values only if a scale is `wanted`."""
    body = sheet.cells[frame.body[:SEARCHED_ROWS]]
    on_sheet_of_trends = bool(meaning(" ".join(telling_words(sheet.name)), "trend"))
    trends = [j for j, column in columns.items() if _is_trend(column, body[:, j], on_sheet_of_trends)]
    bases = [j for j, column in columns.items() if column.role == VALUES and j not in trends]
    if not trends or (wanted == SCALE and any(columns[j].chosen for j in bases)):
        return columns
    # The columns beside a trend may be a scale too, as in a matrix by year with its long-term rate at the right.
    if bases and not any(columns[j].tags.measure in MEASURES or _rises(_numbers(body[:, j])) for j in bases):
        return columns
    sexes, settled = _sexes_of_trends(columns, trends, bases), dict(columns)
    for j in trends:
        tags = replace(columns[j].tags, subject=SCALE, measure=None, sex=columns[j].tags.sex or sexes.get(j))
        if wanted == SCALE and columns[j].why != BY_READING:
            settled[j] = Column(VALUES, columns[j].header, tags)
        else:
            settled[j] = Column(SKIP, columns[j].header, tags, "improvement, not mortality")
    if wanted == SCALE:
        settled |= {j: replace(columns[j], role=SKIP, why=NOT_A_TREND) for j in bases}
    return settled
