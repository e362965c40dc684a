"""Dates as people write them, as days since 1970."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ..files.sheet import EPOCH_1900, ZERO_AS_DATE
from .numbers import is_missing, number
from .vocabulary import mentions, unaccented

_NUMERIC_DATE = re.compile(r"([0-9]{1,4})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{1,4})(?:[ t]\d{1,2}:\d\d.*)?")
_FOUR_DIGITS = re.compile(r"[0-9]{4}")
_ISO_DATE = re.compile(r"(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}")
_NO_END = re.compile(
    r"(?<!\d)([29]999|2099|4712)(1231)?(?!\d)|^(3112)?9999+$|^2958465$|^[0./ -]+$|^(0001-01-01|1899-12-3.|1900-01-01)"
)
# A zero as Excel shows it in its formats for dates and times, such as 00/01/1900, 1/0/00 and 0-Jan-00.
_ZERO = re.compile(
    r"(0+[-/. ]+(0?1|[jeg][a-z]+)[-/. ]+(19)?00|0?1[-/.]0+[-/.](19)?00|1900[-/.]?01[-/.]?00|[0./ -]+)?"
    r"[ t]?(0?0:00(:00)?|12:00(:00)? am)?"
)
FIRST_YEAR, LAST_YEAR = 1801, 2199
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


def _is_zero(cell: Any) -> bool:
    return bool(cell == ZERO_AS_DATE or _ZERO.fullmatch(unaccented(cell).casefold()))


def _from_excels_count(cell: Any, epoch: datetime.date) -> float:
    """Excel stores a date as a count of days. A number that could be a bare year is not taken for one."""
    if isinstance(cell, str) and re.match(r"\s*0", cell):  # 010255 is day, month and year
        return np.inf
    count = number(cell)
    if not 61 <= count < 80_000 or 1850 <= count <= 2100:
        return np.inf
    return int(count) + epoch.toordinal() - UNIX_EPOCH


def day_number(cell: Any, day_first: bool, epoch: datetime.date = EPOCH_1900, century: int = 0) -> float:
    """Reads a date as days since 1970. An empty cell or a zero is NaN, and one that is no date is infinity.

    A bare number counts days from `epoch`, which is the sheet's. A two-digit year needs a `century`.

    >>> day_number("02/01/1970", day_first=True), day_number("02/01/1970", day_first=False)
    (1, 31)
    >>> day_number("3 janvier 1970", day_first=True)
    2
    >>> day_number("soon", day_first=True)
    inf
    >>> day_number("00/01/1900", day_first=True), day_number("2-Jan-70", day_first=True, century=1900)
    (nan, 1)
    """
    if isinstance(cell, datetime.date):
        return cell.toordinal() - UNIX_EPOCH
    if isinstance(cell, str) and _ISO_DATE.fullmatch(cell):  # the usual text, by a short way
        with suppress(ValueError):
            return datetime.date.fromisoformat(cell).toordinal() - UNIX_EPOCH
    day = _written_day(cell, day_first, epoch, century)
    return np.nan if day == np.inf and (is_missing(cell) or _is_zero(cell)) else day


def _written_day(cell: Any, day_first: bool, epoch: datetime.date, century: int) -> float:
    if parts := _parts(unaccented(cell).casefold(), day_first):
        try:
            year, month, day = map(int, parts)
            year += century if len(parts[0]) == 2 else 0
            return (
                datetime.date(year, month, day).toordinal() - UNIX_EPOCH if FIRST_YEAR <= year <= LAST_YEAR else np.inf
            )
        except (ValueError, OverflowError):
            return np.inf
    return _from_excels_count(cell, epoch)


def short_year(cell: Any) -> float:
    """Gives the year of a date that has only two digits for it, and otherwise NaN.

    >>> short_year("01-Jan-57"), short_year("01-Jan-1957"), short_year("00/01/00")
    (57, nan, nan)
    """
    if not isinstance(cell, str) or _FOUR_DIGITS.search(cell) or _is_zero(cell):
        return np.nan
    parts = _parts(unaccented(cell).casefold(), True)
    return int(parts[0]) if parts and len(parts[0]) == 2 else np.nan


def date_fault(cell: Any, day_first: bool, century: int = 0) -> str:
    """Names the reason why `day_number` finds no date in a cell.

    >>> [date_fault(cell, True) for cell in ("31/02/1950", "02/28/1950", "01/02/50", "01/02/2950", "1950", "soon")]
    ['no such day', 'other order', 'short year', 'far year', 'year alone', 'no date']
    """
    text = unaccented(cell).casefold()
    if not (parts := _parts(text, day_first)):
        if re.fullmatch(r"[0-9]{5,6}", text):
            return "short year"
        return "year alone" if re.fullmatch(r"(18|19|20|21)[0-9]{2}", text) else "no date"
    if len(parts[0]) < 4 and not (century and len(parts[0]) == 2):
        return "short year"
    if len(parts[0]) >= 4 and not FIRST_YEAR <= int(parts[0]) <= LAST_YEAR:
        return "no date" if text.isdigit() else "far year"
    return "other order" if np.isfinite(day_number(cell, not day_first, century=century)) else "no such day"


def order_shown(cell: Any, short_years: bool = False) -> str | None:
    """Gives the order of day and month that a date proves, "either" if it could be both, or None if it does not
    matter. Dates with two-digit years count only with `short_years`.

    >>> order_shown("31/01/1960"), order_shown("01/02/1960"), order_shown("1960-02-01")
    ('day-first', 'either', None)
    """
    found = _NUMERIC_DATE.fullmatch(cell.strip().lower()) if isinstance(cell, str) else None
    if not found or len(found[1]) > 2 or len(found[3]) not in ((2, 4) if short_years else (4,)):
        return None
    first, second = int(found[1]), int(found[2])
    if not first or not second:  # a zero shown as a date
        return None
    if (first > 12) != (second > 12) and max(first, second) <= 31:
        return "day-first" if first > 12 else "month-first"
    return "either" if first != second and max(first, second) <= 12 else None


def stands_for_none(cell: Any) -> bool:
    """Whether a cell is what systems store for an end that has not come: 9999-12-31, their first day, or zero.

    >>> stands_for_none("9999-12-31"), stands_for_none("2031-12-31")
    (True, False)
    """
    if isinstance(cell, datetime.date):
        return bool(_NO_END.search(cell.isoformat()))
    return bool(_NO_END.search(unaccented(cell))) or (cell != "" and _is_zero(cell))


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
