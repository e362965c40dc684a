"""Searches a worksheet's XML as bytes, since parsing every cell in Python would take several times as long as calamine.

Every pattern relies on `regular`, after which each cell that holds something begins `<c r="B7"`.
"""

import re
from functools import lru_cache

from ...limits import MAX_CELLS
from .marks import Marks
from .packing import PACKED_WIDTH, Packing, largest_rectangle
from .sheet import UNCALCULATED, letters

BYTES_PER_CELL = 30  # roughly, in the XML
WIDEST = 18_278  # column ZZZ
IRREGULAR = re.compile(rb'<c(?! r="[A-Z]{1,3}+[1-9][0-9]{0,8}+")[\s/>]')
HAS_CONTENT = rb"[^<>]*+(?<!/)>\s*+<(?!/)"
FORMULA = rb"<f(?:\s[^<>]*+)?(?:(?<=/)>|>[^<]*+</f>|/>)\s*+"
IS_TRUE = rb"""=["'](?:1|true)["']"""
HIDDEN = rb"hidden" + IS_TRUE


def prepare(xml: bytes, percent_styles: set[int], recalculates: bool) -> tuple[bytes, Marks]:
    """Return the XML for calamine to read, with errors and missing results turned into text, and the sheet's marks."""
    marks = Marks()
    if re.search(rb":c[\s/>]", xml) or b"<sheetData" not in xml:
        xml = re.sub(rb"<(/?)[^\s<>:/]++:", rb"<\1", xml)
    if is_mostly_empty := _reaches_far(xml):
        xml = regular(xml)
        is_mostly_empty = _reaches_far(xml)
    if b"'" in xml:
        xml = re.sub(rb" ([st])='(\w+)'(?=[^<>]*+>)", rb' \1="\2"', xml)
    xml = xml.replace(b' t="e"', b' t="str"')
    if re.search(rb"<f[\s/>]", xml):
        recalculates = recalculates or bool(re.search(rb"<sheetCalcPr [^<>]*fullCalcOnLoad" + IS_TRUE, xml))
        xml = _mark_uncalculated(xml, recalculates)
        if recalculates:
            _find_stale(xml, marks)
    if re.compile(HIDDEN).search(xml, xml.find(b"<sheetData")):
        marks.hidden_rows = _hidden_rows(xml)
        marks.has_filter = b"<autoFilter" in xml or bool(re.search(rb"filterMode" + IS_TRUE, xml))
    if percent_styles:
        _find_percent(xml, percent_styles, marks)
    if is_mostly_empty:
        marks.packing = Packing()
        xml = _packed(xml, marks.packing)
    return xml, marks


