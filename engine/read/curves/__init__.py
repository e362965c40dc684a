"""Yield curves: from a file's terms and rates, however they are quoted, to yearly spot rates.

`propose` finds the tables, `series` lists their curves and `choice` picks one. Its `quotes` are then converted under
the `conventions` that the file states, or that are assumed or asked for.
"""

import datetime
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...errors import LongviewError, counted
from ...methods.calendar import in_words
from ...notices import Notice
from ...scenario import SETTINGS
from ...scenario.reading import Rule
from ..asking import Asker
from ..files.sheet import Sheet
from ..layout import NO_TABLE, Kind, Region
from ..workbook_traps import check_cells_in_use
from .choice import chosen_series
from .conventions import LABELS, Description, settle_conventions
from .propose import ROLES, longest_rise, propose
from .quotes import LONGEST_TERM, Conventions, Quotes, quotes_of, sample_figure
from .series import Series, all_series, date_stated

COVER_ROWS, COVER_COLUMNS = 60, 20
CONVERTED = {
    "forward": "These are yearly spot rates, worked out from its forward rates.",
    "par": "These are yearly spot rates, worked out from its par yields.",
    "discount": "These are yearly spot rates, worked out from its discount factors.",
    "segments": "Each rate holds from its term to the next.",
}


@dataclass(frozen=True)
class Curve:
    """A yield curve as read from a file: yearly spot rates as fractions, by term in whole years.

    `between` is the `annuity.curve_between` that its kind calls for, and `date` the day that the file gives for it.
    """

    rates: dict[int, float]
    notices: tuple[Notice, ...]
    between: str = "linear"
    date: datetime.date | None = None


def _in_order(quotes: Quotes) -> Quotes:
    """The longest run of quotes whose terms rise."""
    return quotes.take(longest_rise(quotes.terms))


def _found(sheet: Sheet, region: Region, rule: Rule) -> dict[str, str]:
    """What the reading's inputs show as detected: the conventions of the table's curves, where they agree."""
    seen: dict[str, set[str]] = {entry: set() for entry in LABELS}
    for series in {series.name: series for series in all_series([(sheet, region)])}.values():
        with suppress(LongviewError):  # it is refused if it is chosen
            curve = Description(series, _in_order(quotes_of(series)), [], rule)
            likeliest = curve.likeliest({})
            for entry, labels in LABELS.items():
                weighed = curve.weigh(entry, likeliest)
                is_open = weighed.said not in weighed.plausible and (weighed.said or len(weighed.plausible) > 1)
                seen[entry].add("Not clear" if is_open else labels.get(weighed.likeliest, "From the header"))
            if curve.quotes.fractions.all():
                seen["per"] = seen["per"] - {LABELS["per"]["1"]} | {"From the cells"}
    found = {entry: ways.pop() if len(ways) == 1 else "Differs by curve" for entry, ways in seen.items() if ways}
    return found | ({"date": "From a column"} if region.all("date") else {})


def _propose(sheet: Sheet, rule: Rule) -> list[Region]:
    regions = propose(sheet, rule)
    return [region if region.lacks else replace(region, found=_found(sheet, region, rule)) for region in regions]


CURVE_FILE = Kind("annuity.curve_file", "annuity.curve_reading", ROLES, _propose, (*LABELS, "date"))


def _cover(asker: Asker, file: str) -> list[str]:
    """The text of a workbook's sheets that hold no table, where its notes stand."""
    sheets = [sheet for sheet, layout in asker.sheets(file) if layout.left_out == NO_TABLE]
    cells = (cell for sheet in sheets for cell in sheet.cells[:COVER_ROWS, :COVER_COLUMNS].ravel())
    return list(dict.fromkeys(cell for cell in cells if isinstance(cell, str) and " " in cell))


