"""Lists the curves that a file's tables hold, each with its name, its date and the words that describe it."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ...scenario.reading import composed
from ..cells import labels
from ..cells.dates import date_in, order_shown
from ..cells.numbers import is_number
from ..cells.vocabulary import words
from ..files.sheet import Sheet, letters
from ..layout import Region
from .propose import ACROSS
from .terms import date_of, is_date, term, with_century

NEAR = 15  # how many rows above and below a table are read for its description
Places = tuple[Array, Array]  # the rows and the columns of some cells


@dataclass(frozen=True)
class Day:
    """A curve's date. Unless the file is `sure` of the order of day and month, the `label` is the cell's own text."""

    label: str
    date: datetime.date
    sure: bool


@dataclass(frozen=True)
class Series:
    """The cells of one curve. Those of one `name` differ only in their `day`.

    `heading` is what stands over its column or before its row. Stored readings choose a column by that.
    """

    sheet: Sheet
    region: Region
    terms: Places
    rates: Places
    heading: str
    name: str
    day: Day | None = None

    @property
    def runs_across(self) -> bool:
        return self.region.form == ACROSS

    @property
    def place(self) -> str:
        """Where the rates stand, for a message."""
        rows, columns = self.rates
        return self.sheet.place(rows[0]) if self.runs_across else f"{self.sheet.title}, column {letters(columns[0])}"


def has_treasury_labels(region: Region) -> bool:
    """Whether the terms are written as the US Treasury writes them."""
    return {"6 mo", "1 yr", "7 yr", "10 yr"} <= {words(column.header) for column in region.columns.values()}


def _days(sheet: Sheet, cells: Array, month_first: bool = False) -> dict[Any, Day]:
    """Reads the dates among some cells, all in the order that any of them proves, or else that the layout does."""
    orders = {cell: order_shown(with_century(cell)) for cell in set(cells)}
    proven = set(orders.values()) - {None, "either"} or ({"month-first"} if month_first else set())
    days = {}
    for cell, order in orders.items():
        own = {order} if order in proven else proven
        if date := date_of(cell, day_first=own != {"month-first"}, epoch=sheet.epoch):
            sure = order != "either" or len(proven) == 1
            days[cell] = Day(date.isoformat() if sure else str(cell).strip(), date, sure)
    return days


def _text(cells: Array) -> str:
    return " ".join(" ".join(map(str, labels.filled(cells))).split())


def _across(sheet: Sheet, region: Region) -> Iterator[Series]:
    columns, dated = np.array(region.all("rate")), region.first("date")
    days = {} if dated is None else _days(sheet, sheet.cells[region.rows, dated], has_treasury_labels(region))
    terms, naming = (np.full(len(columns), region.header[0]), columns), region.all("name")
    for row in region.rows:
        name, day = _text(sheet.cells[row, naming]), None if dated is None else days.get(sheet.cells[row, dated])
        if dated is not None and not day:
            name = _text(sheet.cells[row, [*naming, dated]])
        name = name or ("" if day else f"row {sheet.rows[row]}")
        yield Series(sheet, region, terms, (np.full(len(columns), row), columns), name, name, day)


def _down(sheet: Sheet, region: Region) -> Iterator[Series]:
    cells, dated, naming = sheet.cells, region.first("date"), region.all("name")
    headings = {j: region.columns[j].header for j in region.all("rate")}
    days = _days(sheet, np.array(list(headings.values()), object) if dated is None else cells[region.rows, dated])
    groups: dict[tuple[str, Day | None], list[int]] = {}
    for row in region.rows:
        day = None if dated is None else days.get(cells[row, dated])
        groups.setdefault((_text(cells[row, naming]), day), []).append(row)
    for j, heading in headings.items():
        own_day = days.get(heading) if dated is None else None
        heading = heading or f"column {letters(j)}"
        for (key, day), rows in groups.items():
            name = ", ".join(filter(None, [key, "" if own_day else heading]))
            terms, rates = ((np.array(rows), np.full(len(rows), column)) for column in (region.all("term")[0], j))
            yield Series(sheet, region, terms, rates, heading, name, own_day or day)


def _where(series: Series) -> str:
    """Tells apart curves of one name, by a title of their own and by their cells."""
    (rows, columns), numbers = series.rates, series.sheet.rows
    first, last = (f"{letters(columns[k])}{numbers[rows[k]]}" for k in (0, -1))
    return ", ".join([*(title[:60] for title in titles(series)[:1]), f"{first}:{last}"])


def _continues(earlier: Series, later: Series) -> bool:
    """Whether a curve goes on in a block further right, under the same headers, as a printed one does."""
    if earlier.sheet is not later.sheet or later.runs_across or later.terms[1][0] <= earlier.terms[1][-1]:
        return False
    last, first = term(earlier.sheet.cells[earlier.terms][-1]), term(later.sheet.cells[later.terms][0])
    if not (last and first and last.in_years == first.in_years and last.value < first.value):
        return False
    return headers(earlier, earlier.terms) == headers(later, later.terms)


def _joined(first: Places, second: Places) -> Places:
    return np.append(first[0], second[0]), np.append(first[1], second[1])


def _unwrapped(found: list[Series]) -> list[Series]:
    """Joins the blocks of each curve that is printed in several."""
    whole: list[Series] = []
    latest: dict[tuple[str, Day | None], int] = {}
    for series in found:
        k = latest.get((series.name, series.day))
        if k is not None and _continues(start := whole[k], series):
            whole[k] = replace(
                start, terms=_joined(start.terms, series.terms), rates=_joined(start.rates, series.rates)
            )
        else:
            latest[series.name, series.day] = len(whole)
            whole.append(series)
    return whole


def all_series(tables: list[tuple[Sheet, Region]]) -> list[Series]:
    """Lists every curve of these tables, with names that tell them apart."""
    several_sheets = len({sheet.title for sheet, _ in tables}) > 1
    found = []
    for sheet, region in tables:
        if not len(region.rows) or (region.form != ACROSS and not region.all("term")):
            continue
        for series in (_across if region.form == ACROSS else _down)(sheet, region):
            parts = [series.name, sheet.name or sheet.file] if several_sheets or not series.name else [series.name]
            found.append(replace(series, name=composed(", ".join(filter(None, parts)))))
    found = _unwrapped(found)
    counts = Counter((series.name, series.day) for series in found)
    return [
        replace(series, name=composed(f"{series.name} ({_where(series)})"))
        if counts[series.name, series.day] > 1
        else series
        for series in found
    ]


def _is_title(row: Array) -> bool:
    return len(set(labels.filled(row))) <= 2 and not any(map(is_number, labels.filled(row)))


def titles(series: Series) -> list[str]:
    """Gives the lines of text above a curve's table, nearest first, as far as the table before it."""
    cells, region = series.sheet.cells, series.region
    first, found = min([*region.header, region.rows[0]]), []
    for row in cells[max(first - NEAR, 0) : first][::-1]:
        if _is_title(row):
            found.append(_text(np.array(list(dict.fromkeys(row)), object)))
        elif not series.runs_across and any(is_number(cell) for cell in row[series.terms[1][:1]]):
            break
    return found


def notes(series: Series) -> list[str]:
    """Gives the lines of text below a curve's table, unless another table follows, whose titles they may be."""
    below = series.sheet.cells[series.region.rows[-1] + 1 :][:NEAR]
    return [_text(row) for row in below] if all(map(_is_title, below)) else []


def headers(series: Series, places: Places) -> str:
    """Gives the words at the head of a curve's terms or rates: before them in their row, or over them."""
    cells, (rows, columns) = series.sheet.cells, places
    if series.runs_across:
        line = cells[rows[0], : columns[0]]
    else:
        first = series.region.rows[0]
        top = min([*series.region.header, first])
        line = np.append(cells[top:first, columns[0]], cells[rows[0], series.region.all("name")])
    return _text(np.array([cell for cell in line if isinstance(cell, str) and not is_date(cell)], object))


def date_stated(series: Series) -> datetime.date | None:
    """Gives the date of a curve, from its own cell, its header, a title or the file's name."""
    if series.day:
        return series.day.date if series.day.sure else None
    name = re.sub(r"(?<!\d)(20\d\d)(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", series.sheet.file)
    return next(filter(None, map(date_in, [series.heading, *titles(series), series.sheet.name, name])), None)
