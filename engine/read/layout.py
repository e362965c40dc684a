"""Finds the tables in a sheet and says what each column holds.

One description serves long tables, matrices either way round and two-row headers: some columns are dimensions
(age, year, sex), and the others hold values whose remaining dimensions are tags in their headers.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import LongviewError
from ..methods.lifetable import Array
from . import labels
from .files.sheet import SPACE, Sheet
from .labels import Tags
from .numbers import distinct, is_missing, number

SEARCHED_ROWS = 60


@dataclass(frozen=True)
class Block:
    """One table: its data rows, its dimension columns by name, its value columns' tags, and the text around it."""

    body: Sheet
    dimensions: dict[str, int]
    values: dict[int, Tags]
    titles: tuple[str, ...]
    headers: tuple[str, ...]


def _filled(row: Array) -> list[Any]:
    return [cell for cell in row if str(cell).strip()]


def _is_number(cell: Any) -> bool:
    return bool(np.isfinite(number(cell)))


def _is_header(row: Array) -> bool:
    cells = _filled(row)
    if len(cells) < 2:
        return row[0] == "" and len(row) == 2 and bool(cells) and labels.year(cells[0]) is not None
    if any(labels.dimension(cell) == "age" for cell in cells):
        return True
    if row[0] != "" and (labels.age(row[0]) or (labels.year(row[0]) and not all(map(labels.year, cells)))):
        return False
    years = sum(labels.year(cell) is not None for cell in cells)
    ages = [group[0] for cell in cells if (group := labels.age(cell))]
    enough = max(len(cells) - 4, len(cells) / 2)
    return years >= max(enough, 2) or (len(ages) >= max(enough, 3) and ages == sorted(set(ages)))


def _is_tag_row(row: Array) -> bool:
    """A second header row, such as the years above WHO's sexes."""
    tags = [labels.header_tags(cell) for cell in _filled(row[1:])]
    first = not str(row[0]).strip() or labels.dimension(row[0])
    return bool(first and tags) and all(tag.says_something and tag.exact and tag.age is None for tag in tags)


def _is_data(row: Array) -> bool:
    cells = _filled(row)
    return len(cells) > 1 and any(map(_is_number, cells))


def _find_header(sheet: Sheet) -> tuple[list[int], int] | None:
    """The header rows and the first data row."""
    rows = sheet.cells[:SEARCHED_ROWS]
    main = next((i for i, row in enumerate(rows) if _is_header(row)), None)
    if main is None:
        return None
    header, first = [main], main + 1
    while first < len(rows):
        named = any(labels.dimension(cell) == "age" for cell in rows[first])
        if named:  # what came before was a title, or an upper header row
            header = [first]
        elif _is_tag_row(rows[first]) and not (rows[first][0] == "" and any(map(labels.age, rows[first]))):
            header.append(first)
        elif _is_data(rows[first]) or labels.age(rows[first][0]):
            if not _is_header(rows[first]) or len(_filled(rows[first])) <= len(_filled(rows[header[-1]])):
                break
            header = [first]
        first += 1
    while header[0] > 0 and _is_tag_row(rows[header[0] - 1]):
        header.insert(0, header[0] - 1)
    return (header, first) if first < len(sheet.cells) else None


def _header_cells(sheet: Sheet, header: list[int], first: int) -> Array:
    cells = sheet.cells[header].copy()
    if sheet.delimiter == SPACE and len(_filled(cells[-1])) + 1 == len(_filled(sheet.cells[first])):
        cells[-1] = np.roll(cells[-1], 1)  # spaces cannot show an empty corner cell
    for row in cells[:-1]:  # merged cells keep their text in the first column only
        for j in range(1, len(row)):
            if row[j] == "" and cells[-1, j] != "" and not labels.dimension(row[j - 1]):
                row[j] = row[j - 1]
    return cells


