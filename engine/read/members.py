"""Member files for the valuation: one row a member, or model points with a count."""

import re
from dataclasses import dataclass

import numpy as np

from ..errors import LongviewError
from ..methods.lifetable import MAX_AGE, Array
from ..notices import Notice
from .asking import Asker
from .layout import SKIP, Kind
from .lists import Form, propose_list
from .records import Problem, Records, no_list
from .vocabulary import plain

ROLES = {
    "sex": "Sex",
    "birth": "Birth date",
    "age": "Age",
    "pension": "Pension",
    "start_age": "Start age",
    "spouse_share": "Spouse's share",
    "count": "Count",
}
FORM = Form("member", ROLES, [["sex"], ["age", "birth"], ["pension"]])
MEMBER_FILE = Kind(
    "annuity.members", "annuity.reading", ROLES, lambda *where: [propose_list(FORM, *where)], confidential=True
)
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


def _read(records: Records, date_order: str | None, decimal: str | None) -> list[Array]:
    if re.search(NOT_YEARLY, plain(header := records.region.columns[records.columns["pension"]].header)):
        raise LongviewError(
            f'{records.sheet.title}: the column "{header}" is not a plain yearly amount. Convert it to '
            'whole currency units a year, and name it "pension".'
        )
    sex = records.sexes()
    (birth,) = records.dates(["birth"], date_order)
    age = np.where(np.isnan(birth), records.numbers("age"), np.nan)
    records.reject(np.isnan(age) & np.isnan(birth), "there is no age or birth date. Fill one in.")
    records.reject((age < 0) | (age > MAX_AGE), f"the age is not from 0 to {MAX_AGE}. Give it in years.")
    pension = records.numbers("pension", decimal, large=True)
    records.reject(np.isnan(pension), "the pension is missing. Give the yearly amount.")
    records.reject(pension < 0, "the pension is negative. Correct the cell.")
    records.reject(pension > 1e13, "the pension is too large to be real. Correct the cell.")
    start = records.numbers("start_age")
    records.reject((start < 0) | (start > MAX_AGE), f"the start age is not from 0 to {MAX_AGE}. Correct the cell.")
    share = records.numbers("spouse_share")
    if (share > 1.5).sum() > ((share > 0) & (share <= 1)).sum():  # a column in per cent
        records.reject(
            (share > 0) & (share <= 1),
            "the spouse's share is a fraction, while others are in per cent. Write them all alike.",
        )
        share = share / 100
    records.reject((share < 0) | (share > 1), "the spouse's share is not from 0 to 100%. Write it as 0.6 or 60%.")
    count = records.numbers("count", decimal, large=True)
    if "count" in records.columns:
        records.reject(
            ~((count >= 0) & (count < 1e10)), "the count is missing or negative. Give the number of members."
        )
    place = np.full(len(sex), records.sheet.title, object)
    columns = [place, records.rows, sex, age, birth, pension, start, share, np.nan_to_num(count, nan=1.0)]
    return [column[records.good] for column in columns]


def read_members(asker: Asker, date_order: str | None, decimal: str | None) -> Members:
    for file in asker.book.files:
        if not asker.tables(file):
            raise no_list(asker, file)
    parts, problems = [], []
    for sheet, region in asker.tables():
        records = Records(asker, sheet, region)
        parts.append(_read(records, date_order, decimal))
        problems += sorted(records.problems, key=lambda problem: problem.row)
        unused = [column.header for column in region.columns.values() if column.role == SKIP and not column.chosen]
        if terms := [name for name in unused if re.search(TERMS, plain(name))]:
            text = (
                f"{sheet.title}: the columns {', '.join(terms)} are not understood and play no part in "
                'the liability. The optional ones are "start age", "spouse share" and "count".'
            )
            asker.note("columns-not-understood", text, True)
        asker.note(
            "columns-used",
            f"{sheet.title}: the columns used are {', '.join(ROLES[role].lower() for role in records.columns)}.",
        )
    asker.account_for_sheets()
    place, row, sex, age, birth, pension, start, share, count = map(np.concatenate, zip(*parts, strict=True))
    if not len(row) and not problems:
        raise LongviewError(f"{asker.book.files[0]} has a header but no members. Check that the whole table was saved.")
    return Members(place, row, sex, age, birth, pension, start, share, count, tuple(problems), tuple(asker.notices))
