"""Settles what a file's cells leave unsaid: their sex, year and measure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import Ambiguous, LongviewError, listed
from ...methods.lifetable import SEXES
from ...notices import Remedy
from ...scenario.choices import MEASURES
from ..asking import Asker
from .cells import (
    COUNTS,
    DEATHS,
    DX,
    EX,
    EXPOSURE,
    HEADCOUNT,
    MEASURE_LIST,
    OTHER,
    RATE,
    SEX_LIST,
    SURVIVORS,
    UNCLEAR,
    UNDATED,
    UNSAID,
    Cells,
    M,
    Q,
)
from .symbols import resolved


@dataclass(frozen=True)
class Hints:
    """The scenario's own keys for one file. `only_sex` is the one sex asked for, which an unlabelled file must be."""

    measure: str | None = None
    sex: str | None = None
    per: int | None = None
    year: int | None = None
    decimal: str | None = None
    years_are: str | None = None
    counted: str | None = None
    only_sex: str | None = None


def _fill(cells: Cells, name: str, value: int, everywhere: bool) -> None:
    column = cells.frame[name]
    cells.frame[name] = value if everywhere and column.nunique() == 1 else column.where(column != UNSAID, value)


def _ask_about(
    cells: Cells, asker: Asker, name: str, question: str, choices: dict[Any, str], prompt: str = ""
) -> Ambiguous:
    """About the whole file, or about one sheet if the others do say."""
    unsaid = cells.frame[name].isin((UNSAID, UNCLEAR) if name == "measure" else (UNSAID,))
    sheet = cells.tables[int(cells.frame.loc[unsaid, "table"].iloc[0])][0]
    others = {cells.tables[k][0].name for k in cells.frame.loc[~unsaid, "table"].unique()}
    if not others or sheet.name in others:
        return asker.which(f"{cells.file} does not say {question}", cells.file, name, choices, prompt)
    options = {label: {name: value} for value, label in choices.items()} | {"Leave this sheet out": {"use": "no"}}
    return asker.question(f"{sheet.title} does not say {question}", sheet, options, (name, prompt) if prompt else None)


def settle_sex_and_year(cells: Cells, asker: Asker, hints: Hints) -> None:
    """Fills in the sex and the year from the scenario, and asks if a cell still lacks one."""
    if sex := hints.sex or hints.only_sex:
        _fill(cells, "sex", SEX_LIST.index(sex), everywhere=bool(hints.sex))
    if hints.year:
        _fill(cells, "year", hints.year, everywhere=True)
    if hints.years_are:
        cells.frame["cohort"] = hints.years_are == "cohort"
    if asker.kind.published:
        _fill(cells, "year", UNDATED, everywhere=False)
    if (cells.frame["sex"] == UNSAID).any():
        raise _ask_about(cells, asker, "sex", "which sex it describes.", SEXES)
    if (cells.frame["year"] == UNSAID).any():
        raise _ask_about(cells, asker, "year", "which year it describes.", {}, "Year of the table")


def _are_survivors(some: pd.DataFrame) -> bool:
    """They fall with age, from a round radix or a large one, but for a misprint, which is refused later."""
    alive = some[some["value"] > 0].groupby("age")["value"].max()
    return len(alive) >= 10 and (alive.iloc[0] == 1 or alive.iloc[0] >= 1000) and (np.diff(alive) > 0).mean() < 0.03


def overrule_title(cells: Cells) -> None:
    """Takes a table as q where its numbers belie its title.

    A published table's description may speak of the deaths or survivors behind it. Fractions that end higher than
    they start are its q.
    """
    frame = cells.frame
    if frame["measure"].nunique() == 1 and cells.has(SURVIVORS, *COUNTS) and frame["value"].max() <= 1:
        by_age = frame.groupby("age")["value"].median().dropna()
        if by_age.iloc[-1] > by_age.min():
            frame["measure"] = Q


