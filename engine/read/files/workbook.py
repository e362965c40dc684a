"""Workbooks."""

import io
import re
import zipfile
import zlib

import numpy as np

from ...errors import LongviewError
from .sheet import MAX_UNPACKED, MB, Sheet, check_size, too_large


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_workbook(name: str, content: bytes) -> None:
    """Refuse from the archive's directory and each sheet's declared extent, before anything is unpacked."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
            raise too_large(name, f"{MAX_UNPACKED // MB} MB unpacked")
        for entry in archive.namelist():
            if entry.startswith("xl/worksheets/") and entry.endswith(".xml"):
                with archive.open(entry) as sheet:
                    if extent := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(2000)):
                        columns = sum((letter - 64) * 26**k for k, letter in enumerate(extent[1][::-1]))
                        check_size(name, int(extent[2]), columns)


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    sheets = []
    try:
        if content.startswith(b"PK"):
            _check_workbook(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title)
            check_size(name, sheet.total_height, sheet.total_width)
            if rows := sheet.to_python(skip_empty_area=False):
                sheets.append(Sheet(name, title, np.array(rows, dtype=object), np.arange(1, len(rows) + 1)))
    except (CalamineError, zipfile.BadZipFile, zlib.error):
        raise LongviewError(
            f"{name} cannot be opened as a workbook: it is damaged, protected by a password, or a zip archive. "
            "Open it in Excel and save it again as .xlsx, or unzip it."
        ) from None
    return sheets
