"""Tells which rows of two member files have the same identifier.

The identifiers stay in the files' cells, which never leave this process. Numbers stand for them elsewhere.
"""

import re

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ..layout import Book, Layout
from .members import Members
from .repeats import NO_IDENTIFIER
from .texts import SEPARATOR, joined

NONE = -1
_START, _END = f"(?<![^{SEPARATOR}])", f"(?![^{SEPARATOR}])"
# Excel drops the leading zeros of a number, and other programs add a point to it or an apostrophe before it.
_DECORATION = re.compile(rf"{_START}'|(?<=\d)[.,]0{_END}")
_LEADING_ZEROS = re.compile(rf"{_START}0+(?=\d+{_END})")


def cells_of(book: Book, layout: Layout, members: Members) -> Array | None:
    """Gives the identifier's cell for each row of the members, or None if no table has such a column."""
    tables = [(sheet, region) for sheet, found in zip(book.sheets, layout, strict=True) for region in found.tables]
    if all(region.first("id") is None for _, region in tables):
        return None
    cells = np.full(len(members.row), "", object)
    for place, (sheet, region) in enumerate(tables):
        if (column := region.first("id")) is not None:
            own = members.place == place
            cells[own] = sheet.cells[np.searchsorted(sheet.rows, members.row[own]), column]
    return cells


def _numbered(text: str) -> Array:
    codes, texts = pd.factorize(np.array(text.split(SEPARATOR), object))
    is_blank = pd.Index(texts, dtype=object).isin([name.casefold() for name in NO_IDENTIFIER])
    return np.where(is_blank[codes], NONE, codes)


def numbered_alike(first: Array, second: Array) -> tuple[Array, Array]:
    """Numbers the cells of two files, so that the same identifier has the same number, whatever its case, its spaces
    and its leading zeros. An empty one is NONE.

    If both files have kept their zeros, then 012 and 12 in one file are two people.
    """
    texts = ["".join(joined(cells).split()).casefold() for cells in (first, second)]
    texts = [_DECORATION.sub("", text) if any(mark in text for mark in "'.,") else text for text in texts]
    bare = [_LEADING_ZEROS.sub("", text) for text in texts]
    numbers = _numbered(SEPARATOR.join(bare))
    if bare[0] != texts[0] and bare[1] != texts[1]:
        exact = _numbered(SEPARATOR.join(texts))
        spellings = pd.DataFrame({"file": np.arange(len(exact)) >= len(first), "bare": numbers, "exact": exact})
        spellings = spellings[numbers != NONE].drop_duplicates()
        shared = spellings["bare"][spellings.duplicated(["file", "bare"])]
        numbers = np.where(np.isin(numbers, shared), len(numbers) + exact, numbers)
    return numbers[: len(first)], numbers[len(first) :]
