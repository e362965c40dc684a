"""The parts of the Liabilities page that an auditor checks."""

from collections.abc import Iterator

import pandas as pd

from engine.analysis.audit import reconciliation, status_totals, working
from engine.annuity.stage import PORTFOLIO
from engine.errors import LongviewError
from engine.methods.lifetable import SEXES

from ..draw.blocks import Block, Button, Buttons, Heading, Table, Text
from ..view import View
from .rows import rows_to_check

LISTED = 200
WORKING_COLUMNS = {
    "age": ("Age", "d"),
    "q": ("q", ".6f"),
    "alive": ("Member alive", ".4f"),
    "widowed": ("Spouse alone", ".4f"),
    "growth": ("Pension index", ".4f"),
    "payments": ("Expected payments", ",.2f"),
    "discount": ("Discount", ".4f"),
    "value": ("Present value", ",.2f"),
}


def _by_status(view: View) -> Table:
    frame = status_totals(view.run, by_section=True)
    sections = frame["section"].notna().any()
    columns = {
        "Status": frame["status"].str.capitalize(),
        **({"Section": frame["section"].fillna("")} if sections else {}),
        "Members": frame["count"],
        "Mean age": frame["mean_age"],
        "Pensions a year": frame["pensions"],
        "Liability": frame["liability"],
    }
    return Table(
        "By status and section" if sections else "By status",
        pd.DataFrame(columns),
        {"": ",.0f", "Mean age": ".1f"},
        wide=False,
    )


def file_to_valuation(view: View, wide: bool) -> Table:
    """Shows where the file's rows and their pensions went, in whole amounts, so that it ties to the file's total."""
    note = "Compare the yearly payroll with what the fund pays."
    formats = {"Rows": ",d", "Pensions a year": ",.0f"}
    return Table("From the file to the valuation", reconciliation(view.run), formats, note, wide=wide)


def reconciled(view: View) -> Iterator[Block]:
    yield file_to_valuation(view, wide=False)
    yield _by_status(view)
    if not view.printing:
        yield from rows_to_check(view)
    elif problems := view.run.get(PORTFOLIO).problems:
        rows = [
            (problem.place, problem.row, problem.text[0].upper() + problem.text[1:]) for problem in problems[:LISTED]
        ]
        yield Table(
            f"The first {LISTED} rows that cannot be valued"
            if len(problems) > LISTED
            else "Rows that cannot be valued",
            pd.DataFrame(rows, columns=["File", "Row", "Problem"]),
            {"Row": "d"},
        )


def one_row(view: View) -> Iterator[Block]:
    """Shows the working for one row, but only when it is asked for, since it gives away one person's age and
    pension."""
    yield Heading("Check a row", "Every row has a value of its own, and they add up to the liability.")
    yield Buttons([Button("Download each row's value", download="members.csv")])
    if not view.parameter("row"):
        first = {"view.row": str(view.first_member_row()[1])}
        yield Buttons([Button("Show the working for one row", {"set": first})])
        return
    place, row = view.member_row()
    yield view.controls()
    try:
        found = working(view.run, place, row)
    except LongviewError as error:
        yield Text(error.message)
        return
    text = f"Row {row} ({found.status}, on the table for {SEXES[found.sex].lower()}) is worth {found.value:,.2f}."
    if len(found.steps) > 1:
        text += f" It stands between whole ages or terms, so it is a weighted sum of {len(found.steps)} workings."
    yield Text(text, strong=True)
    yield Buttons([Button("Download this working, with live Excel formulas", download="working.xlsx", primary=True)])
    options = {str(k): f"{k + 1}: age {step.age}, weight {step.weight:.4f}" for k, step in enumerate(found.steps)}
    step = found.steps[int(view.pick("step", "Working", "Which of them to show.", options))]
    yield view.controls()
    couple = found.amounts["survivor"] or found.amounts["both"]
    shown = {name: column for name, column in WORKING_COLUMNS.items() if couple or name != "widowed"}
    frame = step.years[list(shown)].set_axis([label for label, _ in shown.values()], axis=1)
    frame.insert(0, "Year", view.run.valuation_year + frame.index)
    yield Table(
        f"Year by year from age {step.age}: {step.years['value'].sum():,.2f}",
        frame,
        {"Year": "d", **dict(shown.values())},
        "Chances and discount are at the start of each year. Its present value discounts each instalment from its "
        "own day.",
    )
