"""Saved scenarios as the user sees them: the bar on every page, and the list that manages them."""

from typing import Any

from markupsafe import Markup

from engine.scenario.link import BASELINE
from engine.store.workspace import Saved

from ..draw.blocks import Button, Buttons, Item, Items
from ..draw.markup import join, markup
from ..view import View

UNPIN = Button("Unpin", {"baseline": ""})
UNNAMED: dict[str, Any] = {"ask": "Name the baseline", "name": "Baseline"}


def _pin(view: View, saved: Saved) -> Button:
    return UNPIN if saved.id == view.baseline_id else Button("Pin", {"baseline": saved.id})


def bar(view: View, offer: Markup) -> Markup:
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
        ]
    )
    baseline = next((entry.name for entry in saved if entry.id == view.baseline_id), "not found")
    pinned = (
        Markup('<div class="baseline"><span>Baseline: <bdi>{}</bdi></span>{}</div>').format(baseline, markup(UNPIN))
        if view.parameters.get(BASELINE)
        else ""
    )
    rows = join(
        Markup("<li>{}{}</li>").format(
            markup(Button(entry.name, {"call": "open", "id": entry.id})), markup(_pin(view, entry))
        )
        for entry in saved
    )
    listed = (
        Markup('<details class="saved"><summary>Saved scenarios ({})</summary><ul>{}</ul></details>').format(
            len(saved), rows
        )
        if saved
        else ""
    )
    if problem := view.run.library.workspace.problem():
        listed = Markup('<div class="field-error" role="alert">{}</div>').format(problem)
    return Markup(
        '<div class="scenario-name"><bdi>{}</bdi></div>{}<div class="field-help">Pin makes it the baseline that '
        "headline figures are compared with.</div>{}{}{}"
    ).format(view.scenario_name or "Unsaved scenario", markup(actions), offer, pinned, listed)


def manager(view: View) -> Items:
    """The saved scenarios, with all that can be done to each."""
    items = []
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
    return Items("Saved scenarios", items)
