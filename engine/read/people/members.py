"""Member files for the valuation: one row a member, or model points with a count."""

import datetime
from collections.abc import Iterator, Sequence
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
from .doubts import doubtful_rows
from .later_deaths import MemberRecords
from .leaving import Doubt, Rows, RowSwitch, count_of, named, rows_by_place
from .left_out import left_out_amounts
from .payroll import amounts, terms
from .payroll.blocks import with_named_statuses
from .payroll.columns import FORM, MOST_SECTIONS, ROLES, account_for_columns
from .payroll.exits import EXITS, ask_of_unusable_exits, exit_dates, with_exits
from .payroll.increases import joined_parts, note_unused_increases
from .payroll.newer import note_newer_columns
from .payroll.words import statuses
from .records import Problem, Records, no_list
from .repeats import Repeats
from .sexes import sexes_of
from .statuses import Status

DATES = ("birth", "death", *EXITS, "start_date", "end_date", "spouse_birth")
TRIVIAL_SHARE = 0.01  # of the file's pensions, that the user may leave out without a serious notice


@dataclass(frozen=True)
class Members:
    """Every row that is a member's, with nothing that names one. `place` and `section` are positions in `places` (or
    `files`) and `sections`. `columns` has what the file gives of each role: dates are days since 1970, the pension
    is yearly, and NaN is an empty cell. `whole_ages` holds for whole ages without a count. `as_at` is the date in
    the file's title. A file is `monthly` if it gives every pension by the month.

    `part_increases` has the yearly increase of each part of the pension that has its own, by its column's header.
    `part_shares` are those parts' shares of each row's pension, as [row, part].

    A row with a date of death or of exit has a `status_in_life` too, and a `fault` that would then be its problem, as
    a position in `faults`. `named_in_payment` marks those whom a sheet's name calls pensioners, where it is not
    followed.

    A row that the user left out has only its pension and count. `doubts` are about rows that are valued,
    and `switch` leaves rows out or takes them back."""

    files: tuple[str, ...]
    places: tuple[str, ...]
    sections: tuple[str | None, ...]
    place: Array
    row: Array
    status: Array
    status_in_life: Array
    named_in_payment: Array
    fault: Array
    faults: tuple[str, ...]
    sex: Array
    spouse_sex: Array
    section: Array
    columns: dict[str, Array]
    part_increases: dict[str, float]
    part_shares: Array
    monthly: bool
    whole_ages: bool
    as_at: datetime.date | None
    total_rows: int
    problems: tuple[Problem, ...]
    doubts: tuple[Doubt, ...]
    switch: RowSwitch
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
    def other_share(self) -> Array:
        """The share of each row's pension that is in no part with an increase of its own."""
        return np.asarray((1 - self.part_shares.sum(axis=1)).round(12))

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
        return named(self.rows_at(positions))

    def rows_at(self, chosen: Array) -> Rows:
        """Gives the row numbers of the chosen members, by sheet."""
        return rows_by_place(self.places, self.place[chosen], self.row[chosen])

    def count_rows(self, marked: Array) -> int:
        """Counts the file's rows that hold the marked members. A table banded by age has both sexes in one row."""
        return int(marked.sum()) if len(set(self.places)) == len(self.places) else count_of(self.rows_at(marked))

    @property
    def is_owed(self) -> Array:
        """Marks the rows that are owed a pension."""
        return np.asarray(self.status < Status.DEAD)

    @property
    def left_out(self) -> Array:
        """Marks the rows that the user's reading leaves out."""
        return np.asarray(self.status == Status.LEFT_OUT)

    def alive_on(self, day: int, despite_death: bool = True) -> "Members":
        """Gives the members as they stood on a day, on which those who left later were still owed their pensions.

        So were those who died later, if `despite_death`.
        """
        later = (np.fmin(self["death"], self["exit"]) > day) & (self.status_in_life < Status.DEAD)
        if not despite_death:
            later &= np.isnan(self["death"])
        if not later.any():
            return self
        faulty = later & (self.fault > 0)
        status = np.where(faulty, Status.BAD_ROW, np.where(later, self.status_in_life, self.status)).astype(np.int8)
        problems = (self.problem(k, self.faults[self.fault[k]]) for k in np.flatnonzero(faulty))
        return replace(self, status=status, problems=(*self.problems, *problems))


