"""Reads factors as they are pasted from a spreadsheet: ages down the side, and a column for each sex or month."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import LongviewError
from ..methods.lifetable import MAX_AGE
from ..read.cells.labels import sex_word
from ..read.cells.numbers import is_missing, number
from .tables import UNISEX

LONGEST = 20_000  # characters; the text is kept in the link
MOST_HEADINGS = 3  # lines
USUAL_COLUMNS = ("male", "female", UNISEX)
YEARS_AND_MONTHS = re.compile(
    r"(\d{1,3})\s*(?:y|yrs?|years?)\.?(?:[\s,]*(?:and\s*)?(\d{1,2})\s*(?:m|mths?|months?)?\.?)?"
)
YEAR_HEADING = re.compile(r"(19|20)\d\d")
SEX_LETTERS = ({"m": "male", "f": "female"}, {"m": "male", "w": "female"}, {"h": "male", "f": "female"})
# Headings of tables that would be misread, with what to do about each.
UNUSABLE = {
    r"next birthday": "The ages are next birthday. Take one off each, since the factors are for exact ages.",
    r"(years|months) (early|late|before|after)": "The table goes by the time from the normal age. Give ages instead.",
    r"\t(sex|gender)(\t|$)": "The table has a column for the sex. Give each sex a column of factors instead.",
}
MONTH_HEADING = re.compile(r"\+?(\d{1,2})(?:\s*(?:m|mths?|months?))?")


@dataclass(frozen=True)
class Entry:
    """One pasted number, from this `line`. The age is in `months`, and `sex` is empty where the table does not say."""

    line: int
    sex: str
    months: int
    value: float
    in_percent: bool


@dataclass(frozen=True)
class Pasted:
    """The numbers of a pasted table. With `order_assumed`, no heading said which of its columns is for which sex.

    With `says_reduction`, a heading calls them reductions.
    """

    entries: tuple[Entry, ...]
    order_assumed: bool
    says_reduction: bool = False


@dataclass(frozen=True)
class _Column:
    sex: str = ""
    month: int = 0
    in_percent: bool = False


Row = tuple[int, list[str]]  # a line's number, and its cells


def _quoted(cell: str) -> str:
    return f"“{cell[:40]}”"


def _rows(text: str) -> list[Row]:
    """Parts the lines at tabs, as Excel writes them, or else at semicolons, commas or spaces."""
    lines = [(k, line) for k, line in enumerate(text.splitlines(), 1) if line.strip("\t; ")]
    if "\t" in text or ";" in text:
        separator = "\t" if "\t" in text else ";"
    elif all(re.match(r"[^,\d]*,|\s*\d+,(?!\d+\s)", line) for _, line in lines):
        separator = ","
    else:
        separator, lines = r"\s+(?![\s%])", [(k, line.strip()) for k, line in lines]
    rows = [(k, [cell.strip().strip('"') for cell in re.split(separator, line)]) for k, line in lines]
    used = sorted({j for _, cells in rows for j, cell in enumerate(cells) if cell})
    return [(k, [cells[j] if j < len(cells) else "" for j in used]) for k, cells in rows]


def _number(cell: str) -> float:
    """No factor runs to thousands, so a comma is always a decimal mark."""
    return number(cell, "," if "," in cell else ".")


def _age(line: int, cell: str) -> int:
    """Reads an age in months, from 60, 60.25 or 60y 3m."""
    months = 12 * _number(cell)
    if (found := YEARS_AND_MONTHS.fullmatch(cell.lower())) and int(found[2] or 0) < 12:
        months = 12 * int(found[1]) + int(found[2] or 0)
    if not 0 <= months <= 12 * MAX_AGE or "%" in cell:
        raise LongviewError(
            f"Line {line}: {_quoted(cell)} is not an age. Start the line with one, such as 60 or 60y 3m."
        )
    if abs(months - round(months)) > 0.05:
        raise LongviewError(
            f"Line {line}: the age {_quoted(cell)} is not a whole number of months. Write it as 60y 3m or as 60.25."
        )
    return round(months)


def _sex(heading: str) -> str:
    named = heading.replace("%", "").strip(" ,()")
    found = {UNISEX if word.lower() == UNISEX else sex_word(word) for word in (named, *re.findall(r"\w{3,}", named))}
    sexes = {UNISEX if sex == "total" else sex for sex in found if sex}
    return UNISEX if len(sexes) > 1 else next(iter(sexes), "")


def _columns(line: int, headings: Sequence[str], title_sex: str) -> list[_Column]:
    """Says what each column of factors holds, from its heading."""
    months = [int(found[1]) for heading in headings if (found := MONTH_HEADING.fullmatch(heading.lower()))]
    if len(months) == len(headings) > 1:
        if max(months) > 11:
            raise LongviewError(f"Line {line}: {max(months)} is not a month of age. Head the columns 0 to 11.")
        return [_Column(title_sex, month) for month in months]
    letters = [heading.lower() for heading in headings]
    coded = next((codes for codes in SEX_LETTERS if set(codes) <= set(letters)), {})
    columns = [
        _Column(coded.get(heading.lower()) or _sex(heading) or title_sex, 0, "%" in heading) for heading in headings
    ]
    for heading, column in zip(headings, columns, strict=True):
        if len(columns) > 1 and not column.sex:
            raise LongviewError(
                f"Line {line}: the heading {_quoted(heading)} names no sex. Head the columns Men, Women or Unisex, "
                "or paste only the ages and one column."
            )
    return columns


def _unheaded(count: int) -> list[_Column]:
    if count > len(USUAL_COLUMNS):
        raise LongviewError(
            f"There are {count} columns of factors, and no headings. Paste their headings too: Men, Women and Unisex, "
            "or the months 0 to 11."
        )
    return [_Column()] if count == 1 else [_Column(sex) for sex in USUAL_COLUMNS[:count]]


def _entries(row: Row, columns: Sequence[_Column], has_months: bool) -> Iterator[Entry]:
    line, (age, *cells) = row
    months = _age(line, age)
    if has_months:
        month, *cells = cells
        if not month.isdecimal() or int(month[:3]) > 11:
            raise LongviewError(f"Line {line}: {_quoted(month)} is not a month of age. Use 0 to 11.")
        months += int(month)
    for cell, column in zip(cells, columns, strict=True):
        if is_missing(cell):
            continue
        if not math.isfinite(value := _number(cell)):
            raise LongviewError(f"Line {line}: {_quoted(cell)} is not a number. Correct it, or leave it empty.")
        value /= 100 if column.in_percent and "%" not in cell else 1
        yield Entry(line, column.sex, months + column.month, value, column.in_percent or "%" in cell)


def _check_each_once(entries: Sequence[Entry]) -> None:
    first: dict[tuple[str, int], Entry] = {}
    for entry in entries:
        earlier = first.setdefault((entry.sex, entry.months), entry)
        if earlier is not entry and earlier.line == entry.line:
            raise LongviewError("Two columns are for the same sex and month. Paste only one of them.")
        if earlier is not entry:
            raise LongviewError(f"Lines {earlier.line} and {entry.line} are for the same age. Keep one of them.")


def _is_heading(cells: Sequence[str]) -> bool:
    """A first line with a mistyped age still has factors beside it, and must not be passed over as a heading."""
    if cells[0][:1].isdigit():
        return False
    numbers = [cell for cell in cells[1:] if math.isfinite(_number(cell))]
    are_months = len(numbers) > 1 and all(map(MONTH_HEADING.fullmatch, numbers))
    return are_months or all(map(YEAR_HEADING.fullmatch, numbers))


def _ages_down(rows: list[Row]) -> list[Row]:
    """Turns a table whose ages run along its first line. Its lines are then numbered as its columns were."""
    corner, *along = rows[0][1]
    ages = [_number(cell) for cell in along]
    if corner[:1].isdigit() or len(ages) < 2 or not all(12 <= age <= MAX_AGE and age % 1 == 0 for age in ages):
        return rows
    if any(cells[0][:1].isdigit() for _, cells in rows[1:]) or (np.diff(ages) <= 0).any():
        return rows
    return list(enumerate(map(list, zip(*(cells for _, cells in rows), strict=True)), 1))


def _headings(above: Sequence[Row]) -> tuple[list[str], str]:
    """Gives each column's heading, from all the lines that head several columns, and the words of any titles."""
    *earlier, (_, (corner, *headings)) = above
    titles = [corner]
    for _, cells in earlier:
        if sum(map(bool, cells[1:])) > 1:
            headings = [f"{upper} {lower}".strip() for upper, lower in zip(cells[1:], headings, strict=True)]
        else:
            titles += cells
    return headings, " ".join(titles)


