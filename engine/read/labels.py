"""What the words in a file mean, in English and French: sexes, ages, years, measures and units."""

import re
import unicodedata
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

OPEN, UNSTATED = 0, -1  # widths of the open age group, and of an age whose label gives no width

_SEXES = {
    "total": "both sexes|both|total|all|all persons|persons|ensemble|deux sexes|les deux sexes|unisex|tous",
    "female": "females?|women|woman|femmes?|feminin",
    "male": "males?|men|man|hommes?|masculin",
}
_SEX_CODES = {
    "m": "male",
    "h": "male",
    "1": "male",
    "f": "female",
    "w": "female",
    "2": "female",
    "t": "total",
    "b": "total",
}
# In order of precedence: "death rates" is a rate before it is deaths.
_MEASURES = {
    "unclear": r"mortality rates?(?!.*\b(n ?)?\d?[mq] ?x\b)",
    "q": r"n? ?\d?q ?x|q|(death )?probabilit\w+( of (dying|death)| de deces)?|quotients?( de mortalite)?",
    "m": r"[nc]? ?\d?m ?x|m|(central )?(death |mortality )?rates?|taux( central)?( de mortalite| de deces)?|asdr",
    "survivors": r"l ?x|survivors|survivants|survie",
    "exposure": r"exposures?( to risk)?|expositions?( au risque)?|exposed( to risk)?|person years|etr|pyrs|expo",
    "deaths": r"deaths?|deces|morts|dths",
    "headcount": r"populations?( size)?|pop|head ?counts?|effectifs?|lives|members|pensioners|retirees|in force",
    "ex": r"e ?x|^e$|life expectancy|expectation of life|esperance de vie",
    "dx": r"n? ?d ?x|^d$",
    "other": r"n ?l ?x|t ?x|a ?x|p ?x",
}
_SCALES = {
    100_000: r"(per|pour|p) ?100 ?000",
    10_000: r"(per|pour|p) ?10 ?000",
    1000: r"(per|pour|p|x) ?(1 ?000|mille|thousand)|‰|1000",
    100: r"(per|pour) ?(100|cent)|%|pct",
}
_FILLER = r"number|nombre|no|nb|of|de|d|des|du|the|in|en|at|au|count|central|observed|actual|value|valeur|obs|[xyn]"
_COUNTED = {
    "end": r"year end|end of( the)? year|31 ?(st )?dec\w*|dec\w* 31|fin (d )?annee",
    "start": r"1 ?(st|er)? jan\w*|jan\w* 1|start of( the)? year|population size",
    "middle": r"mid ?year|moyenne|average|1 ?(st|er)? ju(ly|illet)",
}
DIMENSIONS = {
    "age": r"ages?( (x|group|groups|band|class|interval|range|years|in years|ans|en annees|revolu|last birthday))?"
    r"|(groupes?|tranches?|classes?) d ?ages?|x|agegrp|agegroup",
    "width": r"age width|width|n|agegrpspan",
    "year": r"(calendar )?years?|annees?|an|yr|time|time period",
    "period": r"periods?|periodes?",
    "cohort": r"cohorts?|cohortes?|generations?|(birth year|year of birth|annee de naissance)",
    "sex": r"sex|sexe|gender|genre",
    "population": r"population|country( or area| name)?|pays|location|region|geo|name|popname|territory|area",
    "measure": r"indicator|indicateur|measure|mesure|variable",
}


