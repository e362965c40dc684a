"""Small files of each format, built in memory."""

import io
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest

from engine.errors import LongviewError
from engine.read.files.sheet import File
from engine.read.files.sheets import read_sheets

FIXTURES = Path(__file__).parent / "fixtures"


def read(content):
    return read_sheets(File("upload", content.encode() if isinstance(content, str) else content))


def cells(content):
    (sheet,) = read(content)
    return sheet.cells.tolist()


def refusal(content):
    with pytest.raises(LongviewError) as caught:
        read(content)
    return str(caught.value)


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return stream.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def workbook(rows, change=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if change:
        change(book)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


ODS_ROWS = """
<table:table-row><table:table-cell office:value-type="string" table:number-columns-spanned="3">
<office:annotation><text:p>A comment</text:p></office:annotation><text:p>Men</text:p></table:table-cell>
<table:covered-table-cell table:number-columns-repeated="2"/></table:table-row>
<table:table-row><table:table-cell table:formula="of:=NA()" office:value-type="string" office:string-value=""
calcext:value-type="error"><text:p>#N/A</text:p></table:table-cell><table:table-cell table:formula="of:=1+1"/>
<table:table-cell office:value-type="date" office:date-value="1955-02-01"/></table:table-row>
<table:table-row><table:table-cell office:value-type="percentage" office:value="0.25"
table:number-columns-repeated="2"/><table:table-cell office:value-type="float" office:value="1.5"/></table:table-row>
<table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="16384"/>
</table:table-row>"""


def ods(rows=ODS_ROWS, manifest="<manifest/>"):
    names = ("office", "table", "text", "style")
    spaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in names)
    content = f"""<office:document-content {spaces}
    xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"><office:automatic-styles>
    <style:style style:name="ta2"><style:table-properties table:display="false"/></style:style>
    </office:automatic-styles><office:body><office:spreadsheet><table:table table:name="Members">{rows}</table:table>
    <table:table table:name="Old" table:style-name="ta2"><table:table-row>
    <table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>
    </office:spreadsheet></office:body></office:document-content>"""
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": manifest, "content.xml": content})


def _record(kind, body=b""):
    return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(last_row=1, last_column=1, rows=(), after=(), settings=()):
    """A hidden sheet: "Men" merged over A1:B1, #N/A in A2, and 25% in the last cell.

    The other arguments are further records: below the cells, after them, and in the workbook.
    """
    sheet = [
        (129, b""),
        (148, struct.pack("<4I", 0, 1, 0, 1)),
        (145, b""),
        (0, struct.pack("<I", 0) + bytes(13)),
        (6, struct.pack("<2I", 0, 0) + _wide("Men")),
        (0, struct.pack("<I", 1) + bytes(13)),
        (3, struct.pack("<2IB", 0, 0, 42)),
        (0, struct.pack("<I", last_row) + bytes(13)),
        (5, struct.pack("<2Id", last_column, 1, 0.25)),
        *rows,
        (146, b""),
        *after,
        (176, struct.pack("<4I", 0, 0, 0, 1)),
        (130, b""),
    ]
    book = [
        (131, b""),
        *settings,
        (156, struct.pack("<2I", 1, 1) + _wide("rId1") + _wide("Old")),
        (144, b""),
        (132, b""),
    ]
    styles = [(617, struct.pack("<I", 2)), *((47, struct.pack("<2H12x", 0, code)) for code in (0, 9)), (618, b"")]
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    parts = {"xl/workbook.bin": book, "xl/styles.bin": styles, "xl/worksheets/sheet1.bin": sheet}
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": link.format(f"{kind}/officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": link.format(f"{kind}/worksheet", "worksheets/sheet1.bin"),
            **{name: b"".join(_record(*record) for record in records) for name, records in parts.items()},
        }
    )
