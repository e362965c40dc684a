"""The pensions in a fund's experience: each life's own, or a grouped file's deaths and exposure by amounts."""

from dataclasses import replace

import numpy as np

from ..errors import Ambiguous
from ..methods.lifetable import Array
from .asking import Asker
from .cells.numbers import values_of
from .cells.tags import header_tags
from .cells.vocabulary import mentions
from .files.sheet import letters
from .layout import SKIP, VALUES, Column, Layout, Region, SheetLayout
from .people.headings import heading
from .people.payroll.amounts import A_YEAR
from .people.records import Records

AMOUNT_ROLES = {"deaths_amount": "Deaths, by amounts", "exposure_amount": "Exposure, by amounts"}


def pensions_of(records: Records, decimal: str | None) -> Array:
    """Yearly, and NaN where there is none above zero. No row is refused for it: its life still counts."""
    asker, columns = records.asker, records.region.all("pension")
    if not columns:
        return np.full(len(records.rows), np.nan)
    cells, own = records.cells("pension", columns[0]), records.region.columns[columns[0]]
    try:
        mark = asker.decimal_mark(records.sheet, cells, decimal)
    except Ambiguous as question:
        asker.doubt("pensions-unknown", question, "The pensions were left out.")
        return np.full(len(records.rows), np.nan)
    if len(columns) > 1:
        asker.note(
            "pension-parts", f"{records.sheet.title}: of several columns of pensions, {letters(columns[0])} is used."
        )
    every, _, scale = own.unit.partition(" ")
    times = 1000 if (scale if own.unit else "thousands" in heading(own.header).notions) else 1
    amounts = (
        values_of(cells, mark, text=bool(records.sheet.delimiter))
        * times
        * A_YEAR[every or heading(own.header).every or "yearly"]
    )
    return np.where(np.isfinite(amounts) & (amounts > 0), amounts, np.nan)


def _by_amounts(column: Column) -> Column:
    """A count of the lives "with an amount" is no amount."""
    measure = header_tags(column.header).measure
    if column.chosen or column.role not in (VALUES, SKIP) or measure not in ("deaths", "exposure"):
        return column
    if "with_amount" in mentions(column.header, "topic"):
        return replace(column, role=SKIP, why="not needed")
    return replace(column, role=f"{measure}_amount") if "pension" in heading(column.header).notions else column


def with_amounts(region: Region) -> Region:
    """Only beside deaths by lives, since amounts alone say nothing of how many died."""
    columns = {j: _by_amounts(column) for j, column in region.columns.items()}
    return replace(region, columns=columns) if any(column.role == VALUES for column in columns.values()) else region


def amounts_alone(asker: Asker) -> Asker | None:
    """The same reading, with the amounts in the place of the lives. None if the files have no such columns."""

    def swapped(column: Column) -> Column:
        if column.role in AMOUNT_ROLES:
            tags = replace(column.tags, measure=column.role.removesuffix("_amount"), rest="")
            return replace(column, role=VALUES, tags=tags)
        return replace(column, role=SKIP) if column.role == VALUES else column

    roles = {column.role for _, region in asker.tables() for column in region.columns.values()}
    if not set(AMOUNT_ROLES) <= roles:
        return None
    layout: Layout = tuple(
        SheetLayout(
            tuple(
                replace(region, columns={j: swapped(c) for j, c in region.columns.items()}) for region in each.regions
            ),
            each.left_out,
        )
        for each in asker.layout
    )
    return replace(asker, layout=layout, notices=[])
