"""The parts of the Liabilities page that an auditor checks."""

from collections.abc import Iterator

import pandas as pd

from engine.analysis.audit import Step, Working, reconciliation, status_totals, working
from engine.analysis.compare import is_stressed
from engine.annuity.stage import PORTFOLIO
from engine.errors import LongviewError
from engine.methods.calendar import payment_years
from engine.methods.lifetable import SEXES

from ..draw.blocks import Block, Button, Buttons, Heading, Table, Text
from ..view import View
from .basis import stress_in_words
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
    }
    if is_stressed(view.run):
        columns["Best estimate"] = status_totals(view.best.run, by_section=True)["liability"]
        columns["Liability, stressed"] = frame["liability"]
    else:
        columns["Liability"] = frame["liability"]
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


def _value_in_words(view: View, found: Working) -> str:
    row = f"Row {found.row} ({found.status}, on the table for {SEXES[found.sex].lower()})"
    if found.best_estimate is None:
        sentences = [f"{row} is worth {found.value:,.2f}."]
    else:
        sentences = [
            f"{row} is worth {found.value:,.2f} under the stress ({stress_in_words(view.run)}). Its best estimate is "
            f"{found.best_estimate:,.2f}."
        ]
    parts = {step.part for step in found.steps}
    if len(parts) > 1:
        sentences.append(f"That is the sum of {len(parts)} parts, each with its own increase.")
    if len(found.steps) > len(parts):
        sentences.append(
            f"It stands between whole ages or terms, so it is a weighted sum of {len(found.steps)} workings."
        )
    return " ".join(sentences)


def _by_part(found: Working) -> Table:
    pension = found.amounts["member"] + found.amounts["both"]
    rows = []
    for part in dict.fromkeys(step.part for step in found.steps):
        steps = [step for step in found.steps if step.part == part]
        value = sum(step.weight * step.years["value"].sum() for step in steps)
        rows.append((part.name, part.share * pension, steps[0].increase, value))
    worth = "Value" if found.best_estimate is None else "Value, stressed"
    frame = pd.DataFrame(rows, columns=["Part", "Pension a year", "Yearly increase", worth])
    return Table(f"The parts of row {found.row}", frame, {"": ",.2f", "Yearly increase": ".2%"})


def _step_label(number: int, step: Step) -> str:
    if step.part.name:
        return f"{number}: {step.part.name}, age {step.age}, weight {step.weight:.4f}"
    return f"{number}: age {step.age}, weight {step.weight:.4f}"


def _year_by_year(view: View, found: Working, step: Step) -> Table:
    couple = found.amounts["survivor"] or found.amounts["both"]
    shown = {name: column for name, column in WORKING_COLUMNS.items() if couple or name != "widowed"}
    frame = step.years[list(shown)].set_axis([label for label, _ in shown.values()], axis=1)
    years = payment_years(view.run.terms.date, len(frame))
    frame.insert(0, "Year", [period.year for period in years])
    for position, (label, end) in enumerate((("From", "first"), ("To", "last")), 1):
        frame.insert(position, label, [f"{getattr(period, end):%d %b %Y}".lstrip("0") for period in years])
    total = step.years["value"].sum()
    if found.best_estimate is None:
        title = f"Year by year from age {step.age}: {total:,.2f}"
    else:
        title = f"Year by year from age {step.age}, stressed: {total:,.2f}"
    notes = [
        "Chances and discount are at the start of each year. Its present value discounts each instalment from its own "
        "day. A year is called by the calendar year that holds most of it."
    ]
    if step.part.name:
        notes.insert(0, f"This is the part “{step.part.name}”, whose yearly increase is {step.increase:.2%}.")
    return Table(title, frame, {"Year": "d", **dict(shown.values())}, " ".join(notes))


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
    yield Text(_value_in_words(view, found), strong=True)
    yield Buttons([Button("Download this working, with live Excel formulas", download="working.xlsx", primary=True)])
    if found.steps[0].part.name:
        yield _by_part(found)
    options = {str(k): _step_label(k + 1, step) for k, step in enumerate(found.steps)}
    step = found.steps[int(view.pick("step", "Working", "Which of them to show.", options))]
    yield view.controls()
    yield _year_by_year(view, found, step)
