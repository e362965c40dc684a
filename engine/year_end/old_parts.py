"""Reads the closing member file with the increases that the opening reading gave to the parts of a pension.

Those increases are assumptions, so a change in one belongs with the financial assumptions, and is no experience.
"""

from dataclasses import dataclass

import numpy as np

from ..annuity.valued_rows import on_valuation_date
from ..errors import Busy, LongviewError
from ..pipeline import Pipeline
from ..read.files.sheet import Sheet, letters
from ..read.layout import Column
from ..read.people.members import Members
from ..read.stage import MEMBERS, READERS
from ..scenario.reading import Reading, increase_entry

READER = READERS["annuity.members"]


@dataclass(frozen=True)
class _Pensions:
    """One table's `columns` of pensions, and the `increases` of those that have their own, both by position."""

    sheet: Sheet
    columns: dict[int, Column]
    increases: dict[int, float]

    @property
    def by_header(self) -> dict[str, int]:
        return {" ".join(column.header.casefold().split()) or letters(j): j for j, column in self.columns.items()}


def _tables(run: Pipeline) -> list[_Pensions]:
    reading = Reading.parse(run.given.annuity.reading)
    return [
        _Pensions(
            sheet, {j: region.columns[j] for j in region.all("pension")}, reading.at(sheet.file, sheet.name).increases
        )
        for sheet, layout in zip(run.get(READER.book).sheets, run.get(READER.layout), strict=True)
        for region in layout.tables
    ]


def _earlier_table(table: _Pensions, position: int, earlier: list[_Pensions]) -> _Pensions:
    """Finds last year's table by its sheet's name, then by the headers that it shares, and then by its position."""

    def likeness(candidate: int) -> tuple[bool, int, int]:
        old = earlier[candidate]
        shared = old.by_header.keys() & table.by_header.keys()
        return old.sheet.name == table.sheet.name, len(shared), -abs(candidate - position)

    return earlier[max(range(len(earlier)), key=likeness)]


def _changed_increases(table: _Pensions, old: _Pensions) -> dict[int, float | None]:
    """Gives last year's increase for each column that now has another. A part that is new keeps its own.

    Headers that name their year differ, so those that are left over are paired in order if they are as many. Otherwise
    they take the one increase of the columns that have gone. If those had several, nothing says which is whose.
    """
    now, before = table.by_header, old.by_header
    pairs = {j: before[header] for header, j in now.items() if header in before}
    new, gone = [j for j in now.values() if j not in pairs], [j for j in before.values() if j not in pairs.values()]
    if len(new) == len(gone):
        pairs |= dict(zip(new, gone, strict=True))
    elif len({old.increases.get(k) for k in gone}) > 1:
        raise LongviewError("The parts of the pension are not those of last year.")
    elif gone:
        pairs |= dict.fromkeys(new, gone[0])
    return {j: old.increases.get(k) for j, k in pairs.items() if old.increases.get(k) != table.increases.get(j)}


def _old_reading(opening: Pipeline, closing: Pipeline, only_lost: bool = False) -> Reading | None:
    """Gives the closing reading with last year's increases, or None if they are the same. With `only_lost`, a column
    that has an increase keeps it."""
    earlier, tables = _tables(opening), _tables(closing)
    changed = [_changed_increases(table, _earlier_table(table, k, earlier)) for k, table in enumerate(tables)]
    if only_lost:
        changed = [
            {j: rate for j, rate in changes.items() if j not in table.increases}
            for table, changes in zip(tables, changed, strict=True)
        ]
    if not any(changed):
        return None
    reading = Reading.parse(closing.given.annuity.reading)
    for rule in reading.rules:
        reading = reading.amended(rule.file, rule.sheet, {increase_entry(j): None for j in rule.increases})
    for table, changes in zip(tables, changed, strict=True):
        rates = table.increases | changes
        entries = {increase_entry(j): f"{100 * rate:.8f}%" for j, rate in rates.items() if rate is not None}
        if None in rates.values():  # parts are added without asking only while they all have increases
            named = table.columns.keys() & table.increases.keys()
            entries |= {letters(j): f"pension {table.columns[j].unit}".strip() for j in named}
        reading = reading.amended(table.sheet.file, table.sheet.name or None, entries)
    return reading


def reading_with_lost_increases(opening: Pipeline, closing: Pipeline) -> str | None:
    """Gives the closing reading that restores the increases which its parts had last year, if any now lacks one."""
    if not opening.get(MEMBERS).part_increases:
        return None
    try:
        reading = _old_reading(opening, closing, only_lost=True)
    except Busy:
        raise
    except LongviewError:  # the parts cannot be followed, which has a notice of its own
        return None
    return str(reading) if reading else None


def with_old_increases(opening: Pipeline, closing: Pipeline, members: Members) -> Members | None:
    """Gives the closing `members` with last year's increases of their parts, or None if they cannot be read so."""
    if not (members.part_increases or opening.get(MEMBERS).part_increases):
        return members
    try:
        if (reading := _old_reading(opening, closing)) is None:
            return members
        old = on_valuation_date(closing.vary({"annuity.reading": str(reading) or None}).get(MEMBERS), closing.terms)
    except Busy:
        raise
    except LongviewError:
        return None
    is_alike = old.columns.keys() == members.columns.keys() and np.array_equal(old.status, members.status)
    return old if is_alike and np.isclose(np.nansum(old.pensions), np.nansum(members.pensions), rtol=0.005) else None
