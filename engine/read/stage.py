"""Declares the read stage. Every kind of file goes the same way: sheets, then their layout, then checked records."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ..declare import RESULT, Files, Input, Stage, Step
from ..errors import LongviewError
from ..scenario import SETTINGS
from ..scenario.reading import Reading
from ..scenario.sections.shared import DETECT
from . import last_check
from .asking import Asker
from .by_age.join import Source
from .checks import noted_while_reading
from .curves import CURVE_FILE, Curve, read_curve
from .dataset import Dataset
from .fund import FUND_FILE, read_fund
from .layout import Book, Kind, Layout, lay_out
from .mortality import MORTALITY, hints_by_file, read_by_age
from .people.members import Members, read_members
from .people.payroll.kind import MEMBER_FILE
from .people.recognise import looks_like_people
from .published import SCALE_FILE, TableFile, read_scale, read_table, table_kind
from .settings import DataFormat, FundFormat, MemberFormat, SexesAsked, Strictness, only_sex, reading_under

T = TypeVar("T")


@dataclass(frozen=True)
class Reader(Generic[T]):
    """The three results for one kind of file. The first two stand even when the third is refused."""

    kind: Kind
    book: Stage[Book]
    layout: Stage[Layout]
    result: Stage[T]


def _book(dataset: Dataset) -> Book:
    return Book.of(dataset.load())


def _refuse_people(asker: Asker) -> None:
    """A list of people is not tried as a table, whose questions would be nonsense and would quote its cells."""
    for file in asker.book.files:
        sheets = [sheet for sheet, _ in asker.sheets(file) if sheet.cells.size and not sheet.hidden]
        if sheets and all(not asker.rule(sheet).columns and looks_like_people(sheet) for sheet in sheets):
            raise LongviewError(
                f"{file} has a row for each person, and is no table of rates. Load it as the member file or as the "
                "fund's experience. If it is a table after all, say what its columns are in the reading."
            )


def _reader(name: str, kind: Kind, read: Callable[..., T], *reads: Input) -> Reader[T]:
    files, text = Files(kind.source_key), reading_under(kind.reading_key)

    def propose(book: Book, given: Any, strictness: Strictness) -> Layout:
        return lay_out(kind, book, Reading.parse(given.text), exclusive=strictness.guesses == "ask")

    def compute(book: Book, layout: Layout, given: Any, strictness: Strictness, *more: Any) -> T:
        asks = strictness.doubts == "ask", strictness.guesses == "ask"
        asker = Asker(kind, book, layout, Reading.parse(given.text), *asks)
        try:
            if not kind.confidential:
                _refuse_people(asker)
            return read(asker, *more)
        except LongviewError as error:
            error.key = error.key or kind.reading_key  # so that every page can lead to the file's cells
            raise

    book = Stage(f"read.{name}.sheets", Step(_book, files), only_with=files)
    layout = Stage(f"read.{name}.layout", Step(propose, book, text, Strictness), only_with=files)
    checks = (Step(noted_while_reading, RESULT),)
    result = Stage(
        f"read.{name}", Step(compute, book, layout, text, Strictness, *reads), checks=checks, only_with=files
    )
    return Reader(kind, book, layout, result)


def _source(asker: Asker, given: DataFormat, sex: str | None) -> Source:
    source = read_by_age(asker, hints_by_file(given, len(asker.book.files), sex))
    return last_check.checked(source, asker)


def _table(asker: Asker) -> TableFile:
    table, for_pensioners = read_table(asker), asker.kind.source_key != "published.employee_table"
    return replace(table, source=last_check.checked(table.source, asker, for_pensioners))


def _members(asker: Asker, given: MemberFormat) -> Members:
    return read_members(asker, given.date_order, given.decimal, given.newer_columns == "warn")


ONLY_SEX = Stage("read.only-sex", Step(only_sex, SexesAsked), keep="value")
_MORTALITY = _reader("mortality", MORTALITY, _source, DataFormat, ONLY_SEX)
_FUND = _reader("fund", FUND_FILE, read_fund, FundFormat)
_MEMBERS = _reader("members", MEMBER_FILE, _members, MemberFormat)
_CURVE: Reader[Curve] = _reader("curve", CURVE_FILE, read_curve)
_TABLES = [
    _reader(name, table_kind(f"published.{name}", f"published.{reading}"), _table)
    for name, reading in (
        ("table", "reading"),
        ("employee_table", "employee_reading"),
        ("survivor_table", "survivor_reading"),
    )
]
_SCALE = _reader("scale", SCALE_FILE, read_scale)
_ALL: list[Reader[Any]] = [_MORTALITY, _FUND, _MEMBERS, _CURVE, *_TABLES, _SCALE]
READERS = {reader.kind.source_key: reader for reader in _ALL}
MAIN_TABLE, EMPLOYEE_TABLE, SURVIVOR_TABLE = (reader.result for reader in _TABLES)
IMPROVEMENT_SCALE, TABLE_FILES = _SCALE.result, Files("published.table")
SOURCE, FUND, MEMBERS, YIELD_CURVE = _MORTALITY.result, _FUND.result, _MEMBERS.result, _CURVE.result
DATA_FILES, FUND_FILES, MEMBER_FILES = Files("data.source"), Files("experience.source"), Files("annuity.members")


def reading_keys(role: str) -> list[str]:
    """Lists every key that says how a source's files are read."""
    reader = READERS[role]
    steps = [step for stage in reader.result.lineage() for step in stage.compute.reads]
    read = [key for step in steps if isinstance(step, type) for key in step.keys().values()]
    return [key for key in dict.fromkeys(read) if SETTINGS[key].describes_files or SETTINGS[key].empty == DETECT]
