"""A fund's experience as deaths and exposure, from a table of counts or from one row for each member."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..methods.exposure import Spells, exposure_table
from ..methods.lifetable import MAX_AGE, SEXES, Array
from ..notices import Notice
from ..scenario.reading import Rule
from .asking import Asker
from .by_age.cells import SEX_LIST
from .by_age.facts import Hints
from .by_age.join import Source
from .by_age.propose import names_before_titles, propose
from .by_amounts import AMOUNT_ROLES, amounts_alone, pensions_of, with_amounts
from .cells.dates import UNIX_EPOCH
from .cells.numbers import distinct, is_missing, is_number
from .cells.vocabulary import meaning
from .files.sheet import Sheet
from .layout import SKIP, Column, Kind, Region
from .mortality import FACTS, MORTALITY, read_by_age
from .people.headings import Heading
from .people.lists import Form, propose_list
from .people.payroll.amounts import UNITS
from .people.records import Records, meant, no_list, note_repeats, refusal
from .settings import FundFormat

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
KNOWN_ENOUGH = 0.98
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


def _propose(sheet: Sheet, rule: Rule) -> list[Region]:
    """One row a life, if the sheet has a birth date; otherwise a table by age."""
    lives = propose_list(LIVES, sheet, rule)
    return (
        [lives]
        if lives.all("birth") or lives.all("entry")
        else [with_amounts(region) for region in propose(sheet, rule)]
    )


FUND_FILE = Kind(
    "experience.source",
    "experience.reading",
    {**LIFE_ROLES, **MORTALITY.roles, **AMOUNT_ROLES},
    _propose,
    FACTS,
    names_before_titles,
    confidential=True,
    units={"pension": UNITS},
    meanings={"status": ("outcome", OUTCOMES)},
)


@dataclass(frozen=True)
class Fund:
    """`frame` has sex (by name), year, age, width, deaths and exposure; from a grouped file by amounts, also
    amount_deaths and amount_exposure. A file with a row for each life has its `spells` too."""

    frame: pd.DataFrame
    form: str
    notices: tuple[Notice, ...]
    spells: Spells | None = None

    @property
    def has_pensions(self) -> bool:
        """Of nearly every life. If it is the dead who lack one, amounts would make the fund look immortal."""
        if self.spells is None:
            return False
        known, died = ~np.isnan(self.spells.pension), self.spells.died
        return bool(died.any() and min(known.mean(), known[died].mean()) >= KNOWN_ENOUGH)

    @property
    def has_amounts(self) -> bool:
        return self.has_pensions or "amount_deaths" in self.frame


def _outcomes(records: Records) -> tuple[Array, Array]:
    """Who died, and whose status is not understood."""
    outcome = distinct(
        records.cells("status"),
        lambda cell: "lived" if is_missing(cell) else meant(FUND_FILE, records.rule, "status", cell),
    )
    outcome[distinct(records.cells("death"), lambda cell: meaning(cell, "outcome") == "died", bool)] = "died"
    return outcome == "died", ~np.isin(outcome, list(OUTCOMES))


def _spells(records: Records, settings: FundFormat) -> Array:
    """[sex, birth, entry, exit, died, pension] for each member; exit is NaN for those still there."""
    assumed = settings.sex or records.asker.rule(records.sheet).entries.get("sex")
    if "sex" not in records.columns and not assumed:
        raise records.asker.which(
            f"{records.sheet.title} has no column for sex. Which is it?", records.sheet.file, "sex", SEXES
        )
    sex = records.sexes() if "sex" in records.columns else np.full(len(records.rows), SEX_LIST.index(str(assumed)))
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


def _overlapping(records: Records, spells: Array) -> Array:
    """All the rows but a member's later spells, which may follow one that ended without a death."""
    frame = pd.DataFrame(
        {
            "id": pd.factorize(records.cells("id"))[0],
            "entry": spells[:, 2],
            "end": np.where(spells[:, 4], np.nan, spells[:, 3]),
        }
    )
    before = frame.sort_values("entry").groupby("id")["end"].shift().sort_index()
    return np.asarray(~(before <= frame["entry"]))


def _observed(spells: Array, until: int) -> Spells:
    sex, birth, entry, left, died, pension = spells[spells[:, 2] <= until].T
    end = np.fmin(left, until + 1).astype(int)
    return Spells(
        sex.astype(int), birth.astype(int), entry.astype(int), end, (died > 0) & (end <= until), pension, until
    )


