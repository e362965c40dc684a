"""Proposes the table in a sheet that has one row for each person: its header row, its columns' roles and its rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..methods.lifetable import Array
from ..scenario.reading import Rule
from . import labels
from .files.sheet import Sheet
from .labels import filled
from .layout import SKIP, Column, Region, rows_named
from .numbers import distinct, is_number
from .vocabulary import meaning, words

SEARCHED_ROWS = 60


@dataclass(frozen=True)
class Form:
    """`table` is the vocabulary's table of its headers. It needs a column from each set in `needed`."""

    table: str
    roles: dict[str, str]
    needed: Sequence[Collection[str]]

    def role(self, cell: Any) -> str | None:
        """What stands in brackets, and a currency's sign, are no part of a column's name."""
        return meaning(re.sub(r"\(.*\)|[$€£]", " ", str(cell)), self.table)

    def lacks(self, roles: Collection[str]) -> str:
        missing = [
            " or ".join(self.roles[each].lower() for each in some) for some in self.needed if not set(some) & set(roles)
        ]
        return " and ".join(f"a column for the {each}" for each in missing)


def _header_row(form: Form, sheet: Sheet) -> int | None:
    """The first row with the most known headers; or else the last row of text before numbers start."""
    rows = sheet.cells[:SEARCHED_ROWS, :300]
    known = [len(set(map(form.role, filled(row))) - {None}) for row in rows]
    if max(known) >= 2:
        return known.index(max(known))
    numeric = [
        len(filled(row)) > 1 and any(is_number(cell) or not isinstance(cell, str) for cell in row) for row in rows
    ]
    return numeric.index(True) - 1 if True in numeric and numeric.index(True) > 0 else None


def _columns(form: Form, sheet: Sheet, header: Sequence[int], rule: Rule) -> dict[int, Column]:
    texts = [
        " ".join(dict.fromkeys(str(cell).strip() for cell in filled(column))) for column in sheet.cells[list(header)].T
    ]
    ruled, columns = rule.columns, {}
    for j, text in enumerate(texts):
        if j in ruled:
            columns[j] = Column(ruled[j].partition(" ")[0], text, why="left out by the reading", chosen=True)
        elif (role := form.role(text)) and role not in ruled.values():
            columns[j] = Column(role, text)
        elif text or (not header and filled(sheet.cells[:20, j])):
            columns[j] = Column(SKIP, text, why="not understood")
    return columns


def _is_aside(row: Array, own: list[int]) -> bool:
    """A note or a total: it has no age or birth date of its own, and says what it is."""
    cells = list(dict.fromkeys(filled(row)))
    if any(re.match(r"\s*\d", str(cell)) for cell in row[own]):
        return False
    prose = len(cells) == 1 and len(str(cells[0]).split()) > 3
    return not cells or prose or labels.is_note(cells[0]) or any(labels.row_kind(cell) == "total" for cell in cells)


def _sorted_rows(region: Region, sheet: Sheet, body: Array) -> Region:
    """Every row is a person, but for repeated headers, totals and notes."""
    key = next(j for role in ("sex", "birth", "age") for j in region.all(role))
    own = [j for role in ("age", "birth") for j in region.all(role)]
    plain = distinct(
        sheet.cells[body, key], lambda cell: len(words(cell)) == 1 or labels.sex_word(cell) in ("male", "female"), bool
    )
    if region.columns[key].role != "sex":
        plain = distinct(sheet.cells[body, key], lambda cell: str(cell).strip()[:1].isdigit(), bool)
    headers, totals = [list(row) for row in sheet.cells[list(region.header)]], []
    for k in np.flatnonzero(~plain).tolist():
        row = sheet.cells[body[k]]
        is_total = any(labels.row_kind(cell) == "total" for cell in filled(row)[:2])
        plain[k] = not (_is_aside(row, own) or list(row) in headers or (is_total and k == len(body) - 1))
        if is_total and not plain[k]:
            totals.append(body[k])
    return replace(region, rows=body[plain], totals=np.array(totals, int))


def propose_list(form: Form, sheet: Sheet, rule: Rule) -> Region:
    header, body = rows_named(sheet, rule, "header"), rows_named(sheet, rule, "rows")
    if header is None:
        found = _header_row(form, sheet)
        header = np.array([] if found is None else [found], int)
    if body is None:
        body = np.arange(header.max(initial=-1) + 1, len(sheet.rows))
    columns = _columns(form, sheet, header.tolist(), rule)
    lacks = form.lacks({column.role for column in columns.values()})
    region = Region(form.table, tuple(header.tolist()), body, columns, lacks=lacks)
    return region if lacks else _sorted_rows(region, sheet, body[~np.isin(body, header)])
