"""Dates as people write them, as days since 1970."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from .numbers import is_missing, number
from .vocabulary import mentions, unaccented

_NUMERIC_DATE = re.compile(r"([0-9]{1,4})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{1,4})(?:[ t]\d{1,2}:\d\d.*)?")
_ISO_DATE = re.compile(r"(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}")
_NO_END = re.compile(
    r"(?<!\d)([29]999|2099|4712)(1231)?(?!\d)|^(3112)?9999+$|^2958465$|^[0./ -]+$|^(0001-01-01|1899-12-3.|1900-01-01)"
)
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()


def _parts(text: str, day_first: bool) -> tuple[str, str, str] | None:
    """Year, month and day."""
    if found := _NUMERIC_DATE.fullmatch(text) or re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", text):
        a, b, c = found.groups()
        if len(a) == 4:
            return a, b, c
        return (c, b, a) if day_first else (c, a, b)
    digits, months = re.findall(r"[0-9]+", text), mentions(text, "month")
    if months and len(digits) >= 2:
        day, year = sorted(digits[:2], key=len)
        return year, months[0], day
    return None


def _from_excels_count(cell: Any) -> float:
    """Excel stores a date as a count of days. A number that could be a bare year is not taken for one."""
    if isinstance(cell, str) and re.match(r"\s*0", cell):  # 010255 is day, month and year
        return np.inf
    count = number(cell)
    if not 61 <= count < 80_000 or 1850 <= count <= 2100:
        return np.inf
    return int(count) + _EXCEL_EPOCH - UNIX_EPOCH


def day_number(cell: Any, day_first: bool) -> float:
    """Reads a date as days since 1970. An empty cell is NaN, and one that is no date is infinity.

    >>> day_number("02/01/1970", day_first=True), day_number("02/01/1970", day_first=False)
    (1, 31)
    >>> day_number("3 janvier 1970", day_first=True)
    2
    >>> day_number("soon", day_first=True)
    inf
    """
    if isinstance(cell, datetime.date):
        return cell.toordinal() - UNIX_EPOCH
    if isinstance(cell, str) and _ISO_DATE.fullmatch(cell):  # the usual text, by a short way
        with suppress(ValueError):
            return datetime.date.fromisoformat(cell).toordinal() - UNIX_EPOCH
    if is_missing(cell):
        return np.nan
    if parts := _parts(unaccented(cell).casefold(), day_first):
        try:
            return datetime.date(*map(int, parts)).toordinal() - UNIX_EPOCH if 1800 < int(parts[0]) < 2200 else np.inf
        except (ValueError, OverflowError):
            return np.inf
    return _from_excels_count(cell)


def order_shown(cell: Any) -> str | None:
    """Gives the order of day and month that a date proves, "either" if it could be both, or None if it does not
    matter.

    >>> order_shown("31/01/1960"), order_shown("01/02/1960"), order_shown("1960-02-01")
    ('day-first', 'either', None)
    """
    found = _NUMERIC_DATE.fullmatch(cell.strip().lower()) if isinstance(cell, str) else None
    if not found or len(found[1]) > 2 or len(found[3]) != 4:
        return None
    first, second = int(found[1]), int(found[2])
    if (first > 12) != (second > 12) and max(first, second) <= 31:
        return "day-first" if first > 12 else "month-first"
    return "either" if first != second and max(first, second) <= 12 else None


def stands_for_none(cell: Any) -> bool:
    """Whether a cell is what systems store for an end that has not come: 9999-12-31, or their first day.

    >>> stands_for_none("9999-12-31"), stands_for_none("2031-12-31")
    (True, False)
    """
    return bool(_NO_END.search(cell.isoformat() if isinstance(cell, datetime.date) else unaccented(cell)))


def could_be_ddmmyy(cells: Array) -> Array:
    """Marks the bare numbers, if they all read as day, month and two-digit year and so may not be Excel's day
    counts.
    """
    values = np.array([np.nan if isinstance(cell, datetime.date) else number(cell) for cell in cells], float)
    bare = (values >= 10_100) & (values < 320_000)
    day, month = values[bare] // 10_000, values[bare] // 100 % 100
    fits = ((day <= 31) & (month >= 1) & (month <= 12)).all() or ((day <= 12) & (month >= 1) & (month <= 31)).all()
    return np.asarray(bare & fits & (bare.sum() >= 4 or (values[bare] > 80_000).any()))


def date_in(text: str) -> datetime.date | None:
    """Finds the date in a title, if it leaves no doubt of the day and the month.

    >>> date_in("Payroll as at 31 March 2026")
    datetime.date(2026, 3, 31)
    >>> date_in("Payroll as at 01/04/2026") is None
    True
    """
    found = re.search(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{1,2}\D{3,16}\d{4}|[^\W\d]+ \d{1,2}, \d{4}", text)
    if not found or order_shown(found[0]) == "either":
        return None
    day = day_number(found[0], order_shown(found[0]) != "month-first")
    return datetime.date.fromordinal(int(day) + UNIX_EPOCH) if np.isfinite(day) else None
