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
from .headings import Heading, heading, headings
from .rows import sorted_rows

SEARCHED_ROWS, SAMPLED_ROWS = 60, 300
MATTERS = "matters"  # in place of a role: the column may change the answer
UNTELLING = frozenset({"date", "pension", "thousands"})
NOT_THE_PENSION = frozenset({"net", "to_date"})  # notions of an amount that can at best stand in for it
UNNAMED = "not named in the reading"  # why a column is skipped. It `suggests` the role that it would have had
Columns = dict[int, Column]


@dataclass(frozen=True)
class Form:
    """A kind of list. It needs a column from each set in `needed`.

    `rules` give a role to a header that has all their notions, and the first that fits holds. `settle` may then look
    at a sample of the column's filled cells. Of two columns with one role, a plain header wins, but for the roles
    `several`. `complete` may then fill a role that no column has, from the samples by column. A reading that names a
    column from each set in `whole` can be the user's complete choice.
    """

    name: str
    roles: dict[str, str]
    needed: Sequence[Collection[str]]
    rules: Sequence[tuple[str, str]]
    settle: Callable[[Column, Heading, list[Any]], Column]
    several: Collection[str] = ()
    complete: Callable[[Columns, dict[int, list[Any]]], Columns] | None = None
    whole: Sequence[Collection[str]] = ()

    def column(self, header: str, said: Heading | None = None) -> Column:
        """Proposes a column's role from its header alone. `said` is what the header means, if that is known."""
        said = said or heading(header)
        notions, role = next(
            ((set(text.split()), role) for text, role in self.rules if set(text.split()) <= said.notions), (set(), SKIP)
        )
        if role == MATTERS:
            return Column(SKIP, header, why="not understood", suggests=MATTERS)
        if role == SKIP or (role == "pension" and said.notions & NOT_THE_PENSION):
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
    texts = [cell for cell in filled(row) if isinstance(cell, str)]
    columns = map(form.column, texts, headings(texts))
    return len({column.role for column in columns if column.plain} - {SKIP})


def _header_rows(form: Form, sheet: Sheet) -> list[int]:
    """The first row with the most known headers, and any that groups them; or else the last of text before numbers."""
    rows = sheet.cells[:SEARCHED_ROWS, :300]
    known = [_known(form, row) for row in rows]
    if max(known) >= 2:
        found = known.index(max(known))
        above = [heading(cell) for cell in set(filled(rows[found - 1]))] if found else []
        groups = any("spouse" in said.notions for said in above) and not any(said.unknown for said in above)
        # "Widows" alone at the left is a title, unless the spouse's columns come first and the member's repeat them.
        roles = [column.role for column in map(form.column, map(str, filled(rows[found]))) if column.role != SKIP]
        is_title = len(above) == 1 and bool(filled(rows[found - 1][:1])) and len(set(roles)) == len(roles)
        return [found - 1, found] if groups and not is_title else [found]
    numeric = [
        len(filled(row)) > 1 and any(is_number(cell) or not isinstance(cell, str) for cell in row) for row in rows
    ]
    return [numeric.index(True) - 1] if True in numeric and numeric.index(True) > 0 else []


def _header_over(form: Form, sheet: Sheet, body: Array | None) -> list[int]:
    """Finds the header: the sheet's first, unless the rows that the user named stand under another list's."""
    first = _header_rows(form, sheet)
    if body is None or not len(body) or not first:
        return first
    for row in range(body[0] - 1, max(first[-1], body[0] - SEARCHED_ROWS), -1):
        cells = sheet.cells[row, :300]
        if not form.lacks({form.column(cell).role for cell in filled(cells) if isinstance(cell, str)}):
            return first if list(cells) == list(sheet.cells[first[-1], :300]) else [row]
    return first


