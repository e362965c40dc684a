"""Hidden rows, formulas that are out of date, and the epoch, in each format of workbook."""

import datetime
import io
import re
import struct

import numpy as np
import pytest
import xlsxwriter
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.worksheet.filters import AutoFilter, FilterColumn, Filters
from openpyxl.worksheet.table import Table

from engine.output.export import basis_workbook
from engine.read.files.compound import CompoundFile
from tests.files import FIXTURES, ods, read, unzipped, workbook, xlsb, zipped

SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["a", "b"], [1, 2], [], [3, 4], [5, 6]]
FROM_1900, FROM_1904 = datetime.date(1899, 12, 30), datetime.date(1904, 1, 1)


def hidden(content):
    """The numbers of the rows under a filter, and of those hidden otherwise."""
    sheet = read(content)[0]
    return [[] if mark is None else sheet.rows[mark].tolist() for mark in (sheet.filtered, sheet.folded)]


def stale(content):
    sheet = read(content)[0]
    return [] if sheet.stale is None else [(sheet.rows[i], j) for i, j in np.argwhere(sheet.stale)]


def changed(content, part, old, new):
    parts = unzipped(content)
    assert re.search(old, parts[part])
    return zipped({**parts, part: re.sub(old, new, parts[part])})


def by_hand(book):
    book.active.row_dimensions[4].hidden = True


def by_outline(book):
    book.active.row_dimensions.group(4, 4, hidden=True)


def by_filter(book):
    by_hand(book)
    book.active.auto_filter.ref = "A1:B5"
    book.active.auto_filter.add_filter_column(0, ["1", "5"])


def by_advanced_filter(book):
    by_hand(book)
    book.active.sheet_properties.filterMode = True


def by_hand_in_table(book):
    by_hand(book)
    book.active.add_table(Table(displayName="Members", ref="A1:B5", autoFilter=AutoFilter("A1:B5")))


def by_filter_of_table(book):
    by_hand_in_table(book)
    book.active.tables["Members"].autoFilter.filterColumn = [FilterColumn(0, filters=Filters(filter=["1", "5"]))]


def by_filter_with_far_cell(book):
    by_filter(book)
    book.active["Z900000"] = "note"


@pytest.mark.parametrize("hide", [by_filter, by_advanced_filter, by_filter_of_table, by_filter_with_far_cell])
def test_rows_under_a_filter(hide):
    assert hidden(workbook(ROWS, hide)) == [[4], []]


@pytest.mark.parametrize("hide", [by_hand, by_outline, by_hand_in_table])
def test_rows_hidden_without_a_filter(hide):
    assert hidden(workbook(ROWS, hide)) == [[], [4]]


def test_hidden_rows_as_other_programs_write_them():
    content = workbook(ROWS, by_filter)
    assert hidden(changed(content, SHEET, rb'hidden="1"', b"hidden='true'")) == [[4], []]
    assert hidden(changed(content, SHEET, rb'<row r="4" hidden="1"', b'<row hidden="1" r="4"')) == [[4], []]
    assert hidden(changed(content, SHEET, rb'hidden="1"', b'hidden="false"')) == [[], []]
    unnumbered = changed(workbook([[1], [2], [3], [4]], by_filter), SHEET, rb' r="\w+"', b"")
    assert hidden(unnumbered) == [[4], []]


def with_formulas():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:  # which marks every workbook to be calculated on opening
        sheet = book.add_worksheet()
        sheet.write_column("A1", [1, 2, 3])
        sheet.write_formula("B1", "=A1*2", None, 2)
        sheet.write_array_formula("C2:C3", "{=A2:A3*2}", None, 4)
    return stream.getvalue()


def test_formulas_are_stale_only_where_the_workbook_or_the_sheet_says_so():
    formulas = [(1, 1), (2, 2), (3, 2)]
    assert stale(with_formulas()) == formulas
    saved = changed(with_formulas(), "xl/workbook.xml", rb' fullCalcOnLoad="1"', b"")
    assert stale(saved) == []
    assert stale(changed(saved, SHEET, b"</sheetData>", b'</sheetData><sheetCalcPr fullCalcOnLoad="1"/>')) == formulas
    assert stale(workbook(ROWS)) == []


