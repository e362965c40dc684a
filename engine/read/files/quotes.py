"""Finds the records of a text file that run over several lines, because a quoted field holds line breaks."""

import re
from dataclasses import dataclass
from statistics import median_low

from ...errors import LongviewError


@dataclass(frozen=True)
class LongRecord:
    """A long record has several lines. `row` is its number in Excel, which shows them all in one row."""

    row: int
    lines: list[str]

    def width(self, separator: str) -> int:
        return len(re.findall(f"{re.escape(separator)}{_field(separator)}", separator + "\n".join(self.lines)))


def _field(separator: str) -> str:
    """Make the pattern of a field. A quotation mark opens one only at its start, and is doubled within it."""
    rest = f"[^{re.escape(separator)}]*+"
    return f'(?: *+"(?:[^"]++|"")*+"{rest}|(?! *"){rest})'


def long_records(title: str, lines: list[str], separator: str) -> list[LongRecord]:
    """Find the records that have several lines, and refuse a quotation mark that is never closed."""
    complete = re.compile(f"{_field(separator)}(?:{re.escape(separator)}{_field(separator)})*+").fullmatch
    records: list[LongRecord] = []
    opened: int | None = None
    joined = 0
    for index, line in enumerate(lines):
        if '"' not in line:
            continue
        if opened is None:
            # Counting is much faster than matching, and clears nearly every line.
            if line.count('"') % 2 and not complete(line):
                opened = index
        elif complete('"' + line):
            records.append(LongRecord(opened + 1 - joined, lines[opened : index + 1]))
            joined += index - opened
            opened = None
    if opened is not None:
        raise unclosed_quote(f"{title}, line {opened + 1}")
    return records


def unclosed_quote(where: str) -> LongviewError:
    return LongviewError(f"{where}: a quotation mark is never closed. Remove it, or close it.")


def swallowed(records: list[LongRecord], lines: list[str], separator: str) -> tuple[tuple[int, int], ...]:
    """Give the row and the number of further lines of each long record that is really several records."""
    if not records:
        return ()
    sample = [line for line in lines[:: len(lines) // 1000 + 1] if separator in line]
    usual = median_low([line.count(separator) for line in sample] or [0])
    # Where the file puts no space after its separators, one with a space after it is punctuation in a note.
    spaced = 2 * sum(f"{separator} " in line for line in sample) > len(sample)

    def is_full(line: str) -> bool:
        count = line.count(separator) - (0 if spaced else line.count(f"{separator} "))
        return count > 0 and min(line.count(separator), count + 1) >= 0.7 * usual

    def holds_records(record: LongRecord) -> bool:
        further = [line for line in record.lines[1:] if line.strip()]
        full = sum(is_full(line) and bool(re.search(r"\d", line)) for line in further)
        # A note in the first column leaves one full line too: the rest of its own record.
        return full + is_full(record.lines[0]) >= 2 and 2 * full >= len(further)

    return tuple((record.row, len(record.lines) - 1) for record in records if holds_records(record))
