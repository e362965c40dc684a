"""Reads the UN's file of yearly life tables as it streams past, and keeps each country's death rates.

Unpacked, the file takes half a gigabyte. The rates of men and women in countries take 6 MB, packed.
"""

import csv
import gzip
import io
import math
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

from ..errors import LongviewError
from ..read.files.archives import GZIP

FIRST_YEAR, LAST_YEAR = 1950, 2023
COLUMNS = ("ISO3_code", "Sex", "Time", "AgeGrpStart", "AgeGrpSpan", "mx")
SEXES = {"Male": "male", "Female": "female"}
YEARS = {str(year) for year in range(FIRST_YEAR, LAST_YEAR + 1)}
# By the start and the span that the file gives. The labels are those of the table that is made.
AGES = {
    ("0", "1"): "0",
    ("1", "4"): "1-4",
    **{(str(age), "5"): f"{age}-{age + 4}" for age in range(5, 100, 5)},
    ("100", "-1"): "100+",
}
MOST_ROWS, LONGEST_LINE = 4_000_000, 2000  # the file has 2.7 million rows, of about 200 characters
NOT_THE_FILE = "The file is not the UN's abridged life tables for 1950–2023."


class _Stream(io.RawIOBase):
    """Lets the pieces of a download be read as a file."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._rest = pieces, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def _lines(pieces: Iterator[bytes]) -> Iterator[str]:
    """Some browsers unpack the file as they save it."""
    stream = io.BufferedReader(_Stream(pieces))
    unpacked: Any = gzip.GzipFile(fileobj=stream) if stream.peek(1)[:1] == GZIP[:1] else stream
    text = io.TextIOWrapper(unpacked, "utf-8-sig", "replace", newline="")
    return iter(partial(text.readline, LONGEST_LINE), "")


def _damaged(line: int) -> LongviewError:
    return LongviewError(f"The UN's file is damaged or cut off at row {line:,}. Download it again.")


def _is_rate(text: str) -> bool:
    try:
        return len(text) < 30 and 0 <= float(text) < math.inf
    except ValueError:
        return False


def _wanted_rows(lines: Iterator[str]) -> Iterator[tuple[str, str]]:
    """Check each row, and yield those of men and women in countries, each after its country's code."""
    rows = csv.reader(lines)
    header = next(rows, [])
    if len(header) == 1 and ";" in header[0]:
        raise LongviewError(
            "This file has semicolons between its columns, as if Excel had saved it again. Use the UN's file as it "
            "was downloaded."
        )
    if lacking := [name for name in COLUMNS if name not in header]:
        raise LongviewError(f"{NOT_THE_FILE} It lacks the columns {', '.join(lacking)}.")
    wanted = itemgetter(*map(header.index, COLUMNS))
    for line, row in enumerate(rows, 2):
        if line > MOST_ROWS:
            raise LongviewError(f"{NOT_THE_FILE} It is too large, with over {MOST_ROWS:,} rows.")
        if len(row) != len(header):
            if row:
                raise _damaged(line)
            continue
        code, sex, year, start, span, rate = wanted(row)
        if not code or sex not in SEXES:  # regions have no code, and both sexes together are not needed
            continue
        if year not in YEARS:
            raise LongviewError(f"{NOT_THE_FILE} It has the year {year[:10]}.")
        if (start, span) not in AGES:
            raise LongviewError(f"{NOT_THE_FILE} Its ages are not in the groups 0, 1–4, 5–9 and so on to 100+.")
        if not _is_rate(rate) and rate not in ("", "NA"):
            raise _damaged(line)
        yield code, f"{SEXES[sex]},{year},{AGES[start, span]},{rate.removeprefix('NA')}\n"


def _packed(rows: Iterator[tuple[str, str]]) -> dict[str, bytearray]:
    """Each run of a country's rows is packed as it ends. Parts of a gzip file may be joined, so any order will do."""
    rates = defaultdict[str, bytearray](bytearray)
    for code, run in groupby(rows, itemgetter(0)):
        if re.fullmatch("[A-Z]{3}", code):
            rates[code] += gzip.compress("".join(row for _, row in run).encode(), compresslevel=1)
    return dict(rates)


def is_whole(rates: bytes) -> bool:
    """Say whether a country has every age group once, for both sexes, in each of its years."""
    cells = [tuple(line.split(b",")[:3]) for line in rates.splitlines()]
    return len(cells) == len(set(cells)) == len(SEXES) * len(AGES) * len({year for _, year, _ in cells})


def rates_by_country(pieces: Iterator[bytes]) -> dict[str, bytearray]:
    """Give each country's rows of "sex,year,age,mx" in gzip, by its code of three letters."""
    try:
        rates = _packed(_wanted_rows(_lines(pieces)))
    except EOFError:
        raise LongviewError("The UN's file is cut off before its end. Download it again.") from None
    except (gzip.BadGzipFile, zlib.error):
        raise LongviewError("The UN's file is damaged, and cannot be unpacked. Download it again.") from None
    except csv.Error:
        raise LongviewError(f"{NOT_THE_FILE} It cannot be read as a table.") from None
    if not rates:
        raise LongviewError("The UN's file is empty: it has its header, but no country's rows. Download it again.")
    return rates


def has_every_year(rates: bytes) -> bool:
    """Say whether a country's rows have all the years that the UN publishes."""
    return {row.split(",")[1] for row in rates.decode().splitlines()} == set(YEARS)
