"""Reads the columns of a list of people. Such files are confidential: messages give rows and columns, never cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError, listed
from ..methods.lifetable import Array
from ..scenario.choices import DATE_ORDERS
from . import labels
from .asking import Asker, uncalculated
from .by_age.cells import SEX_LIST
from .by_age.dimensions import sex_codes_of
from .dates import day_number, order_shown
from .files.sheet import UNCALCULATED, Sheet, letters
from .layout import SKIP, Region
from .mortality import no_table
from .numbers import distinct, is_error, values_of
from .vocabulary import words


@dataclass(frozen=True)
class Problem:
    place: str
    row: int
    text: str


class Records:
    """One table's rows, read column by column. Rows that fail a check are gathered in `problems`."""

    def __init__(self, asker: Asker, sheet: Sheet, region: Region) -> None:
        self.asker, self.sheet, self.region = asker, sheet, region
        self.columns = {column.role: j for j, column in region.columns.items() if column.role != SKIP}
        self.said = {words(text): meant for text, meant in asker.rule(sheet).words.items()}
        self.rows, self.good = sheet.rows[region.rows], np.ones(len(region.rows), bool)
        self.problems: list[Problem] = []
        self._one_column_each()
        self._reject_broken_rows()

    def _one_column_each(self) -> None:
        for role in self.columns:
            if len(rivals := self.region.all(role)) > 1:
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

    def reject(self, bad: Array, text: str) -> None:
        """Set aside the rows marked `bad`."""
        self.problems += [Problem(self.sheet.title, row, text) for row in self.rows[bad & self.good].tolist()]
        self.good &= ~bad

    def cells(self, role: str) -> Array:
        if role not in self.columns:
            return np.full(len(self.good), "", object)
        return np.asarray(self.sheet.cells[self.region.rows, self.columns[role]])

    def reject_unreadable(self, role: str, bad: Array, text: str) -> None:
        """Sets aside rows whose cell could not be read. Excel's errors are named, and a formula without a value
        stops all."""
        if not bad.any():
            return
        cells, column, errors = self.cells(role)[bad], self.columns[role], np.zeros(len(bad), bool)
        for k in np.flatnonzero(bad)[cells == UNCALCULATED][:1]:
            raise uncalculated(self.sheet.place(self.region.rows[k], column))
        errors[bad] = distinct(cells, is_error, bool)
        self.reject(errors, f"column {letters(column)} holds one of Excel's errors, such as #N/A. Correct the cell.")
        self.reject(bad, text)

    def sexes(self, assumed: str | None = None) -> Array:
        if "sex" not in self.columns and assumed:
            return np.full(len(self.good), SEX_LIST.index(assumed))
        codes, texts = pd.factorize(self.cells("sex"))
        coded = sex_codes_of(self.asker, self.sheet, texts, self.region.columns[self.columns["sex"]].header)
        names = [self.said.get(words(text)) or labels.sex_word(text) or coded.get(words(text)) for text in texts]
        sexes = np.array([{"male": 0, "female": 1}.get(name or "", -1) for name in names], int)[codes]
        self.reject_unreadable("sex", sexes < 0, "the sex is missing or not recognised. Write M or F.")
        return sexes

    def numbers(self, role: str, decimal: str | None = None, large: bool = False) -> Array:
        """NaN where empty. Only `large` quantities can have thousands separators."""
        if role not in self.columns:
            return np.full(len(self.good), np.nan)
        cells = self.cells(role)
        mark = self.asker.decimal_mark(self.sheet, cells, decimal) if large else None
        values = values_of(cells, mark, text=bool(self.sheet.delimiter))
        label = self.asker.kind.roles[role].lower()
        self.reject_unreadable(role, np.isinf(values), f"the {label} is not a number. Correct the cell.")
        return np.where(np.isinf(values), np.nan, values)

    def dates(self, roles: Sequence[str], order: str | None) -> list[Array]:
        """Day numbers for each role, NaN where empty. All the columns share one order of day and month."""
        found = {role: pd.factorize(self.cells(role)) for role in roles if role in self.columns}
        day_first = (order or self._date_order(found)) == "day-first"
        columns = {}
        for role, (codes, texts) in found.items():
            days = np.array([day_number(text, day_first) for text in texts], float)[codes]
            text = (
                f"the {self.asker.kind.roles[role].lower()} is not a date with a four-digit year. Write it as "
                "1960-12-31."
            )
            self.reject_unreadable(role, np.isinf(days), text)
            columns[role] = np.where(np.isinf(days), np.nan, days)
        return [columns.get(role, np.full(len(self.good), np.nan)) for role in roles]

    def _date_order(self, found: dict[str, tuple[Array, Array]]) -> str:
        shown = {role: np.array([order_shown(text) for text in texts], object) for role, (_, texts) in found.items()}
        seen = {each for some in shown.values() for each in some}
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
    """Why no list can be read from a file, from the sheet that came nearest."""
    found = [(sheet, region) for sheet, layout in asker.sheets(file) for region in layout.regions]
    if not found:
        return no_table(asker, file)
    sheet, region = min(found, key=lambda each: len(each[1].lacks))
    unknown = [letters(j) for j in region.all(SKIP)]
    unclear = f" These columns are not understood: {listed(unknown, 8)}." if unknown else ""
    message = (
        f"{sheet.title} lacks {region.lacks}.{unclear} Say what each column is in the reading, or name it in its "
        "header."
    )
    return LongviewError(message, asker.kind.reading_key)


def refusal(problems: Sequence[Problem], key: str | None = None) -> LongviewError:
    first, *others = problems
    message = f"{first.place}, row {first.row}: {first.text}"
    if others:
        message += f" {len(others):,} more rows have problems: rows {listed([each.row for each in others], 20)}."
    return LongviewError(message, key)
