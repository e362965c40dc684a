"""Finds which parts of a file are one series, and which are rivals: other tables for the same lives."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from ..cells import labels
from ..cells.tags import year_in
from .cells import COUNTS, CURVE, RATE, SURVIVORS, UNCLEAR, UNSAID, Cells, M, Q
from .headings import Heading, telling_words

FEWEST_PERIODS = 3  # two years are as often two editions as a series
SEX_LETTERS = {frozenset(pair) for pair in ("mf", "hf", "mw", "mv", "hm")}
Pairs = set[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Part:
    """The cells of one population that stand under one heading.

    `series` are its pairs of a sex and a measure. `words` are those of its heading that could tell it from another.
    """

    code: int
    heading: Heading
    series: frozenset[tuple[int, int]]
    years: frozenset[int]
    ages: tuple[int, int]
    is_cohort: bool
    words: frozenset[str]

    @cached_property
    def sexes(self) -> frozenset[int]:
        return frozenset(sex for sex, _ in self.series)

    @cached_property
    def name(self) -> frozenset[str]:
        """Its words without the numbers, which as often count the sheets or the tables of a report."""
        return frozenset(word for word in self.words if word.isalpha())


def is_period_sheet(name: str) -> bool:
    """Whether a sheet's name says nothing but a year or a period, and perhaps a sex or a measure."""
    return labels.year(name) is not None or (year_in(name) is not None and not telling_words(name))


def _period_sheets(headings: Iterable[Heading]) -> set[str]:
    """The sheets that are named for their periods, if there are enough of them for a series."""
    names = {name for name in {heading.sheet for heading in headings} if is_period_sheet(name)}
    return names if len(set(map(year_in, names))) >= FEWEST_PERIODS else set()


def _words_by_part(headings: Mapping[int, Heading]) -> dict[int, frozenset[str]]:
    """Each heading's telling words, without those that all share. A number counts only in the place where it stands.

    Sheets that are named for their periods say that they are one series, so the words over a whole sheet may change.
    """

    def words_of(place: str, *texts: str) -> set[str]:
        found = (word for text in texts for word in telling_words(text))
        return {word if word.isalpha() else f"{place} {word}" for word in found}

    found = {
        code: words_of("sheet", heading.sheet)
        | words_of("title", *heading.titles)
        | words_of("own", heading.rows, heading.header)
        for code, heading in headings.items()
    }
    for sheet in _period_sheets(headings.values()):
        codes = [code for code, heading in headings.items() if heading.sheet == sheet]
        whole_sheet = set.intersection(*(found[code] for code in codes))
        found |= {code: found[code] - whole_sheet for code in codes}
    shared = set.intersection(*found.values())
    return {code: frozenset(own - shared) for code, own in found.items()}


def comparable(cells: Cells, published: bool) -> pd.DataFrame:
    """Gives the cells that hold a value at an age. A published file's unnamed rates count as q, as they will later."""
    frame = cells.frame[cells.frame["value"].notna() & (cells.frame["age"] >= 0)]
    if published and not cells.has(M, SURVIVORS, *COUNTS):
        return frame.assign(measure=frame["measure"].replace([UNSAID, UNCLEAR, RATE], Q))
    return frame


def contested(frame: pd.DataFrame) -> dict[int, Pairs]:
    """Finds, by population, the pairs of parts that give different values for one cell. A mere copy is no rival."""
    key = [*CURVE, "measure", "age", "width", "side"]
    some = frame.loc[frame.duplicated(key, keep=False), [*key, "value", "part"]]
    some = some.assign(cell=some.groupby(key).ngroup())
    some["agrees_with"] = some.groupby(["cell", "value"])["part"].transform("min")
    # Most cells are shared out among the parts in the same way, and one of each way is enough to compare.
    some["way"] = pd.util.hash_pandas_object(some[["population", "part", "agrees_with"]], index=False) // 2**24
    samples = some.groupby("cell")["way"].sum().drop_duplicates().index
    some = some.loc[some["cell"].isin(samples), ["population", "cell", "part", "value"]].drop_duplicates()
    pairs = some.merge(some, on=["population", "cell"])
    pairs = pairs[(pairs["part_x"] < pairs["part_y"]) & (pairs["value_x"] != pairs["value_y"])]
    found = defaultdict(set)
    for population, one, other in pairs[["population", "part_x", "part_y"]].drop_duplicates().to_numpy().tolist():
        found[population].add((one, other))
    return found


def parts_by_population(cells: Cells, frame: pd.DataFrame) -> dict[int, list[Part]]:
    """Describes the parts of each population that has more than one."""
    found = frame.groupby(["population", "part", "sex", "measure", "year", "cohort"])["age"].agg(["min", "max"])
    rows = defaultdict[int, dict[int, list[list[int]]]](lambda: defaultdict(list))
    for population, code, *rest in found.reset_index().to_numpy(int).tolist():
        rows[population][code].append(rest)
    described = {}
    for population, by_part in rows.items():
        if len(by_part) < 2:
            continue
        words, parts = _words_by_part({code: cells.parts[code] for code in by_part}), []
        for code, own in by_part.items():
            sexes, measures, years, cohorts, first_ages, last_ages = zip(*own, strict=True)
            series, ages = frozenset(zip(sexes, measures, strict=True)), (min(first_ages), max(last_ages))
            parts.append(Part(code, cells.parts[code], series, frozenset(years), ages, any(cohorts), words[code]))
        described[population] = parts
    return described


