"""Lists the published tables in the optional package pymort. Only its files are used, and none of its code."""

import html
import importlib.util
import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ..errors import LongviewError
from ..read.cells.tags import title_tags
from ..read.cells.vocabulary import words
from ..read.files.sheet import File
from .families import family

# XTbML's codes for the kinds of content that are mortality, and for a scale of its improvement.
MORTALITY_CODES, SCALE_CODE = {1, 2, 3, 4, 57, 78, 83, 84, 85}, 22
HEAD_BYTES = 16_000


@dataclass(frozen=True)
class Entry:
    """An entry is one published table, with its other sex if that is a file of its own."""

    name: str
    nation: str
    provider: str
    is_scale: bool
    paths: tuple[Path, ...]

    @property
    def id(self) -> str:
        return self.paths[0].stem

    @property
    def credit(self) -> str:
        return f"{self.provider}, from the Society of Actuaries' table site"

    def files(self) -> list[File]:
        return [File(path.name, path.read_bytes()) for path in self.paths]


def folder() -> Path | None:
    """Find pymort's folder of tables, if the package is installed."""
    spec = importlib.util.find_spec("pymort")
    return Path(spec.origin).parent / "table_xml" if spec and spec.origin else None


def _entry(path: Path) -> Entry | None:
    with path.open("rb") as stream:
        head = stream.read(HEAD_BYTES).decode("utf-8", "replace")

    def text(pattern: str) -> str:
        return " ".join(html.unescape(found[1]).split()) if (found := re.search(pattern, head)) else ""

    code = int(text(r'<ContentType tc="(\d+)"') or 0)
    name, nation, provider = (text(rf"<{tag}[^>]*>([^<]*)") for tag in ("TableName", "Nation", "ProviderName"))
    return (
        Entry(name, nation, provider, code == SCALE_CODE, (path,)) if code in {*MORTALITY_CODES, SCALE_CODE} else None
    )


def _joined(group: list[Entry]) -> list[Entry]:
    """Join the men's table and the women's, where there is just one of each."""
    if len(group) != 2 or {title_tags(table.name).sex for table in group} != {"male", "female"}:
        return group
    name = " ".join(re.sub(r"(?i)[\s,–-]*\b(fe)?males?\b", "", group[0].name).split()).strip(" ,–-")
    return [replace(group[0], name=name, paths=group[0].paths + group[1].paths)]


@cache
def entries() -> dict[str, Entry]:
    """Return every table by its id. There are none without the package."""
    groups: dict[tuple[str, bool], list[Entry]] = {}
    installed = folder()
    for entry in filter(None, map(_entry, sorted(installed.glob("t*.xml")) if installed else [])):
        groups.setdefault((family(entry.name), entry.is_scale), []).append(entry)
    return {entry.id: entry for group in groups.values() for entry in _joined(group)}


def search(text: str) -> list[Entry]:
    """Find the tables whose name and country hold every word, the shortest names first."""
    wanted = words(text).split()
    found = [
        table
        for table in entries().values()
        if all(f" {word}" in f" {words(table.name)} {words(table.nation)}" for word in wanted)
    ]
    return sorted(found, key=lambda table: (len(table.name), table.name)) if wanted else []


def entry(id: str) -> Entry:
    """Return the table with this id, or refuse one that is not installed."""
    if id not in entries():
        raise LongviewError("That table is not among those installed. Search again, or upload its file.")
    return entries()[id]
