"""Opens the parts of an .xlsx or .xlsb workbook. calamine gets a copy that holds only parts that were checked here."""

import io
import posixpath
import re
import zipfile
from dataclasses import replace
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from . import xlsb, xlsx_marks
from .archives import Member, entry_path, read_entry
from .budget import Budget
from .marks import Marks, percent_styles
from .sheet import EPOCH_1900, EPOCH_1904

GENERAL_PARTS = re.compile(r"_rels/\.rels|xl/(_rels/workbook\.\w+\.rels|(workbook|styles|sharedstrings)\.(xml|bin))")


class Package:
    """A package is a workbook's zip archive, whose parts are found by their paths in lower case."""

    def __init__(self, member: Member, archive: zipfile.ZipFile, budget: Budget) -> None:
        self.title, self.archive, self.budget = member.title, archive, budget
        self.entries = {entry_path(entry).lower(): entry for entry in archive.infolist()}
        self.general = {path: self.read(path) for path in self.entries if GENERAL_PARTS.fullmatch(path)}

    def read(self, path: str) -> bytes:
        return read_entry(self.title, self.archive, self.entries[path], self.budget)

    def xml(self, path: str) -> Element:
        root: Element = ElementTree.fromstring(self.general.get(path, b"<none/>"))
        return root

    def targets(self, relations: str) -> dict[str, str]:
        """Find the path of each worksheet, by the id that the workbook knows it by. Chart sheets are left out."""
        return {
            link.attrib["Id"]: "xl/" + link.attrib["Target"].lower().removeprefix("/").removeprefix("xl/")
            for link in self.xml(relations)
            if link.get("Type", "").endswith("/worksheet")
        }

    def tables(self, sheet: str) -> list[bytes]:
        """Read the parts that describe the ranges of a worksheet that are formatted as tables."""
        folder, name = posixpath.split(sheet)
        if (relations := f"{folder}/_rels/{name}.rels") not in self.entries:
            return []
        paths = {
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"].lower())).removeprefix("/")
            for link in ElementTree.fromstring(self.read(relations))
            if link.get("Type", "").endswith("/table")
        }
        return [self.read(path) for path in paths if path in self.entries]


def repack(member: Member, archive: zipfile.ZipFile, budget: Budget) -> tuple[io.BytesIO, dict[str, Marks]]:
    """Return the workbook to give to calamine, and the marks of each worksheet by its name.

    The copy is not compressed, so nothing is unpacked twice.
    """
    package = Package(member, archive, budget)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for path, content in package.general.items():
            # calamine sets memory aside for as many strings as this claims.
            checked = re.sub(rb"""\suniqueCount\s*=\s*["'][^"']*["']""", b"", content)
            copy.writestr(entry_path(package.entries[path]), checked)
        copy_sheets = _copy_xlsb if "xl/workbook.bin" in package.general else _copy_xlsx
        marks = copy_sheets(package, copy)
    stream.seek(0)
    return stream, marks


def _copy_xlsx(package: Package, copy: zipfile.ZipFile) -> dict[str, Marks]:
    workbook, targets = package.xml("xl/workbook.xml"), package.targets("xl/_rels/workbook.xml.rels")
    styles = _percent_styles(package.xml("xl/styles.xml"))
    recalculates = _is_set(workbook, "calcPr", "fullCalcOnLoad")
    epoch = EPOCH_1904 if _is_set(workbook, "workbookPr", "date1904") else EPOCH_1900
    marks = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if path := targets.pop(link, None):
            xml, found = xlsx_marks.prepare(package.read(path), styles, recalculates)
            if found.hidden_rows:
                found.has_filter |= any(b"filterColumn" in table for table in package.tables(path))
            marks[sheet.attrib["name"]] = replace(found, epoch=epoch)
            copy.writestr(entry_path(package.entries[path]), xml)
    return marks


def _is_set(workbook: Element, tag: str, flag: str) -> bool:
    return any(settings.get(flag) in ("1", "true") for settings in workbook.iterfind("{*}" + tag))


def _percent_styles(styles: Element) -> set[int]:
    formats = {
        int(code.attrib["numFmtId"]): code.get("formatCode", "") for code in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return percent_styles([int(style.get("numFmtId", "0")) for style in styles.iterfind("{*}cellXfs/{*}xf")], formats)


def _copy_xlsb(package: Package, copy: zipfile.ZipFile) -> dict[str, Marks]:
    targets = package.targets("xl/_rels/workbook.bin.rels")
    styles = xlsb.read_percent_styles(package.general.get("xl/styles.bin", b""))
    workbook, marks = package.general["xl/workbook.bin"], {}
    recalculates, epoch = xlsb.recalculates(workbook), xlsb.epoch(workbook)
    for name, link in xlsb.sheet_links(workbook).items():
        if path := targets.pop(link, None):
            content, found = xlsb.prepare(package.read(path), styles, recalculates)
            if found.hidden_rows:
                found.has_filter |= any(map(xlsb.is_filtered, package.tables(path)))
            marks[name] = replace(found, epoch=epoch)
            copy.writestr(entry_path(package.entries[path]), content)
    return marks
