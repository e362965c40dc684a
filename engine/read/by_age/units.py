"""Settles the unit of the rates, and m against q, from the file's own redundancy where its headers leave that open."""

import numpy as np
import pandas as pd

from ...scenario.choices import SCALES
from ..asking import Asker
from .cells import COUNTS, DEATHS, EXPOSURE, HEADCOUNT, RATE, SURVIVORS, UNCLEAR, UNSAID, Cells, M, Q
from .wide import median_ratio, q_of_m, side_by_side

RATES = (M, Q, UNCLEAR, RATE, UNSAID)


def _drop_life_table_deaths(cells: Cells, wide: pd.DataFrame) -> None:
    """A life table's own deaths and person-years count nobody, whatever their headers say."""
    if abs(median_ratio(wide[DEATHS], wide[SURVIVORS] * wide["q_of_l"], wide["age"]) - 1) < 0.02:
        cells.frame = cells.frame[~cells.frame["measure"].isin(COUNTS)]
        wide[[*COUNTS, "m_of_counts"]] = np.nan
    elif (
        abs(median_ratio(wide[EXPOSURE].fillna(wide[HEADCOUNT]), wide[SURVIVORS] * wide["width"], wide["age"]) - 0.97)
        < 0.05
    ):
        cells.frame = cells.frame[~cells.frame["measure"].isin((EXPOSURE, HEADCOUNT))]
        wide["m_of_counts"] = np.nan


def _evident_unit(wide: pd.DataFrame, measure: int) -> int | None:
    """The power of ten between a column of rates and the rates that survivors or counts imply."""
    implied = (wide["q_of_l"] if measure == Q else wide["q_of_l"] / wide["width"]).fillna(wide["m_of_counts"])
    ratio = median_ratio(wide[measure], implied, wide["age"])
    return next((unit for unit in SCALES if 0.7 < ratio / unit < 1.4), None)


def _usable_unit(some: pd.DataFrame, stated: int) -> int:
    """The stated unit, unless the rates are plainly fractions already: a title's "per 100,000" may be the radix."""
    adult = some.loc[some["age"].between(60, 84) & (some["value"] > 0), "value"]
    return 1 if len(adult) and 0.002 < adult.median() < 0.4 and adult.median() / stated < 0.001 else stated


def _scale(cells: Cells, asker: Asker, wide: pd.DataFrame | None, given: int | None) -> None:
    frame = cells.frame
    rates = frame["measure"].isin(RATES)
    for (measure, stated, table), some in frame[rates & (frame["per"] > 0)].groupby(["measure", "per", "table"]):
        ruled = "per" in asker.rule(cells.tables[int(str(table))][0]).entries
        evident = None if wide is None else _evident_unit(wide, int(str(measure)))
        if given:
            unit = given
        elif ruled:
            unit = int(str(stated))
        else:
            unit = evident or _usable_unit(some, int(str(stated)))
        frame.loc[some.index, ["value", "per"]] = some[["value", "per"]].assign(
            value=some["value"] / unit, per=np.int32(unit)
        )


def _settle_unclear(cells: Cells, wide: pd.DataFrame) -> None:
    """ "Mortality rate" beside survivors is whichever of q and m fits them at the old ages."""
    for measure in (UNCLEAR, RATE, UNSAID):
        old = wide[(wide["q_of_l"] > 0.05) & (wide[SURVIVORS] > 0.02 * wide[SURVIVORS].max()) & wide[measure].notna()]
        if len(old) >= 3:
            misses = {Q: old[measure], M: q_of_m(old[measure], old["width"])}
            best = min(misses, key=lambda candidate: (misses[candidate] / old["q_of_l"] - 1).abs().median())
            if not cells.has(best):
                cells.frame.loc[cells.frame["measure"] == measure, "measure"] = best


def settle_units(cells: Cells, asker: Asker, given: int | None) -> None:
    """Turns rates into plain fractions."""
    redundant = cells.has(SURVIVORS) or (cells.has(DEATHS) and cells.has(EXPOSURE, HEADCOUNT))
    wide = (
        side_by_side(cells)
        if redundant and cells.has(*RATES, SURVIVORS) and cells.frame["measure"].nunique() > 1
        else None
    )
    if wide is not None and cells.has(SURVIVORS):
        _drop_life_table_deaths(cells, wide)
    _scale(cells, asker, wide, given)
    if cells.has(SURVIVORS) and cells.has(UNCLEAR, RATE, UNSAID):
        _settle_unclear(cells, side_by_side(cells))
