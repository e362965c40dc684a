"""What a usual other answer to each open point would do to the liability."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from ..errors import LongviewError
from ..methods.calendar import in_words
from ..notices import Remedy
from ..pipeline import Pipeline
from ..pipeline.open_points import GROWTH_SHOWN, Point
from ..progress import tracked
from ..read.stage import MEMBERS
from .compare import best_estimate, interest_moved, liability_value

USUAL_INCREASE, USUAL_SPOUSE_SHARE = 0.02, 0.5


@dataclass(frozen=True)
class OtherAnswer:
    """An open point with another answer, and how far that would move the best estimate, if one can be valued.

    An answer that is not `adoptable` only shows how much the point matters.
    """

    point: Point
    answer: Remedy | None = None
    move: float = 0.0
    adoptable: bool = True


def _interest(run: Pipeline) -> Remedy:
    rate = round(run.terms.interest + 0.01, 10)
    return Remedy(f"{rate * 100:g}%", {"annuity.interest": rate})


def _date(run: Pipeline) -> Remedy:
    """The member file's own date, or else the end of the year before the last."""
    date = run.get(MEMBERS).as_at or datetime.date(run.terms.date.year - 2, 12, 31)
    return Remedy(in_words(date), {"annuity.valuation_date": date})


def _frequency(run: Pipeline) -> Remedy:
    if run.terms.frequency == 12:
        return Remedy("Yearly", {"annuity.frequency": 1})
    return Remedy("Monthly", {"annuity.frequency": 12})


# An open point is at its default, so each of these differs from it.
USUAL: dict[str, Callable[[Pipeline], Remedy]] = {
    "annuity.interest": _interest,
    "annuity.valuation_date": _date,
    "annuity.frequency": _frequency,
    "annuity.timing": lambda _: Remedy("At the end", {"annuity.timing": "arrears"}),
    "annuity.indexation": lambda _: Remedy(
        f"Yes, by {USUAL_INCREASE:.0%} a year", {"annuity.indexation": USUAL_INCREASE}
    ),
    "annuity.spouse_share": lambda _: Remedy("Yes, half", {"annuity.spouse_share": USUAL_SPOUSE_SHARE}),
}
# Rich countries differ by about this much at pension ages. No one other country is the usual answer.
ANOTHER_POPULATION = Remedy("With death rates a fifth lower", {"stress.mortality_factor": 0.8})


def _beside_last_years(run: Pipeline, point: Point) -> OtherAnswer:
    """No other answer is usual for what is carried over, so this shows how much half a point on a rate matters."""
    changes = {
        "annuity.interest": interest_moved(run.scenario, 0.005),
        "annuity.indexation": {"annuity.indexation": round(run.terms.indexation + 0.005, 10)},
    }.get(point.key)
    with suppress(LongviewError):
        if changes and (move := liability_value(run.vary(changes)) - liability_value(run)):
            return OtherAnswer(point, Remedy("Half a point higher", changes), move, adoptable=False)
    return OtherAnswer(point)


def _other_answer(run: Pipeline, point: Point) -> OtherAnswer:
    answer: Remedy | None
    if point.key == "annuity.valuation_date" and run.given.year_end.opening and not run.get(MEMBERS).as_at:
        return OtherAnswer(point)  # a year ends on its anniversary, and no other date is usual
    if run.given.carries(point.key):
        return _beside_last_years(run, point)
    if point.key in USUAL:
        answer = USUAL[point.key](run)
    elif point.notice is None:
        answer = ANOTHER_POPULATION
    else:
        answer = point.notice.remedy if point.notice.code == GROWTH_SHOWN else point.notice.otherwise
    if answer:
        with suppress(LongviewError):
            move = liability_value(run.vary(answer.changes)) - liability_value(run)
            return OtherAnswer(point, answer, move, answer is not ANOTHER_POPULATION)
    return OtherAnswer(point)


def other_answers(run: Pipeline) -> list[OtherAnswer]:
    """Gives one for each open point, those that move the liability most first."""
    best = best_estimate(run)
    found = [_other_answer(best, point) for point in tracked(run.open_points, "Open points")]
    return sorted(found, key=lambda other: -abs(other.move))
