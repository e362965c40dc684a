"""Lives that are given by their ages: the dates that follow from them, and the years of a file that has no dates."""

import re

import numpy as np
import pandas as pd

from ...errors import LongviewError
from ...methods.calendar import birthday, year_of
from ...methods.lifetable import MAX_AGE, Array
from ...scenario.choices import AGE_KINDS
from ..cells.labels import filled
from ..cells.vocabulary import mentions
from ..evidence import Point, Way, settle
from ..files.sheet import letters
from .records import Records

AGES = ("entry_age", "exit_age", "death_age")
DAYS_A_YEAR = 365.25
ANY_BIRTH = 0  # 1 January 1970. Where a file has no dates, all are born on it, and only their ages are kept
_YEARS = re.compile(r"(?<![0-9])((?:19|20)[0-9]{2})(?:\s*[-–_]\s*((?:19|20)[0-9]{2}))?(?![0-9])")


def is_dated(records: Records) -> bool:
    """Whether the lives can be placed in the calendar."""
    return "birth" in records.columns or "entry" in records.columns


def _words_of(records: Records, role: str) -> list[str]:
    return mentions(records.region.columns[records.columns[role]].header, "age_when")


def _part_beyond(records: Records, role: str) -> float:
    """How much older than a whole age its lives are, on average."""
    words = _words_of(records, role)
    if "next" in words:
        return -0.5
    said = "nearest" if "nearest" in words else "completed" if "last" in words else None
    taken = (
        f"{records.sheet.title}: whole ages were taken as ages last birthday, so each life is half a year older. If "
        "they are ages nearest birthday, write ages=nearest in the reading."
    )
    ways = {
        name: Way(label, {"ages": name}, plausible=name == (said or "completed"), taken=taken)
        for name, label in AGE_KINDS.items()
    }
    point = Point(records.sheet, "", ways, records.rule.entries.get("ages"), said)
    return 0.5 if settle(records.asker, point) == "completed" else 0.0


def _exact_ages(records: Records, role: str) -> Array:
    ages, label = records.numbers(role), records.asker.kind.roles[role].lower()
    if role == "death_age":  # systems write 0 for the living
        ages = np.where(ages == 0, np.nan, ages)
    impossible = (ages < 0) | (ages > MAX_AGE)
    records.reject(impossible, f"the {label} is not from 0 to {MAX_AGE}. Give it in years.")
    ages = np.where(impossible, np.nan, ages)
    are_whole = not np.isnan(ages).all() and not np.nan_to_num(ages % 1).any()
    return np.maximum(ages + _part_beyond(records, role), 0) if are_whole else ages


def _role_of_bare_age(records: Records, ages: Array, entry: Array, end: Array) -> str:
    """Settles when the lives had the age under a header that does not say.

    Those who are still there have no age at exit, so only a header such as "current age" makes it a later one.
    """
    column, known = letters(records.columns["age"]), ~np.isnan(ages + entry)
    if not is_dated(records) or not known.any():
        entry, end, known = np.zeros(1), np.full(1, np.nan), np.zeros(1, bool)
    years = (np.where(np.isnan(end), np.nanmax([entry, end]), end) - entry)[known] / DAYS_A_YEAR
    could_be_later = bool(known.any()) and ("now" in _words_of(records, "age") or not np.isnan(end[known]).any())
    taken = f"{records.sheet.title}: column {column} was taken as the age at entry."
    ways = {"entry_age": Way("It is the age at entry", {column: "entry_age"}, taken=taken)}
    if could_be_later and (ages[known] >= years).all():
        ways = {
            "entry_age": Way("At entry", {column: "entry_age"}, f"a mean age at entry of {ages[known].mean():.0f}"),
            "exit_age": Way(
                "At exit, or at the end of the study",
                {column: "exit_age"},
                f"a mean age at entry of {(ages[known] - years).mean():.0f}",
            ),
        }
    question = f"{records.sheet.title}: when did the lives have the age in column {column}?"
    return settle(records.asker, Point(records.sheet, question, ways))


