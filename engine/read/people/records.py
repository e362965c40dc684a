"""Reads the columns of a list of people. Such files are confidential: messages give rows and columns, never cells."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...errors import LongviewError, counted, listed
from ...methods.calendar import year_of
from ...methods.lifetable import SEXES, Array
from ...scenario.choices import DATE_ORDERS
from ...scenario.reading import Rule, fingerprint
from ..asking import Asker, uncalculated
from ..cells import labels
from ..cells.dates import could_be_ddmmyy, date_fault, date_in, day_number, order_shown, short_year, stands_for_none
from ..cells.numbers import distinct, is_error, is_number, values_of
from ..cells.vocabulary import meaning, words
from ..files.sheet import UNCALCULATED, Sheet, letters
from ..layout import SKIP, Kind, Region
from ..mortality import no_table
from ..workbook_traps import check_cells_in_use
from .centuries import Years, settle_century
from .statuses import status_of

ENDS = ("exit", "commutation", "death", "end_date")
DATES = ("birth", "spouse_birth", "entry", "start_date", *ENDS)
FIRST_DAYS = [day_number(text, True) for text in ("1899-12-30", "1899-12-31", "1900-01-01")]  # other systems' zeros
LAST_DAYS = [day_number(text, True) for text in ("1999-12-31", "2099-12-31")]  # 31/12/99
DATE_FAULTS = {
    "no such day": "the {date} cannot be right: there is no such day. Correct its day or its month.",
    "other order": "the {date} has its day and month the other way round from the rest. Write it as 1960-12-31.",
    "short year": "the {date} is not a date with a four-digit year. Write it as 1960-12-31.",
    "far year": "the {date} is in a year before 1801 or after 2199. Correct its year.",
    "year alone": "the {date} is a year without a day and a month. Write it as 1960-12-31.",
    "no date": "the {date} is not a date. Write it as 1960-12-31.",
    "never": "the {date} may stand for an end that has not come. Leave it empty, or write its year in full.",
}


@dataclass(frozen=True)
class Problem:
    """Why one row of a file cannot be used."""

    place: str
    row: int
    text: str


def in_rows(place: str, rows: Sequence[int]) -> str:
    """Names a place and its rows for a message, and cuts a long list short."""
    more = f" ({len(rows):,} in all)" if len(rows) > 10 else ""
    return f"{place}, row {rows[0]}" if len(rows) == 1 else f"{place}, rows {listed(list(rows[:11]), 10)}{more}"


def _told(rule: Rule, cell: Any) -> str | None:
    """An answer, which names the word by its fingerprint, wins over what was typed before it."""
    written = {words(text): meant for text, meant in rule.words.items()}
    return rule.entries.get(fingerprint(words(cell))) or written.get(words(cell))


def _as_sex(told: str) -> str | None:
    return labels.sex_word(told) or labels.sex_codes([told]).get(words(told))


def said(rule: Rule, cell: Any) -> str | None:
    """Gives what the reading says that a cell's words mean, if it does. A sex may be given by any word for it."""
    told = _told(rule, cell)
    return told and (_as_sex(told) or told)


def _known(table: str, cell: Any) -> str | None:
    return (status_of(cell) if table == "status" else meaning(cell, table)) or meaning(cell, f"{table}_code")


def meant(kind: Kind, rule: Rule, role: str, cell: Any) -> str | None:
    """Gives the meaning of a cell in a column of words: by the reading, or else by the vocabulary.

    The reading may give it in any word that would be understood in the cell itself.
    """
    table, choices = kind.meanings[role]
    if not (told := _told(rule, cell)):
        return _known(table, cell)
    if understood := told if told in choices else _known(table, told):
        return understood
    # "1"=female speaks of another column, and leaves a 1 in this one as it is.
    return _known(table, cell) if _as_sex(told) in SEXES else None


