"""The statuses that a member can have, and how a payroll's words are read as one of them."""

from enum import IntEnum
from typing import Any

from ...scenario.reading import STATUSES
from ..cells.vocabulary import meaning, phrases


class Status(IntEnum):
    """What a member is to the fund.

    Where two columns speak of one member, the later of these holds. From DEAD on, nothing is valued.
    """

    UNSAID = 0
    ACTIVE = 1
    DEFERRED = 2
    IN_PAYMENT = 3
    SUSPENDED = 4
    DEPENDANT = 5
    CHILD = 6
    DEAD = 7
    TRANSFERRED = 8
    COMMUTED = 9
    BAD_ROW = 10
    LEFT_OUT = 11


LABELS = ("alive", *(status.name.lower().replace("_", " ") for status in list(Status)[1:]))
OWED_NOTHING = LABELS[Status.DEAD : Status.BAD_ROW]
CHOICES = {**STATUSES, "alive": "Alive, and no more"}


def status_of(cell: Any) -> str | None:
    """Reads a cell as one of CHOICES. A phrase that is not known whole is read word by word, if all its words are
    known and agree: "child pensioner" is a child, but "deceased spouse" and "transfer in" are left to the user.
    """
    if whole := meaning(cell, "status"):
        return whole
    said = {phrase.meanings.get("status") for phrase in phrases(cell, "status")} - {"alive"}
    if not said:
        return None
    if "child" in said:
        said.discard("dependant")
    if said & {"child", "dependant", "suspended"}:
        said.discard("in payment")
    return said.pop() if len(said) == 1 else None
