"""Writes tables as CSV. Every CSV file that the engine or the server makes comes from here.

CSV cannot mark a cell as text, and a spreadsheet runs any cell that starts like a formula. So such text gets an
apostrophe in front. Workbooks need none, since their cells are stored as text or as numbers.
"""

import re

import pandas as pd

FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and FORMULA_START.match(cell) else cell


def _inert_column(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "fiub" or all(_inert(cell) is cell for cell in column.unique()):
        return column
    return column.astype(object).map(_inert)


def csv_file(frame: pd.DataFrame, *, decimal: str = ".", separator: str = ",", encoding: str = "utf-8") -> bytes:
    """Return a table as the bytes of a CSV file, in which no text is a formula and every number is a number.

    >>> print(csv_file(pd.DataFrame({"file": ["=1+1.csv"], "value": [-2.5]})).decode(), end="")
    file,value
    '=1+1.csv,-2.5
    """
    inert = pd.DataFrame({_inert(name): _inert_column(column) for name, column in frame.items()})
    if decimal == ".":  # Python's own floats are written with the same digits as NumPy's, and sooner
        inert = inert.astype(object)
    text: str = inert.to_csv(index=False, sep=separator, decimal=decimal, lineterminator="\n")
    return text.encode(encoding, "replace")
