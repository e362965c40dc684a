"""Writes one row's working as a sheet of live formulas. Only the terms, death rates and spot rates are numbers."""

import io
from typing import Any

from ..analysis.audit import Step, Working
from ..annuity.discount import instalments, spot_rates, towards_next_rate
from ..annuity.lives import BOTH, MEMBER, SURVIVOR
from ..methods.calendar import in_words, payment_years
from ..methods.lifetable import SEXES
from ..pipeline import Pipeline
from ..scenario import DEFAULT, SETTINGS
from ..stress.settings import StressSettings

OPTIONS = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}

HEADERS = (
    ("Years from now", "0"),
    ("Age", "0"),
    ("q", "0.000000"),
    ("Member alive", "0.000000"),
    ("Spouse's q", "0.000000"),
    ("Both alive", "0.000000"),
    ("Spouse alone", "0.000000"),
    ("Pension index", "0.0000"),
    ("Spot rate", "0.000%"),
    ("Discount", "0.000000"),
    ("Expected payments", "#,##0.00"),
    ("Present value", "#,##0.00"),
    ("Spouse's q, alone", "0.000000"),
)
DATE_HEADERS = ("Calendar year", "From", "To")
STEP_TERMS = (
    "Weight",
    "Age",
    "Spouse's age",
    "Starts in",
    "Guaranteed until",
    "Ends in",
    "Increase",
    "Increase before",
    "Share of pension",
)
FIRST_STEP_ROW = 13
NOTE = (
    "Blue cells are inputs, and the rest are formulas. A row stands between whole ages and terms, so its value is a "
    "weighted sum of the blocks below. Deaths fall evenly within each year. A year is called by the calendar year that "
    "holds most of it."
)


class _Page:
    def __init__(self, book: Any) -> None:
        self.sheet = book.add_worksheet("Working")
        self.bold = book.add_format({"bold": True})
        self.header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EAF0F4", "align": "right"})
        self.formulas = [book.add_format({"num_format": spec}) for _, spec in HEADERS]
        self.inputs = [book.add_format({"num_format": spec, "font_color": "#0B57D0"}) for _, spec in HEADERS]
        self.given = book.add_format({"font_color": "#0B57D0"})
        self.date = book.add_format({"num_format": "d mmm yyyy"})
        self.total = book.add_format({"bold": True, "num_format": "#,##0.00"})


def _year_formulas(r: int, terms: int, first: int, s: str, share: str, towards: str) -> dict[str, str]:
    """Give the formula in each column for the year in row `r`, in a block whose terms and first year are in the rows
    given. `s`, `share` and `towards` are the cells with each instalment's time, share and part of the next rate."""
    start, guaranteed, end, increase, before, part = (f"${letter}${terms}" for letter in "DEFGHI")
    started = f"INDEX(D${first}:D{r},MIN($D${terms},A{r})+1)"
    own = f"(A{r}<{guaranteed})*{started}+(A{r}>={guaranteed})*D{r}*(1-{s}*C{r})"
    alone = f"G{r}*(1-{s}*M{r})+F{r}*{s}*C{r}*(1-{s}*E{r})"
    chance = f"$B$6*({own})+$B$7*F{r}*(1-{s}*C{r})*(1-{s}*E{r})+$B$8*({alone})"
    paid = f"{share}*(1+{increase})^({s}*$B$9)*({chance})"
    later = {
        "A": f"A{r - 1}+1",
        "D": f"D{r - 1}*(1-C{r - 1})",
        "F": f"F{r - 1}*(1-C{r - 1})*(1-E{r - 1})",
        "G": f"G{r - 1}*(1-M{r - 1})+F{r - 1}*C{r - 1}*(1-E{r - 1})",
    }
    return (later if r > first else {}) | {
        "B": f"$B${terms}+A{r}",
        "H": f"(A{r}>={start})*(A{r}<{end})*(1+{before})^{start}*(1+{increase})^(A{r}-{start})",
        "J": f"1/(1+I{r})^A{r}",
        "K": f"{part}*H{r}*SUMPRODUCT({paid})",
        "L": f"{part}*H{r}*SUMPRODUCT({paid}/(1+I{r}+{towards}*(I{r + 1}-I{r}))^(A{r}+{s}))",
    }


