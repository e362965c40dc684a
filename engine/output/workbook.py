"""Writes the Excel workbook, with numbers as numbers, formats and frozen headers. Text is never taken for a formula."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.bases import credit, subject
from ..analysis.compare import (
    assumptions,
    best_estimate,
    expectancy,
    is_stressed,
    pension_age,
    price,
    valued_expectancy,
)
from ..analysis.funding import funding
from ..annuity.stage import PORTFOLIO
from ..errors import Busy, LongviewError, counted
from ..fit.stage import FIT
from ..methods.calendar import in_words
from ..methods.lifetable import SEXES
from ..notices import Notice, ranked
from ..pipeline import Pipeline
from ..read.dataset import simulated_mark
from ..read.files.sheet import letters
from ..version import __version__
from ..year_end.analysis import year_end
from ..year_end.results import YearEnd
from . import tables
from .result_sheets import (
    FACTOR,
    MONEY,
    RATE,
    YEARS,
    Sheet,
    compared_recipients,
    table_sheets,
    valuation_sheets,
    year_end_sheets,
)
from .stressed import stress_of

SHARE, DATE = "0.0%", "yyyy-mm-dd"
STRESSED = '@", stressed"'  # Excel shows this after a header, while a program still finds the column by its name
WARNING = "#8C1D18"
HEADER = {"bold": True, "bg_color": "#EAF0F4"}
WHOLE = ("year", "age", "age or year")
DATES = ("first_day", "last_day")
LINE = 58  # characters in the summary's first column


def _headlines(run: Pipeline) -> Iterator[tuple[str, float, str]]:
    """Give the name, value and number format of each figure in the summary."""
    age = pension_age(run)
    if run.liability:
        yield "Liability, incomplete" if run.get(PORTFOLIO).problems else "Liability", run.liability.value, MONEY
        yield "Mean time to payment (duration), years", run.liability.duration, YEARS
        yield "Members", run.liability.members, MONEY
    if funded := funding(run):
        yield "Assets", funded.assets, MONEY
        yield "Surplus (a deficit if negative)", funded.surplus, MONEY
        yield "Funding ratio", np.nan if funded.ratio is None else funded.ratio, SHARE
    for sex in run.table.sexes:
        yield f"{SEXES[sex]}: life expectancy at {age} (cohort), years", expectancy(run, sex, age, "cohort"), YEARS
        yield f"{SEXES[sex]}: price of 1 a year at {age}", price(run, sex, age), FACTOR


def _comparison(runs: Mapping[str, Pipeline]) -> Sheet:
    figures = {name: {label: value for label, value, _ in _headlines(run)} for name, run in runs.items()}
    if any(run.terms.basis == "period" for run in runs.values()):  # a static table leaves the cohort's figure as it was
        for name, run in runs.items():
            age = pension_age(run)
            for sex in run.table.sexes:
                label = f"{SEXES[sex]}: life expectancy at {age} as valued, years"
                figures[name][label] = valued_expectancy(run, sex, age)
    rows = [("Results", label, *values) for label, *values in pd.DataFrame(figures).itertuples()]
    if any(map(is_stressed, runs.values())):
        rows.append(
            ("Results", "These are", *("Stressed" if is_stressed(run) else "Best estimates" for run in runs.values()))
        )
    frame = pd.DataFrame(
        [*rows, *assumptions(list(runs.values()), differing=True)], columns=["Section", "Assumption", *runs]
    )
    return Sheet("Comparison", "The scenarios side by side, and the assumptions that differ", frame, "#,##0.00", 2)


def _year_end(run: Pipeline) -> tuple[YearEnd | None, str]:
    """Give the analysis of the year if there is an opening valuation, or else the reason why it is refused."""
    if not run.given.year_end.opening:
        return None, ""
    try:
        return year_end(run), ""
    except Busy:
        raise
    except LongviewError as error:
        return None, f"The sheets of the year end are left out. {error.message}"


def _notices(run: Pipeline, year: YearEnd | None) -> Sequence[Notice]:
    return ranked([*run.notices, *year.notices]) if year else run.notices


def _sheets(run: Pipeline, compared: Mapping[str, Pipeline], year: YearEnd | None) -> Iterator[Sheet]:
    about = [
        ("About", "Scenario", run.scenario.name or "Unnamed"),
        ("About", "Longview version", __version__),
        *(("About", "Data credit", dataset.credit) for dataset in run.datasets),
    ]
    notices = _notices(run, year)
    warnings = [("Warnings", "Warning" if notice.serious else "Note", notice.text) for notice in notices]
    frame = pd.DataFrame([*about, *assumptions([run]), *warnings], columns=["section", "assumption", "value"])
    yield Sheet("Assumptions", "The basis: every assumption that has an effect", frame)
    if len(compared) > 1:
        yield _comparison(compared)
    yield from valuation_sheets(run)
    if len(compared) > 1:
        yield from compared_recipients(compared)
    if year:
        yield from year_end_sheets(year)
    rows = [(notice.code, notice.serious, notice.stage, notice.text) for notice in notices]
    frame = pd.DataFrame(rows, columns=["code", "serious", "stage", "text"]).astype({"serious": bool})
    yield Sheet("Notices", "Every warning and note", frame)
    yield from table_sheets(run)
    if run.rests_on(FIT):
        yield Sheet("Observed", "The mortality data, as it was used", tables.observed(run), RATE)
        yield Sheet("Parameters", "The model's fitted and forecast parameters", tables.parameters(run), RATE)


def _cell(value: object, **style: object) -> dict[str, Any]:
    return {"value": value, "format": style}


def _stamps(run: Pipeline, signed: str) -> list[dict[str, Any]]:
    """The lines under the summary's title, which say whether the valuation is a draft and who signed it."""
    stamps = [_cell(signed, bold=True, wrap_text=True)] if signed else []
    if run.open_points:
        text = f"DRAFT, with {counted(len(run.open_points), 'open point')}. Do not rely on its figures."
        stamps.append(_cell(text, bold=True, font_color=WARNING, wrap_text=True))
    return stamps


