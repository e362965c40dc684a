"""A curve's numbers as the file quotes them, and the spot rates that they give under a set of conventions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import LongviewError, counted
from ...methods import interest
from ...methods.lifetable import Array
from ...scenario import SETTINGS
from ..asking import uncalculated
from ..cells.numbers import values_of
from ..files.sheet import UNCALCULATED
from .propose import marked_per_cent
from .series import Series
from .terms import IN_A_YEAR, term

LONGEST_TERM = 150
PER_YEAR = {"yearly": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12, "continuous": np.inf}
Conventions = Mapping[str, str]  # the reading's entries `kind`, `terms`, `per` and `compounding`


@dataclass(frozen=True)
class Quotes:
    """The terms and values of one curve, without the cells that are empty.

    `cells` are their positions in the series. A term is NaN where its cell is no term. `in_years` and `fractions` mark
    the terms and the values that carry their own unit. The terms are `ranges` if most are written like 5-19.
    """

    cells: Array
    terms: Array
    values: Array
    in_years: Array
    fractions: Array
    ranges: bool

    def take(self, positions: Array) -> "Quotes":
        """Keeps some of the quotes, in the order given."""
        arrays = ("cells", "terms", "values", "in_years", "fractions")
        return replace(self, **{name: getattr(self, name)[positions] for name in arrays})

    def years(self, unit: str) -> Array:
        """Gives the terms in years, where those without a unit are in this one."""
        years = np.where(self.in_years, self.terms, self.terms / IN_A_YEAR[unit])
        return np.where(np.abs(years - years.round()) < 1e-5, years.round(), years)  # a sheet's sums of twelfths

    def divided(self, per: str) -> Array:
        """Gives the values as fractions. If only some carry their own unit, `per` is that of the others."""
        return np.where(self.fractions & ~self.fractions.all(), self.values, self.values / int(per))


def quotes_of(series: Series) -> Quotes:
    """Reads a curve's cells, and refuses one that stands beside a term and is no number."""
    sheet, (rows, columns) = series.sheet, series.rates
    cells = sheet.cells[rows, columns]
    values, terms = values_of(cells, None), [term(cell) for cell in sheet.cells[series.terms]]
    for k in np.flatnonzero(np.isinf(values)):
        if cells[k] == UNCALCULATED:
            raise uncalculated(sheet.place(rows[k], columns[k]))
        if terms[k]:
            raise LongviewError(f"{sheet.place(rows[k], columns[k])} is not a rate. Correct it, or leave it empty.")
    quotes = Quotes(
        np.arange(len(cells)),
        np.array([found.value if found else np.nan for found in terms], float),
        values,
        np.array([bool(found and found.in_years) for found in terms]),
        marked_per_cent(sheet, rows, columns),
        sum(bool(found and found.is_range) for found in terms) > len(terms) / 2,
    ).take(np.flatnonzero(np.isfinite(values)))
    if not len(quotes.cells):
        raise LongviewError(f"{series.place} holds no rates. Choose another curve in the reading.")
    # Labels such as 10Y may be sorted as text. Bare numbers that are out of order are more likely a slip.
    if quotes.in_years.all() or (np.diff(quotes.terms) < 0).all():
        return quotes.take(np.argsort(quotes.terms, kind="stable"))
    return quotes


def _starts(quotes: Quotes, years: Array) -> Array:
    """When each range starts. "1-5, 6-20, 21+" counts the years, so its second range starts when five have passed."""
    return years - 1 if quotes.ranges and years[0] == 1 and (years % 5 == 1).all() else years


def _spot(quotes: Quotes, conventions: Conventions, instantaneous: bool) -> tuple[Array, Array]:
    kind, per_year = conventions["kind"], PER_YEAR[conventions["compounding"]]
    years, values = quotes.years(conventions["terms"]), quotes.divided(conventions["per"])
    if kind == "discount":
        return interest.spot_of_discount(years, values)
    if kind == "par":
        return interest.spot_of_par(years, values, per_year)
    if kind == "forward" and quotes.ranges:
        starts, every_year = _starts(quotes, years), np.arange(LONGEST_TERM)
        held = values[np.maximum(np.searchsorted(starts, every_year, "right") - 1, 0)]
        return interest.spot_of_forward(every_year + 1.0, held, per_year)
    if kind == "forward" and len(years) > 1:
        convert = interest.spot_of_instantaneous if instantaneous else interest.spot_of_forward
        return convert(years, values, per_year)
    return _starts(quotes, years) if kind == "segments" else years, interest.spot_of_compounded(values, per_year)


def spot_rates(quotes: Quotes, conventions: Conventions, instantaneous: bool) -> dict[int, float] | None:
    """Gives yearly spot rates by whole year, or None if these conventions make no curve that a scenario can hold."""
    quotes = quotes.take(np.flatnonzero(quotes.years(conventions["terms"]) <= LONGEST_TERM))  # nobody is paid later
    years = quotes.years(conventions["terms"])
    if not (years > 0).any() or not (np.diff(years) > 0).all():
        return None
    if conventions["kind"] == "segments" and (years % 1).any():
        return None
    with np.errstate(all="ignore"):  # conventions are tried that may not fit
        terms, rates = _spot(quotes, conventions, instantaneous)
    low, high = SETTINGS["annuity.yield_curve"].limits
    return interest.at_whole_years(terms, rates) if ((low <= rates) & (rates <= high)).all() else None


def sample_figure(rates: Mapping[int, float] | None) -> str:
    """Gives the spot rates by which a user can judge a way to read a curve: near ten years, and at its end."""
    if not rates:
        return ""
    terms = dict.fromkeys([min(rates, key=lambda term: abs(term - 10)), max(rates)])
    return ", ".join(f"{rates[term]:.3%} at {counted(term, 'year')}" for term in terms)