def resolve_symbols(cells: Cells, hints: Hints) -> None:
    """Turns symbols such as Dx into measures, now that all the file's columns are known, and drops those not needed."""
    frame = cells.frame
    present = [MEASURE_LIST[code] for code in frame["measure"].unique() if code != UNSAID]
    if hints.measure and frame["measure"].nunique() == 1:
        frame["measure"] = MEASURE_LIST.index(hints.measure)
        return
    for symbol, measure in resolved(present, final=True).items():
        frame.loc[frame["measure"] == MEASURE_LIST.index(str(symbol)), "measure"] = MEASURE_LIST.index(measure)
    doubtful = frame["measure"].isin((UNSAID, UNCLEAR, Q))
    if doubtful.any() and not cells.has(SURVIVORS) and _are_survivors(frame[doubtful]):
        frame.loc[doubtful, "measure"] = SURVIVORS
    cells.frame = frame[~frame["measure"].isin((OTHER, DX))] if cells.has(OTHER, DX) else frame


def _complete(cells: Cells) -> bool:
    return cells.has(M, Q, SURVIVORS) or (cells.has(DEATHS) and cells.has(EXPOSURE, HEADCOUNT))


def settle_measures(cells: Cells, asker: Asker, hints: Hints) -> None:
    """Decides what the numbers without a clear measure are, or asks."""
    frame = cells.frame
    # To those who publish tables by single age, a rate is a probability.
    frame.loc[frame["measure"] == RATE, "measure"] = (
        UNCLEAR if asker.kind.published and frame["width"].max() == 1 else M
    )
    unsaid = frame["measure"].isin((UNSAID, UNCLEAR))
    if not unsaid.any():
        return
    question = "what its numbers are: central death rates (m), probabilities of dying (q), or something else."
    if _complete(cells) and not (asker.kind.published and not cells.has(M, SURVIVORS, *COUNTS)):
        if set(frame.loc[unsaid, "table"]) - set(frame.loc[~unsaid, "table"]):
            asker.doubt(
                "sheet-passed-over", _ask_about(cells, asker, "measure", question, MEASURES), "They were left out."
            )
        cells.frame = frame[~unsaid]
    elif hints.measure or frame.loc[unsaid, "value"].max() == 1:  # only a probability ends at exactly 1
        frame.loc[unsaid, "measure"] = MEASURE_LIST.index(hints.measure or "q")
    elif asker.kind.published:
        frame.loc[unsaid, "measure"] = Q
        remedy = Remedy(
            "They are central rates (m)", {asker.kind.reading_key: asker.answer(cells.file, {"measure": "m"})}
        )
        asker.note(
            "taken-as-q",
            f"{cells.file} does not say what its numbers are. They are taken as probabilities (q), as is usual in a "
            "published table.",
            remedy=remedy,
        )
    else:
        raise _ask_about(cells, asker, "measure", question, MEASURES)


def keep_used_measures(cells: Cells, asker: Asker, hints: Hints) -> None:
    """Drops the measures that served only to check the reading."""
    present = set(cells.frame["measure"].unique())
    wanted = set(present)
    if hints.measure:
        chosen = MEASURE_LIST.index(hints.measure)
        if chosen not in present:
            raise LongviewError(f"{cells.file} has no column of that measure. Choose one that it has.", "data.measure")
        wanted &= {chosen, EX} if chosen <= SURVIVORS else {*COUNTS, EX}
    elif wanted & {M, Q}:
        wanted -= {SURVIVORS}
    if EXPOSURE in wanted:
        wanted -= {HEADCOUNT}
    if not wanted - {EX}:
        has = "life expectancies" if EX in present else "none of them"
        raise LongviewError(
            f"Longview needs deaths, exposure, rates or survivors, and {cells.file} has {has}. Load a file that has "
            "them, or say which column they are.",
            asker.kind.reading_key,
        )
    if wanted != present:
        cells.frame = cells.frame[cells.frame["measure"].isin(wanted)]


def drop_other_subjects(cells: Cells, asker: Asker) -> None:
    """Drops a table that names no measure and does not rise with age, if another rises as mortality does."""
    frame = cells.frame
    adult = frame[frame["age"].between(50, 70) & frame["measure"].isin((UNSAID, UNCLEAR, Q, M))]
    by_age = adult.groupby(["table", "age"])["value"].median().groupby("table")
    rises = by_age.last() > 2 * by_age.first()
    unnamed = adult.groupby("table")["measure"].max() == UNSAID
    if rises.any() and len(others := rises.index[~rises & unnamed]):
        cells.frame = frame[~frame["table"].isin(others)]
        names = listed(list(dict.fromkeys(cells.tables[k][0].title for k in others)), 4)
        asker.note("not-a-rival", f"{names}: the numbers do not rise with age as mortality does, and were left out.")
