"""Saved scenarios and signed valuations as the user sees them: the bar on every page, and their manager."""

from typing import Any

from markupsafe import Markup

from engine.scenario.link import BASELINE
from engine.store.signed import SignedValuations
from engine.store.workspace import Saved

from ..draw import money
from ..draw.blocks import Button, Buttons, Item, Items
from ..draw.markup import join, markup
from ..parts import signature
from ..view import View

UNPIN = Button("Unpin", {"baseline": ""})
UNNAMED: dict[str, Any] = {"ask": "Name the baseline", "name": "Baseline"}
LAST_DELETED = 5  # so many stand in the manager; the bar lists them all


def _pin(view: View, saved: Saved) -> Button:
    return UNPIN if saved.id == view.baseline_id else Button("Pin", {"baseline": saved.id})


def _restore(saved: Saved) -> Button:
    return Button("Restore", {"call": "restore", "id": saved.id})


def _open_signed(id: str) -> Button:
    return Button("Open", {"call": "open-signed", "id": id})


def _delete_signed(id: str) -> Button:
    return Button("Delete", {"call": "delete-signed", "id": id})


def _row(name: str, button: Button) -> Markup:
    return Markup("<bdi>{}</bdi>{}").format(name, markup(button))


def _folded(title: str, rows: list[Markup]) -> Markup:
    if not rows:
        return Markup("")
    return Markup('<details class="saved"><summary>{} ({})</summary><ul>{}</ul></details>').format(
        title, len(rows), join(Markup("<li>{}</li>").format(row) for row in rows)
    )


def _stored(view: View) -> Markup:
    """The bar's lists of what the workspace holds."""
    workspace = view.run.library.workspace
    if problem := workspace.problem():
        return Markup('<div class="field-error" role="alert">{}</div>').format(problem)
    saved = [
        markup(Button(entry.name, {"call": "open", "id": entry.id})) + markup(_pin(view, entry))
        for entry in view.saved
        if entry.scenario
    ]
    deleted = [_row(entry.name, _restore(entry)) for entry in workspace.deleted()]
    signed = [
        _row(f"{signature.title(entry.record)} ({entry.record.signer})", _open_signed(entry.id))
        for entry in SignedValuations(workspace).listed()[0]
    ]
    return (
        _folded("Signed valuations", signed) + _folded("Saved scenarios", saved) + _folded("Deleted scenarios", deleted)
    )


def bar(view: View, offer: Markup, is_signed: bool = False) -> Markup:
    """The scenario's name and buttons, above the panel. `offer` is the line about newer defaults."""
    saved, name = [entry for entry in view.saved if entry.scenario], view.run.given.name
    actions = Buttons(
        [
            Button(
                "Save", {"call": "save", "ask": "Name this scenario", "name": view.run.given.name or ""}, primary=True
            ),
            Button("Pin", {"call": "save", "pin": 1, **({"name": name} if name else UNNAMED)}),
            Button("Copy link", {"do": "copy-link"}),
            Button("Reset", {"do": "reset"}),
            Button("Import…", {"do": "import"}),
        ]
    )
    baseline = next((entry.name for entry in saved if entry.id == view.baseline_id), "not found")
    pinned = (
        Markup('<div class="baseline"><span>Baseline: <bdi>{}</bdi></span>{}</div>').format(baseline, markup(UNPIN))
        if view.parameters.get(BASELINE)
        else ""
    )
    return Markup(
        '<div class="scenario-name"><bdi>{}</bdi></div>{}<div class="field-help">Pin makes it the baseline that '
        "headline figures are compared with.</div>{}{}{}"
    ).format(
        "Signed valuation" if is_signed else view.scenario_name or "Unsaved scenario",
        markup(actions),
        offer,
        pinned,
        _stored(view),
    )


def _signed_items(view: View) -> list[Item]:
    found, problems = SignedValuations(view.run.library.workspace).listed()
    items = []
    for signed in found:
        record = signed.record
        buttons = [
            _open_signed(signed.id),
            signature.next_year_button(signed),
            signature.save_button(signed),
            _delete_signed(signed.id),
        ]
        liability = money.exact(record.figures.best_estimate, signed.scenario.fund.currency)
        items.append(Item(signature.title(record), f"{signature.by_whom(record)} Best estimate: {liability}.", buttons))
    return items + [Item(id, problem, [_delete_signed(id)]) for id, problem in problems.items()]


def manager(view: View) -> Items:
    """The signed valuations, the saved scenarios and those deleted last, with all that can be done to each."""
    signed, items = _signed_items(view), []
    for saved in view.saved:
        buttons = [
            Button("Open", {"call": "open", "id": saved.id}),
            _pin(view, saved),
            Button("Duplicate", {"call": "duplicate", "id": saved.id}),
            Button("Rename", {"call": "rename", "id": saved.id, "ask": "New name", "name": saved.name}),
            Button("Export", download=f"saved/{saved.id}"),
            Button("Delete", {"call": "delete", "id": saved.id}),
        ]
        note = saved.problem or ("Baseline" if saved.id == view.baseline_id else "")
        items.append(Item(saved.name, note, buttons if saved.scenario else []))
    for saved in view.run.library.workspace.deleted()[:LAST_DELETED]:
        items.append(Item(f"Deleted: {saved.name}", "", [_restore(saved)]))
    return Items("Signed valuations and saved scenarios" if signed else "Saved scenarios", [*signed, *items])
