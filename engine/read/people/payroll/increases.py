"""The parts of a pension that rise at rates of their own.

Only the reading gives such a rate. One in a header, as in "LPI 5%", is a cap and no assumption.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....methods.lifetable import Array
from ....notices import Remedy
from ....scenario.reading import Reading, increase_entry
from ...asking import Asker
from ...files.sheet import Sheet, letters
from ..records import Records
from .periods import Part


@dataclass(frozen=True)
class RisingPart:
    """A column of amounts with a yearly `rate` of increase of its own, and its `share` of each row's pension."""

    sheet: Sheet
    column: int
    header: str
    rate: float
    share: Array


def rising_parts(records: Records, parts: list[Part], pension: Array) -> list[RisingPart]:
    """Picks the parts to which the reading gives an increase. `pension` is the yearly sum of all the parts."""
    rates = records.rule.increases
    return [
        RisingPart(
            records.sheet,
            part.column,
            " ".join(records.region.columns[part.column].header.split()) or f"Column {letters(part.column)}",
            rates[part.column],
            np.divide(
                np.nan_to_num(part.yearly), pension, out=np.zeros(len(pension)), where=records.good & (pension > 0)
            ),
        )
        for part in parts
        if part.column in rates
    ]


def joined_parts(by_list: Sequence[list[RisingPart]], sizes: Sequence[int]) -> tuple[dict[str, float], Array]:
    """Gives each part's increase by its header, and the shares as [row, part] for lists of these `sizes` in turn.

    Columns with one header are one part, unless their increases differ. Then each is named by its place too.
    """
    rates_under = defaultdict(set)
    for part in (part for parts in by_list for part in parts):
        rates_under[part.header].add(part.rate)
    increases, shares = dict[str, float](), defaultdict[str, Array](lambda: np.zeros(sum(sizes)))
    for first, parts in zip(np.cumsum([0, *sizes]), by_list, strict=False):
        for part in parts:
            name = part.header
            if len(rates_under[name]) > 1:
                name = f"{name} ({part.sheet.title}, column {letters(part.column)})"
            increases[name] = part.rate
            shares[name][first : first + len(part.share)] += part.share
    return increases, np.column_stack(list(shares.values())) if shares else np.empty((sum(sizes), 0))


def _without(reading: Reading, sheet: Sheet, entry: str) -> str | None:
    for rule in reading.rules:
        if rule.file in (None, sheet.file) and rule.sheet in (None, sheet.name):
            reading = reading.amended(rule.file, rule.sheet, {entry: None})
    return str(reading) or None


def note_unused_increases(asker: Asker, used: Sequence[RisingPart]) -> None:
    """Gives a serious notice for an increase that no amounts take, or the user would believe that it was applied."""
    for sheet in {sheet.title: sheet for sheet, _ in asker.tables()}.values():
        taken = {part.column for part in used if part.sheet is sheet}
        for column in sorted(asker.rule(sheet).increases.keys() - taken):
            text = (
                f"{sheet.title}: the reading gives column {letters(column)} an increase, but that column is not valued "
                "as a part of the pension, so the increase plays no part."
            )
            changes = {asker.kind.reading_key: _without(asker.reading, sheet, increase_entry(column))}
            serves_elsewhere = any(part.column == column for part in used)
            remedy = None if serves_elsewhere else Remedy("Remove this increase", changes)
            asker.note("increase-unused", text, True, remedy)
