"""A fund's experience as deaths and exposure, from a table of counts or from one row for each member."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..methods.exposure import Spells, exposure_table
from ..methods.lifetable import Array
from ..notices import Notice
from ..scenario.reading import Rule
from .asking import Asker
from .by_age.cells import SEX_LIST
from .by_age.columns import VALUE_ROLES
from .by_age.facts import Hints
from .by_age.join import Source
from .by_age.propose import names_before_titles, propose
from .by_amounts import AMOUNT_ROLES, amounts_alone, with_amounts
from .cells.dates import UNIX_EPOCH
from .files.sheet import Sheet
from .layout import Kind, Region
from .mortality import FACTS, MORTALITY, read_by_age
from .people.life_ages import AGES, is_dated, spread_over_years
from .people.lives import LIFE_ROLES, LIVES, OUTCOMES, observed_spells, overlapping, propose_lives, spells_of
from .people.payroll.amounts import UNITS
from .people.recognise import looks_like_people
from .people.records import Records, no_list
from .people.repeats import note_repeats
from .settings import FundFormat

KNOWN_ENOUGH = 0.98


def _propose(sheet: Sheet, rule: Rule) -> list[Region]:
    """One row a life, if the reading or the sheet shows it to be so; otherwise a table by age."""
    lives, named = propose_lives(sheet, rule), {role.partition(" ")[0] for role in rule.columns.values()}
    is_list = bool(lives.all("birth") or lives.all("entry") or named & set(AGES))
    if is_list or (not named & set(VALUE_ROLES) and "measure" not in rule.entries and looks_like_people(sheet)):
        return [lives]
    return [with_amounts(region) for region in propose(sheet, rule)]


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


def _has_pensions(spells: Spells) -> bool:
    known = ~np.isnan(spells.pension)
    return bool(spells.died.any() and min(known.mean(), known[spells.died].mean()) >= KNOWN_ENOUGH)


@dataclass(frozen=True)
class Fund:
    """A fund's own deaths and exposure, ready to be compared with a population's.

    `frame` has sex (by name), year, age, width, deaths and exposure; from a grouped file by amounts, also
    amount_deaths and amount_exposure. A file with the dates of each life has its `spells` too.
    """

    frame: pd.DataFrame
    form: str
    notices: tuple[Notice, ...]
    spells: Spells | None = None

    @property
    def has_pensions(self) -> bool:
        """Whether nearly every life has a pension. If the dead lack one, amounts would make the fund look immortal."""
        return self.spells is not None and _has_pensions(self.spells)

    @property
    def has_amounts(self) -> bool:
        """Whether the experience can be weighted by amounts of pension."""
        return self.has_pensions or "amount_deaths" in self.frame


def _summed(source: Source, prefix: str = "") -> pd.DataFrame:
    frame = source.frame[source.frame["deaths"].notna() & source.frame["exposure"].notna()]
    return frame.groupby(["sex", "year", "age", "width"])[["deaths", "exposure"]].sum().add_prefix(prefix)


def _observed_until(asker: Asker, spells: Array, settings: FundFormat) -> int:
    until = settings.end_date.toordinal() - UNIX_EPOCH if settings.end_date else int(np.nanmax(spells[:, 2:4]))
    if until < spells[:, 2].min():
        raise LongviewError("No member had entered by this date. Choose a later one.", "experience.end_date")
    last_day = datetime.date.fromordinal(until + UNIX_EPOCH)
    text = (
        f"Members without an exit are taken as observed until {last_day}."
        if settings.end_date
        else f"Members without an exit are taken as observed until {last_day}, the last date in the file; set "
        "experience.end_date if it was later."
    )
    asker.note("observed-until", text)
    return until


def _note_unknown_pensions(asker: Asker, spells: Spells) -> None:
    if 0 < (unknown := np.isnan(spells.pension)).sum() < len(unknown):
        are_enough = _has_pensions(spells)
        then = "They are left out of the study by amounts." if are_enough else "So the study is by lives alone."
        text = (
            f"{unknown.sum():,} lives have no pension above zero, {spells.died[unknown].sum():,} of whom died. {then}"
        )
        asker.note("pensions-unknown", text, asker.strict and not are_enough)


def _by_dates(asker: Asker, spells: Array, settings: FundFormat) -> tuple[pd.DataFrame, Spells]:
    observed = observed_spells(spells, _observed_until(asker, spells, settings))
    _note_unknown_pensions(asker, observed)
    return exposure_table(observed, {"": np.ones(len(observed.sex))}).drop(columns="band"), observed


def _by_ages(records: Records, spells: Array) -> pd.DataFrame:
    """The deaths and exposure of a list without dates, by amounts too if it has the pensions."""
    observed = observed_spells(spells, int(spells[:, 3].max()))
    _note_unknown_pensions(records.asker, observed)
    weights = {"": np.ones(len(spells))}
    if _has_pensions(observed):
        weights["amount_"] = np.nan_to_num(observed.pension)
    by_age = exposure_table(observed, weights).drop(columns=["band", "year"]).groupby(["sex", "age", "width"]).sum()
    return spread_over_years(records, by_age, float((observed.end - observed.entry).max()))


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
    parts = [spells_of(records, settings) for records in lists]
    spells = np.concatenate(parts)
    if not len(spells):
        raise LongviewError(f"{asker.book.files[0]} has a header but no members. Check that the whole table was saved.")
    note_repeats(
        lists,
        [overlapping(records, own) for records, own in zip(lists, parts, strict=True)],
        "Each row is counted, and so is each death.",
    )
    dated = [own for records, own in zip(lists, parts, strict=True) if is_dated(records) and len(own)]
    frames = [
        _by_ages(records, own) for records, own in zip(lists, parts, strict=True) if not is_dated(records) and len(own)
    ]
    if frames and settings.end_date:
        raise LongviewError("Lives without dates cannot be cut off at a date. Leave it empty.", "experience.end_date")
    frame, observed = _by_dates(asker, np.concatenate(dated), settings) if dated else (None, None)
    if frames:  # amounts serve only if every list has them
        joined = pd.concat([*frames, frame], join="inner")
        frame, observed = joined.groupby(["sex", "year", "age", "width"], as_index=False).sum(), None
    asker.account_for_sheets()
    return Fund(frame, f"{len(spells):,} member records", tuple(dict.fromkeys(asker.notices)), observed)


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
        "deaths and headcounts"
        if any("headcount" in summary.measures for summary in source.files)
        else "deaths and exposure"
    )
    return Fund(frame.assign(sex=[SEX_LIST[k] for k in frame["sex"]]), form, tuple(asker.notices))


def read_fund(asker: Asker, settings: FundFormat) -> Fund:
    """Reads a fund's experience, whether its files list lives or hold counts by age."""
    for file in asker.book.files:
        if not asker.tables(file) and any(
            r.form == LIVES.name for _, layout in asker.sheets(file) for r in layout.regions
        ):
            raise no_list(asker, file)
    by_life = any(region.form == LIVES.name for _, region in asker.tables())
    return _from_lives(asker, settings) if by_life else _from_counts(asker, settings)
