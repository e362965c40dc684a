"""A fund's experience as deaths and exposure, from a table of counts or from one row for each member."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import Ambiguous, LongviewError
from ..methods.lifetable import MAX_AGE, SEXES, Array
from ..notices import Notice
from . import labels
from .cells import SEX_LIST, Hints, read_cells
from .files.sheet import File
from .files.sheets import read_sheets
from .mortality import join
from .numbers import distinct, is_missing
from .records import BIRTH, SEX, UNIX_EPOCH, Records, find_records, refusal
from .settings import FundFormat

_DATE = r"(date )?(of |de |d )?({})( ?date)?"
PATTERNS = {
    "sex": SEX,
    "birth": BIRTH,
    "entry": _DATE.format("entry|entree|start|joined|joining|retirement|retraite|liquidation|debut"),
    "exit": _DATE.format("exit|sortie|end|left|leaving|fin") + "|exit or death( date)?",
    "death": _DATE.format("death|deces") + "|dod",
    "status": r"status|statut|(exit )?(reason|cause|type)|motif( de sortie)?|died|dead|deceased|decede|event",
}
_DIED = r"d|dead|deaths?|died|deceased|deces|decedee?|dc|1|yes|y|true|oui"
_LIVED = (
    r"a|alive|active?|actif|living|vivante?|in force|in payment|retired|censored|w|withdraw\w*|exit\w*|left|"
    r"transfer\w*|lapsed?|sortie?|other|autre|0|no|n|false|non"
)


@dataclass(frozen=True)
class Fund:
    """`frame` has sex (by name), year, age, width, deaths and exposure."""

    frame: pd.DataFrame
    form: str
    notices: tuple[Notice, ...]


def _as_dates(days: Array) -> Array:
    return days.astype("int64").astype("datetime64[D]")


def year_start(year: Array | int) -> Array:
    return (np.asarray(year) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int)


def year_of(days: Array) -> Array:
    return _as_dates(days).astype("datetime64[Y]").astype(int) + 1970


def birthday(birth: Array, year: Array | int) -> Array:
    """The day of the birthday in a year; 29 February falls on 1 March when there is none."""
    born = _as_dates(birth)
    month = born.astype("datetime64[M]")
    moved = month + ((year - year_of(birth)) * 12).astype("timedelta64[M]")
    return (moved.astype("datetime64[D]") + (born - month)).astype(int)


def _spells(records: Records, settings: FundFormat, notices: list[Notice]) -> Array:
    """[sex, birth, entry, exit, died] for each member; exit is NaN for those still there."""
    if "sex" not in records.columns and not settings.sex:
        raise Ambiguous(f"{records.sheet.title} has no column for sex. Which is it?", "experience.sex", SEXES)
    sex = records.sexes(settings.sex)
    flags = ("", "0", "1", "yes", "no", "y", "n", "true", "false", "oui", "non")
    if "death" in records.columns and distinct(records.cells("death"), lambda c: labels.plain(c) in flags, bool).all():
        if "exit" in records.columns:
            records.columns.setdefault("status", records.columns.pop("death"))
    elif (
        "status" in records.columns
        and "death" not in records.columns
        and any(
            len(labels.words(cell).split()) >= 3 and labels.words(cell)[0].isdigit()
            for cell in records.cells("status")[:999]
        )
    ):  # a column "died" that holds dates
        records.columns["death"] = records.columns.pop("status")
    if not {"death", "status"} & set(records.columns):
        raise LongviewError(
            f"{records.sheet.title} does not say who died. Add a column with the date of death, or a status column."
        )
    names = {"birth": "birth date", "entry": "entry date", "exit": "exit date", "death": "date of death"}
    birth, entry, left, death = records.dates(names, settings.date_order)
    status = pd.Series(distinct(records.cells("status"), lambda cell: "" if is_missing(cell) else labels.words(cell)))
    dead, alive = status.str.fullmatch(_DIED).to_numpy(bool), status.str.fullmatch(_LIVED + "|").to_numpy(bool)
    if "death" not in records.columns:
        records.reject(~dead & ~alive, "the status is not recognised. Write died, alive or left.")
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
        notices.append(
            Notice(
                "deaths-after-exit",
                f"{late:,} members died after their exit date, so their deaths are not counted. If exit means "
                "the last day paid, leave it empty for those who died: the fund looks too long-lived.",
                True,
            )
        )
    return np.column_stack([sex, birth, entry, end, death == end])


def exposure_table(spells: Array, until: int) -> pd.DataFrame:
    """Exact central exposure and deaths by sex, calendar year and age last birthday, up to and including `until`.

    A member is exposed from the start of the entry day to the start of the exit day; a day is 1/365 or 1/366.
    """
    spells = spells[spells[:, 2] <= until]
    sex, birth, entry = (spells[:, k].astype(int) for k in range(3))
    end = np.fmin(spells[:, 3], until + 1).astype(int)
    died = (spells[:, 4] > 0) & (end <= until)
    rows, size = [], MAX_AGE + 60
    for year in range(int(year_of(entry).min()), int(year_of(np.minimum(end, until)).max()) + 1):
        opens, closes = int(year_start(year)), int(year_start(year + 1))
        here = (entry < closes) & (end >= opens)
        first, last = np.maximum(entry[here], opens), np.minimum(end[here], closes)
        turns = birthday(birth[here], year)
        cell = sex[here] * size + np.minimum(year - year_of(birth[here]), size - 1)
        split = np.clip(turns, first, last)
        days = np.bincount(cell, last - split, 3 * size) + np.bincount(np.maximum(cell - 1, 0), split - first, 3 * size)
        dying = died[here] & (end[here] < closes)
        deaths = np.bincount((cell - (end[here] < turns))[dying], minlength=3 * size)
        rows += [
            (SEX_LIST[k // size], year, k % size, 1, float(deaths[k]), days[k] / (closes - opens))
            for k in np.flatnonzero(days + deaths)
        ]
    return pd.DataFrame(rows, columns=["sex", "year", "age", "width", "deaths", "exposure"])


def read_fund(files: Sequence[File], settings: FundFormat) -> Fund:
    sheets = [read_sheets(file) for file in files]
    found = [find_records(sheet, PATTERNS, [{"birth"}, {"entry"}], "experience") for some in sheets for sheet in some]
    notices: list[Notice] = []
    if any(found):
        spells = np.concatenate([_spells(records, settings, notices) for records in found if records])
        if not len(spells):
            raise LongviewError(f"{files[0].name} has a header but no members. Check that the whole table was saved.")
        until = settings.end_date.toordinal() - UNIX_EPOCH if settings.end_date else int(np.nanmax(spells[:, 2:4]))
        if until < spells[:, 2].min():
            raise LongviewError("No member had entered by this date. Choose a later one.", "experience.end_date")
        notice = Notice(
            "observed-until",
            f"Members without an exit are taken as observed until {datetime.date.fromordinal(until + UNIX_EPOCH)}"
            + ("." if settings.end_date else ", the last date in the file; set experience.end_date if it was later."),
        )
        return Fund(exposure_table(spells, until), f"{len(spells):,} member records", (*notices, notice))

    hints = Hints("experience", sex=settings.sex, decimal=settings.decimal, counted=settings.counted)
    source = join([read_cells(file, hints, some) for file, some in zip(files, sheets, strict=True)], "experience")
    frame = source.frame[source.frame["deaths"].notna() & source.frame["exposure"].notna()]
    if frame.empty:
        raise LongviewError(f"{files[0].name} holds rates only. Experience needs deaths, with exposure or headcounts.")
    notices += source.notices
    if blank := int((source.frame["deaths"].isna() & (source.frame["exposure"] > 0)).sum()):
        notices.append(
            Notice(
                "deaths-unknown",
                f"{blank} cells have exposure but no entry for deaths, and were left out as unknown. "
                "Write 0 where nobody died.",
                True,
            )
        )
    if len(source.populations) > 1:
        notices.append(
            Notice("populations-added", f"The fund file's {len(source.populations)} populations were added together.")
        )
    frame = frame.groupby(["sex", "year", "age", "width"], as_index=False)[["deaths", "exposure"]].sum()
    counted = any("headcount" in reading.measures for reading in source.readings)
    form = "deaths and headcounts" if counted else "deaths and exposure"
    return Fund(frame.assign(sex=[SEX_LIST[k] for k in frame["sex"]]), form, tuple(notices))
