"""Splits text files into cells."""

import io
import re

import numpy as np
import pandas as pd

from ...errors import LongviewError
from ...methods.lifetable import Array
from . import quotes
from .archives import Member
from .budget import Budget
from .delimiters import find_delimiter, has_packed_dimensions, spaces_to_tabs, unpack_dimensions
from .encodings import to_text
from .refusals import NotATable
from .sheet import SPACE, Sheet

OTHER_KINDS = {
    (b"%PDF",): "a PDF document",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*"): "an image",
    (b"{\\rtf",): "a Word document",
}
OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"BZh91AY")


def decode(name: str, content: bytes) -> str:
    """Return a file's text, or refuse a file of another kind by saying what it is."""
    for signatures, what in OTHER_KINDS.items():
        if content.startswith(signatures):
            raise NotATable(name, what)
    if content.startswith(OTHER_ARCHIVES) or content[257:263] in (b"ustar\0", b"ustar "):
        raise NotATable(name, "an archive other than zip or gzip", "Unpack it, and choose the files inside.")
    text = to_text(content).rstrip("\x1a\0")
    if "\0" in text[:4000]:
        raise NotATable(name, "a binary file")
    return text.lstrip("\ufeff")


def read_text(member: Member, text: str, budget: Budget) -> Sheet:
    """Split a text into one sheet, whose rows are numbered as Excel would show them."""
    lines, delimiter = _lines(member.title, text, budget)
    separator = "\t" if delimiter == SPACE else delimiter
    content = "\n".join(lines).encode()
    records = quotes.long_records(member.title, lines, separator) if _has_unpaired_quote(content) else []
    width = max([_widest_line(content, separator), *(record.width(separator) for record in records)])
    rows = np.arange(1, len(lines) + 1)
    if not records and _is_mostly_empty(lines, separator):
        # Excel writes a line of bare separators for every row above a stray cell.
        rows = rows[[bool(line.strip(separator)) for line in lines]]
        content = "\n".join(lines[row - 1] for row in rows).encode()
    budget.add_grid(len(rows), width)
    swallowed = quotes.swallowed(records, lines, separator)
    del lines  # to make room for the cells
    cells = _parse(member.title, content, separator, width, rows)
    return Sheet(member.file, "", cells, rows[: len(cells)], delimiter, swallowed=swallowed)


def _is_mostly_empty(lines: list[str], separator: str) -> bool:
    """Say, from a sample, whether most lines of a long file hold nothing but separators."""
    sample = lines[:: len(lines) // 1000 + 1]
    return len(lines) > 10_000 and 2 * sum(not line.strip(separator) for line in sample) > len(sample)


def _only(mark: str, content: bytes) -> bytes:
    """Keep nothing but the mark and the line breaks, which is far quicker to count in than a million lines."""
    return content.translate(None, bytes(set(range(256)) - {ord(mark), ord("\n")}))


def _has_unpaired_quote(content: bytes) -> bool:
    return b'"' in content and b'"' in _only('"', content).replace(b'""', b"")


def _widest_line(content: bytes, separator: str) -> int:
    marks = np.frombuffer(b"\n" + _only(separator, content) + b"\n", dtype=np.uint8)
    return int(np.diff(np.flatnonzero(marks == ord("\n"))).max())


def _lines(title: str, text: str, budget: Budget) -> tuple[list[str], str]:
    """Return the lines and their delimiter. Where that is `SPACE`, the lines come with tabs in its place."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    budget.check_grid(text.count("\n"), 1)
    if "\0" in text:
        # The parser would end the field there, and so shorten a number without a word.
        line = text.count("\n", 0, text.index("\0")) + 1
        raise LongviewError(f"{title} is damaged at line {line}. Download or export it again.")
    lines = text.removesuffix("\n").split("\n")
    if declared := re.fullmatch(r'"?sep=([\t !#-~])"?', lines[0]):
        lines[0] = ""
    delimiter = declared[1] if declared else find_delimiter(lines)
    if delimiter == SPACE:
        return spaces_to_tabs(lines), delimiter
    if delimiter == "\t" and has_packed_dimensions(lines):
        return unpack_dimensions(lines), delimiter
    return lines, delimiter


def _parse(title: str, content: bytes, separator: str, width: int, rows: Array) -> Array:
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            index_col=False,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        row = re.search(r"starting at row (\d+)", str(error))
        raise quotes.unclosed_quote(f"{title}, row {rows[int(row[1])]}" if row else title) from None
    return frame.to_numpy()
