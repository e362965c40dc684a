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
    saved, name = [each for each in view.saved if each.scenario], view.run.given.name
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
    baseline = next((each.name for each in saved if each.id == view.baseline_id), "not found")
    pinned = (
        Markup('<div class="baseline"><span>Baseline: <bdi>{}</bdi></span>{}</div>').format(baseline, markup(UNPIN))
        if view.parameters.get(BASELINE)
        else ""
    )
    rows = join(
        Markup("<li>{}{}</li>").format(
            markup(Button(each.name, {"call": "open", "id": each.id})), markup(_pin(view, each))
        )
        for each in saved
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
