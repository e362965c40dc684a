"""The few questions that a valuation must answer, with the buttons that answer them."""

from collections.abc import Iterator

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


def _applying(label: str, remedy: Remedy, primary: bool = False) -> Button:
    return Button(label, {"set": {key: encode(value) for key, value in remedy.changes.items()}}, primary=primary)


def _accept(point: Point) -> Button:
    """What a reading assumed is stated in that reading, so that it does not outlast the file."""
    if point.key in FILE_PAGES and point.notice and point.notice.code == "reading-assumed" and point.notice.remedy:
        return _applying("That is right", point.notice.remedy, primary=True)
    if point.key in FILE_PAGES and point.notice and point.notice.remedy:
        return _applying(point.notice.remedy.label, point.notice.remedy, primary=True)
    return Button("That is right", {"call": "confirm", "key": point.key}, primary=True)


def _change(point: Point, label: str) -> Button:
    if point.key in FILE_PAGES:
        return Button("See the file", {"go": FILE_PAGES[point.key]})
    if point.key.startswith("data."):
        return Button("Choose…", {"go": "/data"})
    return Button(label, {"show": point.key})


def _open(view: View, other: OtherAnswer) -> Item:
    point, note, buttons = other.point, other.point.assumed, [_accept(other.point)]
    if other.answer:
        size, share = view.money(abs(other.move)), other.move / (liability_value(view.best.run) or 1)
        effect = f"{'−' if other.move < 0 else '+'}{size} ({share:+.1%})".replace("(-", "(−")
        if other.adoptable:
            buttons.append(_applying(f"{other.answer.label}: {effect}", other.answer))
        else:
            note = f"{note} {other.answer.label}: {effect}."
    return Item(point.question, note, [*buttons, _change(point, "Other…")])


def _answer(view: View, point: Point) -> str:
    run = view.run
    if point.stated_by == "file":
        return "The member file says."
    if point.key == "annuity.interest":
        return interest_in_words(run).capitalize()
    if point.key == "annuity.valuation_date":
        return in_words(run.terms.date)
    if point.key == "data.source":
        return view.source()
    return SETTINGS[point.key].show(run.scenario.get(point.key))


def blocks(view: View) -> Iterator[Block]:
    """The open points, those that matter most first, and then those that are stated. Nothing without members."""
    if others := other_answers(view.run):
        title = "Still open: each shows what a usual other answer does to the liability"
        yield Items(title, [_open(view, other) for other in others])
    if stated := [point for point in view.run.points if point.stated_by]:
        items = [Item(point.question, _answer(view, point), [_change(point, "Change…")]) for point in stated]
        yield Items("Stated", items)
