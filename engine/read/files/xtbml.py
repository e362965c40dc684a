"""The Society of Actuaries' XTbML tables."""

import re
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from ...errors import LongviewError
from .. import labels
from .archives import unpack
from .sheet import File, Sheet
from .text import decode


def is_xtbml(file: File) -> bool:
    return b"<xtbml" in file.content[:4000].replace(b"\0", b"").lower()


def _root(file: File) -> Element:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(file.name, unpack(file)))
    try:
        root: Element = ElementTree.fromstring(text)
    except (ParseError, DefusedXmlException) as error:
        raise LongviewError(f"{file.name} is not valid XTbML ({error}). Download it again.") from None
    return root


def table_name(file: File) -> str:
    return _root(file).findtext(".//{*}TableName", "").strip()


def read_xtbml(file: File) -> list[Sheet]:
    """The table as a sheet of q by age, titled with the sex and base year that the file states."""
    root = _root(file)
    tables = root.findall("{*}Table")
    kind = root.findtext(".//{*}ContentType", "")
    if len(tables) != 1 or len(tables[0].findall(".//{*}AxisDef")) != 1 or re.search("(?i)scale|lapse|claim", kind):
        raise LongviewError(
            f"{file.name} is a select table, an improvement scale or another kind of table. "
            "Use an aggregate or ultimate mortality table, by age alone."
        )
    if tables[0].findtext(".//{*}ScalingFactor", "0").strip() not in ("0", ""):
        raise LongviewError(f"{file.name} has a scaling factor. Export the table as CSV, with columns age and qx.")
    name, description = table_name(file), root.findtext(".//{*}TableDescription", "")
    base = re.search(r"(?i)base year\D*(?:\d{1,2}\D+)?(\d{4})", description)
    named = labels.context_tags(name)
    title = f"{named.sex or labels.context_tags(description).sex or ''} {base[1] if base else named.year or ''}"
    rows = [[title, ""], ["age", "qx"], *([y.get("t", ""), y.text or ""] for y in tables[0].iterfind(".//{*}Y"))]
    return [Sheet(file.name, "", np.array(rows, dtype=object), np.arange(-1, len(rows) - 1))]
