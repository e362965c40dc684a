"""The check behind every reading of a table by age: whatever its words said, its rates must be those of people."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import LongviewError
from ..methods.lifetable import SEXES
from ..notices import Notice
from .asking import Asker
from .by_age.cells import SEX_LIST
from .by_age.join import Source

PENSION_AGES = (55, 95)
JUDGED_AGES = (40, 84)
# As multiples of `_usual_rate`. The most improved projections stay above the first, and famines below the second.
LOWEST, HIGHEST = 1 / 30, 25


def _usual_rate(ages: pd.Series) -> pd.Series:
    """The central death rate in a rich country of today, to within a factor of two or so."""
    return 0.01 * np.exp(0.09 * (ages - 65))


def _against_usual(source: Source) -> pd.Series:
    """By population and sex, the rates as a multiple of the usual ones. Counts are pooled, since a cell may be thin."""
    frame = source.frame
    cells = frame[frame["age"].between(*JUDGED_AGES) & (frame["width"] > 0)]
    usual, series = _usual_rate(cells["age"] + (cells["width"] - 1) / 2), [cells["population"], cells["sex"]]
    of_q = -np.log1p(-cells["q"].clip(upper=0.999)) / cells["width"]
    rates = cells["m"].fillna(of_q)
    by_rates = (rates.where(rates > 0) / usual).groupby(series).median().fillna(rates.groupby(series).max())
    counted = cells["deaths"].notna() & (cells["exposure"] > 0)
    deaths, expected = (
        column.where(counted).groupby(series).sum() for column in (cells["deaths"], cells["exposure"] * usual)
    )
    return (deaths / expected.where(expected >= 20)).fillna(by_rates).dropna()


def _not_human(files: str, sex: str, multiple: float, key: str) -> LongviewError:
    if multiple == 0:
        cause = "As it is read, nobody dies at the adult ages."
    elif multiple < 1:
        cause = (
            f"As it is read, the adult death rates are {float(f'{1 / multiple:.2g}'):,.0f} times lower than is usual."
        )
    else:
        cause = f"As it is read, the adult death rates are {float(f'{multiple:.2g}'):,.0f} times higher than is usual."
    return LongviewError(
        f"{files} ({SEXES[sex].lower()}): {cause} No human population has such rates. Check the columns and the unit "
        "in the reading, or load another table.",
        key,
    )


def _ages_missed(source: Source, files: str) -> str:
    """Says that a table has none of the pension ages, or is empty if it has some."""
    frame = source.frame.dropna(subset=["m", "q", "deaths"], how="all")
    last_ages = frame["age"] + frame["width"].clip(lower=1) - 1
    if frame.empty or ((last_ages >= PENSION_AGES[0]) & (frame["age"] <= PENSION_AGES[1])).any():
        return ""
    return (
        f"{files}: the table that is read has the ages {frame['age'].min()} to {last_ages.max()}, and none from "
        f"{PENSION_AGES[0]} to {PENSION_AGES[1]}, at which pensions are paid. Choose another sheet or other rows in "
        "the reading, or load a table for those ages."
    )


def checked(source: Source, asker: Asker, for_pensioners: bool = True) -> Source:
    """Refuses a table that is no human population's, or that is `for_pensioners` and lacks their ages.

    Among several populations, one is refused only when it is used. A table of other ages may have been read rightly,
    so a scenario of an older version goes on with it, under a serious notice.
    """
    files, key = " and ".join(summary.file for summary in source.files), asker.kind.reading_key
    if for_pensioners and (missed := _ages_missed(source, files)):
        if asker.asks_guesses:
            raise LongviewError(missed, key)
        source = replace(source, notices=(*source.notices, Notice("pension-ages-missing", missed, True)))
    multiples = _against_usual(source)
    refusals = {
        source.populations[population]: _not_human(files, SEX_LIST[sex], multiple, key)
        for (population, sex), multiple in multiples[~multiples.between(LOWEST, HIGHEST)].items()
        if source.populations[population] not in source.unsettled
    }
    if len(refusals) == len(source.populations):
        raise next(iter(refusals.values()))
    return replace(source, unsettled=source.unsettled | refusals) if refusals else source
