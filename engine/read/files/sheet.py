"""Defines a file and a sheet of its cells, and names the places in a sheet as Excel does."""

import datetime
import hashlib
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...errors import LongviewError
from ...methods.lifetable import Array

SPACE = " "
UNCALCULATED = "#UNCALCULATED"
EPOCH_1900, EPOCH_1904 = datetime.date(1899, 12, 30), datetime.date(1904, 1, 1)  # the days that Excel counts from
UN_FILE_NAME = re.compile(r"WPP\d{4}_Life_Table_Abridged", re.IGNORECASE)
ZERO_AS_DATE = datetime.time()  # what a cell holds that Excel shows as 00/01/1900


@dataclass(frozen=True)
class File:
    name: str
    content: bytes

    @cached_property
    def digest(self) -> str:
        """This hash identifies the file. The name counts too, since it can hold the sex or the measure."""
        return hashlib.sha256(self.name.encode("utf-8", "replace") + b"\0" + self.content).hexdigest()


@dataclass(frozen=True)
class Sheet:
    """A sheet is a grid of `cells`, which hold text, and a workbook's numbers and dates.

    Empty rows are left out, so `rows` has the row numbers that the user sees. A column's position gives its letter.
    `percent` is true where a number is formatted as a percentage. `swallowed` lists the rows in which a stray quotation
    mark took in other records, each with the number of further lines. `problem` says what an archive's member is, when
    it is not a table; such a sheet has no cells. `filtered` is true of each row that a filter hides, `folded` of
    each that is hidden by hand or by an outline, and `stale` of each formula whose stored result the workbook itself
    marks as out of date. `epoch` is the day from which the workbook counts its dates.
    """

    file: str
    name: str
    cells: Array
    rows: Array
    delimiter: str = ""
    hidden: bool = False
    percent: Array | None = None
    swallowed: tuple[tuple[int, int], ...] = ()
    problem: str = ""
    filtered: Array | None = None
    stale: Array | None = None
    folded: Array | None = None
    epoch: datetime.date = EPOCH_1900

    @property
    def title(self) -> str:
        return f'{self.file}, sheet "{self.name}"' if self.name else self.file

    def place(self, row: int, column: int | None = None) -> str:
        return place(self.title, int(self.rows[row]), column)

    def take(self, rows: Any) -> "Sheet":
        marks = {name: getattr(self, name) for name in ("percent", "filtered", "folded", "stale")}
        taken = {name: mark[rows] for name, mark in marks.items() if mark is not None}
        return replace(self, cells=self.cells[rows], rows=self.rows[rows], **taken)


def letters(column: int) -> str:
    """Name a column as Excel does: 0 is "A" and 26 is "AA"."""
    name, number = "", column + 1
    while number:
        number, rest = divmod(number - 1, 26)
        name = chr(ord("A") + rest) + name
    return name


def place(title: str, row: int, column: int | None) -> str:
    return f"{title}, row {row}" if column is None else f"{title}, row {row}, column {letters(column)}"


def too_large(name: str, what: str) -> LongviewError:
    if UN_FILE_NAME.match(name):
        return LongviewError(
            f"{name} holds the UN's tables of every country, and is too large to be read whole. Choose the country, "
            "and drop this file alone on the Data page. Or run: longview fetch COUNTRY --file FILE"
        )
    return LongviewError(f"{name} is too large: the limit is {what}. Remove what is not needed, or split the file.")
