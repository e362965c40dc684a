"""Files with one row for each member. They are confidential: messages give row numbers, never names or dates."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Ambiguous, LongviewError, listed
from ..methods.lifetable import Array
from ..scenario.sections.shared import DATE_ORDERS
from . import labels
from .cells import SEX_LIST
from .files.sheet import Sheet
from .numbers import distinct, is_missing, number, read_numbers

BIRTH = r"(date )?(of |de )?(birth|naissance)( ?date)?|dob|born|birthday"
SEX = labels.DIMENSIONS["sex"]
_MONTHS = ["jan", "fe[bv]", "mar", "a[pv]r", "ma[yi]", "ju(n|in)", "ju(l|il)", "a(ug|ou)", "sep", "oct", "nov", "dec"]
_NUMERIC_DATE = re.compile(r"(\d{1,4})[-/. ]+(\d{1,2})[-/. ]+(\d{1,4})(?:[ t]\d{1,2}:\d\d.*)?")
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Problem:
    place: str
    row: int
    text: str


@dataclass
class Records:
    """A sheet's member rows, read column by column. Rows that fail a check are gathered in `problems`."""

    sheet: Sheet
    columns: dict[str, int]
    headers: list[str]
    section: str
    problems: list[Problem] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.good = np.ones(len(self.sheet.rows), bool)

    def reject(self, bad: Array, text: str, values: Array | None = None) -> None:
        """Set aside the rows marked `bad`. `values` fill the {} of the text."""
        for i in np.flatnonzero(bad & self.good):
            shown = text if values is None else text.format(values[i])
            self.problems.append(Problem(self.sheet.title, int(self.sheet.rows[i]), shown))
        self.good &= ~bad

    def cells(self, name: str) -> Array:
        return self.sheet.cells[:, self.columns[name]] if name in self.columns else np.full(len(self.good), "", object)

    def sexes(self, assumed: str | None = None) -> Array:
        if "sex" not in self.columns and assumed:
            return np.full(len(self.good), SEX_LIST.index(assumed))
        sexes = distinct(self.cells("sex"), lambda cell: {"male": 0, "female": 1}.get(labels.sex(cell) or "", -1), int)
        self.reject(sexes < 0, "the sex is missing or not recognised. Write M or F.")
        return sexes

    def numbers(self, name: str, label: str, decimal: str | None = None, large: bool = False) -> Array:
        if name not in self.columns:
            return np.full(len(self.good), np.nan)
        values = read_numbers(self.sheet, [self.columns[name]], large, decimal, f"{self.section}.decimal")[:, 0]
        self.reject(np.isinf(values), f"the {label} is not a number. Correct the cell.")
        return np.where(np.isinf(values), np.nan, values)

    def dates(self, names: Mapping[str, str], order: str | None) -> list[Array]:
        """Day numbers for each named column, NaN where empty. All the columns share one order of day and month."""
        order = order or self._date_order([name for name in names if name in self.columns])
        columns = []
        for name, label in names.items():
            days = distinct(self.cells(name), lambda cell: _day(cell, order == "day-first"), float)
            self.reject(np.isinf(days), f"the {label} is not a date with a four-digit year. Write it as 1960-12-31.")
            columns.append(np.where(np.isinf(days), np.nan, days))
        return columns

    def _date_order(self, names: list[str]) -> str:
        proven, doubtful = {"day-first": 0, "month-first": 0}, None
        for name in names:
            for cell in pd.unique(self.cells(name)):
                found = _NUMERIC_DATE.fullmatch(cell.strip().lower()) if isinstance(cell, str) else None
                if found and len(found[1]) <= 2 and len(found[3]) == 4:
                    first, second = int(found[1]), int(found[2])
                    if (first > 12) != (second > 12):
                        proven["day-first" if first > 12 else "month-first"] += max(first, second) <= 31
                    elif first != second and first <= 12:
                        doubtful = doubtful or (name, cell)
        if doubtful is None or (proven["day-first"] > 0) != (proven["month-first"] > 0):
            return max(proven, key=lambda order: proven[order])
        row = int(np.flatnonzero(self.cells(doubtful[0]) == doubtful[1])[0])
        raise Ambiguous(
            f"{self.sheet.place(row, self.columns[doubtful[0]])}: the day and the month of this date cannot be told "
            "apart, and the other dates do not settle it. Which comes first?",
            f"{self.section}.date_order",
            DATE_ORDERS,
        )


