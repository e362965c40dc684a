"""Puts Longview's own words in the place of those that the user's reading maps to a sex, wherever they stand."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...scenario.reading import Rule
from ..cells.numbers import distinct
from ..cells.vocabulary import unaccented
from ..files.sheet import Sheet

KNOWN_AS = {"male": "males", "female": "females", "total": "both sexes"}


def _pattern(word: str) -> re.Pattern[str]:
    """A single letter must have the case in which it was given, since m and M can be different things."""
    spelt = re.escape(unaccented(word)).replace(r"\ ", r"[\W_]+")
    # Chinese and Japanese set no spaces between words.
    if re.search(r"[\u3040-\u30ff\u4e00-\u9fff]", word):
        return re.compile(spelt)
    starts = r"(?:(?<![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z])))"
    return re.compile(rf"{starts}{spelt}(?![^\W\d_])", re.IGNORECASE if len(word) > 1 else re.NOFLAG)


def sex_translator(rule: Rule) -> Callable[[Any], Any] | None:
    """Gives a function that rewrites a cell, or None if the reading maps no word to a sex.

    Codes without a letter, such as 1 and 2, are left to the column of sexes: elsewhere they are numbers.
    """
    mapped = [(word, sex) for word, sex in rule.words.items() if sex in KNOWN_AS and re.search(r"[^\W\d_]", word)]
    patterns = [(_pattern(word), KNOWN_AS[sex]) for word, sex in sorted(mapped, key=lambda pair: -len(pair[0]))]

    def translated(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        plain = text = unaccented(cell)
        for pattern, known in patterns:
            text = pattern.sub(f" {known} ", text)
        return cell if text == plain else " ".join(text.split())

    return translated if patterns else None


def with_sex_words(sheet: Sheet, rule: Rule) -> Sheet:
    """Gives the sheet as a proposal should see it: with the mapped words rewritten in its cells and its names."""
    if not (translated := sex_translator(rule)):
        return sheet
    return replace(
        sheet, file=translated(sheet.file), name=translated(sheet.name), cells=distinct(sheet.cells, translated)
    )
