"""How a file's sheets are understood: which rows hold a table, what each column is, and what holds for all of it.

One mechanism serves every kind of file. A kind declares its roles and how it proposes tables; the scenario's reading
is laid over that proposal. Rows are positions in a sheet's cells, and no cell's value is kept here.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import LongviewError, counted, listed
from ..methods.lifetable import SEXES, Array
from ..scenario.reading import Reading, Rule, composed, row_ranges
from .cells import labels
from .cells.tags import Tags
from .files.sheet import File, Sheet, letters
from .files.sheets import read_sheets

SKIP, VALUES = "skip", "values"
ULTIMATE = "an ultimate table"  # what a select table lacks
HIDDEN, BY_READING, NO_TABLE = "hidden", "left out by the reading", "without a table"


def _no_rows() -> Array:
    return np.empty(0, int)


@dataclass(frozen=True)
class Book:
    """The sheets of all a source's files. They may be confidential, so they never leave this process."""

    files: tuple[str, ...]
    sheets: tuple[Sheet, ...]

    @classmethod
    def of(cls, files: Sequence[File]) -> "Book":
        """Opens the files. Those of the same name are told apart by a number."""
        names = [composed(file.name) for file in files]
        names = [f"{name} ({names[:k].count(name) + 1})" if name in names[:k] else name for k, name in enumerate(names)]
        sheets = [
            replace(sheet, file=name, name=composed(sheet.name))
            for name, file in zip(names, files, strict=True)
            for sheet in read_sheets(file)
        ]
        return cls(tuple(names), tuple(sheets))

    @property
    def private_bytes(self) -> int:
        """The memory that the cells take, roughly, for the cache to count."""
        return 45 * sum(sheet.cells.size for sheet in self.sheets)


@dataclass(frozen=True)
class Column:
    """What one column of a table is taken to hold.

    `why` says why a column is skipped. A `chosen` one has its role from the reading, not from detection.

    In a list of people, a `plain` header says its role and nothing else. A skipped column that `suggests` a role, or
    that it matters, is asked about. `unit` is what the reading says after the role.
    """

    role: str
    header: str = ""
    tags: Tags = field(default_factory=Tags)
    why: str = ""
    chosen: bool = False
    plain: bool = False
    suggests: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Region:
    """One table. One that `lacks` something cannot be read, and is kept so that the user can complete it.

    `sections` are rows that say something of the rows below them. `totals` sum other rows, and `strays` hold numbers
    under a label that is not understood. `left_out` are rows of the table that the user's reading does not use. `found`
    has, by a reading's entry, what the proposal takes for it, in words.
    """

    form: str
    header: tuple[int, ...]
    rows: Array
    columns: dict[int, Column]
    tags: Tags = field(default_factory=Tags)
    lacks: str = ""
    sections: tuple[tuple[int, Tags], ...] = ()
    totals: Array = field(default_factory=_no_rows)
    strays: Array = field(default_factory=_no_rows)
    population: str = ""
    topics: frozenset[str] = frozenset()
    left_out: Array = field(default_factory=_no_rows)
    found: Mapping[str, str] = field(default_factory=dict)

    def all(self, role: str) -> list[int]:
        """Lists the positions of the columns that have this role."""
        return [j for j, column in self.columns.items() if column.role == role]

    def first(self, role: str) -> int | None:
        """Gives the position of the first column with this role, if there is one."""
        return next(iter(self.all(role)), None)


@dataclass(frozen=True)
class SheetLayout:
    """The tables found in one sheet. If the sheet is not used, `left_out` says why."""

    regions: tuple[Region, ...]
    left_out: str = ""

    @property
    def tables(self) -> list[Region]:
        """The regions that are complete enough to be read."""
        return [] if self.left_out else [region for region in self.regions if not region.lacks]

    def rows(self, part: str) -> Array:
        """Gives the positions of the "header", "rows", "totals" or "left_out" of all its tables."""
        parts = [np.asarray(getattr(region, part), int) for region in self.tables]
        return parts[0] if len(parts) == 1 else np.unique(np.concatenate([_no_rows(), *parts]))


Layout = tuple[SheetLayout, ...]


@dataclass(frozen=True)
class Kind:
    """A kind of file. `facts` are what a reading can state of a whole sheet; `settle` may compare the sheets.

    By role, `units` are what a reading may say after it, and `meanings` the vocabulary's table for its cells, with
    the choices. A `published` table need not give its year, and may run into the future.
    """

    source_key: str
    reading_key: str
    roles: Mapping[str, str]
    propose: Callable[[Sheet, Rule], list[Region]]
    facts: tuple[str, ...] = ()
    settle: Callable[[Book, Layout], Layout] | None = None
    confidential: bool = False
    published: bool = False
    units: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    meanings: Mapping[str, tuple[str, Mapping[str, str]]] = field(default_factory=dict)

    @property
    def section(self) -> str:
        return self.source_key.partition(".")[0]


def rows_named(sheet: Sheet, rule: Rule, name: str) -> Array | None:
    """Gives the positions of the rows that an entry of a rule names, or None if it names none."""
    if name not in rule.entries:
        return None
    chosen = np.zeros(len(sheet.rows), bool)
    for first, last in row_ranges(rule.entries[name]):
        chosen |= (sheet.rows >= first) & (sheet.rows <= (np.inf if last is None else last))
    return np.flatnonzero(chosen)


def _wrong_scope(book: Book, rule: Rule, sheets: list[Sheet]) -> str:
    """What is wrong with the file or the sheet that a rule names, or "". `sheets` are those of its file."""
    if not sheets:
        return f'names the file "{rule.file}", but the files are {listed(book.files, 6)}'
    if rule.sheet not in (None, *(sheet.name for sheet in sheets)):
        names = [sheet.name or "unnamed" for sheet in sheets]
        return f'names the sheet "{rule.sheet}", but the sheets are {listed(names, 6)}'
    return ""


