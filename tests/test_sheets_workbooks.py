"""What a workbook holds that a plain reading of its values would miss."""

import datetime
import io
import re

import pytest
import xlsxwriter
from openpyxl.chart import BarChart

from engine.read.files.sheet import UNCALCULATED
from tests.files import FIXTURES, ODS_ROWS, cells, ods, read, refusal, unzipped, workbook, xlsb, zipped

SHEET = "xl/worksheets/sheet1.xml"
XLS = (FIXTURES / "traps.xls").read_bytes()


def with_rows(rows):
    parts = unzipped(workbook([[1]]))
    return zipped({**parts, SHEET: re.sub(rb"<row.*</row>", rows.encode(), parts[SHEET])})


def formulas(*results):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        for column, result in enumerate(results):
            sheet.write_formula(0, column, "=Z9", None, result)
    return stream.getvalue()


def test_hidden_sheets_are_marked_and_charts_skipped():
    def change(book):
        for state in ("hidden", "veryHidden"):
            sheet = book.create_sheet(state)
            sheet.append([1])
            sheet.sheet_state = state
        book.create_chartsheet("Chart", 1).add_chart(BarChart())

    sheets = read(workbook([[1]], change))
    assert [(sheet.name, sheet.hidden) for sheet in sheets] == [
        ("Sheet", False),
        ("hidden", True),
        ("veryHidden", True),
    ]


def test_errors_become_their_text():
    assert cells(workbook([[1, "#N/A"], ["#DIV/0!", "#REF!"]])) == [[1, "#N/A"], ["#DIV/0!", "#REF!"]]
    assert cells(with_rows('<row r="1"><c r="A1" t="e"><f>B:B</f><v>#SPILL!</v></c></row>')) == [["#SPILL!"]]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("><f>1+1</f><v/>", UNCALCULATED),
        ("><f>1+1</f>", UNCALCULATED),
        ('><f t="shared" si="0"/><v></v>', UNCALCULATED),
        (' t="str"><f>A1</f>', UNCALCULATED),
        (' t="str"><f>""</f><v></v>', ""),
        (' t="str"><f>""</f><v/>', ""),
        ("><f>1+1</f>\n<v>2</v>", 2),
        ('><f t="shared" si="0"/><v>2</v>', 2),
    ],
)
def test_formulas(cell, expected):
    row = f'<row r="1"><c r="A1"{cell}</c><c r="B1"><v>1</v></c></row>'
    assert cells(with_rows(row)) == [[expected, 1]]


def test_the_zeros_that_a_library_stores_for_every_formula_are_no_results():
    assert cells(formulas(0, 0)) == [[UNCALCULATED, UNCALCULATED]]
    assert cells(formulas(0, 5)) == [[0, 5]]


def test_a_merged_range_gives_its_value_to_each_cell_in_use():
    def change(book):
        book.active.merge_cells("A1:B1")
        book.active.merge_cells("C2:E40")
        book.active["C2"].number_format = "0%"

    (sheet,) = read(workbook([["Men"], [1, 2, 0.6], [3, 4]], change))
    assert sheet.cells.tolist() == [["Men", "Men", ""], [1, 2, 0.6], [3, 4, 0.6]]
    assert sheet.percent[:, 2].tolist() == [False, True, True]


def test_percent_comes_from_the_number_format():
    def change(book):
        for cell, code in zip(book.active[3], ["0%", "0.000%;[Red]-0%", '0"%"', "0\\%", "0_%", "0%"], strict=True):
            cell.number_format = code

    (sheet,) = read(workbook([["q"], [], [0.5, 0.5, 0.5, 0.5, 0.5, "none"]], change))
    assert sheet.take([1]).percent.tolist() == [[True, True, False, False, False, False]]
    assert read(workbook([[0.5]]))[0].percent is None


def test_far_formatting_is_not_too_large():
    assert cells(with_rows('<row r="1"><c r="A1"><v>1</v></c></row><row><c r="XFD1048576" s="0"/></row>')) == [[1]]


@pytest.mark.parametrize("address", ['r="XFD1048576"', "t='n' r='xfd1048576'"])
def test_a_far_value_is_found_whatever_the_sheet_declares(address):
    (sheet,) = read(with_rows(f'<row><c r="A1"><v>1</v></c></row><row><c {address}><v>2</v></c></row>'))
    assert (sheet.rows.tolist(), sheet.cells.shape, sheet.cells[1, -1]) == ([1, 1_048_576], (2, 16_384), 2)


def test_a_value_far_below_excels_last_row_is_refused():
    assert "too large" in refusal(with_rows('<row><c r="A99999999"><v>1</v></c></row>'))


def test_cells_without_addresses_and_with_a_prefix():
    parts = unzipped(
        with_rows("<row><c><v>1</v></c><c t='e'><v>#N/A</v></c></row><row r='4'><c/><c><f>1</f></c></row>")
    )
    prefixed = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", parts[SHEET]).replace(b"xmlns=", b"xmlns:x=")
    (sheet,) = read(zipped({**parts, SHEET: prefixed}))
    assert (sheet.cells.tolist(), sheet.rows.tolist()) == ([[1, "#N/A"], ["", UNCALCULATED]], [1, 4])


def test_xls():
    sheet, *others = read(XLS)
    assert sheet.cells.tolist() == [["Men", "Men", "Men"], ["#N/A", "#DIV/0!", 7], [0.25, 0.0136, 1.5]]
    assert sheet.percent[2].tolist() == [True, True, False]
    assert [one.hidden for one in (sheet, *others)] == [False, True, True]


def test_xlsb():
    (sheet,) = read(xlsb())
    assert (sheet.name, sheet.hidden, sheet.cells.tolist()) == ("Old", True, [["Men", "Men"], ["#N/A", 0.25]])
    assert sheet.percent.tolist() == [[False, False], [False, True]]


def test_ods():
    sheet, old = read(ods())
    born = datetime.date(1955, 2, 1)
    assert sheet.cells.tolist() == [["Men", "Men", "Men"], ["#N/A", UNCALCULATED, born], [0.25, 0.25, 1.5]]
    assert sheet.percent[2].tolist() == [True, True, False]
    assert (sheet.hidden, old.hidden) == (False, True)
    assert "too large" in refusal(ods(ODS_ROWS.replace('"16384"/>', '"16384" office:string-value="x"/>')))


def test_password_damage_and_word_are_told_apart():
    def renamed(stream):
        return XLS.replace("Workbook".encode("utf-16-le").ljust(64, b"\0"), stream.encode("utf-16-le").ljust(64, b"\0"))

    assert "password" in refusal(renamed("EncryptedPackage"))
    assert "password" in refusal(XLS.replace(b"\xe1\x00\x02\x00", b"\x2f\x00\x02\x00", 1))
    assert "password" in refusal(ods(manifest="<manifest><encryption-data/></manifest>"))
    assert "a Word document" in refusal(renamed("WordDocument"))
    assert "damaged workbook" in refusal(XLS[:2000])
    said = refusal(with_rows('<row><c r="A1" t="n"><v>SECRET</v></c></row>'))
    assert "damaged workbook" in said and "SECRET" not in said
