"""Gives two-digit years their century. The user says in which hundred years all were born, and the rest follows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import LongviewError
from ...methods.lifetable import Array
from ..asking import Asker
from ..evidence import Point, Way, settle
from ..files.sheet import Sheet

NONE = "none"  # in place of a century: the dates are mistakes
LAST_BIRTH_OFFERED = 2025  # where the file has no date of its own
GAP_OF_GENERATIONS = 10  # years without a birth, between the children of one century and the oldest of the one before
OLDEST_AT_EVENT, OLDER_SPOUSE, USUAL_EVENT_AGE = 115, 40, 60


@dataclass(frozen=True)
class Years:
    """The years in a column of dates, by row: `full` where they have four digits, `short` where two, and else NaN."""

    full: Array
    short: Array


def _from(first: Array | float, short: Array) -> Array:
    """The first year from `first` on that ends in these two digits."""
    return np.asarray(first + (short - first) % 100)


def _event_years(column: Years, born: Array, first: int) -> Array:
    """An event follows the birth, and may lie in the future. One at 3 or at 103 goes with the rest of its column."""
    years = _from(np.where(np.isnan(born), first + USUAL_EVENT_AGE, born), column.short)
    usual = np.nanmedian(np.fmin(column.full, years))
    return np.where((years + 100 - born <= OLDEST_AT_EVENT) & (usual - years > 50), years + 100, years)


def _in_full(columns: Mapping[str, Years], first: int) -> dict[str, Array]:
    """Gives the two-digit years of each column that has any, if everyone was born in the hundred years from `first`."""
    rows = len(next(iter(columns.values())).short)
    birth = columns.get("birth", Years(np.full(rows, np.nan), np.full(rows, np.nan)))
    born, found = np.fmin(birth.full, _from(first, birth.short)), {}
    for role, column in columns.items():
        if np.isnan(column.short).all():
            continue
        if role == "birth":
            found[role] = _from(first, column.short)
        elif role == "spouse_birth":
            found[role] = _from(np.where(np.isnan(born), first, born - OLDER_SPOUSE), column.short)
        else:
            found[role] = _event_years(column, born, first)
    return found


def _offered(columns: Mapping[str, Years], last_birth: int) -> list[int]:
    """The first years of the spans to offer: 1900, and a later one if the lowest years could be children's."""
    short = columns["birth"].short if "birth" in columns else np.empty(0)
    years = np.unique(short[~np.isnan(short)])
    gaps = np.diff(years, append=100) * (2000 + years <= last_birth)
    if not len(gaps) or gaps.max() < GAP_OF_GENERATIONS:
        return [1900]
    return [1900, 1901 + int(years[np.argmax(gaps)])]


def _way(asker: Asker, columns: Mapping[str, Years], first: int) -> Way:
    """Its figures are decades, since a year could be one member's own."""
    decades = {role: years // 10 * 10 for role, years in _in_full(columns, first).items()}
    gives = "; ".join(
        f"{asker.kind.roles[role].lower()}s from the {np.nanmin(some):.0f}s to the {np.nanmax(some):.0f}s"
        for role, some in decades.items()
    )
    label = f"Births are in {first}–{first + 99}, and other dates follow the birth"
    return Way(label, {"century": f"{first}-{first + 99}"}, gives)


def _first_year(asker: Asker, text: str) -> int:
    found = re.fullmatch(r"((?:18|19|20)[0-9]{2})(?:\s*[-–]\s*([0-9]{4}))?", text)
    if found and (int(found[2]) == int(found[1]) + 99 if found[2] else found[1].endswith("00")):
        return int(found[1])
    raise LongviewError(
        f'century cannot be "{text[:40]}". Give the hundred years in which everyone was born, such as '
        "century=1925-2024.",
        asker.kind.reading_key,
    )


def settle_century(asker: Asker, sheet: Sheet, columns: Mapping[str, Years], dated: int | None) -> dict[str, Array]:
    """Gives by role the years in full of the dates that have two digits, or nothing if those are mistakes.

    `dated` is the year of the date in the file's title, if it has one.
    """
    is_short = np.any([~np.isnan(column.short) for column in columns.values()], axis=0)
    ways = {f"{first}": _way(asker, columns, first) for first in _offered(columns, dated or LAST_BIRTH_OFFERED)}
    ways[NONE] = Way("They are mistakes", {"century": NONE}, "their rows cannot be used", taken="They were not read.")
    question = (
        f"{sheet.title}: dates have two-digit years in {is_short.sum():,} of the {len(is_short):,} rows. In which "
        "hundred years was everyone born? For others than these, write them in the reading, as in century=1925-2024."
    )
    chosen = asker.rule(sheet).entries.get("century")
    # Earlier releases set these rows aside, and so could go on only if there were others.
    answer = settle(asker, Point(sheet.file, question, ways, chosen, earlier=None if is_short.all() else NONE))
    return {} if answer == NONE else _in_full(columns, _first_year(asker, answer))
