"""Tells the people in a list from its totals, its notes and its repeated headers.

A total is known by its label or by its arithmetic. A row that may be a person's stays one, so that it is reported if it
cannot be used, and is never lost.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ...scenario.reading import Rule
from ..cells import labels
from ..cells.labels import filled
from ..cells.numbers import decimal_mark, distinct, is_number, values_of
from ..cells.vocabulary import mentions, plain, words
from ..files.sheet import Sheet
from ..layout import Region, rows_named
from .list_names import named_by
from .sums import Sums, agrees

LAST_ROWS, MOST_RUNS, SAMPLED_ROWS = 20, 200, 300
ROUNDS = 8
_COUNT = re.compile(r"(?:n ?= ?|[^\W\d]+:? )?\(?(\d+(?:[,. ']\d{3})*)\)?(?: [^\W\d]+)?")


def _is_sex(cell: Any) -> bool:
    return len(words(cell)) == 1 or labels.sex_word(cell) in ("male", "female")


def _has_digit(cell: Any) -> bool:
    return any(map(str.isdigit, str(cell)))


def _count_in(cell: Any) -> int | None:
    """Reads "3", "1,200" or "3 members" as a number of people."""
    found = _COUNT.fullmatch(plain(cell))
    return int(re.sub(r"\D", "", found[1])) if found else None


def _says_total(cell: Any) -> bool:
    """Words such as "all" make a total only if they stand alone."""
    if not isinstance(cell, str):
        return False
    return labels.row_kind(cell) == "total" or bool(mentions(cell, "total_word"))


def _shape(cell: Any) -> str:
    """The pattern of an identifier: "P7" and "Q1234" are both "a9"."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", plain(cell)))


@dataclass(frozen=True)
class _Signs:
    """What one row shows of a person, and of a total.

    `is_named` holds if it has an identifier like the others' or a birth date, and `is_nameless` if the list has
    identifiers and it has none. `figures` are the numbers that stand where a person's age, identifier or coded sex
    would, which in a total are counts.
    """

    has_sex: bool
    has_age: bool
    has_amount: bool
    is_named: bool
    is_nameless: bool
    is_labelled: bool
    is_bare: bool
    figures: tuple[int | None, ...]

    @property
    def is_nobody(self) -> bool:
        return not (self.has_sex or self.has_age or self.is_named)


