"""Opens the parts of an .xlsx or .xlsb workbook. calamine gets a copy that holds only parts that were checked here."""

import io
import re
import zipfile
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from . import xlsb, xlsx_marks
from .archives import Member, entry_path, read_entry
from .budget import Budget
from .marks import Marks, percent_styles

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
    recalculates = any(settings.get("fullCalcOnLoad") in ("1", "true") for settings in workbook.iterfind("{*}calcPr"))
    marks = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if path := targets.pop(link, None):
            xml, marks[sheet.attrib["name"]] = xlsx_marks.prepare(package.read(path), styles, recalculates)
            copy.writestr(entry_path(package.entries[path]), xml)
    return marks


def _percent_styles(styles: Element) -> set[int]:
    formats = {
        int(code.attrib["numFmtId"]): code.get("formatCode", "") for code in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return percent_styles([int(style.get("numFmtId", "0")) for style in styles.iterfind("{*}cellXfs/{*}xf")], formats)


def _copy_xlsb(package: Package, copy: zipfile.ZipFile) -> dict[str, Marks]:
    targets = package.targets("xl/_rels/workbook.bin.rels")
    styles = xlsb.read_percent_styles(package.general.get("xl/styles.bin", b""))
    marks = {}
    for name, link in xlsb.sheet_links(package.general["xl/workbook.bin"]).items():
        if path := targets.pop(link, None):
            content, marks[name] = xlsb.prepare(package.read(path), styles)
            copy.writestr(entry_path(package.entries[path]), content)
    return marks
