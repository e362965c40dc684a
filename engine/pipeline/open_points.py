"""What a valuation still assumes. Nothing assumed passes for stated: with any open point, it is a draft.

A point is stated if the user changed or confirmed it, or if the member file says it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..annuity.settings import Terms
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..errors import LongviewError
from ..experience.stage import EXPERIENCE
from ..methods.calendar import in_words
from ..notices import Notice
from ..read.people.statuses import Status
from ..read.stage import MEMBERS, READERS, SOURCE
from ..scenario import SETTINGS
from ..scenario.setting import MustState
from ..store.cache import digest
from .runner import Runner

ASSUMED_READINGS = ("reading-assumed", "reading-guessed")
BY_ROW = ("annuity.indexation", "annuity.spouse_share")
TERMS = ("data.source", "annuity.interest", "annuity.valuation_date", "annuity.timing", "annuity.frequency", *BY_ROW)
GROWTH_SHOWN = "pensions-not-on-one-footing"


@dataclass(frozen=True)
class Point:
    """Something that must be stated. The setting `key` settles it, and `assumed` says what is taken while it is open.

    One that a reading assumed has the `notice` that says so, whose remedy states it.
    """

    key: str
    question: str
    assumed: str
    stated_by: str = ""  # "user" or "file"; empty while it is open
    notice: Notice | None = None

    @property
    def text(self) -> str:
        return f"{self.question} {self.assumed}"


def _every_row_gives(run: Runner, role: str, but: tuple[Status, ...] = ()) -> bool:
    members, portfolio = run.get(MEMBERS), run.get(PORTFOLIO)
    if role not in members.columns:
        return False
    return not np.isnan(members[role][portfolio.positions][~np.isin(portfolio.status, but)]).any()


def _every_part_has_its_increase(run: Runner) -> bool:
    """It may be the column's own, or the row's."""
    members, positions = run.get(MEMBERS), run.get(PORTFOLIO).positions
    if not members.part_increases:
        return _every_row_gives(run, "increase")
    follows_scenario = (members.other_share * members["pension"] != 0) & np.isnan(members["increase"])
    return not follows_scenario[positions].any()


def _growth_notice(run: Runner) -> Notice | None:
    return next((notice for notice in run.notices_of(EXPERIENCE) if notice.code == GROWTH_SHOWN), None)


FILE_SAYS: dict[str, Callable[[Runner], bool]] = {
    "annuity.valuation_date": lambda run: run.get(MEMBERS).as_at == run.settings(Terms).date,
    "annuity.indexation": _every_part_has_its_increase,
    "annuity.frequency": lambda run: run.get(MEMBERS).monthly and run.settings(Terms).frequency == 12,
    "annuity.spouse_share": lambda run: _every_row_gives(run, "spouse_share", (Status.DEPENDANT, Status.CHILD)),
}
# Points that arise only for some data.
ARISES: dict[str, Callable[[Runner], object]] = {
    "data.population": lambda run: run.rests_on(SOURCE) and len(run.get(SOURCE).populations) > 1,
    "experience.pension_growth": _growth_notice,
}


def _is_changed(run: Runner, key: str) -> bool:
    """A saved scenario holds the defaults that were taken from the data, and those are no changes."""
    value, default = run.given.get(key), run.given.defaults.get(key)
    if value == default or (key == "annuity.valuation_date" and value == run.given.fund.suggested_date):
        return False
    if key == "annuity.valuation_year" and run.given.annuity.valuation_date:
        return False  # it only repeats the date's year
    if SETTINGS[key].from_data and key != "annuity.yield_curve":
        return bool(run.vary({key: default}).scenario.get(key) != value)
    return True


def mark_of(run: Runner, key: str) -> str:
    """Stands for a point's present value, so that a link need not hold last year's yield curve twice."""
    value = run.scenario.get(key)
    if key == "annuity.interest":
        value = run.scenario.annuity.yield_curve or value
    return f"{key}:{digest(value)[:8]}"


def _stated_by(run: Runner, key: str, must: MustState) -> str:
    keys = (key, *(name for name in must.instead if run.given.get(name) is not None))
    if carried := run.given.carries(key):
        is_confirmed = any(name in run.given.fund.confirmed for name in keys)
        return "user" if is_confirmed or mark_of(run, key) != carried else ""
    if any(name in run.given.fund.confirmed or _is_changed(run, name) for name in keys):
        return "user"
    return "file" if key in FILE_SAYS and FILE_SAYS[key](run) else ""


def _assumed(run: Runner, key: str, must: MustState) -> str:
    value = run.scenario.get(key)
    if run.given.carries(key):
        is_curve = key == "annuity.interest" and run.scenario.annuity.yield_curve
        return (
            "Last year's yield curve is carried over."
            if is_curve
            else must.if_carried.format(SETTINGS[key].show(value))
        )
    if key == "annuity.valuation_date":
        return must.assumed.format(in_words(run.settings(Terms).date))
    if SETTINGS[key].kind == "source" and value:
        return must.assumed.format(run.library.dataset(run.given, key).label)
    if must.if_nothing and not value:
        return must.if_nothing
    shown = SETTINGS[key].show(value)
    return must.assumed.format(shown.lower() if SETTINGS[key].choices else shown)


def _of_settings(run: Runner) -> Iterator[Point]:
    for key, setting in SETTINGS.items():
        must = setting.must_state
        if not must or not (must.assumed or run.given.carries(key)):
            continue
        if (must.instead or run.given.applies(key)) and (key not in ARISES or ARISES[key](run)):
            notice = _growth_notice(run) if key == "experience.pension_growth" else None
            yield Point(key, must.question, _assumed(run, key, must), _stated_by(run, key, must), notice)


def _of_readings(run: Runner) -> Iterator[Point]:
    for reader in READERS.values():
        key = reader.kind.reading_key
        if run.rests_on(reader.result, (LIABILITY,)) and key not in run.given.fund.confirmed:
            for notice in run.notices_of(reader.result):
                if notice.code in ASSUMED_READINGS:
                    yield Point(key, "Is the file read rightly?", notice.text, notice=notice)


def points(run: Runner) -> tuple[Point, ...]:
    """Lists all that must be stated, whether it is or not. It takes members, and `fund.open_points`."""
    if not run.given.fund.open_points or not run.has(LIABILITY):
        return ()
    return (*_of_settings(run), *_of_readings(run))


def unstated_terms(run: Runner) -> Iterator[str]:
    """Lists the keys of the terms that nobody has stated, for a figure that needs no members, such as a factor.

    Increases and spouses' shares in the member file's rows state nothing here, since no row is valued.
    """
    for key in TERMS:
        must = SETTINGS[key].must_state
        if must and (must.instead or run.given.applies(key)):
            stated_by = ""
            with suppress(LongviewError):  # there is no member file to ask, or it cannot be read
                stated_by = _stated_by(run, key, must)
            if not stated_by or (stated_by == "file" and key in BY_ROW):
                yield key


def draft_notice(still_open: tuple[Point, ...]) -> Notice:
    """Says that the figures are a draft, and why."""
    reasons = " ".join(point.text for point in still_open)
    return Notice("draft", f"This is a draft, since these points are still open. {reasons}", True)
