"""Finds the marks of an Excel 95 to 2003 workbook (.xls), from its records as [MS-XLS] numbers them.

calamine reads every sheet on opening, and sets memory aside by the counts that records claim. So they are checked here.
"""

import datetime
from collections.abc import Iterator
from struct import pack_into, unpack_from

from .archives import Member
from .compound import CompoundFile
from .marks import Marks, percent_styles
from .packing import Packing
from .refusals import NotATable, locked_workbook
from .sheet import EPOCH_1900, EPOCH_1904

END, PASSWORD, SHEET, FORMAT, STYLE, STRINGS, DIMENSIONS = 0x0A, 0x2F, 0x85, 0x41E, 0xE0, 0xFC, 0x200
FORMULA, BOOLEAN_OR_ERROR, SEVERAL_NUMBERS = 0x06, 0x205, 0xBD
VALUES = {FORMULA, BOOLEAN_OR_ERROR, 0x203, 0x27E, 0xFD, 0x204, 0xD6}
DATE_SYSTEM, NOT_CALCULATED, ROW = 0x22, 0x5E, 0x208
FILTERS = {0x9B, 0x9D}
ROW_HIDDEN = 0x20
EXCEL_97 = 0x600
MOST_ROWS, MOST_COLUMNS = 65_536, 256
OTHER_KINDS = {"WordDocument": "a Word document", "PowerPoint Document": "a PowerPoint presentation"}


def prepare(member: Member) -> tuple[bytes, list[Marks]]:
    """Return the workbook for calamine to read, and the marks of each sheet in the workbook's order."""
    compound = CompoundFile(member.content)
    name = _stream_name(member, compound)
    stream = compound.stream(name)
    starts, styles, epoch = _read_globals(member.title, stream)
    if len(set(starts)) < len(starts):
        raise ValueError("two sheets in one place")
    sheets = [_sheet_marks(stream, start, styles, epoch) for start in starts]
    if not any(marks.is_mostly_empty for marks in sheets):
        return member.content, sheets
    packed = bytearray(stream)
    for start, marks in zip(starts, sheets, strict=True):
        if marks.is_mostly_empty:
            marks.packing = _pack(stream, start, packed)
    return compound.with_stream(name, bytes(packed)), sheets


def _stream_name(member: Member, compound: CompoundFile) -> str:
    if "EncryptedPackage" in compound.names:
        raise locked_workbook(member.title)
    # A document may have a workbook embedded in it, and the reverse; the outer one is listed first.
    for name in compound.names:
        if name in OTHER_KINDS:
            raise NotATable(member.title, OTHER_KINDS[name])
        if name.lower() in ("workbook", "book"):
            return "Workbook" if "Workbook" in compound.names else name
    if member.title.lower().endswith(".xls") or member.path.lower().endswith(".xls"):
        raise ValueError("no workbook stream")
    raise NotATable(member.title, "a binary file")


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    while True:
        kind, size = unpack_from("<2H", stream, position)
        if kind == END:
            return
        yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size


def _read_globals(title: str, stream: bytes) -> tuple[list[int], set[int], datetime.date]:
    """Find where each sheet starts, the styles that are percentages, and the day from which dates are counted."""
    starts, format_of_style, formats, epoch = [], [], {}, EPOCH_1900
    version = unpack_from("<H", stream, 4)[0]
    for kind, record in _records(stream, 0):
        if kind == PASSWORD:
            raise locked_workbook(title)
        if kind == SHEET:
            starts.append(unpack_from("<I", record)[0])
        elif kind == STYLE:
            format_of_style.append(unpack_from("<H", record, 2)[0])
        elif kind == FORMAT:
            formats[unpack_from("<H", record)[0]] = _format_code(record, version)
        elif kind == DATE_SYSTEM and record[0]:
            epoch = EPOCH_1904
        elif kind == STRINGS and unpack_from("<I", record, 4)[0] > len(stream):
            raise ValueError("more strings than the file holds")
    return starts, percent_styles(format_of_style, formats), epoch


def _format_code(record: bytes, version: int) -> str:
    if version < EXCEL_97:
        return record[3:].decode("latin-1")
    return record[5:].decode("utf-16-le" if record[4] & 1 else "latin-1", "replace")


def _sheet_marks(stream: bytes, start: int, styles: set[int], epoch: datetime.date) -> Marks:
    marks, is_stale = Marks(epoch=epoch), False
    for kind, record in _records(stream, start):
        if kind in VALUES:
            row, column, style = unpack_from("<3H", record)
            marks.add_cell(row, column, style in styles)
            if kind == BOOLEAN_OR_ERROR and record[7]:
                marks.add_error(row, column, record[6])
            elif kind == FORMULA and record[6] == 2 and record[12:14] == b"\xff\xff":
                marks.add_error(row, column, record[8])
            if is_stale and kind == FORMULA:
                marks.stale_cells.append((row, column))
        elif kind == SEVERAL_NUMBERS:
            row, first = unpack_from("<2H", record)
            for index in range((len(record) - 6) // 6):
                marks.add_cell(row, first + index, unpack_from("<H", record, 4 + 6 * index)[0] in styles)
        elif kind == DIMENSIONS:
            _check_dimensions(record)
        elif kind == ROW and record[12] & ROW_HIDDEN:
            marks.hidden_rows.append(unpack_from("<H", record)[0])
        elif kind in FILTERS:
            marks.has_filter = True
        elif kind == NOT_CALCULATED:  # comes before the cells
            is_stale = True
    return marks


def _pack(stream: bytes, start: int, packed: bytearray) -> Packing:
    """Write the packed place of each of a sheet's values into `packed`, which is a copy of the stream."""
    packing, end = Packing(), start
    for kind, record in _records(stream, start):
        begin, end = end + 4, end + 4 + len(record)
        if kind in VALUES:
            pack_into("<2H", packed, begin, *packing.move(*unpack_from("<2H", record)))
        elif kind == SEVERAL_NUMBERS:
            (row, first), count = unpack_from("<2H", record), (len(record) - 6) // 6
            row, first = packing.move(row, first, count)
            pack_into("<2H", packed, begin, row, first)
            pack_into("<H", packed, end - 2, first + count - 1)
        elif kind == DIMENSIONS:
            packed[begin:end] = bytes(len(record))
    return packing


def _check_dimensions(record: bytes) -> None:
    top, below, left, beyond = unpack_from("<2I2H" if len(record) > 10 else "<4H", record)
    if max(top, below) > MOST_ROWS + 1 or max(left, beyond) > MOST_COLUMNS + 1:
        raise ValueError("a sheet larger than the format allows")