def _wrong_role(kind: Kind, column: int, role: str, sheets: list[Sheet]) -> str:
    """What is wrong with the role that a rule gives to a column, or ""."""
    name, *more = role.split() or [""]
    letter, unit = letters(column), " ".join(more)
    if sheets and all(column >= sheet.cells.shape[1] for sheet in sheets):
        return f"gives a role to column {letter}, which the file does not have"
    if name in kind.units:
        if unit and unit not in kind.units[name]:
            return f'says "{unit[:40]}" of column {letter}, which is not one of: {", ".join(kind.units[name])}'
    elif odd := [word for word in more if word not in SEXES and not labels.year(word)]:
        return f'says "{odd[0][:40]}" of column {letter}, which is neither a year nor one of: {", ".join(SEXES)}'
    if name not in (SKIP, *kind.roles):
        return f'calls column {letter} "{role[:40]}", which is not one of: {", ".join([*kind.roles, SKIP])}'
    return ""


def _check_reading(kind: Kind, book: Book, reading: Reading) -> None:
    """A rule that cannot apply is refused, or the user would take it to have been followed."""
    for rule in reading.rules:
        sheets = [sheet for sheet in book.sheets if rule.file in (None, sheet.file)]
        problem = _wrong_scope(book, rule, sheets)
        for column, role in rule.columns.items():
            problem = _wrong_role(kind, column, role, sheets) or problem
        if rule.increases and "increase" not in kind.roles:
            problem = "gives a column an increase, which only a member file can have"
        if problem:
            raise LongviewError(f"The reading {problem}. Correct it, or start again.", kind.reading_key)


def _leaving_out(region: Region, sheet: Sheet, rule: Rule) -> Region:
    """Sets apart the rows that the reading names, and those under a filter if it says that they do not count."""
    unwanted = np.zeros(len(sheet.rows), bool)
    if (named := rows_named(sheet, rule, "leave_out")) is not None:
        unwanted[named] = True
    if sheet.filtered is not None and rule.entries.get("filtered") == "no":
        unwanted |= sheet.filtered
    if not unwanted.any():
        return region
    dropped = unwanted[region.rows]
    return replace(region, rows=region.rows[~dropped], left_out=np.union1d(region.left_out, region.rows[dropped]))


def _sheet_layout(kind: Kind, sheet: Sheet, rule: Rule) -> SheetLayout:
    use = rule.entries.get("use")
    if sheet.problem:
        return SheetLayout((), NO_TABLE)
    if use == "no" or (sheet.hidden and use != "yes"):
        return SheetLayout((), BY_READING if use == "no" else HIDDEN)
    regions = tuple(_leaving_out(region, sheet, rule) for region in kind.propose(sheet, rule))
    return SheetLayout(regions, "" if any(not region.lacks for region in regions) else NO_TABLE)


def lay_out(kind: Kind, book: Book, reading: Reading, exclusive: bool = False) -> Layout:
    """Finds the tables in every sheet, with the user's reading laid over what is detected.

    `exclusive` is as in a `Rule`.
    """
    _check_reading(kind, book, reading)
    rules = [replace(reading.at(sheet.file, sheet.name), exclusive=exclusive) for sheet in book.sheets]
    layout = tuple(_sheet_layout(kind, sheet, rule) for sheet, rule in zip(book.sheets, rules, strict=True))
    return kind.settle(book, layout) if kind.settle else layout


def skipped_columns(layout: SheetLayout) -> dict[int, Column]:
    """Gives the columns that none of a sheet's tables uses."""
    used = {j for region in layout.tables for j, column in region.columns.items() if column.role != SKIP}
    return {j: column for region in layout.tables for j, column in region.columns.items() if j not in used}


def account(book: Book, layout: Layout) -> str:
    """Says where every sheet, row and column went, in a sentence for each."""

    def sentence(noun: str, parts: Mapping[str, Any]) -> str:
        shares = ", ".join(f"{count:,} {what}" for what, count in parts.items() if count)
        return f"{counted(sum(parts.values()), noun)}: {shares}."

    reasons = [sheet_layout.left_out for sheet_layout in layout]
    sheets = {"used": reasons.count(""), f"{HIDDEN} and left out": reasons.count(HIDDEN)}
    sheets |= {why: reasons.count(why) for why in (BY_READING, NO_TABLE)}
    used = [
        (sheet, sheet_layout)
        for sheet, sheet_layout in zip(book.sheets, layout, strict=True)
        if not sheet_layout.left_out
    ]
    if not used:
        return sentence("sheet", sheets)
    rows = {"used": sum(len(sheet_layout.rows("rows")) for _, sheet_layout in used)}
    rows["totals or without a place"] = sum(len(sheet_layout.rows("totals")) for _, sheet_layout in used)
    rows["left out by you"] = sum(len(sheet_layout.rows("left_out")) for _, sheet_layout in used)
    rows["in headers, titles and notes"] = sum(len(sheet.rows) for sheet, _ in used) - sum(rows.values())
    skipped = sum(len(skipped_columns(sheet_layout)) for _, sheet_layout in used)
    known = sum(len({j for region in sheet_layout.tables for j in region.columns}) for _, sheet_layout in used)
    sentences = [sentence("row", rows), sentence("column", {"used": known - skipped, "not used": skipped})]
    return " ".join([sentence("sheet", sheets), *sentences] if len(layout) > 1 else sentences)
