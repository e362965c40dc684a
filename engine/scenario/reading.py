"""A reading as the scenario holds it: the user's changes to what Longview proposes, in one line of text.

    sheet=2019; header=6-7; A=age; C=q male | sheet=Notes; use=no | "kvinnor"=female

Rules are separated by "|". One with `file` or `sheet` holds only there, and wins over a wider one. Capitals are
columns, and a name in quotation marks is a word in the file's cells. In a file of people, Longview writes a word as
its fingerprint, such as #3fa9c1, so that no cell's content reaches a link.
"""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..methods.lifetable import SEXES
from .choices import AGE_KINDS, COUNTED, DECIMALS, MEASURES, SCALES, YEAR_KINDS

CHOICES: dict[str, Mapping[Any, str]] = {
    "use": {"yes": "Used", "no": "Left out"},
    "sex": SEXES,
    "measure": MEASURES,
    "per": SCALES,
    "ages": AGE_KINDS,
    "years": YEAR_KINDS,
    "counted": COUNTED,
    "decimal": DECIMALS,
}
ROWS, YEARS, TEXTS = ("header", "rows"), ("year", "observed_until"), ("basis", "accept")
LONGEST = 4000
_TEXT = r'\s*("(?:[^"]|"")*"|[^=;|\n"]*?)\s*'
_PAIR = re.compile(rf"{_TEXT}={_TEXT}([;|\n]|$)")
_COLUMNS = re.compile(r"([A-Z]{1,3})(?:-([A-Z]{1,3}))?")
_FINGERPRINT = re.compile("#[0-9a-f]{6}")


def column_number(letters: str) -> int:
    """From 0 for A."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def row_ranges(text: str) -> list[tuple[int, int | None]]:
    """From "6-7", "8-" or "3, 5-9". "none" is no row."""
    if text == "none":
        return []
    parts = [re.fullmatch(r"\s*([0-9]{1,8})\s*(?:([-–])\s*([0-9]{0,8})\s*)?", part) for part in text.split(",")]
    if not all(parts):
        raise ValueError(f'"{text[:40]}" is not a list of rows. Write them as 6, 6-7, 8- (to the end) or 3, 5-9.')
    return [(int(p[1]), int(p[3]) if p[3] else None if p[2] else int(p[1])) for p in parts if p]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if text.startswith('"') else text


def _written(text: str) -> str:
    return _quoted(text) if re.search(r'[=;|"\n]|^\s|\s$|^$', text) else text


def word(text: str) -> str:
    """The name under which a rule says what a word in the cells means."""
    return _quoted(text)


def fingerprint(text: str) -> str:
    return "#" + hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:6]


def _check(name: str, value: str) -> None:
    if name in CHOICES and value not in map(str, CHOICES[name]):
        raise ValueError(f'{name} cannot be "{value[:40]}". Use one of: {", ".join(map(str, CHOICES[name]))}.')
    if name in ROWS:
        row_ranges(value)
    if name in YEARS and not (re.fullmatch("[0-9]{4}", value) and 1500 <= int(value) <= 2300):
        raise ValueError(f'{name} cannot be "{value[:40]}". Give a year from 1500 to 2300.')
    known = ("file", "sheet", *CHOICES, *ROWS, *YEARS, *TEXTS)
    if (
        name not in known
        and not name.startswith('"')
        and not _FINGERPRINT.fullmatch(name)
        and not _COLUMNS.fullmatch(name)
    ):
        raise ValueError(f'"{name[:40]}" is not part of a reading. Use a column\'s letter, or: {", ".join(known)}.')


@dataclass(frozen=True)
class Rule:
    file: str | None = None
    sheet: str | None = None
    entries: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> dict[int, str]:
        spans = [(found, role) for name, role in self.entries.items() if (found := _COLUMNS.fullmatch(name))]
        return {
            j: role
            for found, role in spans
            for j in range(column_number(found[1]), column_number(found[2] or found[1]) + 1)
        }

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
    rules: tuple[Rule, ...] = ()

    @classmethod
    def parse(cls, text: str | None) -> "Reading":
        """Raises ValueError, with a message for the user."""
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
        """None takes an entry away."""
        scopes = {(rule.file, rule.sheet): dict[str, str | None](rule.entries) for rule in self.rules}
        scopes.setdefault((file, sheet), {}).update(entries)
        rules = (Rule(*scope, {k: v for k, v in each.items() if v is not None}) for scope, each in scopes.items())
        return Reading(tuple(rule for rule in rules if rule.entries))

    def at(self, file: str, sheet: str | None = None) -> Rule:
        """All that holds for one sheet, or for a file as a whole."""
        rules = [rule for rule in self.rules if rule.file in (None, file) and rule.sheet in (None, sheet)]
        rules.sort(key=lambda rule: (rule.sheet is not None, rule.file is not None))
        return Rule(file, sheet, {name: value for rule in rules for name, value in rule.entries.items()})

    def __str__(self) -> str:
        return " | ".join(map(str, self.rules))