def read_pasted(text: str) -> Pasted:
    """Reads pasted factors, or names the line and the cell that cannot be read.

    >>> [(entry.sex, entry.months, entry.value) for entry in read_pasted("Age\\tWomen\\n60y 3m\\t75,0%").entries]
    [('female', 723, 0.75)]
    """
    if len(text) > LONGEST:
        raise LongviewError(f"This has {len(text):,} characters, and the most is {LONGEST:,}. Paste fewer ages.")
    rows = _rows(text)
    if not rows or len(rows[0][1]) < 2:
        raise LongviewError("There is only one column. Paste the ages, with the factors beside them.")
    above: list[Row] = []
    rows = _ages_down(rows)
    while rows and len(above) < MOST_HEADINGS and _is_heading(rows[0][1]):
        above.append(rows.pop(0))
    said = "\n".join("\t".join(cells) for _, cells in above).lower()
    for pattern, message in UNUSABLE.items():
        if re.search(pattern, said, re.MULTILINE):
            raise LongviewError(message)
    line, (headings, titles) = (above[-1][0], _headings(above)) if above else (0, ([], ""))
    has_months = len(headings) > 1 and headings[0].lower() in ("month", "months")
    title_sex = _sex(titles)
    if any(headings):
        columns = _columns(line, headings[has_months:], title_sex)
    else:
        columns = _unheaded(len(rows[0][1]) - 1 if rows else 1)
        columns = [_Column(title_sex)] if len(columns) == 1 else columns
    entries = tuple(entry for row in rows for entry in _entries(row, columns, has_months))
    if not entries:
        raise LongviewError("No line has an age with a factor beside it. Paste the ages and the factors together.")
    _check_each_once(entries)
    return Pasted(entries, not any(headings) and len(columns) > 1, "reduction" in said and "factor" not in said)
