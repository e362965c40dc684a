"""Warns of the columns that drop out of a list once the user's reading names all the roles that it needs."""

from collections.abc import Collection

from ...notices import Remedy
from ..cells.dates import stands_for_none
from ..cells.numbers import distinct, is_missing
from ..files.sheet import letters
from .lists import UNNAMED
from .records import Records


def is_empty(records: Records, column: int) -> bool:
    """Whether a column says nothing of anyone."""
    cells = records.sheet.cells[records.region.rows, column]
    return all(
        distinct(some, lambda cell: is_missing(cell) or stands_for_none(cell), bool).all()
        for some in (cells[:50], cells)
    )


def note_unnamed(records: Records, unneeded: Collection[str] = ("id",)) -> None:
    """Gives a serious notice for each column that would otherwise have been used, but for the roles `unneeded`."""
    asker, sheet = records.asker, records.sheet
    for j, column in records.region.columns.items():
        role = column.suggests
        if column.why == UNNAMED and role and role not in unneeded and not is_empty(records, j):
            text = (
                f"{sheet.title}: column {records.name(j)} looks like “{asker.kind.roles[role]}”, but is not used, "
                "because your reading names the columns and this is not among them. Use it, or mark it as not used."
            )
            changes = {asker.kind.reading_key: asker.answer(sheet, {letters(j): role})}
            asker.note("columns-not-understood", text, True, Remedy(f"Use column {letters(j)}", changes))
