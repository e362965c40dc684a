"""The liability's longevity risk, as a trustee would put it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.analysis.bases import borrowed
from engine.analysis.compare import is_stressed
from engine.analysis.risk import Risk, held_by_largest, risk
from engine.annuity.stage import LIABILITY

from ..draw.blocks import Answer, Block, Chart, Figure, Heading, Text
from ..draw.frame import INK, MUTED, chart
from ..view import View
from .figures import bars
from .liability import caption

PARTS = {
    "trend": "how fast death rates will fall",
    "individual": "the chance of individual lives",
    "estimation": "how little is known of this fund's own mortality",
}
LABELS = {
    "total": "All together",
    "estimation": "The fund's adjustment",
    "individual": "Individual lives",
    "trend": "The trend",
}


def sentence(view: View, found: Risk) -> str:
    outcomes, largest = found.outcomes, max(PARTS, key=lambda name: getattr(found, name) or 0)
    return (
        f"There is a {view.run.given.forecast.level * 100:g}% chance that these pensions will cost between "
        f"{view.money(outcomes.low)} and {view.money(outcomes.high)}, and one chance in 200 of more than "
        f"{view.money(outcomes.extreme)}. The largest doubt is {PARTS[largest]}."
    )


def left_out(view: View, found: Risk) -> str:
    text = (
        "This is longevity risk alone. It leaves out interest, which usually matters more, and inflation, errors in "
        "the member data, and changes to the scheme."
    )
    if found.trend is None:
        text += " It also leaves out the trend: there are no simulated futures."
    if view.run.experience is None or view.run.scenario.experience.method == "none":
        text += " Without the fund's own experience, it takes the members to die as the table says."
    return f"{text} {borrowed(view.run)}".strip()


def parts_chart(view: View, found: Risk, **size: Any) -> Chart:
    names, value = [name for name in LABELS if getattr(found, name) is not None], view.run.get(LIABILITY).value
    sizes = np.array([getattr(found, name) for name in names]) / (value or 1)
    trace = bars(
        "Standard deviation",
        sizes,
        [LABELS[name] for name in names],
        [MUTED if name == "total" else INK for name in names],
        orientation="h",
        text=[f"{size:.1%}" for size in sizes],
        textposition="outside",
        cliponaxis=False,
    )
    note = "The three are independent, so their squares add up."
    return chart(
        "Where the longevity risk comes from",
        [trace],
        "Standard deviation, as a share of the liability",
        "",
        caption(view, note),
        note=note,
        left=150,
        xaxis={"tickformat": ".1~%", "range": [0, 1.25 * sizes.max() or 1]},
        yaxis={"showgrid": False},
        **size,
    )


def blocks(view: View, **size: Any) -> Iterator[Block]:
    stressed, view = is_stressed(view.run), view.best
    run, found = view.run, risk(view.run)
    outcomes, value = found.outcomes, run.get(LIABILITY).value or 1
    yield Heading("How sure is it?", "Around the best estimate, without the stress." if stressed else "")
    yield Answer(
        sentence(view, found),
        [
            Figure(
                f"{run.given.forecast.level * 100:g}% range",
                f"{outcomes.low / value - 1:+.1%} to {outcomes.high / value - 1:+.1%}".replace("-", "−"),
                "Around the liability",
            ),
            Figure("1 in 200", view.money(outcomes.extreme), f"{outcomes.extreme / value - 1:.1%} above the liability"),
            *(
                Figure(
                    f"The largest {share:.0%} of pensions hold",
                    f"{held_by_largest(run, share):.0%}",
                    "Of the liability",
                )
                for share in (0.01, 0.1)
            ),
        ],
    )
    yield Text(left_out(view, found))
    yield parts_chart(view, found, **size)
