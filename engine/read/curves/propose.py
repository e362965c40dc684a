"""Finds the tables of a curve file: a line of terms, down a column or across a row, with rates beside it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ...scenario import SETTINGS
from ...scenario.reading import Rule
from ..cells import labels
from ..cells.numbers import distinct, is_number, values_of
from ..cells.tags import Tags
from ..cells.vocabulary import mentions, words
from ..files.sheet import UNCALCULATED, Sheet
from ..layout import SKIP, Column, Region, rows_named
from .terms import is_date, term

ROLES = {"term": "Term", "rate": "Rate", "date": "Date", "name": "Name of the curve"}
DOWN, ACROSS = "curve", "curve-across"
SEARCHED_COLUMNS, SEARCHED_ROWS, SAMPLED = 8, 40, 400
LATEST_START = 366  # in days, the longest first term; calendar years are beyond it
FACTORS = "it holds factors, not rates"
TOO_HIGH = "its percentages are beyond the range of interest rates"
_INTEREST = Tags(subject="interest")


@dataclass(frozen=True, order=True)
class _Fit:
    """How well a row or column would serve as the terms. The fields are in their order of weight."""

    named: bool = False
    regular: bool = False
    length: int = 0


def _values(cells: Array) -> Array:
    return distinct(cells, lambda cell: found.value if (found := term(cell)) else np.nan, float)


def longest_rise(terms: Array) -> Array:
    """Gives the positions of the longest run of rising terms."""
    return max(np.split(np.arange(len(terms)), np.flatnonzero(~(np.diff(terms) > 0)) + 1), key=len)


def _names_terms(cell: Any) -> bool:
    """Whether a header is that of terms. "One-year forward rate" and "10 years" are not."""
    said = set(mentions(cell, "curve"))
    of_rates = "rate" in said or mentions(cell, "curve_kind") or "%" in str(cell)
    return bool("term" in said or mentions(cell, "term_unit")) and not of_rates and term(cell) is None


def _fit(line: Array) -> _Fit:
    values = _values(line := line[:SAMPLED])
    run = max(longest_rise(values), longest_rise(-values), key=len)
    if len(run) < 2 or values[run].min() > LATEST_START or values[run].max() < 1:
        return _Fit()
    labelled = np.isinf(values_of(line[run], None)).mean() > 0.5
    before = labels.filled(line[: np.flatnonzero(~np.isnan(values))[0]])[-2:]
    in_whole_months = np.abs(values[run] * 12 - np.round(values[run] * 12)) < 0.05
    fit = _Fit(bool(labelled or any(map(_names_terms, before))), bool(in_whole_months.all()), len(run))
    # Rates rise too, as from one date to the next, but they hardly double as terms do.
    return fit if fit.named or fit.regular or values[run].max() >= 2 * values[run].min() else _Fit()


def _is_numeric(cells: Array) -> bool:
    """Whether most of the cells that are filled hold numbers, or formulas that would."""
    filled = np.array(labels.filled(cells[:SAMPLED]), object)
    return bool(distinct(filled, lambda cell: is_number(cell) or cell == UNCALCULATED, bool).sum() > len(filled) / 2)


def _holds_dates(cells: Array) -> bool:
    filled = np.array(labels.filled(cells[:SEARCHED_ROWS]), object)
    return bool(distinct(filled, is_date, bool).sum() > len(filled) / 2)


def marked_per_cent(sheet: Sheet, rows: Array, columns: Array | int) -> Array:
    """Marks the cells whose own sign or format says per cent, and whose values are therefore fractions."""
    signed = distinct(sheet.cells[rows, columns], lambda cell: "%" in str(cell), bool)
    return signed if sheet.percent is None else signed | sheet.percent[rows, columns]


def _why_no_curve(sheet: Sheet, rows: Array, j: int, header: str, rule: Rule) -> str:
    """Says why a column of numbers by term holds no interest rates, or gives ""."""
    values = values_of(sheet.cells[rows, j], None)
    known = np.isfinite(values)
    if not known.any() or "discount" in (*mentions(header, "curve_kind"), rule.entries.get("kind")):
        return ""
    said = mentions(header, "curve")
    # Discount factors start near 1, and are a curve. Shocks and weights are neither that nor rates.
    if "factor" in said and "rate" not in said and 0.15 < np.median(np.abs(values[known])) < 1.5 and values[0] < 0.85:
        return FACTORS
    too_high = marked_per_cent(sheet, rows, j) & known & (values > SETTINGS["annuity.yield_curve"].limits[1])
    return TOO_HIGH if too_high.any() and "per" not in rule.entries else ""


def _blocks(values: Array) -> list[Array]:
    """Splits a column's terms into tables. One starts where the terms begin again, or fall after other rows."""
    starts: list[int] = []
    rows = np.flatnonzero(~np.isnan(values))
    for k, row in enumerate(rows):
        falls_after_gap = row - rows[k - 1] > 1 and values[row] <= values[rows[k - 1]]
        if not starts or falls_after_gap or values[row] == values[rows[starts[-1]]]:
            starts.append(k)
    return [np.arange(block[0], block[-1] + 1) for block in np.split(rows, starts[1:]) if len(block) > 1]


