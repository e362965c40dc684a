"""Finds the members of whom a column without a role says that they have died."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ..cells.numbers import distinct
from ..cells.vocabulary import Phrase, phrases, plain, vocabulary
from .headings import heading
from .records import Records
from .statuses import Status
from .texts import SEPARATOR, joined, sample_of, tells_people_apart, unused_columns

TABLE = "death_note"
STEM = 4
DAGGER = "†"


@cache
def _stems() -> frozenset[bytes]:
    """How the longest word of each phrase for a death begins. Only the cells that hold a stem are read in full."""
    known = vocabulary().phrases
    deaths = [text for text, tables in known.items() if tables.get(TABLE) in ("died", "death")]
    alone = [text for text in deaths if " " not in text]
    further = [max(text.split(), key=len) for text in deaths if not set(text.split()) & set(alone)]
    return frozenset(word[:STEM].encode() for word in (*alone, *further))


def _holding_a_stem(cells: Array) -> Array:
    """The positions of the cells that may speak of a death."""
    text = unicodedata.normalize("NFKD", joined(cells).replace(DAGGER, " died ")).encode("ascii", "ignore").lower()
    hits = [found.start() for stem in _stems() for found in re.finditer(stem, text)]
    word_starts = [start for start in hits if not text[start - 1 : start].isalpha()]
    separators = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(SEPARATOR))
    return np.unique(np.searchsorted(separators, word_starts))


def _kind(phrase: Phrase) -> str:
    return "number" if phrase.words.isdigit() else phrase.meanings.get(TABLE, "word")


def _dead_in(sentence: str, among_names: bool) -> Iterator[str]:
    """Says of each death in a sentence whose it is: a "relative"'s, the "member"'s, or "" if it does not say."""
    whose = ""
    for clause in re.split(r"[,:()\[\]]| - ", sentence):
        kinds = [kind for kind in map(_kind, phrases(clause, TABLE)) if kind != "link"]
        for k, kind in enumerate(kinds):
            before, after = kinds[max(k - 2, 0) : k], "".join(kinds[k + 1 : k + 2])
            if kind == "relative" or (kind == "member" and before[-1:] != ["relative"]):
                whose = kind
            # "Death" may be part of a benefit's name, or a surname. It tells of one only with a date, or alone.
            is_told = after in ("number", "member") or (len(kinds) == 1 and not among_names)
            if "not" not in before and (kind == "died" or (kind == "death" and is_told and "benefit" not in before)):
                yield after if after in ("relative", "member") else whose


def _deaths_told(cell: Any, among_names: bool) -> set[str]:
    sentences = re.split(r"[;|]|(?<=[a-z0-9]{4})(?<!gest)(?<!verst)\. ", plain(cell).replace(DAGGER, " died "))
    return {whose for sentence in sentences for whose in _dead_in(sentence, among_names)}


def _is_about_the_member(records: Records, column: int) -> bool:
    """A column about the spouse is not, and nor is a status or a date of death that the user chose to leave out."""
    known = records.region.columns.get(column)
    notions = heading(known.header).notions if known else frozenset()
    return "spouse" not in notions and not (known and known.chosen and notions & {"status", "death"})


def _holds_only_numbers(records: Records, column: int) -> bool:
    return all(text and not any(map(str.isalpha, text)) for text in sample_of(records, column))


def noted_as_dead(records: Records, status: Array) -> Array:
    """Marks the rows that are to be valued, although a note tells of their own death.

    In a dependant's row, "the member" is the one who left the pension.
    """
    noted = np.zeros(len(records.rows), bool)
    for column in unused_columns(records):
        if _holds_only_numbers(records, column) or not _is_about_the_member(records, column):
            continue
        cells = records.sheet.cells[records.region.rows, column]
        positions, among_names = _holding_a_stem(cells), tells_people_apart(records, column)
        told = distinct(cells[positions], partial(_deaths_told, among_names=among_names))
        is_dependant = np.isin(status[positions], (Status.DEPENDANT, Status.CHILD))
        for position, whose, dependant in zip(positions, told, is_dependant, strict=True):
            noted[position] |= "" in whose or ("member" in whose and not dependant)
    return noted & (status < Status.DEAD)