@lru_cache(maxsize=4096, typed=True)
def plain(cell: Any) -> str:
    """A cell as lower-case text without accents or stray spaces."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = unicodedata.normalize("NFKD", str(cell)[:300]).casefold()
    text = "".join(letter for letter in text if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(re.sub("[‐-―−]", "-", text).split())


def words(cell: Any) -> str:
    return " ".join(re.findall(r"[^\W_]+|[%‰]", plain(cell)))


def dimension(cell: Any) -> str | None:
    text = words(cell)
    return next((name for name, pattern in DIMENSIONS.items() if re.fullmatch(pattern, text)), None)


def sex(cell: Any) -> str | None:
    text = words(cell)
    return _SEX_CODES.get(text) or next((name for name, word in _SEXES.items() if re.fullmatch(word, text)), None)


def is_total(cell: Any) -> bool:
    """A row that sums others or holds the unclassified, and has no place on the grid."""
    pattern = r"(grand |sub ?|sous )?tota(l|ls|ux)\b.*|all( ages| years)?|tous( les)? ages|ensemble|sum|unk\w*|inconnu"
    return bool(re.fullmatch(pattern + "|not stated|tot", words(cell)))


def year(cell: Any) -> int | None:
    """A year, or the middle of a period. HMD's "1914-" and "1914+" are both 1914."""
    text = re.sub(r"^[xy]|\s*(\*+|\(\w\)|[pe])$|[.,]0+$", "", plain(cell))
    text = re.sub(r"^([12])[ ,.'](\d{3})$", r"\1\2", text)
    found = re.fullmatch(r"(\d{4})(?:[+-]|\s*[-/]\s*(\d{4}))?", text)
    if not found or not 1500 <= int(found[1]) <= int(found[2] or found[1]) <= 2300:
        return None
    return (int(found[1]) + int(found[2] or found[1]) + 1) // 2


def age(cell: Any) -> tuple[int, int] | None:
    """First age and width."""
    text = re.sub(r"\b(years?|yrs?|ans?|old|aged?|de|of)\b|(?<=\d)(years?|ans?|y)\b|^[xy](?=\d)", " ", plain(cell))
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(text.replace("_", " ").split()).rstrip("* "))
    if found := re.fullmatch(r"\d{1,3}", text):
        result = int(text), UNSTATED
    elif found := re.fullmatch(r"(?:<|under|less than|moins(?: d')?) ?(\d{1,2}|un|one)", text.replace("’", "'")):
        result = 0, int(found[1]) if found[1].isdigit() else 1
    elif found := re.fullmatch(r"\[? ?(\d{1,3}) ?(?:[-,;]|to|a|\.\.) ?(\d{1,3}) ?([\[\])]?)", text):
        result = int(found[1]), int(found[2]) - int(found[1]) + (found[3] in ("", "]"))
        if result[1] < 1:
            return None
    elif found := re.fullmatch(
        r"\[?(\d{1,3}),? ?(?:(?:and|or|et|ou|&) ?)?(?:\+|plus|over|older|above|more|up)\[?|(?:>=|≥) ?(\d{1,3})", text
    ):
        result = int(found[1] or found[2]), OPEN
    else:
        return None
    return result if result[0] <= 150 else None


@dataclass(frozen=True)
class Tags:
    """What a header, title or name says about the numbers under it. `exact` means that every word was understood."""

    sex: str | None = None
    measure: str | None = None
    year: int | None = None
    age: tuple[int, int] | None = None
    per: int | None = None
    counted: str | None = None
    exact: bool = True

    @property
    def says_something(self) -> bool:
        return any(value is not None for value in (self.sex, self.measure, self.year, self.age))

    def over(self, other: "Tags") -> "Tags":
        """These tags, with their gaps filled from `other`. A definite measure beats an unclear one."""
        merged = {field.name: getattr(self, field.name) or getattr(other, field.name) for field in fields(self)}
        if self.measure == "unclear" and other.measure in ("m", "q"):
            merged["measure"] = other.measure
        return Tags(**{**merged, "exact": self.exact and other.exact})


def _extract(text: str, patterns: dict[Any, str]) -> tuple[list[Any], str]:
    found = []
    for name, pattern in patterns.items():
        text, count = re.subn(rf"(?<!\S)(?:{pattern})(?!\S)", " ", text)
        if count:
            found.append(name)
    return found, text