def test_an_exported_basis_is_read_back_without_a_doubt(run):
    sheets = read(basis_workbook(run()))
    assert len(sheets) > 1
    assert all(mark is None for sheet in sheets for mark in (sheet.stale, sheet.filtered, sheet.folded))


def test_the_epoch_of_xlsx():
    assert read(workbook(ROWS))[0].epoch == FROM_1900
    assert read(workbook(ROWS, lambda book: setattr(book, "epoch", MAC_EPOCH)))[0].epoch == FROM_1904


def test_the_traps_of_xlsb():
    rows = [(0, struct.pack("<I7xB5x", 2, 0x10)), (9, struct.pack("<2Id10x", 1, 0, 7.0))]
    settings = [(153, struct.pack("<3I", 1, 0, 0)), (157, struct.pack("<24xH", 1))]
    plain, marked = xlsb(rows=rows), xlsb(rows=rows, after=[(161, bytes(16)), (162, b"")], settings=settings)
    assert (hidden(plain), stale(plain), read(plain)[0].epoch) == ([[], [3]], [], FROM_1900)
    assert (hidden(marked), stale(marked), read(marked)[0].epoch) == ([[3], []], [(3, 1)], FROM_1904)


def xls(change):
    """traps.xls, after `change` has been given each record's number and body, and has returned them."""
    compound, records, position = CompoundFile((FIXTURES / "traps.xls").read_bytes()), [], 0
    stream = compound.stream("Workbook")
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, position)
        kind, body = change(kind, stream[position + 4 : position + 4 + size])
        records.append(struct.pack("<2H", kind, size) + body)
        position += 4 + size
    return compound.with_stream("Workbook", b"".join(records) + stream[position:])


def test_the_traps_of_xls():
    def second_row_hidden(kind, body):
        if kind == 0xA1:  # the page's setup gives its place to the formula "=7" in D3
            return 0x06, struct.pack("<3Hd6xHBH", 2, 3, 0, 7.0, 3, 0x1E, 7).ljust(len(body), b"\0")
        return kind, body[:12] + bytes([body[12] | 0x20]) + body[13:] if kind == 0x208 and body[0] == 1 else body

    def all_traps(kind, body):
        # Two records of the page's layout give their places to those of a filter and of a pending calculation.
        kind = {0x2A: 0x9D, 0x2B: 0x5E}.get(kind, kind)
        return second_row_hidden(kind, b"\1\0" if kind == 0x22 else body)

    plain, marked = xls(second_row_hidden), xls(all_traps)
    assert (hidden(plain), stale(plain), read(plain)[0].epoch) == ([[], [2]], [], FROM_1900)
    assert (hidden(marked), read(marked)[0].epoch) == ([[2], []], FROM_1904)
    assert stale(marked) == [(3, 3)]


def test_the_traps_of_ods():
    def rows(visibility):
        cell = '<table:table-cell office:value-type="date" office:date-value="1904-01-01"/>'
        return (
            f'<table:table-row>{cell}</table:table-row><table:table-row table:visibility="{visibility}" '
            f'table:number-rows-repeated="2">{cell}</table:table-row>'
            '<table:table-row table:visibility="collapse" table:number-rows-repeated="1000000"/>'
        )

    assert hidden(ods(rows("filter"))) == [[2, 3], []]
    assert hidden(ods(rows("collapse"))) == [[], [2, 3]]
    settings = (
        b'<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    )
    sheets = read(changed(ods(rows("visible")), "content.xml", b"(?<=<office:spreadsheet>)", settings))
    assert [sheet.epoch for sheet in sheets] == [FROM_1904, FROM_1904]
    assert sheets[0].cells[0, 0] == datetime.time()  # a zero, as calamine gives it for the other formats
