"""Calendar arithmetic on days since 1970."""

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
