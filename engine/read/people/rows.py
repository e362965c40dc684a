"""Tells the people in a list from its totals, its notes and its repeated headers."""

import re
from dataclasses import replace

import numpy as np

from ...methods.lifetable import Array
from ...scenario.reading import Rule
from ..cells import labels
from ..cells.labels import filled
from ..cells.numbers import distinct
from ..cells.vocabulary import words
from ..files.sheet import Sheet
from ..layout import Region


def _is_aside(row: Array, own: list[int]) -> bool:
    """A note or a total: it has no age or birth date of its own, and says what it is."""
    cells = list(dict.fromkeys(filled(row)))
    if any(re.match(r"\s*\d", str(cell)) for cell in row[own]):
        return False
    prose = len(cells) == 1 and len(str(cells[0]).split()) > 3
    return not cells or prose or labels.is_note(cells[0]) or any(labels.row_kind(cell) == "total" for cell in cells)


def sorted_rows(region: Region, sheet: Sheet, rule: Rule) -> Region:
    """Sorts the rows under a list's header. Every one is a person, but for repeated headers, totals and notes."""
    body = region.rows
    key = next(j for role in ("sex", "birth", "age") for j in region.all(role))
    own = [j for role in ("age", "birth") for j in region.all(role)]
    if region.columns[key].role == "sex":
        person = distinct(
            sheet.cells[body, key],
            lambda cell: len(words(cell)) == 1 or labels.sex_word(cell) in ("male", "female"),
            bool,
        )
    else:
        person = distinct(sheet.cells[body, key], lambda cell: str(cell).strip()[:1].isdigit(), bool)
    headers, totals, sums = [list(row) for row in sheet.cells[list(region.header)]], [], region.all("pension")
    for k in np.flatnonzero(~person).tolist():
        row, is_last = sheet.cells[body[k]], k == len(body) - 1
        is_total = any(labels.row_kind(cell) == "total" or words(cell).endswith(" total") for cell in filled(row)[:2])
        is_total |= is_last and k > 1 and 0 < len(filled(row)) == len(filled(row[sums]))  # a sum without a label
        person[k] = not (_is_aside(row, own) or list(row) in headers or (is_total and is_last))
        if is_total and not person[k]:
            totals.append(body[k])
    return replace(region, rows=body[person], totals=np.array(totals, int))
