"""The papers' recipes: their buttons, and what one would change before it is applied."""

from collections.abc import Iterator

import pandas as pd

from engine.analysis.compare import assumptions, pension_age
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.editing.recipes import apply_preset, presets
from engine.errors import LongviewError

from ..draw.blocks import Block, Button, Buttons, Heading, Notices, Table, Text
from ..parts import comparison
from ..view import View

NOT_NOW = Button("Not now", {"set": {"view.recipe": None}})


def buttons() -> Buttons:
    """A button for each recipe, which opens its preview."""
    choices = [Button(recipe["name"], {"set": {"view.recipe": name}}) for name, recipe in presets().items()]
    return Buttons(
        choices,
        "Each replaces the model, forecast and old-age settings, the splitting of age groups and the method of "
        "adjusting to the fund. Your data, members and terms stay. You see the changes first.",
    )


def preview(view: View) -> Iterator[Block]:
    """What the chosen recipe would change, and what that does to the figures. It is empty until one is chosen."""
    run, name = view.run, view.parameter("recipe")
    if name not in (recipes := presets(run.given.version)):
        return
    yield Heading(f"Apply “{recipes[name]['name']}”?", "It follows its paper, and is not a recommended basis.")
    try:
        after = run.of(apply_preset(run, name))
        rows = [row[1:] for row in assumptions([run, after], differing=True)]
        yield Table("What would change", pd.DataFrame(rows, columns=["Setting", "Now", "Would become"]), wide=False)
        sticks = comparison.yardsticks({"now": run, "after": after}, pension_age(run)).values()
        rows = [(stick.label, *(format(stick.measure(side), stick.spec) for side in (run, after))) for stick in sticks]
        frame = pd.DataFrame(rows, columns=["Figure", "Now", "Would become"])
        yield Table("What that does", frame, dict.fromkeys(frame.columns[1:], "s"), wide=False)
        yield Notices(doubts_of_variants(run, {"With the recipe": after}, *FIGURES))
    except LongviewError as error:
        yield Text(f"Its effect cannot be shown. {error.message}")
    yield Buttons([Button("Apply this recipe", {"call": "preset", "id": name}, primary=True), NOT_NOW])