def _in_second_senses(form: Form, columns: Columns) -> Columns:
    """A header with two senses gives way to a rival with one: beside "entrada", "retiro" is the exit."""
    for j, column in columns.items():
        said = heading(column.header)
        unchosen = [other.role for other in columns.values() if not other.chosen]
        if said.second_senses and column.role != SKIP and not column.chosen and unchosen.count(column.role) > 1:
            second = form.column(column.header, replace(said, notions=said.second_senses))
            if second.role not in (SKIP, *(other.role for other in columns.values())):
                columns[j] = second
    return columns


def _without_rivals(form: Form, columns: Columns) -> Columns:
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


def _only_those_named(form: Form, columns: Columns) -> Columns:
    """Leaves the other columns unused, if the reading names all that the list needs."""
    named = {column.role for column in columns.values() if column.chosen}
    if not form.whole or not all(named & set(some) for some in form.whole):
        return columns
    return {
        j: column
        if column.chosen
        else replace(column, role=SKIP, why=UNNAMED, suggests="" if column.role == SKIP else column.role)
        for j, column in columns.items()
    }


def _samples(sheet: Sheet, header: Sequence[int], body: Array, texts: Sequence[str]) -> dict[int, list[Any]]:
    """Takes some filled cells of each column. One that is empty in the rows in use is judged by the list's others."""

    def taken(rows: Array, j: int) -> list[Any]:
        cells = sheet.cells[rows[:: len(rows) // SAMPLED_ROWS + 1], j]
        return [cell for cell in cells if cell != texts[j] and not is_missing(cell) and not is_error(cell)]

    below = np.arange(max(header, default=-1) + 1, len(sheet.rows))
    return {
        j: taken(body, j) or (taken(below, j) if len(body) < len(below) else [])
        for j, text in enumerate(texts)
        if text or (not header and filled(sheet.cells[:20, j]))
    }


def columns_under(
    form: Form, sheet: Sheet, header: Sequence[int], body: Array, rule: Rule, texts: Sequence[str]
) -> Columns:
    """Gives each column its role: by the reading, or else by its header in `texts` and its cells."""
    ruled, columns, samples = rule.columns, {}, _samples(sheet, header, body, texts)
    for j, (text, said) in enumerate(zip(texts, headings(texts), strict=True)):
        proposed = form.column(text, said)
        if j in ruled:
            role, _, unit = ruled[j].partition(" ")
            plain = proposed.plain and proposed.role == role and "part" not in said.notions
            columns[j] = Column(role, text, why="left out by the reading", chosen=True, plain=plain, unit=unit)
        elif j in samples:
            columns[j] = form.settle(proposed, said, samples[j])
    columns = _without_rivals(form, _in_second_senses(form, columns))
    columns = form.complete(columns, samples) if form.complete else columns
    return _only_those_named(form, columns) if rule.exclusive else columns


def body_under(sheet: Sheet, rule: Rule, header: Sequence[int]) -> Array:
    """Gives the rows that the reading names, or else all those under the header."""
    body = rows_named(sheet, rule, "rows")
    if body is None:
        return np.arange(max(header, default=-1) + 1, len(sheet.rows))
    return body[~np.isin(body, header)]


def joined(cells: Array) -> str:
    """Joins the cells that head one column."""
    return " ".join(dict.fromkeys(str(cell).strip() for cell in filled(cells)))


def propose_list(form: Form, sheet: Sheet, rule: Rule) -> Region:
    """Finds a sheet's list of people: its header, its columns' roles, and the rows that are people."""
    named = rows_named(sheet, rule, "header")
    header = _header_over(form, sheet, rows_named(sheet, rule, "rows")) if named is None else named.tolist()
    body = body_under(sheet, rule, header)
    columns = columns_under(form, sheet, header, body, rule, [joined(cells) for cells in sheet.cells[header].T])
    lacks = form.lacks({column.role for column in columns.values()})
    region = Region(form.name, tuple(header), body, columns, lacks=lacks)
    return region if lacks else sorted_rows(region, sheet, rule)
