"""What a single cell says: an age, a year, a sex, or that its row is a total or a note."""

import datetime
import re
from collections.abc import Collection, Iterable
from typing import Any

from .vocabulary import begins, meaning, mentions, phrases, plain, remembered, split, vocabulary, words

OPEN, UNSTATED = 0, -1  # widths of the open age group, and of an age whose label gives no width
OLDEST_LABEL = 150
_FOOTNOTE = re.compile(r"\s*(\*+|\^\w+|\([a-z0-9]\)|\[[a-z0-9]\]|\[note \d+\])$")
_SIGNS = {
    "≤": "up to",
    "<=": "up to",
    "<": "under",
    ">": "over",
    "≥": "over",
    ">=": "over",
    "+": "over",
    "-": "to",
    ",": "to",
    ";": "to",
    "..": "to",
}


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing but spaces."""
    return isinstance(cell, str) and not cell.strip()


def filled(row: Iterable[Any]) -> list[Any]:
    """Lists the cells of a row that are not blank."""
    return [cell for cell in row if not is_blank(cell)]


def _without_code(cell: Any) -> Any:
    """Eurostat writes "Y_LT1:Less than 1 year"."""
    return re.sub(r"^[A-Z0-9_-]+: ?(?=\S)", "", cell) if isinstance(cell, str) and ":" in cell else cell


def is_within_first_year(cell: Any) -> bool:
    """Whether a label is an infant's age, such as "2 weeks"."""
    return bool(re.match(r"\W*\d", plain(cell))) and "infant" in mentions(cell, "age_label")


def row_kind(cell: Any) -> str | None:
    """Gives "total" for the label of a row that sums others, and "unknown" for one with no place among whole ages.

    >>> row_kind("All ages"), row_kind("2 weeks"), row_kind("65")
    ('total', 'unknown', None)
    """
    if kind := meaning(_without_code(cell), "row") or meaning(str(cell).partition(":")[0], "row"):
        return kind
    if words(cell).startswith("tota") and begins(cell, "row"):
        return "total"
    return "unknown" if is_within_first_year(cell) else None


def is_note(cell: Any) -> bool:
    """Whether a cell starts as a footnote or a line of sources does."""
    return plain(cell).startswith(("#", "*", "(", "©")) or begins(cell, "note") == "start"


def sex_word(cell: Any) -> str | None:
    """Gives the sex that a cell names, if it holds nothing else but perhaps a code.

    >>> sex_word("Femmes"), sex_word("Both sexes"), sex_word("Female deaths")
    ('female', 'total', None)
    """
    cell = _without_code(cell)
    if found := meaning(cell, "sex") or meaning(cell, "sex_alone"):
        return found
    parts = [phrase for phrase in phrases(cell, "sex", "sex_alone", "dimension") if not phrase.words.isdigit()]
    said = [
        phrase.meanings.get("sex") or phrase.meanings.get("sex_alone")
        for phrase in parts
        if phrase.meanings.get("dimension") != "sex"
    ]
    return said[0] if len(said) == 1 else None


def sex_codes(cells: Collection[Any], header: Any = "") -> dict[str, str]:
    """Finds what the codes among these cells stand for, by their words. M is a man beside F, but a woman beside H.

    The pairs of the header's language come first. Codes that two pairs explain equally well, and differently, are
    left out.
    """
    known, codes = vocabulary(), {words(cell) for cell in cells}
    spoken = known.languages.get(words(header), set())
    ranked: dict[tuple[int, bool, bool], list[dict[str, str]]] = {}
    for language, pairs in known.sex_codes.items():
        for pair in pairs:
            found = {code: sex for code, sex in zip(pair, ("male", "female"), strict=True) if code in codes}
            ranked.setdefault((len(found), language in spoken, language == "en"), []).append(found)
    first, *others = ranked[max(ranked)]
    return first if all(other == first for other in others) else {}


