"""What a header, a title or a name says about the numbers under it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import pairwise
from typing import Any

from . import labels
from .letters import sex_of_label, with_suffix_apart
from .vocabulary import Phrase, cased_tokens, meaning, mentions, plain, remembered, split, unaccented, vocabulary, words

_TABLES = frozenset(
    {"sex", "sex_alone", "measure", "per", "times", "counted", "ages_are", "years_are", "subject", "topic"}
    | {"dimension", "column", "mark"}
)
_BARE = {"q": "q", "m": "m", "l": "survivors", "e": "ex", "d": "dx"}
_SIGNS = {"%": 100, "‰": 1000}
# In a title, "death rates per 1,000 population" are rates before they are a population.
_TITLE_ORDER = ("q", "m", "unclear", "survivors", "exposure", "deaths", "rate", "headcount", "ex")
LONGEST_PERIOD = 10


@dataclass(frozen=True)
class Tags:
    """What a text says of the numbers that it stands over.

    `subject` names what the numbers are if they are not mortality. `rest` has the words that were not understood.

    `per` is the unit of rates, and `times` that of counts.
    """

    sex: str | None = None
    measure: str | None = None
    year: int | None = None
    age: tuple[int, int] | None = None
    per: int | None = None
    times: int | None = None
    counted: str | None = None
    ages_are: str | None = None
    years_are: str | None = None
    subject: str | None = None
    rest: str = ""

    @property
    def says_something(self) -> bool:
        """Whether the tags give a sex, a measure, a year or an age."""
        return any(value is not None for value in (self.sex, self.measure, self.year, self.age))

    def over(self, other: "Tags") -> "Tags":
        """Fills the gaps in these tags from `other`. A definite measure beats an unclear one."""
        merged = {field.name: getattr(self, field.name) or getattr(other, field.name) for field in fields(self)}
        if self.measure in ("unclear", "rate") and other.measure in ("m", "q", "Mx"):
            merged["measure"] = other.measure
        merged["rest"] = f"{other.rest} {self.rest}".strip()
        return Tags(**merged)


def layered(tags: Iterable[Tags]) -> Tags:
    """Merges several texts' tags. The first that says a thing decides it."""
    result = Tags()
    for layer in tags:
        result = result.over(layer)
    return result


@dataclass(frozen=True)
class _Scan:
    """A text's actuarial symbols, and the phrases of its other words."""

    symbols: list[str]
    phrases: list[Phrase]

    def all(self, table: str) -> list[str]:
        return list(dict.fromkeys(phrase.meanings[table] for phrase in self.phrases if table in phrase.meanings))

    def first(self, table: str) -> str | None:
        return next(iter(self.all(table)), None)

    @property
    def unknown(self) -> list[str]:
        return [phrase.words for phrase in self.phrases if not phrase.meanings and phrase.words[0].isalpha()]

    def common_tags(self) -> Tags:
        stated = [
            *map(int, self.all("per")),
            *(_SIGNS[phrase.words] for phrase in self.phrases if phrase.words in _SIGNS),
        ]
        return Tags(
            per=max(stated, default=None),
            times=1000 if self.first("times") else None,
            counted=self.first("counted"),
            ages_are=self.first("ages_are"),
            years_are=self.first("years_are"),
            subject=self.first("subject"),
        )


@cache
def _run_together() -> dict[str, list[str]]:
    """The words of each measure, symbol and sex, by their spelling without spaces."""
    known = vocabulary()
    named = [text for text, meanings in known.phrases.items() if "measure" in meanings or "sex" in meanings]
    return {text.replace(" ", ""): text.split() for text in [*named, "qx", "mx", "lx"]}


def _unglued(token: str) -> list[str]:
    """Takes a strange word apart if it is one or two known phrases run together, as "deathprob" or "qxfemale" is."""
    word, known = token.casefold(), _run_together()
    if word in vocabulary().phrases or token in vocabulary().symbols or len(word) < 5:
        return [token]
    halves = ((word[:cut], word[cut:]) for cut in range(2, len(word) - 1))
    return known.get(word) or next((known[a] + known[b] for a, b in halves if a in known and b in known), [token])


def _scan(text: Any, is_header: bool) -> _Scan:
    """Only a header may run its words together, or write women's symbols with y, as in qy and q(y)."""
    text = re.sub(r"\^\w+|\([a-e]\)", "", with_suffix_apart(text))
    symbols, tokens = vocabulary().symbols, cased_tokens(text)
    if is_header:
        tokens = cased_tokens(re.sub(r"(?<![^\W\d_])([qml])(?: ?\( ?y\b[^)]*\)|[ _]y(?![^\W\d_]))", r"\1y", text))
        whole = None if len(tokens) < 2 else _run_together().get("".join(tokens).casefold())  # as in "ProbOfDeath"
        tokens = whole if whole and len(whole) > 1 else [word for token in tokens for word in _unglued(token)]
    found = [token for token in tokens if token in symbols and (is_header or not _is_womens(token))]
    others = [token.casefold() for token in tokens if token not in found]
    if found and re.search(r"(?<!\d)1[ ,.]?000(?![ ,.]?\d)", text):  # 1000qx
        others += ["per", "1000"]
    return _Scan(found, list(split(others, _TABLES)))


def _is_womens(symbol: str) -> bool:
    return symbol.endswith(("y", "Y"))


def has_symbol(text: Any) -> bool:
    """Whether a text holds an actuarial symbol, such as qx."""
    return any(token in vocabulary().symbols for token in cased_tokens(text))


@remembered
def has_womens_symbol(header: Any) -> bool:
    """Whether a header holds a symbol such as qy, by which actuaries set women beside the men's qx."""
    return any(map(_is_womens, _scan(header, is_header=True).symbols))


