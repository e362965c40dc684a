"""What a table's rows and columns say of each of its cells: population, sex, year, age and basis."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import LongviewError, counted
from ...methods.lifetable import SEXES, Array
from ...notices import Remedy
from ...scenario.reading import word
from ..asking import Asker
from ..cells import labels
from ..cells.labels import OPEN, UNSTATED, is_blank
from ..cells.numbers import distinct, values_of
from ..cells.tags import Tags, header_tags, title_tags
from ..cells.vocabulary import words
from ..files.sheet import Sheet
from ..layout import SKIP, VALUES, Region
from .cells import ALL_AGES, DROPPED, MEASURE_LIST, NO_AGE, SEX_LIST, UNSAID, Cells
from .sex_words import sex_translator


def code_of(options: list[str], name: str | None) -> int:
    """Gives a name's position among the options, or UNSAID."""
    return options.index(name) if name in options else UNSAID


def _interned(names: dict[Any, int], name: Any) -> int:
    return names.setdefault(name, len(names))


def _inclusive_widths(groups: Array) -> Array:
    """[first age, width] pairs. Labels such as 50-55, 55-60 share their ends, and are one year narrower."""
    ranges = {(int(first), int(width)) for first, width in groups[groups[:, 1] > 1]}
    starts = set(groups[groups[:, 1] != UNSTATED, 0].tolist())
    shared = sum(first + width - 1 in starts for first, width in ranges)
    if shared >= 2 and shared >= len(ranges) - 1:
        groups[groups[:, 1] > 1, 1] -= 1
    return groups


