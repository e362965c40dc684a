"""How far a valuation has come, as it is stamped on the pages and across the paper."""

from collections.abc import Iterator

from engine.annuity.stage import LIABILITY
from engine.errors import counted
from engine.output import signing
from engine.store.signed import Signed

from ..draw.blocks import Block, Button, Item, Items, Stamp
from ..view import View
from .signature import SIGNED, TYPED, Opened, accepted, by_whom, next_year_button, opened, recomputed, save_button

CHANGED = "A new draft, not signed: it has been changed from the signed valuation that it started from."
GO_THROUGH = Button("Go through them", {"go": "/assumptions"}, primary=True)
# What leads past each obstacle to signing, by the setting that it concerns.
WAYS_ON = {
    "fund.open_points": Button("Look for them", {"set": {"fund.open_points": "true"}, "go": "/assumptions"}),
    "fund.confirmed": GO_THROUGH,
    "annuity.members": Button("See the rows", {"go": "/liabilities"}),
    "year_end.opening": Button("See the year end", {"go": "/year-end"}),
}


def _in_full(view: View, signed: Signed, found: Opened) -> str:
    warnings = [] if found.problem else accepted(view, signed)
    return " ".join([by_whom(signed.record), TYPED, *recomputed(view, signed, found), *warnings])


def signature(view: View) -> list[str]:
    """The lines in which a document says whether it is signed. There are none without members, or for a plain draft."""
    found = opened(view, with_range=True)
    if found.signed:
        # The first line also stands alone, at the foot of each page in Word.
        return [*([] if found.holds else ["These are not the signed figures."]), _in_full(view, found.signed, found)]
    if not view.run.has(LIABILITY) or view.run.open_points:
        return []
    if found.is_changed:
        return [CHANGED]
    if not view.run.given.fund.open_points:
        return ["Not signed, and not checked for open points."]
    return ["Not signed. Every point is stated, but nobody has signed this valuation."]


def is_signed(view: View) -> bool:
    """Whether the figures on view are those that were signed."""
    found = opened(view, with_range=True)
    return bool(found.signed and found.holds)


def for_paper(view: View) -> list[str]:
    """The lines that stand across the paper's first page."""
    if still_open := view.run.open_points:
        return [f"DRAFT, with {counted(len(still_open), 'open point')}. Do not rely on its figures.", *signature(view)]
    return signature(view)


def _not_the_signed_one(view: View, found: Opened) -> Iterator[Block]:
    if found.is_changed:
        yield Stamp(CHANGED, [Button("Back to the signed one", {"call": "open-signed", "id": view.parameters[SIGNED]})])
    elif found.problem:
        yield Stamp(f"Not signed here. {found.problem}")


def on_page(view: View) -> Iterator[Block]:
    """The line under a page's headline figures."""
    found = opened(view)
    if signed := found.signed:
        simulated = [caveat.text for caveat in signed.record.accepted if caveat.code == signing.SIMULATED]
        text = " ".join([by_whom(signed.record), *recomputed(view, signed, found), *simulated])
        yield Stamp(text, [next_year_button(signed)], final=found.holds)
        return
    yield from _not_the_signed_one(view, found)
    if still_open := view.run.open_points:
        if view.route != "/assumptions":
            text = f"Draft: the liability rests on {counted(len(still_open), 'point')} that nobody has stated."
            yield Stamp(text, [GO_THROUGH])
    elif not found.is_changed and not signing.obstacles(view.run):
        yield Stamp("Every point is stated, but nobody has signed.", [Button("Read and sign", {"go": "/report"})])


def _offer(view: View) -> Iterator[Block]:
    caveats = signing.caveats(view.run)
    liability = view.exact_money(signing.figures(view.run, with_range=False).best_estimate)
    command = {"call": "sign", "accepts": signing.acceptance(caveats)}
    text = f"Ready to sign, at a best estimate of {liability}. A signed valuation cannot be changed."
    if not view.run.given.fund.name:
        text = f"{text} Name the fund first, since naming it later starts a new draft."
    if not caveats:
        question = "Type your name to sign. It is recorded as typed, and is not authenticated."
        yield Stamp(text, [Button("Sign…", command | {"ask": question}, primary=True)])
        return
    question = "Type your name to accept the warnings and sign. It is recorded as typed, and is not authenticated."
    yield Items("Warnings that the signer accepts. They stay on the paper", [Item("", one.text, []) for one in caveats])
    yield Stamp(text, [Button("Accept and sign…", command | {"ask": question}, primary=True)])


def on_report(view: View) -> Iterator[Block]:
    """Above the paper: who signed it, or the offer to sign it, or why it cannot be signed yet."""
    found = opened(view, with_range=True)
    if found.signed:
        buttons = [save_button(found.signed), next_year_button(found.signed)]
        yield Stamp(_in_full(view, found.signed, found), buttons, final=found.holds)
        if not found.moved:
            return
    else:
        yield from _not_the_signed_one(view, found)
    if not view.run.has(LIABILITY):
        return
    if reasons := signing.obstacles(view.run):
        yield from (Stamp(reason.message, [WAYS_ON[str(reason.key)]]) for reason in reasons)
    else:
        yield from _offer(view)
