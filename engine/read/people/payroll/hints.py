"""Finds words in a header or a title which hint that amounts are not a year's gross pension."""

import re
from enum import Enum, auto

from ...cells.labels import filled
from ...cells.vocabulary import meaning, mentions, plain, words
from ..headings import heading
from ..records import Records

_YEAR, _MONTH = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])"
_MONTH_IN_FIGURES = re.compile(rf"(?<!\d)(?:(?:{_MONTH}|[1-9])[-/._]{_YEAR}|{_YEAR}[-/._ ]?{_MONTH})(?!\d)")
# A day beside its month: 31/03/2027, 2027-03-31, 31st of March 2027 or March 31, 2027.
_WHOLE_DATE = re.compile(
    rf"(?<!\d)(?:\d\d?\D{{1,20}}{_YEAR}|\d\d?[-/.]\d\d?[-/.]\d\d|{_YEAR}[-/.]\d\d[-/.]\d\d|\d\d?-[a-z]+-\d\d)"
)


class Hint(Enum):
    """Why the period of some amounts cannot be taken for a year."""

    TO_DATE = auto()
    PERIOD = auto()  # a title gives a shorter period
    MONTH = auto()
    RUN = auto()
    ONLY_MONEY = auto()
    OTHER_PART = auto()  # another part of the pension has a shorter period


def names_month(text: str) -> bool:
    """Whether a text names a month, other than to say on which day it holds.

    >>> names_month("March 2027 pension"), names_month("Rente 03/2027"), names_month("Pension as at 31 March 2027")
    (True, True, False)
    """
    tokens = words(text).split()

    def is_month(k: int) -> bool:
        # Short forms such as "set", "out" and "may" are also ordinary words.
        beside_number = any(token.isdigit() for token in tokens[max(k - 1, 0) : k + 2])
        in_a_label = len(tokens) == 1 or (len(tokens) <= 3 and tokens[k] not in ("set", "out", "gen"))
        return bool(meaning(tokens[k], "month")) and (len(tokens[k]) > 3 or beside_number or in_a_label)

    named = any(map(is_month, range(len(tokens)))) or bool(_MONTH_IN_FIGURES.search(plain(text)))
    return named and not mentions(text, "as_at")


def titles(records: Records) -> list[str]:
    """Lists the sheet's name and the lines above its header."""
    rows = records.sheet.cells[: min(records.region.header, default=0)]
    return [records.sheet.name, *(" ".join(map(str, dict.fromkeys(filled(row)))) for row in rows)]


def title_period(records: Records) -> str:
    """Gives the period shorter than a year that a title or a footnote names, if any."""
    last_rows = (filled(row) for row in records.sheet.cells[-5:])
    footnotes = [str(cells[0]) for cells in last_rows if len(set(cells)) == 1]
    periods = [heading(title).every for title in (*titles(records), *footnotes)]
    return next((period for period in periods if period not in ("", "yearly")), "")


def _title_hint(title: str) -> Hint | None:
    """A whole date in a title says when the list was made, unless it is a payroll's."""
    said = heading(title)
    if "to_date" in said.notions:
        return Hint.TO_DATE
    if names_month(title) and ("payroll" in said.amount or not _WHOLE_DATE.search(plain(title))):
        return Hint.MONTH
    return Hint.RUN if "run" in said.amount else None


def hint_of(records: Records, column: int) -> Hint | None:
    """Gives the strongest hint that a column's header and the sheet's titles give about its period."""
    header = records.region.columns[column].header
    said = heading(header)
    found = {
        Hint.TO_DATE: "to_date" in said.notions,
        Hint.PERIOD: bool(title_period(records)),
        Hint.MONTH: names_month(header),
        Hint.RUN: "run" in said.amount,
        Hint.ONLY_MONEY: bool(said.amount & {"money", "gross"} or "net" in said.notions)
        and "pension" not in said.amount,
    }
    in_titles = {_title_hint(title) for title in titles(records)}
    return next((hint for hint, in_header in found.items() if in_header or hint in in_titles), None)


def is_net(records: Records, column: int) -> bool:
    """Whether a column's header says that it is net, or a title says so of amounts that are not called gross."""
    said = heading(records.region.columns[column].header)
    if "net" in said.notions or "gross" in said.amount:
        return "net" in said.notions
    return any(
        "net" in title.notions and title.amount - {"payroll"} and "gross" not in title.amount
        for title in map(heading, titles(records))
    )
