"""The signed valuation that a link names, and what is said of it."""

import datetime
import math
from dataclasses import dataclass, field

from engine.errors import LongviewError, counted
from engine.methods.calendar import in_words
from engine.output import signing
from engine.store.signed import Record, Signed, SignedValuations

from ..draw.blocks import Button
from ..view import View

SIGNED = "signed"  # the link's parameter. Like the baseline, it is no assumption
TYPED = "The name was typed, and is not authenticated."
HOLDS_MEMBERS = "The file holds the member data, and is not encrypted. Guard it as you would the payroll."
MONEY = {
    "best_estimate": "Liability, best estimate",
    "liability": "Liability, stressed",
    "range_low": "Low end of the range",
    "range_high": "High end of the range",
}
YEARS = {
    "duration": "Duration",
    "expectancy_male": "Men's life expectancy",
    "expectancy_female": "Women's life expectancy",
}


@dataclass(frozen=True)
class Opened:
    """What a link's signed valuation is to the scenario in it.

    `signed` is given only while the assumptions are the signed ones, and `is_changed` is true once they are not.
    `moved` has each figure that recomputing no longer gives. `problem` says why it cannot be found or recomputed.
    """

    signed: Signed | None = None
    is_changed: bool = False
    moved: dict[str, tuple[float, float]] = field(default_factory=dict)
    problem: str = ""
    with_range: bool = False

    @property
    def holds(self) -> bool:
        """Whether the figures on view are the signed ones."""
        return self.signed is not None and not self.moved and not self.problem


def opened(view: View, with_range: bool = False) -> Opened:
    """Recomputes the link's signed valuation, if it names one. Only the report waits for the range."""
    if not (id := view.parameters.get(SIGNED)):
        return Opened()
    signed = None
    try:
        signed = SignedValuations(view.run.library.workspace).get(id)
        if not signing.is_unchanged(signed, view.run):
            return Opened(is_changed=True)
        return Opened(signed, moved=signing.moved(signed, view.run, with_range), with_range=with_range)
    except LongviewError as error:
        return Opened(signed, problem=error.message)


def title(record: Record) -> str:
    """What a signed valuation is listed as."""
    return f"{record.title}, at {in_words(record.valuation_date)}"


def by_whom(record: Record) -> str:
    time = record.time.astimezone(datetime.UTC)
    return f"Signed by {record.signer} on {in_words(time.date())} at {time:%H:%M} UTC."


def save_button(signed: Signed) -> Button:
    return Button("Save as one file…", {"download": f"signed/{signed.id}", "confirm": HOLDS_MEMBERS})


def next_year_button(signed: Signed) -> Button:
    return Button("Start next year", {"call": "next-year", "id": signed.id})


def _both(view: View, name: str, values: tuple[float, float]) -> str:
    write = view.exact_money if name in MONEY else "{:.5f} years".format
    then, now = (write(value) if math.isfinite(value) else "none" for value in values)
    return f"{(MONEY | YEARS)[name]}: {then} as signed, {now} now."


def recomputed(view: View, signed: Signed, found: Opened) -> list[str]:
    """The sentences that say whether recomputing still gives the signed figures, and give both if it does not."""
    record = signed.record
    if found.problem:
        liability = view.exact_money(record.figures.best_estimate)
        return [f"The signed best estimate of the liability is {liability}. It cannot be recomputed.", found.problem]
    if not found.moved:
        return [
            "Recomputing gives the signed figures." if found.with_range else "Recomputing gives the signed liability."
        ]
    is_stressed = any(caveat.code == signing.STRESSED for caveat in record.accepted)
    shown = [name for name in MONEY | YEARS if name in found.moved and (is_stressed or name != "liability")]
    sentences = [
        f"Recomputing no longer gives the figures that were signed with Longview {record.longview}. Those shown here "
        "are the new ones, which are not signed.",
        *(_both(view, name, found.moved[name]) for name in shown),
    ]
    if signing.has_other_data(signed, view.run):
        sentences.append("The data that comes with Longview has changed since.")
    return sentences


def accepted(view: View, signed: Signed) -> list[str]:
    """The sentences on what the signer accepted. They spell out a warning that this release no longer gives."""
    then, now = signed.record.accepted, signing.caveats(view.run)
    codes_then, codes_now = ({caveat.code for caveat in caveats} for caveats in (then, now))
    sentences = [f"The signer accepted {counted(len(then), 'warning')}."] if then else []
    sentences += [f"Accepted, and no longer given: {caveat.text}" for caveat in then if caveat.code not in codes_now]
    return sentences + [f"New since it was signed: {caveat.text}" for caveat in now if caveat.code not in codes_then]
