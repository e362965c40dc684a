"""Reads the tables of a web page. Many systems export one and name it .xls."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

import numpy as np

from ...errors import LongviewError
from .archives import Member
from .budget import Budget
from .refusals import NotATable
from .sheet import Sheet

OPENING = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*)?(?><!--.*?-->\s*)*"
    r"<(?:!doctype\s+html|html|head|body|meta|title|link|style|script|table|div|center|form|font|span|h\d|p|br?)[\s/>]",
    re.IGNORECASE | re.DOTALL,
)
NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?%?")
MAX_COLSPAN = 1000


@dataclass
class Cell:
    """A cell holds text as the page gives it, with the columns and rows that it spans."""

    pieces: list[str] = field(default_factory=list)
    columns: int = 1
    rows: int = 1

    @property
    def text(self) -> str:
        return " ".join("".join(self.pieces).split())


@dataclass
class Table:
    caption: Cell = field(default_factory=Cell)
    rows: list[list[Cell]] = field(default_factory=list)

    def has_numbers(self) -> bool:
        return any(NUMBER.fullmatch(cell.text) for row in self.rows for cell in row)


class Page(HTMLParser):
    """This parser collects the title and the tables. Cells and rows need no end tags, as in a browser."""

    def __init__(self) -> None:
        super().__init__()
        self.title = Cell()
        self.tables: list[Table] = []
        self.open_tables: list[Table] = []
        self.cell: Cell | None = None
        self.in_code = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("script", "style"):
            self.in_code = True
        elif tag == "title" and not self.tables:
            self.cell = self.title
        elif tag == "table":
            self.tables.append(Table())
            self.open_tables.append(self.tables[-1])
            self.cell = None
        elif tag in ("br", "p", "div", "li", "sup"):
            # A footnote's raised digit must not become part of the number before it.
            self.handle_data(" ^" if tag == "sup" else " ")
        elif self.open_tables:
            self._start_part(self.open_tables[-1], tag, dict(attrs))

    def _start_part(self, table: Table, tag: str, attributes: dict[str, str | None]) -> None:
        if tag == "caption":
            self.cell = table.caption
        elif tag == "tr":
            table.rows.append([])
            self.cell = None
        elif tag in ("td", "th"):
            if not table.rows:
                table.rows.append([])
            self.cell = Cell([], min(_span(attributes.get("colspan")), MAX_COLSPAN), _span(attributes.get("rowspan")))
            table.rows[-1].append(self.cell)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("script", "style"):
            self.in_code = False
        if tag in ("title", "caption", "td", "th", "tr", "table"):
            self.cell = None
        if tag == "table" and self.open_tables:
            self.open_tables.pop()

    def handle_data(self, data: str) -> None:
        if self.cell is not None and not self.in_code:
            self.cell.pieces.append(data)


def _span(attribute: str | None) -> int:
    digits = re.match(r"\s*([1-9][0-9]{0,5})", attribute or "")
    return int(digits[1]) if digits else 1


def is_html(text: str) -> bool:
    return OPENING.match(text[:4000]) is not None


def read_html(member: Member, text: str, budget: Budget) -> list[Sheet]:
    """Return a sheet for each table that holds something, with the page's title and its caption on top."""
    page = Page()
    try:
        page.feed(text)
    except (AssertionError, ValueError):  # how the standard parser refuses a malformed declaration or reference
        raise LongviewError(f"{member.title} is a damaged web page. Download it again.") from None
    if not any(table.has_numbers() for table in page.tables):
        raise NotATable(
            member.title,
            "a web page",
            "Perhaps a sign-in page was saved in its place: sign in to the site and download the data file again.",
        )
    if page.open_tables:
        raise LongviewError(f"{member.title} is cut short: a table in it never ends. Download it again.")
    tables = [table for table in page.tables if any(cell.text for row in table.rows for cell in row)]
    sheets = []
    for number, table in enumerate(tables, start=1):
        titles = [[title.text] for title in (page.title, table.caption) if title.text]
        cells = budget.grid(titles + _lay_out(table, budget))
        sheets.append(Sheet(member.file, str(number) if len(tables) > 1 else "", cells, np.arange(1, len(cells) + 1)))
    return sheets


def _lay_out(table: Table, budget: Budget) -> list[list[str]]:
    """Put each cell's text in every place that it spans."""
    placed: list[dict[int, str]] = [{} for _ in table.rows]
    for index, row in enumerate(table.rows):
        column = 0
        for cell in row:
            while column in placed[index]:
                column += 1
            budget.check_grid(len(placed), column + cell.columns)
            spanned = dict.fromkeys(range(column, column + cell.columns), cell.text)
            for below in placed[index : index + cell.rows]:
                below.update(spanned)
    return [[row.get(column, "") for column in range(max(row, default=-1) + 1)] for row in placed]