def _day(cell: Any, day_first: bool) -> float:
    """Days since 1970: NaN for an empty cell and infinity for one that is no date."""
    if isinstance(cell, datetime.date):
        return cell.toordinal() - UNIX_EPOCH
    if is_missing(cell):
        return np.nan
    text = labels.plain(cell)
    month = (
        next((k for k, name in enumerate(_MONTHS, 1) if re.search(rf"(?<![a-z]){name}", text)), 0)
        if re.search("[a-z]{3}", text)
        else 0
    )
    digits = re.findall(r"\d+", text)
    if month and len(digits) >= 2:
        day, year = sorted(digits[:2], key=len)
        parts = year, str(month), day
    elif found := _NUMERIC_DATE.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        a, b, c = found.groups()
        parts = (a, b, c) if len(a) == 4 else (c, b, a) if day_first else (c, a, b)
    else:  # Excel's day count; a number that could be a bare year is not taken for one
        serial = number(cell)
        is_serial = 61 <= serial < 80_000 and not 1850 <= serial <= 2100
        return int(serial) + _EXCEL_EPOCH - UNIX_EPOCH if is_serial else np.inf
    try:
        return datetime.date(*map(int, parts)).toordinal() - UNIX_EPOCH if 1800 < int(parts[0]) < 2200 else np.inf
    except (ValueError, OverflowError):
        return np.inf


def find_records(sheet: Sheet, patterns: Mapping[str, str], needed: list[set[str]], section: str) -> Records | None:
    """The rows under the first header that has one column of each set in `needed`."""
    for top, row in enumerate(sheet.cells[:60]):
        columns: dict[str, int] = {}
        for j, cell in enumerate(row):
            text = labels.words(re.sub(r"\(.*\)|[$€£]|(?<=[a-z])(?=[A-Z][a-z])", " ", str(cell)))
            if name := next((name for name, pattern in patterns.items() if re.fullmatch(pattern, text)), None):
                if name in columns and all(map(bool, (row[columns[name]], cell))) and len(columns) > 1:
                    raise LongviewError(
                        f"{sheet.place(top, j)} and {sheet.place(top, columns[name])} both look like the "
                        f"{name.replace('_', ' ')}. Rename or delete one of the two columns."
                    )
                columns[name] = j
        if all(options & set(columns) for options in needed):
            body = sheet.take(slice(top + 1, None))
            records = Records(
                body.take(_member_rows(body, row, columns)), columns, [str(cell).strip() for cell in row], section
            )
            if sheet.delimiter:
                beyond = records.sheet.cells[:, np.flatnonzero(row != "")[-1] + 1 :]
                records.reject(
                    distinct(beyond, lambda cell: bool(str(cell).strip()), bool).sum(axis=1) > 0,
                    "it has more fields than the header. Quote numbers and names that hold a comma.",
                )
            return records
    return None


def _member_rows(body: Sheet, header: Array, columns: dict[str, int]) -> Array:
    """All rows but blank ones, repeated headers, and the totals and notes that are plainly no member."""
    key = columns.get("sex", next(iter(columns.values())))
    keep = distinct(body.cells[:, key], lambda cell: labels.sex(cell) in ("male", "female"), bool)
    own = [columns[name] for name in ("age", "birth") if name in columns]
    for i in np.flatnonzero(~keep):
        row = body.cells[i]
        filled = [cell for cell in row if str(cell).strip()]
        ageless = not any(re.match(r"\s*\d", str(cell)) for cell in row[own])
        note = bool(filled) and re.match(r"[#*]|(source|note|generated|export|printed)", labels.plain(filled[0]))
        prose = len(filled) == 1 and len(str(filled[0]).split()) > 3
        aside = ageless and (note or prose or any(map(labels.is_total, filled)))
        aside = aside or (
            i == len(keep) - 1 and bool(filled) and bool(re.match("(grand )?total", labels.plain(filled[0])))
        )
        keep[i] = bool(filled) and not aside and list(row) != list(header)
    return keep


def refusal(problems: Sequence[Problem], key: str | None = None) -> LongviewError:
    first, *others = problems
    message = f"{first.place}, row {first.row}: {first.text}"
    if others:
        message += f" {len(others):,} more rows have problems: rows {listed([each.row for each in others], 20)}."
    return LongviewError(message, key)