def _keys(cells: Array, values: Array, others: list[int]) -> dict[int, str]:
    """Finds the columns of dates or names that tell apart the curves of a long table, in which terms repeat."""
    rows = np.flatnonzero(~np.isnan(values))
    most, keys = len(rows) / 2, {}
    for j in others:
        column = cells[rows, j]
        if len(set(column)) > most or len(labels.filled(column)) < len(rows):
            continue
        if _holds_dates(column):
            keys[j] = "date"
        elif len(set(column)) > 1 and not _is_numeric(column) and len(set(values[rows])) < len(rows):
            keys[j] = "name"
    return keys


def _header(cells: Array, above: range, numeric: list[int]) -> Array:
    """The first row that names most of the curves, or the last that names the only one."""
    named = [
        i for i in above if sum(not is_number(c) for c in set(labels.filled(cells[i, numeric]))) > len(numeric) / 2
    ]
    named = named or [i for i in above[-1:] if labels.filled(cells[i, numeric])]
    return np.array(named[:1] if len(numeric) > 1 else named[-1:], int)


def _region(form: str, header: Array, rows: Array, columns: dict[int, Column], texts: list[str], rule: Rule) -> Region:
    """Lays the reading's roles over those found."""
    ruled = {j: Column(role, texts[j], chosen=True) for j, role in rule.columns.items() if j < len(texts)}
    columns = dict(sorted((columns | ruled).items()))
    lacks = "" if any(column.role == "rate" for column in columns.values()) else "a column of rates"
    return Region(form, tuple(header.tolist()), rows, columns, _INTEREST, lacks)


def _texts(cells: Array) -> list[str]:
    return [" ".join(" ".join(map(str, labels.filled(column))).split()) for column in cells.T]


def _table_down(
    sheet: Sheet, rule: Rule, terms: int, span: range, rows: Array, top: int, keys: dict[int, str]
) -> Region:
    """The table in these rows and this `span` of columns. Its header is looked for from the row `top`."""
    cells = sheet.cells
    numeric = [j for j in span if j != terms and j not in keys and _is_numeric(cells[rows, j])]
    right = [j for j in numeric if j > terms]
    header = rows_named(sheet, rule, "header")
    header = _header(cells, range(top, rows[0]), right or numeric) if header is None else header
    texts = _texts(cells[header])
    columns = {j: Column(role, texts[j]) for j, role in {terms: "term", **keys}.items()}
    for j in numeric:
        named_rate = "rate" in mentions(texts[j], "curve") or mentions(texts[j], "curve_kind")
        if _names_terms(texts[j]) and len(numeric) > 1:
            why = "it gives the terms again"
        elif _holds_dates(cells[rows, j]):
            why = "it holds dates"
        elif j < terms and right and not named_rate:
            why = "it comes before the terms"
        elif not texts[j] and len(right or numeric) > 1:
            why = "it has no name"
        else:
            why = _why_no_curve(sheet, rows, j, texts[j], rule)
        columns[j] = Column(SKIP if why else "rate", texts[j], why=why)
    if rule.exclusive and {"term", "rate"} <= set(rule.columns.values()):
        columns = {j: replace(column, role=SKIP, why="you named other columns") for j, column in columns.items()}
    region = _region(DOWN, header, rows, columns, texts, rule)
    return replace(region, columns={j: column for j, column in region.columns.items() if j in span})