def _write_step(page: _Page, run: Pipeline, step: Step, top: int, s: str, share: str, towards: str) -> int:
    """Write one block from row `top`, as Excel numbers them, and return the row of its sum."""
    sheet, first = page.sheet, top + 3
    sheet.write_row(f"A{top}", STEP_TERMS, page.header)
    given = (step.weight, step.age, step.spouse_age, step.start, step.guaranteed, step.end, step.increase)
    sheet.write_row(f"A{top + 1}", (*given, step.increase_before, step.part.share), page.given)
    if step.part.name:
        sheet.write_string(f"J{top + 1}", step.part.name, page.bold)
    sheet.write_row(f"A{top + 2}", [*(name for name, _ in HEADERS), *DATE_HEADERS], page.header)
    for r, period in enumerate(payment_years(run.terms.date, len(step.years)), first):
        sheet.write_number(f"N{r}", period.year)
        sheet.write_row(f"O{r}", (period.first, period.last), page.date)
    for t, values in enumerate(step.years.to_numpy().tolist()):
        formulas = _year_formulas(first + t, top + 1, first, s, share, towards)
        for j, (letter, value) in enumerate(zip("ABCDEFGHIJKLM", (t, *values), strict=True)):
            if letter in formulas:
                sheet.write_formula(f"{letter}{first + t}", f"={formulas[letter]}", page.formulas[j], value)
            else:
                sheet.write_number(f"{letter}{first + t}", value, page.inputs[j])
    last = first + len(step.years)
    sheet.write_number(
        f"I{last}", float(spot_rates(run.terms, step.years.index.to_numpy()[-1:] + 1)[0]), page.inputs[8]
    )
    sheet.write_formula(f"L{last}", f"=SUM(L{first}:L{last - 1})", page.formulas[-2], float(step.years["value"].sum()))
    return last


def _write_best_estimate(page: _Page, run: Pipeline, value: float) -> None:
    """Write, under a stressed value, what the row is worth without the stress, and beside it what the stress is."""
    changed = [key for key in StressSettings.keys().values() if run.given.get(key) != DEFAULT.get(key)]
    stress = "; ".join(f"{SETTINGS[key].label}: {SETTINGS[key].show(run.given.get(key))}" for key in changed)
    page.sheet.write_string("C4", f"The death rates below are stressed ({stress}).")
    page.sheet.write_string("A5", "Best estimate, without the stress", page.bold)
    page.sheet.write_number("B5", value, page.total)


def working_sheet(run: Pipeline, working: Working) -> bytes:
    """Return a workbook whose formulas arrive at the value of one row of the member file."""
    import xlsxwriter

    stream, (times, shares) = io.BytesIO(), instalments(run.terms)
    with xlsxwriter.Workbook(stream, OPTIONS) as book:
        page = _Page(book)
        sheet, edge = page.sheet, "BCDEFGHIJKLM"[len(times) - 1]
        sheet.set_column(0, 0, 36)
        sheet.set_column(1, len(HEADERS) + len(DATE_HEADERS), 17)
        title = f"{working.place}, row {working.row}: {working.status}, on the table for {SEXES[working.sex].lower()}"
        sheet.write_string("A1", f"{title}, at {in_words(run.terms.date)}", page.bold)
        sheet.write_string("A2", NOTE)
        sheet.write_string("A3", " ".join(f"Take care: {notice.text}" for notice in run.notices if notice.serious))
        inputs = {
            "A year, while the member lives": [working.amounts[MEMBER]],
            "A year, while both live": [working.amounts[BOTH]],
            "A year, to a surviving spouse": [working.amounts[SURVIVOR]],
            "Rises within the year (1 or 0)": [int(run.terms.increases == "continuous")],
            "When in the year it is paid": times.tolist(),
            "The share paid then": shares.tolist(),
        }
        when, share = f"$B$10:${edge}$10", f"$B$11:${edge}$11"
        towards = when  # on a straight line, the rate moves with the time
        if run.terms.curve_between == "steps":
            inputs["At the next year's rate (1 or 0)"] = towards_next_rate(run.terms).tolist()
            towards = f"$B$12:${edge}$12"
        for r, (label, values) in enumerate(inputs.items(), 6):
            sheet.write_string(f"A{r}", label)
            sheet.write_row(f"B{r}", values, page.given)
        top, sums = FIRST_STEP_ROW, list[str]()
        for step in working.steps:
            last = _write_step(page, run, step, top, when, share, towards)
            top, sums = last + 2, [*sums, f"A{top + 1}*L{last}"]
        sheet.write_string("A4", "Value" if working.best_estimate is None else "Value, stressed", page.bold)
        sheet.write_formula("B4", "=" + "+".join(sums), page.total, working.value)
        if working.best_estimate is not None:
            _write_best_estimate(page, run, working.best_estimate)
    return stream.getvalue()
