"""Calendar arithmetic on days since 1970."""

import datetime

import numpy as np

from .lifetable import Array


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


def day_of(date: datetime.date) -> int:
    return (date - datetime.date(1970, 1, 1)).days


def age_on(birth: Array, day: Array | int) -> Array:
    """The exact age: whole on each birthday, and rising evenly between them."""
    year = year_of(np.asarray(day))
    year = year - (birthday(birth, year) > day)
    last, following = birthday(birth, year), birthday(birth, year + 1)
    return np.asarray(year - year_of(birth) + (day - last) / (following - last))


def part_of_year(date: datetime.date) -> float:
    """How much of its year has passed at the start of that day."""
    first, last = datetime.date(date.year, 1, 1), datetime.date(date.year, 12, 31)
    return (date - first).days / ((last - first).days + 1)


def in_words(date: datetime.date) -> str:
    return f"{date.day} {date:%B %Y}"
