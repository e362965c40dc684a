"""What the header of a column in a list of people says. Its words are read one by one, in any order and language."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..cells.vocabulary import split, vocabulary, words

TABLES = frozenset({"heading", "every"})
SHORTEST_PART, LONGEST_COMPOUND = 3, 40
LINKS = ("", "s", "n", "es", "en", "of")
FILLER = "filler"
EXTRA_MONTHS = ("thirteen", "fourteen")  # payments a year, which overrule "monthly"


@dataclass(frozen=True)
class Heading:
    """What a header's words mean.

    `notions` are meanings from the vocabulary's table `heading`, and `every` the period that it names, if any.
    """

    notions: frozenset[str]
    every: str
    unknown: bool


@cache
def _parts() -> frozenset[str]:
    known = vocabulary().phrases
    return frozenset(
        word for word, tables in known.items() if TABLES & set(tables) and (len(word) >= SHORTEST_PART or word == "nr")
    )


def _compound(word: str) -> list[str]:
    """ "monatsrente" as "monat" and "rente"; or nothing, unless known words make up all of it."""
    if word in _parts():
        return [word]
    for end in range(min(len(word), LONGEST_COMPOUND) - 2, SHORTEST_PART - 1, -1):
        for link in LINKS if word[:end] in _parts() else ():
            if word.startswith(link, end) and (rest := _compound(word[end + len(link) :])):
                return [word[:end], *rest]
    return []


def _tokens(cell: Any) -> Iterator[str]:
    for token in words(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", str(cell))).split():
        yield from (len(token) <= LONGEST_COMPOUND and _compound(token)) or [token]


def heading(cell: Any) -> Heading:
    """Reads a header word by word, and takes compounds such as "Monatsrente" apart."""
    found = list(split(list(_tokens(cell)), TABLES))
    notions = {
        phrase.meanings["heading"]
        for phrase in found
        if "heading" in phrase.meanings and "every" not in phrase.meanings
    }
    periods = [phrase.meanings["every"] for phrase in found if "every" in phrase.meanings]
    every = next((period for period in periods if period in EXTRA_MONTHS), periods[0] if periods else "")
    return Heading(frozenset(notions - {FILLER}), every, any(not phrase.meanings for phrase in found))
