"""The words over a table's numbers: which of them tell it from another table, and how to show them to the user."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..cells import labels
from ..cells.vocabulary import cased_tokens, meaning, remembered, split, unaccented, vocabulary, words
from ..layout import Region

_UNDERSTOOD = frozenset({"sex", "measure", "per", "sequel"})
_YEARS = re.compile(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?:\s?[-/]\s?\d\d)?(?!\d)")


@dataclass(frozen=True)
class TitledRegion(Region):
    """A table by age, with the titles that stand over it, the nearest first."""

    titles: tuple[str, ...] = ()


@dataclass(frozen=True)
class Heading:
    """What stands over one part of a table, in the file's own words, from the sheet's name down to the header.

    `table` is a position in `Cells.tables`, and `columns` tells apart parts whose headers are the same.
    """

    table: int
    sheet: str
    titles: tuple[str, ...]
    rows: str
    header: str
    columns: tuple[int, ...]


@remembered
def telling_words(text: str) -> tuple[str, ...]:
    """Lists a text's words but those for a sex, a measure or a year, in which the parts of one table may differ.

    >>> telling_words("qx of male smokers, 2017-19, table B")
    ('of', 'smokers', 'table', 'b')
    """
    if labels.sex_word(text):
        return ()
    symbols = vocabulary().symbols
    tokens = [token.casefold() for token in cased_tokens(_YEARS.sub(" ", unaccented(text))) if token not in symbols]
    return tuple(phrase.words for phrase in split(tokens, _UNDERSTOOD) if not phrase.meanings)


def pieces(text: str) -> list[str]:
    """Splits a heading into its words, but so that a name such as PubT-2010(A) stays whole."""
    return [piece for piece in re.split(r"[\s_]+|[;,:](?!\d)|(?<=[^\W\d]{3})-(?=[^\W\d]{3})", text) if words(piece)]


def shared_text(texts: Sequence[str]) -> str:
    """Gives what several headings all say, in the first one's words.

    >>> shared_text(["Clerks; Males, Retired", "Clerks; Females, Retired"])
    'Clerks Retired'
    """
    others = [{words(piece) for piece in pieces(text)} for text in set(texts[1:])]
    return " ".join(piece for piece in pieces(texts[0]) if all(words(piece) in other for other in others))


def without_repeats_or_sexes(found: Iterable[str], said: set[str]) -> list[str]:
    """Keeps the pieces of a heading that name no sex and are not yet in `said`, to which they are added."""
    kept = []
    for piece in found:
        if words(piece) not in said and not meaning(piece, "sex"):
            kept.append(piece)
            said.add(words(piece))
    return kept
