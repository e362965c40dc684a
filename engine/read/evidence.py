"""A guess needs evidence. This is the one rule for whatever a file may leave open, such as a unit or a code.

| The evidence                                                     | What happens                                  |
| ---------------------------------------------------------------- | --------------------------------------------- |
| The file says it, and its numbers agree                          | It is read                                    |
| The file is silent, and only one way is plausible                | It is read, and shown as assumed              |
| The two disagree, or plausible ways would give different answers | A question, with what each answer would give  |

A reader describes the ways in a `Point`, and `settle` applies the rule.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import Ambiguous
from ..notices import Notice, Remedy
from .asking import Asker
from .files.sheet import Sheet


@dataclass(frozen=True)
class Way:
    """One way to read a point.

    `entries` say so in the scenario's reading. `gives` is a figure by which the user can judge it, such as "A yearly
    payroll of 27,000". It is `plausible` unless the file's numbers speak against it. `taken` is the sentence that tells
    the user that it was used without being stated.
    """

    label: str
    entries: Mapping[str, str]
    gives: str = ""
    plausible: bool = True
    taken: str = ""


@dataclass(frozen=True)
class Point:
    """Something that must be settled before a file's numbers mean anything, with the `ways` to read it by name.

    `question` is asked if it stays open, and names its place. `chosen` is the way that the user's reading states,
    `said` the one that the file's own words give, and `earlier` the one that the releases before this rule took.
    """

    where: Sheet | str
    question: str
    ways: Mapping[str, Way]
    chosen: str | None = None
    said: str | None = None
    earlier: str | None = None


def _question(asker: Asker, point: Point) -> Ambiguous:
    """The plausible ways come first. The others are offered too, since the user may know better."""
    ways = sorted(point.ways.values(), key=lambda way: not way.plausible)
    options = {f"{way.label}: {way.gives}" if way.gives else way.label: way.entries for way in ways}
    return asker.question(point.question, point.where, options)


def _taken(way: Way) -> str:
    return way.taken or f"This was taken: {way.label}."


def _note_assumed(asker: Asker, point: Point, way: Way) -> None:
    def remedy(label: str, chosen: Way) -> Remedy:
        return Remedy(label, {asker.kind.reading_key: asker.answer(point.where, chosen.entries)})

    otherwise = next((remedy(other.label, other) for other in point.ways.values() if other is not way), None)
    asker.notices.append(Notice("reading-assumed", _taken(way), False, remedy("That is right", way), otherwise))


def settle(asker: Asker, point: Point) -> str:
    """Gives the name of the way in which a point is read, or raises the question about it.

    Where guesses are only warned of, as in versions 1 and 2, a file that does not contradict the `earlier` way goes on
    in it, with a serious notice.
    """
    if point.chosen:
        return point.chosen
    plausible = [name for name, way in point.ways.items() if way.plausible]
    if point.said in plausible:
        return str(point.said)
    if point.said is None and len(plausible) == 1:
        _note_assumed(asker, point, point.ways[plausible[0]])
        return plausible[0]
    if point.said is None and point.earlier in plausible:
        asker.guess("reading-guessed", _question(asker, point), _taken(point.ways[str(point.earlier)]))
        return str(point.earlier)
    raise _question(asker, point)
