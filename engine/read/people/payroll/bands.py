"""Proposes the tables of a member file: a list, or bands of age with men and women side by side."""

from dataclasses import replace

from ....methods.lifetable import Array
from ....scenario.reading import Rule
from ...cells import labels
from ...cells.labels import filled
from ...cells.numbers import is_number
from ...cells.tags import Tags
from ...cells.vocabulary import mentions, words
from ...files.sheet import Sheet
from ...layout import NO_TABLE, SKIP, Book, Column, Layout, Region, SheetLayout, rows_named
from ..headings import heading
from ..lists import MATTERS, SEARCHED_ROWS, Columns, body_under, columns_under, in_doubt, joined, propose_list
from ..rows import sorted_rows
from .columns import FORM

BOTH = ("male", "female")
SHARED = ("status", "section", "frequency")  # roles, beside the age, that one column can hold for both sexes
MOST_HEADER_ROWS = 3


def _sexes_in(row: Array) -> list[str]:
    """The sex that each cell of a row names, or "". A letter counts only if it is the whole cell."""
    codes = labels.sex_codes([cell for cell in row if len(words(cell)) == 1 and words(cell).isalpha()])
    named = [set(mentions(cell, "sex")) & set(BOTH) for cell in row]
    return [
        sexes.pop() if len(sexes) == 1 else codes.get(words(cell), "") for cell, sexes in zip(row, named, strict=True)
    ]


def _header(sheet: Sheet) -> list[int]:
    """The row that names both sexes, with the rows of words around it that say what is given for each."""
    rows = sheet.cells[:SEARCHED_ROWS, :300]
    first = next((k for k, row in enumerate(rows) if set(BOTH) <= set(_sexes_in(row))), None)
    if first is None:
        return []

    def is_header(k: int) -> bool:
        return 0 <= k < len(rows) and len(set(filled(rows[k]))) > 1 and not any(map(is_number, rows[k]))

    last = first
    while last - first + 1 < MOST_HEADER_ROWS and is_header(last + 1):
        last += 1
    return list(range(first - 1 if last == first and is_header(first - 1) else first, last + 1))


def _spread(sheet: Sheet, header: list[int]) -> Array:
    """The header's cells. One that stands over several columns is repeated above each."""
    cells = sheet.cells[header].copy()
    for row in cells[:-1]:
        for j in range(1, len(row)):
            if labels.is_blank(row[j]) and not labels.is_blank(cells[-1, j]):
                row[j] = row[j - 1]
    return cells


def _of_one_sex(column: Column) -> Column:
    """Gives a role to a column under a sex. There, "Number" is a count, and "Average" is of the pension."""
    if column.chosen:
        return column
    said = heading(column.header)
    if said.notions & {"share", "age", "harmless"}:
        return Column(SKIP, column.header, why="not needed")
    if said.notions & {"matters", "spouse", "increase"}:
        return in_doubt(Column(SKIP, column.header), MATTERS)
    if "average" in said.amount or said.every:
        role = "pension"
    elif said.notions & {"count", "id"}:
        role = "count"
    elif said.notions & {"pension", "part", "net"} or said.amount & {"money", "run"}:
        role = "pension"
    else:
        role = "count"
    return Column(role, column.header, plain=True)


def _of_both_sexes(column: Column) -> Column:
    """Gives a role to a column under neither sex. A count or an amount there only adds the two up."""
    if column.chosen:
        return column
    role = FORM.column(column.header).role
    if role == "age":  # an average age under each sex is no rival to the bands
        return Column(role, column.header, plain=True)
    if column.role in SHARED or column.suggests in SHARED:
        return column
    return Column(SKIP, column.header, why="not needed")


def _without_repeats(own: Columns) -> Columns:
    """Beside a number, a bare "Total" is of the pensions. Totals are not rounded, so they are used before averages."""
    said = {j: heading(column.header) for j, column in own.items() if not column.chosen}
    if sum(column.role == "count" for column in own.values()) > 1:
        bare = [j for j in said if own[j].role == "count" and "total" in said[j].amount and not said[j].notions]
        own = own | {j: replace(own[j], role="pension") for j in bare}
    pensions = [j for j in said if own[j].role == "pension"]
    averages = [j for j in pensions if "average" in said[j].amount]
    if len(averages) < len(pensions) and any("total" in said[j].amount for j in pensions):
        own = own | {j: replace(own[j], role=SKIP, why="not needed") for j in averages}
    return own


def _side_by_side(sheet: Sheet, rule: Rule) -> list[Region]:
    """One region for each sex, over the same rows; or none, if the sheet is no such table."""
    named = rows_named(sheet, rule, "header")
    if not (header := _header(sheet) if named is None else named.tolist()):
        return []
    cells, body = _spread(sheet, header), body_under(sheet, rule, header)
    by_row = [_sexes_in(row) for row in cells]
    sexes = [next(filter(None, column), "") for column in zip(*by_row, strict=True)]
    texts = [joined(column) for column in cells.T]
    columns = columns_under(FORM, sheet, header, body, replace(rule, exclusive=False), texts)
    shared = {j: _of_both_sexes(column) for j, column in columns.items() if not sexes[j]}
    regions = []
    for sex in BOTH:
        own = _without_repeats({j: _of_one_sex(column) for j, column in columns.items() if sexes[j] == sex})
        roles = {column.role for column in own.values()}
        # A region reaches to the last column, or its rows would seem to have more fields than its header.
        last = {max(columns): Column(SKIP, texts[max(columns)], why="of the other sex")} if columns else {}
        region = Region(FORM.name, tuple(header), body, dict(sorted((last | shared | own).items())), Tags(sex=sex))
        if not {"count", "pension"} <= roles or not region.all("age"):
            return []
        regions.append(region)
    # The page shows each column as the first region has it, so the one that holds the last column comes first.
    regions.sort(key=lambda region: region.tags.sex != sexes[max(columns)])
    return [sorted_rows(region, sheet, rule) for region in regions]


def propose_members(sheet: Sheet, rule: Rule) -> list[Region]:
    """Finds a sheet's list of members, or else its bands of men and of women."""
    listed = propose_list(FORM, sheet, rule)
    return [listed] if not listed.lacks else _side_by_side(sheet, rule) or [listed]


def lists_before_bands(book: Book, layout: Layout) -> Layout:
    """Leaves out a sheet of bands where its file also lists the members, who would otherwise be valued twice."""
    pairs = list(zip(book.sheets, layout, strict=True))
    listing = {sheet.file for sheet, found in pairs if any(not region.tags.sex for region in found.tables)}
    return tuple(
        SheetLayout(tuple(replace(region, lacks="a row for each member") for region in found.regions), NO_TABLE)
        if sheet.file in listing and any(region.tags.sex for region in found.tables)
        else found
        for sheet, found in pairs
    )
