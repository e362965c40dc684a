"""Several files' cells, checked and joined into one mortality table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Ambiguous, LongviewError, spans
from ..methods.lifetable import SEXES
from ..notices import Notice
from ..scenario.sections.shared import COUNTED, MEASURES, SCALES
from .cells import (
    DEATHS,
    EX,
    EXPOSURE,
    HEADCOUNT,
    MEASURE_LIST,
    SEX_LIST,
    SURVIVORS,
    FileCells,
    Hints,
    M,
    Q,
    read_cells,
)
from .files.sheet import File, place
from .labels import OPEN
from .settings import DataFormat

CURVE = ["population", "sex", "year"]
CELL = [*CURVE, "age", "width"]
COLUMNS = {DEATHS: "deaths", EXPOSURE: "exposure", M: "m", Q: "q", EX: "ex", SURVIVORS: "survivors"}


@dataclass(frozen=True)
class Reading:
    """What was understood of one file, for the user to check."""

    file: str
    sexes: tuple[str, ...]
    measures: tuple[str, ...]
    ages: str
    years: str
    cells: int
    missing: int
    per: int
    by_cohort: bool


@dataclass(frozen=True)
class Source:
    """`frame` has one row a cell: population and sex (as positions), year, age, width, deaths, exposure, m, q, ex."""

    frame: pd.DataFrame
    populations: tuple[str, ...]
    readings: tuple[Reading, ...]
    notices: tuple[Notice, ...]

    def sexes(self, population: str) -> tuple[str, ...]:
        present = self.frame.loc[self.frame["population"] == self.populations.index(population), "sex"].unique()
        return tuple(sex for k, sex in enumerate(SEX_LIST) if k in present)

    def cells(self, population: str, sex: str) -> pd.DataFrame:
        chosen = self.frame["population"].to_numpy() == self.populations.index(population)
        return self.frame[chosen & (self.frame["sex"].to_numpy() == SEX_LIST.index(sex))]


def age_label(age: int, width: int) -> str:
    return f"{age}+" if width == OPEN else str(age) if width == 1 else f"{age}–{age + width - 1}"


def _reading(part: FileCells) -> Reading:
    frame = part.frame[part.frame["measure"] != EX]
    known = frame.dropna(subset="value")
    top = known.loc[known["age"].idxmax()]
    last = (
        f"{top['age']}+"
        if top["width"] == OPEN or (top["measure"] == Q and top["value"] >= 1)
        else str(top["age"] + top["width"] - 1)
    )
    return Reading(
        part.name,
        tuple(SEX_LIST[k] for k in sorted(frame["sex"].unique())),
        tuple(MEASURE_LIST[k] for k in sorted(frame["measure"].unique())),
        f"{known['age'].min()}–{last}, {'in groups' if (known['width'] > 1).any() else 'single ages'}",
        spans(known["year"].unique()),
        len(known),
        len(frame) - len(known),
        part.per,
        part.by_cohort,
    )


class _Cells:
    """All the files' cells in one frame, able to say where each came from."""

    def __init__(self, parts: Sequence[FileCells], section: str) -> None:
        self.parts, self.section = parts, section
        frame = pd.concat([part.frame.assign(file=k) for k, part in enumerate(parts)], ignore_index=True)
        names = [name for name in frame["population"].unique() if name]
        spellings = {name.casefold(): name for name in reversed(names)}
        self.populations = tuple(dict.fromkeys(spellings[name.casefold()] for name in names)) or ("",)
        position = {name: self.populations.index(spellings[name.casefold()]) for name in names}
        if len(self.populations) > 1 and len(unnamed := frame[frame["population"] == ""]):
            raise LongviewError(f"{self.where(unnamed.iloc[0])} names no population, while other cells do. Add it.")
        frame["population"] = frame["population"].map({"": 0, **position}).astype(int)
        self.frame = frame.dropna(subset="value")

    def where(self, cell: pd.Series) -> str:
        return place(self.parts[int(cell["file"])].sheets[int(cell["sheet"])], int(cell["row"]), int(cell["column"]))

    def name(self, cell: pd.Series) -> str:
        sex, ages = SEXES[SEX_LIST[int(cell["sex"])]].lower(), age_label(int(cell["age"]), int(cell["width"]))
        return f"{sex} aged {ages} in {int(cell['year'])}"

    def check_values(self) -> None:
        frame = self.frame
        if len(bad := frame[frame["value"] < 0]):
            cell = bad.iloc[0]
            what = MEASURES.get(MEASURE_LIST[int(cell["measure"])], "Life expectancy")
            raise LongviewError(
                f"{self.where(cell)}: the value is {cell['value']:g}. {what} cannot be negative; "
                "correct the cell or leave it empty."
            )
        for file, rates in frame[frame["measure"].isin((M, Q)) & (frame["width"] != OPEN)].groupby("file"):
            # Nowhere do most ages below 85 lose half their lives in a year; such numbers are in another unit.
            adult = rates[rates["age"].between(60, 84) & (rates["value"] != 1)]
            if len(adult) and (adult["value"] > np.where(adult["width"] > 1, 0.9, 0.5)).mean() > 0.5:
                cell = adult.loc[adult["value"].idxmax()]
                raise Ambiguous(
                    f"{self.where(cell)}: {cell['value']:g} is too high for a plain rate or probability, as are most "
                    "of the file's values. Which unit are they in?",
                    "data.per",
                    {str(k): label for k, label in SCALES.items() if k > 1},
                    int(str(file)),
                )
            if len(bad := rates[(rates["measure"] == Q) & (rates["value"] > 1 + 1e-6)]):
                raise LongviewError(
                    f"{self.where(bad.iloc[0])}: q is {bad.iloc[0]['value']:g}. A probability cannot be above 1; "
                    "correct the cell, or name the unit (such as per 1,000) in the header."
                )

    def drop_repeats(self) -> None:
        key = [*CELL, "measure", "side"]
        if not self.frame.duplicated(key).any():
            return
        # A life table's Lx differs from its lx by letter case alone; the first such column is the survivors.
        frame = self.frame[~((self.frame["measure"] == SURVIVORS) & self.frame.duplicated([*key, "file", "row"]))]
        frame = frame.drop_duplicates([*key, "value"])
        if len(clash := frame[frame.duplicated(key)]):
            second = clash.iloc[0]
            first = frame[(frame[key] == second[key]).all(axis=1)].iloc[0]
            raise LongviewError(
                f"{self.where(second)}: {second['value']:g} is a duplicate for {self.name(second)}, and disagrees "
                f"with {first['value']:g} in {self.where(first)}. Delete one, or label them so that they differ."
            )
        self.frame = frame

    def check_groups(self) -> None:
        cells = self.frame[self.frame["measure"] != EX].drop_duplicates(CELL).sort_values(CELL)
        age, width = cells["age"].to_numpy(), cells["width"].to_numpy()
        same = (np.diff(cells[CURVE].to_numpy(), axis=0) == 0).all(axis=1)
        if len(bad := np.flatnonzero(same & ((width[:-1] == OPEN) | (age[:-1] + width[:-1] > age[1:])))):
            first, second = cells.iloc[bad[0]], cells.iloc[bad[0] + 1]
            raise LongviewError(
                f"{self.where(second)}: the age group of {self.name(second)} overlaps "
                f"{age_label(age[bad[0]], width[bad[0]])} in {self.where(first)}. Keep one set of age groups."
            )
        survivors = self.frame[self.frame["measure"] == SURVIVORS].sort_values(CELL)
        if len(rising := survivors[survivors.groupby(CURVE)["value"].diff() > 0]):
            raise LongviewError(
                f"{self.where(rising.iloc[0])}: survivors rise to {rising.iloc[0]['value']:g}. They can only fall "
                "with age; correct the cell."
            )

    def count_exposure(self) -> list[Notice]:
        """Exposure as the mean of two consecutive headcounts (Flici and Planchet 2019)."""
        counts, rest = self.frame[self.frame["measure"] == HEADCOUNT], self.frame[self.frame["measure"] != HEADCOUNT]
        if counts.empty:
            return []
        part = self.parts[counts["file"].iloc[0]]
        self.frame = rest
        if (rest["measure"] == EXPOSURE).any() or not (rest["measure"] == DEATHS).any():
            if rest.empty:
                raise LongviewError(
                    f"{part.name} holds population counts on one day of each year, which are not exposure to risk and "
                    "say nothing of deaths. Use the Deaths file together with the Exposures file."
                )
            return [
                Notice("headcounts-unused", f"{part.name} holds population counts, not exposure; they were not used.")
            ]
        counted = part.counted or ("end" if self.section == "experience" else "middle")
        if counted != "middle":
            counts = _mean_headcount(counts, counted == "end")
        self.frame = pd.concat([rest, counts.assign(measure=EXPOSURE)])
        how = "used as exposure" if counted == "middle" else "averaged over consecutive years to estimate exposure"
        return [
            Notice(
                "headcounts-as-exposure",
                f"{part.name} holds population counts, not exposure. They were taken as counts at "
                f"{COUNTED[counted]} and {how}; change {self.section}.counted if that is wrong.",
            )
        ]


