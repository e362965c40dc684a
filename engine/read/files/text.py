"""Text files: their encoding, their delimiter and their cells."""

import codecs
import csv
import io
import re

import numpy as np
import pandas as pd

from ...errors import LongviewError
from .sheet import SPACE, Sheet, check_size


def decode(name: str, content: bytes) -> str:
    marks = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
    encoding = next((encoding for mark, encoding in marks if content.startswith(mark)), "utf-8-sig")
    head = content[:2000]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode(_code_page(content), "replace")
    text = text.rstrip("\x1a\0")
    if "\0" in text[:4000] or content.startswith(b"%PDF"):
        raise LongviewError(f"{name} is not a table. Save the data as CSV or as an Excel workbook.")
    return text.lstrip("\ufeff")


def _code_page(content: bytes) -> str:
    """Western text has lone accented letters, which statistical detection confuses; other scripts come in runs."""
    sample = b"\n".join(re.findall(rb"[^\n]*[\x80-\xff][^\n]*", content[:200_000])[:200])
    if not re.search(rb"[\x80-\xff]{4}", sample):
        french = ("année", "âge", "décès", "femme")
        return max(
            ("cp1252", "cp850", "mac_roman"),
            key=lambda page: sum(word in sample.decode(page, "replace").lower() for word in french),
        )
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[f"cp{page}" for page in range(1250, 1259)]).best()
    return best.encoding if best else "cp1252"


def _delimiter(lines: list[str]) -> str:
    sample = [line for line in lines[:400] if line.strip()]
    numeric = [line for line in sample if re.search(r"\d", line)] or sample
    split = {mark: [row for row in csv.reader(numeric, delimiter=mark) if len(row) > 1] for mark in "\t;|,"}
    # With spaces between columns and decimal commas, the commas split the numbers but not the header.
    fields = min(map(len, split[","][len(split[","]) // 2 :]), default=0)
    titled = any(line.count(",") + 1 >= fields and not re.search(r"\d\s+\d", line) for line in sample)
    counts: dict[str, float] = {mark: len(rows) for mark, rows in split.items() if mark != "," or titled}
    counts[SPACE] = 0.6 * sum(len(line.split()) > 1 for line in numeric)
    return next(mark for mark, count in counts.items() if count >= 0.7 * max(counts.values()))


def read_text(name: str, text: str) -> list[Sheet]:
    if re.match(
        r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype html|html|head|body|meta|script)", text[:2000], re.I | re.S
    ):
        raise LongviewError(
            f"{name} is a web page, not data: perhaps a sign-in page was saved in its place. "
            "Sign in to the site and download the data file again."
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(name, text.count("\n"), 1)
    if not text.strip():
        return []
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = text[declared.end() - 1 :] if declared else text
    lines = text.split("\n")
    try:
        delimiter = declared[1] if declared else _delimiter(lines)
        separator = delimiter
        if delimiter == SPACE:
            separator, lines = "\t", _spaces_to_tabs(lines)
            text = "\n".join(lines)
        width = max(line.count(separator) for line in lines) + 1
        check_size(name, len(lines), width)
        frame = pd.read_csv(
            io.StringIO(text),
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
    except (pd.errors.ParserError, csv.Error):
        raise LongviewError(f"{name} has a quotation mark that is never closed. Remove it, or close it.") from None
    return [Sheet(name, "", frame.to_numpy(), np.arange(1, len(frame) + 1), delimiter)]


def _spaces_to_tabs(lines: list[str]) -> list[str]:
    """Columns padded with several spaces may hold labels with single ones, such as "5 to 9 years"."""
    sample = [line.strip() for line in lines[:400] if re.search(r"\d", line)]
    worded = any(re.search(r"[^\W\d] \w|\d [^\W\d]", line) for line in sample[len(sample) // 2 :])
    padded = sum("  " in line for line in sample) > 0.9 * len(sample)
    if worded and padded:
        return [re.sub(r"\s{2,}", "\t", line.strip()) for line in lines]
    return ["\t".join(re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()) for line in lines]
