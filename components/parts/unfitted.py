"""What a page about the fitted model says when the figures rest on a published table."""

from collections.abc import Iterator

from engine.analysis.bases import basis_name
from engine.fit.stage import FIT
from engine.published.stage import PUBLISHED

from ..draw.blocks import Block, Button, Buttons, Text
from ..view import View

USE_OWN = Button("Value on Longview's forecast instead", {"set": {"published.table": None}})


def aside(view: View) -> Iterator[Block]:
    run = view.run
    if not run.has(PUBLISHED):
        return
    lead = f"Your figures rest on a published basis, {basis_name(run)}, to which no model is fitted."
    if not run.has(FIT):
        yield Text(f"{lead} This page needs a model, and so a population's history.", strong=True)
        yield Buttons([Button("Choose population data", {"set": {"data.source": None}, "go": "/data"}, primary=True)])
        return
    gives = "its improvement and its ranges" if run.rests_on(FIT) else "only its ranges"
    yield Text(f"{lead} This page shows Longview's own forecast, which gives that basis {gives}.", strong=True)
    yield Buttons([Button("Compare the two", {"go": "/published"}), USE_OWN])
