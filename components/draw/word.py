"""Blocks as an editable Word file. The browser draws the charts, and sends them as pictures."""

import datetime
import io
import math
import re
from collections.abc import Iterator, Sequence
from functools import singledispatchmethod
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.image.exceptions import InvalidImageStreamError, UnexpectedEndOfFileError, UnrecognizedImageError
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from engine.errors import LongviewError

from .blocks import Answer, Block, Chart, Cover, Facts, Heading, NewPage, Notices, Table, Text
from .frame import INK, MUTED
from .statement import Statement, column_widths, texts_of, totals_of

PAPERS = {"A4": (210, 297), "Letter": (215.9, 279.4)}
MARGIN, PICTURE_WIDTH = 15, 160  # mm
TABLE_FONT, CELL_MARGIN, NARROW_MARGIN = 8.5, 5.4, 1.5  # points
DIGIT_WIDTH = 0.56  # in Arial, as a share of the size
FOOTER_LINE = 110  # characters
WARNING, SIGNED = "#8C1D18", "#005C46"
WORD_2013 = "15"  # the newest kind of file; an older one opens in Compatibility Mode
REDRAW = "The charts on the page are not those of this report. Wait until it is drawn, and download it again."


def _printable(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def _write(paragraph: Any, text: str, size: float = 0, colour: str = "", bold: bool = False) -> Any:
    run = paragraph.add_run(_printable(text))
    run.bold, run.font.size = bold or None, Pt(size) if size else None
    if colour:
        run.font.color.rgb = RGBColor.from_string(colour[1:])
    return paragraph


def _tight(paragraph: Any) -> Any:
    paragraph.paragraph_format.space_after = Pt(1)
    return paragraph


def _new_document() -> Any:
    """An empty document of today. The template that python-docx starts from is dated 2013, and is for Word 2010."""
    document = docx.Document()
    about = document.core_properties
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    about.author = about.last_modified_by = "Longview"
    about.comments = ""
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), WORD_2013)
    return document


