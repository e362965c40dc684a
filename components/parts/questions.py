"""The few questions that a valuation must answer, with the buttons that answer them."""

from collections.abc import Iterator

from engine.analysis.bases import subject
from engine.analysis.compare import liability_value
from engine.analysis.other_answers import OtherAnswer, other_answers
from engine.methods.calendar import in_words
from engine.notices import Remedy
from engine.pipeline.open_points import Point
from engine.read.stage import READERS
from engine.scenario import SETTINGS
from engine.scenario.link import encode

from ..draw.blocks import Block, Button, Item, Items
from ..view import View
from .basis import interest_in_words
from .uploads import ROUTES

FILE_PAGES = {reader.kind.reading_key: ROUTES[role] for role, reader in READERS.items()}
NOTHING = {
    "annuity.indexation": "no increases",
    "annuity.spouse_share": "no spouse's pension",
    "experience.pension_growth": "no growth",
}


def _applying(label: str, remedy: Remedy) -> Button:
    return Button(label, {"set": {key: encode(value) for key, value in remedy.changes.items()}})


def _accept(view: View, point: Point) -> Button:
    """The button names what it accepts, so that it cannot be taken for a yes to the question.

    What a reading assumed is stated in that reading, so that it does not outlast the file.
    """
    if point.key in FILE_PAGES and point.notice and point.notice.remedy:
        is_assumed = point.notice.code == "reading-assumed"
        return _applying("Accept: as it is read" if is_assumed else point.notice.remedy.label, point.notice.remedy)
    return Button(f"Accept: {_present(view, point)}", {"call": "confirm", "key": point.key})


def _change(point: Point, label: str) -> Button:
    if point.key in FILE_PAGES:
        return Button("See the file", {"go": FILE_PAGES[point.key]})
    if point.key.startswith("data."):
        return Button("Choose…", {"go": "/data"})
    if point.key == "annuity.members":  # it is open only in a year that has just been started
        return Button("Load it…", {"go": "/year-end"})
    return Button(label, {"show": point.key})


def _open(view: View, other: OtherAnswer) -> Item:
    point, note, buttons = other.point, other.point.assumed, [_accept(view, other.point)]
    if other.answer:
        size, share = view.money(abs(other.move)), other.move / (liability_value(view.best.run) or 1)
        effect = f"{'−' if other.move < 0 else '+'}{size} ({share:+.1%})".replace("(-", "(−")
        if other.adoptable:
            buttons.append(_applying(f"{other.answer.label}: {effect}", other.answer))
        else:
            note = f"{note} {other.answer.label}: {effect}."
    return Item(point.question, note, [*buttons, _change(point, "Other…")])


def _present(view: View, point: Point) -> str:
    """The value in use, in a few words."""
    run, value = view.run, view.run.scenario.get(point.key)
    if point.key == "annuity.interest":
        return interest_in_words(run)
    if point.key == "annuity.valuation_date":
        return in_words(run.terms.date)
    if point.key == "data.source":
        return subject(run)
    if point.key == "annuity.members":
        return run.dataset(point.key).label
    if point.key == "fund.assets":
        return "no assets" if value is None else view.exact_money(value)
    if SETTINGS[point.key].kind == "percent" and not value:
        return NOTHING[point.key]
    shown = SETTINGS[point.key].show(value)
    return shown.lower() if SETTINGS[point.key].choices else shown


def _stated(view: View, point: Point) -> Item:
    note = "As the member file says." if point.stated_by == "file" else f"Stated: {_present(view, point)}."
    return Item(point.question, note, [_change(point, "Change…")])


def blocks(view: View) -> Iterator[Block]:
    """The open points, those that matter most first, and then those that are stated. Nothing without members."""
    if others := other_answers(view.run):
        title = "Still open: each shows what a usual other answer does to the liability"
        yield Items(title, [_open(view, other) for other in others])
    if stated := [point for point in view.run.points if point.stated_by]:
        yield Items("Answered", [_stated(view, point) for point in stated])