def _read(
    records: MemberRecords, date_order: str | None, decimal: str | None
) -> tuple[dict[str, Array], amounts.Amounts]:
    """One table's columns by role, and its amounts in full. A row that is owed nothing may lack anything else."""
    ask_of_unusable_exits(records)
    order = date_order or records.date_order(DATES)
    found = {"death": records.dates("death", order)}
    status, of_block = with_named_statuses(records, statuses(records, found["death"]))
    left = exit_dates(records, status, order)
    is_dated = np.where(status == Status.DEAD, ~np.isnan(found["death"]), ~np.isnan(left))
    status = with_exits(status, left, found["death"])
    owed, readable = status < Status.DEAD, records.good.copy()
    records.may_be_alive = readable & is_dated
    records.good &= owed
    found["sex"] = sexes_of(records)
    found |= {role: records.dates(role, order) for role in DATES if role not in ("death", *EXITS)}
    found |= terms.ages(records, found["birth"])
    found["count"] = terms.counts(records, decimal)
    found = {role: values for role, values in found.items() if role in records.columns or role == "sex"}
    if records.columns.keys() & EXITS:
        found["exit"] = left
    paid = amounts.pensions(records, decimal, owed, found.get("count", np.ones(1)))
    found |= paid.yearly
    found |= terms.optional_terms(records, found)
    if "spouse_sex" in records.columns:
        found["spouse_sex"] = sexes_of(records, "spouse_sex")
    found.pop("spouse_pension", None)
    records.check_periods()
    found |= {
        "row": records.rows,
        "status": np.where(records.good | (readable & ~owed), status, Status.BAD_ROW).astype(np.int8),
        "status_in_life": records.statuses_in_life(of_block),
        "named_in_payment": records.named_in_payment,
        "fault": records.fault,
    }
    return found, paid


def _read_left_out(records: Records, decimal: str | None) -> dict[str, Array]:
    rows = records.sheet.rows[records.region.left_out]
    found = {"row": rows, "status": np.full(len(rows), Status.LEFT_OUT, np.int8)}
    return found | left_out_amounts(records, decimal) if len(rows) else found


def _sections(lists: Sequence[Records]) -> tuple[Array, tuple[str | None, ...]]:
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


def _lists(asker: Asker, faults: list[str]) -> list[MemberRecords]:
    for file in asker.book.files:
        if not asker.tables(file):
            raise no_list(asker, file)
    lists = [MemberRecords(asker, sheet, region, (*FORM.several, *EXITS), faults) for sheet, region in asker.tables()]
    if any(len(records.rows) for records in lists):
        return lists
    if any(len(records.region.left_out) for records in lists):
        raise LongviewError(
            f"The reading leaves out every member of {asker.book.files[0]}. Correct it, or start again."
        )
    raise LongviewError(f"{asker.book.files[0]} has a header but no members. Check that the whole table was saved.")


def _doubts(lists: Sequence[Records], parts: Sequence[dict[str, Array]], columns: dict[str, Array]) -> Iterator[Doubt]:
    """`parts` has what was read of each list, and `columns` that of them all."""
    repeats = Repeats(lists, [records.good for records in lists])
    consequence = "Each row is valued: leave the later ones out, unless they are separate pensions."
    yield from repeats.by_identifier(consequence)
    yield from repeats.by_likeness(columns, consequence)
    for records, part in zip(lists, parts, strict=True):
        yield from doubtful_rows(records, part["pension"], part["status"])


