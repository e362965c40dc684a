"""A reading as the scenario holds it: the user's changes to what Longview proposes, in one line of text.

    sheet=2019; header=6-7; A=age; C=q male | sheet=Notes; use=no | "kvinnor"=female

Rules are separated by "|". One with `file` or `sheet` holds only there, and wins over a wider one. Capitals are
columns, and a name in quotation marks is a word in the file's cells. In a file of people, Longview writes a word as
its fingerprint, such as #3fa9c1, so that no cell's content reaches a link. In a member file, `increase_F=2.9%` gives
the part of the pension in column F a yearly increase of its own, and `status=dead` gives a sheet's members their
status. `status_12` does so for the block under the title in row 12.
"""

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..methods.lifetable import SEXES
from .choices import (
    AGE_KINDS,
    COMPOUNDINGS,
    COUNTED,
    CURVE_KINDS,
    DECIMALS,
    FILTERED,
    MEASURES,
    SCALES,
    TERM_UNITS,
    YEAR_KINDS,
)

NO_STATUS = "none"
STATUSES = {
    "in payment": "In payment",
    "deferred": "Deferred",
    "active": "Active",
    "dependant": "Spouse or other dependant",
    "child": "Child",
    "suspended": "Suspended",
    "dead": "Dead",
    "transferred": "Transferred out",
    "commuted": "Commuted",
}
CHOICES: dict[str, Mapping[Any, str]] = {
    "use": {"yes": "Used", "no": "Left out"},
    "sex": SEXES,
    "measure": MEASURES,
    "per": SCALES,
    "ages": AGE_KINDS,
    "years": YEAR_KINDS,
    "counted": COUNTED,
    "decimal": DECIMALS,
    "filtered": FILTERED,
    "kind": CURVE_KINDS,
    "compounding": COMPOUNDINGS,
    "terms": TERM_UNITS,
    "status": {**STATUSES, NO_STATUS: "Each row's own"},
}
ROWS, YEARS = ("header", "rows", "leave_out"), ("year", "observed_until")
TEXTS = ("basis", "accept", "date", "century", "covers", "sexes")
LONGEST = 4000
_TEXT = r'\s*("(?:[^"]|"")*"|[^=;|\n"]*?)\s*'
_PAIR = re.compile(rf"{_TEXT}={_TEXT}([;|\n]|$)")
_COLUMNS = re.compile(r"([A-Z]{1,3})(?:-([A-Z]{1,3}))?")
_FINGERPRINT = re.compile("#[0-9a-f]{6}")
INCREASES = (-0.1, 0.3)
_INCREASE = re.compile("increase_([A-Z]{1,3})")
_BLOCK_STATUS = re.compile("status_[0-9]{1,8}")
_PER_CENT = re.compile(r"([-+]?(?:[0-9]{1,3}(?:\.[0-9]{1,8})?|\.[0-9]{1,8}))\s*(%?)")


def composed(text: str) -> str:
    """Gives text in the one Unicode form in which a reading holds and compares it: "é" as one letter, not two."""
    return unicodedata.normalize("NFC", text)


def column_number(letters: str) -> int:
    """Return the position of a spreadsheet's column, from 0 for A.

    >>> column_number("C"), column_number("AA")
    (2, 26)
    """
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def increase_entry(column: int) -> str:
    """Return the name of the entry that gives the amounts in a column, counted from 0, an increase of their own.

    >>> increase_entry(5), increase_entry(26)
    ('increase_F', 'increase_AA')
    """
    before, last = divmod(column, 26)
    return (increase_entry(before - 1) if before else "increase_") + chr(65 + last)


