"""Several files' cells, checked and joined into one mortality table."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import LongviewError, listed, spans
from ...methods.lifetable import SEXES, Array
from ...notices import Notice
from ...scenario.choices import COUNTED, MEASURES, SCALES
from ..asking import Asker
from ..cells.labels import OPEN, age_label
from .agreement import series_name
from .cells import CURVE, DEATHS, EX, EXPOSURE, HEADCOUNT, MEASURE_LIST, SEX_LIST, SURVIVORS, Cells, M, Q
from .groups import in_common_groups, overlapping, without_aggregates, without_coarser

CELL = [*CURVE, "age", "width"]
COLUMNS = {DEATHS: "deaths", EXPOSURE: "exposure", M: "m", Q: "q", EX: "ex", SURVIVORS: "q_of_l"}
YOUNGEST_END = 90


@dataclass(frozen=True)
class Summary:
    """What was understood of one file, for the user to check. `agreed` lists the checks that it passed."""

    file: str
    sexes: tuple[str, ...]
    measures: tuple[str, ...]
    ages: str
    years: str
    cells: int
    missing: int
    per: int
    agreed: tuple[str, ...]


@dataclass(frozen=True)
class Source:
    """The mortality data of all a scenario's files, checked and joined.

    `frame` has one row a cell: population and sex (as positions), year, age, width, deaths, exposure, m, q, ex.

    `ends` marks a single age at which the table says that all die. `unsettled` has, by population, a question or a
    refusal that is raised only when that population is used.
    """

    frame: pd.DataFrame
    populations: tuple[str, ...]
    files: tuple[Summary, ...]
    notices: tuple[Notice, ...]
    unsettled: dict[str, LongviewError]

    def _rows_of(self, population: str) -> Array:
        if population in self.unsettled:
            raise copy.copy(self.unsettled[population])
        return np.asarray(self.frame["population"].to_numpy() == self.populations.index(population))

    def sexes(self, population: str) -> tuple[str, ...]:
        """Lists the sexes that the data has for a population."""
        present = self.frame["sex"].to_numpy()[self._rows_of(population)]
        return tuple(sex for k, sex in enumerate(SEX_LIST) if k in present)

    def rows(self, population: str, sex: str) -> Array:
        """Gives the positions in `frame` of one population and sex."""
        return np.flatnonzero(self._rows_of(population) & (self.frame["sex"].to_numpy() == SEX_LIST.index(sex)))

    def cells(self, population: str, sex: str) -> pd.DataFrame:
        """Gives the part of `frame` for one population and sex."""
        return self.frame.take(self.rows(population, sex))


def summary(cells: Cells, agreed: Sequence[str]) -> Summary:
    """Describes one file's cells, for the user to check against what they expected."""
    frame = cells.frame[["sex", "year", "age", "width", "measure", "value", "per"]][cells.frame["measure"] != EX]
    known = frame.dropna(subset="value")
    top = known.loc[known["age"].idxmax()]
    is_open = top["width"] == OPEN or (top["measure"] == Q and top["value"] >= 1 and top["width"] > 1)
    last = f"{top['age']:.0f}+" if is_open else f"{top['age'] + top['width'] - 1:.0f}"
    return Summary(
        cells.file,
        tuple(SEX_LIST[k] for k in sorted(frame["sex"].unique())),
        tuple(MEASURE_LIST[k] for k in sorted(frame["measure"].unique())),
        f"{known['age'].min()}–{last}, {'in groups' if (known['width'] > 1).any() else 'single ages'}",
        spans(known["year"].unique()),
        len(known),
        len(frame) - len(known),
        int(max(frame.loc[frame["measure"].isin((M, Q)), "per"].unique(), default=1)) or 1,
        tuple(agreed),
    )


def _are_too_high(rates: pd.Series, widths: pd.Series) -> bool:
    """Nowhere do most ages below 85 lose half their lives in a year; such numbers are in another unit."""
    return bool((rates > np.where(widths > 1, 0.9, 0.5)).mean() > 0.5)


