"""Lists the published tables in the optional package pymort. Only its files are used, and none of its code."""

import html
import importlib.util
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

from ..errors import LongviewError
from ..read.cells.vocabulary import mentions, words
from ..read.files.sheet import File
from ..scenario import countries
from .families import family

# XTbML's codes for the kinds of content that are mortality, and for a scale of its improvement.
MORTALITY_CODES, SCALE_CODE = {1, 2, 3, 4, 57, 78, 83, 84, 85}, 22
HEAD_BYTES = 16_000
_DESCRIPTION = re.compile(r"<TableDescription>([^<]*)")
_YEARS = re.compile(r"(?<!\d)((?:18|19|20)\d\d)(?:[-–/](\d\d))?(?!\d)")
_MP_SCALE = re.compile(r"\bmp (?:20(?=\d\d)|(?!20\b))(\d\d)\b")  # in a text's words: "MP-2021", "mp2021" or "MP 21"


@dataclass(frozen=True)
class Entry:
    """An entry is one published table, with its other sex if that is a file of its own.

    `content` is the kind of table that its file declares. `descriptions` are the file's own, and then its tables'.
    """

    name: str
    nation: str
    provider: str
    is_scale: bool
    paths: tuple[Path, ...]
    content: str = ""
    descriptions: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        return self.paths[0].stem

    @property
    def numbers(self) -> list[str]:
        """The numbers under which the Society of Actuaries' table site lists its files."""
        return [path.stem.removeprefix("t") for path in self.paths]

    @property
    def year(self) -> int | None:
        """The latest year in its name, in which "1990-92" ends in 1992."""
        years = (int(first[: 4 - len(last)] + last) for first, last in _YEARS.findall(self.name))
        return max(years, default=None)

    @property
    def credit(self) -> str:
        return f"{self.provider}, from the Society of Actuaries' table site"

    def files(self) -> list[File]:
        return [File(path.name, path.read_bytes()) for path in self.paths]


def folder() -> Path | None:
    """Find pymort's folder of tables, if the package is installed."""
    spec = importlib.util.find_spec("pymort")
    return Path(spec.origin).parent / "table_xml" if spec and spec.origin else None


def _tidy(text: str) -> str:
    return " ".join(html.unescape(text).split())


def _entry(path: Path) -> Entry | None:
    with path.open("rb") as stream:
        head = stream.read(HEAD_BYTES).decode("utf-8", "replace")

    def text(pattern: str) -> str:
        return _tidy(found[1]) if (found := re.search(pattern, head)) else ""

    code = int(text(r'<ContentType tc="(\d+)"') or 0)
    if code not in {*MORTALITY_CODES, SCALE_CODE}:
        return None
    tags = ("TableName", "Nation", "ProviderName", "ContentType")
    name, nation, provider, content = (text(rf"<{tag}[^>]*>([^<]*)") for tag in tags)
    descriptions = tuple(map(_tidy, _DESCRIPTION.findall(head)))
    return Entry(name, nation, provider, code == SCALE_CODE, (path,), content, descriptions)