def _summed(source: Source, prefix: str = "") -> pd.DataFrame:
    frame = source.frame[source.frame["deaths"].notna() & source.frame["exposure"].notna()]
    return frame.groupby(["sex", "year", "age", "width"])[["deaths", "exposure"]].sum().add_prefix(prefix)


def _from_lives(asker: Asker, settings: FundFormat) -> Fund:
    for sheet, region in asker.tables():
        if region.form != LIVES.name:
            message = f"{sheet.title} is a table by age, while other sheets list members. Should it be left out?"
            asker.doubt(
                "sheet-passed-over", asker.question(message, sheet, {"Leave it out": {"use": "no"}}), "It was left out."
            )
    lists = [
        Records(asker, sheet, region, ("pension",)) for sheet, region in asker.tables() if region.form == LIVES.name
    ]
    parts = [_spells(records, settings) for records in lists]
    spells = np.concatenate(parts)
    if not len(spells):
        raise LongviewError(f"{asker.book.files[0]} has a header but no members. Check that the whole table was saved.")
    note_repeats(
        lists,
        [_overlapping(each, own) for each, own in zip(lists, parts, strict=True)],
        "Each row is counted, and so is each death.",
    )
    until = settings.end_date.toordinal() - UNIX_EPOCH if settings.end_date else int(np.nanmax(spells[:, 2:4]))
    if until < spells[:, 2].min():
        raise LongviewError("No member had entered by this date. Choose a later one.", "experience.end_date")
    why = "" if settings.end_date else ", the last date in the file; set experience.end_date if it was later"
    asker.note(
        "observed-until",
        f"Members without an exit are taken as observed until {datetime.date.fromordinal(until + UNIX_EPOCH)}{why}.",
    )
    asker.account_for_sheets()
    observed = _observed(spells, until)
    frame = exposure_table(observed, {"": np.ones(len(observed.sex))}).drop(columns="band")
    fund = Fund(frame, f"{len(spells):,} member records", (), observed)
    if 0 < (unknown := np.isnan(observed.pension)).sum() < len(unknown):
        then = "They are left out of the study by amounts." if fund.has_pensions else "So the study is by lives alone."
        text = (
            f"{unknown.sum():,} lives have no pension above zero, {observed.died[unknown].sum():,} of whom died. {then}"
        )
        asker.note("pensions-unknown", text, asker.strict and not fund.has_pensions)
    return replace(fund, notices=tuple(asker.notices))


def _from_counts(asker: Asker, settings: FundFormat) -> Fund:
    hints = Hints(sex=settings.sex, decimal=settings.decimal, counted=settings.counted)
    source = read_by_age(asker, [hints] * len(asker.book.files))
    for question in source.unsettled.values():  # every population of a fund is used
        raise question
    frame = _summed(source)
    if frame.empty:
        raise LongviewError(
            f"{asker.book.files[0]} holds rates only. Experience needs deaths, with exposure or headcounts."
        )
    if blank := int((source.frame["deaths"].isna() & (source.frame["exposure"] > 0)).sum()):
        text = (
            f"{blank} cells have exposure but no entry for deaths, and were left out as unknown. Write 0 where nobody "
            "died."
        )
        asker.note("deaths-unknown", text, True)
    if len(source.populations) > 1:
        asker.note("populations-added", f"The fund file's {len(source.populations)} populations were added together.")
    if by_amounts := amounts_alone(asker):
        frame = frame.join(_summed(read_by_age(by_amounts, [hints] * len(asker.book.files)), "amount_")).fillna(0)
    frame = frame.reset_index()
    form = (
        "deaths and headcounts" if any("headcount" in each.measures for each in source.files) else "deaths and exposure"
    )
    return Fund(frame.assign(sex=[SEX_LIST[k] for k in frame["sex"]]), form, tuple(asker.notices))


def read_fund(asker: Asker, settings: FundFormat) -> Fund:
    for file in asker.book.files:
        if not asker.tables(file) and any(
            r.form == LIVES.name for _, layout in asker.sheets(file) for r in layout.regions
        ):
            raise no_list(asker, file)
    by_life = any(region.form == LIVES.name for _, region in asker.tables())
    return _from_lives(asker, settings) if by_life else _from_counts(asker, settings)
