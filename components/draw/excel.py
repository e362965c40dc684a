"""Blocks as an Excel workbook. Numbers are stored as numbers with their formats, and no text is ever a formula.

Each new page starts a sheet, which takes the name of its first heading or table and repeats the cover's marks.
"""

import datetime
import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import singledispatchmethod
from typing import Any

import numpy as np

from .blocks import Answer, Block, Cover, Facts, Heading, NewPage, Notices, Table, Text
from .frame import INK, MUTED
from .statement import Statement, column_widths, texts_of, totals_of

PAPERS = {"A4": 9, "Letter": 1}  # Excel's numbers for them
WARNING, SIGNED, HEADER_FILL = "#8C1D18", "#005C46", "#EAF0F4"
DATE = "yyyy-mm-dd"
LONGEST_NAME, LONGEST_FOOTER = 31, 110
TEXT_WIDTH, PORTRAIT_WIDTH, LANDSCAPE_WIDTH = 100, 135, 200  # characters
LETTERS_IN_A_DIGIT = 1.1  # Excel measures a column in digits, and prose is narrower
# The points that can be printed on, across and down, on either size of paper; and those in a character of a column.
PORTRAIT_ROOM, LANDSCAPE_ROOM, CHARACTER = (510, 670), (740, 475), 5.25
EMPTY_ROW = 15  # points
LONG_TABLE = 40  # rows, beyond which the header stays in view
FONT_SIZE, LINE_HEIGHT, HIGHEST_ROW = 10, 1.35, 409  # points, but for the second, which is a multiple of the size
SPEC = re.compile(r"(?P<sign>\+?)(?P<groups>,?)(?:\.(?P<places>\d+))?(?P<kind>[df%])")


def number_format(spec: str | None) -> str:
    """Turns Python's format for a number into Excel's.

    >>> number_format(",.0f"), number_format(".2%"), number_format("+.1f"), number_format("d"), number_format("g")
    ('#,##0', '0.00%', '+0.0;-0.0;0.0', '0', 'General')
    """
    found = SPEC.fullmatch(spec or "")
    if not found:
        return "General"
    digits = ("#,##0" if found["groups"] else "0") + f".{'0' * int(found['places'] or 0)}".rstrip(".")
    if found["kind"] == "%":
        digits += "%"
    return f"+{digits};-{digits};{digits}" if found["sign"] else digits


def _lines(text: str, width: float) -> int:
    return sum(
        len(textwrap.wrap(line, max(int(width * LETTERS_IN_A_DIGIT), 1))) or 1 for line in text.splitlines() or [""]
    )


