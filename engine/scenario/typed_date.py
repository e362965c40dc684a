"""A date as a person types it. Where the order of day and month is in doubt, it is asked for and never guessed.

assets/typed.js reads the same forms, so that the link holds the date as 2026-03-31.
"""

import datetime
import re

from ..errors import Ambiguous
from ..methods.calendar import in_words

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_GAP, _DAY, _NAME, _YEAR = r"[-/.,\s]+", r"([0-9]{1,2})(?:st|nd|rd|th)?", r"([a-z]{3,9})", r"([0-9]{4})"


def _month(name: str) -> int:
    """The number of the month whose name starts so, or 0."""
    return next((number for number, month in enumerate(MONTHS, 1) if month.startswith(name)), 0)


def _readings(text: str) -> list[tuple[int, int, int]]:
    """Each year, month and day that the text could stand for, whether or not there is such a day."""

    def parts(*patterns: str) -> tuple[str, ...]:
        found = re.fullmatch(_GAP.join(patterns) + r"\.?", text)
        return found.groups() if found else ()

    if found := parts(_YEAR, _DAY, _DAY):
        year, month, day = map(int, found)
        return [(year, month, day)]
    if found := parts(_DAY, _DAY, _YEAR):
        first, second, year = map(int, found)
        return [(year, second, first), (year, first, second)]
    if (found := parts(_DAY, _NAME, _YEAR)) and _month(found[1]):
        return [(int(found[2]), _month(found[1]), int(found[0]))]
    if (found := parts(_NAME, _DAY, _YEAR)) and _month(found[0]):
        return [(int(found[2]), _month(found[0]), int(found[1]))]
    return []


def _date(year: int, month: int, day: int) -> datetime.date | None:
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None


def typed_date(text: str, key: str, year_alone: bool = False) -> datetime.date | None:
    """Read the date given for the setting `key`, or return None if the text has no known form.

    With `year_alone`, a bare year is its 1 January. A day that does not exist raises a ValueError, and a doubt
    raises Ambiguous.

    >>> {typed_date(text, "date") for text in ("31/03/2026", "3/31/2026", "31 March 2026", "Mar 31, 2026")}
    {datetime.date(2026, 3, 31)}
    """
    text = text.strip()
    if year_alone and re.fullmatch(_YEAR, text):
        return _date(int(text), 1, 1)
    if not (readings := _readings(text.lower())):
        return None
    dates = list(dict.fromkeys(date for reading in readings if (date := _date(*reading))))
    if not dates:
        raise ValueError(f'There is no such day as "{text[:40]}". Check the day and the month.')
    if len(dates) > 1:
        question = f'Is "{text[:40]}" {in_words(dates[0])} or {in_words(dates[1])}?'
        raise Ambiguous(question, key, {date.isoformat(): in_words(date) for date in dates})
    return dates[0]
