"""The rows of a payroll that are valued, but that the file itself puts in doubt."""

from collections.abc import Iterator

import numpy as np

from ...methods.lifetable import Array
from ...notices import Notice
from .death_notes import noted_as_dead
from .leaving import Doubt, Rows, named
from .records import Records


def _unusual_amounts(pension: Array, valued: Array) -> tuple[Array, Array]:
    """Marks the amounts far above the rest, and those far below.

    They are beyond five robust standard deviations of the logarithm, or set apart at the top by a wide gap.
    """
    valued = valued & (pension > 0)
    some = pension[valued]
    if len(some) < 4:
        return valued & False, valued & False
    logs = np.log(some[:: len(some) // 20_000 + 1])
    middle = np.median(logs)
    reach = max(5.5 * 1.4826 * np.median(np.abs(logs - middle)), np.log(20))
    few = len(some) // 100 + 1
    top = np.sort(np.partition(some, -few - 1)[-few - 1 :])
    high = min(np.exp(middle + reach), top[1:][top[1:] > 8 * top[:-1]].min(initial=np.inf))
    return valued & (pension >= high), valued & (pension < np.exp(middle - 2 * reach))


def doubtful_rows(records: Records, pension: Array, status: Array) -> Iterator[Doubt]:
    """Yields the doubts about one table's rows: an unusual amount, or a death in the notes."""

    def rows_of(marked: Array) -> Rows:
        return {records.sheet.title: records.rows[marked]} if marked.any() else {}

    above, below = _unusual_amounts(pension, records.good)
    if rows := rows_of(above):
        text = f"{named(rows)}: the pension is far above the rest. Check its amount and unit."
        yield Doubt(Notice("amount-unusual", text, True), "The pension is far above the rest.", rows)
    if rows := rows_of(below):
        text = f"{named(rows)}: the pension is far below the rest. Check its amount and unit."
        yield Doubt(Notice("amount-unusual", text), "The pension is far below the rest.", rows)
    if rows := rows_of(noted_as_dead(records, status)):
        text = f"{named(rows)}: a note says that the member has died, but the pension is valued. Check that it is owed."
        yield Doubt(Notice("death-in-notes", text, True), "A note says that the member has died.", rows)
