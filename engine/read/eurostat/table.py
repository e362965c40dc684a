"""Makes a table of deaths and exposure from Eurostat's deaths and population, and says what was changed on the way."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import LongviewError, listed, spans
from ...methods.lifetable import MAX_AGE, Array
from ...scenario import countries
from ..dataset import EUROSTAT, Extract, Origin
from ..files.eurostat import is_reply
from ..files.sheet import File
from .replies import DEATHS, METROPOLITAN_FRANCE, POPULATION, SEXES, Reply, address, open_reply

EU = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK"
EU_AND_EFTA = frozenset(f"{EU} CH IS LI NO".split())
CANDIDATES = frozenset({"AL", "BA", "GE", "MD", "ME", "MK", "RS", "TR", "UA"})
NOT_COMMERCIAL = "Eurostat allows commercial reuse only of the data of EU, EFTA and candidate countries."
TOLERANCE = 0.02  # by how much a year's ages may miss Eurostat's own total
MOST_UNKNOWN = 0.1

EXPOSURE = "Longview took exposure as the mean of the population on 1 January of the year and of the next."
SHARED_OUT = "Deaths or people of unknown age were shared out in proportion to those of known age, in {}."
UNPAIRED = "These years were left out, for one sex or both, for lack of the deaths or of either population by age: {}."
UNSOUND = (
    "These years were left out, for one sex or both, since the ages miss Eurostat's own total by over 2%, or over a "
    "tenth are unknown: {}."
)
GAPS = "Some ages have no figure, and were left empty, in {}."
FLAGS = {
    "p": "Eurostat marks figures as provisional in {}.",
    "e": "Eurostat marks figures as estimated in {}.",
    "b": "Eurostat marks a break in the series in {}.",
}


@dataclass(frozen=True)
class Counts:
    """One sex's deaths in a year, or its population on a day.

    `single` runs from age 0 to the last age reported, with NaN in any gap. `older` counts all above that, or is NaN.
    """

    single: Array
    older: float
    had_unknown: bool
    is_sound: bool

    def from_age(self, age: int) -> float:
        return float(self.single[age:].sum() + self.older)


def _single_age(code: str) -> int | None:
    if code == "Y_LT1":
        return 0
    return int(code[1:]) if re.fullmatch(r"Y[0-9]{1,3}", code) and int(code[1:]) < MAX_AGE else None


def _counts(by_code: dict[str, float]) -> Counts | None:
    """Y_OPEN has no fixed start: it begins after the last single age that is reported for that year."""
    by_age = {age: count for code, count in by_code.items() if (age := _single_age(code)) is not None}
    if not by_age:
        return None
    single = np.array([by_age.get(age, np.nan) for age in range(max(by_age) + 1)])
    older, unknown, total = by_code.get("Y_OPEN", np.nan), by_code.get("UNK", 0.0), by_code.get("TOTAL", np.nan)
    known = float(np.nansum([*single, older]))
    unplaced = total - known - unknown
    if unplaced == 0:  # the total leaves nobody for an age without a figure
        single = np.nan_to_num(single)
    is_whole = not np.isnan([*single, older]).any()
    misses_total = unplaced < -TOLERANCE * total or (is_whole and unplaced > TOLERANCE * total)
    is_sound = known > 0 and not misses_total and unknown <= MOST_UNKNOWN * (known + unknown)
    scale = 1 + unknown / known if is_sound else 1.0
    return Counts(single * scale, older * scale, unknown > 0, is_sound)


def _by_year(reply: Reply, sex: int) -> dict[int, Counts]:
    found = {}
    for year, values in zip(reply.years, reply.values[sex], strict=True):
        reported = {code: float(value) for code, value in zip(reply.ages, values, strict=True) if not np.isnan(value)}
        if counts := _counts(reported):
            found[year] = counts
    return found


def _cells(died: Counts, start: Counts, end: Counts) -> Iterator[tuple[str, float, float]]:
    """Each age's label, deaths and exposure. The open group begins where the first of the three runs out of ages."""
    open_age = min(len(counts.single) for counts in (died, start, end))
    for age in range(open_age):
        yield str(age), died.single[age], (start.single[age] + end.single[age]) / 2
    yield f"{open_age}+", died.from_age(open_age), (start.from_age(open_age) + end.from_age(open_age)) / 2