def _differ_by_sex_letter(one: frozenset[str], other: frozenset[str]) -> bool:
    """Whether two names are the same but for one letter that stands for the sex, as PMA and PFA are."""
    if len(one - other) != 1 or len(other - one) != 1:
        return False
    (first,), (second,) = one - other, other - one
    changes = [frozenset(pair) for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    return len(first) == len(second) and len(changes) == 1 and changes[0] in SEX_LETTERS


class Rivalry:
    """The rivals among one population's parts. `disputed` are the pairs that differ in the same cells."""

    def __init__(self, parts: Sequence[Part], disputed: Pairs, published: bool) -> None:
        self.parts, self.disputed, self.published = parts, disputed, published
        self.years_by_name = defaultdict[frozenset[str], set[int]](set)
        for part in parts:
            self.years_by_name[part.name] |= part.years
        self.years = set[int]().union(*self.years_by_name.values())
        self.periods = _period_sheets(part.heading for part in parts)
        self.rivals: dict[Part, set[Part]] = {part: set() for part in parts}
        for one, other in combinations(parts, 2):
            if (one.code, other.code) in disputed or (one.series & other.series and not self._are_joined(one, other)):
                self.rivals[one].add(other)
                self.rivals[other].add(one)

    def _are_joined(self, one: Part, other: Part) -> bool:
        """Whether two parts for the same sex and measure, which differ in no cell, are one series."""
        if one.is_cohort != other.is_cohort:
            return min(len(one.years), len(other.years)) > 1 or not self.published  # the same rates, laid out twice
        if one.years & other.years:
            return not self.published or self._share_out_ages(one, other)
        if UNSAID in one.years | other.years:
            return not self.published  # data must have a year, which is asked for later
        return self._share_out_years(one, other)

    def _share_out_ages(self, one: Part, other: Part) -> bool:
        """A table may be folded into blocks, run on below without its title, or have rows that head groups of ages."""
        first, second = one.heading, other.heading
        is_copy = (one.ages[0] - other.ages[0]) * (one.ages[1] - other.ages[1]) <= 0  # its ages lie within the other's
        if one.name == other.name or is_copy:
            return True
        if first.table == second.table:
            return first.columns == second.columns
        return first.sheet == second.sheet and first.header == second.header and not (first.titles and second.titles)

    def _share_out_years(self, one: Part, other: Part) -> bool:
        """Observations of several years are a history, but published tables of several years may be editions."""
        sheets = {one.heading.sheet, other.heading.sheet}
        if len(sheets) == 2 and sheets <= self.periods and not self.disputed:
            return True
        gap = max(min(one.years) - max(other.years), min(other.years) - max(one.years))
        spans = (len(one.years) > 1) + (len(other.years) > 1)
        is_named_alike = one.name == other.name
        if not self.published:
            between = range(min(one.years | other.years), max(one.years | other.years))
            return is_named_alike or spans > 0 or self.years.issuperset(between)
        if spans:
            return is_named_alike or spans == 2 or gap <= 1
        steps = np.diff(sorted(self.years_by_name[one.name]))
        is_regular = len(steps) >= FEWEST_PERIODS - 1 and (len(set(steps)) == 1 or np.median(steps) == 1)
        by_period = len(sheets) == 2 and all(map(is_period_sheet, sheets))
        return is_named_alike and (gap <= 1 or is_regular or by_period)

    @cached_property
    def _marks(self) -> dict[Part, list[frozenset[str] | None]]:
        """What tells each part from its rivals, with numbers and without, or None where a rival has the same."""

        def own(part: Part, with_numbers: bool) -> frozenset[str]:
            found = part.words.difference(part.words.intersection(*(rival.words for rival in self.rivals[part])))
            return found if with_numbers else found & part.name

        marks = {part: [own(part, True), own(part, False)] for part in self.parts}
        return {
            part: [
                None if any(marks[rival][k] == mark and rival.years & part.years for rival in rivals) else mark
                for k, mark in enumerate(marks[part])
            ]
            for part, rivals in self.rivals.items()
        }

    def _likeness(self, one: Part, other: Part) -> int:
        """How surely two parts that are no rivals belong to one table: from 4 for the same words, to 0."""
        if not one.series & other.series and not one.years & other.years:
            return 0
        if one.words == other.words:
            # Exposure under a plain header serves every table of deaths, and is none's own.
            is_shared = not one.words and one.sexes & other.sexes and not (self.rivals[one] and self.rivals[other])
            return 0 if is_shared else 4
        if one.series & other.series:
            return 1 if one.name == other.name and not (one.years & other.years and one.ages == other.ages) else 0
        if not one.sexes & other.sexes and _differ_by_sex_letter(one.words, other.words):
            return 3
        if not (self.rivals[one] and self.rivals[other]):
            return 0
        alike = [
            mark is not None and mark == twin for mark, twin in zip(self._marks[one], self._marks[other], strict=True)
        ]
        return 2 if alike[0] else int(alike[1])

    def _likely_tables(self, part: Part, tables: list[list[Part]]) -> Iterator[tuple[int, list[Part]]]:
        for table in tables:
            if self.rivals[part].isdisjoint(table) and (likeness := max(self._likeness(part, p) for p in table)):
                yield likeness, table

    def tables(self) -> list[list[Part]]:
        """Gathers the parts into the tables that the user chooses among, each with all its sexes, measures and years.

        A part that has no rival, and belongs to no such table, is used whatever the choice.
        """
        tables: list[list[Part]] = []
        if not any(self.rivals.values()):
            return tables
        for part in sorted(self.parts, key=lambda part: not self.rivals[part]):
            best = max(self._likely_tables(part, tables), key=lambda pair: pair[0], default=None)
            if best:
                best[1].append(part)
            elif self.rivals[part]:
                tables.append([part])
        return tables
