"""A grouped file of a fund's experience that gives its deaths and exposure by amounts too."""

from dataclasses import replace

from .asking import Asker
from .cells.tags import header_tags
from .cells.vocabulary import mentions
from .layout import SKIP, VALUES, Column, Layout, Region, SheetLayout
from .people.headings import heading

AMOUNT_ROLES = {"deaths_amount": "Deaths, by amounts", "exposure_amount": "Exposure, by amounts"}


def _by_amounts(column: Column) -> Column:
    """A count of the lives "with an amount" is no amount."""
    measure = header_tags(column.header).measure
    if column.chosen or column.role not in (VALUES, SKIP) or measure not in ("deaths", "exposure"):
        return column
    if "with_amount" in mentions(column.header, "topic"):
        return replace(column, role=SKIP, why="not needed")
    return replace(column, role=f"{measure}_amount") if "pension" in heading(column.header).notions else column


def with_amounts(region: Region) -> Region:
    """Gives the columns by amounts their roles, but only beside counts of lives: amounts do not say how many died."""
    columns = {j: _by_amounts(column) for j, column in region.columns.items()}
    return replace(region, columns=columns) if any(column.role == VALUES for column in columns.values()) else region


def amounts_alone(asker: Asker) -> Asker | None:
    """Gives the same reading with the amounts in the place of the lives, or None if there are no such columns."""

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
                replace(region, columns={j: swapped(c) for j, c in region.columns.items()})
                for region in sheet_layout.regions
            ),
            sheet_layout.left_out,
        )
        for sheet_layout in asker.layout
    )
    return replace(asker, layout=layout, notices=[])