def _rising_quotes(asker: Asker, series: Series) -> Quotes:
    """Reads the curve's cells, and asks about a rate whose term is missing or out of order."""
    quotes, sheet = quotes_of(series), series.sheet
    if len((kept := _in_order(quotes)).cells) == len(quotes.cells) and not np.isnan(kept.terms).any():
        return quotes
    fault = quotes.cells[np.argmin(np.diff(quotes.terms, prepend=-1) > 0)]
    rows, columns = series.terms
    message = f"{sheet.place(rows[fault], columns[fault])} is not a term that is longer than the one before it."
    first, last = sheet.rows[rows[[kept.cells.min(), kept.cells.max()]]]
    if len(kept.cells) < 2 or last - first >= sheet.rows[rows[-1]] - sheet.rows[rows[0]]:  # no part would do
        raise LongviewError(f"{message} Correct it.")
    options = {f"Use rows {first}–{last} alone": {"rows": f"{first}-{last}"}}
    question = asker.question(f"{message} Correct it, or use a part of the table.", sheet, options)
    asker.guess("reading-guessed", question, f"Rows {first}–{last} alone were used.")
    return kept


def _no_curve(curve: Description, conventions: Conventions) -> LongviewError:
    series, years = curve.series, curve.quotes.years(conventions["terms"])
    if years[0] > LONGEST_TERM:
        return LongviewError(
            f"{series.sheet.place(series.terms[0][0], series.terms[1][0])} is a term of {years[0]:,.0f} years, and "
            f"the longest can be {LONGEST_TERM}. Correct it, or say in the reading that the terms are in months."
        )
    if conventions["kind"] == "segments" and (years % 1).any():
        return LongviewError(f"{series.place}: segments must start at whole years. Correct them, or the curve's kind.")
    low, high = SETTINGS["annuity.yield_curve"].limits
    return LongviewError(
        f"{series.place} does not give spot rates from {low:.0%} to {high:.0%} by rising terms. Choose another "
        "curve, kind or unit in the reading."
    )


def _sentences(series: Series, rates: dict[int, float], conventions: Conventions) -> Iterable[str]:
    """Says which curve was read."""
    ends = dict.fromkeys([min(rates), *({10} & set(rates)), max(rates)])
    terms = list(rates)[:6] if conventions["kind"] == "segments" else ends
    shown = ", ".join(f"{rates[term]:.3%} at {counted(term, 'year')}" for term in terms)
    if series.name == series.sheet.file:
        yield f"{series.sheet.file}: the yield curve is {shown}."
    else:
        yield f"{series.sheet.file}: the yield curve “{series.name}” is {shown}."
    if conventions["kind"] in CONVERTED:
        yield CONVERTED[conventions["kind"]]
    elif conventions["compounding"] != "yearly":
        yield "These are the yearly rates that its compounding gives."
    if date := date_stated(series):
        yield f"Its date is {in_words(date)}."


def read_curve(asker: Asker) -> Curve:
    """Reads the one curve that the file holds or the reading chooses, as yearly spot rates at whole years."""
    covers = {file: _cover(asker, file) for file in asker.book.files}

    def described(series: Series, quotes: Quotes) -> Description:
        return Description(series, quotes, covers[series.sheet.file], asker.rule(series.sheet))

    def figure(series: Series) -> str:
        try:
            return sample_figure(described(series, _in_order(quotes_of(series))).rates({}))
        except LongviewError:  # it is refused if it is chosen
            return ""

    series = chosen_series(asker, figure)
    rows, columns = (np.union1d(*pair) for pair in zip(series.terms, series.rates, strict=True))
    check_cells_in_use(asker, series.sheet, rows, columns.tolist())
    curve = described(series, _rising_quotes(asker, series))
    conventions = settle_conventions(asker, curve)
    if not (rates := curve.rates(conventions)):
        raise _no_curve(curve, conventions)
    asker.note("curve-read", " ".join(_sentences(series, rates, conventions)))
    between = "steps" if conventions["kind"] == "segments" else "linear"
    return Curve(rates, tuple(asker.notices), between, date_stated(series))
