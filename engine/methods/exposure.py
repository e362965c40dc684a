"""Exact central exposure and deaths, from each life's dates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .calendar import birthday, year_of, year_start
from .lifetable import MAX_AGE, SEXES, Array

AGE_SLOTS = MAX_AGE + 60


@dataclass(frozen=True)
class Spells:
    """The time for which each life was observed, with one entry a life, up to and including the day `until`.

    Dates are days since 1970, and `end` is the day after `until` for one who is still there. `pension` is yearly, and
    NaN where it is not known.
    """

    sex: Array
    birth: Array
    entry: Array
    end: Array
    died: Array
    pension: Array
    until: int

    def take(self, chosen: Array) -> "Spells":
        return replace(self, **{name: values[chosen] for name, values in vars(self).items() if name != "until"})


def exposure_table(spells: Spells, weights: Mapping[str, Array], band: Array | None = None) -> pd.DataFrame:
    """Count deaths and exposure by sex, `band`, calendar year and age last birthday.

    Each of the `weights` gives two columns, "<name>deaths" and "<name>exposure". A life is exposed from the start of
    the entry day to the start of the exit day; a day is 1/365 or 1/366.

    A man who is 64 on 1 January 1972, and dies 183 days into that leap year:

    >>> birth, entry = year_start(np.array([1908])), year_start(np.array([1972]))
    >>> man = Spells(np.array([0]), birth, entry, entry + 183, np.array([True]), np.array([np.nan]), until=2000)
    >>> exposure_table(man, {"": np.ones(1)})[["year", "age", "deaths", "exposure"]].to_numpy().tolist()
    [[1972.0, 64.0, 1.0, 0.5]]
    """
    if band is None:
        bands, group = 1, spells.sex
    else:
        bands = int(band.max()) + 1
        group = spells.sex * bands + band
    size, born = len(SEXES) * bands * AGE_SLOTS, year_of(spells.birth)
    first_year, last_year = year_of(spells.entry).min(), year_of(np.minimum(spells.end, spells.until)).max()
    by_year = []
    for year in range(int(first_year), int(last_year) + 1):
        opens, closes = int(year_start(year)), int(year_start(year + 1))
        here = (spells.entry < closes) & (spells.end >= opens)
        end, turns = spells.end[here], birthday(spells.birth[here], year)
        first, last = np.maximum(spells.entry[here], opens), np.minimum(end, closes)
        # The birthday splits a life's days between the cell of the age that it reaches and that of the age before.
        split = np.clip(turns, first, last)
        older_cell = group[here] * AGE_SLOTS + np.minimum(year - born[here], AGE_SLOTS - 1)
        younger_cell = np.maximum(older_cell - 1, 0)
        dying = spells.died[here] & (end < closes)
        death_cell = np.where(end < turns, older_cell - 1, older_cell)[dying]
        columns = {}
        for name, by_life in weights.items():
            weight = by_life[here]
            days_after = np.bincount(older_cell, weight * (last - split), size)
            days_before = np.bincount(younger_cell, weight * (split - first), size)
            columns[f"{name}deaths"] = np.bincount(death_cell, weight[dying], size)
            columns[f"{name}exposure"] = (days_after + days_before) / (closes - opens)
        used = np.flatnonzero(np.any(list(columns.values()), axis=0))
        sex, own_band, age = np.unravel_index(used, (len(SEXES), bands, AGE_SLOTS))
        labels = {"sex": np.array(list(SEXES))[sex], "band": own_band, "year": year, "age": age, "width": 1}
        by_year.append(pd.DataFrame(labels | {name: values[used] for name, values in columns.items()}))
    return pd.concat(by_year, ignore_index=True)
