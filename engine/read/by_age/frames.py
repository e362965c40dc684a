"""Finds where a table lies in a sheet: its titles, its header rows and its body.

The body is found first, from its numbers, so that no word of the header needs to be known.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ...scenario.reading import Rule
from ..cells import labels
from ..cells.labels import filled, is_blank
from ..cells.numbers import distinct, is_number, statistic
from ..cells.tags import header_tags
from ..cells.vocabulary import meaning
from ..files.sheet import SPACE, Sheet
from ..layout import rows_named

SEARCHED_ROWS, MOST_HEADER_ROWS = 200, 7


@dataclass(frozen=True)
class Frame:
    """Where one table lies in its sheet.

    `title_rows` start with the nearest. `body` may hold notes and section rows among the data.
    """

    title_rows: list[int]
    header: list[int]
    body: Array


def names_dimension(cell: Any) -> str | None:
    """Gives the dimension, such as "age" or "year", that a header names with all its words."""
    return meaning(cell, "dimension") or meaning(cell, "dimension_alone")


def is_label(cell: Any) -> bool:
    """Whether a cell could be an age or a year."""
    return labels.age(cell) is not None or labels.year(cell) is not None


def row_text(row: Array, delimiter: str) -> str:
    """Joins a row's cells into the one line that a title was before it was split."""
    texts = [str(cell) if isinstance(cell, str) else labels.plain(cell) for cell in filled(row)]
    return (", " if delimiter == "," else " ").join(texts if delimiter == SPACE else dict.fromkeys(texts)).strip()


def is_axis(row: Array) -> bool:
    """Whether a row holds years, or rising ages, as along the top of a matrix."""
    cells = filled(row)
    years = [cell for cell in cells if labels.year(cell) is not None]
    ages = [group[0] for cell in cells if (group := labels.age(cell))]
    if any(is_number(cell) and not is_label(cell) for cell in cells) or bool(years) == bool(ages):
        return False
    if years:  # in a matrix with years down its side, the first cell is a year and the next are not
        return len(years) > 1 or is_blank(row[0]) or labels.year(row[0]) is None
    steps = np.diff(ages)
    regular = len(ages) >= 3 and (steps <= 10).all() and (steps > 0).mean() > 0.8
    return bool(regular and (labels.age(row[0]) is None or len(ages) >= 5))


def _key(row: Array) -> int | None:
    """The first column with an age or a year, if the row also holds another number."""
    key = next((j for j, cell in enumerate(row[:40]) if not is_blank(cell) and is_label(cell)), None)
    has_value = key is not None and any(is_number(cell) for j, cell in enumerate(row) if j != key)
    return key if has_value and not is_axis(row) else None


def _alike(one: Array, other: Array) -> bool:
    both = [(a, b) for a, b in zip(one[:60], other[:60], strict=True) if not is_blank(a) and not is_blank(b)]
    return sum(math.isinf(statistic(a)) == math.isinf(statistic(b)) for a, b in both) >= 0.7 * len(both) > 0


def _first_data_row(cells: Array, start: int) -> tuple[int, int] | None:
    """Its position, and its key column. A number in a title is told from data by the row that follows."""
    for i in range(start, min(start + SEARCHED_ROWS, len(cells))):
        if (key := _key(cells[i])) is None:
            continue
        # In a total's row, the age column holds a word, and what looks like an age is a value.
        key = next(
            (j for j in range(key) if labels.row_kind(cells[i, j]) and any(map(labels.age, cells[i : i + 60, j]))), key
        )
        below = (row for row in cells[i + 1 : i + 5] if len(set(filled(row))) > 1 or is_label(row[key]))
        following = next((row for row in below if not labels.row_kind(row[key])), None)
        if following is None:
            return i, key
        continued = is_label(following[key]) or (is_blank(following[key]) and any(map(is_number, following[key:])))
        if continued and _alike(cells[i], following):
            return i, key
    return None


def _first_numbers(cells: Array, start: int) -> tuple[int, int] | None:
    """For a table whose labels are not understood: the first of three rows that hold numbers."""
    rows = cells[start : start + SEARCHED_ROWS]
    numeric = [any(map(is_number, row)) and not is_axis(row) for row in rows]
    first = next((i for i in range(len(rows)) if all(numeric[i : i + 3])), None)
    return (
        None if first is None else (start + first, next(j for j, cell in enumerate(rows[first]) if not is_blank(cell)))
    )


def _continues_upwards(row: Array, key: int) -> bool:
    """A row above the first full one that is still data: all its values missing, a total, or an odd label."""
    values = [value for cell in row[key + 1 :] if math.isfinite(value := statistic(cell))]
    if is_axis(row) and labels.age(row[key]) is None:
        return False
    return (
        labels.age(row[key]) is not None
        or any(value % 1 for value in values)
        or bool(values and labels.row_kind(row[key]))
    )