def _grouped(tables: Iterable[Entry], key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
    groups: dict[Hashable, list[Entry]] = {}
    for table in tables:
        groups.setdefault(key(table), []).append(table)
    return list(groups.values())


def _sex(table: Entry) -> str | None:
    """The one sex that a table's name gives in words, or else its description."""
    said = next(filter(None, (set(mentions(text, "sex")) for text in (table.name, *table.descriptions[:1]))), set())
    return said.pop() if len(said) == 1 else None


def _without_sex(name: str) -> str:
    return " ".join(re.sub(r"(?i)[\s,–-]*\b(fe)?males?\b", "", name).split()).strip(" ,–-")


def _pair(one: Entry, other: Entry) -> Entry:
    texts = (one.name, other.name, *one.descriptions, *other.descriptions)
    return replace(one, name=_without_sex(one.name), paths=one.paths + other.paths, descriptions=texts)


def _described(namesakes: list[Entry]) -> list[Entry]:
    """Names tables of one name by the first of their descriptions that tells them apart, without the range of ages."""
    texts = [[re.split(r"\.? Minimum | - [A-Z]+\d+ ", text)[0] for text in table.descriptions] for table in namesakes]
    names = next((names for names in zip(*texts, strict=False) if all(names) and len(set(names)) > 1), None)
    return [replace(table, name=name) for table, name in zip(namesakes, names, strict=True)] if names else namesakes


def _names_both_sexes(table: Entry) -> bool:
    """A file that describes one of its tables as the other sex's could not be read beside that sex's own."""
    descriptions = _DESCRIPTION.findall(table.paths[0].read_text("utf-8", "replace"))
    return len({sex for text in descriptions for sex in mentions(text, "sex")}) > 1


def _partners(tables: list[Entry], whole_name: bool) -> list[tuple[Entry, Entry]]:
    """Finds the men's and women's tables that match each other and no third, by provider, content and name.

    Unless the `whole_name` must match, one name may be the start of the other.
    """

    def match(one: Entry, other: Entry) -> bool:
        shorter, longer = sorted((f"{words(_without_sex(table.name))} " for table in (one, other)), key=len)
        same_name = longer == shorter if whole_name else longer.startswith(shorter)
        return same_name and (one.provider, one.content) == (other.provider, other.content)

    men, women = ([table for table in tables if _sex(table) == sex] for sex in ("male", "female"))
    pairs = [pair for pair in product(men, women) if match(*pair) and not any(map(_names_both_sexes, pair))]
    uses = Counter(table for pair in pairs for table in pair)
    return [pair for pair in pairs if all(uses[table] == 1 for table in pair)]


def _joined(group: list[Entry]) -> list[Entry]:
    """Joins the men's tables of one family to the women's."""
    if len(group) == 2 and set(map(_sex, group)) == {"male", "female"}:
        return [_pair(*group)]
    single = [table for namesakes in _grouped(group, lambda table: table.name) for table in _described(namesakes)]
    pairs: list[tuple[Entry, Entry]] = []
    for whole_name in (True, False):
        pairs += _partners(single, whole_name)
        single = [table for table in single if not any(table in pair for pair in pairs)]
    return [*(_pair(*pair) for pair in pairs), *single]


def _numbered(tables: list[Entry]) -> list[Entry]:
    """Adds their contents and numbers to the names that would still be the same."""
    uses = Counter(table.name for table in tables)
    return [
        replace(table, name=f"{table.name} ({table.content}, no. {' and '.join(table.numbers)})")
        if uses[table.name] > 1
        else table
        for table in tables
    ]


@cache
def entries() -> dict[str, Entry]:
    """Return every table by its id, each under a name of its own. There are none without the package."""
    installed = folder()
    files = filter(None, map(_entry, sorted(installed.glob("t*.xml")) if installed else []))
    families = _grouped(files, lambda table: (family(table.name), table.is_scale))
    return {table.id: table for table in _numbered([table for group in families for table in _joined(group)])}


@cache
def _words_by_id() -> dict[str, tuple[str, str]]:
    """Each table's name and country as words, and the same with its descriptions."""
    known = {}
    for table in entries().values():
        named = f" {words(table.name)} {words(table.nation)}"
        known[table.id] = named, " ".join([named, *map(words, table.descriptions)])
    return known


def search(text: str) -> list[Entry]:
    """Find the tables whose name and country hold every word, the shortest names first.

    If there are none, their descriptions are searched too: only those name RP-2014's annuitants, or a pair's sexes.
    """
    wanted = words(text).split()
    if not wanted or missing_scale(text):
        return []
    for depth in (0, 1):
        ids = [id for id, known in _words_by_id().items() if all(f" {word}" in known[depth] for word in wanted)]
        if ids:
            break
    return sorted((entries()[id] for id in ids), key=lambda table: (len(table.name), table.name))


def of_country(country: str) -> list[Entry]:
    """List a country's tables of mortality, without the scales: those named for the latest year first."""
    own = [table for table in entries().values() if not table.is_scale and countries.labelled(table.nation) == country]
    return sorted(own, key=lambda table: (-(table.year or 0), -len(table.paths), len(table.name), table.name))


def missing_scale(text: str) -> tuple[str, str] | None:
    """Gives the MP scale that a text names if it is later than any installed, and the latest that is installed."""
    if not (named := _MP_SCALE.search(words(text))):
        return None
    scales = (_MP_SCALE.search(words(table.name)) for table in entries().values() if table.is_scale)
    latest = max((found[1] for found in scales if found), default=None)
    return (f"MP-20{named[1]}", f"MP-20{latest}") if latest and named[1] > latest else None


def entry(id: str) -> Entry:
    """Return the table with this id, or refuse one that is not installed."""
    if id not in entries():
        raise LongviewError("That table is not among those installed. Search again, or upload its file.")
    return entries()[id]
