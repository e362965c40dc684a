"""Dates of leaving. Leaving the fund ends the pension, and leaving the employer's service does not."""

from dataclasses import replace

import numpy as np

from ....errors import counted
from ....methods.lifetable import Array
from ...cells.dates import stands_for_none
from ...cells.numbers import distinct, is_missing
from ...files.sheet import letters
from ...layout import SKIP
from ..headings import heading
from ..records import Records
from ..statuses import Status

EXITS = ("exit", "commutation")


def _dated(records: Records, column: int) -> Array:
    cells = records.sheet.cells[records.region.rows, column]
    return np.asarray(~distinct(cells, lambda cell: is_missing(cell) or stands_for_none(cell), bool))


def _ask(records: Records, column: int) -> None:
    """Asks what a column of dates means. If Longview goes on without the answer, the column is not used."""
    asker, known, name = records.asker, records.region.columns[column], letters(column)
    rows = counted(int(_dated(records, column).sum()), "row")
    options = {
        f"They left the fund, and are owed nothing from that date: {rows}": {name: known.role},
        f"They left service or commuted a part, and keep their pensions, so leave column {name} out": {name: SKIP},
    }
    message = f"{records.sheet.title}: column {records.name(column)} has dates of leaving. Does the pension end there?"
    question = asker.question(message, records.sheet, options)
    if heading(known.header).notions & {"exit", "matters"}:  # such a header stopped earlier releases too
        asker.doubt("columns-not-understood", question, "It plays no part for now.")
    else:
        asker.guess("reading-guessed", question, "It plays no part for now.")
    unused = replace(known, role=SKIP, why="not needed")
    records.region = replace(records.region, columns=records.region.columns | {column: unused})
    records.columns.pop(known.role)
    if rivals := records.region.all(known.role):
        records.columns[known.role] = rivals[-1]


def ask_of_unusable_exits(records: Records) -> None:
    """Asks about a second column of one role, and about any that would move the figure of an earlier version."""
    for role in EXITS:
        columns = records.region.all(role)
        for column in columns:
            is_spare = len(columns) > 1 or not records.asker.asks_guesses
            if is_spare and not records.region.columns[column].chosen:
                _ask(records, column)
        if len(records.region.all(role)) > 1:
            records.one_column_each([other for other in records.columns if other != role])


def exit_dates(records: Records, status: Array, order: str) -> Array:
    """Gives the day on which each member left the fund, or NaN.

    A column is used if the reading or its header says that it ends the pension, or all who have a date are owed
    nothing by their status. A header is not enough against a pension in payment, since many pensioners have commuted
    a part, or have transferred in.
    """
    for role in EXITS:
        if (column := records.columns.get(role)) is not None:
            known = records.region.columns[column]
            said = status[_dated(records, column)]
            is_paid = (said >= Status.IN_PAYMENT) & (said < Status.DEAD)
            may_be_paid = is_paid | ((said == Status.UNSAID) & (role == "commutation"))
            if not (known.chosen or (known.plain and not may_be_paid.any()) or (said >= Status.DEAD).all()):
                _ask(records, column)
    return np.asarray(np.fmin(*(records.dates(role, order) for role in EXITS)))


def with_exits(status: Array, left: Array, death: Array) -> Array:
    """Counts as transferred those with a date of leaving, unless they have commuted or died first."""
    has_left = (~np.isnan(left) & (status < Status.DEAD)) | ((left < death) & (status == Status.DEAD))
    return np.where(has_left, Status.TRANSFERRED, status).astype(np.int8)