@remembered
def period(cell: Any) -> tuple[int, int] | None:
    """Reads a label as its first and last year. HMD's "1914-" and "1914+" are both 1914.

    >>> period("2022/24"), period("1914+")
    ((2022, 2024), (1914, 1914))
    """
    if isinstance(cell, datetime.date):
        return cell.year, cell.year
    text = re.sub(
        r"^[xy]|\s*(jj00|[pe])$|[.,]0+$|(?<=\d{4})-(01-01|12-31)$", "", _FOOTNOTE.sub("", plain(_without_code(cell)))
    )
    text = re.sub(r"^([12])[ ,.'](\d{3})$", r"\1\2", text)
    found = re.fullmatch(r"([0-9]{4})(?:[+-]|\s*([-/_]|[a-z]+)\s*([0-9]{4}|[0-9]{2}))?", text)
    if not found or (found[2] and found[2].isalpha() and meaning(found[2], "age_label") != "to"):
        return None
    first, end = int(found[1]), found[3] or found[1]
    last = int(end) if len(end) == 4 else first + (int(end) - first) % 100
    return (first, last) if 1500 <= first <= last <= min(2300, first + (800 if len(end) == 4 else 10)) else None


def year(cell: Any) -> int | None:
    """Reads a label as a year. A period gives its middle.

    >>> year("2019"), year("2015-2017"), year("65")
    (2019, 2016, None)
    """
    found = period(cell)
    return (found[0] + found[1] + 1) // 2 if found else None


def _age_shape(text: str) -> tuple[str, list[int]]:
    """The label's pattern, such as "n to n" or "n over", and its numbers. Words such as "years" are dropped."""
    shape, numbers = [], []
    tokens = re.findall(r"[^\W\d_]+|[0-9]+|[<>]=|\.\.|[^\w\s'’_/\[\]()]", text)
    for phrase in split(tokens, frozenset({"age_label"})):
        kind = _SIGNS.get(phrase.words) or phrase.meanings.get("age_label", "?")
        if kind == "one" or phrase.words.isdecimal():
            shape.append("n")
            numbers.append(1 if kind == "one" else int(phrase.words))
        elif kind != "unit":
            shape.append(kind)
    return " ".join(shape), numbers


@remembered
def age(cell: Any) -> tuple[int, int] | None:
    """Reads a label as its first age and its width, which may be OPEN or UNSTATED.

    >>> age("65-69"), age("under 1")
    ((65, 5), (0, 1))
    >>> age("85 and over") == (85, OPEN), age("65") == (65, UNSTATED)
    (True, True)
    """
    text = re.sub(r"^(\d+)[.,]0+$|\.{3,}$|\.$", r"\1", _FOOTNOTE.sub("", plain(_without_code(cell))))
    if len(text) > 50 or re.fullmatch(r"\d+[.,]\d+", text):
        return None
    match _age_shape(text):
        case "n", [first]:
            width = UNSTATED
        case "birth", []:
            return 0, UNSTATED
        case "under n", [width]:
            first = 0
        case "up to n", [last]:
            first, width = 0, last + 1
        case "n to n", [first, last]:
            width = last - first + (0 if text.endswith(("[", ")")) and text.startswith("[") else 1)
        case "n to under n", [first, last]:
            width = last - first
        case (("n over" | "over n" | "n to" | "n to over"), [first]):
            return (first, OPEN) if first <= OLDEST_LABEL else None
        case _:
            return None
    plausible = first <= OLDEST_LABEL and (0 < width <= OLDEST_LABEL or " " not in _age_shape(text)[0])
    return (first, width) if plausible else None


def age_label(age: int, width: int) -> str:
    """Writes an age group as people do.

    >>> age_label(65, 1), age_label(65, 5), age_label(85, OPEN)
    ('65', '65–69', '85+')
    """
    if width == OPEN:
        return f"{age}+"
    return str(age) if width <= 1 else f"{age}–{age + width - 1}"
