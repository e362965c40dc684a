"""What a member file leaves open or puts in doubt on the valuation date. Each is asked about, or shown."""

import datetime
from collections.abc import Iterator

import numpy as np

from ..errors import Ambiguous
from ..methods.calendar import day_of, in_words
from ..methods.lifetable import Array
from ..notices import Notice, Remedy
from ..read.people.members import Members
from ..read.people.statuses import Status
from .settings import DateAsked, PromiseTerms
from .valued_rows import ValuedRows, ages_are

YOUNGEST_PENSIONER, OLDEST_LIKELY = 50, 110
USUAL_STARTS = (60, 62, 65, 67)
NEAR_DAYS = 183
START_AT_65 = Remedy("Start pensions at 65", {"annuity.start_age": 65})


def _date_notices(members: Members, terms: PromiseTerms, asked: DateAsked) -> Iterator[Notice]:
    own: datetime.date | None = members.as_at
    remedy = Remedy(f"Value at {in_words(own)}", {"annuity.valuation_date": own}) if own else None
    if not asked.stated and members.dated:
        message = "The member file has dates, so its ages and the liability depend on the valuation date."
        if asked.doubts == "ask":
            answers = {str(own): f"{in_words(own)}, the file's own date"} if own else {}
            blank = ("?", "The valuation date, as 2026-12-31")
            raise Ambiguous(f"{message} Which is it?", "annuity.valuation_date", answers, blank=blank)
        text = f"{message} None was given, so it is {in_words(terms.date)}. Give yours."
        yield Notice("valuation-date-assumed", text, True, remedy)
    elif own and abs(day_of(own) - day_of(terms.date)) > NEAR_DAYS:
        text = f"The member file says that it is as at {in_words(own)}, but it is valued at {in_words(terms.date)}."
        yield Notice("file-date-differs", text, True, remedy)


def _start_notices(members: Members, rows: ValuedRows, terms: PromiseTerms, asked: DateAsked) -> Iterator[Notice]:
    said = members.status[rows.positions]
    waiting = (said == Status.DEFERRED) | (said == Status.ACTIVE)
    unknown = np.isnan(members["start_age"][rows.positions]) & np.isnan(members["start_date"][rows.positions])
    unknown &= terms.start_age is None
    if (lacking := waiting & unknown).any():
        message = (
            f"{members.where(rows.positions[lacking])}: deferred or active members have no start age or retirement "
            "date."
        )
        if asked.doubts == "ask":
            answers = {str(age): f"At {age}" for age in USUAL_STARTS}
            raise Ambiguous(
                f"{message} When do their pensions start?", "annuity.start_age", answers, blank=("?", "Another age")
            )
        yield Notice(
            "start-unknown", f"{message} They are valued as drawing their pensions already.", True, START_AT_65
        )
    if (overdue := waiting & ~unknown & (rows.start == 0)).any():
        text = (
            f"{members.where(rows.positions[overdue])}: deferred or active members are past their start, and are paid "
            "from now."
        )
        yield Notice("start-passed", text, bool((rows.age[overdue] < YOUNGEST_PENSIONER).any()))
    if early := int(((said == Status.UNSAID) & unknown & (rows.age < YOUNGEST_PENSIONER)).sum()):
        text = (
            f"Members under {YOUNGEST_PENSIONER} with no start age ({early:,} of the rows) are valued as "
            "drawing their pensions already. If they are deferred, set the age at which pensions start."
        )
        yield Notice("early-pensions", text, True, START_AT_65)


def _age_notices(members: Members, rows: ValuedRows, terms: PromiseTerms) -> Iterator[Notice]:
    def where(marked: Array) -> str:
        return members.where(rows.positions[marked])

    if members.whole_ages and ages_are(members, terms) == "exact":
        remedy = Remedy("They are ages last birthday", {"annuity.ages_are": "last-birthday"})
        yield Notice("ages-are", "The members' ages are whole, and are taken as exact.", remedy=remedy)
    elif "age" in members.columns and ages_are(members, terms) == "last-birthday":
        text = "The members' ages are taken as ages last birthday, so each is half a year older on average."
        yield Notice("ages-are", text, remedy=Remedy("They are exact", {"annuity.ages_are": "exact"}))
    if (old := rows.age >= OLDEST_LIKELY).any():
        yield Notice(
            "age-unlikely",
            f"{where(old)}: the member is {OLDEST_LIKELY} or more. Check the age, and for a death that was never "
            "recorded.",
            True,
        )
    own_end = ~np.isnan(members["end_age"][rows.positions]) | ~np.isnan(members["end_date"][rows.positions])
    if (ended := (rows.end == 0) & (own_end | (rows.status == Status.CHILD))).any():
        yield Notice(
            "pension-ended",
            f"{where(ended)}: the pension is past its end, and is worth nothing. If it goes on, give a later end.",
            True,
        )
    if (children := (rows.status == Status.CHILD) & ~own_end).any():
        yield Notice("child-end", f"{where(children)}: a child's pension is taken to end at {terms.child_end_age}.")


def _status_notices(members: Members, rows: ValuedRows, terms: PromiseTerms) -> Iterator[Notice]:
    if (rows.status == Status.ACTIVE).any():
        text = (
            "An active member's pension is taken as accrued so far, and valued as deferred. Future service and pay "
            "rises are left out."
        )
        yield Notice("active-as-deferred", text)
    if (suspended := rows.status == Status.SUSPENDED).any():
        yield Notice(
            "suspended-valued",
            f"{members.where(rows.positions[suspended])}: a suspended pension is valued as in payment, without "
            "arrears.",
        )
    if (later := members["death"] > day_of(terms.date)).any():
        yield Notice(
            "died-since",
            f"{members.where(np.flatnonzero(later))}: the member died after the valuation date, and is owed nothing.",
        )


def gaps(members: Members, rows: ValuedRows, terms: PromiseTerms, asked: DateAsked) -> Iterator[Notice]:
    """Yield a notice for each doubt about the date, starts, ages and statuses, or ask where an answer is needed."""
    yield from _date_notices(members, terms, asked)
    yield from _start_notices(members, rows, terms, asked)
    yield from _age_notices(members, rows, terms)
    yield from _status_notices(members, rows, terms)