@lru_cache(maxsize=1024)
def _column(name: bytes) -> int:
    number = 0
    for letter in name.upper():
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def regular(xml: bytes) -> bytes:
    """Put every cell's address first. The format lets a writer leave it out, or put it after other attributes."""
    if not IRREGULAR.search(xml):
        return xml
    row, column = 0, -1

    def with_address(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        stated = re.search(rb"""\sr\s*=\s*["']([A-Za-z]{0,3})([0-9]{1,9})["']""", tag[2])
        others = tag[2].replace(stated[0], b"") if stated else tag[2]
        if re.search(rb"\sr\s*=", others):
            raise ValueError("a cell has an impossible address")
        if tag[1] == b"row":
            row, column = int(stated[2]) if stated else row + 1, -1
            return tag[0]
        column = _column(stated[1]) if stated else column + 1
        return b'<c r="%s%d"%s>' % (letters(column).encode(), int(stated[2]) if stated else row, others)

    xml = re.sub(rb"<(row|c)(?=[\s/>])([^<>]*+)>", with_address, xml)
    if IRREGULAR.search(xml):
        raise ValueError("a cell has an impossible address")
    return xml


def _reaches_far(xml: bytes) -> bool:
    """Say whether a filled cell has no regular address, or lies outside a rectangle in proportion to the XML.

    The rectangle ends at the row of the last filled cell. One search then clears an ordinary sheet, without measuring.
    """
    last = re.compile(rb'<c r="[A-Z]{1,3}([1-9][0-9]{0,8})"').match(xml, xml.rfind(b"<c ", 0, xml.rfind(b"</c>")))
    height = int(last[1]) if last else 1
    width = min(largest_rectangle(len(xml) // BYTES_PER_CELL), MAX_CELLS) // height
    if not width:
        return True
    inside = _up_to(letters(min(width, WIDEST) - 1), "A", "Z") + "(?=[1-9])" + _up_to(str(height), "0", "9")
    return re.search(rb'<c(?! r="%s")(?=[\s>])' % inside.encode() + HAS_CONTENT, xml) is not None


def _up_to(last: str, lowest: str, highest: str) -> str:
    """Make a pattern for every row number, or every column's letters, up to and including `last`."""
    symbol = f"[{lowest}-{highest}]"
    shorter = [f"{symbol}{{1,{len(last) - 1}}}+"] if len(last) > 1 else []
    lower = [
        f"{last[:index]}[{lowest}-{chr(ord(limit) - 1)}]{symbol}{{{len(last) - index - 1}}}"
        for index, limit in enumerate(last)
        if limit != lowest
    ]
    return f"(?:{'|'.join([*shorter, *lower, last])})"


def _packed(xml: bytes, packing: Packing) -> bytes:
    """Give each filled cell its packed address. Formatting alone does not count, since calamine passes over it."""
    names = [letters(column).encode() for column in range(PACKED_WIDTH)]

    def moved(address: re.Match[bytes]) -> bytes:
        row, column = packing.move(int(address[2]) - 1, _column(address[1]))
        return b'<c r="%s%d"' % (names[column], row + 1)

    return re.sub(rb'<c r="([A-Z]++)([0-9]++)"(?=' + HAS_CONTENT + rb")", moved, xml)


def _mark_uncalculated(xml: bytes, recalculates: bool) -> bytes:
    # Libraries that cannot calculate store 0 for every formula, and ask Excel to calculate on opening.
    placeholders = recalculates and not re.search(FORMULA + rb"<v>(?!0?</v>)", xml)
    stored = rb"(?!<v>0</v>)" if placeholders else b""
    pieces, done = [], 0
    for formula in re.finditer(FORMULA + rb"(?!" + stored + rb"<v(?:\s[^<>]*+)?>[^<]|<is[\s>])", xml):
        start, end = xml.rfind(b'<c r="', done, formula.start()), xml.find(b"</c>", formula.end())
        if start < 0 or end < 0:
            break  # past the cells: conditional formats have formulas too
        cell = xml[start:end]
        if b"</c>" in cell:
            break
        is_empty_text = b' t="str"' in cell and re.search(rb"<v\b[^<>]*+(?:(?<=/)>|></v>)", cell)
        pieces.append(xml[done:start])
        pieces.append(cell if is_empty_text else _text_cell(cell, UNCALCULATED))
        done = end
    return b"".join([*pieces, xml[done:]])


def _text_cell(cell: bytes, text: str) -> bytes:
    address = cell.split(b'"')[1]
    return b'<c r="%s" t="str"><v>%s</v>' % (address, text.encode())


def _find_stale(xml: bytes, marks: Marks) -> None:
    """Find every formula. One that fills a range is written in its first cell alone."""
    cells = re.findall(rb'<c r="([A-Z]++)([0-9]++)"[^<>]*+>\s*+<f[\s/>]', xml)
    marks.stale_cells = [(int(row) - 1, _column(column)) for column, row in cells]
    filling = rb'<f(?=[^<>]* t="(?:array|dataTable)")[^<>]* ref="([A-Z]{1,3})([0-9]{1,9}):([A-Z]{1,3})([0-9]{1,9})"'
    marks.stale_ranges = [
        ((int(top) - 1, _column(left)), (int(bottom) - 1, _column(right)))
        for left, top, right, bottom in set(re.findall(filling, xml))
    ]


def _hidden_rows(xml: bytes) -> list[int]:
    if not re.search(rb'<row(?! r="[0-9])[\s/>]', xml):
        return [int(row) - 1 for row in re.findall(rb'<row r="([0-9]{1,9})"[^<>]*?' + HIDDEN, xml)]
    hidden, row = [], 0
    for attributes in re.findall(rb"<row(?=[\s/>])([^<>]*+)>", xml):  # a row without a number follows the last
        stated = re.search(rb"""\sr\s*=\s*["']([0-9]{1,9})["']""", attributes)
        row = int(stated[1]) if stated else row + 1
        if re.search(HIDDEN, attributes):
            hidden.append(row - 1)
    return hidden


def _find_percent(xml: bytes, styles: set[int], marks: Marks) -> None:
    wanted = b"|".join(b"%d" % style for style in sorted(styles))
    style = rb' s="(?:' + wanted + rb')"'
    if 0 in styles:  # the style of cells that name none
        style = rb"(?:" + style + rb"|(?! s=)(?=/?>))"
    pattern = rb'<c r="([A-Z]++)([0-9]++)"(?: (?!s=)\w++="[^"<]*+")*+' + style
    found = re.findall(pattern, xml)
    marks.percent_columns = [_column(column) for column, _ in found]
    marks.percent_rows = [int(row) - 1 for _, row in found]
