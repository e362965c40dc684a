"""Sets a payroll's totals against the sums of their rows."""

import numpy as np

from ....methods.lifetable import Array
from ...cells.numbers import number
from ...files.sheet import letters
from ..records import Records


def check_totals(records: Records, column: int, written: Array, decimal: str | None, owed: Array, count: Array) -> None:
    """A total may be of all the rows above it or of those since the last, and may leave out those owed nothing."""
    asker, sheet, region = records.asker, records.sheet, records.region
    mark = asker.decimal_mark(sheet, records.cells("pension", column), decimal)
    amounts = np.nan_to_num(written)
    last_total = -1
    for row in region.totals.tolist():
        total = number(sheet.cells[row, column], mark)
        above = region.rows < row
        spans = (above, above & (region.rows > last_total), region.rows >= 0)
        last_total = row
        if not np.isfinite(total):
            continue
        sums = np.array([(amounts * weight)[span].sum() for span in spans for weight in (1, owed, count)])
        if np.isclose(sums, total, rtol=1e-4, atol=0.5).any():
            asker.note(
                "total-agrees",
                f"{sheet.title}: a total in column {letters(column)} agrees with the sum of its rows.",
            )
        else:
            gap = min((sums / (total or 1) - 1).tolist(), key=abs)
            message = (
                f"{sheet.place(row, column)}: the rows add up to {abs(gap):.2%} {'more' if gap > 0 else 'less'} "
                "than this total. Check that none is missing or repeated."
            )
            asker.disagreement("total-disagrees", message, sheet.file)