def _tables_down(sheet: Sheet, rule: Rule, terms: int, span: range) -> list[Region]:
    values = _values(sheet.cells[:, terms])
    if (found := np.flatnonzero(~np.isnan(values))).size and labels.year(sheet.cells[found[0], terms]):
        values[found[0]] = np.nan  # a calendar year in the header
    if (named := rows_named(sheet, rule, "rows")) is not None:
        values[np.setdiff1d(np.arange(len(values)), named)] = np.nan
    if (with_terms := np.flatnonzero(~np.isnan(values))).size < 2:
        return []
    keys = _keys(sheet.cells, values, [j for j in span if j != terms and j not in rule.columns])
    keys |= {j: role for j, role in rule.columns.items() if role in ("date", "name")}
    detected = [with_terms] if keys else _blocks(values)
    regions: list[Region] = []
    for rows in detected if named is None else [named]:
        region = _table_down(sheet, rule, terms, span, rows, regions[-1].rows[-1] + 1 if regions else 0, keys)
        regions.append(region)
    return regions


def _spans(sheet: Sheet, terms: int) -> list[tuple[int, range]]:
    """Tables side by side repeat the header of their terms. Gives each one's column of terms, and all its columns."""
    cells, width = sheet.cells, sheet.cells.shape[1]
    row = next((i for i, cell in enumerate(cells[:SEARCHED_ROWS, terms]) if _names_terms(cell)), None)
    if row is None:
        return [(terms, range(width))]
    starts = [j for j in range(width) if words(cells[row, j]) == words(cells[row, terms])]
    edges = [0, *starts[1:], width]
    return [(j, range(edges[k], edges[k + 1])) for k, j in enumerate(starts)]


def _table_across(sheet: Sheet, rule: Rule, header: int) -> list[Region]:
    cells = sheet.cells
    rates = np.flatnonzero(~np.isnan(_values(cells[header])))
    rows = rows_named(sheet, rule, "rows")
    rows = np.arange(header + 1, len(cells)) if rows is None else rows
    margin = range(rates[0])
    rows = np.array([i for i in rows if any(map(is_number, cells[i, rates]))], int)
    # The terms may stand twice, in months and in years, as the Bank of England gives them.
    rows = np.array([i for i in rows if i != header and not (i <= header + 2 and _fit(cells[i]).named)], int)
    if not len(rows):
        return []
    texts = _texts(cells[[header]])
    columns = {int(j): Column("rate", texts[j]) for j in range(rates[0], rates[-1] + 1) if texts[j]}
    for j in margin:
        if labels.filled(cells[rows, j]):
            columns[j] = Column("date" if _holds_dates(cells[rows, j]) else "name", texts[j])
    return [_region(ACROSS, np.array([header]), rows, columns, texts, rule)]


def propose(sheet: Sheet, rule: Rule) -> list[Region]:
    """Finds the tables of one sheet, around the row or column that serves best as the terms."""
    cells, (height, width) = sheet.cells, sheet.cells.shape
    if not cells.size:
        return []
    if ruled := [j for j, role in rule.columns.items() if role == "term" and j < width]:
        edges = [0, *sorted(ruled)[1:], width]
        spans = [(j, range(edges[k], edges[k + 1])) for k, j in enumerate(sorted(ruled))]
    else:
        named = rows_named(sheet, rule, "header")
        in_rows = {int(i): _fit(cells[i]) for i in (range(min(SEARCHED_ROWS, height - 1)) if named is None else named)}
        in_columns = {j: _fit(cells[:, j]) for j in range(min(SEARCHED_COLUMNS, width)) if j not in rule.columns}
        down = max(in_columns.values(), default=_Fit())
        across = max(in_rows.values(), default=_Fit())
        if across > down and (across.named or (across.regular and across.length > 2)):
            return _table_across(sheet, rule, max(in_rows, key=in_rows.__getitem__))
        if not down.length:
            return []
        spans = _spans(sheet, max(in_columns, key=in_columns.__getitem__))
    return [region for terms, span in spans for region in _tables_down(sheet, rule, terms, span)]
