"""What each column of a member file is, and what is asked about those that are not used."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ....errors import listed
from ...cells.dates import day_number, stands_for_none
from ...cells.numbers import distinct, is_missing, is_number, number
from ...cells.vocabulary import meaning
from ...files.sheet import letters
from ...layout import SKIP, Column
from ..headings import Heading
from ..lists import MATTERS, Form, in_doubt
from ..records import Records
from ..statuses import status_of

ROLES = {
    "sex": "Sex",
    "birth": "Birth date",
    "age": "Age",
    "pension": "Pension",
    "frequency": "Period of the amount",
    "status": "Status",
    "death": "Date of death",
    "start_age": "Start age",
    "start_date": "Start date",
    "end_age": "End age",
    "end_date": "End date",
    "guarantee": "Guarantee in years",
    "increase": "Yearly increase",
    "spouse_share": "Spouse's share",
    "spouse_pension": "Spouse's pension",
    "spouse_birth": "Spouse's birth date",
    "spouse_age": "Spouse's age",
    "spouse_sex": "Spouse's sex",
    "count": "Count",
    "section": "Section",
    "id": "Identifier",
}
RULES = (
    ("harmless", SKIP),
    ("matters", MATTERS),
    ("spouse birth", "spouse_birth"),
    ("spouse sex", "spouse_sex"),
    ("spouse age", "spouse_age"),
    ("spouse share", "spouse_share"),
    ("reversion share", "spouse_share"),
    ("reversion", "spouse_share"),
    ("spouse id", SKIP),
    ("spouse pension", "spouse_pension"),
    ("spouse kind", "status"),
    ("spouse", MATTERS),
    ("birth", "birth"),
    ("death", "death"),
    ("sex", "sex"),
    ("guarantee date", MATTERS),
    ("guarantee", "guarantee"),
    ("increase date", SKIP),
    ("increase share", "increase"),
    ("increase", "increase"),
    ("entry", SKIP),
    ("start_age", "start_age"),
    ("start age", "start_age"),
    ("retirement age", "start_age"),
    ("end age", "end_age"),
    ("pension age", "start_age"),
    ("age", "age"),
    ("exit", MATTERS),
    ("end", "end_date"),
    ("start", "start_date"),
    ("retirement date", "start_date"),
    ("frequency", "frequency"),
    ("status date", SKIP),
    ("status", "status"),
    ("kind", "status"),
    ("count id", "count"),
    ("count", "count"),
    ("section pension", "pension"),
    ("section", "section"),
    ("id", "id"),
    ("share", MATTERS),
    ("date", SKIP),
    ("retirement pension", "pension"),
    ("retirement", "start_date"),
    ("pension", "pension"),
    ("part", "pension"),
)
MOST_SECTIONS = 50


def _is_date(cell: Any) -> bool:
    return bool(np.isfinite(day_number(cell, True)) or np.isfinite(day_number(cell, False))) or stands_for_none(cell)


def _within(low: float, high: float) -> Callable[[Any], bool]:
    return lambda cell: low <= number(cell) <= high


# What most of an optional column's cells must be for its header to be believed.
LOOKS: dict[str, Callable[[Any], bool]] = {
    "death": lambda cell: _is_date(cell) or meaning(cell, "outcome") is not None,
    "start_date": _is_date,
    "end_date": _is_date,
    "spouse_birth": _is_date,
    "end_age": _within(0, 131),
    "spouse_age": _within(0, 131),
    "guarantee": _within(0, 50),
    "increase": _within(-10, 30),
    "spouse_share": _within(0, 150),
}


def _by_cells(cells: list[Any]) -> str:
    """A role that the cells give away, whatever the header."""
    for role, known in (("status", status_of), ("frequency", lambda cell: meaning(cell, "every"))):
        if cells and sum(known(cell) is not None for cell in cells) > len(cells) / 2:
            return role
    return ""


def _settle(column: Column, header: Heading, cells: list[Any]) -> Column:
    role, shown = column.role, _by_cells(cells)
    column = replace(column, plain=False) if "part" in header.notions else column
    if role == SKIP:
        if column.why == "not needed" or column.suggests:
            return column
        amounts = bool(header.every and cells) and all(map(is_number, cells)) and len(set(cells)) > 1
        return replace(column, suggests=shown or "pension" * amounts)
    if shown and role in ("section", "status", "pension"):
        return replace(column, role=shown)
    if (
        role in ("pension", "count")
        and cells
        and not any(map(is_number, cells))
        and (role == "count" or not column.plain)
    ):
        return replace(column, role=SKIP, why="not understood")
    if role in ("pension", "sex", "age", "id", "section"):
        return column
    if role in LOOKS and sum(map(LOOKS[role], cells)) < len(cells) / 2:
        return in_doubt(column, "spouse_pension" if role == "spouse_share" else MATTERS)
    if role in ("start_date", "end_date") and "date" not in header.notions and any(map(is_number, cells)):
        return in_doubt(column, MATTERS)  # "starting pension"
    if header.every and (role == "birth" or (role != "frequency" and header.every != "yearly")):
        return in_doubt(column, MATTERS)  # "year of birth", "guarantee in months"
    return column if (column.plain and role != "spouse_pension") or role == "birth" else in_doubt(column)


FORM = Form("member", ROLES, [["sex"], ["age", "birth"], ["pension"]], RULES, _settle, several=("pension", "status"))


def _is_empty(records: Records, column: int) -> bool:
    cells = records.sheet.cells[records.region.rows, column]
    return all(
        distinct(some, lambda cell: is_missing(cell) or stands_for_none(cell), bool).all()
        for some in (cells[:50], cells)
    )


def account_for_columns(records: Records) -> None:
    """Asks about each unused column that may matter, and lists the rest."""
    asker, sheet, columns = records.asker, records.sheet, records.region.columns
    unused = [j for j, column in columns.items() if column.role == SKIP]
    if doubtful := [j for j in unused if columns[j].suggests and not _is_empty(records, j)]:
        first, role = doubtful[0], columns[doubtful[0]].suggests
        options = (
            {f"Column {letters(first)} is the {ROLES[role].lower()}": {letters(first): role}} if role in ROLES else {}
        )
        options[f"Leave column {letters(first)} out"] = {letters(first): SKIP}
        if len(doubtful) > 1:
            options[f"Leave all {len(doubtful)} out"] = {letters(j): SKIP for j in doubtful}
        names = listed([records.name(j) for j in doubtful], 10)
        message = (
            f"{sheet.title}: {'columns' if len(doubtful) > 1 else 'column'} {names} could change the liability, but "
            "cannot be used unasked. Choose a role above the file's cells, or leave it out."
        )
        asker.doubt("columns-not-understood", asker.question(message, sheet, options), "It plays no part for now.")
    used = ", ".join(f"{letters(j)} {ROLES[each.role].lower()}" for j, each in columns.items() if each.role != SKIP)
    rest = f" Not used: {listed([records.name(j) for j in unused], 30)}." if unused else ""
    asker.note("columns-used", f"{sheet.title}: the columns used are {used}.{rest}")