def _spans_columns(row: Array, key: int, delimiter: str) -> bool:
    """Whether a row above the lowest header row is a header too, and not a title."""
    tagged = [header_tags(cell).says_something for cell in dict.fromkeys(filled(row))]
    if delimiter == SPACE:
        return all(tagged)
    return (
        is_blank(row[key]) or bool(names_dimension(row[key])) or is_axis(row) or sum(tagged) >= max(2, len(tagged) - 1)
    )


def _is_lone_text(row: Array, first_value: int) -> bool:
    """One text that stands over the whole table."""
    columns = [j for j, cell in enumerate(row) if not is_blank(cell)]
    return len({row[j] for j in columns}) <= 1 and min(columns, default=0) <= first_value


def _header_rows(sheet: Sheet, start: int, first: int, key: int) -> list[int]:
    values = [j for j, cell in enumerate(sheet.cells[first]) if j > key and is_number(cell)]
    header: list[int] = []
    for i in range(first - 1, max(start, first - MOST_HEADER_ROWS - 3) - 1, -1):
        row = sheet.cells[i]
        if header and sheet.rows[i + 1] - sheet.rows[i] > 2:
            break
        if _is_lone_text(row, min(values, default=key + 1)):
            if names_dimension(row[key]):
                header.insert(0, i)
        elif not header or _spans_columns(row, key, sheet.delimiter):
            if labels.is_note(filled(row)[0]) and str(filled(row)[0]).rstrip().endswith(":"):
                break
            header.insert(0, i)
        else:
            break
    return header


def _starts_table(row: Array, header: Array, key: int) -> bool:
    if is_axis(row) and len(filled(row)) > 1:
        return any(is_axis(header_row) for header_row in header) or len(filled(row)) > 2
    if len(set(filled(row))) < 2 or any(is_number(cell) and not is_label(cell) for cell in row):
        return False
    named = sum(header_tags(cell).measure is not None for cell in filled(row[key + 1 :]))
    repeated = any(list(row) == list(header_row) for header_row in header)
    return repeated or named >= 2 or "age" in map(names_dimension, row) or "\\" in str(row[key])


def _end(sheet: Sheet, labelled: Array, header: list[int], first: int, key: int) -> int:
    """Just after the last data row, if another table follows; otherwise the sheet's end."""
    for i in (first + np.flatnonzero(~labelled[first:])).tolist():
        if _starts_table(sheet.cells[i], sheet.cells[header], key) and labelled[i : i + SEARCHED_ROWS].any():
            end = first + int(np.flatnonzero(labelled[first:i]).max(initial=0)) + 1
            while end < i and labels.row_kind(sheet.cells[end, key]) and any(map(is_number, sheet.cells[end])):
                end += 1
            return end
    return len(sheet.cells)


def _frame(start: int, header: list[int], body: Array) -> Frame:
    above = [i for i in range(start, body[0] if len(body) else start) if i not in header]
    return Frame(above[::-1], header, body)


def _detected_frames(sheet: Sheet) -> Iterator[Frame]:
    start, labelled = 0, dict[int, Array]()
    while found := _first_data_row(sheet.cells, start) or (not start and _first_numbers(sheet.cells, start)):
        first, key = found
        while first > start and _continues_upwards(sheet.cells[first - 1], key):
            first -= 1
        if key not in labelled:
            labelled[key] = distinct(sheet.cells[:, key], is_label, bool)
        header = _header_rows(sheet, start, first, key)
        end = _end(sheet, labelled[key], header, found[0], key)
        yield _frame(start, header, np.arange(header[-1] + 1 if header else first, end))
        start = end


def _header_over(sheet: Sheet, first: int) -> list[int]:
    """The header of the rows that a reading names. If they start in the midst of a table, it is that table's."""
    header = _header_rows(sheet, 0, first, _key(sheet.cells[first]) or 0)
    if header and not any(_key(sheet.cells[i]) is not None for i in header):
        return header
    return next((frame.header for frame in _detected_frames(sheet) if first in frame.body), header)


def _as_ruled(sheet: Sheet, header: Array | None, rows: Array | None) -> Frame:
    if rows is None:
        rows = np.arange(0 if header is None else header.max(initial=-1) + 1, len(sheet.rows))
    chosen = _header_over(sheet, int(rows[0])) if header is None and len(rows) else []
    chosen = chosen if header is None else header.tolist()
    frame = _frame(0, chosen, np.setdiff1d(rows, chosen))
    # The rows of numbers that the reading passes over are no titles.
    titles = [i for i in frame.title_rows if i < max(chosen, default=0) or _key(sheet.cells[i]) is None]
    return replace(frame, title_rows=titles)


def find_frames(sheet: Sheet, rule: Rule) -> Iterator[Frame]:
    """Finds the tables stacked in a sheet, from the top, or the one that the reading gives."""
    ruled = rows_named(sheet, rule, "header"), rows_named(sheet, rule, "rows")
    if any(rows is not None for rows in ruled):
        yield _as_ruled(sheet, *ruled)
    else:
        yield from _detected_frames(sheet)
