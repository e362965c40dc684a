"""Finds what separates a text file's columns."""

import re
from itertools import islice

from .sheet import SPACE

SAMPLE = 400
NUMBER = re.compile(r"[-+<(]?[.,]?\d[\d.,'\xa0/:+%)-]*(?:[eE][-+]?\d+)?")
QUOTED = re.compile(r'"[^"]*"')


def find_delimiter(lines: list[str]) -> str:
    """Find the mark that splits the most records. Titles and footnotes have no vote, however many they are."""
    header, records = _sample(lines)
    bare = [QUOTED.sub("x", line) for line in records]
    counts: dict[str, float] = {mark: sum(mark in line for line in bare) for mark in "\t;|,"}
    if _commas_are_decimal([QUOTED.sub("x", header), *bare]):
        del counts[","]
    counts[SPACE] = 0.6 * sum(len(line.split()) > 1 for line in bare)
    return next(mark for mark, count in counts.items() if count >= 0.7 * max(counts.values()))


def _sample(lines: list[str]) -> tuple[str, list[str]]:
    """Return the line above the first record, and the first records or else the lines most like them."""
    head = [line[:2000] for line in islice(lines, 10 * SAMPLE) if line.strip()]
    records = list(islice(filter(_is_record, head), SAMPLE))
    records = records or [line for line in head if re.search(r"\d", line)] or head
    first = head.index(records[0]) if records else 0
    return head[first - 1] if first else "", records


def _is_record(line: str) -> bool:
    """Say whether a line has numbers in fields of their own, and not in a sentence."""
    fields = re.split(r"[\t;|]|,(?! )|(?<![.,])  +", line)
    if len(fields) > 1 and any(NUMBER.fullmatch(field.strip(' "')) for field in fields):
        return True
    words = line.split()
    return len(words) > 1 and 2 * sum(bool(NUMBER.fullmatch(word.strip('",'))) for word in words) >= len(words)


def _commas_are_decimal(lines: list[str]) -> bool:
    """With spaces between columns and decimal commas, the commas split the numbers but not the header."""
    counts = [line.count(",") for line in lines if "," in line]
    usual = min(counts[len(counts) // 2 :], default=0)
    return not any(line.count(",") >= usual and not re.search(r"\d\s+\d", line) for line in lines)


def spaces_to_tabs(lines: list[str]) -> list[str]:
    """Put tabs between columns.

    Those padded with several spaces may hold labels with single ones, such as "5 to 9 years".
    """
    sample = [line.strip() for line in _sample(lines)[1]]
    worded = any(re.search(r"[^\W\d] \w|\d [^\W\d]", line) for line in sample[len(sample) // 2 :])
    padded = sum("  " in line for line in sample) > 0.9 * len(sample)
    if worded and padded:
        return [re.sub(r"\s{2,}", "\t", line.strip()) for line in lines]
    return ["\t".join(re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()) for line in lines]


def has_packed_dimensions(lines: list[str]) -> bool:
    r"""Recognise Eurostat's layout: tabs between the periods, and a first field such as "sex,age,geo\TIME_PERIOD"."""
    header = lines[0].partition("\t")[0]
    if not re.fullmatch(r"(?:\w+,)+\w+\\\w+ *", header):
        return False
    commas = header.count(",")
    return all(line.partition("\t")[0].count(",") == commas for line in lines if "\t" in line)


def unpack_dimensions(lines: list[str]) -> list[str]:
    """Give each dimension in Eurostat's first field a column of its own."""
    commas = lines[0].partition("\t")[0].count(",")
    return [line.replace(",", "\t", commas) if "\t" in line else line for line in lines]
