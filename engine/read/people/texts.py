"""Looks at the columns of a list of people that have no role: names, addresses and notes."""

from ...methods.lifetable import Array
from ..cells.vocabulary import plain
from ..layout import SKIP
from .records import Records

SAMPLED_ROWS = 300
NEARLY_ALL = 0.8
SEPARATOR = "\0"


def joined(cells: Array) -> str:
    """Gives a column's cells as one text, which is searched or changed far sooner than each cell on its own."""
    try:
        text = SEPARATOR.join(cells.tolist())
        if text.count(SEPARATOR) < len(cells):
            return text
    except TypeError:  # a workbook's numbers and dates
        pass
    return SEPARATOR.join(plain(cell).replace(SEPARATOR, "") for cell in cells)


def unused_columns(records: Records) -> list[int]:
    """Lists the sheet's columns that have no role, with or without a header."""
    columns = records.region.columns
    return [j for j in range(records.sheet.cells.shape[1]) if j not in columns or columns[j].role == SKIP]


def sample_of(records: Records, column: int) -> list[str]:
    """Gives some of a column's cells from all over the list, as plain text."""
    rows = records.region.rows
    return [plain(cell) for cell in records.sheet.cells[rows[:: len(rows) // SAMPLED_ROWS + 1], column]]


def tells_people_apart(records: Records, column: int) -> bool:
    """Whether a column holds words in nearly every row, and many different ones, as one of names does."""
    sample = sample_of(records, column)
    worded = [text for text in sample if any(map(str.isalpha, text))]
    return len(worded) > NEARLY_ALL * len(sample) and len(set(worded)) >= len(sample) / 2
