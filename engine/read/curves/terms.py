"""What one cell of a curve's margin says: a term, or a date."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cells import labels
from ..cells.dates import EPOCH_1900, UNIX_EPOCH, day_number
from ..cells.numbers import number
from ..cells.vocabulary import meaning, plain, remembered

IN_A_YEAR = {"years": 1, "quarters": 4, "months": 12, "weeks": 365 / 7, "days": 365, "business days": 252}
SMALLEST_DAY_COUNT = 20_000  # Excel's count for 1954; a smaller number is not taken for a date
_AMOUNT = r"(\d+(?:[.,]\d+)?)"
_WITH_UNIT = re.compile(rf"{_AMOUNT}[ -]?([^\W\d_]+)\.? ?")
_UNIT_FIRST = re.compile(rf"([^\W\d_]+)[ _]?{_AMOUNT}")


@dataclass(frozen=True)
class Term:
    """A term as it is written. With a unit of its own, it is `in_years`. One that `is_range` starts at `value`."""

    value: float
    in_years: bool = False
    is_range: bool = False


def _years(parts: list[tuple[str, str]]) -> Term | None:
    """The sum of some amounts, each with the word for its unit."""
    units = [meaning(word, "term_unit") or meaning(word, "term_unit_alone") or "" for _, word in parts]
    if not all(units):
        return None
    amounts = [float(amount.replace(",", ".")) for amount, _ in parts]
    return Term(sum(amount / IN_A_YEAR[unit] for amount, unit in zip(amounts, units, strict=True)), in_years=True)


@remembered
def term(cell: Any) -> Term | None:
    """Reads a cell as a term.

    >>> [term(cell).value for cell in ("10", "18M", "10 Yr", "1Y6M", "Year 3", "5-19", "20+")]
    [10.0, 1.5, 10.0, 1.5, 3.0, 5, 20]
    >>> term("2.5%") is None
    True
    """
    text = plain(cell)
    if isinstance(cell, datetime.date) or "%" in text or len(text) > 40:
        return None
    if np.isfinite(value := number(cell, "," if "," in text else ".")):
        return Term(value) if value >= 0 else None
    if start := meaning(cell, "segment_alone"):
        return Term(float(start), in_years=True, is_range=True)
    if text and not _WITH_UNIT.sub("", text) and (summed := _years(_WITH_UNIT.findall(text))):
        return summed
    if (found := _UNIT_FIRST.fullmatch(text)) and (counted := _years([(found[2], found[1])])):
        return counted
    if label := labels.age(cell):
        return Term(label[0], is_range=label[1] != labels.UNSTATED)
    return None


def with_century(cell: Any) -> Any:
    """Gives a date such as 12/31/25 its century. No curve that is in use is older than 1970."""
    found = re.fullmatch(r"(\d{1,2}[-/. ]\w+[-/. ])(\d\d)", cell.strip()) if isinstance(cell, str) else None
    return f"{found[1]}{19 if int(found[2]) >= 70 else 20}{found[2]}" if found else cell


def date_of(cell: Any, day_first: bool, epoch: datetime.date = EPOCH_1900) -> datetime.date | None:
    """Reads a cell as a date, if it is one."""
    if not isinstance(cell, datetime.date) and number(cell) < SMALLEST_DAY_COUNT:
        return None
    day = day_number(with_century(cell), day_first, epoch)
    return datetime.date.fromordinal(int(day) + UNIX_EPOCH) if np.isfinite(day) else None


def is_date(cell: Any) -> bool:
    """Whether a cell is a date, in either order of day and month."""
    return bool(date_of(cell, day_first=True) or date_of(cell, day_first=False))