def _height(cell: Mapping[str, Any]) -> int:
    """Excel does not fit a row to wrapped text as it opens a file."""
    return 15 * (1 + len(cell["value"]) // LINE)


def _summary(
    run: Pipeline, sheets: Sequence[Sheet], signed: str, doubts: Sequence[str]
) -> tuple[pd.DataFrame, str, Any]:
    fund, best = run.given.fund, best_estimate(run)
    columns = {"Best estimate": best} if best is run else {"Best estimate": best, "Stressed": run}
    facts = {
        "Scenario": run.given.name,
        "Valuation date": in_words(run.terms.date),
        "Currency": fund.currency,
        "Mortality": credit(run),
        "Stress": stress_of(run).capitalize(),
        "Author": fund.author,
    }
    warnings = [text for text in (simulated_mark(run.datasets), *doubts) if text]
    rows: list[list[dict[str, Any]]] = [
        [_cell(fund.name or run.given.name or subject(run), bold=True, font_size=16)],
        *([stamp] for stamp in _stamps(run, signed)),
        *([_cell(name), _cell(text)] for name, text in facts.items() if text),
        [],
        [_cell("Results", **HEADER), *(_cell(title, **HEADER, align_horizontal="right") for title in columns)],
    ]
    for figures in zip(*map(_headlines, columns.values()), strict=True):
        name, _, number_format = figures[0]
        rows.append([_cell(name), *(_cell(value, num_format=number_format) for _, value, _ in figures)])
    if fund.remarks:
        rows += [
            [],
            [_cell("Remarks", **HEADER)],
            *([_cell(line, wrap_text=True)] for line in fund.remarks.splitlines()),
        ]
    if warnings:
        rows += [
            [],
            [_cell("Take care", **HEADER)],
            *([_cell(text, font_color=WARNING, wrap_text=True)] for text in warnings),
        ]
    heights = {0: 26} | {i: _height(row[0]) for i, row in enumerate(rows) if row and "wrap_text" in row[0]["format"]}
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
        if name in sheet.stressed:
            headers[f"{letters(j)}1"] = _cell(name, **HEADER, num_format=STRESSED, font_color=WARNING)
            longest = len(f"{name}{STRESSED}")
        else:
            headers[f"{letters(j)}1"] = _cell(name, **HEADER)
        widths[j] = min(max(len(str(name)), longest, 12) + 2, 110)
        if name in DATES:
            formats[str(j)] = {"num_format": DATE}
        elif column.dtype.kind not in "iub" and name not in WHOLE:
            formats[str(j)] = {"num_format": sheet.number_format}
    options = {
        "cells": headers,
        "column_widths": widths,
        "column_formats": formats,
        "freeze_panes": (1, sheet.frozen_columns),
    }
    return frame.set_axis([str(j) for j in widths], axis=1), sheet.name, options


def workbook(run: Pipeline, compared: Mapping[str, Pipeline] | None = None, signed: str = "") -> bytes:
    """Return the workbook of a run. `compared` are the scenarios to set side by side, by name.

    `signed` is a line for the summary that says who signed the valuation.
    """
    import xlsxturbo

    year, refusal = _year_end(run)
    doubts = [*(notice.text for notice in _notices(run, year) if notice.serious), refusal]
    sheets, stream = list(_sheets(run, compared or {}, year)), io.BytesIO()
    xlsxturbo.dfs_to_xlsx([_summary(run, sheets, signed, doubts), *map(_laid_out, sheets)], stream)
    return stream.getvalue()
