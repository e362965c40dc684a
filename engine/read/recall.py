"""Recognises next year's file by its headers, and carries a reading over to it."""

import hashlib
import json
import re
from collections.abc import Mapping

from ..scenario.reading import Reading, Rule, row_ranges
from .by_age.frames import is_axis
from .cells.labels import filled
from .cells.numbers import is_number
from .cells.vocabulary import plain
from .files.sheet import Sheet
from .layout import Book
from .people.payroll.periods import TO_DATE

SEARCHED_ROWS, NOTE_ROWS = 60, 15
# What was said of one year's file, and cannot be taken to hold for the next.
DATED = ("year", "observed_until", "accept", "leave_out", "filtered", "date", "covers")


def _headers(sheet: Sheet) -> str:
    """The words of the last two rows of several texts before the numbers start."""
    rows = []
    for row in sheet.cells[:SEARCHED_ROWS, :300]:
        cells = list(dict.fromkeys(filled(row)))
        numbers = [cell for cell in cells if is_number(cell) or not isinstance(cell, str)]
        if len(cells) > 1 and numbers and not is_axis(row):
            break
        if len(cells) > 1:
            rows.append(" ".join(re.findall(r"[^\W\d]+", " ".join(map(plain, cells)))))
    return "\n".join(rows[-2:])


def signatures(book: Book) -> dict[str, str]:
    """Gives each file a digest of its sheets' headers, without their numbers, or "" if it has no headers."""
    headers = {
        file: sorted({_headers(sheet) for sheet in book.sheets if sheet.file == file} - {""}) for file in book.files
    }
    return {
        file: hashlib.sha256(json.dumps(some).encode()).hexdigest()[:20] if some else ""
        for file, some in headers.items()
    }


def last_rows(book: Book) -> dict[str, int]:
    """Gives the number of each sheet's last row, by the sheet's name."""
    return {sheet.name: int(sheet.rows.max(initial=0)) for sheet in book.sheets}


def _stretched(rows: str, was: int, now: int) -> str:
    """Rows that ran to near the sheet's end move with that end, so that a longer file loses none."""
    *earlier, (first, last) = row_ranges(rows) or [(0, None)]
    if last is None or was - last > NOTE_ROWS:
        return rows
    return ", ".join([*rows.split(",")[: len(earlier)], f"{first}-{max(last + now - was, first)}"])


def _is_to_date(role: str) -> bool:
    """Amounts for the year to date cover other months in the next file."""
    return role.partition(" ")[2] in TO_DATE


def carried_over(reading: Reading, files: Mapping[str, str], ends: Mapping[str, int], book: Book) -> Reading:
    """Fits an earlier file's reading to this book, without what held for that year alone.

    `files` gives the new name of each old file, and `ends` the old sheets' last rows.
    """
    now, rules = last_rows(book), []
    for rule in reading.rules:
        entries = {name: value for name, value in rule.entries.items() if name not in DATED and not _is_to_date(value)}
        sheet = rule.sheet if rule.sheet is not None else next(iter(now))
        if "rows" in entries and sheet in now and ends:
            entries["rows"] = _stretched(entries["rows"], ends.get(sheet, next(iter(ends.values()))), now[sheet])
        if entries and sheet in now and (rule.file is None or rule.file in files):
            rules.append(Rule(rule.file and files[rule.file], rule.sheet, entries))
    return Reading(tuple(rules))
