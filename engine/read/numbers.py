"""Numbers as people write them: decimal commas, thousands separators, and marks for a missing value."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Ambiguous
from ..methods.lifetable import Array
from ..scenario.sections.shared import DECIMALS
from .files.sheet import Sheet

MISSING = {"", ".", "..", "...", "…", ":", "-", "–", "—", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "nd"}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])(\d{2,3}(?P=mark))*\d{3}(?P<rest>(?!(?P=mark))[.,]\d*)?")
_CURRENCY = re.compile(r"[$€£]|\b(usd|eur|gbp|chf|dzd|da)\b")


def distinct(cells: Array, convert: Callable[[Any], Any], dtype: Any = object) -> Array:
    """`convert` applied to every cell, at the cost of one call for each distinct value."""
    codes, values = pd.factorize(cells.ravel(), use_na_sentinel=False)
    return np.fromiter(map(convert, values), dtype, len(values))[codes].reshape(cells.shape)


def _tidy(text: str) -> str:
    text = _CURRENCY.sub("", " ".join(unicodedata.normalize("NFKC", text).lower().split())).strip()
    return text.replace("−", "-").replace("’", "'")


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in MISSING


def number(cell: Any, mark: str = ".") -> float:
    """A cell's value: NaN if it is marked as missing, and infinity if it is no number. `mark` settles 1,234."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else np.inf
    if mark == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text, scale = _tidy(cell), 1.0
    if text in MISSING:
        return np.nan
    if text.endswith(("%", "‰")):
        text, scale = text[:-1].strip(), 0.01 if text.endswith("%") else 0.001
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if (grouped := _GROUPED.fullmatch(text)) and not (_EITHER.fullmatch(text) and mark in text):
        text = text.replace(grouped["mark"], "")
    try:
        return np.inf if "_" in text else float(text.replace(",", ".")) * scale
    except ValueError:
        return np.inf


def _evidence(text: str) -> str | None:
    """The decimal mark that a number proves."""
    if _EITHER.fullmatch(text):
        return None
    if (grouped := _GROUPED.fullmatch(text)) and not grouped["rest"]:
        return {".": ",", ",": "."}.get(grouped["mark"])
    found = re.fullmatch(r"[-+]?[\d.,' ]*([.,])\d+(e[-+]?\d+)?", text)
    return found[1] if found else None


def read_numbers(
    sheet: Sheet, columns: Sequence[int], large: bool, decimal: str | None, key: str, file: int = 0
) -> Array:
    """The values of some columns, as `number` gives them. Only `large` quantities can have thousands separators."""
    cells = sheet.cells[:, columns]
    if not large:  # 1,234 and 1.234 are both decimals
        return distinct(cells, lambda cell: number(cell, "," if isinstance(cell, str) and "," in cell else "."), float)
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(sheet, columns, key, file)
    return distinct(cells, lambda cell: number(cell, mark), float)


def _decimal_mark(sheet: Sheet, columns: Sequence[int], key: str, file: int) -> str:
    cells = sheet.cells[:, columns]
    texts = [cell for cell in pd.unique(cells.ravel()) if isinstance(cell, str)]
    doubtful = re.search(r"^[^\d\n,.]*[1-9]\d{0,2}[.,]\d{3}[^\d\n,.]*$", "\n".join(texts), re.M)
    if not doubtful:
        return "."
    sample = [_tidy(text) for text in texts[:: len(texts) // 5000 + 1]]
    proven = {_evidence(text) for text in sample} - {None}
    if len(proven) == 1:
        return str(proven.pop())
    if not proven and sheet.delimiter == ",":
        return "."
    if not proven and any(re.fullmatch(r"\d{4,}|\d+( \d{3})+", text) for text in sample):
        return "," if "," in doubtful[0] else "."  # thousands are written without this mark
    row, column = np.argwhere(cells == doubtful[0])[0]
    raise Ambiguous(
        f"{sheet.place(row, columns[column])}: in {doubtful[0].strip()}, the mark could set off decimals or thousands. "
        "Which is this file's decimal mark?",
        key,
        DECIMALS,
        file,
    )
