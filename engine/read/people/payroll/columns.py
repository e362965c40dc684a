"""What each column of a member file is, and what is asked about those that are not used."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ....errors import listed
from ...cells.dates import day_number, short_year, stands_for_none
from ...cells.numbers import is_number, number
from ...cells.vocabulary import meaning
from ...files.sheet import letters
from ...layout import SKIP, Column
from ..headings import Heading, heading
from ..list_names import named_by
from ..lists import MATTERS, NOT_THE_PENSION, UNNAMED, Columns, Form, in_doubt
from ..records import Records
from ..statuses import status_of
from ..unnamed import is_empty, note_unnamed
from .hints import names_month

ROLES = {
    "sex": "Sex",
    "birth": "Birth date",
    "age": "Age",
    "pension": "Pension",
    "frequency": "Period of the amount",
    "status": "Status",
    "death": "Date of death",
    "exit": "Date of leaving the fund",
    "commutation": "Date of commutation",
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
    ("part rate", "pension"),
    ("share", MATTERS),
    ("date", SKIP),
    ("retirement pension", "pension"),
    ("retirement", "start_date"),
    ("pension", "pension"),
    ("part", "pension"),
)
MOST_SECTIONS = 50
NEEDED = (["sex"], ["age", "birth"], ["pension"])
OF_AMOUNTS = NOT_THE_PENSION | {"pension", "retirement", "thousands"}  # the notions that an amount's header may have


def _is_date(cell: Any) -> bool:
    days = (day_number(cell, True), day_number(cell, False), short_year(cell))
    return bool(np.isfinite(days).any()) or stands_for_none(cell)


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


def _with_suggestion(column: Column, header: Heading, cells: list[Any]) -> Column:
    """A column whose header is not understood is asked about, if its cells hint at a role."""
    if header.notions - {"thousands"} == {"pension", "share", "rate"}:  # "Pension (3% fixed)", or a spouse's 50%
        return replace(column, suggests="pension")
    if column.why == "not needed" or column.suggests:
        return column
    if role := _by_cells(cells):
        return replace(column, suggests=role)
    if header.every and len(set(cells)) > 1 and all(map(is_number, cells)):  # amounts under "monthly"
        return replace(column, suggests="pension")
    return column


def _lacks_its_numbers(column: Column, cells: list[Any]) -> bool:
    """Words are no count or pension. Under a plain header "pension" they are kept, so that their rows are reported."""
    needs_numbers = column.role == "count" or (column.role == "pension" and not column.plain)
    return needs_numbers and bool(cells) and not any(map(is_number, cells))


def _is_amount_not_date(role: str, header: Heading, cells: list[Any]) -> bool:
    """ "Starting pension" has the words of a start date."""
    return role in ("start_date", "end_date") and "date" not in header.notions and any(map(is_number, cells))


def _is_in_another_unit(role: str, header: Heading) -> bool:
    """Such as "year of birth" or "guarantee in months"."""
    if not header.every or role == "frequency":
        return False
    return role == "birth" or header.every != "yearly"


def _believed_or_in_doubt(column: Column, header: Heading, cells: list[Any]) -> Column:
    """A date or a term of the pension is used unasked only if its header and its cells leave no doubt."""
    role = column.role
    if role in LOOKS and sum(map(LOOKS[role], cells)) < len(cells) / 2:
        if role == "increase" and "part" in header.notions:  # a part, described by how it rises
            return in_doubt(column, "pension")
        return in_doubt(column, "spouse_pension" if role == "spouse_share" else MATTERS)
    if _is_amount_not_date(role, header, cells) or _is_in_another_unit(role, header):
        return in_doubt(column, MATTERS)
    if role == "birth" or (column.plain and role != "spouse_pension"):
        return column
    return in_doubt(column)


def _as_exit(column: Column, header: Heading, cells: list[Any]) -> Column | None:
    """Takes a column of dates of leaving, transfer or commutation. It is plain if its header ends the pension."""
    if not cells or header.notions & {"spouse", "entry", "harmless"} or sum(map(_is_date, cells)) < len(cells) / 2:
        return None
    if "date" not in header.notions and any(map(is_number, cells)):
        return None  # a transfer value, say
    named = named_by(column.header)
    if not (named.statuses & {"transferred", "commuted"} or "exit" in header.notions):
        return None
    role = "commutation" if named.statuses == {"commuted"} else "exit"
    return Column(role, column.header, plain=named.is_known and named.may_end and "deferred" not in named.statuses)


def _settle(column: Column, header: Heading, cells: list[Any]) -> Column:
    """Holds the role that a header suggests against a sample of the column's filled cells."""
    if "part" in header.notions:
        column = replace(column, plain=False)
    if column.role == SKIP:
        return _as_exit(column, header, cells) or _with_suggestion(column, header, cells)
    if column.role in ("section", "status", "pension") and (evident := _by_cells(cells)):
        return replace(column, role=evident)
    if _lacks_its_numbers(column, cells):
        return replace(column, role=SKIP, why="not understood")
    if column.role == "id" and not column.plain and len(set(cells)) <= len(cells) / 2:  # an employer's number, say
        return replace(column, role=SKIP, why="not needed")
    if column.role in ("pension", "sex", "age", "id", "section"):
        return column
    return _believed_or_in_doubt(column, header, cells)