def yearly_increase(text: str) -> float:
    """Read an increase in per cent as a fraction. The sign may be left off, unless the number could be a fraction.

    >>> yearly_increase("2.9%"), yearly_increase("2,5"), yearly_increase("0")
    (0.029, 0.025, 0.0)
    """
    if not (found := _PER_CENT.fullmatch(text.replace(",", ".").replace("−", "-"))):
        raise ValueError(f'"{text[:40]}" is not a yearly increase. Give the rate that you assume, such as 2.5%, or 0%.')
    per_cent, (low, high) = float(found[1]), INCREASES
    if not found[2] and 0 < abs(per_cent) <= high:
        raise ValueError(f"An increase of {text} could be a fraction or per cent. Write it with a per cent sign.")
    if not low <= per_cent / 100 <= high:
        raise ValueError(f"An increase of {per_cent:g}% is out of range. Use {low:.0%} to {high:.0%}.")
    return round(per_cent / 100, 10)


def row_ranges(text: str) -> list[tuple[int, int | None]]:
    """Read a list of rows as pairs of first and last. None is the end of the sheet, and "none" is no row.

    >>> row_ranges("3, 5-9, 12-")
    [(3, 3), (5, 9), (12, None)]
    """
    if text == "none":
        return []
    parts = [re.fullmatch(r"\s*([0-9]{1,8})\s*(?:([-–])\s*([0-9]{0,8})\s*)?", part) for part in text.split(",")]
    if not all(parts):
        raise ValueError(f'"{text[:40]}" is not a list of rows. Write them as 6, 6-7, 8- (to the end) or 3, 5-9.')
    ranges: list[tuple[int, int | None]] = []
    for first, dash, last in (part.groups() for part in parts if part):
        if not dash:
            last = first
        ranges.append((int(first), int(last) if last else None))
    return ranges


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if text.startswith('"') else text


def _written(text: str) -> str:
    return _quoted(text) if re.search(r'[=;|"\n]|^\s|\s$|^$', text) else text


def word(text: str) -> str:
    """Return the name under which a rule says what a word in the cells means."""
    return _quoted(text)


def fingerprint(text: str) -> str:
    """Return a short digest that stands for a word in a file of people, so that the word reaches no link."""
    return "#" + hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:6]


def _check(name: str, value: str) -> None:
    if _BLOCK_STATUS.fullmatch(name):
        name = "status"
    if name in CHOICES and value not in map(str, CHOICES[name]):
        raise ValueError(f'{name} cannot be "{value[:40]}". Use one of: {", ".join(map(str, CHOICES[name]))}.')
    if name in ROWS:
        row_ranges(value)
    if name in YEARS and not (re.fullmatch("[0-9]{4}", value) and 1500 <= int(value) <= 2300):
        raise ValueError(f'{name} cannot be "{value[:40]}". Give a year from 1500 to 2300.')
    if _INCREASE.fullmatch(name):
        yearly_increase(value)
        return
    known = ("file", "sheet", *CHOICES, *ROWS, *YEARS, *TEXTS, "increase_A")
    if (
        name not in known
        and not name.startswith('"')
        and not _FINGERPRINT.fullmatch(name)
        and not _COLUMNS.fullmatch(name)
    ):
        raise ValueError(f'"{name[:40]}" is not part of a reading. Use a column\'s letter, or: {", ".join(known)}.')


@dataclass(frozen=True)
class Rule:
    """What the user says of one file or sheet. Where `file` or `sheet` is None, it holds for them all.

    If it is `exclusive`, roles that make a whole table are the user's complete choice, and other columns are not used.
    """

    file: str | None = None
    sheet: str | None = None
    entries: Mapping[str, str] = field(default_factory=dict)
    exclusive: bool = False

    @property
    def columns(self) -> dict[int, str]:
        spans = [(found, role) for name, role in self.entries.items() if (found := _COLUMNS.fullmatch(name))]
        return {
            j: role
            for found, role in spans
            for j in range(column_number(found[1]), column_number(found[2] or found[1]) + 1)
        }

    @property
    def increases(self) -> dict[int, float]:
        """The yearly increase of each column that has its own."""
        named = ((_INCREASE.fullmatch(name), value) for name, value in self.entries.items())
        return {column_number(found[1]): yearly_increase(value) for found, value in named if found}

    @property
    def words(self) -> dict[str, str]:
        return {_unquoted(name): value for name, value in self.entries.items() if name.startswith('"')}

    def listed(self, name: str) -> list[str]:
        """The values of `basis` or `accept`, which can have several."""
        return self.entries[name].split(" & ") if name in self.entries else []

    def __str__(self) -> str:
        scope = {name: value for name, value in (("file", self.file), ("sheet", self.sheet)) if value is not None}
        return "; ".join(f"{name}={_written(value)}" for name, value in {**scope, **self.entries}.items())