class Labels:
    """Reads the dimensions of one region's cells.

    What its rows say is held as [row, 1], and what its columns say as [1, column].
    """

    def __init__(self, asker: Asker, sheet: Sheet, region: Region) -> None:
        self.asker, self.sheet, self.region = asker, sheet, region
        self.rows = np.union1d(region.rows, region.totals) if len(region.totals) else region.rows
        self.is_total = np.isin(self.rows, region.totals)
        self.columns = region.all(VALUES)
        self.said = {words(text): meant for text, meant in asker.rule(sheet).words.items()}
        self.translated = sex_translator(asker.rule(sheet)) or (lambda cell: cell)
        self.section_of_row = np.searchsorted([row for row, _ in region.sections], self.rows)
        self.section_tags = [Tags()]
        for _, tags in region.sections:
            self.section_tags.append(replace(tags.over(self.section_tags[-1]), rest=tags.rest))

    def labels(self, j: int) -> tuple[Array, Array]:
        """Gives a dimension's codes by row, and its distinct labels.

        Where labels head blocks of rows, an empty cell repeats the one above, even if the user has left that row out.
        """
        rows = np.union1d(self.rows, self.region.left_out) if len(self.region.left_out) else self.rows
        codes, texts = pd.factorize(self.sheet.cells[rows, j])
        blank = np.array([is_blank(text) for text in texts])[codes]
        if blank.any() and (blank := blank & ~np.isin(rows, self.region.totals)).any():
            repeated = codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(codes))))]
            in_blocks = blank.mean() > 0.3 or (np.diff(repeated) != 0).mean() < 0.1
            codes = repeated if in_blocks else codes
        if len(rows) == len(self.rows):
            return codes, texts
        codes, used = pd.factorize(codes[np.isin(rows, self.rows)])
        return codes, texts[used]

    def parsed(self, j: int, parse: Callable[[Any], Any], refuse: Callable[[str, Any], LongviewError]) -> Array:
        """Parses a column into a whole number for each row.

        Totals, and labels that the reading leaves out, are DROPPED.
        """
        codes, texts = self.labels(j)
        meant = [self.said.get(words(text), text) if self.said else text for text in texts]
        values = [parse(text) for text in meant]
        for k in np.unique(codes[~self.is_total]).tolist():
            if values[k] is None and meant[k] != SKIP and not labels.row_kind(meant[k]):
                raise refuse(self.sheet.place(self.rows[np.argmax(codes == k)], j), texts[k])
        return np.array([DROPPED if value is None else value for value in values])[codes][:, None]

    def tagged(
        self, name: str, encode: Callable[[Any], Any], by_row: list[tuple[Array, list[Tags]]] | None = None
    ) -> Array:
        """Gives one tag of every cell: from its row's labels, its column, its section or else the whole table."""
        own = [self.region.columns[j].tags for j in self.columns]
        sources = [(codes[:, None], tags) for codes, tags in by_row or []]
        sources += [(np.arange(len(own))[None], own), (self.section_of_row[:, None], self.section_tags)]
        result = np.array([[encode(getattr(self.region.tags, name))]])
        for codes, tags in reversed(sources):
            values = [getattr(said, name) for said in tags]
            if any(value is not None for value in values):
                result = np.where(
                    np.array([v is not None for v in values])[codes], np.array([*map(encode, values)])[codes], result
                )
        return result

    def row_tags(self) -> list[tuple[Array, list[Tags]]]:
        """Reads the columns that name each row's measure or unit, as codes by row and the tags of each code."""
        found = []
        for j in [*self.region.all("measure"), *self.region.all("unit")]:
            codes, texts = self.labels(j)
            tags = [
                Tags(measure=m) if (m := self.said.get(words(t))) in MEASURE_LIST else header_tags(t) for t in texts
            ]
            if self.region.columns[j].role == "measure":
                found.append((codes, [replace(said, measure=said.measure or "other") for said in tags]))
            else:
                found.append((codes, [Tags(per=said.per, times=said.times) for said in tags]))
        return found

    def years(self) -> Array:
        """Gives every cell's year, or year of birth, from a column or else from the headers and titles."""
        j = self.region.first("year")
        j = self.region.first("cohort") if j is None else j
        if j is None:
            return self.tagged("year", lambda year: year or UNSAID)
        return self.parsed(
            j,
            labels.year,
            lambda at, cell: LongviewError(f"{at}: {self.asker.quote(cell)} is not a year. Write years as 1990."),
        )

    def sexes(self, by_row: list[tuple[Array, list[Tags]]]) -> Array:
        """Gives every cell's sex as a position in SEX_LIST, and asks about a word that is not known."""
        j = self.region.first("sex")
        if j is None:  # a column that tells several tables apart may name their sex among other words
            named = [
                (codes, [title_tags(self.translated(str(text))) for text in texts])
                for codes, texts in map(self.labels, self.region.all("basis"))
            ]
            return self.tagged("sex", lambda sex: code_of(SEX_LIST, sex), [*by_row, *named])
        codes = sex_codes_of(self.asker, self.sheet, self.labels(j)[1], self.region.columns[j].header)

        def parse(cell: Any) -> int | None:
            name = labels.sex_word(self.translated(cell)) or codes.get(words(cell))
            return SEX_LIST.index(name) if name else None

        def refuse(at: str, cell: Any) -> LongviewError:
            if self.asker.kind.confidential or is_blank(cell):
                return LongviewError(f"{at}: the sex is missing or not recognised. Write male, female or total.")
            options = {
                label: {word(str(cell).strip()): sex} for sex, label in {**SEXES, SKIP: "Leave those rows out"}.items()
            }
            return self.asker.question(f"{at}: which sex is {self.asker.quote(cell)}?", self.sheet.file, options)

        return self.parsed(j, parse, refuse)

    def ages(self) -> tuple[Array, Array]:
        """Gives the first age and the width of every cell's age group."""
        j = self.region.first("age")
        if j is None:
            tags = [*self.section_tags, *(self.region.columns[k].tags for k in self.columns)]
            groups = list(dict.fromkeys(said.age for said in tags if said.age))
            pairs = np.vstack([_inclusive_widths(np.array(groups)), [DROPPED, UNSTATED]])
            codes = self.tagged("age", lambda group: groups.index(group) if group else -1)
            codes = np.where(self.is_total[:, None], -1, codes)
            return pairs[codes, 0], pairs[codes, 1]
        codes, texts = self.labels(j)
        found = [labels.age(self.said.get(words(text), text) if self.said else text) for text in texts]
        kinds = [NO_AGE if labels.row_kind(text) == "unknown" else ALL_AGES for text in texts]
        pairs = np.array([group or (kind, UNSTATED) for group, kind in zip(found, kinds, strict=True)])
        first, width = _inclusive_widths(pairs)[codes].T
        first = np.where(self.is_total & (first >= 0), DROPPED, first)
        return first[:, None], self._stated_widths(width)[:, None]

    def _stated_widths(self, widths: Array) -> Array:
        if (j := self.region.first("width")) is None:
            return widths
        given = values_of(self.sheet.cells[self.rows, j], None)
        if len(bad := np.flatnonzero((np.isinf(given) | (np.nan_to_num(given, posinf=0) % 1 != 0)) & ~self.is_total)):
            raise LongviewError(
                f"{self.sheet.place(self.rows[bad[0]], j)}: "
                f"{self.asker.quote(self.sheet.cells[self.rows[bad[0]], j])} is not the width of an age group. Give "
                "whole years, or leave it empty for the open group."
            )
        if np.isnan(given).all():
            return widths
        return np.where((given > 0) & (given <= labels.OLDEST_LABEL), given, OPEN).astype(int)

    def sides(self) -> Array:
        """Gives what tells apart two rows for the same year and age: a Lexis triangle, or a change of territory."""
        year, cohort = self.region.first("year"), self.region.first("cohort")
        if year is None:
            return np.zeros((1, 1), int)
        if cohort is not None:
            return distinct(self.sheet.cells[self.rows, cohort], lambda cell: labels.year(cell) or 1, int)[:, None]
        return -distinct(self.sheet.cells[self.rows, year], lambda cell: str(cell).strip().endswith("-"), int)[:, None]

    def populations(self, cells: Cells) -> Array:
        """Gives every row's population as a position in `cells.populations`, to which new names are added."""
        if (j := self.region.first("population")) is None:
            return np.array([[_interned(cells.populations, self.region.population)]])
        codes, texts = self.labels(j)
        used = set(codes[~self.is_total].tolist())
        if len(used) > 1 and (unnamed := [k for k in used if is_blank(texts[k])]):
            count = counted(int(np.isin(codes[~self.is_total], unnamed).sum()), "row")
            self.asker.note(
                "rows-unnamed", f"{self.sheet.title}: {count} without a population's name cannot be chosen."
            )
            used -= set(unnamed)
        names = [
            _interned(cells.populations, " ".join(str(t).split())) if k in used else DROPPED
            for k, t in enumerate(texts)
        ]
        return np.array(names)[codes][:, None]


def sex_codes_of(asker: Asker, sheet: Sheet, texts: Array, header: str) -> dict[str, str]:
    """Finds what a sex column's codes stand for. Numbers are a convention, so the user is told."""
    codes = labels.sex_codes([text for text in texts if not labels.sex_word(text)], header)
    if {"1", "2"} & (set(codes) - {words(text) for text in asker.rule(sheet).words}):
        swap = Remedy(
            "1 is female, 2 male",
            {asker.kind.reading_key: asker.answer(sheet.file, {word("1"): "female", word("2"): "male"})},
        )
        asker.note("sex-codes", f"{sheet.file}: sex 1 was read as male and 2 as female.", remedy=swap)
    return codes
