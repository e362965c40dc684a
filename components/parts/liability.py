"""The liability's headline and charts, which the overview, the steps and the board paper share."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from engine.analysis.audit import omitted
from engine.analysis.compare import Measure, is_stressed, liability_value, pension_age, price, sensitivities
from engine.analysis.pensioners import NEAR_YEARS, near_spending
from engine.annuity.stage import LIABILITY, PORTFOLIO
from engine.errors import counted
from engine.methods import calendar
from engine.methods.lifetable import SEXES

from ..draw.blocks import Block, Chart, Figure, Notices
from ..draw.frame import SEX_COLOURS, Trace, chart
from ..view import View
from . import funding
from .figures import Axis, bars, changes_chart, titled


def caption(view: View, note: str = "") -> str:
    return view.caption(f"{note} Members: {view.run.dataset('annuity.members').label}.".strip(), money=True)


def omissions(view: View, write: Callable[[float], str]) -> str:
    rows = omitted(view.run)
    in_all = counted(rows.bad + rows.by_user, "row")
    if rows.bad and rows.by_user:
        return (
            f"This leaves out {in_all}: {rows.bad:,} that cannot be valued, and {rows.by_user:,} by the user's choice, "
            f"with pensions of {write(rows.pensions)} a year."
        )
    if rows.by_user:
        return f"This leaves out {in_all} by the user's choice, with pensions of {write(rows.pensions)} a year."
    return f"This leaves out {in_all} that cannot be valued." if rows.bad else ""


def in_words(view: View, write: Callable[[float], str]) -> str:
    """Says what the pensions are worth, with the best estimate before any stressed value."""
    members = view.run.get(LIABILITY).members
    best = write(liability_value(view.best.run))
    if is_stressed(view.run):
        text = (
            f"the pensions of {members:,.0f} members are worth {best} on the best estimate, and "
            f"{write(liability_value(view.run))} under the stress."
        )
    else:
        text = f"the pensions of {members:,.0f} members are worth {best}."
    return f"{text} {omissions(view, write)}".strip()


def name(view: View) -> str:
    label = "Liability, incomplete" if view.run.get(PORTFOLIO).problems else "Liability"
    return f"{label} (draft)" if view.run.open_points else label


def headline(view: View, write: Callable[[float], str]) -> Figure:
    return view.figure(name(view), liability_value, write, "", "What all expected payments are worth today")


def _bars_by_sex(frame: pd.DataFrame, x: str, y: str) -> list[Trace]:
    return [
        bars(SEXES[str(sex)], rows[x], rows[y], SEX_COLOURS[str(sex)]) for sex, rows in frame.groupby("sex", sort=False)
    ]


def payments_chart(view: View, x: str = "Year", **size: Any) -> Chart:
    payments, note = view.run.get(LIABILITY).payments, "By the member's sex, with spouses' pensions."
    if (view.run.terms.date.month, view.run.terms.date.day) != (1, 1):
        year, first, last = payments[["year", "first_day", "last_day"]].iloc[0]
        note += f" The year {year} runs from {calendar.in_words(first)} to {calendar.in_words(last)}."
    return chart(
        "Expected payments, year by year",
        _bars_by_sex(payments, "year", "payments"),
        x,
        "",
        caption(view, note),
        note=note,
        barmode="stack",
        yaxis=view.money_axis(0, payments.groupby("year")["payments"].sum().max()),
        **size,
    )


def age_chart(view: View, **size: Any) -> Chart:
    bands = view.run.get(LIABILITY).by_band()
    return chart(
        "Liability by age",
        _bars_by_sex(bands, "band", "value"),
        "Age",
        "",
        caption(view),
        xaxis={
            "type": "category",
            "tickfont": {"size": 10},
            "categoryarray": list(bands.sort_values("first")["band"].unique()),
        },
        yaxis=view.money_axis(0, bands["value"].max()),
        **size,
    )


def what_could_move_spending(view: View, **size: Any) -> Iterator[Block]:
    """Charts how far each what-if moves the best estimate of the next years' spending. Interest does not."""
    view, note = view.best, "Each change is from the best estimate, for today's members only."
    base, (moves, _) = near_spending(view.run), sensitivities(view.run, near_spending)
    if moves := {name: move for name, move in moves.items() if abs(move) > 1e-9 * base}:
        title = f"What could move the spending over {NEAR_YEARS} years"
        yield changes_chart(title, moves, base, view.money_axis, caption(view, note), note=note, **size)


def what_could_move_it(view: View, **size: Any) -> Iterator[Block]:
    """Charts how far each what-if moves the best estimate of the liability or, without members, of a pension's
    price."""
    view, note = view.best, "Each change is from the best estimate."
    run = view.run
    measure: Measure = liability_value
    axis: Axis = view.money_axis
    if run.liability:
        what, text = "the liability", caption(view, note)
    else:
        sex, age = run.table.sexes[0], pension_age(run)
        what, text = f"the price at {age}, {SEXES[sex].lower()}", view.caption(note, money=True)
        measure, axis = partial(price, sex=sex, age=age), titled("For each 1 a year")
    moves, doubts = sensitivities(run, measure)
    yield changes_chart(f"What could move {what}", moves, measure(run), axis, text, note=note, **size)
    yield from funding.under_sensitivities(view, moves)
    yield Notices(doubts)