def _mostly(cells: Array, test: Any) -> bool:
    sample = [cell for cell in cells[:: len(cells) // 200 + 1] if not is_missing(cell)]
    return bool(sample) and sum(bool(test(cell)) for cell in sample) > 0.6 * len(sample)


def _classify(header: Array, body: Array) -> tuple[dict[str, int], dict[int, Tags], list[str]]:
    dimensions: dict[str, int] = {}
    tagged: dict[int, Tags] = {}
    others: list[int] = []
    by_sex = any(labels.words(cell) in ("f", "w") for cell in header.ravel())
    for j, column in enumerate(header.T):
        texts = _filled(column)
        name = next(filter(None, map(labels.dimension, reversed(texts))), None)
        tags = Tags()
        for text in texts:
            tags = tags.over(Tags("male") if by_sex and labels.words(text) == "m" else labels.header_tags(text))
        if name and not (name == "population" and _mostly(body[:, j], _is_number)):
            dimensions.setdefault(name, j)
        elif tags.says_something:
            tagged[j] = tags
        else:
            others.append(j)
    if "period" in dimensions:
        dimensions.setdefault("year", dimensions.pop("period"))
    corner = []
    across = [j for j, tags in tagged.items() if tags.age or tags.year]
    ages_across = sum(tags.age is not None for tags in tagged.values()) > 1
    if ages_across and "age" in dimensions:
        others.append(dimensions.pop("age"))
    elif across and "age" not in dimensions and "year" in dimensions and not ages_across:
        others.append(dimensions.pop("year"))
    # A matrix's corner says anything or nothing, so the columns before its values are told by their content.
    beside = [j for j in [*others, *tagged] if across and not min(across) <= j <= max(across)]
    for j in sorted(beside, key=lambda j: (j > min(across), -j)):
        tests = {"year": labels.year} if ages_across else {"age": labels.age}
        for name, test in {**tests, "sex": lambda cell: not _is_number(cell) and labels.sex(cell)}.items():
            if name not in dimensions and "cohort" not in dimensions and _mostly(body[:, j], test):
                dimensions[name] = j
                tagged.pop(j, None)
                corner += [str(text) for text in _filled(header[:, j])]
                break
    if across and (ages_across or len(across) > 1):
        tagged = {j: tags for j, tags in tagged.items() if j in across}
    exact = {tags.measure for tags in tagged.values() if tags.exact}
    values = {j: t for j, t in tagged.items() if t.exact or (t.measure not in exact and (t.measure or not exact))}
    if not values:
        numeric = [j for j in others if j not in dimensions.values() and _mostly(body[:, j], _is_number)]
        named = [j for j in numeric if re.search(r"val(ue|eur)", labels.words(header[-1, j]))]
        if len(named or numeric) == 1:
            values = {(named or numeric)[0]: labels.header_tags(header[-1, (named or numeric)[0]])}
    return dimensions, values, corner


def find_blocks(sheet: Sheet) -> list[Block]:
    """The tables stacked in a sheet; none if it has no ages."""
    blocks: list[Block] = []
    used = np.flatnonzero((sheet.cells != "").any(axis=0))
    rest: Sheet | None = replace(sheet, cells=sheet.cells[:, : used[-1] + 1])
    while rest is not None and (found := _find_header(rest)):
        header, first = found
        cells = _header_cells(rest, header, first)
        body = rest.take(slice(first, None))
        dimensions, values, corner = _classify(cells, body.cells)
        key = dimensions.get("age", dimensions.get("year", dimensions.get("cohort")))
        if key is None or not values or not ("age" in dimensions or any(tags.age for tags in values.values())):
            break
        titles = [
            " ".join(map(str, _filled(rest.cells[i])))
            if rest.delimiter != ","
            else ", ".join(map(str, _filled(rest.cells[i])))
            for i in reversed(range(first))
            if i not in header
        ]
        keep, following = _data_rows(body, key, "age" in dimensions, list(values))
        _check_shape(body.take(keep), cells, list(values))
        names = tuple(labels.words(cell) for cell in cells[-1])
        blocks.append(Block(body.take(keep), dimensions, values, (*corner, *titles), names))
        if following is None:
            break
        tail = list(range(first + following, len(rest.rows)))
        repeats = any(_is_header(row) for row in rest.cells[tail[:4]])
        rest = rest.take(tail if repeats else [tail[0], *header, *tail[1:]])
    return blocks


def _data_rows(body: Sheet, key: int, by_age: bool, values: list[int]) -> tuple[Array, int | None]:
    """Which rows are data, passing over totals and footnotes; and the row at which a further table starts."""
    parse = labels.age if by_age else labels.year
    valid = distinct(body.cells[:, key], lambda cell: parse(cell) is not None, bool)
    last = np.flatnonzero(valid)[-1] if valid.any() else -1
    for i in np.flatnonzero(~valid).tolist():
        row = body.cells[i]
        cells = _filled(row)
        section = len(cells) == 1 and not labels.is_total(cells[0]) and labels.context_tags(str(cells[0])).sex
        if i < last and valid[:i].any() and (section or (_is_header(row) and not any(map(labels.is_total, cells)))):
            start = np.flatnonzero(valid[:i])[-1] + 1
            while start < i and _is_data(body.cells[start]) and not _is_tag_row(body.cells[start]):
                start += 1
            return np.flatnonzero(valid[:i]), int(i if section else start)
        numbers = [cell for cell in row[values] if _is_number(cell)]
        total = labels.is_total(row[key]) or (is_missing(row[key]) and any(map(labels.is_total, cells)))
        total = total or (i > last and bool(cells) and labels.is_total(cells[0]))
        note = bool(cells) and bool(re.match(r"[#*(]|(source|note|last|generated|export)", labels.plain(cells[0])))
        if numbers and not total and not note and not _is_tag_row(row):
            what = "an age. Write ages as 65, 65-69 or 85+" if by_age else "a year. Write years as 1990"
            raise LongviewError(
                f'{body.place(i, key)}: "{str(row[key])[:40]}" is not {what}, or delete the row. '
                "If Excel turned a label such as 1-4 into a date, format the column as text and type it again."
            )
    return np.flatnonzero(valid), None


def _check_shape(body: Sheet, header: Array, values: list[int]) -> None:
    """A row with more or fewer fields than the header would put numbers under the wrong names."""
    if not body.delimiter:
        return
    width = np.flatnonzero((header != "").any(axis=0))[-1] + 1
    if len(extra := np.argwhere(distinct(body.cells[:, width:], _is_number, bool))):
        row, column = extra[0][0], extra[0][1] + width
        raise LongviewError(
            f'{body.place(row, column)}: "{body.cells[row, column]}" lies beyond the last header. If numbers have '
            "decimal commas, separate the columns with semicolons; otherwise name the column or delete the cell."
        )
    if body.delimiter == SPACE and len(values) > 1 and len(short := np.flatnonzero(body.cells[:, max(values)] == "")):
        raise LongviewError(
            f"{body.place(short[0])} has fewer values than the header, and spaces cannot show which is missing. "
            'Write "." for a missing value.'
        )
