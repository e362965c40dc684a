"""Single letters in a header, a title or a name, which may stand for a sex. One in running text never does."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import Any

from . import labels
from .vocabulary import meaning, unaccented, words

# A letter with no other beside it, or a capital that ends a word, as in "mxM5".
_LETTER = re.compile(r"(?:(?<![^\W\d_])[A-Za-z]|(?:(?<=[a-z]{2})|(?<=[A-Z]x))[A-Z])(?![^\W\d_])")
_GLUED_TO_SYMBOL = re.compile(r"(?<![^\W\d_])([qml]x)([mfhwvt])(?![^\W\d_])", re.IGNORECASE)
_END_OF_PHRASE = re.compile(r"\.?\s*($|[)\],:;]|[-|] |\(\d)")
_SEX_ALONE = {"m": "male", "h": "male", "f": "female", "w": "female", "v": "female"}
_ALSO_WORDS = ("w", "v")  # "in" in Polish and Czech, "with", "versus" and "version"


def with_suffix_apart(text: Any) -> str:
    """Gives a text without accents, and with a letter that is glued to a symbol set off from it.

    >>> with_suffix_apart("qxm")
    'qx_m'
    """
    return _GLUED_TO_SYMBOL.sub(r"\1_\2", unaccented(text))


def _is_label(found: re.Match[str], among_strange_words: bool) -> bool:
    """Whether a letter labels its text, and is not a word that leads on to the next."""
    letter, text, after = found[0], found.string, found.string[found.end() :]
    if _END_OF_PHRASE.match(after):
        return True
    if after.startswith("/"):  # as in "w/o"
        return False
    leads_to_word = bool(re.match(r"(\.? |['’])[^\W\d_]", after))
    if letter.casefold() not in _ALSO_WORDS:
        return letter.isupper() or not (leads_to_word and among_strange_words)
    if letter.casefold() == "v" and re.match(r"\.? ?\d{1,2}(?!\d)", after):
        return False  # a version's number
    if among_strange_words:
        return letter.isupper() and not text.isupper() and not leads_to_word
    return letter.isupper() or not after.startswith((" ", ". "))


def sex_of_label(text: Any, unknown: Collection[str]) -> str | None:
    """Gives the sex for which a text's one letter stands, as in "deaths_f" or "mxM5", but not in "Wiek w latach".

    `unknown` are the text's words that the vocabulary lacks, in lower case.
    """
    letters = [word for word in unknown if word in _SEX_ALONE]
    if len(letters) != 1:
        return None
    places = (found for found in _LETTER.finditer(with_suffix_apart(text)) if found[0].casefold() == letters[0])
    among_strange_words = any(len(word) > 1 for word in unknown)
    return _SEX_ALONE[letters[0]] if any(_is_label(found, among_strange_words) for found in places) else None


def _without_each_letter(header: str) -> Iterator[tuple[str, str, str]]:
    """Each single letter of a header, with the text before and after it. The m of m(x) is a symbol, and not one."""
    text = with_suffix_apart(header)
    for found in _LETTER.finditer(text):
        if not re.match(r"[ _(\[]+x\b", after := text[found.end() :]):
            yield text[: found.start()], found[0].casefold(), after


def paired_sexes(headers: Collection[str], is_understood: Callable[[str], bool]) -> dict[str, tuple[str, str]]:
    """Finds headers that differ in one letter alone, where the letters are a language's codes for men and women.

    Each is given its sex, and its text without the letter. A third letter that is no total shows that they are
    something else, as H, M and L are heavy, middle and light. For the same reason, H and M alone are men and women
    only where the rest of the header `is_understood`.

    >>> paired_sexes(["qx H", "qx M"], lambda rest: True)
    {'qx H': ('male', 'qx'), 'qx M': ('female', 'qx')}
    >>> paired_sexes(["qx H", "qx M", "qx L"], lambda rest: True)
    {}
    """
    alike: dict[tuple[str, str], list[tuple[str, str, str]]] = defaultdict(list)
    for header in headers:
        for before, letter, after in _without_each_letter(header):
            alike[words(before), words(after)].append((header, letter, f"{before} {after}".strip(" _.-")))
    paired: dict[str, tuple[str, str]] = {}
    for stem, members in alike.items():
        letters = {letter for _, letter, _ in members}
        codes = labels.sex_codes(letters)
        sexes = {letter: codes.get(letter) or meaning(letter, "sex_alone") for letter in letters}
        if len(codes) != 2:
            continue
        # Headers of one letter stand among symbols such as x and q. In a longer one, u and d may be up and down.
        if any(stem) and not (all(sexes.values()) and codes.keys() <= _SEX_ALONE.keys()):
            continue
        if codes.keys() != {"h", "m"} or is_understood(members[0][2]):
            paired |= {header: (sex, rest) for header, letter, rest in members if (sex := sexes[letter])}
    return paired