class Records:
    """One table's rows, read column by column. Rows that fail a check are gathered in `problems`.

    Columns that have a role, but that another column turns out to overrule in every row, are gathered in `idle`.
    """

    def __init__(self, asker: Asker, sheet: Sheet, region: Region, several: Collection[str] = ()) -> None:
        self.asker, self.sheet, self.region = asker, sheet, region
        self.columns = {column.role: j for j, column in region.columns.items() if column.role != SKIP}
        self.rule = asker.rule(sheet)
        self.rows, self.good = sheet.rows[region.rows], np.ones(len(region.rows), bool)
        self.problems: list[Problem] = []
        self.idle: set[int] = set()
        self._factorized: dict[str, tuple[Array, Array]] = {}
        used = [j for j, column in region.columns.items() if column.role != SKIP]
        check_cells_in_use(asker, sheet, region.rows, used)
        self.one_column_each(several)
        self._reject_broken_rows()
        self._note_stray_quotes()

    def one_column_each(self, several: Collection[str]) -> None:
        """Asks which column is meant where two have one role, but for the roles `several`."""
        for role in self.columns:
            if role not in several and len(rivals := self.region.all(role)) > 1:
                names = [letters(j) for j in rivals]
                options = {f"Column {name}": {other: SKIP for other in names if other != name} for name in names}
                what = self.asker.kind.roles[role].lower()
                message = f"{self.sheet.title}: columns {' and '.join(names)} each look like the {what}. Which is it?"
                raise self.asker.question(message, self.sheet, options)

    def _reject_broken_rows(self) -> None:
        sheet, region = self.sheet, self.region
        if sheet.delimiter and region.header:
            beyond = sheet.cells[region.rows, max(region.columns) + 1 :]
            extra = distinct(beyond, lambda cell: not labels.is_blank(cell), bool).any(axis=1)
            self.reject(
                np.asarray(extra), "it has more fields than the header. Quote numbers and names that hold a comma."
            )

    def _note_stray_quotes(self) -> None:
        if swallowed := self.sheet.swallowed:
            text = (
                f"{in_rows(self.sheet.title, [row for row, _ in swallowed])}: a stray quotation mark takes in the next "
                f"{counted(sum(lines for _, lines in swallowed), 'line')}, whose members are lost. Remove the mark."
            )
            self.asker.note("rows-swallowed", text, True)

    def name(self, column: int) -> str:
        """Names a column by its letter, and by its header if that row is surely one of headers and not a person's."""
        columns = self.region.columns
        sure = sum(known.plain for known in columns.values()) >= 2 and columns[column].header
        return f"{letters(column)} ({' '.join(columns[column].header.split())[:40]})" if sure else letters(column)

    def reject(self, bad: Array, text: str) -> None:
        """Sets aside the rows marked `bad`, with `text` as the reason."""
        self.problems += [Problem(self.sheet.title, row, text) for row in self.rows[bad & self.good].tolist()]
        self.good &= ~bad

    def cells(self, role: str, column: int | None = None) -> Array:
        """Gives the cells of a role, which are all empty if the table lacks it.

        `column` chooses among several of one role.
        """
        if role not in self.columns:
            return np.full(len(self.good), "", object)
        return np.asarray(self.sheet.cells[self.region.rows, self.columns[role] if column is None else column])

    def reject_unreadable(self, column: int, bad: Array, text: str) -> None:
        """Sets aside rows whose cell could not be read. Excel's errors are named, and a formula without a value
        stops all."""
        if not bad.any():
            return
        cells, errors = self.sheet.cells[self.region.rows[bad], column], np.zeros(len(bad), bool)
        for k in np.flatnonzero(bad)[cells == UNCALCULATED][:1]:
            raise uncalculated(self.sheet.place(self.region.rows[k], column))
        errors[bad] = distinct(cells, is_error, bool)
        self.reject(errors, f"column {letters(column)} holds one of Excel's errors, such as #N/A. Correct the cell.")
        self.reject(bad, text)

    def numbers(self, role: str, decimal: str | None = None, large: bool = False, column: int | None = None) -> Array:
        """Reads a column of numbers, with NaN where it is empty.

        Only `large` quantities can have thousands separators.
        """
        if role not in self.columns:
            return np.full(len(self.good), np.nan)
        column = self.columns[role] if column is None else column
        cells = self.cells(role, column)
        mark = self.asker.decimal_mark(self.sheet, cells, decimal) if large else None
        values = values_of(cells, mark, text=bool(self.sheet.delimiter))
        label = self.asker.kind.roles[role].lower()
        self.reject_unreadable(column, np.isinf(values), f"the {label} is not a number. Correct the cell.")
        return np.where(np.isinf(values), np.nan, values)

    def _distinct(self, role: str) -> tuple[Array, Array]:
        if role not in self._factorized:
            self._factorized[role] = pd.factorize(self.cells(role))
        return self._factorized[role]

    def _years(self, role: str) -> Years:
        codes, texts = self._distinct(role)
        days = np.fmin(*(self._days(texts, day_first) for day_first in (True, False)))
        full = np.where(np.isfinite(days), year_of(np.where(np.isfinite(days), days, 0)), np.nan)
        return Years(full[codes], np.array([short_year(text) for text in texts], float)[codes])

    @cached_property
    def _years_in_full(self) -> dict[str, Array]:
        """By role, the year of each date that has only two digits for it, as far as the user has settled them."""
        roles = [role for role in DATES if role in self.columns]
        if all(math.isnan(short_year(text)) for role in roles for text in self._distinct(role)[1]):
            return {}
        titles = labels.filled(self.sheet.cells[: min(self.region.header, default=0)].ravel())
        dated = max((date.year for title in titles if (date := date_in(str(title)))), default=None)
        return settle_century(self.asker, self.sheet, {role: self._years(role) for role in roles}, dated)

    def _days(self, texts: Array, day_first: bool, century: int = 0) -> Array:
        return np.array([day_number(text, day_first, self.sheet.epoch, century) for text in texts], float)

    def dates(self, role: str, order: str) -> Array:
        """Reads a column of dates as days since 1970, with NaN where it is empty."""
        if role not in self.columns:
            return np.broadcast_to(np.nan, len(self.good))
        (codes, texts), day_first = self._distinct(role), order == "day-first"
        days = self._days(texts, day_first)
        if any(map(is_number, texts[:50])):
            days[could_be_ddmmyy(texts)] = np.inf
        if role not in ("birth", "entry"):
            days[np.isin(days, FIRST_DAYS)] = np.nan
        if role in ENDS:
            days[distinct(texts, lambda cell: stands_for_none(cell) or meaning(cell, "outcome") is not None, bool)] = (
                np.nan
            )
        days = days[codes]
        if (years := self._years_in_full.get(role)) is not None:
            centuries = years // 100 * 100
            for century in np.unique(centuries[~np.isnan(centuries)]):
                days = np.where(centuries == century, self._days(texts, day_first, int(century))[codes], days)
            if role in ENDS:
                self._reject_date(role, ~np.isnan(years) & np.isin(days, LAST_DAYS), "never")
        if (bad := np.isinf(days)).any():
            faults = np.full(len(days), "", object)
            century = 0 if years is None else 1900
            faults[bad] = distinct(texts[codes[bad]], lambda cell: date_fault(cell, day_first, century))
            for fault in DATE_FAULTS:
                self._reject_date(role, faults == fault, fault)
        return np.where(bad, np.nan, days)

    def _reject_date(self, role: str, bad: Array, fault: str) -> None:
        text = DATE_FAULTS[fault].format(date=self.asker.kind.roles[role].lower())
        self.reject_unreadable(self.columns[role], bad, text)

    def date_order(self, roles: Sequence[str]) -> str:
        """Finds the order of day and month that all these columns share, or asks."""
        found = {role: self._distinct(role) for role in roles if role in self.columns}
        short_years = bool(self._years_in_full)
        shown = {
            role: np.array([order_shown(text, short_years) for text in texts], object)
            for role, (_, texts) in found.items()
        }
        seen = {order for some in shown.values() for order in some}
        proven = [order for order in DATE_ORDERS if order in seen]
        if len(proven) == 1 or "either" not in seen:
            return proven[0] if proven else "day-first"
        role = next(role for role, some in shown.items() if "either" in some)
        row = self.region.rows[np.argmax(shown[role][found[role][0]] == "either")]
        message = (
            f"{self.sheet.place(row, self.columns[role])}: the day and the month of this date cannot be told apart, "
            "and the other dates do not settle it. Which comes first?"
        )
        raise self.asker.which(message, self.sheet.file, "date_order", DATE_ORDERS)


def no_list(asker: Asker, file: str) -> LongviewError:
    """Builds the error that says why no list can be read from a file, from the sheet that came nearest."""
    found = [(sheet, region) for sheet, layout in asker.sheets(file) for region in layout.regions]
    if not found:
        return no_table(asker, file)
    sheet, region = min(found, key=lambda pair: len(pair[1].lacks))
    unknown = [letters(j) for j in region.all(SKIP)]
    unclear = f" These columns are not understood: {listed(unknown, 8)}." if unknown else ""
    message = (
        f"{sheet.title} lacks {region.lacks}.{unclear} Say what each column is in the reading, or name it in its "
        "header."
    )
    return LongviewError(message, asker.kind.reading_key)


def refusal(problems: Sequence[Problem], key: str | None = None) -> LongviewError:
    """Builds the error for a file with bad rows: the first in full, and the others by their numbers."""
    first, *others = problems
    message = f"{first.place}, row {first.row}: {first.text}"
    if others:
        message += f" {len(others):,} more rows have problems: rows {listed([problem.row for problem in others], 20)}."
    return LongviewError(message, key)
