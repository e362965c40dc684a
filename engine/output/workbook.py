"""Writes the Excel workbook, with numbers as numbers, formats and frozen headers. Text is never taken for a formula."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.audit import member_values, reconciliation
from ..analysis.bases import credit, subject
from ..analysis.compare import assumptions, best_estimate, expectancy, pension_age, price
from ..annuity.stage import PORTFOLIO
from ..fit.stage import FIT
from ..methods.calendar import in_words
from ..methods.lifetable import SEXES, inclusive
from ..pipeline import Pipeline
from ..read.dataset import simulated_mark
from ..read.files.sheet import letters
from ..version import __version__
from . import tables

RATE, YEARS, FACTOR, MONEY = "0.000000", "0.00", "0.0000", "#,##0"
HEADER = {"bold": True, "bg_color": "#EAF0F4"}
MOST_MEMBERS = 200_000  # beyond this the sheet takes minutes to write, and members.csv serves
WHOLE = ("year", "age", "age or year")


@dataclass(frozen=True)
class Sheet:
    """A sheet holds one table of results. `about` describes it in the list of contents."""

    name: str
    about: str
    frame: pd.DataFrame
    number_format: str = "General"
    frozen_columns: int = 0


def _generational(run: Pipeline, sex: str) -> pd.DataFrame:
    """Tabulate q by age and birth year, for everyone who reaches the table's ages from the valuation year to the last
    shown."""
    table = run.table
    born = inclusive(run.valuation_year - table.limit, max(run.to_year, run.valuation_year) - table.ages[0])
    rows = born + table.ages[:, None] - table.years[0]
    q = np.where(rows >= 0, table.q(sex)[np.maximum(rows, 0), np.arange(len(table.ages))[:, None]], np.nan)
    return pd.DataFrame(q, pd.Index(table.ages, name="age \\ birth year"), born).reset_index()


def _members(run: Pipeline) -> pd.DataFrame:
    if len(values := member_values(run)) <= MOST_MEMBERS:
        return values
    return pd.DataFrame({"note": [f"There are over {MOST_MEMBERS:,} rows. Their values are in members.csv."]})


def _headlines(run: Pipeline) -> Iterator[tuple[str, float, str]]:
    """Give the name, value and number format of each figure in the summary."""
    age = pension_age(run)
    if run.liability:
        yield "Liability, incomplete" if run.get(PORTFOLIO).problems else "Liability", run.liability.value, MONEY
        yield "Mean time to payment (duration), years", run.liability.duration, YEARS
        yield "Members", run.liability.members, MONEY
    for sex in run.table.sexes:
        yield f"{SEXES[sex]}: life expectancy at {age} (cohort), years", expectancy(run, sex, age, "cohort"), YEARS
        yield f"{SEXES[sex]}: price of 1 a year at {age}", price(run, sex, age), FACTOR


def _comparison(runs: Mapping[str, Pipeline]) -> Sheet:
    figures = {name: {label: value for label, value, _ in _headlines(run)} for name, run in runs.items()}
    rows = [("Results", label, *values) for label, *values in pd.DataFrame(figures).itertuples()]
    frame = pd.DataFrame(
        [*rows, *assumptions(list(runs.values()), differing=True)], columns=["Section", "Assumption", *runs]
    )
    return Sheet("Comparison", "The scenarios side by side, and the assumptions that differ", frame, "#,##0.00", 2)


def _sheets(run: Pipeline, compared: Mapping[str, Pipeline]) -> Iterator[Sheet]:
    about = [
        ("About", "Scenario", run.scenario.name or "Unnamed"),
        ("About", "Longview version", __version__),
        *(("About", "Data credit", dataset.credit) for dataset in run.datasets),
    ]
    warnings = [("Warnings", "Warning" if notice.serious else "Note", notice.text) for notice in run.notices]
    frame = pd.DataFrame([*about, *assumptions([run]), *warnings], columns=["section", "assumption", "value"])
    yield Sheet("Assumptions", "The basis: every assumption that has an effect", frame)
    if len(compared) > 1:
        yield _comparison(compared)
    if run.liability:
        yield Sheet("Members", "The value of each row of the member file", _members(run), "#,##0.00")
        frame = run.liability.by_status.fillna({"section": ""}).astype({"section": str})
        yield Sheet("By status", "The liability by status and section", frame, "#,##0.0")
        frame = reconciliation(run).set_axis(["line", "rows", "pensions a year"], axis=1)
        yield Sheet("Reconciliation", "From the rows of the member file to those that are valued", frame, MONEY)
        yield Sheet("Liability", "The liability by sex and age", run.liability.by_age, MONEY)
        yield Sheet("Cash flows", "Expected payments by year, and their present value", run.liability.payments, MONEY)
    else:
        yield Sheet("Cash flows", "Expected payments of a pension of 1 a year", tables.unit_payments(run), FACTOR)
    rows = [(notice.code, notice.serious, notice.stage, notice.text) for notice in run.notices]
    frame = pd.DataFrame(rows, columns=["code", "serious", "stage", "text"]).astype({"serious": bool})
    yield Sheet("Notices", "Every warning and note", frame)
    frame = pd.DataFrame({"age": run.table.ages, **run.annuities})
    yield Sheet("Annuity factors", "The price of 1 a year at each age", frame, FACTOR, 1)
    yield Sheet("Life expectancy", "By sex, year and age", tables.life_expectancy(run), YEARS)
    for sex in run.table.sexes:
        who, period = SEXES[sex].lower(), run.table.q(sex)[: len(run.shown_years)].T
        frame = pd.DataFrame(period, pd.Index(run.table.ages, name="age \\ year"), run.shown_years).reset_index()
        yield Sheet(
            f"Generational q, {who}", "The chance of dying, by age and year of birth", _generational(run, sex), RATE, 1
        )
        yield Sheet(f"Period q, {who}", "The chance of dying, by age and calendar year", frame, RATE, 1)
    yield Sheet("Rates", "The same rates as one long table", tables.rates(run), RATE)
    if run.rests_on(FIT):
        yield Sheet("Observed", "The mortality data, as it was used", tables.observed(run), RATE)
        yield Sheet("Parameters", "The model's fitted and forecast parameters", tables.parameters(run), RATE)


def _cell(value: object, **style: object) -> dict[str, Any]:
    return {"value": value, "format": style}


def _summary(run: Pipeline, sheets: Sequence[Sheet]) -> tuple[pd.DataFrame, str, Any]:
    fund, best = run.given.fund, best_estimate(run)
    columns = {"Best estimate": best} if best is run else {"Best estimate": best, "Stressed": run}
    facts = {
        "Scenario": run.given.name,
        "Valuation date": in_words(run.terms.date),
        "Currency": fund.currency,
        "Mortality": credit(run),
    }
    warnings = [notice.text for notice in run.notices if notice.serious]
    if mark := simulated_mark(run.datasets):
        warnings.insert(0, mark)
    rows: list[list[dict[str, Any]]] = [
        [_cell(fund.name or run.given.name or subject(run), bold=True, font_size=16)],
        *([_cell(name), _cell(text)] for name, text in facts.items() if text),
        [],
        [_cell("Results", **HEADER), *(_cell(title, **HEADER, align_horizontal="right") for title in columns)],
    ]
    for figures in zip(*map(_headlines, columns.values()), strict=True):
        name, _, number_format = figures[0]
        rows.append([_cell(name), *(_cell(value, num_format=number_format) for _, value, _ in figures)])
    heights = {0: 26} | {i: 15 * (1 + len(text) // 58) for i, text in enumerate(warnings, len(rows) + 2)}
    if warnings:
        rows += [
            [],
            [_cell("Take care", **HEADER)],
            *([_cell(text, font_color="#8C1D18", wrap_text=True)] for text in warnings),
        ]
    rows += [[], [_cell("Contents", **HEADER)]]
    links = [(f"A{i}", f"internal:'{sheet.name}'!A1", sheet.name) for i, sheet in enumerate(sheets, len(rows) + 1)]
    cells = {f"{'ABC'[j]}{i}": cell for i, row in enumerate(rows, 1) for j, cell in enumerate(row)}
    cells |= {f"B{i}": _cell(sheet.about) for i, sheet in enumerate(sheets, len(rows) + 1)}
    options = {
        "header": False,
        "cells": cells,
        "hyperlinks": links,
        "column_widths": {0: 62, 1: 20, 2: 20},
        "row_heights": heights,
        "freeze_panes": (1, 0),
    }
    return pd.DataFrame(), "Summary", options


def _laid_out(sheet: Sheet) -> tuple[pd.DataFrame, str, Any]:
    """Prepare a sheet for writing.

    Its headers go cell by cell, so that a year stays a number and a name is no pattern for formats.
    """
    frame, widths, formats, headers = sheet.frame, {}, {}, {}
    for j, (name, column) in enumerate(frame.items()):
        is_text = column.dtype.kind not in "fiub"
        longest = max(map(len, map(str, column.unique())), default=0) if is_text else 0
        widths[j] = min(max(len(str(name)), longest, 12) + 2, 110)
        headers[f"{letters(j)}1"] = _cell(name, **HEADER)
        if column.dtype.kind not in "iub" and name not in WHOLE:
            formats[str(j)] = {"num_format": sheet.number_format}
    options = {
        "cells": headers,
        "column_widths": widths,
        "column_formats": formats,
        "freeze_panes": (1, sheet.frozen_columns),
    }
    return frame.set_axis([str(j) for j in widths], axis=1), sheet.name, options


def workbook(run: Pipeline, compared: Mapping[str, Pipeline] | None = None) -> bytes:
    """Return the workbook of a run. `compared` are the scenarios to set side by side, by name."""
    import xlsxturbo

    sheets, stream = list(_sheets(run, compared or {})), io.BytesIO()
    xlsxturbo.dfs_to_xlsx([_summary(run, sheets), *map(_laid_out, sheets)], stream)
    return stream.getvalue()
