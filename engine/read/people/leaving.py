"""Leaves rows of a list out, and takes them back, by changing the reading. Rows are numbered as the user sees them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...methods.lifetable import Array
from ...notices import Notice, Remedy
from ...scenario.reading import LONGEST, Reading, row_ranges
from ..asking import Asker
from .records import Problem, in_rows

Rows = Mapping[str, Array]  # by the title of a sheet
NAMED_PLACES = 5


def rows_by_place(places: Sequence[str], place: Array, row: Array) -> dict[str, Array]:
    """Groups row numbers by the title of their sheet. Two tables may share a sheet, and its rows."""
    found: dict[str, Array] = {}
    for k in np.unique(place):
        found[places[k]] = np.union1d(found.get(places[k], row[:0]), row[place == k])
    return found


def rows_with(problems: Iterable[Problem]) -> dict[str, Array]:
    """Gives the rows that have these problems."""
    found: dict[str, list[int]] = {}
    for problem in problems:
        found.setdefault(problem.place, []).append(problem.row)
    return {title: np.unique(rows) for title, rows in found.items()}


def count_of(rows: Rows) -> int:
    """Counts the rows of all the sheets."""
    return sum(map(len, rows.values()))


def named(rows: Rows) -> str:
    """Names the sheets and rows for a message."""
    return "; ".join(in_rows(title, some.tolist()) for title, some in list(rows.items())[:NAMED_PLACES])


def _ranges(rows: Array) -> str:
    """Writes rising row numbers as "3,5-9", without spaces, since a reading's length is limited."""
    if not len(rows):
        return "none"
    gaps = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.append(0, gaps + 1)][:LONGEST], rows[np.append(gaps, -1)][:LONGEST]
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts.tolist(), lasts.tolist(), strict=True))


@dataclass(frozen=True)
class _Place:
    """A sheet, with the `scope` of a rule that holds for it alone, and the rows that its filter hides."""

    file: str
    sheet: str
    scope: tuple[str | None, str | None]
    last_row: int
    filtered: Array

    def entry(self, reading: Reading, name: str) -> str | None:
        return reading.at(self.file, self.sheet).entries.get(name)

    def rows_in(self, reading: Reading, name: str) -> Array:
        chosen = np.zeros(self.last_row + 1, bool)
        for first, last in row_ranges(self.entry(reading, name) or "none"):
            chosen[first : None if last is None else last + 1] = True
        return np.flatnonzero(chosen)

    def leaving_out(self, reading: Reading, rows: Array) -> Reading:
        """Gives the reading with just these rows in this sheet's `leave_out`."""
        without = reading.amended(*self.scope, {"leave_out": None})
        if not len(rows) and self.entry(without, "leave_out") is None:
            return without
        return reading.amended(*self.scope, {"leave_out": _ranges(rows)})

    def taking_back(self, reading: Reading, rows: Array) -> Reading:
        """Undoes whichever of `leave_out`, `rows` and `filtered` drops these rows."""
        left_out = np.setdiff1d(self.rows_in(reading, "leave_out"), rows)
        if self.entry(reading, "filtered") == "no" and np.isin(rows, self.filtered).any():
            left_out = np.union1d(left_out, np.setdiff1d(self.filtered, rows))
            reading = reading.amended(*self.scope, {"filtered": "yes"})
        if self.entry(reading, "rows") is not None:
            reading = reading.amended(*self.scope, {"rows": _ranges(np.union1d(self.rows_in(reading, "rows"), rows))})
        return self.leaving_out(reading, left_out)


@dataclass(frozen=True)
class RowSwitch:
    """Builds the remedies that leave rows out or take them back. It holds no cell, so a result can keep it.

    There is no remedy where the rows are too many and too scattered for a reading to list.
    """

    key: str
    reading: Reading
    places: Mapping[str, _Place]

    @classmethod
    def of(cls, asker: Asker) -> "RowSwitch":
        rules, places = asker.reading.rules, {}
        names_files = len(asker.book.files) > 1 or any(rule.file for rule in rules)
        for sheet, _ in asker.tables():
            has_siblings = sum(other.file == sheet.file for other in asker.book.sheets) > 1
            names_sheets = has_siblings or any(rule.sheet for rule in rules)
            scope = sheet.file if names_files else None, sheet.name if names_sheets and sheet.name else None
            filtered = sheet.rows[:0] if sheet.filtered is None else sheet.rows[sheet.filtered]
            places[sheet.title] = _Place(sheet.file, sheet.name, scope, int(sheet.rows[-1]), filtered)
        return cls(asker.kind.reading_key, asker.reading, places)

    def _remedy(self, label: str, reading: Reading) -> Remedy | None:
        return Remedy(label, {self.key: str(reading) or None}) if len(str(reading)) <= LONGEST else None

    def leave_out(self, rows: Rows) -> Remedy | None:
        """Gives the remedy that leaves these rows out, beside those that are left out already."""
        reading = self.reading
        for title, some in rows.items():
            place = self.places[title]
            reading = place.leaving_out(reading, np.union1d(place.rows_in(reading, "leave_out"), some))
        if (count := count_of(rows)) == 1:
            return self._remedy(f"Leave row {next(iter(rows.values()))[0]} out", reading)
        return self._remedy(f"Leave these {count:,} rows out", reading)

    def take_back(self, rows: Rows) -> Remedy | None:
        """Gives the remedy that makes these rows count again, however they were left out."""
        reading = self.reading
        for title, some in rows.items():
            reading = self.places[title].taking_back(reading, some)
        if (count := count_of(rows)) == 1:
            return self._remedy(f"Take row {next(iter(rows.values()))[0]} back", reading)
        return self._remedy(f"Take these {count:,} rows back", reading)

    def offering(self, notice: Notice, rows: Rows) -> Notice:
        """Gives a notice the remedy that leaves these rows out, or else says why it has none."""
        if remedy := self.leave_out(rows):
            return replace(notice, remedy=remedy)
        return replace(
            notice, text=f"{notice.text} These rows are too many to leave out here: correct the file itself."
        )

    def notices(self, doubts: Iterable["Doubt"]) -> list[Notice]:
        """Gives each doubt's notice, with its remedy."""
        return [self.offering(doubt.notice, doubt.rows) for doubt in doubts]


@dataclass(frozen=True)
class Doubt:
    """Some `rows` that count, but perhaps should not. `reason` stands beside each one, and `notice` speaks of all."""

    notice: Notice
    reason: str
    rows: Rows
