"""What the header of a column in a list of people says. Its words are read one by one, in any order and language."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ..cells.vocabulary import Phrase, meaning, split, vocabulary, words

TABLES = frozenset({"heading", "every", "amount"})
SHORTEST_PART, LONGEST_COMPOUND, LONGEST_PREFIX = 3, 40, 3
LINKS = ("", "s", "n", "es", "en", "of")
SUFFIXES = ("nr", "dt", "cd")  # the only words of two letters that may end a compound
FILLER = "filler"
EXTRA_MONTHS = ("thirteen", "fourteen")  # payments a year, which overrule "monthly"
_NEW_WORD = re.compile("(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


@dataclass(frozen=True)
class Heading:
    """What a header's words mean.

    `notions` are meanings from the vocabulary's table `heading`, and `every` the period that it names, if any.
    `unknown` are the words that give neither. `amount` has the meanings from the table of that name, and "pension" if
    a word names the pension itself, as "annuity" does and "gross" does not. `second_senses` are notions that its words
    can have instead.
    """

    notions: frozenset[str]
    every: str
    unknown: frozenset[str]
    amount: frozenset[str] = frozenset()
    second_senses: frozenset[str] = frozenset()


@cache
def _parts() -> frozenset[str]:
    known = vocabulary().phrases
    long_enough = (word for word, tables in known.items() if TABLES & set(tables) and len(word) >= SHORTEST_PART)
    return frozenset({*long_enough, *SUFFIXES})


def _compound(word: str) -> list[str]:
    """ "monatsrente" as "monat" and "rente"; or nothing, unless known words make up all of it."""
    if word in _parts():
        return [word]
    for end in range(min(len(word), LONGEST_COMPOUND) - 2, SHORTEST_PART - 1, -1):
        for link in LINKS if word[:end] in _parts() else ():
            if word.startswith(link, end) and (rest := _compound(word[end + len(link) :])):
                return [word[:end], *rest]
    return []


def _after_prefix(word: str) -> list[str]:
    """ "dtnasc" as "dt" and "nasc"; or nothing, unless a prefix and known words make up all of it."""
    for end in range(1, min(LONGEST_PREFIX, len(word) - SHORTEST_PART) + 1):
        if meaning(word[:end], "prefix") and (rest := _compound(word[end:])):
            return [word[:end], *rest]
    return []


def _tokens(cell: Any) -> Iterator[str]:
    for token in words(_NEW_WORD.sub(" ", str(cell))).split():
        yield from (len(token) <= LONGEST_COMPOUND and (_compound(token) or _after_prefix(token))) or [token]


def _phrases(cell: Any) -> list[Phrase]:
    """Splits a header into phrases. A prefix counts only at the start, and a legend of sexes is passed over."""
    found = list(split(list(_tokens(cell)), TABLES))
    if len(found) > 1 and not found[0].meanings and (notion := meaning(found[0].words, "prefix")):
        found[0] = Phrase(found[0].words, {"amount" if notion == "money" else "heading": notion})
    if any(phrase.meanings.get("heading") == "sex" for phrase in found):
        return [phrase for phrase in found if len(phrase.words) > 1 and not meaning(phrase.words, "sex")]
    return found


def heading(cell: Any) -> Heading:
    """Reads a header word by word, and takes compounds such as "Monatsrente" and "FNacimiento" apart."""
    found = _phrases(cell)
    notions = {
        phrase.meanings["heading"]
        for phrase in found
        if "heading" in phrase.meanings and "every" not in phrase.meanings
    }
    if re.search(r"\d ?%", str(cell)):  # as in "Post-97 (LPI 5%)", which describes the column and is not its unit
        notions.add("rate")
    periods = [phrase.meanings["every"] for phrase in found if "every" in phrase.meanings]
    amount = {phrase.meanings["amount"] for phrase in found if "amount" in phrase.meanings}
    if any(phrase.meanings in ({"heading": "pension"}, {"heading": "part"}) for phrase in found):
        amount.add("pension")
    return Heading(
        frozenset(notions - {FILLER}),
        next((period for period in periods if period in EXTRA_MONTHS), periods[0] if periods else ""),
        frozenset(phrase.words for phrase in found if not phrase.meanings.keys() & {"heading", "every"}),
        frozenset(amount),
        frozenset(filter(None, (meaning(phrase.words, "second_sense") for phrase in found))),
    )


def headings(cells: Sequence[Any]) -> list[Heading]:
    """Reads a row of headers. An unknown word that most of them share, as in MBR_SEX and MBR_DOB, says nothing."""
    found = [heading(cell) for cell in cells]
    times = Counter(word for header in found for word in header.unknown)
    most = max(sum(bool(str(cell).strip()) for cell in cells) / 2, 2)
    shared = {word for word, count in times.items() if count > most}
    return [replace(header, unknown=header.unknown - shared) for header in found]