def _set_aside_notice(members: Members) -> Notice:
    """Says what the user has left out. That is serious unless it is a trivial part of the file."""
    marked, pensions = members.left_out, np.abs(members.pensions)
    rows, unread = members.rows_at(marked), marked & np.isnan(pensions)
    share = np.nansum(pensions[marked]) / (np.nansum(pensions) or 1)
    text = (
        f"{named(rows)}: left out by the user, and not in the liability. That is "
        f"{np.nansum(members.pensions[marked]):,.0f} a year, or {share:.1%} of the pensions in the file."
    )
    if unread.any():
        text += f" The pension cannot be read in {members.count_rows(unread):,} of these rows."
    serious = bool(share + unread.mean() > TRIVIAL_SHARE)
    return Notice("rows-set-aside", text, serious, members.switch.take_back(rows))


def read_members(asker: Asker, date_order: str | None, decimal: str | None, warn_of_newer: bool) -> Members:
    """Reads every list of members in the files. `warn_of_newer` names what the first release passed over."""
    faults = [""]
    lists = _lists(asker, faults)
    counted, paid = zip(*(_read(records, date_order, decimal) for records in lists), strict=True)
    note_unused_increases(asker, [part for table in paid for part in table.rising])
    for records in lists:
        account_for_columns(records)
    if warn_of_newer:
        note_newer_columns(lists)
    asker.account_for_sheets()
    parts = [*counted, *(_read_left_out(records, decimal) for records in lists)]
    sizes = [len(part["row"]) for part in parts]

    def joined(role: str, empty: Any = np.nan) -> Array:
        return np.concatenate([part.get(role, np.broadcast_to(empty, len(part["row"]))) for part in parts])

    columns = {
        role: joined(role)
        for role in ROLES
        if role not in ("status", "sex", "spouse_sex") and any(role in part for part in counted)
    }
    ages, status, sex = columns.get("age", np.empty(0)), joined("status"), joined("sex", np.int8(-1))
    ages = ages[~np.isnan(ages)]
    section, sections = _sections(lists)
    compared = columns | {"sex": sex, "status": status, "section": section}
    doubts = tuple(_doubts(lists, counted, {role: values[: len(section)] for role, values in compared.items()}))
    switch = RowSwitch.of(asker)
    part_increases, part_shares = joined_parts([table.rising for table in paid], sizes)
    by_month = [table.monthly for table, records in zip(paid, lists, strict=True) if records.good.any()]
    members = Members(
        files=tuple(records.sheet.file for records in lists),
        places=tuple(records.sheet.title for records in lists),
        sections=sections,
        place=np.repeat(np.tile(np.arange(len(lists), dtype=np.int16), 2), sizes),
        row=joined("row").astype(np.int32),
        status=status,
        status_in_life=joined("status_in_life", np.int8(Status.DEAD)),
        named_in_payment=joined("named_in_payment", False),
        fault=joined("fault", np.int16(0)),
        faults=tuple(faults),
        sex=sex,
        spouse_sex=joined("spouse_sex", np.int8(-1)),
        section=np.pad(section, (0, len(status) - len(section))),
        columns=columns,
        part_increases=part_increases,
        part_shares=part_shares,
        monthly=bool(by_month) and all(by_month),
        whole_ages=bool(len(ages)) and not (ages % 1).any() and "count" not in columns,
        as_at=next(filter(None, map(_as_at, lists)), None),
        total_rows=len({(records.sheet.title, row) for records in lists for row in records.region.totals.tolist()}),
        problems=tuple(
            problem for records in lists for problem in sorted(records.problems, key=lambda problem: problem.row)
        ),
        doubts=doubts,
        switch=switch,
        notices=tuple(dict.fromkeys([*switch.notices(doubts), *asker.notices])),
    )
    if not members.left_out.any():
        return members
    members = members.take(np.lexsort((members.row, members.place)))
    return replace(members, notices=(_set_aside_notice(members), *members.notices))
