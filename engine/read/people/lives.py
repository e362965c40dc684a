"""A fund's experience with one row for each life: its columns, and the spell for which each life was observed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import Ambiguous, LongviewError
from ...methods.calendar import day_of
from ...methods.exposure import Spells
from ...methods.lifetable import MAX_AGE, SEXES, Array
from ...scenario.reading import Rule
from ..by_age.cells import SEX_LIST
from ..cells.numbers import distinct, is_number, number, values_of
from ..cells.vocabulary import meaning, mentions
from ..files.sheet import Sheet, letters
from ..layout import SKIP, Column, Region
from ..settings import FundFormat
from .headings import Heading, heading
from .life_ages import AGES, dates_from_ages, is_dated
from .life_words import in_usual_words
from .lists import Form, propose_list
from .payroll.amounts import A_YEAR
from .payroll.words import UNKNOWN, chosen
from .records import Records, meant, refusal, said
from .rows import sorted_rows
from .sexes import sexes_of
from .unnamed import note_unnamed

LIFE_ROLES = {
    "sex": "Sex",
    "birth": "Birth date",
    "entry": "Entry date",
    "exit": "Exit date",
    "death": "Date of death",
    "entry_age": "Age at entry",
    "exit_age": "Age at exit",
    "death_age": "Age at death",
    "status": "Status",
    "pension": "Pension",
    "id": "Identifier",
}
LIFE_RULES = (
    *((notion, SKIP) for notion in ("harmless", "spouse", "count", "section", "age pension", "age retirement")),
    ("age death", "death_age"),
    ("age exit", "exit_age"),
    ("age end", "exit_age"),
    ("age entry", "entry_age"),
    ("age start", "entry_age"),
    ("age", "age"),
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


def _is_age(cell: Any) -> bool:
    return bool(0 <= number(cell, "," if "," in str(cell) else ".") <= MAX_AGE)


def _settle(column: Column, header: Heading, cells: list[Any]) -> Column:
    """A column "died" may hold dates, or yes and no; and one headed "entry" may hold dates or ages."""
    if meaning(column.header, "survival_heading") and cells and all(meaning(cell, "answer") for cell in cells):
        return replace(column, role="status", plain=False)
    usual = in_usual_words(column.header)
    # Numbers under "withdrawal" alone are more likely to be amounts than ages or dates.
    is_clear = heading(usual).notions & {"age", "date"} or not any(map(is_number, cells))
    if usual != column.header and is_clear and "pension" not in header.notions:
        settled = _settle(LIVES.column(usual), heading(usual), cells)
        return replace(settled, header=column.header, plain=False)  # so that a column with the usual words wins
    if column.role == "pension" and not any(map(is_number, cells)):
        return replace(column, role=SKIP, why="not understood")
    if column.role in ("age", *AGES) and mentions(column.header, "age_when") and not header.every:
        return column
    if column.role not in (SKIP, "id", "pension") and (not column.plain or header.every):
        return replace(column, role=SKIP, why="not understood", plain=False)
    if column.role == "death" and cells and all(meaning(cell, "outcome") for cell in cells):
        return replace(column, role="status")
    if column.role in ("entry", "exit") and "date" not in header.notions and all(map(_is_age, cells)):
        return replace(column, role=f"{column.role}_age") if any(map(number, cells)) else column
    return column


WHOLE_LIFE = [["sex"], ["birth", "age", "entry_age"], ["entry", "exit_age"], ["death", "death_age", "status"]]
LIVES = Form("life", LIFE_ROLES, [["birth"], ["entry"]], LIFE_RULES, _settle, whole=WHOLE_LIFE)


def _overruled(roles: set[str]) -> set[str]:
    """The columns of ages that others say better. An age only stands in for a date that the list lacks."""
    is_placed = "birth" in roles or {"entry", "entry_age"} <= roles or {"entry", "age"} <= roles
    overruled = {
        "age": bool(roles & {"birth", "entry_age"}) or {"entry", "exit_age"} <= roles,
        "entry_age": {"birth", "entry"} <= roles,
        "exit_age": is_placed and "exit" in roles,
        "death_age": is_placed and ("death" in roles or {"exit", "status"} <= roles),
    }
    return {role for role, holds in overruled.items() if holds}


def _lacks(roles: set[str]) -> str:
    has_entry_age = bool(roles & {"entry_age", "age"})
    if "entry" in roles:
        is_placed = has_entry_age or bool(roles & {"birth", "exit_age"})
        return "" if is_placed else "a column for the birth date, or for the age at entry"
    if "birth" in roles:
        return "" if has_entry_age else "a column for the entry date, or for the age at entry"
    if has_entry_age:
        return "" if "exit_age" in roles else "a column for the entry date, or for the age at exit"
    return "columns for the birth date and the entry date, or for the ages at entry and at exit"


def propose_lives(sheet: Sheet, rule: Rule) -> Region:
    """Finds a sheet's list of lives, which may be given by their dates, by their ages, or by some of each."""
    region = propose_list(LIVES, sheet, rule)
    unwanted = _overruled({column.role for column in region.columns.values()})
    columns = {
        j: replace(column, role=SKIP, why="not needed") if column.role in unwanted else column
        for j, column in region.columns.items()
    }
    lacks = _lacks({column.role for column in columns.values()})
    if region.lacks and not lacks:  # its rows are yet to be sorted, for which any age shows a person
        by_age = {j: replace(column, role="age") if column.role in AGES else column for j, column in columns.items()}
        region = sorted_rows(replace(region, columns=by_age, lacks=""), sheet, rule)
    return replace(region, columns=columns, lacks=lacks)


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