def header_tags(cell: Any) -> Tags:
    if (when := year(cell)) is not None:
        return Tags(year=when)
    if (group := age(cell)) is not None:
        return Tags(age=group)
    if words(cell) in ("f", "h", "w"):
        return Tags(sex=sex(cell))
    if lead := re.match(r"(\w+) - ", plain(cell)):  # WHO: "nMx - age-specific death rate between ..."
        return Tags(measure=header_tags(lead[1]).measure)
    per, text = _extract(re.sub(r"^1000(?=[nqm])", "1000 ", words(cell)), _SCALES)
    counted, text = _extract(text, _COUNTED)
    measures, text = _extract(text, _MEASURES)
    sexes, text = _extract(text, _SEXES)
    if measures and (code := re.search(r"(?<!\S)[fh](?!\S)", text)):
        sexes, text = [sex(code[0])], text.replace(code[0], " ", 1)
    elif len(measures) > 1 and re.search(r"^m | m$", words(cell)):  # "deaths_m": here m is male
        sexes, measures = ["male"], [name for name in measures if name != "m"]
    years = re.findall(r"\b(?:1[6-9]|2[01])\d\d\b", text)
    rest = _extract(re.sub(r"\b\d{4}\b", " ", text), {"filler": _FILLER})[1]
    return Tags(
        sexes[-1] if sexes else None,
        measures[0] if measures else "headcount" if counted else None,
        int(years[0]) if len(years) == 1 else None,
        None,
        per[0] if per else None,
        counted[0] if counted else None,
        not rest.strip(),
    )


def context_tags(text: str) -> Tags:
    """Tags from a title, a sheet's name or a file's name, where only plain statements are trusted."""
    if un := re.search(r"mx([MFB])\d?(?![a-zA-Z])", text):  # the UN's mxM5.txt
        return Tags({"M": "male", "F": "female", "B": "total"}[un[1]], "m")
    if hmd := re.search(r"\b([mfb])lt(per|coh)", text):
        return Tags(sex(hmd[1]))
    text = re.sub(r"(?i)last modified.*|(total|civilian) (national )?population", "", text)
    text = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{3})(?=\d)", " ", text))
    per, text = _extract(re.sub(r"(?<!per )(?<!pour )\b1000\b(?! ?[qm] ?x)", "", text), _SCALES)
    counted = _extract(text, _COUNTED)[0]
    stated = {"male": "males?|men|hommes?|masculin", "female": _SEXES["female"], "total": "both( sexes)?|deux sexes"}
    sexes = _extract(text, stated)[0] or [name for name in [sex(text)] if name and not text.isdigit()]
    if not sexes and (code := re.search(r"\w (f|h|total|ensemble)$", text)):
        sexes = [sex(code[1])]
    # A lone m may be the sex, and a bare "rates" may be m or q.
    text = re.sub(r"\bm\b(?! x)", " ", text)
    text = re.sub(r"(?<!death )(?<!central )(?<!mortality )\brates?\b", "mortality rates", text)
    measures = _extract(text, {name: _MEASURES[name] for name in list(_MEASURES)[:7]})[0]
    if "q" in measures and not re.search(r"\bn? ?m ?x\b", text):
        measures = ["q"]
    elif "m" in measures and "q" in measures:
        measures = ["unclear"]
    elif measures[:2] == ["exposure", "deaths"]:
        measures = []
    years = set(re.findall(r"\b(?:1[6-9]|2[01])\d\d\b", text))
    return Tags(
        sexes[0] if len(sexes) == 1 else None,
        measures[0] if measures else None,
        int(years.pop()) if len(years) == 1 else None,
        None,
        per[0] if per else None,
        counted[0] if counted else None,
    )


def family(stem: str) -> str:
    """A file's name without its sex and measure: files that share it belong to one data set."""
    text = _extract(words(re.sub(r"(?<=mx)[MFB]|(?<=\.)[mfb](?=lt)", "", stem)), _SEXES)[1]
    return " ".join(_extract(text, {name: _MEASURES[name] for name in ("q", "m", "exposure", "deaths")})[1].split())