class _Sheet:
    """Writes blocks down one sheet. Its tables share their columns, and a paragraph runs across the first few."""

    def __init__(self, book: Any, name: str, tables: Sequence[Table]) -> None:
        self.book, self.sheet, self.row = book, book.add_worksheet(name), 0
        self.formats: dict[tuple[Any, ...], Any] = {}
        needs = [column_widths(texts_of(table)) for table in tables]
        self.widths = [max(own[j] for own in needs if j < len(own)) for j in range(max(map(len, needs), default=0))]
        self.widths = self.widths or [TEXT_WIDTH // 2]  # LibreOffice does not shrink a lone column to the page
        if sum(self.widths) < TEXT_WIDTH:
            self.widths.append(TEXT_WIDTH - sum(self.widths))
        self.text_columns = int(np.searchsorted(np.cumsum(self.widths), TEXT_WIDTH)) + 1
        self.heights: dict[int, float] = {}
        self.statements: list[range] = []  # the rows of each
        self.heading_row = 0  # that of a heading which no table has followed yet, and which goes with the next
        self.has_one_table = len(tables) == 1
        for column, width in enumerate(self.widths):
            self.sheet.set_column(column, column, width)
        self.sheet.hide_gridlines(2)
        if sum(self.widths) > PORTRAIT_WIDTH:
            self.sheet.set_landscape()
        self.sheet.fit_to_pages(math.ceil(sum(self.widths) / LANDSCAPE_WIDTH), 0)

    def _format(self, **style: Any) -> Any:
        key = tuple(style.items())
        if key not in self.formats:
            usual = {"font_name": "Arial", "font_size": FONT_SIZE, "font_color": INK, "valign": "top"}
            self.formats[key] = self.book.add_format(usual | style)
        return self.formats[key]

    def _end_row(self, lines: int, size: float = FONT_SIZE) -> None:
        """Excel does not fit a row to wrapped text as it opens a file."""
        self.heights[self.row] = min(lines * size * LINE_HEIGHT + 3, HIGHEST_ROW)
        self.sheet.set_row(self.row, self.heights[self.row])
        self.row += 1

    def paragraph(self, text: str, size: float = FONT_SIZE, colour: str = INK, bold: bool = False) -> None:
        if not text:
            return
        style = self._format(font_size=size, font_color=colour, bold=bold, text_wrap=True)
        if self.text_columns > 1:
            self.sheet.merge_range(self.row, 0, self.row, self.text_columns - 1, "", style)
        self.sheet.write_string(self.row, 0, text, style)
        self._end_row(_lines(text, sum(self.widths[: self.text_columns]) * FONT_SIZE / size), size)

    def _cell(self, column: int, value: Any, shown: str, spec: str | None, **style: Any) -> None:
        place = {"align": "left", "indent": min(column, 1)} if spec is None else {"align": "right"}
        if isinstance(value, datetime.date):
            self.sheet.write_datetime(self.row, column, value, self._format(num_format=DATE, **place, **style))
        elif spec is not None and not isinstance(value, str) and shown != "–":
            self.sheet.write_number(self.row, column, value, self._format(num_format=number_format(spec), **style))
        else:
            self.sheet.write_string(self.row, column, shown, self._format(text_wrap=True, **place, **style))

    def _table_row(self, values: Iterable[Any], texts: list[str], specs: list[str | None], **style: Any) -> None:
        for column, cell in enumerate(zip(values, texts, specs, strict=True)):
            self._cell(column, *cell, **style)
        self._end_row(max(_lines(text, width - 2) for text, width in zip(texts, self.widths, strict=False)))

    def break_pages(self) -> None:
        """Starts a printed page before each statement that would otherwise run over the foot of one."""
        across, down = LANDSCAPE_ROOM if sum(self.widths) > PORTRAIT_WIDTH else PORTRAIT_ROOM
        room = down * max(min(sum(self.widths), LANDSCAPE_WIDTH) * CHARACTER / across, 1)  # the sheet is shrunk to fit
        top, breaks = 0, []
        for rows in self.statements[1:]:  # the first stays with the cover
            if sum(self.heights.get(row, EMPTY_ROW) for row in range(top, rows.stop)) > room:
                top = rows.start
                breaks.append(top)
        self.sheet.set_h_pagebreaks(breaks)

    @singledispatchmethod
    def add(self, block: Any) -> None:
        raise TypeError(f"{type(block).__name__} has no form in Excel")

    @add.register
    def _cover(self, block: Cover) -> None:
        self.sheet.set_paper(PAPERS[block.paper])
        mark = block.stamps[0] if block.stamps and len(block.stamps[0]) <= LONGEST_FOOTER else ""
        self.sheet.set_footer(f"&L{mark.replace('&', '&&')}&R&P")  # a page of a draft may be read alone
        self.paragraph(block.title, 16, bold=True)
        self.paragraph(block.subtitle, colour=MUTED)
        for k, line in enumerate(block.stamps):
            self.paragraph(line, colour=SIGNED if block.signed and k == 0 else WARNING, bold=True)

    @add.register
    def _heading(self, block: Heading) -> None:
        self.row += 1
        self.heading_row = self.row
        self.paragraph(block.text, 13, bold=True)
        self.paragraph(block.intro, colour=MUTED)

    @add.register
    def _text(self, block: Text) -> None:
        self.paragraph(block.text, colour=INK if block.strong else MUTED, bold=block.strong)

    @add.register
    def _answer(self, block: Answer) -> None:
        self.paragraph(block.sentence, 11)
        for figure in block.figures:
            self.paragraph(f"{figure.label}: {figure.value}", bold=True)
            self.paragraph(figure.best_estimate and f"Best estimate: {figure.best_estimate}", colour=MUTED)
            self.paragraph(figure.note, colour=MUTED)
            self.paragraph(figure.change, colour=MUTED)

    @add.register
    def _facts(self, block: Facts) -> None:
        for name, text in block.lines.items():
            self.paragraph(f"{name}: {text}")

    @add.register
    def _notices(self, block: Notices) -> None:
        for notice in block.notices:
            if notice.serious:
                self.paragraph(f"Take care: {notice.text}", colour=WARNING)
            else:
                self.paragraph(notice.text)

    @add.register
    def _table(self, block: Table) -> None:
        self.row += 1
        first_row, self.heading_row = self.heading_row or self.row, 0
        self.paragraph(block.title, 11, bold=True)
        (header, *rows), specs, totals = texts_of(block), block.specs, totals_of(block)
        if self.has_one_table and len(rows) > LONG_TABLE:
            self.sheet.repeat_rows(self.row)
            self.sheet.repeat_columns(0)
            self.sheet.freeze_panes(self.row + 1, 0)
        self._table_row(header, header, specs, bold=True, bg_color=HEADER_FILL)
        for k, (values, texts) in enumerate(zip(block.frame.itertuples(index=False), rows, strict=True)):
            self._table_row(values, texts, specs, **({"bold": True, "top": 1} if k in totals else {}))
        self.paragraph(block.note, 9, MUTED)
        if isinstance(block, Statement):
            self.statements.append(range(first_row, self.row))


def _pages(blocks: Iterable[Block]) -> list[list[Block]]:
    """Parts the blocks at each new page, and puts the cover at the head of every part."""
    pages: list[list[Block]] = [[]]
    for block in blocks:
        if isinstance(block, NewPage):
            pages.append([cover for cover in pages[0] if isinstance(cover, Cover)])
        else:
            pages[-1].append(block)
    return pages


def _sheet_name(page: Sequence[Block], taken: Sequence[str]) -> str:
    """Excel allows few characters in a name, and no two names that differ only in case."""
    titles = (b.text if isinstance(b, Heading) else b.title for b in page if isinstance(b, Heading | Table))
    title = re.sub(r"[\x00-\x1f\[\]:*?/\\']+", " ", next(titles, "")).strip() or "Sheet"
    name, count = title[:LONGEST_NAME].strip(), 1
    while name.lower() in ["history", *map(str.lower, taken)]:  # Excel keeps the first for itself
        count += 1
        name = f"{title[: LONGEST_NAME - len(str(count)) - 1]} {count}"
    return name


def excel_file(blocks: Iterable[Block]) -> bytes:
    """The blocks as the bytes of an .xlsx file. They may not hold a chart."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"author": "Longview"})
        for page in _pages(blocks):
            name = _sheet_name(page, [sheet.get_name() for sheet in book.worksheets()])
            sheet = _Sheet(book, name, [block for block in page if isinstance(block, Table)])
            for block in page:
                sheet.add(block)
            sheet.break_pages()
    return stream.getvalue()
