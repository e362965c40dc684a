"""Member files for the valuation: one row a member, or model points with a count."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import LongviewError
from ...methods.lifetable import Array
from ...notices import Notice
from ..asking import Asker
from ..cells.dates import date_in
from ..cells.labels import filled
from ..cells.vocabulary import mentions, unaccented
from .payroll import amounts, terms
from .payroll.columns import FORM, MOST_SECTIONS, ROLES, account_for_columns
from .payroll.newer import note_newer_columns
from .payroll.words import statuses
from .records import Problem, Records, in_rows, no_list
from .repeats import note_repeats
from .sexes import sexes_of
from .statuses import Status

DATES = ("birth", "death", "start_date", "end_date", "spouse_birth")


@dataclass(frozen=True)
class Members:
    """Every row that is a member's, with nothing that names one. `place` and `section` are positions in `places` (or
    `files`) and `sections`. `columns` has what the file gives of each role: dates are days since 1970, the pension
    is yearly, and NaN is an empty cell. `whole_ages` holds for whole ages without a count. `as_at` is the date in
    the file's title."""

    files: tuple[str, ...]
    places: tuple[str, ...]
    sections: tuple[str | None, ...]
    place: Array
    row: Array
    status: Array
    sex: Array
    spouse_sex: Array
    section: Array
    columns: dict[str, Array]
    whole_ages: bool
    as_at: datetime.date | None
    total_rows: int
    problems: tuple[Problem, ...]
    notices: tuple[Notice, ...]

    def __getitem__(self, role: str) -> Array:
        return self.columns[role] if role in self.columns else np.broadcast_to(np.nan, len(self.row))

    @property
    def counts(self) -> Array:
        """The number of members that each row stands for."""
        return np.nan_to_num(self["count"], nan=1.0) if "count" in self.columns else np.ones(len(self.row))

    @property
    def pensions(self) -> Array:
        """The yearly pensions of all whom each row stands for."""
        return self["pension"] * self.counts if "count" in self.columns else self["pension"]

    @property
    def dated(self) -> bool:
        """Whether the file has dates that make its value depend on the valuation date."""
        return any(not np.isnan(self.columns[role]).all() for role in DATES if role in self.columns and role != "death")

    def take(self, chosen: Any) -> "Members":
        """Gives the chosen rows alone."""
        arrays = {name: array[chosen] for name, array in vars(self).items() if isinstance(array, np.ndarray)}
        return replace(self, **arrays, columns={role: values[chosen] for role, values in self.columns.items()})

    def problem(self, position: Any, text: str) -> Problem:
        """Ties a problem to the sheet and row of the member at this position."""
        return Problem(self.places[self.place[position]], int(self.row[position]), text)

    def where(self, positions: Array) -> str:
        """Names the sheets and rows of the members at these positions, for a message."""
        place, row = self.place[positions], self.row[positions]
        return "; ".join(in_rows(self.places[k], row[place == k].tolist()) for k in np.unique(place)[:5])


def _read(records: Records, date_order: str | None, decimal: str | None) -> dict[str, Array]:
    """One table's columns by role. A row that is owed nothing may lack anything else."""
    order = date_order or records.date_order(DATES)
    found = {"death": records.dates("death", order)}
    status = statuses(records, found["death"])
    owed, readable = status < Status.DEAD, records.good.copy()
    records.good &= owed
    found["sex"] = sexes_of(records)
    found |= {role: records.dates(role, order) for role in DATES if role != "death"}
    found |= terms.ages(records, found["birth"])
    found["count"] = terms.counts(records, decimal)
    found = {role: values for role, values in found.items() if role in records.columns}
    found |= amounts.pensions(records, decimal, owed, found.get("count", np.ones(1)))
    found |= terms.optional_terms(records, found)
    if "spouse_sex" in records.columns:
        found["spouse_sex"] = sexes_of(records, "spouse_sex")
    found.pop("spouse_pension", None)
    return found | {"status": np.where(records.good | (readable & ~owed), status, Status.BAD_ROW).astype(np.int8)}


def _sections(lists: list[Records]) -> tuple[Array, tuple[str | None, ...]]:
    """Very many sections are not sections, and may name people."""
    if any("section" in records.columns for records in lists):
        codes, cells = pd.factorize(np.concatenate([records.cells("section") for records in lists]))
        if len(cells) <= MOST_SECTIONS:
            texts = [unaccented(cell) if isinstance(cell, float) else str(cell).strip()[:60] for cell in cells]
            names = sorted(set(texts))
            return np.array([names.index(text) for text in texts], np.int8)[codes], tuple(
                name or None for name in names
            )
        lists[0].asker.note(
            "sections-too-many", f"The member file has over {MOST_SECTIONS} sections, so it is not totalled by them."
        )
    return np.zeros(sum(len(records.rows) for records in lists), np.int8), (None,)


def _as_at(records: Records) -> datetime.date | None:
    for row in records.sheet.cells[: min(records.region.header, default=0)]:
        text = " ".join(map(str, dict.fromkeys(filled(row))))
        if mentions(text, "as_at") and (date := date_in(text)):
            return date
    return None


def read_members(asker: Asker, date_order: str | None, decimal: str | None, warn_of_newer: bool) -> Members:
    """Reads every list of members in the files. `warn_of_newer` names what the first release passed over."""
    for file in asker.book.files:
        if not asker.tables(file):
            raise no_list(asker, file)
    lists = [Records(asker, sheet, region, FORM.several) for sheet, region in asker.tables()]
    if not any(len(records.rows) for records in lists):
        raise LongviewError(f"{asker.book.files[0]} has a header but no members. Check that the whole table was saved.")
    parts = [_read(records, date_order, decimal) for records in lists]
    for records in lists:
        account_for_columns(records)
    if warn_of_newer:
        note_newer_columns(lists)
    note_repeats(
        lists,
        [records.good for records in lists],
        "Each row is valued: remove the repeats, unless they are separate pensions.",
    )
    asker.account_for_sheets()

    def joined(role: str, empty: Any = np.nan) -> Array:
        return np.concatenate([part[role] if role in part else np.full(len(part["sex"]), empty) for part in parts])

    columns = {
        role: joined(role)
        for role in ROLES
        if role not in ("status", "sex", "spouse_sex") and any(role in part for part in parts)
    }
    ages, status = columns.get("age", np.empty(0)), joined("status")
    ages = ages[~np.isnan(ages)]
    section, sections = _sections(lists)
    return Members(
        files=tuple(records.sheet.file for records in lists),
        places=tuple(records.sheet.title for records in lists),
        sections=sections,
        place=np.repeat(np.arange(len(lists), dtype=np.int16), [len(records.rows) for records in lists]),
        row=np.concatenate([records.rows for records in lists]).astype(np.int32),
        status=status,
        sex=joined("sex"),
        spouse_sex=joined("spouse_sex", np.int8(-1)),
        section=section,
        columns=columns,
        whole_ages=bool(len(ages)) and not (ages % 1).any() and "count" not in columns,
        as_at=next(filter(None, map(_as_at, lists)), None),
        total_rows=sum(len(records.region.totals) for records in lists),
        problems=tuple(
            problem for records in lists for problem in sorted(records.problems, key=lambda problem: problem.row)
        ),
        notices=tuple(dict.fromkeys(asker.notices)),
    )