class _Sorter:
    """Sorts the rows of one list. Only the `suspects` are looked at one by one: all the others are people."""

    def __init__(self, region: Region, sheet: Sheet, rule: Rule, rows: Array) -> None:
        self.region, self.sheet, self.rule, self.rows = region, sheet, rule, rows
        self.sex, self.id, self.amounts = region.first("sex"), region.first("id"), region.all("pension")
        self.ages = [j for j, column in region.columns.items() if column.role in ("birth", "age", "entry_age")]
        self.headers = [list(row) for row in sheet.cells[list(region.header)]]
        complete, may_close_a_group = self._at_first_sight()
        self.complete = rows[complete]
        self.suspects = rows[~complete | may_close_a_group]

    def _at_first_sight(self) -> tuple[Array, Array]:
        """Marks the rows that have a sex and an age, and those where a total of one sex could pass for such a row."""
        cells, closing = self.sheet.cells, np.zeros(len(self.rows), bool)
        closing[-LAST_ROWS:] = True
        if self.sex is None:
            return np.asarray(distinct(cells[:, self.ages][self.rows], _has_digit, bool).any(axis=1)), closing
        codes, sexes = pd.factorize(cells[self.rows, self.sex])
        if len(run_ends := np.flatnonzero(np.diff(codes))) <= MOST_RUNS:
            closing[run_ends] = True
        complete = distinct(sexes, _is_sex, bool)[codes]
        if self.ages:
            complete &= np.any([(cells[:, j] != "")[self.rows] for j in self.ages], axis=0)
        return complete, closing

    @cached_property
    def _id_shapes(self) -> set[str]:
        sample = self.complete[:: len(self.complete) // SAMPLED_ROWS + 1]
        return {_shape(cell) for cell in filled(self.sheet.cells[sample, self.id]) if not _says_total(cell)}

    def _signs(self, cells: Array) -> _Signs:
        def is_date(column: int) -> bool:
            count = _count_in(cells[column])
            return self.region.columns[column].role == "birth" and (count is None or count > len(self.rows))

        ages = [j for j in self.ages if _has_digit(cells[j]) and not _says_total(cells[j])]
        has_id = self.id is not None and _shape(cells[self.id]) in self._id_shapes
        has_id = has_id and (_has_digit(cells[self.id]) or not _says_total(cells[self.id]))
        coded = [j for j in (self.sex, self.id) if j is not None and is_number(cells[j])]
        is_named = (has_id and self.id not in coded) or any(map(is_date, ages))
        return _Signs(
            has_sex=self.sex is not None and _is_sex(cells[self.sex]) and self.sex not in coded,
            has_age=bool(ages),
            has_amount=any(map(is_number, cells[self.amounts])),
            is_named=is_named,
            is_nameless=self.id is not None and not has_id,
            is_labelled=not is_named and any(map(_says_total, cells)),
            is_bare=len(filled(cells)) == len(filled(cells[self.amounts])),
            figures=tuple(_count_in(cells[j]) for j in (*ages, *coded)),
        )

    def _is_note(self, cells: Array, signs: _Signs) -> bool:
        texts = list(dict.fromkeys(filled(cells)))
        if not texts or list(cells) in self.headers:
            return True
        if signs.has_sex or any(re.match(r"\s*\d", str(cell)) for cell in cells[self.ages]):
            return False
        if len(texts) == 1 and named_by(texts[0]).statuses and self.region.form == "member":
            return True  # the title of a block
        is_prose = len(texts) == 1 and " " in plain(texts[0]) and len(words(texts[0]).split()) > 3
        return is_prose or (labels.is_note(texts[0]) and not signs.is_named)

    @cached_property
    def _written(self) -> Array:
        """The amounts as they are written, by position in the sheet and by column."""
        cells = self.sheet.cells[:, self.amounts]
        sample = cells[self.rows[:: len(self.rows) // 5000 + 1]]
        mark = {"point": ".", "comma": ","}.get(self.rule.entries.get("decimal", ""))
        values = np.full(cells.shape, np.nan)
        values[self.rows] = values_of(cells[self.rows], mark or decimal_mark(sample, self.sheet.delimiter)[0] or ".")
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def _largest(self) -> float:
        return float(np.nan_to_num(self._written[self.complete]).max(initial=0))

    def _is_at_the_foot(self, row: int) -> bool:
        return len(self.complete) > 0 and row > self.complete[-1]

    def _is_plainly_total(self, row: int, signs: _Signs) -> bool:
        """Such a row is a total even if it does not add up, and that is then reported."""
        if signs.is_bare and signs.has_amount and len(self.complete) > 1:
            return row == self.rows[-1] or np.nanmax(self._written[row]) > self._largest
        if row == self.rows[-1] and not signs.has_sex and any(map(_says_total, filled(self.sheet.cells[row])[:1])):
            return not signs.is_named or signs.is_nameless or self.id is None
        if not signs.is_labelled:
            return False
        if self.id is not None and _says_total(self.sheet.cells[row, self.id]):
            return True
        if signs.has_sex:
            return signs.is_nameless and not signs.has_age
        return not signs.figures

    @staticmethod
    def _may_be_total(signs: _Signs) -> bool:
        """Such a row is a total if it adds up."""
        if signs.is_named or not signs.has_amount:
            return False
        return signs.is_labelled or not signs.has_sex or (signs.is_nameless and not signs.has_age)

    def _adds_up(self, row: int, signs: _Signs, by_column: list[Sums]) -> bool:
        for total, column in zip(self._written[row], by_column, strict=True):
            sums, counts = column.for_total(row)
            fits = agrees(sums, total) & (sums != 0) & (counts >= (1 if signs.is_nobody and not signs.figures else 2))
            if signs.figures and not (signs.is_labelled and not signs.has_sex):
                fits &= np.all([counts == figure for figure in signs.figures], axis=0)
            is_summary = signs.is_nobody and not signs.figures and self._is_at_the_foot(row)
            if fits.any() or (is_summary and column.is_count_or_mean(row, total)):
                return True
        return False

    def _by_arithmetic(self, unsure: dict[int, _Signs], totals: list[int], notes: list[int]) -> list[int]:
        """Finds which of the unsure rows are totals.

        At first none of them counts as a person. Then the first that does not add up does, which may make the later
        ones add up, and so on for a few rounds.
        """
        found: list[int] = []
        untold = list(unsure)
        for _ in range(ROUNDS):
            if not untold:
                break
            breaks = np.array(sorted([*totals, *found, *untold]), int)
            people = np.setdiff1d(self.rows, [*breaks, *notes], assume_unique=True)
            by_column = [Sums(self.sheet, self.region, people, amounts, breaks) for amounts in self._written[people].T]
            adding_up = {row for row in untold if self._adds_up(row, unsure[row], by_column)}
            found += adding_up
            untold = [row for row in untold if row not in adding_up][1:]
        return found

    def totals_and_notes(self, unwanted: Array) -> tuple[list[int], list[int]]:
        """Lists the rows that are not people. `unwanted` marks the sheet's rows outside those that the user named."""
        totals, notes, unsure, nobodies = [], [], {}, {}
        for row in self.suspects.tolist():
            cells = self.sheet.cells[row]
            signs = self._signs(cells)
            if list(cells) not in self.headers and self._is_plainly_total(row, signs):
                totals.append(row)
            elif self._is_note(cells, signs):
                notes.append(row)
            elif self._may_be_total(signs):
                unsure[row] = signs
            is_above_the_list = len(self.complete) > 0 and row < self.complete[0]
            if (self._is_at_the_foot(row) or is_above_the_list) and not (signs.has_sex or signs.is_named):
                nobodies[row] = signs
        totals += self._by_arithmetic(unsure, totals, notes)
        foot = min(filter(self._is_at_the_foot, totals), default=len(unwanted))
        # Around the list stand lines such as a title, a signature or a head count.
        notes += [row for row, signs in nobodies.items() if unwanted[row] or (row > foot and not signs.has_amount)]
        return sorted(totals), notes


def _not_named(region: Region, sheet: Sheet, rule: Rule) -> Array:
    """Marks the rows that the reading's `rows` drops: any under the header, and those above it that have a sex."""
    if (named := rows_named(sheet, rule, "rows")) is None:
        return np.zeros(len(sheet.rows), bool)
    unwanted, above = np.ones(len(sheet.rows), bool), max(region.header, default=-1) + 1
    unwanted[:above] = distinct(sheet.cells[:above, region.all("sex")], _is_sex, bool).any(axis=1)
    unwanted[[*named, *region.header]] = False
    return unwanted


def sorted_rows(region: Region, sheet: Sheet, rule: Rule) -> Region:
    """Sorts the rows under a list's header. Every one is a person, but for repeated headers, totals and notes.

    The rows outside those that the reading names are sorted too, so that the people among them stay in sight.
    """
    unwanted = _not_named(region, sheet, rule)
    person = unwanted.copy()
    person[region.rows] = True
    totals, notes = _Sorter(region, sheet, rule, np.flatnonzero(person)).totals_and_notes(unwanted)
    person[totals + notes] = False
    return replace(
        region,
        rows=np.flatnonzero(person & ~unwanted),
        totals=np.array(totals, int),
        left_out=np.flatnonzero(person & unwanted),
    )
