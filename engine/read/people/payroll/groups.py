"""Rows that stand for groups of members: their bands of age, and whether their amounts are averages or totals."""

from typing import Any

import numpy as np
import pandas as pd

from ....errors import LongviewError
from ....methods.lifetable import Array
from ...cells import labels
from ...cells.numbers import distinct, is_number, number
from ...evidence import Point, Way, settle
from ..headings import heading
from ..records import Records
from .periods import Part

USUAL_WIDTH, SAMPLED_ROWS = 5, 2000
MIDDLES = "band-middles"  # under `accept` in a reading
BASES = {"average": "The average for one member", "total": "The total for the row's members"}


def _band(cell: Any) -> tuple[int, int] | None:
    band = None if is_number(cell) else labels.age(cell)
    return band if band and band[1] != labels.UNSTATED else None


def holds_bands(records: Records) -> bool:
    """Whether most of the ages are bands, such as 60-64. Beside a list of single members, such a table only sums it."""
    tables = records.asker.tables(records.sheet.file)
    if "age" not in records.columns or not all(region.all("count") for _, region in tables):
        return False
    cells = pd.unique(records.cells("age")[:SAMPLED_ROWS])
    return sum(_band(cell) is not None for cell in cells) > len(cells) / 2


def band_middles(records: Records) -> Array:
    """Reads each band as the exact age in its middle, which is 62.5 for 60-64.

    An open band, such as "under 60" or "90+", is taken to be as wide as the others.
    """
    asker, file, cells = records.asker, records.sheet.file, records.cells("age")
    widths = [width for first, width in filter(None, map(_band, pd.unique(cells))) if first and width != labels.OPEN]
    usual = float(np.median(widths)) if widths else USUAL_WIDTH

    def middle(cell: Any) -> float:
        if not (band := _band(cell)):
            return number(cell)
        first, width = band
        if width == labels.OPEN:
            return first + usual / 2
        return first + width / 2 if first else width - min(width, usual) / 2

    ages = distinct(cells, middle, float)
    records.reject_unreadable(records.columns["age"], np.isinf(ages), "the age is not a band. Write it as 60-64.")
    accepted = asker.rule(file).listed("accept")
    taken = (
        f"{file}: the members of each band of ages are valued at its middle, such as 62.5 for 60-64. An open band is "
        "taken to be as wide as the others."
    )
    way = Way("The middle of each band", {"accept": " & ".join([*accepted, MIDDLES])}, taken=taken)
    settle(
        asker,
        Point(file, "How old are the members of a band?", {MIDDLES: way}, MIDDLES if MIDDLES in accepted else None),
    )
    return np.where(np.isinf(ages), np.nan, ages)


def are_totals(records: Records, parts: list[Part], count: Array) -> bool:
    """Settles whether each row's amount is for all its members together.

    Model points have the amount for one member unless a header says "total", which could also mean a sum of parts.
    """
    asker, stated = records.asker, records.rule.entries.get("basis")
    if "count" not in records.columns or not (count > 1).any():
        return False
    said = {word for part in parts for word in heading(records.region.columns[part.column].header).amount} & set(BASES)
    banded = bool(records.region.tags.sex) or holds_bands(records)
    if stated not in BASES:
        if stated and banded:
            message = f'In a member file, basis cannot be "{stated[:40]}". Use one of: {", ".join(BASES)}.'
            raise LongviewError(message, asker.kind.reading_key)
        stated = None
        if "average" in said or not (banded or said):
            return False
    amounts = np.nansum([part.written * part.times for part in parts], axis=0) * records.good
    sums = {"average": np.nansum(amounts * count), "total": np.nansum(amounts)}
    taken = "It is taken as the amount for one member."
    ways = {
        name: Way(label, {"basis": name}, f"{sums[name]:,.0f} in all", taken=taken) for name, label in BASES.items()
    }
    question = (
        f"{records.sheet.title}: each row stands for several members. Is the amount in column "
        f"{records.name(parts[0].column)} for one of them, or for them all?"
    )
    point = Point(
        records.sheet, question, ways, stated, "total" if banded and said else None, None if banded else "average"
    )
    return settle(asker, point) == "total"
