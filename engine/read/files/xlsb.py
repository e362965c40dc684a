"""Finds the marks of a binary workbook (.xlsb), from its records as [MS-XLSB] numbers them."""

import datetime
from collections.abc import Iterator
from struct import pack, unpack_from

from .marks import Marks, percent_styles
from .packing import Packing
from .sheet import EPOCH_1900, EPOCH_1904

ROW, FORMAT, STYLE, SHEET, MERGED, BEGIN_CELL_STYLES, END_CELL_STYLES = 0, 44, 47, 156, 176, 617, 618
SHEET_SETTINGS, BOOK_SETTINGS, CALCULATION, FILTER, FILTER_COLUMN = 147, 153, 157, 161, 163
BLANK = 1
VALUES = range(2, 12)
FORMULAS = range(8, 12)
ERRORS = (3, 11)
ROW_HIDDEN = 0x10


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(content):
        kind, position = _number(content, position)
        size, position = _number(content, position)
        yield kind, content[position : position + size]
        position += size


def _number(content: bytes, position: int) -> tuple[int, int]:
    """Read a number that has seven bits to a byte, lowest first, and return it with the position after it."""
    number = 0
    for index in range(4):
        byte = content[position + index]
        number |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            break
    return number, position + index + 1


def _string(record: bytes, position: int) -> tuple[str, int]:
    end = position + 4 + 2 * unpack_from("<I", record, position)[0]
    return record[position + 4 : end].decode("utf-16-le", "replace"), end


def sheet_links(workbook: bytes) -> dict[str, str]:
    """Find the id of each sheet's part, by the sheet's name."""
    links = {}
    for kind, record in _records(workbook):
        if kind == SHEET:
            link, position = _string(record, 8)
            links[_string(record, position)[0]] = link
    return links


def recalculates(workbook: bytes) -> bool:
    """Say whether the workbook asks for all its formulas to be calculated on opening."""
    return any(kind == CALCULATION and len(record) > 24 and record[24] & 1 for kind, record in _records(workbook))


def epoch(workbook: bytes) -> datetime.date:
    """Find the day from which the workbook counts its dates."""
    from_1904 = any(kind == BOOK_SETTINGS and record[0] & 1 for kind, record in _records(workbook))
    return EPOCH_1904 if from_1904 else EPOCH_1900


def is_filtered(table: bytes) -> bool:
    """Say whether a range that is formatted as a table is filtered by any of its columns."""
    return any(kind == FILTER_COLUMN for kind, _ in _records(table))


def read_percent_styles(styles: bytes) -> set[int]:
    formats: dict[int, str] = {}
    format_of_style: list[int] = []
    for kind, record in _records(styles):
        if kind == FORMAT:
            formats[unpack_from("<H", record)[0]] = _string(record, 2)[0]
        elif kind == BEGIN_CELL_STYLES:
            format_of_style = []  # those so far were named styles, which cells do not refer to
        elif kind == STYLE:
            format_of_style.append(unpack_from("<H", record, 2)[0])
        elif kind == END_CELL_STYLES:
            break
    return percent_styles(format_of_style, formats)


def prepare(sheet: bytes, styles: set[int], recalculates: bool) -> tuple[bytes, Marks]:
    """Return the sheet for calamine to read, and its marks."""
    marks = _read_marks(sheet, styles, recalculates)
    if marks.is_mostly_empty:
        marks.packing = Packing()
        sheet = b"".join(_packed(sheet, marks.packing))
    return sheet, marks


def _read_marks(sheet: bytes, styles: set[int], recalculates: bool) -> Marks:
    marks, row = Marks(), 0
    for kind, record in _records(sheet):
        if kind == ROW:
            row = unpack_from("<I", record)[0]
            if record[11] & ROW_HIDDEN:
                marks.hidden_rows.append(row)
        elif kind in VALUES:
            column, style = unpack_from("<IH", record)
            marks.add_cell(row, column, style in styles)
            if kind in ERRORS:
                marks.add_error(row, column, record[8])
            if recalculates and kind in FORMULAS:
                marks.stale_cells.append((row, column))
        elif kind == FILTER or (kind == SHEET_SETTINGS and record[2] & 1):
            marks.has_filter = True
        elif kind == MERGED:
            top, bottom, left, right = unpack_from("<4I", record)
            marks.merged.append(((top, left), (bottom, right)))
    return marks


def _packed(sheet: bytes, packing: Packing) -> Iterator[bytes]:
    """Give the sheet's records with each value in its packed place, under new records for the rows."""
    row = 0
    for kind, record in _records(sheet):
        if kind == ROW:
            row = unpack_from("<I", record)[0]
        elif kind in VALUES:
            new_row, new_column = packing.move(row, unpack_from("<I", record)[0])
            if new_column == 0:
                yield _record(ROW, pack("<I13x", new_row))
            yield _record(kind, pack("<I", new_column) + record[4:])
        elif kind != BLANK:
            yield _record(kind, record)


def _record(kind: int, content: bytes) -> bytes:
    return _written_number(kind) + _written_number(len(content)) + content


def _written_number(number: int) -> bytes:
    """Write a number as `_number` reads it."""
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _written_number(number >> 7)
