"""Turns a file's bytes into sheets of cells, whatever its format. The content decides the format, never the name."""

import re
from dataclasses import replace

import numpy as np

from ...errors import LongviewError, listed
from .archives import Member, members
from .budget import Budget
from .eurostat import is_reply
from .html import is_html, read_html
from .refusals import SAVE_AS_TABLE, NotATable
from .sheet import File, Sheet
from .text import decode, read_text
from .workbook import is_office_file, read_workbook
from .xtbml import is_xtbml, read_xtbml

SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".xml", ".htm", ".html", ".gz", ".zip"
)  # fmt: skip


def read_sheets(file: File) -> list[Sheet]:
    """Return every sheet that holds something, and one without cells for each file in an archive that is not a
    table."""
    budget = Budget(file.name)
    sheets = []
    for member in members(file, budget):
        sheets += _read_archived(member, budget) if member.path else _read(member, budget)
    if not sheets:
        raise LongviewError(f"{file.name} is empty. Save the table again, or choose another file.")
    if all(sheet.problem for sheet in sheets):
        found = listed([f'"{sheet.name}" is {sheet.problem}' for sheet in sheets], 3)
        raise LongviewError(f"{file.name} holds no table: {found}. {SAVE_AS_TABLE}")
    return _with_unique_names(sheets)


def _read_archived(member: Member, budget: Budget) -> list[Sheet]:
    try:
        sheets = _read(member, budget)
    except NotATable as error:
        return [_no_table(member, error.what)]
    named = [replace(sheet, name=f"{member.path}/{sheet.name}" if sheet.name else member.path) for sheet in sheets]
    return named or [_no_table(member, "an empty file")]


def _no_table(member: Member, what: str) -> Sheet:
    return Sheet(member.file, member.path, np.empty((0, 0), dtype=object), np.empty(0, dtype=int), problem=what)


def _read(member: Member, budget: Budget) -> list[Sheet]:
    sheets = read_workbook(member, budget) if is_office_file(member.content) else _read_as_text(member, budget)
    return [sheet for sheet in map(_without_empty_rows, sheets) if len(sheet.rows)]


def _read_as_text(member: Member, budget: Budget) -> list[Sheet]:
    if is_reply(member.content):
        raise LongviewError(f"{member.title} is one of Eurostat's replies. Unzip the two, and load both at once.")
    text = decode(member.title, member.content)
    if not text or text.isspace():
        return []
    if is_xtbml(text):
        return read_xtbml(member, text, budget)
    if is_html(text):
        return read_html(member, text, budget)
    if re.match(r"\s*<\?xml", text):
        raise NotATable(member.title, "XML other than XTbML")
    return [read_text(member, text, budget)]


def _without_empty_rows(sheet: Sheet) -> Sheet:
    filled = (sheet.cells != "").any(axis=1)
    return sheet if filled.all() else sheet.take(filled)


def _with_unique_names(sheets: list[Sheet]) -> list[Sheet]:
    """Number the sheets that share a name, since a zip archive may hold two files of one name."""
    named: dict[str, Sheet] = {}
    for sheet in sheets:
        name, number = sheet.name, 1
        while name in named:
            number += 1
            name = f"{sheet.name} ({number})"
        named[name] = replace(sheet, name=name)
    return list(named.values())
