"""Reads the rows of a payroll that the user has left out, so that they and their pensions stay in sight."""

from dataclasses import replace

import numpy as np

from ...errors import LongviewError
from ...methods.lifetable import Array
from ..files.sheet import UNCALCULATED
from ..layout import SKIP, Region
from .payroll import amounts, terms
from .payroll.columns import FORM
from .records import Records


def _quietly(records: Records, region: Region) -> Records:
    """Nothing in a row that is left out may stop the reading, or add a notice to it."""
    asker = replace(records.asker, strict=False, notices=[])
    return Records(asker, records.sheet, region, FORM.several)


def _same_parts(records: Records) -> Region:
    """The table with those columns of amounts that were added up for the rows that count, and no choice among them."""
    region, columns = records.region, dict(records.region.columns)
    used = [j for j in region.all("pension") if j not in records.idle]
    for j in region.all("pension"):
        columns[j] = replace(
            columns[j], role="pension" if j in used else SKIP, chosen=columns[j].chosen or len(used) > 1
        )
    return replace(region, columns=columns)


def left_out_amounts(records: Records, decimal: str | None) -> dict[str, Array]:
    """Gives the yearly "pension" of each row that is left out, or NaN, and its "count" if the table has one.

    `records` have been read. Their rows are read again with these, since they show the period and the decimal mark.
    """
    region, left_out = _same_parts(records), records.region.left_out
    readable = left_out[~(records.sheet.cells[left_out] == UNCALCULATED).any(axis=1)]
    rows = np.union1d(region.rows, readable)
    found: dict[str, Array] = {
        role: np.full(len(left_out), np.nan) for role in ("pension", "count") if role in records.columns
    }
    try:
        everyone = _quietly(records, replace(region, rows=rows, totals=rows[:0], left_out=rows[:0]))
        count = terms.counts(everyone, decimal)
        read = {"count": count, **amounts.pensions(everyone, decimal, np.ones(len(rows), bool), count).yearly}
    except LongviewError:  # the notice about these rows then says that their pensions cannot be read
        return found
    for role, values in found.items():
        values[np.isin(left_out, readable)] = read[role][np.searchsorted(rows, readable)]
    return found