def check_values(cells: Cells, asker: Asker) -> None:
    """Refuses negative values and a q above 1, and asks for the unit of rates that are too high to be fractions."""
    frame = cells.frame
    for _, cell in frame[frame["value"] < 0].head(1).iterrows():
        what = MEASURES.get(MEASURE_LIST[int(cell["measure"])], "Life expectancy")
        shown = "negative" if asker.kind.confidential else f"{cell['value']:g}"
        many = (frame["value"] < 0).mean() > 0.02 and cell["measure"] in (M, Q) and len(frame) > 50
        remedy = (
            "so many suggest a scale of improvement, not mortality." if many else "correct the cell or leave it empty."
        )
        raise LongviewError(f"{cells.where(cell)}: the value is {shown}. {what} cannot be negative; {remedy}")
    rates = frame[frame["measure"].isin((M, Q)) & (frame["width"] != OPEN) & frame["value"].notna()]
    for _, adult in rates[rates["age"].between(60, 84) & (rates["value"] != 1)].groupby("measure"):
        if _are_too_high(adult["value"], adult["width"]):
            cell = adult.loc[adult["value"].idxmax()]
            written = adult["value"] * adult["per"].clip(lower=1)
            units = {k: label for k, label in SCALES.items() if not _are_too_high(written / k, adult["width"])}
            if not units:
                raise LongviewError(
                    f"{cells.where(cell)}: {written.max():g} is too high for a rate or a probability in any unit, as "
                    "are most of the file's values. Say what the column holds in the reading."
                )
            message = (
                f"{cells.where(cell)}: {cell['value']:g} is too high for a plain rate or probability, as are most of "
                "the file's values. Which unit are they in?"
            )
            raise asker.which(message, cells.file, "per", units)
    for _, cell in rates[(rates["measure"] == Q) & (rates["value"] > 1 + 1e-6)].head(1).iterrows():
        raise LongviewError(
            f"{cells.where(cell)}: q is {cell['value']:g}. A probability cannot be above 1; correct the cell, or give "
            "the unit (such as per 1,000) in the reading."
        )


def without_repeats(frame: pd.DataFrame, where: Callable[[pd.Series], str], confidential: bool) -> pd.DataFrame:
    """Keeps one of each cell that is given twice, and refuses the two if their values differ."""
    key = [*CELL, "measure", "side"]
    if not frame.duplicated(key).any():
        return frame
    frame = frame[frame["value"].notna() | ~frame.duplicated(key, keep=False)].drop_duplicates([*key, "value"])
    for _, second in frame[frame.duplicated(key)].head(1).iterrows():
        first = frame[(frame[key] == second[key]).all(axis=1)].iloc[0]
        if confidential:
            raise LongviewError(
                f"{where(second)} and {where(first)} are for the same sex, year and age, and differ. Add them up, or "
                "leave one out."
            )
        raise LongviewError(
            f"{where(second)}: {second['value']:g} is a duplicate for {series_name(second)}, and disagrees with "
            f"{first['value']:g} in {where(first)}. Delete one, leave it out in the reading, or say what tells them "
            "apart."
        )
    return frame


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


class _Joined:
    """All the files' cells in one frame, able to say where each came from."""

    def __init__(self, parts: Sequence[Cells], asker: Asker) -> None:
        self.parts, self.asker = parts, asker
        names = [name for part in parts for name in part.populations if name]
        spellings = {name.casefold(): name for name in reversed(names)}
        self.populations = tuple(dict.fromkeys(spellings[name.casefold()] for name in names)) or ("",)
        positions = {name.casefold(): k for k, name in enumerate(self.populations)}
        frames = []
        for k, part in enumerate(parts):
            own = np.array([positions.get(name.casefold(), -1) for name in part.populations])
            frame = part.frame[[*CELL, "measure", "value", "side", "table", "row", "column"]].dropna(subset="value")
            frames.append(frame.assign(file=k, population=own[frame["population"]]))
        self.frame = pd.concat(frames, ignore_index=True)
        if len(unnamed := self.frame[self.frame["population"] < 0]):
            if len(self.populations) > 1:
                raise LongviewError(f"{self.where(unnamed.iloc[0])} names no population, while other cells do. Add it.")
            self.frame["population"] = 0

    def where(self, cell: pd.Series) -> str:
        return self.parts[int(cell["file"])].where(cell)

    def count_exposure(self, counted: Sequence[str | None]) -> None:
        """Exposure as the mean of two consecutive headcounts (Flici and Planchet 2019). `counted` is by file."""
        counts, rest = self.frame[self.frame["measure"] == HEADCOUNT], self.frame[self.frame["measure"] != HEADCOUNT]
        if counts.empty:
            return
        position, section = counts["file"].iloc[0], self.asker.kind.section
        name, self.frame = self.parts[position].file, rest
        if rest.empty:
            raise LongviewError(
                f"{name} holds population counts on one day of each year, which are not exposure to risk and say "
                "nothing of deaths. Add the file of deaths that goes with it."
            )
        if (rest["measure"] == EXPOSURE).any() or not (rest["measure"] == DEATHS).any():
            self.asker.note("headcounts-unused", f"{name} holds population counts, not exposure; they were not used.")
            return
        day = counted[position] or ("end" if section == "experience" else "middle")
        if day != "middle":
            counts = _mean_headcount(counts, day == "end")
        self.frame = pd.concat([rest, counts.assign(measure=EXPOSURE)], ignore_index=True)
        how = "used as exposure" if day == "middle" else "averaged over consecutive years to estimate exposure"
        self.asker.note(
            "headcounts-as-exposure",
            f"{name} holds population counts, not exposure. They were taken as counts at {COUNTED[day]} and {how}; "
            f"change {section}.counted if that is wrong.",
        )

    def align_groups(self) -> None:
        aligned = in_common_groups(self.frame)
        if aligned is not self.frame:
            text = (
                "The deaths and the population are in different age groups. Both were added up into the groups that "
                "they share."
            )
            self.asker.note("groups-merged", text)
        self.frame = without_coarser(aligned)
        if self.frame is not aligned:
            cell = aligned.loc[aligned.index.difference(self.frame.index)[0]]
            text = (
                f"{self.where(cell)} is for {series_name(cell)}, whom the data also gives in narrower age groups. "
                "Wherever it gives both, the narrower groups were used."
            )
            self.asker.note("groups-merged", text)
        if clash := overlapping(self.frame[self.frame["measure"] != EX], CURVE):
            first, second = clash
            raise LongviewError(
                f"{self.where(second)}: the age group of {series_name(second)} overlaps "
                f"{age_label(int(first['age']), int(first['width']))} in {self.where(first)}. Keep one set of age "
                "groups."
            )

    def only_half(self, wide: pd.DataFrame) -> LongviewError:
        has, lacks = ("deaths", "exposure") if wide["deaths"].notna().any() else ("exposure", "deaths")
        names = " and ".join(part.file for part in self.parts)
        if wide[["deaths", "exposure"]].isna().all(axis=None):
            return LongviewError(
                f"{names}: survivors give a rate only at an age whose next age is there too. Add the missing ages."
            )
        if wide[lacks].notna().any():
            several = f" ({listed(self.populations, 6)})" if len(self.populations) > 1 else ""
            return LongviewError(
                f"{names}: the deaths and the exposure are never for the same population{several}, sex, year and age. "
                "Check each file's reading."
            )
        cells = wide[wide[has].notna()]
        cell = cells.loc[(cells["age"] - 65).abs().idxmin()]
        example = "" if self.asker.kind.confidential else f" It gives {cell[has]:,.10g} for {series_name(cell)}."
        return LongviewError(
            f"{names}: the data has {has} but no {lacks}.{example} Add the file that has the {lacks}, or say which "
            "column it is."
        )


