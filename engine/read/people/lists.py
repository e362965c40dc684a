"""Proposes the table in a sheet that has one row for each person: its header row, its columns' roles and its rows."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ...scenario.reading import Rule
from ..cells.labels import filled
from ..cells.numbers import is_error, is_missing, is_number
from ..files.sheet import Sheet
from ..layout import SKIP, Column, Region, rows_named
from .headings import Heading, heading
from .rows import sorted_rows

SEARCHED_ROWS, SAMPLED_ROWS = 60, 300
MATTERS = "matters"  # in place of a role: the column may change the answer
UNTELLING = frozenset({"date", "pension", "thousands"})


@dataclass(frozen=True)
class Form:
    """A kind of list. It needs a column from each set in `needed`.

    `rules` give a role to a header that has all their notions, and the first that fits holds. `settle` may then look
    at a sample of the column's filled cells. Of two columns with one role, a plain header wins, but for the roles
    `several`.
    """

    name: str
    roles: dict[str, str]
    needed: Sequence[Collection[str]]
    rules: Sequence[tuple[str, str]]
    settle: Callable[[Column, Heading, list[Any]], Column]
    several: Collection[str] = ()

    def column(self, header: str) -> Column:
        """Proposes a column's role from its header alone."""
        said = heading(header)
        notions, role = next(
            ((set(text.split()), role) for text, role in self.rules if set(text.split()) <= said.notions), (set(), SKIP)
        )
        if role == MATTERS:
            return Column(SKIP, header, why="not understood", suggests=MATTERS)
        if role == SKIP:
            return Column(SKIP, header, why="not needed" if notions else "not understood")
        return Column(role, header, plain=not said.unknown and said.notions <= notions | UNTELLING)

    def lacks(self, roles: Collection[str]) -> str:
        """Names the needed columns that are not among these roles, or gives "" if all are there."""
        missing = [
            " or ".join(self.roles[role].lower() for role in some) for some in self.needed if not set(some) & set(roles)
        ]
        return " and ".join(f"a column for the {choice}" for choice in missing)


def in_doubt(column: Column, role: str = "") -> Column:
    """Leaves a column unused until the user agrees to its role."""
    return replace(column, role=SKIP, why="not understood", suggests=role or column.role)


def _known(form: Form, row: Array) -> int:
    columns = (form.column(cell) for cell in filled(row) if isinstance(cell, str))
    return len({column.role for column in columns if column.plain} - {SKIP})


def _header_rows(form: Form, sheet: Sheet) -> list[int]:
    """The first row with the most known headers, and any that groups them; or else the last of text before numbers."""
    rows = sheet.cells[:SEARCHED_ROWS, :300]
    known = [_known(form, row) for row in rows]
    if max(known) >= 2:
        found = known.index(max(known))
        above = [heading(cell) for cell in set(filled(rows[found - 1]))] if found else []
        groups = any("spouse" in said.notions for said in above) and not any(said.unknown for said in above)
        return [found - 1, found] if groups else [found]
    numeric = [
        len(filled(row)) > 1 and any(is_number(cell) or not isinstance(cell, str) for cell in row) for row in rows
    ]
    return [numeric.index(True) - 1] if True in numeric and numeric.index(True) > 0 else []


def _without_rivals(form: Form, columns: dict[int, Column]) -> dict[int, Column]:
    """A column that the reading names wins over the others of its role, and then a plain header over one that is
    not."""
    for role in {column.role for column in columns.values()} - {SKIP}:
        rivals = {
            j: (column.chosen, column.chosen or column.plain) for j, column in columns.items() if column.role == role
        }
        for k, (j, rank) in enumerate(sorted(rivals.items(), key=lambda rival: rival[1], reverse=True)):
            if role in ("id", "section") and k:
                columns[j] = replace(columns[j], role=SKIP, why="not needed")
            elif rank < max(rivals.values()) and role not in form.several:
                columns[j] = replace(in_doubt(columns[j]), suggests="" if max(rivals.values())[0] else MATTERS)
    return columns


def _columns(form: Form, sheet: Sheet, header: Sequence[int], body: Array, rule: Rule) -> dict[int, Column]:
    texts = [
        " ".join(dict.fromkeys(str(cell).strip() for cell in filled(column))) for column in sheet.cells[list(header)].T
    ]
    ruled, columns, sample = rule.columns, {}, sheet.cells[body[:: len(body) // SAMPLED_ROWS + 1]]
    for j, text in enumerate(texts):
        if j in ruled:
            role, _, unit = ruled[j].partition(" ")
            columns[j] = Column(role, text, why="left out by the reading", chosen=True, unit=unit)
        elif text or (not header and filled(sheet.cells[:20, j])):
            cells = [cell for cell in sample[:, j] if cell != text and not is_missing(cell) and not is_error(cell)]
            columns[j] = form.settle(form.column(text), heading(text), cells)
    return _without_rivals(form, columns)


def propose_list(form: Form, sheet: Sheet, rule: Rule) -> Region:
    """Finds a sheet's list of people: its header, its columns' roles, and the rows that are people."""
    header, body = rows_named(sheet, rule, "header"), rows_named(sheet, rule, "rows")
    if header is None:
        header = np.array(_header_rows(form, sheet), int)
    if body is None:
        body = np.arange(header.max(initial=-1) + 1, len(sheet.rows))
    body = body[~np.isin(body, header)]
    columns = _columns(form, sheet, header.tolist(), body, rule)
    lacks = form.lacks({column.role for column in columns.values()})
    region = Region(form.name, tuple(header.tolist()), body, columns, lacks=lacks)
    return region if lacks else sorted_rows(region, sheet, rule)
