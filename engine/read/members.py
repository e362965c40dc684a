"""Member files for the valuation: one row a member, or model points with a count."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import LongviewError
from ..methods.lifetable import MAX_AGE, Array
from ..notices import Notice
from . import labels
from .files.sheet import File
from .files.sheets import read_sheets
from .records import BIRTH, SEX, Problem, Records, find_records

PATTERNS = {
    "sex": SEX,
    "birth": BIRTH,
    "age": r"(current |attained |exact )?age( years)?",
    "pension": r"((annual|yearly) )?(pension|benefit|annuity|rente|amount|montant)"
    r"( (amount|pa|p a|per year|annuelle))?",
    "start_age": r"(pension )?(start|starting|retirement) age|age (de )?(depart|debut|retraite)|nra",
    "spouse_share": r"spouses?( s)? (share|pct|percent|proportion|fraction|%)( %)?|(taux de )?reversion( rate)?( %)?",
    "count": r"(head ?)?count|number of (members|lives)|members|lives|nombre|effectif",
}
NOT_YEARLY = r"month|mens|mois|week|hebdo|quarter|trimes|\bp\.?[mw]\b|000|thousand|mill|\bk\b|\dk|[£$€][km]"
TERMS = r"spouse|conjoint|retire|widow|married|revers|pension(?!er)|rente|defer|start|index|increase|weight"


@dataclass(frozen=True)
class Members:
    """The good rows. `age` is NaN where `birth` (days since 1970) is given; NaN terms follow the scenario."""

    place: Array
    row: Array
    sex: Array
    age: Array
    birth: Array
    pension: Array
    start_age: Array
    spouse_share: Array
    count: Array
    problems: tuple[Problem, ...]
    notices: tuple[Notice, ...]


def _shown(values: Array) -> Array:
    """Large numbers in the wrong column may be identifiers, so only small ones are quoted."""
    return np.where(np.abs(values) < 1000, values, np.nan)


def _read(records: Records, date_order: str | None, decimal: str | None) -> list[Array]:
    if re.search(NOT_YEARLY, labels.plain(header := records.headers[records.columns["pension"]])):
        raise LongviewError(
            f'{records.sheet.title}: the column "{header}" is not a plain yearly amount. Convert it to '
            'whole currency units a year, and name it "pension".'
        )
    sex = records.sexes()
    (birth,) = records.dates({"birth": "birth date"}, date_order)
    age = np.where(np.isnan(birth), records.numbers("age", "age"), np.nan)
    records.reject(np.isnan(age) & np.isnan(birth), "there is no age or birth date. Fill one in.")
    records.reject(np.abs(age) >= 1000, "the age is far too large. Give it in years.")
    records.reject((age < 0) | (age > MAX_AGE), f"the age is {{:g}}. Give one from 0 to {MAX_AGE}.", _shown(age))
    pension = records.numbers("pension", "pension", decimal, large=True)
    records.reject(np.isnan(pension), "the pension is missing. Give the yearly amount.")
    records.reject(pension < 0, "the pension is {:g}. It cannot be negative; correct the cell.", pension)
    records.reject(pension > 1e13, "the pension is too large to be real. Correct the cell.")
    start = records.numbers("start_age", "start age")
    records.reject((start < 0) | (start > MAX_AGE), f"the start age is not from 0 to {MAX_AGE}. Correct the cell.")
    share = records.numbers("spouse_share", "spouse's share")
    if (share > 1.5).sum() > ((share > 0) & (share <= 1)).sum():  # a column in per cent
        records.reject(
            (share > 0) & (share <= 1),
            "the spouse's share is {:g}, while others are in per cent. Write them all alike.",
            share,
        )
        share = share / 100
    records.reject((share < 0) | (share > 1), "the spouse's share is not from 0 to 100%. Write it as 0.6 or 60%.")
    count = records.numbers("count", "count", decimal, large=True)
    if "count" in records.columns:
        records.reject(
            ~((count >= 0) & (count < 1e10)), "the count is missing or negative. Give the number of members."
        )
    place = np.full(len(sex), records.sheet.title, object)
    columns = [place, records.sheet.rows, sex, age, birth, pension, start, share, np.nan_to_num(count, nan=1.0)]
    return [column[records.good] for column in columns]


def read_members(files: Sequence[File], date_order: str | None, decimal: str | None) -> Members:
    parts, problems, notices = [], [], []
    for file in files:
        found = False
        for sheet in read_sheets(file):
            records = find_records(sheet, PATTERNS, [{"sex"}, {"age", "birth"}, {"pension"}], "annuity")
            if records is None:
                notices.append(Notice("sheet-passed-over", f"{sheet.title} has no member columns and was passed over."))
                continue
            found = True
            parts.append(_read(records, date_order, decimal))
            problems += sorted(records.problems, key=lambda problem: problem.row)
            unused = [name for j, name in enumerate(records.headers) if name and j not in records.columns.values()]
            if terms := [name for name in unused if re.search(TERMS, labels.plain(name))]:
                notices.append(
                    Notice(
                        "columns-not-understood",
                        f"{sheet.title}: the columns {', '.join(terms)} are not understood and play no part in "
                        'the liability. The optional ones are "start age", "spouse share" and "count".',
                        True,
                    )
                )
            used = ", ".join(name.replace("_", " ") for name in records.columns)
            coded = any(labels.plain(cell) in ("1", "2") for cell in records.cells("sex")[:20])
            codes = " Sex 1 was read as male and 2 as female." if coded else ""
            notices.append(
                Notice(
                    "columns-used",
                    f"{sheet.title}: the columns used are {used}.{codes}",
                )
            )
        if not found:
            raise LongviewError(
                f"{file.name} has no header row with the columns sex, age (or birth date) and pension (yearly). "
                "Name them so; the Liabilities page has an example file."
            )
    place, row, sex, age, birth, pension, start, share, count = map(np.concatenate, zip(*parts, strict=True))
    if not len(row) and not problems:
        raise LongviewError(f"{files[0].name} has a header but no members. Check that the whole table was saved.")
    return Members(place, row, sex, age, birth, pension, start, share, count, tuple(problems), tuple(notices))
