"""Sets a payroll's totals against the sums of their rows."""

import numpy as np

from ....methods.lifetable import Array
from ...cells.dates import stands_for_none
from ...cells.numbers import distinct, is_missing, number, values_of
from ...cells.vocabulary import meaning
from ...files.sheet import letters
from ...layout import rows_named
from ..records import Records, meant
from ..statuses import OWED_NOTHING
from ..sums import Sums, agrees


def _left_out_weights(records: Records, mark: str) -> tuple[Array, Array]:
    """Whether each row that the user left out is owed something, and its count. Nothing is asked about these rows."""
    region, cells = records.region, records.sheet.cells[records.region.left_out]
    kind, rule = records.asker.kind, records.rule
    ended = distinct(
        cells[:, region.all("status")], lambda cell: meant(kind, rule, "status", cell) in OWED_NOTHING, bool
    )
    died = distinct(
        cells[:, region.all("death")],
        lambda cell: not (is_missing(cell) or stands_for_none(cell) or meaning(cell, "outcome") == "lived"),
        bool,
    )
    return np.asarray(~np.hstack([ended, died]).any(axis=1)), values_of(cells[:, region.all("count")], mark).prod(
        axis=1
    )


def _sums(records: Records, rows: Array, amounts: Array, owed: Array, count: Array) -> list[Sums]:
    """A total may leave out those who are owed nothing, and may count a row once for each of its members."""
    order, region = np.argsort(rows, kind="stable"), records.region
    return [
        Sums(records.sheet, region, rows[order], (amounts * weight)[order], region.totals)
        for weight in (1, owed, count)
    ]


def _is_set_aside(records: Records, row: int) -> bool:
    """Whether the reading leaves this row out, though it is a total."""
    wanted, unwanted = (rows_named(records.sheet, records.rule, name) for name in ("rows", "leave_out"))
    return (wanted is not None and row not in wanted) or (unwanted is not None and row in unwanted)


def _disagreement(records: Records, row: int, column: int, total: float, sums: Array) -> None:
    asker, sheet, place = records.asker, records.sheet, records.sheet.place(row, column)
    gap = min((sums / (total or 1) - 1).tolist(), key=abs)
    if gap > 0:
        message = f"{place}: the rows add up to {gap:.2%} more than this total. Check that none is missing or repeated."
    else:
        message = (
            f"{place}: the rows add up to {-gap:.2%} less than this total. Check that none is missing or repeated."
        )
    if _is_set_aside(records, row):  # which has answered the question, but has not made the file agree with itself
        asker.note("total-disagrees", message, True)
    else:
        asker.disagreement("total-disagrees", message, sheet.file)


def check_totals(records: Records, column: int, written: Array, decimal: str | None, owed: Array, count: Array) -> None:
    """Checks each total in a column against the amounts `written` there, and those of the rows that are left out."""
    asker, sheet, region = records.asker, records.sheet, records.region
    mark = asker.decimal_mark(sheet, records.cells("pension", column), decimal)
    counted = (region.rows, written, owed, np.broadcast_to(count, len(written)))
    left_out = (
        region.left_out,
        values_of(sheet.cells[region.left_out, column], mark),
        *_left_out_weights(records, mark),
    )
    in_the_file = _sums(records, *map(np.append, counted, left_out))
    still_counted = _sums(records, *counted) if len(region.left_out) else []
    name = letters(column)
    for row in region.totals.tolist():
        if not np.isfinite(total := number(sheet.cells[row, column], mark)):
            continue
        sums = np.concatenate([way.for_total(row)[0] for way in in_the_file])
        if agrees(sums, total).any():
            asker.note("total-agrees", f"{sheet.title}: a total in column {name} agrees with the sum of its rows.")
        elif any(agrees(way.for_total(row)[0], total).any() for way in still_counted):
            text = f"{sheet.title}: a total in column {name} agrees with its rows, without those that you left out."
            asker.note("total-agrees", text)
        elif not in_the_file[0].is_count_or_mean(row, total):
            _disagreement(records, row, column, total, sums)