def _day_at(birth: Array, age: Array) -> Array:
    """The day on which each life has an exact age, or NaN."""
    known, days = ~np.isnan(birth + age), np.full(len(age), np.nan)
    year = year_of(birth[known]) + age[known].astype(int)
    last, following = birthday(birth[known], year), birthday(birth[known], year + 1)
    days[known] = np.minimum(last + np.round(age[known] % 1 * (following - last)), following - 1)
    return days


def dates_from_ages(records: Records, dates: dict[str, Array], until: float | None) -> dict[str, Array]:
    """Completes the birth, entry, exit and death of each life from the ages that stand in for them.

    `until` is the day on which the study ends, if the scenario says.
    """
    if not {"age", *AGES} & set(records.columns):
        return dates
    birth, entry, left, death = (dates[role] for role in ("birth", "entry", "exit", "death"))
    ages, end = {role: _exact_ages(records, role) for role in AGES}, np.fmin(left, death)
    if "age" in records.columns:
        bare = _exact_ages(records, "age")
        ages[_role_of_bare_age(records, bare, entry, end)] = bare
    if not is_dated(records):
        birth = np.full(len(birth), float(ANY_BIRTH))
        left = death = np.full(len(birth), np.nan)
    elif "birth" not in records.columns and np.isnan(ages["entry_age"]).all():
        last_seen = np.where(np.isnan(end), until or np.nanmax([entry, end], initial=0), end)
        birth = last_seen - np.round(ages.pop("exit_age") * DAYS_A_YEAR)
    elif "birth" not in records.columns:
        birth = entry - np.round(ages["entry_age"] * DAYS_A_YEAR)
    if "entry" not in records.columns:
        entry = _day_at(birth, ages["entry_age"])

    def day_after_entry(age: Array) -> Array:
        # A whole age is placed at mid-year, which may fall before an entry in the same year of age.
        day = _day_at(birth, age)
        return np.where((day < entry) & (entry - day < DAYS_A_YEAR / 2 + 1) & (age % 0.5 == 0), entry, day)

    death = np.where(np.isnan(death), day_after_entry(ages["death_age"]), death)
    if "exit_age" in ages:
        left = np.where(np.isnan(left) & np.isnan(death), day_after_entry(ages["exit_age"]), left)
    return {"birth": birth, "entry": entry, "exit": left, "death": death}


def years_covered(records: Records) -> range:
    """Gives the calendar years in which the lives of a file without dates were observed, or asks for them."""
    asker, sheet = records.asker, records.sheet
    if (given := records.rule.entries.get("covers")) is None:
        titles = [sheet.title, *filled(sheet.cells[: min(records.region.header, default=0)].ravel())]
        named = [span for title in titles for span in _YEARS.findall(str(title)) if span[0] < span[1]]
        options = {f"{first}–{last}, as the file says": {"covers": f"{first}-{last}"} for first, last in named}
        message = f"{sheet.title} has ages but no dates. Which calendar years does it cover?"
        raise asker.question(message, sheet, options, ("covers", "The first and last years, such as 2010-2019"))
    found = _YEARS.fullmatch(given)
    if not found or not (years := range(int(found[1]), int(found[2] or found[1]) + 1)):
        raise LongviewError(
            f'covers cannot be "{given[:40]}". Give the first and last years, such as covers=2010-2019.',
            asker.kind.reading_key,
        )
    return years


def spread_over_years(records: Records, by_age: pd.DataFrame, longest: float) -> pd.DataFrame:
    """Shares the deaths and exposure at each sex and age equally among the years that the file covers, and says so.

    `longest` is the most days for which a life was observed.
    """
    years, asker, title = years_covered(records), records.asker, records.sheet.title
    asker.note(
        "reading-assumed",
        f"{title} has no dates, so the deaths and exposure at each age were spread evenly over the years from "
        f"{years[0]} to {years[-1]}. The study can show no change from year to year, and no effect of the pension.",
    )
    if longest / DAYS_A_YEAR > len(years) + 1:
        text = (
            f"{title}: some lives were observed for {longest / DAYS_A_YEAR:.0f} years, which is longer than the years "
            f"from {years[0]} to {years[-1]}. Check the years that the file covers, and that entry is into the study."
        )
        asker.note("reading-assumed", text, True)
    return (by_age / len(years)).reset_index().merge(pd.DataFrame({"year": years}), how="cross")
