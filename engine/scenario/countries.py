"""Countries by their ISO 3166 codes, with the names that people give them. The names and currencies are Babel's."""

import datetime
import difflib
import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

from babel import Locale
from babel.core import get_global
from babel.numbers import get_territory_currencies

from ..errors import Ambiguous, LongviewError

KEY = "fund.country"
# A language that the reader has words for also names the countries.
LANGUAGES = tuple(sorted(path.stem for path in (Path(__file__).parents[1] / "read/cells/words").glob("??.toml")))
# Babel's territories that have no ISO 3166 code. Kosovo's XK has none either, but the publishers use it.
NOT_COUNTRIES = {"AC", "CP", "CQ", "DG", "EA", "EU", "EZ", "IC", "QO", "TA", "UN", "XA", "XB", "ZZ"}
WITHDRAWN_CODES = {"BUR", "DDR", "FXX", "TMP", "YMD", "ZAR"}
SMALL_WORDS = {"the", "and"}
NEAR = 0.75


@cache
def _listed() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


@cache
def names() -> dict[str, str]:
    """Gives each country's English name by its code, in the order of the names."""
    known = Locale("en").territories.items()
    found = {code: name for code, name in known if code.isalpha() and code not in NOT_COUNTRIES}
    return dict(sorted(found.items(), key=lambda entry: folded(entry[1])))


def name(code: str) -> str:
    return names()[code]


@cache
def _three_letter_codes() -> dict[str, str]:
    aliases = get_global("territory_aliases").items()
    return {
        codes[0]: alias
        for alias, codes in aliases
        if len(alias) == 3 and alias.isalpha() and len(codes) == 1 and alias not in WITHDRAWN_CODES
    }


def alpha3(code: str) -> str:
    """Gives a country's code of three letters.

    >>> alpha3("DE")
    'DEU'
    """
    return _three_letter_codes()[code]


def folded(text: str) -> str:
    """Gives a name in the form in which names are compared: its letters alone, without accents or small words."""
    letters = unicodedata.normalize("NFKD", text[:200].casefold())
    words = re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter)))
    kept = [word for word in words if word not in SMALL_WORDS] or words  # AND is Andorra
    return "".join("saint" if word == "st" and len(words) > 1 else word for word in kept)


@cache
def own_names(code: str) -> tuple[str, ...]:
    """Lists a country's codes and names, in every language."""
    in_languages = (Locale(language).territories.get(code, "") for language in LANGUAGES)
    return tuple(dict.fromkeys(filter(None, (code, alpha3(code), *in_languages, *_listed()["names"].get(code, ())))))


def search_terms(code: str) -> tuple[str, ...]:
    """Lists what may be typed for a country: its names, its parts', and a shared one that usually means it."""
    shared = (text for text, codes in _listed()["shared"].items() if code == codes[0])
    return (*own_names(code), *_listed()["parts"].get(code, ()), *shared)


@cache
def _index() -> dict[str, list[str]]:
    """Gives the countries that each name can stand for. An English name is never taken for another language's."""
    index: dict[str, list[str]] = {}
    for code in names():
        for text in dict.fromkeys(map(folded, own_names(code))):
            index.setdefault(text, []).append(code)
    index |= {folded(english): [code] for code, english in names().items()}
    return index | {folded(text): codes for text, codes in _listed()["shared"].items()}


@lru_cache(maxsize=1024)
def labelled(label: str) -> str | None:
    """Gives the country that a label in some data stands for, if any.

    >>> labelled("Czech Republic"), labelled("NLD"), labelled("Scotland")
    ('CZ', 'NL', None)
    """
    return next(iter(_index().get(folded(label), ())), None)


def meant(text: str) -> list[str]:
    """Lists the countries that a user may mean by a name or a code."""
    parts = {folded(part): [code] for code, texts in _listed()["parts"].items() for part in texts}
    return _index().get(folded(text)) or parts.get(folded(text), [])


def near(text: str) -> list[str]:
    """Lists up to three countries with a name that is spelt nearly so."""
    spellings = difflib.get_close_matches(folded(text), [known for known in _index() if len(known) > 3], 6, NEAR)
    return list(dict.fromkeys(code for spelling in spellings for code in _index()[spelling]))[:3]


def find(text: str) -> str:
    """Gives the code of the country that a user names, or asks which is meant.

    >>> find("UK"), find("Pays-Bas"), find("ivory coast"), find("dza")
    ('GB', 'NL', 'CI', 'DZ')
    """
    if text in names():
        return text
    codes = meant(text)
    if len(codes) == 1:
        return codes[0]
    if codes:
        raise Ambiguous(f'"{text[:60]}" can mean more than one country.', KEY, {code: name(code) for code in codes})
    if codes := near(text):
        nearest = ", ".join(f"{name(code)} ({code})" for code in codes)
        raise LongviewError(f'There is no country "{text[:60]}". Did you mean one of these: {nearest}?', KEY)
    raise LongviewError(f'There is no country "{text[:60]}". Give its name, or its ISO 3166 code, such as NL.', KEY)


def currencies(code: str, date: datetime.date) -> list[str]:
    """Lists the currencies that are legal tender in a country on a date, its own first."""
    return sorted(get_territory_currencies(code, date), key=lambda currency: not currency.startswith(code))
