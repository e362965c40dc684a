"""A stray cell far from the table costs little, keeps its address, and changes nothing else."""

import random
import struct
import tracemalloc

import numpy as np
import pytest

import engine
from engine.read.files import packing
from engine.read.files.sheet import letters
from tests.files import FIXTURES, ODS_ROWS, ods, read, refusal, workbook, xlsb

TRAPS = (FIXTURES / "traps.xls").read_bytes()
MEMBERS = [["sex", "age", "pension"], *[["M", 70, 1000]] * 200]


def by_address(sheets):
    return {
        f"{letters(column)}{sheet.rows[row]}": sheet.cells[row, column]
        for sheet in sheets
        for row, column in np.argwhere(sheet.cells != "").tolist()
    }


def with_cells(rows, **cells):
    def change(book):
        for address, value in cells.items():
            book.active[address] = value

    return workbook(rows, change)


def far_xls():
    """The fixture, with the number in C3 moved to the last cell that the format has."""
    place = TRAPS.rindex(struct.pack("<4H", 0x27E, 10, 2, 2), 0, len(TRAPS)) + 4
    return TRAPS[:place] + struct.pack("<2H", 65_535, 255) + TRAPS[place + 4 :]


def far_ods():
    gap = '<table:table-cell table:number-columns-repeated="38"/>'
    return ods(f'{ODS_ROWS}<table:table-row>{gap}<table:table-cell office:string-value="x"/></table:table-row>')


MEN = {"A1": "Men", "B1": "Men"}
FAR = {
    "xlsx": (lambda: with_cells([["Men", "Men"], [1, 2]], AM999999="x"), MEN | {"A2": 1, "B2": 2, "AM999999": "x"}),
    "xlsb": (lambda: xlsb(999_998, 38), MEN | {"A2": "#N/A", "AM999999": 0.25}),
    "xls": (
        far_xls,
        MEN | {"C1": "Men", "A2": "#N/A", "B2": "#DIV/0!", "C2": 7, "A3": 0.25, "B3": 0.0136, "IV65536": 1.5},
    ),
}


@pytest.mark.parametrize("kind", FAR)
def test_a_far_cell_keeps_its_address(kind):
    make, expected = FAR[kind]
    assert by_address(read(make())[:1]) == expected


def test_a_far_cell_keeps_its_address_in_open_document_and_in_text():
    assert by_address(read(far_ods())[:1])["AM1048004"] == "x"
    text = "age,q,\n60,0.1,\n" + ",,\n" * 20_000 + ",,x\n"
    assert by_address(read(text)) == {"A1": "age", "B1": "q", "A2": "60", "B2": "0.1", "C20003": "x"}
    assert "is empty" in refusal(",,\n" * 20_000)


@pytest.mark.parametrize("make", [*(make for make, _ in FAR.values()), far_ods], ids=[*FAR, "ods"])
def test_a_far_cell_takes_little_memory(make):
    content = make()
    tracemalloc.start()
    try:
        read(content)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 5e6  # the whole rectangle would take 130 MB or more


@pytest.mark.parametrize("seed", range(20))
def test_cells_anywhere_come_back_where_they_were_put(seed):
    rng = random.Random(seed)
    height, width = rng.choice([9, 100, 5000, 1_048_576]), rng.choice([3, 27, 703, 16_384])
    cells = {f"{letters(rng.randrange(width))}{rng.randint(1, height)}": value for value in range(rng.choice([5, 300]))}
    assert by_address(read(with_cells([], **cells))) == cells


def test_merges_errors_and_percentages_stay_on_their_cells_below_empty_rows():
    def change(book):
        sheet = book.active
        sheet["B500"], sheet["B700"], sheet["C700"], sheet["AM999999"] = "Men", 0.5, "#N/A", "x"
        sheet["B700"].number_format = sheet["B600"].number_format = "0%"
        sheet.merge_cells("B500:C501")

    (sheet,) = read(workbook([], change))
    merged = dict.fromkeys(["B500", "C500", "B501", "C501"], "Men")
    assert by_address([sheet]) == merged | {"B700": 0.5, "C700": "#N/A", "AM999999": "x"}
    assert [sheet.place(*cell) for cell in np.argwhere(sheet.percent)] == ['upload, sheet "Sheet", row 700, column B']


@pytest.mark.parametrize("name", ["traps.xls", "simulated-rates.xls"])
def test_packing_changes_no_cell(name, monkeypatch):
    content = (FIXTURES / name).read_bytes()
    as_they_lie = [by_address([sheet]) for sheet in read(content)]
    monkeypatch.setattr(packing, "SMALL_RECTANGLE", 0)
    monkeypatch.setattr(packing, "PLACES_PER_CELL", 0)
    assert [by_address([sheet]) for sheet in read(content)] == as_they_lie


def test_strays_far_to_the_right_become_a_sheet_of_their_own(write):
    content = with_cells(MEMBERS, XFA5="checked", XFD900000="end")
    table, strays = read(content)
    assert table.cells.tolist() == MEMBERS
    assert (strays.name, by_address([strays])) == ("Sheet (from column XFA)", {"XFA5": "checked", "XFD900000": "end"})
    result = engine.run({"forecast": {"paths": 0}, "annuity": {"members": write(content, "members.xlsx")}})
    assert result.members["row"].tolist() == list(range(2, 202))
    assert any("2 sheets: 1 used, 1 without a table" in notice.text for notice in result.notices)


def test_a_far_column_with_a_header_stays_in_its_table():
    (sheet,) = read(with_cells(MEMBERS, XFD1="status", XFD7="deferred"))
    assert (sheet.cells[0, -1], sheet.cells[6, -1]) == ("status", "deferred")
    said = refusal(with_cells(MEMBERS + MEMBERS[1:] * 12, XFD1="status", XFD7="deferred"))
    assert 'the 2,601 rows of sheet "Sheet" reach to column XFD' in said
