"""A file's measures side by side, with the rates that its survivors and counts imply."""

import numpy as np
import pandas as pd

from ..cells.labels import OPEN
from .cells import CURVE, DEATHS, EX, EXPOSURE, HEADCOUNT, OTHER, RATE, SURVIVORS, UNCLEAR, UNSAID, Cells
from .groups import BEYOND


def side_by_side(cells: Cells) -> pd.DataFrame:
    """Lays the cells out with a column for each measure, `q_of_l` from the survivors, and `m_of_counts` from the
    deaths and exposure.

    Where measures group an age differently, the narrowest group stands, so that 85 is never compared with 85+.
    """
    known = cells.frame[cells.frame["value"].notna() & (cells.frame["side"] == 0)]
    span = known["width"].mask(known["width"] == OPEN, BEYOND)
    narrowest = span.groupby([known[name] for name in (*CURVE, "age")]).transform("min")
    at_exact_age = known["measure"].isin((SURVIVORS, EX))
    known = known.assign(width=narrowest.mask(narrowest == BEYOND, OPEN))[(span == narrowest) | at_exact_age]
    wide = known.drop_duplicates([*CURVE, "age", "measure"]).pivot(
        index=[*CURVE, "age"], columns="measure", values="value"
    )
    wide = wide.reindex(columns=[*range(OTHER), UNCLEAR, RATE, UNSAID])
    wide["width"] = known.groupby([*CURVE, "age"])["width"].max()
    wide = wide.reset_index()
    after = wide.groupby(CURVE)[[SURVIVORS, "age"]].shift(-1)
    following = after[SURVIVORS].where((after["age"] == wide["age"] + wide["width"]) & (wide["width"] != OPEN))
    wide["q_of_l"] = 1 - following / wide[SURVIVORS].where(wide[SURVIVORS] > 0)
    exposure = wide[EXPOSURE].fillna(wide[HEADCOUNT])
    wide["m_of_counts"] = wide[DEATHS] / exposure.where(exposure > 0)
    return wide[wide["width"] != OPEN]


def q_of_m(m: pd.Series, width: pd.Series) -> pd.Series:
    """Turns central rates into probabilities: with deaths spread evenly in a single year, and at a level rate in a
    group.
    """
    return (m / (1 + m / 2)).where(width == 1, 1 - np.exp(-width * m.clip(lower=0)))


def median_ratio(one: pd.Series, other: pd.Series, ages: pd.Series) -> float:
    """Gives the typical ratio of two columns at ages 40 to 84, or NaN if too few ages have both."""
    ratios = (one / other.where(other > 0))[ages.between(40, 84)].dropna()
    return float(ratios.median()) if len(ratios) >= 3 else np.nan