@dataclass(frozen=True)
class Reading:
    """All that the user says about how a source's files are read, as rules that print as one line of text.

    >>> reading = Reading.parse("sex=male | sheet=2019; A=age; C-D=q")
    >>> reading.at("deaths.xlsx", "2019").columns
    {0: 'age', 2: 'q', 3: 'q'}
    """

    rules: tuple[Rule, ...] = ()

    @classmethod
    def parse(cls, text: str | None) -> "Reading":
        """Read the text of a reading, or raise a ValueError with a message for the user."""
        text, reading, entries, position = (text or "").strip(" ;|\n"), cls(), dict[str, str](), 0
        if len(text) > LONGEST:
            raise ValueError(f"A reading is at most {LONGEST:,} characters long. Use ranges of columns, such as C-Z=q.")
        while position < len(text):
            if not (pair := _PAIR.match(text, position)):
                raise ValueError(
                    f'"{text[position:][:40].strip()}" is not name=value. Write, say, sheet=2019; A=age; B=q.'
                )
            name, value, position = pair[1], _unquoted(pair[2]), pair.end()
            _check(name, value)
            entries[name] = value
            if pair[3] != ";":
                reading, entries = reading.amended(entries.pop("file", None), entries.pop("sheet", None), entries), {}
        return reading

    def amended(self, file: str | None, sheet: str | None, entries: Mapping[str, str | None]) -> "Reading":
        """Return the reading with these entries set for one file and sheet. None takes an entry away."""
        scopes = {(rule.file, rule.sheet): dict[str, str | None](rule.entries) for rule in self.rules}
        added = {composed(name): value and composed(value) for name, value in entries.items()}
        scopes.setdefault((file and composed(file), sheet and composed(sheet)), {}).update(added)
        rules = (
            Rule(*scope, {name: value for name, value in said.items() if value is not None})
            for scope, said in scopes.items()
        )
        return Reading(tuple(rule for rule in rules if rule.entries))

    def split_fingerprints(self) -> tuple["Reading", "Reading"]:
        """Return the part of the reading that a person can read, and the part that names words by fingerprints."""
        legible, fingerprinted = Reading(), Reading()
        for rule in self.rules:
            coded = {name: value for name, value in rule.entries.items() if _FINGERPRINT.fullmatch(name)}
            legible = legible.amended(rule.file, rule.sheet, {**rule.entries, **dict.fromkeys(coded)})
            fingerprinted = fingerprinted.amended(rule.file, rule.sheet, coded)
        return legible, fingerprinted

    def described(self) -> str:
        """Return the reading for a page or a paper, where a fingerprint would mean nothing.

        >>> Reading.parse("A=sex; #44754c=deferred").described()
        'A=sex; a word in the cells means “deferred”'
        """
        legible, fingerprinted = self.split_fingerprints()
        meanings = [meaning for rule in fingerprinted.rules for meaning in rule.entries.values()]
        return "; ".join(filter(None, [str(legible), *(f"a word in the cells means “{text}”" for text in meanings)]))

    def at(self, file: str, sheet: str | None = None) -> Rule:
        """Return one rule with all that holds for a sheet, or for a file as a whole."""
        rules = [rule for rule in self.rules if rule.file in (None, file) and rule.sheet in (None, sheet)]
        rules.sort(key=lambda rule: (rule.sheet is not None, rule.file is not None))
        return Rule(file, sheet, {name: value for rule in rules for name, value in rule.entries.items()})

    def __str__(self) -> str:
        return " | ".join(map(str, self.rules))
