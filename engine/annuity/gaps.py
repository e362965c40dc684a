"""What a member file leaves open or puts in doubt on the valuation date. Each is asked about, or shown."""

import datetime
from collections.abc import Iterator

import numpy as np

from ..errors import Ambiguous
from ..methods.calendar import day_of, in_words
from ..methods.lifetable import Array
from ..notices import Notice, Remedy
from ..read.asking import REVIEW_GUESS
from ..read.people.leaving import Doubt, Rows, named
from ..read.people.members import Members
from ..read.people.statuses import Status
from .settings import DateAsked, PromiseTerms
from .start_ages import StartAges, birth_years
from .valued_rows import ValuedRows, ages_are

YOUNGEST_PENSIONER, OLDEST_LIKELY = 50, 110
ADULT, YOUNGEST_WORKER, OLDEST_CHILD, LATEST_START = 18, 16, 25, 75
USUAL_STARTS = (60, 62, 65, 67)
NEAR_DAYS = 183
START_AT_65 = Remedy("Start pensions at 65", {"annuity.start_age": 65})


def _date_notices(members: Members, terms: PromiseTerms, asked: DateAsked) -> Iterator[Notice]:
    own: datetime.date | None = members.as_at
    remedy = Remedy(f"Value at {in_words(own)}", {"annuity.valuation_date": own}) if own else None
    deaths_are_dated = terms.later_deaths == "alive" and not np.isnan(members["death"]).all()
    if not asked.stated and (members.dated or deaths_are_dated):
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


def _start_notices(
    members: Members, rows: ValuedRows, start_ages: StartAges, terms: PromiseTerms, asked: DateAsked
) -> Iterator[Notice]:
    said = members.status[rows.positions]
    waiting = (said == Status.DEFERRED) | (said == Status.ACTIVE)
    unknown = np.isnan(members["start_age"][rows.positions]) & np.isnan(members["start_date"][rows.positions])
    usual = np.full(len(said), np.nan if terms.start_age is None else float(terms.start_age))
    if start_ages.vary:
        paid = np.flatnonzero(unknown & (rows.start == 0) & (said <= Status.DEFERRED))  # those who wait have an age
        usual[rows.start > 0] = np.inf
        usual[paid] = start_ages.of(birth_years(rows.age[paid], terms, members["birth"][rows.positions[paid]]))
    if (kept := unknown & (said == Status.UNSAID) & (rows.start == 0) & (rows.age < usual)).any():
        text = (
            f"{members.where(rows.positions[kept])}: members without a status are past {terms.start_age}, so they are "
            "taken as in payment, and the later age of their birth year does not touch them."
        )
        yield Notice("in-payment-already", text)
    unknown &= np.isnan(usual)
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
    own_end = ~np.isnan(members["end_age"][rows.positions]) | ~np.isnan(members["end_date"][rows.positions])
    if (ended := (rows.end == 0) & (own_end | (rows.status == Status.CHILD))).any():
        yield Notice(
            "pension-ended",
            f"{where(ended)}: the pension is past its end, and is worth nothing. If it goes on, give a later end.",
            True,
        )
    if (children := (rows.status == Status.CHILD) & ~own_end).any():
        yield Notice("child-end", f"{where(children)}: a child's pension is taken to end at {terms.child_end_age}.")


def _status_notices(members: Members, rows: ValuedRows) -> Iterator[Notice]:
    if (suspended := rows.status == Status.SUSPENDED).any():
        yield Notice(
            "suspended-valued",
            f"{members.where(rows.positions[suspended])}: a suspended pension is valued as in payment, without "
            "arrears.",
        )
    if (waiting := members.named_in_payment[rows.positions] & (rows.status == Status.DEFERRED)).any():
        text = (
            f"{members.where(rows.positions[waiting])}: the name or title says that these pensions are in payment, "
            "but they are valued as deferred, since their start lies ahead."
        )
        yield Notice("reading-guessed", text, True, REVIEW_GUESS)


def _exit_notices(members: Members, rows: ValuedRows, terms: PromiseTerms) -> Iterator[Notice]:
    if len(valued := rows.positions[members["exit"][rows.positions] > day_of(terms.date)]):
        text = f"{members.where(valued)}: the member left the fund after the valuation date, and is valued on it."
        yield Notice("left-since", text)


def _later_death_notices(members: Members, rows: ValuedRows, terms: PromiseTerms) -> Iterator[Notice]:
    later = members["death"] > day_of(terms.date)
    if terms.later_deaths == "dead" and later.any():
        text = f"{members.where(np.flatnonzero(later))}: the member died after the valuation date, and is owed nothing."
        yield Notice("died-since", text, remedy=Remedy("Value them as alive", {"annuity.later_deaths": "alive"}))
    elif len(valued := rows.positions[later[rows.positions]]):
        text = f"{members.where(valued)}: the member died after the valuation date, and is valued as alive on it."
        yield Notice("died-since", text, remedy=Remedy("Take them as dead", {"annuity.later_deaths": "dead"}))


def unlikely_ages(members: Members, rows: ValuedRows) -> Iterator[Doubt]:
    """Yield a doubt for the rows whose age is unlikely for anyone, or for their status."""

    def rows_of(marked: Array) -> Rows:
        return members.rows_at(rows.positions[marked])

    def unlike_status(found: Rows, reason: str) -> Doubt:
        text = f"{named(found)}: the age does not fit the status. {reason} Check the birth date and the status."
        return Doubt(Notice("age-unlike-status", text, True), reason, found)

    if found := rows_of(rows.age >= OLDEST_LIKELY):
        text = (
            f"{named(found)}: the member is {OLDEST_LIKELY} or more. Check the age, and for a death that was never "
            "recorded."
        )
        yield Doubt(Notice("age-unlikely", text, True), f"The member is {OLDEST_LIKELY} or more.", found)
    child, waiting = rows.status == Status.CHILD, rows.status <= Status.DEFERRED
    ends_in_youth = rows.end <= OLDEST_CHILD + 1  # an orphan's pension, whatever it is called
    if found := rows_of((rows.age < ADULT) & ~child & ~waiting & ~ends_in_youth):
        yield unlike_status(found, f"Someone under {ADULT} is valued as drawing an adult's pension.")
    if found := rows_of(waiting & (rows.age < YOUNGEST_WORKER)):
        yield unlike_status(found, f"A deferred or active member is under {YOUNGEST_WORKER}.")
    if found := rows_of(waiting & (rows.age >= LATEST_START + 1) & (rows.start == 0)):
        yield unlike_status(found, f"A deferred or active member is over {LATEST_START}.")
    if found := rows_of(child & (rows.age >= OLDEST_CHILD + 1)):
        yield unlike_status(found, f"A child is over {OLDEST_CHILD}.")


def gaps(
    members: Members, rows: ValuedRows, start_ages: StartAges, terms: PromiseTerms, asked: DateAsked
) -> Iterator[Notice]:
    """Yield a notice for each doubt about the date, starts, ages and statuses, or ask where an answer is needed."""
    yield from _date_notices(members, terms, asked)
    yield from _start_notices(members, rows, start_ages, terms, asked)
    yield from _age_notices(members, rows, terms)
    yield from _status_notices(members, rows)
    yield from _later_death_notices(members, rows, terms)
    yield from _exit_notices(members, rows, terms)
