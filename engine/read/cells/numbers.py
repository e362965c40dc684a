"""Numbers as people write them: decimal commas, thousands separators, and marks for a missing value."""

import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from .vocabulary import meaning

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])(\d{2,3}(?P=mark))*\d{3}(?P<rest>(?!(?P=mark))[.,]\d*)?")
_MARKS = {"", ".", "..", "...", "…", ":", "-", "--", "–", "—"}
_FLAG = re.compile(r"(?<=[\d:])(\s+[a-zA-Z]{1,3}|\s*\*+|\s*\([a-zA-Z]+\))\s*$")
_CURRENCY = re.compile(
    r"(?:\b[a-z]{1,2})?\$|[€£¥]|(?<![a-z])(?:usd|eur|gbp|chf|cad|aud|brl|dzd|da|kr|s?fr|zł)(?![a-z])\.?"
)
_NO_CENTS = re.compile(r"(?<=\d)([.,])[-–—]{1,2}$")


def distinct(cells: Array, convert: Callable[[Any], Any], dtype: Any = object) -> Array:
    """Applies `convert` to every cell, at the cost of one call for each distinct value."""
    codes, values = pd.factorize(cells.ravel(), use_na_sentinel=False)
    return np.fromiter(map(convert, values), dtype, len(values))[codes].reshape(cells.shape)


def _tidy(text: str) -> str:
    text = _CURRENCY.sub("", " ".join(unicodedata.normalize("NFKC", text).lower().split())).strip()
    if dash := _NO_CENTS.search(text):  # it stands for the cents, so any mark in the amount sets off thousands
        whole, mark = text[: dash.start()], dash[1]
        text = whole.replace(mark, "") if mark in whole else f"{whole}{mark}00"
    return text.replace("−", "-").replace("’", "'")


def is_error(cell: Any) -> bool:
    """Whether a cell is one of Excel's errors, such as #N/A or #REF!, in any language."""
    return isinstance(cell, str) and bool(re.fullmatch(r"#[¡¿]?[A-Z][A-Z/0.]*[!?]?", cell.strip()))


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or holds a mark for a missing value such as ".." or "n/a"."""
    if not isinstance(cell, str):
        return False
    return cell.strip() in _MARKS or (len(cell) < 20 and not is_error(cell) and meaning(cell, "mark") == "missing")


def number(cell: Any, mark: str = ".") -> float:
    """Reads a cell's value: NaN if it is marked as missing, and infinity if it is no number. `mark` settles 1,234.

    >>> number("£1,234.50"), number("2.5%"), number("(300)")
    (1234.5, 0.025, -300.0)
    >>> number("1,234", mark="."), number("1,234", mark=",")
    (1234.0, 1.234)
    >>> number(".."), number("twelve")
    (nan, inf)
    """
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else np.inf
    if mark == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    if is_missing(cell):
        return np.nan
    text, scale = _tidy(cell), 1.0
    if text.startswith("(") and text.endswith(("%)", "‰)")):
        text = "-" + text[1:-1]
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


def statistic(cell: Any, mark: str = ".") -> float:
    """Reads a published figure as `number` does, but passes over a flag after it.

    >>> statistic("0.0042 p"), statistic("12.5*"), statistic(": c")
    (0.0042, 12.5, nan)
    """
    value = number(cell, mark)
    if value == np.inf and isinstance(cell, str) and not is_error(cell):
        return np.nan if cell.strip() in ("x", "X", "F", "/", "*") else number(_FLAG.sub("", cell), mark)
    return value


def is_number(cell: Any) -> bool:
    """Whether a cell holds a number, with or without a flag."""
    return math.isfinite(statistic(cell))


def holds_numbers(cells: Array) -> bool:
    """Whether there are enough numbers, in enough rows, for a table."""
    numeric = distinct(cells[:: len(cells) // 300 + 1, :300], is_number, bool)
    return bool((numeric.sum(axis=1) >= 2).sum() >= 8)


def _evidence(text: str) -> str | None:
    """The decimal mark that a number proves."""
    text = _FLAG.sub("", text)
    if _EITHER.fullmatch(text):
        return None
    if (grouped := _GROUPED.fullmatch(text)) and not grouped["rest"]:
        return {".": ",", ",": "."}.get(grouped["mark"])
    found = re.fullmatch(r"[-+]?[\d.,' ]*([.,])\d+(e[-+]?\d+)?", text)
    return found[1] if found else None


def values_of(cells: Array, mark: str | None, parse: Callable[[Any, str], float] = number, text: bool = False) -> Array:
    """Reads an array of cells as numbers.

    Without a `mark`, 1,234 and 1.234 are both decimals. `text` promises that every cell is a string.
    """
    if text and mark != ",":
        with suppress(ValueError):  # the usual case, in one step
            return np.asarray(cells, float)
    return distinct(
        cells, lambda cell: parse(cell, mark or ("," if isinstance(cell, str) and "," in cell else ".")), float
    )


def _proven_marks(texts: list[str]) -> set[str]:
    return {mark for text in texts[:: len(texts) // 5000 + 1] if (mark := _evidence(_tidy(text)))}


def _texts(cells: Array) -> list[str]:
    return [cell for cell in pd.unique(cells.ravel()) if isinstance(cell, str)]


def decimal_mark(cells: Array, delimiter: str, beside: Array | None = None) -> tuple[str | None, str]:
    """Finds the decimal mark of quantities that may have thousands separators.

    If a cell leaves it open, gives None and that cell.

    `beside` are other numbers of the same table, which may settle it.
    """
    texts = _texts(cells)
    doubtful = re.search(r"^[^\d\n,.]*[1-9]\d{0,2}[.,]\d{3}[^\d\n,.]*$", "\n".join(texts), re.M)
    if not doubtful:
        return ".", ""
    proven = _proven_marks(texts) or _proven_marks([] if beside is None else _texts(beside))
    if len(proven) == 1:
        return proven.pop(), ""
    if not proven and delimiter == ",":
        return ".", ""
    if not proven and any(
        re.fullmatch(r"\d{4,}|\d+( \d{3})+", _tidy(text)) for text in texts[:: len(texts) // 5000 + 1]
    ):
        return "," if "," in doubtful[0] else ".", ""  # thousands are written without this mark
    return None, doubtful[0]