def _rows(deaths: Reply, population: Reply) -> tuple[list[tuple[str, int, str, float, float]], dict[str, set[int]]]:
    """The table's rows, and the years to which each remark applies."""
    rows, remarks = [], defaultdict(set)
    for position, sex in enumerate(SEXES.values()):
        died, alive = _by_year(deaths, position), _by_year(population, position)
        counted = [
            year for year, values in zip(deaths.years, deaths.values[position], strict=True) if np.nansum(values)
        ]
        for year in range(min(died, default=0), max(counted if died else (), default=-1) + 1):
            if year not in died or year not in alive or year + 1 not in alive:
                remarks[UNPAIRED].add(year)
                continue
            three = died[year], alive[year], alive[year + 1]
            if not all(counts.is_sound for counts in three):
                remarks[UNSOUND].add(year)
                continue
            if any(counts.had_unknown for counts in three):
                remarks[SHARED_OUT].add(year)
            for age, dead, exposure in _cells(*three):
                if not np.isnan(dead + exposure):
                    rows.append((sex, year, age, dead, exposure))
                elif not age.endswith("+"):
                    remarks[GAPS].add(year)
    for letter, remark in FLAGS.items():
        remarks[remark] = deaths.flagged.get(letter, set()) | population.flagged.get(letter, set())
    return rows, remarks


def _territory(reply: Reply) -> str:
    """Eurostat also has aggregates, which go by their codes, and two parts of countries."""
    parts = {METROPOLITAN_FRANCE: "Metropolitan France", "DE": "Germany (West Germany to 1990)"}
    return parts.get(reply.geo) or countries.names().get(reply.country, reply.geo)


def extract(deaths: Reply, population: Reply) -> Extract:
    """Make the table of one territory. The same figures give the same file, whenever and however they were got."""
    rows, remarks = _rows(deaths, population)
    territory = _territory(deaths)
    said = [remark.format(spans(years)) for remark, years in remarks.items() if years]
    if not rows:
        cause = f"Eurostat has no year with usable deaths and population by single age for {territory}."
        raise LongviewError(" ".join([cause, *said, "Use the UN's life tables instead."]))
    lines = [f"{territory},{sex},{year},{age},{dead:.10g},{exposure:.10g}\n" for sex, year, age, dead, exposure in rows]
    content = "population,sex,year,age,deaths,exposure\n" + "".join(lines)
    years = [row[1] for row in rows]
    terms = [] if deaths.country in EU_AND_EFTA | CANDIDATES else [NOT_COMMERCIAL]
    return Extract(
        File(f"eurostat-{deaths.geo}.csv", content.encode()),
        f"{territory}, {min(years)}–{max(years)} (Eurostat)",
        f"Eurostat's {DEATHS} and {POPULATION}, with exposure derived by Longview",
        Origin(
            EUROSTAT,
            deaths.country if deaths.country in countries.names() else "",
            (address(DEATHS, deaths.geo), address(POPULATION, deaths.geo)),
            (EXPOSURE, *said, "Eurostat is not responsible for these changes.", *terms),
        ),
    )


def has_reply(files: Sequence[File]) -> bool:
    """Say whether any of the files is one of Eurostat's replies."""
    return any(is_reply(file.content) for file in files)


def from_saved(files: Sequence[File]) -> Extract:
    """Make the table from the two replies as a user has saved them."""
    if others := [file.name for file in files if not is_reply(file.content)]:
        raise LongviewError(
            f"These files are not Eurostat's replies in JSON: {listed(others, 4)}. Load its two replies on their own, "
            "as the browser saves them with Ctrl+S."
        )
    replies = [open_reply(file) for file in {file.content: file for file in files}.values()]
    if len(geos := sorted({reply.geo for reply in replies})) > 1:
        raise LongviewError(
            f"These replies are for different territories ({listed(geos, 4)}). Load one's two at a time."
        )
    by_dataset = {reply.dataset: reply for reply in replies}
    if len(by_dataset) < len(replies):
        raise LongviewError("Two of these replies are different editions of one data set. Leave out the older.")
    if POPULATION not in by_dataset:
        raise LongviewError(
            f"{files[0].name} holds Eurostat's deaths, but no population. Save {address(POPULATION, geos[0])} too, and "
            "load both files at once."
        )
    if DEATHS not in by_dataset:
        raise LongviewError(
            f"{files[0].name} holds Eurostat's population, but no deaths. Save {address(DEATHS, geos[0])} too, and "
            "load both files at once."
        )
    return extract(by_dataset[DEATHS], by_dataset[POPULATION])
