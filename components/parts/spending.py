"""Charts and tables of the spending and of the number of pensioners by year, for one scenario or several."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from engine.analysis.pensioners import (
    CHILDREN,
    NEAR_YEARS,
    NUMBER,
    PENSIONERS,
    SPENDING,
    SPOUSES,
    near_spending,
    recipients,
)
from engine.annuity.stage import LIABILITY, PORTFOLIO
from engine.methods.lifetable import SEXES
from engine.pipeline import Pipeline

from ..draw.blocks import Answer, Block, Button, Chart, Figure, Heading, Table
from ..draw.frame import SEX_COLOURS, Trace, chart
from ..view import View
from .figures import DASHES, bars, colour, line
from .liability import caption, omissions

CLOSED = (
    "Today's members and the pensions earned so far only. Nobody joins and nothing more is earned, so a fall in later "
    "years is no forecast that the fund will pay less."
)
COUNTED = "People are counted on each year's first day."
WITH_INCREASES = "Spending has its increases, and is not discounted."
SPLITS = {"recipients": "Who is paid", "sex": "Sex of the person paid", "status": "Status in the member file today"}
YEARS_ON = 10  # to the later year that a headline gives
KINDS = (PENSIONERS, SPOUSES, CHILDREN)


def years_shown(view: View) -> int | None:
    """Gives how many years the charts show, with None for all of them."""
    return None if view.parameter("horizon") == "all" else NEAR_YEARS


def _over_the_years(view: View, title: str, traces: list[Trace], axis: dict[str, Any], text: str, **more: Any) -> Chart:
    if years_shown(view):
        switch = Button("All years", {"set": {"view.horizon": "all"}})
    else:
        switch = Button(f"Next {NEAR_YEARS} years", {"set": {"view.horizon": None}})
    more = {"x": "Year", "switch": None if view.printing else switch} | more
    return chart(title, traces, y="", caption=text, yaxis=axis | {"rangemode": "tozero"}, **more)


def _axis(view: View, column: str, highest: float) -> dict[str, Any]:
    return view.money_axis(0, highest) if column == SPENDING else {"title": {"text": "People"}, "tickformat": ",~r"}


def stacked(view: View, title: str, column: str, split: str = "recipients", kind: str = "", **size: Any) -> Chart:
    """Charts the number or the spending in bars that are split by a column, for one kind of recipient or for all."""
    table = recipients(view.run).table
    if kind:
        table = table[table["recipients"] == kind]
    yearly = table.pivot_table(column, "year", split, "sum", sort=False).iloc[: years_shown(view)]
    order = KINDS if split == "recipients" else list(recipients(view.run).table[split].unique())
    traces = [
        bars(SEXES.get(name, name.capitalize()), yearly.index, yearly[name], SEX_COLOURS.get(name, colour(k)))
        for k, name in enumerate(order)
        if name in yearly
    ]
    note = CLOSED if column == SPENDING else f"{CLOSED} {COUNTED}"
    axis = _axis(view, column, yearly.sum(axis=1).max())
    if len(traces) == 1 and split != "recipients":  # one trace has no legend
        title = f"{title}: {traces[0]['name'].lower()}"
    return _over_the_years(view, title, traces, axis, caption(view, note), note=note, barmode="stack", **size)


def spending_chart(view: View, split: str = "recipients", **size: Any) -> Chart:
    return stacked(view, "Spending, year by year", SPENDING, split, **size)


def numbers_chart(view: View, **size: Any) -> Chart:
    return stacked(view, "People who draw a pension", NUMBER, **size)


def in_brief(view: View) -> Answer:
    """Says what is spent and on how many, in the first year and ten years on."""
    found, members = recipients(view.run), view.run.get(LIABILITY).members
    first, later = found.first_year, found.first_year + YEARS_ON
    now, then = (view.money(found.in_year(year, SPENDING)) for year in (first, later))
    people_now, people_then = (found.in_year(year, NUMBER) for year in (first, later))
    sentence = (
        f"Spending on the pensions of today's {members:,.0f} members is expected to be {now} in {first}, and "
        f"{view.money(near_spending(view.run))} over {NEAR_YEARS} years. {omissions(view, view.money)}"
    )
    label = f"Spending in {first}, incomplete" if view.run.get(PORTFOLIO).problems else f"Spending in {first}"
    if view.run.open_points:
        label = f"{label} (draft)"
    figures = [
        Figure(f"{label}: best estimate", now, f"In {later}: {then}, for today's members"),
        Figure("People who draw a pension", f"{people_now:,.0f}", f"In {later}: {people_then:,.0f}"),
    ]
    return Answer(sentence.strip(), figures)


def kinds_paid(*runs: Pipeline) -> list[str]:
    """Lists the kinds of recipient that any of these scenarios pays."""
    return [kind for kind in KINDS if any(recipients(run).yearly(NUMBER, kind).any() for run in runs)]


def _by_year(view: View, title: str) -> Table:
    found, kinds = recipients(view.run), kinds_paid(view.run)
    columns = {kind.capitalize(): found.yearly(NUMBER, kind) for kind in kinds}
    if len(kinds) > 1:
        columns |= {f"Spending on {kind}": found.yearly(SPENDING, kind) for kind in kinds}
    frame = pd.DataFrame(columns | {"All spending": found.yearly(SPENDING)}).iloc[: years_shown(view)]
    note = (
        f"{COUNTED} So the first row has those whom the member file shows as being paid, and its dependants are among "
        f"the surviving spouses. {WITH_INCREASES} {CLOSED}"
    )
    return Table(title, frame.rename_axis("Year").reset_index(), {"": ",.0f", "Year": "d"}, note)


def projection(view: View, table_title: str = "Pensioners and spending by year") -> Iterator[Block]:
    """The part of a page that shows one scenario's spending and numbers, split as the user chooses."""
    yield Heading("Pensioners and spending", "How many people draw a pension in each year, and what they are paid.")
    split = view.pick("split", "Split by", "How the bars are divided.", SPLITS)
    yield view.controls()
    yield spending_chart(view, split)
    if split == "recipients":
        yield numbers_chart(view)
    else:
        for kind in kinds_paid(view.run):
            yield stacked(view, f"Number of {kind}", NUMBER, split, kind)
    yield _by_year(view, table_title)


def compared(view: View, runs: Mapping[str, Pipeline], text: str) -> Iterator[Chart]:
    """Charts the spending and the numbers with a line for each scenario. `text` ends each caption."""
    subjects = [("Spending, year by year", SPENDING, None, WITH_INCREASES)]
    numbers = [(f"Number of {kind}", NUMBER, kind, COUNTED) for kind in kinds_paid(*runs.values()) if kind != CHILDREN]
    for title, column, kind, how in [*subjects, *numbers]:
        series = {name: recipients(run).yearly(column, kind).iloc[: years_shown(view)] for name, run in runs.items()}
        traces = [
            line(legend_name(name), yearly.index, yearly, colour(k), DASHES[k % 4])
            for k, (name, yearly) in enumerate(series.items())
        ]
        axis = _axis(view, column, max(yearly.max() for yearly in series.values()))
        yield _over_the_years(view, title, traces, axis, f"{CLOSED} {how} {text}", note=CLOSED, wide=kind is None)


def legend_name(name: str) -> str:
    """Shortens a scenario's name to fit a legend."""
    return name if len(name) <= 40 else f"{name[:26]}…{name[-12:]}"