class Writer:
    """Adds blocks to a Word document one after another, taking the next picture for each chart."""

    def __init__(self, pictures: Iterator[bytes]) -> None:
        self.document, self.pictures, self.new_page = _new_document(), pictures, False
        styles = self.document.styles
        styles["Normal"].font.name, styles["Normal"].font.size = "Arial", Pt(9.5)
        styles["Normal"].paragraph_format.space_after, styles["Normal"].paragraph_format.line_spacing = Pt(5), 1
        for name, size in (("Title", 20), ("Heading 1", 13), ("Heading 2", 10.5)):
            styles[name].font.size, styles[name].font.color.rgb = Pt(size), RGBColor.from_string(INK[1:])
            styles[name].element.rPr.rFonts.attrib.clear()  # the theme's font would win over the text's
            styles[name].paragraph_format.space_before, styles[name].paragraph_format.space_after = Pt(9), Pt(3)

    def paragraph(self, style: str | None = None) -> Any:
        paragraph = self.document.add_paragraph(style=style)
        paragraph.paragraph_format.page_break_before, self.new_page = self.new_page or None, False
        return paragraph

    @singledispatchmethod
    def add(self, block: Any) -> None:
        raise TypeError(f"{type(block).__name__} has no form in Word")

    @add.register
    def _cover(self, block: Cover) -> None:
        section, about = self.document.sections[0], self.document.core_properties
        section.page_width, section.page_height = map(Mm, PAPERS[block.paper])
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(MARGIN)
        section.footer_distance = Mm(MARGIN / 2)
        footer = section.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        if block.stamps and len(block.stamps[0]) <= FOOTER_LINE:  # a page of a draft may be read alone
            _write(footer, f"{block.stamps[0]}   ", 8, WARNING)
        footer._p.append(OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"}))
        about.title = _write(self.paragraph("Title"), block.title).text
        _write(self.paragraph(), block.subtitle, colour=MUTED)
        for k, line in enumerate(block.stamps):
            _write(self.paragraph(), line, colour=SIGNED if block.signed and k == 0 else WARNING, bold=True)

    @add.register
    def _new_page(self, _: NewPage) -> None:
        self.new_page = True

    @add.register
    def _heading(self, block: Heading) -> None:
        _write(self.paragraph("Heading 1"), block.text)
        if block.intro:
            _write(self.paragraph(), block.intro, colour=MUTED).paragraph_format.keep_with_next = True

    @add.register
    def _text(self, block: Text) -> None:
        _write(self.paragraph(), block.text, 0 if block.strong else 8.5, "" if block.strong else MUTED, block.strong)

    @add.register
    def _answer(self, block: Answer) -> None:
        _write(self.paragraph(), block.sentence, 11).paragraph_format.keep_with_next = bool(block.figures)
        if not block.figures:
            return
        table = self.document.add_table(-(-len(block.figures) // block.columns), block.columns, "Table Grid")
        for k, figure in enumerate(block.figures):
            cell = table.cell(*divmod(k, block.columns))
            _write(_tight(cell.paragraphs[0]), figure.label, 8.5, MUTED)
            _write(_tight(cell.add_paragraph()), figure.value, 14, bold=True)
            for line in filter(
                None, (figure.best_estimate and f"Best estimate: {figure.best_estimate}", figure.note, figure.change)
            ):
                _write(_tight(cell.add_paragraph()), line, 8.5, MUTED)
        _tight(self.paragraph())

    @add.register
    def _facts(self, block: Facts) -> None:
        for name, text in block.lines.items():
            paragraph = _write(_write(_tight(self.paragraph()), f"{name}: ", bold=True), text)
            paragraph.paragraph_format.left_indent, paragraph.paragraph_format.first_line_indent = Mm(5), Mm(-5)

    @add.register
    def _notices(self, block: Notices) -> None:
        for notice in block.notices:
            paragraph = self.paragraph("List Bullet")
            if notice.serious:
                _write(paragraph, "Take care: ", colour=WARNING, bold=True)
            _write(paragraph, notice.text)

    @add.register
    def _table(self, block: Table) -> None:
        _write(self.paragraph("Heading 2"), block.title)
        specs, table = block.specs, self.document.add_table(0, len(block.frame.columns), "Light List Accent 1")
        rows, totals = texts_of(block), totals_of(block)
        size = TABLE_FONT
        if isinstance(block, Statement):
            self._fit_columns(table, column_widths(rows))
            size = self._fit_numbers(table, rows) if all(specs) else size
        for k, row in enumerate(rows):
            for cell, text, spec in zip(table.add_row().cells, row, specs, strict=True):
                paragraph = _write(_tight(cell.paragraphs[0]), text, size, bold=k - 1 in totals)
                paragraph.alignment = None if spec is None else WD_ALIGN_PARAGRAPH.RIGHT
                if isinstance(block, Statement):  # it stays on one page, and only its header and totals are bold
                    paragraph.paragraph_format.keep_with_next = True
                    paragraph.runs[0].bold = k == 0 or k - 1 in totals
        table.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # it repeats on each page
        _write(self.paragraph(), block.note, 8, MUTED)

    def _fit_columns(self, table: Any, widths: Sequence[int]) -> None:
        """Shares the page's width among the columns in these proportions."""
        section = self.document.sections[0]
        room = section.page_width - section.left_margin - section.right_margin
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = room * width // sum(widths)

    def _fit_numbers(self, table: Any, rows: Sequence[Sequence[str]]) -> float:
        """Word breaks a number that is too long for its cell. Narrows the margins of such a table, and gives the size
        of type that fits it."""
        digits = [max(len(word) for text in cells for word in text.split()) for cells in zip(*rows, strict=True)]

        def fitting(margin: float) -> float:
            rooms = (column.width.pt - 2 * margin for column in table.columns)
            return float(min(room / (count * DIGIT_WIDTH) for room, count in zip(rooms, digits, strict=True)))

        if fitting(CELL_MARGIN) >= TABLE_FONT:
            return TABLE_FONT
        margins = OxmlElement("w:tblCellMar")
        for side in ("w:left", "w:right"):
            margins.append(OxmlElement(side, {qn("w:w"): str(Pt(NARROW_MARGIN).twips), qn("w:type"): "dxa"}))
        table._tbl.tblPr.insert_element_before(margins, "w:tblLook")
        return min(TABLE_FONT, math.floor(2 * fitting(NARROW_MARGIN)) / 2)

    @add.register
    def _chart(self, block: Chart) -> None:
        try:
            picture = self.paragraph().add_run().add_picture(io.BytesIO(next(self.pictures)), Mm(PICTURE_WIDTH))
        except (UnrecognizedImageError, InvalidImageStreamError, UnexpectedEndOfFileError):
            raise LongviewError(REDRAW) from None
        picture._inline.docPr.set("descr", _printable(block.title))


def word_file(blocks: Sequence[Block], pictures: Sequence[bytes]) -> bytes:
    """The blocks as the bytes of a .docx file. `pictures` has one for each chart, in their order."""
    if len(pictures) != sum(isinstance(block, Chart) for block in blocks):
        raise LongviewError(REDRAW)
    writer, stream = Writer(iter(pictures)), io.BytesIO()
    for block in blocks:
        writer.add(block)
    writer.document.save(stream)
    return stream.getvalue()