def _mean_headcount(counts: pd.DataFrame, year_end: bool) -> pd.DataFrame:
    before = counts.sort_values("side").drop_duplicates(CELL, keep="first").set_index(CELL)["value"]
    own = counts.sort_values("side").drop_duplicates(CELL, keep="last")

    def shifted(years: int) -> np.ndarray:
        return before.reindex(pd.MultiIndex.from_frame(own[CELL].assign(year=own["year"] + years))).to_numpy()

    step, value = -1 if year_end else 1, own["value"].to_numpy()
    other, opposite = shifted(step), shifted(-step)
    # At the edge of the data the missing count is cast by the neighbouring year's growth.
    cast = np.where(opposite > 0, value**2 / np.where(opposite > 0, opposite, 1), value)
    return own.assign(value=(value + np.where(np.isnan(other), cast, other)) / 2)


def _rates(wide: pd.DataFrame) -> pd.DataFrame:
    """Derive what the given columns imply, and mark the open groups."""
    following = wide.groupby(CURVE)[["survivors", "age"]].shift(-1)
    alive = wide["survivors"].where((wide["survivors"] > 0) & (following["age"] == wide["age"] + wide["width"]))
    wide["q"] = wide["q"].fillna(1 - following["survivors"] / alive)
    if wide["exposure"].isna().all():
        wide["exposure"] = wide["deaths"] / wide["m"].where(wide["m"] > 0)
    elif wide["deaths"].isna().all():
        wide["deaths"] = wide["exposure"] * wide["m"]
    wide.loc[wide["q"] >= 1, "width"] = OPEN
    # No five-year group of the old passes without a death: such a zero stands for an empty cell.
    wide.loc[(wide["q"] == 0) & (wide["width"] > 1) & (wide["age"] >= 70), "q"] = np.nan
    return wide.drop(columns="survivors")


