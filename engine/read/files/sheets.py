"""From a file's bytes to sheets of cells."""

from ...errors import LongviewError
from .archives import unpack
from .sheet import File, Sheet
from .text import decode, read_text
from .workbook import is_workbook, read_workbook

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".xml", ".gz")


def read_sheets(file: File) -> list[Sheet]:
    content = unpack(file)
    sheets = (
        read_workbook(file.name, content) if is_workbook(content) else read_text(file.name, decode(file.name, content))
    )
    sheets = [kept for sheet in sheets if len((kept := sheet.take((sheet.cells != "").any(axis=1))).rows)]
    if not sheets:
        raise LongviewError(f"{file.name} is empty. Save the table again, or choose another file.")
    return sheets
