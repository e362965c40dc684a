"""Reads workbooks. calamine reads Excel's values; what it passes over comes from the marks of each format."""

import io
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from ...errors import LongviewError
from ...methods.lifetable import Array
from . import compound, xls
from .archives import ZIP, Member, entry_path, open_zip, read_entry
from .budget import Budget
from .marks import Marks, apply_marks, with_traps
from .ods import read_ods
from .package import repack
from .refusals import NotATable, damaged_workbook, locked_workbook
from .scattered import Cells, gather
from .sheet import Sheet

# What the parsers raise on damage. SyntaxError is the base of the XML parser's error.
FAULTS = (CalamineError, SyntaxError, ValueError, LookupError, OverflowError, RecursionError, OSError, struct.error)
OTHER_KINDS = {"word/": "a Word document", "ppt/": "a PowerPoint presentation"}


def is_office_file(content: bytes) -> bool:
    """Say whether a member is an Office document. A plain zip archive would have been unpacked by now."""
    return content.startswith((*ZIP, compound.SIGNATURE))


def read_workbook(member: Member, budget: Budget) -> list[Sheet]:
    """Return the worksheets of an xlsx, xlsb, xls or ods file, or refuse it as damaged, locked or of another kind."""
    with _refusing_damage(member.title):
        if member.content.startswith(compound.SIGNATURE):
            return _read_xls(member, budget)
        archive = open_zip(member)
        paths = [entry_path(entry).lower() for entry in archive.infolist()]
        if "content.xml" in paths:
            return _read_open_document(member, archive, budget)
        if any(path.startswith("xl/") for path in paths):
            return _read_package(member, archive, budget)
        kinds = (what for folder, what in OTHER_KINDS.items() if any(path.startswith(folder) for path in paths))
        raise NotATable(member.title, next(kinds, "a document"))


@contextmanager
def _refusing_damage(title: str) -> Iterator[None]:
    try:
        yield
    except LongviewError:
        raise
    except PasswordError:
        raise locked_workbook(title) from None
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if isinstance(error, FAULTS) or type(error).__name__ == "PanicException":
            raise damaged_workbook(title) from None
        raise


def _read_open_document(member: Member, archive: zipfile.ZipFile, budget: Budget) -> list[Sheet]:
    def part(path: str) -> bytes:
        return read_entry(member.title, archive, archive.getinfo(path), budget)

    if b"encryption-data" in part("META-INF/manifest.xml"):
        raise locked_workbook(member.title)
    if "mimetype" in archive.namelist() and b"spreadsheet" not in part("mimetype"):
        raise NotATable(member.title, "an OpenDocument text or presentation")
    return read_ods(member.file, part("content.xml"), budget)


def _read_xls(member: Member, budget: Budget) -> list[Sheet]:
    content, marks = xls.prepare(member)
    # calamine holds all of this format's sheets at once.
    budget.check_grid(1, sum(height * width for height, width in (sheet.rectangle for sheet in marks)))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return _read_sheets(member, book, dict(zip(book.sheet_names, marks, strict=True)), budget)


def _read_package(member: Member, archive: zipfile.ZipFile, budget: Budget) -> list[Sheet]:
    stream, marks = repack(member, archive, budget)
    with stream:
        book = CalamineWorkbook.from_filelike(stream)
    return _read_sheets(member, book, marks, budget)


def _read_sheets(member: Member, book: CalamineWorkbook, marks: dict[str, Marks], budget: Budget) -> list[Sheet]:
    if len(set(book.sheet_names)) < len(book.sheet_names):
        raise ValueError("two sheets of one name")
    sheets = []
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        # calamine allocates the whole rectangle, and ends the process if it cannot.
        budget.check_grid(*marks[about.name].rectangle)
        parts = _read_sheet(member.file, book.get_sheet_by_name(about.name), marks[about.name], budget)
        hidden = about.visible != SheetVisibleEnum.Visible
        sheets += [replace(with_traps(part, marks[about.name]), hidden=hidden) for part in parts]
    return sheets


def _read_sheet(file: str, worksheet: CalamineSheet, marks: Marks, budget: Budget) -> list[Sheet]:
    marks.merged += worksheet.merged_cell_ranges or []
    height, width = (0, 0) if worksheet.end is None else (worksheet.end[0] + 1, worksheet.end[1] + 1)
    if packing := marks.packing:
        values = packing.values(_cells(worksheet, height, width))
        cells = Cells(np.asarray(packing.rows), np.asarray(packing.columns), values)
        return gather(file, worksheet.name, cells, marks, budget)
    budget.add_grid(height, width)
    grid = _cells(worksheet, height, width)
    return [Sheet(file, worksheet.name, grid, np.arange(1, height + 1), percent=apply_marks(grid, marks))]


def _cells(worksheet: CalamineSheet, height: int, width: int) -> Array:
    values = chain.from_iterable(worksheet.to_python(skip_empty_area=False))
    return np.fromiter(values, dtype=object, count=height * width).reshape(height, width)
