"""What a name, such as a sheet's or a title, says of the status of the members under it."""

from dataclasses import dataclass
from typing import Any

from ..cells.vocabulary import Phrase, phrases
from .statuses import CHOICES, OWED_NOTHING

# Words that leave a choice: a leaver may have kept a pension, and a transfer may have come in.
HINTS = {"leavers": ("transferred", "deferred"), "transfers": ("transferred",)}
_TABLES = ("list_name", "month", "as_at", "sex", "mark")


@dataclass(frozen=True)
class Named:
    """The `statuses` that a name may mean. It is `plain` if it gives one, and has no word that could alter it.

    It `is_known` if all its words are understood.
    """

    statuses: frozenset[str] = frozenset()
    plain: bool = False
    is_known: bool = False

    @property
    def may_end(self) -> bool:
        """Whether those named may be owed nothing."""
        return not self.statuses.isdisjoint(OWED_NOTHING)


def _is_unknown(phrase: Phrase) -> bool:
    return not phrase.meanings and len(phrase.words) > 1 and not phrase.words.isdigit()


def named_by(text: Any) -> Named:
    """Reads a name. "Deferred pensioners" is plain, "Leavers" only hints, and "Members" says nothing."""
    found = phrases(text, *_TABLES)
    said = {phrase.meanings.get("list_name", "") for phrase in found}
    if "not" in said:
        return Named()
    statuses = {status for word in said for status in HINTS.get(word, (word,)) if status in CHOICES}
    if len(statuses) > 1 and "and" not in said:
        statuses -= {"in payment"}
        if "dead" in statuses and statuses.isdisjoint({"dependant", "child", "transferred", "commuted"}):
            statuses = {"dead"}
    is_known = not any(map(_is_unknown, found))
    return Named(frozenset(statuses), is_known and len(statuses) == 1 and said.isdisjoint(HINTS), is_known)
