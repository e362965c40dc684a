"""What the analysis of a year gives. It names members by their rows, and holds no identifier."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import listed
from ..methods.lifetable import Array
from ..notices import Notice
from ..read.people.identifiers import NONE
from ..read.people.statuses import LABELS
from .assumptions import Change
from .deaths import Deaths
from .fates import Fate
from .lines import EXPERIENCE
from .matching import Side
from .movement import counts
from .queries import Query

HAPPENED = {
    Fate.STAYED: "Stayed",
    Fate.DIED: "Died",
    Fate.LEFT: "Left",
    Fate.ENDED: "Reached the pension's end",
    Fate.SET_ASIDE: "Left out by the reading",
    Fate.ENTRANT: "New member",
    Fate.NEW_DEPENDANT: "New dependant",
    Fate.BACK: "Back",
}
MOST_ROWS_NAMED = 8


@dataclass(frozen=True)
class FileRows:
    """Where the members stand in one file. `member` has an entry for each row, and `pension` one for each member.

    A row that is owed nothing belongs to the member of whom it speaks, if any.
    """

    places: tuple[str, ...]
    place: Array
    row: Array
    status: Array
    member: Array
    pension: Array

    @classmethod
    def of(cls, side: Side, mentions: Array | None) -> "FileRows":
        members, member = side.payroll.members, side.member.astype(np.int32)
        if mentions is not None:
            member[mentions[mentions != NONE]] = np.flatnonzero(mentions != NONE)
        pension = side.total(side.payroll.pensions)
        return cls(members.places, members.place, members.row, side.payroll.status, member, pension)

    def described(self, members: Array) -> pd.DataFrame:
        """Gives these members' file, row numbers and status as text, which is empty for one who is not in the file."""
        rows = np.flatnonzero(np.isin(self.member, members))
        columns = {
            "file": np.array(self.places, object)[self.place[rows]],
            "rows": self.row[rows].astype(str).astype(object),
            "status": np.array(LABELS, object)[self.status[rows]],
        }
        frame = pd.DataFrame(columns, self.member[rows], dtype=object)
        has_several = frame.index.duplicated(keep=False)
        joined = {member: _together(own) for member, own in frame[has_several].groupby(level=0)}
        several = pd.DataFrame.from_dict(joined, orient="index", columns=list(columns))
        return pd.concat([frame[~has_several], several]).reindex(members, fill_value="").reset_index(drop=True)


def _together(rows: pd.DataFrame) -> tuple[str, str, str]:
    """The rows of one member, by file."""
    by_file = {str(file): listed(list(own), MOST_ROWS_NAMED) for file, own in rows.groupby("file", sort=False)["rows"]}
    return "; ".join(by_file), "; ".join(by_file.values()), ", ".join(dict.fromkeys(rows["status"]))


@dataclass(frozen=True)
class YearEnd:
    """The analysis of one year, or of any period of so many `years`.

    - `lines` has each of LINES, signed as it moves the liability, so that all the others add up to "closing". Where
      members are not matched (`matched_by` is "totals"), "other" holds all the experience.
    - `by_member` has each line's amount for each member, and `of_no_member` what else is in it, by a description.
    - `movement` has the moves by status, and `changes` the last three lines by assumption.
    """

    opening_date: datetime.date
    closing_date: datetime.date
    years: float
    matched_by: str
    lines: dict[str, float]
    benefits_expected: float
    by_member: dict[str, Array]
    of_no_member: dict[str, dict[str, float]]
    changes: tuple[Change, ...]
    movement: pd.DataFrame
    deaths: tuple[Deaths, ...]
    queries: tuple[Query, ...]
    notices: tuple[Notice, ...]
    fate: Array | None
    opening_rows: FileRows
    closing_rows: FileRows

    @property
    def counts(self) -> dict[str, float]:
        """How many members each move concerns."""
        return counts(self.movement)

    @property
    def experience(self) -> float:
        """The sum of the lines from "deaths" to "other"."""
        return sum(self.lines[line] for line in EXPERIENCE)

    def described(self, members: Array, amounts: Array) -> pd.DataFrame:
        """Gives a row for each of these members: the file, rows, status and pension on each side, what happened, and
        the amount. The columns are named as "opening_file" is."""
        sides = {"opening": self.opening_rows, "closing": self.closing_rows}
        parts = [
            rows.described(members).assign(pension=rows.pension[members]).add_prefix(f"{name}_")
            for name, rows in sides.items()
        ]
        happened = "" if self.fate is None else np.array(list(HAPPENED.values()), object)[self.fate[members]]
        return pd.concat(parts, axis=1).assign(happened=happened, amount=amounts)

    def rows(self, line: str, most: int | None = None) -> tuple[pd.DataFrame, dict[str, float]]:
        """Gives a line's members as `described`, the largest first, and by description whatever else makes up the line:
        the members beyond the first `most`, and what belongs to no member."""
        amounts, rest = self.by_member[line], {}
        members = np.flatnonzero(np.abs(amounts) >= 0.005)
        shown = members[np.argsort(-np.abs(amounts[members]), kind="stable")][:most]
        if len(members) > len(shown):
            rest[f"The other members ({len(members) - len(shown):,})"] = float(amounts.sum() - amounts[shown].sum())
        return self.described(shown, amounts[shown]), rest | self.of_no_member.get(line, {})

    def queried(self, query: Query, most: int | None = None) -> pd.DataFrame:
        """Gives a query's members as `described`, each with all their experience, the largest first."""
        amounts = np.sum([self.by_member[line][query.members] for line in EXPERIENCE], axis=0)
        order = np.argsort(-np.abs(amounts), kind="stable")[:most]
        return self.described(query.members[order], amounts[order])
