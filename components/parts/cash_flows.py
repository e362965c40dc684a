"""The expected payments by status and section, as an insurer asks for them, and the rate that a premium implies."""

from collections.abc import Callable, Iterator

import pandas as pd

from engine.analysis.cash_flows import CashFlows, Payments, cash_flows
from engine.analysis.compare import is_stressed
from engine.analysis.doubts import FIGURES
from engine.errors import LongviewError
from engine.methods.calendar import in_words
from engine.methods.lifetable import Array
from engine.notices import ranked
from engine.read.dataset import simulated_mark
from engine.scenario.amounts import checked_amount

from ..draw.blocks import (
    Answer,
    Block,
    Button,
    Buttons,
    Figure,
    Heading,
    NewPage,
    Notices,
    Problem,
    Table,
    Text,
    cell_text,
)
from ..draw.statement import Statement
from ..view import View
from . import marks, stamps

ALL, NO_SECTION = "All", "No section"
WHOSE = "A spouse's later pension counts with the member's group."
YEARS = (
    "Each year is called by the calendar year that holds most of it. A payment in arrears that falls due as the year "
    "ends counts in it."
)
NO_STRESS = "These are best estimates. The scenario's stress is not in them."
FORMATS = {"": ",.0f", "Duration, years": ".1f", "Equivalent rate": ".2%"}


def _has_sections(flows: CashFlows) -> bool:
    return bool((flows.groups["section"] != "").any())


def _groups(flows: CashFlows) -> Statement:
    def row(status: str, section: str, count: float, payments: Payments) -> dict[str, object]:
        return {
            "Status": status,
            "Section": section,
            "Members": count,
            "First year's payments": payments.by_year[0],
            "All payments": payments.by_year.sum(),
            "Liability": payments.value,
            "Duration, years": payments.duration,
            "Equivalent rate": payments.equivalent_rate,
        }

    rows = [
        row(status.capitalize(), section or NO_SECTION, count, payments)
        for (status, section, payments), count in zip(flows.by_group(), flows.groups["count"], strict=True)
    ]
    frame = pd.DataFrame([*rows, row(ALL, "", flows.groups["count"].sum(), flows.of())])
    if not _has_sections(flows):
        frame = frame.drop(columns="Section")
    note = (
        f"{WHOSE} The equivalent rate is the one rate of interest that gives the same liability. Each amount is "
        "rounded on its own."
    )
    return Statement("Cash flows by group, best estimate", frame, FORMATS, note, totals=[len(rows)])


def _choice(view: View, flows: CashFlows, column: str, label: Callable[[str], str]) -> str | None:
    """Offers the statuses or the sections, and gives None for all. In the link, one follows a colon, so that no
    section's name can be taken for "all"."""
    values = sorted(set(flows.groups[column]))
    if len(values) < 2:
        return None
    options = {"all": ALL} | {f":{value}": label(value) for value in values}
    chosen = view.pick(f"quoted-{column}", column.capitalize(), "Whom the premium is for.", options)
    return None if chosen == "all" else chosen[1:]


def _implied(view: View, payments: Payments, members: float, premium: float) -> Answer:
    rate = payments.implied_rate(premium)
    shown, above = cell_text(rate, ".2%"), cell_text(premium / payments.value - 1, "+.1%")
    return Answer(
        f"A premium of {view.exact_money(premium)} is what this group's expected payments are worth at {shown} a year.",
        [
            Figure("Interest that the premium implies", shown, f"The premium is {above} against the liability"),
            Figure(
                "The group's liability", view.exact_money(payments.value), f"Best estimate. Members: {members:,.0f}"
            ),
            Figure("Its equivalent rate", cell_text(payments.equivalent_rate, ".2%"), "Gives the same liability"),
        ],
    )


def _premium(view: View, flows: CashFlows) -> Iterator[Block]:
    status = _choice(view, flows, "status", str.capitalize)
    section = _choice(view, flows, "section", lambda name: name or NO_SECTION)
    typed = view.text("premium", "Premium", "An insurer's price for this group, at the valuation date.", "45 million")
    yield view.controls()
    chosen = flows.chosen(status, section)
    if not chosen.any():
        yield Problem(LongviewError("Nobody has this status in this section. Choose another group."))
        return
    if not typed.strip():
        yield Text("Type a premium to see the rate of interest that it implies.")
        return
    try:
        premium = checked_amount(typed) or 0.0
    except ValueError as error:
        yield Problem(LongviewError(f"The premium cannot be read. {error}"))
        return
    try:
        yield _implied(view, flows.of(status, section), flows.groups["count"][chosen].sum(), premium)
    except LongviewError as error:
        yield Problem(error)
        return
    yield Text(
        "The rate rests on this valuation's mortality and increases. The insurer's expenses, its margin and its own "
        "view of mortality are all in it."
    )


def offer(view: View) -> Iterator[Block]:
    """The part of a page that offers the cash flows, and takes a premium."""
    flows = cash_flows(view.run)
    yield Heading("Cash flows for an insurer", "The expected payments of each year, by status and section.")
    if is_stressed(view.run):
        yield Text(NO_STRESS, strong=True)
    yield Buttons(
        [
            Button("Cash flows (Excel)", download="cash-flows.xlsx"),
            Button("Cash flows (CSV)", download="cash-flows.csv"),
        ]
    )
    yield _groups(flows)
    yield from _premium(view, flows)


def _by_year(flows: CashFlows, title: str, note: str, amounts: Callable[[Payments], Array]) -> Table:
    """Sets the groups side by side."""
    columns = {}
    for status, section, payments in flows.by_group():
        parts = [status.capitalize(), section or NO_SECTION] if _has_sections(flows) else [status.capitalize()]
        columns[": ".join(parts) if section else ", ".join(parts)] = amounts(payments)
    frame = flows.years.set_axis(["Year", "From", "To"], axis=1)
    frame = pd.concat([frame, pd.DataFrame(columns | {ALL: amounts(flows.of())})], axis=1)
    return Table(title, frame, {"": ",.0f", "Year": "d"}, note)


def for_excel(view: View) -> Iterator[Block]:
    """The cash flows as a document, with the basis that an insurer needs to read them."""
    flows, run = cash_flows(view.run), view.best.run
    yield marks.cover(view, f"Expected payments from {in_words(run.terms.date)}, best estimate")
    yield Heading("Groups")
    if is_stressed(view.run):
        yield Text(NO_STRESS, strong=True)
    yield Notices(ranked(marks.doubts(view)))
    yield marks.basis(run)
    yield _groups(flows)
    yield NewPage()
    note = f"With increases, and not discounted. {WHOSE} {YEARS}"
    yield _by_year(flows, "Payments", note, lambda payments: payments.by_year)
    yield NewPage()
    note = "At the valuation date, on the valuation's interest. They add up to the liability."
    yield _by_year(flows, "Present values", note, lambda payments: payments.value_by_year)


def for_csv(view: View) -> pd.DataFrame:
    """A row for each group and year. A CSV file has no cover, so its last column carries the marks."""
    marked = {
        "best estimate": True,
        "draft": view.run.open_points,
        "signed": stamps.is_signed(view),
        "simulated": simulated_mark(view.run.datasets),
        "with warnings": view.best.run.doubts(*FIGURES),
    }
    table = cash_flows(view.run).table()
    return table.assign(basis=" / ".join(mark for mark, applies in marked.items() if applies))