def _said_to_be_dead(records: Records) -> Array:
    """Who died, by the status or by a word in place of the date. Without that date, every status must be known."""
    dead = distinct(records.cells("death"), lambda cell: meaning(cell, "outcome") == "died", bool)
    if "status" not in records.columns:
        return dead
    kind, rule, statuses = records.asker.kind, records.rule, records.cells("status")
    if {"death", "death_age"} & set(records.columns):
        died = distinct(statuses, lambda cell: meant(kind, rule, "status", cell) == "died", bool)
    else:
        outcome = chosen(records, "status", records.columns["status"], "Its rows cannot be used.")
        records.reject(outcome == UNKNOWN, "the status is not recognised. Write died, alive or left.")
        died = outcome == list(OUTCOMES).index("died")
    if meaning(records.region.columns[records.columns["status"]].header, "survival_heading"):
        answers = distinct(statuses, lambda cell: not said(rule, cell) and meaning(cell, "answer"))
        died = (died & (answers != "yes")) | (answers == "no")
    return np.asarray(dead | died)


def _reject_missing(records: Records, birth: Array, entry: Array, end: Array, dead: Array) -> None:
    if not is_dated(records):
        records.reject(np.isnan(entry + end), "the age at entry or the age at exit is missing. Fill it in.")
        return
    records.reject(dead & np.isnan(end), "the member died, but there is no date. Fill it in.")
    if {"birth", "entry"} <= set(records.columns):
        records.reject(np.isnan(birth + entry), "the birth date or the entry date is missing. Fill it in.")
    else:
        records.reject(np.isnan(birth + entry), "the age or the date that goes with it is missing. Fill it in.")


def spells_of(records: Records, settings: FundFormat) -> Array:
    """Reads [sex, birth, entry, exit, died, pension] for each member. The exit is NaN for those still there."""
    note_unnamed(records, ("id", "age"))
    assumed = settings.sex or records.asker.rule(records.sheet).entries.get("sex")
    if "sex" not in records.columns and not assumed:
        raise records.asker.which(
            f"{records.sheet.title} has no column for sex. Which is it?", records.sheet.file, "sex", SEXES
        )
    sex = sexes_of(records) if "sex" in records.columns else np.full(len(records.rows), SEX_LIST.index(str(assumed)))
    if not {"death", "death_age", "status"} & set(records.columns):
        raise LongviewError(
            f"{records.sheet.title} has no column that is known to say who died. Add one with the date of death or a "
            "status, or give an existing one that role in the reading."
        )
    roles = ("birth", "entry", "exit", "death")
    order = settings.date_order or records.date_order(roles)
    dates = {role: records.dates(role, order) for role in roles}
    dead = _said_to_be_dead(records) | ~np.isnan(dates["death"])
    dates = dates_from_ages(records, dates, day_of(settings.end_date) if settings.end_date else None)
    birth, entry, left, death = (dates[role] for role in roles)
    death = np.where(dead & np.isnan(death), left, death)
    end = np.fmin(left, death)
    _reject_missing(records, birth, entry, end, dead)
    records.reject(entry < birth, "the entry is before the birth. Correct the dates.")
    records.reject(end < entry, "the exit or death is before the entry. Correct the cells.")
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
