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
    """One entry a life, observed up to and including the day `until`. Dates are days since 1970, and `end` is the day
    after that for one who is still there. `pension` is yearly, and NaN where it is not known."""

    sex: Array
    birth: Array
    entry: Array
    end: Array
    died: Array
    pension: Array
    until: int

    def take(self, chosen: Array) -> "Spells":
        return replace(self, **{name: each[chosen] for name, each in vars(self).items() if name != "until"})


def exposure_table(spells: Spells, weights: Mapping[str, Array], band: Array | None = None) -> pd.DataFrame:
    """By sex, `band`, calendar year and age last birthday: "<name>deaths" and "<name>exposure" under each of the
    weights.

    A life is exposed from the start of the entry day to the start of the exit day; a day is 1/365 or 1/366.
    """
    bands = 1 if band is None else int(band.max()) + 1
    group, born, parts = spells.sex * bands + (0 if band is None else band), year_of(spells.birth), []
    size = len(SEXES) * bands * AGE_SLOTS
    for year in range(int(year_of(spells.entry).min()), int(year_of(np.minimum(spells.end, spells.until)).max()) + 1):
        opens, closes = int(year_start(year)), int(year_start(year + 1))
        here = (spells.entry < closes) & (spells.end >= opens)
        end, turns = spells.end[here], birthday(spells.birth[here], year)
        first, last = np.maximum(spells.entry[here], opens), np.minimum(end, closes)
        cell = group[here] * AGE_SLOTS + np.minimum(year - born[here], AGE_SLOTS - 1)
        split, dying = np.clip(turns, first, last), spells.died[here] & (end < closes)
        columns = {}
        for name, every in weights.items():
            weight = every[here]
            days = np.bincount(cell, weight * (last - split), size) + np.bincount(
                np.maximum(cell - 1, 0), weight * (split - first), size
            )
            columns[f"{name}deaths"] = np.bincount((cell - (end < turns))[dying], weight[dying], size)
            columns[f"{name}exposure"] = days / (closes - opens)
        used = np.flatnonzero(np.any(list(columns.values()), axis=0))
        sex, own_band, age = np.unravel_index(used, (len(SEXES), bands, AGE_SLOTS))
        labels = {"sex": np.array(list(SEXES))[sex], "band": own_band, "year": year, "age": age, "width": 1}
        parts.append(pd.DataFrame(labels | {name: values[used] for name, values in columns.items()}))
    return pd.concat(parts, ignore_index=True)
