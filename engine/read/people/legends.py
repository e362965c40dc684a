"""Finds what a file says that its codes for the sexes stand for, such as "1 = female, 2 = male"."""

import re
from collections.abc import Iterator

from ..cells import labels
from ..cells.labels import filled
from ..cells.vocabulary import meaning, plain, unaccented
from ..layout import SKIP
from .headings import heading
from .records import Records

SEARCHED_ROWS, SIDE_ROWS = 200, 20
_CODE, _WORD = r"(?<![\w.])0?(?P<code>\d)(?![\d])", r"(?P<word>[^\W\d_]+)"
_CODE_FIRST = re.compile(rf"{_CODE}\s*(?:[-=:).]|is\b|for\b)?\s*{_WORD}")
_WORD_FIRST = re.compile(rf"{_WORD}\s*[=(]\s*{_CODE}")  # "Men: 2" is left alone, since it may be a count


def _legend(text: str) -> dict[str, str]:
    """The sex of each code in a text. Letters such as M and F count only where the text speaks of the sex."""
    found = []
    for pattern in (_CODE_FIRST, _WORD_FIRST):
        pairs = [
            (match["code"], match["word"]) for line in text.splitlines() for match in pattern.finditer(plain(line))
        ]
        letters = [word for _, word in pairs if len(word) == 1]
        of_sex = letters and any("sex" in heading(line).notions for line in text.splitlines())
        by_letter = labels.sex_codes(letters) if of_sex else {}
        named = [(code, meaning(word, "sex") or by_letter.get(word)) for code, word in pairs]
        said = {(code, sex) for code, sex in named if sex in ("male", "female")}
        found.append({code: str(sex) for code, sex in said} if len(dict(said)) == len(said) else {})
    return max(found, key=len)


def _notes(records: Records) -> Iterator[str]:
    """The texts in which a legend may stand: around the list, beside it, and on sheets that hold no list."""
    sheet, region = records.sheet, records.region
    first, last = (region.rows[0], region.rows[-1]) if len(region.rows) else (0, 0)
    beside = [j for j in range(sheet.cells.shape[1]) if j not in region.columns or region.columns[j].role == SKIP]
    blocks = [
        sheet.cells[: min(region.header, default=first)],
        sheet.cells[last + 1 :],
        sheet.cells[:SIDE_ROWS, beside],
    ]
    blocks += [other.cells for other, layout in records.asker.sheets(sheet.file) if not layout.tables]
    for block in blocks:
        yield "\n".join(" ".join(map(unaccented, filled(row))) for row in block[:SEARCHED_ROWS])


def legend_of(records: Records, column: int) -> dict[str, str]:
    """Gives the sex of each code, by the column's header, or else by notes that name both sexes and agree."""
    if in_header := _legend(records.region.columns[column].header):
        return in_header
    legends = [legend for legend in map(_legend, _notes(records)) if len(set(legend.values())) == 2]
    return legends[0] if legends and all(legend == legends[0] for legend in legends) else {}
