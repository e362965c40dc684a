"""Warns of what is read from a member file today that Longview's first release passed over.

Using such a column is right, but it moves the liability of a scenario that was saved before. The headers here are a
record of that release, so they never change, and they give no column its role.
"""

import re
from collections.abc import Sequence
from typing import Any

from ....notices import Remedy
from ...cells.dates import stands_for_none
from ...cells.numbers import distinct, is_missing
from ...cells.vocabulary import meaning, plain
from ...files.sheet import letters
from ...layout import SKIP
from ..records import ENDS, Records
from .columns import FORM, ROLES

FIRST_HEADERS = {
    "sex": r"sex|sexe|gender|genre",
    "birth": r"(date )?(of |de )?(birth|naissance)( ?date)?|dob|born|birthday",
    "age": r"(current |attained |exact )?age( years)?",
    "pension": r"((annual|yearly) )?(pension|benefit|annuity|rente|amount|montant)"
    r"( (amount|pa|p a|per year|annuelle))?",
    "start_age": r"(pension )?(start|starting|retirement) age|age (de )?(depart|debut|retraite)|nra",
    "spouse_share": r"spouses?( s)? (share|pct|percent|proportion|fraction|%)( %)?|(taux de )?reversion( rate)?( %)?",
    "count": r"(head ?)?count|number of (members|lives)|members|lives|nombre|effectif",
}
NOT_YEARLY = r"month|mens|mois|week|hebdo|quarter|trimes|\bp\.?[mw]\b|000|thousand|mill|\bk\b|\dk|[£$€][km]"
NOT_VALUED = (SKIP, "id", "section")
NEEDED_IN_EVERY_ROW = ("count", "frequency")  # so an empty cell sets its row aside


class _Refused(Exception):
    """The first release would not have valued the file, so there is no earlier figure to differ from."""


def _first_role(header: Any) -> str | None:
    bare = re.sub(r"\(.*\)|[$€£]|(?<=[a-z])(?=[A-Z][a-z])", " ", str(header))
    text = " ".join(re.findall(r"[^\W_]+|[%‰]", plain(bare)))
    return next((role for role, pattern in FIRST_HEADERS.items() if re.fullmatch(pattern, text)), None)


def _first_columns(records: Records) -> dict[str, int]:
    """The column that the first release took for each role. There are none if it passed the whole sheet over."""
    for row in records.sheet.cells[list(records.region.header)]:
        taken: dict[str, int] = {}
        for j, header in enumerate(row):
            role = _first_role(header)
            if role in taken and len(taken) > 1:
                raise _Refused
            if role:
                taken[role] = j
        if not FORM.lacks(taken):
            if re.search(NOT_YEARLY, plain(row[taken["pension"]])):
                raise _Refused
            return taken
    return {}


def _can_move_the_figure(records: Records, column: int) -> bool:
    role = records.region.columns[column].role
    if role in NOT_VALUED or column in records.idle:
        return False
    if role in NEEDED_IN_EVERY_ROW:
        return True

    def says_nothing(cell: Any) -> bool:
        # Elsewhere 0 is a value: an increase of 0 overrules the scenario's.
        return is_missing(cell) or (role in ENDS and (stands_for_none(cell) or meaning(cell, "outcome") == "lived"))

    return not distinct(records.cells(role, column), says_nothing, bool).all()


def _left_out(records: Records, column: int, first: dict[str, int]) -> dict[str, str]:
    """The entries of a reading that leave a column out, and put back the one whose place it took."""
    columns, role = records.region.columns, records.region.columns[column].role
    entries = {letters(column): SKIP}
    if role == "pension":  # a total goes with its other parts, or they would be asked about in its place
        parts = [j for j in records.region.all(role) if j != first[role] and not columns[j].chosen]
        entries |= {letters(j): SKIP for j in parts}
    if role in first and (earlier := columns.get(first[role])) and earlier.role == SKIP and not earlier.chosen:
        entries[letters(first[role])] = role
    return entries


def _note(records: Records, text: str, label: str, entries: dict[str, str]) -> None:
    asker = records.asker
    remedy = Remedy(label, {asker.kind.reading_key: asker.answer(records.sheet, entries)})
    asker.note("newly-read", text, True, remedy)


def _note_columns(records: Records, first: dict[str, int]) -> None:
    for j, column in records.region.columns.items():
        if not column.chosen and first.get(column.role) != j and _can_move_the_figure(records, j):
            text = (
                f"{records.sheet.title}: column {records.name(j)} is used as “{ROLES[column.role]}”. Longview's first "
                "release passed it over, so the liability may differ from one worked out then. Leave it out only if "
                "you need that earlier figure."
            )
            _note(records, text, f"Leave column {letters(j)} out", _left_out(records, j, first))


def _note_sheet(records: Records) -> None:
    named = records.rule.entries.get("use") == "yes" or any(column.chosen for column in records.region.columns.values())
    if len(records.rows) and not named:
        text = (
            f"{records.sheet.title}: these members are valued. Longview's first release did not know the headers and "
            "passed the sheet over, so the liability may differ from one worked out then. Leave it out only if you "
            "need that earlier figure."
        )
        _note(records, text, "Leave this sheet out", {"use": "no"})


def note_newer_columns(lists: Sequence[Records]) -> None:
    """Gives a serious notice for each column or sheet that is valued now and was not then. The lists have been read."""
    try:
        tables = [(records, _first_columns(records)) for records in lists]
    except _Refused:
        return
    files_valued_then = {records.sheet.file for records, first in tables if first}
    if any(records.sheet.file not in files_valued_then for records in lists):
        return
    for records, first in tables:
        if first:
            _note_columns(records, first)
        else:
            _note_sheet(records)
