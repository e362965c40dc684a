"""The money of a year's analysis: a sentence, the lines as a table and a waterfall, and the changes of assumption."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from engine.analysis.waterfall import Move
from engine.methods.calendar import in_words
from engine.year_end.assumptions import DEMOGRAPHIC, FINANCIAL, TERMS
from engine.year_end.results import YearEnd

from ..draw import money
from ..draw.blocks import Block, Chart, Figure, Table
from ..draw.frame import TEMPLATE
from ..draw.rounding import adding_up
from ..draw.statement import Statement
from ..view import View
from .figures import signed, waterfall_chart
from .year_end_words import WORDS, words_of

ENDS = ("opening", "closing")
ASSUMPTIONS = (DEMOGRAPHIC, TERMS, FINANCIAL)
ROUNDED = "The amounts are rounded so that they add up."
IN_ORDER = "What happened is valued on the old assumptions, which then change one at a time."
# What the sentence says of a step that raises the liability, and of one that lowers it.
SAID = {
    "all": (
        "The liability rose by {change}, from {opening} on {start} to {closing} on {end}.",
        "The liability fell by {change}, from {opening} on {start} to {closing} on {end}.",
    ),
    "interest": ("Interest added {}.", "Negative interest took away {}."),
    "benefits": ("The pensions paid added {}.", "The pensions paid took away {}."),
    "experience": ("What happened to the members added {}.", "What happened to the members took away {}."),
    "assumptions": ("New assumptions added {}.", "New assumptions took away {}."),
}
UNMOVED = "The liability was {opening} on {start}, and the same on {end}."
IN_BRIEF = {
    "interest": WORDS["interest"].label,
    "benefits": WORDS["benefits"].label,
    "experience": "What happened to the members",
    "assumptions": "New assumptions",
}


def _between_the_ends(found: YearEnd, steps: Mapping[str, float], unit: float) -> dict[str, float]:
    """Gives the steps between the two liabilities, all rounded to the unit so that they add up."""
    opening, closing = (round(found.lines[end] / unit) * unit for end in ENDS)
    rounded = dict(zip(steps, adding_up(steps.values(), closing - opening, unit), strict=True))
    return {"opening": opening, **rounded, "closing": closing}


def whole_lines(found: YearEnd) -> dict[str, float]:
    """Gives the lines as the page shows them, in whole amounts that add up."""
    return _between_the_ends(found, {line: found.lines[line] for line in words_of(found) if line not in ENDS}, 1)


def _in_brief(view: View, found: YearEnd) -> tuple[dict[str, float], money.Scale]:
    """Gives the four steps that a trustee is told of, and the one scale on which they add up."""
    steps = {
        "interest": found.lines["interest"],
        "benefits": found.lines["benefits"],
        "experience": found.experience,
        "assumptions": sum(found.lines[line] for line in ASSUMPTIONS),
    }
    scale = money.Scale.of(max(found.lines[end] for end in ENDS), view.run.given.fund.currency)
    return _between_the_ends(found, steps, scale.unit), scale


def sentence(view: View, found: YearEnd) -> str:
    """Says why the liability moved, in figures that add up."""
    amounts, scale = _in_brief(view, found)
    change = amounts["closing"] - amounts["opening"]
    first = (SAID["all"][change < 0] if change else UNMOVED).format(
        change=scale.write(abs(change)),
        start=in_words(found.opening_date),
        end=in_words(found.closing_date),
        **{end: scale.write(amounts[end]) for end in ENDS},
    )
    steps = [
        SAID[step][amounts[step] < 0].format(scale.write(abs(amounts[step]))) for step in IN_BRIEF if amounts[step]
    ]
    return " ".join([first, *steps])


def headlines(view: View, found: YearEnd) -> list[Figure]:
    amounts, scale = _in_brief(view, found)
    dates = dict(zip(ENDS, (found.opening_date, found.closing_date), strict=True))
    return [
        Figure(WORDS[end].label, scale.write(amounts[end]), f"Best estimate, {in_words(dates[end])}") for end in ENDS
    ]


def _dated(found: YearEnd) -> dict[str, str]:
    return {
        "opening": f"Liability on {in_words(found.opening_date)}",
        "closing": f"Liability on {in_words(found.closing_date)}",
    }


def brief_table(view: View, found: YearEnd, note: str) -> Table:
    """The sentence's figures, for the first page of the board paper."""
    amounts, scale = _in_brief(view, found)
    labels, opening = IN_BRIEF | _dated(found), amounts["opening"]
    rows = [
        (labels[step], scale.write(amount), "")
        if step in ENDS
        else (
            labels[step],
            signed(amount, scale.write) if amount else scale.write(0),
            amount / opening if opening else "",
        )
        for step, amount in amounts.items()
    ]
    frame = pd.DataFrame(rows, columns=["Step", "Amount", "Change"])
    return Table("Why the liability has changed", frame, {"Amount": "s", "Change": "+.1%"}, note)


def amount_heading(view: View) -> str:
    currency = view.run.given.fund.currency
    return f"Amount, {money.code(currency)}" if currency else "Amount"


def table(view: View, found: YearEnd) -> Table:
    words, heading = words_of(found), amount_heading(view)
    labels = {line: words[line].label for line in words} | _dated(found)
    rows = [(labels[line], amount, words[line].explanation) for line, amount in whole_lines(found).items()]
    frame = pd.DataFrame(rows, columns=["Line", heading, "What it is"])
    note = f"{IN_ORDER} {ROUNDED}"
    return Statement("From one liability to the next", frame, {heading: ",.0f"}, note, totals=(0, len(rows) - 1))


def chart(view: View, found: YearEnd) -> Chart:
    words, amounts = words_of(found), whole_lines(found)
    steps = [Move(words[line].label, amount) for line, amount in amounts.items() if amount and line not in ENDS]
    title = f"The liability from {in_words(found.opening_date)} to {in_words(found.closing_date)}"
    caption = view.caption(f"Members: {view.run.dataset('annuity.members').label}.", money=True)
    drawn = waterfall_chart(
        title, amounts["opening"], steps, "{:,.0f}".format, view.money_axis, caption, IN_ORDER, wide=True
    )
    # A phone has no room for the amounts beside the bars. The table has them.
    unlabelled = TEMPLATE | {"data": {"waterfall": [{"texttemplate": " "}]}}
    return replace(drawn, narrow=drawn.narrow | {"template": unlabelled})


def by_assumption(view: View, found: YearEnd) -> Iterator[Block]:
    """Splits each line of new assumptions. There is nothing if none has changed."""
    totals, rows, sums = whole_lines(found), [], []
    for line in ASSUMPTIONS:
        if changes := [change for change in found.changes if change.line == line]:
            amounts = adding_up((change.amount for change in changes), totals[line])
            rows += [(change.label, amount) for change, amount in zip(changes, amounts, strict=True)]
            sums.append(len(rows))
            rows.append((f"{WORDS[line].label}, in all", totals[line]))
    if rows:
        frame = pd.DataFrame(rows, columns=["Assumption", amount_heading(view)])
        note = "They are changed in this order. Another order would split the same total differently."
        yield Statement("The new assumptions, one at a time", frame, {"": ",.0f"}, note, totals=sums)
