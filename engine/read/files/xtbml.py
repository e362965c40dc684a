"""Reads the Society of Actuaries' XTbML tables, and lays them out as they would be in a spreadsheet."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from ...errors import LongviewError
from .archives import Member, members
from .budget import Budget
from .sheet import File, Sheet
from .text import decode

ROOT = re.compile(r"<(?:[\w.-]+:)?xtbml\b", re.IGNORECASE)

# A value's position on each axis, and the value.
Point = tuple[tuple[str, ...], str]


def is_xtbml(text: str) -> bool:
    head = text[:4000].lstrip()
    return head.startswith("<") and ROOT.search(head) is not None


def table_name(file: File) -> str:
    """Return the name that the first XTbML document in a file gives itself, or ""."""
    for member in members(file, Budget(file.name)):
        if b"xtbml" in member.content[:16_000].replace(b"\0", b"").lower():
            return _text(_root(member.title, decode(member.title, member.content)), ".//{*}TableName")
    return ""


def read_xtbml(member: Member, text: str, budget: Budget) -> list[Sheet]:
    """Return a sheet for each table in the document, with its titles on top."""
    root = _root(member.title, text)
    tables = root.findall("{*}Table")
    sheets = []
    for number, table in enumerate(tables, start=1):
        cells = budget.grid([[title] for title in _titles(root, table)] + _rows(table, budget))
        sheets.append(Sheet(member.file, str(number) if len(tables) > 1 else "", cells, np.arange(1, len(cells) + 1)))
    return sheets + _ultimate_of(member, root, tables, budget)


def _select_rates(table: Element, budget: Budget) -> list[tuple[int, int, str]]:
    """List a select table's durations in years, ages at entry and rates. Any other table has none."""
    axes = _axis_names(table, 2)
    points = [
        (int(at[0]), int(at[1]), value)
        for at, value in _points(table, budget)
        if value and len(at) == 2 and all(map(str.isdecimal, at))
    ]
    if axes == ["Age", "Duration"]:
        return [(duration, age, value) for age, duration, value in points]
    return points if axes == ["Year", "Age"] and all(year < 100 for year, _, _ in points) else []


def _ultimate_of(member: Member, root: Element, tables: list[Element], budget: Budget) -> list[Sheet]:
    """Make an ultimate table for select tables that have none, from the longest duration at each age then reached."""
    if any(len(table.findall(".//{*}AxisDef")) != 2 for table in tables):
        return []
    sheets = []
    for number, table in enumerate(tables, start=1):
        if rates := sorted(_select_rates(table, budget)):
            longest = {age + duration - rates[0][0]: value for duration, age, value in rates}
            rows = [[title] for title in _titles(root, table)] + [
                ["Age", "value"],
                *([str(age), longest[age]] for age in sorted(longest)),
            ]
            sheets.append(
                Sheet(member.file, f"{number}, at the longest duration", budget.grid(rows), np.arange(1, len(rows) + 1))
            )
    return sheets


def _root(title: str, text: str) -> Element:
    try:
        # The text is decoded already, whatever its declaration says.
        root: Element = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ParseError as error:
        raise LongviewError(f"{title} is not valid XTbML at line {error.position[0]}. Download it again.") from None
    except DefusedXmlException:
        raise LongviewError(f"{title} is not valid XTbML: it defines entities. Download it again.") from None
    return root


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _titles(root: Element, table: Element) -> list[str]:
    own = _text(table, ".//{*}TableDescription")
    general = _text(root, "{*}ContentClassification/{*}TableDescription")
    titles = {
        "Table name": _text(root, ".//{*}TableName"),
        "Content type": _text(root, ".//{*}ContentType"),
        "Table description": own,
        "Description": "" if general == own else general,
        "Scaling factor": _text(table, ".//{*}ScalingFactor"),
    }
    return [f"{label}: {text}" for label, text in titles.items() if text]


def _rows(table: Element, budget: Budget) -> list[list[str]]:
    points = list(_points(table, budget))
    depth = max((len(position) for position, _ in points), default=1)
    axes = _axis_names(table, depth)
    positions = {position for position, _ in points if len(position) == 2}
    # A matrix would lose one of two values at the same position.
    if depth == 2 and len(positions) == len(points):
        return _matrix(axes, points, budget)
    budget.check_grid(len(points), depth + 1)
    return [[*axes, "value"], *([*position, *[""] * (depth - len(position)), value] for position, value in points)]


def _points(table: Element, budget: Budget) -> Iterator[Point]:
    """Give the values in the file's order. Each <Axis t="…"> around a <Y t="…"> adds to its position."""
    pending: list[tuple[Element, tuple[str, ...]]] = [(values, ()) for values in table.findall("{*}Values")[::-1]]
    while pending:
        element, position = pending.pop()
        label = element.get("t", "").strip()
        if element.tag.rpartition("}")[2] == "Y":
            yield (*position, label), (element.text or "").strip()
        else:
            position = (*position, label) if label else position
            # Deep nesting costs the square of its depth.
            budget.check_grid(len(position), len(position))
            pending.extend((child, position) for child in reversed(element))


def _axis_names(table: Element, count: int) -> list[str]:
    names = [_text(axis, "{*}AxisName") or axis.get("id", "") for axis in table.iterfind(".//{*}AxisDef")]
    names += [""] * (count - len(names))
    return [name or f"Axis {number}" for number, name in enumerate(names[:count], start=1)]


def _matrix(axes: list[str], points: list[Point], budget: Budget) -> list[list[str]]:
    values = dict(points)
    down = list(dict.fromkeys(position[0] for position in values))
    across = list(dict.fromkeys(position[1] for position in values))
    # Where the first rows lack some columns, the order of first appearance is not the axis's own.
    if all(re.fullmatch(r"[0-9]{1,9}", label) for label in across):
        across.sort(key=int)
    budget.check_grid(len(down), len(across))
    rows = [[first, *(values.get((first, second), "") for second in across)] for first in down]
    return [["\\".join(axes), *across], *rows]
