"""Tells a list with a row for each person from a table by age, by its headers and by how its first cells behave."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...methods.lifetable import MAX_AGE, Array
from ..cells import labels
from ..cells.dates import day_number
from ..cells.numbers import is_missing, is_number, values_of
from ..cells.tags import header_tags
from ..cells.vocabulary import meaning, words
from ..files.sheet import Sheet
from .headings import heading
from .life_words import in_usual_words

SEARCHED_ROWS, SAMPLED_ROWS, SAMPLED_COLUMNS, LONGEST_HEADER = 30, 60, 60, 60
MOST = 0.7
EVENTS = frozenset({"entry", "exit", "death", "start", "end", "retirement"})


def _notions(cell: Any) -> frozenset[str]:
    is_header = isinstance(cell, str) and 0 < len(cell) <= LONGEST_HEADER and not cell[0].isdigit()
    return heading(in_usual_words(cell)).notions if is_header else frozenset()


def _day(cell: Any) -> float:
    """A date's day in either order of day and month, and in any century if it names none."""
    return float(np.fmin(day_number(cell, True, century=1900), day_number(cell, False, century=1900)))


@dataclass(frozen=True)
class _Sample:
    """A column's header, and the first of its filled cells."""

    header: str
    cells: list[Any]

    @cached_property
    def notions(self) -> frozenset[str]:
        return _notions(self.header)

    @cached_property
    def numbers(self) -> Array:
        return values_of(np.array(self.cells, object), None)

    def mostly(self, test: Callable[[Any], bool]) -> bool:
        return sum(map(test, self.cells)) >= MOST * len(self.cells)

    def mostly_between(self, low: float, high: float) -> bool:
        return bool(((self.numbers >= low) & (self.numbers <= high)).mean() >= MOST)

    @cached_property
    def holds_dates(self) -> bool:
        """Bare numbers could be Excel's day counts, but only a header that speaks of a date makes them so."""
        if self.mostly_between(-np.inf, 1e6) and (self.mostly_between(0, 3000) or not self.notions & {"date", "birth"}):
            return False
        return self.mostly(lambda cell: bool(np.isfinite(_day(cell))))

    @property
    def holds_own_dates(self) -> bool:
        """A table's dates repeat, or move on in even steps. Those of people do neither."""
        return self.holds_dates and _is_irregular(np.array([_day(cell) for cell in self.cells]), steps=5)

    @property
    def holds_ages(self) -> bool:
        return bool(self.notions & {"age", "entry", "exit"}) and self.mostly_between(0, MAX_AGE)

    @property
    def holds_sexes(self) -> bool:
        coded = labels.sex_codes({cell for cell in self.cells if isinstance(cell, str) and cell.isalpha()})
        return "sex" in self.notions or self.mostly(
            lambda cell: words(cell) in coded or labels.sex_word(cell) in ("male", "female")
        )

    @property
    def holds_outcomes(self) -> bool:
        named = self.notions & {"death", "status", "kind"}
        return bool(named) and any(meaning(cell, "outcome") == "died" for cell in self.cells) and self._has_few_values

    @property
    def _has_few_values(self) -> bool:
        """Words, or 0 and 1, as against counts."""
        return bool(np.isin(self.numbers, (0, 1, np.inf)).all())

    @property
    def holds_measure(self) -> bool:
        """Deaths, exposure or rates, which make a table whatever stands beside them."""
        if "age" in self.notions or not header_tags(self.header).measure:
            return False
        return not self._has_few_values and not self.holds_dates

    @property
    def holds_pensions(self) -> bool:
        return "pension" in self.notions and self.mostly(is_number) and not self.mostly_between(0, 1)

    @property
    def holds_identifiers(self) -> bool:
        """Under "Number", a table has its counts. So bare numbers must count the rows."""
        if not self.notions & {"id", "harmless"} or len(set(self.cells)) < len(self.cells):
            return False
        return not self.mostly(is_number) or self.numbers.tolist() == list(range(1, len(self.cells) + 1))


def _is_irregular(values: Array, steps: int) -> bool:
    """Whether it takes more than a few different `steps` to get from each value to the next, as no axis does."""
    counts = Counter(np.diff(values[np.isfinite(values)]).round(3).tolist())
    return sum(count for _, count in counts.most_common(steps)) < MOST * counts.total()


def _samples(sheet: Sheet) -> list[_Sample]:
    """Takes the columns from under the row whose cells have the most meanings as headers."""
    top = sheet.cells[: SEARCHED_ROWS + SAMPLED_ROWS, :SAMPLED_COLUMNS]
    meanings = [len(set(map(_notions, row)) - {frozenset()}) for row in top[:SEARCHED_ROWS]]
    header = int(np.argmax(meanings)) if max(meanings) >= 2 else 0
    columns = (
        (str(column[0]), [cell for cell in column[1 : SAMPLED_ROWS + 1] if not is_missing(cell)])
        for column in top[header:].T
    )
    return [_Sample(text, cells) for text, cells in columns if cells]


def looks_like_people(sheet: Sheet) -> bool:
    """Whether a sheet has a row for each person, as a payroll or a list of lives has, even if it lacks a column."""
    columns = _samples(sheet) if sheet.cells.size else []
    if any("birth" in column.notions and column.holds_dates for column in columns):
        return True
    if any(column.holds_measure for column in columns):
        return False
    has_sexes = any(column.holds_sexes for column in columns)
    if any((has_sexes or column.notions & EVENTS) and column.holds_own_dates for column in columns):
        return True
    ages = [column for column in columns if column.holds_ages or "birth" in column.notions]
    has_outcomes = any(column.holds_outcomes for column in columns)
    is_personal = any(column.holds_pensions or column.holds_identifiers for column in columns)
    has_spells = any(column.notions & {"entry", "exit"} for column in ages)
    if any(_is_irregular(column.numbers, steps=3) for column in ages):
        return has_outcomes or is_personal or has_spells
    # A short or sorted list shows nothing in the order of its ages.
    has_entries = any("entry" in column.notions and column.holds_dates for column in columns)
    return bool(ages) and ((has_sexes and is_personal) or has_entries or (has_outcomes and has_spells))