def _header_measure(scan: _Scan, per: int | None) -> str | None:
    """The symbol decides, unless it is a capital that the words explain."""
    if "error" in scan.all("column"):
        return "other"
    symbol, said = (vocabulary().symbols[scan.symbols[0]] if scan.symbols else None), scan.first("measure")
    if symbol and (symbol.islower() or said in (None, "rate", "unclear", "deaths")):
        return symbol
    if said == "deaths" and per:
        return "m"
    return said or ("headcount" if scan.first("counted") and not scan.first("ages_are") else None)


@remembered
def header_tags(cell: Any) -> Tags:
    """Reads what a column's header says of its numbers, such as their measure, sex and unit."""
    if (when := labels.year(cell)) is not None:
        return Tags(year=when)
    if (group := labels.age(cell)) is not None:
        return Tags(age=group)
    if sex := labels.sex_word(cell):
        return Tags(sex=sex, year=year_in(cell))
    scan = _scan(cell, is_header=True)
    common = scan.common_tags()
    bare = [word for word in scan.unknown if word in _BARE]
    measure = _header_measure(scan, common.per)
    sex = scan.first("sex")
    rest = " ".join(word for word in scan.unknown if len(word) > 1)
    m_is_the_rate = "m" in scan.unknown and measure in (None, "m")
    if not sex and not rest and not m_is_the_rate and (measure or year_in(cell)):
        sex = sex_of_label(cell, scan.unknown)
    if not measure and len(bare) == 1 and len(scan.unknown) == 1:
        measure = _BARE[bare[0]]
    if not sex and scan.symbols and _is_womens(scan.symbols[0]):
        sex = "female"
    if not sex and measure and not scan.unknown:
        said = (phrase.meanings.get("sex_alone") for phrase in scan.phrases if len(phrase.words) > 1)
        sex = next(filter(None, said), None)
    return replace(common, sex=sex, measure=measure, year=year_in(cell), rest=rest)


def year_in(text: Any) -> int | None:
    """Finds the year that a text is about: its base year, or else its one period or year. A date is the last resort."""
    text = plain(text)
    for phrase in split(words(text).split(), frozenset({"note", "topic"})):
        place = re.search(r"\W+".join(map(re.escape, phrase.words.split())), text) if phrase.meanings else None
        if place and phrase.meanings.get("topic") == "base_year" and (base := re.search(r"\d{4}", text[place.end() :])):
            return labels.year(base[0])
        if place and phrase.meanings.get("note") == "dated":
            text = text[: place.start()]
    spans = re.findall(r"(?<!\d)\d{4}\s*(?:[-/_]|[a-z]{1,3} )\s*(?:\d{4}|\d\d)(?![\d/.-]?\d)", text)
    if periods := {found for span in spans if (found := labels.period(span))}:
        (first, last), *others = periods
        return None if others or last - first > LONGEST_PERIOD else (first + last + 1) // 2
    undated = re.sub(r"\d{1,2}[./-]\d{1,2}[./-]\d{4}|\d{4}-\d\d-\d\d", "", text)
    years = set(re.findall(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)", undated))
    return int(years.pop()) if len(years) == 1 else None


def _title_measure(scan: _Scan) -> str | None:
    symbols = {vocabulary().symbols[symbol] for symbol in scan.symbols}
    said = {"m" if symbol == "Mx" else symbol for symbol in symbols} & set(_TITLE_ORDER) or set(scan.all("measure"))
    if {"q", "m"} <= said and symbols:
        return "unclear"
    measure = next((name for name in _TITLE_ORDER if name in said), None)
    if measure in ("deaths", "exposure") and len(said & {"deaths", "exposure"}) == 2:
        return None
    return "unclear" if measure == "rate" else measure


def _title_sex(text: str, scan: _Scan) -> str | None:
    if sexes := scan.all("sex"):
        return sexes[0] if len(sexes) == 1 else None
    *before, last = words(text).split() or [""]
    if len(last) > 1 and len(before) < 4 and (alone := meaning(last, "sex_alone")):
        return alone
    # A letter in a long title is more often a footnote's mark than a sex.
    if len(text.split()) > 3 or not (before or last in ("m", "f", "h")):
        return None
    # A lone capital M is men, where a small m may be the death rate.
    if "m" in scan.unknown and not re.search(r"(^|[ _.-]|x)M(?![A-Za-z])", text):
        return None
    return sex_of_label(text, scan.unknown)


def title_tags(text: str) -> Tags:
    """Reads a title, a sheet's name or a file's name, where only plain statements are trusted."""
    if labels.is_note(text) and not text.startswith(("#", "(")):
        return Tags()
    # "3 percent" is an amount of something, such as interest, and not a unit.
    scan = _scan(re.sub(r"\d ?%", " ", unaccented(text)), is_header=False)
    common = scan.common_tags()
    if common.per == 100 and any(a.words.isdigit() and "per" in b.meanings for a, b in pairwise(scan.phrases)):
        common = replace(common, per=None)
    rest = " ".join(word for word in scan.unknown if len(word) > 1)
    return replace(common, sex=_title_sex(text, scan), measure=_title_measure(scan), year=year_in(text), rest=rest)


def footnote_tags(text: str) -> Tags:
    """Reads a line below a table. Only one of the form "Year: 2016" says anything of the table."""
    name, colon, value = text.partition(":")
    if colon and labels.year(value) and mentions(name, "dimension")[:1] in (["year"], ["period"]):
        return Tags(year=labels.year(value))
    if colon and labels.sex_word(value) and meaning(name, "dimension") == "sex":
        return Tags(sex=labels.sex_word(value))
    return Tags()
