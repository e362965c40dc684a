"""The Excel workbook: numbers as numbers, with formats and frozen headers. Text is never taken for a formula."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analysis.audit import member_values
from ..analysis.compare import assumptions
from ..fit.stage import FIT
from ..methods.lifetable import SEXES, inclusive
from ..pipeline import Pipeline
from ..version import __version__
from . import tables

RATE, YEARS, FACTOR, MONEY = "0.000000", "0.00", "0.0000", "#,##0"
OPTIONS = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
MOST_MEMBERS = 200_000  # beyond this the sheet takes minutes to write, and members.csv serves
WHOLE = ("year", "age", "age or year")


@dataclass(frozen=True)
class Sheet:
    name: str
    frame: pd.DataFrame
    number_format: str = "General"
    frozen_columns: int = 0
    opens_first: bool = False


def _generational(run: Pipeline, sex: str) -> pd.DataFrame:
    """q by age and birth year, for everyone who reaches the table's ages from the valuation year to the last shown."""
    table = run.table
    born = inclusive(run.valuation_year - table.limit, max(run.to_year, run.valuation_year) - table.ages[0])
    rows = born + table.ages[:, None] - table.years[0]
    q = np.where(rows >= 0, table.q(sex)[np.maximum(rows, 0), np.arange(len(table.ages))[:, None]], np.nan)
    return pd.DataFrame(q, pd.Index(table.ages, name="age \\ birth year"), born).reset_index()


def _members(run: Pipeline) -> pd.DataFrame:
    if len(values := member_values(run)) <= MOST_MEMBERS:
        return values
    return pd.DataFrame({"note": [f"There are over {MOST_MEMBERS:,} rows. Their values are in members.csv."]})


def _sheets(run: Pipeline) -> Iterator[Sheet]:
    about = [
        ("About", "Scenario", run.scenario.name or "Unnamed"),
        ("About", "Longview version", __version__),
        *(("About", "Data credit", dataset.credit) for dataset in run.datasets),
    ]
    warnings = [("Warnings", "Warning" if notice.serious else "Note", notice.text) for notice in run.notices]
    yield Sheet(
        "Assumptions",
        pd.DataFrame([*about, *assumptions([run]), *warnings], columns=["section", "assumption", "value"]),
    )
    rows = [(each.code, each.serious, each.stage, each.text) for each in run.notices]
    frame = pd.DataFrame(rows, columns=["code", "serious", "stage", "text"]).astype({"serious": bool})
    yield Sheet("Notices", frame, opens_first=bool(frame["serious"].any()))
    yield Sheet("Annuity factors", pd.DataFrame({"age": run.table.ages, **run.annuities}), FACTOR, 1)
    if run.liability:
        yield Sheet("Liability", run.liability.by_age, MONEY)
        yield Sheet("Cash flows", run.liability.payments, MONEY)
        yield Sheet("By status", run.liability.by_status.fillna({"section": ""}).astype({"section": str}), "#,##0.0")
        yield Sheet("Members", _members(run), "#,##0.00")
    else:
        yield Sheet("Cash flows", tables.unit_payments(run), FACTOR)
    yield Sheet("Life expectancy", tables.life_expectancy(run), YEARS)
    for sex in run.table.sexes:
        period = run.table.q(sex)[: len(run.shown_years)].T
        frame = pd.DataFrame(period, pd.Index(run.table.ages, name="age \\ year"), run.shown_years).reset_index()
        yield Sheet(f"Generational q, {SEXES[sex].lower()}", _generational(run, sex), RATE, 1)
        yield Sheet(f"Period q, {SEXES[sex].lower()}", frame, RATE, 1)
    yield Sheet("Rates", tables.rates(run), RATE)
    if run.rests_on(FIT):
        yield Sheet("Observed", tables.observed(run), RATE)
        yield Sheet("Parameters", tables.parameters(run), RATE)


def workbook(run: Pipeline) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, OPTIONS) as book:
        header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EAF0F4"})
        for sheet in _sheets(run):
            page, number = book.add_worksheet(sheet.name), book.add_format({"num_format": sheet.number_format})
            page.freeze_panes(1, sheet.frozen_columns)
            if sheet.opens_first:
                page.activate()
            for j, (name, column) in enumerate(sheet.frame.items()):
                page.write(0, j, name, header)
                values, style = column.tolist(), number if column.dtype.kind == "f" and name not in WHOLE else None
                text = column.dtype.kind not in "fiub"
                width = max(len(str(name)), max(map(len, values), default=0) if text else 0, 12)
                page.set_column(j, j, min(width + 2, 110))
                write = page.write_string if text else page.write_boolean if column.dtype == bool else page.write_number
                for i, value in enumerate(values, 1):
                    if value == value:  # NaN stays an empty cell
                        write(i, j, value, style)
    return stream.getvalue()