def join(parts: Sequence[FileCells], section: str = "data") -> Source:
    cells = _Cells(parts, section)
    cells.check_values()
    cells.drop_repeats()
    cells.check_groups()
    notices = [notice for part in parts for notice in part.notices] + cells.count_exposure()
    frame = cells.frame
    by_cohort = frame["file"].map({k: part.by_cohort for k, part in enumerate(parts)}).astype(bool)
    if by_cohort.any():
        frame = frame.assign(year=frame["year"] + frame["age"] * by_cohort)
        frame = frame[(frame["measure"] != EX) | ~by_cohort]
        notices.append(
            Notice(
                "by-birth-year", "The data is by year of birth. Each age is placed in the year in which it was reached."
            )
        )
    wide = frame.drop_duplicates([*CELL, "measure"]).pivot(index=CELL, columns="measure", values="value")
    wide = _rates(wide.reindex(columns=list(COLUMNS)).rename(columns=COLUMNS).reset_index())
    usable = wide["m"].notna() | wide["q"].notna() | (wide["deaths"].notna() & wide["exposure"].notna())
    names = " and ".join(part.name for part in parts)
    if not usable.any():
        has, lacks = ("deaths", "exposure") if wide["deaths"].notna().any() else ("exposure", "deaths")
        several = f" ({', '.join(cells.populations)})" if len(cells.populations) > 1 else ""
        raise LongviewError(
            f"{names}: the data has {has} but no {lacks} for the same population{several}, sex, years and ages. "
            "Give the deaths and the exposure together, as two files or two columns."
        )
    complete = usable.groupby([wide["population"], wide["sex"]]).transform("any")
    if not complete.all():
        lost = ", ".join(SEXES[SEX_LIST[k]].lower() for k in wide.loc[~complete, "sex"].unique())
        notices.append(
            Notice(
                "series-incomplete", f"{names}: some series ({lost}) lack deaths or exposure and were left out.", True
            )
        )
    return Source(wide[complete], cells.populations, tuple(map(_reading, parts)), tuple(notices))


def read_mortality(files: Sequence[File], given: DataFormat, only_sex: str | None = None) -> Source:
    parts = []
    for k, file in enumerate(files):
        answers: dict[str, Any] = {}
        for name, key in DataFormat.keys().items():
            entries = getattr(given, name) or (None,)
            if len(entries) not in (1, len(files)):
                raise LongviewError(
                    f"There are {len(entries)} entries for {len(files)} files. Give one for all, or one for each.", key
                )
            answers[name] = entries[k if len(entries) > 1 else 0]
        parts.append(read_cells(file, Hints(file=k, only_sex=only_sex, **answers)))
    return join(parts)