def _rates(wide: pd.DataFrame) -> pd.DataFrame:
    """Derive what the given columns imply, and mark the open groups."""
    wide["q"] = wide["q"].fillna(wide.pop("q_of_l"))
    if wide["exposure"].isna().all():
        wide["exposure"] = wide["deaths"] / wide["m"].where(wide["m"] > 0)
    elif wide["deaths"].isna().all():
        wide["deaths"] = wide["exposure"] * wide["m"]
    # Beside a life expectancy of a year or more, q = 1 marks an open group.
    wide["ends"] = (wide["q"] >= 1) & (wide["width"] == 1) & (wide["age"] >= YOUNGEST_END) & ~(wide["ex"] >= 0.75)
    wide.loc[wide["q"] >= 1, "width"] = OPEN
    # No five-year group of the old passes without a death: such a zero stands for an empty cell.
    wide.loc[(wide["q"] == 0) & (wide["width"] > 1) & (wide["age"] >= 70), "q"] = np.nan
    return wide


def join(parts: Sequence[Cells], summaries: Sequence[Summary], counted: Sequence[str | None], asker: Asker) -> Source:
    """Joins the files' cells into one source, with a row for each population, sex, year and age."""
    cells = _Joined(parts, asker)
    if len(parts) > 1:
        cells.frame = without_repeats(cells.frame, cells.where, asker.kind.confidential)
    cells.frame = without_aggregates(cells.frame)
    cells.count_exposure(counted)
    cells.align_groups()
    frame = cells.frame.drop_duplicates([*CELL, "measure"]) if cells.frame["side"].any() else cells.frame
    wide = frame.pivot(index=CELL, columns="measure", values="value").reindex(columns=list(COLUMNS))
    wide = _rates(wide.rename(columns=COLUMNS).reset_index().astype(dict.fromkeys(CELL, int)))
    usable = wide["m"].notna() | wide["q"].notna() | (wide["deaths"].notna() & wide["exposure"].notna())
    if not usable.any():
        raise cells.only_half(wide)
    complete = usable.groupby([wide["population"], wide["sex"]]).transform("any")
    if not complete.all():
        lost = ", ".join(SEXES[SEX_LIST[k]].lower() for k in wide.loc[~complete, "sex"].unique())
        text = f"some series ({lost}) lack deaths or exposure and were left out."
        asker.note("series-incomplete", f"{' and '.join(asker.book.files)}: {text}", True)
    unsettled: dict[str, LongviewError] = {
        name: question for part in parts for name, question in part.unsettled.items()
    }
    return Source(wide[complete], cells.populations, tuple(summaries), tuple(dict.fromkeys(asker.notices)), unsettled)
