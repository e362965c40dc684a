"""Last year's valuation, and what is known of the year since. No stage reads these keys."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import field_validator

from ..amounts import checked_amount
from ..reading import row_ranges
from ..setting import Section, Setting

MATCHES = {
    "identifier": "By identifier",
    "birth": "By sex and birth date",
    "totals": "Not at all: one line of experience",
}
FATES = {"dead": "Has died", "left": "Has left"}


def _has_opening(scenario: Any) -> bool:
    return scenario.year_end.opening is not None


def rows_by_sheet(text: str) -> list[tuple[int, list[tuple[int, int | None]]]]:
    """Reads lists of rows, each after the number of its sheet unless that is the first.

    >>> rows_by_sheet("3, 5-9; 2: 12")
    [(1, [(3, 3), (5, 9)]), (2, [(12, 12)])]
    """
    found = []
    for part in filter(str.strip, text.split(";")):
        sheet, _, rows = part.rpartition(":")
        if sheet and not sheet.strip().isdecimal():
            raise ValueError("Give a sheet by its number among those that are used, as in 2: 15, 18.")
        found.append((int(sheet[:9] or 1), row_ranges(rows)))
    return found


class YearEnd(Section):
    """The "year_end" keys, which explain the liability and do not move it."""

    opening: Annotated[
        str | None,
        Setting("Opening valuation", "The signed valuation that the year began with.", "label", in_panel=False),
    ] = None
    benefits_paid: Annotated[
        float | None,
        Setting(
            "Pensions paid in the year",
            "From the accounts, without transfer values and lump sums.",
            "label",
            empty="As expected",
            applies=_has_opening,
        ),
    ] = None
    match: Annotated[
        str | None,
        Setting(
            "Members are matched",
            "How a row of last year's file is found in this year's.",
            "choice",
            choices=MATCHES,
            empty="By identifier, unless the files are grouped",
            applies=_has_opening,
        ),
    ] = None
    few_matches: Annotated[
        str,
        Setting(
            "When few members are found again",
            "That is more often a wrong file than a year of deaths.",
            "choice",
            choices={"ask": "Stop and ask", "warn": "Go on, with a warning"},
            applies=_has_opening,
            about_warnings=True,
        ),
    ] = "ask"
    missing_in_payment: Annotated[
        str,
        Setting(
            "A missing pensioner",
            "One who was in payment, and is not in this year's file.",
            "choice",
            choices=FATES,
            applies=_has_opening,
        ),
    ] = "dead"
    missing_others: Annotated[
        str,
        Setting(
            "Any other missing member",
            "One who was active or deferred, and is not in this year's file.",
            "choice",
            choices=FATES,
            applies=_has_opening,
        ),
    ] = "left"
    missing_otherwise: Annotated[
        str | None,
        Setting(
            "Missing members taken the other way",
            "Their rows in last year's file, such as 12, 40-45. For its second sheet, add ; 2: 15.",
            "label",
            applies=_has_opening,
        ),
    ] = None

    @field_validator("opening", mode="before")
    @classmethod
    def _one_name(cls, given: object) -> object:
        """A path may be given as the sources' are, in a list."""
        given = given[0] if isinstance(given, list | tuple) and len(given) == 1 else given
        return (str(given).strip() or None) if isinstance(given, str | Path) else given

    @field_validator("benefits_paid", mode="before")
    @classmethod
    def _an_amount(cls, given: object) -> float | None:
        return checked_amount(given)

    @field_validator("missing_otherwise", mode="before")
    @classmethod
    def _lists_rows(cls, given: object) -> str | None:
        text = ", ".join(map(str, given)) if isinstance(given, list | tuple) else str(given or "")
        return text.strip() if rows_by_sheet(text) else None
