"""The offer to move a scenario to the newest defaults: a quiet line, and what it would change."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from markupsafe import Markup

from engine.analysis.compare import describe, pension_age
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.editing.updates import renewals
from engine.errors import LongviewError
from engine.pipeline import Pipeline
from engine.scenario import SETTINGS
from engine.scenario.versions import NEWEST

from ..draw.blocks import Block, Button, Buttons, Heading, Notices, Table, Text
from ..draw.markup import markup
from ..parts import comparison
from ..view import View

NOT_NOW = Button("Not now", {"set": {"view.update": None}})


def offer(view: View) -> Markup:
    """The line that tells of newer defaults. It is empty on the newest."""
    if view.run.given.version == NEWEST:
        return Markup("")
    return Markup('<div class="older"><span>On older defaults (version {})</span>{}</div>').format(
        view.run.given.version, markup(Button("Update…", {"set": {"view.update": "true"}}))
    )


def _effects(run: Pipeline, sticks: list[comparison.Yardstick]) -> tuple[pd.DataFrame, Pipeline]:
    """A row for the answer now, one for each setting that would change, and one for the answer after them all."""
    before = np.array([stick.measure(run) for stick in sticks])
    rows, last = [("Now", "", "", *(format(v, s.spec) for v, s in zip(before, sticks, strict=True)))], run
    for step in renewals(run):
        try:
            after = np.array([stick.measure(step.run) for stick in sticks])
        except LongviewError as error:
            raise LongviewError(f"With the new default of “{SETTINGS[step.key].label}”: {error.message}") from None
        was, becomes = (describe(side.scenario, step.key, run.library) for side in (last, step.run))
        moves = [
            f"{d:+{s.spec}}".replace("-", "−") if d else "no change"
            for d, s in zip(after - before, sticks, strict=True)
        ]
        if was != becomes:
            rows.append((SETTINGS[step.key].label, was, becomes, *moves))
        before, last = after, step.run
    rows.append(("After the update", "", "", *(format(v, s.spec) for v, s in zip(before, sticks, strict=True))))
    return pd.DataFrame(rows, columns=["Setting", "Now", "Would become", *(stick.label for stick in sticks)]), last


def preview(view: View) -> Iterator[Block]:
    """What the newest defaults would change. It is empty until the user asks to see the update."""
    run = view.run
    if not view.parameter("update") or run.given.version == NEWEST:
        return
    yield Heading(
        f"Update to the defaults of version {NEWEST}?",
        "Settings that you chose stay as they are. A saved scenario is not changed unless you save over it.",
    )
    try:
        sticks = list(comparison.yardsticks({"": run}, pension_age(run)).values())
        sticks = sticks[: len(sticks) - len(run.table.sexes)]  # the money, without the life expectancies
        frame, after = _effects(run, sticks)
        yield Table(
            "What would change",
            frame,
            dict.fromkeys(frame.columns[3:], "s"),
            "One setting at a time; the order affects the split, not the total.",
        )
        yield Notices(doubts_of_variants(run, {"After the update": after}, *FIGURES))
    except LongviewError as error:
        yield Text(f"The effect on the answer cannot be shown yet. {error.message}")
    yield Buttons([Button("Update this scenario", {"call": "update"}, primary=True), NOT_NOW])