def _may_stand_in(column: Column, cells: list[Any]) -> bool:
    """Whether an unused column holds amounts paid, such as "Net pay", "Paid YTD" or "March 2027"."""
    said = heading(column.header)
    if column.role != SKIP or column.chosen or not said.notions <= OF_AMOUNTS:
        return False
    if sum(map(is_number, cells)) <= len(cells) / 2:
        return False
    if "pension" in said.notions:
        return True
    others = [word for word in said.unknown if not (word.isdigit() or meaning(word, "month") or _is_money(word))]
    of_money = said.notions & NOT_THE_PENSION or said.amount & {"money", "gross", "run"} or names_month(column.header)
    return bool(of_money) and not others


def _is_money(word: str) -> bool:
    return bool(meaning(word, "amount")) or meaning(word, "prefix") == "money"


def _with_stand_ins(columns: Columns, samples: dict[int, list[Any]]) -> Columns:
    """Where no column is the pension, takes the amounts that come nearest: gross before net, then those whose
    header is an amount's, and then one payment before a year to date. What they are is asked later."""
    pensions = [column for column in columns.values() if column.role == "pension"]
    stand_ins = {j: heading(columns[j].header).notions for j in samples if _may_stand_in(columns[j], samples[j])}
    if any(column.chosen or "part" not in heading(column.header).notions for column in pensions):
        return columns
    ranks = {j: ("net" in said, "pension" not in said, "to_date" in said) for j, said in stand_ins.items()}
    if pensions:  # parts alone may be the whole pension, or only a supplement to these amounts
        net = {j: in_doubt(columns[j], "pension") for j, said in stand_ins.items() if "net" in said}
        to_date = {j: Column("pension", columns[j].header) for j, said in stand_ins.items() if "to_date" in said}
        return columns | to_date | net
    return columns | {j: Column("pension", columns[j].header) for j in ranks if ranks[j] == min(ranks.values())}


FORM = Form("member", ROLES, NEEDED, RULES, _settle, ("pension", "status"), _with_stand_ins, whole=NEEDED)


def _unneeded_roles(records: Records) -> set[str]:
    """The roles whose loss cannot move the liability, or that the user has given to another column."""
    pensions = [records.region.columns[j] for j in records.region.all("pension")]
    roles = {"id", "section", "pension", "age"}
    return roles | {"frequency"} if all(column.unit or heading(column.header).every for column in pensions) else roles


def account_for_columns(records: Records) -> None:
    """Asks about each unused column that may matter, and lists the rest."""
    asker, sheet, columns = records.asker, records.sheet, records.region.columns
    beside = [region for other, region in asker.tables(sheet.file) if other is sheet]
    in_use = {j for region in beside for j, column in region.columns.items() if column.role != SKIP}
    unused = [j for j in columns if j not in in_use]
    note_unnamed(records, _unneeded_roles(records))
    if doubtful := [
        j for j in unused if columns[j].suggests and columns[j].why != UNNAMED and not is_empty(records, j)
    ]:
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
    used = ", ".join(
        f"{letters(j)} {ROLES[column.role].lower()}" for j, column in columns.items() if column.role != SKIP
    )
    rest = f" Not used: {listed([records.name(j) for j in unused], 30)}." if unused else ""
    sentences = {
        "male": f"{sheet.title}: the columns used for men are {used}.",
        "female": f"{sheet.title}: the columns used for women are {used}.",
    }
    sentence = sentences.get(records.region.tags.sex or "", f"{sheet.title}: the columns used are {used}.")
    asker.note("columns-used", f"{sentence}{rest}")
