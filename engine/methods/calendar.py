"""Calendar arithmetic on days since 1970."""

import calendar
import datetime
from typing import NamedTuple

import numpy as np

from .lifetable import Array

MID_YEAR = (7, 2)  # the last month and day from which a year lies mostly in the calendar year that it starts in


def _as_dates(days: Array) -> Array:
    return days.astype("int64").astype("datetime64[D]")


def year_start(year: Array | int) -> Array:
    """Return 1 January of a year, in days since 1970.

    >>> year_start(np.array([1970, 1971, 1973])).tolist()
    [0, 365, 1096]
    """
    return (np.asarray(year) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int)


def year_of(days: Array) -> Array:
    """Return the calendar year of each day.

    >>> year_of(np.array([-1, 0, 365])).tolist()
    [1969, 1970, 1971]
    """
    return _as_dates(days).astype("datetime64[Y]").astype(int) + 1970


def birthday(birth: Array, year: Array | int) -> Array:
    """Return the day of the birthday in a year. 29 February falls on 1 March when there is none.

    >>> born = np.array([day_of(datetime.date(1960, 2, 29))])
    >>> birthday(born, 2025).tolist() == [day_of(datetime.date(2025, 3, 1))]
    True
    """
    born = _as_dates(birth)
    month = born.astype("datetime64[M]")
    moved = month + ((year - year_of(birth)) * 12).astype("timedelta64[M]")
    return (moved.astype("datetime64[D]") + (born - month)).astype(int)


def day_of(date: datetime.date) -> int:
    """Return a date as days since 1970.

    >>> day_of(datetime.date(1970, 2, 1))
    31
    """
    return (date - datetime.date(1970, 1, 1)).days


def age_on(birth: Array, day: Array | int) -> Array:
    """Return the exact age on a day: whole on each birthday, and rising evenly between them.

    2 July 2024 is 183 days into a year of 366:

    >>> born = np.array([day_of(datetime.date(1960, 1, 1))])
    >>> age_on(born, day_of(datetime.date(2024, 7, 2))).tolist()
    [64.5]
    """
    year = year_of(np.asarray(day))
    year = year - (birthday(birth, year) > day)
    last, following = birthday(birth, year), birthday(birth, year + 1)
    return np.asarray(year - year_of(birth) + (day - last) / (following - last))


def part_of_year(date: datetime.date) -> float:
    """Return how much of its year has passed at the start of a day.

    >>> part_of_year(datetime.date(2024, 7, 2))
    0.5
    """
    first, last = datetime.date(date.year, 1, 1), datetime.date(date.year, 12, 31)
    return (date - first).days / ((last - first).days + 1)


def _last_day(year: int, month: int) -> int:
    return calendar.monthrange(year, month)[1]


def _months_on(date: datetime.date, months: int) -> datetime.date:
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    return datetime.date(year, month + 1, min(date.day, _last_day(year, month + 1)))


def a_year_after(date: datetime.date) -> datetime.date:
    """Return a date's first anniversary. That of a month's end is that month's end.

    >>> a_year_after(datetime.date(2027, 2, 28))
    datetime.date(2028, 2, 29)
    """
    later = _months_on(date, 12)
    return (
        later.replace(day=_last_day(later.year, later.month)) if date.day == _last_day(date.year, date.month) else later
    )


def years_between(first: datetime.date, last: datetime.date) -> float:
    """Return the time between two dates in years of twelve equal months, so that a monthly payment falls on the last
    date if it fell on the first. From one month's end to another's is a whole number of months.

    >>> years_between(datetime.date(2026, 1, 1), datetime.date(2026, 7, 1))
    0.5
    >>> years_between(datetime.date(2026, 9, 30), datetime.date(2026, 12, 31))
    0.25
    """
    months = 12 * (last.year - first.year) + last.month - first.month
    if all(date.day == _last_day(date.year, date.month) for date in (first, last)):
        return months / 12
    months -= _months_on(first, months) > last
    before, after = _months_on(first, months), _months_on(first, months + 1)
    return (months + (last - before) / (after - before)) / 12


def in_words(date: datetime.date) -> str:
    """Return a date as it is written in a message.

    >>> in_words(datetime.date(2026, 1, 5))
    '5 January 2026'
    """
    return f"{date.day} {date:%B %Y}"


class PaymentYear(NamedTuple):
    """A year of payments runs from its `first` day to its `last`. It is called by the calendar `year` that holds most
    of it."""

    year: int
    first: datetime.date
    last: datetime.date


def payment_years(date: datetime.date, count: int) -> list[PaymentYear]:
    """Return the first `count` years from a valuation date. Each ends on the eve of the date's anniversary.

    >>> payment_years(datetime.date(2025, 12, 31), 1)
    [PaymentYear(year=2026, first=datetime.date(2025, 12, 31), last=datetime.date(2026, 12, 30))]
    >>> [period.year for period in payment_years(datetime.date(2026, 3, 31), 3)]
    [2026, 2027, 2028]
    """
    anniversaries = birthday(np.array([day_of(date)]), date.year + np.arange(count + 1))
    firsts, lasts = _as_dates(anniversaries[:-1]).tolist(), _as_dates(anniversaries[1:] - 1).tolist()
    label = date.year + 1 if (date.month, date.day) > MID_YEAR else date.year
    return [PaymentYear(label + k, firsts[k], lasts[k]) for k in range(count)]
