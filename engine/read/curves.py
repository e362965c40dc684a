"""Yield curves: a column of terms in years, and one or more columns of spot rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import LongviewError, counted
from ..methods.lifetable import Array
from ..notices import Notice
from ..scenario import SETTINGS
from ..scenario.reading import Rule
from .asking import Asker, uncalculated
from .cells import labels
from .cells.numbers import distinct, is_number, number, values_of
from .cells.tags import Tags, header_tags
from .files.sheet import UNCALCULATED, Sheet, letters
from .layout import SKIP, Column, Kind, Region, rows_named

ROLES = {"term": "Term in years", "rate": "Spot rate"}
SEARCHED_COLUMNS, LONGEST_TERM = 5, 150
PLAINLY_PER_CENT = 0.3  # the highest rate that a scenario takes


@dataclass(frozen=True)
class Curve:
    """A yield curve as read from a file: spot rates as fractions, by term in whole years."""

    rates: dict[int, float]
    notices: tuple[Notice, ...]


def _term(cell: Any) -> float:
    """From 10, "10Y" or "10 years"."""
    if (value := number(cell, "," if "," in str(cell) else ".")) == np.inf and (label := labels.age(cell)):
        value = label[0]
    return value if 0 <= value <= LONGEST_TERM else np.nan


def _rising_run(cells: Array) -> Array:
    """The positions of the longest run of rising terms."""
    terms = distinct(cells, _term, float)
    runs = np.split(np.arange(len(terms)), np.flatnonzero(~(np.diff(terms) > 0)) + 1)
    return max(runs, key=len) if len(terms) else np.empty(0, int)


def _propose(sheet: Sheet, rule: Rule) -> list[Region]:
    ruled, cells = rule.columns, sheet.cells
    candidates = [j for j, role in ruled.items() if role == "term" and j < cells.shape[1]] or range(
        min(SEARCHED_COLUMNS, cells.shape[1])
    )
    term = max(candidates, key=lambda j: len(_rising_run(cells[:, j])))
    rows = rows_named(sheet, rule, "rows")
    rows = _rising_run(cells[:, term]) if rows is None else rows
    if len(rows) < 2:
        return []
    numeric = [j for j in range(term + 1, cells.shape[1]) if distinct(cells[rows, j], is_number, bool).mean() > 0.5]
    header = rows_named(sheet, rule, "header")
    if header is None:  # the first row that names most of the curves
        named = [
            i
            for i in range(rows[0])
            if sum(not is_number(c) for c in set(labels.filled(cells[i, numeric]))) > len(numeric) / 2
        ]
        header = np.array(named[:1] if len(numeric) > 1 else named[-1:], int)
    texts = [" ".join(" ".join(map(str, labels.filled(column))).split()) for column in cells[header].T]
    roles = {term: "term"} | {j: "rate" if texts[j] or len(numeric) == 1 else SKIP for j in numeric}
    columns = {
        j: Column(role, texts[j], why="it has no name", chosen=j in ruled)
        for j, role in (roles | ruled).items()
        if j < len(texts)
    }
    lacks = "" if any(column.role == "rate" for column in columns.values()) else "a column of rates"
    return [
        Region("curve", tuple(header.tolist()), rows, dict(sorted(columns.items())), Tags(subject="interest"), lacks)
    ]


CURVE_FILE = Kind("annuity.curve_file", "annuity.curve_reading", ROLES, _propose, ("per",))


def _chosen(asker: Asker) -> tuple[str, Sheet, Region, int]:
    tables, curves = asker.tables(), {}
    for sheet, region in tables:
        for j in region.all("rate"):
            name = region.columns[j].header or f"column {letters(j)}"
            curves[f"{name}, {sheet.name or sheet.file}" if len(tables) > 1 else name] = sheet, region, j
    file = asker.book.files[0]
    if not curves:
        raise LongviewError(
            f"{file} has no column of rising terms with rates beside it. Say which columns they are in the reading.",
            CURVE_FILE.reading_key,
        )
    name = asker.rule(file).entries.get("basis", next(iter(curves)) if len(curves) == 1 else "")
    if name not in curves:
        raise asker.question(
            f"{file} holds {len(curves)} yield curves. Which is meant?",
            file,
            {curve: {"basis": curve} for curve in curves},
        )
    return name, *curves[name]


def read_curve(asker: Asker) -> Curve:
    """Reads the one curve that the file holds or the reading chooses, and interpolates it to whole years."""
    name, sheet, region, j = _chosen(asker)
    cells = sheet.cells[region.rows, j]
    terms, rates = distinct(sheet.cells[region.rows, region.all("term")[0]], _term, float), values_of(cells, None)
    for k in np.flatnonzero(np.isinf(rates) | np.isnan(terms))[:1]:
        at = sheet.place(region.rows[k], j)
        raise (
            uncalculated(at)
            if cells[k] == UNCALCULATED
            else LongviewError(f"{at} is not a rate beside a term in years. Correct it.")
        )
    terms, rates = terms[~np.isnan(rates)], rates[~np.isnan(rates)]
    own_unit = "%" in str(cells[0]) or (sheet.percent is not None and sheet.percent[region.rows[0], j])
    stated = None if own_unit else header_tags(region.columns[j].header).per
    per = int(
        asker.rule(sheet).entries.get("per")
        or stated
        or (100 if np.abs(rates).max(initial=0) > PLAINLY_PER_CENT else 1)
    )
    low, high = SETTINGS["annuity.yield_curve"].limits
    if not len(rates) or not ((low <= rates / per) & (rates / per <= high)).all() or (np.diff(terms) <= 0).any():
        raise LongviewError(
            f"{sheet.title}, column {letters(j)} is not a curve of rates from {low:.0%} to {high:.0%} by rising "
            "terms. Choose another column or unit.",
            CURVE_FILE.reading_key,
        )
    years = np.unique([np.floor(terms), np.ceil(terms)])  # a scenario's terms are whole years
    curve = dict(zip(years.astype(int).tolist(), np.interp(years, terms, rates / per).round(12).tolist(), strict=True))
    shown = ", ".join(
        f"{curve[term]:.3%} at {counted(term, 'year')}"
        for term in dict.fromkeys([min(curve), *({10} & set(curve)), max(curve)])
    )
    asker.note("curve-read", f"{sheet.file}: the yield curve “{name}” is {shown}.")
    return Curve(curve, tuple(asker.notices))
