"""What words mean. They are data: each file in words/ is a language, and all of them are used together."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
_MEMORIES: list[Callable[[], None]] = []
FOLDER = Path(__file__).parent / "words"
_LETTERS = str.maketrans({"ß": "ss", "ø": "o", "ł": "l", "æ": "ae", "œ": "oe", "º": " ", "°": " "})


@dataclass(frozen=True)
class Phrase:
    """Some words of a cell, and their meaning in each table that knows them. An unknown word has none."""

    words: str
    meanings: Mapping[str, str]


@dataclass(frozen=True)
class Vocabulary:
    """The words of all the languages, with their meanings by table.

    `sex_codes` has, by language, its pairs of codes for men and women.
    """

    phrases: dict[str, dict[str, str]]
    languages: dict[str, set[str]]
    symbols: dict[str, str]
    sex_codes: dict[str, list[list[str]]]
    longest: int


def remembered(function: Callable[[Any], T]) -> Callable[[Any], T]:
    """Keeps a function's answers for the last cells that it saw, until `forget_words`."""
    keeping = lru_cache(maxsize=4096, typed=True)(function)
    _MEMORIES.append(keeping.cache_clear)
    return keeping


def forget_words() -> None:
    """Empties what `remembered` has kept, since the cells last looked up may be people's names."""
    for clear in _MEMORIES:
        clear()


def unaccented(cell: Any) -> str:
    """Gives a cell as text without accents or stray spaces."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)[:400]
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text.translate(_LETTERS))
        text = "".join(letter for letter in text if unicodedata.category(letter) not in ("Mn", "Cf"))
        text = re.sub("[‐-―−]", "-", unicodedata.normalize("NFC", text))  # Korean letters join up again
    return " ".join(text.split())


@remembered
def plain(cell: Any) -> str:
    """Gives a cell as lower-case text without accents or stray spaces."""
    return unaccented(cell).casefold()


def cased_tokens(cell: Any) -> list[str]:
    """Splits a cell into runs of letters or of digits, and where camelCase starts a word. q(x) and "q x" become qx."""
    text = re.sub(r"(?<![^\W\d_])(n?[A-Za-z])(?: ?\( ?[xX]\b[^)]*\)| ?\[x\]|[ _]x\b)", r"\1x", unaccented(cell))
    return re.findall(r"[^\W\d_]+|\d+|[%‰]", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]x)(?=[A-Z])", " ", text))


@remembered
def words(cell: Any) -> str:
    """Gives a cell's words in the form in which the vocabulary holds them: in lower case, with one space between."""
    return " ".join(cased_tokens(cell)).casefold()


def _expanded(pattern: str) -> Iterator[str]:
    """ "rate{,s}" is "rate" and "rates"."""
    if not (braces := re.search(r"\{([^{}]*)\}", pattern)):
        yield pattern
        return
    for option in braces[1].split(","):
        yield from _expanded(pattern[: braces.start()] + option + pattern[braces.end() :])


def _entries(table: Mapping[str, list[str]]) -> Iterator[tuple[str, str]]:
    return (
        (text, meaning) for meaning, patterns in table.items() for pattern in patterns for text in _expanded(pattern)
    )


@cache
def vocabulary() -> Vocabulary:
    """Loads all the languages, once.

    Where two give a phrase different meanings in one table, the first by file name holds.
    """
    phrases: dict[str, dict[str, str]] = {}
    languages: dict[str, set[str]] = {}
    symbols, sex_codes = dict[str, str](), {}
    for path in sorted(FOLDER.glob("*.toml")):
        tables = tomllib.loads(path.read_text("utf-8"))
        sex_codes[path.stem] = tables.pop("sex_codes", [])
        symbols.update(_entries(tables.pop("symbol", {})))
        for name, table in tables.items():
            for text, meaning in _entries(table):
                key = words(text) or text
                phrases.setdefault(key, {}).setdefault(name, meaning)
                languages.setdefault(key, set()).add(path.stem)
    return Vocabulary(phrases, languages, symbols, sex_codes, max(key.count(" ") for key in phrases) + 1)


def meaning(cell: Any, table: str) -> str | None:
    """Gives the meaning that a table of the vocabulary has for the whole cell, if any."""
    return vocabulary().phrases.get(words(cell), {}).get(table)


def split(tokens: list[str], tables: frozenset[str]) -> Iterator[Phrase]:
    """Groups words from left to right into the longest phrases that one of `tables` knows."""
    known, start = vocabulary(), 0
    while start < len(tokens):
        for end in range(min(start + known.longest, len(tokens)), start, -1):
            text = " ".join(tokens[start:end])
            meanings = {name: value for name, value in known.phrases.get(text, {}).items() if name in tables}
            if meanings:
                break
        yield Phrase(text, meanings)
        start = end


def phrases(cell: Any, *tables: str) -> list[Phrase]:
    """Splits a cell into the phrases that these tables know, and its other words."""
    return list(split(words(cell).split(), frozenset(tables)))


def mentions(cell: Any, table: str) -> list[str]:
    """Lists the meanings that a table gives to any of the cell's words, in their order."""
    return [phrase.meanings[table] for phrase in phrases(cell, table) if phrase.meanings]


def begins(cell: Any, table: str) -> str | None:
    """Gives the meaning that a table has for the cell's first phrase, if any."""
    return next((phrase.meanings.get(table) for phrase in phrases(cell, table)), None)
