"""A fund's experience with one row for each life: its columns, and the spell for which each life was observed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import Ambiguous, LongviewError
from ...methods.exposure import Spells
from ...methods.lifetable import MAX_AGE, SEXES, Array
from ..by_age.cells import SEX_LIST
from ..cells.numbers import distinct, is_missing, is_number, values_of
from ..cells.vocabulary import meaning
from ..files.sheet import letters
from ..layout import SKIP, Column
from ..settings import FundFormat
from .headings import Heading, heading
from .lists import Form
from .payroll.amounts import A_YEAR
from .records import Records, meant, refusal
from .sexes import sexes_of

LIFE_ROLES = {
    "sex": "Sex",
    "birth": "Birth date",
    "entry": "Entry date",
    "exit": "Exit date",
    "death": "Date of death",
    "status": "Status",
    "pension": "Pension",
    "id": "Identifier",
}
LIFE_RULES = (
    *((notion, SKIP) for notion in ("harmless", "spouse", "age", "count", "section")),
    ("birth", "birth"),
    ("sex", "sex"),
    ("exit kind", "status"),
    ("kind", "status"),
    ("status", "status"),
    ("death", "death"),
    ("exit", "exit"),
    ("end", "exit"),
    ("entry", "entry"),
    ("start", "entry"),
    ("retirement", "entry"),
    ("id", "id"),
    *((notion, SKIP) for notion in ("date", "matters", "increase", "share", "frequency")),
    ("pension", "pension"),
)
OUTCOMES = {"died": "Died", "lived": "Did not die"}


def _settle(column: Column, header: Heading, cells: list[Any]) -> Column:
    """A column "died" may hold dates, or yes and no."""
    if column.role == "pension" and not any(map(is_number, cells)):
        return replace(column, role=SKIP, why="not understood")
    if column.role not in (SKIP, "id", "pension") and (not column.plain or header.every):
        return replace(column, role=SKIP, why="not understood", plain=False)
    if column.role == "death" and cells and all(meaning(cell, "outcome") for cell in cells):
        return replace(column, role="status")
    return column


LIVES = Form("life", LIFE_ROLES, [["birth"], ["entry"]], LIFE_RULES, _settle)


def pensions_of(records: Records, decimal: str | None) -> Array:
    """Gives each life's yearly pension, or NaN if it has none above zero.

    No row is refused for that: its life still counts.
    """
    asker, columns = records.asker, records.region.all("pension")
    if not columns:
        return np.full(len(records.rows), np.nan)
    cells, own = records.cells("pension", columns[0]), records.region.columns[columns[0]]
    try:
        mark = asker.decimal_mark(records.sheet, cells, decimal)
    except Ambiguous as question:
        asker.doubt("pensions-unknown", question, "The pensions were left out.")
        return np.full(len(records.rows), np.nan)
    if len(columns) > 1:
        asker.note(
            "pension-parts", f"{records.sheet.title}: of several columns of pensions, {letters(columns[0])} is used."
        )
    every, _, scale = own.unit.partition(" ")
    in_thousands = bool(scale) if own.unit else "thousands" in heading(own.header).notions
    times = 1000 if in_thousands else 1
    amounts = (
        values_of(cells, mark, text=bool(records.sheet.delimiter))
        * times
        * A_YEAR[every or heading(own.header).every or "yearly"]
    )
    return np.where(np.isfinite(amounts) & (amounts > 0), amounts, np.nan)


def _outcomes(records: Records) -> tuple[Array, Array]:
    """Who died, and whose status is not understood."""
    outcome = distinct(
        records.cells("status"),
        lambda cell: "lived" if is_missing(cell) else meant(records.asker.kind, records.rule, "status", cell),
    )
    outcome[distinct(records.cells("death"), lambda cell: meaning(cell, "outcome") == "died", bool)] = "died"
    return outcome == "died", ~np.isin(outcome, list(OUTCOMES))


def spells_of(records: Records, settings: FundFormat) -> Array:
    """Reads [sex, birth, entry, exit, died, pension] for each member. The exit is NaN for those still there."""
    assumed = settings.sex or records.asker.rule(records.sheet).entries.get("sex")
    if "sex" not in records.columns and not assumed:
        raise records.asker.which(
            f"{records.sheet.title} has no column for sex. Which is it?", records.sheet.file, "sex", SEXES
        )
    sex = sexes_of(records) if "sex" in records.columns else np.full(len(records.rows), SEX_LIST.index(str(assumed)))
    if not {"death", "status"} & set(records.columns):
        raise LongviewError(
            f"{records.sheet.title} does not say who died. Add a column with the date of death, or a status column."
        )
    roles = ("birth", "entry", "exit", "death")
    order = settings.date_order or records.date_order(roles)
    birth, entry, left, death = (records.dates(role, order) for role in roles)
    dead, unknown = _outcomes(records)
    if "death" not in records.columns:
        records.reject_unreadable(
            records.columns["status"], unknown, "the status is not recognised. Write died, alive or left."
        )
    death = np.where(dead & np.isnan(death), left, death)
    records.reject(dead & np.isnan(death), "the member died, but there is no date. Fill it in.")
    records.reject(np.isnan(birth) | np.isnan(entry), "the birth date or the entry date is missing. Fill it in.")
    records.reject(entry < birth, "the entry is before the birth. Correct the dates.")
    end = np.fmin(left, death)
    records.reject(end < entry, "the exit or death is before the entry. Correct the dates.")
    records.reject(np.fmax(end, entry) - birth > MAX_AGE * 365, f"the member would be over {MAX_AGE}. Check the dates.")
    if records.problems:
        raise refusal(sorted(records.problems, key=lambda problem: problem.row))
    if late := int((death > left).sum()):
        text = (
            f"{late:,} members died after their exit date, so their deaths are not counted. If exit means "
            "the last day paid, leave it empty for those who died: the fund looks too long-lived."
        )
        records.asker.note("deaths-after-exit", text, True)
    return np.column_stack([sex, birth, entry, end, death == end, pensions_of(records, settings.decimal)])


def overlapping(records: Records, spells: Array) -> Array:
    """Marks all the rows but a member's later spells, which may follow one that ended without a death."""
    frame = pd.DataFrame(
        {
            "id": pd.factorize(records.cells("id"))[0],
            "entry": spells[:, 2],
            "end": np.where(spells[:, 4], np.nan, spells[:, 3]),
        }
    )
    before = frame.sort_values("entry").groupby("id")["end"].shift().sort_index()
    return np.asarray(~(before <= frame["entry"]))


def observed_spells(spells: Array, until: int) -> Spells:
    """Cuts the spells off after the day `until`, so that later entries and deaths do not count."""
    sex, birth, entry, left, died, pension = spells[spells[:, 2] <= until].T
    end = np.fmin(left, until + 1).astype(int)
    return Spells(
        sex.astype(int), birth.astype(int), entry.astype(int), end, (died > 0) & (end <= until), pension, until
    )
